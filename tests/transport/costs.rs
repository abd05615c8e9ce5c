//! The same problem gives the same answer through each kind of cost, in any amount of memory.

use crate::cases::{Case, table};
use crate::check::{block, options, read, run};
use crate::common::data::Data;
use crate::common::{allocations, assert_relative, backends, distance, random::Random, shares};
use crate::models::{MODELS, Model};
use dualstep::{
    Cost, Dense, Error, ErrorKind, Grid, Method, Metric, Options, Points, Solver, Sparse, Status,
    Transport,
};

const INF: f64 = f64::INFINITY;
pub const METRICS: [Metric; 4] =
    [Metric::SquaredEuclidean, Metric::Euclidean, Metric::L1, Metric::Cosine];

pub fn between(metric: Metric, x: &[f64], y: &[f64]) -> f64 {
    let sum = |term: fn(f64, f64) -> f64| x.iter().zip(y).map(|(&x, &y)| term(x, y)).sum::<f64>();
    match metric {
        Metric::Euclidean => sum(|x, y| (x - y).powi(2)).sqrt(),
        Metric::L1 => sum(|x, y| (x - y).abs()),
        Metric::Cosine => 1.0 - sum(|x, y| x * y) / (sum(|x, _| x * x) * sum(|_, y| y * y)).sqrt(),
        _ => sum(|x, y| (x - y).powi(2)),
    }
}

/// Random weights with a few empty bins, on any cost.
pub fn with_holes(
    seed: u64,
    m: usize,
    n: usize,
    reg: f64,
    cost: impl FnMut(usize, usize) -> f64,
) -> Case {
    let holed = |weights: Vec<f64>, at| {
        shares(weights.iter().enumerate().map(|(bin, &w)| if bin % 7 == at { 0.0 } else { w }))
    };
    let Case { a, b, .. } = Case::random(seed, m, n, reg);
    Case { a: holed(a, 2), b: holed(b, 5), cost: table(m, n, cost), reg }
}

pub fn on_grid(shape: &[usize], spacing: &[f64], metric: Metric, reg: f64) -> (Case, Grid) {
    let place = |cell: usize| -> Vec<f64> {
        (0..shape.len())
            .map(|axis| {
                (cell / shape[axis + 1..].iter().product::<usize>() % shape[axis]) as f64
                    * spacing[axis]
            })
            .collect()
    };
    let cells = shape.iter().product();
    let places: Vec<_> = (0..cells).map(place).collect();
    (
        with_holes(1, cells, cells, reg, |i, j| between(metric, &places[i], &places[j])),
        Grid::new(shape, spacing).unwrap().with_metric(metric),
    )
}

/// Solves through `cost`, and holds the answer to the dense case.
#[track_caller]
fn through<'a>(cost: impl Into<Cost<'a>>, case: &'a Case, model: Model, options: &Options) {
    let problem = model.of(Transport::new(&case.a, &case.b, cost, case.reg));
    let mut block = block(&problem, options);
    let mut solver = allocations::forbid(|| problem.init(options, &mut block).unwrap());
    allocations::forbid(|| solver.solve());
    let answer = read(&mut solver, case.a.len(), case.b.len());
    model.verify(case, &answer, options.tolerance);
    assert!(
        distance(&answer.plan, &run(&model.of(case.problem()), options).plan)
            < 1e3 * options.tolerance,
        "{model:?}"
    );
}

#[test]
fn points_agree_with_their_distances_even_far_from_the_origin() {
    let (m, n, mut random) = (37, 101, Random(1));
    for (metric, (dimensions, origin)) in
        METRICS.into_iter().flat_map(|metric| [(2, 0.0), (5, 1e9)].map(|space| (metric, space)))
    {
        let origin = if metric == Metric::Cosine { -0.3 } else { origin };
        let [x, y] = [m, n].map(|count| {
            random.uniforms(count * dimensions).iter().map(|u| u + origin).collect::<Vec<_>>()
        });
        let case = with_holes(2, m, n, 3e-3, |i, j| {
            between(metric, &x[i * dimensions..][..dimensions], &y[j * dimensions..][..dimensions])
        });
        let points = Points::new(
            Dense::row_major(&x, m, dimensions).unwrap(),
            Dense::row_major(&y, n, dimensions).unwrap(),
        )
        .with_metric(metric);
        for (model, backend) in MODELS.into_iter().zip(backends().into_iter().cycle()) {
            through(
                points,
                &case,
                model,
                &Options::default().with_tolerance(1e-9).with_backend(backend),
            );
        }
        through(
            points,
            &Case { reg: 0.2, ..case.clone() },
            Model::Balanced,
            &options(Method::Pdastm),
        );
    }
}

#[test]
fn grids_agree_with_their_distances_at_any_regularisation() {
    let grids: [(&[usize], &[f64]); 5] = [
        (&[1], &[1.0]),
        (&[90], &[0.01]),
        (&[5, 19], &[0.2, 0.05]),
        (&[18, 1, 3], &[0.05, 9.0, 0.3]),
        (&[3, 4, 9], &[0.3, 0.2, 0.1]),
    ];
    for ((shape, spacing), metric) in grids
        .into_iter()
        .flat_map(|grid| [Metric::SquaredEuclidean, Metric::L1].map(|metric| (grid, metric)))
    {
        for (reg, backend) in [0.1, 3e-3, 3e-4].into_iter().zip(backends().into_iter().cycle()) {
            let (case, grid) = on_grid(shape, spacing, metric, reg);
            for model in MODELS {
                println!("{shape:?} {metric} {reg} {model:?}");
                through(
                    grid,
                    &case,
                    model,
                    &Options::default().with_tolerance(1e-8).with_backend(backend),
                );
            }
        }
    }
    let (case, grid) = on_grid(&[3, 4], &[0.3, 0.2], Metric::L1, 0.2);
    [Method::Sinkhorn, Method::Pdastm]
        .into_iter()
        .for_each(|method| through(grid, &case, Model::Balanced, &options(method)));
}

#[test]
fn large_photos_meet_their_references_through_the_grid() {
    let Some(data) = Data::open("images") else { return };
    let mut rows = data.expected();
    rows.retain(|row| row.text("problem") == "entropic" && row.text("a").ends_with("64"));
    assert_eq!(rows.len(), 2);
    for row in rows {
        let [a, b] = ["a", "b"].map(|side| shares(data.matrix(row.text(side)).row_major()));
        let grid = Grid::new(&[64, 64], &[0.5_f64.sqrt() / 63.0; 2]).unwrap();
        let (problem, options) = (
            Transport::new(&a, &b, grid, row.number("gamma")),
            Options::default().with_tolerance(1e-11),
        );
        let mut block = block(&problem, &options);
        let mut solver = problem.init(&options, &mut block).unwrap();
        assert_eq!(solver.solve(), Status::Converged);
        assert_relative(solver.summary().objective, row.number("objective"), 1e-8);
        assert_relative(solver.summary().cost, row.number("cost"), 1e-8);
    }
}

/// The finite entries of each line, backwards, with some of them split in two.
fn untidy(
    lines: usize,
    across: usize,
    entry: impl Fn(usize, usize) -> Option<f64>,
) -> (Vec<i32>, Vec<i32>, Vec<f64>) {
    let (mut offsets, mut indices, mut values) = (vec![0], vec![], vec![]);
    for line in 0..lines {
        for (index, value) in
            (0..across).rev().filter_map(|index| Some((index, entry(line, index)?)))
        {
            let pieces = if index % 3 == 0 { 2 } else { 1 };
            indices.extend(vec![index as i32; pieces]);
            values.extend(vec![value / pieces as f64; pieces]);
        }
        offsets.push(indices.len() as i32);
    }
    (offsets, indices, values)
}

#[test]
fn sparse_costs_and_seeds_agree_with_forbidden_pairs() {
    let (m, n, mut random) = (45, 70, Random(3));
    let case = with_holes(3, m, n, 0.02, |i, j| match (random.uniform(), random.uniform()) {
        (draw, _) if draw > 0.3 || i == 2 => INF,
        (_, cost) => {
            if j % 5 == 0 {
                0.0
            } else {
                cost
            }
        }
    });
    let entry = |i: usize, j: usize| Some(case.cost[i * n + j]).filter(|cost| cost.is_finite());
    let (by_rows, by_columns) = (untidy(m, n, entry), untidy(n, m, |j, i| entry(i, j)));
    let csr = Sparse::csr(&by_rows.0, &by_rows.1, m, n).unwrap().with_values(&by_rows.2).unwrap();
    let csc = Sparse::csc(&by_columns.0, &by_columns.1, m, n)
        .unwrap()
        .with_values(&by_columns.2)
        .unwrap();
    let tight = Options::default().with_tolerance(1e-9);
    for model in MODELS {
        through(csr, &case, model, &tight);
        through(csc, &case, model, &tight);
    }
    through(csc, &Case { reg: 0.3, ..case.clone() }, Model::Balanced, &options(Method::Pdastm));

    let logs = Case { reg: 1.0, ..case.with_cost(|_, _, cost| 5.0 * cost) };
    let seed: Vec<f64> = logs.cost.iter().map(|cost| (-cost).exp()).collect();
    let stored = untidy(m, n, |i, j| Some(seed[i * n + j]).filter(|&entry| entry > 0.0 || j == 1));
    let sparse = Sparse::csr(&stored.0, &stored.1, m, n).unwrap().with_values(&stored.2).unwrap();
    through(
        Transport::balance(Dense::row_major(&seed, m, n).unwrap(), &case.a, &case.b).cost,
        &logs,
        Model::Balanced,
        &tight,
    );
    through(Transport::balance(sparse, &case.a, &case.b).cost, &logs, Model::Balanced, &tight);
}

#[test]
fn a_sparse_cost_takes_memory_and_time_for_its_entries_alone() {
    const N: usize = 50_000;
    let offsets: Vec<u32> = (0..=N as u32).map(|row| 3 * row).collect();
    let indices: Vec<u32> =
        (0..3 * N).map(|at| ((at / 3 * [1, 7919, 104_729][at % 3] + at % 3) % N) as u32).collect();
    let (weights, values, options) =
        (vec![1.0; N], Random(4).uniforms(3 * N), Options::default().with_tolerance(1e-3));
    let problem = Transport::new(
        &weights,
        &weights,
        Sparse::csr(&offsets, &indices, N, N).unwrap().with_values(&values).unwrap(),
        0.5,
    );
    let mut block = block(&problem, &options);
    assert!(block.len() < 1000 * N);
    let mut solver = problem.init(&options, &mut block).unwrap();
    assert_eq!(solver.solve(), Status::Converged);
    let (mut rows, mut columns, mut entries, mut sums) =
        (vec![0; 3 * N], vec![0; 3 * N], vec![0.0; 3 * N], vec![0.0; N]);
    let count = solver.plan_entries(0.0, &mut rows, &mut columns, &mut entries).unwrap();
    assert_eq!(solver.plan_entries(0.0, &mut [], &mut [], &mut []), Ok(count));
    for at in 0..count {
        assert!(indices[3 * rows[at]..][..3].contains(&(columns[at] as u32)));
        sums[columns[at]] += entries[at];
    }
    assert!(distance(&sums, &weights) <= 1e-3 * N as f64);
}

#[test]
fn a_capped_workspace_gives_the_same_plan() {
    let (case, options) =
        (Case::clouds(5, 400, 300, 2, 3e-3), Options::default().with_tolerance(1e-9));
    for model in MODELS {
        let problem = model.of(case.problem());
        let error = problem.with_max_workspace(1000).workspace_size(&options).unwrap_err();
        assert_eq!((error.kind, error.field), (ErrorKind::Block, "max_workspace"));
        let (least, most) =
            (error.expected.unwrap() as usize, problem.workspace_size(&options).unwrap());
        for limit in [least, least + 10_000, (least + most) / 2, most + 10_000] {
            let capped = problem.with_max_workspace(limit);
            assert!(capped.workspace_size(&options).unwrap() <= limit);
            model.verify(&case, &run(&capped, &options), options.tolerance);
        }
    }
    let far = Dense::strided(&[0.0], 200_000, 3, 0, 0).unwrap();
    let bytes =
        Transport::new(&[], &[], Points::new(far, far), 1.0).workspace_size(&options).unwrap();
    assert!((190 << 20..200 << 20).contains(&bytes));
}

#[test]
fn bad_costs_are_named() {
    let refusal = |cost: Cost<'_>| -> Error {
        Transport::new(&[0.5; 2], &[0.5; 2], cost, 1.0)
            .init(&Options::default(), &mut [0; 1 << 16])
            .err()
            .unwrap()
    };
    let square = |values| Dense::row_major::<f64>(values, 2, 2).unwrap();
    let (good, pattern) = (square(&[1.0; 4]), Sparse::csr(&[0, 1, 2], &[0, 1], 2, 2).unwrap());
    for (cost, message) in [
        (Points::new(good, square(&[0.0, 0.0, INF, 0.0])).into(), "y[1, 0] must be finite"),
        (
            Points::new(square(&[1.0, 0.0, 0.0, 0.0]), good).with_metric(Metric::Cosine).into(),
            "x[1] is the origin",
        ),
        (
            Points::new(good, Dense::row_major(&[0.0; 2], 2, 1).unwrap()).into(),
            "y.columns has the wrong length",
        ),
        (
            Grid::new(&[2], &[1.0]).unwrap().with_metric(Metric::Euclidean).into(),
            "metric of a grid",
        ),
        (Grid::new(&[3], &[1.0]).unwrap().into(), "source has the wrong length"),
        (pattern.with_values(&[0.0, f64::NAN]).unwrap().into(), "cost.values[1] must not be NaN"),
        (Sparse::csr(&[0, 1, 2], &[0, 2], 2, 2).unwrap().into(), "cost.indices[1] is out of range"),
        (
            Cost::Seed(square(&[1.0, -1.0, 1.0, 1.0]).into()),
            "seed[0, 1] must be finite and not negative",
        ),
        (
            Cost::Seed(square(&[1.0, 1.0, INF, 1.0]).into()),
            "seed[1, 0] must be finite and not negative",
        ),
    ] {
        assert!(refusal(cost).to_string().starts_with(message), "{}", refusal(cost));
    }
    assert_eq!(Grid::new(&[2, 2], &[1.0, 0.0]).unwrap_err().index, Some(1));
    assert_eq!(Grid::new(&[usize::MAX, 2], &[1.0; 2]).unwrap_err().kind, ErrorKind::TooLarge);
}
