//! Conjugate gradients, and on x ≥ 0 their extension MPRGP (Dostál and Schöberl 2005).
//!
//! P is a quadratic with Hessian H = AᵀA + λ₂I and gradient G. The free gradient φ is G where
//! x > 0, and the chopped gradient β is min(G, 0) where x = 0.

use super::method::{Iterate, PrimalMethod};
use crate::kernels::vector::{axpy, dot};
use crate::methods::squares::fit::Fit;
use crate::workspace::Arena;

/// The error of ⟨aⱼ, r⟩, relative to the two norms.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

pub(crate) struct ConjugateGradient<'a> {
    gradient: &'a mut [f64],
    direction: &'a mut [f64],
    /// H times the direction.
    hessian_product: &'a mut [f64],
    scratch_m: &'a mut [f64],
    /// The length of a projected gradient step.
    alpha: f64,
    /// Whether the diagonal of H preconditions the steps. The sign must then be free.
    is_preconditioned: bool,
    /// Below this [`squared_norm`](Self::squared_norm), the gradient is only rounding error.
    rounding_floor: f64,
}

impl<'a> ConjugateGradient<'a> {
    pub(crate) fn carve(
        arena: &mut Arena<'a>,
        [rows, columns]: [usize; 2],
        is_preconditioned: bool,
    ) -> Self {
        let [gradient, direction, hessian_product] = [(); 3].map(|()| arena.take(columns));
        Self {
            gradient,
            direction,
            hessian_product,
            scratch_m: arena.take(rows),
            alpha: 0.0,
            is_preconditioned,
            rounding_floor: 0.0,
        }
    }

    fn free(&self, fit: &Fit<'_, '_>, j: usize) -> f64 {
        if self.is_preconditioned {
            let diagonal = fit.design.norms[j] + fit.penalty.l2;
            return if diagonal > 0.0 { self.gradient[j] / diagonal } else { 0.0 };
        }
        if fit.penalty.nonneg && fit.x[j] <= 0.0 { 0.0 } else { self.gradient[j] }
    }

    fn chopped(&self, fit: &Fit<'_, '_>, j: usize) -> f64 {
        if fit.x[j] <= 0.0 { self.gradient[j].min(0.0) } else { 0.0 }
    }

    /// The squared norm of the free and the chopped gradient.
    fn squared_norm(&self, fit: &Fit<'_, '_>) -> f64 {
        let chopped = |j: usize| if fit.penalty.nonneg { self.chopped(fit, j) } else { 0.0 };
        (0..fit.x.len()).map(|j| (self.free(fit, j) + chopped(j)) * self.gradient[j]).sum()
    }

    /// d ← φ − γd.
    fn update_direction(&mut self, fit: &Fit<'_, '_>, gamma: f64) {
        for j in 0..fit.x.len() {
            let momentum = if gamma == 0.0 { 0.0 } else { gamma * self.direction[j] };
            self.direction[j] = self.free(fit, j) - momentum;
        }
    }

    /// MPRGP's test ‖β‖² ≤ ⟨φ̃, φ⟩, with φ̃ = min(x/α, φ). If it holds, the step stays on this
    /// face.
    fn is_proportional(&self, fit: &Fit<'_, '_>) -> bool {
        let excess = |j: usize| {
            let (phi, beta) = (self.free(fit, j), self.chopped(fit, j));
            (fit.x[j] / self.alpha).min(phi) * phi - beta * beta
        };
        !fit.penalty.nonneg || (0..fit.x.len()).map(excess).sum::<f64>() >= 0.0
    }

    /// Forms Hd. Returns ⟨d, Hd⟩, and the length of the best step along −d.
    fn apply_hessian(&mut self, fit: &mut Fit<'_, '_>) -> (f64, f64) {
        let cpu = fit.design.cpu;
        fit.design.multiply(self.direction, self.scratch_m);
        fit.design.transposed(self.scratch_m, self.hessian_product);
        axpy(cpu, fit.penalty.l2, self.direction, self.hessian_product);
        let curvature = dot(cpu, self.direction, self.hessian_product).max(0.0);
        (curvature, dot(cpu, self.gradient, self.direction) / curvature)
    }

    fn advance(&mut self, fit: &mut Fit<'_, '_>, length: f64) {
        axpy(fit.design.cpu, -length, self.direction, fit.x);
        axpy(fit.design.cpu, -length, self.hessian_product, self.gradient);
        fit.penalty.clip(fit.x);
    }

    /// The expansion step: to the boundary of the face, and from there a projected gradient step.
    fn expand(&mut self, fit: &mut Fit<'_, '_>, feasible_length: f64) {
        self.advance(fit, feasible_length);
        for j in 0..fit.x.len() {
            fit.x[j] = (fit.x[j] - self.alpha * self.free(fit, j)).max(0.0);
        }
        fit.design.residual(fit.x, fit.b, self.scratch_m);
        fit.design.transposed(self.scratch_m, self.hessian_product);
        (0..fit.x.len()).for_each(|j| self.gradient[j] = gradient(fit, j, self.hessian_product));
    }

    fn reset_gradient(&mut self, fit: &Fit<'_, '_>, Iterate { w, measurement, .. }: &Iterate<'_>) {
        (0..w.len()).for_each(|j| self.gradient[j] = gradient(fit, j, w));
        let size = |&norm: &f64| {
            if self.is_preconditioned && norm > 0.0 { norm / (norm + fit.penalty.l2) } else { norm }
        };
        let sizes: f64 = fit.design.norms.iter().map(size).sum();
        self.rounding_floor = ROUNDING * ROUNDING * 2.0 * measurement.misfit * sizes;
        self.update_direction(fit, 0.0);
    }
}

fn gradient(fit: &Fit<'_, '_>, j: usize, w: &[f64]) -> f64 {
    w[j] + fit.penalty.l2 * (fit.x[j] - fit.penalty.prior[j]) + fit.penalty.l1
}

impl PrimalMethod for ConjugateGradient<'_> {
    fn restart(&mut self, fit: &mut Fit<'_, '_>, iterate: &Iterate<'_>) {
        if fit.penalty.nonneg {
            let size =
                fit.design.spectral_norm(20, self.hessian_product, self.scratch_m) + fit.penalty.l2;
            self.alpha = if size > 0.0 { 1.5 / size } else { 1.0 };
        }
        self.reset_gradient(fit, iterate);
    }

    fn step(&mut self, fit: &mut Fit<'_, '_>) -> bool {
        // Rounding error has a component in the null space of H, where the step would be unbounded.
        if self.squared_norm(fit) < self.rounding_floor {
            return true;
        }
        let is_proportional = self.is_proportional(fit);
        if !is_proportional {
            (0..fit.x.len()).for_each(|j| self.direction[j] = self.chopped(fit, j));
        }
        let (curvature, length) = self.apply_hessian(fit);
        let falling = fit.x.iter().zip(&*self.direction).filter(|&(_, &d)| d > 0.0);
        let feasible_length = match fit.penalty.nonneg {
            true => {
                falling.fold(f64::INFINITY, |feasible_length, (x, d)| feasible_length.min(x / d))
            }
            false => f64::INFINITY,
        };
        let mut gamma = 0.0;
        if length > feasible_length {
            self.expand(fit, feasible_length);
        } else if length.is_finite() {
            self.advance(fit, length);
            if is_proportional {
                let along = (0..fit.x.len()).map(|j| self.free(fit, j) * self.hessian_product[j]);
                gamma = along.sum::<f64>() / curvature;
            }
        } else {
            return false;
        }
        self.update_direction(fit, gamma);
        true
    }

    /// Restarts once the recurred gradient has drifted from the true one by more than its norm.
    fn after_measurement(&mut self, fit: &mut Fit<'_, '_>, iterate: &Iterate<'_>) {
        let excess = |j: usize| {
            let (drift, recurred) =
                (gradient(fit, j, iterate.w) - self.gradient[j], self.gradient[j]);
            if fit.penalty.nonneg && fit.x[j] <= 0.0 {
                0.0
            } else {
                drift * drift - recurred * recurred
            }
        };
        if (0..fit.x.len()).map(excess).sum::<f64>() > 0.0
            || self.squared_norm(fit) < self.rounding_floor
        {
            self.reset_gradient(fit, iterate);
        }
    }
}
