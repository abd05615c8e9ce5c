//! The interface of the methods for the dual of a linearly constrained problem.
//!
//! The problem is to minimise f(x) with b − Ax in a product of [`Cones`](super::cones::Cones).
//! With x(λ) the minimiser of f(x) + ⟨λ, Ax⟩, a method minimises the dual function
//! φ(λ) = ⟨λ, b − Ax(λ)⟩ − f(x(λ)), whose gradient is b − Ax(λ). It holds vectors of the dual's
//! size alone. The owner keeps the primal point x̂, in whatever form suits it:
//!
//! ```text
//! write λ₀ to multipliers_mut(), then restart()
//! loop  answer ask();  tell(φ);  on Transition::Step { weight }:  x̂ += weight·(x − x̂)
//! ```

use crate::Options;
use crate::kernels::backend::Cpu;
use crate::kernels::vector::{blend, dot};
use crate::workspace::Arena;

/// A request for φ at a point.
pub(crate) struct Ask<'m> {
    pub(crate) point: &'m [f64],
    /// Receives ∇φ, when that is wanted too.
    pub(crate) gradient: Option<&'m mut [f64]>,
}

/// The outcome of a reply.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Transition {
    /// The step needs another reply.
    Again,
    /// A step is complete. The x of the last gradient request enters x̂ with this weight, which
    /// is 1 on the first step.
    Step { weight: f64 },
    /// The method can get no further. Its estimate is still that of the last step.
    Stalled,
}

/// A method's iterate after its last step. Before the first, the two values are NaN.
pub(crate) struct Estimate<'m> {
    /// The dual point η. It lies in the dual cone.
    pub(crate) multipliers: &'m [f64],
    /// b − Ax̂.
    pub(crate) gradient: &'m [f64],
    /// At least f(x̂).
    pub(crate) objective: f64,
    /// At least φ(η).
    pub(crate) dual_value: f64,
}

/// What the owner knows of the Lipschitz constant of ∇φ.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Smoothness {
    /// An upper bound, which a method with a fixed step needs. Infinite when there is none.
    pub(crate) bound: f64,
    /// Where an adaptive method starts its search.
    pub(crate) guess: f64,
}

/// The absolute accuracies at which the owner will stop.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Accuracy {
    pub(crate) gap: f64,
    /// Of ‖Ax − b‖.
    pub(crate) residual: f64,
}

impl Accuracy {
    /// A tolerance times two scales. A host that decides for itself when to stop gets the default.
    pub(crate) fn relative(tolerance: f64, objective: f64, residual: f64) -> Self {
        let tolerance = if tolerance > 0.0 { tolerance } else { Options::default().tolerance };
        Self { gap: tolerance * objective, residual: tolerance * residual }
    }
}

/// An ask-and-tell method for the dual.
pub(crate) trait DualMethod {
    /// The dual point, to be overwritten with λ₀ before a restart.
    fn multipliers_mut(&mut self) -> &mut [f64];

    /// Forgets everything but the dual point, and opens the first request. A newly carved method
    /// needs this before anything else.
    fn restart(&mut self, smoothness: Smoothness);

    /// The open request. Asking changes nothing.
    fn ask(&mut self) -> Ask<'_>;

    /// The number of samples that the reply to the open request is to be the mean of.
    fn batch(&self) -> u64 {
        1
    }

    /// Takes φ at the point asked for, with the gradient in place, and opens the next request. A
    /// value that is not finite says that φ overflowed there.
    fn tell(&mut self, value: f64) -> Transition;

    fn estimate(&self) -> Estimate<'_>;

    /// Sets the accuracy of a method that depends on it, before a restart and whenever it changes.
    fn set_accuracy(&mut self, _accuracy: Accuracy) {}

    /// A positive estimate of the diagonal of ∇²φ, constant over each second-order cone. The
    /// owner fills it before a restart and may renew it before any reply. It is empty for a
    /// method that does not scale.
    fn metric_mut(&mut self) -> &mut [f64] {
        &mut []
    }

    /// Where the owner is to store each x, for a method that may return to an earlier point.
    fn slots(&self) -> Slots {
        Slots { asked: 0, blended: 0 }
    }
}

/// Positions among the owner's primal buffers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Slots {
    /// Takes the x of the open gradient request.
    pub(crate) asked: usize,
    /// Holds the x that the completed step adds to x̂.
    pub(crate) blended: usize,
}

/// A point with the reply at it.
pub(super) struct Sample<'a> {
    pub(super) point: &'a mut [f64],
    pub(super) gradient: &'a mut [f64],
    pub(super) value: f64,
}

impl<'a> Sample<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, size: usize) -> Self {
        Self { point: arena.take(size), gradient: arena.take(size), value: f64::NAN }
    }

    /// Marks the point as not yet answered.
    pub(super) fn forget_reply(&mut self) {
        self.gradient.fill(0.0);
        self.value = f64::NAN;
    }

    pub(super) fn ask(&mut self) -> Ask<'_> {
        Ask { point: self.point, gradient: Some(self.gradient) }
    }

    pub(super) fn copy_from(&mut self, other: &Self) {
        self.point.copy_from_slice(other.point);
        self.gradient.copy_from_slice(other.gradient);
        self.value = other.value;
    }

    /// The estimate of a method whose x̂ is x(λ) itself.
    pub(super) fn estimate(&self, cpu: Cpu) -> Estimate<'_> {
        Estimate {
            multipliers: self.point,
            gradient: self.gradient,
            objective: dot(cpu, self.point, self.gradient) - self.value,
            dual_value: self.value,
        }
    }
}

/// The step of a method whose x̂ is the x of its last gradient request.
pub(super) const MOVED: Transition = Transition::Step { weight: 1.0 };

/// The residual and a bound on the objective of the weighted mean x̂, updated from the replies
/// alone.
pub(super) struct Mean<'a> {
    /// The mean of the gradients, which is b − Ax̂.
    gradient: &'a mut [f64],
    /// The mean of f(x), which by convexity is at least f(x̂).
    objective: f64,
    /// At least φ(η).
    pub(super) dual_value: f64,
}

impl<'a> Mean<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, size: usize) -> Self {
        Self { gradient: arena.take(size), objective: f64::NAN, dual_value: f64::NAN }
    }

    pub(super) fn clear(&mut self) {
        self.gradient.fill(0.0);
        (self.objective, self.dual_value) = (f64::NAN, f64::NAN);
    }

    /// Blends in the reply at `point`.
    pub(super) fn add(&mut self, cpu: Cpu, weight: f64, point: &[f64], value: f64, slope: &[f64]) {
        let objective = dot(cpu, point, slope) - value;
        if weight < 1.0 {
            blend(cpu, weight, slope, self.gradient);
            self.objective += weight * (objective - self.objective);
        } else {
            self.gradient.copy_from_slice(slope);
            self.objective = objective;
        }
    }

    pub(super) fn estimate<'m>(&'m self, multipliers: &'m [f64]) -> Estimate<'m> {
        let Self { objective, dual_value, .. } = *self;
        Estimate { multipliers, gradient: self.gradient, objective, dual_value }
    }
}

/// ⟨g, to − from⟩ + (curvature/2)·‖to − from‖², the change in the quadratic model of φ.
pub(super) fn model_change(from: &[f64], to: &[f64], gradient: &[f64], curvature: f64) -> f64 {
    let moves = to.iter().zip(from).map(|(to, from)| to - from);
    moves.zip(gradient).map(|(step, slope)| step * (slope + 0.5 * curvature * step)).sum()
}

/// How far rounding alone may move a value of φ.
pub(super) fn rounding(value: f64) -> f64 {
    8.0 * f64::EPSILON * value.abs()
}
