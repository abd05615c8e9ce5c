//! Programs whose answers are known by construction, and checks that share nothing with the solver.

use crate::common::allocations::forbid;
use crate::common::dot;
use crate::common::random::Random;
use dualstep::{Dense, Form, Linprog, Method, Options, Progress, Solver, Status};

pub const INF: f64 = f64::INFINITY;

/// The methods that can prove whatever is true of a program.
pub const PROVERS: [Method; 2] = [Method::Auto, Method::Apg];

#[derive(Clone, Debug)]
pub struct Program {
    pub c: Vec<f64>,
    /// Row after row.
    pub a: Vec<f64>,
    pub row_lower: Vec<f64>,
    pub row_upper: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub optimum: f64,
}

pub struct Answer {
    pub progress: Progress,
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    pub certificate: Option<Vec<f64>>,
    pub ray: Option<Vec<f64>>,
}

/// Bounds of any kind around `value`, and a multiplier that is complementary to them.
fn surround(random: &mut Random, value: f64, inside: bool) -> (f64, f64, f64) {
    let (gap, force) = (0.5 + random.uniform(), 0.5 + random.uniform());
    match (inside, random.below(5)) {
        (true, 0) => (-INF, INF, 0.0),
        (true, 1) => (value - gap, value + force, 0.0),
        (true, 2) => (-INF, value + gap, 0.0),
        (true, _) => (value - gap, INF, 0.0),
        (false, 0) => (value, value, random.normal()),
        (false, 1) => (value, value + gap, force),
        (false, 2) => (value - gap, value, -force),
        (false, 3) => (-INF, value, -force),
        (false, _) => (value, INF, force),
    }
}

impl Program {
    /// Each of `rows` is its entries, and then its two bounds. The variables are not negative.
    pub fn written(c: &[f64], rows: &[&[f64]], optimum: f64) -> Self {
        let n = c.len();
        Self {
            c: c.to_vec(),
            a: rows.iter().flat_map(|row| row[..n].to_vec()).collect(),
            row_lower: rows.iter().map(|row| row[n]).collect(),
            row_upper: rows.iter().map(|row| row[n + 1]).collect(),
            lower: vec![0.0; n],
            upper: vec![INF; n],
            optimum,
        }
    }

    /// A program with every kind of bound and row. Its entries are exact in `f32`.
    pub fn mixed(seed: u64, m: usize, n: usize) -> Self {
        let random = &mut Random(seed);
        let mut program = Self::written(&vec![0.0; n], &[], 0.0);
        let entry = |random: &mut Random| [0.0, f64::from(random.normal() as f32)][random.below(2)];
        program.a = (0..m * n).map(|_| entry(random)).collect();
        let (x, mut y) = (random.normals(n), Vec::new());
        for (i, activity) in program.a.clone().chunks(n).map(|row| dot(row, &x)).enumerate() {
            let (lower, upper, multiplier) = surround(random, activity, i % 3 == 2);
            program.row_lower.push(lower);
            program.row_upper.push(upper);
            y.push(multiplier);
        }
        for (j, pull) in program.pull(&y).into_iter().enumerate() {
            let (lower, upper, reduced) = surround(random, x[j], j % 3 == 0);
            (program.lower[j], program.upper[j], program.c[j]) = (lower, upper, pull + reduced);
        }
        Self { optimum: dot(&program.c, &x), ..program }
    }

    pub fn push_row(&mut self, row: &[f64], lower: f64, upper: f64) {
        self.a.extend(row);
        self.row_lower.push(lower);
        self.row_upper.push(upper);
    }

    pub fn push_column(&mut self, column: &[f64], cost: f64, lower: f64, upper: f64) {
        let rows = self.a.chunks(self.c.len()).zip(column);
        self.a = rows.flat_map(|(row, &entry)| [row, &[entry]].concat()).collect();
        self.c.push(cost);
        self.lower.push(lower);
        self.upper.push(upper);
    }

    pub fn activity(&self, x: &[f64]) -> Vec<f64> {
        self.a.chunks(x.len()).map(|row| dot(row, x)).collect()
    }

    pub fn pull(&self, y: &[f64]) -> Vec<f64> {
        let n = self.c.len();
        (0..n).map(|j| y.iter().enumerate().map(|(i, y)| y * self.a[i * n + j]).sum()).collect()
    }

    pub fn describe(&self) -> Linprog<'_> {
        let a = Dense::row_major(&self.a, self.row_lower.len(), self.c.len()).unwrap();
        let rows = Linprog::new(&self.c, a).with_row_lower(&self.row_lower);
        rows.with_row_upper(&self.row_upper).with_lower(&self.lower).with_upper(&self.upper)
    }

    pub fn solve(&self, method: Method) -> Answer {
        solve(&self.describe(), &Options::default().with_method(method))
    }

    /// The least ⟨y, w⟩ + ⟨`reduced`, x⟩ over the finite bounds, and the norm of what has none.
    pub fn support(&self, y: &[f64], reduced: &[f64]) -> (f64, f64) {
        let rows = y.iter().zip(self.row_lower.iter().zip(&self.row_upper));
        let (mut value, mut excess) = (0.0, 0.0_f64);
        for (&y, (&lower, &upper)) in
            rows.chain(reduced.iter().zip(self.lower.iter().zip(&self.upper)))
        {
            match if y > 0.0 { lower } else { upper } {
                bound if bound.is_finite() => value += y * bound,
                _ => excess = excess.hypot(y),
            }
        }
        (value, excess)
    }

    /// The violation of the rows, relative in the usual way. x must be within its own bounds.
    pub fn infeasibility(&self, x: &[f64]) -> f64 {
        assert!((0..x.len()).all(|j| self.lower[j] <= x[j] && x[j] <= self.upper[j]));
        let (mut missed, mut size) = (0.0_f64, 0.0_f64);
        for (i, activity) in self.activity(x).into_iter().enumerate() {
            let sides = [self.row_lower[i], self.row_upper[i]];
            missed = missed.hypot(activity - activity.clamp(sides[0], sides[1]));
            size =
                size.hypot(sides.iter().filter(|b| b.is_finite()).fold(0.0, |m, b| b.abs().max(m)));
        }
        missed / (1.0 + size)
    }

    #[track_caller]
    pub fn assert_solved(&self, answer: &Answer, tolerance: f64) {
        assert_eq!(answer.progress.status, Status::Converged, "{:?}", answer.progress);
        let pull = self.pull(&answer.y);
        let reduced: Vec<f64> = self.c.iter().zip(pull).map(|(c, pull)| c - pull).collect();
        let (primal, (dual, excess)) = (dot(&self.c, &answer.x), self.support(&answer.y, &reduced));
        let errors = [
            self.infeasibility(&answer.x),
            excess / (1.0 + dot(&self.c, &self.c).sqrt()),
            (primal - dual).abs() / (1.0 + primal.abs() + dual.abs()),
            (primal - self.optimum).abs() / self.optimum.abs().max(1.0),
        ];
        assert!(errors.iter().all(|&error| error <= tolerance), "{errors:?}");
        assert!((primal - answer.progress.objective).abs() <= 1e-12 * (1.0 + primal.abs()));
    }

    #[track_caller]
    pub fn assert_infeasible(&self, answer: &Answer) {
        assert_eq!(answer.progress.status, Status::Infeasible, "{:?}", answer.progress);
        let y = answer.certificate.as_ref().unwrap();
        let (value, excess) = self.support(y, &self.pull(y).iter().map(|p| -p).collect::<Vec<_>>());
        assert!((value - 1.0).abs() < 1e-9 && excess < 1e-7, "{value} {excess}");
        assert!(answer.ray.is_none());
    }

    #[track_caller]
    pub fn assert_unbounded(&self, answer: &Answer) {
        assert_eq!(answer.progress.status, Status::Unbounded, "{:?}", answer.progress);
        let ray = answer.ray.as_ref().unwrap();
        assert!((dot(&self.c, ray) + 1.0).abs() < 1e-9 && self.infeasibility(&answer.x) <= 1e-6);
        let lower = self.lower.iter().chain(&self.row_lower);
        let sides = lower.zip(self.upper.iter().chain(&self.row_upper));
        for (&rate, (lower, upper)) in ray.iter().chain(&self.activity(ray)).zip(sides) {
            assert!((rate > -1e-7 || *lower == -INF) && (rate < 1e-7 || *upper == INF), "{rate}");
        }
    }
}

/// Solves in an unaligned block of garbage, without the heap.
pub fn solve(problem: &Linprog<'_>, options: &Options) -> Answer {
    let mut block = vec![0xFF; problem.workspace_size(options).unwrap() + 1];
    let mut solver = forbid(|| problem.init(options, &mut block[1..]).unwrap());
    forbid(|| (solver.solve(), solver.certify()));
    Answer {
        progress: solver.progress(),
        x: solver.x().to_vec(),
        y: solver.multipliers().to_vec(),
        certificate: solver.certificate().ok().map(Vec::from),
        ray: solver.ray().ok().map(Vec::from),
    }
}

/// Every method, and each form that it has.
pub fn variants() -> impl Iterator<Item = (Method, Form)> {
    let methods = [Method::Pg, Method::Apg, Method::PlainApg].into_iter();
    let forms = methods.flat_map(|method| [(method, Form::SelfDual), (method, Form::PrimalDual)]);
    forms.chain([(Method::Pdhg, Form::SelfDual)])
}
