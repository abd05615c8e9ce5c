//! Costs of many kinds, and a check of an answer that shares no code with the solver.

use crate::common::{allocations, random::Random};
use dualstep::{Assignment, AssignmentSolver, Dense, Options, Solver, Status};

pub const FORBIDDEN: f64 = f64::INFINITY;

#[derive(Clone)]
pub struct Table {
    pub rows: usize,
    pub columns: usize,
    pub costs: Vec<f64>,
}

pub const KINDS: [&str; 16] = [
    "uniform",
    "few values",
    "constant",
    "raw units",
    "thirty decades",
    "masked by 1e32",
    "forbidden",
    "products",
    "clouds",
    "clouds apart",
    "outliers",
    "city blocks",
    "whole city blocks",
    "repeated rows",
    "a line",
    "nearly a line",
];

impl Table {
    pub fn from_fn(rows: usize, columns: usize, mut cost: impl FnMut(usize, usize) -> f64) -> Self {
        let costs = (0..rows * columns).map(|at| cost(at / columns, at % columns)).collect();
        Self { rows, columns, costs }
    }

    /// A feasible cost of one of the [`KINDS`].
    pub fn draw(kind: &str, rows: usize, columns: usize, random: &mut Random) -> Self {
        let (x, y) = (random.uniforms(2 * rows), random.uniforms(2 * columns));
        let distance = |i: usize, j: usize, from: fn(f64) -> f64, to: fn(f64) -> f64, p: i32| {
            (0..2).map(|k| (from(x[2 * i + k]) - to(y[2 * j + k])).abs().powi(p)).sum::<f64>()
        };
        Self::from_fn(rows, columns, |i, j| match (kind, random.uniform()) {
            ("uniform", u) => u - 0.5,
            ("few values", u) => (10.0 * u).floor(),
            ("constant", _) => 7.0,
            ("raw units", u) => 1e9 + (1e3 * u).floor() + 1e6 * (j % 7) as f64,
            ("thirty decades", u) => 10_f64.powf(-30.0 * u),
            ("masked by 1e32", u) if u < 0.8 && i != j => 1e32,
            ("forbidden", u) if u < 0.8 && i != j => FORBIDDEN,
            ("products", _) => ((i + 1) * (j + 1)) as f64,
            ("clouds apart", _) => distance(i, j, |x| x, |y| 0.5 * y + 1.0, 2),
            ("outliers", _) => distance(i, j, |x| 1.0 / x, |y| 1.0 / y, 2),
            ("city blocks", _) => distance(i, j, |x| x, |y| y + 0.3, 1),
            ("whole city blocks", _) => {
                distance(i, j, |x| (20.0 * x).floor(), |y| (20.0 * y).floor() + 5.0, 1)
            }
            ("nearly a line", u) if u < 2e-5 => -1.0,
            ("a line" | "nearly a line", _) => (x[i] + 0.1 - y[j]).abs(),
            ("repeated rows", _) => distance(i % 5, j, |x| x, |y| y, 2),
            _ => distance(i, j, |x| x, |y| y, 2),
        })
    }

    pub fn at(&self, row: usize, column: usize) -> f64 {
        self.costs[row * self.columns + column]
    }

    pub fn transposed(&self) -> Self {
        Self::from_fn(self.columns, self.rows, |i, j| self.at(j, i))
    }

    pub fn problem(&self) -> Assignment<'_> {
        Assignment::new(Dense::row_major(&self.costs, self.rows, self.columns).unwrap())
    }

    /// The offsets, indices and values of the allowed pairs, row by row.
    pub fn compressed(&self) -> (Vec<u32>, Vec<u32>, Vec<f64>) {
        let (mut offsets, mut indices, mut values) = (vec![0], vec![], vec![]);
        for row in 0..self.rows {
            for column in (0..self.columns).rev().filter(|&j| self.at(row, j) < FORBIDDEN) {
                indices.push(column as u32);
                values.push(self.at(row, column));
            }
            offsets.push(indices.len() as u32);
        }
        (offsets, indices, values)
    }

    /// The optimum by trying every matching, for no more rows than columns. ∞ if there is none.
    pub fn brute_force(&self, row: usize, taken: u32) -> f64 {
        if row == self.rows {
            return 0.0;
        }
        let free = (0..self.columns).filter(|column| taken >> column & 1 == 0);
        free.map(|j| self.at(row, j) + self.brute_force(row + 1, taken | 1 << j))
            .fold(FORBIDDEN, f64::min)
    }

    /// Asserts that the pairs are a full matching, and that the potentials prove it optimal.
    #[track_caller]
    pub fn verify(&self, answer: &Answer, name: &str) {
        let Answer { status, pairs, cost, f, g, .. } = answer;
        let name = format!("{name}, {} by {}", self.rows, self.columns);
        assert_eq!(
            (*status, pairs.len()),
            (Status::Converged, self.rows.min(self.columns)),
            "{name}"
        );
        let mut columns: Vec<usize> = pairs.iter().map(|pair| pair.1).collect();
        columns.sort_unstable();
        assert!(
            columns.is_sorted_by(|a, b| a < b) && pairs.is_sorted_by(|a, b| a.0 < b.0),
            "{name}"
        );
        let total: f64 = pairs.iter().map(|&(i, j)| self.at(i, j)).sum();
        let allowed = 1e-10 * pairs.iter().map(|&(i, j)| self.at(i, j).abs()).sum::<f64>();
        assert!((cost - total).abs() <= 1e-3 * allowed, "{name}: {cost} for {total}");
        let worst =
            |i: usize| (0..self.columns).map(|j| f[i] + g[j] - self.at(i, j)).fold(0.0, f64::max);
        let excess: f64 = (0..self.rows).map(worst).sum();
        let gap = total - f.iter().sum::<f64>() - g.iter().sum::<f64>();
        assert!(excess + gap.abs() <= allowed, "{name}: {excess:e} and {gap:e} of {total:e}");
        let longer = if self.rows > self.columns { f } else { g };
        assert!(self.rows == self.columns || longer.iter().all(|&value| value <= 0.0), "{name}");
    }
}

#[derive(Debug, PartialEq)]
pub struct Answer {
    pub status: Status,
    pub pairs: Vec<(usize, usize)>,
    pub cost: f64,
    pub f: Vec<f64>,
    pub g: Vec<f64>,
    pub culprits: (Option<usize>, Option<usize>),
}

impl Answer {
    /// Solves to the end, without the heap.
    pub fn of(solver: &mut AssignmentSolver<'_>, problem: &Assignment<'_>) -> Self {
        let (mut f, mut g) = (vec![0.0; problem.cost.rows()], vec![0.0; problem.cost.columns()]);
        let status = allocations::forbid(|| solver.solve());
        allocations::forbid(|| solver.potentials(&mut f, &mut g)).unwrap();
        let (summary, pairs) = (solver.summary(), solver.pairs().collect::<Vec<_>>());
        assert_eq!(summary.pairs, pairs.len());
        let culprits = (summary.infeasible_row, summary.infeasible_column);
        Self { status, pairs, cost: solver.progress().objective, f, g, culprits }
    }
}

/// An unaligned block full of garbage.
pub fn block(problem: &Assignment<'_>) -> &'static mut [u8] {
    &mut vec![0xF7; problem.workspace_size(&Options::default()).unwrap() + 3].leak()[3..]
}

pub fn solve_with(problem: &Assignment<'_>, options: &Options) -> Answer {
    let mut block = vec![0xF7; problem.workspace_size(options).unwrap() + 3];
    let mut solver = allocations::forbid(|| problem.init(options, &mut block[3..])).unwrap();
    Answer::of(&mut solver, problem)
}

pub fn solve(problem: &Assignment<'_>) -> Answer {
    solve_with(problem, &Options::default())
}
