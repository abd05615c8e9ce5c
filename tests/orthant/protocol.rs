//! The host's loop: pieces, replies, bounds of its own, and new data.

use crate::common::{assert_relative, bits};
use crate::fits::{Fit, METHODS, drive, solve};
use dualstep::{ErrorKind, Options, Orthant, Solver, Status, Want};

#[test]
fn single_steps_with_certificates_give_the_bits_of_one_run() {
    let fit = Fit::planted(0, 20, 9, 1.0);
    for (problem, method) in METHODS.map(|m| [(fit.describe(), m), (Orthant::new(9), m)]).concat() {
        let options = Options::default().with_method(method);
        let (progress, x) = solve(&problem, &options, |request| fit.answer(request));
        let mut block = vec![0; problem.workspace_size(&options).unwrap()];
        let mut solver = problem.init(&options, &mut block).unwrap();
        for limit in 1..=progress.steps {
            while solver.certify() == Status::Request {
                let value = fit.answer(solver.request().unwrap());
                solver.reply(value).unwrap();
            }
            assert_relative(solver.progress().objective, fit.evaluate(solver.x(), &mut []), 1e-13);
            solver.set_limits(options.tolerance, limit).unwrap();
            drive(&mut solver, u64::MAX, |request| fit.answer(request));
        }
        assert_eq!((solver.progress(), bits(solver.x())), (progress, bits(&x)));
        assert_eq!((solver.step(), solver.progress()), (Status::Converged, progress));
    }
}

#[test]
fn a_bad_reply_is_refused_and_the_request_stays_open() {
    let (fit, options) = (Fit::planted(1, 20, 9, 1.0), Options::default());
    let (progress, _) = solve(&Orthant::new(9), &options, |request| fit.answer(request));
    let mut block = vec![0; Orthant::new(9).workspace_size(&options).unwrap()];
    let mut solver = Orthant::new(9).init(&options, &mut block).unwrap();
    assert_eq!(solver.reply(1.0).unwrap_err().kind, ErrorKind::NoRequest);
    while solver.step() == Status::Request {
        for value in [f64::NAN, f64::INFINITY, -1.0] {
            fit.answer(solver.request().unwrap());
            assert_eq!(solver.reply(value).unwrap_err().kind, ErrorKind::Reply);
        }
        let request = solver.request().unwrap();
        if request.want == Want::Gradient {
            request.gradient[3] = f64::NAN;
            assert_eq!(solver.reply(1e9).unwrap_err().index, Some(3));
        }
        let value = fit.answer(solver.request().unwrap());
        solver.reply(value).unwrap();
    }
    assert_eq!(solver.progress(), progress);
}

#[test]
fn the_hosts_own_bound_resumes_a_stalled_solve() {
    let (fit, options) = (Fit::planted(2, 20, 9, 1.0), Options::default());
    let problem = fit.describe().with_free(5);
    let mut block = vec![0; problem.workspace_size(&options).unwrap()];
    let mut solver = problem.init(&options, &mut block).unwrap();
    assert_eq!(solver.solve(), Status::Stalled);
    for bound in [f64::NAN, 2.0 * solver.progress().objective] {
        assert_eq!(solver.raise_bound(bound).unwrap_err().field, "bound");
    }
    solver.raise_bound(fit.minimum).unwrap();
    assert_eq!(solver.solve(), Status::Converged);
    assert_relative(solver.progress().objective, fit.minimum, 1.1e-6);
}

#[test]
fn a_live_solver_takes_new_data_and_forgets_the_old_bound() {
    let (first, second) = (Fit::planted(3, 20, 9, 1.0), Fit::planted(4, 20, 9, 0.1));
    let (options, wider) = (Options::default(), Fit::planted(4, 20, 10, 0.1));
    let mut block = vec![0; first.describe().workspace_size(&options).unwrap()];
    let mut solver = first.describe().init(&options, &mut block).unwrap();
    assert_eq!(solver.solve(), Status::Converged);
    for misfit in [wider.describe(), Orthant::new(9)] {
        assert_eq!(solver.update(&misfit).unwrap_err().kind, ErrorKind::Shape);
    }
    let x = solver.x().to_vec();
    solver.update(&second.describe()).unwrap();
    assert_eq!((solver.x(), solver.progress().bound), (&x[..], 0.0));
    assert_eq!(solver.solve(), Status::Converged);
    assert_relative(solver.progress().objective, second.minimum, 1.1e-6);
}
