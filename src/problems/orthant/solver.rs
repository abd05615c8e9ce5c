//! Answers potential reduction from a stored matrix, or passes its requests to the host.

use super::description::Orthant;
use crate::error::{Error, ErrorKind, check_length};
use crate::kernels::backend::Cpu;
use crate::kernels::vector::norm;
use crate::matrix::linear_map::LinearMap;
use crate::methods::potential::squares::Squares;
use crate::methods::potential::{Ask, Momentum, NOISE, Outcome, Settings};
use crate::solver::{Machine, Run};
use crate::workspace::Arena;
use crate::{Method, Options, Progress, Request, Status, Want};

/// The steps from one dual bound of least squares to the next.
const BOUND_EVERY: u64 = 10;

/// A running solve of an [`Orthant`] problem. A step is one gradient and the backtracking trials
/// that follow it: seldom more than two, since each failure doubles L. The progress is always
/// certified.
pub struct OrthantSolver<'a> {
    run: Run,
    cpu: Cpu,
    squares: Squares<'a>,
    /// The A of least squares.
    map: Option<LinearMap<'a>>,
    /// h and Aᵀh.
    direction: &'a mut [f64],
    direction_product: &'a mut [f64],
    awaits_direction_product: bool,
    lipschitz: f64,
    radius: f64,
    objective_scale: Option<f64>,
    /// ‖b‖², or else the first gap. NaN until that is known.
    initial_gap: f64,
}

impl<'a> Orthant<'a> {
    /// The bytes that [`init`](Self::init) needs.
    pub fn workspace_size(&self, options: &Options) -> Result<usize, Error> {
        options.check()?;
        self.check_shape()?;
        let (cpu, momentum) = (options.backend.cpu()?, momentum(options.method)?);
        Arena::measure(|arena| OrthantSolver::carve(arena, self, options, cpu, momentum))
    }

    /// Starts a solver in `block`. It goes on reading A, but none of the slices.
    pub fn init(&self, options: &Options, block: &'a mut [u8]) -> Result<OrthantSolver<'a>, Error> {
        let needed = self.workspace_size(options)?;
        let problem = self.checked()?;
        let (cpu, momentum) = (options.backend.cpu()?, momentum(options.method)?);
        let arena = &mut Arena::over(block, needed)?;
        let mut solver = OrthantSolver::carve(arena, &problem, options, cpu, momentum);
        solver.start(&problem, false);
        Ok(solver)
    }
}

fn momentum(method: Method) -> Result<Momentum, Error> {
    let named = if method == Method::Auto { Method::Apg } else { method };
    Momentum::of(named).ok_or(method.unsupported())
}

impl<'a> OrthantSolver<'a> {
    /// The point x. All but its free variables are positive.
    pub fn x(&self) -> &[f64] {
        self.squares.method.x
    }

    /// Takes a lower bound on the minimum that the host has proved, at any time. One that is no
    /// better than the solver's changes nothing. A stalled solve goes on with a better one.
    pub fn raise_bound(&mut self, bound: f64) -> Result<(), Error> {
        let method = &mut self.squares.method;
        if !bound.is_finite() || bound > method.value {
            return Err(Error::value("bound", "must be finite and at most the objective", bound));
        }
        if bound > method.bound && self.run.progress.status == Status::Stalled {
            self.run.progress.status = Status::Running;
        }
        method.raise_bound(bound);
        self.report();
        Ok(())
    }

    /// Starts again after f has changed, from the problem's start or else from the present x.
    /// The shape and the form of A must be the same. An open request is dropped.
    pub fn update(&mut self, problem: &Orthant<'a>) -> Result<(), Error> {
        problem.check_shape()?;
        check_length("variables", problem.variables, self.x().len())?;
        match (&self.map, &problem.a) {
            (Some(map), Some(a)) => map.check_fit("a", a)?,
            (None, None) => {}
            _ => return Err(Error::new(ErrorKind::Shape, "a", "must keep its format")),
        }
        self.start(&problem.checked()?, true);
        Ok(())
    }

    fn carve(
        arena: &mut Arena<'a>,
        problem: &Orthant<'a>,
        options: &Options,
        cpu: Cpu,
        momentum: Momentum,
    ) -> Self {
        Self {
            run: Run::new(options),
            cpu,
            squares: Squares::carve(arena, cpu, momentum, (problem.b.len(), problem.variables)),
            map: problem.a.map(|a| LinearMap::carve(arena, cpu, a)),
            direction: arena.take(problem.b.len()),
            direction_product: arena.take(problem.a.map_or(0, |a| a.columns())),
            awaits_direction_product: false,
            lipschitz: options.lipschitz.unwrap_or(1.0),
            radius: f64::INFINITY,
            objective_scale: None,
            initial_gap: f64::NAN,
        }
    }

    fn start(&mut self, problem: &Orthant<'a>, live: bool) {
        if let Some((map, a)) = self.map.as_mut().zip(problem.a) {
            map.load(a);
        }
        self.squares.target.copy_from_slice(problem.b);
        match problem.direction {
            Some(given) => self.direction.copy_from_slice(given),
            None => self.direction.fill(1.0),
        }
        self.choose_metric(problem.metric);
        let (size, nonnegative) = (norm(self.cpu, problem.b), problem.variables - problem.free);
        let method = &mut self.squares.method;
        match problem.start {
            Some(given) => method.x.copy_from_slice(given),
            // A variable that was free before the update must be positive, or its barrier is
            // infinite.
            None if live => method.x[..nonnegative].iter_mut().for_each(|x| *x = x.max(1e-300)),
            None if size == 0.0 => method.x.fill(1.0),
            // With the default metric, this keeps ‖Ax‖ within ‖b‖.
            None => method.x.iter_mut().zip(&*method.metric).for_each(|(x, &weight)| {
                *x = (size / problem.variables as f64 / libm::sqrt(weight)).clamp(1e-300, 1e300);
            }),
        }
        method.restart(&Settings {
            length: problem.variables,
            nonnegative,
            rho: problem.rho,
            bound: problem.lower_bound.max(if self.map.is_some() { 0.0 } else { f64::MIN }),
            lipschitz: self.lipschitz,
            stays_interior: self.map.is_none(),
        });
        self.awaits_direction_product = self.map.is_some();
        self.radius = problem.radius.unwrap_or(f64::INFINITY);
        self.objective_scale = problem.objective_scale;
        self.initial_gap = if size > 0.0 { size * size } else { f64::NAN };
        self.run.progress = Progress::START;
        while self.squares.method.ask == Ask::Start && self.multiply() {
            self.take_answer(0.0);
        }
    }

    fn choose_metric(&mut self, given: Option<&[f64]>) {
        let metric = &mut *self.squares.method.metric;
        if let Some(given) = given {
            return metric.copy_from_slice(given);
        }
        metric.fill(0.0);
        if let Some(map) = &self.map {
            map.visit(|_, column, entry| metric[column] += entry * entry);
        }
        metric.iter_mut().filter(|weight| !weight.is_normal()).for_each(|weight| *weight = 1.0);
    }

    /// The method's request, and the matrix if there is one.
    fn pending(&mut self) -> (Request<'_>, Option<&mut LinearMap<'a>>) {
        let request = if self.awaits_direction_product {
            Request {
                primal: self.direction_product,
                ..Request::new(Want::TransposedProduct, self.direction)
            }
        } else if self.map.is_some() {
            self.squares.request()
        } else if self.squares.method.ask == Ask::Gradient {
            let (point, gradient) = self.squares.method.point_and_gradient();
            Request { gradient, ..Request::new(Want::Gradient, point) }
        } else {
            Request::new(Want::Value, self.squares.method.point_and_gradient().0)
        };
        (request, self.map.as_mut())
    }

    /// Answers the request from a stored matrix. Returns false if there is none.
    fn multiply(&mut self) -> bool {
        let (request, Some(map)) = self.pending() else { return false };
        match request.want {
            _ if map.is_hidden() => return false,
            Want::Product => map.multiply(request.point, request.gradient),
            _ => map.multiply_transposed(request.point, request.primal),
        }
        true
    }

    /// Takes an answer, and returns whether that ends a step.
    fn take_answer(&mut self, value: f64) -> bool {
        self.run.progress.evaluations += 1;
        if core::mem::take(&mut self.awaits_direction_product) {
            return false;
        }
        let (asked, is_squares) = (self.squares.method.ask, self.map.is_some());
        let outcome =
            if is_squares { self.squares.tell() } else { self.squares.method.tell(value, None) };
        if asked == Ask::Gradient && !is_squares {
            let bound = self.squares.method.tangent_bound(self.radius);
            self.squares.method.raise_bound(bound);
        } else if asked == Ask::Gradient && self.run.progress.steps.is_multiple_of(BOUND_EVERY) {
            let bound =
                self.squares.dual_bound(self.direction, self.direction_product, self.radius);
            self.squares.method.raise_bound(bound);
        }
        self.run.progress.steps += u64::from(outcome != Outcome::Again);
        self.report();
        outcome != Outcome::Again
    }

    fn report(&mut self) {
        let (method, tolerance) = (&self.squares.method, self.run.tolerance);
        if method.ask == Ask::Start {
            return;
        }
        let gap = method.value - method.bound;
        if self.initial_gap.is_nan() {
            self.initial_gap = gap.abs();
        }
        // A distant start must not loosen the test, and the host's f has no other scale.
        let most = if self.map.is_some() { f64::MAX } else { 1.0 };
        let scale = self.objective_scale.unwrap_or((tolerance * self.initial_gap).min(most));
        self.run.progress = Progress {
            certified: true,
            objective: method.value,
            bound: method.bound,
            gap,
            gap_threshold: tolerance * method.value.abs().max(scale),
            residual: 0.0,
            ..self.run.progress
        };
    }

    fn status(&self) -> Status {
        if self.run.is_converged() {
            Status::Converged
        } else if self.squares.method.is_stalled() {
            Status::Stalled
        } else {
            Status::Running
        }
    }
}

impl Machine for OrthantSolver<'_> {
    fn run(&self) -> &Run {
        &self.run
    }

    fn run_mut(&mut self) -> &mut Run {
        &mut self.run
    }

    fn work(&mut self) -> Status {
        if self.squares.method.ask == Ask::Gradient && self.status() != Status::Running {
            return self.status();
        }
        while self.multiply() {
            if self.take_answer(0.0) {
                return self.status();
            }
        }
        Status::Request
    }

    fn measure(&mut self) -> bool {
        self.squares.method.ask != Ask::Start
    }

    fn limits_changed(&mut self) {
        self.report();
    }

    fn open_request(&mut self) -> Option<Request<'_>> {
        Some(self.pending().0)
    }

    fn take_reply(&mut self, value: f64) -> Result<Status, Error> {
        self.pending().0.check_reply(value)?;
        let bound = self.squares.method.bound;
        let slack = NOISE * (bound.abs() + self.initial_gap.max(0.0));
        if self.map.is_none() && value < bound - slack {
            let reason = "is below the lower bound: that is wrong, or f is not convex";
            return Err(Error::new(ErrorKind::Reply, "value", reason).comparing(value, bound));
        }
        Ok(if self.take_answer(value) { self.status() } else { Status::Running })
    }
}
