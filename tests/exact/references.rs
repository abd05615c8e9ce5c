//! Answers known from elsewhere: duality, enumeration, sorting and real data.

use crate::cases::{Case, table};
use crate::check::{assert_optimal, exact, run, solve, wild};
use crate::common::data::Data;
use crate::common::random::Random;
use crate::common::{assert_relative, backends, shares};
use dualstep::{ExactTransport, Grid, Options, Solver, Status};

#[test]
fn wild_problems_are_optimal_by_duality() {
    let backends = backends();
    for seed in 0..3000 {
        println!("seed {seed}");
        let case = wild(seed, [4, 12, 30, 30, 150][seed as usize % 5]);
        let options = Options::default().with_backend(backends[seed as usize % backends.len()]);
        assert_optimal(&case, None, &run(&exact(&case), &options));
    }
}

#[test]
fn wild_partial_problems_are_optimal_by_duality() {
    for seed in 0..1500 {
        println!("seed {seed}");
        let mut case = wild(seed, [4, 12, 30, 30, 120][seed as usize % 5]);
        let mass = case.a.iter().sum::<f64>() * [1.0, 0.9, 0.3, 1e-9][seed as usize % 4];
        case.b.iter_mut().for_each(|cap| *cap *= [1.0, 1.0, 1.5][seed as usize % 3]);
        assert_optimal(&case, Some(mass), &run(&exact(&case).with_mass(mass), &Options::default()));
    }
}

/// The least cost of matching the rows from `row` on to the columns that are not `taken`.
fn cheapest_matching(cost: &[f64], n: usize, row: usize, taken: u32) -> f64 {
    let free = (0..n).filter(|column| taken >> column & 1 == 0);
    let total = |column: usize| {
        cost[row * n + column] + cheapest_matching(cost, n, row + 1, taken | 1_u32 << column)
    };
    free.map(total).reduce(f64::min).unwrap_or(0.0)
}

#[test]
fn unit_weights_give_the_best_permutation() {
    let mut random = Random(1);
    for n in (1..=7).cycle().take(140) {
        let cost = table(n, n, |_, _| random.below(6) as f64);
        let answer = solve(&Case::new(&vec![1.0; n], &vec![1.0; n], &cost, 1.0));
        assert_eq!(answer.summary.cost, cheapest_matching(&cost, n, 0, 0));
        assert!(answer.plan.iter().all(|&x| x == 0.0 || x == 1.0));
    }
}

#[test]
fn whole_weights_give_a_whole_plan() {
    for seed in 0..20 {
        let (mut random, mut case) = (Random(seed), Case::clouds(seed, 70, 90, 2, 1.0));
        let trips = table(70, 90, |_, _| random.below(1 << (2 * seed + 1).min(30)) as f64);
        case.a = trips.chunks(90).map(|row| row.iter().sum()).collect();
        case.b = (0..90).map(|j| trips[j..].iter().step_by(90).sum()).collect();
        let answer = solve(&case);
        assert!(answer.plan.iter().all(|x| x.fract() == 0.0) && answer.summary.residual == 0.0);
        let partial = run(&exact(&case).with_mass(1001.0), &Options::default());
        assert!(partial.plan.iter().all(|x| x.fract() == 0.0));
        assert_eq!(partial.plan.iter().sum::<f64>(), 1001.0);
    }
}

#[test]
fn lopsided_and_large_problems_are_optimal() {
    for (m, n) in [(3000, 3), (4, 3000), (1500, 40), (700, 600)] {
        solve(&Case::clouds(1, m, n, 2, 1.0));
        solve(&Case::random(1, m, n, 1.0));
        solve(&Case::clouds(2, m, n, 3, 1.0).with_cost(|_, _, cost| (cost * 8.0).round()));
    }
}

#[test]
fn heavy_tails_take_few_steps() {
    let (mut random, case) = (Random(3), Case::random(3, 500, 450, 1.0));
    let mut cauchy = |count| table(count, 2, |_, _| random.normal() / random.normal());
    let (x, y) = (cauchy(500), cauchy(450));
    let case =
        case.with_cost(|i, j, _| (0..2).map(|k| (x[2 * i + k] - y[2 * j + k]).powi(2)).sum());
    assert_optimal(&case, None, &run(&exact(&case), &Options::default().with_max_steps(250)));
}

#[test]
fn images_meet_their_references() {
    let Some(data) = Data::open("images") else { return };
    let mut rows = data.expected();
    rows.retain(|row| row.text("problem") == "exact");
    assert_eq!(rows.len(), 8);
    for row in rows {
        let [a, b] = ["a", "b"].map(|side| shares(data.matrix(row.text(side)).row_major()));
        let (side, options) = (a.len().isqrt(), Options::default());
        let grid = Grid::new(&[side; 2], &[0.5_f64.sqrt() / (side - 1) as f64; 2]).unwrap();
        let problem = ExactTransport::new(&a, &b, grid);
        let mut block = vec![0; problem.workspace_size(&options).unwrap()];
        let mut solver = problem.init(&options, &mut block).unwrap();
        assert_eq!(solver.solve(), Status::Converged);
        assert_relative(solver.summary().cost, row.number("cost"), 1e-10);
        if side <= 32 {
            let answer = solve(&Case::images(&data, row.text("a"), row.text("b"), 1.0));
            assert_relative(answer.summary.cost, row.number("cost"), 1e-10);
        }
    }
}
