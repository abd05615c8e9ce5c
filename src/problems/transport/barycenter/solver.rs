//! The solver: takes new data, steps and hands back the answer.

use super::description::{Barycenter, Checked};
use super::dual::BarycenterDual;
use super::feasibility::{Witness, best_case, is_infeasible};
use super::layout::Layout;
use super::setup::Setup;
use super::sums::MemberSums;
use crate::error::{Error, ErrorKind, check_length};
use crate::problems::transport::entropic::{Dual, Engine, Outcome};
use crate::problems::transport::problem::ordering::Ordering;
use crate::problems::transport::regularised::HEAD;
use crate::shard::{ReduceBuffer, not_started};
use crate::solver::{Machine, Run};
use crate::workspace::Arena;
use crate::{Cost, Method, Options, Request, Solver, Status};

/// What is known of the barycenter handed back, beside its [`Progress`](crate::Progress).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct BarycenterSummary {
    /// Σ wₖ⟨C, Xₖ⟩ over the plans Xₖ, for weights that sum to 1.
    pub cost: f64,
    /// The total of the barycenter.
    pub mass: f64,
    /// Of the factors that brought the measures to that total, the one furthest from 1.
    pub scale: f64,
    /// After `Infeasible`: a measure with a bin that reaches no point which the others all reach.
    pub infeasible_measure: Option<usize>,
    /// That bin.
    pub infeasible_row: Option<usize>,
    /// After `Infeasible` with no such bin: the point on which the plans differ most.
    pub infeasible_column: Option<usize>,
}

/// What the next step, or the open reduction, is for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Task {
    /// A shard's stages after new data: to learn whether all can go on, each measure's weight and
    /// total, the columns that all reach, their order, and the first potentials.
    Handshake,
    Totals,
    Support,
    Order,
    Guess,
    /// Nothing, until there are data that can be accepted.
    Refused,
    Iterate,
    /// To prove from the `best` case that there is no barycenter, and `otherwise` to go on so.
    Probe {
        best: f64,
        otherwise: Status,
    },
    /// To measure the point, and go back to this status.
    Certify {
        status: Status,
    },
}

impl Task {
    /// Whether there are potentials.
    pub(super) fn has_started(self) -> bool {
        matches!(self, Self::Iterate | Self::Probe { .. } | Self::Certify { .. })
    }
}

/// A barycenter solve in progress. Drive it through [`Solver`].
///
/// Each reader can be called after any step. The first after a step that was not certified takes
/// one pass over the cost for each measure, as [`Solver::certify`] does. Shards can only take that
/// pass together, so certify them first: until then the barycenter and its cost read as NaN.
pub struct BarycenterSolver<'a> {
    pub(super) run: Run,
    pub(super) cost: Cost<'a>,
    pub(super) engine: Engine,
    pub(super) dual: BarycenterDual<'a>,
    pub(super) ordering: Option<Ordering<'a>>,
    pub(super) setup: Setup<'a>,
    pub(super) exchange: ReduceBuffer<'a>,
    pub(super) task: Task,
    /// In the setup, this counts the members that reach each column.
    pub(super) x: &'a mut [f64],
    pub(super) witness: Option<Witness>,
    /// Whether the next step looks for a proof that there is no barycenter.
    pub(super) suspects_infeasible: bool,
}

impl<'a> Barycenter<'a> {
    /// The bytes that [`init`](Self::init) needs. No array is read.
    pub fn workspace_size(&self, options: &Options) -> Result<usize, Error> {
        self.layout(options)?.size()
    }

    /// Checks every number and starts a solver in `block`, which may have any alignment and
    /// contents. A refusal leaves the block untouched. A shard refuses bad numbers in its first
    /// reply instead, so that all shards end together.
    pub fn init(
        &self,
        options: &Options,
        block: &'a mut [u8],
    ) -> Result<BarycenterSolver<'a>, Error> {
        BarycenterSolver::new(self, options, block)
    }

    fn layout(&self, options: &Options) -> Result<Layout, Error> {
        let place = (self.first_measure, self.total_measures);
        let layout = Layout::new(self.measures.rows(), place, self.cost.outline(), options)?;
        layout.fit(self.max_workspace)
    }
}

impl Layout {
    /// With as much of each kernel as `limit` allows.
    pub(crate) fn fit(self, limit: Option<usize>) -> Result<Self, Error> {
        self.within(limit, Self::size)
    }

    pub(crate) fn size(&self) -> Result<usize, Error> {
        const { assert!(size_of::<BarycenterSolver<'_>>() + 128 <= HEAD) };
        Arena::measure(|arena| BarycenterSolver::carve(arena, self))
    }
}

impl<'a> BarycenterSolver<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, layout: &Layout) -> Self {
        let (measures, columns) = (layout.measures, layout.outline.columns);
        Self {
            run: Run::new(&layout.options),
            cost: Cost::NONE,
            engine: Engine::new(layout.options.method == Method::Auto),
            dual: BarycenterDual::carve(arena, layout),
            ordering: layout.orders().then(|| Ordering::carve(arena, columns)).flatten(),
            setup: Setup::carve(arena, measures),
            exchange: ReduceBuffer::carve(
                arena,
                &layout.options,
                MemberSums::longest_reduction(measures, columns),
            ),
            task: Task::Refused,
            x: arena.take(columns),
            witness: None,
            suspects_infeasible: false,
        }
    }

    pub(super) fn new(
        problem: &Barycenter<'a>,
        options: &Options,
        block: &'a mut [u8],
    ) -> Result<Self, Error> {
        let layout = problem.layout(options)?;
        let mut arena = Arena::over(block, layout.size()?)?;
        let checked = options.shard.is_none().then(|| problem.check(layout.cpu)).transpose()?;
        let mut solver = Self::carve(&mut arena, &layout);
        match checked {
            Some(checked) => solver.start(problem, checked),
            None => solver.open(problem),
        }
        Ok(solver)
    }

    /// Takes a new problem of the same shape and kind of cost, and goes on from the current
    /// potentials. The counts start again.
    pub fn update(&mut self, problem: &Barycenter<'a>) -> Result<(), Error> {
        if self.is_shard() {
            self.open(problem);
            return Ok(());
        }
        problem.check_within(&self.dual.measures.layout)?;
        self.start(problem, problem.check(self.dual.measures.layout.cpu)?);
        Ok(())
    }

    /// Certifies the point for a reader. A shard cannot do so alone.
    pub(crate) fn make_readable(&mut self) -> Result<(), Error> {
        if !self.is_shard() {
            self.certify();
        } else if !self.run.progress.certified {
            let reason = "must be certified with the other shards before it is read";
            return Err(Error::new(ErrorKind::Shard, "solver", reason));
        }
        Ok(())
    }

    /// The length of [`x`](Self::x).
    #[cfg(feature = "capi")]
    pub(crate) fn support(&self) -> usize {
        self.x.len()
    }

    /// The barycenter: the weighted mean of the plans' column sums.
    pub fn x(&mut self) -> &[f64] {
        if self.make_readable().is_err() {
            self.x.fill(f64::NAN);
            return self.x;
        }
        let (mean, mass) = (&*self.dual.consensus.mean, self.dual.measures.checked.mass);
        self.dual.measures.visit_support(|problem, _| {
            problem.columns.scatter(self.x, 0.0, |index| mass * mean[index])
        });
        self.x
    }

    /// The cost, the totals, and the bin at fault if there is no barycenter.
    pub fn summary(&mut self) -> BarycenterSummary {
        let measured =
            self.make_readable().ok().map(|()| (self.dual.optimality, self.dual.worst_column));
        let Checked { mass, scale, .. } = self.dual.measures.checked;
        let (infeasible_measure, infeasible_row) = match self.witness {
            Some(Witness::Row { measure, bin }) => (Some(measure), Some(bin)),
            _ => (None, None),
        };
        let infeasible_column =
            measured.filter(|_| self.witness == Some(Witness::Column)).map(|measured| {
                self.dual.measures.visit_support(|problem, _| problem.columns.bin(measured.1))
            });
        BarycenterSummary {
            cost: measured.map_or(f64::NAN, |measured| measured.0.cost),
            mass,
            scale,
            infeasible_measure,
            infeasible_row,
            infeasible_column,
        }
    }

    /// Writes the potentials of a measure that has weight, whose plan is exp((f_i + g_j − C_ij)/γ).
    /// They are −∞ at its empty bins, and at points that some measure cannot reach. This takes one
    /// pass over the cost. A shard writes those of its own measures, numbered among all.
    pub fn potentials(
        &mut self,
        measure: usize,
        f: &mut [f64],
        g: &mut [f64],
    ) -> Result<(), Error> {
        let (potentials, outline) = (&self.dual.potentials, self.dual.measures.layout.outline);
        check_length("f", f.len(), outline.rows)?;
        check_length("g", g.len(), outline.columns)?;
        if !self.task.has_started() {
            return Err(not_started());
        }
        let mut own = self.dual.measures.own_members(potentials);
        let member = own.find(|&member| potentials.measures[member] as usize == measure);
        let reason = if self.is_shard() {
            "must be one of this shard's that has weight"
        } else {
            "must be one that has weight"
        };
        let member = member.ok_or(Error::value("measure", reason, measure as f64))?;
        self.dual.measures.visit(potentials, member, |one| {
            one.measure(&self.cost, potentials, member);
            let (problem, exact) = (&one.problem, &one.shared.certificate.plan);
            let shift = problem.reg * libm::log(problem.totals.mass);
            problem
                .rows
                .scatter(f, f64::NEG_INFINITY, |index| exact.row_potential(problem, index) + shift);
            problem
                .columns
                .scatter(g, f64::NEG_INFINITY, |index| exact.column_potential(problem, index));
        });
        Ok(())
    }

    fn is_shard(&self) -> bool {
        self.dual.measures.layout.options.shard.is_some()
    }

    /// Looks for a proof that there is no barycenter, and goes on with `otherwise` if there is none.
    fn probe(&mut self, otherwise: Status) -> Status {
        let best = best_case(&mut self.dual.measures, &self.cost, &self.dual.potentials);
        self.task = Task::Probe { best, otherwise };
        self.join()
    }

    /// Finishes the task after its pass, or asks for its reduction first.
    fn join(&mut self) -> Status {
        self.dual
            .measures
            .layout
            .options
            .shard
            .and_then(|_| self.request_reduction())
            .unwrap_or_else(|| self.conclude())
    }

    pub(super) fn conclude(&mut self) -> Status {
        let Self { engine, dual, run, .. } = self;
        match core::mem::replace(&mut self.task, Task::Iterate) {
            Task::Probe { best, otherwise } => {
                self.witness = is_infeasible(&mut dual.potentials, best, run.tolerance)
                    .then_some(Witness::Column);
                self.witness.map_or(otherwise, |_| Status::Infeasible)
            }
            Task::Certify { status } => {
                dual.certify().report(run, true);
                status
            }
            _ => {
                let (outcome, forbids) =
                    (engine.conclude(dual, run), dual.measures.checked.forbids);
                self.suspects_infeasible = outcome == Outcome::SuspectedInfeasible && forbids;
                match outcome {
                    Outcome::Continue | Outcome::SuspectedInfeasible => Status::Running,
                    Outcome::Converged => Status::Converged,
                    Outcome::Stalled if forbids => self.probe(Status::Stalled),
                    Outcome::Stalled => Status::Stalled,
                }
            }
        }
    }
}

impl Machine for BarycenterSolver<'_> {
    fn run(&self) -> &Run {
        &self.run
    }

    fn run_mut(&mut self) -> &mut Run {
        &mut self.run
    }

    fn work(&mut self) -> Status {
        // The setup is not counted, so that shards take the steps of a single solver.
        match self.task {
            Task::Refused => return Status::Stalled,
            Task::Handshake => return self.join(),
            _ => self.run.progress.steps += 1,
        }
        if self.witness.is_some() {
            return Status::Infeasible;
        }
        if core::mem::take(&mut self.suspects_infeasible) {
            return self.probe(Status::Running);
        }
        self.run.progress.certified = false;
        self.engine.pass(&mut self.dual, &self.cost, self.run.tolerance);
        self.join()
    }

    fn measure(&mut self) -> bool {
        if !self.task.has_started() {
            return true;
        }
        self.dual.measure(&self.cost);
        self.task = Task::Certify { status: self.run.progress.status };
        self.join() != Status::Request
    }

    fn limits_changed(&mut self) {
        if self.run.progress.certified {
            self.dual.optimality.report(&mut self.run, true);
        }
    }

    fn open_request(&mut self) -> Option<Request<'_>> {
        Some(self.exchange.request())
    }

    fn take_reply(&mut self, _value: f64) -> Result<Status, Error> {
        self.take_reduction()
    }
}
