//! An entropic solve of one transport problem, for other solvers to drive.
//!
//! It checks nothing and keeps no cost. Its owner passes the cost to each call, as it is read: that
//! is, transposed if the [`Setup`] says so. The owner may rewrite the cost before any `set_problem`.

use super::controller::Outcome;
use super::dual::Dual;
use super::engine::{Engine, Phase};
use super::preconditioner::TwoLevel;
use super::schedule::{Schedule, typical_cost};
use super::semi_dual::SemiDual;
use super::setup::Setup;
use crate::problems::transport::basic::Optional;
use crate::problems::transport::certificate::{Certificate, Feasibility, Witness};
use crate::problems::transport::model::{AnyModel, Problem};
use crate::problems::transport::operator::{LogKernel, Storage};
use crate::problems::transport::problem::cost::Cost;
use crate::problems::transport::problem::ordering::Ordering;
use crate::problems::transport::problem::reader::CostReader;
use crate::problems::transport::problem::totals::{Totals, Weights};
use crate::shard::Packer;
use crate::solver::Run;
use crate::workspace::Arena;
use crate::{Criterion, Want};

/// What defines a problem, beside its weights, its cost and its γ.
#[derive(Clone, Copy)]
pub(crate) struct Settings {
    pub(crate) model: AnyModel,
    /// `Total` is the fastest. `Auto` also refines the potentials of light bins.
    pub(crate) criterion: Criterion,
    /// Whether the cost may forbid a pair.
    pub(crate) forbids: bool,
}

pub(crate) struct Entropic<'a> {
    engine: Engine,
    dual: SemiDual<'a>,
    ordering: Optional<Ordering<'a>>,
    feasibility: Feasibility<'a>,
}

/// Posing a problem and starting on it.
impl<'a> Entropic<'a> {
    #[cfg_attr(target_os = "none", inline(always))]
    pub(crate) fn carve(arena: &mut Arena<'a>, setup: &Setup) -> Self {
        let is_ordered = setup.operator.storage() != Storage::Nothing && !setup.outline.is_sparse();
        Self {
            engine: Engine::new(setup.is_accelerated),
            dual: SemiDual::carve(arena, setup),
            ordering: Optional::new(|| {
                is_ordered.then(|| Ordering::carve(arena, setup.outline.columns)).flatten()
            }),
            feasibility: Feasibility::carve(arena, setup.outline),
        }
    }

    pub(crate) fn problem(&self) -> &Problem<'a> {
        &self.dual.problem
    }

    pub(crate) fn problem_mut(&mut self) -> &mut Problem<'a> {
        &mut self.dual.problem
    }

    /// Takes a checked problem. `start` must follow.
    pub(crate) fn set_problem(
        &mut self,
        cost: &Cost<'_>,
        weights: Weights<'_>,
        totals: Totals,
        settings: Settings,
    ) {
        let problem = &mut self.dual.problem;
        (problem.model, problem.criterion, problem.data.forbids) =
            (settings.model, settings.criterion, settings.forbids);
        self.set_weights(Some(cost), weights, totals);
    }

    /// Takes checked weights. With the cost they may leave other bins empty, and `start` must follow.
    /// Without it they may not, and `resume` will do.
    pub(crate) fn set_weights(
        &mut self,
        cost: Option<&Cost<'_>>,
        weights: Weights<'_>,
        totals: Totals,
    ) {
        let Problem { data, model, .. } = &mut self.dual.problem;
        cost.into_iter().for_each(|cost| data.set_support(cost, weights, totals));
        data.set_shares(weights, totals, model.has_caps());
    }

    /// Saves the current column potentials, or else `others`, for a warm start on the next problem.
    pub(crate) fn save_potentials(&mut self, others: Option<&dyn Fn(usize) -> f64>) {
        let SemiDual { problem, potentials, saved, .. } = &mut self.dual;
        let g = |j| others.map_or_else(|| potentials.get(j), |others| others(j));
        problem.columns.scatter(saved, f64::NEG_INFINITY, g);
    }

    /// The potentials for a warm start, by the bins of the columns. One of −∞ is unknown.
    pub(crate) fn saved_potentials(&mut self) -> &mut [f64] {
        self.dual.saved
    }

    /// Starts towards the host's γ: from the saved potentials if their own γ is given, or else cold.
    #[cfg_attr(target_os = "none", inline(never))]
    pub(crate) fn start(&mut self, cost: &Cost<'_>, reg: f64, saved_reg: Option<f64>) {
        let SemiDual { problem, scratch, .. } = &mut self.dual;
        if problem.forbids && !problem.model.has_fixed_margins() && !problem.has_no_pair {
            self.feasibility.isolate(&mut problem.data, cost, scratch);
        }
        problem.set_reg(reg);
        let typical_cost = self.order_columns(cost);
        self.start_ordered(typical_cost, saved_reg);
    }

    /// Orders the columns if that pays, and returns the typical cost.
    pub(crate) fn order_columns(&mut self, cost: &Cost<'_>) -> f64 {
        let SemiDual { problem, scratch, .. } = &mut self.dual;
        let typical = typical_cost(scratch.reader(problem, cost), problem.reg);
        if let Some(ordering) = self.ordering.as_mut() {
            ordering.arrange(&mut problem.data, cost, scratch, typical, problem.reg);
        }
        typical
    }

    /// The rest of `start`, once the columns are in order.
    pub(crate) fn start_ordered(&mut self, typical_cost: f64, saved_reg: Option<f64>) {
        let (target, dual) = (self.dual.problem.reg, &mut self.dual);
        match saved_reg {
            Some(_) => dual.load_saved(),
            None => dual.potentials.base.fill(0.0),
        }
        dual.potentials.start(saved_reg.unwrap_or(0.0));
        dual.operator.invalidate();
        dual.sweep.margins.reset(&dual.problem);
        dual.sweep.margins.mass_multiplier = 0.0;
        let schedule = saved_reg
            .map_or_else(|| Schedule::cold(target, typical_cost), |reg| Schedule::new(reg, target));
        self.engine.start(dual, self.engine.accept(schedule));
    }

    /// Goes on with the same kernel and preconditioner after a change of weights.
    pub(crate) fn resume(&mut self) {
        self.dual.sweep.margins.reset(&self.dual.problem);
        self.dual.defects.forget();
        self.engine.resume(&mut self.dual);
    }

    /// Ends the stages before the last at this residual, until the schedule starts again.
    pub(crate) fn set_stage_residual(&mut self, residual: f64) {
        self.engine.set_stage_residual(residual);
    }

    /// Goes on towards a γ that is smaller by this factor.
    pub(crate) fn lower_reg(&mut self, factor: f64) {
        let dual = &mut self.dual;
        dual.problem.reg *= factor;
        let mut schedule = Schedule::new(dual.potentials.reg, dual.problem.reg);
        dual.potentials.extrapolate(&dual.problem, schedule.decrease());
        self.engine.start(dual, schedule);
    }
}

/// Stepping, and reading the result. A step needs a problem that has an allowed pair.
impl<'a> Entropic<'a> {
    /// One pass over the cost or the kernel. It reports to `run`, but counts no step.
    pub(crate) fn step(&mut self, cost: &Cost<'_>, run: &mut Run) -> Outcome {
        self.pass(cost, run.tolerance);
        self.conclude(run)
    }

    /// The half of a step that reads the rows.
    pub(crate) fn pass(&mut self, cost: &Cost<'_>, tolerance: f64) {
        self.engine.pass(&mut self.dual, cost, tolerance);
    }

    pub(crate) fn conclude(&mut self, run: &mut Run) -> Outcome {
        self.engine.conclude(&mut self.dual, run)
    }

    /// The current g of a column, by its index.
    pub(crate) fn potential(&self, column: usize) -> f64 {
        self.dual.potentials.get(column)
    }

    /// For a partial plan: the f of the rows that are not full.
    pub(crate) fn mass_multiplier(&self) -> f64 {
        self.dual.sweep.margins.mass_multiplier
    }

    /// Whether the estimates have passed, so that the next step is an exact pass.
    pub(crate) fn is_about_to_check(&self) -> bool {
        self.engine.phase() == Phase::Check
    }

    /// The γ of the current stage.
    pub(crate) fn stage_reg(&self) -> f64 {
        self.dual.potentials.reg
    }

    /// Evaluates the plan of the current potentials, or else of `others`. `certify` finishes that.
    pub(crate) fn measure(&mut self, cost: &Cost<'_>, others: Option<&dyn Fn(usize) -> f64>) {
        let Some(g) = others else { return self.dual.measure(cost) };
        let SemiDual { problem, scratch, operator, certificate, .. } = &mut self.dual;
        certificate.plan.set_point(problem, None, &|j| (g(j), 0.0));
        certificate.pass(scratch.reader(problem, cost), operator.log_kernel());
    }

    pub(crate) fn certify(&mut self) -> &mut Certificate<'a> {
        self.dual.certify();
        &mut self.dual.certificate
    }

    /// The last measurement.
    pub(crate) fn certificate(&self) -> &Certificate<'a> {
        &self.dual.certificate
    }

    /// What it takes to read the cost, or the plan of the last measurement.
    #[inline(always)]
    pub(crate) fn read<'b>(
        &'b mut self,
        cost: &'b Cost<'b>,
    ) -> (CostReader<'b>, &'b mut Certificate<'a>, Option<&'b mut dyn LogKernel>) {
        let SemiDual { problem, scratch, operator, certificate, .. } = &mut self.dual;
        (scratch.reader(problem, cost), certificate, operator.log_kernel())
    }

    /// Whether forbidden pairs may leave no plan.
    pub(crate) fn may_be_infeasible(&self) -> bool {
        let problem = self.problem();
        let is_constrained = problem.model.has_fixed_margins() || problem.model.has_caps();
        problem.forbids && is_constrained && !problem.totals.is_empty()
    }

    /// Tests the level sets of the current potentials, or else of `others`. `witness` finishes that.
    pub(crate) fn probe(&mut self, cost: &Cost<'_>, others: Option<&dyn Fn(usize) -> f64>) {
        let SemiDual { problem, scratch, potentials, .. } = &mut self.dual;
        let g = |j| others.map_or_else(|| potentials.get(j), |others| others(j));
        self.feasibility.pass(scratch.reader(problem, cost), &g);
    }

    pub(crate) fn witness(&self, tolerance: f64) -> Option<Witness> {
        self.feasibility.witness(self.problem(), tolerance)
    }
}

/// What shards, which each have some of the rows, join after a pass.
impl Entropic<'_> {
    /// The most numbers that any pass packs.
    pub(crate) fn longest_reduction(columns: usize) -> usize {
        TwoLevel::longest_reduction(columns).saturating_add(columns).saturating_add(8)
    }

    /// The reduction that the last `pass` needs, if any.
    pub(crate) fn reduction(&self) -> Option<Want> {
        let want = if self.engine.phase() == Phase::Transform { Want::Max } else { Want::Sum };
        self.engine.needs_reduction().then_some(want)
    }

    pub(crate) fn pack_pass(&mut self, packer: &mut Packer<'_>) {
        let SemiDual { problem, sweep, peaks, accelerator, .. } = &mut self.dual;
        match self.engine.phase() {
            Phase::Build => {}
            Phase::Sweep => sweep.pack(problem, packer),
            Phase::Transform => packer.slice(&mut peaks[..problem.columns.active()]),
            Phase::Hessian(_) => {
                accelerator.iter_mut().for_each(|each| each.two_level.pack(problem, packer))
            }
            Phase::Check => self.pack_measure(packer),
        }
    }

    pub(crate) fn pack_measure(&mut self, packer: &mut Packer<'_>) {
        self.dual.certificate.pack(&self.dual.problem, packer);
    }

    pub(crate) fn pack_probe(&mut self, packer: &mut Packer<'_>) {
        self.feasibility.pack(&self.dual.problem, packer);
    }

    /// Lists the bins of the columns in their order if this shard `leads`, and otherwise zeros.
    pub(crate) fn propose_order(&mut self, leads: bool) {
        let SemiDual { problem, scratch, .. } = &mut self.dual;
        let bins = problem.columns.bins().iter().map(|&bin| if leads { bin.into() } else { 0.0 });
        scratch.entries.iter_mut().zip(bins).for_each(|(entry, bin)| *entry = bin);
    }

    pub(crate) fn pack_order(&mut self, packer: &mut Packer<'_>) {
        packer.slice(&mut self.dual.scratch.entries[..self.dual.problem.columns.active()]);
    }

    /// Takes the order that the leading shard proposed.
    pub(crate) fn adopt_order(&mut self, cost: &Cost<'_>, clustered: bool) {
        if let Some(ordering) = self.ordering.as_mut() {
            ordering.adopt(&mut self.dual.problem.data, cost, &mut self.dual.scratch, clustered);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problems::transport::fixture::leak;
    use crate::{Backend, Dense, Method, Options, Rescale};

    #[test]
    fn an_owner_can_rewrite_its_cost_between_warm_solves() {
        fn view(entries: &[f64]) -> Cost<'_> {
            Dense::row_major(entries, 2, 2).unwrap().into()
        }
        let (cpu, mut arena, halves) = (Backend::Auto.cpu().unwrap(), leak(), [0.5; 2]);
        let entries: &mut [f64] = arena.take(4);
        let setup =
            Setup::new(cpu, (view(entries).outline(), false), AnyModel::BALANCED, Method::Auto);
        let size = |setup: &Setup| Arena::measure(|arena| Entropic::carve(arena, setup));
        let mut solve = Entropic::carve(&mut arena, &setup.within(usize::MAX, &size).unwrap());
        let totals = Totals::of(cpu, (2, 2), (&halves, &halves)).unwrap().balanced(Rescale::None);
        let settings =
            Settings { model: AnyModel::BALANCED, criterion: Criterion::Total, forbids: false };
        let mut saved_reg = None;
        for price in [1.0, 0.2, 3.0] {
            entries.copy_from_slice(&[0.0, 0.0, 2.0 * price, 0.0]);
            let (cost, mut run) =
                (view(entries), Run::new(&Options::default().with_tolerance(1e-10)));
            solve.set_problem(&cost, (&halves, &halves), totals.unwrap(), settings);
            solve.start(&cost, 0.5, saved_reg);
            assert!((0..100).any(|_| solve.step(&cost, &mut run) == Outcome::Converged));
            // The plan is [[p, q], [q, p]] with p/q = exp(price/γ).
            let expected = price / (1.0 + (price / 0.5).exp());
            assert!((solve.certificate().optimality.cost - expected).abs() < 1e-9);
            solve.save_potentials(None);
            saved_reg = Some(solve.stage_reg());
        }
    }
}
