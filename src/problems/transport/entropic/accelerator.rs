//! The step of the default method: L-BFGS, with the preconditioner as its initial Hessian.

use super::gradient::Gradient;
use super::lbfgs::{Evaluation, Space, TrustRegionLbfgs};
use super::preconditioner::{GridCorrection, TwoLevel};
use super::setup::Setup;
use crate::kernels::vector::{fold_sum, rough_sqrt};
use crate::problems::transport::basic::Optional;
use crate::problems::transport::model::{Columns, Problem, Regulariser};
use crate::problems::transport::operator::{AnyOperator, Potentials, Storage, Sweep};
use crate::problems::transport::tuning::light::IGNORED_SHARE;
use crate::problems::transport::tuning::preconditioner::{SLOW, STALE_SOONER};
use crate::workspace::Arena;

pub(super) struct Accelerator<'a> {
    pub(super) lbfgs: TrustRegionLbfgs<'a>,
    pub(super) two_level: TwoLevel<'a>,
    /// Takes the place of the two-level preconditioner's coarse part where the operator has no rows.
    pub(super) grid: Optional<GridCorrection<'a>>,
    /// How far each offset is from the dual's next kink.
    distances: &'a mut [f64],
}

/// The state of a solve after a sweep.
pub(super) struct Iterate<'b, 'a> {
    pub(super) problem: &'b Problem<'a>,
    pub(super) potentials: &'b mut Potentials<'a>,
    pub(super) operator: &'b AnyOperator<'a>,
    pub(super) sweep: &'b Sweep<'a>,
    pub(super) gradient: &'b mut Gradient<'a>,
}

impl Iterate<'_, '_> {
    pub(super) fn columns(&self) -> Columns<'_> {
        let (point, support) = (self.potentials.point(), self.operator.support());
        Columns { point, margins: &self.sweep.margins, sums: self.sweep.column_sums, support }
    }
}

/// The weight below which steps ignore a column at this residual.
pub(super) fn ignored_weight(problem: &Problem<'_>, residual: f64) -> f64 {
    IGNORED_SHARE * residual.min(0.1) / problem.columns.active() as f64
}

fn is_smooth(problem: &Problem<'_>) -> bool {
    problem.model.regulariser() == Regulariser::Entropy
}

impl<'a> Accelerator<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, setup: &Setup) -> Self {
        let (columns, has_rows) =
            (setup.outline.columns, setup.operator.storage() != Storage::Nothing);
        // Shards must all have the same groups, whatever their share of the rows.
        let rows = if setup.shards.is_some() { usize::MAX } else { setup.outline.rows };
        Self {
            lbfgs: TrustRegionLbfgs::carve(arena, columns),
            two_level: TwoLevel::carve(arena, if has_rows { rows } else { 0 }, columns),
            grid: Optional::new(|| (!has_rows).then(|| GridCorrection::carve(arena, columns))),
            distances: arena.take(columns),
        }
    }

    /// Forgets all that was learnt about the curvature.
    pub(super) fn restart(&mut self, problem: &Problem<'_>, reg: f64) {
        self.lbfgs.restart(problem.columns.active(), problem.model.damping(reg));
        self.two_level.forget();
    }

    /// Backtracks or steps, unless it first wants the Hessian on groups of 2ⁿ columns, and returns n.
    /// Without the `last_residual` it never does.
    pub(super) fn ascend(
        &mut self,
        at: &mut Iterate<'_, '_>,
        last_residual: Option<f64>,
    ) -> Option<u32> {
        let (problem, n) = (at.problem, at.problem.columns.active());
        let Gradient { value, noise, residual, .. } = *at.gradient;
        self.two_level.count_work(at.sweep.work(problem));
        let found = Evaluation { value, noise, gradient: &at.gradient.values[..n] };
        if self.lbfgs.backtracks(problem.cpu, &mut at.potentials.offsets[..n], &found) {
            return None;
        }
        if !is_smooth(problem) {
            self.two_level.set_radius(self.lbfgs.radius());
        }
        let (tiles, is_slow) = (
            at.sweep.mean_tiles(problem),
            last_residual.is_some_and(|last| residual > SLOW * last),
        );
        let level = if is_slow { self.two_level.due(problem, tiles, residual) } else { None };
        if level.is_none() {
            self.step(at);
        }
        level
    }

    /// Factors the Hessian that was assembled, and steps. Columns above a `ceiling` are held fixed.
    pub(super) fn ascend_with_hessian(&mut self, at: &mut Iterate<'_, '_>, ceiling: Option<f64>) {
        self.two_level.factor(at.problem, &at.columns(), at.gradient.metric, ceiling);
        // Pairs from across a kink mislead. The squared norm's Hessian is assembled so often that a
        // coarse one needs them nonetheless.
        if at.problem.model.has_kinks() && (is_smooth(at.problem) || self.two_level.is_exact()) {
            self.lbfgs.forget_pairs();
        }
        self.step(at);
    }

    fn step(&mut self, at: &mut Iterate<'_, '_>) {
        let (problem, cpu, n) = (at.problem, at.problem.cpu, at.problem.columns.active());
        let (distances, floor) =
            (&mut self.distances[..n], ignored_weight(problem, at.gradient.residual));
        problem.model.distances_to_kinks(problem, &at.columns(), floor, distances);
        let Gradient { values, step, metric, residual, value, noise } = at.gradient;
        let (step, wanted) = (&mut step[..n], &*at.sweep.margins.columns.values);
        if !is_smooth(problem) {
            // The plain step does not see the entries that it would bring in, so it is not safe.
            step.fill(0.0);
        }

        let (two_level, mut grid) =
            (&mut self.two_level, self.grid.as_mut().filter(|grid| grid.is_used()));
        two_level.set_metric(cpu, &metric[..n]);
        grid.iter_mut().for_each(|grid| grid.factor(cpu, &metric[..n], *residual));
        let diagonal = two_level.sinkhorn_diagonal().filter(|_| grid.is_none());
        let scale = diagonal.map_or(1.0, |diagonal| self.lbfgs.initial_scale(cpu, diagonal));
        let mut space = ColumnSpace { problem, two_level, grid, wanted, distances, scale };
        let found = Evaluation { value: *value, noise: *noise, gradient: &values[..n] };
        self.lbfgs.advance(cpu, &mut at.potentials.offsets[..n], &found, step, &mut space);

        let squares = dispatch!(cpu, |simd| fold_sum(
            simd,
            [step, wanted],
            inline!(|sum, [s, w]| (s * w).mul_add(s, sum))
        ));
        let sooner = if problem.model.has_kinks() { STALE_SOONER } else { 1.0 };
        self.two_level.count_distance(rough_sqrt(squares) * sooner);
    }
}

struct ColumnSpace<'b, 'a> {
    problem: &'b Problem<'b>,
    two_level: &'b mut TwoLevel<'a>,
    grid: Option<&'b mut GridCorrection<'a>>,
    wanted: &'b [f64],
    distances: &'b [f64],
    scale: f64,
}

impl Space for ColumnSpace<'_, '_> {
    fn precondition(&mut self, step: &mut [f64]) {
        self.grid.iter_mut().for_each(|grid| grid.solve(self.problem.cpu, step));
        self.two_level.apply(self.problem, self.wanted, self.scale, step);
        self.grid.iter().for_each(|grid| grid.add_to(step));
    }

    fn confine(&self, step: &mut [f64]) {
        self.problem.model.confine(self.problem, self.wanted, self.distances, step);
    }

    fn is_smooth(&self) -> bool {
        is_smooth(self.problem)
    }
}
