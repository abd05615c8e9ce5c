//! The fast primal-dual gradient method of Chernov, Dvurechensky and Gasnikov (2016).

use super::cones::Cones;
use super::dual::{Ask, DualMethod, Estimate, Mean, Smoothness, Transition, model_change};
use crate::kernels::backend::Cpu;
use crate::kernels::vector::{axpy, blend};
use crate::workspace::Arena;

pub(crate) struct Fpdgm<'a> {
    cpu: Cpu,
    cones: Cones<'a>,
    lambda: &'a mut [f64],
    gradient: &'a mut [f64],
    eta: &'a mut [f64],
    /// λ₀ − Σ αg/L, whose projection is ζ.
    descent: &'a mut [f64],
    mean: Mean<'a>,
    lipschitz: f64,
    alpha: f64,
    /// C, the sum of the weights α.
    pub(super) weights: f64,
}

impl<'a> Fpdgm<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, cpu: Cpu, cones: Cones<'a>) -> Self {
        let rows = cones.rows();
        let [lambda, gradient, eta, descent] = [(); 4].map(|()| arena.take(rows));
        let mean = Mean::carve(arena, rows);
        let (lipschitz, alpha, weights) = (1.0, 0.0, 0.0);
        Self { cpu, cones, lambda, gradient, eta, descent, mean, lipschitz, alpha, weights }
    }
}

impl DualMethod for Fpdgm<'_> {
    fn multipliers_mut(&mut self) -> &mut [f64] {
        self.eta
    }

    fn restart(&mut self, smoothness: Smoothness) {
        self.cones.project(self.eta);
        self.lambda.copy_from_slice(self.eta);
        self.descent.copy_from_slice(self.eta);
        self.mean.clear();
        (self.lipschitz, self.alpha, self.weights) = (smoothness.bound, 0.0, 0.0);
    }

    fn ask(&mut self) -> Ask<'_> {
        Ask { point: self.lambda, gradient: Some(self.gradient) }
    }

    fn tell(&mut self, value: f64) -> Transition {
        if !value.is_finite() {
            return Transition::Stalled;
        }
        let Self { cpu, cones, lipschitz, .. } = *self;
        self.alpha += 0.5;
        self.weights += self.alpha;
        let weight = self.alpha / self.weights;
        self.mean.add(cpu, weight, self.lambda, value, self.gradient);

        // η = Π(λ − g/L)
        self.eta.copy_from_slice(self.lambda);
        axpy(cpu, -1.0 / lipschitz, self.gradient, self.eta);
        cones.project(self.eta);
        self.mean.dual_value =
            value + model_change(self.lambda, self.eta, self.gradient, lipschitz);

        // λ = τζ + (1 − τ)η
        axpy(cpu, -self.alpha / lipschitz, self.gradient, self.descent);
        self.lambda.copy_from_slice(self.descent);
        cones.project(self.lambda);
        let tau = (self.alpha + 0.5) / (self.weights + self.alpha + 0.5);
        blend(cpu, 1.0 - tau, self.eta, self.lambda);
        Transition::Step { weight }
    }

    fn estimate(&self) -> Estimate<'_> {
        self.mean.estimate(self.eta)
    }
}
