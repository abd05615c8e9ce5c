//! Leaves outliers out of the guess. Their potentials must travel far for little mass, which would
//! take most of its steps.
//!
//! A bin is placed by the difference of its costs to two bins of the other side. For squared
//! distances that is a projection of its point, and no constant added to its costs moves it.

use super::artificial::stands_for_infinity;
use super::network::Network;
use crate::problems::transport::problem::totals::{Totals, Weights};

const PROJECTIONS: usize = 3;

/// The size of the sample, whose first and last eighth lie outside the usual range.
const SAMPLE: usize = 64;

/// An outlier lies this many such ranges beyond it.
const FENCE: f64 = 2.0;

/// A side that would lose more than this share of its weight has no outliers to speak of.
const MOST_LOST: f64 = 0.35;

impl Network<'_> {
    /// The weights in the host's orientation, as they have been scaled or capped, and perhaps
    /// without their outliers. A partial plan leaves those where they are by itself.
    pub(super) fn weights_for_guess(&mut self, may_trim: bool) -> (Weights<'_>, Totals) {
        let (pairs, (rows, columns), first) =
            (&self.pairs, self.pairs.shape(), self.simplex.tree.rows);
        let (all, kept) = (&*self.simplex.weights, &mut self.simplex.scratch[..first + columns]);
        kept.copy_from_slice(&all[..first + columns]);
        let (of_rows, of_columns) = kept.split_at_mut(first);
        if may_trim && !pairs.is_partial && !pairs.data.outline.is_sparse() {
            let (a, b) = all.split_at(first);
            trim(of_rows, (a, b), |row, column| pairs.cost(row, column));
            trim(of_columns, (b, a), |column, row| pairs.cost(row, column));
        }
        let (source, target) = pairs.data.orient((&of_rows[..rows], &*of_columns));
        let totals =
            Totals { source: source.iter().sum(), target: target.iter().sum(), ..self.totals };
        ((source, target), totals)
    }
}

/// So many of the bins with weight, evenly spread, if there are as many.
fn spread<const COUNT: usize>(weights: &[f64]) -> Option<[usize; COUNT]> {
    let live = || (0..weights.len()).filter(|&bin| weights[bin] > 0.0);
    let stride = Some(live().count() / COUNT).filter(|&stride| stride > 0)?;
    let mut bins = live().skip(stride / 2).step_by(stride);
    Some(core::array::from_fn(|_| bins.next().unwrap_or(0)))
}

/// Sets the outliers of one side to zero in `kept`, which starts as its `own` weights.
fn trim(kept: &mut [f64], (own, others): Weights<'_>, cost: impl Fn(usize, usize) -> f64) {
    let Some((sample, ends)) = spread::<SAMPLE>(own).zip(spread::<{ 2 * PROJECTIONS }>(others))
    else {
        return;
    };
    for ends in ends.as_chunks::<2>().0 {
        let place = |bin| cost(bin, ends[0]) - cost(bin, ends[1]);
        let mut places = sample.map(place);
        let mut ranked = |rank| *places.select_nth_unstable_by(rank, f64::total_cmp).1;
        let (low, high) = (ranked(SAMPLE / 8), ranked(SAMPLE - 1 - SAMPLE / 8));
        let range = high - low;
        for (bin, weight) in kept.iter_mut().enumerate().filter(|bin| *bin.1 > 0.0 && range > 0.0) {
            let beyond = (place(bin) - 0.5 * (low + high)).abs() - 0.5 * range;
            if beyond > FENCE * range && !stands_for_infinity(beyond, range) {
                *weight = 0.0;
            }
        }
    }
    if kept.iter().sum::<f64>() < (1.0 - MOST_LOST) * own.iter().sum::<f64>() {
        kept.copy_from_slice(own);
    }
}
