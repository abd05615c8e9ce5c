//! Bad input is refused by name, and leaves everything as it was.

use crate::cases::Case;
use dualstep::{
    Barycenter, Dense, Error, ErrorKind, Grid, Method, Options, Solver, Sparse, Status,
};

fn usual() -> Case {
    Case::random(1, (3, 4, 5), 0.1)
}

#[track_caller]
fn refusal(problem: &Barycenter<'_>, options: &Options) -> Error {
    let mut block = vec![7; 1 << 16];
    let error = problem.init(options, &mut block).map(drop).unwrap_err();
    assert!(block.iter().all(|&byte| byte == 7));
    error
}

#[test]
fn bad_numbers_are_named() {
    type Fault = (fn(&mut Case), &'static str);
    let faults: [Fault; 10] = [
        (|case| case.measures[6] = f64::NAN, "measures[1, 2] must be finite"),
        (|case| case.measures[3] = -1.0, "measures[0, 3] must be finite and not negative"),
        (|case| case.measures[8..].fill(0.0), "measures[2] must have a finite and positive total"),
        (|case| case.measures[..4].fill(f64::MAX), "measures[0] must have a finite and positive"),
        (|case| case.weights[1] = -0.5, "weights[1] must be finite and not negative"),
        (|case| case.weights.fill(0.0), "weights must have a finite and positive total"),
        (|case| case.cost[7] = f64::NAN, "cost[1, 2] must not be NaN"),
        (|case| case.cost[0] = f64::NEG_INFINITY, "cost[0, 0] must not be NaN or -inf"),
        (|case| case.reg = 0.0, "reg must be finite and positive"),
        (|case| case.reg = f64::NAN, "reg must be finite and positive"),
    ];
    for (corrupt, message) in faults {
        let mut case = usual();
        corrupt(&mut case);
        let error = refusal(&case.problem(), &Options::default());
        assert!(
            error.kind == ErrorKind::Value && error.to_string().starts_with(message),
            "{error}"
        );
    }
}

#[test]
fn unequal_totals_are_refused_with_both() {
    let case = Case::new(&[&[50.0, 50.0], &[1.0, 100.0]], &[0.0, 1.0, 1.0, 0.0], 0.1);
    let Error { kind, index, found, expected, .. } = refusal(&case.problem(), &Options::default());
    assert_eq!(
        (kind, index, found, expected),
        (ErrorKind::Totals, Some(1), Some(101.0), Some(100.0))
    );
}

#[test]
fn bad_shapes_and_kinds_are_named() {
    let (case, options) = (usual(), Options::default());
    let (measures, none) = (case.problem().measures, Dense::row_major::<f64>(&[], 0, 4).unwrap());
    let by_column = Sparse::csc(&[0, 1], &[0], 4, 1).unwrap();
    let out_of_range = Sparse::csr(&[0, 1, 1, 1, 2], &[0, 5], 4, 5).unwrap();
    for (problem, kind, field) in [
        (case.problem().with_weights(&[1.0; 2]), ErrorKind::Shape, "weights"),
        (
            Barycenter::new(measures, case.dense_cost().transposed(), 0.1),
            ErrorKind::Shape,
            "measures.columns",
        ),
        (Barycenter::new(none, case.dense_cost(), 0.1), ErrorKind::Shape, "measures"),
        (Barycenter::new(measures, none.transposed(), 0.1), ErrorKind::Shape, "cost"),
        (Barycenter::new(measures, by_column, 0.1), ErrorKind::Unsupported, "cost"),
        (Barycenter::new(measures, out_of_range, 0.1), ErrorKind::Value, "cost.indices"),
    ] {
        let error = refusal(&problem, &options);
        assert_eq!((error.kind, error.field), (kind, field));
    }
    assert_eq!(refusal(&case.problem(), &options.with_method(Method::Pdastm)).field, "method");
}

#[test]
fn sizes_are_exact_and_never_wrap() {
    let (case, options) = (usual(), Options::default());
    let needed = case.problem().workspace_size(&options).unwrap();
    let error = case.problem().init(&options, &mut vec![0; needed - 1]).map(drop).unwrap_err();
    assert_eq!((error.kind, error.expected), (ErrorKind::Block, Some(needed as f64)));

    let vast = |rows, columns| Dense::strided(&[1.0], rows, columns, 0, 0).unwrap();
    let problem = Barycenter::new(vast(3, 1 << 16), vast(1 << 16, 1 << 16), 0.1);
    assert!(problem.workspace_size(&options).unwrap() > 3 * (4 << 32));
    let problem =
        Barycenter::new(vast(1 << 31, 1 << 31), Grid::new(&[1 << 31], &[1.0]).unwrap(), 0.1);
    assert_eq!(problem.workspace_size(&options).unwrap_err().kind, ErrorKind::TooLarge);
}

#[test]
fn a_refused_call_leaves_the_solver_as_it_was() {
    let (case, options) = (usual(), Options::default());
    let (wider, invalid) = (Case::random(1, (3, 4, 6), 0.1), Case { reg: -1.0, ..usual() });
    let mut block = vec![0; case.problem().workspace_size(&options).unwrap()];
    let mut solver = case.problem().init(&options, &mut block).unwrap();
    solver.advance(4);
    assert_eq!(solver.update(&wider.problem()).unwrap_err().field, "cost.columns");
    assert_eq!(solver.update(&invalid.problem()).unwrap_err().field, "reg");
    assert_eq!(solver.potentials(3, &mut [0.0; 4], &mut [0.0; 5]).unwrap_err().field, "measure");
    assert_eq!(solver.potentials(0, &mut [0.0; 4], &mut [0.0; 4]).unwrap_err().field, "g");
    assert_eq!(solver.reply(0.0).unwrap_err().kind, ErrorKind::NoRequest);
    assert_eq!(solver.solve(), Status::Converged);
    assert_eq!(solver.x(), case.solved(&options).x);
}
