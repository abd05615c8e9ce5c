//! SIGM and its restarts. The reference values come from an independent numpy prototype.

use crate::common::{assert_relative, distance};
use crate::functions::{BOWL, Function, KINKS, LASSO, PEAKS, SPHERE};
use crate::host::{Host, Outcome, assert_like, steps};
use dualstep::{Domain, Method, Minimize, Options, Oracle, Setup, Solver, Status};

const EXPONENTS: [f64; 3] = [1.0, 1.5, 2.0];

fn lasso() -> Minimize<'static> {
    Minimize::new(&[0.0; 20], Oracle::Gradient).with_radius(4.0)
}

fn sigm(count: u64) -> Options {
    steps(Method::Sigm, count)
}

/// A run in which the gap must stay under the guarantee at every step, and their largest ratio.
fn guaranteed(host: Host, problem: Minimize<'_>, options: Options) -> (Outcome, f64) {
    let mut closest: f64 = 0.0;
    let outcome = host.observe(problem, options, |solver| {
        let share = host.function.gap(solver.x()) / solver.summary().guarantee;
        assert!(share <= 1.0, "{share} at step {}", solver.progress().steps);
        closest = closest.max(share);
    });
    (outcome, closest)
}

/// Options that end after this many stages of restarts on the lasso.
fn stages(count: i32) -> Options {
    sigm(u64::MAX).with_tolerance(0.81 * f64::from(-count).exp())
}

#[test]
fn twenty_iterations_give_the_golden_gaps_and_bounds() {
    let golden = [
        (0.0, [(1.500975e-2, 0.538748), (1.113149e-4, 0.287574), (1.508997e-4, 0.179583)]),
        (0.1, [(2.229229e-2, 0.724576), (7.992352e-4, 0.534475), (2.418531e-3, 0.503151)]),
    ];
    for (declared, references) in golden {
        for (p, (gap, bound)) in EXPONENTS.into_iter().zip(references) {
            let problem = lasso().with_exponent(p).with_noise(declared);
            let (outcome, _) = guaranteed(Host::exact(LASSO), problem, sigm(21));
            assert_relative(outcome.gap, gap, 1e-6);
            assert_relative(outcome.summary.guarantee, bound, 3e-6);
            assert_eq!(outcome.progress.evaluations, 21);
        }
    }
}

#[test]
fn noisy_runs_match_the_reference_and_the_bound() {
    let reference = [(6.7e-5, 0.041), (1.9e-4, 0.039), (6.8e-4, 0.050)];
    for (p, (gap, bound)) in EXPONENTS.into_iter().zip(reference) {
        let problem = lasso().with_exponent(p).with_noise(0.1);
        let outcome = Host::noisy(LASSO, 0.1).average(problem, sigm(1001), 20);
        assert_like(outcome.gap, gap);
        assert_relative(outcome.summary.guarantee, bound, 0.015);
    }
}

#[test]
fn a_batch_counts_as_less_noise() {
    let batched = Host::exact(LASSO).run(lasso().with_noise(0.4).with_batch(16), sigm(50));
    let single = Host::exact(LASSO).run(lasso().with_noise(0.1), sigm(50));
    assert_eq!((batched.x, batched.summary.samples), (single.x, 800));
}

#[test]
fn the_entropy_setup_gives_the_golden_gaps() {
    let golden = [(8.4741e-4, 4.2e-3), (5.4146e-5, 3.5e-4), (4.8794e-6, 3.4e-5)];
    for (p, (gap, bound)) in EXPONENTS.into_iter().zip(golden) {
        let problem = Minimize::new(&[1.0; 20], Oracle::Gradient).with_domain(Domain::Simplex);
        let problem = problem.with_setup(Setup::Entropy).with_exponent(p);
        let (outcome, _) = guaranteed(Host::exact(PEAKS), problem, sigm(1001));
        assert_relative(outcome.gap, gap, 2e-5);
        assert_relative(outcome.summary.guarantee, bound, 0.015);
    }
}

#[test]
fn the_bound_is_sharp_for_a_biased_oracle() {
    let mut sharpest: f64 = 0.0;
    let reference = [(1.128, 1.181), (5.8e-3, 3.09), (1.0e-2, 167.0)];
    for (p, (gap, bound)) in EXPONENTS.into_iter().zip(reference) {
        let problem = lasso().with_radius(20_f64.sqrt()).with_bias(0.05).with_exponent(p);
        // The bound never falls to this tolerance, so only the step limit ends the run.
        let options = sigm(10_001).with_lipschitz(800.0).with_tolerance(1e-2);
        let (outcome, closest) = guaranteed(Host::exact(KINKS), problem, options);
        assert_eq!(outcome.progress.steps, 10_001);
        assert_like(outcome.gap, gap);
        assert_relative(outcome.summary.guarantee, bound, 3e-3);
        sharpest = sharpest.max(closest);
    }
    assert_relative(sharpest, 0.994, 1e-3);
}

#[test]
fn each_domain_reaches_its_closed_form() {
    let (lower, upper) = ([-1.0, 2.0, f64::NEG_INFINITY], [0.5, 3.0, f64::INFINITY]);
    let third = 1.0 / 3.0;
    let ball = Domain::Ball { center: &[0.0; 3], radius: 0.5 * 3_f64.sqrt() };
    for (domain, l1, solution) in [
        (Domain::Box { lower: Some(&lower), upper: Some(&upper) }, 0.25, [0.5, 2.0, 0.75]),
        (Domain::Box { lower: None, upper: Some(&upper) }, 0.0, [0.5, 1.0, 1.0]),
        (ball, 0.0, [0.5; 3]),
        (ball, 0.25, [0.5; 3]),
        (ball, 0.75, [0.25; 3]),
        (Domain::Simplex, 0.5, [third; 3]),
    ] {
        let host = Host::exact(Function { l1, ..SPHERE });
        let plain = Minimize::new(&[9.0, -4.0, 0.0], Oracle::Gradient).with_domain(domain);
        let mut confined = plain.with_strong_convexity(1.0).with_radius(9.0);
        confined.risk = Some(0.05);
        for problem in [plain, confined] {
            assert!(distance(&host.run(problem, sigm(300)).x, &solution) < 1e-3, "{domain:?}");
        }
        let adaptive = host.run(plain, Options::default());
        assert_eq!(adaptive.progress.status, Status::Converged);
        assert!(distance(&adaptive.x, &solution) < 1e-6, "{domain:?}");
    }
}

#[test]
fn it_stops_once_its_bound_is_met_but_never_says_converged() {
    let outcome = Host::exact(LASSO).run(lasso(), sigm(u64::MAX).with_tolerance(1e-3));
    assert_eq!(outcome.progress.status, Status::StepLimit);
    assert!((0.99e-3..=1e-3).contains(&outcome.summary.guarantee) && outcome.gap < 1e-3);
}

/// Why the bound is no certificate: wrong constants break it, and nothing shows.
#[test]
fn undeclared_noise_or_a_low_constant_void_the_bound() {
    let noisy = Host::noisy(LASSO, 0.1).run(lasso(), sigm(1001).with_tolerance(1e-4));
    let rash = Host::exact(LASSO).run(lasso().with_exponent(1.0), sigm(1001).with_lipschitz(0.25));
    for outcome in [noisy, rash] {
        assert!(outcome.gap > 10.0 * outcome.summary.guarantee);
        assert_eq!(outcome.progress.status, Status::StepLimit);
    }
}

#[test]
fn the_last_proximal_point_is_sparser_than_the_mean() {
    let outcome = Host::noisy(LASSO, 0.1).run(lasso().with_noise(0.1), sigm(1001));
    let nonzeros = |x: &[f64]| x.iter().filter(|&&x| x != 0.0).count();
    assert_eq!(nonzeros(&outcome.latest), 18);
    let far = Minimize::new(&[1.0; 20], Oracle::Gradient);
    let outcome = Host::exact(LASSO).run(far, sigm(100));
    assert_eq!((nonzeros(&outcome.latest), nonzeros(&outcome.x)), (18, 20));
}

#[test]
fn an_exact_oracle_admits_a_longer_step() {
    for p in EXPONENTS {
        let (problem, factor) = (lasso().with_exponent(p), (p - 0.5).exp2());
        let published = Host::exact(LASSO).run(problem, sigm(200)).summary.guarantee;
        let (longer, _) =
            guaranteed(Host::exact(LASSO), problem.with_step_scale(factor), sigm(200));
        assert_relative(longer.summary.guarantee, published / factor, 1e-12);
    }
}

#[test]
fn exact_restarts_give_the_golden_gaps() {
    for (risk, iterations, gap) in [(None, 36, 1.3965e-9), (Some(0.05), 43, 9.955e-11)] {
        let mut problem = lasso().with_strong_convexity(0.05);
        problem.risk = risk;
        let outcome = Host::exact(LASSO).run(problem, stages(2));
        let summary = outcome.summary;
        assert_eq!((summary.stages, summary.stage_steps), (2, iterations + 1));
        assert_eq!(summary.samples, 2 * (iterations + 1));
        assert_relative(outcome.gap, gap, 2e-4);
        assert_relative(summary.guarantee, 0.4 * (-2_f64).exp(), 1e-12);
    }
}

#[test]
fn noisy_restarts_take_the_published_batches() {
    for (risk, scale, samples, gap) in [
        (None, 1.0, 26_973_481, 6.9e-9),
        (None, 1e-3, 27_121, 2.7e-6),
        (Some(0.05), 1.0, 3_109_555_196, 7.9e-11),
        (Some(0.05), 1e-5, 31_328, 2.7e-6),
    ] {
        let mut problem = lasso().with_strong_convexity(0.05).with_noise(0.1);
        (problem.risk, problem.batch_scale) = (risk, scale);
        let outcome = Host::noisy(LASSO, 0.1).average(problem, stages(8), 20);
        assert_eq!((outcome.summary.stages, outcome.summary.samples), (8, samples));
        assert_like(outcome.gap, gap);
        assert_eq!(outcome.gap < outcome.summary.guarantee, scale == 1.0);
    }
}

#[test]
fn restarts_on_a_biased_oracle_promise_only_its_floor() {
    let problem = Minimize::new(&[0.0; 5], Oracle::Gradient).with_radius(1.0).with_bias(1e-6);
    let outcome = Host::exact(BOWL).run(problem.with_strong_convexity(0.2), sigm(20_000));
    let e = std::f64::consts::E;
    assert_relative(outcome.summary.guarantee, e * 48.0 * 1e-6 / (e - 1.0), 1e-6);
}

#[test]
fn only_the_confined_restarts_need_a_true_radius() {
    let mut problem = lasso().with_radius(1.0).with_strong_convexity(0.05);
    assert!(Host::exact(LASSO).run(problem, sigm(1000)).gap < 1e-12);
    problem.risk = Some(0.05);
    assert_relative(Host::exact(LASSO).run(problem, sigm(8 * 44)).gap, 0.14, 0.04);
}

#[test]
fn a_batch_that_no_integer_holds_is_a_stall() {
    let problem = lasso().with_strong_convexity(0.05).with_noise(0.1);
    let outcome = Host::noisy(LASSO, 0.1).run(problem, sigm(u64::MAX));
    assert_eq!(outcome.progress.status, Status::Stalled);
    assert!(outcome.gap < 1e-13 && outcome.summary.stages > 30);
}

/// Each bound may fail in one run of twenty, and is so loose that it fails in none.
#[test]
fn single_noisy_runs_keep_the_bounds_of_high_probability() {
    let (host, omega, k) = (Host::noisy(LASSO, 0.1), 60_f64.ln(), 10_000_f64);
    let in_ball =
        lasso().with_noise(0.1).with_domain(Domain::Ball { center: &[0.0; 20], radius: 4.0 });
    let noise_terms = 16.0 * 2_f64.sqrt() * (1.0 + omega) * 4.0 + 4.0 * (3.0 * omega).sqrt() * 8.0;
    let tail = 32_f64.sqrt() * 16.0 / k + noise_terms * 0.1 / k.sqrt();
    assert!(tail < LASSO.gap(&[0.0; 20]) / 4.0);
    let mut confined = lasso().with_noise(0.1).with_strong_convexity(0.05);
    confined.risk = Some(0.05);
    for seed in 0..10 {
        assert!(host.run(in_ball, sigm(10_001).with_seed(seed)).gap <= tail);
        let outcome = host.run(confined, stages(8).with_seed(seed));
        assert!(outcome.gap <= outcome.summary.guarantee);
    }
}
