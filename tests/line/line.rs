//! Points on a line.

use crate::common::{allocations, assert_relative, distance, dot, random::Random, shares};
use dualstep::{ErrorKind, LineTransport, Options, Rescale, Solver, Status};

pub struct Answer {
    pub cost: f64,
    pub plan: Vec<(usize, usize, f64)>,
    f: Vec<f64>,
    g: Vec<f64>,
}

pub fn solve(problem: &LineTransport<'_>) -> Answer {
    let (options, mut f, mut g) = (Options::default(), problem.x.to_vec(), problem.y.to_vec());
    let mut block = vec![0xF7; problem.workspace_size(&options).unwrap() + 1];
    let solver = allocations::forbid(|| {
        let mut solver = problem.init(&options, &mut block[1..]).unwrap();
        assert_eq!(solver.solve(), Status::Converged);
        solver.potentials(&mut f, &mut g).unwrap();
        solver
    });
    Answer { cost: solver.progress().objective, plan: solver.plan().collect(), f, g }
}

/// Asserts that the plan is feasible, and that the potentials prove it optimal and are the largest.
fn verify(answer: &Answer, [x, y, a, b]: [&[f64]; 4], p: f64) {
    let (Answer { plan, f, g, .. }, cost) =
        (answer, |i: usize, j: usize| (x[i] - y[j]).abs().powf(p));
    let (mut rows, mut columns) = (vec![0.0; x.len()], vec![0.0; y.len()]);
    for &(i, j, mass) in plan {
        assert!(mass > 0.0 && a[i] > 0.0 && b[j] > 0.0);
        (rows[i], columns[j]) = (rows[i] + mass, columns[j] + mass);
    }
    assert!(plan.len() < x.len() + y.len() && distance(&rows, a) + distance(&columns, b) < 1e-13);
    assert_relative(answer.cost, plan.iter().map(|&(i, j, mass)| mass * cost(i, j)).sum(), 1e-13);
    let size = f.iter().chain(g).fold(0.0, |size: f64, value| size.max(value.abs()));
    assert!((answer.cost - dot(f, a) - dot(g, b)).abs() <= 1e-10 * answer.cost + 1e-14 * size);
    let slack = |i, j| cost(i, j) - f[i] - g[j];
    let by_row = (0..x.len()).map(|i| (0..y.len()).map(|j| slack(i, j)).fold(f64::MAX, f64::min));
    let by_column =
        (0..y.len()).map(|j| (0..x.len()).map(|i| slack(i, j)).fold(f64::MAX, f64::min));
    assert!(by_row.chain(by_column).all(|least| least.abs() <= 1e-13 * size));
}

#[test]
fn the_potentials_prove_the_optimum() {
    let places: [fn(f64) -> f64; 4] = [|u| u, |u| (6.0 * u).floor(), |u| 1e9 + u, |u| 1.0 / u];
    let weights: [fn(f64) -> f64; 4] =
        [|_| 1.0, |u| u, |u| 10_f64.powf(-30.0 * u), |u| (3.0 * u - 1.0).max(0.0).floor()];
    let mut random = Random(1);
    for trial in 0..1500 {
        let most = if trial % 100 == 0 { 900 } else { 14 };
        let (place, p) = (places[random.below(4)], [1.0, 2.0, 1.5, 3.0][random.below(4)]);
        let [(x, a), (y, b)] = [(); 2].map(|()| {
            let (length, weight) = (1 + random.below(most), weights[random.below(4)]);
            let mut given: Vec<f64> = random.uniforms(length).into_iter().map(weight).collect();
            given[0] = 1.0;
            (random.uniforms(length).into_iter().map(place).collect::<Vec<_>>(), shares(given))
        });
        let problem = LineTransport::new(&x, &y).with_p(p);
        verify(&solve(&problem.with_weights(&a, &b)), [&x, &y, &a, &b], p);
        let (a, b) = (shares(vec![1.0; x.len()]), shares(vec![1.0; y.len()]));
        verify(&solve(&problem), [&x, &y, &a, &b], p);
    }
}

#[test]
fn a_shifted_copy_costs_the_shift() {
    let mut random = Random(2);
    let (x, a) = (random.normals(20_000), random.uniforms(20_000));
    let (y, b): (Vec<f64>, Vec<f64>) = x.iter().zip(&a).rev().map(|(x, a)| (x + 3.0, a)).unzip();
    let answer = solve(&LineTransport::new(&x, &y).with_weights(&a, &b));
    assert_relative(answer.cost, 9.0 * a.iter().sum::<f64>(), 1e-12);
}

#[test]
fn whole_weights_give_a_whole_plan() {
    let problem = LineTransport::new(&[2.0, 0.0, 1.0], &[5.0, -1.0]);
    let answer = solve(&problem.with_weights(&[3.0, 7.0, 1.0], &[6.0, 5.0]));
    assert_eq!(answer.plan, [(1, 1, 5.0), (1, 0, 2.0), (2, 0, 1.0), (0, 0, 3.0)]);
}

#[test]
fn far_outliers_keep_their_own_weight_and_take_no_digits() {
    let (x, y) = ([-1e16, 0.1, 0.2, 0.7, 1e16], [0.3, 0.4, 0.9]);
    let (a, b) = ([1e-30, 0.1, 0.2, 0.7, 2e-30], [0.1, 0.2, 0.7]);
    assert_relative(solve(&LineTransport::new(&x, &y).with_weights(&a, &b)).cost, 300.04, 1e-12);
    let answer = solve(&LineTransport::new(&[-1e16, 0.0, 1.0, 1e16], &[1e16, 0.5, 2.0, -1e16]));
    assert_eq!(answer.cost, 1.25 / 4.0);
    assert_eq!(answer.f.iter().chain(&answer.g).sum::<f64>(), 1.25);
}

#[test]
fn before_the_end_the_plan_is_empty() {
    let (problem, options) =
        (LineTransport::new(&[1.0], &[2.0]), Options::default().with_max_steps(2));
    let mut block = vec![0xF7; problem.workspace_size(&options).unwrap()];
    let mut solver = problem.init(&options, &mut block).unwrap();
    assert_eq!((solver.solve(), solver.certify()), (Status::StepLimit, Status::StepLimit));
    assert_eq!((solver.plan().len(), solver.progress().residual), (0, 2.0));
    solver.set_limits(1e-6, 3).unwrap();
    assert_eq!((solver.solve(), solver.progress().objective), (Status::Converged, 1.0));
}

#[test]
fn bad_input_is_refused_by_name() {
    let (good, options) = (LineTransport::new(&[0.0, 1.0], &[2.0]), Options::default());
    let unequal = good.with_weights(&[50.0, 50.0], &[101.0]);
    for (problem, kind, field, index) in [
        (LineTransport::new(&[0.0], &[1.0, f64::NAN]), ErrorKind::Value, "y", Some(1)),
        (LineTransport::new(&[], &[1.0]), ErrorKind::Shape, "x", None),
        (good.with_p(0.5), ErrorKind::Value, "p", None),
        (good.with_weights(&[2.0, -1.0], &[1.0]), ErrorKind::Value, "source", Some(1)),
        (good.with_weights(&[1.0], &[1.0]), ErrorKind::Shape, "source", None),
        (unequal, ErrorKind::Totals, "target", None),
    ] {
        let mut block = vec![0xF7; 4096];
        let error = problem.init(&options, &mut block).err().unwrap();
        assert_eq!((error.kind, error.field, error.index), (kind, field, index));
        assert!(block.iter().all(|&byte| byte == 0xF7));
    }
    assert_relative(solve(&unequal.with_rescale(Rescale::Target)).cost, 250.0, 1e-15);
    assert_relative(solve(&unequal.with_rescale(Rescale::Source)).cost, 252.5, 1e-15);
}
