//! One matrix in every form that a host may have it.

use crate::cases::*;
use crate::common::random::Random;
use dualstep::{Dense, Loss, Matrix, Method, Sparse};

/// Splits each entry in two, adds a stored zero, and reverses each line.
fn untidy(tidy: &Compressed) -> Compressed {
    let mut made = Compressed { offsets: vec![0], indices: vec![], values: vec![], ..*tidy };
    for span in tidy.offsets.windows(2) {
        let line = (span[0] as usize..span[1] as usize).rev();
        for (share, at) in
            [0.25, 0.75].into_iter().flat_map(|share| line.clone().map(move |at| (share, at)))
        {
            made.indices.push(tidy.indices[at]);
            made.values.push(share * tidy.values[at]);
        }
        made.indices.push(0);
        made.values.push(0.0);
        made.offsets.push(made.indices.len() as u32);
    }
    made
}

/// Calls `visit` with each form of a matrix whose entries fit an f32.
fn for_each_form(case: &Case, mut visit: impl FnMut(Matrix<'_>)) {
    let (rows, columns) = (case.rows, case.columns);
    let narrow = |values: &[f64]| values.iter().map(|&a| a as f32).collect::<Vec<_>>();
    let by_columns: Vec<_> = (0..columns).flat_map(|j| case.column(j)).collect();
    let spread: Vec<_> = case.a.iter().flat_map(|&a| [a, f64::NAN]).collect();
    visit(Dense::column_major(&by_columns, rows, columns).unwrap().into());
    visit(Dense::column_major(&narrow(&by_columns), rows, columns).unwrap().into());
    visit(Dense::row_major(&narrow(&case.a), rows, columns).unwrap().into());
    visit(Dense::strided(&spread, rows, columns, 2 * columns, 2).unwrap().into());
    for tidy in [case.compressed(true), case.compressed(false)] {
        visit(tidy.view().into());
        visit(untidy(&tidy).view().into());
        let wide = |array: &[u32]| array.iter().map(|&k| i64::from(k)).collect::<Vec<_>>();
        let (offsets, indices, values) =
            (wide(&tidy.offsets), wide(&tidy.indices), narrow(&tidy.values));
        let make = if tidy.by_rows { Sparse::csr } else { Sparse::csc };
        visit(
            make(&offsets, &indices, rows, columns).unwrap().with_values(&values).unwrap().into(),
        );
    }
}

/// With an empty row and an empty column.
fn hollowed(mut case: Case) -> Case {
    for (at, a) in case.a.iter_mut().enumerate() {
        let is_kept = at / case.columns != 2 && at % case.columns != 4;
        *a = f64::from(is_kept) * f64::from(*a as f32);
    }
    case
}

#[test]
fn every_form_gives_the_same_answer_by_every_method() {
    let (signed, (routes, total)) =
        (Case::gaussian(1, 19, 11).thinned(2, 0.5), Case::routes(3, 7, 13, 0.05));
    let (signed, routes, prior) = (hollowed(signed), hollowed(routes), Random(4).uniforms(11));
    let elastic_net = signed.problem().with_l1(0.5).with_l2(2.0).with_prior(&prior);
    let entropy = routes.problem().with_kl(3.0).with_total(total);
    for (case, problem) in
        [(&signed, elastic_net), (&signed, elastic_net.with_intercept(true)), (&routes, entropy)]
    {
        let (_, best) = case.optimum(&problem);
        for_each_form(case, |a| {
            for method in methods_for(&problem) {
                case.check(&problem, &run(&with_matrix(problem, a), &using(method)), best);
            }
        });
    }
}

#[test]
fn mirror_descent_plays_the_same_game_on_every_form() {
    let (case, total) = Case::routes(5, 7, 13, 0.05);
    let (problem, options) = (
        case.problem().with_loss(Loss::Largest).with_total(total),
        using(Method::MirrorDescent).with_max_steps(200),
    );
    let expected = run(&problem, &options).x;
    for_each_form(&case, |a| assert_eq!(run(&with_matrix(problem, a), &options).x, expected));
}

/// The set outgrows the Gram matrix, so the epochs run on the columns themselves.
#[test]
fn a_large_working_set_needs_no_gram_matrix() {
    let case = hollowed(Case::gaussian(6, 40, 400).thinned(7, 0.3));
    let weights = Random(8).uniforms(40);
    let problem = case.problem().with_l1(0.01).with_l2(30.0);
    for problem in [problem, problem.with_intercept(true).with_weights(&weights)] {
        let (x, best) = case.optimum(&problem);
        assert!(x.iter().filter(|&&x| x != 0.0).count() > 256);
        for_each_form(&case, |a| {
            case.check(&problem, &run(&with_matrix(problem, a), &using(Method::Auto)), best)
        });
    }
}
