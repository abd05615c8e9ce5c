//! Stepping, new data and batches.

use crate::cases::{Answer, FORBIDDEN, KINDS, Table, block, solve};
use crate::common::{allocations, random::Random};
use dualstep::{
    Assignment, AssignmentBatch, AssignmentOutputs, ErrorKind, Options, Solver, Status,
};

#[test]
fn reading_between_steps_changes_nothing_and_the_bound_holds() {
    for (rows, columns) in [(450, 450), (400, 450)] {
        let table = Table::draw("clouds apart", rows, columns, &mut Random(1));
        let (problem, expected) = (table.problem(), solve(&table.problem()));
        let mut solver =
            problem.init(&Options::default().with_max_steps(0), block(&problem)).unwrap();
        let mut steps = 0;
        while solver.solve() == Status::StepLimit {
            solver.certify();
            assert!(solver.progress().bound <= expected.cost * (1.0 + 1e-12));
            assert_eq!(solver.pairs().count(), solver.summary().pairs);
            steps += 1;
            solver.set_limits(1e-6, steps).unwrap();
        }
        assert!(steps > 5);
        assert_eq!(Answer::of(&mut solver, &problem), expected);
    }
}

#[test]
fn a_live_solver_takes_new_costs() {
    for (rows, columns) in [(9, 9), (20, 33), (440, 440), (440, 410)] {
        let mut random = Random(2);
        let tables = KINDS.map(|kind| Table::draw(kind, rows, columns, &mut random));
        let (first, other) =
            (tables[0].problem(), Table::draw("uniform", rows, columns + 1, &mut random));
        let mut solver = first.init(&Options::default(), block(&first)).unwrap();
        for (table, kind) in tables.iter().zip(KINDS) {
            allocations::forbid(|| solver.update(&table.problem())).unwrap();
            assert_eq!(solver.update(&other.problem()).unwrap_err().kind, ErrorKind::Shape);
            table.verify(&Answer::of(&mut solver, &table.problem()), kind);
        }
    }
}

type Room = (Vec<Status>, Vec<f64>, Vec<usize>, Vec<usize>);

fn room(tables: &[Table]) -> Room {
    let pairs = tables.iter().map(|table| table.rows.min(table.columns)).sum();
    (vec![Status::Running; tables.len()], vec![0.0; tables.len()], vec![7; pairs], vec![7; pairs])
}

fn outputs(room: &mut Room) -> AssignmentOutputs<'_> {
    AssignmentOutputs::new(&mut room.0, &mut room.1, &mut room.2, &mut room.3)
}

fn tables() -> Vec<Table> {
    let mut random = Random(3);
    let mut draw = |kind| Table::draw(kind, random.below(40), random.below(40), &mut random);
    KINDS.map(&mut draw).into_iter().chain([Table::from_fn(2, 3, |_, _| FORBIDDEN)]).collect()
}

#[test]
fn a_batch_gives_the_answers_of_its_problems() {
    let (tables, options) = (tables(), Options::default());
    let problems: Vec<Assignment<'_>> = tables.iter().map(Table::problem).collect();
    let (batch, mut found, mut first) = (AssignmentBatch::new(&problems), room(&tables), 0);
    let mut block = vec![0xF7; batch.workspace_size(&options, 3).unwrap()];
    allocations::forbid(|| batch.solve(&options, &mut block, outputs(&mut found))).unwrap();
    for (index, problem) in problems.iter().enumerate() {
        let (mut alone, places) = (solve(problem), problem.cost.rows().min(problem.cost.columns()));
        alone.pairs.resize(places, (usize::MAX, usize::MAX));
        assert_eq!((found.0[index], found.1[index]), (alone.status, alone.cost));
        assert!((first..first + places).map(|at| (found.2[at], found.3[at])).eq(alone.pairs));
        first += places;
    }
    #[cfg(feature = "std")]
    {
        let (pool, mut shared) = (dualstep::Pool::new(3).unwrap(), room(&tables));
        batch.solve_on(&pool, &options, &mut block, outputs(&mut shared)).unwrap();
        assert_eq!(shared, found);
    }
}

#[test]
fn a_refused_batch_names_the_problem_and_writes_nothing() {
    let (mut tables, options) = (tables(), Options::default());
    tables.last_mut().unwrap().costs[4] = f64::NAN;
    let problems: Vec<Assignment<'_>> = tables.iter().map(Table::problem).collect();
    let (batch, mut found) = (AssignmentBatch::new(&problems), room(&tables));
    let mut block = vec![0; batch.workspace_size(&options, 1).unwrap()];
    let error = batch.solve(&options, &mut block, outputs(&mut found)).unwrap_err();
    assert_eq!((error.field, error.index, error.column), ("cost", Some(KINDS.len()), Some(4)));
    assert_eq!(found, room(&tables));
}
