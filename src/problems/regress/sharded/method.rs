//! The interface of a method on a shard, which has some of the columns with their prior and x.
//!
//! Each pass over the columns gives a partial sum, and ends in an all-reduce. Vectors of length m
//! are replicated, and every decision depends on reduced numbers alone, so the shards stay in step.

use crate::Want;
use crate::methods::squares::fit::{Fit, Start, StepOutcome};
use crate::shard::Packer;

/// The outcome of a call.
pub(crate) enum Next {
    /// It waits for the sum or the maximum of what it [packs](ShardMethod::pack).
    Reduce(Want),
    Done(StepOutcome),
}

/// The calls of a [`Fitter`](crate::methods::squares::fit::Fitter), each of which may stop for
/// reductions.
pub(crate) trait ShardMethod {
    /// Shards may differ in their `start`.
    fn restart(&mut self, fit: &mut Fit<'_, '_>, start: Start) -> Next;

    fn step(&mut self, fit: &mut Fit<'_, '_>) -> Next;

    fn measure(&mut self, fit: &mut Fit<'_, '_>) -> Next;

    /// Packs the numbers of the open reduction: at most two for each row, and three more.
    fn pack(&mut self, packer: &mut Packer<'_>);

    /// Goes on when those have been reduced.
    fn resume(&mut self, fit: &mut Fit<'_, '_>) -> Next;

    /// ⟨μ, x⟩ over all columns, as last measured.
    fn mean(&self) -> f64;
}
