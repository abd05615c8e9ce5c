//! The problem data that a method works on, and the interface of every method.

use super::penalty::Penalty;
use crate::kernels::vector::dot;
use crate::matrix::dense::Dense;
use crate::matrix::design::Design;
use crate::{Method, Options, Status};

/// A gap below this fraction of ½‖b‖² is within the rounding error of the residual.
const ROUNDING: f64 = 64.0 * f64::EPSILON;
/// A factor on that for a smooth penalty, whose gap is quadratic in the rounding error.
const SMOOTH_FACTOR: f64 = 1e-8;

pub(crate) struct Fit<'f, 'a> {
    pub(crate) design: &'f mut Design<'a>,
    pub(crate) b: &'f [f64],
    pub(crate) penalty: Penalty<'f>,
    /// With a noise level ε, the problem is to minimise g(x) with ‖Ax − b‖ ≤ ε.
    pub(crate) noise: Option<f64>,
    /// C and d of the side constraints Cx ≤ d.
    pub(crate) sides: Option<(&'f Dense<'a>, &'f [f64])>,
    /// The point that is handed back.
    pub(crate) x: &'f mut [f64],
    /// Zero leaves stopping to the host.
    pub(crate) tolerance: f64,
}

impl<'a> Fit<'_, 'a> {
    /// The same data and x with another penalty, and no noise level or side constraints.
    pub(crate) fn with_penalty<'g>(&'g mut self, penalty: Penalty<'g>) -> Fit<'g, 'a> {
        let Self { design, b, x, tolerance, .. } = self;
        Fit { design, b, penalty, noise: None, sides: None, x, tolerance: *tolerance }
    }

    /// The tolerance, or the default if it is zero. Methods set their inner accuracies by it.
    pub(crate) fn target_tolerance(&self) -> f64 {
        if self.tolerance > 0.0 { self.tolerance } else { Options::default().tolerance }
    }

    /// ½‖b‖².
    pub(crate) fn null_misfit(&self) -> f64 {
        0.5 * dot(self.design.cpu, self.b, self.b)
    }
}

/// The objective, duality gap and constraint residual of x.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Measurement {
    pub(crate) objective: f64,
    pub(crate) gap: f64,
    pub(crate) residual: f64,
    /// ½‖Ax − b‖².
    pub(crate) misfit: f64,
    /// What the gap is relative to.
    pub(crate) scale: f64,
    /// The size of the terms whose rounding limits the gap.
    pub(crate) terms: f64,
}

impl Measurement {
    /// For a penalised fit. Its optimum is not negative, so the gap is at most the objective.
    pub(crate) fn penalised(fit: &Fit<'_, '_>, misfit: f64, penalty: f64, gap: f64) -> Self {
        let is_smooth = fit.penalty.l1 == 0.0 && fit.penalty.strength() > 0.0;
        let (objective, terms) =
            (misfit + penalty, fit.null_misfit() * if is_smooth { SMOOTH_FACTOR } else { 1.0 });
        Self { objective, gap: gap.min(objective), residual: 0.0, misfit, scale: objective, terms }
    }

    /// The largest gap that counts as converged.
    pub(crate) fn threshold(&self, tolerance: f64) -> f64 {
        let floor = tolerance.min(ROUNDING) * self.terms;
        (tolerance * self.scale).max(if floor.is_finite() { floor } else { 0.0 })
    }
}

/// How a step ended.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StepOutcome {
    /// Running, stalled or infeasible. The solver decides on convergence.
    pub(crate) status: Status,
    /// Most methods measure x only every few steps.
    pub(crate) measurement: Option<Measurement>,
}

impl StepOutcome {
    pub(crate) const UNMEASURED: Self = Self { status: Status::Running, measurement: None };

    pub(crate) fn measured(measurement: Measurement, can_continue: bool) -> Self {
        let status = if can_continue { Status::Running } else { Status::Stalled };
        Self { status, measurement: Some(measurement) }
    }
}

/// Where a method starts from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Start {
    /// The prior. x and the method's workspace hold garbage.
    Cold,
    /// The host's x. The method's workspace holds garbage.
    Given,
    /// The method's current iterate.
    Current,
}

pub(crate) trait Fitter {
    /// Starts on new data, and measures the first point.
    fn restart(&mut self, fit: &mut Fit<'_, '_>, start: Start) -> Measurement;

    fn step(&mut self, fit: &mut Fit<'_, '_>) -> StepOutcome;

    /// Brings x up to date and measures it. This does not alter the course of the solve.
    fn measure(&mut self, fit: &mut Fit<'_, '_>) -> Measurement;

    /// The multipliers of the side constraints, or else those of the rows if the method has any.
    fn multipliers(&self) -> &[f64] {
        &[]
    }

    /// The method that is running, if the fitter has switched to another.
    fn active_method(&self) -> Option<Method> {
        None
    }

    /// The weight that a fit within a noise level gives to its penalty, as last measured.
    fn penalty_factor(&self) -> f64 {
        1.0
    }
}
