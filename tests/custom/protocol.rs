//! Requests and replies: solving in pieces, certificates, bad replies and refusals.

use crate::common::{allocations, dot, norm};
use crate::hosts::{FOR_EQUALITIES, Planted, start};
use dualstep::{Custom, CustomSolver, ErrorKind, Method, Options, Solver, Status};

fn bits(solver: &CustomSolver<'_>) -> (Vec<u64>, u64, u64) {
    let values = solver.x().iter().chain(solver.multipliers()).map(|value| value.to_bits());
    (values.collect(), solver.progress().steps, solver.progress().evaluations)
}

/// Runs `test` on a new solver of each method. It must end as an undisturbed solve does.
fn leaves_the_course_alone(test: impl Fn(&Planted, &mut CustomSolver<'_>)) {
    let planted = Planted::new(3, 0, &[]);
    for method in FOR_EQUALITIES {
        let options = planted.options(method).with_tolerance(1e-4);
        let (mut first_block, mut second_block) = (Vec::new(), Vec::new());
        let mut whole = start(&planted.problem, &options, &mut first_block);
        assert_eq!(planted.host.solve(&mut whole), Status::Converged);
        let mut disturbed = start(&planted.problem, &options, &mut second_block);
        test(&planted, &mut disturbed);
        assert_eq!(planted.host.solve(&mut disturbed), Status::Converged);
        assert_eq!(bits(&disturbed), bits(&whole), "{method}");
        assert_eq!(disturbed.progress(), whole.progress(), "{method}");
    }
}

#[test]
fn pieces_give_the_bits_of_one_run() {
    leaves_the_course_alone(|planted, solver| {
        for limit in (1..).step_by(3) {
            solver.set_limits(1e-4, limit).unwrap();
            if planted.host.solve(solver) != Status::StepLimit {
                break;
            }
        }
    });
}

#[test]
fn certifying_after_every_reply_changes_nothing() {
    leaves_the_course_alone(|planted, solver| {
        loop {
            let progress = planted.host.certify(solver);
            assert!(progress.certified && progress.objective == (planted.host.f)(solver.x()));
            if solver.step() != Status::Request {
                break;
            }
            planted.host.answer(solver);
        }
    });
}

#[test]
fn a_reply_that_is_not_finite_is_refused_and_nothing_is_lost() {
    leaves_the_course_alone(|planted, solver| {
        for bad in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY].into_iter().cycle() {
            if solver.step() != Status::Request {
                break;
            }
            let (before, value) = (bits(solver), planted.host.evaluate(solver));
            let refuse = |solver: &mut CustomSolver<'_>, value, field, index| {
                let error = solver.reply(value).unwrap_err();
                assert_eq!(
                    (error.kind, error.field, error.index),
                    (ErrorKind::Reply, field, index)
                );
                assert_eq!((solver.step(), bits(solver)), (Status::Request, before.clone()));
            };
            refuse(solver, bad, "value", None);
            if let Some(entry) = solver.request().unwrap().primal.get_mut(5) {
                *entry = bad;
                refuse(solver, value, "primal", Some(5));
            }
            if let Some(entry) = solver.request().unwrap().gradient.get_mut(2) {
                *entry = bad;
                refuse(solver, value, "gradient", Some(2));
            }
            planted.host.answer(solver);
        }
    });
}

#[test]
fn unasked_replies_and_steps_after_the_end_do_nothing() {
    leaves_the_course_alone(|planted, solver| {
        assert_eq!(solver.reply(1.0).unwrap_err().kind, ErrorKind::NoRequest);
        assert_eq!(solver.request().unwrap_err().kind, ErrorKind::NoRequest);
        planted.host.solve(solver);
        assert_eq!([solver.step(), solver.solve(), solver.certify()], [Status::Converged; 3]);
        assert_eq!(solver.reply(1.0).unwrap_err().kind, ErrorKind::NoRequest);
        solver.set_limits(1e-4, 1 << 30).unwrap();
    });
}

#[test]
fn nothing_allocates() {
    let planted = Planted::new(0, 0, &[]);
    for method in FOR_EQUALITIES {
        let options = planted.options(method).with_tolerance(1e-3);
        let mut block = vec![0; planted.problem.workspace_size(&options).unwrap()];
        allocations::forbid(|| {
            let mut solver = planted.problem.init(&options, &mut block).unwrap();
            assert_eq!(planted.host.solve(&mut solver), Status::Converged);
            solver.update(&planted.problem).unwrap();
            assert_eq!(planted.host.solve(&mut solver), Status::Converged);
        });
    }
}

#[test]
fn new_data_continues_from_the_multipliers() {
    let mut planted = Planted::new(2, 4, &[3]);
    let (options, mut block) = (planted.options(Method::Pdastm), Vec::new());
    let mut solver = start(&planted.problem, &options, &mut block);
    planted.host.solve(&mut solver);
    let cold = solver.progress().steps;

    let before = bits(&solver);
    let other = planted.problem.with_cones(&[2, 1]);
    assert_eq!(solver.update(&other).unwrap_err().kind, ErrorKind::Shape);
    assert_eq!((solver.step(), bits(&solver)), (Status::Converged, before));

    planted.host.b[0] += 1e-3;
    solver.update(&planted.problem).unwrap();
    assert_eq!(planted.host.solve(&mut solver), Status::Converged);
    assert!(solver.progress().steps < cold / 5 && planted.residuals(solver.x()).0 < 1e-5);
}

#[test]
fn scales_that_vanish_at_the_origin_have_a_fallback() {
    let mut planted = Planted::new(0, 0, &[]);
    planted.host.minimise = Box::new(|x| x.iter_mut().for_each(|x| *x = -*x));
    planted.host.f = Box::new(|x| 0.5 * dot(x, x));
    for b in [[1e9, -2e9, 3e9], [1e-9, 0.0, 0.0], [0.0; 3]] {
        planted.host.b = b.to_vec();
        let warm = b.map(|b| if b == 0.0 { 1e-9 } else { b });
        for method in FOR_EQUALITIES {
            let (problem, mut block) = (planted.problem.with_warm(&warm), Vec::new());
            let mut solver = start(&problem, &planted.options(method), &mut block);
            assert_eq!(planted.host.solve(&mut solver), Status::Converged, "{method}, {b:?}");
            assert!(planted.residuals(solver.x()).0 <= 1e-6 * norm(&b));
        }
    }
}

#[test]
fn constraints_that_cannot_be_met_never_converge() {
    let mut planted = Planted::new(1, 0, &[]);
    planted.host.b[0] = 2.0;
    for method in FOR_EQUALITIES {
        let (options, mut block) = (planted.options(method).with_max_steps(500), Vec::new());
        let mut solver = start(&planted.problem, &options, &mut block);
        let status = planted.host.solve(&mut solver);
        assert!(matches!(status, Status::StepLimit | Status::Stalled), "{method}: {status}");
        assert!(solver.x().iter().all(|x| x.is_finite()));
    }
}

#[test]
fn bad_descriptions_are_refused_before_the_block_is_touched() {
    use ErrorKind::{Block, Shape, TooLarge, Unsupported, Value};
    let (good, options) = (Custom::new(4, 2), Options::default());
    let by = |method| options.with_method(method);
    let mut block = vec![7; good.workspace_size(&options).unwrap() - 1];
    for (problem, options, kind, field, index) in [
        (good, options, Block, "block", None),
        (Custom::new(0, 2), options, Shape, "variables", None),
        (Custom::new(usize::MAX / 4, 2), options, TooLarge, "problem", None),
        (good.with_inequalities(usize::MAX), options, TooLarge, "problem", None),
        (good.with_cones(&[2, 0]), options, Value, "cones", Some(1)),
        (good.with_warm(&[0.0]), options, Shape, "warm", None),
        (good.with_warm(&[0.0, f64::NAN]), options, Value, "warm", Some(1)),
        (good.with_metric(&[0.0, 1.0]), options, Value, "metric", Some(0)),
        (good.with_scales(1.0, -1.0, 1.0), options, Value, "equality_scale", None),
        (good, by(Method::Fpdgm), Value, "lipschitz", None),
        (good, by(Method::Sinkhorn), Unsupported, "method", None),
        (good, by(Method::Newton), Unsupported, "method", None),
        (good.with_inequalities(1), by(Method::Cgm), Unsupported, "method", None),
        (good.with_cones(&[2]), by(Method::Lbfgs), Unsupported, "method", None),
    ] {
        let error = problem.init(&options, &mut block).err().unwrap();
        assert_eq!((error.kind, error.field, error.index), (kind, field, index));
        assert!(block.iter().all(|&byte| byte == 7));
    }
}
