//! Drives a method on a shard, whose fit has some of the columns with their prior and their x.
//!
//! Each pass over the columns gives a shard's own term, and ends in a reduction. All that goes by
//! row is kept by every shard, and every decision rests on reduced numbers alone.

mod dual;
mod primal;

pub(crate) use dual::ShardedLbfgs;
pub(crate) use primal::ShardedFista;

use super::fit::{Fit, Start, Stepped};
use crate::Want;
use crate::shard::Packer;

/// How far a method has got.
pub(crate) enum Next {
    /// It waits for the sum or the maximum of what it [lists](ShardMethod::list).
    Reduce(Want),
    Done(Stepped),
}

/// The verbs of a [`Fitter`](super::fit::Fitter), each of which may stop for reductions.
pub(crate) trait ShardMethod {
    /// Shards may differ in their `start`.
    fn restart(&mut self, fit: &mut Fit<'_, '_>, start: Start) -> Next;

    fn step(&mut self, fit: &mut Fit<'_, '_>) -> Next;

    fn measure(&mut self, fit: &mut Fit<'_, '_>) -> Next;

    /// Names the numbers of the open reduction: at most two for each row, and three more.
    fn pack(&mut self, packer: &mut Packer<'_>);

    /// Goes on when those have been reduced.
    fn resume(&mut self, fit: &mut Fit<'_, '_>) -> Next;

    /// ⟨μ, x⟩ over all columns, as last measured.
    fn mean(&self) -> f64;
}
