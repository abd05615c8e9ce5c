//! The monotone coupling of two weighted sets of points on a line.
//!
//! It is optimal for every cost that is a convex function of x − y, since such a cost has the Monge
//! property on sorted points: C(i, j) + C(i′, j′) ≤ C(i, j′) + C(i′, j) for i < i′ and j < j′.
//!
//! To use it, `sort` both sides and `couple` them, and then read `entries` and `potentials`.

use crate::kernels::radix::Sorter;
use crate::workspace::Arena;
use bytemuck::{Pod, Zeroable};
use core::hint::select_unpredictable;
use core::iter::zip;

/// The weights of one side.
#[derive(Clone, Copy)]
pub(crate) enum Weights<'w> {
    /// This positive one for every point.
    Equal(f64),
    /// These, times a factor.
    Scaled(&'w [f64], f64),
}

/// One side. The points with weight come first and the empty ones after them, each by rising value.
pub(super) struct Sorted<'a> {
    pub(super) bins: &'a mut [u32],
    pub(super) points: &'a mut [f64],
    pub(super) weights: &'a mut [f64],
    pub(super) active: usize,
}

/// An entry of the plan, between two ranks.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Entry {
    pub(super) ranks: [u32; 2],
    pub(super) mass: f64,
}

/// A rank on each side, and the weight that each has left.
type Corner = ([usize; 2], [f64; 2]);

pub(crate) struct Coupling<'a> {
    pub(super) sorter: Sorter<'a>,
    /// The sources and the targets.
    pub(super) sides: [Sorted<'a>; 2],
    pub(super) entries: &'a mut [Entry],
    pub(super) count: usize,
    /// The entry at the median.
    pub(super) middle: usize,
}

impl<'a> Coupling<'a> {
    /// Room for so many sources and targets. Each number must be positive and fit in 32 bits.
    pub(crate) fn carve(arena: &mut Arena<'a>, sources: usize, targets: usize) -> Self {
        let sorter = Sorter::carve(arena, sources.max(targets));
        let sides = [sources, targets].map(|length| Sorted {
            bins: arena.take(length),
            points: arena.take(length),
            weights: arena.take(length),
            active: 0,
        });
        Self {
            sorter,
            sides,
            entries: arena.take(sources.saturating_add(targets)),
            count: 0,
            middle: 0,
        }
    }

    /// Takes the finite points of the sources (`side` 0) or the targets (1), of which some have weight.
    pub(crate) fn sort(&mut self, side: usize, points: &[f64], weights: Weights<'_>) {
        let (sorted, order) = (&mut self.sides[side], self.sorter.order(points));
        self.count = 0;
        match weights {
            Weights::Equal(weight) => {
                for (bin, to) in order.zip(zip(&mut *sorted.bins, &mut *sorted.points)) {
                    (*to.0, *to.1) = (bin as u32, points[bin]);
                }
                sorted.weights.fill(weight);
                sorted.active = points.len();
            }
            Weights::Scaled(weights, factor) => {
                sorted.active = weights.iter().filter(|&&weight| weight > 0.0).count();
                let (mut active, mut empty) = (0, sorted.active);
                for bin in order {
                    let is_active = weights[bin] > 0.0;
                    let rank = select_unpredictable(is_active, active, empty);
                    (sorted.bins[rank], sorted.points[rank]) = (bin as u32, points[bin]);
                    sorted.weights[rank] = weights[bin] * factor;
                    (active, empty) =
                        (active + usize::from(is_active), empty + usize::from(!is_active));
                }
            }
        }
    }

    /// Couples the sides, whose totals are both about `total`. It works from both ends to the
    /// median, which takes what rounding leaves over. So light tails keep their relative accuracy.
    pub(crate) fn couple(&mut self, total: f64) {
        let weights = self.sides.each_ref().map(|side| &side.weights[..side.active]);
        let last = weights.map(|weights| weights.len() - 1);
        let corner = |[i, j]: [usize; 2]| ([i, j], [weights[0][i], weights[1][j]]);
        let (mut front, mut back, mut moved) = (corner([0, 0]), corner(last), 0.0);
        let (mut count, mut end) = (0, self.entries.len());
        while front.0[0] < last[0] && front.0[1] < last[1] {
            let mass = front.1[0].min(front.1[1]);
            if 2.0 * (moved + mass) > total {
                break;
            }
            self.entries[count] = advance(&mut front, weights, 1);
            (moved, count) = (moved + mass, count + 1);
        }
        while back.0[0] > front.0[0] && back.0[1] > front.0[1] {
            end -= 1;
            self.entries[end] = advance(&mut back, weights, -1);
        }
        // One side is down to a single point, which takes all that is left of the other.
        let side = usize::from(back.0[0] == front.0[0]);
        self.middle = count;
        for (rank, &weight) in (front.0[side]..).zip(&weights[side][front.0[side]..=back.0[side]]) {
            let mut ranks = front.0.map(|rank| rank as u32);
            ranks[side] = rank as u32;
            let mass = match rank {
                _ if rank == front.0[side] => front.1[side],
                _ if rank == back.0[side] => back.1[side],
                _ => weight,
            };
            self.entries[count] = Entry { ranks, mass };
            count += 1;
        }
        self.count = count + (self.entries.len() - end);
        self.entries.copy_within(end.., count);
    }

    /// The source, the target and the mass of each entry of the plan, from left to right.
    pub(crate) fn entries(&self) -> impl ExactSizeIterator<Item = (usize, usize, f64)> {
        let [sources, targets] = &self.sides;
        self.entries[..self.count].iter().map(|&Entry { ranks: [i, j], mass }| {
            (sources.bins[i as usize] as usize, targets.bins[j as usize] as usize, mass)
        })
    }

    /// The difference x − y and the mass of each entry.
    #[inline]
    pub(super) fn moves(&self) -> impl Iterator<Item = (f64, f64)> {
        let [sources, targets] = &self.sides;
        self.entries[..self.count].iter().map(|&Entry { ranks: [i, j], mass }| {
            (sources.points[i as usize] - targets.points[j as usize], mass)
        })
    }

    /// The ℓ₁ distance of the plan's margins from the weights.
    pub(super) fn margin_error(&mut self) -> f64 {
        let (rows, columns) = self.sorter.scratch();
        let [sources, targets] = &self.sides;
        let (rows, columns) = (&mut rows[..sources.active], &mut columns[..targets.active]);
        rows.copy_from_slice(&sources.weights[..sources.active]);
        columns.copy_from_slice(&targets.weights[..targets.active]);
        for &Entry { ranks: [i, j], mass } in &self.entries[..self.count] {
            rows[i as usize] -= mass;
            columns[j as usize] -= mass;
        }
        rows.iter().chain(&*columns).map(|error| error.abs()).sum()
    }
}

/// Moves all it can between the points of a corner, and steps on from each that is spent.
#[inline(always)]
fn advance((ranks, left): &mut Corner, weights: [&[f64]; 2], direction: isize) -> Entry {
    let mass = if left[0] < left[1] { left[0] } else { left[1] };
    let entry = Entry { ranks: ranks.map(|rank| rank as u32), mass };
    for side in 0..2 {
        let (is_spent, next) = (left[side] <= mass, ranks[side].wrapping_add_signed(direction));
        let (fresh, rest) = (weights[side][next].to_bits(), (left[side] - mass).to_bits());
        // As integers, the choice compiles without a branch.
        left[side] = f64::from_bits(select_unpredictable(is_spent, fresh, rest));
        ranks[side] = select_unpredictable(is_spent, next, ranks[side]);
    }
    entry
}
