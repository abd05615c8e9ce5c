//! The divergence ω and the bounds, which are separable over the variables.
//!
//! Every function takes the variables from `first` on, as many as its slice holds.

use super::description::{Divergence, Project};
use crate::borrowed::Borrowed;
use crate::kernels::backend::Cpu;
use crate::kernels::lanes::F64;
use crate::kernels::prefetch::prefetch_run;
use crate::kernels::vector::{fold_largest, fold_sum, map, map_sum};
use crate::matrix::lines::TILE;
use pulp::Simd;

/// Stand-ins for bounds that were not given.
static ZEROS: [f64; 128] = [0.0; 128];
static INFINITIES: [f64; 128] = [f64::INFINITY; 128];

#[derive(Clone, Copy)]
pub(super) struct Terms<'a> {
    cpu: Cpu,
    pub(super) divergence: Divergence,
    pub(super) prior: Borrowed<'a, f64>,
    pub(super) lower: Option<Borrowed<'a, f64>>,
    pub(super) upper: Option<Borrowed<'a, f64>>,
}

/// x ln(x/p) − x + p, for an x that is zero wherever p is.
#[inline(always)]
fn kl<S: Simd>(x: F64<S>, p: F64<S>) -> F64<S> {
    let (zero, one) = (x.constant(0.0), x.constant(1.0));
    let ratio = (x / p).where_else(zero.less(x), one).max(x.constant(f64::MIN_POSITIVE));
    x.mul_add(ratio.ln(), p - x)
}

/// p·exp(−t), which is zero wherever p is.
#[inline(always)]
fn tilted<S: Simd>(p: F64<S>, t: F64<S>) -> F64<S> {
    (p * (-t).exp()).where_else(p.constant(0.0).less(p), p)
}

impl<'a> Terms<'a> {
    pub(super) fn of(problem: &Project<'a>, cpu: Cpu) -> Self {
        let Project { divergence, prior, lower, upper, .. } = *problem;
        let (lower, upper) = (lower.map(Borrowed::from), upper.map(Borrowed::from));
        Self { cpu, divergence, prior: prior.into(), lower, upper }
    }

    pub(super) fn is_kl(&self) -> bool {
        self.divergence == Divergence::Kl
    }

    pub(super) fn is_bounded(&self) -> bool {
        self.lower.is_some() || self.upper.is_some()
    }

    /// Whether no x can be negative.
    pub(super) fn keeps_sign(&self) -> bool {
        self.is_kl() || self.lower.as_deref().unwrap_or_default().iter().all(|&low| low >= 0.0)
    }

    /// The interval that variable j lies in.
    pub(super) fn interval(&self, j: usize) -> (f64, f64) {
        let low = self.lower.map_or(0.0, |lower| lower[j]);
        let high = self.upper.map_or(f64::INFINITY, |upper| upper[j]);
        match self.divergence {
            Divergence::Kl => (low.max(0.0), if self.prior[j] > 0.0 { high } else { 0.0 }),
            Divergence::Euclidean => (low, high),
        }
    }

    /// Calls `body` on pieces of `values`, with their prior and bounds, and adds up its results.
    fn by_pieces(
        &self,
        first: usize,
        values: &mut [f64],
        body: impl Fn([&[f64]; 3], &mut [f64]) -> [f64; 2],
    ) -> [f64; 2] {
        let pieces = (first..).step_by(ZEROS.len()).zip(values.chunks_mut(ZEROS.len()));
        pieces.fold([0.0; 2], |sums, (start, piece)| {
            let lower = self.lower.as_deref().map_or(&ZEROS[..], |lower| &lower[start..]);
            let upper = self.upper.as_deref().map_or(&INFINITIES[..], |upper| &upper[start..]);
            let more = body([&self.prior[start..], lower, upper], piece);
            [sums[0] + more[0], sums[1] + more[1]]
        })
    }

    /// Replaces t by the x that minimises ω(x) + ⟨t, x⟩. Returns ω(x) and that minimum.
    pub(super) fn minimise(&self, first: usize, t: &mut [f64]) -> [f64; 2] {
        prefetch_run(&self.prior, first + t.len(), TILE);
        match self.divergence {
            Divergence::Kl if !self.is_bounded() => dispatch!(self.cpu, |simd| {
                map_sum(
                    simd,
                    [&self.prior[first..]],
                    [t],
                    inline!(|[p], [t]| {
                        let x = tilted(p, t);
                        ([x], [(p - x) - t * x, p - x])
                    }),
                )
            }),
            Divergence::Kl => self.by_pieces(first, t, |inputs, t| {
                dispatch!(self.cpu, |simd| {
                    map_sum(
                        simd,
                        inputs,
                        [t],
                        inline!(|[p, low, high], [t]| {
                            let x = tilted(p, t).max(low).min(high);
                            let distance = kl(x, p);
                            ([x], [distance, t.mul_add(x, distance)])
                        }),
                    )
                })
            }),
            Divergence::Euclidean => self.by_pieces(first, t, |inputs, t| {
                dispatch!(self.cpu, |simd| {
                    map_sum(
                        simd,
                        inputs,
                        [t],
                        inline!(|[p, low, high], [t]| {
                            let x = (p - t).max(low).min(high);
                            let distance = (x - p) * (x - p) * 0.5;
                            ([x], [distance, t.mul_add(x, distance)])
                        }),
                    )
                })
            }),
        }
    }

    /// The ν for which p·exp(−t − ν) adds up to `total`, given every t.
    pub(super) fn normaliser(&self, t: &[f64], total: f64) -> f64 {
        let inputs = [&*self.prior, t];
        dispatch!(self.cpu, |simd| {
            let (zero, never) = (F64::splat(simd, 0.0), F64::splat(simd, f64::NEG_INFINITY));
            let top =
                fold_largest(simd, inputs, inline!(|[p, t]| (-t).where_else(zero.less(p), never)));
            let sum = fold_sum(simd, inputs, inline!(|sum, [p, t]| sum + tilted(p, t + top)));
            // A prior of zeros has no such ν. Then x = 0 misses the total, and that gets proved.
            if sum == 0.0 { 0.0 } else { top + libm::log(sum / total) }
        })
    }

    /// ω(x), for an x within the bounds.
    pub(super) fn distance(&self, first: usize, x: &[f64]) -> f64 {
        let inputs = [x, &self.prior[first..]];
        dispatch!(self.cpu, |simd| match self.divergence {
            Divergence::Kl => fold_sum(simd, inputs, inline!(|sum, [x, p]| sum + kl(x, p))),
            Divergence::Euclidean =>
                0.5 * fold_sum(simd, inputs, inline!(|sum, [x, p]| (x - p).mul_add(x - p, sum))),
        })
    }

    /// Replaces x(t) by −dx/dt, which is zero at a bound.
    pub(super) fn sensitivity(&self, first: usize, x: &mut [f64]) {
        let kl = self.is_kl();
        if kl && !self.is_bounded() {
            return;
        }
        self.by_pieces(first, x, |inputs, x| {
            dispatch!(self.cpu, |simd| map(
                simd,
                inputs,
                [x],
                inline!(|[_, low, high], [x]| {
                    let (zero, free) = (x.constant(0.0), if kl { x } else { x.constant(1.0) });
                    [free.where_else(low.less(x), zero).where_else(x.less(high), zero)]
                })
            ));
            [0.0; 2]
        });
    }
}
