//! Constraints that no x meets. Each certificate is checked here from its definition.

use crate::cases::{Answer, DIVERGENCES, Table, solve, solve_with, start};
use crate::common::random::Random;
use crate::common::{dot, norm};
use crate::methods::ALL;
use dualstep::{Divergence, Method, Options, Project, Solver, Status};

/// Asserts that ⟨y, Ax − b⟩ ≥ 1 within the bounds, and returns the worst constraint. `a` stacks
/// the problem's matrices.
#[track_caller]
pub fn assert_proved(problem: &Project<'_>, a: &Table, answer: &Answer) -> usize {
    assert_eq!(answer.progress.status, Status::Infeasible, "{:?}", answer.progress);
    let y = answer.certificate.as_ref().unwrap();
    let b = [problem.b_eq, problem.b_ub, problem.b_cone, problem.total.as_slice()].concat();
    let (signed, mut cones) = y[problem.b_eq.len()..].split_at(problem.b_ub.len());
    assert!(signed.iter().all(|&y| y >= 0.0));
    for &size in problem.cones {
        let cone = cones.split_off(..size).unwrap();
        assert!(norm(&cone[1..]) <= cone[0] * (1.0 + 1e-12));
    }
    let least = (0..a.columns).map(|j| {
        let t = a.column_times(j, y) + cones.first().unwrap_or(&0.0);
        let size: f64 = a.rows().zip(y).map(|(row, y)| (row[j] * y).abs()).sum();
        let is_fixed = problem.divergence == Divergence::Kl && problem.prior[j] == 0.0;
        match t {
            _ if is_fixed || t.abs() <= 1e-9 * size => 0.0,
            0.0.. => t * problem.lower.map_or(0.0, |lower| lower[j]),
            _ => t * problem.upper.map_or(f64::INFINITY, |upper| upper[j]),
        }
    });
    let margin = least.sum::<f64>() - dot(y, &b);
    assert!(margin >= 1.0 - 1e-6, "the margin is {margin}");
    answer.worst.unwrap()
}

fn limited(method: Method) -> Options {
    Options::default().with_method(method).with_max_steps(20_000)
}

#[test]
fn every_method_proves_that_a_part_exceeds_the_whole() {
    let a = Table::of(&[[1., 1., 1., 0.], [1., 1., 0., 0.], [0., 0., 0., 1.]]);
    for (method, divergence) in ALL.into_iter().flat_map(|m| DIVERGENCES.map(|d| (m, d))) {
        for total in [None, Some(8.0)] {
            println!("{method}, {divergence:?}, {total:?}");
            let mut problem = Project::new(&[1.0; 4]).with_equalities(a.dense(), &[5., 6., 3.]);
            (problem.divergence, problem.total) = (divergence, total);
            assert_proved(&problem, &a, &solve(&problem, &limited(method)));
        }
    }
}

#[test]
fn a_row_that_cannot_be_met_by_itself_is_named() {
    let a = Table::of(&[[1., 1., 0.], [0., 1., 1.], [0., 0., 2.], [0., 0., 0.]]);
    let plain = Project::new(&[1.0; 3]).with_equalities(a.dense(), &[2., 4., 6., 0.]);
    for (problem, row) in [
        (plain.with_equalities(a.dense(), &[2., 4., -6., 0.]), 2),
        (plain.with_equalities(a.dense(), &[2., 4., 6., 1.]), 3),
        (plain.with_upper(&[5., 5., 2.9]), 2),
        (plain.with_lower(&[0., 0., 3.1]), 2),
        (Project::new(&[0., 0., 1.]).with_equalities(a.dense(), &[2., 3., 6., 0.]), 0),
        (Project::new(&[1.0; 3]).with_inequalities(a.dense(), &[2., -1., 6., 0.]), 1),
    ] {
        assert_eq!(assert_proved(&problem, &a, &solve(&problem, &limited(Method::Auto))), row);
    }
}

#[test]
fn a_total_that_the_caps_cannot_reach_is_named() {
    let (none, one) = (Table { columns: 2, values: vec![] }, Table::of(&[[1., 0.]]));
    let problem = Project::new(&[1., 2.]).with_upper(&[3., 3.]).with_total(7.0);
    assert_eq!(assert_proved(&problem, &none, &solve(&problem, &limited(Method::Auto))), 0);
    let problem = problem.with_inequalities(one.dense(), &[50.0]);
    assert_eq!(assert_proved(&problem, &one, &solve(&problem, &limited(Method::Auto))), 1);
}

#[test]
fn a_ball_that_misses_a_plane() {
    let (plane, ball) = (Table::of(&[[1., 1.]]), Table::of(&[[0., 0.], [1., 0.], [0., 1.]]));
    let a = Table { columns: 2, values: [&plane.values[..], &ball.values].concat() };
    for divergence in DIVERGENCES {
        let problem = Project::new(&[1., 2.]).with_divergence(divergence);
        let problem = problem.with_cones(ball.dense(), &[1., 1., 1.], &[3]);
        let apart = problem.with_equalities(plane.dense(), &[3.5]);
        assert_proved(&apart, &a, &solve(&apart, &limited(Method::Auto)));
        solve(&problem.with_equalities(plane.dense(), &[3.4]), &limited(Method::Auto)).converged();
    }
}

/// The margins of a table must have one total, so noise makes them inconsistent.
#[test]
fn noisy_margins_are_infeasible_unless_the_noise_is_within_the_tolerance() {
    let cell = |at: usize| f64::from(at % 48 / 8 == at / 48 || 6 + at % 8 == at / 48);
    let a = Table { columns: 48, values: (0..14 * 48).map(cell).collect() };
    for (seed, divergence) in (0..6).flat_map(|seed| DIVERGENCES.map(|each| (seed, each))) {
        let mut random = Random(seed);
        let (prior, exact) = (random.uniforms(48), a.times(&random.uniforms(48)));
        for (noise, hidden) in
            [1e-1, 1e-2, 1e-4, 1e-7].into_iter().flat_map(|n| [(n, false), (n, true)])
        {
            println!("seed {seed}, {divergence:?}, noise {noise}, hidden {hidden}");
            let mut b = exact.clone();
            b[..6].iter_mut().for_each(|b| *b *= 1.0 + noise * random.uniform());
            let matrix = if hidden { a.hidden() } else { a.dense().into() };
            let problem =
                Project::new(&prior).with_divergence(divergence).with_equalities(matrix, &b);
            let answer = solve_with(&problem, &limited(Method::Auto), Some(&a));
            if noise < 1e-6 {
                answer.converged();
            } else {
                assert_proved(&problem, &a, &answer);
            }
        }
    }
}

#[test]
fn new_targets_resume_an_infeasible_solve_and_new_limits_do_not() {
    let (a, mut block) = (Table::of(&[[1., 1.], [1., 0.]]), Vec::new());
    let problem = Project::new(&[1., 1.]).with_equalities(a.dense(), &[1., 2.]);
    let mut solver = start(&problem, &Options::default(), &mut block);
    assert_eq!(solver.solve(), Status::Infeasible);
    solver.set_limits(1e-3, 100).unwrap();
    assert_eq!(solver.solve(), Status::Infeasible);
    solver.set_targets(&[3., 2.]).unwrap();
    assert_eq!(solver.solve(), Status::Converged);
    assert_eq!(Answer::of(&problem, &mut solver).certificate, None);
}

/// Aᵀy must be exactly zero on the free variables, so no one-signed row may be added to y.
#[test]
fn the_farkas_certificate_holds_with_free_variables() {
    const FREE: f64 = f64::NEG_INFINITY;
    let rows = [
        [0, 0, 4, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 3, 0, 0, 0, 0, 0, 4, 0],
        [0, -4, -12, 6, 13, 8, 0, 18, 0, 0, 18, 10, -3, -10, 3, 3, 6, 4, 21, -12, 7],
        [2, 0, 0, 1, 0, 1, 0, 0, 2, 0, 0, 0, 2, 3, 0, 2, 0, 0, 0, 0, 0],
        [0, 0, 0, 0, 4, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 3, 0, 0, 0, 0],
        [0, 0, 0, 2, 0, 2, 0, 1, 0, 0, 0, 4, 0, 0, 0, 1, 0, 0, 3, 0, 2],
        [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0],
        [0, 0, 0, 0, 1, 0, 0, 3, 0, 0, 0, 0, 0, 1, 4, 0, 0, 4, 0, 0, 1],
        [0, 0, 0, 0, 1, 0, 0, 4, 0, 0, 4, 0, 0, 0, 0, 0, 0, 0, 4, 0, 0],
        [0, 4, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 3, 2, 1, 0, 0, 0, 0, 0, 0],
    ];
    let (a, b) = (
        Table::of(&rows.map(|row| row.map(f64::from))),
        [26., 155., 29., 13., 24., 12., 35., 30., 15.],
    );
    let (equal, below) = a.values.split_at(8 * 21);
    let [equal, below] = [equal, below].map(|part| Table { columns: 21, values: part.to_vec() });
    let prior =
        [-1, 1, -1, 1, 1, 1, 1, 1, 1, 1, -1, 1, 1, 1, -1, 1, -1, 1, -1, -1, 1].map(f64::from);
    let lower = [
        2., 0., 1., FREE, 2., 0., 0., FREE, FREE, 3., 1., -1., -2., -2., -2., 0., FREE, 0., FREE,
        FREE, 0.,
    ];
    let plain = Project::new(&prior).with_divergence(Divergence::Euclidean).with_lower(&lower);
    let problem =
        plain.with_equalities(equal.dense(), &b[..8]).with_inequalities(below.dense(), &b[8..]);
    assert_proved(&problem, &a, &solve(&problem, &limited(Method::Auto).with_max_steps(30)));
}
