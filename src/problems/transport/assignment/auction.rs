//! Bertsekas's auction, which finds good potentials where shortest paths would be long.
//!
//! A free row takes its cheapest column from whoever has it, and lowers that column's potential
//! until its second choice is cheaper by ε. With ε = 0 this is the augmenting row reduction of
//! Jonker and Volgenant. With ε > 0 it is only a guess, so nothing depends on how it ends.

use super::matching::{FREE, Matching};
use super::shortlist::Shortlist;

/// A bid is at most this multiple of the cost that it is for, so that a second choice of 1e32 does
/// not drown the digits of a potential.
const LARGEST_BID: f64 = 256.0;

/// The error of a reduced cost, relative to its terms.
pub(super) const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// Lets each free row bid once, for a column within `slack` of its cheapest.
pub(super) fn round(
    list: &mut Shortlist<'_>,
    matching: &mut Matching<'_>,
    epsilon: f64,
    slack: f64,
) {
    for turn in 0..core::mem::take(&mut matching.free) {
        bid(list, matching, matching.waiting[turn] as usize, epsilon, slack);
    }
}

/// One bid. The row that it leaves without a column, if any, joins those waiting.
#[inline]
pub(super) fn bid(
    list: &mut Shortlist<'_>,
    matching: &mut Matching<'_>,
    row: usize,
    epsilon: f64,
    slack: f64,
) {
    let best = list.best(row, matching.g, slack);
    let column = best.column.min(matching.columns() - 1);
    let (holder, g) = (matching.row_of[column], &mut matching.g_mut()[column]);
    let margin = (best.second - best.first).min(LARGEST_BID * (best.first + *g).abs());
    let bid = margin.max(0.0) + epsilon;
    if !(best.first + bid).is_finite() {
        return matching.add_waiting(row);
    }
    if bid == 0.0 && holder != FREE {
        // Taking a column at no price could go round in circles.
        matching.f[row] = best.first;
        return match list.free_tie(row, matching, best.first) {
            Some(column) => matching.join(row, column),
            None => matching.add_waiting(row),
        };
    }
    *g -= bid;
    if holder != FREE {
        matching.free_row(holder as usize);
    }
    matching.f[row] = best.first + bid;
    matching.join(row, column);
}

/// ε-scaling. ε rises until nearly all rows get matched, and then falls phase by phase. So it
/// follows the costs that matter, and never the largest.
#[derive(Clone, Copy, Default)]
pub(super) struct Auction {
    pub(super) epsilon: f64,
    /// The last phase is the first whose ε is at most this.
    goal: f64,
    is_rising: bool,
    /// The bids since the last phase, or the last look at a rising ε, and the free rows then.
    bids: usize,
    free: usize,
    changes: u32,
}

impl Auction {
    /// The most changes of ε in each direction.
    const CHANGES: u32 = 48;

    /// A phase leaves one row in so many free: the last few would take most of the bids.
    const LEFT_FREE: usize = 100;

    /// Nor does a phase take more bids than this for each row.
    const MOST_BIDS: usize = 20;

    pub(super) fn new(epsilon: f64, goal: f64, matching: &Matching<'_>) -> Self {
        Self { epsilon, goal, is_rising: true, bids: 0, free: matching.free, changes: 0 }
    }

    /// One round of bids. Returns false when the auction is over.
    pub(super) fn advance(
        &mut self,
        list: &mut Shortlist<'_>,
        matching: &mut Matching<'_>,
        room: &mut [f64],
    ) -> bool {
        self.bids += matching.free;
        // Under a rising ε, a slack would hide the free columns behind the earlier, smaller bids.
        round(list, matching, self.epsilon, if self.is_rising { 0.0 } else { self.epsilon });
        let rows = matching.rows();
        let is_matched = matching.free <= rows.div_ceil(Self::LEFT_FREE);
        if self.is_rising && !is_matched {
            if 2 * self.bids >= rows {
                if matching.free as f64 > 0.7 * self.free as f64 {
                    (self.epsilon, self.changes) = (2.0 * self.epsilon, self.changes + 1);
                }
                (self.bids, self.free) = (0, matching.free);
            }
        } else if is_matched || self.bids / Self::MOST_BIDS > rows {
            centre(list, matching, room);
            if self.epsilon <= self.goal {
                return false;
            }
            self.changes = if self.is_rising { 0 } else { self.changes + 1 };
            (self.epsilon, self.is_rising, self.bids) = (self.epsilon / 4.0, false, 0);
            matching.clear();
        }
        self.changes < Self::CHANGES
    }
}

/// Takes out the drift that the potentials share, which would cost digits. Where columns are left
/// over, as many are also given the same, largest potential, as they must have in the end.
fn centre(list: &mut Shortlist<'_>, matching: &mut Matching<'_>, room: &mut [f64]) {
    let (rows, columns) = (matching.rows(), matching.columns());
    let (rank, ceiling) = if rows < columns { (rows, 0.0) } else { (rows / 2, f64::MAX) };
    room[..columns].copy_from_slice(matching.g());
    let drift = *room[..columns].select_nth_unstable_by(rank, f64::total_cmp).1;
    if drift.is_finite() {
        matching.g_mut().iter_mut().for_each(|g| *g = (*g - drift).min(ceiling));
        for limit in list.limits.iter_mut().filter(|limit| limit.is_finite()) {
            *limit += drift - ROUNDING * (limit.abs() + drift.abs());
        }
    }
}

/// The largest number of which the differences between some costs are all multiples. It is at the
/// level of rounding unless the costs lie on a lattice, as whole numbers do.
pub(super) fn quantum(list: &mut Shortlist<'_>, matching: &Matching<'_>) -> f64 {
    let mut quantum = 0.0;
    for row in (0..matching.rows()).step_by(matching.rows().div_ceil(8)) {
        let mut sample = [f64::NAN; 16];
        list.sample(row, &mut sample);
        let mut costs = sample.into_iter().filter(|cost| cost.abs() < 1e15);
        let first = costs.next().unwrap_or(0.0);
        for cost in costs {
            // Euclid's algorithm.
            let (mut other, noise) = ((cost - first).abs(), 1e-11 * cost.abs().max(first.abs()));
            while other > noise {
                (quantum, other) = (other, libm::remainder(quantum, other).abs());
            }
        }
    }
    quantum
}

/// Rounds the potentials to multiples of the `quantum`, which brings back the ties that ε broke.
pub(super) fn round_potentials(
    list: &mut Shortlist<'_>,
    matching: &mut Matching<'_>,
    quantum: f64,
) {
    matching
        .g_mut()
        .iter_mut()
        .for_each(|g| *g = (libm::round(*g / quantum) * quantum).min(f64::MAX));
    list.forget();
}

/// Frees each row whose column is not within `slack` of its cheapest.
pub(super) fn free_slack_rows(list: &mut Shortlist<'_>, matching: &mut Matching<'_>, slack: f64) {
    for row in 0..matching.rows() {
        let column = matching.column_of[row] as usize;
        let Some(&g) = matching.g().get(column) else { continue };
        matching.f[row] = list.best(row, matching.g, 0.0).first;
        let cost = list.cost(row, column);
        if cost - g - matching.f[row] > slack + ROUNDING * (cost.abs() + g.abs()) {
            matching.free_row(row);
        }
    }
}
