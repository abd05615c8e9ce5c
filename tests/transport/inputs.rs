//! The kinds of input that users bring, on every method.

use crate::cases::{Case, table};
use crate::check::{METHODS, SCALING, options, run, solve, verify};
use crate::common::{assert_relative, distance, random::Random, shares};
use dualstep::{Dense, DenseMut, Method, Options, Rescale, Solver, Status, Transport};

const INF: f64 = f64::INFINITY;

#[track_caller]
fn assert_same_plan(methods: &[Method], left: &Case, right: &Case) {
    for &method in methods {
        let options = options(method);
        let apart = distance(&solve(left, &options).plan, &solve(right, &options).plan);
        assert!(apart < 100.0 * options.tolerance, "{method}: {apart:e}");
    }
}

#[test]
fn constants_added_to_the_cost_change_nothing() {
    let case = Case::random(1, 4, 7, 0.01);
    assert_same_plan(&METHODS, &case, &case.with_cost(|_, _, cost| cost + 10.0));
    assert_same_plan(&METHODS, &case, &case.with_cost(|_, _, cost| cost - 10.0));
    assert_same_plan(
        &METHODS,
        &case,
        &case.with_cost(|i, _, cost| cost + if i == 2 { 10.0 } else { 0.0 }),
    );
    assert_same_plan(
        &SCALING,
        &case,
        &case.with_cost(|i, j, cost| cost + 1e3 * i as f64 + 1e2 * j as f64),
    );
}

#[test]
fn empty_bins_get_zeros_and_a_potential_of_minus_infinity() {
    let mut case = Case::random(2, 6, 19, 0.1);
    (case.a[0], case.a[4], case.b[7], case.b[18]) = (0.0, 0.0, 0.0, 0.0);
    (case.a, case.b) = (shares(case.a), shares(case.b));
    for method in METHODS {
        let answer = solve(&case, &options(method));
        for (potential, weight) in
            answer.f.iter().chain(&answer.g).zip(case.a.iter().chain(&case.b))
        {
            assert!(if *weight == 0.0 { *potential == -INF } else { potential.is_finite() });
        }
    }
}

#[test]
fn degenerate_shapes_have_their_only_plan() {
    let b = [0.2, 0.0, 0.8];
    for (case, plan) in [
        (Case::new(&[1.0], &[1.0], &[7.0], 0.1), vec![1.0]),
        (Case::new(&[1.0], &b, &[1.0, 2.0, 3.0], 0.1), b.to_vec()),
        (Case::new(&b, &[1.0], &[1.0, 2.0, 3.0], 0.1), b.to_vec()),
        (Case::new(&[0.0, 1.0], &b, &[5.0, 0.0, 1.0, 1.0, 2.0, 3.0], 0.1), [[0.0; 3], b].concat()),
    ] {
        for options in METHODS.map(options) {
            assert!(distance(&solve(&case, &options).plan, &plan) <= options.tolerance);
        }
    }
}

#[test]
fn tolerances_are_relative_to_the_mass() {
    let case = Case::random(3, 5, 8, 0.1);
    for (options, mass) in METHODS
        .map(options)
        .into_iter()
        .flat_map(|options| [1e9, 1e-9, 1234.0].map(|mass| (options, mass)))
    {
        let times = |values: &[f64]| values.iter().map(|value| value * mass).collect::<Vec<_>>();
        let heavy = Case { a: times(&case.a), b: times(&case.b), ..case.clone() };
        assert!(
            distance(&solve(&heavy, &options).plan, &times(&solve(&case, &options).plan))
                < options.tolerance * mass
        );
    }
}

#[test]
fn weights_may_span_thirty_decades() {
    let mut random = Random(4);
    let mut weights = |count| shares(random.uniforms(count).iter().map(|u| 10_f64.powf(-30.0 * u)));
    let case = Case { a: weights(40), b: weights(50), ..Case::clouds(4, 40, 50, 2, 0.1) };
    METHODS.into_iter().for_each(|method| drop(solve(&case, &options(method))));
    for reg in [1e-3, 1e-5] {
        solve(&Case { reg, ..case.clone() }, &options(Method::Auto));
    }
}

#[test]
fn totals_that_differ_by_rounding_are_absorbed_and_reported() {
    let mut case = Case::random(5, 6, 9, 0.1);
    case.b.iter_mut().for_each(|weight| *weight = f64::from(*weight as f32));
    let ratio = case.a.iter().sum::<f64>() / case.b.iter().sum::<f64>();
    assert!((ratio - 1.0).abs() > 1e-10);
    for method in METHODS {
        let summary = solve(&case, &options(method)).summary;
        assert_eq!(summary.source_scale, 1.0);
        assert_relative(summary.target_scale, ratio, 1e-14);
    }
}

#[test]
fn either_side_can_be_rescaled() {
    let case = Case::new(&[40.0, 60.0], &[50.0, 30.0, 21.0], &[0., 1., 2., 1., 0., 3.], 0.1);
    for (rescale, mass) in [(Rescale::Source, 101.0), (Rescale::Target, 100.0)] {
        let answer = run(&case.problem().with_rescale(rescale), &Options::default());
        assert_eq!((answer.progress.status, answer.summary.mass), (Status::Converged, mass));
        verify(&case, &answer, 1e-6);
    }
}

#[test]
fn a_huge_cost_acts_as_a_forbidden_pair() {
    let case = Case::random(6, 7, 20, 0.02);
    let with_forbidden =
        |value: f64| case.with_cost(|i, j, cost| if (i + 2 * j) % 3 == 0 { value } else { cost });
    for method in METHODS {
        let (forbidden, dear) = (
            solve(&with_forbidden(INF), &options(method)),
            solve(&with_forbidden(1e32), &options(method)),
        );
        assert!(
            with_forbidden(INF)
                .cost
                .iter()
                .zip(&forbidden.plan)
                .all(|(cost, &x)| cost.is_finite() || x == 0.0)
        );
        assert!(distance(&forbidden.plan, &dear.plan) < options(method).tolerance);
        assert!(dear.progress.steps <= forbidden.progress.steps);
    }
}

#[test]
fn forbidden_pairs_that_leave_no_plan_are_proved_so() {
    let half = [0.5, 0.5];
    for (case, row, column) in [
        (Case::new(&[0.3, 0.7], &[0.7, 0.3], &[0.0, INF, INF, 0.0], 0.1), None, Some(0)),
        (Case::new(&[1.0, 1e-20], &half, &[0.0, 1.0, INF, INF], 0.1), Some(1), None),
        (Case::new(&half, &[0.0, 1.0, 1e-20], &[0.0, 1.0, INF, 1.0, 0.0, INF], 0.1), None, Some(2)),
        (
            Case::new(&half, &[0.3, 0.199, 0.501], &[0.0, 1.0, INF, 1.0, 0.0, 2.0], 0.1),
            None,
            Some(2),
        ),
    ] {
        for method in METHODS {
            let answer = run(&case.problem(), &options(method));
            assert_eq!(answer.progress.status, Status::Infeasible, "{method} {case:?}");
            assert_eq!(
                (answer.summary.infeasible_row, answer.summary.infeasible_column),
                (row, column)
            );
            verify(&case, &answer, 0.0);
        }
    }
}

#[test]
fn a_plan_that_no_finite_scaling_gives_is_still_found() {
    let case = Case::new(&[0.5, 0.5], &[0.5, 0.5], &[0.0, 0.0, INF, 0.0], 0.1);
    for method in METHODS {
        let tolerance = if method == Method::Auto { 1e-8 } else { 1e-4 };
        let answer = solve(&case, &options(method).with_tolerance(tolerance));
        assert!(distance(&answer.plan, &[0.5, 0.0, 0.0, 0.5]) < 3.0 * tolerance);
    }
}

#[test]
fn any_regularisation_converges_or_says_that_it_did_not() {
    for (exponent, constant) in (-6..=6).flat_map(|exponent| [(exponent, false), (exponent, true)])
    {
        let case = Case::random(7, 6, 11, 10_f64.powi(exponent));
        let case = case.with_cost(|_, _, cost| if constant { 3.0 } else { cost });
        solve(&case, &Options::default());
        for options in METHODS.map(|method| options(method).with_max_steps(300)) {
            verify(&case, &run(&case.problem(), &options), options.tolerance);
        }
    }
}

#[test]
fn every_layout_gives_the_same_answer() {
    let (m, n) = (21, 34);
    let mut case = Case::random(8, m, n, 0.1).with_cost(|_, _, cost| f64::from(cost as f32));
    (case.a[3], case.b[5]) = (0.0, 0.0);
    (case.a, case.b) = (shares(case.a), shares(case.b));
    let by_columns = table(n, m, |j, i| case.cost[i * n + j]);
    let spaced =
        table(m, 3 * n, |i, j| if j % 3 == 0 { case.cost[i * n + j / 3] } else { f64::NAN });
    let narrow = |values: &[f64]| values.iter().map(|&value| value as f32).collect::<Vec<_>>();
    let (narrow_rows, narrow_columns) = (narrow(&case.cost), narrow(&by_columns));
    let views = [
        Dense::column_major(&by_columns, m, n).unwrap(),
        Dense::strided(&spaced, m, n, 3 * n, 3).unwrap(),
        Dense::row_major(&narrow_rows, m, n).unwrap(),
        Dense::column_major(&narrow_columns, m, n).unwrap(),
        #[cfg(feature = "faer")]
        faer::MatRef::from_column_major_slice(&by_columns, m, n).into(),
    ];
    for options in [Method::Auto, Method::Sinkhorn, Method::Pdastm].map(options) {
        let plain = solve(&case, &options);
        for view in views {
            let answer = run(&Transport::new(&case.a, &case.b, view, case.reg), &options);
            assert_eq!(answer.progress.status, Status::Converged);
            verify(&case, &answer, options.tolerance);
            assert!(distance(&answer.plan, &plain.plan) < 10.0 * options.tolerance);
        }
    }
}

#[test]
fn blocks_of_rows_come_in_any_layout() {
    let (m, n) = (9, 20);
    let case = Case::random(9, m, n, 0.1);
    let by_columns = table(n, m, |j, i| case.cost[i * n + j]);
    let flipped =
        Transport::new(&case.a, &case.b, Dense::column_major(&by_columns, m, n).unwrap(), case.reg);
    for (problem, method) in
        [(case.problem(), Method::Auto), (flipped, Method::Auto), (flipped, Method::Pdastm)]
    {
        let (options, mut block) =
            (options(method), crate::check::block(&problem, &options(method)));
        let mut solver = problem.init(&options, &mut block).unwrap();
        solver.solve();
        let whole = crate::check::read(&mut solver, m, n).plan;
        let (mut wide, mut narrow) = (vec![-1.0; 4 * n], vec![-1.0_f32; 8 * n]);
        solver.plan(3, DenseMut::column_major(&mut wide, 4, n).unwrap()).unwrap();
        solver.plan(5, DenseMut::strided(&mut narrow, 4, n, 2 * n, 2).unwrap()).unwrap();
        for (i, j) in (0..4 * n).map(|at| (at / n, at % n)) {
            assert_eq!(wide[j * 4 + i], whole[(3 + i) * n + j]);
            assert_eq!(narrow[2 * (i * n + j)..][..2], [whole[(5 + i) * n + j] as f32, -1.0]);
        }
    }
}
