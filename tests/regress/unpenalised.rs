//! Least squares without a penalty, where small slopes do not mean a small gap.

use crate::cases::*;
use crate::common::random::Random;
use crate::common::{bits, dot, norm};
use dualstep::{Method, Regress, Solver, Status};

fn tabulated(rows: usize, columns: usize, entry: impl Fn(f64, f64) -> f64) -> Case {
    let a = (0..rows * columns).map(|at| entry((at / columns) as f64, (at % columns) as f64));
    Case { rows, columns, a: a.collect(), b: vec![] }
}

/// Exponential, Gaussian, Vandermonde and Hilbert matrices.
fn kernels(rows: usize, columns: usize) -> [Case; 4] {
    let (m, n) = (rows as f64, columns as f64);
    [
        tabulated(rows, columns, |i, j| (-(i + 1.0) / 200_f64.powf(j / n)).exp()),
        tabulated(rows, columns, |i, j| (-(3.0 * (i / m - j / n)).powi(2)).exp()),
        tabulated(rows, columns, |i, j| ((i + 1.0) / m).powf(j)),
        tabulated(rows, columns, |i, j| 1.0 / (i + j + 1.0)),
    ]
}

/// v less its part in the span of orthonormal vectors.
fn beyond(basis: &[Vec<f64>], v: Vec<f64>) -> Vec<f64> {
    basis.iter().chain(basis).fold(v, |v, q| {
        let part = dot(q, &v);
        v.iter().zip(q).map(|(v, q)| v - part * q).collect()
    })
}

/// Sets b = Ax − r for an r of length `noise` that is orthogonal to the columns of `support`, so
/// that x is their best fit. Returns its misfit, which the minimum cannot exceed.
fn plant(case: &mut Case, support: &[usize], noise: f64, seed: u64) -> f64 {
    let unit = |v: Vec<f64>| v.iter().map(|entry| entry / norm(&v)).collect::<Vec<_>>();
    let (mut random, mut basis, mut x) = (Random(seed), vec![], vec![0.0; case.columns]);
    for &j in support {
        basis.push(unit(beyond(&basis, case.column(j))));
        x[j] = 0.5 + random.uniform();
    }
    let r = unit(beyond(&basis, random.normals(case.rows)));
    case.b = case.times(&x).iter().zip(r).map(|(fitted, r)| fitted - noise * r).collect();
    0.5 * norm(&case.residual(&x)).powi(2)
}

/// The answer is converged, and its bound is below a misfit that is known to be reached.
#[track_caller]
fn check(problem: &Regress<'_>, method: Method, reached: f64) -> Answer {
    let answer = run(problem, &using(method));
    let progress = answer.progress;
    assert_eq!(progress.status, Status::Converged, "{method}: {progress:?}");
    assert!(progress.bound <= (1.0 + 1e-8) * reached, "{method}: {reached}, {progress:?}");
    assert!(!problem.nonneg || answer.x.iter().all(|&x| x >= 0.0));
    answer
}

#[test]
fn every_method_proves_its_gap_on_smooth_kernels_with_signs() {
    for (seed, (rows, columns)) in (0..).zip([(32, 60), (50, 24), (12, 300)]) {
        for mut case in kernels(rows, columns) {
            let reached = plant(&mut case, &[1, 2, 9, 10, 20], 1e-3, seed);
            let problem = case.problem().with_nonneg(true);
            let misfit = |answer: Answer| case.objective(&problem, &answer.x, 0.0);
            let reached = reached.min(misfit(check(&problem, Method::Auto, reached)));
            for method in PRIMAL {
                let found = misfit(check(&problem, method, reached));
                assert!(found <= (1.0 + 1.01e-6) * reached, "{method}");
            }
        }
    }
}

/// With all the columns in its support, the planted fit is the minimum.
#[test]
fn every_method_finds_the_free_minimum_of_smooth_kernels() {
    for (seed, mut case) in (0..).zip(kernels(40, 8)) {
        let best = plant(&mut case, &[0, 1, 2, 3, 4, 5, 6, 7], 1e-2, seed);
        let (by_rows, by_columns) = (case.compressed(true), case.compressed(false));
        let plain = case.problem();
        for problem in
            [plain, with_matrix(plain, by_rows.view()), with_matrix(plain, by_columns.view())]
        {
            for method in PRIMAL {
                let found = case.objective(&problem, &check(&problem, method, best).x, 0.0);
                assert!((found - best).abs() <= 1.01e-6 * best, "{method}");
            }
        }
    }
}

/// The columns (1, 1, 0, 0) and (1, 1, δ, 0) fit b = (1, 3, 1, 1) but for (1, −1, 0, 1), with an x
/// of size 1/δ. At the best x of size 1, the slopes are only δ.
fn nearly_parallel(delta: f64, second_sign: f64) -> Case {
    let a = vec![1.0, second_sign, 1.0, second_sign, 0.0, delta, 0.0, 0.0];
    Case { rows: 4, columns: 2, a, b: vec![1.0, 3.0, 1.0, 1.0] }
}

#[test]
fn a_gain_behind_tiny_slopes_is_found() {
    for delta in [1e-7, 1e-9, 1e-11] {
        let (free, signed) = (nearly_parallel(delta, 1.0), nearly_parallel(delta, -1.0));
        for problem in [free.problem(), signed.problem().with_nonneg(true)] {
            for method in PRIMAL {
                let objective = check(&problem, method, 1.5).progress.objective;
                assert!((objective - 1.5).abs() <= 1.5e-6, "{method}: {objective}");
            }
        }
    }
}

/// The penalty at the unpenalised minimiser is below 1e-5, far less than the gain of 0.5.
#[test]
fn a_tiny_penalty_hides_no_such_gain() {
    let case = nearly_parallel(1e-9, 1.0);
    for problem in [case.problem().with_l1(1e-15), case.problem().with_l2(1e-24)] {
        for method in methods_for(&problem) {
            let progress = run(&problem, &using(method).with_max_steps(300)).progress;
            assert!(progress.bound <= 1.5 + 1e-5, "{method}: {progress:?}");
        }
    }
}

#[test]
fn the_bound_holds_at_every_step_and_readings_change_no_bit() {
    let [mut case, ..] = kernels(32, 60);
    let reached = plant(&mut case, &[7, 8, 23, 24], 1e-4, 1);
    let problem = case.problem().with_nonneg(true);
    for method in [Method::Auto, Method::Cg, Method::RDoubling] {
        let whole = check(&problem, method, reached);
        let stepped = with_solver(&problem, &using(method), |solver| {
            while solver.step() == Status::Running {
                assert!(Answer::of(solver, 60).progress.bound <= whole.progress.objective);
            }
            Answer::of(solver, 60)
        });
        assert_eq!((bits(&stepped.x), stepped.progress), (bits(&whole.x), whole.progress));
    }
}

/// This matrix has full row rank, so the minimum is zero, but no doubles reach it.
#[test]
fn a_free_fit_beyond_the_precision_stalls_without_a_bound() {
    let [mut case, ..] = kernels(32, 60);
    plant(&mut case, &[7, 23], 1e-2, 2);
    let progress = run(&case.problem(), &using(Method::Auto)).progress;
    assert_eq!((progress.status, progress.bound), (Status::Stalled, 0.0));
}

/// Such a solver has no workspace for the active set, so the projection alone must prove the gap.
#[test]
fn a_path_may_end_without_a_penalty() {
    let mut case = Case::gaussian(3, 60, 20);
    case.a.chunks_mut(20).for_each(|row| row[1] = row[0]);
    for plain in [case.problem(), case.problem().with_nonneg(true).with_intercept(true)] {
        let (_, best) = case.optimum(&plain);
        for method in PRIMAL {
            with_solver(&plain.with_l2(1.0), &using(method), |solver| {
                solver.solve();
                solver.set_penalties(0.0, 0.0, 0.0).unwrap();
                solver.solve();
                case.check(&plain, &Answer::of(solver, 20), best);
            });
        }
    }
}

#[test]
fn new_targets_forget_the_bound() {
    let case = nearly_parallel(1e-9, 1.0);
    with_solver(&case.problem(), &using(Method::Auto), |solver| {
        assert_eq!(solver.solve(), Status::Converged);
        solver.set_targets(&[2.0, 2.0, -1.0, 1.0]).unwrap();
        assert_eq!(solver.solve(), Status::Converged);
        assert!((solver.progress().objective - 0.5).abs() <= 5e-7);
    });
}
