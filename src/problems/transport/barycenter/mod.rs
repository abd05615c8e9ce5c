//! The barycenter p of measures q_k on a fixed support: minimise Σ w_k·W(q_k, p).
//!
//! Each measure is the rows of a transport problem whose columns are the support. Column
//! potentials g_k with Σ w_k·g_k = 0 fix every plan, and are optimal when all the plans have the
//! same column sums c_k. Those are then p.
//!
//! - The host's side: `description`, `layout` and `solver`.
//! - The engine maximises the `dual`, which applies the kernels of the `measures` to the
//!   `potentials`, collects the column `sums`, and steps towards `consensus` among them.
//! - `feasibility` deals with forbidden pairs.
//! - New data go through a `start`, which fills a `setup`.
//! - `sharding` is for a solver with only some of the measures.
//! - `agent` is the decentralised method.

mod agent;
mod consensus;
mod description;
mod dual;
mod feasibility;
mod layout;
mod measures;
mod potentials;
mod setup;
mod sharding;
mod solver;
mod start;
mod sums;

pub use agent::{BarycenterAgent, BarycenterAgentSolver, BarycenterAgentSummary};
pub use description::Barycenter;
pub use solver::{BarycenterSolver, BarycenterSummary};

#[cfg(feature = "capi")]
pub(crate) use layout::Layout;
