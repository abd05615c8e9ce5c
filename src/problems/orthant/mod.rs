//! A smooth convex function over x ≥ 0, by potential reduction.

mod description;
mod solver;

#[cfg(feature = "capi")]
pub(crate) use description::MATRIX;
pub use description::Orthant;
pub use solver::OrthantSolver;
