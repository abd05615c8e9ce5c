//! The entropy penalty λ·KL(x, p) on x ≥ 0, with Σx = R, Σx ≤ R or any sum.

use super::Penalty;
use crate::kernels::exp::exp_in_place;
use crate::kernels::lanes::F64;
use crate::kernels::softmax::{log_sum_exp, softmax_in_place};
use crate::kernels::vector::{map, map_sum, sum};
use pulp::Simd;

/// Keeps a logarithm finite.
const FLOOR: f64 = 1e-300;

/// x ln(x/u) − x + u, given ln u. Near u it takes a series, since the terms would cancel.
#[inline(always)]
fn divergence<S: Simd>(x: F64<S>, u: F64<S>, log_u: F64<S>) -> F64<S> {
    let (zero, delta) = (x.constant(0.0), (x - u) / u);
    let direct = (x * (x.ln() - log_u)).where_else(zero.less(x), zero) + (u - x);
    let series =
        u * delta * delta * (((delta * -0.05 + 1.0 / 12.0) * delta - 1.0 / 6.0) * delta + 0.5);
    series.where_else(delta.abs().less(x.constant(1e-3)), direct)
}

impl Penalty<'_> {
    /// The multiplier ν of the total, given ln Σ exp l.
    fn multiplier(&self, log_sum: f64) -> f64 {
        let nu = self.total.map_or(0.0, |total| log_sum - libm::log(total));
        if self.at_most { nu.max(0.0) } else { nu }
    }

    /// l ← N(l) = exp(l − ν). Returns ν.
    pub(crate) fn normalise(&self, l: &mut [f64]) -> f64 {
        let log_sum = if self.total.is_some() { softmax_in_place(self.cpu, l) } else { f64::NAN };
        if !log_sum.is_finite() {
            exp_in_place(self.cpu, l);
            return 0.0;
        }
        let nu = self.multiplier(log_sum);
        let total = self.total.unwrap_or_default();
        let sum = if self.at_most && nu == 0.0 { libm::exp(log_sum) } else { total };
        l.iter_mut().for_each(|entry| *entry *= sum);
        nu
    }

    /// t ← ln p − scale·t, from variable `first` on. Returns the sum of those p.
    fn write_logits(&self, first: usize, scale: f64, t: &mut [f64]) -> f64 {
        let [mass] = dispatch!(self.cpu, |simd| map_sum(
            simd,
            [&self.prior[first..]],
            [t],
            inline!(|[p], [t]| ([p.ln() - t * scale], [p]))
        ));
        mass
    }

    /// Replaces t by the x that minimises KL(x, p) + ⟨t, x⟩. Returns Φ(t), which is that minimum
    /// negated, and ν. With a total, `t` must hold every variable.
    pub(crate) fn entropy_minimise(&self, first: usize, t: &mut [f64]) -> [f64; 2] {
        let mass = self.write_logits(first, 1.0, t);
        let nu = self.normalise(t);
        [(sum(self.cpu, t) - mass) + nu * self.total.unwrap_or_default(), nu]
    }

    /// Moves x into the relative interior of the domain, as a multiplicative update cannot leave 0.
    pub(crate) fn entropy_clip(&self, x: &mut [f64]) {
        for (x, &p) in x.iter_mut().zip(self.prior) {
            *x = libm::log(if *x > 0.0 && p > 0.0 { *x } else { 1e-10 * p });
        }
        self.normalise(x);
    }

    /// The z that minimises ⟨w, z⟩ + g(z) + c·KL(z, u).
    pub(crate) fn entropy_step(&self, u: &[f64], w: &[f64], c: f64, z: &mut [f64]) {
        let scale = 1.0 / (c + self.kl);
        dispatch!(self.cpu, |simd| map(
            simd,
            [u, w, self.prior],
            [&mut *z],
            inline!(|[u, w, p], _| {
                [(u.max(u.constant(FLOOR)).ln() * c + p.ln() * self.kl - w) * scale]
            })
        ));
        self.normalise(z);
    }

    /// KL(x, u).
    pub(crate) fn divergence(&self, x: &[f64], u: &[f64]) -> f64 {
        let [value] = dispatch!(self.cpu, |simd| map_sum(
            simd,
            [x, u],
            [],
            inline!(|[x, u], []| ([], [divergence(x, u, u.max(u.constant(FLOOR)).ln())]))
        ));
        value
    }

    /// g(x), of either kind.
    pub(crate) fn value(&self, x: &[f64]) -> f64 {
        match self.is_entropy() {
            true => self.kl * self.divergence(x, self.prior),
            false => self.elastic_net_gap_at(x, x, 0.0)[0],
        }
    }

    /// g(x), and the gap to the dual point r. It overwrites w.
    pub(crate) fn entropy_gap(&self, x: &[f64], w: &mut [f64]) -> [f64; 2] {
        self.write_logits(0, 1.0 / self.kl, w);
        let nu = self.multiplier(log_sum_exp(self.cpu, w));
        let [distance, mass] = dispatch!(self.cpu, |simd| map_sum(
            simd,
            [x, w],
            [],
            inline!(|[x, l], []| ([], [divergence(x, (l - nu).exp(), l - nu), x]))
        ));
        let slack = self.total.filter(|_| self.at_most).map_or(0.0, |total| total - mass);
        [self.value(x), self.kl * (distance + nu * slack.max(0.0))]
    }
}
