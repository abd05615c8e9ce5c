//! Solutions and proofs, against programs whose answers are known.

use crate::common::backends;
use crate::common::random::Random;
use crate::programs::{INF, PROVERS, Program, solve, variants};
use dualstep::{Form, Method, Options, Status};

/// An infeasible program: a row asks for a better objective than the optimum.
fn infeasible_program(seed: u64) -> Program {
    let mut program = Program::mixed(seed, 6, 9);
    program.push_row(&program.c.clone(), -INF, program.optimum - 0.5);
    program
}

/// Adds two variables that cancel in every row, and lower the cost without end by growing together.
fn with_ray(mut program: Program) -> Program {
    let column = Random(7).normals(program.row_lower.len());
    program.push_column(&column, 1.0, 0.0, INF);
    program.push_column(&column, 2.0, -INF, 3.0);
    program
}

#[test]
fn pdhg_solves_programs_with_every_kind_of_bound() {
    for seed in 0..150 {
        let random = &mut Random(seed);
        let program = Program::mixed(seed, random.below(25), 1 + random.below(36));
        program.assert_solved(&program.solve(Method::Auto), 1e-6);
    }
}

#[test]
fn every_method_solves_on_every_form() {
    for (seed, (method, form)) in (0..3).flat_map(|seed| variants().map(move |each| (seed, each))) {
        let program = Program::mixed(seed, 4, 6);
        let tolerance = if method == Method::Pg { 1e-4 } else { 1e-6 };
        let options = Options::default().with_method(method).with_tolerance(tolerance);
        program.assert_solved(&solve(&program.describe().with_form(form), &options), tolerance);
    }
}

#[test]
fn every_back_end_reaches_high_accuracy() {
    let program = Program::mixed(1, 13, 21);
    for (backend, method) in backends().into_iter().flat_map(|b| PROVERS.map(|method| (b, method)))
    {
        let options = Options::default().with_method(method).with_backend(backend);
        program.assert_solved(&solve(&program.describe(), &options.with_tolerance(1e-10)), 1e-10);
    }
}

#[test]
fn multipliers_are_the_prices_of_the_rows() {
    let rows: [&[f64]; 3] = [&[1.0, 1.0, 4.0, INF], &[1.0, 0.0, -INF, 3.0], &[0.0, 1.0, -5.0, 5.0]];
    for method in PROVERS {
        let answer = Program::written(&[2.0, 3.0], &rows, 9.0).solve(method);
        let found = [answer.x, answer.y].concat();
        assert!(crate::common::distance(&found, &[3.0, 1.0, 3.0, -1.0, 0.0]) < 1e-4, "{found:?}");
    }
}

#[test]
fn infeasible_programs_come_with_a_certificate() {
    for (seed, method) in (0..25).flat_map(|seed| PROVERS.map(|method| (seed, method))) {
        let program = infeasible_program(seed);
        program.assert_infeasible(&program.solve(method));
    }
}

#[test]
fn unbounded_programs_come_with_a_point_and_a_ray() {
    for (seed, method) in (0..25).flat_map(|seed| PROVERS.map(|method| (seed, method))) {
        let program = with_ray(Program::mixed(seed, 6, 9));
        program.assert_unbounded(&program.solve(method));
    }
}

#[test]
fn a_ray_without_a_feasible_point_is_not_unbounded() {
    for (seed, method) in (0..10).flat_map(|seed| PROVERS.map(|method| (seed, method))) {
        let mut program = infeasible_program(seed);
        program.push_column(&[0.0; 7], -100.0, 0.0, INF);
        program.assert_infeasible(&program.solve(method));
    }
}

#[test]
fn a_single_feasible_point_is_not_infeasible() {
    let rows: [&[f64]; 2] = [&[0.1, 0.2, 0.1 + 0.2, INF], &[1.0, 1.0, -INF, 2.0]];
    let program = Program { upper: vec![1.0; 2], ..Program::written(&[1.0, -3.0], &rows, -2.0) };
    for method in PROVERS {
        program.assert_solved(&program.solve(method), 1e-6);
    }
}

#[test]
fn the_primal_dual_form_never_converges_without_a_solution() {
    let options = Options::default().with_method(Method::Apg).with_max_steps(20_000);
    for program in [infeasible_program(0), with_ray(Program::mixed(0, 6, 9))] {
        let answer = solve(&program.describe().with_form(Form::PrimalDual), &options);
        assert_ne!(answer.progress.status, Status::Converged);
    }
}

#[test]
fn an_impossible_tolerance_stalls() {
    for (seed, method) in (0..20).flat_map(|seed| PROVERS.map(|method| (seed, method))) {
        let program = Program::mixed(seed, 6, 9);
        let options = Options::default().with_method(method).with_tolerance(1e-30);
        let progress = solve(&program.describe(), &options).progress;
        let exact = progress.residual == 0.0 && progress.gap == 0.0;
        assert!(exact || progress.status == Status::Stalled, "{progress:?}");
        assert!(progress.residual < 1e-10, "{progress:?}");
    }
}
