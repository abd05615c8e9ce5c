//! Methods for the least ‖Ax − b‖∞ over x ≥ 0 with a total, which is a matrix game.

pub(crate) mod mirror_descent;
pub(crate) mod mirror_prox;
