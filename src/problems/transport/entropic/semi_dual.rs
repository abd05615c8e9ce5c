//! The semi-dual of one transport problem, under any model and through any operator.

use super::accelerator::{Accelerator, Iterate, ignored_weight};
use super::defects::Defects;
use super::dual::{Dual, Movement, Refining, set_plan};
use super::gradient::Gradient;
use super::refinement::{Refinement, Review};
use super::setup::Setup;
use crate::Criterion;
use crate::kernels::tiles::padded;
use crate::kernels::vector::axpy;
use crate::problems::transport::basic::Optional;
use crate::problems::transport::certificate::{Certificate, potential_accuracy};
use crate::problems::transport::model::{Optimality, Problem, Regulariser};
use crate::problems::transport::operator::{
    AnyOperator, Pass, Potentials, Precision, Storage, Sweep, Threshold,
};
use crate::problems::transport::problem::cost::{Cost, Outline};
use crate::problems::transport::problem::data::ProblemData;
use crate::problems::transport::problem::reader::Scratch;
use crate::problems::transport::tuning::light::{EMPTY, NEGLIGIBLE_SHARE, UNDERFILLED};
use crate::problems::transport::tuning::refinement::{EXTRA_DEPTH, SWEEPS_PER_PROBE};
use crate::problems::transport::tuning::work;
use crate::workspace::Arena;

/// The relative accuracy of a column sum that rounding allows.
const BEST_ACCURACY: f64 = 1e-13;

pub(super) struct SemiDual<'a> {
    pub(super) problem: Problem<'a>,
    pub(super) scratch: Scratch<'a>,
    pub(super) potentials: Potentials<'a>,
    pub(super) operator: AnyOperator<'a>,
    pub(super) storage: Storage,
    pub(super) sweep: Sweep<'a>,
    pub(super) defects: Defects<'a>,
    gradient: Gradient<'a>,
    /// None for Sinkhorn's method.
    pub(super) accelerator: Option<Accelerator<'a>>,
    pub(super) certificate: Certificate<'a>,
    /// The result of a c-transform.
    pub(super) peaks: &'a mut [f64],
    /// Column potentials by bin, to start from or to go back to.
    pub(super) saved: &'a mut [f64],
    /// The weight below which the last estimate ignored a column.
    floor: f64,
    /// Whether no sweep has followed the last build.
    is_new: bool,
    refinement: Optional<Refinement>,
    may_refine: bool,
    has_refined: bool,
}

impl<'a> SemiDual<'a> {
    #[cfg_attr(target_os = "none", inline(always))]
    pub(super) fn carve(arena: &mut Arena<'a>, setup: &Setup) -> Self {
        let outline @ Outline { rows, columns, .. } = setup.outline;
        let data = ProblemData {
            transposed: setup.transposed,
            shards: setup.shards.unwrap_or(1),
            ..ProblemData::carve(arena, setup.cpu, outline)
        };
        Self {
            problem: Problem::new(data),
            scratch: Scratch::carve(arena, outline),
            potentials: Potentials::carve(arena, columns),
            operator: setup.operator.carve(arena, outline, setup.budget),
            storage: setup.operator.storage(),
            sweep: Sweep::carve(arena, rows, columns),
            defects: Defects::carve(arena, 1, columns),
            gradient: Gradient::carve(arena, columns),
            accelerator: setup.is_accelerated.then(|| Accelerator::carve(arena, setup)),
            certificate: Certificate::carve(arena, rows, columns),
            peaks: arena.take(padded(columns)),
            saved: arena.take(columns),
            floor: 0.0,
            is_new: false,
            refinement: Optional::new(|| None),
            may_refine: true,
            has_refined: false,
        }
    }

    /// Takes the saved potentials as the base. An unknown one, of −∞, gets the least of the others.
    pub(super) fn load_saved(&mut self) {
        let base = &mut self.potentials.base[..self.problem.columns.active()];
        self.problem.columns.gather(self.saved, base);
        let known = base.iter().copied().filter(|known| known.is_finite());
        let least = known.reduce(f64::min).unwrap_or(0.0);
        base.iter_mut().filter(|known| !known.is_finite()).for_each(|unknown| *unknown = least);
    }

    /// Columns this light cannot add up to the tolerance.
    fn negligible_weight(&self, tolerance: f64) -> f64 {
        NEGLIGIBLE_SHARE * tolerance.clamp(1e-16, 1e-4) / self.problem.columns.active() as f64
    }

    fn least_sum(&self) -> f64 {
        self.problem.model.least_sum(&self.problem, self.problem.reg, &self.sweep.margins)
    }

    fn find_gradient(&mut self, precision: Precision, floor: f64) -> Optimality {
        let Self { problem, potentials, operator, sweep, defects, .. } = self;
        if let Some(accelerator) = self.accelerator.as_mut().filter(|_| self.is_new) {
            accelerator.lbfgs.forget_value();
            accelerator.two_level.count_work(work::BUILT_TILE * sweep.mean_tiles(problem));
        }
        (self.floor, self.is_new) = (floor, false);
        let (at, through) = ((&*problem, potentials.point()), (&*operator, precision));
        self.gradient.find(at, through, (sweep, defects.values), floor)
    }

    fn iterate(&mut self) -> (Iterate<'_, 'a>, Option<&mut Accelerator<'a>>) {
        let Self { problem, potentials, operator, sweep, gradient, accelerator, .. } = self;
        (Iterate { problem, potentials, operator, sweep, gradient }, accelerator.as_mut())
    }

    fn step(&mut self, last_residual: Option<f64>) -> Option<u32> {
        match self.iterate() {
            (mut at, Some(accelerator)) => return accelerator.ascend(&mut at, last_residual),
            (_, None) => self.take_sinkhorn_step(),
        }
        None
    }

    fn take_sinkhorn_step(&mut self) {
        let offsets = &mut self.potentials.offsets[..self.problem.columns.active()];
        axpy(self.problem.cpu, 1.0, self.gradient.step, offsets);
    }

    fn due_refinement(&self, tolerance: f64) -> Option<Refinement> {
        let (problem, exact) = (&self.problem, &self.certificate.optimality);
        let is_required = problem.criterion == Criterion::Each;
        let tolerance = if is_required { tolerance.max(BEST_ACCURACY) } else { tolerance };
        let allowed = if is_required { tolerance } else { potential_accuracy(tolerance) };
        let is_due = self.may_refine
            && problem.criterion != Criterion::Total
            && problem.model.regulariser() == Regulariser::Entropy
            && exact.residual <= tolerance
            && exact.gap.abs() <= tolerance * exact.scale
            && self.certificate.column_errors(problem, 0.0).0 > allowed;
        is_due.then(|| {
            Refinement::new(if is_required { allowed } else { 0.1 * allowed }, is_required)
        })
    }

    fn restart_accelerator(&mut self) {
        let (problem, reg) = (&self.problem, self.potentials.reg);
        self.accelerator.iter_mut().for_each(|accelerator| accelerator.restart(problem, reg));
    }
}

/// Whether a c-transform serves a column with this sum, which lacks `deficit`.
fn is_underfilled(sum: f64, deficit: f64) -> bool {
    sum < UNDERFILLED * (sum + deficit)
}

impl Dual for SemiDual<'_> {
    fn build(&mut self, cost: &Cost<'_>, depth: f64, tolerance: f64) {
        let threshold = match self.refinement.as_ref() {
            Some(_) => Threshold { depth: depth + EXTRA_DEPTH, floor: self.least_sum() },
            None => Threshold { depth, floor: self.negligible_weight(tolerance) },
        };
        let Self { problem, scratch, potentials, .. } = self;
        potentials.absorb(problem, potentials.reg);
        let mut pass = Pass::new(problem, scratch, cost, potentials.point());
        self.operator.build(&mut pass, &mut self.sweep, threshold);
        if let Some(grid) = self.accelerator.as_mut().and_then(|each| each.grid.as_mut()) {
            grid.restart(
                problem,
                Some(cost).filter(|_| self.refinement.as_ref().is_none()),
                potentials.reg,
            );
        }
        self.defects.forget();
        (self.is_new, self.has_refined) = (true, self.refinement.as_ref().is_some());
    }

    fn sweep(&mut self, cost: &Cost<'_>, precision: Precision) {
        let mut pass = Pass::new(&self.problem, &mut self.scratch, cost, self.potentials.point());
        match self.refinement.as_ref() {
            Some(_) => self.operator.apply_in_log_domain(&mut pass, &mut self.sweep),
            None => self.operator.apply(&mut pass, &mut self.sweep, precision),
        }
    }

    fn estimate(&mut self, precision: Precision, last_residual: f64, tolerance: f64) -> Optimality {
        let (problem, mut floor) = (&self.problem, self.negligible_weight(tolerance));
        if self.accelerator.is_some() {
            floor = floor.max(ignored_weight(problem, last_residual));
        }
        self.defects.correct(problem.cpu, &mut self.sweep.column_sums[..problem.columns.active()]);
        self.find_gradient(precision, floor)
    }

    fn ascend(&mut self, last_residual: f64) -> Option<u32> {
        self.step(Some(last_residual))
    }

    fn movement(&mut self) -> Movement {
        let problem = &self.problem;
        let (kept, all) = (self.sweep.mean_tiles(problem), Sweep::all_tiles(problem));
        let is_truncated = self.storage != Storage::Nothing && kept < all;
        Movement {
            drift: self.potentials.point().drift(problem),
            sweep_work: self.sweep.work(problem) as f64,
            build_work: is_truncated.then(|| work::rebuild(kept, all, problem.outline.is_sparse())),
        }
    }

    fn finish_stage(&mut self, next_reg: f64, tolerance: f64) {
        self.find_gradient(Precision::Single, self.negligible_weight(tolerance));
        self.take_sinkhorn_step();
        self.potentials.extrapolate(&self.problem, next_reg);
    }

    fn start_stage(&mut self, reg: f64) {
        self.potentials.absorb(&self.problem, reg);
        self.restart_accelerator();
    }

    fn measure(&mut self, cost: &Cost<'_>) {
        let Self { problem, potentials, certificate, .. } = self;
        let (point, carried) =
            (potentials.point(), |j| potentials.carried(problem, j, problem.reg));
        set_plan(&mut certificate.plan, problem, (point, Some(&self.sweep.margins)), &carried);
        certificate.pass(self.scratch.reader(problem, cost), self.operator.log_kernel());
    }

    fn certify(&mut self) -> Optimality {
        self.certificate.conclude(&self.problem, self.scratch.entries);
        self.certificate.optimality
    }

    fn correct_defects(&mut self) {
        self.defects.expect(&self.certificate.plan.column_sums[..self.problem.columns.active()]);
    }

    fn forget_step(&mut self) {
        self.accelerator.iter_mut().for_each(|accelerator| accelerator.lbfgs.forget_trial());
    }

    fn is_underfilled(&self) -> bool {
        let wanted = &self.sweep.margins.columns.values[..self.problem.columns.active()];
        let columns = wanted.iter().zip(&*self.sweep.column_sums);
        columns.fold(false, |any, (&wanted, &sum)| any | (sum + self.floor < EMPTY * wanted))
    }

    fn c_transform(&mut self, cost: &Cost<'_>) {
        let wanted = |j: usize| is_underfilled(self.sweep.column_sums[j], self.gradient.values[j]);
        let mut pass = Pass::new(&self.problem, &mut self.scratch, cost, self.potentials.point());
        self.operator.c_transform(&mut pass, &self.sweep, &wanted, self.peaks);
    }

    fn fill_columns(&mut self) {
        for j in 0..self.problem.columns.active() {
            let (peak, at) = (self.peaks[j], self.iterate().0);
            if is_underfilled(at.sweep.column_sums[j], at.gradient.values[j]) {
                let raised = at.problem.model.c_transform(&at.columns(), j, peak);
                if raised > at.potentials.get(j) && (raised / at.potentials.reg).is_finite() {
                    (at.potentials.base[j], at.potentials.offsets[j]) = (raised, 0.0);
                }
            }
        }
        self.restart_accelerator();
    }

    fn assemble_hessian(&mut self, cost: &Cost<'_>, level: u32) {
        let Some(Accelerator { two_level, .. }) = &mut self.accelerator else { return };
        let mut pass = Pass::new(&self.problem, &mut self.scratch, cost, self.potentials.point());
        two_level.assemble(
            &mut pass,
            &mut self.operator,
            &self.sweep,
            self.gradient.residual,
            level,
        );
    }

    fn ascend_with_hessian(&mut self) {
        let ceiling = self.refinement.as_ref().map(Refinement::ceiling);
        if let (mut at, Some(accelerator)) = self.iterate() {
            accelerator.ascend_with_hessian(&mut at, ceiling);
        }
    }

    fn start_refinement(&mut self, tolerance: f64) -> bool {
        self.refinement = Optional::new(|| self.due_refinement(tolerance));
        let is_due = self.refinement.as_ref().is_some();
        if is_due {
            self.problem.columns.scatter(self.saved, f64::NEG_INFINITY, |j| self.potentials.get(j));
        }
        is_due
    }

    fn refine(&mut self, may_transform: bool) -> Option<(Optimality, Refining)> {
        let mut refinement = self.refinement.take()?;
        let estimate = self.find_gradient(Precision::Double, self.least_sum());
        let n = self.problem.columns.active();
        refinement.record(
            &self.sweep.margins.columns.values[..n],
            self.gradient.values,
            self.floor,
        );
        if refinement.review == Review::NewBlock {
            self.restart_accelerator();
        }
        let refining = if matches!(refinement.review, Review::Met | Review::Stalled) {
            Refining::Ended
        } else if may_transform && self.is_underfilled() {
            Refining::Underfilled
        } else {
            if self.accelerator.is_some() {
                let wanted = &self.sweep.margins.columns.values[..n];
                refinement.split(wanted, &mut self.gradient, self.potentials.offsets);
            }
            self.gradient.residual = refinement.residual;
            let level = self.step(refinement.last_residual());
            let is_probe_due = refinement.sweeps % SWEEPS_PER_PROBE == SWEEPS_PER_PROBE / 4;
            let suspects_infeasible = refinement.is_required && is_probe_due;
            level.map_or(Refining::Moved { suspects_infeasible }, Refining::Hessian)
        };
        self.refinement = Optional::new(|| Some(refinement));
        Some((estimate, refining))
    }

    fn is_refining(&self) -> bool {
        self.refinement.as_ref().is_some()
    }

    fn end_refinement(&mut self) -> Option<bool> {
        let Refinement { is_required, review, .. } = self.refinement.take()?;
        self.may_refine = is_required && review == Review::Met;
        Some(review == Review::Stalled)
    }

    fn undo_refinement(&mut self, tolerance: f64) -> bool {
        let is_optional = self.problem.criterion != Criterion::Each || tolerance == 0.0;
        if is_optional {
            self.load_saved();
            self.potentials.offsets.fill(0.0);
        }
        is_optional
    }

    fn reset_refinement(&mut self) -> bool {
        (self.refinement, self.may_refine) = (Optional::new(|| None), true);
        self.has_refined
    }
}
