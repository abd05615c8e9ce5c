//! Decides when estimates are worth an exact pass, and when the method has stopped gaining.

use crate::problems::transport::certificate::figures::Figures;

/// The residual below which sums on a kernel in f32 say little.
const SWEEP_ACCURACY: f64 = 2e-8;

/// Corrected sums are trusted down to this share of the residual at their correction.
const CORRECTED_ACCURACY: f64 = 1e-5;

/// Estimates must beat the tolerance by this much, so that the exact pass seldom disagrees.
const MARGIN: f64 = 0.93;

const LEAST_PATIENCE: usize = 200;

/// Exact passes in a row without any gain, after which the method has stalled.
const FRUITLESS_CHECKS: u32 = 4;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Watch {
    /// The estimated residual of the last sweep.
    pub(crate) residual: f64,
    /// Whether sweeps should be in f64 arithmetic, as the residual nears the noise of f32.
    pub(crate) needs_precision: bool,
    trusted_residual: f64,
    /// The scale of the gap, once an exact pass has found it.
    scale: Option<f64>,
    sweeps: usize,
    /// No check is wanted before this sweep, so that the point moves between checks.
    next_check: usize,
    best_estimate: f64,
    /// The sweep of the last gain in the estimate.
    gained_at: usize,
    best_residual: f64,
    best_bound: f64,
    fruitless: u32,
}

impl Watch {
    pub(crate) const START: Self = Self {
        residual: f64::INFINITY,
        needs_precision: false,
        trusted_residual: SWEEP_ACCURACY,
        scale: None,
        sweeps: 0,
        next_check: 0,
        best_estimate: f64::INFINITY,
        gained_at: 0,
        best_residual: f64::INFINITY,
        best_bound: f64::NEG_INFINITY,
        fruitless: 0,
    };

    /// Counts a sweep, and says whether the residual has been level for too long: for a third of
    /// all sweeps, or for a few where rounding is the likely cause.
    pub(crate) fn runs_out_of_patience(&mut self, residual: f64) -> bool {
        self.needs_precision |=
            residual < 1e-6 || (residual < 1e-5 && residual > 0.5 * self.residual);
        (self.sweeps, self.residual) = (self.sweeps.saturating_add(1), residual);
        let near_rounding = residual < 10.0 * self.trusted_residual;
        let patience =
            if near_rounding { 20 + self.sweeps / 10 } else { LEAST_PATIENCE.max(self.sweeps / 3) };
        let spent = self.sweeps - self.gained_at > patience;
        if spent || residual < 0.9 * self.best_estimate {
            (self.best_estimate, self.gained_at) = (residual, self.sweeps);
        }
        spent
    }

    /// Whether the estimates meet the tolerance, or are as small as a sweep can tell.
    pub(crate) fn wants_check(&self, estimate: &Figures, tolerance: f64) -> bool {
        let scale = self.scale.unwrap_or(estimate.scale);
        let meets = estimate.judged_residual() <= MARGIN * tolerance
            && estimate.gap.abs() <= MARGIN * tolerance * scale;
        self.sweeps >= self.next_check && (meets || estimate.residual <= self.trusted_residual)
    }

    /// Takes the figures of an exact pass, and says whether the method has stalled.
    pub(crate) fn has_stalled(&mut self, exact: &Figures) -> bool {
        let scale = exact.scale;
        let gained = exact.residual < 0.9 * self.best_residual
            || exact.bound > self.best_bound + 1e-13 * scale;
        self.fruitless = if gained { 0 } else { self.fruitless + 1 };
        self.best_residual = self.best_residual.min(exact.residual);
        self.best_bound = self.best_bound.max(exact.bound);
        (self.scale, self.next_check) = (Some(scale), self.sweeps.saturating_add(2));
        self.fruitless >= FRUITLESS_CHECKS
    }

    /// Notes that sweeps are corrected at a point with this residual, or not at all.
    pub(crate) fn trust(&mut self, residual: Option<f64>) {
        self.needs_precision |= residual.is_some();
        self.trusted_residual = residual
            .map_or(SWEEP_ACCURACY, |at| (at * CORRECTED_ACCURACY).clamp(5e-16, SWEEP_ACCURACY));
        if residual.is_some() {
            (self.best_estimate, self.gained_at) = (f64::INFINITY, self.sweeps);
        }
    }
}
