//! Least-squares problems whose minima are known by construction, and a host for any function.

use crate::common::allocations::forbid;
use crate::common::dot;
use crate::common::random::Random;
use dualstep::{Dense, Method, Options, Orthant, OrthantSolver, Progress, Request};
use dualstep::{Solver, Status, Want};

pub const METHODS: [Method; 3] = [Method::Pg, Method::Apg, Method::PlainApg];

#[derive(Clone)]
pub struct Fit {
    /// Column after column.
    pub a: Vec<f64>,
    pub b: Vec<f64>,
    pub minimum: f64,
}

impl Fit {
    /// A signed matrix, whose columns are adjusted so that a residual of size `noise` is optimal.
    /// The first half of the solution is zero, and the rest is positive.
    pub fn planted(seed: u64, m: usize, n: usize, noise: f64) -> Self {
        let random = &mut Random(seed);
        let (mut a, residual) = (random.normals(m * n), random.normals(m));
        let mut b: Vec<f64> = residual.iter().map(|r| -noise * r).collect();
        for (j, column) in a.chunks_mut(m).enumerate() {
            let size = 0.5 + random.uniform();
            let (x, slope) = if j >= n / 2 { (size, 0.0) } else { (0.0, size) };
            let correction = (slope - dot(column, &residual)) / dot(&residual, &residual);
            for i in 0..m {
                column[i] += if noise > 0.0 { correction * residual[i] } else { 0.0 };
                b[i] += x * column[i];
            }
        }
        Self { a, b, minimum: noise * noise * dot(&residual, &residual) }
    }

    pub fn variables(&self) -> usize {
        self.a.len() / self.b.len()
    }

    pub fn describe(&self) -> Orthant<'_> {
        let a = Dense::column_major(&self.a, self.b.len(), self.variables()).unwrap();
        Orthant::least_squares(a, &self.b)
    }

    fn product(&self, x: &[f64], i: usize) -> f64 {
        self.a.chunks(self.b.len()).zip(x).map(|(column, x)| column[i] * x).sum()
    }

    /// f(x), and as much of its gradient as the slice holds.
    pub fn evaluate(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        gradient.fill(0.0);
        let residuals = self.b.iter().enumerate().map(|(i, b)| (i, self.product(x, i) - b));
        residuals.fold(0.0, |value, (i, r)| {
            let columns = self.a.chunks(self.b.len());
            gradient.iter_mut().zip(columns).for_each(|(to, column)| *to += 2.0 * r * column[i]);
            value + r * r
        })
    }

    /// Answers for the function or for its matrix.
    pub fn answer(&self, request: Request<'_>) -> f64 {
        let Request { want, point, gradient, primal, .. } = request;
        if matches!(want, Want::Value | Want::Gradient) {
            return self.evaluate(point, gradient);
        }
        gradient.iter_mut().enumerate().for_each(|(i, to)| *to = self.product(point, i));
        primal.iter_mut().zip(self.a.chunks(self.b.len())).for_each(|(to, a)| *to = dot(a, point));
        0.0
    }

    /// Solves `problem`, which stands for this one, and checks what it claims.
    #[track_caller]
    pub fn assert_solved(&self, problem: &Orthant<'_>, options: &Options) -> Progress {
        let (progress, x) = solve(problem, options, |request| self.answer(request));
        assert_eq!(progress.status, Status::Converged, "{progress:?}");
        let value = self.evaluate(&x, &mut []);
        let rounding = 1e-14 * (value * dot(&self.b, &self.b)).sqrt();
        assert!(progress.bound <= self.minimum + rounding, "{progress:?} {}", self.minimum);
        assert!(value - self.minimum <= progress.gap_threshold + rounding, "{progress:?}");
        assert!((value - progress.objective).abs() <= rounding + 1e-14 * value);
        progress
    }
}

/// Steps until the count has reached `steps` or the solve has ended.
pub fn drive(
    solver: &mut OrthantSolver<'_>,
    steps: u64,
    mut answer: impl FnMut(Request<'_>) -> f64,
) {
    while solver.progress().steps < steps {
        match solver.step() {
            Status::Running => {}
            Status::Request => {
                let value = answer(solver.request().unwrap());
                solver.reply(value).unwrap();
            }
            _ => break,
        }
    }
}

/// Solves in an unaligned block of garbage, without the heap.
pub fn solve(
    problem: &Orthant<'_>,
    options: &Options,
    answer: impl FnMut(Request<'_>) -> f64,
) -> (Progress, Vec<f64>) {
    let mut block = vec![0xFF; problem.workspace_size(options).unwrap() + 1];
    let mut solver = forbid(|| problem.init(options, &mut block[1..]).unwrap());
    forbid(|| drive(&mut solver, u64::MAX, answer));
    (solver.progress(), solver.x().to_vec())
}
