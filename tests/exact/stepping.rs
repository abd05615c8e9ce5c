//! The host's loop: short runs, readers on the way, and new data.

use crate::cases::Case;
use crate::check::{INF, assert_optimal, dirty_block, dual_value, exact, read, run, solve, wild};
use crate::common::random::Random;
use crate::common::{allocations, shares};
use dualstep::{DenseMut, ErrorKind, Options, Solver, Status};

#[test]
fn reading_after_every_step_gives_bounds_and_changes_nothing() {
    for seed in 0..60 {
        println!("seed {seed}");
        let (case, options) = (wild(seed, [10, 120][seed as usize % 2]), Options::default());
        let (problem, whole) = (exact(&case), solve(&case));
        let mut block = dirty_block(&problem, &options);
        block.push(0);
        let mut solver = problem.init(&options, &mut block[1..]).unwrap();
        loop {
            let answer = read(&mut solver, case.a.len(), case.b.len());
            let (bound, size) = dual_value(&case, None, &answer);
            assert!((bound - answer.summary.bound).abs() <= 1e-13 * size);
            assert!(bound <= whole.summary.cost + 1e-12 * (size + whole.summary.cost.abs()));
            if answer.status != Status::Running {
                assert_eq!(answer, whole);
                break;
            }
            solver.step();
        }
    }
}

#[test]
fn a_limit_is_never_converged_and_can_be_lifted() {
    let (case, options) = (Case::clouds(1, 40, 30, 2, 1.0), Options::default().with_max_steps(2));
    let mut block = dirty_block(&exact(&case), &options);
    let mut solver = exact(&case).init(&options, &mut block).unwrap();
    assert_eq!(solver.solve(), Status::StepLimit);
    solver.set_limits(0.0, 500).unwrap();
    assert_eq!(solver.solve(), Status::StepLimit);
    solver.set_limits(1e-6, 1000).unwrap();
    assert_eq!(solver.solve(), Status::Converged);
    assert_eq!(read(&mut solver, 40, 30), solve(&case));
}

#[test]
fn any_new_problem_is_solved_from_any_step_of_the_last() {
    for seed in 0..400 {
        println!("seed {seed}");
        let (first, mut random) = (wild(seed, [8, 25, 25, 100][seed as usize % 4]), Random(!seed));
        let (m, n, options) = (first.a.len(), first.b.len(), Options::default());
        let mut second = Case::clouds(seed + 1, m, n, 2, 1.0);
        second.a[random.below(m)] *= f64::from(m == 1);
        second.a = shares(second.a);
        let mass = |case: &Case| (seed % 3 == 0).then(|| 0.7 * case.a.iter().sum::<f64>());
        let pose = |case| {
            let mut problem = exact(case);
            problem.mass = mass(case);
            problem
        };
        let mut block = dirty_block(&pose(&first), &options);
        let mut solver = pose(&first).init(&options, &mut block).unwrap();
        solver.advance(random.below(30) as u64);
        for case in [&second, &first] {
            allocations::forbid(|| {
                solver.update(&pose(case)).unwrap();
                solver.solve()
            });
            assert_optimal(case, mass(case), &read(&mut solver, m, n));
        }
    }
}

#[test]
fn a_small_change_takes_few_steps() {
    let (case, options) = (Case::clouds(1, 300, 280, 2, 1.0), Options::default());
    let mut block = dirty_block(&exact(&case), &options);
    let mut solver = exact(&case).init(&options, &mut block).unwrap();
    solver.solve();
    let (cold, mut next, mut random) = (solver.progress().steps, case.clone(), Random(2));
    for _ in 0..5 {
        next.a = shares(next.a.iter().map(|weight| weight * (1.0 + 0.01 * random.normal())));
        solver.set_weights(&next.a, &next.b).unwrap();
        solver.solve();
        assert!(2 * solver.progress().steps <= cold, "{} {cold}", solver.progress().steps);
        assert_optimal(&next, None, &read(&mut solver, 300, 280));
    }
}

#[test]
fn a_refused_update_changes_nothing_and_a_cut_is_left_behind() {
    let (case, options) = (Case::random(1, 6, 5, 1.0), Options::default());
    let (other, cut) =
        (Case::random(1, 5, 6, 1.0), case.with_cost(|i, _, c| if i == 2 { INF } else { c }));
    let mut block = dirty_block(&exact(&case), &options);
    let mut solver = exact(&case).init(&options, &mut block).unwrap();
    solver.step();
    assert_eq!(solver.update(&exact(&other)).unwrap_err().kind, ErrorKind::Shape);
    assert_eq!(solver.update(&exact(&case).with_mass(0.5)).unwrap_err().kind, ErrorKind::Shape);
    assert_eq!(solver.set_weights(&case.a, &[1.0; 5]).unwrap_err().kind, ErrorKind::Totals);
    solver.solve();
    assert_eq!(read(&mut solver, 6, 5), solve(&case));
    solver.update(&exact(&cut)).unwrap();
    assert_eq!(solver.solve(), Status::Infeasible);
    solver.update(&exact(&case)).unwrap();
    solver.solve();
    assert_optimal(&case, None, &read(&mut solver, 6, 5));
}

#[test]
fn the_entries_and_any_block_of_rows_agree_with_the_plan() {
    let (case, options) = (Case::random(2, 9, 7, 1.0), Options::default());
    let plan = run(&exact(&case), &options).plan;
    let mut block = dirty_block(&exact(&case), &options);
    let mut solver = exact(&case).init(&options, &mut block).unwrap();
    solver.solve();
    let (mut rows, mut columns, mut values, mut some) = ([0; 15], [0; 15], [0.0; 15], [1.0; 14]);
    let count = solver.plan_entries(0.03, &mut rows, &mut columns, &mut values).unwrap();
    let found = (0..count).map(|k| (rows[k] * 7 + columns[k], values[k]));
    assert!(found.eq(plan.iter().copied().enumerate().filter(|entry| entry.1 > 0.03)));
    assert_eq!(solver.plan_entries(0.0, &mut [], &mut [], &mut []), Ok(15));
    solver.plan(4, DenseMut::row_major(&mut some, 2, 7).unwrap()).unwrap();
    assert_eq!(some, plan[28..42]);
    assert!(solver.plan(8, DenseMut::row_major(&mut some, 2, 7).unwrap()).is_err());
}
