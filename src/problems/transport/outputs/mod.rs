//! Hands back the plan, the potentials and the figures, in the host's orientation and mass.

pub(super) mod gradients;
pub(super) mod products;

use super::basic::FULL;
use super::certificate::feasibility::Culprit;
use super::certificate::figures::Figures;
use super::posed::model::Model;
use super::solver::TransportSolver;
use crate::error::{Error, ErrorKind, check_length, check_not_negative};
use crate::shard::not_started;
use crate::{DenseMut, Solver};
use core::mem::take;
use core::ops::Range;
use libm::log;

/// The certified figures of the plan handed back.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TransportSummary {
    /// ⟨C, X⟩.
    pub cost: f64,
    /// The model's objective, such as ⟨C, X⟩ + γ Σ X ln X.
    pub objective: f64,
    /// The dual value of the potentials: a lower bound on the optimum.
    pub bound: f64,
    /// The ℓ₁ error of both margins, over the mass. For an unbalanced plan it is their distance
    /// from the margins that the potentials call for. Under [`Criterion::Each`](crate::Criterion) it
    /// is the largest relative error of a margin.
    pub residual: f64,
    /// The mass that is moved.
    pub mass: f64,
    /// What the source was multiplied by to make the totals agree.
    pub source_scale: f64,
    /// What the target was multiplied by to make the totals agree.
    pub target_scale: f64,
    /// After `Infeasible`: a row among those whose weight forbidden pairs keep from leaving.
    pub infeasible_row: Option<usize>,
    /// After `Infeasible`: a column among those that forbidden pairs keep from being filled.
    /// One of the two is set.
    pub infeasible_column: Option<usize>,
}

/// Each reader can be called after any step. The first after a step that was not certified takes
/// one pass over the cost, as [`Solver::certify`] does.
impl TransportSolver<'_> {
    /// The certified figures of the plan. Those of a shard are of the whole plan, and are NaN unless
    /// the shards have converged or been certified together.
    pub fn summary(&mut self) -> TransportSummary {
        if !self.layout.is_shard() {
            self.certify();
        }
        let is_known = self.run.progress.certified;
        let (figures, totals) =
            (if is_known { self.exact.figures } else { Figures::UNKNOWN }, self.posed.totals);
        let (infeasible_row, infeasible_column) = self.posed.orient(match self.culprit {
            Some(Culprit::Row(row)) => (Some(row), None),
            Some(Culprit::Column(column)) => (None, Some(column)),
            Some(Culprit::Elsewhere) | None => (None, None),
        });
        let scale =
            |total| if self.posed.model().is_balanced() { totals.scale(total) } else { 1.0 };
        TransportSummary {
            cost: figures.cost,
            objective: figures.objective,
            bound: figures.bound,
            residual: figures.judged_residual(),
            mass: figures.mass,
            source_scale: scale(totals.source),
            target_scale: scale(totals.target),
            infeasible_row,
            infeasible_column,
        }
    }

    /// Writes the potentials, with X_ij = exp((f_i + g_j − C_ij)/γ), or max(f_i + g_j − C_ij, 0)/γ
    /// under the squared norm. That of an empty bin is −∞. For a partial plan the largest g is 0.
    ///
    /// FPDGM, STM and PDASTM hand back a mean of such plans, and the potentials of their bound.
    pub fn potentials(&mut self, f: &mut [f64], g: &mut [f64]) -> Result<(), Error> {
        let (rows, columns) = self.shape();
        check_length("f", f.len(), rows)?;
        check_length("g", g.len(), columns)?;
        self.start_reading()?;
        let Self { posed, exact, .. } = &*self;
        let (log_mass, lift) = match posed.model() {
            _ if posed.barren => {
                f.fill(f64::NEG_INFINITY);
                g.fill(f64::NEG_INFINITY);
                return Ok(());
            }
            Model::Unbalanced(relax) => exact.margins.mass_and_lift(posed, posed.reg, relax),
            Model::Quadratic => (0.0, 0.0),
            _ => (log(posed.totals.mass), 0.0),
        };
        let (of_rows, of_columns) = posed.orient((&mut *f, &mut *g));
        let row_lift = posed.reg * log_mass - lift;
        posed.rows.scatter(of_rows, f64::NEG_INFINITY, |rank| {
            exact.row_potential(posed, rank) + row_lift
        });
        posed.columns.scatter(of_columns, f64::NEG_INFINITY, |rank| {
            exact.column_potential(posed, rank) + lift
        });
        if let Model::Partial(_) = posed.model() {
            let top = g.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            f.iter_mut().for_each(|f| *f += top);
            g.iter_mut().for_each(|g| *g -= top);
        }
        Ok(())
    }

    /// Writes as many rows of the plan as `out` has, from `first_row` on. It is fastest when
    /// `out` lies in memory as the cost does.
    pub fn plan(&mut self, first_row: usize, out: DenseMut<'_>) -> Result<(), Error> {
        self.write_plan(first_row, out, &mut |solver, rank, across, entries| {
            let (posed, is_gibbs) =
                (&solver.posed, solver.posed.model() != Model::Quadratic && !solver.has_mean());
            match posed.reader.dense().filter(|_| is_gibbs) {
                Some(matrix) => solver.exact.write_row(
                    posed,
                    matrix,
                    rank,
                    across.start,
                    solver.scratch.cost,
                    entries,
                ),
                None if FULL => solver.spread_row(rank, true, across, entries),
                None => {}
            }
        })
    }

    /// Writes some bins of a live row, from its runs.
    pub(super) fn spread_row(
        &mut self,
        rank: usize,
        mean: bool,
        across: Range<usize>,
        entries: &mut [f64],
    ) {
        let factor = self.plan_runs(rank, mean);
        entries.fill(0.0);
        self.for_each_entry(&mut |bin, entry| {
            if across.contains(&bin) {
                entries[bin - across.start] = factor * entry;
            }
        });
    }

    /// Checks `out`, and has `fill` write some bins of each live row.
    pub(super) fn write_plan(
        &mut self,
        first_row: usize,
        out: DenseMut<'_>,
        fill: &mut FillRow<'_, Self>,
    ) -> Result<(), Error> {
        let (end, columns) = (self.check_plan(first_row, &out)?, out.layout.columns);
        if first_row == end {
            return Ok(());
        }
        self.start_reading()?;
        let (bins, across) = self.posed.orient((first_row..end, 0..columns));
        let mut out = if self.posed.flipped { out.transposed() } else { out };
        let buffer = take(&mut self.scratch.entries);
        for (line, bin) in bins.enumerate() {
            out.write_row(line, buffer, |entries| match self.posed.rows.rank(bin) {
                Some(rank) => fill(self, rank, across.clone(), entries),
                None => entries.fill(0.0),
            });
        }
        self.scratch.entries = buffer;
        Ok(())
    }

    /// The row at which `out` ends, if it is a part of the plan.
    pub(super) fn check_plan(&self, first_row: usize, out: &DenseMut<'_>) -> Result<usize, Error> {
        let (rows, columns) = self.shape();
        check_length("out.columns", out.layout.columns, columns)?;
        let end = first_row.saturating_add(out.layout.rows);
        if end > rows {
            let error = Error::new(ErrorKind::Shape, "out.rows", "runs past the last row");
            return Err(error.comparing(end as f64, rows as f64));
        }
        Ok(end)
    }

    /// Writes the row, the column and the value of each entry of the plan that is above `least`,
    /// in no set order, for as long as there is room. Returns how many there are, so a call with
    /// no room counts them. An entry below 1e-20 of its row's largest may be left out.
    pub fn plan_entries(
        &mut self,
        least: f64,
        rows: &mut [usize],
        columns: &mut [usize],
        values: &mut [f64],
    ) -> Result<usize, Error> {
        check_not_negative("least", least)?;
        check_length("columns", columns.len(), rows.len())?;
        check_length("values", values.len(), rows.len())?;
        self.start_reading()?;
        let mut count = 0;
        for rank in 0..self.posed.rows.live() {
            let (factor, row) = (self.plan_runs(rank, true), self.posed.rows.bin(rank));
            self.for_each_entry(&mut |column, entry| {
                if factor * entry > least {
                    if count < values.len() {
                        (rows[count], columns[count]) = self.posed.orient((row, column));
                        values[count] = factor * entry;
                    }
                    count += 1;
                }
            });
        }
        Ok(count)
    }

    /// Measures the point if need be, and prepares for `plan_runs`. A shard measures its own rows,
    /// which takes no reduction.
    pub(super) fn start_reading(&mut self) -> Result<(), Error> {
        if !self.is_posed {
            return Err(not_started());
        }
        if !self.layout.is_shard() {
            self.certify();
        } else if !self.run.progress.certified {
            self.measure_rows();
        }
        self.scratch.runs.list_all(self.posed.slots());
        Ok(())
    }

    /// Leaves a live row of the plan in the scratch's runs, by slot, and returns the factor that
    /// brings it to the host's mass. It is a row of the `mean` plan if that is wanted and there is
    /// one, and otherwise of the potentials' plan.
    pub(super) fn plan_runs(&mut self, rank: usize, mean: bool) -> f64 {
        let (averaging, posed) =
            (self.averaging.as_ref().filter(|_| mean && self.has_mean()), &self.posed);
        if let Some(row) = averaging.map(|averaging| averaging.mean_row(posed, rank)) {
            let entry = |slot| posed.columns.rank(posed.bin_of(slot)).map_or(0.0, |rank| row[rank]);
            self.scratch.runs.set_values(posed.slots(), entry);
            return self.exact.figures.mass;
        }
        let weight =
            self.exact.weigh(posed, &mut self.scratch, rank).map_or(1.0, |row| row.0.weight);
        self.exact.margins.rows.values[rank] / weight * self.exact.figures.mass
    }

    /// Visits the bin and the value of each positive entry that `plan_runs` has left.
    #[inline(always)]
    pub(super) fn for_each_entry(&self, visit: &mut impl FnMut(usize, f64)) {
        for (first, run) in self.scratch.runs.kept_runs() {
            let entries = run.iter().zip(first..self.posed.slots()).filter(|entry| *entry.0 > 0.0);
            entries.for_each(|(&entry, slot)| visit(self.posed.bin_of(slot), entry));
        }
    }
}

/// Writes some bins of the live row of a rank.
pub(super) type FillRow<'b, S> = dyn FnMut(&mut S, usize, Range<usize>, &mut [f64]) + 'b;
