//! What the theory of potential reduction promises, step by step.

use crate::common::{assert_relative, backends, dot};
use crate::fits::{Fit, METHODS, drive, solve};
use dualstep::{Matrix, Method, Options, Orthant, Solver, Status};

/// x, f(x) and ℓ.
type State = (Vec<f64>, f64, f64);

/// The states after each of the first steps, from ones, with the plain metric.
fn course(fit: &Fit, built_in: bool, method: Method) -> Vec<State> {
    let ones = vec![1.0; fit.variables()];
    let problem = if built_in { fit.describe() } else { Orthant::new(ones.len()) };
    let problem = problem.with_start(&ones).with_metric(&ones);
    let options = Options::default().with_method(method).with_tolerance(1e-5);
    let mut block = vec![0; problem.workspace_size(&options).unwrap()];
    let mut solver = problem.init(&options, &mut block).unwrap();
    let state = |steps| {
        drive(&mut solver, steps, |request| fit.answer(request));
        let progress = solver.progress();
        (progress.steps == steps).then(|| (solver.x().to_vec(), progress.objective, progress.bound))
    };
    (1..400).map_while(state).collect()
}

fn potential((x, value, bound): &State) -> f64 {
    10.0 * x.len() as f64 * (value - bound).ln() - x.iter().map(|x| x.ln()).sum::<f64>()
}

fn courses(noise: f64, method: Method) -> impl Iterator<Item = (Fit, Vec<State>)> {
    (0..8).map(move |seed| {
        let fit = Fit::planted(seed / 2, if noise > 0.0 { 30 } else { 10 }, 20, noise);
        let states = course(&fit, seed % 2 == 0, method);
        assert!(states.len() > 20);
        (fit, states)
    })
}

#[test]
fn x_stays_positive_and_the_minimum_stays_between_the_bounds() {
    for (fit, states) in METHODS.into_iter().flat_map(|method| courses(1.0, method)) {
        for pair in states.windows(2) {
            let ((_, _, before), (x, value, bound)) = (&pair[0], &pair[1]);
            assert!(x.iter().all(|&x| x > 0.0));
            assert!(before <= bound && *bound <= fit.minimum && fit.minimum <= *value);
        }
        assert!(states.last().unwrap().2 > 0.0);
    }
}

#[test]
fn the_potential_never_rises_while_the_bound_is_fixed() {
    for (noise, method) in [0.0, 1.0].into_iter().flat_map(|n| [(n, Method::Pg), (n, Method::Apg)])
    {
        for ((_, states), is_hosts) in courses(noise, method).zip([false, true].repeat(4)) {
            let fixed: Vec<_> = states.windows(2).filter(|pair| pair[0].2 == pair[1].2).collect();
            assert!(!fixed.is_empty());
            for pair in fixed {
                let (rise, (_, value, bound)) =
                    (potential(&pair[1]) - potential(&pair[0]), &pair[1]);
                // The manual lets a host's values be off by 1e-12 of their size.
                let value_error =
                    if is_hosts { 200.0 * 1e-12 * value / (value - bound) } else { 0.0 };
                assert!(rise <= 1e-7 + value_error, "{method}: {rise:e}");
            }
        }
    }
}

/// The step t follows from the optimality of the prox: z − x = t (1/z − ρ∇f(x)/f(x)).
#[test]
fn a_plain_step_lowers_the_potential_by_its_squared_length_over_2t() {
    for (fit, states) in courses(0.0, Method::Pg) {
        for pair in states.windows(2) {
            let ((x, value, _), (z, _, _), mut gradient) = (&pair[0], &pair[1], [0.0; 20]);
            fit.evaluate(x, &mut gradient);
            let way: Vec<f64> = (0..20).map(|j| z[j] - x[j]).collect();
            let force: Vec<f64> =
                (0..20).map(|j| 1.0 / z[j] - 200.0 * gradient[j] / value).collect();
            let t = dot(&way, &way) / dot(&way, &force);
            assert_relative(t * t * dot(&force, &force), dot(&way, &way), 1e-6);
            assert!(potential(&pair[0]) - potential(&pair[1]) >= dot(&way, &way) / (2.0 * t));
        }
    }
}

#[test]
fn the_scaled_gradient_of_the_potential_is_at_least_one() {
    for (fit, states) in METHODS.into_iter().flat_map(|method| courses(0.0, method)) {
        for (x, value, _) in states {
            let mut scaled = [0.0; 20];
            fit.evaluate(&x, &mut scaled);
            (0..20).for_each(|j| scaled[j] = 200.0 * x[j] * scaled[j] / value - 1.0);
            assert!(dot(&scaled, &scaled) >= 1.0);
        }
    }
}

#[test]
fn every_method_is_certified_however_it_learns_of_f() {
    for (seed, backend) in (0..6).zip(backends().into_iter().cycle()) {
        let fit =
            if seed < 4 { Fit::planted(seed, 30, 13, 1.0) } else { Fit::planted(seed, 9, 30, 0.0) };
        let hidden = Matrix::Products { rows: fit.b.len(), columns: fit.variables() };
        let problems =
            [fit.describe(), Orthant::least_squares(hidden, &fit.b), Orthant::new(fit.variables())];
        for (problem, method) in problems.iter().flat_map(|p| METHODS.map(|method| (p, method))) {
            fit.assert_solved(
                problem,
                &Options::default().with_method(method).with_backend(backend),
            );
        }
    }
}

#[test]
fn momentum_saves_most_of_the_steps() {
    let fit = Fit::planted(0, 30, 55, 0.0);
    let [plain, restarted, _] = METHODS
        .map(|method| fit.assert_solved(&fit.describe(), &Options::default().with_method(method)));
    assert!(3 * restarted.steps < plain.steps, "{} {}", restarted.steps, plain.steps);
}

/// With free variables and no radius the bound cannot rise, and the barrier holds x back.
#[test]
fn a_fixed_bound_leaves_an_error_of_n_over_rho() {
    let fit = Fit::planted(1, 30, 13, 1.0);
    for (problem, rho) in [fit.describe(), Orthant::new(13)].map(|p| [(p, 70.0), (p, 7e3)]).concat()
    {
        let problem = problem.with_free(6).with_rho(rho);
        let (progress, _) = solve(&problem, &Options::default(), |request| fit.answer(request));
        let (error, most) = (progress.objective - fit.minimum, 7.0 / rho * progress.gap);
        assert!(progress.status == Status::Stalled && progress.bound == 0.0, "{progress:?}");
        assert!(0.1 * most < error && error <= most, "{error} {most}");
        fit.assert_solved(&problem.with_radius(100.0), &Options::default());
    }
}

/// Σ x ln x + cx is defined only on the orthant, and its minimum −Σ exp(−1 − c) is negative.
#[test]
fn an_entropy_is_minimised_from_a_loose_bound() {
    let costs = [-2.0, -1.0, 0.0, 1.0, 3.0];
    let minimum: f64 = costs.iter().map(|c: &f64| -(-1.0 - c).exp()).sum();
    for (method, bound) in METHODS.into_iter().flat_map(|method| [(method, -5.0), (method, -1e6)]) {
        let (problem, options) = (Orthant::new(5), Options::default().with_method(method));
        let (progress, _) = solve(&problem.with_lower_bound(bound), &options, |request| {
            let terms = request.point.iter().zip(costs);
            request
                .gradient
                .iter_mut()
                .zip(terms.clone())
                .for_each(|(to, (x, c))| *to = x.ln() + 1.0 + c);
            terms.map(|(x, c)| x * (x.ln() + c)).sum()
        });
        assert!(progress.status == Status::Converged && progress.bound <= minimum, "{progress:?}");
        assert_relative(progress.objective, minimum, 1e-6);
    }
}

/// The usual root of the prox gives exactly 0 here.
#[test]
fn a_tiny_barrier_keeps_x_positive() {
    let fit = Fit { a: vec![1.0], b: vec![-1.0], minimum: 1.0 };
    let options = Options::default().with_lipschitz(2.0 / 0.9 + 1e-9).with_max_steps(1);
    let problem = Orthant::new(1).with_rho(2e18);
    let (_, x) = solve(&problem, &options, |request| fit.answer(request));
    assert_relative(x[0], 1e-18, 1e-6);
}
