//! Golden values, each theorem's inequality at every step, and agreement with known solutions.

use crate::common::norm;
use crate::hosts::{FOR_CONES, FOR_EQUALITIES, Planted, entropy, start};
use dualstep::{Custom, Method, Options, Progress, Solver, Status};

#[test]
fn ten_steps_give_the_golden_values() {
    let mut host = entropy(vec![0., 1., 2., 3., 1., 0., 1., 2., 4., 1., 0., 1.], 0.5);
    let row = |i| (0..12).map(|k| f64::from(k / 4 == i || 3 + k % 4 == i)).collect();
    (host.rows, host.b) = ((0..7).map(row).collect(), vec![0.5, 0.3, 0.2, 0.1, 0.2, 0.3, 0.4]);
    let problem = Custom::new(12, 7).with_scales(1.0, 1.0, 1.0);
    for (method, lipschitz, requests, golden) in [
        (Method::Fpdgm, 4.0, 10, [-0.014101358468, -0.590290696884, 0.384462795419]),
        (Method::Pdastm, 1.0, 38, [-0.210249979671, 0.076101479029, 0.048893226002]),
    ] {
        let options = Options::default().with_method(method).with_lipschitz(lipschitz);
        let mut block = Vec::new();
        let mut solver = start(&problem, &options.with_max_steps(10), &mut block);
        assert_eq!(host.solve(&mut solver), Status::StepLimit);
        let progress = host.certify(&mut solver);
        assert_eq!((progress.status, progress.evaluations), (Status::StepLimit, requests));
        for (found, golden) in
            [-progress.bound, progress.objective, progress.residual].iter().zip(golden)
        {
            assert!((found - golden).abs() < 1e-11, "{method}: {found} for {golden}");
        }
        solver.set_limits(1e-6, 100_000).unwrap();
        assert_eq!(host.solve(&mut solver), Status::Converged);
        assert!((solver.progress().objective - 0.210254697589).abs() < 2e-6);
    }
}

/// Calls `check` with LR², (R₁, R₂), the progress and the two residuals after each of 300 steps.
fn at_every_step(method: Method, check: impl Fn(f64, [f64; 2], Progress, [f64; 2]) -> bool) {
    for seed in 0..12 {
        let (inequalities, cones): (_, &[_]) = [(0, &[][..]), (5, &[]), (3, &[3, 4])][seed % 3];
        let planted = Planted::new(seed as u64, inequalities, cones);
        let radii = [norm(&planted.multipliers[..3]), norm(&planted.multipliers[3..])];
        let scale = planted.lipschitz * norm(&radii).powi(2);
        let mut block = Vec::new();
        let options = planted.options(method).with_tolerance(0.0);
        let mut solver = start(&planted.problem, &options, &mut block);
        for step in 1..=300 {
            let progress = planted.host.certified_step(&mut solver).unwrap();
            let residuals = planted.residuals(solver.x()).into();
            assert_eq!(progress.objective, (planted.host.f)(solver.x()));
            assert!(progress.bound <= (planted.host.f)(&planted.x) + 1e-12);
            assert!(check(scale, radii, progress, residuals), "seed {seed}, step {step}");
        }
    }
}

#[test]
fn fpdgm_keeps_its_bound() {
    at_every_step(Method::Fpdgm, |scale, [r1, r2], progress, [equalities, inequalities]| {
        let weights = (progress.steps * (progress.steps + 1)) as f64 / 4.0;
        let bound = 2.0 * scale / weights;
        progress.gap.abs() <= bound && r1 * equalities + r2 * inequalities <= bound
    });
}

#[test]
fn the_similar_triangles_methods_keep_their_bound() {
    for method in [Method::Stm, Method::Pdastm] {
        at_every_step(method, |scale, [r1, r2], progress, [equalities, inequalities]| {
            let bound = 16.0 * scale / ((progress.steps + 1) as f64).powi(2);
            progress.gap.abs() <= bound && r1 * equalities <= bound && r2 * inequalities <= bound
        });
    }
}

#[test]
fn the_plain_dual_fgm_keeps_its_bound() {
    at_every_step(Method::DualFgm, |scale, radii, progress, residuals| {
        let bound = 8.0 * scale / ((progress.steps + 1) as f64).powi(2);
        progress.gap.abs() <= bound && norm(&radii) * norm(&residuals) <= bound
    });
}

#[test]
fn the_line_search_methods_never_let_the_bound_fall() {
    for (method, inequalities) in [(Method::Cgm, 0), (Method::Lbfgs, 0), (Method::Lbfgs, 6)] {
        for seed in 0..10 {
            let planted = Planted::new(seed, inequalities, &[]);
            let mut block = Vec::new();
            let options = planted.options(method).with_tolerance(1e-11).with_max_steps(150);
            let mut solver = start(&planted.problem, &options, &mut block);
            let mut best = f64::NEG_INFINITY;
            while let Some(progress) = planted.host.certified_step(&mut solver) {
                assert!(progress.bound >= best - 1e-13, "{method}, seed {seed}");
                best = progress.bound;
            }
            assert_eq!(solver.progress().status, Status::Converged, "{method}, seed {seed}");
        }
    }
}

#[test]
fn every_method_finds_the_planted_solution_and_stops_by_the_papers_rule() {
    let shapes: [(&[Method], usize, &[usize]); 3] =
        [(&FOR_EQUALITIES, 0, &[]), (&FOR_CONES, 4, &[]), (&FOR_CONES, 2, &[1, 3, 4])];
    for (methods, inequalities, cones) in shapes {
        for (&method, seed) in
            methods.iter().flat_map(|method| (0..4).map(move |seed| (method, seed)))
        {
            let planted = Planted::new(seed, inequalities, cones);
            let (host, mut block, mut first) = (&planted.host, Vec::new(), [0.0; 24]);
            host.x_at(&[], &mut first);
            // The scales are those of λ = 0, wherever the solve starts.
            let warm = vec![0.3; host.b.len()];
            let problem = if seed < 2 { planted.problem } else { planted.problem.with_warm(&warm) };
            let mut solver = start(&problem, &planted.options(method), &mut block);
            assert_eq!(host.solve(&mut solver), Status::Converged, "{method}, seed {seed}");

            let (progress, before) = (solver.progress(), planted.residuals(&first));
            let after = planted.residuals(solver.x());
            assert!(progress.certified && progress.objective == (host.f)(solver.x()));
            assert!(progress.gap.abs() <= 1e-6 * (host.f)(&first).abs());
            assert!(after.0 <= 1e-6 * before.0);
            assert!(after.1 <= 1e-6 * if before.1 > 0.0 { before.1 } else { before.0 });
            let error = solver.x().iter().zip(&planted.x).map(|(a, b)| (a - b).abs());
            assert!(error.fold(0.0, f64::max) < 1e-3, "{method}, seed {seed}");
        }
    }
}

#[test]
fn a_metric_undoes_badly_scaled_rows() {
    let mut planted = Planted::new(0, 0, &[]);
    for (i, scale) in [1e-3, 1.0, 1e3].into_iter().enumerate() {
        planted.host.rows[i].iter_mut().for_each(|entry| *entry *= scale);
        planted.host.b[i] *= scale;
    }
    let metric: Vec<_> = planted.host.rows.iter().map(|row| norm(row).powi(2)).collect();
    let options = planted.options(Method::AdaptiveFgm).with_max_steps(100);
    for (problem, status) in [
        (planted.problem.with_metric(&metric), Status::Converged),
        (planted.problem, Status::StepLimit),
    ] {
        assert_eq!(planted.host.solve(&mut start(&problem, &options, &mut Vec::new())), status);
    }
}

#[test]
fn pdastm_keeps_its_rate_after_the_dual_has_converged() {
    let planted = Planted::new(1, 0, &[]);
    let options = planted.options(Method::Pdastm).with_tolerance(0.0).with_max_steps(5000);
    let mut block = Vec::new();
    let mut solver = start(&planted.problem, &options, &mut block);
    assert_eq!(planted.host.solve(&mut solver), Status::StepLimit);
    let bound = 16.0 * planted.lipschitz * norm(&planted.multipliers) / 5000_f64.powi(2);
    assert!(planted.residuals(solver.x()).0 <= bound);
    assert!(solver.progress().evaluations < 4 * 5000 + 100);
}
