//! Brings each column sum to a relative accuracy τ, after the ℓ₁ residual has met the tolerance.
//!
//! Inner products see only the heaviest columns that are still wrong, so this is block coordinate
//! ascent by weight. Let E be the ℓ₁ error of the columns that miss τ. Those much heavier than E/τ can
//! absorb it, and stay fixed. Those near E take the L-BFGS step. Lighter ones take Sinkhorn's, which
//! does not depend on their scale.

use super::gradient::Gradient;
use crate::methods::stall::StallDetector;
use crate::problems::transport::tuning::light::IGNORED_SHARE;
use crate::problems::transport::tuning::monitor::MARGIN;
use crate::problems::transport::tuning::refinement::{
    FIXED_MARGIN, LEAST_PRECONDITIONED, LONGEST_STEP, MOST_OPTIONAL_SWEEPS, NEW_BLOCK, PATIENCE,
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Review {
    Met,
    Stalled,
    /// The columns are divided anew, so L-BFGS must restart.
    NewBlock,
    SameBlock,
}

#[derive(Clone, Copy)]
pub(super) struct Refinement {
    accuracy: f64,
    /// Whether the tolerance requires it, or only the potentials gain.
    pub(super) is_required: bool,
    /// E now, and when the columns were last divided.
    error: f64,
    block_error: f64,
    /// E over the weight of the heaviest column that misses τ, at the last sweep and the one before.
    pub(super) residual: f64,
    last_residual: f64,
    /// A preconditioner in f32 can stall on weakly coupled columns, so one more attempt goes without.
    is_preconditioned: bool,
    pub(super) sweeps: u64,
    progress: StallDetector,
    pub(super) review: Review,
}

impl Refinement {
    pub(super) fn new(accuracy: f64, is_required: bool) -> Self {
        Self {
            accuracy,
            is_required,
            error: f64::INFINITY,
            block_error: f64::INFINITY,
            residual: 1.0,
            last_residual: 1.0,
            is_preconditioned: true,
            sweeps: 0,
            progress: StallDetector::START,
            review: Review::NewBlock,
        }
    }

    /// Columns heavier than this are fixed.
    pub(super) fn ceiling(&self) -> f64 {
        FIXED_MARGIN * self.block_error / self.accuracy
    }

    /// Takes the gradient of a sweep, in which no column counts as lighter than `floor`.
    pub(super) fn record(&mut self, wanted: &[f64], gradient: &[f64], floor: f64) {
        let (mut error, mut heaviest) = (0.0, 0.0_f64);
        for (&wanted, deficit) in wanted.iter().zip(gradient) {
            if deficit.abs() > MARGIN * self.accuracy * (wanted + floor) {
                (error, heaviest) = (error + deficit.abs(), heaviest.max(wanted));
            }
        }
        (self.error, self.sweeps) = (error, self.sweeps + 1);
        (self.last_residual, self.residual) = (self.residual, (error / heaviest).min(1.0));
        self.progress.record_error(self.sweeps, error);
        let is_plateau = self.sweeps - self.progress.last_gain() > PATIENCE.max(self.sweeps / 3);
        self.review = if error == 0.0 {
            Review::Met
        } else if is_plateau && self.is_required && self.is_preconditioned {
            (self.is_preconditioned, self.progress) = (false, StallDetector::START);
            self.block_error = error;
            self.progress.record_error(self.sweeps, error);
            Review::NewBlock
        } else if is_plateau || (!self.is_required && self.sweeps > MOST_OPTIONAL_SWEEPS) {
            Review::Stalled
        } else if error < NEW_BLOCK * self.block_error || heaviest > self.ceiling() {
            self.block_error = error;
            Review::NewBlock
        } else {
            Review::SameBlock
        };
    }

    /// The residual of the sweep before, unless the step is to go without a preconditioner.
    pub(super) fn last_residual(&self) -> Option<f64> {
        (self.is_preconditioned && self.block_error > LEAST_PRECONDITIONED)
            .then_some(self.last_residual)
    }

    /// Takes Sinkhorn's step in the light columns, and hides them and the fixed ones from L-BFGS.
    pub(super) fn split(&self, wanted: &[f64], gradient: &mut Gradient<'_>, offsets: &mut [f64]) {
        let (ceiling, floor) = (self.ceiling(), IGNORED_SHARE * self.error / wanted.len() as f64);
        let columns = gradient.values.iter_mut().zip(&mut *gradient.step).zip(offsets);
        for (((deficit, step), offset), &wanted) in columns.zip(wanted) {
            let is_light = wanted.max(wanted - *deficit) < floor || step.abs() > LONGEST_STEP;
            if is_light {
                *offset += *step;
            }
            if is_light || wanted > ceiling {
                (*deficit, *step) = (0.0, 0.0);
            }
        }
    }
}
