//! The dual fast gradient method with the prox function ‖λ − λ₀‖ₛ²/(2(s − 1)), for an s near 1
//! (Anikin and others 2015). Its constant is that of ∇φ from the s-norm to the q-norm.

use super::dual::{Ask, DualMethod, Estimate, Mean, Smoothness, Transition};
use crate::kernels::backend::Cpu;
use crate::kernels::vector::{axpy, blend, largest, map_sum, smallest};
use crate::workspace::Arena;
use libm::{log, pow, sqrt};

pub(crate) struct DualFgmLs<'a> {
    cpu: Cpu,
    origin: &'a mut [f64],
    y: &'a mut [f64],
    u: &'a mut [f64],
    point: &'a mut [f64],
    gradient: &'a mut [f64],
    /// Γ, the weighted sum of the gradients.
    gradients: &'a mut [f64],
    mean: Mean<'a>,
    lipschitz: f64,
    weights: f64,
}

/// q, the exponent conjugate to s, which makes the q-norm of `length` numbers near their largest.
pub(crate) fn exponent(length: usize) -> f64 {
    (2.0 * log(length as f64)).max(2.0)
}

/// The q-norm, without overflow.
pub(crate) fn power_norm(values: impl Iterator<Item = f64> + Clone, q: f64) -> f64 {
    let top = values.clone().fold(f64::MIN_POSITIVE, |top, value| top.max(value.abs()));
    top * pow(values.map(|value| pow(value.abs() / top, q)).sum(), 1.0 / q)
}

impl<'a> DualFgmLs<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, cpu: Cpu, rows: usize) -> Self {
        let [origin, y, u, point, gradient, gradients] = [(); 6].map(|()| arena.take(rows));
        let mean = Mean::carve(arena, rows);
        Self { cpu, origin, y, u, point, gradient, gradients, mean, lipschitz: 1.0, weights: 0.0 }
    }

    /// u = λ₀ − (s − 1)‖Γ‖·sign(Γ)·(|Γ|/‖Γ‖)^(q − 1) in the q-norm, where s − 1 = 1/(q − 1).
    fn prox(&mut self, q: f64) {
        let (cpu, sums) = (self.cpu, &*self.gradients);
        let top = largest(cpu, sums).max(-smallest(cpu, sums)).max(f64::MIN_POSITIVE);
        let [total] = dispatch!(cpu, |simd| map_sum(
            simd,
            [sums],
            [&mut *self.u],
            inline!(|[sum], _| {
                let share = (sum / top).abs().max(sum.constant(f64::MIN_POSITIVE));
                let power = (share.ln() * (q - 2.0)).exp_flushed();
                ([sum * power], [power * share * share])
            })
        ));
        let length = pow(total.max(1.0), 2.0 / q - 1.0) / (q - 1.0);
        self.u.iter_mut().zip(&*self.origin).for_each(|(u, origin)| *u = origin - length * *u);
    }

    fn alpha(&self) -> f64 {
        (1.0 + sqrt(1.0 + 4.0 * self.lipschitz * self.weights)) / (2.0 * self.lipschitz)
    }
}

impl DualMethod for DualFgmLs<'_> {
    fn multipliers_mut(&mut self) -> &mut [f64] {
        self.y
    }

    fn restart(&mut self, smoothness: Smoothness) {
        self.origin.copy_from_slice(self.y);
        self.point.copy_from_slice(self.y);
        self.gradients.fill(0.0);
        self.mean.clear();
        (self.lipschitz, self.weights) = (smoothness.bound, 0.0);
    }

    fn ask(&mut self) -> Ask<'_> {
        Ask { point: self.point, gradient: Some(self.gradient) }
    }

    fn tell(&mut self, value: f64) -> Transition {
        if !value.is_finite() {
            return Transition::Stalled;
        }
        let (cpu, alpha, q) = (self.cpu, self.alpha(), exponent(self.y.len()));
        self.weights += alpha;
        let weight = alpha / self.weights;
        self.mean.add(cpu, weight, self.point, value, self.gradient);

        axpy(cpu, alpha, self.gradient, self.gradients);
        self.prox(q);
        blend(cpu, weight, self.u, self.y);
        self.mean.dual_value = f64::INFINITY;

        self.point.copy_from_slice(self.y);
        blend(cpu, self.alpha() / (self.weights + self.alpha()), self.u, self.point);
        Transition::Step { weight }
    }

    fn estimate(&self) -> Estimate<'_> {
        self.mean.estimate(self.y)
    }
}
