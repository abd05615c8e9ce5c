//! The host's control of a solve: pieces, limits, paths and new data.

use crate::cases::*;
use crate::common::allocations::forbid;
use crate::common::bits;
use crate::common::random::Random;
use dualstep::Method::*;
use dualstep::{Dense, Loss, Solver, Status};

#[test]
fn pieces_and_readings_between_them_change_no_bit() {
    let ((case, total), ones) = (Case::routes(1, 6, 12, 0.01), [1.0; 12]);
    let (elastic_net, entropy) = (
        case.problem().with_l1(0.1).with_l2(0.5).with_nonneg(true),
        case.problem().with_kl(1.0).with_total(total),
    );
    let mut tries = vec![
        (elastic_net.with_inequalities(Dense::row_major(&ones, 1, 12).unwrap(), &[3.0]), Ellipsoid),
        (elastic_net.with_noise(1.0), Bisection),
        (entropy.with_noise(1.0), GoldenSection),
        (case.problem().with_total(total).with_loss(Loss::Largest), MirrorDescent),
        (case.problem().with_total(total).with_loss(Loss::Largest), MirrorProx),
    ];
    for problem in [elastic_net, entropy] {
        tries.extend(methods_for(&problem).into_iter().map(|method| (problem, method)));
    }
    for (problem, method) in tries {
        let options = using(method).with_max_steps(300);
        let whole = run(&problem, &options);
        let pieces = with_solver(&problem, &options, |solver| {
            while solver.advance(2) == Status::Running {
                Answer::of(solver, 12);
            }
            assert_eq!(solver.step(), whole.progress.status);
            Answer::of(solver, 12)
        });
        assert_eq!(
            (bits(&pieces.x), pieces.progress),
            (bits(&whole.x), whole.progress),
            "{method}"
        );
    }
}

#[test]
fn a_seed_fixes_the_draws() {
    let case = Case::gaussian(2, 10, 20);
    for method in [Coordinate, ThreePoint, Approx, Alpha, DualAscent] {
        let x = |seed| {
            run(&case.problem().with_l2(1.0), &using(method).with_seed(seed).with_max_steps(3)).x
        };
        assert!(x(1) == x(1) && x(1) != x(2));
    }
}

#[test]
fn a_solve_cut_short_is_not_converged_and_can_go_on() {
    let case = Case::gaussian(3, 30, 60);
    let problem = case.problem().with_l1(0.01).with_l2(0.5);
    let (_, best) = case.optimum(&problem);
    for method in [Auto, Fista, Lbfgs, DualAscent] {
        with_solver(&problem, &using(method).with_max_steps(1), |solver| {
            assert_eq!(solver.solve(), Status::StepLimit);
            let early = Answer::of(solver, 60).progress;
            assert!(early.certified && early.gap > early.gap_threshold);
            solver.set_limits(0.0, 4).unwrap();
            assert_ne!(solver.solve(), Status::Converged);
            solver.set_limits(1e-9, 100_000).unwrap();
            solver.solve();
            case.check(&problem, &Answer::of(solver, 60), best);
        });
    }
}

#[test]
fn a_tolerance_beyond_rounding_stalls() {
    let case = Case::gaussian(4, 30, 10);
    for method in [Auto, Fista, Coordinate] {
        let answer = run(&case.problem().with_l1(0.5), &using(method).with_tolerance(0.0));
        assert_eq!(answer.progress.status, Status::Stalled, "{method}");
        assert!(answer.progress.gap < 1e-11 * answer.progress.objective);
    }
}

#[test]
fn a_path_on_one_solver_takes_fewer_passes() {
    let case = Case::gaussian(5, 40, 120);
    for (method, l2) in [(Auto, 0.0), (Fista, 0.0), (Lbfgs, 1.0)] {
        let (first, mut passes) = (case.problem().with_l1(case.largest_l1()).with_l2(l2), [0, 0]);
        with_solver(&first, &using(method), |solver| {
            for k in 0..25 {
                let problem = first.with_l1(first.l1 * 0.85_f64.powi(k));
                forbid(|| solver.set_penalties(problem.l1, l2, 0.0).map(|()| solver.solve()))
                    .unwrap();
                case.check(&problem, &Answer::of(solver, 120), case.optimum(&problem).1);
                passes[0] += solver.progress().evaluations;
                passes[1] += run(&problem, &using(method)).progress.evaluations;
            }
        });
        assert!(passes[0] < passes[1], "{method}: {passes:?}");
    }
}

#[test]
fn a_live_solver_takes_new_targets_and_new_data() {
    let (old, new) =
        (Case::gaussian(6, 14, 9).thinned(1, 0.8), Case::gaussian(7, 14, 9).thinned(2, 0.6));
    let mixed = Case { b: new.b.clone(), ..old.clone() };
    let (rows, weights) = ([old.compressed(true), new.compressed(true)], Random(8).uniforms(14));
    for (l2, kl) in [(2.0, 0.0), (0.0, 4.0)] {
        let mut first = with_matrix(old.problem(), rows[0].view())
            .with_l2(l2)
            .with_kl(kl)
            .with_intercept(true)
            .with_weights(&weights);
        first.total = (kl > 0.0).then_some(2.0);
        let (mut second, mut third) = (first, with_matrix(first, rows[1].view()));
        (second.b, third.b) = (&new.b, &new.b);
        for method in methods_for(&first) {
            let mut block = block_for(&first, &using(method));
            let mut solver = first.init(&using(method), &mut block).unwrap();
            solver.solve();
            forbid(|| solver.set_targets(&new.b).map(|()| solver.solve())).unwrap();
            mixed.check(&second, &Answer::of(&mut solver, 9), mixed.optimum(&second).1);
            forbid(|| solver.update(&third).map(|()| solver.solve())).unwrap();
            new.check(&third, &Answer::of(&mut solver, 9), new.optimum(&third).1);
        }
    }
}

#[test]
fn a_warm_start_at_the_answer_needs_no_step_and_a_bad_one_does_no_harm() {
    let (case, total) = Case::routes(9, 10, 30, 0.01);
    for (problem, methods) in [
        (case.problem().with_l1(0.1).with_l2(1.0).with_nonneg(true), [Auto, Fista, Lbfgs]),
        (case.problem().with_kl(1.0).with_total(total), [Auto, CompositeFgm, AdaptiveFgm]),
    ] {
        let ((x, best), bad) = (case.optimum(&problem), Random(10).normals(30));
        for method in methods {
            assert_eq!(run(&problem.with_warm(&x), &using(method)).progress.steps, 0, "{method}");
            case.check(&problem, &run(&problem.with_warm(&bad), &using(method)), best);
        }
    }
}

#[test]
fn the_lean_entry_gives_the_bits_of_the_working_set_method() {
    let (case, options) = (Case::gaussian(11, 20, 30), using(Auto));
    let problem = case.problem().with_l1(1.0);
    let mut block = vec![0xFF; problem.lasso_workspace_size(&options).unwrap()];
    let mut solver = forbid(|| problem.lasso_init(&options, &mut block)).unwrap();
    assert_eq!(solver.solve(), Status::Converged);
    let mut x = vec![0.0; 30];
    solver.x(&mut x).unwrap();
    assert_eq!(x, run(&problem, &using(WorkingSet)).x);
    assert!(problem.lasso_workspace_size(&using(Fista)).is_err());
    assert!(case.problem().with_kl(1.0).lasso_workspace_size(&options).is_err());
}
