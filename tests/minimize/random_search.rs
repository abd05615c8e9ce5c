//! The gradient-free method, ARDD and RDD. The references are means of a numpy prototype's runs.

use crate::common::assert_relative;
use crate::functions::{BOWL, Function, ROUND, SPHERE, chain};
use crate::host::{Host, assert_like, steps};
use dualstep::Method::{Ardd, GradientFree, Rdd};
use dualstep::Setup::{Euclidean, L1};
use dualstep::{Domain, Minimize, Oracle, Status};

fn bowl() -> Minimize<'static> {
    let ball = Domain::Ball { center: &[0.0; 5], radius: 1.0 };
    Minimize::new(&[0.0; 5], Oracle::Value).with_domain(ball)
}

#[test]
fn the_gradient_free_method_matches_the_reference_and_its_bound() {
    // The paper's settings for a gap of 0.05, and a short run on finer values.
    let published =
        (12_800, (0.1_f64 / 13.0).sqrt(), 0.05_f64.powf(1.5) * (2.0_f64 / 13.0).sqrt() / 80.0);
    for ((count, tau, delta), gap, bound) in
        [(published, 4.8e-5, 2.4e-2), ((2000, 1e-4, 1e-9), 9.7e-10, 5.3e-2)]
    {
        let problem = bowl().with_smoothing(tau).with_bias(delta);
        let outcome =
            Host::rounding(BOWL, 2.0 * delta).average(problem, steps(GradientFree, count), 10);
        assert_eq!(outcome.progress.evaluations, 2 * count + 1);
        assert_like(outcome.gap, gap);
        // The bound holds for this interior solution, but the solver cannot know that it is one.
        assert!(outcome.gap <= bound && outcome.summary.guarantee.is_nan());
    }
}

#[test]
fn the_gradient_free_method_takes_constraints_and_noise() {
    let upper = [0.5, 2.0, 2.0];
    let boxed = Domain::Box { lower: None, upper: Some(&upper) };
    let problem = Minimize::new(&[0.0; 3], Oracle::Value).with_domain(boxed);
    // Both values of a difference share their draw, or this noise would swamp it.
    let host = Host::noisy(Function { minimum: 0.125, ..SPHERE }, 0.1);
    let outcome = host.average(problem.with_noise(0.1), steps(GradientFree, 3000), 5);
    assert!(outcome.gap < 0.03 && outcome.x[0] <= 0.5, "{}", outcome.gap);
    let sparse = Host::exact(Function { l1: 2.0, minimum: 1.5, ..SPHERE });
    let problem = Minimize::new(&[3.0; 3], Oracle::Value).with_step_scale(4.0);
    let outcome = sparse.run(problem, steps(GradientFree, 500));
    assert!(outcome.gap < 1e-9);
}

/// The same spacings are refused once the bias is declared.
#[test]
fn too_short_a_difference_sees_only_rounding() {
    let stuck =
        Host::rounding(BOWL, 2e-5).run(bowl().with_smoothing(1e-7), steps(GradientFree, 100));
    assert!(stuck.gap > 0.059);
    let (function, start) = chain(16);
    let problem = Minimize::new(&start, Oracle::Value).with_smoothing(1e-7);
    assert!(Host::rounding(function, 2e-8).average(problem, steps(Ardd, 10_000), 3).gap > 0.25);
    for (problem, method) in [
        (bowl().with_smoothing(1e-7).with_bias(1e-5), GradientFree),
        (problem.with_bias(1e-8), Ardd),
    ] {
        assert_eq!(problem.workspace_size(&steps(method, 1)).unwrap_err().field, "smoothing");
    }
}

#[test]
fn ardd_and_rdd_match_the_reference_and_their_bounds() {
    const NONE: f64 = f64::NAN;
    let (function, start) = chain(16);
    // The gap with exact derivatives and its bound, the gap with noise, and with differences.
    for (method, setup, gamma, [exact, bound, noisy, differences]) in [
        (Ardd, Euclidean, 1.0, [4.1e-9, 4.9e-4, 2.2e-4, 1.7e-8]),
        (Ardd, Euclidean, 32.0, [2.6e-10, 7.7e-6, 9.8e-3, 7.6e-7]),
        (Ardd, L1, 1.0, [1.3e-5, 1.4e-2, 1.5e-4, 1.3e-5]),
        (Ardd, L1, 500.0, [7.9e-12, NONE, 8.7e-4, 9.9e-9]),
        (Rdd, Euclidean, 1.0, [7.3e-3, 0.31, 7.3e-3, 7.3e-3]),
        (Rdd, Euclidean, 32.0, [1.5e-5, NONE, 2.0e-5, 1.5e-5]),
        (Rdd, L1, 1.0, [0.196, 8.4, 0.196, 0.196]),
        (Rdd, L1, 500.0, [2.4e-5, NONE, 2.4e-5, 2.4e-5]),
    ] {
        let base = Minimize::new(&start, Oracle::Derivative).with_setup(setup).with_radius(1.0);
        let base = base.with_step_scale(gamma);
        let mut values = base.with_bias(1e-8);
        values.oracle = Oracle::Value;
        let outcomes = [
            (Host::exact(function), base, exact),
            (Host::noisy(function, 0.1), base.with_noise(0.1).with_batch(10), noisy),
            (Host::rounding(function, 2e-8), values, differences),
        ]
        .map(|(host, problem, reference)| {
            let outcome =
                host.average(problem, steps(method, 10_000), if method == Ardd { 20 } else { 3 });
            assert_like(outcome.gap, reference);
            assert!(gamma > 1.0 || outcome.gap <= outcome.summary.guarantee);
            outcome.summary
        });
        assert_eq!(outcomes.map(|summary| summary.samples), [10_000, 100_000, 20_000]);
        match bound.is_nan() {
            true => assert!(outcomes[0].guarantee.is_nan()),
            false => assert_relative(outcomes[0].guarantee, bound, 0.04),
        }
    }
}

#[test]
fn their_restarts_take_the_published_stages_and_batches() {
    let start = [0.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0];
    // The steps of a stage; then noise, stages, samples and the gap.
    for (method, setup, gamma, length, (noise, stages, samples, gap), runs) in [
        (Ardd, Euclidean, 1.0, 628, (0.0, 2, 1256.0, 1.5e-10), 20),
        (Ardd, Euclidean, 1.0, 628, (0.1, 10, 3.2e7, 6.2e-8), 10),
        (Ardd, Euclidean, 32.0, 111, (0.0, 2, 222.0, 1.5e-7), 100),
        (Ardd, Euclidean, 32.0, 111, (0.1, 10, 3.2e7, 4.3e-8), 20),
        (Ardd, L1, 1.0, 8931, (0.0, 2, 17_862.0, 8.5e-13), 5),
        (Ardd, L1, 500.0, 400, (0.0, 2, 800.0, 4.1e-17), 100),
        (Ardd, L1, 500.0, 400, (0.1, 10, 5.2e10, 6.0e-11), 10),
        (Rdd, Euclidean, 1.0, 49_152, (0.0, 3, 147_456.0, 3.7e-12), 1),
        (Rdd, Euclidean, 32.0, 1536, (0.0, 2, 3072.0, 2.1e-8), 20),
        (Rdd, Euclidean, 32.0, 1536, (0.1, 10, 1.6e7, 8.0e-9), 5),
        (Rdd, L1, 500.0, 19_938, (0.0, 2, 39_876.0, 5.3e-12), 2),
        (Rdd, L1, 500.0, 19_938, (0.1, 6, 1.6e9, 8.5e-11), 3),
    ] {
        let mu = if setup == L1 { 1.0 / 16.0 } else { 0.5 };
        let problem = Minimize::new(&start, Oracle::Derivative).with_setup(setup).with_radius(1.0);
        let problem = problem.with_step_scale(gamma).with_strong_convexity(mu).with_noise(noise);
        let aim = mu / f64::from(1 << stages);
        let options = steps(method, u64::MAX).with_tolerance(aim);
        let outcome = Host::noisy(ROUND, noise).average(problem, options, runs);
        assert_eq!((outcome.summary.stage_steps, outcome.summary.stages), (length, stages));
        assert_relative(outcome.summary.samples as f64, samples, 0.03);
        assert_like(outcome.gap, gap);
        assert!(outcome.gap < aim / 2.0 && (gamma > 1.0 || outcome.summary.guarantee == aim / 2.0));
    }
}

#[test]
fn restarts_do_with_far_smaller_batches() {
    let start = [0.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0];
    for (method, samples, gap) in [(Ardd, 32_967, 4.3e-5), (Rdd, 27_648, 7.0e-6)] {
        let problem = Minimize::new(&start, Oracle::Derivative).with_radius(1.0).with_noise(0.1);
        let mut problem = problem.with_strong_convexity(0.5);
        problem.batch_scale = 1e-3;
        let options = steps(method, u64::MAX).with_tolerance(0.5 / 1024.0);
        let outcome = Host::noisy(ROUND, 0.1).average(problem, options, 10);
        assert_eq!(outcome.summary.samples, samples);
        assert_like(outcome.gap, gap);
    }
}

#[test]
fn the_default_step_is_the_practical_one_unless_noise_would_pile_up() {
    let (function, start) = chain(16);
    let base = Minimize::new(&start, Oracle::Derivative);
    for (method, problem, gamma) in [
        (Ardd, base, 32.0),
        (Rdd, base.with_noise(0.1), 32.0),
        (Ardd, base.with_setup(L1), 500.0),
        (Ardd, base.with_noise(0.1), 1.0),
    ] {
        let run = |problem| Host::exact(function).run(problem, steps(method, 50)).x;
        assert_eq!(run(problem), run(problem.with_step_scale(gamma)));
        assert_eq!(run(problem) == run(problem.with_published_step()), gamma == 1.0);
    }
}

#[test]
fn the_practical_step_is_stable_at_every_size() {
    for (size, setup) in
        [(1, Euclidean), (2, Euclidean), (8, Euclidean), (8, L1), (100, Euclidean), (100, L1)]
    {
        for method in [Ardd, Rdd] {
            let start = vec![0.0; size];
            let problem = Minimize::new(&start, Oracle::Value).with_setup(setup);
            let outcome = Host::exact(SPHERE).run(problem, steps(method, 300 * size as u64));
            assert!(SPHERE.gap(&outcome.latest) < 1e-6, "{method} {setup:?} {size}");
        }
    }
}

#[test]
fn too_long_a_step_diverges_but_leaves_a_finite_point() {
    for (method, setup, gamma) in
        [(Ardd, Euclidean, 64.0), (Ardd, L1, 2000.0), (Rdd, Euclidean, 100.0), (Rdd, L1, 4000.0)]
    {
        let problem = Minimize::new(&[0.0; 8], Oracle::Derivative).with_setup(setup);
        let outcome =
            Host::exact(SPHERE).run(problem.with_step_scale(gamma), steps(method, 50_000));
        assert!(outcome.gap > 4.0 && outcome.gap.is_finite(), "{method} {setup:?}");
        assert_ne!(outcome.progress.status, Status::Converged);
    }
}

#[test]
fn the_l1_setup_pays_only_if_the_start_is_wrong_in_few_places() {
    let (function, near) = chain(100);
    let gaps = |start: &[f64]| {
        [L1, Euclidean].map(|setup| {
            let problem = Minimize::new(start, Oracle::Derivative).with_setup(setup);
            Host::exact(function).average(problem, steps(Ardd, 10_000), 2).gap
        })
    };
    let (sparse, dense) = (gaps(&near), gaps(&[0.0; 100]));
    assert!(sparse[0] < sparse[1] / 100.0 && dense[0] > 2.0 * dense[1], "{sparse:?} {dense:?}");
}

#[test]
fn the_mean_of_rdd_lags_behind_its_last_iterate() {
    let (function, start) = chain(16);
    let outcome =
        Host::exact(function).run(Minimize::new(&start, Oracle::Derivative), steps(Rdd, 10_000));
    assert!(function.gap(&outcome.latest) < outcome.gap / 50.0);
}
