//! Penalised least squares, and its kin with a noise level, side constraints or the largest miss.
//!
//! | file | its job |
//! |---|---|
//! | `description` | what the host poses |
//! | `checks` | its refusal |
//! | `choice` | which method solves which model, and what `auto` takes |
//! | `engine` | the room of the method in charge |
//! | `retained` | what a solver keeps of the description |
//! | `solver`, `outputs` | the course of a solve |
//! | `sharding` | what a solver with some of the columns adds to that |

mod checks;
mod choice;
mod description;
mod engine;
mod outputs;
mod retained;
mod sharding;
mod solver;

#[cfg(feature = "capi")]
pub(crate) use checks::MATRIX;
pub use description::{Loss, Regress};
pub use outputs::RegressSummary;
pub use solver::{LassoSolver, RegressSolver};
