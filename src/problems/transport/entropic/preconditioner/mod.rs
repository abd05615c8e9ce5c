//! Approximate inverses of the semi-dual's Hessian.

mod grid;
mod two_level;

pub(crate) use grid::GridCorrection;
pub(super) use two_level::TwoLevel;
