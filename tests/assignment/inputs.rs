//! The forms that a cost comes in, and the ones that are refused.

use crate::cases::{KINDS, Table, block, solve};
use crate::common::random::Random;
use dualstep::{Assignment, Cost, Dense, ErrorKind, Method, Options, Sparse, Status};

#[test]
fn every_layout_and_precision_gives_the_optimum() {
    for (rows, columns) in [(5, 8), (150, 150), (70, 421), (421, 70)] {
        let table = Table::draw("whole city blocks", rows, columns, &mut Random(1));
        let (by_columns, narrow): (_, Vec<f32>) =
            (table.transposed().costs, table.costs.iter().map(|&cost| cost as f32).collect());
        let spaced: Vec<f64> = table.costs.iter().flat_map(|&cost| [cost, f64::NAN]).collect();
        for matrix in [
            Dense::column_major(&by_columns, rows, columns),
            Dense::row_major(&narrow, rows, columns),
            Dense::strided(&spaced, rows, columns, 2 * columns, 2),
        ] {
            for overwrite in [false, true] {
                let problem = Assignment::new(matrix.unwrap()).with_overwrite_block(overwrite);
                table.verify(&solve(&problem), "layout");
            }
        }
    }
}

#[test]
fn repeats_add_up_and_a_stored_zero_is_a_free_pair() {
    let matrix = Sparse::csr(&[0, 3, 5], &[1, 0, 1, 0, 1], 2, 2).unwrap();
    let answer = solve(&Assignment::new(matrix.with_values(&[2.0, 3.0, 2.0, 0.0, 0.0]).unwrap()));
    assert_eq!((answer.pairs, answer.cost), (vec![(0, 0), (1, 1)], 3.0));
}

#[test]
fn an_empty_side_has_the_empty_matching() {
    for (rows, columns) in [(0, 0), (0, 4), (500, 0)] {
        let table = Table::from_fn(rows, columns, |_, _| 0.0);
        table.verify(&solve(&table.problem()), "empty");
    }
}

#[test]
fn bad_numbers_are_refused_by_their_place() {
    let cases = [(f64::NAN, false), (f64::NEG_INFINITY, false), (f64::INFINITY, true)];
    for (rows, columns) in [(6, 6), (200, 403), (403, 200)] {
        for (bad, maximize) in cases {
            let mut table = Table::draw("uniform", rows, columns, &mut Random(2));
            table.costs[4 * columns + columns - 1] = bad;
            for overwrite in [false, true] {
                let problem =
                    table.problem().with_maximize(maximize).with_overwrite_block(overwrite);
                let block = block(&problem);
                let error = problem.init(&Options::default(), &mut *block).err().unwrap();
                assert_eq!(
                    (error.field, error.index, error.column),
                    ("cost", Some(4), Some(columns - 1))
                );
                assert!(overwrite || block.iter().all(|&byte| byte == 0xF7));
            }
        }
    }
}

#[test]
fn what_is_not_offered_is_refused() {
    let (matrix, options) = (Dense::row_major(&[1.0], 1, 1).unwrap(), Options::default());
    let kind =
        |problem: Assignment<'_>, options| problem.workspace_size(&options).unwrap_err().kind;
    assert_eq!(kind(Assignment::new(Cost::Seed(matrix.into())), options), ErrorKind::Unsupported);
    assert_eq!(
        kind(Assignment::new(matrix), options.with_method(Method::Sinkhorn)),
        ErrorKind::Unsupported
    );
    let huge = Dense::strided(&[1.0], usize::MAX, 2, 0, 0).unwrap();
    assert_eq!(kind(Assignment::new(huge), options), ErrorKind::TooLarge);
    let problem = Assignment::new(matrix);
    assert_eq!(
        problem.init(&options, &mut block(&problem)[1..]).err().unwrap().kind,
        ErrorKind::Block
    );
}

#[test]
fn costs_at_the_edge_of_overflow_are_never_called_infeasible() {
    let mut random = Random(3);
    for trial in 0..300 {
        let size = [3, 8, 60][trial % 3];
        let mut table = Table::draw(KINDS[trial % 3], size, size + trial % 2, &mut random);
        for cost in &mut table.costs {
            *cost = [*cost, f64::MAX, f64::MIN, f64::MAX][random.below(4)];
        }
        let answer = solve(&table.problem());
        assert!(answer.status == Status::Stalled || answer.cost.is_finite(), "{answer:?}");
        assert_ne!(answer.status, Status::Infeasible);
    }
}
