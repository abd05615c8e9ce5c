//! Decides when estimates are worth an exact pass, and when the method has stopped gaining.

use crate::methods::stall::StallDetector;
use crate::problems::transport::model::Optimality;
use crate::problems::transport::operator::Precision;
use crate::problems::transport::tuning::kernel::{
    ACCURACY, CORRECTED_ACCURACY, DOUBLE_PRECISION_RESIDUAL,
};
use crate::problems::transport::tuning::monitor::{FRUITLESS_CHECKS, MARGIN, patience};

#[derive(Clone, Copy, Debug)]
pub(super) struct Monitor {
    /// The estimated residual of the last sweep.
    pub(super) residual: f64,
    pub(super) precision: Precision,
    /// Sweeps cannot tell residuals below this apart.
    resolution: f64,
    /// The scale of the gap, once an exact pass has found it.
    scale: Option<f64>,
    sweeps: u64,
    of_sweeps: StallDetector,
    checks: u64,
    of_checks: StallDetector,
    /// No check is wanted before this sweep, so that the point moves between checks.
    next_check: u64,
}

impl Monitor {
    pub(super) const START: Self = Self {
        residual: f64::INFINITY,
        precision: Precision::Single,
        resolution: ACCURACY,
        scale: None,
        sweeps: 0,
        of_sweeps: StallDetector::START,
        checks: 0,
        of_checks: StallDetector::START,
        next_check: 0,
    };

    /// Takes a sweep's residual, and returns whether that has been on a plateau for too long.
    pub(super) fn record_sweep(&mut self, residual: f64) -> bool {
        if residual < DOUBLE_PRECISION_RESIDUAL {
            self.precision = Precision::Double;
        }
        (self.sweeps, self.residual) = (self.sweeps + 1, residual);
        let idle = self.sweeps - self.of_sweeps.last_gain();
        let is_plateau = idle > patience(self.sweeps, residual < 10.0 * self.resolution);
        if !self.of_sweeps.record_error(self.sweeps, residual) && is_plateau {
            self.of_sweeps.reset_error(self.sweeps, residual);
        }
        is_plateau
    }

    /// Whether the estimates meet the tolerance, or are as small as a sweep can tell.
    pub(super) fn wants_check(&self, estimate: &Optimality, tolerance: f64) -> bool {
        let scale = self.scale.unwrap_or(estimate.scale);
        let meets = estimate.judged_residual() <= MARGIN * tolerance
            && estimate.gap.abs() <= MARGIN * tolerance * scale;
        self.sweeps >= self.next_check && (meets || estimate.residual <= self.resolution)
    }

    /// Takes the result of an exact pass, and returns whether the method has stalled.
    pub(super) fn record_check(&mut self, exact: &Optimality) -> bool {
        self.checks += 1;
        self.of_checks.record_error(self.checks, exact.residual);
        self.of_checks.record_value(self.checks, -exact.bound, 1e-13 * exact.scale);
        (self.scale, self.next_check) = (Some(exact.scale), self.sweeps + 2);
        self.checks - self.of_checks.last_gain() >= FRUITLESS_CHECKS
    }

    /// Notes that sweeps are corrected at a point with this residual.
    pub(super) fn note_correction(&mut self, residual: f64) {
        self.precision = Precision::Double;
        self.resolution = (residual * CORRECTED_ACCURACY).clamp(5e-16, ACCURACY);
        self.of_sweeps.reset_error(self.sweeps, f64::INFINITY);
    }

    pub(super) fn forget_correction(&mut self) {
        self.resolution = ACCURACY;
    }
}
