//! A host with every flaw that an oracle may have.

use crate::common::allocations::forbid;
use crate::common::random::Random;
use crate::functions::Function;
use dualstep::{
    Method, Minimize, MinimizeSolver, MinimizeSummary, Options, Progress, Request, Solver, Status,
    Want,
};

#[derive(Clone, Copy)]
pub struct Host {
    pub function: Function,
    /// σ of one sample of the gradient. A value has the matching noise ⟨ξ, x⟩.
    pub noise: f64,
    /// Values are rounded to multiples of this.
    pub resolution: f64,
    /// Whether replies are rounded as coarsely as their request allows.
    pub rounds_to_accuracy: bool,
}

/// The end of a run.
pub struct Outcome {
    pub x: Vec<f64>,
    pub latest: Vec<f64>,
    pub gap: f64,
    pub progress: Progress,
    pub summary: MinimizeSummary,
}

/// Options for L = 1 that run for exactly this many steps.
pub fn steps(method: Method, count: u64) -> Options {
    let options = Options::default().with_method(method).with_lipschitz(1.0);
    options.with_tolerance(0.0).with_max_steps(count)
}

fn round(value: f64, resolution: f64) -> f64 {
    if resolution > 0.0 { (value / resolution).round() * resolution } else { value }
}

impl Host {
    pub fn exact(function: Function) -> Self {
        Self { function, noise: 0.0, resolution: 0.0, rounds_to_accuracy: false }
    }

    pub fn noisy(function: Function, noise: f64) -> Self {
        Self { noise, ..Self::exact(function) }
    }

    pub fn rounding(function: Function, resolution: f64) -> Self {
        Self { resolution, ..Self::exact(function) }
    }

    /// Fills the request's gradient and returns its value.
    pub fn evaluate(&self, request: Request<'_>) -> f64 {
        let Function { value, slope, .. } = self.function;
        let (x, mut random) = (request.point, Random(request.draw));
        let spread = self.noise / (x.len() as f64 * request.batch as f64).sqrt();
        // A single sample is ±spread at even odds, and the mean of a batch is taken as normal.
        let mut noise = || match request.batch {
            _ if spread == 0.0 => 0.0,
            1 => spread.copysign(random.uniform() - 0.5),
            _ => spread * random.normal(),
        };
        let resolution = if self.rounds_to_accuracy { request.accuracy } else { 0.0 };
        for (i, entry) in request.gradient.iter_mut().enumerate() {
            *entry = round(slope(x, i), resolution / 40.0) + noise();
        }
        match request.want {
            Want::GradientOnly => 0.0,
            Want::Derivative => {
                noise() + (0..x.len()).map(|i| slope(x, i) * request.direction[i]).sum::<f64>()
            }
            _ => {
                round(value(x), resolution.max(self.resolution))
                    + x.iter().map(|x| x * noise()).sum::<f64>()
            }
        }
    }

    pub fn answer(&self, solver: &mut MinimizeSolver<'_>) {
        let value = self.evaluate(solver.request().unwrap());
        solver.reply(value).unwrap();
    }

    /// Answers until the solver ends, and shows it to `observe` after every step.
    pub fn drive(
        &self,
        solver: &mut MinimizeSolver<'_>,
        mut observe: impl FnMut(&MinimizeSolver<'_>),
    ) {
        while solver.step() == Status::Request {
            let before = solver.progress().steps;
            self.answer(solver);
            if solver.progress().steps > before {
                observe(solver);
            }
        }
    }

    /// A whole run, in a block of garbage at an odd address, which must not allocate.
    pub fn observe(
        &self,
        problem: Minimize<'_>,
        options: Options,
        observe: impl FnMut(&MinimizeSolver<'_>),
    ) -> Outcome {
        let problem = problem.with_l1(self.function.l1);
        let mut block = vec![0xFF; 1 + problem.workspace_size(&options).unwrap()];
        let solver = forbid(|| {
            let mut solver = problem.init(&options, &mut block[1..]).unwrap();
            self.drive(&mut solver, observe);
            solver
        });
        Outcome {
            x: solver.x().to_vec(),
            latest: solver.latest().to_vec(),
            gap: self.function.gap(solver.x()),
            progress: solver.progress(),
            summary: solver.summary(),
        }
    }

    pub fn run(&self, problem: Minimize<'_>, options: Options) -> Outcome {
        self.observe(problem, options, |_| ())
    }

    /// The last of some runs with different seeds, with their mean gap for its own.
    pub fn average(&self, problem: Minimize<'_>, options: Options, runs: u64) -> Outcome {
        let mut outcomes: Vec<_> =
            (0..runs).map(|seed| self.run(problem, options.with_seed(seed))).collect();
        let gap = outcomes.iter().map(|outcome| outcome.gap).sum::<f64>() / runs as f64;
        Outcome { gap, ..outcomes.pop().unwrap() }
    }
}

/// Asserts that a mean over random runs is within a factor of 3 of a reference's.
#[track_caller]
pub fn assert_like(found: f64, reference: f64) {
    assert!(found < 3.0 * reference && reference < 3.0 * found, "{found:e} against {reference:e}");
}
