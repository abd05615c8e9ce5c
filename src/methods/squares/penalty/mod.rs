//! The penalty g. This file has the elastic net λ₁‖x‖₁ + (λ₂/2)‖x − p‖², free or on x ≥ 0, and
//! `entropy` has KL.

mod entropy;

use crate::kernels::backend::Cpu;
use crate::kernels::lanes::F64;
use crate::kernels::prefetch::prefetch_run;
use crate::kernels::vector::{fold_largest, map, map_sum};
use crate::matrix::lines::TILE;
use pulp::Simd;

/// The elastic net if `kl` is zero, and otherwise `kl`·KL(x, p).
#[derive(Clone, Copy, Debug)]
pub(crate) struct Penalty<'p> {
    pub(crate) cpu: Cpu,
    pub(crate) l1: f64,
    pub(crate) l2: f64,
    pub(crate) kl: f64,
    pub(crate) prior: &'p [f64],
    pub(crate) nonneg: bool,
    /// R, for Σx = R.
    pub(crate) total: Option<f64>,
    /// Whether Σx may also be below R.
    pub(crate) at_most: bool,
}

/// g(x) and the gap, from [`Penalty::elastic_net_gap_sums`].
pub(crate) fn better_gap([value, scaled, unscaled]: [f64; 3], s: f64, misfit: f64) -> [f64; 2] {
    let scaled = scaled + (1.0 - s) * (1.0 - s) * misfit;
    [value, if unscaled.is_finite() { scaled.min(unscaled) } else { scaled }]
}

impl Penalty<'_> {
    pub(crate) fn is_entropy(&self) -> bool {
        self.kl > 0.0
    }

    pub(crate) fn is_absent(&self) -> bool {
        self.l1 + self.strength() == 0.0
    }

    /// The λ of g = λω, where ω is 1-strongly convex relative to its prox function.
    pub(crate) fn strength(&self) -> f64 {
        self.l2 + self.kl
    }

    pub(crate) fn scaled(self, factor: f64) -> Self {
        Self { l1: factor * self.l1, l2: factor * self.l2, kl: factor * self.kl, ..self }
    }

    /// The lower end of the subdifferential at zero of τ|·| and the sign constraint.
    #[inline(always)]
    fn lowest(&self, tau: f64) -> f64 {
        if self.nonneg { f64::NEG_INFINITY } else { -tau }
    }

    /// S(v, τ), the soft threshold.
    #[inline(always)]
    pub(crate) fn soft_threshold(&self, v: f64, tau: f64) -> f64 {
        let low = self.lowest(tau);
        let above = if v < low { low } else { v };
        v - if above > tau { tau } else { above }
    }

    /// v − S(v, τ), the projection of v on that subdifferential.
    #[inline(always)]
    fn clamped<S: Simd>(&self, v: F64<S>, tau: f64) -> F64<S> {
        v.max(v.constant(self.lowest(tau))).min(v.constant(tau))
    }

    /// The z that minimises partial·z + gⱼ(z) + (c/2)(z − u)². If c + λ₂ = 0, it returns zero.
    #[inline(always)]
    pub(crate) fn coordinate_step(&self, j: usize, u: f64, partial: f64, c: f64) -> f64 {
        let prior_term = if self.l2 > 0.0 { self.l2 * self.prior[j] } else { 0.0 };
        if c + self.l2 > 0.0 {
            self.soft_threshold(c * u - partial + prior_term, self.l1) / (c + self.l2)
        } else {
            0.0
        }
    }

    /// The least subgradient of P in xⱼ, given wⱼ.
    #[inline(always)]
    pub(crate) fn least_subgradient(&self, j: usize, x: f64, w: f64) -> f64 {
        let smooth = if self.l2 > 0.0 { w + self.l2 * (x - self.prior[j]) } else { w };
        if x == 0.0 { -self.soft_threshold(-smooth, self.l1) } else { smooth + self.l1.copysign(x) }
    }

    /// gⱼ(to) − gⱼ(from), without cancellation.
    pub(crate) fn coordinate_change(&self, j: usize, from: f64, to: f64) -> f64 {
        let middle = 0.5 * (from + to) - self.prior[j];
        self.l1 * (to.abs() - from.abs()) + self.l2 * (to - from) * middle
    }

    /// Projects x on the elastic net's domain.
    pub(crate) fn clip(&self, x: &mut [f64]) {
        if self.nonneg {
            x.iter_mut().for_each(|x| *x = x.max(0.0));
        }
    }

    /// [`Self::coordinate_step`] for every variable, with c > 0.
    pub(crate) fn elastic_net_step(&self, u: &[f64], w: &[f64], c: f64, z: &mut [f64]) {
        let scale = 1.0 / (c + self.l2);
        dispatch!(self.cpu, |simd| map(
            simd,
            [u, w, self.prior],
            [z],
            inline!(|[u, w, p], _| {
                let v = u * c - w + p * self.l2;
                [(v - self.clamped(v, self.l1)) * scale]
            })
        ));
    }

    /// Replaces t, from variable `first` on, by the x that minimises ω(x) + ⟨t, x⟩. Returns ω(x),
    /// and Φ(t), which is that minimum negated.
    pub(crate) fn elastic_net_minimise(&self, first: usize, t: &mut [f64]) -> [f64; 2] {
        let kappa = self.l1 / self.l2;
        prefetch_run(self.prior, first + t.len(), TILE);
        dispatch!(self.cpu, |simd| map_sum(
            simd,
            [&self.prior[first..]],
            [t],
            inline!(|[p], [t]| {
                let x = (p - t) - self.clamped(p - t, kappa);
                let half = (x - p) * 0.5;
                ([x], [half.mul_add(x - p, x.abs() * kappa), half * (x + p)])
            })
        ))
    }

    /// g(x), and the gap to the better of the dual points r and s·r, where ‖Aᵀ(sr)‖∞ ≤ λ₁. The
    /// gap is a sum of terms that are not negative, so a tiny one suffers no cancellation.
    pub(crate) fn elastic_net_gap(&self, x: &[f64], w: &[f64], misfit: f64) -> [f64; 2] {
        let s = self.dual_scaling(self.dual_norm(w));
        better_gap(self.elastic_net_gap_sums(x, w, s), s, misfit)
    }

    /// ‖w‖∞, or on x ≥ 0 the largest entry of −w. A dual point of the LASSO has at most λ₁.
    pub(crate) fn dual_norm(&self, w: &[f64]) -> f64 {
        let other_sign = if self.nonneg { 0.0 } else { 1.0 };
        dispatch!(self.cpu, |simd| fold_largest(simd, [w], inline!(|[w]| (w * other_sign).max(-w))))
    }

    /// The s of [`Self::elastic_net_gap`].
    pub(crate) fn dual_scaling(&self, dual_norm: f64) -> f64 {
        if dual_norm > self.l1 { self.l1 / dual_norm } else { 1.0 }
    }

    /// The sums over the variables: g(x), their part of the gap to s·r, and the gap to r. The last
    /// is ∞ if r is not dual feasible, or if s = 1.
    pub(crate) fn elastic_net_gap_sums(&self, x: &[f64], w: &[f64], s: f64) -> [f64; 3] {
        let [value, scaled] = self.elastic_net_gap_at(x, w, s);
        let has_unscaled = self.l2 > 0.0 && s < 1.0;
        [
            value,
            scaled,
            if has_unscaled { self.elastic_net_gap_at(x, w, 1.0)[1] } else { f64::INFINITY },
        ]
    }

    /// g(x), and g(x) + g*(−sw) + ⟨sw, x⟩.
    pub(crate) fn elastic_net_gap_at(&self, x: &[f64], w: &[f64], s: f64) -> [f64; 2] {
        let Self { l1, l2, .. } = *self;
        let half_inverse = if l2 > 0.0 { 0.5 / l2 } else { 0.0 };
        // Without λ₂ the prior has no effect, and need not be read.
        let prior = if l2 > 0.0 { self.prior } else { x };
        dispatch!(self.cpu, |simd| map_sum(
            simd,
            [x, w, prior],
            [],
            inline!(|[x, w, p], []| {
                let v = p * l2 - w * s;
                let (clamped, size) = (self.clamped(v, l1), x.abs() * l1);
                let mismatch = x * l2 - (v - clamped);
                let gap = mismatch * half_inverse * mismatch + (size - clamped * x);
                ([], [size + (x - p) * (0.5 * l2) * (x - p), gap])
            })
        ))
    }
}
