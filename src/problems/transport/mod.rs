//! Optimal transport. Each layer uses only those above it, and `tests/layers.rs` checks that.
//!
//! | layer | its job |
//! |---|---|
//! | `basic`, `tuning` | the switch for small firmware, and every tuned number |
//! | `problem` | checked weights and costs, and reading the rows of a cost |
//! | `model` | a file for each model: its margin update, dual value and curvature |
//! | `operator` | a file for each way to apply the Gibbs kernel |
//! | `plan` | the rows, entries, products and gradients of any plan |
//! | `certificate` | the residual and the gap of a plan, and the proof that there is none |
//! | `entropic` | the engine: ε-scaling and preconditioned L-BFGS on the semi-dual |
//! | `published`, `distributed` | FPDGM, STM and PDASTM; the start of a solve on shards |
//! | `regularised` | the public solver |
//! | the others | solvers built on those |

#[macro_use]
mod basic;
mod tuning;

mod certificate;
mod entropic;
mod model;
mod operator;
mod plan;
mod problem;

mod approximate;
mod assignment;
mod barycenter;
mod batch;
mod distributed;
mod divergence;
mod exact;
mod line;
mod published;
mod regularised;

#[cfg(test)]
mod fixture;

pub use approximate::rounding::Rounding;
pub use approximate::{ApproximateTransport, ApproximateTransportSolver};
pub use assignment::{
    Assignment, AssignmentBatch, AssignmentOutputs, AssignmentSolver, AssignmentSummary,
};
pub use barycenter::{
    Barycenter, BarycenterAgent, BarycenterAgentSolver, BarycenterAgentSummary, BarycenterSolver,
    BarycenterSummary,
};
pub use batch::{BatchOutputs, TransportBatch};
pub use divergence::{SinkhornDivergence, SinkhornDivergenceSolver};
pub use exact::{ExactBatchOutputs, ExactTransport, ExactTransportBatch, ExactTransportSolver};
pub use line::{LineTransport, LineTransportSolver, SlicedWasserstein, SlicedWassersteinSolver};
pub use problem::cost::{Cost, Grid, Metric, Points};
pub use problem::settings::{Criterion, RegType, Rescale};
pub use regularised::{Transport, TransportSolver, TransportSummary};

#[cfg(feature = "capi")]
pub(crate) use {
    assignment::AssignmentProblems,
    barycenter::Layout as BarycenterLayout,
    basic::check_basic,
    problem::cost::{Kind, Outline},
    regularised::Layout,
};
