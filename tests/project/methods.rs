//! Each method by name: its solution, its theorem and the golden values.

use crate::cases::{
    Answer, DIVERGENCES, Table, assert_near, drive, solve, solve_with, start, tight,
};
use crate::common::{assert_relative, dot, norm, random::Random};
use crate::planted::{CONIC, LINEAR, PLAIN, Planted, SIMPLEX, Shape};
use dualstep::Method::{self, *};
use dualstep::{Divergence, Options, Project, Solver, Sparse};

pub const ALL: [Method; 11] =
    [Auto, AdaptiveFgm, Fpdgm, Stm, Pdastm, DualFgm, Newton, Lbfgs, Reg, Cgm, Pdugdsdr];

#[test]
fn every_method_finds_the_planted_solution() {
    let boxed = Shape { bounded: true, ..SIMPLEX };
    for (shape, count) in [(PLAIN, 11), (SIMPLEX, 11), (boxed, 11), (LINEAR, 8), (CONIC, 7)] {
        for (seed, divergence) in (0..2).flat_map(|seed| DIVERGENCES.map(|each| (seed, each))) {
            let planted = Planted::new(seed, 30, divergence, shape);
            let optimum = planted.distance(&planted.x);
            for &method in &ALL[..count] {
                println!("{method}, {divergence:?}, {shape:?}, seed {seed}");
                let options = Options::default().with_method(method);
                let Answer { progress, x, .. } = solve(&planted.problem(), &options).converged();
                assert_near(&x, &planted.x, 1e-3);
                assert_relative(progress.objective, planted.distance(&x), 1e-11);
                assert_relative(progress.objective, optimum, 3e-6);
                assert!(progress.bound <= optimum * (1.0 + 1e-12));
            }
        }
    }
}

#[test]
fn the_multipliers_come_in_the_documented_order() {
    let options = Options::default().with_tolerance(1e-8);
    for (shape, method) in [(SIMPLEX, Auto), (SIMPLEX, Cgm), (CONIC, Auto)] {
        let planted = Planted::new(1, 80, Divergence::Kl, shape);
        let answer = solve(&planted.problem(), &options.with_method(method)).converged();
        assert_near(&answer.multipliers, &[&planted.multipliers[..], &[-0.3]].concat(), 1e-5);
    }
}

#[test]
fn every_first_order_method_takes_products() {
    let planted = Planted::new(0, 30, Divergence::Euclidean, PLAIN);
    let problem = planted.with_matrices(planted.blocks.each_ref().map(Table::hidden));
    for method in ALL.into_iter().filter(|&method| method != Newton) {
        let options = Options::default().with_lipschitz(dot(&planted.a.values, &planted.a.values));
        let answer = solve_with(&problem, &options.with_method(method), Some(&planted.a));
        assert_near(&answer.converged().x, &planted.x, 1e-3);
    }
}

/// With the library's own Lipschitz constant, which must be no worse than the textbook's.
#[test]
fn the_accelerated_methods_keep_their_bounds_at_every_step() {
    for (seed, divergence) in (0..4).flat_map(|seed| DIVERGENCES.map(|each| (seed, each))) {
        let kl = divergence == Divergence::Kl;
        let planted = Planted::new(seed, 30, divergence, if kl { SIMPLEX } else { PLAIN });
        let (a, problem) = (&planted.a, planted.problem());
        let sizes = Table { values: a.values.iter().map(|value| value.abs()).collect(), ..*a };
        let widest = |a: &Table, of: &dyn Fn(&[f64]) -> f64| a.rows().map(of).fold(0.0, f64::max);
        let lipschitz = match problem.total {
            Some(total) => total * widest(&a.transposed(), &|column| dot(column, column)),
            None => [&sizes, &sizes.transposed()]
                .map(|a| widest(a, &|l| l.iter().sum()))
                .iter()
                .product(),
        };
        let radius = norm(&planted.multipliers);
        for (method, factor) in [(Fpdgm, 8.0), (Stm, 16.0), (Pdastm, 16.0), (DualFgm, 8.0)] {
            let (options, mut block) = (tight().with_method(method), Vec::new());
            let mut solver = start(&problem, &options.with_tolerance(0.0), &mut block);
            for k in 1..=200 {
                solver.step();
                drive(&mut solver, None, Solver::certify);
                let Answer { progress, x, .. } = Answer::of(&problem, &mut solver);
                let steps =
                    f64::from(if method == Fpdgm { k * (k + 1) } else { (k + 1) * (k + 1) });
                let bound = factor * lipschitz * radius * radius / steps;
                let misses: Vec<_> =
                    a.rows().zip(&planted.b).map(|(a, b)| dot(a, &x) - b).collect();
                assert!(progress.gap.abs() <= bound, "{method}, seed {seed}, step {k}");
                assert!(radius * norm(&misses) <= bound, "{method}, seed {seed}, step {k}");
            }
        }
    }
}

/// Transport with γ = ½ is γ times the projection of exp(−C/γ) on the simplex, and a constant.
#[test]
fn ten_steps_on_the_simplex_give_the_golden_values() {
    let prior = [0., 1., 2., 3., 1., 0., 1., 2., 4., 1., 0., 1.].map(|c: f64| (-2.0 * c).exp());
    let rows = [0, 1, 2, 3, 4, 5, 6]
        .map(|i| std::array::from_fn::<_, 12, _>(|k| f64::from(k / 4 == i || 3 + k % 4 == i)));
    let (a, b) = (Table::of(&rows), [0.5, 0.3, 0.2, 0.1, 0.2, 0.3, 0.4]);
    let problem = Project::new(&prior).with_equalities(a.dense(), &b).with_total(1.0);
    let as_transport = |value: f64| 0.5 * (value + 1.0 - prior.iter().sum::<f64>());
    for (options, golden) in [
        (tight().with_method(Fpdgm), [0.014101358468, -0.590290696884]),
        (tight().with_method(Pdastm).with_lipschitz(0.5), [0.210249979671, 0.076101479029]),
    ] {
        let progress = solve(&problem, &options.with_max_steps(10)).progress;
        assert_near(&[progress.bound, progress.objective].map(as_transport), &golden, 1e-10);
    }
    let optimum = solve(&problem, &tight()).converged().progress.objective;
    assert_relative(as_transport(optimum), 0.210254697589, 1e-7);
}

#[test]
fn reg_is_not_called_stalled_while_it_oscillates() {
    let (mut random, zones) = (Random(0), 100);
    let prior: Vec<_> = (0..zones * zones).map(|_| (-20.0 * random.uniform()).exp()).collect();
    let shares: Vec<_> = (0..zones).map(|_| 0.5 + random.uniform()).collect();
    let total = shares.iter().sum::<f64>();
    let margins: Vec<_> = shares.iter().chain(shares.iter().rev()).map(|s| s / total).collect();
    let offsets: Vec<_> = (0..=prior.len()).map(|k| 2 * k).collect();
    let indices: Vec<_> = (0..prior.len()).flat_map(|k| [k / zones, zones + k % zones]).collect();
    let a = Sparse::csc(&offsets, &indices, 2 * zones, prior.len()).unwrap();
    let problem = Project::new(&prior).with_equalities(a, &margins).with_total(1.0);
    solve(&problem, &Options::default().with_method(Reg).with_tolerance(1e-3)).converged();
}
