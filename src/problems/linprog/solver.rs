//! Steps a method on a linear program, and decides when it has a solution or a proof.

use super::certificate::{MinScales, Optimality, measure_optimality};
use super::description::{Form, Linprog};
use super::engine::{Engine, Next};
use super::rays::{proves_descent, proves_infeasible};
use crate::error::{Error, ErrorKind};
use crate::kernels::backend::Cpu;
use crate::methods::pdhg::program::Program;
use crate::methods::potential::Momentum;
use crate::solver::{Machine, Run};
use crate::workspace::Arena;
use crate::{Matrix, Options, Progress, Status};

/// The tests of the point from one search for rays to the next.
const RAYS_EVERY: u64 = 3;
/// How feasible the point of an unbounded program must be, if the tolerance is zero.
const FEASIBLE: f64 = 1e-8;

/// A running solve of a [`Linprog`]. A step is one iteration of the method. The progress is
/// recomputed at most 64 steps apart, and keeps its last values in between.
pub struct LinprogSolver<'a> {
    run: Run,
    program: Program<'a>,
    engine: Engine<'a>,
    form: Form,
    min_scales: MinScales,
    optimality: Option<Optimality>,
    tests: u64,
    /// A ray of x and then one of y, each a proof or a failed guess.
    rays: &'a mut [f64],
    /// Whether a ray of descent has been proved. The program is then unbounded if it is feasible,
    /// which the method finds out by solving it with zero cost.
    has_descent_ray: bool,
    saved_cost: &'a mut [f64],
    scratch: &'a mut [f64],
}

impl<'a> Linprog<'a> {
    /// The bytes that [`init`](Self::init) needs. They follow the shape of A, not its entries.
    pub fn workspace_size(&self, options: &Options) -> Result<usize, Error> {
        options.check()?;
        self.check_shape()?;
        let (cpu, momentum) = (options.backend.cpu()?, Engine::momentum(options.method)?);
        Arena::measure(|arena| LinprogSolver::carve(arena, self.a, options, cpu, momentum))
    }

    /// Scales the program in 19 passes over A, and starts a solver in `block`. It goes on reading
    /// A, but none of the slices.
    pub fn init(&self, options: &Options, block: &'a mut [u8]) -> Result<LinprogSolver<'a>, Error> {
        let needed = self.workspace_size(options)?;
        let (cpu, momentum) = (options.backend.cpu()?, Engine::momentum(options.method)?);
        let problem = self.checked(momentum.is_none())?;
        let arena = &mut Arena::over(block, needed)?;
        let mut solver = LinprogSolver::carve(arena, problem.a, options, cpu, momentum);
        solver.start(&problem, false);
        Ok(solver)
    }
}

impl<'a> LinprogSolver<'a> {
    /// The point x, which always lies within its own bounds.
    pub fn x(&self) -> &[f64] {
        &self.engine.point()[..self.program.columns]
    }

    /// The multiplier yᵢ of each row: the rate at which the optimum follows the row's bound. It is
    /// positive at a lower bound and negative at an upper one. The reduced costs are c − Aᵀy.
    pub fn multipliers(&self) -> &[f64] {
        &self.engine.point()[self.program.columns..]
    }

    /// The proof of [`Status::Infeasible`]: a y, with the signs of multipliers, for which
    /// ⟨y, w − Ax⟩ ≥ 1 whenever x and w are within their bounds, so that w is never Ax.
    pub fn certificate(&self) -> Result<&[f64], Error> {
        let error =
            Error::new(ErrorKind::Unsupported, "certificate", "needs an infeasible problem");
        let proved = self.run.progress.status == Status::Infeasible;
        proved.then(|| &self.rays[self.program.columns..]).ok_or(error)
    }

    /// The proof of [`Status::Unbounded`]: a d with ⟨c, d⟩ = −1 along which [`x`](Self::x) stays
    /// feasible.
    pub fn ray(&self) -> Result<&[f64], Error> {
        let error = Error::new(ErrorKind::Unsupported, "ray", "needs an unbounded problem");
        let proved = self.run.progress.status == Status::Unbounded;
        proved.then(|| &self.rays[..self.program.columns]).ok_or(error)
    }

    /// Takes a program of the same shape, with A in the same format. PDHG goes on from the warm
    /// start, or else from the present point; potential reduction starts afresh.
    pub fn update(&mut self, problem: &Linprog<'a>) -> Result<(), Error> {
        problem.check_shape()?;
        self.program.map.check_fit("a", &problem.a)?;
        let problem = problem.checked(self.engine.start_mut().is_some())?;
        // Without a solution the iterates diverge, and make a bad warm start.
        let diverged = self.has_descent_ray || self.run.progress.status == Status::Infeasible;
        let is_finite = self.optimality.is_some_and(|optimality| optimality.residual.is_finite());
        self.start(&problem, is_finite && !diverged);
        Ok(())
    }

    fn carve(
        arena: &mut Arena<'a>,
        matrix: Matrix<'a>,
        options: &Options,
        cpu: Cpu,
        momentum: Option<Momentum>,
    ) -> Self {
        let program = Program::carve(arena, cpu, matrix);
        let both = program.rows.saturating_add(program.columns);
        Self {
            run: Run::new(options),
            engine: Engine::carve(arena, &program, momentum, options.lipschitz.unwrap_or(1.0)),
            form: Form::SelfDual,
            min_scales: MinScales::default(),
            optimality: None,
            tests: 0,
            rays: arena.take(both),
            has_descent_ray: false,
            saved_cost: arena.take(program.columns),
            scratch: arena.take(both),
            program,
        }
    }

    fn start(&mut self, problem: &Linprog<'a>, keep_point: bool) {
        problem.load(&mut self.program);
        self.program.equilibrate(self.scratch);
        if let Some(point) = self.engine.start_mut() {
            let (x, y) = point.split_at_mut(problem.cost.len());
            for (part, warm) in [(x, problem.warm_x), (y, problem.warm_multipliers)] {
                match warm {
                    Some(warm) => part.copy_from_slice(warm),
                    None if keep_point => {}
                    None => part.fill(0.0),
                }
            }
        }
        (self.form, self.min_scales) = (problem.form, MinScales::of(&self.program));
        (self.run.progress, self.tests, self.has_descent_ray) = (Progress::START, 0, false);
        self.engine.restart(&mut self.program, self.form);
        self.measure();
    }

    fn swap_cost(&mut self) {
        core::mem::swap(&mut self.program.cost, &mut self.saved_cost);
    }

    fn report(&mut self) {
        let Some(Optimality { objective, bound, scale, residual, .. }) = self.optimality else {
            return;
        };
        self.run.progress = Progress {
            objective,
            bound,
            gap: objective - bound,
            gap_threshold: self.run.tolerance * scale,
            residual,
            ..self.run.progress
        };
    }

    /// The status that the present point proves, if any.
    fn proved_status(&self) -> Option<Status> {
        let allowed = if self.run.tolerance > 0.0 { self.run.tolerance } else { FEASIBLE };
        let feasible =
            self.optimality.is_some_and(|optimality| optimality.infeasibility <= allowed);
        match self.has_descent_ray {
            _ if !self.run.progress.certified => None,
            true => feasible.then_some(Status::Unbounded),
            false => self.run.is_converged().then_some(Status::Converged),
        }
    }

    /// Looks for rays. Returns the status to go on with, if it finds one.
    fn search_rays(&mut self) -> Option<Status> {
        let n = self.program.columns;
        self.engine.direction(&self.program, self.tests / RAYS_EVERY, self.scratch);
        let (ray, y) = self.rays.split_at_mut(n);
        y.copy_from_slice(&self.scratch[n..]);
        if !self.has_descent_ray {
            ray.copy_from_slice(&self.scratch[..n]);
        }
        if proves_infeasible(&mut self.program, y, &mut self.scratch[..n]) {
            return Some(Status::Infeasible);
        }
        if self.has_descent_ray || !proves_descent(&mut self.program, ray, &mut self.scratch[n..]) {
            return None;
        }
        self.has_descent_ray = true;
        self.saved_cost.fill(0.0);
        self.swap_cost();
        self.engine.start_mut().unwrap_or_default().fill(0.0);
        self.engine.restart(&mut self.program, self.form);
        self.measure();
        Some(Status::Running)
    }

    fn test(&mut self, is_last: bool) -> Status {
        self.tests += 1;
        self.measure();
        if let Some(status) = self.proved_status() {
            return status;
        }
        if (is_last || self.tests.is_multiple_of(RAYS_EVERY))
            && let Some(status) = self.search_rays()
        {
            return status;
        }
        if !is_last && self.engine.check_restart(&mut self.program, self.scratch) {
            return Status::Running;
        }
        self.measure();
        Status::Stalled
    }
}

impl Machine for LinprogSolver<'_> {
    fn run(&self) -> &Run {
        &self.run
    }

    fn run_mut(&mut self) -> &mut Run {
        &mut self.run
    }

    fn work(&mut self) -> Status {
        if self.run.progress.steps == 0
            && let Some(status) = self.proved_status()
        {
            return status;
        }
        self.run.progress.steps += 1;
        self.run.progress.certified = false;
        let status =
            match self.engine.step(&mut self.program, self.run.progress.steps, self.scratch) {
                Next::Step => Status::Running,
                next => self.test(next == Next::Stop),
            };
        self.run.progress.evaluations = self.program.map.products;
        status
    }

    fn measure(&mut self) -> bool {
        // The host may ask at any time, so these products are not counted.
        let (products, has_descent_ray) = (self.program.map.products, self.has_descent_ray);
        if has_descent_ray {
            self.swap_cost();
        }
        let point = self.engine.point();
        self.optimality =
            Some(measure_optimality(&mut self.program, self.min_scales, point, self.scratch));
        if has_descent_ray {
            self.swap_cost();
        }
        (self.program.map.products, self.run.progress.certified) = (products, true);
        self.report();
        true
    }

    fn limits_changed(&mut self) {
        self.report();
    }
}
