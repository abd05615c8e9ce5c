//! Every kind of cost, patterns that leave no plan, and refusals.

use crate::cases::{Case, table};
use crate::check::{INF, assert_optimal, dirty_block, exact, run, solve};
use crate::common::random::Random;
use crate::common::{assert_relative, shares};
use dualstep::{
    Cost, Dense, ErrorKind, ExactTransport, Grid, Method, Metric, Options, Points, Rescale, Sparse,
    Status,
};

#[track_caller]
fn solve_through(case: &Case, cost: Cost<'_>) {
    for mass in [None, Some(0.6)] {
        let mut problem = ExactTransport::new(&case.a, &case.b, cost);
        problem.mass = mass;
        assert_optimal(case, mass, &run(&problem, &Options::default()));
    }
}

fn with_holes(mut case: Case) -> Case {
    let holes =
        |weights: &[f64]| shares(weights.iter().zip(0..).map(|(w, k)| w * f64::from(k % 4 != 1)));
    (case.a, case.b) = (holes(&case.a), holes(&case.b));
    case
}

#[test]
fn every_layout_and_precision_is_read() {
    for (m, n) in [(1, 1), (1, 5), (7, 11), (90, 70)] {
        let case =
            with_holes(Case::clouds(3, m, n, 2, 1.0)).with_cost(|_, _, c| f64::from(c as f32));
        let by_columns = table(n, m, |j, i| case.cost[i * n + j]);
        let narrow: Vec<f32> = case.cost.iter().flat_map(|&cost| [cost as f32, f32::NAN]).collect();
        solve_through(&case, Dense::column_major(&by_columns, m, n).unwrap().into());
        solve_through(&case, Dense::strided(&narrow, m, n, 2 * n, 2).unwrap().into());
    }
}

#[test]
fn a_sparse_cost_may_be_unsorted_and_repeat() {
    let (m, n, mut random) = (60, 45, Random(5));
    let case = with_holes(Case::random(4, m, n, 1.0))
        .with_cost(|_, _, cost| if random.below(2) == 0 { INF } else { (cost * 64.0).floor() });
    for by_rows in [true, false] {
        let (mut offsets, mut indices, mut values) = (vec![0_u32], vec![], vec![]);
        for line in 0..if by_rows { m } else { n } {
            for (share, index) in [0.25, 0.75]
                .into_iter()
                .flat_map(|share| (0..if by_rows { n } else { m }).rev().map(move |k| (share, k)))
            {
                let cost = case.cost[if by_rows { line * n + index } else { index * n + line }];
                if cost < INF || index % 7 == 0 {
                    indices.push(index as u32);
                    values.push(share * cost);
                }
            }
            offsets.push(indices.len() as u32);
        }
        let pattern = if by_rows {
            Sparse::csr(&offsets, &indices, m, n)
        } else {
            Sparse::csc(&offsets, &indices, m, n)
        };
        solve_through(&case, pattern.unwrap().with_values(&values).unwrap().into());
    }
}

#[test]
fn points_and_grids_agree_with_their_tables() {
    // Whole coordinates make the distances exact.
    let mut random = Random(6);
    for (metric, power) in [(Metric::SquaredEuclidean, 2), (Metric::L1, 1)] {
        for (m, n, d) in [(9, 13, 1), (200, 150, 1), (80, 100, 3)] {
            let [x, y] = [m, n].map(|count| table(count, d, |_, _| random.below(40) as f64));
            let case = with_holes(Case::random(7, m, n, 1.0)).with_cost(|i, j, _| {
                (0..d).map(|k| (x[i * d + k] - y[j * d + k]).abs().powi(power)).sum()
            });
            let points = Points::new(
                Dense::row_major(&x, m, d).unwrap(),
                Dense::row_major(&y, n, d).unwrap(),
            );
            solve_through(&case, points.with_metric(metric).into());
        }
        for (rows, columns) in [(1, 70), (12, 9)] {
            let case = with_holes(Case::random(8, rows * columns, rows * columns, 1.0)).with_cost(
                |i, j, _| {
                    let apart = [
                        2 * (i / columns).abs_diff(j / columns),
                        (i % columns).abs_diff(j % columns),
                    ];
                    apart.iter().map(|&step| (step as f64).powi(power)).sum()
                },
            );
            solve_through(
                &case,
                Grid::new(&[rows, columns], &[2.0, 1.0]).unwrap().with_metric(metric).into(),
            );
        }
    }
}

#[test]
fn a_huge_cost_stands_in_for_infinity() {
    for (seed, size) in (0..60).zip([6, 24, 90].into_iter().cycle()) {
        // Three blocks, whose totals agree only to rounding.
        let mut case = Case::clouds(seed, size, size, 2, 1.0);
        for weights in [&mut case.a, &mut case.b] {
            *weights = weights.chunks(size / 3).flat_map(|block| shares(block.to_vec())).collect();
        }
        let walled = |wall| {
            case.with_cost(|i, j, cost| if 3 * i / size == 3 * j / size { cost } else { wall })
        };
        let expected = solve(&walled(INF)).summary.cost;
        for wall in [1e9, 1e32, 1e300, f64::MAX] {
            let answer = run(&exact(&walled(wall)), &Options::default());
            assert_optimal(&walled(INF), None, &answer);
            assert_relative(answer.summary.cost, expected, 1e-12);
        }
    }
    let needed = solve(&Case::new(&[0.25, 0.75], &[0.75, 0.25], &[0.0, 1e32, 1e32, 0.0], 1.0));
    assert_eq!(needed.plan, [0.25, 0.0, 0.5, 0.25]);
}

#[test]
fn the_lightest_bins_get_their_own_weight() {
    let bump =
        |centre: f64| shares((0..80).map(|k| (-(f64::from(k) - centre).powi(2) / 50.0).exp()));
    let case = Case::new(
        &bump(20.0),
        &bump(55.0),
        &table(80, 80, |i, j| i.abs_diff(j).pow(2) as f64),
        1.0,
    );
    let plan = solve(&case).plan;
    for bin in 0..80 {
        assert_relative(plan[bin * 80..][..80].iter().sum(), case.a[bin], 1e-9);
        assert_relative(plan[bin..].iter().step_by(80).sum(), case.b[bin], 1e-9);
    }
}

#[test]
fn an_empty_bin_gets_the_largest_feasible_potential() {
    let case = with_holes(Case::random(9, 10, 14, 1.0));
    let answer = solve(&case);
    let slack = |i: usize, j: usize| case.cost[i * 14 + j] - answer.f[i] - answer.g[j];
    assert!((0..10).all(|i| (0..14).any(|j| slack(i, j) < 1e-15)));
    assert!((0..14).all(|j| (0..10).any(|i| slack(i, j) < 1e-15)));
}

#[test]
fn a_cut_is_named() {
    let blame = |problem: ExactTransport<'_>| {
        let answer = run(&problem, &Options::default());
        assert_eq!(answer.status, Status::Infeasible);
        (answer.summary.infeasible_row, answer.summary.infeasible_column)
    };
    let apart = Case::new(&[0.3, 0.7], &[0.7, 0.3], &[0.0, INF, INF, 0.0], 1.0);
    for problem in [exact(&apart), exact(&apart).with_mass(0.7)] {
        assert!(matches!(blame(problem), (Some(1), None) | (None, Some(0))));
    }
    assert_optimal(&apart, Some(0.6), &run(&exact(&apart).with_mass(0.6), &Options::default()));
    let case = Case::clouds(1, 80, 70, 2, 1.0);
    assert_eq!(
        blame(exact(&case.with_cost(|i, _, c| if i == 5 { INF } else { c }))),
        (Some(5), None)
    );
    assert_eq!(
        blame(exact(&case.with_cost(|_, j, c| if j == 9 { INF } else { c }))),
        (None, Some(9))
    );
    // The first 30 columns want more than the first 10 rows, which alone can reach them.
    match blame(exact(&case.with_cost(|i, j, c| if i >= 10 && j < 30 { INF } else { c }))) {
        (Some(row), None) => assert!(row >= 10),
        (row, column) => assert!(row.is_none() && column.unwrap() < 30),
    }
    assert_eq!(
        solve(&Case::new(&[0.5; 2], &[0.5; 2], &[0.0, 0.0, INF, 0.0], 1.0)).plan,
        [0.5, 0.0, 0.0, 0.5]
    );
}

#[test]
fn a_shortage_within_the_tolerance_is_reported_as_a_residual() {
    let case = Case::new(&[0.5, 0.5], &[0.5 + 1e-8, 0.5 - 1e-8], &[1.0, INF, INF, 2.0], 1.0);
    let answer = run(&exact(&case), &Options::default());
    assert_eq!(answer.status, Status::Converged);
    assert_relative(answer.summary.residual, 2e-8, 1e-6);
    assert_eq!(
        run(&exact(&case), &Options::default().with_tolerance(1e-9)).status,
        Status::Infeasible
    );
}

#[test]
fn totals_are_absorbed_refused_or_rescaled() {
    let (options, cost) = (Options::default(), [0.0, 1.0, 1.0, 0.0]);
    let near = run(&exact(&Case::new(&[0.5, 0.5], &[0.25, 0.750_000_1], &cost, 1.0)), &options);
    assert!(near.status == Status::Converged && near.summary.target_scale < 1.0);
    let case = Case::new(&[50.0, 50.0], &[50.5, 50.5], &cost, 1.0);
    let error = exact(&case).init(&options, &mut [0; 1 << 16]).err().unwrap();
    assert_eq!(
        (error.kind, error.found, error.expected),
        (ErrorKind::Totals, Some(101.0), Some(100.0))
    );
    assert_eq!(
        run(&exact(&case).with_rescale(Rescale::Source), &options).plan,
        [50.5, 0.0, 0.0, 50.5]
    );
}

#[test]
fn bad_input_is_refused_and_the_block_left_alone() {
    let (case, options) = (Case::random(1, 3, 4, 1.0), Options::default());
    let refusal = |problem: ExactTransport<'_>, options: &Options| {
        let mut block = vec![0xFF; 1 << 16];
        let error = problem.init(options, &mut block).err().unwrap();
        assert!(block.iter().all(|&byte| byte == 0xFF));
        (error.field, error.index, error.column)
    };
    for bad in [f64::NAN, -INF] {
        let spoiled = case.with_cost(|i, j, cost| if (i, j) == (2, 1) { bad } else { cost });
        assert_eq!(refusal(exact(&spoiled), &options), ("cost", Some(2), Some(1)));
    }
    let cost = case.problem().cost;
    assert_eq!(
        refusal(ExactTransport::new(&[1.0, -1.0, 1.0], &case.b, cost), &options),
        ("source", Some(1), None)
    );
    assert_eq!(refusal(ExactTransport::new(&case.a, &case.a, cost), &options).0, "target");
    assert_eq!(refusal(exact(&Case::new(&[], &[], &[], 1.0)), &options).0, "source");
    assert_eq!(refusal(exact(&case).with_max_workspace(100), &options).0, "max_workspace");
    assert_eq!(refusal(exact(&case), &options.with_method(Method::Sinkhorn)).0, "method");
    assert_eq!(refusal(exact(&case), &options.with_shard(0, 2)).0, "shard");
    for mass in [0.0, 1.5, f64::NAN] {
        assert_eq!(refusal(exact(&case).with_mass(mass), &options).0, "mass");
    }
    let mut block = dirty_block(&exact(&case), &options);
    assert_eq!(exact(&case).init(&options, &mut block[1..]).err().unwrap().kind, ErrorKind::Block);
    let vast = Dense::strided(&[0.0], usize::MAX / 2, usize::MAX / 2, 0, 0).unwrap();
    assert_eq!(
        ExactTransport::new(&[], &[], vast).workspace_size(&options).unwrap_err().kind,
        ErrorKind::TooLarge
    );
}

#[test]
fn a_cap_on_the_workspace_is_kept() {
    let (case, options) = (Case::clouds(1, 500, 400, 2, 1.0), Options::default());
    let whole = exact(&case).workspace_size(&options).unwrap();
    for cap in [whole / 3 * 2, whole / 4] {
        let problem = exact(&case).with_max_workspace(cap);
        assert!(problem.workspace_size(&options).unwrap() <= cap);
        assert_optimal(&case, None, &run(&problem, &options));
    }
}
