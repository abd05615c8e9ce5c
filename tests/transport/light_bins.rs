//! Bins that weigh less than the tolerance: their totals, their potentials and their gradients.

use crate::cases::{Case, table};
use crate::check::{METHODS, SCALING, block, margins, run};
use crate::common::random::Random;
use crate::common::shares;
use dualstep::{
    ApproximateTransport, Criterion, Dense, DenseMut, Grid, Options, RegType, Rescale, Rounding,
    SinkhornDivergence, Solver, Status, Transport,
};

/// Two Gaussians on a line, whose tails fall to 1e-43.
fn tails(reg: f64) -> Case {
    let z = |i: usize| i as f64 / 59.0;
    let bump = |centre: f64| shares((0..60).map(|i| (-(z(i) - centre).powi(2) / 0.005).exp()));
    Case::new(&bump(0.3), &bump(0.6), &table(60, 60, |i, j| (z(i) - z(j)).powi(2)), reg)
}

fn log_sum_exp(terms: impl Iterator<Item = f64> + Clone) -> f64 {
    let most = terms.clone().fold(f64::NEG_INFINITY, f64::max);
    most + terms.map(|term| (term - most).exp()).sum::<f64>().ln()
}

/// The potentials by Sinkhorn's method in the log domain, with ρ = `relax`, which may be infinite.
fn reference(case: &Case, relax: f64) -> Vec<f64> {
    let (m, n, reg) = (case.a.len(), case.b.len(), case.reg);
    let (mut f, mut g, kappa) = (vec![0.0; m], vec![0.0; n], 1.0 / (1.0 + reg / relax));
    for _ in 0..600 {
        for (i, f) in f.iter_mut().enumerate() {
            let sum = log_sum_exp((0..n).map(|j| (g[j] - case.cost[i * n + j]) / reg));
            *f = kappa * reg * (case.a[i].ln() - sum);
        }
        for (j, g) in g.iter_mut().enumerate() {
            let sum = log_sum_exp((0..m).map(|i| (f[i] - case.cost[i * n + j]) / reg));
            *g = kappa * reg * (case.b[j].ln() - sum);
        }
    }
    [f, g].concat()
}

/// The gradient in the source, then in the target.
fn gradients(problem: &Transport<'_>, options: &Options) -> Vec<f64> {
    let mut block = block(problem, options);
    let mut solver = problem.init(options, &mut block).unwrap();
    assert_eq!(solver.solve(), Status::Converged);
    let mut slopes = vec![0.0; problem.source.len() + problem.target.len()];
    let (source, target) = slopes.split_at_mut(problem.source.len());
    solver.weight_gradients(source, target).unwrap();
    slopes
}

/// The errors of balanced gradients, each side's taken from its value at a heavy bin.
fn errors(found: &[f64], right: &[f64]) -> Vec<f64> {
    let error = |k: usize| found[k] - right[k];
    (0..120).map(|k| (error(k) - error(if k < 60 { 18 } else { 95 })).abs()).collect()
}

#[test]
fn gradients_are_right_in_the_tails_of_both_sides() {
    for reg in [0.3, 0.01, 0.002] {
        let case = tails(reg);
        let right = reference(&case, f64::INFINITY);
        let by_columns = Dense::column_major(&case.cost, 60, 60).unwrap();
        let line = Grid::new(&[60], &[1.0 / 59.0]).unwrap();
        for cost in [case.problem().cost, by_columns.into(), line.into()] {
            for options in SCALING.map(|method| Options::default().with_method(method)) {
                let found = gradients(&Transport::new(&case.a, &case.b, cost, reg), &options);
                let errors = errors(&found, &right);
                assert!(errors.iter().all(|&error| error < 0.02 * reg), "{reg} {errors:?}");
            }
        }
    }
}

#[test]
fn unbalanced_gradients_are_right_in_the_tails() {
    let (case, relax) = (tails(0.01), 0.2);
    let found = gradients(&case.problem().with_relax(relax), &Options::default());
    for (slope, potential) in found.iter().zip(reference(&case, relax)) {
        assert!((-relax * (-slope / relax).ln_1p() - potential).abs() < 0.02 * case.reg);
    }
}

#[test]
fn a_gradient_that_the_total_criterion_leaves_open_is_nan() {
    let case = tails(0.01);
    let found = gradients(&case.problem().with_criterion(Criterion::Total), &Options::default());
    let errors = errors(&found, &reference(&case, f64::INFINITY));
    assert!(errors.iter().all(|&error| error.is_nan() || error < 0.02 * case.reg), "{errors:?}");
    let weights = case.a.iter().chain(&case.b);
    assert!(found.iter().zip(weights).all(|(slope, &weight)| weight < 1e-4 || slope.is_finite()));
    assert!(found[60].is_nan());
}

#[test]
fn balancing_and_gravity_meet_every_total_over_thirty_decades() {
    for seed in 0..20 {
        let (mut random, m, n) = (Random(seed), 30, 45);
        let sizes: Vec<f64> = random.uniforms(m + n).iter().map(|u| 1e-30_f64.powf(*u)).collect();
        let cost = random.uniforms(m * n);
        let prior: Vec<f64> = cost.iter().map(|cost| (-20.0 * cost).exp()).collect();
        let truth = table(m, n, |i, j| sizes[i] * sizes[m + j] * (0.5 + random.uniform()));
        let totals = margins(&truth, m, n);
        let (a, b) = totals.split_at(m);
        for problem in [
            Transport::balance(Dense::row_major(&prior, m, n).unwrap(), a, b),
            Transport::gravity(a, b, Dense::row_major(&cost, m, n).unwrap(), 20.0),
        ] {
            let answer = run(&problem, &Options::default());
            assert_eq!(answer.progress.status, Status::Converged);
            let sums = margins(&answer.plan, m, n);
            let errors = sums.iter().zip(&totals).map(|(sum, total)| (sum / total - 1.0).abs());
            let worst = errors.fold(0.0, f64::max);
            assert!(worst <= 1e-6 && (worst - answer.summary.residual).abs() < 1e-12, "{worst}");
        }
    }
}

#[test]
fn an_impossible_small_total_is_infeasible() {
    let seed = Dense::row_major(&[1.0, 1.0, 0.0, 1.0, 1.0, 0.0, 0.0, 0.0, 1.0], 3, 3).unwrap();
    let (short, long) = ([4e7, 6e7, 10.0], [5e7, 5e7 - 40.0, 50.0]);
    for (rows, columns) in [(&short, &long), (&long, &short)] {
        let problem = Transport::balance(seed, rows, columns);
        for method in METHODS {
            let options = Options::default().with_method(method).with_max_steps(2000);
            let answer = run(&problem, &options);
            assert_ne!(answer.progress.status, Status::Converged);
            if SCALING.contains(&method) {
                assert_eq!(answer.progress.status, Status::Infeasible);
                assert_eq!(answer.summary.infeasible_column, Some(2));
            }
        }
    }
}

#[test]
fn totals_of_zero_give_an_empty_plan() {
    let (case, zeros) = (Case::random(1, 2, 3, 0.1), [0.0; 3]);
    let empty = Transport::new(&zeros[..2], &zeros, case.problem().cost, 0.1);
    let one_sided = Transport::new(&zeros[..2], &case.b, empty.cost, 0.1);
    let options = Options::default();
    let models = [
        (empty.with_reg_type(RegType::Quadratic), options, 0.0),
        (one_sided.with_rescale(Rescale::Target), options, 0.0),
        (one_sided.with_relax(2.0), options, 2.0),
    ];
    let methods = METHODS.map(|method| (empty, options.with_method(method), 0.0));
    for (problem, options, objective) in models.into_iter().chain(methods) {
        let answer = run(&problem, &options);
        assert_eq!((answer.progress.status, answer.plan), (Status::Converged, vec![0.0; 6]));
        assert!((answer.summary.objective - objective).abs() < 1e-15, "{:?}", answer.summary);
    }

    // An existing solver is updated to totals of zero, and back.
    let mut memory = block(&empty, &options);
    let mut solver = case.problem().init(&options, &mut memory).unwrap();
    let expected = run(&case.problem(), &options).summary.cost;
    for (a, b, cost) in [(&zeros[..2], &zeros[..], 0.0), (&case.a, &case.b, expected)] {
        solver.solve();
        solver.set_weights(a, b).unwrap();
        assert_eq!((solver.solve(), solver.summary().cost), (Status::Converged, cost));
    }

    let mut memory = vec![0; 1 << 20];
    let square = Dense::row_major(&[0.0, 1.0, 1.0, 0.0], 2, 2).unwrap();
    let divergence = SinkhornDivergence::new(&zeros[..2], &zeros[..2], square, 0.1);
    let mut solver = divergence.init(&options, &mut memory).unwrap();
    assert_eq!((solver.solve(), solver.value()), (Status::Converged, 0.0));
    let unregularised = ApproximateTransport::new(&zeros[..2], &zeros, empty.cost, 0.1);
    let mut solver = unregularised.init(&options, &mut memory).unwrap();
    assert_eq!((solver.solve(), solver.summary().cost), (Status::Converged, 0.0));
    let mut plan = [1.0; 4];
    let out = DenseMut::row_major(&mut plan, 2, 2).unwrap();
    Rounding::new(&zeros[..2], &zeros[..2], square).round(&mut memory, out).unwrap();
    assert_eq!(plan, [0.0; 4]);
}
