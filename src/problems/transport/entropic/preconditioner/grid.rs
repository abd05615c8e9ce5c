//! The coarse correction on a grid under the squared distance, where the Hessian is known in advance.
//!
//! A row spreads over a variance of about σ² = γ/2 along each axis, and further where the target is
//! thin. So for smooth changes the Hessian is near σ² times the typical density times the grid's
//! Laplacian, and for rough ones it is Sinkhorn's diagonal. The preconditioner is the sum of the two
//! inverses, with the first taken on blocks of cells.

use crate::kernels::backend::Cpu;
use crate::kernels::laplacian::Laplacian;
use crate::kernels::tiles::padded;
use crate::kernels::vector::dot;
use crate::problems::transport::model::Problem;
use crate::problems::transport::tuning::preconditioner::{
    GRID_DAMPING, LEAST_CELLS_IN_A_BLOCK, MOST_GROUPS,
};
use crate::workspace::Arena;
use crate::{Cost, Grid, Metric};
use libm::sqrt;

/// Half the mean distance between two draws of a unit normal, which is 1/√π.
const CROSSING: f64 = 0.56;

pub(crate) struct GridCorrection<'a> {
    graph: Laplacian<'a>,
    /// The block of each column.
    blocks: &'a mut [u32],
    /// By block: the right-hand side, and then the solution.
    coarse: &'a mut [f64],
    /// The blocks along each axis, which are all zero while this is not in use.
    counts: [usize; 3],
    /// The weight of an edge along each axis, over the typical mass of a block.
    couplings: [f64; 3],
    /// The model's diagonal term, over the mass of a block.
    shift: f64,
}

impl<'a> GridCorrection<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, cells: usize) -> Self {
        let most = padded(MOST_GROUPS.min(cells / LEAST_CELLS_IN_A_BLOCK));
        let (graph, blocks, coarse) =
            (Laplacian::carve(arena, most), arena.take(cells), arena.take(most));
        Self { graph, blocks, coarse, counts: [0; 3], couplings: [0.0; 3], shift: 0.0 }
    }

    pub(crate) fn is_used(&self) -> bool {
        self.counts[0] > 0
    }

    /// Cuts the grid into blocks that are nearly cubes, for this γ. Without a cost that it serves, it
    /// goes out of use.
    pub(crate) fn restart(&mut self, problem: &Problem<'_>, cost: Option<&Cost<'_>>, reg: f64) {
        self.counts = [0; 3];
        let Some(&Cost::Grid(Grid { shape, spacing, metric: Metric::SquaredEuclidean })) =
            cost.filter(|_| !problem.model.has_kinks() && !self.coarse.is_empty())
        else {
            return;
        };
        let mut sides = [1_usize; 3];
        self.counts = shape;
        while self.counts.iter().product::<usize>() > self.coarse.len() {
            let length = |&axis: &usize| (sides[axis] as f64 * spacing[axis]).to_bits();
            let axis = (0..3).filter(|&axis| self.counts[axis] > 1).min_by_key(length).unwrap_or(0);
            sides[axis] += 1;
            self.counts[axis] = shape[axis].div_ceil(sides[axis]);
        }
        let ([_, middle, last], [a, b, c]) =
            (shape.map(|length| length as u32), sides.map(|side| side as u32));
        for (block, &cell) in self.blocks.iter_mut().zip(problem.columns.bins()) {
            let [i, j, k] = [cell / last / middle / a, cell / last % middle / b, cell % last / c];
            *block = (i * self.counts[1] as u32 + j) * self.counts[2] as u32 + k;
        }
        self.couplings = core::array::from_fn(|axis| {
            let variance = 0.5 * reg / (spacing[axis] * spacing[axis]);
            // Once a row is narrower than a block, what counts is the share that crosses a face.
            let spread = sqrt(variance) / sides[axis] as f64;
            (spread * spread.max(CROSSING)).min(1e6)
        });
        self.shift = problem.model.shift_curvature(reg);
    }

    fn restrict(&mut self, values: &[f64]) {
        self.coarse.fill(0.0);
        values
            .iter()
            .zip(&*self.blocks)
            .for_each(|(value, &block)| self.coarse[block as usize] += value);
    }

    /// Builds and factors the graph of the blocks, given Sinkhorn's diagonal.
    pub(crate) fn factor(&mut self, cpu: Cpu, metric: &[f64], residual: f64) {
        self.restrict(metric);
        let (count, masses) = (self.counts.iter().product(), &*self.coarse);
        self.graph.clear(count);
        for (shift, mass) in self.graph.shifts.iter_mut().zip(masses) {
            *shift = ((GRID_DAMPING * residual.max(1e-9) + self.shift) * mass).max(1e-30) as f32;
        }
        let typical = dot(cpu, masses, masses);
        for axis in 0..3 {
            let (stride, length) =
                (self.counts[axis + 1..].iter().product::<usize>(), self.counts[axis]);
            for block in (0..count).filter(|block| block / stride % length + 1 < length) {
                self.graph.add_edge(block, block + stride, (self.couplings[axis] * typical) as f32);
            }
        }
        self.graph.factor(cpu);
    }

    /// Solves on the blocks, for a gradient.
    pub(crate) fn solve(&mut self, cpu: Cpu, gradient: &[f64]) {
        self.restrict(gradient);
        self.graph.solve(cpu, self.coarse);
    }

    /// Adds that solution to a step.
    pub(crate) fn add_to(&self, step: &mut [f64]) {
        step.iter_mut()
            .zip(&*self.blocks)
            .for_each(|(step, &block)| *step += self.coarse[block as usize]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problems::transport::fixture::{Case, leak};
    use crate::problems::transport::model::AnyModel;
    use crate::problems::transport::operator::Precision;
    use std::vec::Vec;

    #[test]
    fn a_smooth_move_is_recovered_within_a_factor_of_two() {
        let mut case = Case::grid(AnyModel::BALANCED, &[36, 36]);
        case.problem.set_reg(6.0);
        let sums = case.sweep(Precision::Double);
        let wave = |j: usize| 1e-4 * (core::f64::consts::PI * ((j / 36) as f64 + 0.5) / 36.0).cos();
        case.g.iter_mut().enumerate().for_each(|(j, g)| *g = 6.0 * wave(j));
        let after = case.sweep(Precision::Double);
        let gradient: Vec<f64> = after.iter().zip(&sums).map(|(after, sum)| after - sum).collect();

        let (mut grid, mut step) = (GridCorrection::carve(&mut leak(), 1296), [0.0; 1296]);
        grid.restart(&case.problem, Some(&case.cost), 6.0);
        grid.factor(case.problem.cpu, &sums, 1e-3);
        grid.solve(case.problem.cpu, &gradient);
        grid.add_to(&mut step);
        let along =
            |values: &dyn Fn(usize) -> f64| (0..1296).map(|j| values(j) * wave(j)).sum::<f64>();
        assert!((0.5..2.0).contains(&(along(&|j| step[j]) / along(&wave))));
        assert!(along(&|j| gradient[j] / sums[j]) < 0.05 * along(&wave));
    }
}
