//! Graphs and queries that own their arrays, and PageRank by elimination.

use crate::common::allocations::forbid;
use crate::common::random::Random;
use dualstep::{
    Dense, Options, PageRank, Progress, Query, Solver, Sparse, SupervisedPageRank,
    SupervisedPageRankSolver,
};

/// From, to and weight.
pub type Edge = (usize, usize, f64);

#[derive(Clone)]
pub struct Graph {
    pub offsets: Vec<u32>,
    pub indices: Vec<u32>,
    pub values: Vec<f64>,
    by_rows: bool,
}

impl Graph {
    /// The edges of each line keep their order.
    pub fn new(size: usize, edges: &[Edge], by_rows: bool) -> Self {
        let turn = |&(from, to, weight): &Edge| {
            if by_rows { (from, to, weight) } else { (to, from, weight) }
        };
        let mut entries: Vec<_> = edges.iter().map(turn).collect();
        entries.sort_by_key(|entry| entry.0);
        let before = |line| entries.partition_point(|entry| entry.0 < line) as u32;
        Self {
            offsets: (0..=size).map(before).collect(),
            indices: entries.iter().map(|entry| entry.1 as u32).collect(),
            values: entries.iter().map(|entry| entry.2).collect(),
            by_rows,
        }
    }

    pub fn pattern(&self) -> Sparse<'_> {
        let size = self.offsets.len() - 1;
        let rows = Sparse::csr(&self.offsets, &self.indices, size, size).unwrap();
        if self.by_rows { rows } else { rows.transposed() }
    }

    pub fn view(&self) -> Sparse<'_> {
        self.pattern().with_values(&self.values).unwrap()
    }
}

/// Edges in any order, with repeats, loops, zero weights and dangling nodes.
pub fn untidy(size: usize, random: &mut Random) -> Vec<Edge> {
    let edge =
        |_| (random.below(size), random.below(size), random.below(4) as f64 * random.uniform());
    (0..2 * size).map(edge).collect()
}

/// A whole solve, in a block of garbage at an odd address, which must not allocate.
pub fn solve(problem: PageRank<'_>, options: Options) -> (Vec<f64>, Progress) {
    let mut block = vec![0xFF; 1 + problem.workspace_size(&options).unwrap()];
    let mut ranks = vec![0.0; problem.graph.rows()];
    let progress = forbid(|| {
        let mut solver = problem.init(&options, &mut block[1..]).unwrap();
        solver.solve();
        solver.certify();
        solver.x(&mut ranks).unwrap();
        solver.progress()
    });
    (ranks, progress)
}

/// Solves (I − (1 − α)Pᵀ)π = αr. The matrix is diagonally dominant, so it needs no pivoting.
pub fn eliminate(edges: &[Edge], restart: &[f64], alpha: f64) -> Vec<f64> {
    let (size, total) = (restart.len(), restart.iter().sum::<f64>());
    let mut leaving = vec![0.0; size];
    edges.iter().for_each(|&(from, _, weight)| leaving[from] += weight);
    let entry = |i: usize, j: usize| match j {
        _ if j == size => alpha * restart[i] / total,
        _ => f64::from(i == j) - (1.0 - alpha) * f64::from(leaving[j] == 0.0) * restart[i] / total,
    };
    let mut rows: Vec<Vec<_>> =
        (0..size).map(|i| (0..=size).map(|j| entry(i, j)).collect()).collect();
    for &(from, to, weight) in edges.iter().filter(|edge| edge.2 > 0.0) {
        rows[to][from] -= (1.0 - alpha) * weight / leaving[from];
    }
    for k in 0..size {
        let pivot: Vec<_> = rows[k].iter().map(|entry| entry / rows[k][k]).collect();
        for row in &mut rows {
            let factor = row[k];
            row.iter_mut().zip(&pivot).for_each(|(entry, pivot)| *entry -= factor * pivot);
        }
        rows[k] = pivot;
    }
    rows.iter().map(|row| row[size]).collect()
}

/// A query with three features for each node and edge. The edges are in the order of their sources.
#[derive(Clone)]
pub struct Judged {
    pub edges: Vec<Edge>,
    pub graph: Graph,
    pub node_features: Vec<[f64; 3]>,
    pub edge_features: Vec<[f64; 3]>,
    pub seeds: Vec<u32>,
    pub preferences: Vec<[u32; 2]>,
}

impl Judged {
    pub fn query(&self) -> Query<'_> {
        let [nodes, edges] = [&self.node_features, &self.edge_features]
            .map(|rows| Dense::row_major(rows.as_flattened(), rows.len(), 3).unwrap());
        let query = Query::new(self.graph.pattern(), nodes, edges);
        query.with_seeds(&self.seeds).with_preferences(&self.preferences)
    }

    pub fn exact_ranks(&self, weights: &[f64]) -> Vec<f64> {
        let score = |row: &[f64; 3], weights: &[f64]| {
            row.iter().zip(weights).map(|(a, b)| a * b).sum::<f64>()
        };
        let mut restart = vec![0.0; self.node_features.len()];
        for &seed in &self.seeds {
            restart[seed as usize] += score(&self.node_features[seed as usize], weights);
        }
        let weigh = |(edge, row): (&Edge, _)| (edge.0, edge.1, score(row, &weights[3..]));
        let edges: Vec<_> = self.edges.iter().zip(&self.edge_features).map(weigh).collect();
        eliminate(&edges, &restart, 0.15)
    }
}

pub fn exact_loss(judged: &[Judged], weights: &[f64]) -> f64 {
    let of = |query: &Judged| {
        let ranks = query.exact_ranks(weights);
        let excess = |pair: &[u32; 2]| (ranks[pair[1] as usize] - ranks[pair[0] as usize]).max(0.0);
        query.preferences.iter().map(|pair| excess(pair).powi(2)).sum::<f64>()
    };
    judged.iter().map(of).sum::<f64>() / judged.len() as f64
}

/// Central differences of `loss`.
pub fn differences(weights: &[f64], mut loss: impl FnMut(&[f64]) -> f64) -> Vec<f64> {
    let mut moved = |at: usize, by: f64| {
        let mut weights = weights.to_vec();
        weights[at] += by;
        loss(&weights)
    };
    (0..weights.len()).map(|at| (moved(at, 1e-5) - moved(at, -1e-5)) / 2e-5).collect()
}

/// Runs `body` on a solver in a block of garbage. Its start must not allocate.
pub fn with_learner<T>(
    judged: &[Judged],
    configure: impl FnOnce(SupervisedPageRank<'_>) -> SupervisedPageRank<'_>,
    options: Options,
    body: impl FnOnce(&mut SupervisedPageRankSolver<'_>) -> T,
) -> T {
    let queries: Vec<_> = judged.iter().map(Judged::query).collect();
    let problem = configure(SupervisedPageRank::new(&queries));
    let mut block = vec![0xFF; 1 + problem.workspace_size(&options).unwrap()];
    body(&mut forbid(|| problem.init(&options, &mut block[1..]).unwrap()))
}
