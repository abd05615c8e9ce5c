//! Shards that each have some of the columns agree with one solver, and end together.

use crate::cases::{Answer, DIVERGENCES, Table, assert_meets, assert_near, solve, tight};
use crate::common::{allocations::forbid, bits, keep, random::Random, shards::together};
use crate::infeasible::assert_proved;
use crate::methods::ALL;
use crate::planted::{CONIC, LINEAR, PLAIN, Planted, SIMPLEX};
use dualstep::{
    Divergence, ErrorKind, Matrix, Method, Options, Pool, Project, ProjectSolver, Solver, Status,
};
use std::ops::Range;

/// Some columns of a problem whose matrices `a` stacks: dense, CSC or CSR as `form` counts on.
fn slice<'a>(whole: &Project<'a>, a: &Table, some: Range<usize>, form: usize) -> Project<'a> {
    let (mut part, mut rows) = (*whole, a.rows());
    for matrix in [&mut part.a_eq, &mut part.a_ub, &mut part.a_cone].into_iter().flatten() {
        let (count, columns) = (matrix.rows(), some.len());
        let values = rows.by_ref().take(count).flat_map(|row| row[some.clone()].to_vec());
        let table = keep(Table { columns, values: values.collect() });
        *matrix = match (form % 3, count * columns) {
            (0, _) | (1, 0) => {
                dualstep::Dense::row_major(&table.values, count, columns).unwrap().into()
            }
            (_, 0) => dualstep::Sparse::csr(keep(vec![0_u32; count + 1]), &[], count, columns)
                .unwrap()
                .into(),
            (form, _) => Matrix::from(keep(table.compress::<u32>(form == 2)).sparse()),
        };
    }
    let cut = |values: &'a [f64]| &values[some.clone()];
    (part.prior, part.lower, part.upper) =
        (cut(whole.prior), whole.lower.map(cut), whole.upper.map(cut));
    part
}

/// The columns between each two `cuts`.
pub fn slices<'a>(whole: &Project<'a>, a: &Table, cuts: &[usize]) -> Vec<Project<'a>> {
    cuts.windows(2).enumerate().map(|(k, ends)| slice(whole, a, ends[0]..ends[1], k)).collect()
}

/// Each block holds other garbage, and is never freed.
fn start<'a>(parts: &[Project<'a>], options: &Options) -> Vec<ProjectSolver<'a>> {
    let shard = |(index, part): (usize, &Project<'a>)| {
        let options = options.with_shard(index, parts.len());
        let block = vec![!(63 * index as u8); part.workspace_size(&options).unwrap()].leak();
        forbid(|| part.init(&options, block).unwrap())
    };
    parts.iter().enumerate().map(shard).collect()
}

/// Joins the shards' x. All else must be the same on each.
fn gather(parts: &[Project<'_>], shards: &mut [ProjectSolver<'_>]) -> Answer {
    let join = |mut all: Answer, mut part: Answer| {
        let x = [std::mem::take(&mut all.x), std::mem::take(&mut part.x)].concat();
        assert_eq!(format!("{all:?}"), format!("{part:?}"));
        Answer { x, ..all }
    };
    parts.iter().zip(shards).map(|(part, shard)| Answer::of(part, shard)).reduce(join).unwrap()
}

fn finish(parts: &[Project<'_>], shards: &mut [ProjectSolver<'_>]) -> Answer {
    forbid(|| together(shards, Solver::solve).and_then(|_| together(shards, Solver::certify)))
        .unwrap();
    gather(parts, shards)
}

pub fn solve_parts(parts: &[Project<'_>], options: &Options) -> Answer {
    finish(parts, &mut start(parts, options))
}

fn random_cuts(random: &mut Random, columns: usize) -> Vec<usize> {
    let twice = random.below(columns + 1);
    let mut cuts = vec![0, twice, twice, random.below(columns + 1), columns];
    cuts.sort_unstable();
    cuts
}

#[test]
fn every_method_finds_the_planted_solution_on_uneven_and_empty_shards() {
    let mut random = Random(1);
    for (shape, count) in [(PLAIN, 11), (SIMPLEX, 11), (LINEAR, 8), (CONIC, 6)] {
        for (seed, divergence) in (0..2).flat_map(|seed| DIVERGENCES.map(|each| (seed, each))) {
            let planted = Planted::new(seed, 30, divergence, shape);
            let optimum = planted.distance(&planted.x);
            for &method in &ALL[..count] {
                let cuts = random_cuts(&mut random, 30);
                println!("{method}, {divergence:?}, {shape:?}, seed {seed}, {cuts:?}");
                let parts = slices(&planted.problem(), &planted.a, &cuts);
                let options = Options::default().with_method(method);
                let Answer { progress, x, .. } = solve_parts(&parts, &options).converged();
                assert_near(&x, &planted.x, 1e-3);
                assert_near(&[progress.objective], &[planted.distance(&x)], 1e-11);
                assert_near(&[progress.objective], &[optimum], 3e-6);
            }
        }
    }
}

#[test]
fn a_lone_shard_has_the_bits_of_a_solver() {
    for (seed, method) in (0..2).flat_map(|seed| ALL.map(|method| (seed, method))) {
        let planted = Planted::new(seed, 30, Divergence::Kl, PLAIN);
        let options = Options::default().with_method(method).with_max_steps(40);
        assert_eq!(
            solve_parts(&[planted.problem()], &options),
            solve(&planted.problem(), &options)
        );
    }
}

/// Only the last shard has weights, a negative entry, or bounds, and row 0 may be pinned.
#[test]
fn shards_with_different_kinds_of_data_agree_with_one_solver() {
    for (seed, divergence) in (0..24).flat_map(|seed| DIVERGENCES.map(|each| (seed, each))) {
        let mut random = Random(seed);
        let mut a = Table::routes(&mut random, 8, 60, 3);
        a.values[2 * 60 - 1] = [1.0, 2.5, -1.0][seed as usize % 3];
        let (prior, mut x, mut lower) = (random.uniforms(60), random.uniforms(60), [0.0; 60]);
        (0..60).filter(|&j| a.values[j] > 0.0).for_each(|j| x[j] = 0.0);
        lower[59] = if seed % 2 == 0 { x[59] } else { -1.0 };
        let b = a.times(&x);
        let whole = Project::new(&prior).with_divergence(divergence).with_equalities(a.dense(), &b);
        let mut parts = slices(&whole.with_lower(&lower), &a, &[0, 25, 50, 60]);
        (parts[0].lower, parts[1].lower) = (None, None);
        let (one, all) =
            (solve(&whole.with_lower(&lower), &tight()), solve_parts(&parts, &tight()));
        assert_eq!(all.multipliers[0] == 1e100, one.multipliers[0] == 1e100);
        assert_near(&all.converged().x, &one.converged().x, 1e-6);
    }
}

#[test]
fn shards_prove_infeasibility_together() {
    let cell = |at: usize| f64::from(at % 48 / 8 == at / 48 || 6 + at % 8 == at / 48);
    let a = Table { columns: 48, values: (0..14 * 48).map(cell).collect() };
    for (seed, divergence) in (0..12).flat_map(|seed| DIVERGENCES.map(|each| (seed, each))) {
        let mut random = Random(seed);
        let (prior, mut b) = (random.uniforms(48), a.times(&random.uniforms(48)));
        b[..6].iter_mut().for_each(|b| *b *= 1.0 + 0.01 * random.uniform());
        let mut whole =
            Project::new(&prior).with_divergence(divergence).with_equalities(a.dense(), &b);
        whole.upper = (seed % 2 == 0).then_some(&[1.0; 48]);
        whole.total = (seed % 3 == 0).then(|| b[6..].iter().sum());
        let parts = slices(&whole, &a, &random_cuts(&mut random, 48));
        assert_proved(&whole, &a, &solve_parts(&parts, &Options::default()));
    }
}

#[test]
fn live_shards_follow_new_data_from_their_multipliers() {
    let (mut random, cuts) = (Random(2), [0, 100, 100, 700, 2000]);
    let (a, options) =
        (Table::routes(&mut random, 60, 2000, 6), Options::default().with_method(Method::Lbfgs));
    let (prior, other, b) =
        (random.uniforms(2000), random.uniforms(2000), a.times(&random.uniforms(2000)));
    let near: Vec<f64> = b.iter().map(|b| b * (1.0 + 1e-4 * random.uniform())).collect();
    let whole = Project::new(&prior).with_equalities(a.dense(), &b);
    let parts = slices(&whole, &a, &cuts);
    let mut shards = start(&parts, &options);
    let cold = finish(&parts, &mut shards).converged().progress.steps;
    assert!(cold.abs_diff(solve(&whole, &options).progress.steps) <= 1);

    shards.iter_mut().for_each(|shard| shard.set_targets(&near).unwrap());
    let answer = finish(&parts, &mut shards).converged();
    assert_meets(&a, &near, &answer.x, 1e-6);
    assert!(answer.progress.steps < cold);

    // New data drops an open request, and a new shard may join the old.
    let next = Project::new(&other).with_equalities(a.dense(), &b);
    let parts = slices(&next, &a, &cuts);
    for (shard, part) in shards.iter_mut().zip(&parts) {
        shard.set_targets(&b).unwrap();
        assert_eq!(shard.step(), Status::Request);
        shard.update(part).unwrap();
    }
    shards[2] = start(&parts, &options).remove(2);
    assert_near(&finish(&parts, &mut shards).converged().x, &solve(&next, &tight()).x, 1e-4);
}

#[test]
fn a_pool_gives_the_same_bits_whatever_is_read_on_the_way() {
    let planted = Planted::new(1, 90, Divergence::Kl, LINEAR);
    let parts = slices(&planted.problem(), &planted.a, &[0, 20, 70, 90]);
    for (threads, method) in [(1, Method::Lbfgs), (2, Method::Auto), (5, Method::Pdastm)] {
        let options = Options::default().with_method(method).with_max_steps(50);
        let (pool, mut shards) = (Pool::new(threads).unwrap(), start(&parts, &options));
        while pool.advance(&mut shards, 2) == Ok(Status::Running) {
            pool.certify(&mut shards).unwrap();
            let Answer { progress, x, .. } = gather(&parts, &mut shards);
            assert_near(&[progress.objective], &[planted.distance(&x)], 1e-11);
            shards[0].x(&mut [0.0; 20]).unwrap();
        }
        assert_eq!(bits(&gather(&parts, &mut shards).x), bits(&solve_parts(&parts, &options).x));
    }
}

#[test]
fn a_fault_on_one_shard_ends_them_all() {
    let (planted, options) = (Planted::new(0, 10, Divergence::Kl, PLAIN), Options::default());
    let good = slices(&planted.problem(), &planted.a, &[0, 7, 10]);
    let assert_refused = |shards: &mut [ProjectSolver<'_>], fields: [&str; 2]| {
        let errors = together(shards, Solver::solve).unwrap_err();
        assert_eq!([errors[0].field, errors[1].field], fields);
        assert!(shards[0].x(&mut [0.0; 7]).is_err());
        for shard in shards {
            shard.set_limits(1e-6, 1000).unwrap();
            assert_eq!((shard.step(), shard.certify()), (Status::Stalled, Status::Stalled));
        }
    };
    let [mut negative, mut other_targets] = [good[1]; 2];
    (negative.prior, other_targets.b_eq) = (&[1.0, -1.0, 1.0], &[1.0; 4]);
    for (second, tolerance, fields) in [
        (negative, 1e-6, ["shard", "prior"]),
        (other_targets, 1e-6, ["shared data"; 2]),
        (good[1].with_divergence(Divergence::Euclidean), 1e-6, ["shared data"; 2]),
        (good[1].with_warm(&[0.1; 4]), 1e-6, ["shared data"; 2]),
        (good[1], 1e-7, ["options"; 2]),
    ] {
        let mut shards = start(&good, &options);
        shards[1] = start(&[good[0], second], &options.with_tolerance(tolerance)).remove(1);
        assert_refused(&mut shards, fields);
    }

    let mut shards = start(&good, &options);
    for (bad, field) in [(negative, "prior"), (good[0], "prior")] {
        shards[0].update(&good[0].with_warm(&[0.1; 4])).unwrap();
        shards[1].update(&bad).unwrap();
        assert_refused(&mut shards, ["shard", field]);
        shards.iter_mut().for_each(|shard| shard.set_targets(&planted.b).unwrap());
        assert_refused(&mut shards, ["shard", "solver"]);
        shards.iter_mut().zip(&good).for_each(|(shard, part)| shard.update(part).unwrap());
        assert_near(&finish(&good, &mut shards).converged().x, &planted.x, 1e-3);
    }
    shards[0].set_targets(&[f64::NAN; 4]).unwrap();
    shards[1].set_targets(&planted.b).unwrap();
    assert_refused(&mut shards, ["targets", "shard"]);
    shards.iter_mut().for_each(|shard| shard.set_targets(&planted.b).unwrap());
    finish(&good, &mut shards).converged();
}

#[test]
fn products_and_nothing_at_all_cannot_be_shared() {
    let (a, options) = (Table::of(&[[1.0, 1.0]]), Options::default());
    let hidden = Project::new(&[1.0; 2]).with_equalities(a.hidden(), &[3.0]);
    let error = hidden.workspace_size(&options.with_shard(0, 2)).unwrap_err();
    assert_eq!((error.kind, error.field), (ErrorKind::Unsupported, "shard"));
    let mut shards = start(&[Project::new(&[]); 2], &options);
    assert_eq!(together(&mut shards, Solver::solve).unwrap_err()[0].field, "prior");
}
