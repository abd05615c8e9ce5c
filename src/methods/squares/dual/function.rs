//! The dual of a fit whose penalty g = λω is strongly convex.
//!
//! With t = Aᵀy, let x(y) minimise ω(x) + ⟨t, x⟩, and let −Φ(t) be that minimum. The dual is to
//! minimise F(y) = ⟨b, y⟩ + Φ(t) + (λ/2)‖y‖². Within a noise level, ε‖y‖ replaces the last term.

use crate::kernels::vector::{axpy, dot, norm};
use crate::methods::dual::Ask;
use crate::methods::squares::fit::{Fit, Measurement};
use crate::workspace::Arena;

/// F, and the results of its last evaluation.
pub(crate) struct DualFunction<'a> {
    /// Ax − b.
    pub(crate) r: &'a mut [f64],
    /// ω(x).
    omega: f64,
    /// ⟨b, y⟩ + Φ(t).
    pub(crate) linear: f64,
    /// The multiplier of the total.
    pub(crate) nu: f64,
    /// min t, for the proof of infeasibility. Only a fit within a noise level computes it.
    least_t: Option<f64>,
    /// The scale of the residual at a noise level of zero: ‖b‖, or else the first ‖r‖.
    residual_scale: f64,
}

/// The λ of the dual's last term.
pub(crate) fn ridge(fit: &Fit<'_, '_>) -> f64 {
    if fit.noise.is_some() { 0.0 } else { fit.penalty.strength() }
}

/// λF, whose decrease counts as progress. Within a noise level F may be unbounded, so it is 0.
pub(crate) fn monitored_value(fit: &Fit<'_, '_>, measurement: &Measurement) -> f64 {
    if fit.noise.is_some() { 0.0 } else { measurement.gap - measurement.objective }
}

/// Turns Σⱼ Aᵢⱼ²·(−dxⱼ/dt) into an estimate of the diagonal of ∇²F. For KL and a 0/1 matrix that
/// sum is (Ax)ᵢ, which will end near bᵢ. So `uses_targets` takes bᵢ where it is positive.
pub(crate) fn complete_metric(fit: &Fit<'_, '_>, uses_targets: bool, metric: &mut [f64]) {
    let lambda = ridge(fit);
    for (i, (entry, &b)) in metric.iter_mut().zip(fit.b).enumerate() {
        *entry = lambda + if uses_targets && b > 0.0 { fit.design.root(i) * b } else { *entry };
        *entry = if *entry > 0.0 && entry.is_finite() { *entry } else { 1.0 };
    }
}

impl<'a> DualFunction<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, rows: usize, within_noise: bool) -> Self {
        let least_t = within_noise.then_some(f64::NEG_INFINITY);
        Self { r: arena.take(rows), omega: 0.0, linear: 0.0, nu: 0.0, least_t, residual_scale: 0.0 }
    }

    /// Forgets the scale of the old data.
    pub(crate) fn restart(&mut self, fit: &Fit<'_, '_>) {
        self.residual_scale = norm(fit.design.cpu, fit.b);
    }

    /// Returns F(y), and writes x(y) to `x`, or without one to the fit's. Unless `value_only`, it
    /// also forms r.
    pub(crate) fn evaluate(
        &mut self,
        fit: &mut Fit<'_, '_>,
        y: &[f64],
        x: Option<&mut [f64]>,
        value_only: bool,
    ) -> f64 {
        let sums = self.sweep(fit, y, x, value_only);
        self.complete(fit, y, sums, value_only)
    }

    /// The part of an evaluation that is a sum over the columns: writes Ax to r, and returns ω(x)
    /// and Φ(t).
    pub(crate) fn sweep(
        &mut self,
        fit: &mut Fit<'_, '_>,
        y: &[f64],
        x: Option<&mut [f64]>,
        value_only: bool,
    ) -> [f64; 2] {
        let penalty = fit.penalty;
        let (mut omega, mut phi, mut least_t) = (0.0, 0.0, f64::INFINITY);
        let mut body = |first: usize, t: &mut [f64]| {
            if self.least_t.is_some() {
                // The entropy allows no x where the prior is zero.
                let is_allowed = |&(_, &p): &(_, &f64)| p > 0.0 || !penalty.is_entropy();
                let allowed = t.iter().zip(&penalty.prior[first..]).filter(is_allowed);
                least_t = allowed.fold(least_t, |least_t, (&t, _)| least_t.min(t));
            }
            let [distance, conjugate] = if penalty.is_entropy() {
                let [conjugate, nu] = penalty.entropy_minimise(first, t);
                self.nu = nu;
                [0.0, conjugate]
            } else {
                penalty.elastic_net_minimise(first, t)
            };
            (omega, phi) = (omega + distance, phi + conjugate);
        };
        let product = (!value_only).then_some(&mut *self.r);
        fit.design.sweep(y, x.unwrap_or(fit.x), penalty.total.is_some(), &mut body, product);
        self.least_t = self.least_t.and(Some(least_t));
        [omega, phi]
    }

    /// The rest of an evaluation.
    pub(crate) fn complete(
        &mut self,
        fit: &Fit<'_, '_>,
        y: &[f64],
        [omega, phi]: [f64; 2],
        value_only: bool,
    ) -> f64 {
        let (cpu, penalty) = (fit.design.cpu, fit.penalty);
        self.linear = dot(cpu, fit.b, y) + phi;
        if !value_only {
            self.omega = if penalty.is_entropy() { -phi - dot(cpu, y, self.r) } else { omega };
            axpy(cpu, -1.0, fit.b, self.r);
            if self.residual_scale == 0.0 {
                self.residual_scale = norm(cpu, self.r);
            }
        }
        self.value(fit, y)
    }

    pub(crate) fn value(&self, fit: &Fit<'_, '_>, y: &[f64]) -> f64 {
        let length = norm(fit.design.cpu, y);
        self.linear + length * fit.noise.unwrap_or(0.5 * ridge(fit) * length)
    }

    /// Writes ∇F(y).
    pub(crate) fn gradient(&self, fit: &Fit<'_, '_>, y: &[f64], out: &mut [f64]) {
        let ridge_weight = match fit.noise {
            Some(noise) => noise / norm(fit.design.cpu, y).max(1e-290),
            None => ridge(fit),
        };
        for ((to, r), &y) in out.iter_mut().zip(&*self.r).zip(y) {
            *to = if y == 0.0 { -r } else { ridge_weight * y - r };
        }
    }

    /// Writes any gradient that is asked for at the point just evaluated. Returns the value to
    /// tell.
    pub(crate) fn answer(&self, fit: &Fit<'_, '_>, ask: Ask<'_>, value: f64) -> f64 {
        let Some(gradient) = ask.gradient else { return value };
        self.gradient(fit, ask.point, gradient);
        if norm(fit.design.cpu, gradient).is_finite() { value } else { f64::NAN }
    }

    /// Measures x(y), which the fit holds.
    pub(crate) fn measurement(&self, fit: &Fit<'_, '_>, y: &[f64]) -> Measurement {
        let (cpu, strength) = (fit.design.cpu, fit.penalty.strength());
        let gap = match fit.noise {
            Some(noise) => strength * (noise * norm(cpu, y) - dot(cpu, y, self.r)),
            None => {
                let partials = y.iter().zip(&*self.r).map(|(y, r)| strength * y - r);
                0.5 * partials.map(|partial| partial * partial).sum::<f64>()
            }
        };
        // Rounding may leave ω a little below zero. NaN stays.
        let measurement =
            self.with_gap(fit, strength * if self.omega < 0.0 { 0.0 } else { self.omega }, gap);
        // KL's ω = −Φ − ⟨y, Ax⟩ has a rounding error in proportion to y, which nothing bounds
        // within a noise level. So the objective of an x that may be accepted is summed from x
        // itself.
        if fit.noise.is_some()
            && fit.penalty.is_entropy()
            && measurement.residual <= fit.target_tolerance()
        {
            return self.with_gap(fit, fit.penalty.value(fit.x), gap);
        }
        measurement
    }

    /// Measures the fit's x, a mean of several x(y), given a `value` of F.
    pub(crate) fn measurement_of_mean(&mut self, fit: &mut Fit<'_, '_>, value: f64) -> Measurement {
        fit.design.residual(fit.x, fit.b, self.r);
        let penalty = fit.penalty.value(fit.x);
        let objective = self.with_gap(fit, penalty, 0.0).objective;
        self.with_gap(fit, penalty, objective + fit.penalty.strength() * value)
    }

    fn with_gap(&self, fit: &Fit<'_, '_>, penalty: f64, gap: f64) -> Measurement {
        let length = norm(fit.design.cpu, self.r);
        let misfit = 0.5 * length * length;
        let Some(noise) = fit.noise else {
            return Measurement::penalised(fit, misfit, penalty, gap);
        };
        // Unless the prior itself fits, the solution has ‖r‖ = ε.
        let excess = if length <= noise && gap == 0.0 { 0.0 } else { (length - noise).abs() };
        let residual =
            excess / if noise > 0.0 { noise } else { self.residual_scale.max(f64::MIN_POSITIVE) };
        Measurement { objective: penalty, gap, residual, misfit, scale: penalty, terms: 0.0 }
    }

    /// Whether ⟨y, Ax − b⟩ > ε‖y‖ for every x of the domain, so that none fits within the noise.
    pub(crate) fn proves_infeasible(&self, fit: &Fit<'_, '_>, y: &[f64]) -> bool {
        let (Some(noise), Some(least_t), penalty) = (fit.noise, self.least_t, fit.penalty) else {
            return false;
        };
        let lowest = match penalty.total {
            Some(total) => total * if penalty.at_most { least_t.min(0.0) } else { least_t },
            None if least_t >= 0.0 && (penalty.nonneg || penalty.is_entropy()) => 0.0,
            None => return false,
        };
        let (cpu, length) = (fit.design.cpu, norm(fit.design.cpu, y));
        let margin = 1e-9 * (length * norm(cpu, fit.b) + lowest.abs());
        dot(cpu, fit.b, y) + noise * length + margin < lowest
    }
}
