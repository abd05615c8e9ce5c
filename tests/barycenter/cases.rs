//! Problems, the published iteration as a reference, and a check of any answer from scratch.

use crate::common::random::Random;
use crate::common::{allocations, distance, shares};
use dualstep::{Barycenter, BarycenterSummary, Dense, Method, Options, Progress, Solver, Status};

pub const METHODS: [Method; 2] = [Method::Auto, Method::Ibp];

#[derive(Clone, Debug)]
pub struct Case {
    /// One measure after another.
    pub measures: Vec<f64>,
    pub weights: Vec<f64>,
    /// Row after row.
    pub cost: Vec<f64>,
    pub reg: f64,
}

pub struct Answer {
    pub x: Vec<f64>,
    pub progress: Progress,
    pub summary: BarycenterSummary,
    /// f and g of each measure that has weight.
    pub potentials: Vec<Option<(Vec<f64>, Vec<f64>)>>,
}

pub fn log_sum_exp(terms: impl Iterator<Item = f64> + Clone) -> f64 {
    let top = terms.clone().fold(f64::NEG_INFINITY, f64::max);
    if top.is_finite() { top + terms.map(|term| (term - top).exp()).sum::<f64>().ln() } else { top }
}

pub fn squared_distances(from: &[f64], to: &[f64]) -> Vec<f64> {
    from.iter().flat_map(|x| to.iter().map(move |y| (x - y).powi(2))).collect()
}

pub fn tight(method: Method) -> Options {
    Options::default().with_method(method).with_tolerance(1e-10).with_max_steps(50_000)
}

/// Solves in an unaligned block full of garbage, without allocating.
pub fn solve(problem: &Barycenter<'_>, options: &Options) -> Answer {
    let mut block = vec![0xFF; problem.workspace_size(options).unwrap() + 1];
    let (rows, columns) = (problem.cost.rows(), problem.cost.columns());
    let mut potentials = vec![Some((vec![0.0; rows], vec![0.0; columns])); problem.measures.rows()];
    let mut x = vec![0.0; columns];
    let (progress, summary) = allocations::forbid(|| {
        let mut solver = problem.init(options, &mut block[1..]).unwrap();
        solver.solve();
        x.copy_from_slice(solver.x());
        for (measure, slot) in potentials.iter_mut().enumerate() {
            slot.take_if(|(f, g)| solver.potentials(measure, f, g).is_err());
        }
        (solver.progress(), solver.summary())
    });
    Answer { x, progress, summary, potentials }
}

impl Case {
    pub fn new(measures: &[&[f64]], cost: &[f64], reg: f64) -> Self {
        Self {
            measures: measures.concat(),
            weights: vec![1.0; measures.len()],
            cost: cost.to_vec(),
            reg,
        }
    }

    /// Four bumps on a line of twenty points.
    pub fn bumps() -> Self {
        let z: Vec<f64> = (0..20).map(|l| f64::from(l) / 19.0).collect();
        let bump = |at: f64| shares(z.iter().map(|z| (-(z - at).powi(2) / 0.02).exp()));
        let measures = [0.2, 0.4, 0.5, 0.8].map(bump).concat();
        Self { measures, weights: vec![1.0; 4], cost: squared_distances(&z, &z), reg: 0.02 }
    }

    /// An asymmetric cost, unequal weights, and measures with a third of their bins empty.
    pub fn random(seed: u64, (count, rows, columns): (usize, usize, usize), reg: f64) -> Self {
        let mut random = Random(seed);
        let mut measure = |k: usize| {
            shares((0..rows).map(|i| {
                if i != k % rows && random.below(3) == 0 { 0.0 } else { random.uniform() }
            }))
        };
        let measures = (0..count).flat_map(&mut measure).collect();
        Self {
            measures,
            weights: random.uniforms(count),
            cost: random.uniforms(rows * columns),
            reg,
        }
    }

    pub fn rows(&self) -> usize {
        self.measures.len() / self.weights.len()
    }

    pub fn columns(&self) -> usize {
        self.cost.len() / self.rows()
    }

    pub fn measure(&self, k: usize) -> &[f64] {
        &self.measures[k * self.rows()..][..self.rows()]
    }

    pub fn dense_cost(&self) -> Dense<'_> {
        Dense::row_major(&self.cost, self.rows(), self.columns()).unwrap()
    }

    pub fn problem(&self) -> Barycenter<'_> {
        let measures = Dense::row_major(&self.measures, self.weights.len(), self.rows()).unwrap();
        Barycenter::new(measures, self.dense_cost(), self.reg).with_weights(&self.weights)
    }

    /// Iterative Bregman projections in logarithms: the barycenter, and the sweeps that it took.
    pub fn listing(&self, tolerance: f64, most_sweeps: u64) -> (Vec<f64>, u64) {
        let (m, n, w) = (self.rows(), self.columns(), shares(self.weights.clone()));
        let gain = |i: usize, j: usize| -self.cost[i * n + j] / self.reg;
        let mut u = vec![vec![0.0; n]; w.len()];
        for sweep in 1.. {
            let project = |(k, u): (usize, &Vec<f64>)| {
                let row = |i: usize| {
                    self.measure(k)[i].ln() - log_sum_exp((0..n).map(|j| u[j] + gain(i, j)))
                };
                let v: Vec<f64> = (0..m).map(row).collect();
                (0..n).map(|j| log_sum_exp((0..m).map(|i| v[i] + gain(i, j)))).collect()
            };
            let t: Vec<Vec<f64>> = u.iter().enumerate().map(project).collect();
            let mean =
                |term: &dyn Fn(usize) -> f64| (0..w.len()).map(|k| w[k] * term(k)).sum::<f64>();
            let sum = |k: usize, j: usize| (u[k][j] + t[k][j]).exp();
            let p: Vec<f64> = (0..n).map(|j| mean(&|k| sum(k, j))).collect();
            let residual = mean(&|k| (0..n).map(|j| (sum(k, j) - p[j]).abs()).sum());
            if residual <= tolerance || sweep == most_sweeps {
                return (p, sweep);
            }
            u = t.iter().map(|own| (0..n).map(|j| mean(&|k| t[k][j]) - own[j]).collect()).collect();
        }
        unreachable!()
    }

    /// Solves, and checks the answer.
    #[track_caller]
    pub fn solved(&self, options: &Options) -> Answer {
        let answer = solve(&self.problem(), options);
        self.check(&answer, options.tolerance);
        answer
    }

    /// Asserts that the answer converged, and that its plans prove it.
    #[track_caller]
    pub fn check(&self, answer: &Answer, tolerance: f64) {
        assert_eq!(answer.progress.status, Status::Converged, "{:?}", answer.progress);
        self.check_summary(answer);
        assert!(answer.progress.residual <= tolerance);
        assert!(answer.progress.gap.abs() <= answer.progress.gap_threshold);
    }

    /// Asserts that the summary is that of the plans which the potentials give.
    #[track_caller]
    pub fn check_summary(&self, answer: &Answer) {
        let (n, mass, Answer { x, progress, .. }) = (self.columns(), answer.summary.mass, answer);
        let (mut cost, mut entropy, mut bound, mut residual, mut size) =
            (0.0, 0.0, 0.0, 0.0, 0.0_f64);
        let (mut mean, mut mean_g) = (vec![0.0; n], vec![0.0; n]);
        for (k, w) in shares(self.weights.clone()).into_iter().enumerate().filter(|w| w.1 > 0.0) {
            let ((f, g), mut sums) = (answer.potentials[k].as_ref().unwrap(), vec![0.0; n]);
            for (i, q) in shares(self.measure(k).to_vec()).into_iter().enumerate() {
                let mut row_sum = 0.0;
                for (j, &price) in self.cost[i * n..][..n].iter().enumerate() {
                    let entry = ((f[i] + g[j] - price) / self.reg).exp();
                    (row_sum, sums[j]) = (row_sum + entry, sums[j] + entry);
                    if entry > 0.0 {
                        (cost, entropy) =
                            (cost + w * entry * price, entropy + w * entry * entry.ln());
                        size = size.max((f[i].abs() + g[j].abs()) / self.reg);
                    }
                }
                assert!(
                    (row_sum - q * mass).abs() <= 1e-14 * (10.0 + size) * q * mass,
                    "row {i} of {k}"
                );
                bound += if q > 0.0 { w * q * mass * f[i] } else { 0.0 };
            }
            let members = answer.potentials.iter().flatten().count() as f64;
            let say = if self.cost.contains(&f64::INFINITY) { 1.0 / members } else { w };
            residual += say * distance(&sums, x) / mass;
            (0..n)
                .for_each(|j| (mean[j], mean_g[j]) = (mean[j] + w * sums[j], mean_g[j] + w * g[j]));
        }
        bound += mass * mean_g.into_iter().filter(|g| g.is_finite()).fold(f64::INFINITY, f64::min);
        let rounding = 1e-14 * (10.0 + size);
        let slack = rounding * (cost.abs() + self.reg * (entropy.abs() + mass * (1.0 + size)));
        assert!(progress.certified && distance(&mean, x) <= rounding * mass);
        assert!((residual - progress.residual).abs() <= rounding, "{residual:e}, {progress:?}");
        assert!((cost - answer.summary.cost).abs() <= slack);
        assert!((cost + self.reg * entropy - progress.objective).abs() <= slack);
        assert!((bound - progress.bound).abs() <= slack, "{bound:e}, {progress:?}");
    }
}
