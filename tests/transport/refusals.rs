//! Bad input is refused by field and index, and changes nothing.

use crate::cases::Case;
use crate::check::{METHODS, block, options, read};
use crate::common::bits;
use dualstep::{Dense, DenseMut, Error, ErrorKind, Options, Solver, Status, Transport};

type Corruption = fn(&mut Case);

fn refusal(problem: &Transport<'_>, options: &Options) -> Error {
    let mut block = vec![0xA5; 1 << 17];
    let error = problem.init(options, &mut block).err().unwrap();
    assert!(block.iter().all(|&byte| byte == 0xA5));
    error
}

#[test]
fn bad_numbers_are_named() {
    let faults: [(Corruption, &str); 11] = [
        (|case| case.cost[70 + 66] = f64::NAN, "cost[1, 66] must not be NaN or -inf (found NaN)"),
        (
            |case| case.cost[2] = f64::NEG_INFINITY,
            "cost[0, 2] must not be NaN or -inf (found -inf)",
        ),
        (|case| case.a[1] = -0.25, "source[1] must be finite and not negative (found -0.25)"),
        (|case| case.b[69] = f64::NAN, "target[69] must be finite and not negative (found NaN)"),
        (|case| case.b[0] = f64::INFINITY, "target[0] must be finite and not negative (found inf)"),
        (|case| case.a.fill(0.0), "source must have a finite and positive total (found 0)"),
        (|case| case.a.fill(f64::MAX), "source must have a finite and positive total (found inf)"),
        (|case| case.reg = 0.0, "reg must be finite and positive (found 0)"),
        (|case| case.reg = -1.0, "reg must be finite and positive (found -1)"),
        (|case| case.reg = f64::NAN, "reg must be finite and positive (found NaN)"),
        (|case| case.reg = f64::INFINITY, "reg must be finite and positive (found inf)"),
    ];
    for ((corrupt, message), method) in faults.into_iter().zip(METHODS.into_iter().cycle()) {
        let mut case = Case::random(1, 3, 70, 0.1);
        corrupt(&mut case);
        let error = refusal(&case.problem(), &options(method));
        assert_eq!((error.kind, error.to_string().as_str()), (ErrorKind::Value, message));
    }
}

#[test]
fn a_bad_cost_is_found_in_any_layout_and_in_empty_bins() {
    let mut narrow = vec![f32::INFINITY; 200];
    narrow[100 + 77] = f32::NAN;
    let weights = |count| (0..count).map(|bin| f64::from(bin == 0)).collect::<Vec<_>>();
    let (a, b) = (weights(100), weights(2));
    let error = refusal(
        &Transport::new(&a, &b, Dense::column_major(&narrow, 100, 2).unwrap(), 1.0),
        &Options::default(),
    );
    assert_eq!((error.field, error.index, error.column), ("cost", Some(77), Some(1)));
}

#[test]
fn totals_that_differ_are_both_given() {
    let case = Case::new(&[40.0, 60.0], &[50.0, 51.0], &[0.0; 4], 0.1);
    let error = refusal(&case.problem(), &Options::default());
    assert_eq!(
        (error.kind, error.found, error.expected),
        (ErrorKind::Totals, Some(101.0), Some(100.0))
    );
}

#[test]
fn shapes_and_settings_are_checked() {
    let (case, plain) = (Case::random(2, 2, 3, 0.1), Options::default());
    let (good, none) = (case.problem(), Dense::row_major::<f64>(&[], 0, 3).unwrap());
    for (problem, options, kind, field) in [
        (Transport::new(&[], &case.b, none, 0.1), plain, ErrorKind::Shape, "source"),
        (Transport::new(&case.b, &case.b, good.cost, 0.1), plain, ErrorKind::Shape, "source"),
        (Transport::new(&case.a, &case.a, good.cost, 0.1), plain, ErrorKind::Shape, "target"),
        (good.with_warm(&[0.0; 2], &[0.0; 2]), plain, ErrorKind::Shape, "warm_g"),
        (good.with_warm(&[0.0, f64::NAN], &[0.0; 3]), plain, ErrorKind::Value, "warm_f"),
        (good.with_warm_reg(-1.0), plain, ErrorKind::Value, "warm_reg"),
        (good, plain.with_tolerance(-1.0), ErrorKind::Value, "tolerance"),
        (good, plain.with_lipschitz(f64::NAN), ErrorKind::Value, "lipschitz"),
    ] {
        let error = refusal(&problem, &options);
        assert_eq!((error.kind, error.field), (kind, field));
    }
    assert_eq!(Dense::row_major(&[0.0; 5], 2, 3).unwrap_err().kind, ErrorKind::Shape);
}

#[test]
fn the_workspace_is_under_eight_bytes_a_cell_and_never_wraps() {
    let size = |m, n| {
        Transport::new(&[], &[], Dense::strided(&[0.0], m, n, 0, 0)?, 1.0)
            .workspace_size(&Options::default())
    };
    for (m, n) in [(1, 1), (150, 150), (3000, 40), (1, 100_000), (60_000, 70_000)] {
        let bytes = size(m, n).unwrap();
        assert!(
            (4 * m * n..=8 * m * n + 500 * (m + n) + 16384).contains(&bytes),
            "{m} × {n}: {bytes}"
        );
    }
    for side in [1 << 31, usize::MAX] {
        assert_eq!(size(side, side).unwrap_err().kind, ErrorKind::TooLarge);
    }
}

#[test]
fn a_block_may_be_unaligned_but_not_short() {
    let case = Case::random(3, 4, 5, 0.1);
    for options in METHODS.map(options) {
        let needed = case.problem().workspace_size(&options).unwrap();
        let mut memory = vec![0x7F; needed + 64];
        let error = case.problem().init(&options, &mut memory[..needed - 1]).err().unwrap();
        assert_eq!((error.kind, error.expected), (ErrorKind::Block, Some(needed as f64)));
        let plans = [0, 1, 13, 63].map(|offset| {
            let mut solver =
                case.problem().init(&options, &mut memory[offset..offset + needed]).unwrap();
            assert_eq!(solver.solve(), Status::Converged);
            bits(&read(&mut solver, 4, 5).plan)
        });
        assert!(plans.iter().all(|plan| *plan == plans[0]));
    }
}

#[test]
fn a_refused_call_leaves_solver_and_outputs_as_they_were() {
    let (case, options) = (Case::random(4, 4, 5, 0.1), Options::default());
    let (invalid, other) = (case.with_cost(|_, _, _| f64::NAN), Case::random(4, 5, 4, 0.1));
    let mut block = block(&case.problem(), &options);
    let mut solver = case.problem().init(&options, &mut block).unwrap();
    solver.solve();
    let before = read(&mut solver, 4, 5);

    let mut out = [7.0; 20];
    assert_eq!(
        solver.plan(2, DenseMut::row_major(&mut out, 3, 5).unwrap()).unwrap_err().field,
        "out.rows"
    );
    assert_eq!(
        solver.plan(0, DenseMut::row_major(&mut out, 4, 4).unwrap()).unwrap_err().field,
        "out.columns"
    );
    assert_eq!(solver.potentials(&mut out[..4], &mut []).unwrap_err().field, "g");
    assert_eq!(out, [7.0; 20]);
    assert_eq!(solver.update(&invalid.problem()).unwrap_err().field, "cost");
    assert_eq!(solver.update(&other.problem()).unwrap_err().kind, ErrorKind::Shape);
    assert_eq!(solver.set_weights(&case.a, &[1.0; 5]).unwrap_err().kind, ErrorKind::Totals);
    assert_eq!(solver.set_limits(f64::NAN, 1).unwrap_err().field, "tolerance");
    assert_eq!(solver.reply(0.0).unwrap_err().kind, ErrorKind::NoRequest);

    assert_eq!(solver.step(), Status::Converged);
    let after = read(&mut solver, 4, 5);
    assert_eq!((after.progress, bits(&after.plan)), (before.progress, bits(&before.plan)));
}

#[test]
fn a_divergence_names_the_cost_within_a_side() {
    let square = |entries| dualstep::Dense::row_major(entries, 2, 2).unwrap();
    let (good, bad) = (square(&[0.0, 1.0, 1.0, 0.0]), square(&[0.0, f64::NAN, 1.0, 0.0]));
    let problem = dualstep::SinkhornDivergence::new(&[0.5; 2], &[0.5; 2], good, 0.1);
    for (own, field) in [((bad, good), "source_cost"), ((good, bad), "target_cost")] {
        let mut block = vec![0; 1 << 20];
        let refused = problem.with_self_costs(own.0, own.1).init(&Options::default(), &mut block);
        assert_eq!(refused.err().map(|error| (error.field, error.column)), Some((field, Some(1))));
    }
}
