//! Steppable, allocation-free solvers for entropic transport and linearly constrained problems.
//!
//! The host owns the memory and the loop. Every problem is used the same way: describe it, ask
//! for its workspace size, start a solver in a block of that size, and drive it through the
//! [`Solver`] trait.

#![no_std]
#![cfg_attr(basic_transport, allow(dead_code, unused_imports))]

#[cfg(any(feature = "std", test))]
extern crate std;

#[macro_use]
mod named;

mod backend;
mod borrowed;
mod error;
mod options;
#[cfg(feature = "std")]
mod pool;
mod progress;
mod random;
mod request;
mod shard;
mod solver;
mod status;
mod workspace;

#[macro_use]
pub mod kernels;
mod matrix;
mod methods;
mod problems;

#[cfg(feature = "capi")]
mod ffi;

pub use backend::Backend;
pub use error::{Error, ErrorKind};
pub use kernels::element::Element;
pub use matrix::any::Matrix;
pub use matrix::dense::{Dense, DenseMut};
pub use matrix::sparse::{Index, Sparse};
pub use methods::inexact::prox::{Domain, Setup};
pub use options::{Method, Options};
#[cfg(feature = "std")]
pub use pool::Pool;
pub use problems::custom::{Custom, CustomSolver};
pub use problems::game::{Game, GameSolver, GameSummary, Player, RunningCost};
pub use problems::linprog::{Form, Linprog, LinprogSolver};
pub use problems::minimize::{Minimize, MinimizeSolver, MinimizeSummary, Oracle};
pub use problems::orthant::{Orthant, OrthantSolver};
pub use problems::pagerank::{
    PageRank, PageRankSolver, Query, SupervisedPageRank, SupervisedPageRankSolver,
};
pub use problems::project::{Divergence, Project, ProjectSolver};
pub use problems::regress::{LassoSolver, Loss, Regress, RegressSolver, RegressSummary};
pub use problems::transport::{
    ApproximateTransport, ApproximateTransportSolver, Assignment, AssignmentBatch,
    AssignmentOutputs, AssignmentSolver, AssignmentSummary, Barycenter, BarycenterAgent,
    BarycenterAgentSolver, BarycenterAgentSummary, BarycenterSolver, BarycenterSummary,
    BatchOutputs, Cost, Criterion, ExactBatchOutputs, ExactTransport, ExactTransportBatch,
    ExactTransportSolver, Grid, LineTransport, LineTransportSolver, Metric, Points, RegType,
    Rescale, Rounding, SinkhornDivergence, SinkhornDivergenceSolver, SlicedWasserstein,
    SlicedWassersteinSolver, Transport, TransportBatch, TransportSolver, TransportSummary,
};
pub use progress::Progress;
pub use request::{Request, Want};
pub use shard::Shard;
pub use solver::Solver;
pub use status::Status;

/// Runs the Rust of the manual as tests.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/kernels.md")]
struct Manual;
