//! Inputs that users really bring.

use crate::cases::{Case, METHODS, solve, tight};
use crate::common::random::Random;
use crate::common::{assert_relative, distance, shares};
use dualstep::{Method, Options, Status};

const INF: f64 = f64::INFINITY;

fn usual() -> Case {
    Case::random(11, (3, 6, 9), 0.05)
}

/// Asserts that both methods find `expected` times the mass.
#[track_caller]
fn assert_finds(case: &Case, expected: &[f64]) {
    for method in METHODS {
        let answer = case.solved(&tight(method));
        let x: Vec<f64> = answer.x.iter().map(|x| x / answer.summary.mass).collect();
        assert!(distance(&x, expected) < 1e-8, "{method:?}: {x:?} against {expected:?}");
    }
}

fn listed(case: &Case) -> Vec<f64> {
    case.listing(1e-11, u64::MAX).0
}

#[test]
fn constants_added_to_the_cost_change_nothing() {
    let case = Case { reg: 0.01, ..usual() };
    for (shift, cells) in [(10.0, 54), (-10.0, 54), (7.0, 9)] {
        let mut shifted = case.clone();
        shifted.cost[..cells].iter_mut().for_each(|cost| *cost += shift);
        assert_finds(&shifted, &listed(&case));
    }
}

#[test]
fn a_measure_of_no_weight_is_left_out_even_if_it_is_empty() {
    let without = usual();
    let mut with = without.clone();
    with.measures.splice(0..0, [0.0; 6]);
    with.measures.extend([5.0; 6]);
    with.weights = [&[0.0], &without.weights[..], &[0.0]].concat();
    for method in METHODS {
        let answer = with.solved(&tight(method));
        assert_eq!(answer.x, without.solved(&tight(method)).x);
        assert!(answer.potentials[0].is_none() && answer.potentials[4].is_none());
    }
}

#[test]
fn empty_bins_have_no_plan() {
    let case = usual();
    let answer = case.solved(&tight(Method::Auto));
    let f = answer.potentials.iter().flatten().flat_map(|(f, _)| f);
    assert!(case.measures.contains(&0.0));
    f.zip(&case.measures).for_each(|(&f, &weight)| assert_eq!(f == -INF, weight == 0.0));
}

#[test]
fn the_smallest_shapes_have_closed_forms() {
    assert_finds(&Case::new(&[&[3.0]], &[2.0], 0.1), &[1.0]);
    assert_finds(&Case::new(&[&[0.5, 0.5], &[1.0, 0.0]], &[2.0, 1.0], 0.1), &[1.0]);
    let gibbs = |costs: [f64; 3]| shares(costs.map(|cost| (-cost / 0.5_f64).exp()));
    assert_finds(&Case::new(&[&[1.0], &[1.0]], &[0.0, 1.0, 3.0], 0.5), &gibbs([0.0, 1.0, 3.0]));
    // With all of each measure in one bin, the barycenter is the Gibbs law of the mean cost.
    let apart = Case::new(&[&[1.0, 0.0], &[0.0, 1.0]], &[0.0, 1.0, 4.0, 4.0, 2.0, 0.0], 0.5);
    assert_finds(&Case { weights: vec![3.0, 1.0], ..apart }, &gibbs([1.0, 1.25, 3.0]));
}

#[test]
fn entries_and_weights_may_span_thirty_decades() {
    let mut case = usual();
    let spread = |k: usize| shares((0..6).map(move |i| 1e-6_f64.powi((i + 2 * k as i32) % 6)));
    case.measures = (0..3).flat_map(spread).collect();
    assert_finds(&case, &listed(&case));
    case.weights = vec![1.0, 1e-30, 0.5];
    assert_finds(&case, &listed(&case));
    case.weights = vec![1e-6, 1e9, 1e4];
    assert_finds(&case, &listed(&case));
}

#[test]
fn the_barycenter_has_the_total_of_the_measures() {
    for total in [1e9, 1e-9, 250.0] {
        let mut case = usual();
        case.measures.iter_mut().for_each(|entry| *entry *= total);
        assert_finds(&case, &listed(&usual()));
        assert_relative(case.solved(&Options::default()).x.iter().sum(), total, 1e-12);
    }
}

#[test]
fn totals_that_differ_are_absorbed_or_rescaled_and_reported() {
    let mut case = usual();
    case.measures[6..12].iter_mut().for_each(|entry| *entry *= 1.0 + 1e-7);
    assert_finds(&case, &listed(&usual()));
    assert_relative(case.solved(&Options::default()).summary.scale, 1.0 - 1e-7, 1e-12);

    case.measures[..6].iter_mut().for_each(|entry| *entry *= 100.0);
    let answer = solve(&case.problem().with_normalize(true), &tight(Method::Auto));
    case.check(&answer, 1e-10);
    assert!(distance(&answer.x, &listed(&usual())) < 1e-8);
    assert_relative(answer.summary.scale, 0.01, 1e-12);
}

#[test]
fn a_huge_cost_is_as_good_as_a_forbidden_pair() {
    let with = |dear: f64| {
        let mut case = usual();
        [1, 12, 13, 29, 40, 53].into_iter().for_each(|cell| case.cost[cell] = dear);
        case
    };
    assert_finds(&with(INF), &listed(&with(100.0)));
    assert_finds(&with(1e32), &listed(&with(100.0)));
}

#[test]
fn a_point_that_one_measure_cannot_reach_is_empty() {
    let with = |dear| Case::new(&[&[1.0, 0.0], &[0.5, 0.5]], &[0.0, 1.0, dear, 1.0, 0.5, 0.0], 0.3);
    assert_finds(&with(1e32), &listed(&with(100.0)));
    assert_finds(&with(INF), &listed(&with(100.0)));
    assert_eq!(with(INF).solved(&Options::default()).x[2], 0.0);
}

#[test]
fn a_bin_with_nowhere_to_go_is_named() {
    let no_allowed_pair =
        Case::new(&[&[0.5, 0.5, 0.0], &[0.2, 0.3, 0.5]], &[0.0, 1.0, 1.0, 0.0, INF, INF], 0.1);
    let unshared = Case::new(&[&[1.0, 0.0], &[0.5, 0.5]], &[0.0, INF, INF, 0.0], 0.1);
    let disjoint = Case::new(&[&[0.0, 1.0], &[1.0, 0.0]], &[0.0, INF, INF, 0.0], 0.1);
    for (case, measure, row) in [(no_allowed_pair, 1, 2), (unshared, 1, 1), (disjoint, 0, 1)] {
        let answer = solve(&case.problem(), &Options::default());
        assert_eq!(answer.progress.status, Status::Infeasible);
        let named = (answer.summary.infeasible_measure, answer.summary.infeasible_row);
        assert_eq!(named, (Some(measure), Some(row)));
        assert!(answer.progress.residual > 0.1 && answer.x.iter().all(|x| x.is_finite()));
    }
}

#[test]
fn measures_that_cannot_meet_are_infeasible() {
    let small = Case::new(&[&[0.3, 0.7], &[0.7, 0.3]], &[0.0, INF, INF, 0.0], 0.1);
    // Two connected components, on which the measures have different masses.
    let mut disconnected = Case::random(12, (3, 10, 20), 0.02);
    (0..200)
        .filter(|cell| (cell / 20 < 5) != (cell % 20 < 8))
        .for_each(|cell| disconnected.cost[cell] = INF);
    for (case, method) in
        [&small, &disconnected].into_iter().flat_map(|case| METHODS.map(|m| (case, m)))
    {
        let answer =
            solve(&case.problem(), &Options::default().with_method(method).with_max_steps(20_000));
        assert_eq!(answer.progress.status, Status::Infeasible, "{method:?}");
        assert!(answer.summary.infeasible_column.is_some());
    }
}

#[test]
fn with_forbidden_pairs_even_a_light_measure_decides() {
    // Most of the second measure has one point to go to, and the rest has the other.
    let pinned =
        Case::new(&[&[1.0, 0.0, 0.0], &[0.0, 0.2, 0.8]], &[0.0, 0.0, 0.0, INF, INF, 0.0], 0.1);
    let options = Options::default().with_max_steps(3000);
    let light = Case { weights: vec![1.0, 0.01], ..pinned.clone() };
    assert!(distance(&light.solved(&options).x, &[0.2, 0.8]) < 1e-5);
    let faint = solve(&Case { weights: vec![1.0, 1e-9], ..pinned }.problem(), &options);
    assert!(faint.progress.status != Status::Converged || distance(&faint.x, &[0.2, 0.8]) < 1e-5);
}

#[test]
fn a_barycenter_that_no_finite_scaling_reaches_is_found() {
    // The first measure needs at least a half on the last point, and the second allows at most that.
    let measures: [&[f64]; 2] = [&[0.5, 0.5, 0.0], &[0.5, 0.0, 0.5]];
    let case = Case::new(&measures, &[0.0, 0.0, INF, 0.0, 0.0, INF], 0.1);
    assert!(distance(&case.solved(&Options::default()).x, &[0.5, 0.5]) < 1e-5);
    let slow =
        solve(&case.problem(), &Options::default().with_method(Method::Ibp).with_max_steps(3000));
    assert_eq!(slow.progress.status, Status::StepLimit);
}

#[test]
fn the_default_converges_over_twelve_decades_of_regularisation() {
    for power in -6..=6 {
        Case { reg: 10_f64.powi(power), ..usual() }
            .solved(&tight(Method::Auto).with_tolerance(1e-6));
        Case { reg: 10_f64.powi(power), ..Case::bumps() }
            .solved(&tight(Method::Auto).with_tolerance(1e-6));
    }
    assert_finds(&Case { cost: vec![3.0; 54], ..usual() }, &[1.0 / 9.0; 9]);
}

#[test]
fn wild_values_never_panic_or_converge_to_nonsense() {
    let mut random = Random(13);
    let wild = [0.0, 5e-324, 1e-300, 1e-30, 1.0, 1e30, 1e300, f64::MAX, INF, -1e300, f64::MIN];
    for seed in 0..600 {
        let mut case = Case::random(
            seed,
            (1 + random.below(3), 1 + random.below(4), 1 + random.below(4)),
            0.1,
        );
        for values in [
            &mut case.measures[..],
            &mut case.weights,
            &mut case.cost,
            std::slice::from_mut(&mut case.reg),
        ] {
            for value in values {
                *value = if random.below(5) == 0 { wild[random.below(wild.len())] } else { *value };
            }
        }
        let (problem, options) = (
            case.problem().with_normalize(true),
            tight(METHODS[seed as usize % 2]).with_max_steps(200),
        );
        if problem.init(&options, &mut vec![0; problem.workspace_size(&options).unwrap()]).is_ok() {
            let answer = solve(&problem, &options);
            let is_sound = (answer.x.iter().sum::<f64>() - 1.0).abs() < 1e-9;
            assert!(is_sound || answer.progress.status != Status::Converged, "{case:?}");
        }
    }
}
