//! A linearly constrained problem that the host evaluates.

mod description;
mod scales;
mod solver;

pub use description::Custom;
pub use solver::CustomSolver;
