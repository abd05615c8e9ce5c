//! PDUGDsDR on duals from smooth to non-smooth. The optima are from a conic solver.

use crate::common::dot;
use crate::common::random::Random;
use crate::hosts::{Host, start};
use dualstep::{Custom, Method, Options, Solver, Status};

fn cosines() -> Vec<Vec<f64>> {
    (1..=5).map(|i| (1..=20).map(|j| f64::from(i * j).cos()).collect()).collect()
}

/// ⟨c, x⟩ on the unit box, with a b that its centre meets.
fn linear_program(rows: Vec<Vec<f64>>, c: Vec<f64>) -> Host {
    let (b, cost) = (rows.iter().map(|row| 0.5 * row.iter().sum::<f64>()).collect(), c.clone());
    let minimise = move |x: &mut [f64]| {
        x.iter_mut().zip(&c).for_each(|(x, c)| *x = f64::from(*x + c < 0.0));
    };
    Host { rows, b, minimise: Box::new(minimise), f: Box::new(move |x| dot(&cost, x)) }
}

/// Solves to an absolute ε, and asserts the guarantee at every step. `known` is f* and ‖λ*‖.
fn solve(host: &Host, epsilon: f64, max_steps: u64, known: Option<(f64, f64)>) {
    let problem = Custom::new(host.rows[0].len(), host.b.len()).with_scales(1.0, 1.0, 1.0);
    let options = Options::default().with_method(Method::Pdugdsdr).with_tolerance(epsilon);
    let mut block = Vec::new();
    let mut solver = start(&problem, &options.with_max_steps(max_steps), &mut block);
    while let Some(progress) = host.certified_step(&mut solver) {
        assert!(progress.gap <= 0.5 * epsilon + 1e-12);
        if let Some((optimum, radius)) = known {
            let excess = progress.objective - optimum;
            assert!(-radius * progress.residual - 1e-8 <= excess && excess <= 0.5 * epsilon + 1e-8);
        }
    }
    let progress = solver.progress();
    assert_eq!(progress.status, Status::Converged);
    assert!(progress.gap.abs() <= epsilon && progress.residual <= epsilon);
}

#[test]
fn powers_have_holder_duals() {
    for (p, optimum, radius) in
        [(2.0, 3.21954678, 0.876), (3.0, 1.90673969, 0.789), (6.0, 0.57666566, 0.491)]
    {
        let root = move |t: &mut f64| *t = -t.signum() * t.abs().powf(1.0 / (p - 1.0));
        let host = Host {
            rows: cosines(),
            b: vec![1.0, 2.0, 3.0, 4.0, 5.0],
            minimise: Box::new(move |x| x.iter_mut().for_each(root)),
            f: Box::new(move |x| x.iter().map(|x| x.abs().powf(p) / p).sum()),
        };
        solve(&host, 1e-6, 400, Some((optimum, radius)));
    }
}

#[test]
fn a_linear_program_has_a_dual_with_kinks() {
    let host = linear_program(cosines(), (1..=20).map(|j| f64::from(j * j).sin()).collect());
    solve(&host, 1e-2, 1500, Some((-6.17768362, 0.791)));
    solve(&host, 1e-3, 10_000, Some((-6.17768362, 0.791)));
}

#[test]
fn random_linear_programs_keep_the_guarantee() {
    for seed in 0..20 {
        let mut random = Random(seed);
        let mut draw = || (0..8).map(|_| 2.0 * random.uniform() - 1.0).collect::<Vec<_>>();
        solve(&linear_program(vec![draw(), draw(), draw()], draw()), 1e-2, 3000, None);
    }
}
