//! Every penalised model by every method that takes it.

use crate::cases::*;
use crate::common::random::Random;
use crate::common::{assert_relative, backends, norm};
use dualstep::{Method, Regress};

#[track_caller]
pub fn solve_by_all(case: &Case, problem: &Regress<'_>) {
    let (_, best) = case.optimum(problem);
    for method in methods_for(problem) {
        let answer = run(problem, &using(method));
        println!("{method} {}", answer.progress.steps);
        case.check(problem, &answer, best);
    }
}

#[test]
fn the_elastic_net_on_tall_and_wide_designs() {
    for case in [Case::gaussian(1, 30, 11), Case::gaussian(2, 12, 27)] {
        let (prior, l1) = (Random(3).normals(case.columns), 0.05 * case.largest_l1());
        for nonneg in [false, true] {
            let problem = case.problem().with_nonneg(nonneg);
            solve_by_all(&case, &problem.with_l1(l1));
            solve_by_all(&case, &problem.with_l2(3.0).with_prior(&prior));
            solve_by_all(&case, &problem.with_l1(l1).with_l2(1.0));
            solve_by_all(&case, &problem.with_l1(l1).with_l2(2.0).with_prior(&prior));
        }
    }
}

#[test]
fn least_squares_free_and_not_negative() {
    let case = Case::gaussian(4, 30, 9);
    solve_by_all(&case, &case.problem());
    solve_by_all(&case, &case.problem().with_nonneg(true));
}

#[test]
fn least_information_with_any_kind_of_total() {
    let (routes, total) = Case::routes(5, 9, 25, 0.02);
    let mut prior = Random(6).uniforms(25);
    prior[3] = 0.0;
    let signed = Case { b: routes.b.clone(), ..Case::gaussian(7, 9, 25) };
    for (case, weight) in [(routes, 1.0), (signed, 8.0)] {
        let problem = case.problem().with_kl(weight);
        solve_by_all(&case, &problem.with_total(total));
        for problem in [
            problem.with_total(total),
            problem.with_total_at_most(0.5 * total),
            problem.with_total_at_most(2.0 * total),
            problem,
        ] {
            solve_by_all(&case, &problem.with_prior(&prior));
        }
    }
}

#[test]
fn an_intercept_and_weights_on_dense_and_sparse_designs() {
    let mut case = Case::gaussian(8, 24, 10).thinned(9, 0.5);
    case.a.iter_mut().filter(|a| **a != 0.0).for_each(|a| *a += 2.0);
    case.b.iter_mut().for_each(|b| *b += 7.0);
    let mut weights = Random(10).uniforms(24);
    weights[5] = 0.0;
    let (columns, rows) = (case.compressed(false), case.compressed(true));
    let plain = case.problem();
    for problem in [plain, with_matrix(plain, columns.view()), with_matrix(plain, rows.view())] {
        let (centred, weighted) = (problem.with_intercept(true), problem.with_weights(&weights));
        for problem in [centred, weighted, weighted.with_intercept(true)] {
            solve_by_all(&case, &problem.with_l1(1.0).with_l2(2.0).with_nonneg(true));
            solve_by_all(&case, &problem.with_kl(5.0).with_total(3.0));
        }
    }
}

#[test]
fn a_whole_weight_is_a_repeated_sample() {
    let case = Case::gaussian(11, 15, 6);
    let mut repeated = Case { rows: 17, ..case.clone() };
    repeated.a.extend(case.a[..6].repeat(2));
    repeated.b.extend([case.b[0]; 2]);
    let mut weights = [1.0; 15];
    weights[0] = 3.0;
    let options = using(Method::Auto).with_tolerance(1e-13);
    let first =
        run(&case.problem().with_weights(&weights).with_l1(1.0).with_intercept(true), &options);
    let second = run(&repeated.problem().with_l1(1.0).with_intercept(true), &options);
    assert!(norm(&minus(&first.x, &second.x)) < 1e-9);
    assert_relative(first.summary.intercept, second.summary.intercept, 1e-8);
    assert_relative(first.summary.misfit, second.summary.misfit, 1e-9);
}

#[test]
fn orthogonal_columns_give_the_soft_threshold() {
    let case = Case {
        rows: 3,
        columns: 3,
        a: vec![2., 0., 0., 0., 1., 0., 0., 0., 3.],
        b: vec![4., 0.5, -2.],
    };
    for backend in backends() {
        let answer = run(
            &case.problem().with_l1(1.0).with_l2(1.0),
            &using(Method::Auto).with_backend(backend),
        );
        assert!(norm(&minus(&answer.x, &[7.0 / 5.0, 0.0, -0.5])) < 1e-12);
    }
}

/// The shapes cross every choice of `auto`, and the limits of the Gram matrix.
#[test]
fn auto_solves_random_problems() {
    let mut random = Random(12);
    for seed in 0..150 {
        let most = if seed % 5 == 0 { 500 } else { 40 };
        let (rows, columns) = (1 + random.below(60), 1 + random.below(most));
        let case = Case::gaussian(seed, rows, columns).thinned(seed, [1.0, 0.3][random.below(2)]);
        let (weights, prior) = (random.uniforms(rows), random.normals(columns));
        let (compressed, l1) = (case.compressed(random.below(2) == 0), case.largest_l1());
        let mut problem = case.problem().with_nonneg(random.below(2) == 0);
        problem.l1 = l1 * [0.0, 0.3, 1e-2, 1e-4][random.below(4)];
        problem.l2 = [0.0, 0.0, 1.0, 1e-2][random.below(4)];
        problem.intercept = rows > 1 && random.below(2) == 0;
        problem.weights = (random.below(3) == 0).then_some(&weights[..]);
        problem.prior = (random.below(4) == 0).then_some(&prior[..]);
        if random.below(2) == 0 {
            problem.a = compressed.view().into();
        }
        let backend = backends()[random.below(backends().len())];
        let answer = run(&problem, &using(Method::Auto).with_backend(backend).with_max_steps(3000));
        println!(
            "{seed}: {rows}x{columns} {} {} {} {} {}",
            problem.l1, problem.l2, problem.nonneg, answer.summary.method, answer.progress.steps
        );
        case.check(&problem, &answer, case.optimum(&problem).1);
    }
}
