//! Linear programs with ranges, bounds and free variables.

mod certificate;
mod description;
mod engine;
mod homogeneous;
mod rays;
mod solver;
mod standard;

#[cfg(feature = "capi")]
pub(crate) use description::MATRIX;
pub use description::{Form, Linprog};
pub use solver::LinprogSolver;
