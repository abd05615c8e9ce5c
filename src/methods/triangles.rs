//! The similar triangles method, with a fixed step (STM) or an adaptive one (PDASTM), of
//! Dvurechensky, Gasnikov, Omelchenko and Tiurin (2020).

use super::cones::Cones;
use super::dual::{
    Ask, DualMethod, Estimate, Mean, Smoothness, Transition, model_change, rounding,
};
use crate::kernels::backend::Cpu;
use crate::kernels::vector::{axpy, blend};
use crate::workspace::Arena;
use core::mem::swap;

/// The range of M. Outside it the weights would overflow or vanish.
const MIN_LIPSCHITZ: f64 = 1e-140;
const MAX_LIPSCHITZ: f64 = 1e140;

pub(crate) struct Triangles<'a> {
    cpu: Cpu,
    cones: Cones<'a>,
    adaptive: bool,
    zeta: &'a mut [f64],
    eta: &'a mut [f64],
    lambda: &'a mut [f64],
    gradient: &'a mut [f64],
    next_zeta: &'a mut [f64],
    next_eta: &'a mut [f64],
    mean: Mean<'a>,
    /// φ(λ), while φ(η′) is being asked for.
    value: Option<f64>,
    /// L. An M of at least this is accepted without the test.
    lipschitz: f64,
    /// M, the estimate of L on trial.
    curvature: f64,
    alpha: f64,
    /// C, the sum of the weights α.
    pub(super) weights: f64,
}

impl<'a> Triangles<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, cpu: Cpu, cones: Cones<'a>, adaptive: bool) -> Self {
        let rows = cones.rows();
        Self {
            cpu,
            cones,
            adaptive,
            zeta: arena.take(rows),
            eta: arena.take(rows),
            lambda: arena.take(rows),
            gradient: arena.take(rows),
            next_zeta: arena.take(rows),
            next_eta: arena.take(rows),
            mean: Mean::carve(arena, rows),
            value: None,
            lipschitz: 1.0,
            curvature: 1.0,
            alpha: 0.0,
            weights: 0.0,
        }
    }

    pub(super) fn tau(&self) -> f64 {
        self.alpha / (self.weights + self.alpha)
    }

    /// Opens a trial of M: λ = τζ + (1 − τ)η.
    fn try_curvature(&mut self, curvature: f64) {
        (self.curvature, self.value) = (curvature, None);
        self.alpha = (1.0 + libm::sqrt(1.0 + 4.0 * curvature * self.weights)) / (2.0 * curvature);
        self.lambda.copy_from_slice(self.eta);
        blend(self.cpu, self.tau(), self.zeta, self.lambda);
    }

    /// ζ′ = Π(ζ − αg) and η′ = τζ′ + (1 − τ)η.
    fn propose(&mut self) {
        self.next_zeta.copy_from_slice(self.zeta);
        axpy(self.cpu, -self.alpha, self.gradient, self.next_zeta);
        self.cones.project(self.next_zeta);
        self.next_eta.copy_from_slice(self.eta);
        blend(self.cpu, self.tau(), self.next_zeta, self.next_eta);
    }

    /// The quadratic model at η′, given φ(λ).
    fn model(&self, value: f64) -> f64 {
        value + model_change(self.lambda, self.next_eta, self.gradient, self.curvature)
    }

    fn accept(&mut self, value: f64, next_value: f64) -> Transition {
        let weight = self.tau();
        self.mean.add(self.cpu, weight, self.lambda, value, self.gradient);
        self.mean.dual_value = next_value;
        swap(&mut self.zeta, &mut self.next_zeta);
        swap(&mut self.eta, &mut self.next_eta);
        self.weights += self.alpha;
        let halved = (0.5 * self.curvature).max(MIN_LIPSCHITZ);
        self.try_curvature(if self.adaptive { halved } else { self.curvature });
        Transition::Step { weight }
    }

    fn reject(&mut self) -> Transition {
        if !self.adaptive || self.curvature > MAX_LIPSCHITZ {
            return Transition::Stalled;
        }
        self.try_curvature(2.0 * self.curvature);
        Transition::Again
    }
}

impl DualMethod for Triangles<'_> {
    fn multipliers_mut(&mut self) -> &mut [f64] {
        self.eta
    }

    fn restart(&mut self, Smoothness { bound, guess }: Smoothness) {
        self.cones.project(self.eta);
        self.zeta.copy_from_slice(self.eta);
        self.mean.clear();
        (self.lipschitz, self.weights) = (bound, 0.0);
        self.try_curvature(if self.adaptive { guess } else { bound });
    }

    fn ask(&mut self) -> Ask<'_> {
        match self.value {
            None => Ask { point: self.lambda, gradient: Some(self.gradient) },
            Some(_) => Ask { point: self.next_eta, gradient: None },
        }
    }

    fn tell(&mut self, reply: f64) -> Transition {
        if !reply.is_finite() {
            return self.reject();
        }
        let Some(value) = self.value else {
            self.propose();
            if !self.adaptive {
                return self.accept(reply, self.model(reply));
            }
            self.value = Some(reply);
            return Transition::Again;
        };
        // Once φ has converged, round-off alone could fail the test and raise M for ever.
        let passes = reply <= self.model(value) + rounding(value);
        if passes || self.curvature >= self.lipschitz {
            self.accept(value, reply)
        } else {
            self.reject()
        }
    }

    fn estimate(&self) -> Estimate<'_> {
        self.mean.estimate(self.eta)
    }
}
