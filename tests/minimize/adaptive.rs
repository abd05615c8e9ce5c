//! The adaptive gradient method, and the ways in which it could fake convergence.

use crate::common::assert_relative;
use crate::functions::{Function, PEAKS, SPHERE, WELLS, sign};
use crate::host::Host;
use dualstep::{Domain, Method, Minimize, Options, Oracle, Setup, Solver, Status, Want};

const BOX: Domain<'_> = Domain::Box { lower: Some(&[-2.0; 10]), upper: Some(&[2.0; 10]) };

fn wells_start() -> [f64; 10] {
    std::array::from_fn(|i| sign(i) * (0.6 + i as f64 / 10.0))
}

/// The paper's ε bounds the square of our residual.
fn to(epsilon: f64) -> Options {
    Options::default().with_method(Method::AdaptiveGradient).with_tolerance(epsilon.sqrt())
}

#[test]
fn it_gives_the_golden_counts_and_gaps() {
    let start = wells_start();
    let wells = Minimize::new(&start, Oracle::Gradient).with_domain(BOX);
    let peaks = Minimize::new(&[1.0; 20], Oracle::Gradient).with_domain(Domain::Simplex);
    let rounding = Host { rounds_to_accuracy: true, ..Host::exact(WELLS) };
    for (host, problem, epsilon, counts, gap) in [
        (Host::exact(WELLS), wells, 1e-4, (7, 26), 8.39e-7),
        (Host::exact(WELLS), wells, 1e-10, (12, 46), 3.14e-12),
        (rounding, wells, 1e-10, (12, 46), 3.14e-12),
        (Host::exact(PEAKS), peaks.with_setup(Setup::Entropy), 1e-10, (26, 98), 1.78e-6),
    ] {
        // The point is measured once the paper's test passes. With entropy, ours takes a step more.
        let until = |count| host.run(problem, to(epsilon).with_max_steps(count));
        assert!(!until(counts.0 - 1).progress.certified && until(counts.0).progress.certified);
        let extra = u64::from(problem.setup == Setup::Entropy);
        assert_eq!(until(counts.0 + extra).progress.status, Status::Converged);
        let outcome = until(counts.0);
        let progress = outcome.progress;
        assert_eq!((progress.steps, progress.evaluations), counts);
        assert_relative(outcome.gap, gap, 3e-3);
        assert!((progress.objective - host.function.minimum - gap).abs() < 0.01 * gap + epsilon);
    }
}

#[test]
fn the_residual_is_the_least_subgradient_of_the_point_handed_back() {
    let start = wells_start();
    let problem = Minimize::new(&start, Oracle::Gradient).with_domain(BOX);
    let outcome = Host::exact(WELLS).run(problem, to(1e-6));
    let slope = |i| (WELLS.slope)(&outcome.x, i) + WELLS.l1 * outcome.x[i].signum();
    let norm = (0..10).map(|i| slope(i).powi(2)).sum::<f64>().sqrt();
    assert_relative(outcome.progress.residual, norm, 1e-6);
}

/// M is read off the accuracy that each request asks for.
#[test]
fn every_step_descends_and_the_trials_are_few() {
    let (start, epsilon, lipschitz) = (wells_start(), 1e-10, 11.0_f64);
    for guess in [1e-3, 1.0, 20.0] {
        let problem = Minimize::new(&start, Oracle::Gradient).with_domain(BOX).with_l1(WELLS.l1);
        let options = to(epsilon).with_lipschitz(guess);
        let mut block = vec![0; problem.workspace_size(&options).unwrap()];
        let mut solver = problem.init(&options, &mut block).unwrap();
        let (mut x, mut least) = (start.to_vec(), f64::INFINITY);
        while solver.step() == Status::Request {
            let (before, request) = (solver.progress().steps, solver.request().unwrap());
            let m = epsilon / (16.0 * request.accuracy);
            Host::exact(WELLS).answer(&mut solver);
            let (w, progress) = (solver.latest().to_vec(), solver.progress());
            if progress.steps == before {
                continue;
            }
            let square = m * m * w.iter().zip(&x).map(|(w, x)| (w - x).powi(2)).sum::<f64>();
            assert!(WELLS.gap(&w) <= WELLS.gap(&x) - square / (2.0 * m) + epsilon / (4.0 * m));
            let (n, passes) = (progress.steps as f64, progress.evaluations as f64 / 2.0);
            (x, least) = (w, least.min(square));
            assert!(least <= 4.0 * lipschitz * WELLS.gap(&start) / n + epsilon / 2.0);
            assert!(passes <= 2.0 * n + (lipschitz / guess).log2().max(0.0));
        }
        assert_eq!(solver.progress().status, Status::Converged);
    }
}

#[test]
fn a_retry_asks_again_more_finely_unless_the_host_is_exact() {
    let start = wells_start();
    let mut problem = Minimize::new(&start, Oracle::Gradient).with_domain(BOX);
    let mut block = vec![0; problem.workspace_size(&to(1e-4)).unwrap()];
    let mut solver = problem.init(&to(1e-4), &mut block).unwrap();
    for (want, m) in [(Want::Gradient, 1.0), (Want::Value, 1.0), (Want::Gradient, 2.0)] {
        assert_eq!(solver.step(), Status::Request);
        let request = solver.request().unwrap();
        assert_eq!((request.want, request.accuracy), (want, 1e-4 / (16.0 * m)));
        Host::exact(WELLS).answer(&mut solver);
    }
    let asked = Host::exact(WELLS).run(problem, to(1e-4));
    problem.exact = true;
    let reused = Host::exact(WELLS).run(problem, to(1e-4));
    assert_eq!((reused.x, reused.progress.evaluations), (asked.x, 7 + 13));
}

/// With M = 1e-7 the first step jumps to the far side, which is a maximum, yet M‖w − x‖ is tiny.
#[test]
fn a_tiny_guess_does_not_fake_convergence() {
    let host = Host::exact(Function { value: |x| 0.5 * x[0] * x[0], slope: |x, _| x[0], ..SPHERE });
    let both = Domain::Box { lower: Some(&[-1.0]), upper: Some(&[1.0]) };
    let outcome = host.run(
        Minimize::new(&[0.5], Oracle::Gradient).with_domain(both),
        to(1e-6).with_lipschitz(1e-7),
    );
    assert_relative(outcome.x[0], -1.4e-4, 0.03);
    assert!(outcome.summary.lipschitz > 0.5);
    // Here no diameter sets a floor under M.
    let one_side = Domain::Box { lower: Some(&[-1.0]), upper: None };
    let problem = Minimize::new(&[0.5], Oracle::Gradient).with_domain(one_side);
    let outcome = host.run(problem, to(1e-6).with_lipschitz(1e-7));
    assert!(outcome.progress.status == Status::Converged && outcome.x[0].abs() <= 1e-3);
}

#[test]
fn a_huge_guess_does_not_stop_it() {
    let problem = Minimize::new(&[3.0, -2.0], Oracle::Gradient);
    let outcome = Host::exact(SPHERE).run(problem, to(1e-12).with_lipschitz(1e30));
    assert!(outcome.progress.status == Status::Converged && outcome.gap < 1e-12);
}

#[test]
fn undeclared_noise_is_a_stall_and_declared_noise_is_not() {
    let value = |x: &[f64]| {
        let phase: f64 = x.iter().zip(1..).map(|(x, i)| f64::from(i) * x).sum();
        (WELLS.value)(x) + 1e-4 * (1e5 * phase).sin()
    };
    let (host, start) = (Host::exact(Function { value, ..WELLS }), wells_start());
    let problem = Minimize::new(&start, Oracle::Gradient).with_domain(BOX);
    let fooled = host.run(problem, to(1e-10).with_max_steps(200));
    assert!(fooled.progress.status == Status::Stalled && fooled.progress.residual > 1e-4);
    let warned = host.run(problem.with_bias(1e-4), to(1e-10).with_max_steps(200));
    assert_eq!(warned.progress.status, Status::StepLimit);
    assert!(WELLS.gap(&warned.x) < 1e-5 && warned.summary.lipschitz <= 4.0);
}

#[test]
fn it_goes_on_below_the_rounding_of_the_values() {
    let start = wells_start();
    let problem = Minimize::new(&start, Oracle::Gradient).with_domain(BOX);
    let fine = Host::exact(WELLS).run(problem, to(1e-24).with_max_steps(1000));
    assert_eq!(fine.progress.status, Status::Converged);
    assert!(fine.x.iter().all(|x| (x.abs() - 0.9).abs() < 1e-12));
}

#[test]
fn a_function_without_a_minimum_stalls_at_a_finite_point() {
    let host = Host::exact(Function { value: |x| x[0], slope: |_, _| 1.0, ..SPHERE });
    let outcome = host.run(Minimize::new(&[0.0], Oracle::Gradient), Options::default());
    assert!(outcome.progress.status == Status::Stalled && outcome.x[0].is_finite());
}

/// The ball's multiplier cancels the gradient's normal part, however large.
#[test]
fn the_residual_on_a_ball_is_the_tangential_gradient() {
    let ball = Domain::Ball { center: &[0.0, 0.0], radius: 1.0 };
    let problem = Minimize::new(&[1.0, 0.0], Oracle::Gradient).with_domain(ball);
    for push in [1.0, 1e3, 1e6] {
        let (options, slopes) = (Options::default(), [-push, 5e-6]);
        let mut block = vec![0; problem.workspace_size(&options).unwrap()];
        let mut solver = problem.init(&options, &mut block).unwrap();
        assert_eq!(solver.certify(), Status::Request);
        solver.request().unwrap().gradient.copy_from_slice(&slopes);
        solver.reply(-push).unwrap();
        assert_relative(solver.progress().residual, 5e-6, 1e-3);
    }
}

/// The first M is 1e23 times too small, and a half-open box gives it no floor.
#[test]
fn a_steep_function_on_a_half_open_box_is_not_jumped_over_for_ever() {
    let (lower, upper, height) = ([0.0, 0.0], [f64::INFINITY, 1.0], 1e23);
    let domain = Domain::Box { lower: Some(&lower), upper: Some(&upper) };
    let problem = Minimize::new(&[0.0, 1.0], Oracle::Gradient).with_domain(domain);
    let options = Options::default().with_tolerance(1e-6 * height).with_max_steps(200);
    let mut block = vec![0; problem.workspace_size(&options).unwrap()];
    let mut solver = problem.init(&options, &mut block).unwrap();
    while solver.solve() == Status::Request {
        let request = solver.request().unwrap();
        let residuals = [request.point[0] + 1.0, request.point[1] - 0.3];
        request
            .gradient
            .iter_mut()
            .zip(residuals)
            .for_each(|(slope, error)| *slope = height * error);
        solver
            .reply(0.5 * height * (residuals[0] * residuals[0] + residuals[1] * residuals[1]))
            .unwrap();
    }
    assert_eq!(solver.progress().status, Status::Converged);
    assert!(solver.x()[0] == 0.0 && (solver.x()[1] - 0.3).abs() <= 1e-6);
}
