//! Bad input is refused before any work, by field and index.

use crate::cases::{Answer, Compressed, Table, start};
use dualstep::ErrorKind::{self, *};
use dualstep::{Divergence, Error, Matrix, Method, Options, Project, Solver, Sparse, Status};

const NAN: f64 = f64::NAN;
const INFINITY: f64 = f64::INFINITY;

fn routes() -> Table {
    Table::of(&[[1., 1., 0.], [0., 1., 1.]])
}

type Fault = (ErrorKind, &'static str, Option<usize>);

fn fault(error: Error) -> Fault {
    (error.kind, error.field, error.index)
}

/// The refusal of `init`, which must leave the block alone.
#[track_caller]
fn refusal(problem: &Project<'_>, method: Method) -> Error {
    let mut block = vec![0xAB; 1 << 16];
    let error = problem.init(&Options::default().with_method(method), &mut block).err().unwrap();
    assert!(block.iter().all(|&byte| byte == 0xAB));
    error
}

#[test]
fn bad_values_and_shapes() {
    let (a, invalid) = (routes(), Table::of(&[[1., 1., 0.], [0., 1., INFINITY]]));
    let with = |prior| Project::new(prior).with_equalities(a.dense(), &[1., 1.]);
    let good = with(&[1., 0., 1.]);
    for (problem, expected) in [
        (with(&[1., NAN, 1.]), (Value, "prior", Some(1))),
        (with(&[1., 1., -1.]), (Value, "prior", Some(2))),
        (
            with(&[INFINITY, 1., 1.]).with_divergence(Divergence::Euclidean),
            (Value, "prior", Some(0)),
        ),
        (Project::new(&[]), (Shape, "prior", None)),
        (with(&[1., 1.]), (Shape, "a_eq", None)),
        (good.with_equalities(a.dense(), &[1.]), (Shape, "b_eq", None)),
        (good.with_equalities(a.dense(), &[1., NAN]), (Value, "b_eq", Some(1))),
        (good.with_inequalities(a.dense(), &[-INFINITY, 1.]), (Value, "b_ub", Some(0))),
        (good.with_inequalities(invalid.dense(), &[1., 1.]), (Value, "a_ub", Some(1))),
        (good.with_inequalities(a.hidden(), &[1., 1.]), (Unsupported, "a_eq", None)),
        (good.with_cones(a.dense(), &[1., 1.], &[3]), (Shape, "cones", None)),
        (good.with_cones(a.dense(), &[1., 1.], &[2, 0]), (Value, "cones", Some(1))),
        (good.with_lower(&[0., 0.]), (Shape, "lower", None)),
        (good.with_lower(&[0., 0., NAN]), (Value, "lower", Some(2))),
        (good.with_lower(&[0., 0.5, 0.]), (Value, "lower", Some(1))),
        (good.with_upper(&[1., NAN, 1.]), (Value, "upper", Some(1))),
        (good.with_lower(&[2., 0., 0.]).with_upper(&[1.; 3]), (Value, "upper", Some(0))),
        (good.with_total(-1.0), (Value, "total", None)),
        (good.with_warm(&[0.]), (Shape, "warm", None)),
        (good.with_warm(&[0., NAN]), (Value, "warm", Some(1))),
    ] {
        assert_eq!(fault(refusal(&problem, Method::Auto)), expected);
    }
}

#[test]
fn broken_sparse_arrays() {
    type Corruption = fn(&mut Compressed<i32>);
    let corruptions: [(Corruption, Fault); 7] = [
        (|a| a.indices[2] = 2, (Value, "a_eq.indices", Some(2))),
        (|a| a.indices[1] = -1, (Value, "a_eq.indices", Some(1))),
        (|a| a.offsets[2] = 0, (Value, "a_eq.offsets", Some(2))),
        (|a| a.offsets[1] = -1, (Value, "a_eq.offsets", Some(1))),
        (|a| a.offsets[0] = 1, (Shape, "a_eq.offsets", Some(0))),
        (|a| a.offsets[3] = 5, (Shape, "a_eq.offsets", Some(3))),
        (|a| a.values[3] = NAN, (Value, "a_eq.values", Some(3))),
    ];
    for (corrupt, expected) in corruptions {
        let mut a = routes().compress(false);
        corrupt(&mut a);
        let problem = Project::new(&[1.0; 3]).with_equalities(a.sparse(), &[1., 1.]);
        assert_eq!(fault(refusal(&problem, Method::Auto)), expected);
    }
    assert_eq!(Sparse::csr(&[0, 1], &[0], 2, 3).unwrap_err().field, "offsets");
    let one = Sparse::csr(&[0, 1], &[0], 1, 3).unwrap();
    assert_eq!(one.with_values(&[1.0, 2.0]).unwrap_err().field, "values");
}

#[test]
fn methods_that_do_not_fit() {
    let (a, bare) = (routes(), Project::new(&[1.0; 3]));
    let hidden = bare.with_equalities(a.hidden(), &[1., 1.]);
    for (problem, method) in [
        (bare, Method::Sinkhorn),
        (bare.with_inequalities(a.dense(), &[1., 1.]), Method::Cgm),
        (bare.with_cones(a.dense(), &[1., 1.], &[2]), Method::Lbfgs),
        (hidden, Method::Newton),
    ] {
        assert_eq!(fault(refusal(&problem, method)), (Unsupported, "method", None));
    }
    assert_eq!(fault(refusal(&hidden, Method::Fpdgm)), (Value, "lipschitz", None));
}

#[test]
fn sizes_are_right_or_refused() {
    let (a, options) = (routes(), Options::default());
    let problem = Project::new(&[1.0; 3]).with_equalities(a.dense(), &[1., 1.]);
    let needed = problem.workspace_size(&options).unwrap();
    let error = problem.init(&options, &mut vec![0; needed - 1]).err().unwrap();
    assert_eq!((error.kind, error.expected), (Block, Some(needed as f64)));

    let vast = Matrix::Products { rows: usize::MAX, columns: 3 };
    assert_eq!(refusal(&problem.with_equalities(vast, &[]), Method::Auto).kind, Shape);
    let cones = problem.with_cones(a.dense(), &[1., 1.], &[usize::MAX, 3]);
    assert_eq!(refusal(&cones, Method::Auto).kind, Shape);

    // Newton's Hessian has 2³² cells here.
    let (b, tall) = (vec![0.0; 1 << 16], Sparse::csc(&[0; 4], &[], 1 << 16, 3).unwrap());
    match problem.with_equalities(tall, &b).workspace_size(&options.with_method(Method::Newton)) {
        Ok(bytes) => assert!(bytes as u64 > 8 << 32),
        Err(error) => assert!(error.kind == TooLarge && usize::BITS == 32),
    }
}

#[test]
fn a_refusal_leaves_a_live_solver_and_the_outputs_alone() {
    let (a, mut block) = (routes(), Vec::new());
    let by_rows = a.compress::<u32>(true);
    let problem = Project::new(&[1.0; 3]).with_equalities(a.dense(), &[3., 3.]).with_total(4.0);
    let mut solver = start(&problem, &Options::default(), &mut block);
    assert_eq!(solver.solve(), Status::Converged);
    let (before, mut out) = (Answer::of(&problem, &mut solver), [7.0; 3]);
    for (refused, expected) in [
        (solver.set_targets(&[1., 1.]), (Shape, "targets", None)),
        (solver.set_targets(&[1., NAN, 1.]), (Value, "targets", Some(1))),
        (solver.set_targets(&[1., 1., 0.]), (Value, "targets", Some(2))),
        (solver.update(&problem.with_total(NAN)), (Value, "total", None)),
        (solver.update(&problem.with_upper(&[9.; 3])), (Shape, "problem", None)),
        (
            solver.update(&problem.with_equalities(by_rows.sparse(), &[3., 3.])),
            (Shape, "problem", None),
        ),
        (solver.x(&mut out[..2]), (Shape, "x", None)),
        (solver.multipliers(&mut out[..2]), (Shape, "multipliers", None)),
        (solver.certificate(&mut out), (Unsupported, "certificate", None)),
        (solver.reply(0.0), (NoRequest, "solver", None)),
    ] {
        assert_eq!(fault(refused.unwrap_err()), expected);
    }
    assert_eq!((solver.step(), out), (Status::Converged, [7.0; 3]));
    assert_eq!(Answer::of(&problem, &mut solver), before);
}
