//! Passes a dual method's requests to the host, and certifies what it hands back.

use super::description::Custom;
use super::scales::Scales;
use crate::error::{Error, ErrorKind, check_length};
use crate::kernels::backend::Cpu;
use crate::methods::apdsgd::Apdsgd;
use crate::methods::cones::{Cones, Violation};
use crate::methods::dual::{Smoothness, Transition};
use crate::methods::first_order::{FirstOrder, Needs};
use crate::methods::primal::Primal;
use crate::random::Random;
use crate::solver::{Machine, Run};
use crate::workspace::Arena;
use crate::{Method, Options, Progress, Request, Status, Want};

/// The two requests that certify: φ(η), then f and b − Ax at x̂.
#[derive(Clone, Copy)]
struct Check {
    /// φ(η), once it is in.
    dual_value: Option<f64>,
    /// The status to go on with.
    then: Status,
    /// Whether passing ends the solve. A check that the host asked for must not change its course.
    may_stop: bool,
}

/// A running solve of a [`Custom`] problem. A step opens one request.
pub struct CustomSolver<'a> {
    run: Run,
    cpu: Cpu,
    cones: Cones<'a>,
    method: FirstOrder<'a>,
    smoothness: Smoothness,
    primal: Primal<'a>,
    /// The point λ = 0.
    origin: &'a mut [f64],
    /// b − Ax, for the requests that are not the method's.
    slack: &'a mut [f64],
    scales: Scales,
    /// Whether the scales still wait for the reply at λ = 0.
    at_origin: bool,
    /// Whether any reply has given an x for x̂ yet.
    has_point: bool,
    check: Option<Check>,
    /// Whether x̂ was certified by a check that may end the solve.
    is_verified: bool,
    /// After a check that failed, estimates trigger no other before this step.
    next_check: u64,
    /// Gives each request its `draw`. It advances with each reply to the method.
    draws: Random,
}

impl Custom<'_> {
    /// The bytes that [`init`](Self::init) needs.
    pub fn workspace_size(&self, options: &Options) -> Result<usize, Error> {
        options.check()?;
        self.check_shape()?;
        let mut carved = Ok(());
        let bytes =
            Arena::measure(|arena| carved = CustomSolver::carve(arena, self, options).map(drop));
        carved.and(bytes)
    }

    /// Starts a solver in `block`. The problem's slices are read during this call alone.
    pub fn init<'b>(
        &self,
        options: &Options,
        block: &'b mut [u8],
    ) -> Result<CustomSolver<'b>, Error> {
        let needed = self.workspace_size(options)?;
        self.check_values(options.method == Method::Apdsgd)?;
        let mut solver = CustomSolver::carve(&mut Arena::over(block, needed)?, self, options)?;
        solver.start(self, false);
        Ok(solver)
    }
}

impl<'a> CustomSolver<'a> {
    /// The primal point x̂. It is zero until the first reply that holds an x.
    pub fn x(&self) -> &[f64] {
        self.primal.mean
    }

    /// The multipliers η, one for each row.
    pub fn multipliers(&self) -> &[f64] {
        self.method.estimate().multipliers
    }

    /// Starts again after the host's data has changed, from the problem's warm start or else
    /// from the present multipliers. The shape must be the same. An open request is dropped.
    pub fn update(&mut self, problem: &Custom<'_>) -> Result<(), Error> {
        check_length("variables", problem.variables, self.primal.mean.len())?;
        problem.constraints().check_same(&self.cones)?;
        problem.check_values(matches!(self.method, FirstOrder::Apdsgd(_)))?;
        self.start(problem, true);
        Ok(())
    }

    fn carve(
        arena: &mut Arena<'a>,
        problem: &Custom<'_>,
        options: &Options,
    ) -> Result<Self, Error> {
        let cpu = options.backend.cpu()?;
        let method = match options.method {
            Method::Auto => FirstOrder::fastest(&problem.constraints()),
            named => named,
        };
        let needs = match method {
            Method::Apdsgd => Needs::of_apdsgd(&problem.constraints())?,
            _ => Needs::of(method, &problem.constraints())?,
        };
        if needs.lipschitz && options.lipschitz.is_none() {
            return Err(Error::new(ErrorKind::Value, "lipschitz", "must be given for this method"));
        }
        let guess = options.lipschitz.unwrap_or(1.0);
        let cones = problem.constraints().carve(arena);
        Ok(Self {
            run: Run::new(options),
            cpu,
            cones,
            method: match method {
                Method::Apdsgd => FirstOrder::Apdsgd(Apdsgd::carve(arena, cpu, cones.rows())),
                _ => FirstOrder::carve(arena, method, cpu, cones).ok_or(method.unsupported())?,
            },
            smoothness: Smoothness {
                bound: if needs.lipschitz { guess } else { f64::INFINITY },
                guess,
            },
            primal: Primal::carve(arena, problem.variables, needs.slots),
            origin: arena.take(cones.rows()),
            slack: arena.take(cones.rows()),
            scales: Scales::given(problem),
            at_origin: true,
            has_point: false,
            check: None,
            is_verified: false,
            next_check: 0,
            draws: Random(options.seed),
        })
    }

    fn start(&mut self, problem: &Custom<'_>, live: bool) {
        match problem.warm {
            Some(warm) => self.method.multipliers_mut().copy_from_slice(warm),
            None if live => {}
            None => self.method.multipliers_mut().fill(0.0),
        }
        let metric = self.method.metric_mut();
        match problem.metric.filter(|_| !metric.is_empty()) {
            Some(given) => {
                metric.copy_from_slice(given);
                self.cones.max_per_cone(metric);
            }
            None => metric.fill(1.0),
        }
        if !live {
            self.primal.mean.fill(0.0);
            self.origin.fill(0.0);
        }
        if let FirstOrder::Apdsgd(method) = &mut self.method {
            method.set_noise(problem.noise * problem.noise, problem.accuracy.unwrap_or(1.0));
        }
        let Cones { equalities, .. } = self.cones;
        self.scales = Scales::given(problem);
        self.at_origin = !self.scales.are_known(equalities > 0, self.cones.rows() > equalities);
        self.run.progress = Progress::START;
        (self.has_point, self.check, self.is_verified, self.next_check) = (false, None, false, 0);
        self.set_accuracy();
        self.method.restart(self.smoothness);
    }

    /// Brings the gap's threshold and the method's targets up to date.
    fn set_accuracy(&mut self) {
        let (tolerance, bound) = (self.run.tolerance, self.run.progress.bound);
        self.run.progress.gap_threshold = tolerance * self.scales.objective(bound);
        self.method.set_accuracy(self.scales.accuracy(tolerance, bound));
    }

    fn report(&mut self, objective: f64, dual_value: f64, violation: Violation, certified: bool) {
        self.run.progress = Progress {
            certified,
            objective,
            bound: -dual_value,
            gap: objective + dual_value,
            gap_threshold: self.run.tolerance * self.scales.objective(dual_value),
            residual: self.scales.residual(violation),
            ..self.run.progress
        };
    }

    /// Uses the x of the starting point as x̂ until the first step.
    fn keep_first_point(&mut self) {
        self.primal.blend(self.cpu, self.method.slots().asked, 1.0);
        self.has_point = true;
    }

    fn open_check(&mut self, then: Status, may_stop: bool) -> Status {
        self.check = Some(Check { dual_value: None, then, may_stop });
        Status::Request
    }

    /// The reply at λ = 0 sets the scales. From a cold start it also answers the method's first
    /// request.
    fn take_origin(&mut self, value: f64) -> Status {
        let violation = self.cones.violation(self.slack);
        self.scales.complete(value, violation);
        self.at_origin = false;
        (self.has_point, self.run.progress.certified) = (false, false);
        self.set_accuracy();
        if violation.equalities == 0.0 && violation.inequalities == 0.0 {
            // λ = 0 is optimal, and there is nothing to measure another start against.
            self.method.multipliers_mut().fill(0.0);
            self.method.restart(self.smoothness);
        }
        let ask = self.method.ask();
        match ask.gradient.filter(|_| ask.point == self.origin) {
            Some(gradient) => {
                gradient.copy_from_slice(self.slack);
                self.take_answer(value)
            }
            None => {
                self.run.progress.evaluations += 1;
                Status::Running
            }
        }
    }

    fn take_answer(&mut self, value: f64) -> Status {
        self.run.progress.evaluations += 1;
        if !self.has_point {
            self.keep_first_point();
        }
        let weight = match self.method.tell(value) {
            Transition::Again => return Status::Running,
            Transition::Stalled => return self.open_check(Status::Stalled, true),
            Transition::Step { weight } => weight,
        };
        self.primal.blend(self.cpu, self.method.slots().blended, weight);
        self.is_verified = false;
        self.run.progress.steps += 1;
        let estimate = self.method.estimate();
        let violation = self.cones.violation(estimate.gradient);
        self.report(estimate.objective, estimate.dual_value, violation, false);
        self.set_accuracy();
        if self.run.looks_converged() && self.run.progress.steps >= self.next_check {
            return self.open_check(Status::Running, true);
        }
        Status::Running
    }

    fn take_check(&mut self, check: Check, value: f64) -> Status {
        let Some(dual_value) = check.dual_value else {
            if !self.has_point {
                self.keep_first_point();
                if matches!(self.method, FirstOrder::Apdsgd(_)) {
                    // That reply was a sample, so the value is still to be asked for.
                    return Status::Request;
                }
            }
            self.check = Some(Check { dual_value: Some(value), ..check });
            return Status::Request;
        };
        self.check = None;
        self.report(value, dual_value, self.cones.violation(self.slack), true);
        if check.may_stop {
            self.is_verified = true;
            if self.run.is_converged() {
                return Status::Converged;
            }
            // The estimates are only bounds, so they may pass long before the point does.
            self.next_check = self.run.progress.steps + self.run.progress.steps / 32;
        }
        check.then
    }
}

impl Machine for CustomSolver<'_> {
    fn run(&self) -> &Run {
        &self.run
    }

    fn run_mut(&mut self) -> &mut Run {
        &mut self.run
    }

    fn work(&mut self) -> Status {
        if self.is_verified && self.run.is_converged() {
            Status::Converged
        } else {
            Status::Request
        }
    }

    fn measure(&mut self) -> bool {
        self.open_check(self.run.progress.status, false);
        false
    }

    fn limits_changed(&mut self) {
        let bound = self.run.progress.bound;
        self.run.progress.gap_threshold = self.run.tolerance * self.scales.objective(bound);
        if let Some(check) = &mut self.check {
            check.then = Status::Running;
        }
    }

    fn open_request(&mut self) -> Option<Request<'_>> {
        let (slot, batch) = (self.method.slots().asked, self.method.batch());
        let (point, gradient) = match self.check {
            Some(Check { dual_value: Some(_), .. }) => {
                let (want, point) = (Want::PrimalValue, &*self.primal.mean);
                return Some(Request { gradient: self.slack, ..Request::new(want, point) });
            }
            Some(_) => {
                let gradient = (!self.has_point).then_some(&mut *self.slack);
                (self.method.estimate().multipliers, gradient)
            }
            None if self.at_origin => (&*self.origin, Some(&mut *self.slack)),
            None => {
                let ask = self.method.ask();
                (ask.point, ask.gradient)
            }
        };
        Some(match gradient {
            Some(gradient) => Request {
                gradient,
                primal: self.primal.slot(slot),
                batch,
                draw: { self.draws }.bits(),
                ..Request::new(Want::DualGradient, point)
            },
            None => Request::new(Want::DualValue, point),
        })
    }

    fn take_reply(&mut self, value: f64) -> Result<Status, Error> {
        self.open_request().map_or(Ok(()), |request| request.check_reply(value))?;
        if self.check.is_none() {
            self.draws.bits();
        }
        Ok(match self.check {
            Some(check) => self.take_check(check, value),
            None if self.at_origin => self.take_origin(value),
            None => self.take_answer(value),
        })
    }
}
