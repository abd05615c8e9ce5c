//! Exact fits, fits within a noise level, and side constraints.

use crate::cases::*;
use crate::common::random::Random;
use crate::common::{assert_relative, dot, norm};
use dualstep::Method::*;
use dualstep::{Dense, Divergence, Project, Regress, Solver, Status};

fn models<'a>(case: &'a Case, prior: &'a [f64], total: f64) -> [Regress<'a>; 2] {
    let problem = case.problem().with_prior(prior);
    [problem.with_l2(2.0).with_nonneg(true), problem.with_kl(3.0).with_total(total)]
}

fn project(problem: &Project<'_>) -> Vec<f64> {
    let (options, mut x) = (using(Newton).with_tolerance(1e-11), problem.prior.to_vec());
    let mut block = vec![0; problem.workspace_size(&options).unwrap()];
    let mut solver = problem.init(&options, &mut block).unwrap();
    assert_eq!(solver.solve(), Status::Converged);
    solver.x(&mut x).unwrap();
    x
}

#[test]
fn an_exact_fit_is_the_projection() {
    let ((case, total), prior) = (Case::routes(1, 8, 30, 0.0), vec![1.0; 30]);
    for problem in models(&case, &prior, total).map(|problem| problem.with_noise(0.0)) {
        let mut projection = Project::new(&prior).with_equalities(problem.a, &case.b);
        projection.total = problem.total;
        projection.divergence =
            if problem.kl > 0.0 { Divergence::Kl } else { Divergence::Euclidean };
        let expected = project(&projection);
        for method in DUAL.into_iter().chain([Auto]).chain((problem.kl > 0.0).then_some(RowScaling))
        {
            let Answer { x, progress, .. } = run(&problem, &using(method));
            assert_eq!(progress.status, Status::Converged, "{method}");
            assert!(norm(&case.residual(&x)) <= 1e-6 * norm(&case.b));
            assert_relative(penalty(&problem, &x), penalty(&problem, &expected), 2e-6);
            assert!(progress.bound <= penalty(&problem, &expected) * (1.0 + 1e-10));
        }
    }
}

#[test]
fn a_noise_level_gives_the_penalty_with_that_residual() {
    let ((case, total), prior) = (Case::routes(2, 12, 40, 0.01), vec![1.0; 40]);
    for problem in models(&case, &prior, total) {
        for factor in [1e-2, 30.0] {
            let scaled = problem.with_l2(factor * problem.l2).with_kl(factor * problem.kl);
            let (expected, _) = case.optimum(&scaled);
            let noise = norm(&case.residual(&expected));
            for method in [Auto, AdaptiveFgm, Bisection, GoldenSection] {
                let Answer { x, progress, summary } =
                    run(&problem.with_noise(noise), &using(method));
                println!("{method} {}", progress.steps);
                assert_eq!(progress.status, Status::Converged, "{method}");
                assert!(norm(&case.residual(&x)) <= noise * (1.0 + 1.001e-6));
                assert_relative(summary.misfit, noise, 1e-4);
                assert_relative(summary.penalty_factor, factor, 2e-3);
                assert_relative(progress.objective, penalty(&problem, &x), 1e-9);
                assert_relative(progress.objective, penalty(&problem, &expected), 1e-4);
                assert!(progress.bound <= penalty(&problem, &expected) * (1.0 + 1e-9));
            }
        }
    }
}

/// Under a total, a constant added to A changes nothing but the rounding of ⟨y, Ax⟩.
#[test]
fn the_objective_within_a_noise_level_is_that_of_x() {
    for seed in 0..5 {
        let ((mut case, total), prior) = (Case::routes(seed, 6, 20, 0.01), vec![1.0; 20]);
        let noise = 0.1 * norm(&case.residual(&[total / 20.0; 20]));
        case.a.iter_mut().for_each(|a| *a += 1e5);
        case.b.iter_mut().for_each(|b| *b += 1e5 * total);
        let problem = case.problem().with_kl(1.0).with_prior(&prior).with_total(total);
        let answer = run(&problem.with_noise(noise), &using(Auto).with_tolerance(1e-4));
        assert_eq!(answer.progress.status, Status::Converged);
        assert_relative(answer.progress.objective, penalty(&problem, &answer.x), 1e-13);
    }
}

#[test]
fn a_prior_that_fits_is_kept() {
    let ((case, _), prior) = (Case::routes(3, 12, 40, 0.01), vec![1.0; 40]);
    for problem in models(&case, &prior, 40.0) {
        for method in [Auto, Bisection, GoldenSection] {
            let answer =
                run(&problem.with_noise(1.01 * norm(&case.residual(&prior))), &using(method));
            assert_eq!((answer.progress.status, answer.progress.steps), (Status::Converged, 0));
            assert!(norm(&minus(&answer.x, &prior)) < 1e-13);
            assert_eq!(answer.summary.penalty_factor, f64::INFINITY);
        }
    }
}

#[test]
fn loads_that_nothing_fits_are_proved_so() {
    let ((mut case, total), prior) = (Case::routes(4, 8, 30, 0.0), vec![1.0; 30]);
    case.b[2] = -3.0;
    let [elastic_net, entropy] = models(&case, &prior, total);
    for (noise, method) in
        [(0.0, Auto), (0.0, DualAscent), (1.0, Auto), (1.0, Bisection), (1.0, GoldenSection)]
    {
        let mut y = [0.0; 8];
        with_solver(&entropy.with_noise(noise), &using(method), |solver| {
            assert!(solver.certificate(&mut y).is_err());
            assert_eq!(solver.solve(), Status::Infeasible, "{method}");
            solver.certificate(&mut y).unwrap();
        });
        let least = case.transposed_times(&y).into_iter().fold(f64::INFINITY, f64::min);
        assert!(total * least - dot(&y, &case.b) > noise && (norm(&y) - 1.0).abs() < 1e-14);
        // Without a total, a proof needs Aᵀy ≥ 0 exactly.
        let status = run(&elastic_net.with_noise(noise), &using(method)).progress.status;
        assert!([Status::Infeasible, Status::Stalled].contains(&status), "{method}");
    }
}

#[test]
fn a_free_fit_that_cannot_reach_the_noise_ends_without_converging() {
    let case = Case::gaussian(5, 20, 3);
    let least = (2.0 * case.optimum(&case.problem()).1).sqrt();
    for method in [Auto, Bisection] {
        let answer = run(&case.problem().with_l2(1.0).with_noise(0.5 * least), &using(method));
        assert_eq!(answer.progress.status, Status::Stalled, "{method}");
    }
}

/// The constraints are planted: x* and ν* are chosen first, and the limits follow from them.
#[test]
fn the_ellipsoid_method_brackets_the_optimum() {
    for (count, columns) in [(1, 12), (2, 12), (5, 12), (2, 300)] {
        let (case, mut random) = (Case::gaussian(6, 20, columns), Random(count as u64));
        let sides = Case { rows: count, a: random.normals(count * columns), ..case.clone() };
        let nu: Vec<_> =
            (0..count).map(|i| f64::from(i != 1) * (1.0 + 20.0 * random.uniform())).collect();
        let problem = case.problem().with_l2(2.0).with_nonneg(true);
        let shifted: Vec<_> = sides.transposed_times(&nu).iter().map(|t| -t / 2.0).collect();
        let (expected, _) = case.optimum(&problem.with_prior(&shifted));
        let best = case.objective(&problem, &expected, 0.0);
        let mut limits = sides.times(&expected);
        limits.iter_mut().zip(&nu).for_each(|(limit, &nu)| *limit += f64::from(nu == 0.0));

        let problem =
            problem.with_inequalities(Dense::row_major(&sides.a, count, columns).unwrap(), &limits);
        with_solver(&problem, &using(Ellipsoid), |solver| {
            while solver.step() == Status::Running {
                assert!(solver.progress().bound <= best + case.rounding(best));
            }
            let (Answer { x, progress, .. }, mut found) = (Answer::of(solver, columns), nu.clone());
            println!("{count} {}", progress.steps);
            assert_eq!(progress.status, Status::Converged, "{count}: {progress:?}");
            assert_relative(case.objective(&problem, &x, 0.0), best, 2e-6);
            assert!(minus(&sides.times(&x), &limits).iter().all(|&excess| excess < 1e-4));
            // Strong convexity, applied to the Lagrangian at the multipliers handed back.
            solver.multipliers(&mut found).unwrap();
            let value = progress.objective + dot(&found, &minus(&sides.times(&x), &limits));
            let reach = (best - value + case.rounding(best)).sqrt() + (1e-16 * best).sqrt();
            assert!(norm(&minus(&x, &expected)) <= reach);
            assert!(norm(&minus(&found, &nu)) <= 1e-2 * norm(&nu));
        });
    }
}

#[test]
fn side_constraints_that_are_slack_or_impossible() {
    let (case, ones) = (Case::gaussian(7, 20, 6), [1.0; 6]);
    let (problem, sum) =
        (case.problem().with_l2(1.0).with_nonneg(true), Dense::row_major(&ones, 1, 6).unwrap());
    let slack = run(&problem.with_inequalities(sum, &[1e3]), &using(Auto));
    case.check(&problem, &slack, case.optimum(&problem).1);
    let impossible = run(&problem.with_inequalities(sum, &[-1.0]), &using(Auto)).progress;
    assert!(impossible.status == Status::Stalled && impossible.residual > 1e-2);
}

/// The first and the last pin x, so the best multipliers have no bound.
#[test]
fn side_constraints_that_leave_one_point() {
    let case = Case { rows: 1, columns: 1, a: vec![0.0], b: vec![0.0] };
    let sides = [0.5452, 0.5337, -0.1241];
    let limits = [-29.76 * sides[0], -14.4765, -29.76 * sides[2]];
    let sides = Dense::row_major(&sides, 3, 1).unwrap();
    let answer = run(&case.problem().with_l2(2e-4).with_inequalities(sides, &limits), &using(Auto));
    assert_eq!(answer.progress.status, Status::Converged);
    assert_relative(answer.x[0], -29.76, 2e-6);
}

/// Only the last variable could reach the target, and its prior holds it at zero.
#[test]
fn a_zero_in_the_prior_does_not_hide_that_nothing_fits() {
    let case = Case { rows: 1, columns: 3, a: vec![1.0, 2.0, 9.0], b: vec![5.0] };
    let entropy = case.problem().with_kl(1.0).with_prior(&[1.0, 1.0, 0.0]).with_total(1.0);
    with_solver(&entropy.with_noise(0.5), &using(Auto), |solver| {
        let mut y = [0.0];
        assert_eq!(solver.solve(), Status::Infeasible);
        solver.certificate(&mut y).unwrap();
        assert_eq!(y, [-1.0]);
    });
}

/// The first response cannot be fitted, so y runs off along a direction that Aᵀ does not see.
#[test]
fn an_exact_fit_recovers_from_a_response_that_had_none() {
    for seed in 0..20 {
        let case = Case::gaussian(seed, 7, 1);
        let reachable = case.times(&[0.7]);
        with_solver(&case.problem().with_l2(1.0).with_noise(0.0), &using(Auto), |solver| {
            assert_eq!(solver.solve(), Status::Stalled);
            solver.set_targets(&reachable).unwrap();
            assert_eq!(solver.solve(), Status::Converged, "{seed}");
            assert_relative(Answer::of(solver, 1).x[0], 0.7, 1e-6);
        });
    }
}
