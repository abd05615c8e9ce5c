//! What holds for every method: repeatable runs, clear refusals, and no panic.

use crate::common::random::Random;
use crate::common::{backends, bits, distance};
use crate::functions::{Function, ROUND, SPHERE};
use crate::host::{Host, steps};
use dualstep::{Domain, ErrorKind, Method, Minimize, Options, Oracle, Setup, Solver, Status, Want};

const START: [f64; 8] = [0.0; 8];

fn every_method() -> [(Method, Minimize<'static>); 10] {
    let [gradients, derivatives, values] =
        [Oracle::Gradient, Oracle::Derivative, Oracle::Value].map(|it| Minimize::new(&START, it));
    [
        (Method::Sigm, gradients),
        (Method::Sigm, gradients.with_strong_convexity(0.5)),
        (Method::AdaptiveGradient, gradients),
        (Method::GradientFree, values),
        (Method::FiniteDifferences, values),
        (Method::FiniteDifferences, derivatives),
        (Method::Ardd, derivatives),
        (Method::Ardd, values.with_setup(Setup::L1)),
        (Method::Rdd, values),
        (Method::Rdd, derivatives.with_strong_convexity(0.5)),
    ]
}

fn block_for(problem: &Minimize<'_>, options: &Options) -> Vec<u8> {
    vec![0xAB; problem.workspace_size(options).unwrap()]
}

#[test]
fn every_method_solves_on_every_back_end_but_only_two_say_so() {
    for ((method, problem), backend) in
        every_method().into_iter().flat_map(|case| backends().into_iter().map(move |it| (case, it)))
    {
        let options = steps(method, 4000).with_backend(backend).with_tolerance(1e-6);
        let outcome = Host::exact(ROUND).run(problem, options);
        assert!(outcome.gap < 1e-3, "{method}");
        let converges = matches!(method, Method::AdaptiveGradient | Method::FiniteDifferences);
        assert_eq!(
            outcome.progress.status,
            if converges { Status::Converged } else { Status::StepLimit }
        );
    }
}

#[test]
fn short_runs_with_checks_between_give_the_bits_of_a_long_one() {
    for (method, problem) in every_method() {
        let host = Host::noisy(ROUND, if method == Method::AdaptiveGradient { 0.0 } else { 0.01 });
        // Finite differences move only once in n steps.
        let count = if method == Method::FiniteDifferences { 100 } else { 22 };
        let whole = host.run(problem, steps(method, count).with_seed(7));
        let options = steps(method, 1).with_seed(7);
        let mut block = block_for(&problem, &options);
        let mut solver = problem.init(&options, &mut block).unwrap();
        for limit in (1..=count).step_by(3) {
            solver.set_limits(0.0, limit).unwrap();
            host.drive(&mut solver, |_| ());
            while solver.certify() == Status::Request {
                Host::exact(ROUND).answer(&mut solver);
            }
            assert!(solver.progress().certified);
            assert_eq!(solver.progress().objective, (ROUND.value)(solver.x()));
        }
        assert_eq!(bits(solver.x()), bits(&whole.x), "{method}");
        assert_eq!(solver.summary().samples, whole.summary.samples);
        let reseeded = host.run(problem, steps(method, count).with_seed(8));
        assert_eq!(reseeded.x == whole.x, method == Method::AdaptiveGradient);
    }
}

#[test]
fn the_two_values_of_a_difference_share_a_draw_and_no_others_do() {
    let problem = Minimize::new(&START, Oracle::Value).with_bias(1e-8).with_batch(3);
    for method in [Method::GradientFree, Method::Ardd, Method::Rdd] {
        let mut block = block_for(&problem, &steps(method, 99));
        let mut solver = problem.init(&steps(method, 99), &mut block).unwrap();
        let mut asked = Vec::new();
        for _ in 0..40 {
            assert_eq!(solver.step(), Status::Request);
            let request = solver.request().unwrap();
            assert_eq!((request.want, request.accuracy, request.batch), (Want::Value, 1e-8, 3));
            asked.push((request.draw, request.point.to_vec()));
            Host::exact(ROUND).answer(&mut solver);
        }
        for pair in asked.chunks(2) {
            let square: f64 = pair[0].1.iter().zip(&pair[1].1).map(|(x, y)| (x - y).powi(2)).sum();
            assert!(pair[0].0 == pair[1].0 && (square.sqrt() - 2e-4).abs() < 1e-14);
            assert_eq!(asked.iter().filter(|(draw, _)| *draw == pair[0].0).count(), 2);
        }
    }
}

#[test]
fn a_bad_reply_is_refused_and_changes_nothing() {
    for (method, problem) in every_method() {
        let options = steps(method, 12);
        let mut block = block_for(&problem, &options);
        let mut solver = problem.init(&options, &mut block).unwrap();
        assert_eq!(solver.reply(0.0).unwrap_err().kind, ErrorKind::NoRequest);
        while solver.step() == Status::Request {
            let before = bits(solver.x());
            solver.request().unwrap().gradient.fill(0.0);
            let error = solver.reply(f64::NAN).unwrap_err();
            assert_eq!((error.kind, error.field), (ErrorKind::Reply, "value"));
            if let Some(entry) = solver.request().unwrap().gradient.get_mut(5) {
                *entry = f64::INFINITY;
                let error = solver.reply(0.0).unwrap_err();
                assert_eq!((error.field, error.index), ("gradient", Some(5)));
            }
            assert_eq!(bits(solver.x()), before);
            Host::exact(ROUND).answer(&mut solver);
        }
        assert_eq!(solver.x(), Host::exact(ROUND).run(problem, options).x);
        assert_eq!(solver.step(), Status::StepLimit);
    }
}

#[test]
fn an_update_follows_a_changed_function_from_the_present_point() {
    for (method, problem) in every_method() {
        let options = steps(method, 3000);
        let mut block = block_for(&problem, &options);
        let mut solver = problem.init(&options, &mut block).unwrap();
        Host::exact(ROUND).drive(&mut solver, |_| ());
        let reached = solver.x().to_vec();
        assert_eq!(
            solver.update(&Minimize::new(&[0.0], problem.oracle)).unwrap_err().field,
            "start"
        );
        solver.update(&problem).unwrap();
        assert_eq!((solver.x(), solver.progress().steps), (&reached[..], 0));
        let moved = Function {
            value: |x| x.iter().map(|x| 0.5 * (x - 1.5).powi(2)).sum(),
            slope: |x, i| x[i] - 1.5,
            ..SPHERE
        };
        Host::exact(moved).drive(&mut solver, |_| ());
        assert!(distance(solver.x(), &[1.5; 8]) < 0.1, "{method}");
    }
}

#[test]
fn auto_follows_the_oracle() {
    let of = |oracle| Minimize::new(&START, oracle).with_radius(3.0);
    for (problem, method) in [
        (of(Oracle::Gradient), Method::AdaptiveGradient),
        (of(Oracle::Gradient).with_noise(0.1), Method::Sigm),
        (of(Oracle::Derivative), Method::Ardd),
        (of(Oracle::Value).with_bias(1e-4), Method::Rdd),
        (of(Oracle::Value).with_domain(Domain::Simplex), Method::FiniteDifferences),
    ] {
        assert_eq!(Host::exact(ROUND).run(problem, steps(Method::Auto, 1)).summary.method, method);
    }
}

#[test]
fn bad_descriptions_are_refused_by_name_and_leave_the_block_alone() {
    use Method::{AdaptiveGradient, Ardd, Sigm};
    let of = |start| Minimize::new(start, Oracle::Gradient);
    let (good, nan) = (of(&[1.0, 1.0]), [1.0, f64::NAN]);
    let boxed = |lower, upper| good.with_domain(Domain::Box { lower, upper });
    let ball = |center, radius| good.with_domain(Domain::Ball { center, radius });
    let entropic = of(&[1.0, 0.0]).with_setup(Setup::Entropy);
    let mut risky = good;
    risky.risk = Some(0.05);
    for (problem, method, field, index) in [
        (of(&[]), Sigm, "start", None),
        (of(&nan), Sigm, "start", Some(1)),
        (entropic.with_domain(Domain::Simplex), Sigm, "start", Some(1)),
        (entropic, Sigm, "setup", None),
        (good.with_setup(Setup::L1), Ardd, "setup", None),
        (boxed(Some(&nan), None), Sigm, "lower", Some(1)),
        (boxed(None, Some(&[0.0, f64::NEG_INFINITY])), Sigm, "upper", Some(1)),
        (boxed(Some(&[0.0, 2.0]), Some(&[1.0, 1.0])), Sigm, "lower", Some(1)),
        (boxed(None, Some(&[0.0])), Sigm, "upper", None),
        (ball(&nan, 1.0), Sigm, "center", Some(1)),
        (ball(&[0.0; 2], -1.0), Sigm, "ball_radius", None),
        (ball(&[0.0; 2], 1.0), Ardd, "method", None),
        (good.with_l1(-1.0), Sigm, "l1", None),
        (good.with_noise(0.1), Sigm, "radius", None),
        (good.with_noise(0.1), AdaptiveGradient, "method", None),
        (good.with_bias(f64::NAN), Sigm, "bias", None),
        (good.with_batch(0), Sigm, "batch", None),
        (good.with_exponent(2.5), Sigm, "exponent", None),
        (good.with_strong_convexity(2.0), Sigm, "strong_convexity", None),
        (good.with_step_scale(3.0), Sigm, "step_scale", None),
        (risky, Sigm, "risk", None),
        (risky.with_strong_convexity(0.5), Sigm, "radius", None),
        (Minimize::new(&START, Oracle::Value), Sigm, "oracle", None),
        (good, Method::Sinkhorn, "method", None),
    ] {
        let mut block = [0xAB; 2048];
        let error = problem.init(&steps(method, 1), &mut block).err().unwrap();
        assert_eq!((error.field, error.index), (field, index), "{error}");
        assert_eq!(block, [0xAB; 2048]);
    }
    let options = Options::default().with_method(Sigm);
    assert_eq!(good.workspace_size(&options).unwrap_err().field, "lipschitz");
    let mut short = block_for(&good, &steps(Sigm, 1));
    assert_eq!(good.init(&steps(Sigm, 1), &mut short[1..]).err().unwrap().kind, ErrorKind::Block);
}

#[test]
fn wild_constants_and_replies_leave_every_point_finite() {
    const SIZES: [f64; 9] = [0.0, 5e-324, 1e-100, 1e-9, 0.5, 1.0, 1e9, 1e100, f64::MAX];
    let (mut random, mut started) = (Random(5), 0);
    for case in 0..7500 {
        let (method, base) = every_method()[case % 10];
        let [size, limit] = [8, 9].map(|end| move |random: &mut Random| SIZES[random.below(end)]);
        let start = [(); 8].map(|()| size(&mut random).copysign(random.normal()));
        let upper = start.map(|x| x + limit(&mut random));
        let mut problem = base;
        problem.start = &start;
        let mut maybe = || (random.below(3) == 0).then(|| SIZES[2 + random.below(6)]);
        (problem.radius, problem.smoothing) = (maybe(), maybe());
        (problem.noise, problem.bias) = (maybe().unwrap_or(0.0), maybe().unwrap_or(0.0));
        problem.risk = maybe().filter(|_| case % 10 == 1);
        let options = steps(method, 40).with_lipschitz(maybe().unwrap_or(1.0));
        let options = options.with_tolerance(maybe().unwrap_or(0.0));
        if case % 10 < 6 {
            problem.l1 = maybe().unwrap_or(0.0);
            problem.domain = [
                Domain::Everywhere,
                Domain::Box { lower: Some(&start), upper: Some(&upper) },
                Domain::Ball { center: &START, radius: size(&mut random) },
                Domain::Simplex,
            ][random.below(4)];
        }
        let mut block = [0; 2048];
        let Ok(mut solver) = problem.init(&options, &mut block) else { continue };
        started += 1;
        let ceiling = 1 + random.below(9);
        while solver.step() == Status::Request {
            let mut wild = || SIZES[random.below(ceiling)].copysign(random.normal());
            let request = solver.request().unwrap();
            assert!(request.point.iter().all(|x| x.is_finite()), "{problem:?} {options:?}");
            request.gradient.fill_with(&mut wild);
            solver.reply(wild()).unwrap();
        }
        assert!(solver.x().iter().chain(solver.latest()).all(|x| x.is_finite()), "{problem:?}");
    }
    assert!(started > 3750);
}
