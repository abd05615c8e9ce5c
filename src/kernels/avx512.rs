//! Shorter routes to exp and ln with what only AVX-512 has: a table of 16 entries held in
//! registers, and instructions that split and scale a number of any class without a branch.

use super::coefficients::{double, single};
use super::lanes::{F32, F64};
use bytemuck::cast;
use core::any::Any;
use core::arch::x86_64::{__m512d, _MM_MANT_NORM_P75_1P5, _MM_MANT_SIGN_NAN};
use pulp::Simd;
use pulp::x86::V4;

macro_rules! tabled {
    (
        $vector:ident, $real:ident, $constants:ident,
        $scale:ident, $mantissa:ident, $exponent:ident
    ) => {
        impl<S: Simd> $vector<S> {
            /// The same register, if it is one of AVX-512. The test is settled when compiling.
            #[inline(always)]
            pub(super) fn avx512(self) -> Option<$vector<V4>> {
                if const { size_of::<S::f64s>() != size_of::<__m512d>() } {
                    return None;
                }
                let simd = *(&self.simd as &dyn Any).downcast_ref()?;
                Some($vector { simd, raw: cast(self.raw) })
            }

            /// The inverse of `avx512`.
            #[inline(always)]
            pub(super) fn like(self, wide: $vector<V4>) -> Self {
                self.with(cast(wide.raw))
            }
        }

        impl $vector<V4> {
            /// Past ±`limit`, eˣ rounds to 0 or ∞.
            #[inline(always)]
            pub(super) fn tabled_exp(self, limit: $real) -> Self {
                // On x86, `min` and `max` pass on a NaN in their second operand.
                self.constant(limit).min(self.constant(-limit).max(self)).exp_in_lanes(!0)
            }

            #[inline(always)]
            pub(super) fn tabled_exp_flushed(self, floor: $real) -> Self {
                self.exp_in_lanes(self.not_less(self.constant(floor)).0.into())
            }

            /// eˣ = 2^⌊n⌋ 2^(n − ⌊n⌋) eʳ, where n is x / ln 2 to the nearest sixteenth. Lanes
            /// outside `mask` are zero.
            #[inline(always)]
            fn exp_in_lanes(self, mask: u16) -> Self {
                let [head, tail] = $constants::LN_2;
                let rounder = self.constant(Self::ROUNDER / 16.0);
                let shifted = self.mul_add(self.constant(core::$real::consts::LOG2_E), rounder);
                let n = shifted - rounder;
                let r = n.mul_add(self.constant(-tail), n.mul_add(self.constant(-head), self));
                let power = shifted.look_up($constants::POWERS);
                let series = r.polynomial(&$constants::SHORT_EXP).mul_add(r, self.constant(1.0));
                let mantissa = series.mul_add(power * r, power);
                self.with(cast(self.simd.avx512f.$scale(
                    mask as _,
                    cast(mantissa.raw),
                    cast(n.raw),
                )))
            }

            /// ln x = n ln 2 + ln c + ln(1 + r) for x = 2ⁿ c (1 + r), where c is the multiple of
            /// 1/20 nearest to a mantissa between ¾ and 1½.
            #[inline(always)]
            pub(super) fn tabled_ln(self) -> Self {
                let avx512 = self.simd.avx512f;
                let mantissa =
                    avx512.$mantissa::<_MM_MANT_NORM_P75_1P5, _MM_MANT_SIGN_NAN>(cast(self.raw));
                let n = self.with(cast(avx512.$exponent(cast(self.raw))))
                    - self.with(cast(avx512.$exponent(mantissa)));
                let mantissa = self.with(cast(mantissa));
                let index = mantissa.mul_add(self.constant(20.0), self.constant(Self::ROUNDER));
                let r = mantissa.mul_sub(index.look_up($constants::INVERSES), self.constant(1.0));
                let series = r.polynomial(&$constants::SHORT_LN).mul_add(r * r, r);
                let fraction = index.look_up($constants::LOGARITHMS) + series;
                n.mul_add(self.constant(core::$real::consts::LN_2), fraction)
            }
        }
    };
}

tabled!(F64, f64, double, _mm512_maskz_scalef_pd, _mm512_getmant_pd, _mm512_getexp_pd);
tabled!(F32, f32, single, _mm512_maskz_scalef_ps, _mm512_getmant_ps, _mm512_getexp_ps);

impl F64<V4> {
    /// The entries that the lowest four bits of each lane name.
    #[inline(always)]
    fn look_up(self, table: [f64; 16]) -> Self {
        let [low, high]: [__m512d; 2] = cast(table);
        self.with(cast(self.simd.avx512f._mm512_permutex2var_pd(low, cast(self.raw), high)))
    }
}

impl F32<V4> {
    #[inline(always)]
    fn look_up(self, table: [f32; 16]) -> Self {
        self.with(cast(self.simd.avx512f._mm512_permutexvar_ps(cast(self.raw), cast(table))))
    }
}
