//! Proves that forbidden pairs leave no plan.
//!
//! By Hall's theorem there is none exactly when some set of columns wants more than all the rows
//! that can reach it hold. A partial plan may leave the rest to the other columns. A dual method
//! raises the potentials of such a set without end, so the sets worth trying are those of the
//! highest potentials. One pass tries them all.

use crate::Criterion;
use crate::kernels::sort::sort_by_key;
use crate::kernels::tiles::{WIDTH, padded};
use crate::kernels::vector::{fold, map, sum};
use crate::problems::transport::posed::model::Model;
use crate::problems::transport::posed::{Posed, Scratch};
use crate::shard::Parcel;
use crate::workspace::Arena;

/// Sums of shares may be off by this much.
const ROUNDING: f64 = 1e-12;

/// The bin to blame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Culprit {
    /// A row that can reach no column.
    Row(usize),
    /// A column of a set that cannot be supplied.
    Column(usize),
    /// A row of another shard.
    Elsewhere,
}

pub(crate) struct Feasibility<'a> {
    /// The column potentials by rank, which the caller writes.
    pub(crate) heights: &'a mut [f64],
    order: &'a mut [u32],
    /// The weight of the rows that reach each column.
    reached: &'a mut [f64],
    supply: &'a mut [f64],
    paired: &'a mut [u8],
    /// Whether any shard has a row without a pair.
    has_unpaired: bool,
}

impl<'a> Feasibility<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, rows: usize, columns: usize) -> Self {
        let (heights, order) = (arena.take(padded(columns)), arena.take(columns));
        let (reached, supply) = (arena.take(padded(columns)), arena.take(columns));
        Self { heights, order, reached, supply, paired: arena.take(rows), has_unpaired: false }
    }

    /// Takes the bins that have no pair out of a model that can do without them.
    pub(crate) fn strand(&mut self, posed: &mut Posed<'_>, scratch: &mut Scratch<'_>) {
        self.heights.fill(0.0);
        self.survey(posed, scratch);
        posed.barren = !self.paired[..posed.rows.live()].contains(&1);
        if !posed.barren {
            posed.rows.strand(&|rank| self.paired[rank] == 1);
            posed.columns.strand(&|rank| self.reached[rank] > 0.0);
        }
    }

    /// Credits each row to the highest column that it reaches.
    fn survey(&mut self, posed: &Posed<'_>, scratch: &mut Scratch<'_>) {
        self.supply.fill(0.0);
        self.reached.fill(0.0);
        let runs = &mut scratch.runs;
        runs.list_all(posed.columns.live());
        for (rank, &share) in posed.rows.shares().iter().enumerate() {
            let (cost, mut highest) = (posed.live_runs(rank, runs, scratch.cost), -1.0_f64);
            let is_whole = runs.count * WIDTH >= posed.columns.live();
            let pieces = cost.chunks(if is_whole { cost.len() } else { WIDTH }).zip(runs.places());
            dispatch!(posed.cpu, |simd| for (cost, &place) in pieces {
                let first = place as usize * WIDTH;
                let (heights, reached) =
                    (&self.heights[first..], &mut self.reached[first..][..cost.len()]);
                map(
                    simd,
                    [cost],
                    [reached],
                    inline!(|[cost], [sum]| [
                        (sum + share).where_else(cost.less(cost.constant(f64::INFINITY)), sum)
                    ]),
                );
                let top = fold(
                    simd,
                    [cost, heights],
                    -1.0,
                    inline!(|top, [cost, level]| top
                        .max(level)
                        .where_else(cost.less(cost.constant(f64::INFINITY)), top)),
                    inline!(|first, second| first.max(second)),
                );
                highest = highest.max(top.largest());
            });
            self.paired[rank] = u8::from(highest >= 0.0);
            self.supply[highest as usize] += if highest >= 0.0 { share } else { 0.0 };
        }
    }

    /// Surveys the rows against the order of the heights.
    pub(crate) fn pass(&mut self, posed: &Posed<'_>, scratch: &mut Scratch<'_>) {
        let live = posed.columns.live();
        let order = &mut self.order[..live];
        order.iter_mut().zip(0..).for_each(|(slot, rank)| *slot = rank);
        sort_by_key(order, self.heights);
        self.heights.fill(0.0);
        order
            .iter()
            .zip(0_u32..)
            .for_each(|(&rank, level)| self.heights[rank as usize] = level.into());
        self.survey(posed, scratch);
        self.has_unpaired = self.paired[..posed.rows.live()].contains(&0);
    }

    /// What a pass adds up over the shards.
    pub(crate) fn list(&mut self, posed: &Posed<'_>, parcel: &mut Parcel<'_>) {
        parcel.slice(&mut self.supply[..posed.columns.live()]);
        parcel.slice(&mut self.reached[..posed.columns.live()]);
        parcel.flag(&mut self.has_unpaired);
    }

    /// A column of a set whose total misses by more than `tolerance` of itself: the highest columns
    /// cannot be filled, or the rows that reach only the lowest overfill them.
    fn small_cut(&self, posed: &Posed<'_>, tolerance: f64) -> Option<usize> {
        let (live, shares) = (posed.columns.live(), posed.columns.shares());
        [(live - 1, 1.0), (0, -1.0)].into_iter().find_map(|(end, sign)| {
            let (mut demand, mut supply) = (0.0, 0.0);
            let misses = (0..live).map(|k| end.abs_diff(k)).any(|level| {
                demand += shares[self.order[level] as usize];
                supply += self.supply[level];
                sign * (demand - supply) > (tolerance + ROUNDING) * demand
            });
            (misses && posed.model().is_balanced()).then_some(self.order[end] as usize)
        })
    }

    /// After a pass: a bin with no partner, or a shortage that keeps the residual above `tolerance`.
    pub(crate) fn culprit(&self, posed: &Posed<'_>, tolerance: f64) -> Option<Culprit> {
        let (live, shares) = (posed.columns.live(), posed.columns.shares());
        if self.has_unpaired {
            let own = self.paired[..posed.rows.live()].iter().position(|&paired| paired == 0);
            return Some(own.map_or(Culprit::Elsewhere, |rank| Culprit::Row(posed.rows.bin(rank))));
        }

        // A balanced plan that leaves one column short overfills another by as much.
        let (mut shortage, counted) = match posed.model() {
            Model::Partial(_) => (1.0 - sum(posed.cpu, shares), 1.0),
            _ => (0.0, 2.0),
        };
        let is_short = |shortage: f64| counted * shortage > tolerance + ROUNDING;
        let mut levels = self.order[..live].iter().zip(&self.supply[..live]).rev();
        let short = is_short(shortage)
            || levels.any(|(&rank, supply)| {
                shortage += shares[rank as usize] - supply;
                is_short(shortage)
            });
        let small = self.small_cut(posed, tolerance).filter(|_| posed.criterion == Criterion::Each);
        let cut_off = self.reached[..live].iter().position(|&supply| supply == 0.0);
        let rank = cut_off.or(short.then_some(self.order[live - 1] as usize)).or(small)?;
        Some(Culprit::Column(posed.columns.bin(rank)))
    }
}
