//! Exact transport on a line, by sorting, and the sliced distance that is made of it.

#[macro_use]
mod measures;

pub(super) mod coupling;
mod potentials;
mod sliced;
mod solver;

pub use sliced::{SlicedWasserstein, SlicedWassersteinSolver};
pub use solver::{LineTransport, LineTransportSolver};
