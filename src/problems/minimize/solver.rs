//! Passes a method's requests to the host, and measures the point that it hands back.

use super::description::Minimize;
use crate::error::{Error, ErrorKind, check_length};
use crate::methods::inexact::adaptive::Adaptive;
use crate::methods::inexact::directional::Directional;
use crate::methods::inexact::finite_differences::FiniteDifferences;
use crate::methods::inexact::gradient_free::GradientFree;
use crate::methods::inexact::residual::stationarity;
use crate::methods::inexact::sigm::Sigm;
use crate::methods::inexact::{Model, Search, Transition};
use crate::random::Random;
use crate::solver::{Machine, Run};
use crate::workspace::Arena;
use crate::{Method, Options, Progress, Request, Setup, Status, Want};

/// What a [`MinimizeSolver`] reports beside its progress.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct MinimizeSummary {
    /// The method that runs.
    pub method: Method,
    /// The theorem's bound on the expected gap, or NaN where none applies. With restarts it is of
    /// the end of the last stage. It is only as true as the constants that were given.
    pub guarantee: f64,
    /// The Lipschitz constant. Of the adaptive method, the one that led to the point handed back.
    pub lipschitz: f64,
    /// The sum of the batches that the method has been given.
    pub samples: u64,
    /// The finished stages of a method that restarts.
    pub stages: u64,
    /// The steps of each stage, or zero.
    pub stage_steps: u64,
}

#[allow(clippy::large_enum_variant, reason = "there is no heap")]
enum Engine<'a> {
    Sigm(Sigm<'a>),
    GradientFree(GradientFree<'a>),
    FiniteDifferences(FiniteDifferences<'a>),
    Adaptive(Adaptive<'a>),
    Directional(Directional<'a>),
}

impl Engine<'_> {
    fn get(&self) -> &dyn Search {
        match self {
            Self::Sigm(method) => method,
            Self::GradientFree(method) => method,
            Self::FiniteDifferences(method) => method,
            Self::Adaptive(method) => method,
            Self::Directional(method) => method,
        }
    }

    fn get_mut(&mut self) -> &mut dyn Search {
        match self {
            Self::Sigm(method) => method,
            Self::GradientFree(method) => method,
            Self::FiniteDifferences(method) => method,
            Self::Adaptive(method) => method,
            Self::Directional(method) => method,
        }
    }
}

/// An open request for the objective at the output, and with the adaptive method its gradient.
#[derive(Clone, Copy)]
struct Check {
    /// The status to resume with afterwards.
    resume: Status,
    /// Whether it may end the solve. One from `certify` may not, so that it changes no iterate.
    may_stop: bool,
}

/// A running solve of a [`Minimize`] problem. A step opens one request.
pub struct MinimizeSolver<'a> {
    run: Run,
    options: Options,
    method: Method,
    model: Model<'a>,
    engine: Engine<'a>,
    /// The gradient of a check, which only the adaptive method has.
    gradient: &'a mut [f64],
    scratch: &'a mut [f64],
    check: Option<Check>,
    /// Whether the progress comes from a check that may end the solve.
    has_stopping_check: bool,
    /// A host of derivatives is not asked for a value, unless it calls `certify`.
    lacks_objective: bool,
    samples: u64,
}

impl<'a> Minimize<'a> {
    /// The bytes that [`init`](Self::init) needs. No array is read.
    pub fn workspace_size(&self, options: &Options) -> Result<usize, Error> {
        let (method, model) = self.model(options)?;
        Arena::measure(|arena| {
            MinimizeSolver::carve(arena, self.start.len(), method, model, options)
        })
    }

    /// Starts a solver in `block`. It goes on reading the slices of the domain.
    pub fn init(
        &self,
        options: &Options,
        block: &'a mut [u8],
    ) -> Result<MinimizeSolver<'a>, Error> {
        let needed = self.workspace_size(options)?;
        let (method, model) = self.checked_model(options)?;
        let arena = &mut Arena::over(block, needed)?;
        let mut solver = MinimizeSolver::carve(arena, self.start.len(), method, model, options);
        solver.start(Some(self.start));
        Ok(solver)
    }
}

impl<'a> MinimizeSolver<'a> {
    /// The method's answer so far. It is always finite and in the domain.
    pub fn x(&self) -> &[f64] {
        self.engine.get().point()
    }

    /// The last iterate, where [`x`](Self::x) is a mean or the best of many. It has no guarantee,
    /// but with little noise it is often closer, and under an ℓ₁ term it has exact zeros.
    pub fn latest(&self) -> &[f64] {
        self.engine.get().latest()
    }

    /// The numbers that are particular to this problem.
    pub fn summary(&self) -> MinimizeSummary {
        let search = self.engine.get();
        MinimizeSummary {
            method: self.method,
            guarantee: search.guarantee(&self.model),
            lipschitz: self.adaptive().map_or(self.model.lipschitz, |it| it.best_curvature),
            samples: self.samples,
            stages: search.stages().finished,
            stage_steps: search.stages().steps,
        }
    }

    /// Starts again from the present point, after the function or its description has changed.
    /// The length and the method must be the same. An open request is dropped.
    pub fn update(&mut self, problem: &Minimize<'a>) -> Result<(), Error> {
        check_length("start", problem.start.len(), self.scratch.len())?;
        let (method, model) = problem.checked_model(&self.options)?;
        if method != self.method || model.prox.setup != self.model.prox.setup {
            let reason = "must keep its method and its set-up";
            return Err(Error::new(ErrorKind::Shape, "problem", reason));
        }
        self.model = model;
        self.start(None);
        Ok(())
    }

    pub(crate) fn carve(
        arena: &mut Arena<'a>,
        size: usize,
        method: Method,
        model: Model<'a>,
        options: &Options,
    ) -> Self {
        let seed = options.seed;
        let engine = match method {
            Method::Sigm => Engine::Sigm(Sigm::carve(arena, size, seed)),
            Method::GradientFree => Engine::GradientFree(GradientFree::carve(arena, size, seed)),
            Method::FiniteDifferences => {
                Engine::FiniteDifferences(FiniteDifferences::carve(arena, size, seed))
            }
            Method::AdaptiveGradient => Engine::Adaptive(Adaptive::carve(arena, size)),
            _ => Engine::Directional(Directional::carve(arena, size, seed, method == Method::Ardd)),
        };
        Self {
            run: Run::new(options),
            options: *options,
            method,
            model,
            engine,
            gradient: arena.take(if method == Method::AdaptiveGradient { size } else { 0 }),
            scratch: arena.take(size),
            check: None,
            has_stopping_check: false,
            lacks_objective: false,
            samples: 0,
        }
    }

    /// Begins at `start`, or without one at the present point.
    pub(crate) fn start(&mut self, start: Option<&[f64]>) {
        self.scratch.copy_from_slice(start.unwrap_or_else(|| self.engine.get().point()));
        self.model.prox.project(self.scratch);
        if self.model.prox.setup == Setup::Entropy {
            // The theorem needs R² ≥ 2 KL(x* ‖ start), which a bound on the distance does not give.
            self.model.radius = entropy_radius(self.scratch);
        }
        self.engine.get_mut().begin(&self.model, self.scratch);
        self.run.progress = Progress::START;
        (self.check, self.has_stopping_check, self.samples) = (None, false, 0);
    }

    /// The residual of x, given the gradient there.
    pub(crate) fn stationarity(&mut self, gradient: &[f64]) -> f64 {
        stationarity(&self.model.prox, self.engine.get().point(), gradient, self.scratch)
    }

    fn adaptive(&self) -> Option<&Adaptive<'a>> {
        if let Engine::Adaptive(method) = &self.engine { Some(method) } else { None }
    }

    /// A method without a residual never passes.
    fn looks_stationary(&self) -> bool {
        self.run.tolerance > 0.0 && self.run.progress.residual <= self.run.tolerance
    }

    fn is_converged(&self) -> bool {
        let is_finite = self.lacks_objective || self.run.progress.objective.is_finite();
        self.has_stopping_check && self.looks_stationary() && is_finite
    }

    fn open_check(&mut self, resume: Status, may_stop: bool) -> Status {
        self.check = Some(Check { resume, may_stop });
        Status::Request
    }

    fn take_answer(&mut self, value: f64) -> Status {
        self.run.progress.evaluations += 1;
        let transition = self.engine.get_mut().tell(&self.model, value);
        if transition == Transition::Again {
            // Finite differences take a lower value as their output at once.
            self.has_stopping_check &= self.adaptive().is_some();
            return Status::Running;
        }
        self.has_stopping_check = transition == Transition::Certified;
        self.lacks_objective = self.has_stopping_check && !self.model.differences;
        self.run.progress = Progress {
            certified: transition == Transition::Certified,
            steps: self.run.progress.steps + u64::from(transition != Transition::Stalled),
            objective: self.engine.get().objective(),
            residual: self.engine.get().residual(),
            ..self.run.progress
        };
        if transition == Transition::Certified {
            return if self.is_converged() { Status::Converged } else { Status::Stalled };
        }
        let status = if transition == Transition::Step { Status::Running } else { Status::Stalled };
        // The adaptive method also stalls at an exact solution, so a stall is checked too.
        let may_be_done = self.looks_stationary()
            || (transition == Transition::Stalled && self.adaptive().is_some());
        if may_be_done { self.open_check(status, true) } else { status }
    }

    fn take_check(&mut self, check: Check, value: f64) -> Status {
        self.check = None;
        (self.run.progress.certified, self.lacks_objective) = (true, false);
        self.run.progress.objective = value + self.model.prox.penalty(self.x());
        if self.adaptive().is_some() {
            let gradient = core::mem::take(&mut self.gradient);
            self.run.progress.residual = self.stationarity(gradient);
            (self.gradient, self.has_stopping_check) = (gradient, check.may_stop);
        }
        if self.is_converged() {
            return Status::Converged;
        }
        if let (true, Engine::Adaptive(method)) = (check.may_stop, &mut self.engine) {
            method.correct_residual(self.run.progress.residual);
        }
        check.resume
    }
}

/// R in the entropy set-up: KL(x ‖ `start`) ≤ −ln min `start` = R²/2 all over the simplex.
fn entropy_radius(start: &[f64]) -> f64 {
    let least = start.iter().fold(1.0, |least, &x| x.min(least));
    libm::sqrt(-2.0 * libm::log(least.max(f64::MIN_POSITIVE)))
}

impl Machine for MinimizeSolver<'_> {
    fn run(&self) -> &Run {
        &self.run
    }

    fn run_mut(&mut self) -> &mut Run {
        &mut self.run
    }

    fn work(&mut self) -> Status {
        if self.is_converged() {
            return Status::Converged;
        }
        match self.engine.get().status(&self.model) {
            Status::Running => Status::Request,
            ended => ended,
        }
    }

    fn is_measured(&self) -> bool {
        self.run.progress.certified && !self.lacks_objective
    }

    fn measure(&mut self) -> bool {
        self.open_check(self.run.progress.status, false);
        false
    }

    fn limits_changed(&mut self) {
        (self.model.tolerance, self.options.tolerance) = (self.run.tolerance, self.run.tolerance);
        if let Some(check) = &mut self.check {
            check.resume = Status::Running;
        }
    }

    fn open_request(&mut self) -> Option<Request<'_>> {
        if self.check.is_none() {
            return Some(self.engine.get_mut().request(&self.model));
        }
        let (want, accuracy) = match self.adaptive() {
            Some(it) => (Want::Gradient, Adaptive::accuracy(&self.model, it.best_curvature)),
            None => (Want::Value, self.model.bias),
        };
        Some(Request {
            gradient: self.gradient,
            accuracy,
            batch: self.model.batch,
            // Not from the method's generator, so that a check changes no later draw.
            draw: Random(!self.options.seed ^ self.run.progress.steps).bits(),
            ..Request::new(want, self.engine.get().point())
        })
    }

    fn take_reply(&mut self, value: f64) -> Result<Status, Error> {
        let checked = |request: Request<'_>| request.check_reply(value).map(|()| request.batch);
        let batch = self.open_request().map_or(Ok(0), checked)?;
        Ok(match self.check {
            Some(check) => self.take_check(check, value),
            None => {
                self.samples = self.samples.saturating_add(batch);
                self.take_answer(value)
            }
        })
    }
}
