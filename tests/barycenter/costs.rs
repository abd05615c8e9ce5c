//! Every kind of cost, layout and cap gives the same answer.

use crate::cases::{Case, METHODS, solve, tight};
use crate::common::data::Data;
use crate::common::random::Random;
use crate::common::{distance, shares};
use dualstep::{Barycenter, Cost, Dense, ErrorKind, Grid, Method, Metric, Options, Points, Sparse};

/// Solves with another description of the case's cost, and compares with the dense one.
#[track_caller]
fn assert_same(case: &Case, costs: &[Cost<'_>]) {
    let expected = case.solved(&tight(Method::Auto)).x;
    for (&cost, method) in costs.iter().flat_map(|cost| METHODS.map(|method| (cost, method))) {
        let mut problem = case.problem();
        problem.cost = cost;
        let answer = solve(&problem, &tight(method));
        case.check(&answer, 1e-10);
        assert!(distance(&answer.x, &expected) < 1e-8, "{method:?}");
    }
}

fn distances(x: &[f64], y: &[f64], dimensions: usize, metric: Metric) -> Vec<f64> {
    let between = |x: &[f64], y: &[f64]| {
        let sum =
            |term: fn(f64, f64) -> f64| x.iter().zip(y).map(|(&x, &y)| term(x, y)).sum::<f64>();
        match metric {
            Metric::SquaredEuclidean => sum(|x, y| (x - y).powi(2)),
            Metric::Euclidean => sum(|x, y| (x - y).powi(2)).sqrt(),
            Metric::L1 => sum(|x, y| (x - y).abs()),
            _ => 1.0 - sum(|x, y| x * y) / (sum(|x, _| x * x) * sum(|_, y| y * y)).sqrt(),
        }
    };
    x.chunks(dimensions).flat_map(|x| y.chunks(dimensions).map(|y| between(x, y))).collect()
}

fn cells(shape: &[usize], spacing: &[f64]) -> Vec<f64> {
    let place = |cell: usize, axis: usize| {
        (cell / shape[axis + 1..].iter().product::<usize>() % shape[axis]) as f64 * spacing[axis]
    };
    let all = 0..shape.iter().product();
    all.flat_map(|cell| (0..shape.len()).map(move |axis| place(cell, axis))).collect()
}

#[test]
fn points_under_every_metric() {
    let mut random = Random(1);
    let (x, y) = (random.uniforms(2 * 30), random.uniforms(2 * 90));
    let points =
        Points::new(Dense::row_major(&x, 30, 2).unwrap(), Dense::row_major(&y, 90, 2).unwrap());
    for metric in [Metric::SquaredEuclidean, Metric::Euclidean, Metric::L1, Metric::Cosine] {
        let case =
            Case { cost: distances(&x, &y, 2, metric), ..Case::random(2, (3, 30, 90), 0.02) };
        assert_same(&case, &[points.with_metric(metric).into()]);
    }
}

#[test]
fn grids_of_one_to_three_axes() {
    let spacing = [0.1, 0.15, 0.2];
    for shape in [&[23][..], &[9, 11], &[3, 5, 4]] {
        let (axes, count) = (shape.len(), shape.iter().product());
        let (grid, places) = (Grid::new(shape, &spacing[..axes]).unwrap(), cells(shape, &spacing));
        for (metric, reg) in [(Metric::SquaredEuclidean, 0.01), (Metric::L1, 0.05)] {
            let cost = distances(&places, &places, axes, metric);
            let case = Case { cost, ..Case::random(4, (3, count, count), reg) };
            assert_same(&case, &[grid.with_metric(metric).into()]);
        }
    }
}

#[test]
fn the_coarse_correction_on_a_grid_saves_most_of_the_sweeps() {
    let (places, grid) = (cells(&[24, 24], &[1.0; 2]), Grid::new(&[24, 24], &[1.0; 2]).unwrap());
    let cost = distances(&places, &places, 2, Metric::SquaredEuclidean);
    let (case, options) =
        (Case { cost, ..Case::random(5, (3, 576, 576), 1.0) }, Options::default());
    let problem =
        Barycenter::new(case.problem().measures, grid, case.reg).with_weights(&case.weights);
    let answer = solve(&problem, &options);
    case.check(&answer, 1e-6);
    assert!(answer.progress.evaluations < case.solved(&options).progress.evaluations / 2);
    // They must not let the potentials drift by constants, which would cost the last digits.
    let close =
        solve(&problem, &options.with_tolerance(1e-13).with_max_steps(4 * answer.progress.steps));
    case.check(&close, 1e-13);
}

#[test]
fn sparse_costs_tidy_or_not() {
    let (rows, columns, mut random) = (25, 40, Random(6));
    let mut case = Case::random(7, (3, rows, columns), 0.05);
    let (mut offsets, mut indices, mut values) = (vec![0_i32], vec![], vec![]);
    for row in case.cost.chunks_mut(columns) {
        // Backwards, in two halves, and with a column that nothing reaches.
        for (column, cost) in row.iter_mut().enumerate().rev() {
            if column == 17 || random.below(2) == 0 {
                *cost = f64::INFINITY;
                continue;
            }
            *cost *= f64::from(column != 3);
            indices.extend([column as i32; 2]);
            values.extend([0.5 * *cost; 2]);
        }
        offsets.push(indices.len() as i32);
    }
    let sparse =
        Sparse::csr(&offsets, &indices, rows, columns).unwrap().with_values(&values).unwrap();
    assert_same(&case, &[sparse.into()]);
    assert_eq!(case.solved(&tight(Method::Auto)).x[17], 0.0);
}

#[test]
fn any_layout_and_precision() {
    let mut case = Case::random(8, (3, 7, 12), 0.05);
    case.cost.iter_mut().for_each(|cost| *cost = f64::from(*cost as f32));
    let by_column = |values: &[f64], columns: usize| -> Vec<f64> {
        (0..columns).flat_map(|j| values.iter().skip(j).step_by(columns).copied()).collect()
    };
    let (cost, measures) = (by_column(&case.cost, 12), by_column(&case.measures, 7));
    let narrow: Vec<f32> = case.cost.iter().flat_map(|&cost| [cost as f32, f32::NAN]).collect();
    let costs = [
        Dense::column_major(&cost, 7, 12).unwrap(),
        Dense::strided(&narrow, 7, 12, 24, 2).unwrap(),
    ];
    assert_same(&case, &costs.map(Cost::from));

    let mut problem = case.problem();
    problem.measures = Dense::column_major(&measures, 3, 7).unwrap();
    assert_eq!(solve(&problem, &tight(Method::Auto)).x, case.solved(&tight(Method::Auto)).x);
}

#[test]
fn a_capped_workspace_gives_the_same_answer() {
    let mut random = Random(9);
    let (x, y) = (random.uniforms(2 * 150), random.uniforms(2 * 130));
    let cost = distances(&x, &y, 2, Metric::SquaredEuclidean);
    let (case, options) =
        (Case { cost, ..Case::random(10, (3, 150, 130), 0.01) }, tight(Method::Auto));
    let (whole, expected) =
        (case.problem().workspace_size(&options).unwrap(), case.solved(&options).x);
    let refusal = case.problem().with_max_workspace(1000).workspace_size(&options).unwrap_err();
    assert_eq!((refusal.kind, refusal.field), (ErrorKind::Block, "max_workspace"));
    let least = refusal.expected.unwrap() as usize;
    assert!(
        least < whole / 2
            && case.problem().with_max_workspace(least - 1).workspace_size(&options).is_err()
    );
    for cap in [least, least + 9000, (least + whole) / 2, whole] {
        let problem = case.problem().with_max_workspace(cap);
        assert!(problem.workspace_size(&options).unwrap() <= cap);
        let answer = solve(&problem, &options);
        case.check(&answer, 1e-10);
        assert!(distance(&answer.x, &expected) < 1e-8);
    }
}

#[test]
fn digits_are_the_same_through_the_grid_and_the_matrix() {
    let Some(data) = Data::open("images") else { return };
    let digit = |name| shares(data.matrix(name).row_major());
    let (places, grid) = (cells(&[28, 28], &[1.0; 2]), Grid::new(&[28, 28], &[1.0; 2]).unwrap());
    let cost = distances(&places, &places, 2, Metric::SquaredEuclidean);
    let measures = ["mnist_3a", "mnist_3b", "mnist_8a"].map(digit).concat();
    let (case, options) =
        (Case { measures, weights: vec![1.0; 3], cost, reg: 0.5 }, Options::default());
    let answer = solve(&Barycenter::new(case.problem().measures, grid, case.reg), &options);
    case.check(&answer, 1e-6);
    assert!(distance(&answer.x, &case.solved(&options).x) < 1e-5);
}
