//! Drives a row-action method, which updates one multiplier at a time. A step is an epoch over the
//! rows.

use super::function::{DualFunction, monitored_value};
use crate::Status;
use crate::matrix::design::Line;
use crate::methods::squares::fit::{Fit, Fitter, Measurement, Start, StepOutcome};
use crate::methods::squares::monitor::ConvergenceMonitor;
use crate::workspace::Arena;

/// The steps from one measurement to the next.
const PERIOD: u64 = 5;
const PATIENCE: u64 = 2000;

/// A y that has just been measured. The fit's x is then x(y).
pub(crate) struct Iterate<'r> {
    pub(super) y: &'r [f64],
    /// The multiplier of the total.
    pub(super) nu: f64,
    /// ½‖∇F‖².
    pub(super) error: f64,
}

pub(crate) trait RowMethod {
    fn restart(&mut self, fit: &mut Fit<'_, '_>, row: &mut Line<'_>, iterate: &Iterate<'_>);

    fn epoch(&mut self, fit: &mut Fit<'_, '_>, row: &mut Line<'_>, y: &mut [f64]);

    /// Is called after each periodic measurement but the first.
    fn after_measurement(&mut self, fit: &mut Fit<'_, '_>, iterate: &Iterate<'_>);
}

pub(crate) struct RowActionDriver<'a, M> {
    method: M,
    dual: DualFunction<'a>,
    y: &'a mut [f64],
    row: Line<'a>,
    monitor: ConvergenceMonitor,
}

impl<'a, M: RowMethod> RowActionDriver<'a, M> {
    pub(crate) fn carve(
        method: M,
        arena: &mut Arena<'a>,
        [rows, columns]: [usize; 2],
        exact: bool,
    ) -> Self {
        let (dual, row) = (DualFunction::carve(arena, rows, exact), Line::carve(arena, columns));
        Self { method, dual, y: arena.take(rows), row, monitor: ConvergenceMonitor::START }
    }
}

fn iterate<'r>(
    fit: &Fit<'_, '_>,
    dual: &DualFunction<'_>,
    y: &'r [f64],
    measurement: &Measurement,
) -> Iterate<'r> {
    let error = if fit.noise.is_some() { measurement.misfit } else { measurement.gap };
    Iterate { y, nu: dual.nu, error }
}

impl<M: RowMethod> Fitter for RowActionDriver<'_, M> {
    fn restart(&mut self, fit: &mut Fit<'_, '_>, start: Start) -> Measurement {
        fit.design.prepare();
        self.dual.restart(fit);
        if start != Start::Current || !self.measure(fit).objective.is_finite() {
            self.y.fill(0.0);
        }
        let measurement = self.measure(fit);
        self.monitor = ConvergenceMonitor::START;
        self.method.restart(fit, &mut self.row, &iterate(fit, &self.dual, self.y, &measurement));
        measurement
    }

    fn step(&mut self, fit: &mut Fit<'_, '_>) -> StepOutcome {
        self.method.epoch(fit, &mut self.row, self.y);
        self.monitor.steps += 1;
        if !self.monitor.steps.is_multiple_of(PERIOD) {
            return StepOutcome::UNMEASURED;
        }
        let measurement = self.measure(fit);
        if self.dual.proves_infeasible(fit, self.y) {
            return StepOutcome { status: Status::Infeasible, measurement: Some(measurement) };
        }
        self.method.after_measurement(fit, &iterate(fit, &self.dual, self.y, &measurement));
        StepOutcome::measured(
            measurement,
            self.monitor.is_improving(&measurement, monitored_value(fit, &measurement), PATIENCE),
        )
    }

    fn measure(&mut self, fit: &mut Fit<'_, '_>) -> Measurement {
        self.dual.evaluate(fit, self.y, None, false);
        self.dual.measurement(fit, self.y)
    }

    fn multipliers(&self) -> &[f64] {
        self.y
    }
}
