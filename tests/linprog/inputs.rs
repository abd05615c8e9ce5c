//! The inputs that users bring, good and bad.

use crate::common::assert_relative;
use crate::common::random::Random;
use crate::programs::{INF, PROVERS, Program, solve, variants};
use dualstep::{Dense, ErrorKind, Linprog, Matrix, Method, Options, Sparse, Status};

#[test]
fn every_layout_of_the_matrix_gives_the_answer() {
    let (m, n) = (7, 10);
    let program = Program::mixed(3, m, n);
    let single: Vec<f32> = program.a.iter().map(|&entry| entry as f32).collect();
    let turned: Vec<f64> = (0..m * n).map(|k| program.a[k % m * n + k / m]).collect();
    let spaced: Vec<f64> = program.a.iter().flat_map(|&entry| [entry, f64::NAN]).collect();
    // Backwards, with explicit zeros, and each entry in two pieces.
    let untidy = |lines: &[f64], length: usize| {
        let offsets: Vec<i64> = (0..=m * n / length).map(|k| (2 * k * length) as i64).collect();
        let entries = lines.chunks(length).flat_map(|line| line.iter().enumerate().rev());
        let pieces =
            entries.flat_map(|(at, &entry)| [(at as i64, 2.0 * entry), (at as i64, -entry)]);
        let (indices, values): (Vec<i64>, Vec<f64>) = pieces.unzip();
        (offsets, indices, values)
    };
    let (csr, csc) = (untidy(&program.a, n), untidy(&turned, m));
    let layouts: [Matrix<'_>; 5] = [
        Dense::row_major(&single, m, n).unwrap().into(),
        Dense::column_major(&turned, m, n).unwrap().into(),
        Dense::strided(&spaced, m, n, 2 * n, 2).unwrap().into(),
        Sparse::csr(&csr.0, &csr.1, m, n).unwrap().with_values(&csr.2).unwrap().into(),
        Sparse::csc(&csc.0, &csc.1, m, n).unwrap().with_values(&csc.2).unwrap().into(),
    ];
    for (a, method) in layouts.into_iter().flat_map(|a| PROVERS.map(|method| (a, method))) {
        let mut problem = program.describe();
        problem.a = a;
        program.assert_solved(&solve(&problem, &Options::default().with_method(method)), 1e-6);
    }
}

#[test]
fn the_units_of_rows_and_columns_do_not_matter() {
    for seed in 0..20 {
        let (mut program, random) = (Program::mixed(seed, 7, 10), &mut Random(seed));
        for j in 0..10 {
            let unit = 10_f64.powi(random.below(9) as i32 - 4);
            program.a.iter_mut().skip(j).step_by(10).for_each(|entry| *entry *= unit);
            program.c[j] *= unit;
            (program.lower[j], program.upper[j]) =
                (program.lower[j] / unit, program.upper[j] / unit);
        }
        for (i, row) in program.a.chunks_mut(10).enumerate() {
            let unit = 10_f64.powi(random.below(9) as i32 - 4);
            let sides = [&mut program.row_lower[i], &mut program.row_upper[i]];
            row.iter_mut().chain(sides).for_each(|entry| *entry *= unit);
        }
        program.assert_solved(&program.solve(Method::Auto), 1e-6);
    }
}

#[test]
fn one_column_in_far_smaller_units_takes_few_more_steps() {
    for k in [1.0, 1e7, 1e12] {
        let rows: [&[f64]; 5] = [
            &[-k, -2.0, -2.0, 1.0, -INF, -1.0],
            &[2.0 * k, 2.0, -1.0, 0.0, -INF, -2.0],
            &[0.0, 1.0, 2.0, -1.0, 0.0, 3.0],
            &[-2.0 * k, -1.0, 0.0, 0.0, -2.0, -2.0],
            &[-k, -2.0, -2.0, -1.0, -INF, 3.0],
        ];
        let mut program = Program::written(&[k, 0.0, 1.0, 2.0], &rows, 4.0);
        (program.lower[1], program.upper[0], program.upper[3]) = (-INF, 2.0 / k, 2.0);
        let options = Options::default().with_max_steps(2000);
        program.assert_solved(&solve(&program.describe(), &options), 1e-6);
    }
}

#[test]
fn tiny_and_huge_data_are_solved_to_relative_accuracy() {
    for (amount, price) in [(1e-9, 1.0), (1e9, 1.0), (1.0, 1e-9), (1e-9, 1e9), (1e9, 1e9)] {
        let mut program = Program::mixed(4, 7, 10);
        let Program { row_lower, row_upper, lower, upper, c, .. } = &mut program;
        [row_lower, row_upper, lower, upper].into_iter().flatten().for_each(|side| *side *= amount);
        c.iter_mut().for_each(|cost| *cost *= price);
        for method in PROVERS {
            let progress = program.solve(method).progress;
            assert_eq!(progress.status, Status::Converged);
            assert_relative(progress.objective, program.optimum * amount * price, 1e-5);
        }
    }
}

#[test]
fn stand_ins_for_infinity_change_nothing() {
    for (seed, huge) in (0..10).flat_map(|seed| [1e9, 1e15, 1e32].map(|huge| (seed, huge))) {
        let plain = Program::mixed(seed, 7, 10);
        let mut capped = plain.clone();
        let Program { row_lower, row_upper, lower, upper, .. } = &mut capped;
        let sides = [row_lower, row_upper, lower, upper].into_iter().flatten();
        sides.for_each(|side| *side = side.clamp(-huge, huge));
        plain.assert_solved(&capped.solve(Method::Auto), 1e-6);

        let mut priced = plain.clone();
        priced.push_column(&Random(seed).normals(7), huge, 0.0, INF);
        let mut answer = priced.solve(Method::Auto);
        assert_eq!(answer.x.pop(), Some(0.0));
        plain.assert_solved(&answer, 1e-6);
    }
}

#[test]
fn degenerate_programs_are_solved() {
    let mut redundant = Program::mixed(5, 5, 8);
    redundant.push_row(&redundant.a.clone()[..8], redundant.row_lower[0], redundant.row_upper[0]);
    redundant.push_row(&[0.0; 8], 0.0, 0.0);
    redundant.push_column(&[0.0; 7], 0.0, -INF, INF);
    let costless = Program { c: vec![0.0; 8], optimum: 0.0, ..Program::mixed(6, 5, 8) };
    let cone = Program::written(&[1.0, -0.5], &[&[1.0, -1.0, 0.0, 0.0]], 0.0);
    let one = Program::written(&[2.0], &[&[4.0, 1.0, INF]], 0.5);
    let rowless = Program { upper: vec![3.0, 1.0], ..Program::written(&[-1.0, 1.0], &[], -3.0) };
    let fixed = Program { lower: vec![2.0], upper: vec![2.0], optimum: 4.0, ..one.clone() };
    for program in [redundant, costless, cone, one, rowless, fixed] {
        PROVERS.into_iter().for_each(|method| program.assert_solved(&program.solve(method), 1e-6));
    }
    let empty_row = Program::written(&[1.0], &[&[0.0, 1.0, 2.0]], f64::NAN);
    let no_limit = Program::written(&[-1.0], &[], f64::NAN);
    for method in PROVERS {
        empty_row.assert_infeasible(&empty_row.solve(method));
        no_limit.assert_unbounded(&no_limit.solve(method));
    }
}

#[test]
fn extreme_values_neither_panic_nor_converge_to_nonsense() {
    let sizes = [0.0, 5e-324, 1e-300, 1e-150, 1.0, 1.0, 1.0, 1e19, 1e150, f64::MAX];
    for seed in 0..150 {
        let random = &mut Random(seed);
        let mut draw = || sizes[random.below(sizes.len())] * [1.0, -1.0][random.below(2)];
        let mut program = Program::written(&[draw(), draw()], &[], f64::NAN);
        for j in 0..2 {
            let [a, b, c, d] = [(); 4].map(|()| draw());
            program.push_row(&[draw(), draw()], a.min(b), a.max(b));
            (program.lower[j], program.upper[j]) = (c.min(d), c.max(d));
        }
        for (method, form) in variants() {
            let options = Options::default().with_method(method).with_max_steps(300);
            let answer = solve(&program.describe().with_form(form), &options);
            if answer.progress.status == Status::Converged {
                assert!(answer.x.iter().chain(&answer.y).all(|value| value.is_finite()));
                assert!(program.infeasibility(&answer.x) <= 1e-6, "{program:?}");
            }
        }
    }
}

#[test]
fn bad_input_is_refused_before_any_work() {
    let good = Program::written(&[1.0, 2.0], &[&[1.0, 1.0, 1.0, 2.0]], 1.0);
    let refusal = |problem: Linprog<'_>, method| {
        let mut block = vec![7; 1 << 14];
        let error =
            problem.init(&Options::default().with_method(method), &mut block).err().unwrap();
        assert!(block.iter().all(|&byte| byte == 7));
        (error.kind, error.field, error.index)
    };
    let invalid = |corrupt: fn(&mut Program)| {
        let mut program = good.clone();
        corrupt(&mut program);
        refusal(program.describe(), Method::Auto)
    };
    assert_eq!(invalid(|p| p.c[1] = INF), (ErrorKind::Value, "cost", Some(1)));
    assert_eq!(invalid(|p| p.a[1] = f64::NAN), (ErrorKind::Value, "a", Some(0)));
    assert_eq!(invalid(|p| p.lower[1] = INF), (ErrorKind::Value, "lower", Some(1)));
    assert_eq!(invalid(|p| p.upper[1] = -1.0), (ErrorKind::Value, "upper", Some(1)));
    assert_eq!(invalid(|p| p.row_lower[0] = f64::NAN), (ErrorKind::Value, "row_lower", Some(0)));
    assert_eq!(invalid(|p| p.row_upper[0] = 0.5), (ErrorKind::Value, "row_upper", Some(0)));
    assert_eq!(invalid(|p| p.row_upper.push(1.0)), (ErrorKind::Shape, "row_upper", None));

    let (problem, auto) = (good.describe(), Method::Auto);
    let outside = Sparse::csr(&[0, 2], &[0, 2], 1, 2).unwrap();
    let hidden = Matrix::Products { rows: 1, columns: 2 };
    assert_eq!(refusal(Linprog::new(&good.c, outside), auto).1, "a.indices");
    assert_eq!(refusal(Linprog::new(&good.c, hidden), auto).0, ErrorKind::Unsupported);
    assert_eq!(refusal(Linprog::new(&[1.0], problem.a), auto), (ErrorKind::Shape, "cost", None));
    assert_eq!(refusal(problem, Method::Sinkhorn).1, "method");
    assert_eq!(refusal(problem.with_warm(&good.c, &[INF]), auto).1, "warm_multipliers");
    assert_eq!(refusal(problem.with_warm(&good.c, &[1.0]), Method::Apg).1, "warm_x");

    let tall = Linprog::new(&[1.0], Dense::strided(&[1.0], usize::MAX / 2, 1, 0, 1).unwrap());
    for method in PROVERS {
        assert_eq!(refusal(tall, method).0, ErrorKind::TooLarge);
    }
    let needed = problem.workspace_size(&Options::default()).unwrap();
    let short = problem.init(&Options::default(), &mut vec![0; needed - 1]).err().unwrap();
    assert_eq!((short.kind, short.expected), (ErrorKind::Block, Some(needed as f64)));
}

/// The optimum is zero, and its terms are so large that their rounding exceeds the tolerance.
#[test]
fn an_objective_that_cancels_is_held_to_the_size_of_its_terms() {
    let mut program = Program::written(&[1e25 / 3.0, -1e25 / 7.0], &[], 0.0);
    program.push_row(&[7.0, -3.0], 0.0, INF);
    program.push_row(&[1.0, 1.0], 1.0, 1.0);
    let answer = program.solve(Method::Auto);
    assert_eq!(answer.progress.status, Status::Converged);
    assert!((answer.x[0] - 0.3).abs() < 1e-11 && answer.progress.objective.abs() <= 1e13);
}
