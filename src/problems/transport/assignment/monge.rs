//! A guess that is optimal if some order of the rows and columns makes a square cost a Monge matrix:
//!
//! Cᵢⱼ + Cₖₗ ≤ Cᵢₗ + Cₖⱼ for i < k and j < l.
//!
//! That holds for a convex function of the distance on a line, where paths and auctions are at their
//! slowest. The difference of two rows is then monotone in that order, and the diagonal is optimal.

use super::auction::ROUNDING;
use super::matching::Matching;
use crate::workspace::Arena;

/// Each round about halves the rows and columns beyond the outermost that are known.
const MOST_ROUNDS: usize = 40;

/// The guess is tried on so many rows before it is taken.
const SAMPLED_ROWS: usize = 8;

/// The share of the mean cost by which a row may miss its least. The certificate allows four times it.
const SLACK: f64 = 5e-12;

pub(super) struct Monge<'a> {
    rows: &'a mut [u32],
    columns: &'a mut [u32],
}

impl<'a> Monge<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, size: usize) -> Self {
        Self { rows: arena.take(size), columns: arena.take(size) }
    }

    /// Replaces the matching and its potentials by the guess, if the sampled rows bear it out. Returns
    /// the slack to which the caller must then check every row. `scratch` has a place for each column.
    pub(super) fn guess(
        &mut self,
        cost: impl Fn(usize, usize) -> f64,
        matching: &mut Matching<'_>,
        scratch: &mut [f64],
    ) -> Option<f64> {
        let size = self.rows.len();
        let g = scratch.get_mut(..size).filter(|_| size > 1)?;
        self.order(&cost, g);
        let pair = |k: usize| (self.rows[k] as usize, self.columns[k] as usize);

        // Any step between those of the two rows is feasible. The middle one leaves the fewest ties.
        let mut total = 0.0;
        g[pair(0).1] = 0.0;
        for ((i, j), (k, l)) in (1..size).map(|k| (pair(k - 1), pair(k))) {
            g[l] = g[j] + 0.5 * ((cost(i, l) - cost(i, j)) + (cost(k, l) - cost(k, j)));
            total += cost(k, l).abs();
        }
        let slack = SLACK * total / size as f64;
        let is_cheapest = |(i, own): (usize, usize)| {
            let least = cost(i, own) - g[own] - slack - ROUNDING * g[own].abs();
            least.is_finite() && (0..size).all(|j| g[j].is_finite() && cost(i, j) - g[j] >= least)
        };
        if !(0..size).step_by(size.div_ceil(SAMPLED_ROWS)).map(pair).all(is_cheapest) {
            return None;
        }
        matching.clear();
        matching.g_mut().copy_from_slice(g);
        (0..size).map(pair).for_each(|(row, column)| matching.join(row, column));
        matching.free = 0;
        Some(slack)
    }

    /// Sorts each side by the difference of the other side's two outermost lines. Inner ones would not
    /// do, since under the distance itself their difference is constant beyond them.
    fn order(&mut self, cost: &impl Fn(usize, usize) -> f64, keys: &mut [f64]) {
        let (mut rows, mut spread) = ((0, keys.len() / 2), 0.0);
        for _ in 0..MOST_ROUNDS {
            let columns = extremes(keys, |j| cost(rows.0, j) - cost(rows.1, j));
            rows = extremes(keys, |i| cost(i, columns.0) - cost(i, columns.1));
            let before = core::mem::replace(&mut spread, keys[rows.1] - keys[rows.0]);
            if spread <= before || !spread.is_finite() {
                break;
            }
        }
        sort(self.rows, keys);
        extremes(keys, |j| cost(rows.0, j) - cost(rows.1, j));
        sort(self.columns, keys);
    }
}

/// Fills the keys, and returns the places of the least and the largest.
fn extremes(keys: &mut [f64], key: impl Fn(usize) -> f64) -> (usize, usize) {
    keys.iter_mut().enumerate().for_each(|(k, to)| *to = key(k));
    (0..keys.len()).fold((0, 0), |(least, most), k| {
        (if keys[k] < keys[least] { k } else { least }, if keys[k] > keys[most] { k } else { most })
    })
}

fn sort(order: &mut [u32], keys: &[f64]) {
    order.iter_mut().zip(0..).for_each(|(place, k)| *place = k);
    order.sort_unstable_by(|&a, &b| keys[a as usize].total_cmp(&keys[b as usize]));
}
