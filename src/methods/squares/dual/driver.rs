//! Drives a gradient method, or Newton's, on the dual of a fit.

use super::engine::{Engine, First};
use super::function::{DualFunction, complete_metric, monitored_value, ridge};
use super::newton::DualNewton;
use crate::kernels::backend::Cpu;
use crate::kernels::vector::{blend, norm, sum};
use crate::methods::dual::{Accuracy, Smoothness, Transition};
use crate::methods::dual_fgm_ls::{exponent, power_norm};
use crate::methods::squares::fit::{Fit, Fitter, Measurement, Start, StepOutcome};
use crate::methods::squares::monitor::ConvergenceMonitor;
use crate::workspace::Arena;
use crate::{Method, Options, Status};

pub(crate) const PATIENCE: u64 = 2000;
const NEWTON_PATIENCE: u64 = 50;
/// The steps between measurements of a mean, which take a pass of their own.
const PERIOD: u64 = 5;

/// L-BFGS hands over once it has spent what this many Newton steps would cost.
const NEWTON_STEPS: u64 = 6;
/// A solve that stalls with a larger residual starts over, once, with Newton's method.
const RETRY_RESIDUAL: f64 = 1e-3;

/// KL's Hessian changes with x, ever more slowly, so its diagonal is renewed at powers of two.
pub(crate) fn metric_is_due(fit: &Fit<'_, '_>, steps: u64) -> bool {
    fit.penalty.is_entropy() && steps >= 8 && steps.is_power_of_two()
}

pub(crate) struct DualDriver<'a> {
    engine: Engine<'a>,
    pub(crate) dual: DualFunction<'a>,
    /// Scratch for x(y), if the method hands back a mean of them.
    latest: Option<&'a mut [f64]>,
    /// The host's Lipschitz constant.
    given_lipschitz: Option<f64>,
    /// The count of products at which Newton takes over, if it has not had its turn.
    newton_at: Option<u64>,
    /// Whether the solve may still start over from zero.
    may_retry: bool,
    /// See [`Fitter::penalty_factor`].
    factor: f64,
    monitor: ConvergenceMonitor,
}

impl<'a> DualDriver<'a> {
    pub(crate) fn carve(
        arena: &mut Arena<'a>,
        cpu: Cpu,
        [rows, columns]: [usize; 2],
        options: &Options,
        within_noise: bool,
    ) -> Self {
        let engine = Engine::carve(arena, cpu, rows, options.method);
        let averages = matches!(options.method, Method::DualFgm | Method::DualFgmLs);
        Self {
            engine,
            dual: DualFunction::carve(arena, rows, within_noise),
            latest: averages.then(|| arena.take(columns)),
            given_lipschitz: options.lipschitz,
            newton_at: None,
            may_retry: false,
            factor: 1.0,
            monitor: ConvergenceMonitor::START,
        }
    }

    /// The diagonal of ∇²F, if the method scales by it.
    pub(crate) fn metric(&mut self) -> &[f64] {
        self.engine.method().metric_mut()
    }

    /// Estimates the diagonal of ∇²F. The fit's x holds −dx/dt.
    fn renew_metric(&mut self, fit: &mut Fit<'_, '_>) {
        let metric = self.engine.method().metric_mut();
        if metric.is_empty() {
            return;
        }
        let uses_targets = fit.penalty.is_entropy() && fit.design.is_binary();
        if !(uses_targets && fit.b.iter().all(|&b| b > 0.0)) {
            fit.design.weighted_row_norms(fit.x, metric);
        }
        complete_metric(fit, uses_targets, metric);
    }

    /// The Lipschitz constant of ∇F, for a method with a fixed step. It overwrites x(y) and r.
    fn lipschitz(&mut self, fit: &mut Fit<'_, '_>) -> f64 {
        fit.design.prepare();
        let estimate = match (fit.penalty.total, &mut self.engine.first) {
            (Some(total), First::Ls(_, column)) => {
                let sizes = (0..fit.x.len()).map(|j| {
                    fit.design.load_column(j, column);
                    power_norm(column.values().iter().copied(), exponent(fit.b.len()))
                });
                let largest = sizes.fold(0.0, f64::max);
                total * largest * largest
            }
            (Some(total), _) => total * fit.design.largest_norm(),
            (None, _) => 1.01 * fit.design.spectral_norm(50, fit.x, self.dual.r),
        };
        if estimate + ridge(fit) > 0.0 { estimate + ridge(fit) } else { 1.0 }
    }

    /// Keeps the method's y if F is lower there than at zero, and otherwise starts from zero.
    fn compare_with_zero(&mut self, fit: &mut Fit<'_, '_>, has_point: bool) {
        let (cpu, y) = (fit.design.cpu, self.engine.method().multipliers_mut());
        let value = if has_point { self.dual.evaluate(fit, y, None, true) } else { f64::NAN };
        // The residual is not needed, and serves as a vector of zeros.
        let zeros = core::mem::take(&mut self.dual.r);
        zeros.fill(0.0);
        let is_better = has_point && value < self.dual.evaluate(fit, zeros, None, true);
        self.dual.r = zeros;
        if is_better {
            return;
        }
        y.fill(0.0);
        if let Some(noise) = fit.noise.filter(|&noise| noise > 0.0) {
            // ε‖y‖ has a kink at zero. After one short descent step, no method returns to it.
            self.dual.evaluate(fit, y, None, false);
            if fit.penalty.is_entropy() {
                self.renew_metric(fit);
            }
            let (method, length) = (self.engine.method(), norm(cpu, self.dual.r));
            let tau = (1.0 - noise / length).max(0.0) / sum(cpu, method.metric_mut());
            blend(cpu, tau, self.dual.r, method.multipliers_mut());
        }
    }

    /// Starts the method from its multipliers. One with a fixed step has a finite `bound`.
    fn open(&mut self, fit: &mut Fit<'_, '_>, bound: f64) -> Measurement {
        let value = self.dual.evaluate(fit, self.engine.method().multipliers_mut(), None, false);
        if fit.penalty.is_entropy() {
            self.renew_metric(fit);
        }
        let method = self.engine.method();
        method.restart(Smoothness { bound, guess: self.given_lipschitz.unwrap_or(1.0) });
        if bound == f64::INFINITY && self.latest.is_none() {
            // Its first request is for the y that has just been evaluated, and does not move it.
            let ask = method.ask();
            ask.gradient.into_iter().for_each(|out| self.dual.gradient(fit, ask.point, out));
            method.tell(value);
        }
        self.conclude(fit)
    }

    /// Answers the method until it ends a step. Returns false if it has stalled.
    fn advance(&mut self, fit: &mut Fit<'_, '_>) -> bool {
        loop {
            let method = self.engine.method();
            let ask = method.ask();
            let x = self.latest.as_deref_mut();
            let value = self.dual.evaluate(fit, ask.point, x, ask.gradient.is_none());
            let value = self.dual.answer(fit, ask, value);
            match (method.tell(value), &self.latest) {
                (Transition::Again, _) => {}
                (Transition::Stalled, _) => return false,
                (Transition::Step { .. }, None) => return true,
                (Transition::Step { weight }, Some(x)) => {
                    blend(fit.design.cpu, weight, x, fit.x);
                    return true;
                }
            }
        }
    }

    /// Measures x(y), which has just been evaluated, and sets the method's targets.
    fn conclude(&mut self, fit: &Fit<'_, '_>) -> Measurement {
        let measurement = self.dual.measurement(fit, self.engine.y());
        let residual = match fit.noise {
            Some(noise) => {
                self.factor =
                    noise / (norm(fit.design.cpu, self.engine.y()) * fit.penalty.strength());
                fit.target_tolerance() * libm::sqrt(2.0 * fit.null_misfit().max(measurement.misfit))
            }
            None => libm::sqrt(2.0 * measurement.threshold(fit.target_tolerance())),
        };
        let gap = measurement.threshold(fit.target_tolerance()) / fit.penalty.strength();
        self.engine.method().set_accuracy(Accuracy { gap, residual });
        measurement
    }
}

impl Fitter for DualDriver<'_> {
    fn restart(&mut self, fit: &mut Fit<'_, '_>, start: Start) -> Measurement {
        self.dual.restart(fit);
        if self.engine.is_newton {
            self.engine.switch();
        }
        let is_given = start == Start::Given && fit.noise.is_none();
        if is_given {
            let y = self.engine.method().multipliers_mut();
            fit.design.residual(fit.x, fit.b, y);
            y.iter_mut().for_each(|y| *y /= fit.penalty.strength());
        }
        let is_fixed = self.metric().is_empty();
        let bound = match self.given_lipschitz {
            _ if !is_fixed => f64::INFINITY,
            Some(given_lipschitz) => given_lipschitz,
            None => self.lipschitz(fit),
        };
        if !fit.penalty.is_entropy() {
            fit.x.fill(1.0);
            self.renew_metric(fit);
        }
        self.compare_with_zero(fit, is_given || start == Start::Current);
        self.monitor = ConvergenceMonitor::START;
        let newton_at =
            fit.design.products + NEWTON_STEPS * DualNewton::cost_in_products(fit).max(10);
        self.newton_at = self.engine.second.is_some().then_some(newton_at);
        self.may_retry = self.newton_at.is_some() && fit.noise.is_some();
        self.open(fit, bound)
    }

    fn step(&mut self, fit: &mut Fit<'_, '_>) -> StepOutcome {
        let moved = self.engine.descend(fit, &mut self.dual) && self.advance(fit);
        self.monitor.steps += 1;
        if moved && self.latest.is_some() && !self.monitor.steps.is_multiple_of(PERIOD) {
            return StepOutcome::UNMEASURED;
        }
        let measurement =
            if moved && self.latest.is_none() { self.conclude(fit) } else { self.measure(fit) };
        if self.dual.proves_infeasible(fit, self.engine.y()) {
            return StepOutcome { status: Status::Infeasible, measurement: Some(measurement) };
        }
        let patience = if self.engine.is_newton { NEWTON_PATIENCE } else { PATIENCE };
        let can_continue =
            self.monitor.is_improving(&measurement, monitored_value(fit, &measurement), patience)
                && moved;
        if self.newton_at.take_if(|at| !can_continue || fit.design.products >= *at).is_some()
            || self.engine.is_newton && !can_continue
        {
            self.engine.switch();
            self.monitor = ConvergenceMonitor::START;
            return StepOutcome::measured(self.open(fit, f64::INFINITY), true);
        }
        // Without a ridge, y may have run off where F is flat, until x(y) is only rounding error.
        if !can_continue && self.may_retry && measurement.residual > RETRY_RESIDUAL {
            let measurement = self.restart(fit, Start::Cold);
            (self.may_retry, self.newton_at) = (false, Some(0));
            return StepOutcome::measured(measurement, true);
        }
        if metric_is_due(fit, self.monitor.steps) {
            self.renew_metric(fit);
        }
        StepOutcome::measured(measurement, can_continue)
    }

    fn measure(&mut self, fit: &mut Fit<'_, '_>) -> Measurement {
        let averages = self.latest.is_some();
        let value = self.dual.evaluate(fit, self.engine.y(), self.latest.as_deref_mut(), averages);
        if averages { self.dual.measurement_of_mean(fit, value) } else { self.conclude(fit) }
    }

    fn multipliers(&self) -> &[f64] {
        self.engine.y()
    }

    fn active_method(&self) -> Option<Method> {
        self.engine.is_newton.then_some(Method::Newton)
    }

    fn penalty_factor(&self) -> f64 {
        self.factor
    }
}
