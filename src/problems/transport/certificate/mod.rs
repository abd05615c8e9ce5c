//! The point that is handed back, measured in f64 on the whole cost.
//!
//! Column potentials fix everything else, since each row is scaled to its share:
//! P_ij = factor_i · exp((potential_j − C_ij − largest_i)/γ + offset_j). The potential is kept in
//! two parts so that a large one does not round away a small correction.

pub(super) mod feasibility;
pub(super) mod figures;

use super::posed::model::Model;
use super::posed::{Posed, Scratch, inverse};
use super::sweep::margins::{Margins, Point};
use crate::kernels::gibbs::{Moments, PlanRow, Runs};
use crate::kernels::softmax::log_sum_exp;
use crate::kernels::tiles::padded;
use crate::kernels::vector::{largest, smallest, sum};
use crate::shard::Parcel;
use crate::workspace::Arena;
use crate::{Criterion, Dense, Grid};
use figures::{Figures, Terms};
use libm::{exp, log};

/// Terms this far below a row's largest, as a power of e, do not reach the last bit of its sums.
const BELOW_ROUNDING: f64 = 48.0;

/// Rows are kept by rank. Columns are kept by *slot* and padded: for a dense cost that is the bin,
/// so that a pass reads it as it lies in memory, and for the others the rank.
pub(super) struct Certificate<'a> {
    potential: &'a mut [f64],
    offsets: &'a mut [f64],
    /// How much of a row can matter, in cost.
    slack: f64,
    pub(super) least_sum: f64,
    /// By slot during a pass, and by rank after it.
    pub(super) column_sums: &'a mut [f64],
    largest: &'a mut [f64],
    /// The logarithm of each row's sum before it is scaled. Under the squared norm, the negative
    /// of its lift.
    log_sums: &'a mut [f64],
    factors: &'a mut [f64],
    pub(super) margins: Margins<'a>,
    /// The γ of the potentials.
    reg: f64,
    pub(super) terms: Terms,
    pub(super) figures: Figures,
}

impl Posed<'_> {
    pub(super) fn slots(&self) -> usize {
        if self.reader.dense().is_some() { self.columns.len() } else { self.columns.live() }
    }

    pub(super) fn slot_of(&self, rank: usize) -> usize {
        if self.reader.dense().is_some() { self.columns.bin(rank) } else { rank }
    }

    /// As `live_runs` by slot, when the runs of every slot are listed.
    pub(super) fn slot_runs<'b>(
        &'b self,
        rank: usize,
        runs: &mut Runs<'_>,
        buffer: &'b mut [f64],
    ) -> &'b [f64] {
        match self.reader.dense() {
            Some(matrix) => {
                self.reader.bins(matrix, self.rows.bin(rank), 0, &mut buffer[..self.slots()])
            }
            None => self.live_runs(rank, runs, buffer),
        }
    }

    pub(super) fn bin_of(&self, slot: usize) -> usize {
        if self.reader.dense().is_some() { slot } else { self.columns.bin(slot) }
    }
}

impl<'a> Certificate<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, rows: usize, columns: usize) -> Self {
        Self {
            potential: arena.take(padded(columns)),
            offsets: arena.take(padded(columns)),
            slack: 0.0,
            least_sum: 1.0,
            column_sums: arena.take(padded(columns)),
            largest: arena.take(rows),
            log_sums: arena.take(rows),
            factors: arena.take(rows),
            margins: Margins::carve(arena, rows, columns),
            reg: 1.0,
            terms: Terms::default(),
            figures: Figures::default(),
        }
    }

    /// Takes the base and the offset of each rank, for the next measurement.
    pub(super) fn set_point(
        &mut self,
        posed: &Posed<'_>,
        level: f64,
        at: &dyn Fn(usize) -> (f64, f64),
    ) {
        self.potential.fill(f64::NEG_INFINITY);
        self.offsets.fill(0.0);
        for rank in 0..posed.columns.live() {
            (self.potential[posed.slot_of(rank)], self.offsets[posed.slot_of(rank)]) = at(rank);
        }
        let spread = largest(posed.cpu, self.offsets) - smallest(posed.cpu, self.offsets);
        (self.reg, self.slack, self.margins.level) = (posed.reg, posed.reg * spread, level);
        self.least_sum = 1e-8 * smallest(posed.cpu, posed.columns.shares());
    }

    fn log_least_sum(&self) -> f64 {
        ((self.least_sum.to_bits() >> 52) as f64 - 1023.0) * core::f64::consts::LN_2
    }

    /// Measures the plan of the point.
    pub(super) fn measure(&mut self, posed: &Posed<'_>, scratch: &mut Scratch<'_>) {
        self.pass(posed, scratch);
        self.conclude(posed, scratch);
    }

    /// What a pass adds up over the shards.
    pub(super) fn list(&mut self, posed: &Posed<'_>, parcel: &mut Parcel<'_>) {
        let Terms { cost, penalty, bound, residual } = &mut self.terms;
        parcel.slice(&mut self.column_sums[..posed.columns.live()]);
        [cost, penalty, bound, residual].into_iter().for_each(|term| parcel.value(term));
    }

    /// The part of a measurement that reads the rows.
    pub(super) fn pass(&mut self, posed: &Posed<'_>, scratch: &mut Scratch<'_>) {
        self.figures.mass = posed.totals.mass;
        self.margins.reset(posed);
        self.column_sums.fill(0.0);
        self.terms = Terms::default();
        if posed.barren {
            self.factors.fill(0.0);
            self.largest.fill(0.0);
            self.log_sums.fill(f64::INFINITY);
            return;
        }
        match posed.grid() {
            Some(grid) => self.sum_lattice(posed, scratch, grid),
            None => self.sum_rows(posed, scratch),
        }
    }

    /// Leaves a row in the scratch, unscaled. Returns its moments and its lift, unless it has no
    /// pair. The runs of every slot must be listed.
    pub(super) fn weigh(
        &self,
        posed: &Posed<'_>,
        scratch: &mut Scratch<'_>,
        rank: usize,
    ) -> Option<(Moments, f64)> {
        let (cpu, runs) = (posed.cpu, &mut scratch.runs);
        let cost = posed.slot_runs(rank, runs, scratch.cost);
        runs.gain(cpu, self.potential, cost);
        if !runs.largest.is_finite() {
            runs.kept = 0;
            return None;
        }
        if posed.model() != Model::Quadratic {
            runs.choose(|_| {
                self.slack + self.reg * BELOW_ROUNDING.max(14.0 - self.log_least_sum())
            });
            return Some((runs.weigh(cpu, inverse(self.reg), self.offsets, cost), 0.0));
        }
        let total = posed.stiffness * posed.rows.shares()[rank];
        runs.choose(|_| self.slack + self.reg * total);
        let row = runs.threshold(cpu, inverse(self.reg), self.offsets, total, cost);
        runs.clip();
        Some((row.moments, row.lift))
    }

    /// One pass over the cost, and one before it if the rows' shares depend on their sums.
    fn sum_rows(&mut self, posed: &Posed<'_>, scratch: &mut Scratch<'_>) {
        let (reg, live) = (self.reg, posed.rows.live());
        scratch.runs.list_all(posed.slots());
        if !posed.model().is_balanced() {
            for rank in 0..live {
                let weight = self.weigh(posed, scratch, rank).map_or(f64::NAN, |row| row.0.weight);
                (self.largest[rank], self.log_sums[rank]) = (scratch.runs.largest, log(weight));
            }
            self.margins.fit_rows(posed, reg, self.largest, self.log_sums);
        }
        for rank in 0..live {
            let (share, log_share) = (self.margins.rows.values[rank], self.margins.rows.logs[rank]);
            let Some((moments, lift)) = self.weigh(posed, scratch, rank) else {
                (self.largest[rank], self.log_sums[rank], self.factors[rank]) =
                    (0.0, f64::INFINITY, 0.0);
                self.terms.residual += share;
                continue;
            };
            let (factor, is_quadratic) =
                (share / moments.weight, posed.model() == Model::Quadratic);
            scratch.runs.add_to(posed.cpu, factor, self.column_sums);
            (self.largest[rank], self.factors[rank]) = (scratch.runs.largest, factor);
            self.log_sums[rank] = if is_quadratic { -lift } else { log(moments.weight) };
            if share > 0.0 {
                let square = 0.5 * reg * posed.stiffness * factor * factor * moments.exponent;
                let entropy =
                    reg * (factor * moments.exponent + share * (log_share - self.log_sums[rank]));
                self.terms.cost += factor * moments.cost;
                self.terms.penalty += if is_quadratic { square } else { entropy };
                self.terms.bound += share * self.row_potential(posed, rank)
                    - if is_quadratic { square } else { 0.0 };
            }
        }
        let by_slot = &mut scratch.entries[..posed.slots()];
        by_slot.copy_from_slice(&self.column_sums[..posed.slots()]);
        (0..posed.columns.live())
            .for_each(|rank| self.column_sums[rank] = by_slot[posed.slot_of(rank)]);
    }

    /// Two convolutions for the margins, and one for each axis's part of the cost.
    fn sum_lattice(&mut self, posed: &Posed<'_>, scratch: &mut Scratch<'_>, grid: &Grid) {
        let (Some(lattice), reg) = (scratch.lattice.as_mut(), self.reg) else { return };
        let (m, n, other) = (posed.rows.live(), posed.columns.live(), &mut *scratch.entries);
        let g = |rank: usize| self.potential[rank] * inverse(reg) + self.offsets[rank];
        lattice.product(posed, reg, (&posed.columns, &g), (&posed.rows, self.log_sums));
        self.largest.fill(0.0);
        self.margins.fit_rows(posed, reg, self.largest, self.log_sums);
        let f = |rank: usize| self.margins.rows.logs[rank] - self.log_sums[rank];
        lattice.product(posed, reg, (&posed.rows, &f), (&posed.columns, other));
        (0..n).for_each(|rank| self.column_sums[rank] = exp(g(rank) + other[rank]));
        for axis in (0..3).filter(|&axis| grid.shape[axis] > 1) {
            lattice.weighted_product(
                posed,
                reg,
                Some(axis),
                (&posed.rows, &f),
                (&posed.columns, other),
            );
            (0..n).for_each(|rank| other[rank] += g(rank));
            self.terms.cost += reg * exp(log_sum_exp(posed.cpu, &other[..n]));
        }

        let of_rows =
            (0..m).map(|rank| (self.margins.rows.values[rank], f(rank))).filter(|row| row.0 > 0.0);
        let of_columns =
            (0..n).map(|rank| (self.column_sums[rank], g(rank))).filter(|column| column.0 > 0.0);
        self.terms.bound = reg * of_rows.clone().map(|(share, f)| share * f).sum::<f64>();
        for (share, exponent) in of_rows.chain(of_columns) {
            self.terms.penalty += reg * share * exponent;
            // The entries that are handed back round their exponents in another way.
            self.terms.residual += f64::EPSILON * share * exponent.abs();
        }
        self.terms.penalty -= self.terms.cost;
    }

    /// Adds the columns' part to the terms, and finds the figures.
    pub(super) fn conclude(&mut self, posed: &Posed<'_>, scratch: &mut Scratch<'_>) {
        if posed.barren {
            self.figures = Figures::of_nothing(posed);
            return;
        }
        let (live, mut terms) = (posed.columns.live(), self.terms);
        let (g, sums) = (&mut scratch.entries[..live], &self.column_sums[..live]);
        g.iter_mut().enumerate().for_each(|(rank, g)| *g = self.column_potential(posed, rank));
        let is_partial = matches!(posed.model(), Model::Partial(_));
        let top = if is_partial { largest(posed.cpu, g) } else { 0.0 };
        if let Model::Unbalanced(_) = posed.model() {
            self.margins.fit_columns(posed, Point { reg: 0.0, base: g, offsets: sums }, sums, 0.0);
        }
        for ((&wanted, sum), g) in self.margins.columns.values.iter().zip(sums).zip(&*g) {
            terms.residual += if is_partial && *sum < wanted { 0.0 } else { (sum - wanted).abs() };
            terms.bound += wanted * (g - top);
        }
        if is_partial {
            terms.residual +=
                (sum(posed.cpu, &self.margins.rows.values[..posed.rows.live()]) - 1.0).abs();
            terms.bound += top;
        }
        self.terms = terms;
        self.figures = match posed.model() {
            Model::Unbalanced(relax) => {
                Figures::unbalanced(posed, relax, terms, &self.margins, sums)
            }
            _ => Figures::of(posed, self.reg, terms),
        };
        if posed.criterion == Criterion::Each {
            self.figures.each = Some(self.column_errors(posed, 0.0).0);
        }
    }

    /// The largest relative error of a column sum, and the ℓ₁ error of those above `accuracy`.
    pub(super) fn column_errors(&self, posed: &Posed<'_>, accuracy: f64) -> (f64, f64) {
        let (floor, ranks) = (self.least_sum, 0..posed.columns.live());
        let g = |rank| self.column_potential(posed, rank);
        let top = ranks.clone().map(g).fold(f64::NEG_INFINITY, f64::max);
        let (mut worst, mut total) = (0.0_f64, 0.0);
        for rank in ranks {
            let (sum, mut wanted) =
                (self.column_sums[rank] + floor, self.margins.columns.values[rank] + floor);
            if let Model::Partial(_) = posed.model() {
                wanted = wanted.min(sum * exp((top - g(rank)) * inverse(self.reg)));
            }
            let error = (sum - wanted).abs();
            worst = worst.max(error / wanted);
            total += if error > accuracy * wanted { error } else { 0.0 };
        }
        (worst, total)
    }

    /// g of a rank, for unit mass.
    pub(super) fn column_potential(&self, posed: &Posed<'_>, rank: usize) -> f64 {
        self.potential[posed.slot_of(rank)] + self.reg * self.offsets[posed.slot_of(rank)]
    }

    /// f of a rank, for unit mass.
    pub(super) fn row_potential(&self, posed: &Posed<'_>, rank: usize) -> f64 {
        let log_share = match posed.model() {
            Model::Quadratic => 0.0,
            Model::Partial(_) if self.margins.rows.values[rank] < posed.rows.shares()[rank] => {
                return self.margins.level;
            }
            _ => self.margins.rows.logs[rank],
        };
        self.reg * (log_share - self.log_sums[rank]) - self.largest[rank]
    }

    /// Writes the bins from `first` on of one live row of an entropic plan on a dense cost.
    pub(super) fn write_row(
        &self,
        posed: &Posed<'_>,
        matrix: &Dense<'_>,
        rank: usize,
        first: usize,
        buffer: &mut [f64],
        out: &mut [f64],
    ) {
        let row = PlanRow {
            potential: &self.potential[first..],
            offsets: &self.offsets[first..],
            largest: self.largest[rank],
            inverse_reg: inverse(self.reg),
            factor: self.factors[rank],
            mass: self.figures.mass,
        };
        row.write(
            posed.cpu,
            posed.reader.bins(matrix, posed.rows.bin(rank), first, &mut buffer[..out.len()]),
            out,
        );
    }
}
