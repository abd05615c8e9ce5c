//! The Hessian's true diagonal, and a coarse correction on groups of neighbouring columns.
//!
//! The Hessian is −1/γ times the Laplacian of a graph on the columns, in which row i joins j and k
//! with the weight P_ij·P_ik/a_i. Sinkhorn's step takes that Laplacian for diag(b). At a small γ this
//! overrates the curvature of a column that has its rows to itself, and of a whole region. The true
//! diagonal mends the first, and an exact solve on the graph of the groups mends the second. With
//! groups of one column it is Newton's method. Groups get finer as the sweeps they would save add up.
//!
//! A relaxed row adds a diagonal term to the Laplacian, and so does a column at its bound. A fixed
//! total mass subtracts a term of rank one.

use crate::kernels::aggregation::{add_to_groups, sum_groups};
use crate::kernels::backend::Cpu;
use crate::kernels::laplacian::Laplacian;
use crate::kernels::tiles::{Tile, Tiles, WIDTH, padded};
use crate::kernels::vector::{axpy, dot, map, rough_sqrt, sum};
use crate::problems::transport::model::{Columns, Problem};
use crate::problems::transport::operator::{AnyOperator, Pass, Sweep};
use crate::problems::transport::tuning::preconditioner::{
    BOUND_SHIFT, DAMPING, LEAST_DIAGONAL, MOST_GROUPS, SHARE_OF_WORK, SMOOTHING, STALE_DISTANCE,
    STALE_RESIDUAL, WORTH_OF_NEWTON,
};
use crate::problems::transport::tuning::work;
use crate::shard::Packer;
use crate::workspace::Arena;
use pulp::Simd;

pub(crate) struct TwoLevel<'a> {
    graph: Laplacian<'a>,
    most_groups: usize,
    /// Groups hold 2ⁿ columns. None while no Hessian has been assembled.
    level: Option<u32>,
    /// The true diagonal over Sinkhorn's at the assembly, and that ratio times Sinkhorn's now.
    ratios: &'a mut [f64],
    diagonal: &'a mut [f64],
    /// By group: the z for which a fixed total adds z·zᵀ to the inverse.
    rank_one: &'a mut [f64],
    /// The residual at the last assembly, and the length of the steps since.
    residual_then: f64,
    distance: f64,
    /// The trust region's radius if that is below 1: now, and at that assembly.
    radius: f64,
    radius_then: f64,
    /// All the work so far, and that since the last assembly.
    work: f64,
    recent_work: f64,
    buffers: Buffers<'a>,
}

struct Buffers<'a> {
    /// By column: the scalings, and the diagonal as it is summed.
    v: &'a mut [Tile],
    diagonal: &'a mut [Tile],
    /// One row over its sum: by column twice, by group, and the blocks of groups that it reaches.
    row: &'a mut [Tile],
    spare: &'a mut [Tile],
    shares: &'a mut [Tile],
    blocks: &'a mut [u32],
    /// By group: the coarse right-hand side and then its solution, and the diagonal's part of that.
    coarse: &'a mut [f64],
    means: &'a mut [f64],
}

impl<'a> TwoLevel<'a> {
    /// For an operator with so many rows. With none there is only Sinkhorn's diagonal.
    pub(crate) fn carve(arena: &mut Arena<'a>, rows: usize, columns: usize) -> Self {
        // At two bytes a pair of groups, the graph stays below three bytes an entry of the cost.
        let side = rough_sqrt(rows.saturating_mul(columns) as f64) as usize;
        let joined = if rows > 0 { columns } else { 0 };
        let most_groups = padded(joined.min((side / 5 * 6).clamp(64, MOST_GROUPS)));
        let blocks = joined.div_ceil(WIDTH);
        let buffers = Buffers {
            v: arena.take(blocks),
            diagonal: arena.take(blocks),
            row: arena.take(blocks.next_multiple_of(2)),
            spare: arena.take(blocks.next_multiple_of(2)),
            shares: arena.take(most_groups / WIDTH),
            blocks: arena.take(most_groups / WIDTH + 1),
            coarse: arena.take(most_groups),
            means: arena.take(most_groups),
        };
        Self {
            graph: Laplacian::carve(arena, most_groups),
            most_groups,
            level: None,
            ratios: arena.take(columns),
            diagonal: arena.take(columns),
            rank_one: arena.take(most_groups),
            residual_then: 0.0,
            distance: 0.0,
            radius: 1.0,
            radius_then: 1.0,
            work: 0.0,
            recent_work: 0.0,
            buffers,
        }
    }

    /// The most numbers that `pack` names.
    pub(crate) fn longest_reduction(columns: usize) -> usize {
        Laplacian::most_edges(columns.min(MOST_GROUPS)).saturating_add(columns)
    }

    /// What an assembly adds up over the shards.
    pub(crate) fn pack(&mut self, problem: &Problem<'_>, packer: &mut Packer<'_>) {
        let diagonal = &mut self.buffers.diagonal.as_flattened_mut()[..problem.columns.active()];
        for sums in [self.graph.edges(), diagonal] {
            packer.each(sums, f64::from, |sum| sum as f32);
        }
    }

    /// Goes back to Sinkhorn's diagonal.
    pub(crate) fn forget(&mut self) {
        self.level = None;
        self.ratios.fill(1.0);
    }

    /// Whether each column is a group of its own.
    pub(crate) fn is_exact(&self) -> bool {
        self.level == Some(0)
    }

    /// Sinkhorn's diagonal, if it is all that is known.
    pub(crate) fn sinkhorn_diagonal(&self) -> Option<&[f64]> {
        self.level.is_none().then_some(self.diagonal)
    }

    /// Counts work that a better preconditioner might have saved.
    pub(crate) fn count_work(&mut self, work: usize) {
        (self.work, self.recent_work) = (self.work + work as f64, self.recent_work + work as f64);
    }

    /// Counts the root mean square of a step.
    pub(crate) fn count_distance(&mut self, distance: f64) {
        self.distance += distance;
    }

    /// Takes a radius that kinks have made small. The damping grows to match, which shortens a step in
    /// the directions of little curvature alone.
    pub(crate) fn set_radius(&mut self, radius: f64) {
        self.radius = radius.min(1.0);
    }

    /// The level to assemble the Hessian at, if that would pay.
    pub(crate) fn due(&self, problem: &Problem<'_>, tiles: usize, residual: f64) -> Option<u32> {
        let (rows, columns) = (problem.mean_rows() as f64, problem.columns.active());
        let price = |level: u32| {
            let groups = columns.div_ceil(1 << level) as f64;
            let reached = (((tiles * WIDTH) >> level) as f64 / rows).min(groups);
            let work = work::hessian(tiles as f64, rows, reached, groups);
            if level == 0 { work / WORTH_OF_NEWTON } else { work }
        };
        let has_geometry = problem.columns.is_clustered() || problem.outline.is_sparse();
        let allowance = SHARE_OF_WORK * self.work + work::diagonal(tiles as f64, rows);
        let mut levels =
            (0..u32::BITS).filter(|level| columns.div_ceil(1 << level) <= self.most_groups);
        let finest = levels.find(|&level| {
            columns >> level <= WIDTH || ((level == 0 || has_geometry) && price(level) <= allowance)
        })?;
        // The damping is in proportion to the residual over the radius, so those go stale too.
        let is_stale = self.distance > STALE_DISTANCE * self.radius_then
            || !(0.25..=4.0).contains(&(self.radius / self.radius_then))
            || residual < STALE_RESIDUAL * self.residual_then;
        let is_better = self.level.is_none_or(|level| is_stale || finest < level);
        (is_better && price(finest) <= self.recent_work).then_some(finest)
    }

    /// Adds up the rows' part of the Hessian at the point of the last sweep.
    pub(crate) fn assemble(
        &mut self,
        pass: &mut Pass<'_>,
        operator: &mut AnyOperator<'_>,
        sweep: &Sweep<'_>,
        residual: f64,
        level: u32,
    ) {
        let (cpu, columns) = (pass.reader.data.cpu, pass.reader.data.columns.active());
        let Buffers { v, diagonal, shares, .. } = &mut self.buffers;
        self.graph.clear(columns.div_ceil(1 << level));
        self.graph.shifts.fill(0.0);
        v.fill([0.0; WIDTH]);
        v.as_flattened_mut()
            .iter_mut()
            .zip(&sweep.scalings[..columns])
            .for_each(|(to, &v)| *to = v as f32);
        // Sums that start above zero leave no slow subnormal.
        diagonal.fill([1e-34; WIDTH]);
        shares.fill([0.0; WIDTH]);
        (self.level, self.residual_then, self.radius_then) = (Some(level), residual, self.radius);
        (self.distance, self.recent_work) = (0.0, 0.0);
        operator.for_each_block(pass, sweep, self.smoothing(), &mut |tiles, describe| {
            dispatch!(cpu, |simd| self.add_rows(simd, tiles, describe, level));
        });
    }

    /// A row of weight a, shares p and exponent κ adds a·(diag(p) − κ·p·pᵀ).
    #[inline(always)]
    fn add_rows<S: Simd>(
        &mut self,
        simd: S,
        rows: &Tiles<'_>,
        describe: &dyn Fn(usize) -> [f64; 3],
        level: u32,
    ) {
        // A share this small adds less than the damping does.
        let negligible = 1e-3 * self.damping() as f32;
        let Buffers { v, diagonal, row, spare, shares, blocks, .. } = &mut self.buffers;
        for k in 0..rows.rows() {
            let ((tiles, at), [weight, inverse_sum, kappa]) = (rows.row(k), describe(k));
            let (weight, inverse_sum, kappa) = (weight as f32, inverse_sum as f32, kappa as f32);
            // Here and in the entries, the floors keep products out of the subnormal range.
            if weight < 1e-30 {
                continue;
            }
            for ((tile, &block), out) in tiles.iter().zip(at).zip(&mut **row) {
                let (tile, v, mut sums, mut p) =
                    (*tile, v[block as usize], diagonal[block as usize], [0.0; WIDTH]);
                for lane in 0..WIDTH {
                    p[lane] = tile[lane].max(1e-24) * (v[lane] * inverse_sum);
                    sums[lane] += weight * p[lane] * (1.0 - kappa * p[lane]);
                }
                (*out, diagonal[block as usize]) = (p, sums);
            }

            add_to_groups(row, spare, at, level, shares.as_flattened_mut());
            let (mut count, mut last) = (0, u32::MAX);
            for block in at.iter().map(|block| block >> level) {
                blocks[count] = block;
                (count, last) = (count + usize::from(block != last), block);
            }
            if kappa > 0.0 {
                self.graph.add_clique(simd, kappa * weight, shares, &blocks[..count], negligible);
            }
            if kappa < 1.0 {
                self.graph.add_shifts(simd, (1.0 - kappa) * weight, shares, &blocks[..count]);
            }
            blocks[..count].iter().for_each(|&block| shares[block as usize] = [0.0; WIDTH]);
        }
    }

    /// Adds the columns' diagonal terms to what was assembled, and factors it. `metric` is Sinkhorn's
    /// diagonal. Columns that should get more than a `ceiling` count as being at a bound.
    pub(crate) fn factor(
        &mut self,
        problem: &Problem<'_>,
        columns: &Columns<'_>,
        metric: &[f64],
        ceiling: Option<f64>,
    ) {
        let (level, damping, smoothing) =
            (self.level.unwrap_or(0), self.damping(), self.smoothing());
        let (count, has_total) = (problem.columns.active(), problem.model.has_caps());
        let groups = count.div_ceil(1 << level);
        let (diagonal, of_columns) =
            (self.buffers.diagonal.as_flattened(), &mut self.buffers.means[..groups]);
        if has_total {
            let of_rows = self.graph.shifts.iter().map(|&shift| f64::from(shift));
            self.rank_one[..groups].iter_mut().zip(of_rows).for_each(|(to, shift)| *to = shift);
            of_columns.fill(0.0);
        }
        for (j, &metric) in metric[..count].iter().enumerate() {
            let (sum, bound) = problem.model.column_curvature(problem, columns, j, smoothing);
            let is_fixed =
                ceiling.is_some_and(|ceiling| columns.margins.columns.values[j] > ceiling);
            let bound = if is_fixed { BOUND_SHIFT } else { bound };
            let shift = damping * metric + (metric - sum).max(0.0) + bound * metric;
            self.graph.shifts[j >> level] += shift as f32;
            if has_total {
                of_columns[j >> level] += shift;
            }
            let ratio = f64::from(diagonal[j]).max(0.0) / sum.max(metric) + shift / metric;
            self.ratios[j] = ratio.max(LEAST_DIAGONAL);
        }
        self.graph.factor(problem.cpu);
        if has_total {
            // Sherman and Morrison's formula, with a denominator that is a sum of positive terms.
            self.graph.solve(problem.cpu, self.rank_one);
            let z = &mut self.rank_one[..groups];
            let scale = 1.0 / libm::sqrt(dot(problem.cpu, z, of_columns) + 1e-300);
            z.iter_mut().for_each(|z| *z *= scale);
        }
    }

    fn smoothing(&self) -> f64 {
        SMOOTHING * self.residual_then.max(1e-14)
    }

    fn damping(&self) -> f64 {
        (DAMPING * self.residual_then.max(1e-14) / self.radius_then).min(1.0)
    }

    /// Takes Sinkhorn's diagonal at a new point.
    pub(crate) fn set_metric(&mut self, cpu: Cpu, metric: &[f64]) {
        dispatch!(cpu, |simd| map(
            simd,
            [metric, self.ratios],
            [&mut self.diagonal[..metric.len()]],
            inline!(|[metric, ratio], _| [metric * ratio])
        ));
    }

    /// Replaces a gradient by `scale` times the step for it. The columns should get `wanted`.
    pub(crate) fn apply(
        &mut self,
        problem: &Problem<'_>,
        wanted: &[f64],
        scale: f64,
        step: &mut [f64],
    ) {
        let (cpu, diagonal) = (problem.cpu, &self.diagonal[..step.len()]);
        let Buffers { coarse, means, .. } = &mut self.buffers;
        if let Some(level) = self.level {
            if problem.model.has_fixed_margins() {
                // The gradient's total is only rounding, which the nearly singular graph would magnify.
                axpy(cpu, -sum(cpu, step), &wanted[..step.len()], step);
            }
            sum_groups(cpu, level, step, coarse);
            sum_groups(cpu, level, diagonal, means);
            let means = &mut means[..step.len().div_ceil(1 << level)];
            dispatch!(cpu, |simd| map(simd, [coarse], [means], inline!(|[sum], [d]| [sum / d])));
            let z = problem.model.has_caps().then(|| &self.rank_one[..means.len()]);
            let term = z.map(|z| (z, dot(cpu, z, &coarse[..z.len()])));
            self.graph.solve(cpu, coarse);
            term.into_iter().for_each(|(z, factor)| axpy(cpu, factor, z, &mut coarse[..z.len()]));
        }
        dispatch!(cpu, |simd| map(simd, [diagonal], [step], inline!(|[d], [step]| [step / d])));
        if let Some(level) = self.level {
            // The diagonal moves columns within their group, and the graph moves the groups.
            for (j, step) in step.iter_mut().enumerate() {
                *step = (*step - means[j >> level]) + coarse[j >> level];
            }
        }
        // A constant step changes nothing, unless the potentials have a bound.
        let mean = if problem.model.has_caps() { 0.0 } else { dot(cpu, step, wanted) };
        dispatch!(cpu, |simd| map(simd, [], [step], inline!(|[], [step]| [(step - mean) * scale])));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problems::transport::fixture::{Case, leak};
    use crate::problems::transport::model::AnyModel;
    use crate::problems::transport::operator::Precision;
    use std::vec::Vec;

    /// The share of a small smooth or rough move of g that one step from its change of gradient misses.
    fn miss(level: Option<u32>, frequency: f64) -> f64 {
        let mut case = Case::line(AnyModel::BALANCED, 128);
        case.problem.set_reg(2e-3);
        let moved: Vec<f64> = (0..128).map(|j| 1e-4 * (frequency * j as f64).cos()).collect();
        case.g.iter_mut().zip(&moved).for_each(|(g, offset)| *g = 2e-3 * offset);
        let after = case.sweep_in_log_domain();
        case.g.fill(0.0);
        let sums = case.sweep_in_log_domain();
        case.sweep(Precision::Double);

        let mut two_level = TwoLevel::carve(&mut leak(), 128, 128);
        two_level.forget();
        if let Some(level) = level {
            let Case { problem, scratch, cost, potentials, operator, found, .. } = &mut case;
            let mut pass = Pass::new(problem, scratch, cost, potentials.point());
            two_level.assemble(&mut pass, operator, found, 1e-6, level);
            let (point, margins, support) =
                (potentials.point(), &found.margins, operator.support());
            two_level.factor(
                problem,
                &Columns { point, margins, sums: &sums, support },
                &sums,
                None,
            );
        }
        two_level.set_metric(case.problem.cpu, &sums);
        let mut step: Vec<f64> = after.iter().zip(&sums).map(|(after, sum)| after - sum).collect();
        two_level.apply(&case.problem, &sums, 1.0, &mut step);
        let mean = dot(case.problem.cpu, &moved, &sums);
        step.iter()
            .zip(&moved)
            .map(|(step, moved)| (step + mean - moved).abs() / 1e-4)
            .fold(0.0, f64::max)
    }

    #[test]
    fn groups_of_one_column_give_newtons_step() {
        assert!(miss(Some(0), 0.025) < 0.01 && miss(Some(0), 2.0) < 0.01);
    }

    #[test]
    fn the_coarse_correction_undoes_a_smooth_move_that_sinkhorns_step_barely_sees() {
        assert!(miss(None, 0.025) > 0.9 && miss(Some(2), 0.025) < 0.2);
    }
}
