//! Solves with a dense graph Laplacian plus a diagonal shift: Σₖ wⱼₖ(xⱼ − xₖ) + shiftⱼ·xⱼ = bⱼ.
//!
//! Elimination follows Grassmann, Taksar and Heyman: each pivot is the sum of its edges, so
//! nothing is ever subtracted. That keeps edges of 1e-12 and of 1 equally accurate in f32.

use super::backend::{Cpu, FIRMWARE};
use super::lanes::{F32, F64};
use super::tiles::{Precision, Tile, WIDTH, padded};
use crate::workspace::Arena;
use pulp::Simd;

/// Edges start here and not at zero, so that no sum is a slow subnormal.
const NO_EDGE: f32 = 1e-32;

/// Elimination drops the fill-in of an edge below this share of its node's shift.
const DROP_TOLERANCE: f32 = 1e-3;

pub(crate) struct Laplacian<'a> {
    /// For each node, its edges from the tile that holds the diagonal onwards.
    edges: &'a mut [Tile],
    /// The diagonal shifts, which the caller writes before `factor`. Afterwards, the inverse pivots.
    pub(crate) shifts: &'a mut [f32],
    nodes: usize,
}

impl<'a> Laplacian<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, most_nodes: usize) -> Self {
        Self {
            edges: arena.take(Self::most_edges(most_nodes) / WIDTH),
            shifts: arena.take(padded(most_nodes)),
            nodes: 0,
        }
    }

    /// The most numbers that `edges` can hold.
    pub(crate) fn most_edges(most_nodes: usize) -> usize {
        let across = most_nodes.div_ceil(WIDTH);
        WIDTH * WIDTH * across * (across + 1) / 2
    }

    /// The edges in use, which add up over graphs on the same nodes.
    pub(crate) fn edges(&mut self) -> &mut [f32] {
        let end = self.start(padded(self.nodes));
        self.edges[..end].as_flattened_mut()
    }

    /// Starts a graph with no edges.
    pub(crate) fn clear(&mut self, nodes: usize) {
        self.nodes = nodes;
        let end = self.start(padded(nodes));
        self.edges[..end].fill([NO_EDGE; WIDTH]);
    }

    #[inline(always)]
    fn across(&self) -> usize {
        self.nodes.div_ceil(WIDTH)
    }

    /// Where a node's edges start.
    #[inline(always)]
    fn start(&self, node: usize) -> usize {
        let (band, across) = (node / WIDTH, self.across());
        WIDTH * band * (2 * across + 1 - band) / 2 + node % WIDTH * (across - band)
    }

    /// Adds to the edge between a node and a later one.
    pub(crate) fn add_edge(&mut self, node: usize, later: usize, weight: f32) {
        self.edges[self.start(node) + later / WIDTH - node / WIDTH][later % WIDTH] += weight;
    }

    /// Adds weight·sⱼ·sₖ to the edge of every pair of nodes. The `shares` s are zero outside the
    /// tiles at `blocks`, which increase, and those below `negligible` may be left out.
    #[inline(always)]
    pub(crate) fn add_clique<S: Simd>(
        &mut self,
        simd: S,
        weight: f32,
        shares: &[Tile],
        blocks: &[u32],
        negligible: f32,
    ) {
        for (k, &block) in blocks.iter().enumerate() {
            let (band, tile) = (block as usize, &shares[block as usize]);
            let (first, length) = (self.start(band * WIDTH), self.across() - band);
            let lanes = lanes_above(tile, &[negligible; WIDTH]);
            for &other in &blocks[k..] {
                let (column, other) =
                    (&mut self.edges[first + other as usize - band..], shares[other as usize]);
                for lane in Lanes(lanes) {
                    f32::add_multiple(
                        simd,
                        weight * tile[lane],
                        &other,
                        &mut column[lane * length],
                    );
                }
            }
        }
    }

    /// Adds weight·sⱼ to each node's shift, for shares as in `add_clique`.
    #[inline(always)]
    pub(crate) fn add_shifts<S: Simd>(
        &mut self,
        simd: S,
        weight: f32,
        shares: &[Tile],
        blocks: &[u32],
    ) {
        for &block in blocks {
            f32::add_multiple(
                simd,
                weight,
                &shares[block as usize],
                &mut self.shifts.as_chunks_mut().0[block as usize],
            );
        }
    }

    pub(crate) fn factor(&mut self, cpu: Cpu) {
        dispatch!(cpu, |simd| self.factor_with(simd));
    }

    #[inline(always)]
    fn factor_with<S: Simd>(&mut self, simd: S) {
        let (nodes, across) = (self.nodes, self.across());
        self.shifts[nodes..across * WIDTH].fill(f32::INFINITY);
        for node in 0..nodes {
            let (band, start) = (node / WIDTH, self.start(node));
            let end = start + across - band;
            let edges = core::mem::take(&mut self.edges);
            let (done, later) = edges.split_at_mut(end);
            let row = &mut done[start..];
            for (lane, edge) in row[0].iter_mut().enumerate() {
                *edge = if lane > node % WIDTH { *edge } else { 0.0 };
            }
            let (mut sum, shift) = (F32::splat(simd, 0.0), self.shifts[node]);
            for edges in row.as_flattened().chunks_exact(F32::<S>::LANES) {
                sum = sum + F32::load(simd, edges);
            }
            let inverse = 1.0 / (sum.sum() + shift);
            for (k, tile) in row.iter().enumerate() {
                let first = (band + k) * WIDTH;
                // A negative threshold would admit the zeros of the nodes that are already
                // eliminated.
                let thresholds = self.shifts.as_chunks::<WIDTH>().0[band + k]
                    .map(|shift| DROP_TOLERANCE * shift.abs());
                for lane in Lanes(lanes_above(tile, &thresholds)) {
                    let share = tile[lane] * inverse;
                    self.shifts[first + lane] += share * shift;
                    let theirs = &mut later[self.start(first + lane) - end..];
                    for (theirs, ours) in theirs.iter_mut().zip(&row[k..]) {
                        f32::add_multiple(simd, share, ours, theirs);
                    }
                }
            }
            (self.shifts[node], self.edges) = (inverse, edges);
        }
    }

    /// Replaces b by x, after `factor`. The vector is padded to whole tiles.
    pub(crate) fn solve(&self, cpu: Cpu, x: &mut [f64]) {
        if !FIRMWARE {
            return dispatch!(cpu, |simd| self.solve_with(simd, &mut x[..padded(self.nodes)]));
        }
        // Forward substitution, and then backward.
        for step in 0..2 * self.nodes {
            let node = step.min(2 * self.nodes - 1 - step);
            let edges = &self.edges[self.start(node)..].as_flattened()[node % WIDTH + 1..];
            let (done, later) = x[..self.nodes].split_at_mut(node + 1);
            let (own, inverse) = (&mut done[node], f64::from(self.shifts[node]));
            for (other, &edge) in later.iter_mut().zip(edges) {
                match step == node {
                    true => *other += f64::from(edge) * (*own * inverse),
                    false => *own += f64::from(edge) * *other,
                }
            }
            *own *= if step == node { 1.0 } else { inverse };
        }
    }

    #[inline(always)]
    fn solve_with<S: Simd>(&self, simd: S, x: &mut [f64]) {
        let (lanes, width) = (F64::<S>::LANES, x.len());
        for node in 0..self.nodes {
            let passed = F64::splat(simd, x[node] * f64::from(self.shifts[node]));
            let (edges, later) =
                (self.edges[self.start(node)..].as_flattened(), &mut x[node - node % WIDTH..]);
            for (x, edges) in later.chunks_exact_mut(lanes).zip(edges.chunks_exact(lanes)) {
                F64::widen(simd, edges).mul_add(passed, F64::load(simd, x)).store(x);
            }
        }
        x[self.nodes..width].fill(0.0);
        for band in (0..self.across()).rev() {
            let first = band * WIDTH;
            let (own, later) = x[first..].split_at_mut(WIDTH);
            let count = WIDTH.min(self.nodes - first);
            for (lane, own) in own[..count].iter_mut().enumerate() {
                let edges = self.edges[self.start(first + lane) + 1..].as_flattened();
                let mut sums = [F64::splat(simd, 0.0); 2];
                for (x, edges) in later.chunks_exact(2 * lanes).zip(edges.chunks_exact(2 * lanes)) {
                    sums[0] = F64::widen(simd, edges).mul_add(F64::load(simd, x), sums[0]);
                    sums[1] = F64::widen(simd, &edges[lanes..])
                        .mul_add(F64::load(simd, &x[lanes..]), sums[1]);
                }
                *own += (sums[0] + sums[1]).sum();
            }
            // Back substitution within a tile. The nearest node is added last, to shorten the
            // dependency chain.
            for lane in (0..count).rev() {
                let edges = &self.edges[self.start(first + lane)];
                let sum = (lane + 1..count)
                    .rev()
                    .fold(own[lane], |sum, k| sum + f64::from(edges[k]) * own[k]);
                own[lane] = sum * f64::from(self.shifts[first + lane]);
            }
        }
    }
}

/// The lanes of a tile that a mask names.
struct Lanes(u32);

impl Iterator for Lanes {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        let lane = (self.0 != 0).then_some(self.0.trailing_zeros() as usize % WIDTH);
        self.0 &= self.0.wrapping_sub(1);
        lane
    }
}

#[inline(always)]
fn lanes_above(tile: &Tile, thresholds: &Tile) -> u32 {
    let mut mask = 0;
    for lane in 0..WIDTH {
        mask |= u32::from(tile[lane] > thresholds[lane]) << lane;
    }
    mask
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Backend;

    #[test]
    fn a_chain_with_edges_over_ten_decades_is_solved() {
        const NODES: usize = 37;
        let weight = |node: usize| 0.1_f32.powi((node * 7 % 11) as i32);
        for backend in [Backend::Scalar, Backend::Auto] {
            let (cpu, mut block) = (backend.cpu().unwrap(), [0xFF; 8192]);
            let mut graph = Laplacian::carve(&mut Arena::over(&mut block, 8192).unwrap(), NODES);
            graph.clear(NODES);
            graph.shifts.fill(1e-25);
            let mut x = [0.0; 48];
            for node in 1..NODES {
                let mut shares = [[0.0; WIDTH]; 3];
                shares.as_flattened_mut()[node - 1..=node].fill(1.0);
                dispatch!(cpu, |simd| graph.add_clique(
                    simd,
                    weight(node),
                    &shares,
                    &[0, 1, 2],
                    0.0
                ));
            }
            // A shift of 1 at one end and a unit load at the other: x rises by 1/weight an edge.
            (graph.shifts[0], x[NODES - 1]) = (1.0, 1.0);
            graph.factor(cpu);
            graph.solve(cpu, &mut x);
            let mut expected = 1.0;
            for (node, found) in x[..NODES].iter().enumerate() {
                expected += if node > 0 { 1.0 / f64::from(weight(node)) } else { 0.0 };
                assert!((found / expected - 1.0).abs() < 1e-5, "{node}: {found} {expected}");
            }
        }
    }
}
