//! The Gibbs kernel near a set of column potentials, truncated and in f32.
//!
//! With K_ij = exp((base_j − C_ij − shift_i)/γ) and each row's largest entry at 1, the plan of
//! the potentials base + γ·offset is diag(u)·K·diag(v), where v = exp(offset) and u scales each
//! row to its weight. So a sweep takes one reading of K and no exponential per entry.
//!
//! As many rows are kept as there is room for. The others are computed again whenever they are
//! wanted, to the same bits.

use super::margins::Margins;
use super::potentials::Potentials;
use super::reach::Reach;
use super::room::Room;
use crate::kernels::threshold::Threshold;
use crate::kernels::tiles::{Tiles, WIDTH};
use crate::problems::transport::posed::model::Model;
use crate::problems::transport::posed::{Posed, Scratch, inverse};
use crate::workspace::Arena;

pub(crate) struct Kernel<'a> {
    kept: Tiles<'a>,
    /// Holds a few of the other rows at a time.
    passing: Tiles<'a>,
    pub(crate) reach: Reach<'a>,
    pub(crate) shifts: &'a mut [f64],
    cut: Cut<'a>,
    /// The tiles of all rows, kept or not.
    pub(crate) tiles: usize,
}

type Visit<'b> = dyn FnMut(usize, &mut Tiles<'_>, &[f64]) + 'b;

/// Adds to a count of tiles. One of a computed cost can pass 32 bits, so it stops where the work
/// that is reckoned from it still fits.
pub(crate) fn count_tiles(count: usize, more: usize) -> usize {
    (count + more).min(usize::MAX / 32)
}

/// Which entries are left out.
struct Cut<'a> {
    depth: f32,
    /// The logarithm of each row's weight, and of the lightest in each run of columns.
    rows: &'a mut [f32],
    lightest: &'a mut [f32],
}

impl Cut<'_> {
    /// How many γ below the row's best gain each run may lie.
    #[inline(always)]
    fn depths(&self, rank: usize) -> impl Fn(usize) -> f32 + Copy {
        let (depth, row, lightest) = (self.depth, self.rows[rank], &*self.lightest);
        move |place| {
            let heavier = row - lightest[place];
            depth + if heavier > 0.0 { heavier } else { 0.0 }
        }
    }
}

impl<'a> Kernel<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, rows: usize, columns: usize, room: Room) -> Self {
        Self {
            kept: Tiles::carve(arena, rows, columns, room.kept),
            passing: Tiles::carve(arena, rows, columns, room.passing),
            reach: Reach::carve(arena, room.bounded_rows, columns),
            shifts: arena.take(rows),
            cut: Cut {
                depth: 0.0,
                rows: arena.take(rows),
                lightest: arena.take(columns.div_ceil(WIDTH)),
            },
            tiles: 0,
        }
    }

    /// All that it knows outside its pieces of the block. Another carving of those can `reopen` it.
    pub(crate) fn bookmark(&self) -> [f64; 5] {
        let Reach { reg, across, .. } = self.reach;
        [self.kept.rows() as f64, self.tiles as f64, self.cut.depth.into(), reg, across as f64]
    }

    pub(crate) fn reopen(&mut self, [rows, tiles, depth, reg, across]: [f64; 5]) {
        self.kept.reopen(rows as usize);
        (self.tiles, self.cut.depth) = (tiles as usize, depth as f32);
        (self.reach.reg, self.reach.across) = (reg, across as usize);
    }

    /// Builds the kernel at the base, in one pass over the cost. It keeps the entries within
    /// `exp(-depth)` of their row's weight or their column's, where no column counts as lighter
    /// than `negligible`.
    pub(crate) fn build(
        &mut self,
        posed: &Posed<'_>,
        scratch: &mut Scratch<'_>,
        at: &Potentials<'_>,
        margins: &Margins<'_>,
        depth: f64,
        negligible: f64,
    ) {
        let (cpu, live, reg, runs) = (posed.cpu, posed.columns.live(), at.reg, &mut scratch.runs);
        let (cut, floor) = (&mut self.cut, libm::log(negligible));
        cut.depth = depth as f32;
        cut.rows
            .iter_mut()
            .zip(&*margins.rows.logs)
            .for_each(|(narrow, &log)| *narrow = log as f32);
        for (lightest, logs) in
            cut.lightest.iter_mut().zip(margins.columns.logs[..live].chunks(WIDTH))
        {
            *lightest = logs.iter().fold(0.0, |low: f64, &log| low.min(log)).max(floor) as f32;
        }
        self.reach.move_to(&at.base[..live], reg);
        self.kept.clear();
        self.tiles = 0;
        for rank in 0..posed.rows.live() {
            let depth = cut.depths(rank);
            self.reach.raise(rank);
            self.reach.list(posed, rank, depth, runs);
            let cost = posed.live_runs(rank, runs, scratch.cost);
            runs.gain(cpu, at.base, cost);
            self.reach.record(rank, runs, runs.largest - self.shifts[rank], inverse(reg));
            runs.choose(|place| reg * f64::from(depth(place)));
            if self.kept.rows() == rank && self.kept.fits(runs.kept) {
                self.kept
                    .push_row(|tiles, places| runs.write_tiles(cpu, inverse(reg), tiles, places));
            }
            (self.shifts[rank], self.tiles) = (runs.largest, count_tiles(self.tiles, runs.kept));
        }
    }

    /// The work of visiting every row, in readings of a kept tile.
    pub(crate) fn work(&self) -> usize {
        self.kept.len() + 6 * (self.tiles - self.kept.len())
    }

    /// Hands `visit` all rows in blocks, each with the rank of its first, and the shifts. Under
    /// the squared norm the entries are the plan's support, with this `blur`.
    pub(crate) fn for_each_block(
        &mut self,
        posed: &Posed<'_>,
        scratch: &mut Scratch<'_>,
        at: &Potentials<'_>,
        blur: f64,
        visit: &mut Visit<'_>,
    ) {
        let (mut first, across) = (self.kept.rows(), posed.columns.live_padded() / WIDTH);
        let drift = if posed.model() == Model::Quadratic { at.drift(posed) } else { 0.0 };
        if first > 0 {
            visit(0, &mut self.kept, self.shifts);
        }
        while first < posed.rows.live() {
            self.passing.clear();
            let mut rank = first;
            while rank < posed.rows.live() && self.passing.fits(across) {
                if posed.model() == Model::Quadratic {
                    self.threshold_row(posed, scratch, at, rank, drift);
                    self.passing
                        .push_row(|tiles, places| scratch.runs.write_support(blur, tiles, places));
                } else {
                    self.push_again(posed, scratch, at, rank);
                }
                rank += 1;
            }
            visit(core::mem::replace(&mut first, rank), &mut self.passing, self.shifts);
        }
    }

    fn push_again(
        &mut self,
        posed: &Posed<'_>,
        scratch: &mut Scratch<'_>,
        at: &Potentials<'_>,
        rank: usize,
    ) {
        let (runs, depth) = (&mut scratch.runs, self.cut.depths(rank));
        self.reach.list(posed, rank, depth, runs);
        let cost = posed.live_runs(rank, runs, scratch.cost);
        runs.gain(posed.cpu, at.base, cost);
        runs.largest = self.shifts[rank];
        runs.choose(|place| at.reg * f64::from(depth(place)));
        self.passing
            .push_row(|tiles, places| runs.write_tiles(posed.cpu, inverse(at.reg), tiles, places));
    }

    /// Leaves a row's entries in the scratch in f64, and returns their sum.
    pub(crate) fn weigh_row(
        &self,
        posed: &Posed<'_>,
        scratch: &mut Scratch<'_>,
        at: &Potentials<'_>,
        rank: usize,
    ) -> f64 {
        let (runs, depth) = (&mut scratch.runs, self.cut.depths(rank));
        self.reach.list(posed, rank, depth, runs);
        let cost = posed.live_runs(rank, runs, scratch.cost);
        runs.gain(posed.cpu, at.base, cost);
        runs.largest = self.shifts[rank];
        runs.choose(|place| at.reg * f64::from(depth(place)));
        runs.weigh(posed.cpu, inverse(at.reg), at.offsets, cost).weight
    }

    /// Leaves a row under the squared norm in the scratch, when no offset exceeds `drift`. Runs
    /// that are a little short of mattering are there too, to show how far off their columns are.
    pub(crate) fn threshold_row(
        &self,
        posed: &Posed<'_>,
        scratch: &mut Scratch<'_>,
        at: &Potentials<'_>,
        rank: usize,
        drift: f64,
    ) -> Threshold {
        let (runs, total) = (&mut scratch.runs, posed.stiffness * posed.rows.shares()[rank]);
        let depth = total + 2.0 * drift + 1.0;
        self.reach.list(posed, rank, |_| depth as f32, runs);
        let cost = posed.live_runs(rank, runs, scratch.cost);
        runs.gain(posed.cpu, at.base, cost);
        runs.largest = self.shifts[rank];
        runs.choose(|_| at.reg * depth);
        runs.threshold(posed.cpu, inverse(at.reg), at.offsets, total, cost)
    }
}
