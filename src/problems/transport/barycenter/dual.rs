//! The dual of the barycenter, as the engine sees it. Its plain step is an iterative Bregman
//! projection, and the default method takes L-BFGS steps in the metric of that.

use super::consensus::{Consensus, Disagreement};
use super::layout::Layout;
use super::measures::Measures;
use super::potentials::MemberPotentials;
use super::sums::{MemberSums, Sums};
use crate::kernels::vector::{axpy, dot};
use crate::problems::transport::entropic::{
    Defects, Dual, Evaluation, GridCorrection, Movement, TrustRegionLbfgs,
};
use crate::problems::transport::model::{Optimality, Terms};
use crate::problems::transport::operator::Precision;
use crate::problems::transport::tuning::kernel::value_noise;
use crate::problems::transport::tuning::light::IGNORED_SHARE;
use crate::workspace::Arena;
use crate::{Cost, Method};

pub(super) struct BarycenterDual<'a> {
    pub(super) measures: Measures<'a>,
    pub(super) potentials: MemberPotentials<'a>,
    pub(super) sums: MemberSums<'a>,
    pub(super) consensus: Consensus<'a>,
    defects: Defects<'a>,
    /// None for the Bregman projections.
    lbfgs: Option<TrustRegionLbfgs<'a>>,
    /// One serves all members.
    grid: Option<GridCorrection<'a>>,
    /// Of the last sweep: the dual value over γ, its rounding error, and the residual.
    value: f64,
    noise: f64,
    residual: f64,
    /// Of the last exact pass, whose barycenter is the mean of the `consensus`.
    pub(super) optimality: Optimality,
    /// The column on which its plans differ most.
    pub(super) worst_column: usize,
}

impl<'a> BarycenterDual<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, layout: &Layout) -> Self {
        let (measures, columns) = (layout.measures, layout.outline.columns);
        let is_default = layout.options.method == Method::Auto;
        Self {
            measures: Measures::carve(arena, layout),
            potentials: MemberPotentials::carve(arena, layout.cpu, measures, columns),
            sums: MemberSums::carve(arena, measures, columns),
            consensus: Consensus::carve(arena, measures, columns),
            defects: Defects::carve(arena, measures, columns),
            lbfgs: is_default
                .then(|| TrustRegionLbfgs::carve(arena, measures.saturating_mul(columns))),
            grid: (is_default && !layout.reads_rows())
                .then(|| GridCorrection::carve(arena, columns)),
            value: 0.0,
            noise: 0.0,
            residual: 0.0,
            optimality: Optimality::default(),
            worst_column: 0,
        }
    }

    /// Adds the defects to the column sums, and returns what they take from the dual value over γ.
    fn correct_sums(&mut self) -> f64 {
        let g = &self.potentials;
        let defects = self.defects.correct(g.cpu, self.sums.table());
        let rows = defects.chunks(g.columns).zip(g.offsets.chunks(g.columns));
        rows.zip(&*g.weights).map(|((defects, offsets), w)| w * dot(g.cpu, defects, offsets)).sum()
    }

    /// One Bregman projection: g_k ← g_k + γ·ln(G/c_k).
    fn project(&mut self) {
        let (length, g) = (self.potentials.len(), &mut self.potentials);
        axpy(g.cpu, 1.0, &self.consensus.step[..length], &mut g.offsets[..length]);
    }
}

impl Dual for BarycenterDual<'_> {
    fn build(&mut self, cost: &Cost<'_>, depth: f64, _: f64) {
        let reg = self.potentials.reg;
        self.potentials.absorb(reg);
        self.measures.build(cost, &self.potentials, depth);
        if let Some(grid) = &mut self.grid {
            self.measures.visit_support(|problem, _| grid.restart(problem, Some(cost), reg));
        }
        self.defects.forget();
        self.lbfgs.iter_mut().for_each(TrustRegionLbfgs::forget_value);
    }

    fn sweep(&mut self, cost: &Cost<'_>, precision: Precision) {
        self.measures.sweep(cost, &self.potentials, precision, &mut self.sums);
    }

    fn estimate(&mut self, precision: Precision, last_residual: f64, tolerance: f64) -> Optimality {
        let residual = if self.lbfgs.is_some() { last_residual.min(0.1) } else { 0.0 };
        let ignored = IGNORED_SHARE * residual.max(0.1 * tolerance.clamp(1e-16, 1e-4));
        let (floor, reg) = (ignored / self.potentials.columns as f64, self.potentials.reg);
        let (of_defects, total) = (self.correct_sums(), self.sums.total());
        let Disagreement { residual, gap } =
            self.consensus.find(&self.potentials, self.sums.table(), floor);
        let (bound, penalty) = (total.bound - reg * of_defects, -reg * total.entropy);
        let in_f32 = self.measures.rounds_to_f32(precision);
        (self.value, self.noise) = (bound / reg, value_noise(in_f32, total.magnitude / reg));
        self.residual = residual;
        let terms = Terms { cost: bound + gap - penalty, penalty, bound, residual };
        Optimality::of(self.measures.checked.mass, reg, terms)
    }

    fn ascend(&mut self, _: f64) -> Option<u32> {
        let Some(lbfgs) = &mut self.lbfgs else {
            self.project();
            return None;
        };
        let MemberPotentials { cpu, members, columns, .. } = self.potentials;
        let found =
            Evaluation { value: self.value, noise: self.noise, gradient: self.sums.table() };
        let offsets = &mut self.potentials.offsets[..members * columns];
        if !lbfgs.backtracks(cpu, offsets, &found) {
            let mut grid = self.grid.as_mut().filter(|grid| grid.is_used());
            grid.iter_mut()
                .for_each(|grid| grid.factor(cpu, &self.consensus.mean[..columns], self.residual));
            let scale =
                if grid.is_some() { 1.0 } else { lbfgs.initial_scale(cpu, self.consensus.metric) };
            let weights = &self.potentials.weights[..members];
            let (step, mut space) = self.consensus.space(cpu, grid, (weights, columns), scale);
            lbfgs.advance(cpu, offsets, &found, step, &mut space);
        }
        self.potentials.centre_offsets();
        None
    }

    fn movement(&mut self) -> Movement {
        let Sums { work, build_work, .. } = self.sums.total();
        let build_work = self.measures.layout.reads_rows().then_some(build_work);
        Movement { drift: self.potentials.drift(), sweep_work: work, build_work }
    }

    fn finish_stage(&mut self, next_reg: f64, _: f64) {
        self.project();
        self.potentials.extrapolate(next_reg);
    }

    fn start_stage(&mut self, reg: f64) {
        self.potentials.absorb(reg);
        self.lbfgs.iter_mut().for_each(|lbfgs| lbfgs.restart(self.potentials.len(), 1.0));
    }

    fn measure(&mut self, cost: &Cost<'_>) {
        self.measures.measure(cost, &self.potentials, &mut self.sums);
    }

    fn certify(&mut self) -> Optimality {
        let Sums { bound, cost, penalty, lost, .. } = self.sums.total();
        let (residual, worst_column) = self.consensus.measure(&self.potentials, self.sums.table());
        let (bound, residual) = (bound + self.potentials.least_mean(), residual + lost);
        let (mass, terms) = (self.measures.checked.mass, Terms { cost, penalty, bound, residual });
        (self.optimality, self.worst_column) =
            (Optimality::of(mass, self.measures.reg, terms), worst_column);
        self.optimality
    }

    fn correct_defects(&mut self) {
        self.defects.expect(self.sums.table());
    }

    fn forget_step(&mut self) {
        self.lbfgs.iter_mut().for_each(TrustRegionLbfgs::forget_trial);
    }
}
