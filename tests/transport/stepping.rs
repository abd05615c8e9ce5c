//! The host drives: pieces, limits, warm starts, new data, and no allocation.

use crate::cases::Case;
use crate::check::{METHODS, SCALING, block, options, read, run, solve, verify};
use crate::common::{allocations, bits, random::Random, shares};
use dualstep::{DenseMut, Method, Options, Solver, Status};

/// Weights within 1% of these.
fn perturbed(weights: &[f64], random: &mut Random) -> Vec<f64> {
    shares(weights.iter().map(|weight| weight * (0.99 + 0.02 * random.uniform())))
}

#[test]
fn pieces_and_reads_do_not_change_a_bit() {
    for (method, reg) in
        METHODS.map(|method| (method, 0.05)).into_iter().chain([(Method::Auto, 1e-4)])
    {
        let (case, options) = (Case::clouds(1, 12, 19, 2, reg), options(method));
        let problem = case.problem().with_warm_reg(0.2);
        let whole = run(&problem, &options);
        let mut block = block(&problem, &options);
        let mut solver = problem.init(&options.with_max_steps(0), &mut block).unwrap();
        for limit in (0..).map(|piece| piece * (3 + piece / 4)) {
            solver.set_limits(options.tolerance, limit).unwrap();
            let status = solver.solve();
            verify(&case, &read(&mut solver, 12, 19), options.tolerance);
            if status != Status::StepLimit {
                break;
            }
        }
        let pieces = read(&mut solver, 12, 19);
        assert_eq!(whole.progress.status, Status::Converged);
        assert_eq!(
            (pieces.progress, bits(&pieces.plan), bits(&pieces.g)),
            (whole.progress, bits(&whole.plan), bits(&whole.g))
        );
    }
}

#[test]
fn a_solve_cut_short_is_never_converged() {
    let case = Case::clouds(2, 30, 25, 2, 1e-4);
    for steps in 0..solve(&case, &Options::default()).progress.steps {
        let answer = run(&case.problem(), &Options::default().with_max_steps(steps));
        assert_eq!((answer.progress.status, answer.progress.steps), (Status::StepLimit, steps));
        verify(&case, &answer, 1e-6);
    }
}

#[test]
fn a_tolerance_of_zero_leaves_stopping_to_the_host() {
    let case = Case::random(3, 5, 6, 0.1);
    for method in METHODS {
        let answer =
            run(&case.problem(), &options(method).with_tolerance(0.0).with_max_steps(2000));
        assert_eq!(answer.progress.status, Status::StepLimit, "{method}");
        assert!(answer.summary.residual < if SCALING.contains(&method) { 1e-14 } else { 1e-3 });
    }
}

#[test]
fn a_tolerance_beyond_rounding_stalls() {
    let case = Case::clouds(4, 40, 50, 2, 0.01);
    for method in SCALING {
        let answer = run(&case.problem(), &options(method).with_tolerance(1e-20));
        assert_eq!(answer.progress.status, Status::Stalled);
        assert!(
            answer.summary.residual < 1e-14 && answer.progress.steps < 5000,
            "{:?}",
            answer.progress
        );
    }
}

#[test]
fn a_tighter_tolerance_resumes_a_converged_solve() {
    let (case, options) =
        (Case::clouds(5, 40, 50, 2, 1e-3), Options::default().with_tolerance(1e-3));
    let mut block = block(&case.problem(), &options);
    let mut solver = case.problem().init(&options, &mut block).unwrap();
    assert_eq!(solver.solve(), Status::Converged);
    solver.set_limits(1e-12, u64::MAX).unwrap();
    assert_eq!(solver.solve(), Status::Converged);
    verify(&case, &read(&mut solver, 40, 50), 1e-12);
}

#[test]
fn a_warm_start_at_the_answer_ends_at_once_and_a_wild_one_recovers() {
    let mut case = Case::clouds(6, 20, 31, 2, 0.01);
    case.b[4] = 0.0;
    case.b = shares(case.b);
    let best = solve(&case, &options(Method::Auto));
    for method in METHODS {
        let options = Options::default().with_method(method);
        let answer = run(&case.problem().with_warm(&best.f, &best.g), &options);
        assert!(
            answer.progress.status == Status::Converged && answer.progress.steps <= 4,
            "{method} {:?}",
            answer.progress
        );
        verify(&case, &answer, 1e-6);
    }
    let wild: Vec<f64> = Random(6).normals(31).iter().map(|value| 1e3 * value).collect();
    for g in [&wild, &vec![f64::NEG_INFINITY; 31]] {
        let answer = run(&case.problem().with_warm(&best.f, g), &Options::default());
        assert!(
            answer.progress.status == Status::Converged && answer.progress.steps < 2000,
            "{:?}",
            answer.progress
        );
        verify(&case, &answer, 1e-6);
    }
}

#[test]
fn a_live_solver_follows_new_weights_and_costs() {
    let (m, n, mut random) = (24, 35, Random(7));
    for (method, reg) in [(Method::Auto, 1e-3), (Method::Sinkhorn, 0.01), (Method::Pdastm, 0.05)] {
        let mut frames = vec![Case::clouds(7, m, n, 2, reg)];
        for frame in 1..7 {
            let mut next = frames[frame - 1].clone();
            match frame {
                2 => (next.a[3], next.b[0]) = (0.0, 0.0),
                3 => (next.a[3], next.b[0]) = (0.04, 0.03),
                5 => next = next.with_cost(|_, _, cost| cost * (1.0 + 0.01 * random.uniform())),
                6 => next.reg *= 0.8,
                _ => {}
            }
            (next.a, next.b) = (perturbed(&next.a, &mut random), perturbed(&next.b, &mut random));
            frames.push(next);
        }
        let options = options(method).with_tolerance(1e-4);
        let mut block = block(&frames[0].problem(), &options);
        let mut solver = frames[0].problem().init(&options, &mut block).unwrap();
        solver.solve();
        for (frame, case) in frames.iter().enumerate().skip(1) {
            if frame < 5 {
                solver.set_weights(&case.a, &case.b)
            } else {
                solver.update(&case.problem())
            }
            .unwrap();
            assert_eq!(solver.solve(), Status::Converged);
            let answer = read(&mut solver, m, n);
            verify(case, &answer, options.tolerance);
            assert!(frame != 1 || answer.progress.steps < solve(case, &options).progress.steps);
        }
    }
}

#[test]
fn new_weights_can_end_and_begin_infeasibility() {
    let case = Case::new(&[0.3, 0.7], &[0.3, 0.7], &[0.0, f64::INFINITY, f64::INFINITY, 0.0], 0.1);
    let mut block = block(&case.problem(), &Options::default());
    let mut solver = case.problem().init(&Options::default(), &mut block).unwrap();
    for (b, status) in [
        ([0.3, 0.7], Status::Converged),
        ([0.31, 0.69], Status::Infeasible),
        ([0.3, 0.7], Status::Converged),
    ] {
        solver.set_weights(&case.a, &b).unwrap();
        assert_eq!(solver.solve(), status);
    }
}

#[test]
fn nothing_allocates_from_init_to_output() {
    let (m, n) = (70, 90);
    let case = Case::clouds(8, m, n, 2, 0.01)
        .with_cost(|i, j, cost| if i == j { f64::INFINITY } else { cost });
    for method in METHODS {
        let (problem, options) =
            (case.problem().with_warm_reg(0.1), options(method).with_max_steps(400));
        let (mut block, mut plan, mut f, mut g) =
            (block(&problem, &options), vec![0.0; m * n], vec![0.0; m], vec![0.0; n]);
        allocations::forbid(|| {
            let mut solver = problem.init(&options, &mut block).unwrap();
            solver.solve();
            solver.set_weights(&case.a, &case.b).unwrap();
            solver.advance(5);
            solver.update(&problem).unwrap();
            solver.solve();
            solver.plan(0, DenseMut::row_major(&mut plan, m, n).unwrap()).unwrap();
            solver.potentials(&mut f, &mut g).unwrap();
            solver.summary();
        });
    }
}
