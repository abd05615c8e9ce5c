//! Many assignments of any sizes, in one call.

use super::description::Assignment;
use super::layout::Layout;
use super::solver::AssignmentSolver;
use crate::error::{Error, check_length};
use crate::workspace::{Arena, check_block, too_large};
use crate::{Options, Solver, Status};
use core::ops::Range;

/// Assignments that are each solved on their own.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct AssignmentBatch<'a> {
    /// They may differ in size and in kind.
    pub problems: &'a [Assignment<'a>],
}

/// Room for the answers of an [`AssignmentBatch`], one problem after another.
#[derive(Debug)]
#[non_exhaustive]
pub struct AssignmentOutputs<'a, S = Status> {
    /// How each solve ended.
    pub statuses: &'a mut [S],
    /// The total of each.
    pub costs: &'a mut [f64],
    /// The rows of the pairs, rising. A problem has as many places as its shorter side is long, and
    /// those that it leaves unmatched get `usize::MAX`.
    pub rows: &'a mut [usize],
    /// The columns of the same pairs.
    pub columns: &'a mut [usize],
}

impl<'a, S> AssignmentOutputs<'a, S> {
    /// Room for all the answers.
    pub fn new(
        statuses: &'a mut [S],
        costs: &'a mut [f64],
        rows: &'a mut [usize],
        columns: &'a mut [usize],
    ) -> Self {
        Self { statuses, costs, rows, columns }
    }

    /// Takes off the room of the first `count` problems, which have so many `pairs`.
    fn split_off(&mut self, count: usize, pairs: usize) -> Self {
        Self {
            statuses: self.statuses.split_off_mut(..count).unwrap_or_default(),
            costs: self.costs.split_off_mut(..count).unwrap_or_default(),
            rows: self.rows.split_off_mut(..pairs).unwrap_or_default(),
            columns: self.columns.split_off_mut(..pairs).unwrap_or_default(),
        }
    }
}

impl<'a> AssignmentBatch<'a> {
    /// A batch of these problems.
    pub fn new(problems: &'a [Assignment<'a>]) -> Self {
        Self { problems }
    }

    /// The bytes for so many threads: the largest workspace for each.
    pub fn workspace_size(&self, options: &Options, threads: usize) -> Result<usize, Error> {
        self.with(|problems| problems.workspace_size(options, threads))
    }

    /// Checks every number of every problem, and then solves them all on this thread. A refusal has
    /// the problem's place as its index, and the position within the problem as its column.
    pub fn solve<S: From<Status>>(
        &self,
        options: &Options,
        block: &mut [u8],
        outputs: AssignmentOutputs<'_, S>,
    ) -> Result<(), Error> {
        self.with(|problems| problems.solve(options, block, outputs))
    }

    /// As [`solve`](Self::solve), on all the threads of a pool and to the same bits.
    #[cfg(feature = "std")]
    pub fn solve_on<S: From<Status> + Send>(
        &self,
        pool: &crate::Pool,
        options: &Options,
        block: &mut [u8],
        outputs: AssignmentOutputs<'_, S>,
    ) -> Result<(), Error> {
        self.with(|problems| problems.solve_on(pool, options, block, outputs))
    }

    fn with<R>(&self, work: impl FnOnce(Problems<'_, 'a>) -> R) -> R {
        work(Problems { count: self.problems.len(), get: &|index| Ok(self.problems[index]) })
    }
}

/// A batch whose problems are made as they are needed, as they are from the structs of C.
#[derive(Clone, Copy)]
pub(crate) struct Problems<'p, 'a> {
    pub(crate) count: usize,
    pub(crate) get: &'p (dyn Fn(usize) -> Result<Assignment<'a>, Error> + Sync),
}

impl Problems<'_, '_> {
    pub(crate) fn workspace_size(&self, options: &Options, threads: usize) -> Result<usize, Error> {
        let (cpu, mut largest, mut measured) = (Layout::check_options(options)?, 0, None);
        for index in 0..self.count {
            let name = |error| within(error, index, 0);
            let layout = (self.get)(index)
                .and_then(|problem| Layout::of(&problem.cost, cpu))
                .map_err(name)?;
            if !measured.is_some_and(|measured| layout.fits_in(&measured)) {
                let size = AssignmentSolver::size(&layout).map_err(name)?;
                if size > largest {
                    (largest, measured) = (size, Some(layout));
                }
            }
        }
        largest.checked_mul(threads.max(1)).ok_or_else(too_large)
    }

    pub(crate) fn solve<S: From<Status>>(
        &self,
        options: &Options,
        block: &mut [u8],
        outputs: AssignmentOutputs<'_, S>,
    ) -> Result<(), Error> {
        self.check(options, 1, block, &outputs)?;
        self.solve_some(options, 0..self.count, block, outputs)
    }

    #[cfg(feature = "std")]
    pub(crate) fn solve_on<S: From<Status> + Send>(
        &self,
        pool: &crate::Pool,
        options: &Options,
        block: &mut [u8],
        outputs: AssignmentOutputs<'_, S>,
    ) -> Result<(), Error> {
        self.check(options, pool.threads(), block, &outputs)?;
        pool.run(|| self.divide(options, pool.threads(), 0..self.count, block, outputs))
    }

    /// Shares out the problems so that each thread gets about as many entries.
    #[cfg(feature = "std")]
    fn divide<S: From<Status> + Send>(
        &self,
        options: &Options,
        threads: usize,
        some: Range<usize>,
        block: &mut [u8],
        mut outputs: AssignmentOutputs<'_, S>,
    ) -> Result<(), Error> {
        if threads == 1 {
            return self.solve_some(options, some, block, outputs);
        }
        let entries = |index| {
            let cost = (self.get)(index).map(|problem| problem.cost);
            cost.map_or(0.0, |cost| cost.rows() as f64 * cost.columns() as f64)
        };
        let (half, mut middle, mut pairs) = (threads / 2, some.start, 0);
        let mut share = some.clone().map(entries).sum::<f64>() * half as f64 / threads as f64;
        while middle < some.end && share > entries(middle) / 2.0 {
            share -= entries(middle);
            (pairs, middle) = (pairs + places(&(self.get)(middle)?), middle + 1);
        }
        let (front, back) = block.split_at_mut(block.len() / threads * half);
        let first = outputs.split_off(middle - some.start, pairs);
        let (first, second) = rayon_core::join(
            || self.divide(options, half, some.start..middle, front, first),
            || self.divide(options, threads - half, middle..some.end, back, outputs),
        );
        first.and(second)
    }

    fn solve_some<S: From<Status>>(
        &self,
        options: &Options,
        some: Range<usize>,
        block: &mut [u8],
        mut outputs: AssignmentOutputs<'_, S>,
    ) -> Result<(), Error> {
        for index in some {
            let problem = (self.get)(index)?;
            let (layout, out) =
                (Layout::new(&problem.cost, options)?, outputs.split_off(1, places(&problem)));
            let mut solver =
                AssignmentSolver::new(&problem, &layout, options, &mut Arena::within(block));
            out.statuses[0] = solver.solve().into();
            solver.certify();
            out.costs[0] = solver.progress().objective;
            solver.write_pairs(out.rows, out.columns);
        }
        Ok(())
    }

    fn check<S>(
        &self,
        options: &Options,
        threads: usize,
        block: &[u8],
        outputs: &AssignmentOutputs<'_, S>,
    ) -> Result<(), Error> {
        check_block(block.len(), self.workspace_size(options, threads)?)?;
        check_length("statuses", outputs.statuses.len(), self.count)?;
        check_length("costs", outputs.costs.len(), self.count)?;
        let (cpu, mut pairs) = (options.backend.cpu()?, 0_usize);
        for index in 0..self.count {
            let problem = (self.get)(index)?;
            problem.check(cpu).map_err(|error| within(error, index, problem.cost.columns()))?;
            pairs = pairs.saturating_add(places(&problem));
        }
        check_length("rows", outputs.rows.len(), pairs)?;
        check_length("columns", outputs.columns.len(), pairs)
    }
}

fn places(problem: &Assignment<'_>) -> usize {
    problem.cost.rows().min(problem.cost.columns())
}

/// Puts the problem's place in front of an error's position. A cost's cells count row after row.
fn within(error: Error, problem: usize, columns: usize) -> Error {
    let column = match (error.field, error.index, error.column) {
        ("cost", Some(row), Some(column)) => {
            Some(row.saturating_mul(columns).saturating_add(column))
        }
        _ => error.index,
    };
    Error { index: Some(problem), column, ..error }
}
