//! Finds the least sums cost + height along one row, for the pricing of a simplex.
//!
//! Neither may be NaN or −∞. A sum of +∞ is never chosen.

use super::lanes::{F64, any};
use pulp::Simd;

/// The entries of a row fall into this many classes, by their index modulo this number.
pub(crate) const CLASSES: usize = 16;

/// The least cost + height in each class.
#[inline(always)]
pub(crate) fn class_minima<S: Simd>(simd: S, costs: &[f64], heights: &[f64]) -> [f64; CLASSES] {
    let lanes = F64::<S>::LANES;
    let (cost_runs, last_costs) = costs.as_chunks::<CLASSES>();
    let (height_runs, last_heights) = heights[..costs.len()].as_chunks::<CLASSES>();
    let mut minima = [f64::INFINITY; CLASSES];
    for ((least, cost), height) in minima.iter_mut().zip(last_costs).zip(last_heights) {
        *least = cost + height;
    }
    for (costs, heights) in cost_runs.iter().zip(height_runs) {
        for first in (0..CLASSES).step_by(lanes) {
            let sum = F64::load(simd, &costs[first..]) + F64::load(simd, &heights[first..]);
            sum.min(F64::load(simd, &minima[first..])).store(&mut minima[first..]);
        }
    }
    minima
}

/// The least of the minima.
#[inline(always)]
pub(crate) fn least<S: Simd>(simd: S, minima: &[f64; CLASSES]) -> f64 {
    let mut least = F64::splat(simd, f64::INFINITY);
    for first in (0..CLASSES).step_by(F64::<S>::LANES) {
        least = least.min(F64::load(simd, &minima[first..]));
    }
    -(-least).largest()
}

/// The `rank`-th least of the minima, counted from 1, without a branch.
#[inline(always)]
pub(crate) fn ranked<S: Simd>(simd: S, minima: &[f64; CLASSES], rank: usize) -> f64 {
    let zero = F64::splat(simd, 0.0);
    let mut found = zero.constant(f64::NEG_INFINITY);
    for first in (0..CLASSES).step_by(F64::<S>::LANES) {
        let (values, mut below) = (F64::load(simd, &minima[first..]), zero);
        for &other in minima {
            below = below + zero.constant(1.0).where_else(zero.constant(other).less(values), zero);
        }
        found = found.max(values).where_else(below.less(zero.constant(rank as f64)), found);
    }
    found.largest()
}

/// Lowers each column's `best` to cost + height − `level` if that is less, and then makes `row`
/// its `owner`.
#[inline(always)]
pub(crate) fn improve_columns<S: Simd>(
    simd: S,
    (costs, heights): (&[f64], &[f64]),
    (row, level): (f64, f64),
    best: &mut [f64],
    owners: &mut [f64],
) {
    super::vector::map(
        simd,
        [costs, heights],
        [best, owners],
        inline!(|[cost, height], [best, owner]| {
            let reduced = cost + height - level;
            [reduced.min(best), owner.constant(row).where_else(reduced.less(best), owner)]
        }),
    );
}

/// Appends to `found[..count]` the indices in `range` whose cost + height is below `limit`, or
/// equal to it while there are fewer than `wanted`. Returns the new count. `found` has room for
/// every index.
#[inline(always)]
pub(crate) fn collect<S: Simd>(
    simd: S,
    (costs, heights): (&[f64], &[f64]),
    range: core::ops::Range<usize>,
    (limit, wanted): (f64, usize),
    found: &mut [u32],
    mut count: usize,
) -> usize {
    let (lanes, with_ties) = (F64::<S>::LANES, limit.next_up());
    let bound = |count| if count < wanted { with_ties } else { limit };
    let (cost_runs, last_costs) = costs[range.clone()].as_chunks::<8>();
    let (height_runs, last_heights) = heights[range.clone()].as_chunks::<8>();
    let mut take = |first: usize, costs: &[f64], heights: &[f64], mut count: usize| {
        let bound = bound(count);
        for (index, (cost, height)) in (first..).zip(costs.iter().zip(heights)) {
            found[count] = index as u32;
            count += usize::from(cost + height < bound);
        }
        count
    };
    for (run, (costs, heights)) in cost_runs.iter().zip(height_runs).enumerate() {
        let mut least = F64::load(simd, costs) + F64::load(simd, heights);
        for first in (lanes..8).step_by(lanes) {
            least =
                least.min(F64::load(simd, &costs[first..]) + F64::load(simd, &heights[first..]));
        }
        if any(least.less(least.constant(bound(count)))) {
            count = take(range.start + 8 * run, costs, heights, count);
        }
    }
    take(range.end - last_costs.len(), last_costs, last_heights, count)
}
