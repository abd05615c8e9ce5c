//! The composite fast gradient method (after Nesterov 2013), with the Euclidean prox for the
//! elastic net and the entropy prox for KL. It keeps P(x) − P* ≤ c·V(x*, x₀).

use super::method::{Iterate, PrimalMethod};
use crate::kernels::vector::{axpy, blend, dot, sum};
use crate::methods::squares::fit::Fit;
use crate::methods::squares::penalty::Penalty;
use crate::workspace::Arena;
use core::mem::swap;

/// The most doublings of L within a step.
pub(crate) const MOST_TRIALS: u32 = 200;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Variant {
    /// Adapts L, and uses the strong convexity of the penalty.
    Strong,
    /// Adapts L.
    Plain,
    /// Never lowers L.
    Fixed,
}

pub(crate) struct CompositeFgm<'a> {
    variant: Variant,
    u: &'a mut [f64],
    y: &'a mut [f64],
    z: &'a mut [f64],
    w: &'a mut [f64],
    scratch_m: &'a mut [f64],
    /// The host's Lipschitz constant.
    given_lipschitz: Option<f64>,
    lipschitz: f64,
    /// 1/Σ weights. The sum itself would overflow.
    c: f64,
}

impl<'a> CompositeFgm<'a> {
    pub(crate) fn carve(
        arena: &mut Arena<'a>,
        [rows, columns]: [usize; 2],
        variant: Variant,
        given_lipschitz: Option<f64>,
    ) -> Self {
        let [u, y, z, w] = [(); 4].map(|()| arena.take(columns));
        Self {
            variant,
            u,
            y,
            z,
            w,
            scratch_m: arena.take(rows),
            given_lipschitz,
            lipschitz: 1.0,
            c: 0.0,
        }
    }

    /// Writes z for this θ. Returns whether ‖A(z − u)‖² ≤ 2L·V(z, u).
    fn propose(&mut self, fit: &mut Fit<'_, '_>, theta: f64) -> bool {
        let (cpu, penalty) = (fit.design.cpu, fit.penalty);
        self.y.copy_from_slice(fit.x);
        blend(cpu, theta, self.u, self.y);
        fit.design.residual(self.y, fit.b, self.scratch_m);
        fit.design.transposed(self.scratch_m, self.w);
        let step =
            if penalty.is_entropy() { Penalty::entropy_step } else { Penalty::elastic_net_step };
        step(&penalty, self.u, self.w, self.lipschitz * theta, self.z);

        self.y.copy_from_slice(self.z);
        axpy(cpu, -1.0, self.u, self.y);
        fit.design.multiply(self.y, self.scratch_m);
        let distance = match penalty.is_entropy() {
            true => penalty.divergence(self.z, self.u),
            false => 0.5 * dot(cpu, self.y, self.y),
        };
        distance.is_finite()
            && dot(cpu, self.scratch_m, self.scratch_m) <= 2.0 * self.lipschitz * distance
    }
}

impl PrimalMethod for CompositeFgm<'_> {
    fn restart(&mut self, fit: &mut Fit<'_, '_>, _: &Iterate<'_>) {
        let largest_norm = fit.design.largest_norm();
        let mass = fit.penalty.total.unwrap_or_else(|| sum(fit.design.cpu, fit.x));
        let estimate = match (fit.penalty.is_entropy(), self.variant == Variant::Fixed) {
            _ if self.given_lipschitz.is_some() => 0.0,
            (true, true) => mass * largest_norm,
            (true, false) => mass * largest_norm / fit.x.len() as f64,
            (false, true) => 1.01 * fit.design.spectral_norm(30, self.w, self.scratch_m),
            (false, false) => largest_norm,
        };
        self.lipschitz =
            self.given_lipschitz.unwrap_or(if estimate > 0.0 { estimate } else { 1.0 });
        self.u.copy_from_slice(fit.x);
        self.c = f64::INFINITY;
    }

    fn step(&mut self, fit: &mut Fit<'_, '_>) -> bool {
        let mu = if self.variant == Variant::Strong { fit.penalty.strength() } else { 0.0 };
        if self.variant != Variant::Fixed {
            self.lipschitz = (0.9 * self.lipschitz).max(1e-280);
        }
        for _ in 0..MOST_TRIALS {
            let theta = 2.0 / (1.0 + libm::sqrt(1.0 + 4.0 * self.lipschitz / (self.c + mu)));
            if self.propose(fit, theta) {
                swap(&mut self.u, &mut self.z);
                blend(fit.design.cpu, theta, self.u, fit.x);
                self.c = if self.c.is_finite() { (1.0 - theta) * self.c } else { self.lipschitz };
                return true;
            }
            self.lipschitz *= 2.0;
        }
        false
    }

    fn clip(penalty: &Penalty<'_>, x: &mut [f64]) {
        if penalty.is_entropy() { penalty.entropy_clip(x) } else { penalty.clip(x) }
    }

    fn gap(penalty: &Penalty<'_>, x: &[f64], w: &mut [f64], misfit: f64) -> [f64; 2] {
        if penalty.is_entropy() {
            penalty.entropy_gap(x, w)
        } else {
            penalty.elastic_net_gap(x, w, misfit)
        }
    }
}
