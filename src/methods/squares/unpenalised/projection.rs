//! Makes a dual point of the residual, by taking away its part in the span of the held columns.
//!
//! This is preconditioned CGLS, on θ alone. Ax − b is never formed again, so the slopes fall to
//! the rounding of θ, however much larger b is. They are computed afresh in each round, and the
//! proof rests on them alone.

use super::slopes::{self, complementarity, is_lost, violation};
use super::{Scratch, Search};
use crate::kernels::vector::{axpy, dot, norm};
use crate::methods::squares::fit::{Figures, Fit};
use crate::methods::squares::primal::PrimalMethod;
use crate::workspace::Arena;

pub(super) struct Projection<'a> {
    direction: &'a mut [f64],
    /// ⟨w, M⁻¹w⟩ of the last round, for the preconditioner M. Zero starts afresh.
    steepness: f64,
    /// What is left of the threshold after ½‖r − θ‖², which only grows.
    allowance: f64,
    rounds: u64,
    most_rounds: u64,
}

impl<'a> Projection<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, columns: usize) -> Self {
        let direction = arena.take(columns);
        Self { direction, steepness: 0.0, allowance: 0.0, rounds: 0, most_rounds: 0 }
    }

    /// Starts from θ = r. On x ≥ 0 it holds the variables that a coordinate step leaves positive.
    pub(super) fn open(
        &mut self,
        fit: &Fit<'_, '_>,
        w: &[f64],
        is_held: &mut [u8],
        figures: &Figures,
        most_rounds: u64,
    ) {
        is_held.fill(0);
        for (j, w) in slopes::of_columns(fit, w) {
            is_held[j] = u8::from(!fit.penalty.nonneg || fit.x[j] * fit.design.norms[j] > w);
        }
        (self.steepness, self.allowance) = (0.0, figures.threshold(fit.aim()));
        (self.rounds, self.most_rounds) = (0, most_rounds);
    }

    /// One round, which is a pass.
    pub(super) fn step(
        &mut self,
        fit: &mut Fit<'_, '_>,
        method: &mut impl PrimalMethod,
        scratch: &mut Scratch<'_>,
    ) -> Search {
        let (cpu, Scratch { theta, slopes: w, is_held, tall, wide }) = (fit.design.cpu, scratch);
        if self.rounds == 0 {
            method.factor(fit, is_held);
        }
        for (j, to) in wide.iter_mut().enumerate() {
            *to = if is_held[j] != 0 { w[j] / fit.design.norms[j] } else { 0.0 };
        }
        method.precondition(fit, w, wide);
        let steepness = dot(cpu, w, wide);
        if self.steepness > 0.0 {
            axpy(cpu, steepness / self.steepness, self.direction, wide);
        }
        self.direction.copy_from_slice(wide);
        (self.steepness, self.rounds) = (steepness, self.rounds + 1);

        fit.design.multiply(self.direction, tall);
        let (along, curvature) = (dot(cpu, tall, theta), dot(cpu, tall, tall));
        let length = if curvature > 0.0 { along / curvature } else { 0.0 };
        axpy(cpu, -length, tall, theta);
        fit.design.transposed(theta, w);
        self.allowance -= 0.5 * length * along;

        if !(self.allowance >= 0.0 && self.rounds <= self.most_rounds) {
            return Search::Failed;
        }
        if !self.is_feasible(fit, theta, w, is_held) {
            return Search::GoesOn;
        }
        fit.design.residual(fit.x, fit.b, tall);
        let misfit = 0.5 * dot(cpu, tall, tall);
        axpy(cpu, -1.0, theta, tall);
        Search::Proved(misfit - 0.5 * dot(cpu, tall, tall) - complementarity(fit, w))
    }

    /// Once the held slopes are zero, any column that still violates is held too.
    fn is_feasible(
        &mut self,
        fit: &Fit<'_, '_>,
        theta: &[f64],
        w: &[f64],
        is_held: &mut [u8],
    ) -> bool {
        let rounding = slopes::rounding(fit, norm(fit.design.cpu, theta));
        let mut held = slopes::of_columns(fit, w).filter(|&(j, _)| is_held[j] != 0);
        if !held.all(|(j, w)| is_lost(fit, j, w.abs(), rounding)) {
            return false;
        }
        let mut is_feasible = true;
        for (j, w) in slopes::of_columns(fit, w) {
            if !is_lost(fit, j, violation(fit, w), rounding) {
                (is_held[j], self.steepness, is_feasible) = (1, 0.0, false);
            }
        }
        is_feasible
    }
}
