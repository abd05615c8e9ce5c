//! The plan that column potentials fix, computed in f64 on the whole cost.
//!
//! Each row is fitted to its sum. With z_ij = (base_j − C_ij − shift_i)/γ + offset_j, the Gibbs plan
//! is factor_i·exp(z_ij), and the sparse plan of the squared norm is factor_i·max(z_ij + multiplier_i, 0).
//! The potentials are kept in two parts so that a large one does not round away a small correction.

use super::interface::{Plan, scatter_row};
use crate::kernels::gibbs::{Moments, PlanRow};
use crate::kernels::softmax::log_sum_exp;
use crate::kernels::tiles::padded;
use crate::kernels::vector::{largest, smallest};
use crate::problems::transport::model::{AnyModel, Margins, Problem, Regulariser, Terms, inverse};
use crate::problems::transport::operator::LogKernel;
use crate::problems::transport::problem::data::ProblemData;
use crate::problems::transport::problem::reader::CostReader;
use crate::workspace::Arena;
use core::ops::Range;
use libm::{exp, log};

/// Entries this far below a row's largest, as a power of e, do not reach the last bit of its sums.
const BELOW_ROUNDING: f64 = 48.0;

/// Entries this far below the least column sum that counts change no column's sum by more than
/// 1e-14 of the lightest weight.
const BELOW_LEAST_SUM: f64 = 14.0;

pub(crate) struct DualPlan<'a> {
    model: AnyModel,
    pub(crate) reg: f64,
    /// By position, and padded.
    base: &'a mut [f64],
    offsets: &'a mut [f64],
    /// γ times the range of the offsets.
    spread: f64,
    /// Column sums down to this are accurate relative to themselves. Entries are kept down to
    /// exp(−depth) of their row's largest for that.
    pub(crate) least_sum: f64,
    depth: f64,
    /// By row: the shift, the factor, and (f_i + shift_i)/γ.
    shifts: &'a mut [f64],
    factors: &'a mut [f64],
    multipliers: &'a mut [f64],
    pub(crate) margins: Margins<'a>,
    /// By index, and padded.
    pub(crate) column_sums: &'a mut [f64],
    /// How far the entries handed back may be from those measured, in ℓ₁ over the mass.
    pub(crate) rounding: f64,
    /// What the plan of unit mass is multiplied by for the host.
    pub(crate) mass: f64,
}

impl<'a> DualPlan<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, rows: usize, columns: usize) -> Self {
        Self {
            model: AnyModel::BALANCED,
            reg: 1.0,
            base: arena.take(padded(columns)),
            offsets: arena.take(padded(columns)),
            spread: 0.0,
            least_sum: 1.0,
            depth: BELOW_ROUNDING,
            shifts: arena.take(rows),
            factors: arena.take(rows),
            multipliers: arena.take(rows),
            margins: Margins::carve(arena, rows, columns),
            column_sums: arena.take(padded(columns)),
            rounding: 0.0,
            mass: 0.0,
        }
    }

    /// Takes the base and the offset of each column, at the problem's γ. The `margins` of a sweep
    /// there, if there was one, start the search for the rows' sums.
    pub(crate) fn set_point(
        &mut self,
        problem: &Problem<'_>,
        margins: Option<&Margins<'_>>,
        point: &dyn Fn(usize) -> (f64, f64),
    ) {
        self.base.fill(f64::NEG_INFINITY);
        self.offsets.fill(0.0);
        for column in 0..problem.columns.active() {
            let position = problem.position_of(column);
            (self.base[position], self.offsets[position]) = point(column);
        }
        let range = largest(problem.cpu, self.offsets) - smallest(problem.cpu, self.offsets);
        (self.model, self.reg, self.spread) = (problem.model, problem.reg, problem.reg * range);
        self.margins.reset(problem);
        self.margins.mass_multiplier = margins.map_or(0.0, |margins| margins.mass_multiplier);
        self.least_sum = self.model.least_sum(problem, self.reg, margins.unwrap_or(&self.margins));
        self.depth = BELOW_ROUNDING.max(BELOW_LEAST_SUM - log(self.least_sum));
    }

    /// Fits the rows and finds the column sums. Returns the terms, but for the columns' part of the
    /// bound and of the residual.
    pub(crate) fn evaluate(
        &mut self,
        reader: &mut CostReader<'_>,
        kernel: Option<&mut dyn LogKernel>,
    ) -> Terms {
        self.mass = reader.data.totals.mass;
        self.column_sums.fill(0.0);
        match kernel {
            _ if reader.data.has_no_pair => {
                (0..reader.data.rows.active()).for_each(|row| self.clear_row(row));
                Terms::default()
            }
            Some(kernel) => self.evaluate_by_products(reader, kernel),
            None => self.evaluate_by_rows(reader),
        }
    }

    fn clear_row(&mut self, row: usize) {
        (self.shifts[row], self.factors[row], self.multipliers[row]) =
            (0.0, 0.0, f64::NEG_INFINITY);
    }

    /// Leaves a row in the reader's blocks, without its factor. Returns its moments and what was added
    /// to z, unless it has no allowed pair.
    fn load(&self, reader: &mut CostReader<'_>, row: usize) -> Option<(Moments, f64)> {
        let (cpu, share) = (reader.data.cpu, reader.data.rows.shares()[row]);
        let (blocks, costs) = reader.by_position(row);
        blocks.find_gains(cpu, self.base, costs);
        if !blocks.largest.is_finite() {
            blocks.kept = 0;
            return None;
        }
        let Regulariser::Quadratic { stiffness } = self.model.regulariser() else {
            blocks.truncate(|_| self.spread + self.reg * self.depth);
            return Some((blocks.exponentiate(cpu, inverse(self.reg), self.offsets, costs), 0.0));
        };
        blocks.truncate(|_| self.spread + self.reg * (stiffness * share));
        let row = blocks.threshold(cpu, inverse(self.reg), self.offsets, stiffness * share, costs);
        blocks.clip();
        Some((row.moments, row.multiplier))
    }

    /// One pass over the cost, and one before it if each row's sum depends on the other rows.
    fn evaluate_by_rows(&mut self, reader: &mut CostReader<'_>) -> Terms {
        let (data, reg, mut terms) = (reader.data, self.reg, Terms::default());
        reader.list_positions();
        if !self.model.has_fixed_margins() {
            // The logarithms of the rows' sums wait where the multipliers will be.
            for row in 0..data.rows.active() {
                let sum = self.load(reader, row).map_or(f64::NAN, |row| row.0.weight);
                (self.shifts[row], self.multipliers[row]) = (reader.blocks.largest, log(sum));
            }
            self.model.fit_rows(data, reg, self.shifts, self.multipliers, &mut self.margins);
        }
        for row in 0..data.rows.active() {
            let share = self.margins.rows.values[row];
            let Some((moments, added)) = self.load(reader, row) else {
                self.clear_row(row);
                terms.residual += share;
                continue;
            };
            let factor = share / moments.weight;
            reader.blocks.add_to(data.cpu, factor, self.column_sums);
            let (multiplier, penalty, conjugate) = match self.model.regulariser() {
                Regulariser::Entropy => {
                    let multiplier = self.margins.rows.logs[row] - log(moments.weight);
                    (multiplier, reg * (factor * moments.exponent + share * multiplier), 0.0)
                }
                Regulariser::Quadratic { stiffness } => {
                    let squares = 0.5 * reg * stiffness * factor * factor * moments.exponent;
                    (added, squares, squares)
                }
            };
            (self.shifts[row], self.factors[row], self.multipliers[row]) =
                (reader.blocks.largest, factor, multiplier);
            if share > 0.0 {
                terms.cost += factor * moments.cost;
                terms.penalty += penalty;
                terms.bound += share * self.row_potential(data, row) - conjugate;
            }
        }
        let by_position = &mut reader.entries[..data.positions()];
        by_position.copy_from_slice(&self.column_sums[..data.positions()]);
        (0..data.columns.active())
            .for_each(|j| self.column_sums[j] = by_position[data.position_of(j)]);
        terms
    }

    /// Two products for the margins, and one for each term of the cost.
    fn evaluate_by_products(
        &mut self,
        reader: &mut CostReader<'_>,
        kernel: &mut dyn LogKernel,
    ) -> Terms {
        let (data, reg, mut terms) = (reader.data, self.reg, Terms::default());
        let (problem, rows, columns) = ((data, reader.cost, reg), &data.rows, &data.columns);
        let (m, n, logs) = (rows.active(), columns.active(), &mut *reader.entries);
        let g = |j: usize| self.base[j] * inverse(reg) + self.offsets[j];
        kernel.product(problem, None, (columns, &g), (rows, self.multipliers));
        self.shifts.fill(0.0);
        self.model.fit_rows(data, reg, self.shifts, self.multipliers, &mut self.margins);
        (0..m).for_each(|i| self.multipliers[i] = self.margins.rows.logs[i] - self.multipliers[i]);
        let f = |i: usize| self.multipliers[i];
        kernel.product(problem, None, (rows, &f), (columns, logs));
        (0..n).for_each(|j| self.column_sums[j] = exp(g(j) + logs[j]));
        for term in 0..kernel.terms() {
            kernel.product(problem, Some(term), (rows, &f), (columns, logs));
            (0..n).for_each(|j| logs[j] += g(j));
            terms.cost += reg * exp(log_sum_exp(data.cpu, &logs[..n]));
        }

        // γ·Σ P ln P = Σ P·(f + g − C).
        let of_rows = (0..m).map(|i| (self.margins.rows.values[i], f(i))).filter(|row| row.0 > 0.0);
        let of_columns =
            (0..n).map(|j| (self.column_sums[j], g(j))).filter(|column| column.0 > 0.0);
        terms.bound = reg * of_rows.clone().map(|(share, f)| share * f).sum::<f64>();
        for (share, exponent) in of_rows.chain(of_columns) {
            terms.penalty += reg * share * exponent;
            // The entries that are handed back round their exponents in another way.
            terms.residual += f64::EPSILON * share * exponent.abs();
        }
        (terms.penalty, self.rounding) = (terms.penalty - terms.cost, terms.residual);
        terms
    }

    /// g of a column, for unit mass.
    pub(crate) fn column_potential(&self, data: &ProblemData<'_>, column: usize) -> f64 {
        self.base[data.position_of(column)] + self.reg * self.offsets[data.position_of(column)]
    }

    /// f of a row, for unit mass.
    pub(crate) fn row_potential(&self, data: &ProblemData<'_>, row: usize) -> f64 {
        if self.model.has_caps() && self.margins.rows.values[row] < data.rows.shares()[row] {
            return self.margins.mass_multiplier;
        }
        self.reg * self.multipliers[row] - self.shifts[row]
    }
}

impl Plan for DualPlan<'_> {
    fn load_row(&self, reader: &mut CostReader<'_>, row: usize) -> f64 {
        let sum = self.load(reader, row).map_or(1.0, |row| row.0.weight);
        self.margins.rows.values[row] / sum * self.mass
    }

    /// A Gibbs plan on a dense cost is written in one loop.
    fn write_row(
        &self,
        reader: &mut CostReader<'_>,
        row: usize,
        bins: Range<usize>,
        out: &mut [f64],
    ) {
        let data = reader.data;
        if !data.outline.is_dense() || self.model.regulariser() != Regulariser::Entropy {
            return scatter_row(self, reader, row, bins, out);
        }
        let entries = PlanRow {
            potential: &self.base[bins.start..],
            offsets: &self.offsets[bins.start..],
            largest: self.shifts[row],
            inverse_reg: inverse(self.reg),
            factor: self.factors[row],
            mass: self.mass,
        };
        entries.write(data.cpu, reader.costs.dense_bins(row, bins.start, out.len()), out);
    }
}
