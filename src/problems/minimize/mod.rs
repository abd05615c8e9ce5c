//! A function that the host evaluates, perhaps only roughly. Each file uses only those above it.
//!
//! | file | its job |
//! |---|---|
//! | `description` | what the host states |
//! | `settings` | checks that, picks the method and fills in the defaults |
//! | `solver` | passes the method's requests to the host, and checks the answer |

mod description;
mod settings;
mod solver;

pub use description::{Minimize, Oracle};
pub use solver::{MinimizeSolver, MinimizeSummary};
