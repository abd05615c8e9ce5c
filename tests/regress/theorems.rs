//! Each published method against its guarantee.

use crate::cases::*;
use crate::common::norm;
use crate::common::random::Random;
use dualstep::Method::*;
use dualstep::{Loss, Regress, Status};

fn errors(case: &Case, problem: &Regress<'_>, answers: &[Answer], best: f64) -> Vec<f64> {
    answers.iter().map(|answer| case.objective(problem, &answer.x, 0.0) - best).collect()
}

/// The mean error at each step, over many seeds.
fn mean_errors(
    case: &Case,
    problem: &Regress<'_>,
    method: dualstep::Method,
    steps: usize,
) -> Vec<f64> {
    let (best, mut means) = (case.optimum(problem).1, vec![0.0; steps + 1]);
    for seed in 0..40 {
        let answers = trace(problem, &using(method).with_seed(seed), steps);
        assert_eq!(answers.len(), steps + 1);
        means
            .iter_mut()
            .zip(errors(case, problem, &answers, best))
            .for_each(|(mean, e)| *mean += e / 40.0);
    }
    means
}

#[test]
fn the_gap_bounds_the_error_at_every_step() {
    let (case, total) = Case::routes(1, 12, 40, 0.01);
    let (plain, prior) = (case.problem(), vec![1.0; 40]);
    let lasso = plain.with_l1(0.01 * case.largest_l1());
    for problem in [
        lasso,
        lasso.with_nonneg(true),
        lasso.with_l2(0.01),
        plain.with_l2(1.0).with_prior(&prior).with_nonneg(true),
        plain.with_kl(1.0).with_total(total),
        plain.with_kl(1.0).with_total_at_most(0.9 * total),
        plain.with_kl(1.0),
    ] {
        let (_, best) = case.optimum(&problem);
        for method in methods_for(&problem) {
            let answers = trace(&problem, &using(method), 60);
            for (error, answer) in errors(&case, &problem, &answers, best).iter().zip(&answers) {
                assert!(*error <= answer.progress.gap + case.rounding(best), "{method}");
            }
        }
    }
}

#[test]
fn conjugate_gradients_and_coordinate_descent_never_rise() {
    let case = Case::gaussian(2, 20, 35);
    for method in [Cg, Coordinate, ThreePoint, WorkingSet] {
        for problem in [case.problem().with_l2(0.1), case.problem().with_l1(0.5).with_nonneg(true)]
        {
            let values = errors(&case, &problem, &trace(&problem, &using(method), 80), 0.0);
            assert!(values.is_sorted_by(|old, new| *new <= old + case.rounding(*old)), "{method}");
            assert!(values[values.len() - 1] < values[0]);
        }
    }
}

#[test]
fn conjugate_gradients_have_the_chebyshev_rate() {
    let case = Case::gaussian(3, 40, 60);
    let problem = case.problem().with_l2(4.0);
    let (best, root) = (case.optimum(&problem).1, (case.spectral_norm() / 4.0 + 1.0).sqrt());
    let errors = errors(&case, &problem, &trace(&problem, &using(Cg), 40), best);
    for (k, error) in (0..).zip(&errors) {
        let bound = 4.0 * ((root - 1.0) / (root + 1.0)).powi(2 * k) * errors[0];
        assert!(*error <= bound + case.rounding(best));
    }
}

/// P − P* ≤ c·V(x*, x₀). With a fixed L this is the method's own c. An adaptive method stays
/// below 2L, and so below the c of that constant.
#[test]
fn the_composite_fgm_keeps_its_invariant() {
    let (case, total) = Case::routes(4, 10, 30, 0.01);
    let prior = vec![total / 30.0; 30];
    let elastic_net = case.problem().with_prior(&prior).with_l1(0.1).with_l2(0.5).with_nonneg(true);
    let entropy = case.problem().with_kl(4.0).with_total(total);
    let widest = case.column_norms().into_iter().fold(0.0, f64::max);
    for (problem, constant) in
        [(elastic_net, 1.001 * case.spectral_norm()), (entropy, total * widest)]
    {
        let (x, best) = case.optimum(&problem);
        let distance =
            if problem.kl > 0.0 { kl(&x, &prior) } else { 0.5 * norm(&minus(&x, &prior)).powi(2) };
        for (method, slack, mu) in [
            (FixedFgm, 1.0, 0.0),
            (PlainFgm, 2.0, 0.0),
            (CompositeFgm, 2.0, problem.l2 + problem.kl),
        ] {
            let answers = trace(&problem, &using(method).with_lipschitz(constant), 400);
            let (lipschitz, mut c) = (slack * constant, slack * constant);
            for error in &errors(&case, &problem, &answers, best)[1..] {
                assert!(*error <= c * distance + case.rounding(best), "{method}");
                c *= 1.0 - 2.0 / (1.0 + (1.0 + 4.0 * lipschitz / (c + mu)).sqrt());
            }
        }
    }
}

#[test]
fn a_stage_of_the_strongly_convex_entropy_method_halves_the_error() {
    let (case, total) = Case::routes(5, 5, 9, 0.05);
    let problem = case.problem().with_kl(total).with_total(total);
    let (best, a) = (case.optimum(&problem).1, 2.0 * 9_f64.ln() / (2.0 * 9_f64.ln() - 1.0));
    let widest = case.column_norms().into_iter().fold(0.0, f64::max);
    let stage = (8.0 * widest * std::f64::consts::E / (a - 1.0)).sqrt().ceil() as usize;
    let errors = errors(&case, &problem, &trace(&problem, &using(StrongEntropy), 2 * stage), best);
    assert!(errors[stage] <= 0.5 * errors[0] && errors[2 * stage] <= 0.5 * errors[stage]);
    case.check(&problem, &run(&problem, &using(StrongEntropy)), best);
}

#[test]
fn the_three_point_method_has_its_linear_rate() {
    let case = Case::gaussian(6, 8, 16);
    let widest = case.column_norms().into_iter().fold(0.0, f64::max);
    let means = mean_errors(&case, &case.problem().with_l2(5.0).with_l1(0.3), ThreePoint, 20);
    let epoch = (1.0 - 5.0 / (16.0 * (widest + 5.0))).powi(16);
    assert!(means.is_sorted_by(|old, new| *new <= epoch * old));
}

#[test]
fn approx_has_its_accelerated_rate() {
    let (case, n) = (Case::gaussian(7, 12, 24), 24.0);
    let problem = case.problem().with_l1(0.01 * case.largest_l1());
    let (x, means) = (case.optimum(&problem).0, mean_errors(&case, &problem, PlainApprox, 150));
    let distance: f64 = x.iter().zip(case.column_norms()).map(|(x, norm)| 0.5 * norm * x * x).sum();
    for (epoch, mean) in means.iter().enumerate().skip(1) {
        let share = (2.0 * n / (epoch as f64 * n - 1.0 + 2.0 * n)).powi(2);
        assert!(*mean <= share * ((1.0 - 1.0 / n) * means[0] + distance));
    }
}

/// The published test would pass at ρ = 1, far from a solution of this size.
#[test]
fn doubling_stops_on_the_gap_of_the_problem_as_posed() {
    let mut case = Case::gaussian(8, 15, 30);
    case.b.iter_mut().for_each(|b| *b *= 1e4);
    let problem = case.problem().with_l1(0.01 * case.largest_l1());
    case.check(&problem, &run(&problem, &using(RDoubling)), case.optimum(&problem).1);
}

#[test]
fn the_dual_fgm_bounds_the_residual_and_the_objective_of_its_mean() {
    let (case, total) = Case::routes(9, 8, 30, 0.0);
    let (prior, widest) =
        (vec![total / 30.0; 30], case.column_norms().into_iter().fold(0.0, f64::max));
    let elastic_net = case.problem().with_l2(1.0).with_nonneg(true).with_prior(&prior);
    let entropy = case.problem().with_kl(1.0).with_total(total);
    for (problem, constant) in
        [(elastic_net, 1.001 * case.spectral_norm()), (entropy, total * widest)]
    {
        // With a slight penalty λ, the residual over λ is nearly the least y*.
        let slight = problem.with_l2(1e-6 * problem.l2).with_kl(1e-6 * problem.kl);
        let y = norm(&case.residual(&case.optimum(&slight).0)) / 1e-6;
        let exact = problem.with_noise(0.0);
        let best = run(&exact, &using(Lbfgs).with_tolerance(1e-11)).progress.objective;
        let answers = trace(&exact, &using(DualFgm).with_lipschitz(constant), 500);
        assert_eq!(answers.len(), 501);
        for (k, answer) in answers.iter().enumerate().skip(1) {
            let bound = 8.0 * constant * y / (k as f64 + 1.0).powi(2);
            assert!(norm(&case.residual(&answer.x)) <= bound);
            assert!((penalty(&exact, &answer.x) - best).abs() <= bound * y);
        }
    }
}

#[test]
fn mirror_descent_brackets_the_optimum_and_has_its_rate() {
    let (mut case, total) = Case::routes(10, 8, 20, 0.0);
    // Two equal rows with different targets make the optimum 0.5.
    case.a.extend(case.a[..20].to_vec());
    case.b.push(case.b[0] - 0.5);
    (case.b[0], case.rows) = (case.b[0] + 0.5, 9);
    let widest =
        2.0 * case.b.iter().fold(0.0, |most, b| (b / total).max(1.0 - b / total).max(most));
    let fixed = case.problem().with_loss(Loss::Largest).with_total(total);
    for (problem, moves) in [(fixed, 20_f64), (fixed.with_total_at_most(total), 21.0)] {
        for steps in [300, 10_000] {
            let gaps = (0..8).map(|seed| {
                let Answer { x, progress, .. } =
                    run(&problem, &using(MirrorDescent).with_max_steps(steps).with_seed(seed));
                let error = case.residual(&x).iter().fold(0.0, |most, r| r.abs().max(most));
                assert_eq!(progress.status, Status::StepLimit);
                assert!(
                    (error - progress.objective).abs() < 1e-12
                        && progress.bound <= 0.5
                        && 0.5 <= error
                );
                progress.gap / total
            });
            let bound =
                (moves.ln().sqrt() + widest * 18_f64.ln().sqrt()) / (2.0 * steps as f64).sqrt();
            assert!(gaps.sum::<f64>() / 8.0 <= bound);
        }
    }
    // A target beyond reach: the lower bound must rise to meet the objective.
    let far = Case {
        b: Random(11).uniforms(9).iter().map(|u| total * (2.0 + u)).collect(),
        ..case.clone()
    };
    let answer = run(
        &far.problem().with_loss(Loss::Largest).with_total(total),
        &using(MirrorDescent).with_tolerance(0.02).with_max_steps(50_000),
    );
    assert_eq!(answer.progress.status, Status::Converged);
    assert!(answer.progress.bound > total);
}

#[test]
fn mirror_prox_brackets_the_optimum_to_five_digits() {
    let (mut case, total) = Case::routes(10, 8, 20, 0.0);
    // Two equal rows with different targets make the optimum 0.5.
    case.a.extend(case.a[..20].to_vec());
    case.b.push(case.b[0] - 0.5);
    (case.b[0], case.rows) = (case.b[0] + 0.5, 9);
    let fixed = case.problem().with_loss(Loss::Largest).with_total(total);
    for problem in [fixed, fixed.with_total_at_most(2.0 * total)] {
        for Answer { x, progress, .. } in trace(&problem, &using(MirrorProx), 100) {
            let error = case.residual(&x).iter().fold(0.0, |most, r| r.abs().max(most));
            assert!((error - progress.objective).abs() < 1e-12 && progress.bound <= 0.5 + 1e-12);
        }
        let answer = run(&problem, &using(Auto).with_tolerance(1e-6).with_max_steps(20_000));
        assert_eq!(
            (answer.progress.status, answer.summary.method),
            (Status::Converged, MirrorProx)
        );
        assert!((answer.progress.objective - 0.5).abs() <= 2e-5);
    }
}
