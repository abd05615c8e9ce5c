//! Solutions on the boundary, where the gradient does not vanish.

use crate::common::allocations::forbid;
use crate::common::random::Random;
use crate::host::steps;
use dualstep::Method::{AdaptiveGradient, Auto, FiniteDifferences, GradientFree, Sigm};
use dualstep::{Domain, Minimize, MinimizeSolver, Options, Oracle, Setup, Solver, Status, Want};

const N: usize = 10;
const ZEROS: [f64; N] = [0.0; N];
const ONES: [f64; N] = [1.0; N];

#[derive(Clone, Copy, Debug)]
enum Shape {
    Ball,
    BallWithL1,
    Face,
    Corner,
    Orthant,
    Simplex,
    L1,
}

const SHAPES: [Shape; 7] = {
    use Shape::*;
    [Ball, BallWithL1, Face, Corner, Orthant, Simplex, L1]
};

/// f(x) = ⟨g, x − x*⟩ + ½ Σ cᵢ(xᵢ − xᵢ*)², with L = 1 and a g for which x* is optimal.
struct Planted {
    domain: Domain<'static>,
    l1: f64,
    solution: [f64; N],
    gradient: [f64; N],
    curvatures: [f64; N],
    /// σ of the gradient, which a value shares through ⟨ξ, x⟩.
    noise: f64,
    /// The largest error of a value, which is independent of its draw.
    bias: f64,
}

impl Planted {
    /// The entries of g are up to `steepness` in size, and the least curvature is `modulus`.
    fn new(shape: Shape, steepness: f64, modulus: f64) -> Self {
        let each = |entry: &dyn Fn(usize) -> f64| std::array::from_fn::<_, N, _>(entry);
        let pair = |first, second| each(&|i| [first, second].get(i).copied().unwrap_or(0.0));
        let alternate = |even, odd| each(&|i| if i % 2 == 0 { even } else { odd });
        let ball = Domain::Ball { center: &ZEROS, radius: 1.0 };
        let cube = Domain::Box { lower: Some(&ZEROS), upper: Some(&ONES) };
        let orthant = Domain::Box { lower: Some(&ZEROS), upper: None };
        let (domain, l1, solution, gradient) = match shape {
            Shape::Ball => (ball, 0.0, pair(0.6, -0.8), pair(-0.6, 0.8)),
            Shape::BallWithL1 => (ball, 0.2, pair(0.6, -0.8), pair(-0.8, 1.0)),
            Shape::Face => (cube, 0.0, alternate(1.0, 0.3), alternate(-1.0, 0.0)),
            Shape::Corner => (cube, 0.0, alternate(1.0, 0.0), alternate(-1.0, 0.5)),
            Shape::Orthant => (orthant, 0.0, alternate(0.0, 0.7), alternate(1.0, 0.0)),
            Shape::Simplex => (Domain::Simplex, 0.0, alternate(0.0, 0.2), alternate(1.0, 0.5)),
            Shape::L1 => (Domain::Everywhere, 1.0, alternate(0.0, -0.7), alternate(0.5, 1.0)),
        };
        let (l1, gradient) = (l1 * steepness, gradient.map(|entry| entry * steepness));
        let curvatures = each(&|i| modulus.powf(i as f64 / (N - 1) as f64));
        Self { domain, l1, solution, gradient, curvatures, noise: 0.0, bias: 0.0 }
    }

    fn value(&self, x: &[f64]) -> f64 {
        let term = |i: usize, by: f64| by * (self.gradient[i] + 0.5 * self.curvatures[i] * by);
        (0..N).map(|i| term(i, x[i] - self.solution[i])).sum()
    }

    fn gap(&self, x: &[f64]) -> f64 {
        self.value(x) + self.l1 * (0..N).map(|i| x[i].abs() - self.solution[i].abs()).sum::<f64>()
    }

    fn problem(&self, oracle: Oracle) -> Minimize<'static> {
        let start = &[0.9, 0.1, 0.2, 0.8, 0.5, 0.6, 0.3, 0.1, 0.4, 0.2];
        let problem = Minimize::new(start, oracle).with_domain(self.domain).with_l1(self.l1);
        problem.with_noise(self.noise).with_bias(self.bias)
    }

    /// Runs to the end, shows the solver to `observe` after each reply, and returns the gap.
    fn run(
        &self,
        problem: Minimize<'_>,
        options: Options,
        mut observe: impl FnMut(&mut MinimizeSolver<'_>),
    ) -> f64 {
        let mut block = vec![0xFF; problem.workspace_size(&options).unwrap()];
        let (mut solver, mut errors) = (problem.init(&options, &mut block).unwrap(), Random(1));
        while forbid(|| solver.step()) == Status::Request {
            let request = solver.request().unwrap();
            let (x, mut random) = (request.point, Random(request.draw));
            let spread = self.noise / (N as f64 * request.batch as f64).sqrt();
            let noise = [(); N].map(|()| spread * random.normal());
            let partial = |i: usize| {
                self.gradient[i] + self.curvatures[i] * (x[i] - self.solution[i]) + noise[i]
            };
            request.gradient.iter_mut().enumerate().for_each(|(i, entry)| *entry = partial(i));
            let reply = match request.want {
                Want::Derivative => (0..N).map(|i| partial(i) * request.direction[i]).sum(),
                _ => self.value(x) + (0..N).map(|i| noise[i] * x[i]).sum::<f64>(),
            };
            forbid(|| solver.reply(reply + self.bias * (2.0 * errors.uniform() - 1.0))).unwrap();
            observe(&mut solver);
        }
        self.gap(solver.x())
    }
}

#[test]
fn auto_reaches_the_solution_from_exact_values_or_derivatives() {
    for (shape, oracle) in
        SHAPES.into_iter().flat_map(|it| [(it, Oracle::Value), (it, Oracle::Derivative)])
    {
        for (steepness, modulus, count) in
            [(0.0, 0.5, 1500), (10.0, 0.5, 1500), (1e6, 0.5, 1500), (10.0, 1e-3, 30_000)]
        {
            let planted = Planted::new(shape, steepness, modulus);
            let problem = planted.problem(oracle);
            if matches!(shape, Shape::L1) && steepness == 0.0 {
                continue;
            }
            let gap = planted.run(problem, steps(Auto, count), |solver| {
                let summary = solver.summary();
                assert!(summary.method == FiniteDifferences && summary.guarantee.is_nan());
            });
            let limit = 1e-11 + 1e-13 * steepness;
            assert!(gap.abs() <= limit, "{shape:?} {oracle:?} {steepness} {modulus}: {gap:e}");
        }
    }
}

/// The least subgradient at x by the true gradient, as the adaptive method measures it.
fn true_residual(planted: &Planted, x: &[f64]) -> f64 {
    let mut problem = planted.problem(Oracle::Gradient);
    problem.start = x;
    let mut block = vec![0; problem.workspace_size(&Options::default()).unwrap()];
    let mut solver = problem.init(&Options::default(), &mut block).unwrap();
    solver.certify();
    for (i, to) in solver.request().unwrap().gradient.iter_mut().enumerate() {
        *to = planted.gradient[i] + planted.curvatures[i] * (x[i] - planted.solution[i]);
    }
    solver.reply(0.0).unwrap();
    solver.progress().residual
}

#[test]
fn exact_replies_end_with_a_true_residual_long_before_the_limit() {
    for (shape, oracle) in
        SHAPES.into_iter().flat_map(|it| [(it, Oracle::Value), (it, Oracle::Derivative)])
    {
        for (steepness, modulus, tolerance, must_converge) in [
            (1.0, 0.5, 1e-2, true),
            (1.0, 0.5, 1e-6, true),
            (1.0, 1e-2, 1e-6, true),
            (1e6, 0.5, 1e-3, true),
            (1e6, 0.5, 1e-6, oracle == Oracle::Derivative),
            (1.0, 0.5, 1e-12, oracle == Oracle::Derivative),
            (1.0, 0.5, 1e-30, false),
        ] {
            let (planted, mut end) = (Planted::new(shape, steepness, modulus), None);
            let options = steps(Auto, 50_000).with_tolerance(tolerance);
            planted.run(planted.problem(oracle), options, |solver| {
                end = Some((solver.progress(), solver.x().to_vec()));
            });
            let (progress, x) = end.unwrap();
            let case = format!("{shape:?} {oracle:?} {steepness} {tolerance:e}: {progress:?}");
            match progress.status {
                Status::Converged => assert!(progress.residual <= tolerance, "{case}"),
                status => assert!(status == Status::Stalled && !must_converge, "{case}"),
            }
            // A new solver would project x again, which can lift the zeros of the simplex.
            let (truth, rounding) = (true_residual(&planted, &x), 4e-15 * steepness);
            let is_moved = matches!(shape, Shape::Simplex);
            let is_true = progress.residual.is_nan() || truth <= progress.residual + rounding;
            assert!(is_true || is_moved, "{case} {truth:e}");
            let largest_gap = progress.residual.powi(2) / modulus + 1e-13 * steepness;
            assert!(planted.gap(&x) <= largest_gap.max(1e-11), "{case}");
        }
    }
}

/// Differences of such values are zero or mere error, and f looks flat far from the solution.
#[test]
fn values_with_an_undeclared_error_never_converge_on_a_wrong_point() {
    let flaws: [fn(f64, &mut Random) -> f64; 5] = [
        |value, _| f64::from(value as f32),
        |value, _| (value * 1e6).round() / 1e6,
        |value, _| (value + 1e9) - 1e9,
        |value, _| (value + 1e5) - 1e5,
        |value, random| value + 1e-12 * random.normal(),
    ];
    for (shape, flaw) in SHAPES.into_iter().flat_map(|it| flaws.map(|flaw| (it, flaw))) {
        let (planted, mut random) = (Planted::new(shape, 1.0, 0.5), Random(5));
        let (problem, options) =
            (planted.problem(Oracle::Value), steps(Auto, 5000).with_tolerance(1e-6));
        let mut block = vec![0xFF; problem.workspace_size(&options).unwrap()];
        let mut solver = problem.init(&options, &mut block).unwrap();
        while solver.step() == Status::Request {
            let value = planted.value(solver.request().unwrap().point);
            solver.reply(flaw(value, &mut random)).unwrap();
        }
        // The gap of a μ-strongly convex objective is at most residual²/2μ.
        let is_solved = planted.gap(solver.x()) <= 1e-12;
        assert!(is_solved || solver.progress().status != Status::Converged, "{shape:?}");
    }
}

#[test]
fn a_check_stays_in_the_box_and_survives_pauses() {
    for oracle in [Oracle::Value, Oracle::Derivative] {
        let planted = Planted::new(Shape::Face, 1.0, 0.5);
        let [whole, paused] = [5000, 1].map(|stride| {
            let (options, mut end) = (steps(Auto, stride).with_tolerance(1e-6), None);
            planted.run(planted.problem(oracle), options, |solver| {
                let progress = solver.progress();
                end = Some((progress.status, progress.steps, solver.x().to_vec()));
                if progress.status == Status::Running {
                    solver.set_limits(1e-6, progress.steps + stride).unwrap();
                    assert_eq!(solver.step(), Status::Request);
                    let point = solver.request().unwrap().point;
                    assert!(point.iter().all(|x| (-1e-16..=1.0 + 1e-15).contains(x)));
                }
            });
            end.unwrap()
        });
        assert!(whole.0 == Status::Converged && whole == paused, "{whole:?} {paused:?}");
    }
}

/// The mean of k gradients with noise σ cannot do better than a gap of about σ²/(2μk).
#[test]
fn auto_averages_noise_away_at_the_statistical_rate() {
    for (shape, steepness) in SHAPES.into_iter().flat_map(|it| [(it, 0.1), (it, 1e3)]) {
        for (noise, bias, variance) in [(0.3, 0.0, 0.09), (0.0, 1e-4, N as f64 * 1e-4)] {
            let planted = Planted { noise, bias, ..Planted::new(shape, steepness, 0.5) };
            for gradients in [250, 4000] {
                let options = |seed| steps(Auto, gradients * N as u64).with_seed(seed);
                let run = |seed| planted.run(planted.problem(Oracle::Value), options(seed), |_| ());
                let gap = (0..4).map(run).sum::<f64>() / 4.0;
                let share = gap * gradients as f64 / variance;
                assert!(share <= 10.0, "{shape:?} {steepness} {noise} {gradients}: {share}");
            }
        }
    }
}

#[test]
fn a_gradient_takes_one_draw_and_its_differences_stay_in_the_box() {
    let planted = Planted { bias: 1e-4, ..Planted::new(Shape::Corner, 10.0, 0.5) };
    let mut draws = Vec::new();
    planted.run(planted.problem(Oracle::Value), steps(Auto, 300), |solver| {
        if solver.step() == Status::Request {
            let request = solver.request().unwrap();
            assert!(request.point.iter().all(|x| (0.0..=1.0).contains(x)));
            draws.push(request.draw);
        }
    });
    let runs: Vec<_> = draws.chunk_by(|a, b| a == b).map(<[u64]>::len).collect();
    assert_eq!(runs[1..], [N + 1; 29]);
}

/// Its theorem would promise the tolerance after 2133 steps, and the gap stays far above that.
#[test]
fn the_gradient_free_method_neither_reports_nor_stops_on_its_bound() {
    let planted = Planted::new(Shape::Ball, 30.0, 1.0);
    let (options, mut taken) = (steps(GradientFree, 3000).with_tolerance(0.1), 0);
    let gap = planted.run(planted.problem(Oracle::Value), options, |solver| {
        assert!(solver.summary().guarantee.is_nan());
        taken = solver.progress().steps;
    });
    assert!(taken == 3000 && gap > 0.1, "{taken} {gap}");
}

#[test]
fn sigm_keeps_its_guarantee_after_every_step() {
    for (shape, steepness) in SHAPES.into_iter().flat_map(|it| [(it, 0.1), (it, 1e6)]) {
        for noise in [0.0, 0.3] {
            let planted = Planted { noise, ..Planted::new(shape, steepness, 0.01) };
            let mut plain = planted.problem(Oracle::Gradient);
            if matches!(shape, Shape::Orthant | Shape::L1) {
                plain.radius = Some(3.0);
            }
            let restarted = plain.with_strong_convexity(0.01);
            let mut problems = vec![plain.with_exponent(1.0), plain.with_exponent(2.0)];
            problems.extend([restarted, restarted.with_risk(0.05)]);
            problems
                .extend(matches!(shape, Shape::Simplex).then(|| plain.with_setup(Setup::Entropy)));
            for problem in problems {
                let mut claims = 0;
                planted.run(problem, steps(Sigm, 600), |solver| {
                    let (gap, bound) = (planted.gap(solver.x()), solver.summary().guarantee);
                    assert!(bound.is_nan() || gap <= bound, "{problem:?}: {gap:e} {bound:e}");
                    claims += u32::from(bound.is_finite());
                });
                assert!(claims > 400);
            }
        }
    }
}

/// No two points of the simplex are further apart than 2, but the relative entropy has no bound.
#[test]
fn a_distance_does_not_stand_in_for_the_relative_entropy() {
    let planted = Planted::new(Shape::Simplex, 0.1, 0.01);
    let mut problem = planted.problem(Oracle::Gradient).with_setup(Setup::Entropy).with_radius(2.0);
    problem.start = &[1.0, 1e-30, 1.0, 1e-30, 1.0, 1e-30, 1.0, 1e-30, 1.0, 1e-30];
    planted.run(problem, steps(Sigm, 300), |solver| {
        assert!(planted.gap(solver.x()) <= solver.summary().guarantee);
    });
}

/// In each case x is near a bound or a kink, by comparison with its norm, but not on it.
#[test]
fn the_residual_counts_only_the_constraints_that_are_active() {
    let boxed = Domain::Box { lower: Some(&[1e9, 0.0]), upper: Some(&[2e9, 1.0]) };
    let ball = Domain::Ball { center: &[0.0; 2], radius: 1.0 };
    for (domain, l1, x, gradient, residual) in [
        (boxed, 0.0, [1e9, 0.5], [7.0, 3.0], 3.0),
        (Domain::Everywhere, 2.0, [1e9, 0.5], [-2.0, 1.0], 3.0),
        (Domain::Simplex, 0.0, [1.0 - 1e-9, 1e-9], [5.0, 7.0], std::f64::consts::SQRT_2),
        (Domain::Simplex, 0.0, [1.0, 0.0], [5.0, 7.0], 0.0),
        (ball, 0.0, [1.0 - 1e-9, 0.0], [-3.0, 4.0], 5.0),
        (ball, 2.0, [1.0, 1e-14], [-9.0, 1.0], 3.0),
        (ball, 2.0, [1.0, 0.0], [-9.0, 1.0], 0.0),
    ] {
        let problem = Minimize::new(&x, Oracle::Gradient).with_domain(domain).with_l1(l1);
        let options = Options::default().with_method(AdaptiveGradient);
        let mut block = vec![0; problem.workspace_size(&options).unwrap()];
        let mut solver = problem.init(&options, &mut block).unwrap();
        assert_eq!(solver.certify(), Status::Request);
        solver.request().unwrap().gradient.copy_from_slice(&gradient);
        solver.reply(0.0).unwrap();
        assert!((solver.progress().residual - residual).abs() < 1e-12, "{domain:?} {x:?}");
    }
}
