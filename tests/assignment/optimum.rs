//! The answer is the optimum, on every kind of cost.

use crate::cases::{Answer, FORBIDDEN, KINDS, Table, block, solve, solve_with};
use crate::common::{assert_relative, backends, random::Random};
use dualstep::{Assignment, Dense, Grid, Metric, Options, Points, Solver, Sparse, Status};

#[test]
fn small_problems_agree_with_brute_force() {
    let mut random = Random(1);
    for trial in 0..3000 {
        let (rows, kind) = (1 + random.below(6), KINDS[trial % KINDS.len()]);
        let mut table = Table::draw(kind, rows, rows + random.below(3), &mut random);
        if trial % 3 == 0 {
            table
                .costs
                .iter_mut()
                .filter(|_| random.below(3) == 0)
                .for_each(|cost| *cost = FORBIDDEN);
        }
        let optimum = table.brute_force(0, 0);
        for table in [table.transposed(), table] {
            let answer = solve(&table.problem());
            if optimum == FORBIDDEN {
                assert_eq!(answer.status, Status::Infeasible);
            } else {
                table.verify(&answer, kind);
                assert!((answer.cost - optimum).abs() <= 1e-12 * optimum.abs() + 1e-15, "{kind}");
            }
        }
    }
}

#[test]
fn the_potentials_prove_the_optimum_at_every_size() {
    let mut random = Random(2);
    let shapes = [(30, 30), (130, 130), (90, 140), (3, 700), (450, 450), (420, 450), (600, 150)];
    for kind in KINDS {
        for (rows, columns) in shapes {
            let table = Table::draw(kind, rows, columns, &mut random);
            for backend in backends() {
                let options = Options::default().with_backend(backend);
                table.verify(&solve_with(&table.problem(), &options), kind);
            }
        }
    }
}

#[test]
fn products_are_matched_in_opposite_order() {
    let answer = solve(&Table::draw("products", 500, 500, &mut Random(0)).problem());
    assert!(answer.pairs.into_iter().eq((0..500).zip((0..500).rev())));
}

#[test]
fn distances_on_a_line_take_few_readings() {
    let table = Table::draw("a line", 600, 600, &mut Random(3));
    let problem = table.problem();
    let mut solver = problem.init(&Options::default(), block(&problem)).unwrap();
    table.verify(&Answer::of(&mut solver, &problem), "a line");
    assert!(solver.progress().evaluations <= 8, "{:?}", solver.progress());
}

#[test]
fn maximising_is_minimising_the_negative() {
    for (kind, rows, columns) in [("forbidden", 40, 55), ("clouds", 470, 430), ("few values", 9, 9)]
    {
        let table = Table::draw(kind, rows, columns, &mut Random(3));
        let gains = Table::from_fn(rows, columns, |i, j| -table.at(i, j));
        let mut answer = solve(&gains.problem().with_maximize(true));
        answer.cost = -answer.cost;
        answer.f.iter_mut().chain(&mut answer.g).for_each(|value| *value = -*value);
        table.verify(&answer, kind);
    }
}

#[test]
fn sparse_costs_are_solved_by_rows_and_by_columns() {
    let mut random = Random(4);
    for kind in KINDS {
        for (rows, columns) in [(7, 9), (300, 300), (260, 300), (300, 200)] {
            let mut table = Table::draw(kind, rows, columns, &mut random);
            for (at, cost) in table.costs.iter_mut().enumerate() {
                *cost = if at / columns == at % columns || random.below(8) == 0 {
                    *cost
                } else {
                    FORBIDDEN
                };
            }
            let (offsets, indices, values) = table.compressed();
            let matrix = Sparse::csr(&offsets, &indices, rows, columns).unwrap();
            let matrix = matrix.with_values(&values).unwrap();
            table.verify(&solve(&Assignment::new(matrix)), kind);
            table.transposed().verify(&solve(&Assignment::new(matrix.transposed())), kind);
        }
    }
}

#[test]
fn points_give_the_answer_of_their_distances() {
    let mut random = Random(5);
    for (rows, columns, axes) in [(20, 13, 3), (410, 440, 2), (440, 410, 17)] {
        let (x, y) = (random.normals(rows * axes), random.uniforms(columns * axes));
        let points = Points::new(
            Dense::row_major(&x, rows, axes).unwrap(),
            Dense::row_major(&y, columns, axes).unwrap(),
        );
        for (metric, power) in [(Metric::SquaredEuclidean, 2), (Metric::L1, 1)] {
            let table = Table::from_fn(rows, columns, |i, j| {
                (0..axes).map(|k| (x[i * axes + k] - y[j * axes + k]).abs().powi(power)).sum()
            });
            table.verify(&solve(&Assignment::new(points.with_metric(metric))), "points");
        }
    }
}

#[test]
fn the_farthest_matching_of_a_grid_is_its_reflection() {
    let grid = Grid::new(&[5, 7], &[1.0, 1.0]).unwrap();
    let answer = solve(&Assignment::new(grid).with_maximize(true));
    assert_relative(answer.cost, 4.0 * 35.0 * (2.0 + 4.0), 1e-15);
}

#[test]
fn a_row_or_column_of_a_crowded_set_is_named() {
    for size in [12, 450] {
        let clouds = Table::draw("clouds apart", size, size + 2, &mut Random(6));
        let is_barred = |i, j| (3..9).contains(&i) && j >= 5;
        let cost = |i, j| if is_barred(i, j) { FORBIDDEN } else { clouds.at(i, j) };
        let table = Table::from_fn(size, size + 2, cost);
        let (by_rows, by_columns) = (solve(&table.problem()), solve(&table.transposed().problem()));
        assert_eq!((by_rows.status, by_columns.status), (Status::Infeasible, Status::Infeasible));
        assert!(matches!(by_rows.culprits, (Some(3..9), None)));
        assert!(matches!(by_columns.culprits, (None, Some(3..9))));
    }
}

#[test]
fn a_cost_of_1e32_that_must_be_paid_is_paid_once() {
    let clouds = Table::draw("clouds", 450, 450, &mut Random(7));
    let cost = |i, j| if i < 100 && j >= 99 { 1e32 } else { clouds.at(i, j) };
    let table = Table::from_fn(450, 450, cost);
    let answer = solve(&table.problem());
    assert_eq!((answer.status, answer.cost), (Status::Converged, 1e32));
}
