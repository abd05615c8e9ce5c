//! Answers that are known from elsewhere.

use crate::cases::{Case, METHODS, solve, squared_distances, tight};
use crate::common::random::Random;
use crate::common::{assert_relative, backends, distance, shares};
use dualstep::{Method, Options, Solver, Status, Transport};

/// Entries 8 to 10 of the barycenter of the bumps, from POT 0.9.7 in the log domain.
const FROM_POT: [([f64; 4], [f64; 3]); 2] = [
    ([1.0; 4], [0.13873516, 0.14923117, 0.13969814]),
    ([0.1, 0.2, 0.3, 0.4], [0.08562191, 0.11832711, 0.14229950]),
];

#[test]
fn the_bumps_agree_with_pot_on_every_back_end() {
    for (weights, expected) in FROM_POT {
        let case = Case { weights: weights.to_vec(), ..Case::bumps() };
        for (method, backend) in
            METHODS.into_iter().flat_map(|m| backends().into_iter().map(move |b| (m, b)))
        {
            let x = case.solved(&tight(method).with_backend(backend)).x;
            assert!(distance(&x[8..11], &expected) < 1.5e-8, "{method:?}: {:?}", &x[8..11]);
        }
    }
}

#[test]
fn gaussians_have_a_gaussian_barycenter_that_is_wider_by_half_the_regularisation() {
    let z: Vec<f64> = (0..41).map(|l| -4.0 + 0.2 * f64::from(l)).collect();
    let y: Vec<f64> = (0..241).map(|i| -6.0 + 0.05 * f64::from(i)).collect();
    let normal = |mean: f64| shares(y.iter().map(|y| (-2.0 * (y - mean).powi(2)).exp()));
    let measures = [-1.0, -0.5, 0.5, 2.0].map(normal).concat();
    let case = Case { measures, weights: vec![1.0; 4], cost: squared_distances(&y, &z), reg: 0.5 };
    let expected = shares(z.iter().map(|z| (-(z - 0.25).powi(2)).exp()));
    for method in METHODS {
        assert!(distance(&case.solved(&tight(method)).x, &expected) < 1e-7);
    }
}

#[test]
fn the_projections_follow_the_published_iteration() {
    let case = Case { weights: vec![0.1, 0.2, 0.3, 0.4], ..Case::bumps() };
    let options = tight(Method::Ibp).with_tolerance(0.0);
    let mut block = vec![0; case.problem().workspace_size(&options).unwrap()];
    let mut solver = case.problem().init(&options, &mut block).unwrap();
    while solver.progress().evaluations < 12 {
        solver.step();
        let listed = case.listing(0.0, solver.progress().evaluations + 1).0;
        assert!(distance(solver.x(), &listed) < 1e-6, "{:?}", solver.progress());
    }
}

#[test]
fn both_methods_converge_where_half_the_kernel_underflows() {
    let case = Case { reg: 1e-4, ..Case::bumps() };
    let (listed, sweeps) = case.listing(1e-6, u64::MAX);
    let [auto, ibp] = METHODS.map(|method| case.solved(&Options::default().with_method(method)));
    assert!(distance(&auto.x, &listed) < 1e-5 && distance(&ibp.x, &listed) < 1e-5);
    assert!(auto.progress.evaluations < sweeps / 4, "{:?} against {sweeps}", auto.progress);
}

#[test]
fn random_problems_agree_with_the_published_iteration() {
    let mut random = Random(5);
    for seed in 0..60 {
        let shape = (1 + random.below(5), 1 + random.below(20), 1 + random.below(35));
        let case = Case::random(seed, shape, [1.0, 0.1, 0.03][seed as usize % 3]);
        let listed = case.listing(1e-11, u64::MAX).0;
        for method in METHODS {
            assert!(distance(&case.solved(&tight(method)).x, &listed) < 1e-8, "{seed} {method:?}");
        }
    }
}

/// Σ w·W(measure, x), by the transport solver.
fn objective_of(case: &Case, x: &[f64]) -> f64 {
    let options = tight(Method::Auto);
    let one = |(k, weight): (usize, f64)| {
        let problem = Transport::new(case.measure(k), x, case.dense_cost(), case.reg);
        let mut block = vec![0; problem.workspace_size(&options).unwrap()];
        let mut solver = problem.init(&options, &mut block).unwrap();
        assert_eq!(solver.solve(), Status::Converged);
        weight * solver.progress().objective
    };
    shares(case.weights.clone()).into_iter().enumerate().map(one).sum()
}

#[test]
fn the_objective_is_that_of_transport_and_every_bound_is_below_it() {
    let case = Case::random(3, (3, 14, 9), 0.01);
    let answer = case.solved(&tight(Method::Auto));
    let least = objective_of(&case, &answer.x);
    assert_relative(answer.progress.objective, least, 1e-8);
    for (steps, method) in (0..30).flat_map(|steps| METHODS.map(|method| (steps, method))) {
        let early = solve(&case.problem(), &tight(method).with_max_steps(steps));
        assert_eq!(early.progress.status, Status::StepLimit);
        case.check_summary(&early);
        assert!(early.progress.bound <= least + 1e-10);
    }
}

/// Each piece of the mass goes to the point nearest the weighted mean of its two places.
#[test]
fn three_points_at_a_tiny_regularisation_meet_the_monotone_coupling() {
    let (z, measures) =
        ([0.0, 1.0 / 3.0, 2.0 / 3.0], [shares([3.0, 1.0, 5.0]), shares([5.0, 1.0, 5.0])]);
    let case = Case::new(&[&measures[0], &measures[1]], &squared_distances(&z, &z), 1e-5);
    let case = Case { weights: vec![2.0, 1.0], ..case };
    let x = case.solved(&Options::default().with_max_steps(3000)).x;
    assert!(distance(&x, &[1.0 / 3.0, 4.0 / 33.0, 6.0 / 11.0]) < 1e-5, "{x:?}");
}
