//! Certifies a point from exact values or partial derivatives, one axis at a time.
//!
//! If ∇f is L-Lipschitz and a value is off by at most δ, the quotient of the values at the offsets
//! a ≤ 0 ≤ b along an axis differs from the partial derivative by at most
//!
//! ```text
//! (L(a² + b²)/2 + 2δ)/(b − a)
//! ```
//!
//! The residual is the norm of the least subgradient, at the worst end of each such interval.

use super::derivative::Spacing;
use super::prox::ProxTerms;
use super::residual::subgradient_bound;
use super::{LARGEST, Model};
use crate::kernels::vector::{dot, norm, norm1};
use crate::workspace::Arena;
use libm::sqrt;

/// The spacing grows as far as the tolerance allows, but to at most this many times the method's.
const MOST_WIDENING: f64 = 100.0;
/// A second difference gives only a lower bound on δ, which is multiplied by this.
const ERROR_MARGIN: f64 = 4.0;

pub(super) struct DifferenceCheck<'a> {
    pub(super) point: &'a mut [f64],
    gradient: &'a mut [f64],
    /// Σ |xᵢ ∂ᵢf|, from the method's last gradient.
    linear_terms: f64,
    /// f at the point.
    pub(super) value: f64,
    /// h, the offset of a central difference.
    spacing: f64,
    /// δ = ε(|f| + Σ |xᵢ ∂ᵢf| + L‖x‖²), which covers the rounding of f and of its terms.
    rounding: f64,
    /// A larger δ that the replies have revealed, or zero.
    observed_error: f64,
    /// The least difference of two values that was not zero. The values may be multiples of it, as
    /// in single precision, so equal values are only known to be this close.
    resolution: f64,
}

impl<'a> DifferenceCheck<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, size: usize) -> Self {
        Self {
            point: arena.take(size),
            gradient: arena.take(size),
            linear_terms: 0.0,
            value: f64::NAN,
            spacing: 0.0,
            rounding: 0.0,
            observed_error: 0.0,
            resolution: f64::INFINITY,
        }
    }

    /// Forgets what it has learnt of the function.
    pub(super) fn reset(&mut self) {
        (self.value, self.observed_error, self.resolution) = (f64::NAN, 0.0, f64::INFINITY);
    }

    pub(super) fn record_difference(&mut self, difference: f64) {
        if difference != 0.0 {
            self.resolution = self.resolution.min(difference.abs());
        }
    }

    /// Takes w = prox(x − ∇f(x)/L) as the point, since unlike a mean it lies exactly on its active
    /// constraints. Returns whether the gradient mapping L‖w − x‖ is within the tolerance, or
    /// within the error of the gradient.
    pub(super) fn propose(
        &mut self,
        model: &Model<'_>,
        x: &[f64],
        gradient: &[f64],
        spacing: Spacing,
    ) -> bool {
        let (cpu, lipschitz, length) = (model.cpu, model.lipschitz, 1.0 / model.lipschitz);
        self.point.copy_from_slice(x);
        model.prox.step(self.point, ProxTerms { gradient, length, weight: length });
        self.linear_terms = x.iter().zip(gradient).map(|(x, partial)| (x * partial).abs()).sum();
        let of_partial = match model.differences {
            true => 0.5 * lipschitz * spacing.length + 2.0 * spacing.error / spacing.length,
            false => 4.0 * f64::EPSILON * (lipschitz * norm(cpu, x) + norm(cpu, gradient)),
        };
        let threshold = model.tolerance.max(of_partial * sqrt(x.len() as f64));
        lipschitz * model.prox.distance(self.point, x) <= threshold
            && norm1(cpu, self.point) <= LARGEST
    }

    /// Takes f at the point, and sets h. √(2δ/L) minimises the error Lh/2 + δ/h. A longer h relies
    /// less on δ, so the truncation error may take up a quarter of the tolerance.
    pub(super) fn take_value(&mut self, model: &Model<'_>, value: f64, spacing: Spacing) {
        let quadratic_terms = model.lipschitz * dot(model.cpu, self.point, self.point);
        self.value = value;
        self.rounding = f64::EPSILON * (value.abs() + self.linear_terms + quadratic_terms);
        let allowed = 0.5 * model.tolerance / (model.lipschitz * sqrt(self.point.len() as f64));
        self.spacing = sqrt(2.0 * self.value_error() / model.lipschitz)
            .max(allowed.min(MOST_WIDENING * spacing.length))
            .min(model.smoothing.unwrap_or(LARGEST));
    }

    /// δ.
    fn value_error(&self) -> f64 {
        self.rounding.max(self.observed_error)
    }

    /// The δ for the method's own differences. Its estimate dates from the largest value so far,
    /// and may be too coarse for the tolerance.
    pub(super) fn refined_error(&self, model: &Model<'_>, estimate: f64) -> f64 {
        let fine_enough = model.lipschitz * self.spacing * self.spacing / 64.0;
        self.value_error().max(estimate.min(fine_enough))
    }

    /// The two coordinates at which f is asked for: on both sides of the point, or next to a bound
    /// on one. The nearer of two on one side serves only the second difference.
    pub(super) fn probes(&self, model: &Model<'_>, axis: usize) -> [f64; 2] {
        let ((lower, upper), x, h) = (model.prox.bounds(axis), self.point[axis], self.spacing);
        let fits = |probes: &[f64; 2]| probes.iter().all(|probe| (lower..=upper).contains(probe));
        let stencils = [[x - h, x + h], [x + 0.7 * h, x + 1.4 * h], [x - 0.7 * h, x - 1.4 * h]];
        stencils.into_iter().find(fits).unwrap_or(stencils[0])
    }

    /// The offsets of the probes as they were rounded, and whether they lie on both sides.
    fn offsets(&self, model: &Model<'_>, axis: usize) -> ([f64; 2], bool) {
        let [a, b] = self.probes(model, axis).map(|probe| probe - self.point[axis]);
        ([a, b], a < 0.0 && b > 0.0)
    }

    /// Takes the values at the two probes of an axis.
    pub(super) fn take_values(&mut self, model: &Model<'_>, axis: usize, values: [f64; 2]) {
        let ([a, b], is_central) = self.offsets(model, axis);
        let [at_a, at_b] = values.map(|value| value - self.value);
        self.gradient[axis] = if is_central { (at_b - at_a) / (b - a) } else { at_b / b };
        let second_difference = if is_central { at_b + at_a } else { at_b - 2.0 * at_a };
        [at_a, at_b, second_difference].into_iter().for_each(|it| self.record_difference(it));

        // Curvature explains at most L|b − a|/2 of the change of slope. The rest is error.
        let excess = (at_b / b - at_a / a).abs() - 0.5 * model.lipschitz * (b - a).abs();
        let least_error = excess / (1.0 / a.abs() + 1.0 / b.abs() + (1.0 / a - 1.0 / b).abs());
        if least_error > self.rounding {
            self.observed_error = self.observed_error.max(ERROR_MARGIN * least_error);
        }
    }

    pub(super) fn take_derivative(&mut self, axis: usize, derivative: f64) {
        self.gradient[axis] = derivative;
    }

    /// The bound on the error of one partial derivative.
    fn partial_error(&self, model: &Model<'_>, axis: usize) -> f64 {
        if !model.differences {
            return 0.0;
        }
        let ([a, b], is_central) = self.offsets(model, axis);
        let a = if is_central { a } else { 0.0 };
        let hidden = if self.gradient[axis] == 0.0 { self.resolution } else { 0.0 };
        let value_errors = hidden.max(2.0 * self.value_error());
        (0.5 * model.lipschitz * (a * a + b * b) + value_errors) / (b - a).abs()
    }

    /// The bound on the least subgradient, once every axis is in.
    pub(super) fn residual(&self, model: &Model<'_>, scratch: &mut [f64]) -> f64 {
        let error = |axis| self.partial_error(model, axis);
        subgradient_bound(&model.prox, self.point, self.gradient, &error, scratch)
    }

    /// Whether `objective` is as low as `lowest`, but for the errors. That of the gradient which led
    /// to the point can cost 2δ on each axis.
    pub(super) fn is_as_low(&self, objective: f64, lowest: f64) -> bool {
        let allowance = 2.0 * (self.point.len() + 1) as f64 * self.value_error();
        objective <= lowest + allowance + f64::EPSILON * lowest.abs()
    }
}
