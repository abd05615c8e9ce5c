//! Unregularised transport to within ε, and rounding.

use crate::cases::{Case, table};
use crate::check::{METHODS, margins};
use crate::common::data::Data;
use crate::common::{allocations, bits, distance, random::Random, shares};
use crate::costs::on_grid;
use crate::hard::wild;
use dualstep::{
    ApproximateTransport, Cost, Dense, DenseMut, ErrorKind, Grid, Method, Metric, Options,
    Rounding, Solver, Status, TransportSummary,
};

const INF: f64 = f64::INFINITY;

/// Solves through `cost` in pieces of so many steps. After each, the bound must be proved by the
/// potentials; at the end the plan must be feasible and within ε of it.
#[track_caller]
fn prove(
    case: &Case,
    cost: Cost<'_>,
    eps: f64,
    method: Method,
    piece: u64,
) -> (TransportSummary, Vec<f64>) {
    let (m, n, options) = (case.a.len(), case.b.len(), Options::default().with_method(method));
    let problem = ApproximateTransport::new(&case.a, &case.b, cost, eps);
    let (mut block, mut plan) =
        (vec![0xFF; problem.workspace_size(&options).unwrap()], vec![f64::NAN; m * n]);
    let (mut f, mut g, weights) = (vec![0.0; m], vec![0.0; n], [&case.a[..], &case.b].concat());
    let mut solver = problem.init(&options, &mut block).unwrap();
    loop {
        let (status, summary) = allocations::forbid(|| {
            let status = solver.advance(piece);
            solver.plan(0, DenseMut::row_major(&mut plan, m, n).unwrap()).unwrap();
            solver.potentials(&mut f, &mut g).unwrap();
            (status, solver.summary())
        });
        let terms = f
            .iter()
            .chain(&g)
            .zip(&weights)
            .filter(|pair| *pair.1 > 0.0)
            .map(|(potential, weight)| potential * weight);
        let (bound, rounding) =
            terms.fold((0.0, 0.0), |(sum, size), term| (sum + term, size + 1e-13 * term.abs()));
        assert!((0..m * n).all(|at| f[at / n] + g[at % n]
            <= case.cost[at] + 1e-15 * (f[at / n].abs() + g[at % n].abs()).min(1e300)));
        let spent: f64 = plan
            .iter()
            .zip(&case.cost)
            .filter(|pair| *pair.0 != 0.0)
            .map(|(x, cost)| x * cost)
            .sum();
        assert!(
            (bound - summary.bound).abs() <= rounding
                && (spent - summary.cost).abs() <= 1e-12 * spent.abs(),
            "{spent} {bound} {summary:?}"
        );
        if status != Status::Running {
            assert_eq!(status, Status::Converged, "{method} {summary:?}");
            assert!(
                plan.iter().all(|&x| x >= 0.0)
                    && distance(&margins(&plan, m, n), &weights) <= 2e-13 * summary.mass
            );
            assert!(spent - bound <= eps + rounding);
            return (summary, plan);
        }
    }
}

#[test]
fn every_route_meets_the_known_optima() {
    let first = Case::new(
        &[0.5, 0.3, 0.2],
        &[0.2, 0.3, 0.5],
        &table(3, 3, |i, j| i.abs_diff(j) as f64),
        1.0,
    );
    let (r, c) = (shares((0..20).map(f64::from)), shares((0..30).map(|j| f64::from(30 - j))));
    let second =
        Case::new(&r, &c, &table(20, 30, |i, j| (i as f64 / 19.0 - j as f64 / 29.0).powi(2)), 1.0);
    for (case, optimum, eps) in
        [(&first, 0.6, 1e-2), (&second, 0.131_936_274_7, 1e-2), (&second, 0.131_936_274_7, 1e-3)]
    {
        for method in METHODS
            .into_iter()
            .filter(|&method| eps > 1e-3 || matches!(method, Method::Auto | Method::Pdastm))
        {
            let (summary, plan) = prove(case, case.problem().cost, eps, method, u64::MAX);
            assert!(summary.bound <= optimum + 1e-10 && optimum <= summary.cost + 1e-10);
            assert_eq!(bits(&prove(case, case.problem().cost, eps, method, 37).1), bits(&plan));
        }
    }
    prove(&second, second.problem().cost, 1e-9, Method::Auto, 7);
}

#[test]
fn images_meet_their_exact_references() {
    let Some(data) = Data::open("images") else { return };
    let mut rows = data.expected();
    rows.retain(|row| row.text("problem") == "exact");
    assert_eq!(rows.len(), 8);
    for row in rows {
        let [a, b] = ["a", "b"].map(|side| shares(data.matrix(row.text(side)).row_major()));
        let (side, options) = (a.len().isqrt(), Options::default());
        let grid = Grid::new(&[side; 2], &[0.5_f64.sqrt() / (side - 1) as f64; 2]).unwrap();
        let problem = ApproximateTransport::new(&a, &b, grid, 1e-4);
        let mut block = vec![0; problem.workspace_size(&options).unwrap()];
        let mut solver = problem.init(&options, &mut block).unwrap();
        assert_eq!(solver.solve(), Status::Converged);
        let (summary, optimum) = (solver.summary(), row.number("cost"));
        assert!(
            summary.bound <= optimum + 1e-12
                && optimum <= summary.cost + 1e-12
                && summary.cost <= optimum + 1e-4
        );
    }
}

#[test]
fn wild_problems_and_every_cost_are_proved() {
    for seed in 0..150 {
        let (case, _) = wild(seed);
        println!("seed {seed}");
        prove(&case, case.problem().cost, case.reg, Method::Auto, u64::MAX);
    }
    let (case, grid) = on_grid(&[7, 6], &[0.1, 0.2], Metric::L1, 1.0);
    prove(&case, grid.into(), 1e-3, Method::Auto, 20);
    let case = Case::random(1, 9, 12, 1.0);
    let by_columns = table(12, 9, |j, i| case.cost[i * 12 + j]);
    prove(&case, Dense::column_major(&by_columns, 9, 12).unwrap().into(), 1e-3, Method::Auto, 20);
    for forbidden in [INF, 1e32] {
        for case in [
            case.with_cost(|i, j, cost| if i == j { forbidden } else { cost }),
            Case::new(&[0.5; 2], &[0.5; 2], &[0.0, 0.0, forbidden, 0.0], 1.0),
        ] {
            prove(&case, case.problem().cost, 1e-3, Method::Auto, u64::MAX);
        }
    }
}

#[test]
fn a_loose_eps_is_met_by_rounding_and_a_tight_one_by_a_vertex() {
    let case = Case::clouds(1, 300, 250, 2, 1.0);
    let entries = |eps| {
        let plan = prove(&case, case.problem().cost, eps, Method::Auto, u64::MAX).1;
        plan.iter().filter(|&&x| x > 0.0).count()
    };
    assert!(entries(0.6) > 550 && entries(1e-6) < 550);
}

#[test]
fn the_default_never_gives_up_a_plan_that_it_has_tried_or_pivoted_to() {
    let options = Options::default();
    // Rounding fills every pair, so a try at a loose ε falls short where some are very dear.
    for (dimensions, eps, dear) in [(2, 1e-9, 0.0), (30, 0.05, 0.0), (2, 1.0, 1e32), (8, 1.0, 1e9)]
    {
        let case = Case::clouds(2, 200, 180, dimensions, 1.0)
            .with_cost(|i, j, cost| if (i + j) % 50 == 0 { cost + dear } else { cost });
        let problem = ApproximateTransport::new(&case.a, &case.b, case.problem().cost, eps);
        let mut block = vec![0; problem.workspace_size(&options).unwrap()];
        let (mut solver, mut costs) = (problem.init(&options, &mut block).unwrap(), vec![]);
        while solver.progress().status == Status::Running {
            solver.step();
            assert!(solver.summary().residual <= 1e-13);
            costs.push(solver.summary().cost);
        }
        // The cost stands still from the end of the entropic iterates until the simplex does better.
        let settled =
            costs.windows(5).position(|some| some[0] == some[4]).unwrap_or(costs.len() - 2);
        assert!(
            costs.len() < 300 && costs[settled..].is_sorted_by(|early, late| late <= early),
            "{costs:?}"
        );
        let plan = prove(&case, case.problem().cost, eps, Method::Auto, u64::MAX).1;
        assert_eq!(bits(&prove(&case, case.problem().cost, eps, Method::Auto, 1).1), bits(&plan));
    }
}

#[test]
fn narrow_bumps_and_fine_grids_take_few_steps() {
    let bump = |centre: i32, width: f64| {
        shares((0..500).map(|k| (-f64::from(k - centre).powi(2) / width).exp()))
    };
    let (a, b, table) =
        (bump(20, 50.0), bump(120, 200.0), table(500, 500, |i, j| i.abs_diff(j).pow(2) as f64));
    let mut random = Random(0);
    let [p, q] = [(); 2].map(|()| shares((0..1024).map(|_| random.uniform().powi(3))));
    for problem in [
        ApproximateTransport::new(&a, &b, Dense::row_major(&table, 500, 500).unwrap(), 1e-3),
        ApproximateTransport::new(&p, &q, Grid::new(&[32, 32], &[1.0, 1.0]).unwrap(), 2.2e-6),
    ] {
        let options = Options::default().with_max_steps(1000);
        let mut block = vec![0; problem.workspace_size(&options).unwrap()];
        assert_eq!(problem.init(&options, &mut block).unwrap().solve(), Status::Converged);
    }
}

#[test]
fn no_plan_and_no_accuracy_are_told_apart() {
    let (case, options) =
        (Case::new(&[0.3, 0.7], &[0.7, 0.3], &[0.0, INF, INF, 0.0], 1.0), Options::default());
    let problem = |eps| ApproximateTransport::new(&case.a, &case.b, case.problem().cost, eps);
    assert_eq!(problem(0.1).init(&options, &mut [0; 1 << 16]).unwrap().solve(), Status::Infeasible);
    assert_eq!(problem(0.0).init(&options, &mut [0; 1 << 16]).err().unwrap().field, "eps");
    assert_eq!(
        problem(0.1)
            .init(&options.with_method(Method::Pdastm), &mut [0; 1 << 16])
            .err()
            .unwrap()
            .kind,
        ErrorKind::Unsupported
    );
}

#[test]
fn rounding_is_exact_and_moves_at_most_twice_the_error() {
    for seed in 0..200 {
        let mut random = Random(seed);
        let (case, _) = wild(seed);
        let (m, n, size) = (case.a.len(), case.b.len(), [0.0, 1e-300, 1.0, 3.0][random.below(4)]);
        let plan = table(m, n, |i, j| size * case.a[i] * case.b[j] * random.below(3) as f64);
        let rounding = Rounding::new(&case.a, &case.b, Dense::row_major(&plan, m, n).unwrap());
        let (mut block, mut out) =
            (vec![0xFF; rounding.workspace_size().unwrap()], vec![f64::NAN; m * n]);
        allocations::forbid(|| {
            rounding.round(&mut block, DenseMut::row_major(&mut out, m, n).unwrap()).unwrap()
        });
        let weights = [&case.a[..], &case.b].concat();
        assert!(out.iter().all(|&x| x >= 0.0) && distance(&margins(&out, m, n), &weights) < 1e-14);
        assert!(distance(&out, &plan) <= 2.0 * distance(&margins(&plan, m, n), &weights) + 1e-14);
    }
    let negative = Rounding::new(&[1.0], &[1.0], Dense::row_major(&[-1.0], 1, 1).unwrap());
    assert_eq!(
        negative
            .round(&mut [0; 4096], DenseMut::row_major(&mut [0.0], 1, 1).unwrap())
            .unwrap_err()
            .field,
        "plan"
    );
}
