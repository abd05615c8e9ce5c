//! Many exact transport problems of any sizes, in one call.

use super::ExactTransport;
use crate::error::{Error, ErrorKind, check_length};
use crate::workspace::{check_block, too_large};
use crate::{Dense, Options, Rescale, Solver, Status};

/// Exact transport problems with dense costs, each solved on its own.
///
/// The sources, the targets and the costs each lie one after another, and a cost lies row after
/// row. If all problems agree in its size, one source, target or cost may stand for them all.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ExactTransportBatch<'a> {
    /// The number of sources of each problem.
    pub rows: &'a [usize],
    /// The number of targets of each problem.
    pub columns: &'a [usize],
    /// The row sums.
    pub sources: &'a [f64],
    /// The column sums.
    pub targets: &'a [f64],
    /// The cost matrices. An entry of +∞ forbids its pair.
    pub cells: &'a [f64],
    /// What to do about totals that differ.
    pub rescale: Rescale,
}

/// Room for the answers of a batch, one after another. All but the statuses may be left empty.
#[derive(Debug)]
#[non_exhaustive]
pub struct ExactBatchOutputs<'a, S = Status> {
    /// How each solve ended.
    pub statuses: &'a mut [S],
    /// ⟨C, X⟩ of each.
    pub costs: &'a mut [f64],
    /// The residual of each.
    pub residuals: &'a mut [f64],
    /// The source's potentials.
    pub f: &'a mut [f64],
    /// The target's potentials. Give both or neither.
    pub g: &'a mut [f64],
    /// The rows of the plans' entries. A problem of m by n has m + n places: its entries by row and
    /// then by column, and zeros after them.
    pub plan_rows: &'a mut [usize],
    /// Their columns.
    pub plan_columns: &'a mut [usize],
    /// Their values. Give all three or none.
    pub plan_values: &'a mut [f64],
}

/// How many problems, rows, columns and cells a run of problems has.
#[derive(Clone, Copy, Default)]
struct Extent {
    count: usize,
    rows: usize,
    columns: usize,
    cells: usize,
}

impl Extent {
    /// Counts that overflow stay at the largest, which no array is as long as.
    fn of(rows: &[usize], columns: &[usize]) -> Self {
        rows.iter().zip(columns).fold(Self::default(), |sum, (&rows, &columns)| Self {
            count: sum.count + 1,
            rows: sum.rows.saturating_add(rows),
            columns: sum.columns.saturating_add(columns),
            cells: sum.cells.saturating_add(rows.saturating_mul(columns)),
        })
    }

    fn places(&self) -> usize {
        self.rows.saturating_add(self.columns)
    }
}

impl<'a, S> ExactBatchOutputs<'a, S> {
    /// Room for the statuses alone.
    pub fn new(statuses: &'a mut [S]) -> Self {
        Self {
            statuses,
            costs: &mut [],
            residuals: &mut [],
            f: &mut [],
            g: &mut [],
            plan_rows: &mut [],
            plan_columns: &mut [],
            plan_values: &mut [],
        }
    }

    /// Takes off the room of the first problems.
    fn split_off(&mut self, first: Extent) -> Self {
        fn front<'a, T>(values: &mut &'a mut [T], count: usize) -> &'a mut [T] {
            values.split_off_mut(..count).unwrap_or_default()
        }
        Self {
            statuses: front(&mut self.statuses, first.count),
            costs: front(&mut self.costs, first.count),
            residuals: front(&mut self.residuals, first.count),
            f: front(&mut self.f, first.rows),
            g: front(&mut self.g, first.columns),
            plan_rows: front(&mut self.plan_rows, first.places()),
            plan_columns: front(&mut self.plan_columns, first.places()),
            plan_values: front(&mut self.plan_values, first.places()),
        }
    }

    fn check(&self, all: Extent) -> Result<(), Error> {
        let has_potentials = self.f.len() + self.g.len() > 0;
        let has_plans = self.plan_rows.len() + self.plan_columns.len() + self.plan_values.len() > 0;
        for (field, found, expected, is_wanted) in [
            ("statuses", self.statuses.len(), all.count, true),
            ("costs", self.costs.len(), all.count, !self.costs.is_empty()),
            ("residuals", self.residuals.len(), all.count, !self.residuals.is_empty()),
            ("f", self.f.len(), all.rows, has_potentials),
            ("g", self.g.len(), all.columns, has_potentials),
            ("plan_rows", self.plan_rows.len(), all.places(), has_plans),
            ("plan_columns", self.plan_columns.len(), all.places(), has_plans),
            ("plan_values", self.plan_values.len(), all.places(), has_plans),
        ] {
            check_length(field, found, if is_wanted { expected } else { 0 })?;
        }
        Ok(())
    }
}

impl<'a> ExactTransportBatch<'a> {
    /// The problems of these shapes and data.
    pub fn new(
        rows: &'a [usize],
        columns: &'a [usize],
        sources: &'a [f64],
        targets: &'a [f64],
        cells: &'a [f64],
    ) -> Self {
        Self { rows, columns, sources, targets, cells, rescale: Rescale::None }
    }

    /// This batch with one side of each problem scaled to the other's total.
    #[must_use]
    pub fn with_rescale(self, rescale: Rescale) -> Self {
        Self { rescale, ..self }
    }

    /// The bytes for so many threads: the workspace of the largest problem for each. Only the
    /// shapes are read.
    pub fn workspace_size(&self, options: &Options, threads: usize) -> Result<usize, Error> {
        self.check_shapes()?;
        let (mut rest, mut most) = (*self, 0);
        super::solver::check_options(options)?;
        for index in 0..self.rows.len() {
            let size = rest.take_problem()?.workspace_size(options);
            most = most.max(size.map_err(|error| error.at(index))?);
        }
        most.checked_mul(threads.max(1)).ok_or_else(too_large)
    }

    /// Checks every number of every problem, and then solves them all on this thread. An error's
    /// index is that of the problem, and its column is the position in that problem's array.
    pub fn solve<S: From<Status>>(
        &self,
        options: &Options,
        block: &mut [u8],
        outputs: ExactBatchOutputs<'_, S>,
    ) -> Result<(), Error> {
        self.check(options, 1, block, &outputs)?;
        self.solve_all(options, block, outputs)
    }

    /// As [`solve`](Self::solve), on all the threads of a pool and to the same bits.
    #[cfg(feature = "std")]
    pub fn solve_on<S: From<Status> + Send>(
        &self,
        pool: &crate::Pool,
        options: &Options,
        block: &mut [u8],
        outputs: ExactBatchOutputs<'_, S>,
    ) -> Result<(), Error> {
        self.check(options, pool.threads(), block, &outputs)?;
        pool.run(|| self.divide(options, pool.threads(), block, outputs))
    }

    /// Gives each half of the threads its share of the cells.
    #[cfg(feature = "std")]
    fn divide<S: From<Status> + Send>(
        mut self,
        options: &Options,
        threads: usize,
        block: &mut [u8],
        mut outputs: ExactBatchOutputs<'_, S>,
    ) -> Result<(), Error> {
        if threads == 1 {
            return self.solve_all(options, block, outputs);
        }
        let half = threads / 2;
        let mut share = (Extent::of(self.rows, self.columns).cells / threads * half) as f64;
        let fits = |&(&rows, &columns): &(&usize, &usize)| {
            let cells = rows as f64 * columns as f64;
            share -= cells;
            share + 0.5 * cells >= 0.0
        };
        let first = self.split_off(self.rows.iter().zip(self.columns).take_while(fits).count());
        let room = outputs.split_off(Extent::of(first.rows, first.columns));
        let (front, back) = block.split_at_mut(block.len() / threads * half);
        let (first, second) = rayon_core::join(
            || first.divide(options, half, front, room),
            || self.divide(options, threads - half, back, outputs),
        );
        first.and(second)
    }

    fn solve_all<S: From<Status>>(
        mut self,
        options: &Options,
        block: &mut [u8],
        mut outputs: ExactBatchOutputs<'_, S>,
    ) -> Result<(), Error> {
        while !self.rows.is_empty() {
            let out = outputs.split_off(Extent::of(&self.rows[..1], self.columns));
            let mut solver = self.take_problem()?.init(options, block)?;
            out.statuses[0] = solver.solve().into();
            let summary = solver.summary();
            out.costs.fill(summary.cost);
            out.residuals.fill(summary.residual);
            if !out.f.is_empty() {
                solver.potentials(out.f, out.g)?;
            }
            if !out.plan_values.is_empty() {
                out.plan_rows.fill(0);
                out.plan_columns.fill(0);
                out.plan_values.fill(0.0);
                solver.plan_entries(0.0, out.plan_rows, out.plan_columns, out.plan_values)?;
            }
        }
        Ok(())
    }

    /// Takes off the first `count` problems. An array that is no longer than the first problem's
    /// is shared, or else belongs to the last.
    fn split_off(&mut self, count: usize) -> Self {
        let (rows, columns) = (&self.rows[..count], &self.columns[..count]);
        let (one, all) = (Extent::of(&rows[..count.min(1)], columns), Extent::of(rows, columns));
        let front = |values: &mut &'a [f64], one: usize, all: usize| match values.len() == one {
            true => *values,
            false => values.split_off(..all).unwrap_or_default(),
        };
        (self.rows, self.columns) = (&self.rows[count..], &self.columns[count..]);
        Self {
            rows,
            columns,
            sources: front(&mut self.sources, one.rows, all.rows),
            targets: front(&mut self.targets, one.columns, all.columns),
            cells: front(&mut self.cells, one.cells, all.cells),
            rescale: self.rescale,
        }
    }

    fn take_problem(&mut self) -> Result<ExactTransport<'a>, Error> {
        let Self { rows, columns, sources, targets, cells, rescale } = self.split_off(1);
        let cost = Dense::row_major(cells, rows[0], columns[0])?;
        Ok(ExactTransport::new(sources, targets, cost).with_rescale(rescale))
    }

    fn check_shapes(&self) -> Result<(), Error> {
        check_length("columns", self.columns.len(), self.rows.len())?;
        for (field, lengths) in [("rows", self.rows), ("columns", self.columns)] {
            if let Some(index) = lengths.iter().position(|&length| length == 0) {
                return Err(Error::new(ErrorKind::Shape, field, "must be positive").at(index));
            }
        }
        let agree = |lengths: &[usize]| lengths.iter().all(|&length| length == lengths[0]);
        let (same_rows, same_columns) = (agree(self.rows), agree(self.columns));
        let all = Extent::of(self.rows, self.columns);
        let one = Extent::of(&self.rows[..all.count.min(1)], self.columns);
        for (field, found, one, all, may_share) in [
            ("sources", self.sources.len(), one.rows, all.rows, same_rows),
            ("targets", self.targets.len(), one.columns, all.columns, same_columns),
            ("cells", self.cells.len(), one.cells, all.cells, same_rows && same_columns),
        ] {
            if !(may_share && (found == one || self.rows.is_empty())) {
                check_length(field, found, all)?;
            }
        }
        Ok(())
    }

    fn check<S>(
        &self,
        options: &Options,
        threads: usize,
        block: &[u8],
        outputs: &ExactBatchOutputs<'_, S>,
    ) -> Result<(), Error> {
        check_block(block.len(), self.workspace_size(options, threads)?)?;
        outputs.check(Extent::of(self.rows, self.columns))?;
        let (cpu, mut rest) = (options.backend.cpu()?, *self);
        for (index, columns) in self.columns.iter().enumerate() {
            rest.take_problem()?.regularised().check(cpu).map_err(|error| {
                let place = |row| error.column.map_or(row, |column| row * columns + column);
                Error { index: Some(index), column: error.index.map(place), ..error }
            })?;
        }
        Ok(())
    }
}
