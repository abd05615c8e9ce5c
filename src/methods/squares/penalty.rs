//! The penalty g, and the elastic net's side of it: λ₁‖x‖₁ + (λ₂/2)‖x − p‖², free or on x ≥ 0.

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

/// g(x) and the gap, from [`Penalty::net_gaps`].
pub(super) fn better_gap([value, scaled, whole]: [f64; 3], s: f64, misfit: f64) -> [f64; 2] {
    let scaled = scaled + (1.0 - s) * (1.0 - s) * misfit;
    [value, if whole.is_finite() { scaled.min(whole) } else { scaled }]
}

impl Penalty<'_> {
    pub(super) fn is_entropy(&self) -> bool {
        self.kl > 0.0
    }

    pub(super) fn is_absent(&self) -> bool {
        self.l1 + self.strength() == 0.0
    }

    /// The λ of g = λω, where ω is 1-strongly convex relative to its prox function.
    pub(super) fn strength(&self) -> f64 {
        self.l2 + self.kl
    }

    pub(super) fn scaled(self, factor: f64) -> Self {
        Self { l1: factor * self.l1, l2: factor * self.l2, kl: factor * self.kl, ..self }
    }

    /// The lower end of the subdifferential at zero of τ|·| and the sign constraint.
    #[inline(always)]
    fn lowest(&self, tau: f64) -> f64 {
        if self.nonneg { f64::NEG_INFINITY } else { -tau }
    }

    /// S(v, τ), the soft threshold.
    #[inline(always)]
    pub(super) fn shrink(&self, v: f64, tau: f64) -> f64 {
        let low = self.lowest(tau);
        let above = if v < low { low } else { v };
        v - if above > tau { tau } else { above }
    }

    /// The part of v that S(v, τ) takes away.
    #[inline(always)]
    fn absorbed<S: Simd>(&self, v: F64<S>, tau: f64) -> F64<S> {
        v.max(v.constant(self.lowest(tau))).min(v.constant(tau))
    }

    /// The z that minimises slope·z + gⱼ(z) + (c/2)(z − u)². With nothing to go by, it is zero.
    #[inline(always)]
    pub(super) fn step_one(&self, j: usize, u: f64, slope: f64, c: f64) -> f64 {
        let pull = if self.l2 > 0.0 { self.l2 * self.prior[j] } else { 0.0 };
        if c + self.l2 > 0.0 {
            self.shrink(c * u - slope + pull, self.l1) / (c + self.l2)
        } else {
            0.0
        }
    }

    /// The least subgradient of P in xⱼ, given wⱼ.
    #[inline(always)]
    pub(super) fn slope_one(&self, j: usize, x: f64, w: f64) -> f64 {
        let smooth = if self.l2 > 0.0 { w + self.l2 * (x - self.prior[j]) } else { w };
        if x == 0.0 { -self.shrink(-smooth, self.l1) } else { smooth + self.l1.copysign(x) }
    }

    /// gⱼ(to) − gⱼ(from), without cancellation.
    pub(super) fn rise_one(&self, j: usize, from: f64, to: f64) -> f64 {
        let middle = 0.5 * (from + to) - self.prior[j];
        self.l1 * (to.abs() - from.abs()) + self.l2 * (to - from) * middle
    }

    /// Moves x to the nearest point of the net's domain.
    pub(super) fn clip(&self, x: &mut [f64]) {
        if self.nonneg {
            x.iter_mut().for_each(|x| *x = x.max(0.0));
        }
    }

    /// [`Self::step_one`] for every variable, with c > 0.
    pub(super) fn net_step(&self, u: &[f64], w: &[f64], c: f64, z: &mut [f64]) {
        let scale = 1.0 / (c + self.l2);
        dispatch!(self.cpu, |simd| map(
            simd,
            [u, w, self.prior],
            [z],
            inline!(|[u, w, p], _| {
                let v = u * c - w + p * self.l2;
                [(v - self.absorbed(v, self.l1)) * scale]
            })
        ));
    }

    /// Replaces t, from variable `first` on, by the x that minimises ω(x) + ⟨t, x⟩. Returns ω(x),
    /// and Φ(t), which is that minimum negated.
    pub(super) fn net_minimise(&self, first: usize, t: &mut [f64]) -> [f64; 2] {
        let kappa = self.l1 / self.l2;
        prefetch_run(self.prior, first + t.len(), TILE);
        dispatch!(self.cpu, |simd| map_sum(
            simd,
            [&self.prior[first..]],
            [t],
            inline!(|[p], [t]| {
                let x = (p - t) - self.absorbed(p - t, kappa);
                let half = (x - p) * 0.5;
                ([x], [half.mul_add(x - p, x.abs() * kappa), half * (x + p)])
            })
        ))
    }

    /// g(x), and the gap to the better of the dual points r and s·r, where s makes a LASSO's
    /// feasible. The gap is a sum of terms that are not negative, so it is exact when tiny.
    pub(super) fn net_gap(&self, x: &[f64], w: &[f64], misfit: f64) -> [f64; 2] {
        let s = self.feasible_share(self.steepest(w));
        better_gap(self.net_gaps(x, w, s), s, misfit)
    }

    /// The largest entry of w that λ₁ has to hold back.
    pub(super) fn steepest(&self, w: &[f64]) -> f64 {
        let other_sign = if self.nonneg { 0.0 } else { 1.0 };
        dispatch!(self.cpu, |simd| fold_largest(simd, [w], inline!(|[w]| (w * other_sign).max(-w))))
    }

    /// The s of [`Self::net_gap`].
    pub(super) fn feasible_share(&self, steepest: f64) -> f64 {
        if steepest > self.l1 { self.l1 / steepest } else { 1.0 }
    }

    /// The sums over the variables: g(x), their part of the gap to s·r, and the gap to r, which is
    /// infinite where it is no use.
    pub(super) fn net_gaps(&self, x: &[f64], w: &[f64], s: f64) -> [f64; 3] {
        let [value, scaled] = self.net_gap_at(x, w, s);
        let has_whole = self.l2 > 0.0 && s < 1.0;
        [value, scaled, if has_whole { self.net_gap_at(x, w, 1.0)[1] } else { f64::INFINITY }]
    }

    /// g(x), and g(x) + g*(−sw) + ⟨sw, x⟩.
    pub(super) fn net_gap_at(&self, x: &[f64], w: &[f64], s: f64) -> [f64; 2] {
        let Self { l1, l2, .. } = *self;
        let half_inverse = if l2 > 0.0 { 0.5 / l2 } else { 0.0 };
        // Without λ₂ the prior has no say, and need not be read.
        let prior = if l2 > 0.0 { self.prior } else { x };
        dispatch!(self.cpu, |simd| map_sum(
            simd,
            [x, w, prior],
            [],
            inline!(|[x, w, p], []| {
                let v = p * l2 - w * s;
                let (absorbed, size) = (self.absorbed(v, l1), x.abs() * l1);
                let miss = x * l2 - (v - absorbed);
                let gap = miss * half_inverse * miss + (size - absorbed * x);
                ([], [size + (x - p) * (0.5 * l2) * (x - p), gap])
            })
        ))
    }
}
