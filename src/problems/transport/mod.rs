//! Regularised optimal transport, and what is built on it.
//!
//! The host gives a `description`, and drives a `solver` by `stepping`, in a block of some `layout`.
//!
//! | folder | its job |
//! |---|---|
//! | `cost` | the kinds of cost, and reading their rows |
//! | `posed` | the checked problem: two sides and a model, on ordered columns |
//! | `sweep` | one evaluation, from potentials through the kernel or a lattice to column sums |
//! | `scaling` | Sinkhorn's method and the default, with its preconditioner and its schedule |
//! | `averaging` | the published methods, with their oracle |
//! | `certificate` | the exact figures of a plan, and the proof that there is none |
//! | `outputs` | the plan, its products and the gradients |
//!
//! On top stand `sharding`, `batch`, `divergence`, `approximate` and `barycenter`. `basic` cuts
//! all this down for a small flash.

mod approximate;
mod averaging;
mod barycenter;
mod basic;
mod batch;
mod certificate;
mod cost;
mod description;
mod divergence;
mod layout;
mod outputs;
mod posed;
mod scaling;
mod sharding;
mod solver;
mod stepping;
mod sweep;

pub use approximate::rounding::Rounding;
pub use approximate::{ApproximateTransport, ApproximateTransportSolver};
pub use barycenter::{
    Barycenter, BarycenterAgent, BarycenterAgentSolver, BarycenterAgentSummary, BarycenterSolver,
    BarycenterSummary,
};
pub use batch::{BatchOutputs, TransportBatch};
pub use cost::{Cost, Grid, Metric, Points};
pub use description::{Criterion, RegType, Rescale, Transport};
pub use divergence::{SinkhornDivergence, SinkhornDivergenceSolver};
pub use outputs::TransportSummary;
pub use solver::TransportSolver;

#[cfg(feature = "capi")]
pub(crate) use {
    barycenter::Layout as BarycenterLayout, basic::check_basic, cost::Kind, cost::Outline,
    layout::Layout,
};
