//! Batches give the bits of single solves.

use crate::cases::Case;
use crate::check::{solve, wild};
use crate::common::allocations;
use dualstep::{ExactBatchOutputs, ExactTransportBatch, Options, Pool, Status};

fn joined(cases: &[Case], part: fn(&Case) -> &Vec<f64>) -> Vec<f64> {
    cases.iter().flat_map(part).copied().collect()
}

#[track_caller]
fn assert_solves(cases: &[Case], sources: &[f64], targets: &[f64], cells: &[f64]) {
    let (rows, columns): (Vec<_>, Vec<_>) =
        cases.iter().map(|case| (case.a.len(), case.b.len())).unzip();
    let (batch, options) =
        (ExactTransportBatch::new(&rows, &columns, sources, targets, cells), Options::default());
    let (m, n) = (rows.iter().sum::<usize>(), columns.iter().sum::<usize>());
    for threads in [1, 2, 5] {
        let mut block = vec![0xFF; batch.workspace_size(&options, threads).unwrap()];
        let mut statuses = vec![Status::Running; cases.len()];
        let [mut costs, mut f, mut g, mut values] =
            [cases.len(), m, n, m + n].map(|length| vec![f64::NAN; length]);
        let [mut of_rows, mut of_columns] = [(); 2].map(|()| vec![9999; m + n]);
        let mut out = ExactBatchOutputs::new(&mut statuses);
        (out.costs, out.f, out.g) = (&mut costs, &mut f, &mut g);
        (out.plan_rows, out.plan_columns, out.plan_values) =
            (&mut of_rows, &mut of_columns, &mut values);
        match threads {
            1 => allocations::forbid(|| batch.solve(&options, &mut block, out)).unwrap(),
            _ => batch.solve_on(&Pool::new(threads).unwrap(), &options, &mut block, out).unwrap(),
        }
        let (mut i, mut j) = (0, 0);
        for (k, case) in cases.iter().enumerate() {
            let (alone, mut plan) = (solve(case), vec![0.0; case.cost.len()]);
            for at in i + j..i + j + rows[k] + columns[k] {
                plan[of_rows[at] * columns[k] + of_columns[at]] += values[at];
            }
            assert_eq!(
                (statuses[k], costs[k], plan),
                (alone.status, alone.summary.cost, alone.plan)
            );
            assert_eq!((&f[i..][..rows[k]], &g[j..][..columns[k]]), (&alone.f[..], &alone.g[..]));
            (i, j) = (i + rows[k], j + columns[k]);
        }
    }
}

#[test]
fn problems_of_any_sizes() {
    for count in [0, 1, 3, 40] {
        let cases: Vec<_> =
            (0..count).map(|seed| wild(seed, if seed == 7 { 150 } else { 20 })).collect();
        assert_solves(
            &cases,
            &joined(&cases, |case| &case.a),
            &joined(&cases, |case| &case.b),
            &joined(&cases, |case| &case.cost),
        );
    }
}

#[test]
fn one_target_and_one_cost_for_all() {
    let shared = Case::random(0, 6, 9, 1.0);
    let cases: Vec<_> =
        (0..7).map(|seed| Case { a: Case::random(seed, 6, 1, 1.0).a, ..shared.clone() }).collect();
    assert_solves(&cases, &joined(&cases, |case| &case.a), &shared.b, &shared.cost);
}

#[test]
fn a_refusal_names_the_problem_and_writes_nothing() {
    let refusal = |rows: &[usize], sources: &[f64], cells: &[f64]| {
        let (batch, mut statuses) = (
            ExactTransportBatch::new(rows, &[2, 2], sources, &[0.5; 2], cells),
            [Status::Running; 2],
        );
        let error = batch
            .solve(&Options::default(), &mut [0; 1 << 16], ExactBatchOutputs::new(&mut statuses))
            .unwrap_err();
        assert_eq!(statuses, [Status::Running; 2]);
        (error.field, error.index, error.column)
    };
    assert_eq!(refusal(&[1, 2], &[1.0, 2.0, -1.0], &[0.0; 6]), ("source", Some(1), Some(1)));
    assert_eq!(
        refusal(&[1, 2], &[1.0, 0.5, 0.5], &[0.0, 0.0, 0.0, 0.0, f64::NAN, 0.0]),
        ("cost", Some(1), Some(2))
    );
    assert_eq!(refusal(&[1, 2], &[1.0], &[0.0; 6]).0, "sources");
    assert_eq!(refusal(&[1, 2], &[1.0, 0.5, 0.5], &[0.0; 2]).0, "cells");
    assert_eq!(refusal(&[1, 0], &[1.0], &[0.0; 2]), ("rows", Some(1), None));
}
