//! Finds a dual point by projecting the residual on the orthogonal complement of the passive
//! columns.
//!
//! This is preconditioned CGLS, on θ alone. Ax − b is never formed again, so Aᵀθ falls to the
//! rounding error of θ, however much larger b is. It is recomputed in each iteration, and the proof
//! depends on it alone.

use super::feasibility::{self, complementarity, is_within_rounding, violation};
use super::{Scratch, Search};
use crate::kernels::vector::{axpy, dot, norm};
use crate::methods::squares::fit::{Fit, Measurement};
use crate::methods::squares::primal::method::PrimalMethod;
use crate::workspace::Arena;

pub(super) struct Projection<'a> {
    direction: &'a mut [f64],
    /// ⟨w, M⁻¹w⟩ of the last iteration, for the preconditioner M. Zero starts afresh.
    squared_norm: f64,
    /// The threshold less ½‖r − θ‖². It only falls, so the search fails once it is negative.
    allowance: f64,
    iterations: u64,
    most_iterations: u64,
}

impl<'a> Projection<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, columns: usize) -> Self {
        let direction = arena.take(columns);
        Self { direction, squared_norm: 0.0, allowance: 0.0, iterations: 0, most_iterations: 0 }
    }

    /// Starts from θ = r. On x ≥ 0 a column is passive if a coordinate step leaves xⱼ > 0.
    pub(super) fn open(
        &mut self,
        fit: &Fit<'_, '_>,
        w: &[f64],
        is_passive: &mut [u8],
        measurement: &Measurement,
        most_iterations: u64,
    ) {
        is_passive.fill(0);
        for (j, w) in feasibility::of_columns(fit, w) {
            is_passive[j] = u8::from(!fit.penalty.nonneg || fit.x[j] * fit.design.norms[j] > w);
        }
        (self.squared_norm, self.allowance) = (0.0, measurement.threshold(fit.target_tolerance()));
        (self.iterations, self.most_iterations) = (0, most_iterations);
    }

    /// One iteration: a product with A and one with Aᵀ.
    pub(super) fn step(
        &mut self,
        fit: &mut Fit<'_, '_>,
        method: &mut impl PrimalMethod,
        scratch: &mut Scratch<'_>,
    ) -> Search {
        let (cpu, Scratch { theta, correlations: w, is_passive, scratch_m, scratch_n }) =
            (fit.design.cpu, scratch);
        if self.iterations == 0 {
            method.factor(fit, is_passive);
        }
        for (j, to) in scratch_n.iter_mut().enumerate() {
            *to = if is_passive[j] != 0 { w[j] / fit.design.norms[j] } else { 0.0 };
        }
        method.precondition(fit, w, scratch_n);
        let squared_norm = dot(cpu, w, scratch_n);
        if self.squared_norm > 0.0 {
            axpy(cpu, squared_norm / self.squared_norm, self.direction, scratch_n);
        }
        self.direction.copy_from_slice(scratch_n);
        (self.squared_norm, self.iterations) = (squared_norm, self.iterations + 1);

        fit.design.multiply(self.direction, scratch_m);
        let (along, curvature) = (dot(cpu, scratch_m, theta), dot(cpu, scratch_m, scratch_m));
        let length = if curvature > 0.0 { along / curvature } else { 0.0 };
        axpy(cpu, -length, scratch_m, theta);
        fit.design.transposed(theta, w);
        self.allowance -= 0.5 * length * along;

        if !(self.allowance >= 0.0 && self.iterations <= self.most_iterations) {
            return Search::Failed;
        }
        if !self.is_feasible(fit, theta, w, is_passive) {
            return Search::Running;
        }
        fit.design.residual(fit.x, fit.b, scratch_m);
        let misfit = 0.5 * dot(cpu, scratch_m, scratch_m);
        axpy(cpu, -1.0, theta, scratch_m);
        Search::Proved(misfit - 0.5 * dot(cpu, scratch_m, scratch_m) - complementarity(fit, w))
    }

    /// Once Aᵀθ is zero on the passive set, any column that still violates joins it.
    fn is_feasible(
        &mut self,
        fit: &Fit<'_, '_>,
        theta: &[f64],
        w: &[f64],
        is_passive: &mut [u8],
    ) -> bool {
        let rounding = feasibility::rounding(fit, norm(fit.design.cpu, theta));
        let mut passive = feasibility::of_columns(fit, w).filter(|&(j, _)| is_passive[j] != 0);
        if !passive.all(|(j, w)| is_within_rounding(fit, j, w.abs(), rounding)) {
            return false;
        }
        let mut is_feasible = true;
        for (j, w) in feasibility::of_columns(fit, w) {
            if !is_within_rounding(fit, j, violation(fit, w), rounding) {
                (is_passive[j], self.squared_norm, is_feasible) = (1, 0.0, false);
            }
        }
        is_feasible
    }
}
