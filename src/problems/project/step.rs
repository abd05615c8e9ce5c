//! One step of a projection: iterate, check, and look for a proof of infeasibility.

use super::portfolio::{Algorithm, Decision};
use super::state::{Check, Optimality, Phase, ProjectSolver, Setup};
use crate::methods::dual::{Accuracy, Transition};
use crate::{Progress, Status};

impl ProjectSolver<'_> {
    pub(super) fn is_solved(&self) -> bool {
        self.optimality.is_verified
            && self.run.is_converged()
            && self.optimality.complementarity <= self.run.tolerance
    }

    /// Answers one request of the method.
    pub(super) fn iterate(&mut self) -> Option<Phase> {
        if !self.supply_hessian()? {
            return Some(self.after_stall());
        }
        let method = self.portfolio.method();
        let (slot, ask) = (method.slots().asked, method.ask());
        let gradient = ask.gradient.is_some();
        self.dual.rows.set_multipliers(ask.point);
        let x = self.primal.as_mut().filter(|_| gradient).map(|primal| primal.slot(slot));
        self.latest = self.dual.evaluate(gradient, x)?;
        self.run.progress.evaluations += 1;
        Some(match self.pass_reply() {
            Transition::Again => Phase::Iterate,
            Transition::Stalled => self.after_stall(),
            Transition::Step { weight } => self.after_step(weight),
        })
    }

    /// Gives Newton its Hessian if it is waiting for one. Returns false if it then finds no step.
    fn supply_hessian(&mut self) -> Option<bool> {
        let algorithm = self.portfolio.algorithm();
        if !matches!(algorithm, Algorithm::Newton(newton, _) if newton.needs_hessian()) {
            return Some(true);
        }
        self.take_estimate();
        let Algorithm::Newton(newton, gram) = self.portfolio.algorithm() else { return Some(true) };
        let ([hessian, metric, scales], rows) = (newton.hessian_request(), &self.dual.rows);
        scales.iter_mut().enumerate().for_each(|(i, to)| *to = rows.scale(i, rows.activity));
        self.dual.write_hessian(gram, hessian, metric)?;
        Some(newton.descend())
    }

    /// Passes the latest value and gradient to the method.
    pub(super) fn pass_reply(&mut self) -> Transition {
        let (method, rows) = (self.portfolio.method(), &self.dual.rows);
        if let Some(gradient) = method.ask().gradient {
            gradient.copy_from_slice(&rows.slack[rows.eliminated..]);
            rows.write_metric(method.metric_mut());
        }
        method.tell(self.latest.value)
    }

    pub(super) fn restart_method(&mut self) {
        if let Algorithm::Newton(newton, _) = self.portfolio.algorithm() {
            newton.set_tolerance(self.run.tolerance);
        }
        self.set_accuracy();
        self.portfolio.method().restart(self.smoothness);
    }

    fn set_accuracy(&mut self) {
        if self.needs.targets {
            let scales = (self.optimality.gap_scale, self.dual.rows.smallest_target());
            self.portfolio.method().set_accuracy(Accuracy::relative(
                self.run.tolerance,
                scales.0,
                scales.1,
            ));
        }
    }

    /// Copies the method's multipliers and its b − Ax̂ to the rows.
    fn take_estimate(&mut self) {
        let (estimate, rows) = (self.portfolio.method().estimate(), &mut self.dual.rows);
        rows.set_multipliers(estimate.multipliers);
        rows.slack[..rows.eliminated].fill(0.0);
        rows.slack[rows.eliminated..].copy_from_slice(estimate.gradient);
    }

    fn after_step(&mut self, weight: f64) -> Phase {
        let slot = self.portfolio.method().slots().blended;
        if let Some(primal) = &mut self.primal {
            primal.blend(self.dual.sweep.stack.cpu, slot, weight);
        }
        self.run.progress.steps += 1;
        if self.needs.averages {
            self.take_estimate();
            let estimate = self.portfolio.method().estimate();
            let (objective, dual_value) = (estimate.objective, estimate.dual_value);
            self.report(objective, Some(dual_value), None);
        } else {
            self.report(self.latest.objective, None, self.dual.rows.is_nonnegative.then_some(true));
        }
        self.set_accuracy();

        let Progress { steps, residual, gap, bound, .. } = self.run.progress;
        let error = residual
            .max(self.optimality.complementarity)
            .max(gap.abs() / self.optimality.gap_scale);
        self.decision = self.portfolio.record_step(error, bound, self.optimality.gap_scale);
        if self.decision == Decision::GiveUp && self.run.tolerance == 0.0 {
            self.decision = Decision::Continue;
        }
        let ending = self.decision != Decision::Continue;
        self.farkas_is_due = self.farkas.is_due(steps, residual, &self.dual.rows) || ending;
        // A check also renews the activity, on which scales and metric depend.
        let stale =
            !self.dual.rows.is_nonnegative && (steps.is_power_of_two() || steps.is_multiple_of(32));
        let promising = self.run.looks_converged() && steps >= self.next_check;
        self.conclude(stale || promising || ending)
    }

    fn after_stall(&mut self) -> Phase {
        (self.decision, self.farkas_is_due) = (self.portfolio.end_turn(), true);
        self.conclude(true)
    }

    /// Ends a step with a check if one is `wanted`, and then with whatever else is due.
    fn conclude(&mut self, wanted: bool) -> Phase {
        if wanted && !self.optimality.is_verified {
            return Phase::Check { stage: Check::Bound, may_stop: true };
        }
        if self.is_solved() {
            self.outcome = Status::Converged;
            return Phase::Idle;
        }
        if self.farkas_is_due { Phase::Farkas } else { Phase::Idle }
    }

    pub(super) fn check(&mut self, stage: Check, may_stop: bool) -> Option<Phase> {
        let mean = self.primal.as_ref().map(|primal| &*primal.mean);
        let stage = match (stage, mean) {
            (Check::Bound, _) if self.needs.averages => {
                self.dual.rows.set_multipliers(self.portfolio.method().estimate().multipliers);
                Check::Mean { dual_value: self.dual.evaluate(false, None)?.value }
            }
            (Check::Mean { dual_value }, Some(mean)) => Check::Activity {
                objective: self.dual.evaluate_stored(mean)?,
                dual_value: Some(dual_value),
            },
            (Check::Activity { objective, dual_value }, _) => {
                if !self.dual.rows.is_nonnegative {
                    self.dual.measure_activity(mean)?;
                }
                self.report(objective, dual_value, Some(may_stop));
                if !may_stop {
                    return Some(Phase::Idle);
                }
                self.dual.rows.activity.copy_from_slice(self.dual.rows.scratch);
                if self.needs.averages {
                    // The estimates are only bounds, so they may pass long before the point does.
                    self.next_check = self.run.progress.steps + self.run.progress.steps / 32;
                }
                return Some(self.conclude(false));
            }
            // x̂ is x(λ), so its last evaluation is exact, and only the activity is missing.
            _ => {
                self.take_estimate();
                Check::Activity { objective: self.run.progress.objective, dual_value: None }
            }
        };
        Some(Phase::Check { stage, may_stop })
    }

    /// Tries the Farkas candidates. If none is a certificate, carries out the portfolio's decision.
    pub(super) fn search_or_switch(&mut self) -> Option<Phase> {
        self.take_estimate();
        let margin = self.farkas.attempt(&mut self.dual)?;
        if margin > 0.0 && margin < self.run.tolerance && self.portfolio.restart_cold() {
            // Targets that are inconsistent by less than the tolerance can still be met to it.
            self.dual.rows.is_split = false;
            return Some(Phase::Setup(Setup::Start { to_beat: None }));
        } else if margin > 0.0 {
            self.outcome = Status::Infeasible;
        } else if self.decision == Decision::GiveUp && self.is_warm && self.portfolio.grant_retry()
        {
            // A warm start may lie so far along a null direction that Aᵀλ is all round-off.
            (self.is_warm, self.dual.rows.is_split) = (false, false);
            self.portfolio.method().multipliers_mut().fill(0.0);
            return Some(Phase::Setup(Setup::Start { to_beat: None }));
        } else if self.decision == Decision::GiveUp
            && !self.dual.terms.is_kl()
            && self.portfolio.grant_retry()
        {
            let (rows, multipliers) =
                (&mut self.dual.rows, self.portfolio.method().multipliers_mut());
            rows.merge(multipliers);
            rows.split(multipliers);
            return Some(Phase::Setup(Setup::Start { to_beat: None }));
        } else if self.decision == Decision::GiveUp {
            self.outcome = Status::Stalled;
        } else if self.decision == Decision::Switch {
            self.portfolio.switch();
            self.restart_method();
        }
        Some(Phase::Idle)
    }

    /// Updates the progress for the current point, which is x(λ) unless `dual_value` is given. For
    /// exact values `may_stop` is given, and `rows.scratch` holds the activity.
    pub(super) fn report(
        &mut self,
        objective: f64,
        dual_value: Option<f64>,
        may_stop: Option<bool>,
    ) {
        let rows = &self.dual.rows;
        let residuals =
            rows.residuals(if may_stop.is_some() { rows.scratch } else { rows.activity });
        let gap = dual_value.map_or(residuals.gap, |dual_value| objective + dual_value);
        // The objective may be nearly zero, or nearly all a constant that no x can change.
        let scale = objective.max(1e-3 * residuals.sensitivity).min(residuals.sensitivity);
        let gap_scale = if dual_value.is_some() { scale.max(1e-6 * objective) } else { scale };
        let complementarity = if dual_value.is_some() { 0.0 } else { residuals.complementarity };
        self.optimality = Optimality {
            gap_scale,
            complementarity,
            worst: residuals.worst,
            is_verified: may_stop == Some(true),
        };
        self.run.progress = Progress {
            certified: may_stop.is_some(),
            objective,
            bound: objective - gap,
            gap,
            gap_threshold: self.run.tolerance * gap_scale,
            residual: residuals.residual,
            ..self.run.progress
        };
    }
}
