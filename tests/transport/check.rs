//! Runs a solve, and checks what it claims with plain arithmetic that shares nothing with it.

use crate::cases::Case;
use dualstep::{
    DenseMut, Method, Options, Progress, Solver, Status, Transport, TransportSolver,
    TransportSummary,
};

pub const SCALING: [Method; 2] = [Method::Auto, Method::Sinkhorn];
pub const METHODS: [Method; 5] =
    [Method::Auto, Method::Sinkhorn, Method::Fpdgm, Method::Stm, Method::Pdastm];

/// Options that each method meets quickly on a small problem.
pub fn options(method: Method) -> Options {
    let tolerance = if SCALING.contains(&method) { 1e-10 } else { 1e-4 };
    Options::default().with_method(method).with_tolerance(tolerance)
}

#[derive(Clone, Debug)]
pub struct Answer {
    pub progress: Progress,
    pub summary: TransportSummary,
    pub plan: Vec<f64>,
    pub f: Vec<f64>,
    pub g: Vec<f64>,
}

/// A block full of garbage that reads as NaN.
pub fn block(problem: &Transport<'_>, options: &Options) -> Vec<u8> {
    vec![0xFF; problem.workspace_size(options).unwrap()]
}

pub fn read(solver: &mut TransportSolver<'_>, m: usize, n: usize) -> Answer {
    let (mut plan, mut f, mut g) = (vec![f64::NAN; m * n], vec![f64::NAN; m], vec![f64::NAN; n]);
    solver.plan(0, DenseMut::row_major(&mut plan, m, n).unwrap()).unwrap();
    solver.potentials(&mut f, &mut g).unwrap();
    Answer { summary: solver.summary(), progress: solver.progress(), plan, f, g }
}

pub fn run(problem: &Transport<'_>, options: &Options) -> Answer {
    let mut block = block(problem, options);
    let mut solver = problem.init(options, &mut block).unwrap();
    solver.solve();
    read(&mut solver, problem.source.len(), problem.target.len())
}

/// Solves, and asserts a true certificate of convergence.
#[track_caller]
pub fn solve(case: &Case, options: &Options) -> Answer {
    let answer = run(&case.problem(), options);
    assert_eq!(answer.progress.status, Status::Converged, "{options:?} {:?}", answer.progress);
    verify(case, &answer, options.tolerance);
    answer
}

/// The row sums, then the column sums.
pub fn margins(plan: &[f64], m: usize, n: usize) -> Vec<f64> {
    let mut sums = vec![0.0; m + n];
    for (at, entry) in plan.iter().enumerate() {
        sums[at / n] += entry;
        sums[m + at % n] += entry;
    }
    sums
}

/// Recomputes the summary from the plan and the potentials, whatever the status. If that is
/// converged, checks it against the tolerance.
#[track_caller]
pub fn verify(case: &Case, answer: &Answer, tolerance: f64) {
    let Answer { plan, f, g, summary, progress } = answer;
    let (m, n, mass, reg) = (case.a.len(), case.b.len(), summary.mass, case.reg);
    let a = case.a.iter().map(|a| a * summary.source_scale);
    let wanted: Vec<f64> = a.chain(case.b.iter().map(|b| b * summary.target_scale)).collect();
    let sums = margins(plan, m, n);
    assert!(plan.iter().all(|&x| x >= 0.0 && x.is_finite()));
    assert!(sums.iter().zip(&wanted).all(|(&sum, &weight)| weight > 0.0 || sum == 0.0));
    let residual = crate::common::distance(&sums, &wanted) / mass;
    assert!((residual - summary.residual).abs() <= 1e-13, "residual {residual:e} {summary:?}");

    let used = || plan.iter().zip(&case.cost).filter(|&(&x, _)| x > 0.0);
    let cost: f64 = used().map(|(x, cost)| x * cost).sum();
    let information: f64 = used().map(|(x, _)| x * (x / mass).ln()).sum();
    let total: f64 = plan.iter().sum();
    let objective = cost + reg * (information + total * mass.ln());
    let scale = cost.abs() + reg * (information.abs() + mass);
    let rounding = 1e-12 * (scale + objective.abs());
    if progress.status == Status::Infeasible {
        return;
    }
    assert!((cost - summary.cost).abs() <= rounding, "cost {cost:e} {summary:?}");
    assert!(
        (objective - summary.objective).abs() <= rounding,
        "objective {objective:e} {summary:?}"
    );
    if progress.status != Status::Converged {
        return;
    }

    let non_empty = f.iter().chain(g).zip(&wanted).filter(|&(_, &weight)| weight > 0.0);
    let (linear, size) =
        non_empty.fold((0.0, 0.0), |(sum, size), (p, w)| (sum + p * w, size + p.abs() * w));
    let spent: f64 =
        (0..m * n).map(|at| ((f[at / n] + g[at % n] - case.cost[at]) / reg).exp()).sum();
    let bound = linear + reg * (mass - spent);
    let rounding = rounding + 1e-14 * size;
    assert!((bound - summary.bound).abs() <= rounding, "bound {bound:e} {summary:?}");
    assert!(residual <= tolerance + 1e-15, "converged at a residual of {residual:e}");
    assert!((objective - bound).abs() <= tolerance * scale + rounding, "converged at {summary:?}");
}
