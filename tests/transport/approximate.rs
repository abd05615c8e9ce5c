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
