//! Brings each column sum to a relative accuracy, after the ℓ₁ residual has met the tolerance.
//!
//! Inner products see only the heaviest columns that are still wrong, so this is block coordinate
//! ascent by weight. With E the ℓ₁ error of the columns that miss the accuracy τ, those above
//! 10·E/τ can absorb that error and stay fixed. Those near E take the quasi-Newton step, and lighter
//! ones take Sinkhorn's, which needs no scale.

use crate::problems::transport::sweep::mismatch::Mismatch;

const LEAST_PATIENCE: usize = 300;
const MOST_OPTIONAL_SWEEPS: usize = 3000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Review {
    Met,
    Stalled,
    NewBlock,
    SameBlock,
}

pub(crate) struct Refinement {
    pub(crate) accuracy: f64,
    is_optional: bool,
    /// E when the block was chosen.
    block_error: f64,
    pub(crate) error: f64,
    best: f64,
    gained_at: usize,
    pub(crate) sweeps: usize,
}

impl Refinement {
    pub(crate) fn new(accuracy: f64, is_optional: bool) -> Self {
        let unknown = f64::INFINITY;
        Self {
            accuracy,
            is_optional,
            block_error: unknown,
            error: unknown,
            best: unknown,
            gained_at: 0,
            sweeps: 0,
        }
    }

    fn ceiling(&self) -> f64 {
        10.0 * self.block_error / self.accuracy
    }

    pub(crate) fn review(&mut self, wanted: &[f64], mismatch: &Mismatch<'_>, floor: f64) -> Review {
        let (mut error, mut heaviest) = (0.0, 0.0_f64);
        for (&wanted, &lack) in wanted.iter().zip(&*mismatch.gradient) {
            if lack.abs() > 0.9 * self.accuracy * (wanted + floor) {
                (error, heaviest) = (error + lack.abs(), heaviest.max(wanted));
            }
        }
        (self.error, self.sweeps) = (error, self.sweeps + 1);
        if error < 0.9 * self.best {
            (self.best, self.gained_at) = (error, self.sweeps);
        }
        let idle = self.sweeps - self.gained_at;
        if error == 0.0 {
            Review::Met
        } else if idle > LEAST_PATIENCE.max(self.sweeps / 3)
            || (self.is_optional && self.sweeps > MOST_OPTIONAL_SWEEPS)
        {
            Review::Stalled
        } else if error < 1e-3 * self.block_error || heaviest > self.ceiling() {
            self.block_error = error;
            Review::NewBlock
        } else {
            Review::SameBlock
        }
    }

    /// Takes Sinkhorn's step in the light columns, and hides them and the fixed ones from the rest.
    pub(crate) fn split(&self, wanted: &[f64], mismatch: &mut Mismatch<'_>, offsets: &mut [f64]) {
        let (ceiling, light) = (self.ceiling(), 0.01 * self.error / wanted.len() as f64);
        for (j, &wanted) in wanted.iter().enumerate() {
            let (lack, step) = (mismatch.gradient[j], mismatch.step[j]);
            let is_light = wanted.max(wanted - lack) < light || step.abs() > 4.0;
            if is_light {
                offsets[j] += step;
            }
            if is_light || wanted > ceiling {
                (mismatch.gradient[j], mismatch.step[j]) = (0.0, 0.0);
            }
        }
    }
}
