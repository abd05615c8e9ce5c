//! Seeded problems that are hard for scaling methods. The default must solve or refute them all.

use crate::cases::Case;
use crate::check::{run, solve, verify};
use crate::common::random::Random;
use crate::common::shares;
use dualstep::{Options, Status};

const INF: f64 = f64::INFINITY;

/// A problem with random shape, scales, weights and kind of cost.
pub fn wild(seed: u64) -> (Case, f64) {
    let mut random = Random(seed);
    let limit = [4, 12, 40, 150][random.below(4)];
    let (m, n) = (1 + random.below(limit), 1 + random.below(limit));
    let reg = 10_f64.powf(-5.0 * random.uniform());
    let (case, power) = (
        Case::clouds(seed, m, n, [1, 2, 3, 32][random.below(4)], reg),
        [0.5, 1.0][random.below(2)],
    );
    let mut case = match random.below(5) {
        0 => Case::random(seed, m, n, reg),
        1 => case.with_cost(|_, _, cost| (8.0 * cost).round() / 8.0),
        2 => case.with_cost(|i, j, cost| cost + if i % 3 == j % 3 { 0.0 } else { 100.0 }),
        _ => case.with_cost(|_, _, cost| cost.powf(power)),
    };
    let (decades, empty) = ([0.0, 1.0, 6.0, 30.0][random.below(4)], [0.0, 0.3][random.below(2)]);
    for side in [&mut case.a, &mut case.b] {
        for (bin, weight) in side.iter_mut().enumerate() {
            *weight = if bin > 0 && random.uniform() < empty {
                0.0
            } else {
                10_f64.powf(-decades * random.uniform())
            };
        }
        *side = shares(side.clone());
    }
    let unit = 10_f64.powi(random.below(13) as i32 - 6);
    (
        Case { reg: reg * unit, ..case.with_cost(|_, _, cost| cost * unit) },
        [1e-3, 1e-6, 1e-9][random.below(3)],
    )
}

#[test]
fn wild_problems_converge() {
    for seed in 0..600 {
        let (case, tolerance) = wild(seed);
        let answer = run(&case.problem(), &Options::default().with_tolerance(tolerance));
        assert_eq!(answer.progress.status, Status::Converged, "seed {seed}: {:?}", answer.progress);
        verify(&case, &answer, tolerance);
    }
}

#[test]
fn a_little_mass_crosses_a_very_costly_gap() {
    for (toll, crossing) in [(1e2, 1e-4), (1e4, 0.1), (1e6, 1e-3)] {
        let case = Case::new(
            &[0.5, 0.5],
            &[0.25, 0.25 - crossing, 0.5 + crossing],
            &[0.0, 0.3, toll, toll, toll, 0.1],
            0.01,
        );
        let answer = solve(&case, &Options::default());
        assert!(
            (answer.plan[2] - crossing).abs() < 1e-6 && answer.progress.steps < 20_000,
            "{:?}",
            answer.progress
        );
    }
}

/// Whether the largest flow along allowed pairs falls short, by trying every set of columns.
fn shortage(case: &Case) -> f64 {
    let n = case.b.len();
    let lack = |set: usize| {
        let members = || (0..n).filter(move |j| set >> j & 1 == 1);
        let reaching = case
            .a
            .iter()
            .enumerate()
            .filter(|(i, _)| members().any(|j| case.cost[i * n + j] < INF));
        members().map(|j| case.b[j]).sum::<f64>() - reaching.map(|(_, a)| a).sum::<f64>()
    };
    (0..1 << n).map(lack).fold(0.0, f64::max)
}

#[test]
fn feasibility_agrees_with_trying_every_set() {
    let mut infeasible = 0;
    for seed in 0..300 {
        let mut random = Random(!seed);
        let case = Case::random(
            seed,
            2 + random.below(7),
            2 + random.below(7),
            10_f64.powf(-3.0 * random.uniform()),
        );
        let case = case.with_cost(|_, _, cost| if random.uniform() < 0.35 { INF } else { cost });
        let expected = if shortage(&case) > 1e-12 { Status::Infeasible } else { Status::Converged };
        let answer = run(&case.problem(), &Options::default());
        assert_eq!(answer.progress.status, expected, "seed {seed}");
        verify(&case, &answer, 1e-6);
        infeasible += usize::from(expected == Status::Infeasible);
    }
    assert!((50..250).contains(&infeasible));
}

#[test]
fn numbers_at_the_edge_of_the_range_end_without_a_false_claim() {
    let extremes = [0.0, 1.0, -1.0, 1e-308, 5e-324, 1e300, -1e300, f64::MAX, f64::MIN, 1e32, INF];
    for seed in 0..300 {
        let mut random = Random(seed);
        let reg = [5e-324, 1e-300, 1e-12, 1.0, 1e300, f64::MAX][random.below(6)];
        let case = Case::random(seed, 1 + random.below(3), 1 + random.below(3), reg);
        let case = case.with_cost(|_, _, _| extremes[random.below(extremes.len())]);
        let method = crate::check::METHODS[random.below(5)];
        let answer =
            run(&case.problem(), &Options::default().with_method(method).with_max_steps(500));
        if answer.progress.status == Status::Converged {
            let sums = crate::check::margins(&answer.plan, case.a.len(), case.b.len());
            assert!(
                crate::common::distance(&sums, &[&case.a[..], &case.b].concat()) <= 1e-6,
                "seed {seed}"
            );
            assert!(answer.summary.objective.is_finite() && answer.summary.cost.is_finite());
        }
    }
}

#[test]
fn a_partial_plan_of_nearly_all_the_mass_takes_few_steps() {
    let cost = [4.0, 5.0, 9.0, 4.0, 8.0, 8.0, 0.0, 3.0, 6.0];
    let mut cases = vec![Case::new(&[4.0, 4.0, 2.0], &[5.0, 1.0, 8.0], &cost, 1e-5)];
    for seed in 0..30 {
        let mut random = Random(!seed);
        let case = Case::random(seed, 2 + random.below(12), 2 + random.below(12), 1e-5);
        cases.push(case.with_cost(|_, _, cost| (10.0 * cost).floor()));
    }
    for case in &cases {
        for share in [0.5, 0.999, 0.99999, 1.0] {
            let model = crate::models::Model::Partial(share * case.a.iter().sum::<f64>());
            model.solve(case, &Options::default().with_max_steps(3000));
        }
    }
}
