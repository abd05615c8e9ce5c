//! Potentials that prove a monotone coupling optimal.
//!
//! fᵢ + gⱼ = Cᵢⱼ on the entries fixes them along the plan's staircase, and the Monge property then
//! gives fᵢ + gⱼ ≤ Cᵢⱼ everywhere.

use super::coupling::{Coupling, Entry};
use crate::kernels::backend::Cpu;
use crate::kernels::vector::{dot, fold_sum};

impl Coupling<'_> {
    /// Writes the potentials for a convex `cost` of x − y. A point without weight gets the largest
    /// that stays feasible.
    pub(crate) fn potentials(
        &mut self,
        cost: impl Fn(f64) -> f64 + Copy,
        f: &mut [f64],
        g: &mut [f64],
    ) {
        self.walk(cost);
        let ([sources, targets], (by_row, by_column)) = (&self.sides, self.sorter.scratch());
        let (x, empty_x) = sources.points.split_at(sources.active);
        let (y, empty_y) = targets.points.split_at(targets.active);
        let (active_f, empty_f) = by_row[..f.len()].split_at_mut(x.len());
        let (active_g, empty_g) = by_column[..g.len()].split_at_mut(y.len());
        empty_f.fill(f64::INFINITY);
        empty_g.fill(f64::INFINITY);
        transform(&cost, (empty_x, empty_f), (y, active_g));
        transform(&|difference| cost(-difference), (empty_y, empty_g), (x, active_f));
        transform(&|difference| cost(-difference), (empty_y, empty_g), (empty_x, empty_f));
        sources.bins.iter().zip(by_row).for_each(|(&bin, value)| f[bin as usize] = *value);
        targets.bins.iter().zip(by_column).for_each(|(&bin, value)| g[bin as usize] = *value);
    }

    /// The dual value ⟨f, a⟩ + ⟨g, b⟩, and the sum of the sizes of its terms.
    pub(super) fn dual_value(&mut self, cpu: Cpu, cost: impl Fn(f64) -> f64 + Copy) -> (f64, f64) {
        self.walk(cost);
        let ((f, g), mut sums) = (self.sorter.scratch(), (0.0, 0.0));
        for (side, potentials) in self.sides.iter().zip([f, g]) {
            let terms = [&side.weights[..side.active], &potentials[..side.active]];
            sums.0 += dot(cpu, terms[0], terms[1]);
            sums.1 += dispatch!(cpu, |simd| {
                fold_sum(
                    simd,
                    terms,
                    inline!(|sum, [weight, value]| weight.mul_add(value.abs(), sum)),
                )
            });
        }
        sums
    }

    /// Leaves the potentials of the points with weight in the sorter's room, by rank. It starts at
    /// the median, so that a far outlier does not take the digits of the rest.
    fn walk(&mut self, cost: impl Fn(f64) -> f64 + Copy) {
        let ([sources, targets], (f, g)) = (&self.sides, self.sorter.scratch());
        let cost = |i: usize, j: usize| cost(sources.points[i] - targets.points[j]);
        let ranks = |entry: &Entry| entry.ranks.map(|rank| rank as usize);
        let (before, after) = self.entries[..self.count].split_at(self.middle);
        let [i, j] = ranks(&after[0]);
        let start = ([i, j], 0.0, cost(i, j));
        (f[i], g[j]) = (start.1, start.2);
        let mut step = |([i, j], old_f, old_g): ([usize; 2], f64, f64), [k, l]: [usize; 2]| {
            let own = cost(k, l);
            (f[k], g[l]) = match (k == i, l == j) {
                (true, _) => (old_f, own - old_f),
                (_, true) => (own - old_g, old_g),
                // Where the staircase breaks, f has a range. Take the value nearest to zero.
                _ => {
                    let new_f = (own - cost(i, l) + old_f).max(0.0).min(cost(k, j) - old_g);
                    (new_f, own - new_f)
                }
            };
            ([k, l], f[k], g[l])
        };
        after[1..].iter().map(ranks).fold(start, &mut step);
        before.iter().rev().map(ranks).fold(start, &mut step);
    }
}

/// Lowers each potential of `own` to min (cost(point − other) − its potential) over the `others`.
/// The minimiser rises with the point, so halving the points splits the others too.
fn transform(
    cost: &dyn Fn(f64) -> f64,
    (points, own): (&[f64], &mut [f64]),
    (others, theirs): (&[f64], &[f64]),
) {
    if points.is_empty() || others.is_empty() {
        return;
    }
    let (middle, mut best) = (points.len() / 2, (0, f64::INFINITY));
    for (at, (other, potential)) in others.iter().zip(theirs).enumerate() {
        let value = cost(points[middle] - other) - potential;
        best = if value < best.1 { (at, value) } else { best };
    }
    let ((left, right), (at, least)) = (own.split_at_mut(middle), best);
    right[0] = right[0].min(least);
    transform(cost, (&points[..middle], left), (&others[..=at], &theirs[..=at]));
    transform(cost, (&points[middle + 1..], &mut right[1..]), (&others[at..], &theirs[at..]));
}
