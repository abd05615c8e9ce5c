//! Drives FPDGM, STM or PDASTM, and keeps the mean plan that they hand back.

mod oracle;

use super::entropic::{Entropic, Outcome};
use super::model::{Optimality, Problem, Terms, inverse};
use super::plan::{DualPlan, MeanPlan};
use super::problem::cost::{Cost, Outline};
use super::tuning::published::{STEPS_PER_CHECK, WARM_TOLERANCE};
use crate::kernels::backend::Cpu;
use crate::kernels::vector::map_sum;
use crate::methods::cones::Cones;
use crate::methods::dual::{Smoothness, Transition};
use crate::methods::published::Published;
use crate::solver::Run;
use crate::workspace::Arena;
use crate::{Criterion, Method, Options, Progress};
use oracle::Oracle;

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    /// The problem has no pair to move along.
    Idle,
    /// Sinkhorn's method is finding the start, at this γ.
    WarmUp(f64),
    Running,
}

pub(super) struct Averaging<'a> {
    method: Published<'a>,
    has_fixed_step: bool,
    lipschitz: Option<f64>,
    oracle: Oracle<'a>,
    mean: MeanPlan<'a>,
    stage: Stage,
    steps: u64,
    next_check: u64,
}

impl<'a> Averaging<'a> {
    /// None unless the options name a published method.
    pub(super) fn carve(
        arena: &mut Arena<'a>,
        cpu: Cpu,
        Outline { rows, columns, .. }: Outline,
        has_caps: bool,
        options: &Options,
    ) -> Option<Self> {
        let both = rows.saturating_add(columns);
        let cones = if has_caps { Cones::linear(0, both) } else { Cones::linear(both, 0) };
        Some(Self {
            method: Published::carve(arena, options.method, cpu, cones)?,
            has_fixed_step: matches!(options.method, Method::Fpdgm | Method::Stm),
            lipschitz: options.lipschitz,
            oracle: Oracle::carve(arena, rows, columns),
            mean: MeanPlan { entries: arena.take_table(rows, columns) },
            stage: Stage::Idle,
            steps: 0,
            next_check: 0,
        })
    }

    /// Starts from the saved potentials if they have a γ, or else from Sinkhorn's answer at `warm_reg`,
    /// or else from zero.
    pub(super) fn start(
        &mut self,
        entropic: &mut Entropic<'_>,
        cost: &Cost<'_>,
        (reg, saved_reg): (f64, Option<f64>),
        warm_reg: Option<f64>,
    ) {
        let warm_reg = warm_reg.filter(|_| saved_reg.is_none());
        entropic.start(cost, warm_reg.unwrap_or(reg), saved_reg);
        entropic.problem_mut().set_reg(reg);
        match warm_reg {
            _ if entropic.problem().has_no_pair => self.stage = Stage::Idle,
            Some(warm_reg) => self.stage = Stage::WarmUp(warm_reg),
            None if saved_reg.is_some() => {
                entropic.measure(cost, None);
                entropic.certify();
                self.start_method(entropic.problem(), Some(&entropic.certificate().plan));
            }
            None => self.start_method(entropic.problem(), None),
        }
    }

    /// Starts from the potentials of `plan`, or from λ = 0.
    fn start_method(&mut self, problem: &Problem<'_>, plan: Option<&DualPlan<'_>>) {
        let multipliers = self.method.multipliers_mut();
        multipliers.fill(0.0);
        if let Some(plan) = plan {
            let f = (0..problem.rows.active()).map(|i| plan.row_potential(problem, i));
            let g = (0..problem.columns.active()).map(|j| plan.column_potential(problem, j));
            // The multiplier of a cap is not negative, and the simplex takes care of the mass.
            let has_caps = problem.model.has_caps();
            let top = |most: f64, potential: f64| if has_caps { most.max(potential) } else { 0.0 };
            let tops = (f.clone().fold(f64::MIN, top), g.clone().fold(f64::MIN, top));
            let potentials = f.map(|f| f - tops.0).chain(g.map(|g| g - tops.1));
            for (multiplier, potential) in multipliers.iter_mut().zip(potentials) {
                *multiplier = if potential.is_finite() { -potential } else { 0.0 };
            }
        }
        let given = self.lipschitz.filter(|_| self.has_fixed_step);
        let bound = given.unwrap_or(2.0 * inverse(problem.reg));
        self.method.restart(Smoothness { bound, guess: self.lipschitz.unwrap_or(1.0) });
        self.oracle.forget();
        (self.stage, self.steps, self.next_check) = (Stage::Running, 0, 0);
    }

    /// Whether the method itself has the potentials, and counts the steps.
    pub(super) fn is_running(&self) -> bool {
        self.stage == Stage::Running
    }

    /// g by column, when there are so many active rows.
    pub(super) fn potentials(&self, rows: usize) -> impl Fn(usize) -> f64 {
        let multipliers = self.method.estimate().multipliers;
        move |column| -multipliers[rows + column]
    }

    /// The mean plan, once there is one.
    pub(super) fn mean(&self) -> Option<&MeanPlan<'a>> {
        (self.is_running() && self.steps > 0).then_some(&self.mean)
    }

    /// Answers one request of the method, or takes a step towards its start.
    pub(super) fn step(
        &mut self,
        entropic: &mut Entropic<'_>,
        cost: &Cost<'_>,
        run: &mut Run,
    ) -> Outcome {
        if let Stage::WarmUp(warm_reg) = self.stage {
            return self.warm_up(entropic, cost, warm_reg, run);
        }
        run.progress.evaluations += 1;
        let (reg, ask) = (entropic.problem().reg, self.method.ask());
        let value = self.oracle.evaluate(&mut entropic.read(cost).0, reg, ask.point, ask.gradient);
        let weight = match self.method.tell(value) {
            Transition::Again => return Outcome::Continue,
            Transition::Stalled => return Outcome::Stalled,
            Transition::Step { weight } => weight,
        };
        self.oracle.blend(&mut entropic.read(cost).0, reg, weight, self.mean.entries);
        (self.steps, run.progress.steps) = (self.steps + 1, run.progress.steps + 1);

        let (problem, estimate) = (entropic.problem(), self.method.estimate());
        let has_caps = problem.model.has_caps();
        let residual = estimate.gradient.iter().map(|&slack| violation(has_caps, slack)).sum();
        let values = [-estimate.dual_value, estimate.objective + estimate.dual_value, residual];
        let margins = &entropic.certificate().plan.margins;
        problem.model.estimate(problem, reg, margins, values).report(run, false);
        if residual <= run.tolerance && self.steps >= self.next_check {
            self.next_check = self.steps + 1 + self.steps / STEPS_PER_CHECK;
            self.measure(entropic, cost).report(run, true);
            if run.is_converged() {
                return Outcome::Converged;
            }
        }
        let is_probe_due = self.steps.is_power_of_two() && self.steps >= 16;
        if is_probe_due { Outcome::SuspectedInfeasible } else { Outcome::Continue }
    }

    fn warm_up(
        &mut self,
        entropic: &mut Entropic<'_>,
        cost: &Cost<'_>,
        warm_reg: f64,
        run: &mut Run,
    ) -> Outcome {
        let tolerance = if run.tolerance > 0.0 { run.tolerance } else { WARM_TOLERANCE };
        let (mut warm_run, problem) = (Run { tolerance, ..*run }, entropic.problem_mut());
        let posed = (problem.reg, problem.criterion);
        (problem.reg, problem.criterion) = (warm_reg, Criterion::Total);
        let outcome = entropic.step(cost, &mut warm_run);
        let problem = entropic.problem_mut();
        (problem.reg, problem.criterion) = posed;
        run.progress = Progress { certified: false, ..warm_run.progress };
        if !matches!(outcome, Outcome::Converged | Outcome::Stalled) {
            return outcome;
        }
        let plan = (outcome == Outcome::Converged).then_some(&entropic.certificate().plan);
        self.start_method(entropic.problem(), plan);
        Outcome::Continue
    }

    /// Certifies the mean plan. The bound is that of the method's column potentials with the best row
    /// potentials for them, which is at least the method's own.
    pub(super) fn measure(&self, entropic: &mut Entropic<'_>, cost: &Cost<'_>) -> Optimality {
        entropic.measure(cost, Some(&self.potentials(entropic.problem().rows.active())));
        let of_potentials = entropic.certify().optimality;
        let Some(mean) = self.mean() else { return of_potentials };
        let (reg, has_caps) = (entropic.problem().reg, entropic.problem().model.has_caps());
        let (mut reader, certificate, _) = entropic.read(cost);
        let (data, mut worst) = (reader.data, 0.0_f64);
        let mut terms = Terms { bound: certificate.terms.bound, ..Terms::default() };
        let slacks = &mut reader.entries[..data.columns.active()];
        slacks.copy_from_slice(data.columns.shares());
        for (row, share) in data.rows.shares().iter().enumerate() {
            let [sum, cost, information] = dispatch!(data.cpu, |simd| map_sum(
                simd,
                [mean.row(data, row), reader.costs.read(row, None)],
                [slacks],
                inline!(|[x, cost], [slack]| {
                    let (zero, used) = (x.constant(0.0), x.constant(0.0).less(x));
                    let (cost, information) = (x * cost, x * x.ln());
                    (
                        [slack - x],
                        [x, cost.where_else(used, zero), information.where_else(used, zero)],
                    )
                })
            ));
            let error = violation(has_caps, share - sum);
            (terms.residual, worst) = (terms.residual + error, worst.max(error / share));
            (terms.cost, terms.penalty) = (terms.cost + cost, terms.penalty + reg * information);
        }
        let errors = slacks.iter().map(|&slack| violation(has_caps, slack));
        terms.residual += errors.clone().sum::<f64>();
        worst =
            errors.zip(data.columns.shares()).fold(worst, |worst, (error, b)| worst.max(error / b));
        let each = of_potentials.each.map(|_| worst);
        certificate.terms = terms;
        certificate.optimality =
            Optimality { each, ..Optimality::of(data.totals.mass, reg, terms) };
        certificate.optimality
    }
}

/// How far a sum that lies `slack` below its weight is from what the model allows.
fn violation(has_caps: bool, slack: f64) -> f64 {
    if has_caps && slack > 0.0 { 0.0 } else { slack.abs() }
}
