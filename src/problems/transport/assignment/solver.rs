//! The solver that the host drives, and its outputs.

use super::certificate::{Figures, is_crowded};
use super::description::Assignment;
use super::layout::Layout;
use super::matching::FREE;
use super::method::{Method, Stage, Start};
use crate::error::{Error, check_length};
use crate::solver::{Machine, Run};
use crate::workspace::{Arena, check_block};
use crate::{Cost, Options, Progress, Solver, Status};

/// A step goes on until it has read about this many entries.
const STEP: u64 = 1 << 18;

/// How an [`Assignment`] stands.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct AssignmentSummary {
    /// The number of pairs so far.
    pub pairs: usize,
    /// After `Infeasible`: a row of some set of rows that have too few columns between them.
    pub infeasible_row: Option<usize>,
    /// After `Infeasible`: a column of such a set of columns. One of the two is set.
    pub infeasible_column: Option<usize>,
}

impl<'a> Assignment<'a> {
    /// The bytes that [`init`](Self::init) needs. They depend on a dense cost's strides too. No
    /// array is read.
    pub fn workspace_size(&self, options: &Options) -> Result<usize, Error> {
        AssignmentSolver::size(&Layout::new(&self.cost, options)?)
    }

    /// Checks every number and starts a solver in `block`. It goes on reading the cost.
    pub fn init(
        &self,
        options: &Options,
        block: &'a mut [u8],
    ) -> Result<AssignmentSolver<'a>, Error> {
        let layout = Layout::new(&self.cost, options)?;
        check_block(block.len(), AssignmentSolver::size(&layout)?)?;
        let checks_late = self.overwrite_block && matches!(self.cost, Cost::Dense(_));
        if !checks_late {
            self.check(layout.cpu)?;
        }
        let mut solver = AssignmentSolver::new(self, &layout, options, &mut Arena::within(block));
        if checks_late && !solver.open_checking() {
            self.check(layout.cpu)?;
        }
        Ok(solver)
    }
}

/// A running solve of an [`Assignment`]. It goes on to the optimum whatever the tolerance. A step
/// reads the cost at most three times, beyond 2¹⁸ entries.
pub struct AssignmentSolver<'a> {
    run: Run,
    layout: Layout,
    method: Method<'a>,
    /// The rows' potentials, as last certified.
    f: &'a mut [f64],
}

impl<'a> AssignmentSolver<'a> {
    /// The row and the column of each pair so far, by rising row.
    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize)> {
        let matching = &self.method.matching;
        let (partners, _) = self.layout.orient((&*matching.column_of, &*matching.row_of));
        let pairs = partners.iter().enumerate().filter(|pair| *pair.1 != FREE);
        pairs.map(|(row, &column)| (row, column as usize))
    }

    /// The number of pairs, and what makes the problem infeasible.
    pub fn summary(&self) -> AssignmentSummary {
        let blocked = match (self.run.progress.status, self.method.stage) {
            (Status::Infeasible, Stage::Blocked(row)) => Some(row),
            _ => None,
        };
        let (infeasible_row, infeasible_column) = self.layout.orient((blocked, None));
        let pairs = self.method.matching.rows() - self.method.matching.free;
        AssignmentSummary { pairs, infeasible_row, infeasible_column }
    }

    /// Writes potentials with fᵢ + gⱼ ≤ Cᵢⱼ, of which those of a longer side are at most zero. Their
    /// sum is the bound. When maximising, both inequalities turn round.
    pub fn potentials(&mut self, f: &mut [f64], g: &mut [f64]) -> Result<(), Error> {
        let (rows, columns) = (self.method.matching.rows(), self.method.matching.columns());
        let lengths = self.layout.orient((rows, columns));
        check_length("f", f.len(), lengths.0)?;
        check_length("g", g.len(), lengths.1)?;
        self.certify();
        let (matching, sign) = (&self.method.matching, self.method.list.rows.sign);
        let ((f, g), shift) =
            (self.layout.orient((f, g)), if rows < columns { matching.ceiling() } else { 0.0 });
        f.iter_mut().zip(&*self.f).for_each(|(out, f)| *out = sign * (f + shift));
        g.iter_mut().zip(matching.g()).for_each(|(out, g)| *out = sign * (g - shift));
        Ok(())
    }

    /// Takes a new cost of the same kind and shape, and starts from the present potentials. It is
    /// read fastest if it lies in memory as the first did.
    pub fn update(&mut self, problem: &Assignment<'a>) -> Result<(), Error> {
        let (old, cost) = (&self.layout, &problem.cost);
        let lengths = old.orient((old.outline.rows, old.outline.columns));
        check_length("cost.rows", cost.rows(), lengths.0)?;
        check_length("cost.columns", cost.columns(), lengths.1)?;
        Layout::of(cost, old.cpu)?.outline.check_within(&old.outline)?;
        problem.check(old.cpu)?;
        let is_warm = self.method.stage == Stage::Matched
            && self.method.matching.g().iter().all(|g| g.is_finite());
        self.start(problem, if is_warm { Start::Warm } else { Start::Cold });
        Ok(())
    }

    /// The number of pairs in a full matching.
    #[cfg(feature = "capi")]
    pub(crate) fn places(&self) -> usize {
        self.method.matching.rows()
    }

    /// Writes the pairs, and `usize::MAX` in the places that are left over.
    pub(crate) fn write_pairs(&self, rows: &mut [usize], columns: &mut [usize]) {
        let pairs = self.pairs().chain(core::iter::repeat((usize::MAX, usize::MAX)));
        rows.iter_mut().zip(columns).zip(pairs).for_each(|(to, pair)| (*to.0, *to.1) = pair);
    }

    pub(super) fn size(layout: &Layout) -> Result<usize, Error> {
        Arena::measure(|arena| Self::carve(arena, layout, &Options::default()))
    }

    fn carve(arena: &mut Arena<'a>, layout: &Layout, options: &Options) -> Self {
        let (method, f) = (Method::carve(arena, layout), arena.take(layout.outline.rows));
        Self { run: Run::new(options), layout: *layout, method, f }
    }

    /// A solver of a problem that is checked apart from this.
    pub(super) fn new(
        problem: &Assignment<'a>,
        layout: &Layout,
        options: &Options,
        arena: &mut Arena<'a>,
    ) -> Self {
        let mut solver = Self::carve(arena, layout, options);
        solver.start(problem, Start::Cold);
        solver
    }

    /// Takes the first stage, and returns false if the dense cost that it read may be invalid.
    fn open_checking(&mut self) -> bool {
        self.method.advance();
        self.method.list.sum > f64::NEG_INFINITY
    }

    fn start(&mut self, problem: &Assignment<'a>, start: Start) {
        let cost = if self.layout.is_turned { problem.cost.transposed() } else { problem.cost };
        self.method.list.start(cost, if problem.maximize { -1.0 } else { 1.0 });
        self.method.begin(start);
        self.run.progress = Progress::START;
    }

    fn figures(&mut self) -> Figures {
        let Method { list, matching, .. } = &mut self.method;
        // Certifying must not alter the course of the solve, which follows the work.
        let work = list.rows.work;
        let figures = Figures::of(list, matching, self.f);
        list.rows.work = work;
        let (progress, sign) = (&mut self.run.progress, list.rows.sign);
        (progress.objective, progress.gap) = (0.0 + sign * figures.cost, sign * figures.gap);
        progress.bound = progress.objective - progress.gap;
        progress.gap_threshold = self.run.tolerance * figures.size + 16.0 * figures.rounding;
        progress.residual = matching.free as f64 / matching.rows().max(1) as f64;
        progress.certified = true;
        figures
    }

    /// The status at the end of the method. An end without a sharp proof is tried again by paths alone.
    fn conclude(&mut self) -> Status {
        let figures = self.figures();
        let Method { list, matching, paths, room, stage, start, .. } = &mut self.method;
        if let Stage::Blocked(row) = *stage {
            if is_crowded(list, matching, (row, paths.reached()), room.as_flattened_mut()) {
                return Status::Infeasible;
            }
        } else if figures.is_sharp() || *start == Start::Plain {
            return if self.run.is_converged() { Status::Converged } else { Status::Stalled };
        }
        if *start == Start::Plain {
            return Status::Stalled;
        }
        self.method.begin(Start::Plain);
        self.estimate()
    }

    /// Between the ends, only the share of free rows is known.
    fn estimate(&mut self) -> Status {
        let (Progress { steps, evaluations, .. }, matching) =
            (self.run.progress, &self.method.matching);
        let residual = matching.free as f64 / matching.rows().max(1) as f64;
        self.run.progress = Progress { steps, evaluations, residual, ..Progress::START };
        Status::Running
    }
}

impl Machine for AssignmentSolver<'_> {
    fn run(&self) -> &Run {
        &self.run
    }

    fn run_mut(&mut self) -> &mut Run {
        &mut self.run
    }

    fn work(&mut self) -> Status {
        let has_ended = |stage| matches!(stage, Stage::Matched | Stage::Blocked(_));
        let method = &mut self.method;
        let end = method.list.rows.work + STEP;
        while !has_ended(method.stage) && method.list.rows.work < end {
            method.advance();
        }
        self.run.progress.steps += 1;
        self.run.progress.evaluations =
            (method.list.rows.work as f64 / method.list.pass().max(1.0)) as u64;
        if has_ended(method.stage) { self.conclude() } else { self.estimate() }
    }

    fn measure(&mut self) -> bool {
        self.figures();
        true
    }
}
