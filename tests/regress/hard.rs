//! The inputs that break solvers.

use crate::cases::*;
use crate::common::random::Random;
use crate::common::shards::together;
use crate::common::{dot, norm};
use crate::models::solve_by_all;
use crate::shards::{gather, slices, start};
use dualstep::{Dense, Loss, Method, Regress, Solver, Status};

#[track_caller]
fn solve(case: &Case, problem: &Regress<'_>) -> Answer {
    let answer = run(problem, &using(Method::Auto).with_max_steps(5000));
    println!("{} {} {} {:?}", problem.l1, problem.l2, answer.summary.method, answer.progress);
    case.check(problem, &answer, case.optimum(problem).1);
    answer
}

#[test]
fn an_all_zero_response_needs_no_step() {
    let case = Case { b: vec![0.0; 9], ..Case::gaussian(1, 9, 14) };
    let (plain, ones) = (case.problem(), [1.0; 14]);
    for problem in [plain, plain.with_l1(1.0), plain.with_l2(1.0).with_warm(&ones)] {
        for method in methods_for(&problem) {
            let Answer { x, progress, .. } = run(&problem, &using(method));
            assert_eq!((progress.status, progress.steps), (Status::Converged, 0), "{method}");
            assert_eq!((x, progress.gap, progress.gap_threshold), (vec![0.0; 14], 0.0, 0.0));
        }
    }
    solve_by_all(&case, &plain.with_l2(1.0).with_l1(0.1).with_prior(&ones).with_nonneg(true));
}

#[test]
fn more_features_than_samples_with_a_tiny_penalty() {
    for (rows, columns) in [(20, 100), (60, 700), (150, 400)] {
        let case = Case::gaussian(2, rows, columns);
        let compressed = case.compressed(false);
        for tiny in [1e-4, 1e-7, 1e-11].map(|share| share * case.largest_l1()) {
            let plain = case.problem();
            for problem in
                [plain.with_l1(tiny), plain.with_l2(tiny), plain.with_l1(tiny).with_l2(tiny)]
            {
                let answer = solve(&case, &problem);
                let floor = 1e-13 * dot(&case.b, &case.b);
                assert!(
                    answer.progress.gap_threshold <= floor.max(1e-6 * answer.progress.objective)
                );
                solve(&case, &with_matrix(problem.with_nonneg(true), compressed.view()));
            }
        }
    }
}

#[test]
fn duplicate_columns() {
    let mut case = Case::gaussian(3, 25, 12);
    case.a.chunks_mut(12).for_each(|row| (row[1], row[2], row[7]) = (row[0], -row[0], row[3]));
    solve_by_all(&case, &case.problem().with_l1(2.0));
    for problem in [case.problem(), case.problem().with_l1(1e-6), case.problem().with_l2(1e-8)] {
        solve(&case, &problem);
        solve(&case, &problem.with_nonneg(true));
    }
}

#[test]
fn columns_in_dollars_beside_zeros_and_ones() {
    for (rows, columns) in [(80, 12), (30, 400)] {
        let (mut case, mut random) = (Case::gaussian(4, rows, columns), Random(5));
        for (at, a) in case.a.iter_mut().enumerate() {
            *a = if at % columns < 3 { 5e4 + 2e4 * *a } else { f64::from(random.uniform() < 0.3) };
        }
        let plain = case.problem().with_intercept(true);
        for problem in
            [plain, plain.with_l1(0.1), plain.with_l2(0.1), plain.with_l2(0.1).with_nonneg(true)]
        {
            // The dual finds x as Aᵀy, in which the long columns cancel to seven digits or so.
            let (_, best) = case.optimum_within(&problem, 1e-7);
            case.check(&problem, &run(&problem, &using(Method::Auto).with_max_steps(500)), best);
        }
    }
}

#[test]
fn a_constant_column_or_a_large_mean_beside_an_intercept() {
    let mut case = Case::gaussian(6, 40, 5);
    let (_, best) = case.optimum(&case.problem().with_intercept(true));
    case.a = case
        .a
        .chunks(5)
        .flat_map(|row| [row[0] + 1e5, row[1], row[2], row[3], row[4], 0.1])
        .collect();
    case.columns = 6;
    let (problem, compressed) = (case.problem().with_intercept(true), case.compressed(false));
    for problem in [problem, with_matrix(problem, compressed.view())] {
        let answer = run(&problem, &using(Method::Auto));
        assert_eq!((answer.progress.status, answer.x[5]), (Status::Converged, 0.0));
        let found = case.objective(&problem, &answer.x, answer.summary.intercept);
        assert!((found - best).abs() <= 1e-6 * best);
    }
}

#[test]
fn the_units_of_the_data_do_not_matter() {
    let (case, total) = Case::routes(7, 10, 30, 0.01);
    let lasso = case.optimum(&case.problem().with_l1(0.5)).1;
    let entropy = case.optimum(&case.problem().with_kl(0.5).with_total(total)).1;
    for unit in [1e-9, 1e9, 1e-60, 1e60] {
        let case = Case { b: case.b.iter().map(|b| b * unit).collect(), ..case.clone() };
        let plain = case.problem();
        for (problem, best) in [
            (plain.with_l1(0.5 * unit), lasso),
            (plain.with_kl(0.5 * unit).with_total(total * unit), entropy),
        ] {
            case.check(&problem, &run(&problem, &using(Method::Auto)), best * unit * unit);
        }
    }
}

#[test]
fn a_zero_load_and_a_prior_over_thirty_decades() {
    let (mut case, total) = Case::routes(8, 10, 30, 0.0);
    let prior: Vec<_> = (0..30).map(|j| 10_f64.powi(-j)).collect();
    case.b[0] = 0.0;
    solve(&case, &case.problem().with_kl(0.5).with_total(total).with_prior(&prior));
    solve(&case, &case.problem().with_kl(0.5).with_prior(&prior));
}

#[test]
fn one_row_one_column_and_no_entries() {
    for (rows, columns) in [(1, 1), (1, 4), (4, 1)] {
        let case = Case::gaussian(9, rows, columns);
        solve_by_all(&case, &case.problem().with_l2(0.5));
        solve_by_all(&case, &case.problem().with_kl(2.0).with_total(1.0));
    }
    let empty = Case { a: vec![0.0; 6], ..Case::gaussian(10, 2, 3) };
    let (compressed, prior) = (empty.compressed(false), [2.0, -0.1, -3.0]);
    let problem = with_matrix(empty.problem(), compressed.view())
        .with_l1(1.0)
        .with_l2(1.0)
        .with_prior(&prior);
    for method in methods_for(&problem) {
        let answer = run(&problem, &using(method));
        assert_eq!(answer.progress.status, Status::Converged, "{method}");
        assert!(norm(&minus(&answer.x, &[1.0, 0.0, -2.0])) < 1e-2, "{method}");
    }
}

#[test]
fn no_values_cause_a_panic_or_a_false_claim() {
    const SIZES: [f64; 9] = [0.0, 1.0, 1.0, 0.3, 5e-324, 1e-160, 1e160, 1e300, f64::MAX];
    let mut random = Random(11);
    for round in 0..400 {
        let (rows, columns) = (1 + random.below(3), 1 + random.below(4));
        let mut draw = |count: usize, signed: bool| -> Vec<f64> {
            let most = if random.below(2) == 0 { 4 } else { SIZES.len() };
            (0..count)
                .map(|_| {
                    SIZES[random.below(most)] * [1.0, -1.0][random.below(1 + usize::from(signed))]
                })
                .collect()
        };
        let case = Case { rows, columns, a: draw(rows * columns, true), b: draw(rows, true) };
        let (prior, weights, c, k) =
            (draw(columns, false), draw(rows, false), draw(columns, true), draw(4, false));
        let compressed = case.compressed(round % 4 == 0);
        let mut plain = case.problem().with_prior(&prior).with_nonneg(round % 3 == 0);
        plain = if round % 2 == 0 { with_matrix(plain, compressed.view()) } else { plain };
        plain =
            if round % 5 == 0 { plain.with_weights(&weights).with_intercept(true) } else { plain };
        let (elastic_net, entropy) =
            (plain.with_l1(k[0]).with_l2(k[1]), plain.with_kl(k[0]).with_total(k[1]));
        let sides =
            elastic_net.with_inequalities(Dense::row_major(&c, 1, columns).unwrap(), &k[2..3]);
        let mut tries = vec![
            (sides, Method::Auto),
            (plain.with_total(k[0]).with_loss(Loss::Largest), Method::Auto),
        ];
        for problem in [elastic_net, entropy, plain.with_kl(k[0])] {
            tries.extend(methods_for(&problem).into_iter().map(|method| (problem, method)));
            tries.extend(
                [Method::Auto, Method::GoldenSection]
                    .map(|method| (problem.with_noise(k[3]), method)),
            );
        }
        tries.extend((round % 16 == 1).then_some((entropy, Method::StrongEntropy)));
        for (problem, method) in tries {
            let (options, mut block) = (using(method).with_max_steps(7), [0xFF; 1 << 13]);
            let Ok(mut solver) = problem.init(&options, &mut block) else { continue };
            let status = solver.solve();
            let Answer { x, progress, .. } = Answer::of(&mut solver, columns);
            let is_finite = progress.objective.is_finite() && x.iter().all(|x| x.is_finite());
            assert!(status != Status::Converged || is_finite, "{round} {method}");
        }
        for (problem, method) in [
            (elastic_net, Method::Fista),
            (elastic_net, Method::Lbfgs),
            (plain.with_kl(k[0]), Method::Lbfgs),
        ] {
            let options = using(method).with_max_steps(12);
            if problem.workspace_size(&options.with_shard(0, 1)).is_err() {
                continue;
            }
            let parts = slices(&case, &problem, &[0, round % 2, 1, columns]);
            let mut shards = start(&parts, &options);
            let Ok(status) = together(&mut shards, Solver::solve) else { continue };
            let Answer { x, progress, .. } = gather(&parts, &mut shards);
            let is_finite = progress.objective.is_finite() && x.iter().all(|x| x.is_finite());
            assert!(status != Status::Converged || is_finite, "{round} {method} on shards");
        }
    }
}

/// The first step or two are exact, and the gradient after them is rounding alone.
#[test]
fn conjugate_gradients_rest_at_an_exact_fit_of_a_wide_matrix() {
    for (seed, rows) in (0..10).flat_map(|seed| [(seed, 1), (seed, 2)]) {
        let case = Case::gaussian(seed, rows, 300);
        for method in [Method::Auto, Method::Cg] {
            let answer = run(&case.problem(), &using(method));
            case.check(&case.problem(), &answer, 0.0);
            assert!(norm(&answer.x) < 1e3 * norm(&case.b), "{method}");
        }
    }
}

/// Beside an intercept, moving a column changes nothing but the intercept.
#[test]
fn a_sparse_column_of_dates_is_fitted_like_their_differences() {
    let mut case = Case::gaussian(3, 30, 6).thinned(4, 0.6);
    (0..30).for_each(|i| case.a[6 * i] = (i * i % 17) as f64);
    let mut dated = case.clone();
    (0..30).for_each(|i| dated.a[6 * i] += 1.7e9);
    let (expected, _) = case.optimum(&case.problem().with_l2(0.1).with_intercept(true));
    for compressed in [false, true].map(|by_rows| dated.compressed(by_rows)) {
        let problem = with_matrix(dated.problem(), compressed.view());
        for method in [Method::Auto, Method::Coordinate] {
            let options = using(method).with_tolerance(1e-4).with_max_steps(1000);
            let answer = run(&problem.with_l2(0.1).with_intercept(true), &options);
            assert!(norm(&minus(&answer.x, &expected)) <= 1e-2 * norm(&expected), "{method}");
        }
    }
}
