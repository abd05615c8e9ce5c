//! Penalised least squares, and its variants with a noise level, side constraints or the ℓ∞ loss.
//! Each part uses only those above it.
//!
//! | part | its job |
//! |---|---|
//! | `description` | what the host poses |
//! | `checks` | refuses bad input |
//! | `choice` | which method solves which model, and what `auto` takes |
//! | `retained` | what a solver keeps of the description |
//! | `portfolio` | runs a primal and a dual method by turns |
//! | `discrepancy`, `side_constraints` | solve a sequence of fits, for a noise level or for Cx ≤ d |
//! | `sharded` | a solver that has only some of the columns |
//! | `engine` | lays out the chosen method |
//! | `solver`, `init`, `outputs` | the public solver |

mod checks;
mod choice;
mod description;
mod discrepancy;
mod engine;
mod init;
mod outputs;
mod portfolio;
mod retained;
mod sharded;
mod side_constraints;
mod solver;

#[cfg(feature = "capi")]
pub(crate) use checks::MATRIX;
pub use description::{Loss, Regress};
pub use outputs::RegressSummary;
pub use solver::{LassoSolver, RegressSolver};
