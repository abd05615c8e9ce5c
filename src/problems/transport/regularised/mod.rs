//! The public solver of regularised transport: it checks a host's `description`, finds the `layout`
//! of its block, and drives the engine or a published method.

mod description;
mod layout;
mod outputs;
mod solver;
mod stepping;

pub use description::Transport;
pub use outputs::TransportSummary;
pub use solver::TransportSolver;

pub(super) use description::Checked;
pub(crate) use layout::Layout;
pub(super) use layout::{DEFAULT_LIMIT, HEAD};
