//! The preconditioner on a grid under the squared distance, where the Hessian is known in advance.
//!
//! A row spreads over a variance of about σ² = γ/2 along each axis, and further where the target is
//! thin, which makes up for that thinness. So for slow changes the Hessian is near σ² times the
//! usual density times the grid's Laplacian, and for fast ones it is Sinkhorn's diagonal. The
//! preconditioner is the sum of the two inverses, with the first solved on blocks of cells.

use crate::kernels::laplacian::Laplacian;
use crate::kernels::tiles::padded;
use crate::kernels::vector::dot;
use crate::problems::transport::basic::FULL;
use crate::problems::transport::posed::Posed;
use crate::problems::transport::posed::model::Model;
use crate::workspace::Arena;
use crate::{Grid, Metric};
use libm::sqrt;

const MOST_BLOCKS: usize = 512;
const LEAST_CELLS_IN_A_BLOCK: usize = 9;

/// Each block leaks this much of its weight for each unit of residual.
const LEAK: f64 = 0.02;

/// Half the mean distance between two draws of a unit normal.
const CROSSING: f64 = 0.56;

/// At any γ a row is split between neighbouring cells, with about this variance.
const LEAST_VARIANCE: f64 = 0.15;

pub(crate) struct Blocks<'a> {
    graph: Laplacian<'a>,
    of_rank: &'a mut [u32],
    loads: &'a mut [f64],
    /// The cells of a block along each axis, and the number of blocks. All zero if they are unused.
    sides: [usize; 3],
    counts: [usize; 3],
    reg: f64,
}

impl<'a> Blocks<'a> {
    /// For a grid of so many cells, which may be none.
    pub(crate) fn carve(arena: &mut Arena<'a>, cells: usize) -> Self {
        let most = padded(MOST_BLOCKS.min(cells / LEAST_CELLS_IN_A_BLOCK));
        let (graph, of_rank, loads) =
            (Laplacian::carve(arena, most), arena.take(cells), arena.take(most));
        Self { graph, of_rank, loads, sides: [0; 3], counts: [0; 3], reg: 0.0 }
    }

    pub(crate) fn forget(&mut self) {
        self.counts = [0; 3];
    }

    pub(crate) fn is_used(&self) -> bool {
        FULL && self.counts[0] > 0
    }

    /// Cuts the grid into blocks that are nearly cubes, for a stage at this γ.
    pub(crate) fn restart(&mut self, posed: &Posed<'_>, reg: f64) {
        let serves =
            |grid: &&Grid| grid.metric == Metric::SquaredEuclidean && !posed.model().has_kinks();
        (self.sides, self.counts, self.reg) = ([1; 3], [0; 3], reg);
        let Some(&Grid { shape, spacing, .. }) =
            posed.grid().filter(serves).filter(|_| !self.loads.is_empty())
        else {
            return;
        };
        self.counts = shape;
        while self.counts.iter().product::<usize>() > self.loads.len() {
            let length = |&axis: &usize| (self.sides[axis] as f64 * spacing[axis]).to_bits();
            let axis = (0..3).filter(|&axis| self.counts[axis] > 1).min_by_key(length).unwrap_or(0);
            self.sides[axis] += 1;
            self.counts[axis] = shape[axis].div_ceil(self.sides[axis]);
        }
        let ([_, middle, last], [a, b, c]) =
            (shape.map(|length| length as u32), self.sides.map(|side| side as u32));
        for (block, &cell) in self.of_rank.iter_mut().zip(posed.columns.bins()) {
            let [i, j, k] = [cell / last / middle / a, cell / last % middle / b, cell % last / c];
            *block = (i * self.counts[1] as u32 + j) * self.counts[2] as u32 + k;
        }
    }

    fn add_up(&mut self, values: &[f64]) {
        self.loads.fill(0.0);
        values
            .iter()
            .zip(&*self.of_rank)
            .for_each(|(value, &block)| self.loads[block as usize] += value);
    }

    /// Links neighbouring blocks, given Sinkhorn's diagonal.
    pub(crate) fn renew(&mut self, posed: &Posed<'_>, metric: &[f64], residual: f64) {
        let Some(grid) = posed.grid().filter(|_| self.is_used()) else { return };
        self.add_up(metric);
        let (count, masses) = (self.counts.iter().product(), &*self.loads);
        let give =
            if let Model::Unbalanced(relax) = posed.model() { 2.0 * self.reg / relax } else { 0.0 };
        self.graph.clear(count);
        for (leak, mass) in self.graph.leaks.iter_mut().zip(masses) {
            *leak = ((LEAK * residual.max(1e-9) + give) * mass).max(1e-30) as f32;
        }
        let usual = dot(posed.cpu, masses, masses);
        for axis in 0..3 {
            let (stride, across) =
                (self.counts[axis + 1..].iter().product::<usize>(), self.counts[axis]);
            // Once a row is narrower than a block, what counts is the share that crosses a face.
            let variance =
                0.5 * self.reg / (grid.spacing[axis] * grid.spacing[axis]) + LEAST_VARIANCE;
            let spread = sqrt(variance) / self.sides[axis] as f64;
            let strength = (spread * spread.max(CROSSING)).min(1e6);
            for block in (0..count).filter(|block| block / stride % across + 1 < across) {
                self.graph.link(block, block + stride, (strength * usual) as f32);
            }
        }
        self.graph.factor(posed.cpu);
    }

    /// Solves for the blocks, from a gradient.
    pub(crate) fn solve(&mut self, posed: &Posed<'_>, gradient: &[f64]) {
        self.add_up(gradient);
        self.graph.solve(posed.cpu, self.loads);
    }

    /// Adds that solution to a step.
    pub(crate) fn add_to(&self, step: &mut [f64]) {
        step.iter_mut()
            .zip(&*self.of_rank)
            .for_each(|(step, &block)| *step += self.loads[block as usize]);
    }
}
