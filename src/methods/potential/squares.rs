//! Potential reduction for f = ‖Mx − q‖², which asks only for products with M and Mᵀ.
//!
//! The residual at y follows by linearity from those at x and x₋. Those come from products with
//! the points themselves, so nothing drifts and f(x) is always the true value.

use super::{Ask, Momentum, Outcome, Potential, prox};
use crate::kernels::backend::Cpu;
use crate::kernels::vector::{axpy, dot, norm};
use crate::workspace::Arena;
use crate::{Request, Want};
use core::mem::swap;

pub(crate) struct Squares<'a> {
    /// q.
    pub(crate) target: &'a mut [f64],
    /// The number of residuals, which may be less than was carved.
    pub(crate) rows: usize,
    at_x: &'a mut [f64],
    at_previous: &'a mut [f64],
    at_y: &'a mut [f64],
    at_z: &'a mut [f64],
    pub(crate) method: Potential<'a>,
}

impl<'a> Squares<'a> {
    /// With no rows, only the vectors of the method itself are carved.
    pub(crate) fn carve(
        arena: &mut Arena<'a>,
        cpu: Cpu,
        momentum: Momentum,
        (rows, columns): (usize, usize),
    ) -> Self {
        Self {
            target: arena.take(rows),
            rows,
            at_x: arena.take(rows),
            at_previous: arena.take(rows),
            at_y: arena.take(rows),
            at_z: arena.take(rows),
            method: Potential::carve(arena, cpu, momentum, columns),
        }
    }

    /// The product that the method waits for.
    pub(crate) fn request(&mut self) -> Request<'_> {
        let ask = self.method.ask;
        let (point, gradient) = self.method.point_and_gradient();
        if ask == Ask::Gradient {
            let residual = &self.at_y[..self.rows];
            return Request { primal: gradient, ..Request::new(Want::TransposedProduct, residual) };
        }
        Request { gradient: &mut self.at_z[..self.rows], ..Request::new(Want::Product, point) }
    }

    /// Continues once the product has been written.
    pub(crate) fn tell(&mut self) -> Outcome {
        let (cpu, rows, ask) = (self.method.cpu, self.rows, self.method.ask);
        let (at_y, at_z) = (&mut self.at_y[..rows], &mut self.at_z[..rows]);
        if ask == Ask::Gradient {
            self.method.point_and_gradient().1.iter_mut().for_each(|half| *half *= 2.0);
            return self.method.tell(dot(cpu, at_y, at_y), None);
        }
        axpy(cpu, -1.0, self.target, at_z);
        let value = dot(cpu, at_z, at_z);
        let linearisation_error =
            (ask == Ask::Trial).then(|| prox::squared_distance(cpu, at_z, at_y));
        let outcome = self.method.tell(value, linearisation_error);
        if ask == Ask::Start {
            self.at_x[..rows].copy_from_slice(at_z);
        }
        if ask == Ask::Start || outcome == Outcome::Accepted {
            swap(&mut self.at_previous, &mut self.at_x);
            swap(&mut self.at_x, &mut self.at_z);
        }
        if self.method.ask == Ask::Gradient {
            let at_y = &mut self.at_y[..rows];
            prox::extrapolate(cpu, self.method.beta, self.at_x, self.at_previous, at_y);
        }
        outcome
    }

    /// A lower bound on min f, just after a gradient. Any s with Mᵀs ≥ 0 gives ⟨s, q⟩²/‖s‖² if
    /// ⟨s, q⟩ < 0. This tries the residual r at y, and r + σh with the least σ that can serve.
    /// `direction_product` is Mᵀh, and some minimiser has ‖x‖₁ ≤ `radius`, which may be infinite.
    pub(crate) fn dual_bound(&self, h: &[f64], direction_product: &[f64], radius: f64) -> f64 {
        let (method, cpu) = (&self.method, self.method.cpu);
        let (residual, target) = (&self.at_y[..self.rows], &self.target[..self.rows]);
        let pairs = method.gradient.iter().map(|twice| 0.5 * twice).zip(direction_product);
        let correctable = pairs
            .clone()
            .take(method.nonnegative)
            .filter(|&(_, &direction_product)| direction_product > 0.0);
        let least = correctable
            .map(|(slope, direction_product)| -slope / direction_product)
            .fold(0.0, f64::max);
        let bound = |sigma: f64| {
            let (mut along, mut squared) = (0.0, 0.0);
            for ((r, h), q) in residual.iter().zip(h).zip(target) {
                let s = r + sigma * h;
                (along, squared) = (along - s * q, squared + s * s);
            }
            let slopes =
                pairs.clone().map(|(slope, direction_product)| slope + sigma * direction_product);
            // Where r and σh cancel, s is rounding alone and proves nothing.
            let noise = 64.0 * f64::EPSILON * (norm(cpu, residual) + sigma * norm(cpu, h));
            let proved = along - method.max_decrease(slopes, radius) - noise * norm(cpu, target);
            if proved > 0.0 { proved / squared * proved } else { 0.0 }
        };
        bound(0.0).max(bound(least * (1.0 + 4.0 * f64::EPSILON)))
    }
}
