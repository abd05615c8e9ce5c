//! R-doubling: FISTA on P + (μ/2)‖x − p‖², with μ = ε/ρ² for a guess ρ of ‖x* − p‖ that doubles.
//!
//! A stage ends when its own gap is ε/2. Only the gap of P itself ends the solve.

use super::driver::PrimalDriver;
use super::fista::Fista;
use crate::methods::squares::fit::{Fit, Fitter, Measurement, Start, StepOutcome};
use crate::methods::squares::monitor::ConvergenceMonitor;
use crate::methods::squares::penalty::Penalty;

pub(crate) struct Doubling<'a> {
    inner: PrimalDriver<'a, Fista<'a>>,
    radius: f64,
    /// ε, as of the start of the stage.
    target: f64,
    monitor: ConvergenceMonitor,
}

impl<'a> Doubling<'a> {
    pub(crate) fn new(inner: PrimalDriver<'a, Fista<'a>>) -> Self {
        Self { inner, radius: 1.0, target: 0.0, monitor: ConvergenceMonitor::START }
    }

    fn regularised<'p>(&self, penalty: Penalty<'p>) -> Penalty<'p> {
        Penalty { l2: penalty.l2 + self.target / (self.radius * self.radius), ..penalty }
    }

    fn open_stage(&mut self, fit: &mut Fit<'_, '_>, radius: f64, measurement: &Measurement) {
        (self.radius, self.target) = (radius, measurement.threshold(fit.target_tolerance()));
        self.inner.restart(&mut fit.with_penalty(self.regularised(fit.penalty)), Start::Current);
    }
}

impl Fitter for Doubling<'_> {
    fn restart(&mut self, fit: &mut Fit<'_, '_>, start: Start) -> Measurement {
        let measurement = self.inner.restart(fit, start);
        self.monitor = ConvergenceMonitor::START;
        self.open_stage(fit, 1.0, &measurement);
        measurement
    }

    fn step(&mut self, fit: &mut Fit<'_, '_>) -> StepOutcome {
        if self.inner.is_certifying() {
            return self.inner.step(fit);
        }
        let outcome = self.inner.step(&mut fit.with_penalty(self.regularised(fit.penalty)));
        self.monitor.steps += 1;
        let Some(inner) = outcome.measurement else { return outcome };
        let measurement = self.inner.evaluate(fit);
        let is_improving = self.monitor.is_improving(&measurement, measurement.objective, 2000);
        let concluded = self.inner.conclude(fit, measurement, is_improving, self.monitor.steps);
        let is_stage_done =
            inner.gap <= 0.5 * self.target || outcome.status != crate::Status::Running;
        if is_stage_done && !self.inner.is_certifying() {
            self.open_stage(fit, 2.0 * self.radius, &measurement);
        }
        concluded
    }

    fn measure(&mut self, fit: &mut Fit<'_, '_>) -> Measurement {
        self.inner.measure(fit)
    }
}
