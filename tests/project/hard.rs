//! Feasible inputs that break solvers: bad scales, redundancy, zeros, and optima on the boundary.

use crate::cases::{
    Answer, DIVERGENCES, Table, assert_meets, assert_near, solve, solve_with, start, tight,
};
use crate::common::random::Random;
use crate::common::{dot, norm};
use crate::planted::{LINEAR, PLAIN, Planted};
use crate::shards::{slices, solve_parts};
use dualstep::{Divergence, Method, Options, Project, Solver, Status};

const SCALED: [Method; 3] = [Method::Auto, Method::Newton, Method::Lbfgs];

#[test]
fn without_constraints_the_prior_is_only_clipped() {
    let problem = Project::new(&[0.0, 1.0, 5.0]);
    for method in crate::methods::ALL {
        let x = |problem| solve(&problem, &tight().with_method(method)).converged().x;
        assert_eq!(x(problem), [0.0, 1.0, 5.0], "{method}");
        assert_eq!(x(problem.with_upper(&[2.0; 3])), [0.0, 1.0, 2.0], "{method}");
        assert_near(&x(problem.with_total(12.0)), &[0.0, 2.0, 10.0], 1e-8);
    }
}

#[test]
fn a_prior_that_meets_the_constraints_is_the_answer() {
    let (a, prior) = (Table::of(&[[1., 1., 0.], [0., 1., -1.]]), [0.1, 0.2, 0.7]);
    for (method, divergence) in
        crate::methods::ALL.into_iter().flat_map(|m| DIVERGENCES.map(|d| (m, d)))
    {
        let problem = Project::new(&prior).with_equalities(a.dense(), &[0.3, -0.5]);
        let answer = solve(&problem.with_divergence(divergence), &tight().with_method(method));
        assert_near(&answer.converged().x, &prior, 1e-12);
    }
}

#[test]
fn rows_in_any_units_give_the_same_answer() {
    for (seed, divergence) in (0..8).flat_map(|seed| DIVERGENCES.map(|each| (seed, each))) {
        let mut planted = Planted::new(seed, 50, divergence, LINEAR);
        let rows = planted.blocks.iter_mut().flat_map(|block| block.values.chunks_mut(50));
        for ((row, b), unit) in rows.zip(&mut planted.b).zip([1e9, 1.0, 1e-9].iter().cycle()) {
            row.iter_mut().chain([b]).for_each(|value| *value *= unit);
        }
        for method in SCALED {
            let x = solve(&planted.problem(), &tight().with_method(method)).converged().x;
            assert_near(&x, &planted.x, 1e-6);
        }
    }
}

#[test]
fn a_rare_group_is_met_beside_a_target_in_dollars() {
    let mut random = Random(5);
    let dollars = (0..500).map(|_| 4e4 * random.normal().exp());
    let values = dollars.chain((0..500).map(|j| f64::from(j < 2))).chain([1.0; 500]).collect();
    let (a, b, prior) = (Table { columns: 500, values }, [5e10, 0.01, 1e6], [1.0; 500]);
    for (method, divergence) in SCALED.into_iter().flat_map(|m| DIVERGENCES.map(|d| (m, d))) {
        println!("{method}, {divergence:?}");
        let problem = Project::new(&prior).with_equalities(a.dense(), &b);
        let options = Options::default().with_method(method);
        assert_meets(
            &a,
            &b,
            &solve(&problem.with_divergence(divergence), &options).converged().x,
            1e-6,
        );
    }
}

#[test]
fn the_prior_may_be_of_any_size_and_span_thirty_decades() {
    let mut random = Random(8);
    let a = Table::routes(&mut random, 12, 200, 4);
    let loads = a.times(&random.uniforms(200));
    for (size, decades) in [(1e9, 0.0), (1e-9, 0.0), (1e40, 0.0), (1e-40, 0.0), (1.0, 30.0)] {
        let prior: Vec<_> =
            (0..200).map(|_| size * 0.1_f64.powf(decades * random.uniform())).collect();
        for method in SCALED {
            println!("{method}, size {size:e}");
            let problem = Project::new(&prior).with_equalities(a.dense(), &loads);
            assert_meets(
                &a,
                &loads,
                &solve(&problem, &tight().with_method(method)).converged().x,
                1e-9,
            );
        }
    }
}

#[test]
fn redundant_and_empty_rows_change_nothing() {
    for divergence in DIVERGENCES {
        let planted = Planted::new(2, 30, divergence, PLAIN);
        let sums = (0..30).map(|j| planted.a.column_times(j, &[1.0, -2.0, 0.5, 3.0]));
        let values = planted.a.values.repeat(2).into_iter().chain(sums).chain([0.0; 30]).collect();
        let a = Table { columns: 30, values };
        let b = a.times(&planted.x);
        // Through f32 the copies disagree, by less than the default tolerance.
        let rounded: Vec<_> = b.iter().map(|&b| f64::from(b as f32)).collect();
        for method in SCALED {
            let problem = Project::new(&planted.prior).with_divergence(divergence);
            let exact =
                solve(&problem.with_equalities(a.dense(), &b), &tight().with_method(method));
            assert_near(&exact.converged().x, &planted.x, 1e-7);
            let options = Options::default().with_method(method);
            let rough = solve(&problem.with_equalities(a.dense(), &rounded), &options);
            assert_near(&rough.converged().x, &planted.x, 1e-4);
        }
    }
}

#[test]
fn a_zero_load_and_a_zero_in_the_prior_give_exact_zeros() {
    let a = Table::of(&[[1., 1., 0., 0., 0.], [0., 1., 1., 1., 1.]]);
    let problem = Project::new(&[1., 1., 0., 1., 3.]).with_equalities(a.dense(), &[0., 8.]);
    for method in crate::methods::ALL {
        let x = solve(&problem, &Options::default().with_method(method)).converged().x;
        assert_eq!(x[..3], [0.0; 3], "{method}");
        assert_near(&x[3..], &[2.0, 6.0], 1e-5);
    }
    let x = solve(&problem.with_divergence(Divergence::Euclidean), &tight()).converged().x;
    assert_near(&x, &[0.0, 0.0, 4.0 / 3.0, 7.0 / 3.0, 13.0 / 3.0], 1e-8);
    let hidden = problem.with_equalities(a.hidden(), &[0., 8.]);
    assert_near(
        &solve_with(&hidden, &tight(), Some(&a)).converged().x,
        &[0., 0., 0., 2., 6.],
        1e-8,
    );
}

/// No finite multipliers exist: the second load leaves nothing of the first for the last flow.
#[test]
fn loads_that_force_a_flow_to_zero_converge() {
    let a = Table::of(&[[1., 1., 1.], [1., 1., 0.]]);
    let problem = Project::new(&[1., 3., 2.]).with_equalities(a.dense(), &[8., 8.]);
    for method in SCALED {
        assert_near(
            &solve(&problem, &tight().with_method(method)).converged().x,
            &[2., 6., 0.],
            1e-8,
        );
    }
}

#[test]
fn networks_with_few_flows_that_are_not_zero_converge() {
    for (seed, divergence) in (0..20).flat_map(|seed| DIVERGENCES.map(|each| (seed, each))) {
        let mut random = Random(seed);
        let a = Table::routes(&mut random, 40, 120, 6);
        let flow = |_| if random.below(5) == 0 { (2.0 * random.normal()).exp() } else { 0.0 };
        let (loads, prior) = (a.times(&(0..120).map(flow).collect::<Vec<_>>()), [1.0; 120]);
        let routing = a.compress::<u32>(false);
        let problem = Project::new(&prior).with_equalities(routing.pattern(), &loads);
        println!("seed {seed}, {divergence:?}");
        let answer = solve(&problem.with_divergence(divergence), &Options::default());
        assert_meets(&a, &loads, &answer.converged().x, 1e-6);
    }
}

#[test]
fn a_euclidean_x_may_be_free_and_a_target_zero() {
    let (a, free) = (Table::of(&[[1., 1., 1.]]), [f64::NEG_INFINITY; 3]);
    let problem = Project::new(&[-1., 2., 5.]).with_divergence(Divergence::Euclidean);
    let problem = problem.with_equalities(a.dense(), &[0.0]).with_lower(&free);
    assert_near(&solve(&problem, &tight()).converged().x, &[-3.0, 0.0, 3.0], 1e-9);
}

#[test]
fn wild_values_never_panic_and_never_converge_to_a_wrong_answer() {
    let wild = [0.0, 0.0, 1.0, 1.0, 2.0, 0.3, 5e-324, 1e-300, 1e-20, 1e20, 1e300, f64::MAX];
    let (mut random, mut converged) = (Random(1), 0);
    for round in 0..6000 {
        // A host's own products must not overflow.
        let choices = [6, if round % 7 == 0 { 10 } else { wild.len() }][random.below(2)];
        let mut draw = |count: usize, signs: usize| -> Vec<f64> {
            let sign = [1.0, 1.0, 1.0, -1.0];
            (0..count).map(|_| wild[random.below(choices)] * sign[random.below(signs)]).collect()
        };
        let a = Table { columns: 3, values: draw(6, 4) };
        let (prior, b, upper, warm) = (draw(3, 1), draw(2, 4), draw(3, 1), draw(2, 4));
        let matrix = if round % 7 == 0 { a.hidden() } else { a.dense().into() };
        let mut problem = Project::new(&prior).with_divergence(DIVERGENCES[round % 2]);
        problem = problem.with_equalities(matrix, &b);
        problem.upper = (round % 3 == 0).then_some(&upper);
        problem.warm = (round % 5 == 0).then_some(&warm);
        let method = if round % 7 == 0 { Method::Auto } else { crate::methods::ALL[round % 11] };
        let options = Options::default().with_method(method).with_max_steps(60);
        let answer = if round < 4000 || round % 7 == 0 {
            solve_with(&problem, &options, Some(&a))
        } else {
            solve_parts(&slices(&problem, &a, &[0, 1, round % 3 + 1, 3]), &options)
        };
        if answer.progress.status == Status::Converged {
            converged += 1;
            for (row, b) in a.rows().zip(&b) {
                let terms = row.iter().zip(&answer.x).map(|(a, x)| a * x);
                let size: f64 = terms.clone().map(f64::abs).sum();
                let start: f64 = row.iter().zip(&prior).map(|(a, p)| a.abs() * p.max(1.0)).sum();
                let scale = size.max(if *b == 0.0 { start } else { b.abs() });
                assert!(
                    (terms.sum::<f64>() - b).abs() <= 1.001e-6 * scale,
                    "{problem:?} {answer:?}"
                );
            }
        }
    }
    assert!(converged > 100);
}

/// x₀ is 1e5 times smaller than the rest, so the terms of its entry of Aᵀλ cancel by ten digits.
#[test]
fn a_variable_in_tiny_units_is_not_lost_in_the_rounding_of_the_multipliers() {
    let (a, prior) = (Table::of(&[[3e5, 1.1, 0.3], [7e5, -0.7, 1.9]]), [2e-5, 3.0, 0.5]);
    let b = a.times(&[1.3e-5, 1.0, 2.0]);
    // With x₀ all but free of cost, the others go to the line 7·row 0 − 3·row 1.
    let (normal, excess) = ([9.8, -3.6], 9.8 * (3.0 - 1.0) - 3.6 * (0.5 - 2.0));
    let expected = [0, 1].map(|k| prior[k + 1] - excess * normal[k] / dot(&normal, &normal));
    let plain = Project::new(&prior).with_divergence(Divergence::Euclidean);
    let problem = plain.with_equalities(a.dense(), &b);
    let mut block = Vec::new();
    let mut solver = start(&problem, &tight(), &mut block);
    for _ in 0..2 {
        solver.solve();
        let Answer { x, multipliers, .. } = Answer::of(&problem, &mut solver).converged();
        assert_meets(&a, &b, &x, 1e-9);
        assert_near(&x[1..], &expected, 1e-8);
        assert_near(&[prior[1] - a.column_times(1, &multipliers)], &x[1..2], 1e-12);
        solver.set_targets(&b).unwrap();
    }
}

/// ‖Ax − b‖ ≤ ε for a diagonal A has x = (p + νAb)/(1 + νA²), and ν sets ε.
#[test]
fn a_thin_ball_takes_few_steps_in_any_units() {
    let (diagonal, prior, nu) = ([1.0, 30.0, 1e3], [4.0, 2.0, 1.5], 3.0);
    let expected =
        [0, 1, 2].map(|j| 1.0 + (prior[j] - 1.0) / (1.0 + nu * diagonal[j] * diagonal[j]));
    let radius = norm(&[0, 1, 2].map(|j| diagonal[j] * (expected[j] - 1.0)));
    for unit in [1e-12, 1.0, 1e12] {
        let [d, e, f] = diagonal.map(|entry| unit * entry);
        let a = Table::of(&[[0., 0., 0.], [d, 0., 0.], [0., e, 0.], [0., 0., f]]);
        let (b, plain) = ([unit * radius, d, e, f], Project::new(&prior));
        let problem = plain.with_divergence(Divergence::Euclidean).with_cones(a.dense(), &b, &[4]);
        for method in [Method::Auto, Method::Newton] {
            let answer = solve(&problem, &tight().with_method(method).with_max_steps(50));
            assert_near(&answer.converged().x, &expected, 1e-7);
        }
    }
}

/// The two rows are the same, so these multipliers are no worse than small ones but for rounding.
#[test]
fn a_warm_start_far_along_a_redundancy_is_given_up() {
    let a = Table::of(&[[1., 2., 3.], [1., 2., 3.]]);
    let plain = Project::new(&[5.0; 3]).with_divergence(Divergence::Euclidean);
    let problem = plain.with_equalities(a.dense(), &[16.3, 16.3]).with_warm(&[4e15 + 1.0, -4e15]);
    let expected = [1.0, 2.0, 3.0].map(|entry| 5.0 - entry * (30.0 - 16.3) / 14.0);
    assert_near(&solve(&problem, &tight()).converged().x, &expected, 1e-8);
}
