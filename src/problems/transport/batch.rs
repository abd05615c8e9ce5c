//! Many small transport problems of one shape, in one call.

use super::regularised::{Layout, Transport, TransportSolver};
use crate::error::{Error, ErrorKind, check_length};
use crate::workspace::{Arena, check_block, too_large};
use crate::{Cost, Dense, DenseMut, Matrix, Options, Points, Solver, Status};
use core::ops::Range;

/// `count` problems of `rows` × `columns`, each solved on its own from a cold start.
///
/// The source, the target and the cost of `problems` are each either of that shape, and shared by
/// all, or `count` of them one after another. Only the rows of a dense cost or of points can be
/// stacked so.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct TransportBatch<'a> {
    /// The data, and the model and γ of all. Its `warm` is refused.
    pub problems: Transport<'a>,
    /// The number of problems.
    pub count: usize,
    /// The sources of each.
    pub rows: usize,
    /// The targets of each.
    pub columns: usize,
}

/// Room for the answers of a batch, one after another. All but the statuses may be left empty.
#[derive(Debug)]
#[non_exhaustive]
pub struct BatchOutputs<'a, S = Status> {
    /// How each solve ended.
    pub statuses: &'a mut [S],
    /// The objective of each.
    pub objectives: &'a mut [f64],
    /// ⟨C, X⟩ of each.
    pub costs: &'a mut [f64],
    /// The residual of each.
    pub residuals: &'a mut [f64],
    /// The source's potentials.
    pub f: &'a mut [f64],
    /// The target's potentials.
    pub g: &'a mut [f64],
    /// The plans, each row after row.
    pub plans: &'a mut [f64],
}

impl<'a, S> BatchOutputs<'a, S> {
    /// Room for the statuses alone.
    pub fn new(statuses: &'a mut [S]) -> Self {
        Self {
            statuses,
            objectives: &mut [],
            costs: &mut [],
            residuals: &mut [],
            f: &mut [],
            g: &mut [],
            plans: &mut [],
        }
    }

    /// Takes off the room of the first `count` problems.
    fn split_off(&mut self, count: usize) -> Self {
        let all = self.statuses.len().max(1);
        let front = |values: &mut &'a mut [f64]| {
            values.split_off_mut(..values.len() / all * count).unwrap_or_default()
        };
        Self {
            statuses: self.statuses.split_off_mut(..count).unwrap_or_default(),
            objectives: front(&mut self.objectives),
            costs: front(&mut self.costs),
            residuals: front(&mut self.residuals),
            f: front(&mut self.f),
            g: front(&mut self.g),
            plans: front(&mut self.plans),
        }
    }
}

impl<'a> TransportBatch<'a> {
    /// A batch of `count` problems of this shape.
    pub fn new(problems: Transport<'a>, count: usize, rows: usize, columns: usize) -> Self {
        Self { problems, count, rows, columns }
    }

    /// The bytes for so many threads: the workspace of one problem for each.
    pub fn workspace_size(&self, options: &Options, threads: usize) -> Result<usize, Error> {
        self.layout(options)?.size()?.checked_mul(threads.max(1)).ok_or_else(too_large)
    }

    /// Checks every number of every problem, and then solves them all on this thread.
    pub fn solve<S: From<Status>>(
        &self,
        options: &Options,
        block: &mut [u8],
        outputs: BatchOutputs<'_, S>,
    ) -> Result<(), Error> {
        let layout = self.check(options, 1, block, &outputs)?;
        self.solve_some(&layout, 0..self.count, block, outputs)
    }

    /// As [`solve`](Self::solve), on all the threads of a pool and to the same bits.
    #[cfg(feature = "std")]
    pub fn solve_on<S: From<Status> + Send>(
        &self,
        pool: &crate::Pool,
        options: &Options,
        block: &mut [u8],
        outputs: BatchOutputs<'_, S>,
    ) -> Result<(), Error> {
        let layout = self.check(options, pool.threads(), block, &outputs)?;
        pool.run(|| self.divide(&layout, pool.threads(), 0..self.count, block, outputs))
    }

    #[cfg(feature = "std")]
    fn divide<S: From<Status> + Send>(
        &self,
        layout: &Layout,
        threads: usize,
        some: Range<usize>,
        block: &mut [u8],
        mut outputs: BatchOutputs<'_, S>,
    ) -> Result<(), Error> {
        if threads == 1 {
            return self.solve_some(layout, some, block, outputs);
        }
        let (half, count) =
            (threads / 2, (some.len() as u128 * (threads / 2) as u128 / threads as u128) as usize);
        let ((front, back), first, middle) = (
            block.split_at_mut(block.len() / threads * half),
            outputs.split_off(count),
            some.start + count,
        );
        let (first, second) = rayon_core::join(
            || self.divide(layout, half, some.start..middle, front, first),
            || self.divide(layout, threads - half, middle..some.end, back, outputs),
        );
        first.and(second)
    }

    fn solve_some<S: From<Status>>(
        &self,
        layout: &Layout,
        some: Range<usize>,
        block: &mut [u8],
        mut outputs: BatchOutputs<'_, S>,
    ) -> Result<(), Error> {
        for index in some {
            let (problem, out) = (self.problem(index), outputs.split_off(1));
            let mut solver = TransportSolver::checked(
                &problem,
                layout,
                problem.check(layout.cpu)?,
                &mut Arena::over(block, 0)?,
            )?;
            out.statuses[0] = solver.solve().into();
            let summary = solver.summary();
            for (room, figure) in [
                (out.objectives, summary.objective),
                (out.costs, summary.cost),
                (out.residuals, summary.residual),
            ] {
                room.fill(figure);
            }
            if !out.f.is_empty() {
                solver.potentials(out.f, out.g)?;
            }
            if !out.plans.is_empty() {
                solver.plan(0, DenseMut::row_major(out.plans, self.rows, self.columns)?)?;
            }
        }
        Ok(())
    }

    /// One problem. A part that is neither shared nor stacked is left whole, and refused later.
    fn problem(&self, index: usize) -> Transport<'a> {
        let part = |all: usize, one: usize| {
            if one.checked_mul(self.count) == Some(all) && all > 0 {
                index * one..(index + 1) * one
            } else {
                0..all
            }
        };
        let rows = |matrix: Dense<'a>, one| match part(matrix.rows(), one) {
            some if some.len() == matrix.rows() || matrix.columns() == 0 => matrix,
            some => matrix.transposed().column_range(some.start, some.len()).transposed(),
        };
        let Transport { source, target, cost, .. } = self.problems;
        let cost = match cost {
            Cost::Dense(matrix) => rows(matrix, self.rows).into(),
            Cost::Seed(Matrix::Dense(matrix)) => Cost::Seed(rows(matrix, self.rows).into()),
            Cost::Points(points) => {
                Points { x: rows(points.x, self.rows), y: rows(points.y, self.columns), ..points }
                    .into()
            }
            shared => shared,
        };
        Transport {
            source: &source[part(source.len(), self.rows)],
            target: &target[part(target.len(), self.columns)],
            cost,
            ..self.problems
        }
    }

    fn layout(&self, options: &Options) -> Result<Layout, Error> {
        options.check()?;
        if self.problems.warm.is_some() {
            return Err(Error::new(ErrorKind::Unsupported, "warm", "cannot be given to a batch"));
        }
        let first = self.problem(0);
        check_length("cost.rows", first.cost.rows(), self.rows)?;
        check_length("cost.columns", first.cost.columns(), self.columns)?;
        first.layout(options)
    }

    fn check<S>(
        &self,
        options: &Options,
        threads: usize,
        block: &[u8],
        outputs: &BatchOutputs<'_, S>,
    ) -> Result<Layout, Error> {
        let (layout, count) = (self.layout(options)?, self.count);
        check_block(block.len(), self.workspace_size(options, threads)?)?;
        check_length("statuses", outputs.statuses.len(), count)?;
        let BatchOutputs { objectives, costs, residuals, f, g, plans, .. } = outputs;
        let wants_potentials = !(f.is_empty() && g.is_empty());
        for (field, room, each, is_wanted) in [
            ("objectives", objectives, 1, false),
            ("costs", costs, 1, false),
            ("residuals", residuals, 1, false),
            ("f", f, self.rows, wants_potentials),
            ("g", g, self.columns, wants_potentials),
            ("plans", plans, self.rows.saturating_mul(self.columns), false),
        ] {
            if is_wanted || !room.is_empty() {
                check_length(field, room.len(), each.saturating_mul(count))?;
            }
        }
        for index in 0..count {
            // An error counts its position within the problem, which goes in front.
            let name = |error: Error| match error.field {
                "source" | "target" | "mass" => {
                    Error { index: Some(index), column: error.index, ..error }
                }
                "y" => Error { index: error.index.map(|row| index * self.columns + row), ..error },
                _ => Error { index: error.index.map(|row| index * self.rows + row), ..error },
            };
            self.problem(index).check(layout.cpu).map_err(name)?;
        }
        Ok(layout)
    }
}
