//! Counts a method's steps, and tells when it has stalled.

use super::fit::Measurement;
use crate::methods::stall::StallDetector;

/// The relative rounding error of the value that a method minimises.
const VALUE_NOISE: f64 = 1e-13;

#[derive(Clone, Copy)]
pub(crate) struct ConvergenceMonitor {
    pub(crate) steps: u64,
    detector: StallDetector,
}

impl ConvergenceMonitor {
    pub(crate) const START: Self = Self { steps: 0, detector: StallDetector::START };

    /// Records a measurement, and the `value` that the method minimises. Returns whether either has
    /// improved since step (k − `patience`)/2, where k is this step.
    pub(crate) fn is_improving(
        &mut self,
        measurement: &Measurement,
        value: f64,
        patience: u64,
    ) -> bool {
        let error = (measurement.gap.abs() / measurement.scale).max(measurement.residual);
        self.detector.record_error(self.steps, error);
        self.detector.record_value(self.steps, value, VALUE_NOISE * value.abs());
        measurement.objective.is_finite() && self.steps <= 2 * self.detector.last_gain() + patience
    }
}
