//! The ranks, the loss and its gradient for one query, each to a requested accuracy, after
//! Nesterov and Nemirovski (2015) and Bogolubsky and others (2016).

use super::query::{Extent, Query};
use super::walk::{Graph, Walk, find_inverse_degrees};
use crate::kernels::backend::Cpu;
use crate::kernels::vector::{axpy, dot, smallest, sum};
use crate::matrix::lines::Ordered;
use crate::matrix::sparse::Weights;
use crate::workspace::Arena;
use libm::{ceil, log, pow};

/// The errors that the loss and each entry of its gradient may have. Zero asks for the best.
#[derive(Clone, Copy)]
pub(super) struct Accuracy {
    pub(super) loss: f64,
    pub(super) gradient: f64,
}

/// The workspace to evaluate any of the queries. Nothing in it outlasts a call.
pub(super) struct Loss<'a> {
    cpu: Cpu,
    alpha: f64,
    extent: Extent,
    /// The weight of each edge, and later the derivative by it.
    edges: &'a mut [f64],
    order: &'a mut [u8],
    inverse_degrees: &'a mut [f64],
    /// π⁰ and π.
    restart: &'a mut [f64],
    ranks: &'a mut [f64],
    /// ∂loss/∂π, and the adjoint u = Σ (1 − α)ᵏPᵏ ∂loss/∂π.
    rank_gradient: &'a mut [f64],
    adjoint: &'a mut [f64],
    scratch: &'a mut [f64],
    gradient: &'a mut [f64],
}

fn weighted<'q>(query: &Query<'q>, edges: &'q [f64], order: &'q [u8]) -> Graph<'q> {
    let mut matrix = query.graph;
    matrix.weights = Weights::F64(edges[..matrix.entries()].into());
    Graph { matrix, order: Some(&order[..matrix.rows()]) }
}

impl<'a> Loss<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, cpu: Cpu, alpha: f64, extent: Extent) -> Self {
        let [inverse_degrees, restart, ranks, rank_gradient, adjoint, scratch] =
            [(); 6].map(|()| arena.take(extent.nodes));
        let (edges, order) = (arena.take(extent.edges), arena.take(extent.nodes));
        let gradient = arena.take(extent.weights());
        Self {
            cpu,
            alpha,
            extent,
            edges,
            order,
            inverse_degrees,
            restart,
            ranks,
            rank_gradient,
            adjoint,
            scratch,
            gradient,
        }
    }

    /// π, within `accuracy` in the ℓ₁ norm.
    pub(super) fn rank(&mut self, query: &Query<'_>, weights: &[f64], accuracy: f64) -> &[f64] {
        self.build_walk(query, weights);
        self.find_ranks(query, 2.0 / accuracy);
        &self.ranks[..query.graph.rows()]
    }

    /// The query's loss. Adds its gradient to `gradient`, unless that is empty.
    pub(super) fn add(
        &mut self,
        query: &Query<'_>,
        weights: &[f64],
        accuracy: Accuracy,
        gradient: &mut [f64],
    ) -> f64 {
        if query.preferences.is_empty() {
            return 0.0;
        }
        let pairs = 8.0 * self.extent.preferences as f64;
        let sensitivity = 2.0 / smallest(self.cpu, weights) / self.alpha;
        let reduction =
            if gradient.is_empty() { 0.0 } else { pairs * sensitivity / accuracy.gradient };
        let mass = self.build_walk(query, weights);
        self.find_ranks(query, (pairs / accuracy.loss).abs().max(3.0 * reduction));
        let loss = self.pairwise_loss(query);
        if !gradient.is_empty() && loss > 0.0 {
            self.find_adjoint(query, reduction);
            self.differentiate(query, mass);
            axpy(self.cpu, 1.0, self.gradient, gradient);
        }
        loss
    }

    /// The Neumann series is cut after N = ⌈ln(`reduction`)/α⌉ terms, or where rounding takes over.
    /// Returns N − 1, and the factor 1/(1 − (1 − α)ᴺ) that renormalises the sum.
    fn truncation(&self, reduction: f64) -> (u64, f64) {
        let terms = ceil(log(reduction.abs().min(1.0 / f64::EPSILON)) / self.alpha).max(1.0);
        (terms as u64 - 1, 1.0 / (1.0 - pow(1.0 - self.alpha, terms)))
    }

    /// Computes the edge weights and π⁰. Returns the sum that π⁰ was normalised by.
    fn build_walk(&mut self, query: &Query<'_>, weights: &[f64]) -> f64 {
        let (size, (of_nodes, of_edges)) =
            (query.graph.rows(), weights.split_at(self.extent.node_features));
        let (restart, scores) = (&mut self.restart[..size], &mut self.scratch[..size]);
        query.node_features.multiply(self.cpu, of_nodes, scores);
        restart.fill(0.0);
        query.restarts().for_each(|seed| restart[seed] += scores[seed]);
        let mass = sum(self.cpu, restart);
        restart.iter_mut().for_each(|score| *score /= mass);

        query.edge_features.multiply(self.cpu, of_edges, &mut self.edges[..query.graph.entries()]);
        query.graph.order_lines(&mut self.order[..size]);
        let Graph { matrix, .. } = weighted(query, self.edges, self.order);
        find_inverse_degrees(
            Ordered { matrix, order: &self.order[..size] },
            &mut self.inverse_degrees[..size],
        );
        mass
    }

    /// π ← α Σ (1 − α)ᵏ (Pᵀ)ᵏ π⁰, by Horner's rule, scaled to a sum of 1.
    fn find_ranks(&mut self, query: &Query<'_>, reduction: f64) {
        let (size, (passes, scale)) = (query.graph.rows(), self.truncation(reduction));
        let graph = weighted(query, self.edges, self.order);
        let walk = Walk { cpu: self.cpu, graph, inverse_degrees: &self.inverse_degrees[..size] };
        let (restart, weight, ranks) =
            (&self.restart[..size], self.alpha * scale, &mut self.ranks[..size]);
        ranks.iter_mut().zip(restart).for_each(|(rank, restart)| *rank = weight * restart);
        for _ in 0..passes {
            walk.forward((restart, weight), 1.0 - self.alpha, ranks, &mut self.scratch[..size]);
        }
    }

    /// The loss of the ranks. Leaves its derivative by them in `rank_gradient`.
    fn pairwise_loss(&mut self, query: &Query<'_>) -> f64 {
        self.rank_gradient[..query.graph.rows()].fill(0.0);
        let mut loss = 0.0;
        for pair in query.preferences {
            let [better, worse] = pair.map(|node| node as usize);
            let excess = (self.ranks[worse] - self.ranks[better]).max(0.0);
            self.rank_gradient[worse] += 2.0 * excess;
            self.rank_gradient[better] -= 2.0 * excess;
            loss += excess * excess;
        }
        loss
    }

    /// u ← Σ (1 − α)ᵏ Pᵏ `rank_gradient`, scaled as the ranks are. Leaves Pu in `scratch`.
    fn find_adjoint(&mut self, query: &Query<'_>, reduction: f64) {
        let (size, (passes, scale)) = (query.graph.rows(), self.truncation(reduction));
        let graph = weighted(query, self.edges, self.order);
        let walk = Walk { cpu: self.cpu, graph, inverse_degrees: &self.inverse_degrees[..size] };
        let (u, next, damping) =
            (&mut self.adjoint[..size], &mut self.scratch[..size], 1.0 - self.alpha);
        next.fill(0.0);
        for _ in 0..=passes {
            let terms = self.rank_gradient.iter().zip(&*next);
            u.iter_mut()
                .zip(terms)
                .for_each(|(u, (rank_gradient, next))| *u = scale * rank_gradient + damping * next);
            walk.backward(u, dot(self.cpu, &self.restart[..size], u), next);
        }
    }

    /// The gradient: more weight on a seed or an edge moves mass to its node from the alternatives,
    /// which changes the loss by their difference in u.
    fn differentiate(&mut self, query: &Query<'_>, mass: f64) {
        let (size, damping) = (query.graph.rows(), 1.0 - self.alpha);
        let (u, ranks, mean) = (&self.adjoint[..size], &self.ranks[..size], &self.scratch[..size]);
        let (of_nodes, of_edges) = self.gradient.split_at_mut(self.extent.node_features);

        let dangling = ranks
            .iter()
            .zip(&*self.inverse_degrees)
            .filter(|&(_, &inverse_degree)| inverse_degree == 0.0);
        let restarting = self.alpha + damping * dangling.map(|(rank, _)| rank).sum::<f64>();
        let (restart_mean, by_score) =
            (dot(self.cpu, &self.restart[..size], u), &mut self.rank_gradient[..size]);
        by_score.fill(0.0);
        query
            .restarts()
            .for_each(|seed| by_score[seed] += restarting * (u[seed] - restart_mean) / mass);
        query.node_features.transposed().multiply(self.cpu, by_score, of_nodes);

        let (by_weight, mut edge) = (&mut self.edges[..query.graph.entries()], 0);
        query.graph.visit(0..size, |from, to, _| {
            by_weight[edge] =
                damping * ranks[from] * self.inverse_degrees[from] * (u[to] - mean[from]);
            edge += 1;
        });
        query.edge_features.transposed().multiply(self.cpu, by_weight, of_edges);
    }
}
