//! The solver's state: how it is laid out, started and given new data.

use super::description::{Checked, Transport, check_weights};
use super::layout::{HEAD, Layout};
use crate::error::{Error, ErrorKind, check_length};
use crate::problems::transport::basic::Optional;
use crate::problems::transport::certificate::Witness;
use crate::problems::transport::distributed::{Distributed, Start};
use crate::problems::transport::entropic::{Entropic, Setup};
use crate::problems::transport::model::Regulariser;
use crate::problems::transport::plan::Vectors;
use crate::problems::transport::problem::totals::{Totals, Weights};
use crate::problems::transport::published::Averaging;
use crate::solver::Run;
use crate::workspace::Arena;
use crate::{Cost, Options, Progress, Rescale, Status};
use core::borrow::BorrowMut;
use core::convert::identity;

/// What the next step does, or what the open reduction is for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Task {
    /// A step of the method.
    Iterate,
    /// Look for a proof that there is no plan, and go on with this status if there is none.
    Probe { otherwise: Status },
    /// Finish a measurement for the host, and go back to this status and perhaps to a probe.
    Certify { status: Status, then_probe: bool },
    /// Agree with the other shards on new data.
    Agree,
    /// Nothing, until the shards are given data that they all accept.
    Refused,
}

impl Task {
    pub(super) fn first(may_be_infeasible: bool) -> Self {
        if may_be_infeasible { Self::Probe { otherwise: Status::Running } } else { Self::Iterate }
    }
}

/// A transport solve in progress. Drive it through [`Solver`](crate::Solver).
pub struct TransportSolver<'a> {
    pub(super) run: Run,
    pub(super) task: Task,
    /// As the engine reads it.
    pub(super) cost: Cost<'a>,
    pub(super) entropic: Entropic<'a>,
    pub(super) published: Optional<Averaging<'a>>,
    pub(super) shard: Optional<Distributed<'a>>,
    pub(super) vectors: Vectors<'a>,
    pub(super) witness: Option<Witness>,
    layout: Layout,
    /// The host's settings, which new weights keep.
    pub(super) reg: f64,
    pub(super) rescale: Rescale,
}

impl<'a> Transport<'a> {
    /// The bytes that [`init`](Self::init) needs. No array is read.
    pub fn workspace_size(&self, options: &Options) -> Result<usize, Error> {
        self.layout(options)?.size()
    }

    /// Checks every number and starts a solver in `block`, which may have any alignment and
    /// contents. A refusal leaves the block untouched.
    ///
    /// A [shard](crate::Options::shard) is given some of the rows of `source` and `cost`, and the whole
    /// `target`. It refuses bad numbers in its first reply instead, so that all shards end together.
    pub fn init(
        &self,
        options: &Options,
        block: &'a mut [u8],
    ) -> Result<TransportSolver<'a>, Error> {
        TransportSolver::new_at(self, options, block, identity)
    }

    pub(crate) fn layout(&self, options: &Options) -> Result<Layout, Error> {
        Layout::new(self.cost.outline(), self.model()?, self.max_workspace, options)
    }
}

impl Layout {
    pub(crate) fn size(&self) -> Result<usize, Error> {
        self.size_by(measure)
    }
}

#[cfg_attr(target_os = "none", inline(never))]
fn measure(layout: &Layout, setup: &Setup) -> Result<usize, Error> {
    const { assert!(size_of::<TransportSolver<'_>>() + 128 <= HEAD) };
    Arena::measure(|arena| _ = TransportSolver::carve(arena, layout, setup))
}

impl<'a> TransportSolver<'a> {
    // Inlined, a solver that is only measured or is bound for the block need not lie on the stack.
    #[cfg_attr(target_os = "none", inline(always))]
    fn carve(arena: &mut Arena<'a>, layout: &Layout, setup: &Setup) -> Self {
        let (options, outline, has_caps) =
            (&layout.options, setup.outline, layout.model.has_caps());
        Self {
            run: Run::new(options),
            task: Task::Refused,
            cost: Cost::NONE,
            entropic: Entropic::carve(arena, setup),
            published: Optional::new(|| {
                Averaging::carve(arena, setup.cpu, outline, has_caps, options)
            }),
            shard: Optional::new(|| Distributed::carve(arena, outline.columns, options)),
            vectors: Vectors::carve(arena, outline),
            witness: None,
            layout: *layout,
            reg: 1.0,
            rescale: Rescale::None,
        }
    }

    /// Starts a solver where `place` puts it, so that it need not be moved afterwards.
    pub(crate) fn new_at<P: BorrowMut<Self>>(
        problem: &Transport<'a>,
        options: &Options,
        block: &'a mut [u8],
        place: impl FnOnce(Self) -> P,
    ) -> Result<P, Error> {
        let layout = problem.layout(options)?;
        let mut arena = Arena::over(block, layout.size()?)?;
        let checked = match Optional::new(|| options.shard).as_ref() {
            Some(_) => None,
            None => Some(problem.check(layout.cpu)?),
        };
        Self::start_at(problem, &layout, checked, &mut arena, place)
    }

    /// Starts on a problem that has been checked.
    pub(crate) fn checked(
        problem: &Transport<'a>,
        layout: &Layout,
        checked: Checked,
        arena: &mut Arena<'a>,
    ) -> Result<Self, Error> {
        Self::start_at(problem, layout, Some(checked), arena, identity)
    }

    /// Only a shard starts without a check.
    fn start_at<P: BorrowMut<Self>>(
        problem: &Transport<'a>,
        layout: &Layout,
        checked: Option<Checked>,
        arena: &mut Arena<'a>,
        place: impl FnOnce(Self) -> P,
    ) -> Result<P, Error> {
        let transposed = checked.is_some() && problem.cost.prefers_columns();
        let mut placed =
            Self::carve_at(arena, layout, &layout.setup(transposed, measure)?.0, place);
        match checked {
            Some(checked) => placed.borrow_mut().take_update(problem, checked),
            None => placed.borrow_mut().update(problem)?,
        }
        Ok(placed)
    }

    /// The parts leave the stack with this frame, before any work starts.
    #[inline(never)]
    fn carve_at<P>(
        arena: &mut Arena<'a>,
        layout: &Layout,
        setup: &Setup,
        place: impl FnOnce(Self) -> P,
    ) -> P {
        place(Self::carve(arena, layout, setup))
    }

    /// Takes a new problem of the same shape, model and kind of cost, and goes on from the current
    /// potentials unless the problem brings its own. The counts start again.
    pub fn update(&mut self, problem: &Transport<'a>) -> Result<(), Error> {
        let checked = self.check_update(problem);
        if !self.is_shard() {
            self.take_update(problem, checked?);
            return Ok(());
        }
        let saved_reg = checked.ok().and_then(|checked| self.set_problem(problem, checked));
        if let Some(shard) = self.shard.as_mut() {
            let settings = (problem.reg, problem.rescale, problem.cost.outline());
            shard.set_settings(checked.map(|checked| (settings, checked.settings.criterion)).ok());
        }
        let shared = [problem.target, problem.warm.map_or(&[], |warm| warm.1)];
        self.await_agreement(checked.map(|_| shared), Start { saved_reg, resumes: false });
        Ok(())
    }

    pub(crate) fn check_update(&self, problem: &Transport<'a>) -> Result<Checked, Error> {
        let data = self.entropic.problem();
        check_length("source", problem.source.len(), data.shape().0)?;
        check_length("target", problem.target.len(), data.shape().1)?;
        problem.layout(&self.layout.options)?.check_within(&self.layout)?;
        if data.outline.is_sparse() && problem.cost.prefers_columns() != data.transposed {
            let reason = "must be compressed as at the start, and by rows for a shard";
            return Err(Error::new(ErrorKind::Shape, "cost", reason));
        }
        problem.check_as(data.cpu, self.is_shard())
    }

    pub(crate) fn take_update(&mut self, problem: &Transport<'a>, checked: Checked) {
        let saved_reg = self.set_problem(problem, checked);
        self.start(saved_reg, problem.warm_reg);
    }

    /// Takes new weights for the same cost, and goes on from the current potentials. This is the
    /// fast way from frame to frame, since the kernel is kept. The counts start again.
    pub fn set_weights(&mut self, source: &[f64], target: &[f64]) -> Result<(), Error> {
        let (weights, problem) = ((source, target), self.entropic.problem());
        let model = (!self.is_shard()).then_some((problem.model, self.rescale));
        let totals = check_weights(problem.cpu, problem.shape(), weights, model);
        if let Some(shard) = self.shard.as_ref() {
            let totals = shard.check_settings().and(totals);
            let start = totals.map(|totals| self.take_weights(weights, totals));
            self.await_agreement(totals.map(|_| [target, &[]]), start.unwrap_or_default());
            return Ok(());
        }
        match self.take_weights(weights, totals?) {
            Start { resumes: true, .. } => {
                self.entropic.resume();
                self.run.progress = Progress::START;
            }
            Start { saved_reg, .. } => self.start(saved_reg, None),
        }
        Ok(())
    }

    fn take_weights(&mut self, weights: Weights<'_>, totals: Totals) -> Start {
        let problem = self.entropic.problem();
        // The squared norm's γ depends on the weights.
        let has_kernel = self.published.as_ref().is_none()
            && problem.model.regulariser() == Regulariser::Entropy;
        let resumes =
            has_kernel && self.has_potentials() && problem.has_support_of(weights, totals);
        // Another shard may be unable to resume.
        let saved_reg = if resumes && !self.is_shard() { None } else { self.save_potentials() };
        self.entropic.set_weights((!resumes).then_some(&self.cost), weights, totals);
        Start { saved_reg, resumes }
    }

    /// Takes the data, and returns the γ of the potentials to start from.
    #[cfg_attr(target_os = "none", inline(never))]
    fn set_problem(&mut self, problem: &Transport<'a>, checked: Checked) -> Option<f64> {
        let saved_reg = self.save_potentials();
        let transposed = self.entropic.problem().transposed;
        self.cost = if transposed { problem.cost.transposed() } else { problem.cost };
        (self.reg, self.rescale) = (problem.reg, problem.rescale);
        let weights = (problem.source, problem.target);
        self.entropic.set_problem(&self.cost, weights, checked.totals, checked.settings);
        let Some((f, g)) = problem.warm else { return saved_reg };
        self.entropic.saved_potentials().copy_from_slice(if transposed { f } else { g });
        self.entropic.problem_mut().set_reg(problem.reg);
        Some(self.entropic.problem().reg)
    }

    /// Whether there are potentials worth keeping. Those of a failed solve have diverged.
    fn has_potentials(&self) -> bool {
        let has_failed = matches!(self.run.progress.status, Status::Stalled | Status::Infeasible);
        self.has_started() && !has_failed && !self.entropic.problem().has_no_pair
    }

    /// Saves them for the next start, and returns their γ.
    #[cfg_attr(target_os = "none", inline(never))]
    fn save_potentials(&mut self) -> Option<f64> {
        if !self.has_potentials() {
            return None;
        }
        let Some(method) = self.published.as_ref().filter(|method| method.is_running()) else {
            self.entropic.save_potentials(None);
            return Some(self.entropic.stage_reg());
        };
        let g = method.potentials(self.entropic.problem().rows.active());
        self.entropic.save_potentials(Some(&g));
        Some(self.entropic.problem().reg)
    }

    fn start(&mut self, saved_reg: Option<f64>, warm_reg: Option<f64>) {
        match self.published.as_mut() {
            Some(method) => {
                method.start(&mut self.entropic, &self.cost, (self.reg, saved_reg), warm_reg)
            }
            None => self.entropic.start(&self.cost, self.reg, saved_reg),
        }
        (self.run.progress, self.witness) = (Progress::START, None);
        self.task = Task::first(self.entropic.may_be_infeasible());
    }

    /// A shard keeps any refusal for the first reduction, so that all shards end together.
    fn await_agreement(&mut self, shared: Result<[&[f64]; 2], Error>, start: Start) {
        let options = self.layout.options.with_tolerance(self.run.tolerance);
        if let Some(shard) = self.shard.as_mut() {
            shard.open(&self.entropic, &options.with_max_steps(self.run.max_steps), shared, start);
        }
        (self.run.progress, self.task) = (Progress::START, Task::Agree);
    }

    pub(super) fn is_shard(&self) -> bool {
        self.shard.as_ref().is_some()
    }

    /// False for a shard that has not agreed with the others on its problem.
    pub(super) fn has_started(&self) -> bool {
        !matches!(self.task, Task::Agree | Task::Refused)
    }

    /// The engine, for the solvers that are built on this one.
    pub(crate) fn entropic(&self) -> &Entropic<'a> {
        &self.entropic
    }

    /// The engine, for a solver that steps it by itself. The certified plan stays as it is, unless
    /// `is_stale` has the readers measure the engine's point again.
    pub(crate) fn lend_entropic(&mut self, is_stale: bool) -> &mut Entropic<'a> {
        self.run.progress.certified &= !is_stale;
        &mut self.entropic
    }

    /// Goes on towards a γ that is smaller by this factor.
    pub(crate) fn lower_reg(&mut self, factor: f64) {
        self.entropic.lower_reg(factor);
        self.run.progress.certified = false;
    }
}
