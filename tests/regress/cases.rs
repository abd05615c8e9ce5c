//! Problems to solve, and checks of an answer that share no code with the library.

use crate::common::allocations::forbid;
use crate::common::random::Random;
use crate::common::{dot, norm};
use dualstep::Method::{self, *};
use dualstep::{
    Dense, Options, Progress, Regress, RegressSolver, RegressSummary, Solver, Sparse, Status,
};

/// The methods for the elastic net. `Cg` takes `l1` only with `nonneg`.
pub const PRIMAL: [Method; 13] = [
    Auto,
    WorkingSet,
    Cg,
    CompositeFgm,
    PlainFgm,
    FixedFgm,
    Fista,
    Coordinate,
    ThreePoint,
    Approx,
    PlainApprox,
    Alpha,
    RDoubling,
];
/// The methods for any strongly convex penalty.
pub const DUAL: [Method; 6] = [Lbfgs, AdaptiveFgm, DualFgm, DualFgmLs, Reg, DualAscent];

/// Every method that solves a fit with the squared loss, bar the slow `StrongEntropy`.
pub fn methods_for(problem: &Regress<'_>) -> Vec<Method> {
    let mut methods = match (problem.kl > 0.0, problem.total) {
        (false, _) => PRIMAL.to_vec(),
        (true, Some(_)) => vec![Auto, CompositeFgm, PlainFgm, FixedFgm, RowScaling],
        (true, None) => vec![Auto, CompositeFgm, PlainFgm, RowScaling, Lbfgs, AdaptiveFgm],
    };
    methods.retain(|&method| method != Cg || problem.nonneg || problem.l1 == 0.0);
    if problem.l2 > 0.0 || problem.total.is_some() {
        methods.extend(DUAL);
    }
    methods
}

/// A design, row after row, and a response.
#[derive(Clone)]
pub struct Case {
    pub rows: usize,
    pub columns: usize,
    pub a: Vec<f64>,
    pub b: Vec<f64>,
}

impl Case {
    /// Correlated columns, of which every third is in the model, and some noise.
    pub fn gaussian(seed: u64, rows: usize, columns: usize) -> Self {
        let mut random = Random(seed);
        let mut a = random.normals(rows * columns);
        (1..a.len()).filter(|at| at % columns > 0).for_each(|at| a[at] += 0.5 * a[at - 1]);
        let x: Vec<_> = (0..columns).map(|j| f64::from(j % 3 == 0) * random.normal()).collect();
        Self { rows, columns, a, b: vec![] }.measured(&x, 0.05, &mut random)
    }

    /// Zeros and ones, a few in each column, with log-normal demands. Returns their total too.
    pub fn routes(seed: u64, rows: usize, columns: usize, noise: f64) -> (Self, f64) {
        let (mut random, mut a) = (Random(seed), vec![0.0; rows * columns]);
        for j in 0..columns {
            (0..1 + random.below(4)).for_each(|_| a[random.below(rows) * columns + j] = 1.0);
        }
        let x: Vec<_> = (0..columns).map(|_| (0.7 * random.normal()).exp()).collect();
        (Self { rows, columns, a, b: vec![] }.measured(&x, noise, &mut random), x.iter().sum())
    }

    pub fn measured(mut self, x: &[f64], noise: f64, random: &mut Random) -> Self {
        self.b = self.times(x);
        let size = noise * norm(&self.b) / (self.rows as f64).sqrt();
        self.b.iter_mut().for_each(|b| *b += size * random.normal());
        self
    }

    /// This case with about this share of its entries kept.
    pub fn thinned(mut self, seed: u64, share: f64) -> Self {
        let mut random = Random(seed);
        self.a.iter_mut().for_each(|a| *a *= f64::from(random.uniform() < share));
        self
    }

    pub fn problem(&self) -> Regress<'_> {
        Regress::new(Dense::row_major(&self.a, self.rows, self.columns).unwrap(), &self.b)
    }

    pub fn column(&self, j: usize) -> Vec<f64> {
        self.a.iter().skip(j).step_by(self.columns).copied().collect()
    }

    pub fn times(&self, x: &[f64]) -> Vec<f64> {
        self.a.chunks(self.columns).map(|row| dot(row, x)).collect()
    }

    pub fn transposed_times(&self, y: &[f64]) -> Vec<f64> {
        (0..self.columns).map(|j| dot(&self.column(j), y)).collect()
    }

    pub fn residual(&self, x: &[f64]) -> Vec<f64> {
        minus(&self.times(x), &self.b)
    }

    /// The least `l1` at which x = 0.
    pub fn largest_l1(&self) -> f64 {
        self.transposed_times(&self.b).iter().fold(0.0, |most, w| w.abs().max(most))
    }

    pub fn column_norms(&self) -> Vec<f64> {
        (0..self.columns).map(|j| norm(&self.column(j)).powi(2)).collect()
    }

    /// ‖A‖₂².
    pub fn spectral_norm(&self) -> f64 {
        let iterate = |x: Vec<f64>, _| {
            let unit: Vec<_> = x.iter().map(|entry| entry / norm(&x)).collect();
            self.transposed_times(&self.times(&unit))
        };
        norm(&(0..300).fold(vec![1.0; self.columns], iterate))
    }

    pub fn compressed(&self, by_rows: bool) -> Compressed {
        let (rows, columns) = (self.rows, self.columns);
        let mut made = Compressed { by_rows, rows, columns, offsets: vec![0], ..<_>::default() };
        for line in 0..if by_rows { rows } else { columns } {
            let entries = if by_rows {
                self.a[line * columns..][..columns].to_vec()
            } else {
                self.column(line)
            };
            for (index, value) in (0..).zip(entries).filter(|&(_, value)| value != 0.0) {
                made.indices.push(index);
                made.values.push(value);
            }
            made.offsets.push(made.indices.len() as u32);
        }
        made
    }

    /// Ax + intercept − b, and that times the weights.
    fn residuals(&self, problem: &Regress<'_>, x: &[f64], intercept: f64) -> [Vec<f64>; 2] {
        let r: Vec<_> = self.residual(x).iter().map(|r| r + intercept).collect();
        let weighted = (0..self.rows).map(|i| r[i] * problem.weights.map_or(1.0, |w| w[i]));
        [weighted.collect(), r]
    }

    pub fn objective(&self, problem: &Regress<'_>, x: &[f64], intercept: f64) -> f64 {
        let [weighted, r] = self.residuals(problem, x, intercept);
        0.5 * dot(&weighted, &r) + penalty(problem, x)
    }

    /// The minimiser and the minimum, which are held to the conditions of optimality here.
    #[track_caller]
    pub fn optimum(&self, problem: &Regress<'_>) -> (Vec<f64>, f64) {
        self.optimum_within(problem, 1e-9)
    }

    /// The slope in xⱼ may be off by this `share` of ‖aⱼ‖·‖b‖.
    #[track_caller]
    pub fn optimum_within(&self, problem: &Regress<'_>, share: f64) -> (Vec<f64>, f64) {
        let answer = run(problem, &Options::default().with_tolerance(1e-24).with_max_steps(400));
        let (x, p) = (&answer.x, prior(problem));
        let [weighted, _] = self.residuals(problem, x, answer.summary.intercept);
        let (w, scale) =
            (self.transposed_times(&weighted), 1e-9 * (self.largest_l1() + problem.l2 * norm(&p)));
        assert!(!problem.intercept || weighted.iter().sum::<f64>().abs() <= scale);
        if problem.kl > 0.0 {
            let used = (0..x.len()).filter(|&j| p[j] > 0.0);
            let slopes: Vec<_> = used.map(|j| w[j] + problem.kl * (x[j] / p[j]).ln()).collect();
            let slack = problem.total.map_or(1.0, |total| 1.0 - x.iter().sum::<f64>() / total);
            let level = if slack > 1e-12 { 0.0 } else { slopes[0] };
            assert!(slopes.iter().all(|slope| (slope - level).abs() <= scale), "{slopes:?}");
            assert!(!problem.at_most || level <= scale);
        }
        for j in (0..x.len()).filter(|_| problem.kl == 0.0) {
            let (slope, l1) = (w[j] + problem.l2 * (x[j] - p[j]), problem.l1);
            let error = match x[j] {
                0.0 if problem.nonneg => -slope - l1,
                0.0 => slope.abs() - l1,
                x => (slope + l1 * x.signum()).abs(),
            };
            let scale = scale.max(share * norm(&self.column(j)) * norm(&self.b));
            assert!(error <= scale, "variable {j} is off by {error}");
        }
        (x.clone(), self.objective(problem, x, answer.summary.intercept))
    }

    /// The answer is converged, has the reported objective, and is as near `best` as its gap claims.
    #[track_caller]
    pub fn check(&self, problem: &Regress<'_>, answer: &Answer, best: f64) {
        let (Answer { x, progress, summary }, method) = (answer, answer.summary.method);
        assert_eq!(progress.status, Status::Converged, "{method}: {progress:?}");
        assert!(progress.certified && progress.gap <= progress.gap_threshold);
        let (found, slack) = (self.objective(problem, x, summary.intercept), self.rounding(best));
        assert!((found - progress.objective).abs() <= slack, "{method}: {found}, {progress:?}");
        let allowed = progress.gap + slack;
        assert!(-slack <= found - best && found - best <= allowed, "{method}: {found}, {best}");
        assert!(x.iter().all(|&x| x >= 0.0 || !problem.nonneg && problem.kl == 0.0));
        let excess = problem.total.map_or(0.0, |total| x.iter().sum::<f64>() / total - 1.0);
        assert!(excess <= 1e-12 && (problem.at_most || excess >= -1e-12), "{method}: {excess}");
    }

    /// How far rounding may move an objective.
    pub fn rounding(&self, objective: f64) -> f64 {
        1e-12 * objective + 1e-14 * dot(&self.b, &self.b)
    }
}

#[derive(Clone, Default)]
pub struct Compressed {
    pub by_rows: bool,
    pub rows: usize,
    pub columns: usize,
    pub offsets: Vec<u32>,
    pub indices: Vec<u32>,
    pub values: Vec<f64>,
}

impl Compressed {
    pub fn view(&self) -> Sparse<'_> {
        let make = if self.by_rows { Sparse::csr } else { Sparse::csc };
        let pattern = make(&self.offsets, &self.indices, self.rows, self.columns).unwrap();
        pattern.with_values(&self.values).unwrap()
    }
}

pub fn with_matrix<'a>(
    mut problem: Regress<'a>,
    a: impl Into<dualstep::Matrix<'a>>,
) -> Regress<'a> {
    problem.a = a.into();
    problem
}

pub fn prior(problem: &Regress<'_>) -> Vec<f64> {
    let n = problem.a.columns();
    let flat = if problem.kl > 0.0 { problem.total.map_or(1.0, |sum| sum / n as f64) } else { 0.0 };
    problem.prior.map_or(vec![flat; n], <[f64]>::to_vec)
}

pub fn kl(x: &[f64], p: &[f64]) -> f64 {
    x.iter().zip(p).map(|(&x, p)| if x > 0.0 { x * (x / p).ln() - x + p } else { *p }).sum()
}

pub fn penalty(problem: &Regress<'_>, x: &[f64]) -> f64 {
    let p = prior(problem);
    if problem.kl > 0.0 {
        return problem.kl * kl(x, &p);
    }
    problem.l1 * x.iter().map(|x| x.abs()).sum::<f64>()
        + 0.5 * problem.l2 * norm(&minus(x, &p)).powi(2)
}

pub fn minus(left: &[f64], right: &[f64]) -> Vec<f64> {
    left.iter().zip(right).map(|(left, right)| left - right).collect()
}

pub struct Answer {
    pub x: Vec<f64>,
    pub progress: Progress,
    pub summary: RegressSummary,
}

impl Answer {
    pub fn of(solver: &mut RegressSolver<'_>, variables: usize) -> Self {
        let mut x = vec![0.0; variables];
        let summary = forbid(|| solver.x(&mut x).map(|()| solver.summary())).unwrap();
        Self { x, progress: solver.progress(), summary }
    }
}

pub fn using(method: Method) -> Options {
    Options::default().with_method(method)
}

/// A block full of garbage, with a byte to spare.
pub fn block_for(problem: &Regress<'_>, options: &Options) -> Vec<u8> {
    vec![0xFF; problem.workspace_size(options).unwrap() + 1]
}

/// Starts in an unaligned block full of garbage.
pub fn with_solver<T>(
    problem: &Regress<'_>,
    options: &Options,
    work: impl FnOnce(&mut RegressSolver<'_>) -> T,
) -> T {
    let mut block = block_for(problem, options);
    work(&mut forbid(|| problem.init(options, &mut block[1..])).unwrap())
}

/// Solves without allocating.
pub fn run(problem: &Regress<'_>, options: &Options) -> Answer {
    with_solver(problem, options, |solver| {
        forbid(|| solver.solve());
        Answer::of(solver, problem.a.columns())
    })
}

/// The start, and the answer after each of at most `steps` steps.
pub fn trace(problem: &Regress<'_>, options: &Options, steps: usize) -> Vec<Answer> {
    with_solver(problem, &options.with_tolerance(0.0), |solver| {
        let mut answers = vec![Answer::of(solver, problem.a.columns())];
        while answers.len() <= steps && solver.step() == Status::Running {
            answers.push(Answer::of(solver, problem.a.columns()));
        }
        answers
    })
}
