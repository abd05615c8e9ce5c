//! Methods for a function that is known only through an inexact oracle.
//!
//! | files | hold |
//! |---|---|
//! | `adaptive`, `sigm`, `sigm_stages` | the methods that take gradients |
//! | `directional`, `gradient_free`, `finite_differences` | those that take derivatives or values |
//! | `prox`, `mirror` | proximal steps and mirror maps |
//! | `residual`, `difference_check` | the distance from stationarity, from a gradient or from differences |
//! | `derivative` | random directions, and the spacing of a finite difference |
//! | `limits` | checks that input is small enough not to overflow |

pub(crate) mod adaptive;
mod derivative;
mod difference_check;
pub(crate) mod directional;
pub(crate) mod finite_differences;
pub(crate) mod gradient_free;
pub(crate) mod limits;
mod mirror;
pub(crate) mod prox;
pub(crate) mod residual;
pub(crate) mod sigm;
mod sigm_stages;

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
    /// L, the Lipschitz constant of ∇f.
    pub(crate) lipschitz: f64,
    /// R ≥ ‖x₀ − x*‖, or NaN if it is unknown.
    pub(crate) radius: f64,
    /// μ, the modulus of strong convexity, which turns restarts on.
    pub(crate) strong_convexity: Option<f64>,
    /// σ, the root mean square error of one sample of the gradient.
    pub(crate) noise: f64,
    /// δ, the oracle's error that averaging does not remove.
    pub(crate) bias: f64,
    /// p in [1, 2], the exponent of SIGM's rate 1/kᵖ.
    pub(crate) exponent: f64,
    /// m, the least number of samples in a reply.
    pub(crate) batch: u64,
    /// θ, a factor on the batches that restarts ask for.
    pub(crate) batch_scale: f64,
    /// Λ, the probability with which SIGM's restarts may miss their bound.
    pub(crate) risk: Option<f64>,
    /// τ, the distance between the two points of a difference.
    pub(crate) smoothing: Option<f64>,
    /// γ, a factor on the published step.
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

    /// Stops once an a priori `bound` is within the tolerance. Such a bound rests on the host's
    /// constants and certifies nothing, so the status is the step limit.
    fn stop_within(&self, bound: f64) -> Status {
        let is_met = self.tolerance > 0.0 && bound <= self.tolerance;
        if is_met { Status::StepLimit } else { Status::Running }
    }
}

/// What a reply led to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Transition {
    /// The step needs another request.
    Again,
    Step,
    /// The next move would overflow or vanish. The point is as it was.
    Stalled,
    /// The step has certified the output's [`residual`](Search::residual), and the method is done.
    Certified,
}

/// The progress of a restart scheme. A stage is the run between two restarts.
#[derive(Clone, Copy, Default)]
pub(crate) struct Stages {
    pub(crate) finished: u64,
    /// The steps of each, or zero without restarts.
    pub(crate) steps: u64,
}

/// A method that asks for one reply at a time.
pub(crate) trait Search {
    /// Resets all but the random generator, and starts from the feasible point `start`.
    fn begin(&mut self, model: &Model<'_>, start: &[f64]);

    fn request(&mut self, model: &Model<'_>) -> Request<'_>;

    fn tell(&mut self, model: &Model<'_>, value: f64) -> Transition;

    /// The method's output.
    fn point(&self) -> &[f64];

    /// The last iterate, where the output is a mean or the best of many.
    fn latest(&self) -> &[f64];

    /// The objective at the output, or NaN.
    fn objective(&self) -> f64 {
        f64::NAN
    }

    /// The output's distance from stationarity, or NaN. Unless the step has certified it, it is an
    /// estimate.
    fn residual(&self) -> f64 {
        f64::NAN
    }

    /// The theorem's bound on the expected gap, or NaN where it does not apply.
    fn guarantee(&self, _model: &Model<'_>) -> f64 {
        f64::NAN
    }

    fn stages(&self) -> Stages {
        Stages::default()
    }

    /// Running, unless the method's own stopping rule is met.
    fn status(&self, model: &Model<'_>) -> Status {
        model.stop_within(self.guarantee(model))
    }
}
