//! Shards, pools and batches agree with one solver, and end together.

use crate::cases::Case;
use crate::check::{Answer, block, read, run, verify};
use crate::common::{allocations, bits, distance, random::Random, shards::together, shares};
use crate::hard::wild;
use crate::models::MODELS;
use dualstep::{
    BatchOutputs, Dense, ErrorKind, Options, Pool, Solver, Status, Transport, TransportBatch,
    TransportSolver,
};
use std::ops::Range;

fn slice(case: &Case, rows: Range<usize>) -> Transport<'_> {
    let n = case.b.len();
    let cost = Dense::row_major(&case.cost[rows.start * n..rows.end * n], rows.len(), n).unwrap();
    Transport::new(&case.a[rows], &case.b, cost, case.reg)
}

/// Starts a shard for the rows between each two `cuts`. Its block is never freed.
fn start<'a>(case: &'a Case, cuts: &[usize], options: &Options) -> Vec<TransportSolver<'a>> {
    let shard = |(index, ends): (usize, &[usize])| {
        let (problem, options) =
            (slice(case, ends[0]..ends[1]), options.with_shard(index, cuts.len() - 1));
        problem.init(&options, block(&problem, &options).leak()).unwrap()
    };
    cuts.windows(2).enumerate().map(shard).collect()
}

/// Joins the shards' rows. All else must be the same on each.
fn gather(shards: &mut [TransportSolver<'_>], cuts: &[usize], n: usize) -> Answer {
    let parts = shards
        .iter_mut()
        .zip(cuts.windows(2))
        .map(|(shard, ends)| read(shard, ends[1] - ends[0], n));
    let join = |mut all: Answer, part: Answer| {
        assert_eq!(
            (all.progress.status, all.progress.steps, bits(&all.g)),
            (part.progress.status, part.progress.steps, bits(&part.g))
        );
        all.plan.extend(part.plan);
        all.f.extend(part.f);
        all
    };
    parts.reduce(join).unwrap()
}

#[test]
fn uneven_and_empty_shards_solve_wild_problems() {
    for seed in 0..200 {
        let ((case, tolerance), mut random) = (wild(seed), Random(seed));
        let m = case.a.len();
        let mut cuts: Vec<usize> =
            (0..random.below(4)).map(|_| random.below(m + 1)).chain([0, m]).collect();
        cuts.sort_unstable();
        let mut shards = start(&case, &cuts, &Options::default().with_tolerance(tolerance));
        assert_eq!(
            allocations::forbid(|| together(&mut shards, Solver::solve)),
            Ok(Status::Converged),
            "seed {seed}"
        );
        verify(&case, &gather(&mut shards, &cuts, case.b.len()), tolerance);
    }
}

#[test]
fn shards_take_about_the_steps_of_one_solver_and_follow_new_data() {
    let (case, options, cuts) =
        (Case::clouds(1, 300, 700, 2, 3e-4), Options::default(), [0, 100, 100, 130, 300]);
    let (single, mut next, mut holed) =
        (run(&case.problem(), &options), case.clone(), case.clone());
    next.a = shares(case.a.iter().enumerate().map(|(i, a)| a * (1.0 + 0.01 * (i % 3) as f64)));
    holed.a = shares(case.a.iter().enumerate().map(|(i, a)| a * f64::from(i != 110)));
    let other = Case::clouds(2, 300, 700, 2, 1e-3);
    let mut shards = start(&case, &cuts, &options);
    for (frame, case) in [&case, &next, &holed, &other].into_iter().enumerate() {
        for (shard, ends) in shards.iter_mut().zip(cuts.windows(2)) {
            let problem = slice(case, ends[0]..ends[1]);
            match frame {
                0 => {}
                3 => shard.update(&problem).unwrap(),
                _ => shard.set_weights(problem.source, problem.target).unwrap(),
            }
        }
        assert_eq!(together(&mut shards, Solver::solve), Ok(Status::Converged));
        let answer = gather(&mut shards, &cuts, 700);
        verify(case, &answer, 1e-6);
        assert!(frame != 0 || distance(&answer.plan, &single.plan) < 1e-4);
        assert!(
            frame == 3
                || answer.progress.steps < single.progress.steps * if frame == 0 { 2 } else { 1 }
        );
    }
}

#[test]
fn a_pool_gives_the_bits_of_any_other_host_and_can_certify_on_the_way() {
    let (case, options, cuts) =
        (Case::clouds(3, 90, 120, 2, 1e-3), Options::default(), [0, 20, 70, 90]);
    let mut by_hand = start(&case, &cuts, &options);
    together(&mut by_hand, Solver::solve).unwrap();
    for threads in [1, 2, 5] {
        let (pool, mut shards) = (Pool::new(threads).unwrap(), start(&case, &cuts, &options));
        for steps in (3..).step_by(3) {
            if pool.advance(&mut shards, 3) != Ok(Status::Running) {
                break;
            }
            assert_eq!(
                (pool.certify(&mut shards), shards[1].progress().steps),
                (Ok(Status::Running), steps)
            );
            verify(&case, &gather(&mut shards, &cuts, 120), 1e-6);
        }
        assert_eq!(
            bits(&gather(&mut shards, &cuts, 120).plan),
            bits(&gather(&mut by_hand, &cuts, 120).plan)
        );
    }
}

#[test]
fn a_fault_on_one_shard_ends_them_all() {
    let (good, options, cuts) = (Case::random(4, 6, 5, 0.1), Options::default(), [0, 2, 6]);
    let invalid = good.with_cost(|i, j, cost| if (i, j) == (3, 1) { f64::NAN } else { cost });
    let (other_target, heavy) = (
        Case { b: Case::random(5, 6, 5, 0.1).b, ..good.clone() },
        Case { a: vec![1.0; 6], ..good.clone() },
    );
    for (second, tolerance, fields) in [
        (&invalid, 1e-6, ["shard", "cost"]),
        (&other_target, 1e-6, ["shared data"; 2]),
        (&good, 1e-7, ["options"; 2]),
        (&heavy, 1e-6, ["target"; 2]),
    ] {
        let mut shards = start(&good, &cuts, &options);
        shards[1] = start(second, &cuts, &options.with_tolerance(tolerance)).remove(1);
        assert_eq!(
            together(&mut shards, Solver::solve)
                .unwrap_err()
                .iter()
                .map(|error| error.field)
                .collect::<Vec<_>>(),
            fields
        );
        for (shard, ends) in shards.iter_mut().zip(cuts.windows(2)) {
            assert_eq!((shard.step(), shard.certify()), (Status::Stalled, Status::Stalled));
            assert!(
                shard.summary().cost.is_nan()
                    && shard.plan_entries(0.0, &mut [], &mut [], &mut []).is_err()
            );
            shard.set_limits(1e-6, 1000).unwrap();
            shard.update(&slice(&good, ends[0]..ends[1])).unwrap();
        }
        assert_eq!(together(&mut shards, Solver::solve), Ok(Status::Converged));
    }
    assert_eq!(
        good.problem().with_mass(0.5).workspace_size(&options.with_shard(0, 2)).unwrap_err().kind,
        ErrorKind::Unsupported
    );
    assert_eq!(
        good.problem().workspace_size(&options.with_shard(2, 2)).unwrap_err().field,
        "shard"
    );
}

#[test]
fn new_weights_do_not_join_shards_that_hold_unlike_problems() {
    let (old, cuts) = (Case::random(4, 6, 5, 0.1), [0, 2, 6]);
    let new = Case { reg: 0.2, ..old.clone() };
    let invalid = new.with_cost(|i, j, cost| if (i, j) == (3, 1) { f64::NAN } else { cost });
    for (second, fields) in [(&invalid, ["shard", "solver"]), (&old, ["shared data"; 2])] {
        let mut shards = start(&old, &cuts, &Options::default());
        assert_eq!(together(&mut shards, Solver::solve), Ok(Status::Converged));
        shards[0].update(&slice(&new, 0..2)).unwrap();
        shards[1].update(&slice(second, 2..6)).unwrap();
        together(&mut shards, Solver::solve).unwrap_err();
        shards[0].set_weights(&old.a[..2], &old.b).unwrap();
        shards[1].set_weights(&old.a[2..], &old.b).unwrap();
        let errors = together(&mut shards, Solver::solve).unwrap_err();
        assert_eq!([errors[0].field, errors[1].field], fields);
    }
}

#[test]
fn shards_agree_on_infeasibility() {
    for seed in 0..100 {
        let mut random = Random(seed);
        let case = Case::random(seed, 5, 4, 0.05)
            .with_cost(|_, _, cost| if random.uniform() < 0.4 { f64::INFINITY } else { cost });
        let mut shards = start(&case, &[0, 1, 3, 5], &Options::default());
        assert_eq!(
            together(&mut shards, Solver::solve),
            Ok(run(&case.problem(), &Options::default()).progress.status)
        );
    }
}

#[test]
fn independent_solvers_run_at_once() {
    let cases: Vec<Case> = (0..4).map(|seed| Case::clouds(seed, 100, 120, 2, 1e-4)).collect();
    let plan = |case: &Case| bits(&run(&case.problem(), &Options::default()).plan);
    let at_once: Vec<_> = std::thread::scope(|scope| {
        let threads: Vec<_> = cases.iter().map(|case| scope.spawn(|| plan(case))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    });
    assert_eq!(at_once, cases.iter().map(plan).collect::<Vec<_>>());
}

#[test]
fn a_batch_gives_each_problem_its_own_answer_and_status() {
    let (count, m, n, options, pool) = (7, 4, 6, Options::default(), Pool::new(3).unwrap());
    let mut cases: Vec<Case> = (0..count as u64)
        .map(|seed| Case { b: Case::random(0, m, n, 1.0).b, ..Case::random(seed, m, n, 0.05) })
        .collect();
    cases[2].cost[..n].fill(f64::INFINITY);
    let (mut a, cost): (Vec<f64>, Vec<f64>) = (
        cases.iter().flat_map(|case| case.a.clone()).collect(),
        cases.iter().flat_map(|case| case.cost.clone()).collect(),
    );
    let cost = Dense::row_major(&cost, count * m, n).unwrap();
    for (model, threads) in MODELS.into_iter().flat_map(|model| [(model, 1), (model, 3)]) {
        let batch =
            TransportBatch::new(model.of(Transport::new(&a, &cases[0].b, cost, 0.05)), count, m, n);
        let mut block = vec![0xFF; batch.workspace_size(&options, threads).unwrap()];
        let (mut statuses, mut plans, mut costs) =
            (vec![Status::Running; count], vec![0.0; count * m * n], vec![0.0; count]);
        let mut outputs = BatchOutputs::new(&mut statuses);
        (outputs.plans, outputs.costs) = (&mut plans, &mut costs);
        match threads {
            1 => allocations::forbid(|| batch.solve(&options, &mut block, outputs)).unwrap(),
            _ => batch.solve_on(&pool, &options, &mut block, outputs).unwrap(),
        }
        for (k, case) in cases.iter().enumerate() {
            let alone = run(&model.of(case.problem()), &options);
            assert_eq!(
                (statuses[k], costs[k], bits(&plans[k * m * n..][..m * n])),
                (alone.progress.status, alone.summary.cost, bits(&alone.plan))
            );
        }
    }
    a[5 * m + 1] = -1.0;
    let (batch, mut statuses) = (
        TransportBatch::new(Transport::new(&a, &cases[0].b, cost, 0.05), count, m, n),
        vec![Status::Running; count],
    );
    let error =
        batch.solve(&options, &mut [0; 1 << 16], BatchOutputs::new(&mut statuses)).unwrap_err();
    assert_eq!(
        (error.field, error.index, error.column, statuses[0]),
        ("source", Some(5), Some(1), Status::Running)
    );
}
