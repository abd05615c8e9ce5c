//! The interface of a method that moves x itself.

use crate::methods::squares::fit::{Fit, Measurement};
use crate::methods::squares::penalty::Penalty;

/// An x that has just been measured.
pub(crate) struct Iterate<'r> {
    pub(super) measurement: Measurement,
    pub(super) r: &'r [f64],
    /// Aᵀr, if the penalty is the elastic net.
    pub(super) w: &'r [f64],
}

pub(crate) trait PrimalMethod {
    /// The steps from one measurement to the next.
    const PERIOD: u64 = 5;
    /// The steps without any gain after which the method has stalled.
    const PATIENCE: u64 = 1000;

    /// Starts from x.
    fn restart(&mut self, fit: &mut Fit<'_, '_>, iterate: &Iterate<'_>);

    /// Moves x. Returns false if it cannot.
    fn step(&mut self, fit: &mut Fit<'_, '_>) -> bool;

    /// Is called after each periodic measurement but the first.
    fn after_measurement(&mut self, _fit: &mut Fit<'_, '_>, _review: &Iterate<'_>) {}

    // A method that knows some of AᵀA overrides these two, to speed up the search for a dual point.

    /// Prepares a matrix M that approximates AᵀA on the marked columns.
    fn factor(&mut self, _fit: &Fit<'_, '_>, _is_marked: &[u8]) {}

    /// Writes M⁻¹w for as many of those columns as M covers.
    fn precondition(&mut self, _fit: &Fit<'_, '_>, _w: &[f64], _out: &mut [f64]) {}

    // A method for KL overrides these two, so that the others do not link the entropy's code.

    fn clip(penalty: &Penalty<'_>, x: &mut [f64]) {
        penalty.clip(x);
    }

    /// g(x) and the gap.
    fn gap(penalty: &Penalty<'_>, x: &[f64], w: &mut [f64], misfit: f64) -> [f64; 2] {
        penalty.elastic_net_gap(x, w, misfit)
    }
}
