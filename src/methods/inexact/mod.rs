//! Methods for a function that is known only through an inexact oracle.

pub(crate) mod adaptive;
pub(crate) mod directional;
pub(crate) mod finite_differences;
pub(crate) mod gradient_free;
pub(crate) mod limits;
mod mirror;
pub(crate) mod prox;
pub(crate) mod sigm;
mod sigm_stages;
mod slope;

use crate::kernels::backend::Cpu;
use crate::{Request, Status};
use prox::Prox;

/// No input and no single move may be larger, so that sums and squares stay finite.
pub(crate) const LARGEST: f64 = 1e100;

/// What is known of the function and its oracle, with every default filled in.
#[derive(Clone, Copy)]
pub(crate) struct Model<'a> {
    pub(crate) cpu: Cpu,
    pub(crate) prox: Prox<'a>,
    /// Whether a derivative is taken from two values.
    pub(crate) differences: bool,
    /// Whether a reply is the same whatever accuracy is asked for.
    pub(crate) exact: bool,
    /// L.
    pub(crate) lipschitz: f64,
    /// R, or NaN if it is unknown.
    pub(crate) radius: f64,
    /// μ, which turns restarts on.
    pub(crate) strong_convexity: Option<f64>,
    /// σ.
    pub(crate) noise: f64,
    /// δ.
    pub(crate) bias: f64,
    /// p.
    pub(crate) exponent: f64,
    pub(crate) batch: u64,
    /// θ.
    pub(crate) batch_scale: f64,
    /// Λ.
    pub(crate) risk: Option<f64>,
    /// The distance between the two points of a difference.
    pub(crate) smoothing: Option<f64>,
    /// γ.
    pub(crate) step_scale: f64,
    pub(crate) tolerance: f64,
}

impl Model<'_> {
    /// The batch of a stage for which a theorem asks `samples`, or `None` if that overflows.
    fn stage_batch(&self, samples: f64) -> Option<u64> {
        let scaled = if self.noise > 0.0 { libm::ceil(self.batch_scale * samples) } else { 1.0 };
        (scaled < u64::MAX as f64).then_some(self.batch.max(scaled as u64))
    }

    /// Whether the batches of the stages are as large as their theorem asks.
    fn has_full_batches(&self) -> bool {
        self.noise == 0.0 || self.batch_scale >= 1.0
    }

    /// The status of a method that stops once `figure` is within the tolerance. The figure rests
    /// on the host's constants and certifies nothing, so it only limits the steps.
    fn until(&self, figure: f64) -> Status {
        let spent = self.tolerance > 0.0 && figure <= self.tolerance;
        if spent { Status::StepLimit } else { Status::Running }
    }
}

/// What a reply led to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Told {
    /// The step needs another request.
    Again,
    Step,
    /// The next move would overflow or vanish. The point is as it was.
    Stalled,
}

/// Where the restarts of a method stand.
#[derive(Clone, Copy, Default)]
pub(crate) struct Stages {
    pub(crate) finished: u64,
    /// The steps of each, or zero without restarts.
    pub(crate) steps: u64,
}

/// A method that asks for one reply at a time.
pub(crate) trait Search {
    /// Forgets everything but its random numbers, and stands at `start`, which is feasible.
    fn begin(&mut self, model: &Model<'_>, start: &[f64]);

    fn request(&mut self, model: &Model<'_>) -> Request<'_>;

    fn tell(&mut self, model: &Model<'_>, value: f64) -> Told;

    /// The method's output.
    fn point(&self) -> &[f64];

    /// The last iterate, where the output is a mean or the best of many.
    fn latest(&self) -> &[f64];

    /// The objective at the output, or NaN.
    fn objective(&self) -> f64 {
        f64::NAN
    }

    /// The theorem's bound on the expected gap, or NaN where it does not apply.
    fn guarantee(&self, _model: &Model<'_>) -> f64 {
        f64::NAN
    }

    fn stages(&self) -> Stages {
        Stages::default()
    }

    /// Running, unless the method has an end of its own and has reached it.
    fn outlook(&self, model: &Model<'_>) -> Status {
        model.until(self.guarantee(model))
    }
}
