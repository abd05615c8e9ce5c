//! The linear assignment problem.
//!
//! | file | its job |
//! |---|---|
//! | `description` | what the host gives |
//! | `layout`, `rows` | turn the cost so that its rows are the shorter side, and read them |
//! | `shortlist` | the cheapest columns of each row, which save most readings |
//! | `matching` | the pairs and their potentials |
//! | `paths`, `auction` | shortest augmenting paths, and the bids that keep them short |
//! | `monge` | a guess that solves costs from points on a line |
//! | `method` | the order of those stages |
//! | `certificate` | the proofs |
//! | `solver`, `batch` | what the host drives |

mod auction;
mod batch;
mod certificate;
mod description;
mod layout;
mod matching;
mod method;
mod monge;
mod paths;
mod rows;
mod shortlist;
mod solver;

pub use batch::{AssignmentBatch, AssignmentOutputs};
pub use description::Assignment;
pub use solver::{AssignmentSolver, AssignmentSummary};

#[cfg(feature = "capi")]
pub(crate) use batch::Problems as AssignmentProblems;
