//! A regression's state, and the course of its solve.

use super::checks::FINITE;
use super::description::{Loss, Regress};
use super::engine::{Choice, Engine, Full, Lean, Role};
use super::retained::Retained;
use super::sharded::shard::{ShardOutcome, Task};
use crate::error::{Error, ErrorKind, check_entries, check_length};
use crate::matrix::design::Design;
use crate::matrix::part::Entries;
use crate::methods::squares::fit::{Fit, Measurement, Start, StepOutcome};
use crate::methods::squares::penalty::Penalty;
use crate::shard::not_started;
use crate::solver::{Machine, Run};
use crate::workspace::Arena;
use crate::{Matrix, Method, Options, Progress, Request, Status};

/// A running solve of a [`Regress`]. A step is one iteration or one epoch of its method.
pub struct RegressSolver<'a, E = Full<'a>> {
    pub(super) run: Run,
    pub(super) problem: Retained<'a>,
    pub(super) design: Design<'a>,
    pub(super) engine: E,
    /// Never `Auto`.
    pub(super) method: Method,
    /// The response, centred and weighted.
    b: &'a mut [f64],
    pub(super) mean_response: f64,
    /// The default prior, if the host has given none.
    default_prior: &'a mut [f64],
    pub(super) x: &'a mut [f64],
    pub(super) measurement: Measurement,
    /// Whether the method itself measured x at this step. Only that may end the solve, so that a
    /// host which certifies between steps gets the same bits.
    is_measured: bool,
    /// The count of products when the data last changed.
    products_before: u64,
}

/// A [`RegressSolver`] that holds the working-set method alone.
pub type LassoSolver<'a> = RegressSolver<'a, Lean<'a>>;

#[allow(private_bounds, reason = "there are two engines, and a host names neither")]
impl<'a, E: Engine<'a>> RegressSolver<'a, E> {
    /// Takes new data and continues from the problem's warm start, or else from the current x.
    /// The shapes and the format of the matrix must be the same, and so must the loss, the signs,
    /// and which of `kl`, prior, total, intercept and weights are given.
    ///
    /// A shard refuses in its next reply instead, and then needs another update. It also defers
    /// the refusal of new penalties and targets.
    pub fn update(&mut self, problem: &Regress<'a>) -> Result<(), Error> {
        let fits = if self.design.fits(&problem.a) { Ok(()) } else { Err(another_form()) };
        let is_shard = self.is_shard();
        let checked =
            problem.check_form(is_shard).and_then(|()| self.check_same_form(problem)).and(fits);
        self.load(problem, checked.and_then(|()| problem.check_values(is_shard)), Start::Current)
    }

    /// Takes new penalties and continues from the current x: the next point of a path. The
    /// method stays, so it must solve the new model too.
    pub fn set_penalties(&mut self, l1: f64, l2: f64, kl: f64) -> Result<(), Error> {
        let problem = Regress { l1, l2, kl, ..self.problem.with_arrays() };
        let checked = problem.check_model().and_then(|()| self.check_same_form(&problem));
        if let Err(error) = checked.and(self.check_loaded()) {
            return self.refuse(error);
        }
        self.problem = Retained::of(&problem);
        self.start(Start::Current);
        Ok(())
    }

    /// Takes a new response and continues from the current x. It is cheaper than
    /// [`update`](Self::update).
    pub fn set_targets(&mut self, b: &[f64]) -> Result<(), Error> {
        let checked = check_length("b", b.len(), self.b.len())
            .and_then(|()| check_entries("b", FINITE, b, f64::is_finite));
        if let Err(error) = checked.and(self.check_loaded()) {
            return self.refuse(error);
        }
        self.mean_response = self.design.transform(b, self.b);
        self.start(Start::Current);
        Ok(())
    }

    fn is_shard(&mut self) -> bool {
        matches!(self.engine.role(), Role::Shard(_))
    }

    /// Only a shard can exist without a problem that it has accepted.
    fn check_loaded(&mut self) -> Result<(), Error> {
        match self.engine.role() {
            Role::Shard(shard) if !shard.is_loaded() => Err(not_started()),
            _ => Ok(()),
        }
    }

    /// Returns the error, unless this is a shard, which keeps it for the handshake.
    fn refuse(&mut self, error: Error) -> Result<(), Error> {
        let Role::Shard(shard) = self.engine.role() else { return Err(error) };
        shard.renew(Err(error));
        self.run.progress = Progress::START;
        Ok(())
    }

    fn check_same_form(&mut self, problem: &Regress<'_>) -> Result<(), Error> {
        let form = |of: &Regress<'_>| {
            let given = [of.prior.is_some(), of.total.is_some(), of.weights.is_some()];
            (of.loss, given, [of.kl > 0.0, of.nonneg, of.at_most, of.intercept])
        };
        if form(problem) != form(&self.problem.model)
            || problem.b_ub.len() != self.problem.b_ub.len()
        {
            return Err(another_form());
        }
        problem.check_method(self.method, self.is_shard())
    }

    pub(super) fn carve(
        arena: &mut Arena<'a>,
        problem: &Regress<'a>,
        options: &Options,
        choice: Choice,
    ) -> Self {
        let (Choice { method, cpu }, [rows, columns]) = (choice, problem.shape());
        let transforms = (problem.weights.is_some(), problem.intercept);
        let access =
            problem.access(method, options.method == Method::Auto && !E::is_shard(options));
        Self {
            run: Run::new(options),
            problem: Retained::of(problem),
            design: Design::carve(arena, cpu, problem.a, transforms, access),
            engine: E::carve(arena, problem, options, choice),
            method,
            b: arena.take(rows),
            mean_response: 0.0,
            default_prior: arena.take(if problem.prior.is_none() { columns } else { 0 }),
            x: arena.take(columns),
            measurement: Measurement::default(),
            is_measured: false,
            products_before: 0,
        }
    }

    /// Takes a problem with the outcome of its checks.
    pub(super) fn load(
        &mut self,
        problem: &Regress<'a>,
        checked: Result<(Matrix<'a>, Entries), Error>,
        start: Start,
    ) -> Result<(), Error> {
        if let Role::Shard(shard) = self.engine.role() {
            shard.load(checked.is_ok().then_some(problem.weights.unwrap_or_default()));
        }
        let matrix = match checked {
            Ok(matrix) => matrix,
            Err(error) => return self.refuse(error),
        };
        self.problem = Retained::of(problem);
        self.design.load(matrix, problem.weights.unwrap_or_default());
        self.mean_response = self.design.transform(problem.b, self.b);
        let uniform = problem.total.map_or(1.0, |total| total / self.x.len() as f64);
        self.default_prior.fill(if problem.kl > 0.0 { uniform } else { 0.0 });
        if let Some(warm) = problem.warm {
            self.x.copy_from_slice(warm);
        }
        self.start(if problem.warm.is_some() { Start::Given } else { start });
        Ok(())
    }

    fn start(&mut self, start: Start) {
        // Start cold after an overflow, and for b = 0, whose optimum of zero no relative gap
        // reaches.
        let has_overflowed = start == Start::Current && !self.measurement.objective.is_finite();
        let start =
            if has_overflowed || self.b.iter().all(|&b| b == 0.0) { Start::Cold } else { start };
        (self.run.progress, self.products_before) = (Progress::START, self.design.products);
        match self.parts() {
            (Role::Alone(fitter), mut fit) => {
                let measurement = fitter.restart(&mut fit, start);
                self.is_measured = true;
                self.report(Some(measurement));
            }
            (Role::Shard(shard), _) => shard.renew(Ok(start)),
        }
    }

    fn parts(&mut self) -> (Role<'_, 'a>, Fit<'_, 'a>) {
        let Regress { l1, l2, kl, nonneg, total, at_most, loss, noise, .. } = self.problem.model;
        let (cpu, prior) = (self.design.cpu, self.problem.prior().unwrap_or(self.default_prior));
        let fit = Fit {
            design: &mut self.design,
            b: self.b,
            penalty: Penalty { cpu, l1, l2, kl, prior, nonneg, total, at_most },
            noise: (loss == Loss::Bounded).then_some(noise),
            sides: self.problem.model.a_ub.as_ref().map(|matrix| (matrix, &*self.problem.b_ub)),
            x: self.x,
            tolerance: self.run.tolerance,
        };
        (self.engine.role(), fit)
    }

    /// Certifies the progress, unless this is a shard.
    pub(super) fn certify_alone(&mut self) {
        let (is_certified, products) = (self.run.progress.certified, self.design.products);
        if let (false, (Role::Alone(fitter), mut fit)) = (is_certified, self.parts()) {
            let measurement = fitter.measure(&mut fit);
            self.design.products = products;
            self.report(Some(measurement));
        }
    }

    /// Takes the outcome of a task. Returns the status to go on with.
    fn finish(&mut self, task: Task, outcome: StepOutcome) -> Status {
        match task {
            Task::Measure(products) => self.design.products = products,
            _ => self.is_measured = outcome.measurement.is_some(),
        }
        self.run.progress.steps += u64::from(task == Task::Step);
        self.report(outcome.measurement);
        if self.is_measured && self.run.is_converged() { Status::Converged } else { outcome.status }
    }

    /// The status in which a call has left a shard.
    fn status_after(&mut self, outcome: ShardOutcome) -> Status {
        match outcome {
            ShardOutcome::Waiting => Status::Request,
            ShardOutcome::Refused => Status::Stalled,
            ShardOutcome::Done(task, outcome) => self.finish(task, outcome),
        }
    }

    /// Reports a new measurement, or without one keeps the last as an estimate.
    fn report(&mut self, measurement: Option<Measurement>) {
        self.measurement = measurement.unwrap_or(self.measurement);
        let Measurement { objective, gap, residual, .. } = self.measurement;
        self.run.progress = Progress {
            certified: measurement.is_some(),
            evaluations: (self.design.products - self.products_before).div_ceil(2),
            objective,
            bound: objective - gap,
            gap,
            gap_threshold: self.measurement.threshold(self.run.tolerance),
            residual,
            ..self.run.progress
        };
    }
}

fn another_form() -> Error {
    Error::new(ErrorKind::Shape, "problem", "has another form than the live solver's")
}

impl<'a, E: Engine<'a>> Machine for RegressSolver<'a, E> {
    fn run(&self) -> &Run {
        &self.run
    }

    fn run_mut(&mut self) -> &mut Run {
        &mut self.run
    }

    fn work(&mut self) -> Status {
        if self.is_measured && self.run.is_converged() {
            return Status::Converged;
        }
        let run = self.run;
        match self.parts() {
            (Role::Alone(fitter), mut fit) => {
                let outcome = fitter.step(&mut fit);
                self.finish(Task::Step, outcome)
            }
            (Role::Shard(shard), mut fit) => {
                let outcome = shard.open(&mut fit, &run, false);
                self.status_after(outcome)
            }
        }
    }

    fn measure(&mut self) -> bool {
        self.certify_alone();
        let run = self.run;
        let (Role::Shard(shard), mut fit) = self.parts() else { return true };
        let outcome = shard.open(&mut fit, &run, true);
        self.status_after(outcome) != Status::Request
    }

    fn limits_changed(&mut self) {
        self.run.progress.gap_threshold = self.measurement.threshold(self.run.tolerance);
        if let Role::Shard(shard) = self.engine.role() {
            shard.interrupted = shard.interrupted.and(Some(Status::Running));
        }
    }

    fn open_request(&mut self) -> Option<Request<'_>> {
        let Role::Shard(shard) = self.engine.role() else { return None };
        Some(shard.request())
    }

    fn take_reply(&mut self, value: f64) -> Result<Status, Error> {
        let (Role::Shard(shard), mut fit) = self.parts() else { return Err(not_started()) };
        shard.request().check_reply(value)?;
        let (interrupted, outcome) = (shard.interrupted, shard.take_reply(&mut fit));
        let outcome = outcome.inspect_err(|_| self.run.progress.status = Status::Stalled)?;
        Ok(match self.status_after(outcome) {
            Status::Request => Status::Request,
            status => interrupted.unwrap_or(status),
        })
    }
}
