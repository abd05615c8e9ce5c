//! Reductions and updates of f64 slices, and the loops that fused kernels are written with.
//!
//! The loops take slices of one length, and belong inside `dispatch!`:
//!
//! ```text
//! dispatch!(cpu, |simd| map(simd, [x, y], [out], inline!(|[x, y], [_]| [(x - y).exp()])))
//! ```
//!
//! Lanes past the end hold zeros, and whatever is computed from them is dropped.

use super::backend::{Cpu, FIRMWARE};
use super::lanes::{F64, any};
use pulp::Simd;

/// The registers at `start`: whole ones, or with `PARTIAL` whatever is left.
#[inline(always)]
fn load<S: Simd, const N: usize, const PARTIAL: bool>(
    simd: S,
    slices: &[impl AsRef<[f64]>; N],
    start: usize,
) -> [F64<S>; N] {
    let mut registers = [F64::splat(simd, 0.0); N];
    for (register, slice) in registers.iter_mut().zip(slices) {
        let rest = &slice.as_ref()[start..];
        *register = if PARTIAL { F64::load_partial(simd, rest) } else { F64::load(simd, rest) };
    }
    registers
}

/// Replaces the outputs by `body(inputs, outputs)`, a register at a time.
#[inline(always)]
pub(crate) fn map<S: Simd, const N: usize, const M: usize>(
    simd: S,
    inputs: [&[f64]; N],
    outputs: [&mut [f64]; M],
    body: impl Fn([F64<S>; N], [F64<S>; M]) -> [F64<S>; M],
) {
    let [] = map_sum(simd, inputs, outputs, inline!(|inputs, old| (body(inputs, old), [])));
}

/// As [`map`], for a `body` that also gives terms. Returns the sum of each term.
#[inline(always)]
pub(crate) fn map_sum<S: Simd, const N: usize, const M: usize, const K: usize>(
    simd: S,
    mut inputs: [&[f64]; N],
    mut outputs: [&mut [f64]; M],
    body: impl Fn([F64<S>; N], [F64<S>; M]) -> ([F64<S>; M], [F64<S>; K]),
) -> [f64; K] {
    if FIRMWARE && F64::<S>::LANES == 1 {
        let zero = F64::splat(simd, 0.0);
        let (mut read, mut written, mut terms, mut totals) =
            ([zero; N], [zero; M], [zero; K], [0.0; K]);
        let registers = [&mut read[..], &mut written, &mut terms];
        one_by_one(&inputs, &mut outputs, &mut totals, registers, &|[read, written, terms]| {
            if let (Some(read), Some(written), Some(terms)) =
                (read.first_chunk(), written.first_chunk_mut(), terms.first_chunk_mut())
            {
                (*written, *terms) = body(*read, *written);
            }
        });
        return totals;
    }
    let length = if M > 0 { outputs[0].len() } else { inputs[0].len() };
    // Cutting every slice to one length lets the compiler merge their bounds checks.
    for input in &mut inputs {
        *input = &input[..length];
    }
    for output in &mut outputs {
        *output = &mut core::mem::take(output)[..length];
    }
    let mut sums = [F64::splat(simd, 0.0); K];
    let mut start = 0;
    while length - start >= F64::<S>::LANES {
        let old = load::<S, M, false>(simd, &outputs, start);
        let (new, terms) = body(load::<S, N, false>(simd, &inputs, start), old);
        for k in 0..M {
            new[k].store(&mut outputs[k][start..]);
        }
        for k in 0..K {
            sums[k] = sums[k] + terms[k];
        }
        start += F64::<S>::LANES;
    }
    if F64::<S>::LANES > 1 && start < length {
        let old = load::<S, M, true>(simd, &outputs, start);
        let (new, terms) = body(load::<S, N, true>(simd, &inputs, start), old);
        for k in 0..M {
            new[k].store_partial(&mut outputs[k][start..]);
        }
        let live = F64::first_lanes(simd, length - start);
        for k in 0..K {
            sums[k] = (sums[k] + terms[k]).where_else(live, sums[k]);
        }
    }
    let mut totals = [0.0; K];
    for k in 0..K {
        totals[k] = sums[k].sum();
    }
    totals
}

/// The inputs, the outputs and the terms of one iteration of a loop.
type Registers<'a, S> = [&'a mut [F64<S>]; 3];

/// The one copy of the loop of [`map_sum`] that firmware without vectors has.
#[inline(never)]
fn one_by_one<S: Simd>(
    inputs: &[&[f64]],
    outputs: &mut [&mut [f64]],
    totals: &mut [f64],
    mut registers: Registers<'_, S>,
    body: &dyn Fn(&mut Registers<'_, S>),
) {
    let length = outputs.first().map_or_else(|| inputs[0].len(), |output| output.len());
    for at in 0..length {
        let [read, written, _] = &mut registers;
        read.iter_mut().zip(inputs).for_each(|(to, from)| *to = to.constant(from[at]));
        written.iter_mut().zip(&*outputs).for_each(|(to, from)| *to = to.constant(from[at]));
        body(&mut registers);
        let [_, written, terms] = &registers;
        outputs.iter_mut().zip(&**written).for_each(|(to, from)| to[at] = from.sum());
        totals.iter_mut().zip(&**terms).for_each(|(total, term)| *total += term.sum());
    }
}

/// Folds the inputs into one register with `step`, from `identity` in every lane. Four folds
/// run side by side to hide the latency of `step`, and `merge` joins them.
#[inline(always)]
pub(crate) fn fold<S: Simd, const N: usize>(
    simd: S,
    mut inputs: [&[f64]; N],
    identity: f64,
    step: impl Fn(F64<S>, [F64<S>; N]) -> F64<S>,
    merge: impl Fn(F64<S>, F64<S>) -> F64<S>,
) -> F64<S> {
    let (length, lanes) = (inputs[0].len(), F64::<S>::LANES);
    if FIRMWARE && lanes == 1 {
        let at = |index: usize| core::array::from_fn(|k| F64::splat(simd, inputs[k][index]));
        return (0..length).fold(F64::splat(simd, identity), |all, index| step(all, at(index)));
    }
    for input in &mut inputs {
        *input = &input[..length];
    }
    let mut folds = [F64::splat(simd, identity); 4];
    let mut start = 0;
    while length - start >= 4 * lanes {
        let mut blocks = inputs;
        for block in &mut blocks {
            *block = &block[start..][..4 * lanes];
        }
        for (k, fold) in folds.iter_mut().enumerate() {
            *fold = step(*fold, load::<S, N, false>(simd, &blocks, k * lanes));
        }
        start += 4 * lanes;
    }
    let mut all = merge(merge(folds[0], folds[1]), merge(folds[2], folds[3]));
    while length - start >= lanes {
        all = step(all, load::<S, N, false>(simd, &inputs, start));
        start += lanes;
    }
    if lanes > 1 && start < length {
        let live = F64::first_lanes(simd, length - start);
        all = step(all, load::<S, N, true>(simd, &inputs, start)).where_else(live, all);
    }
    all
}

/// A [`fold`] whose `step` adds to a running sum. Returns the total.
#[inline(always)]
pub(crate) fn fold_sum<S: Simd, const N: usize>(
    simd: S,
    inputs: [&[f64]; N],
    step: impl Fn(F64<S>, [F64<S>; N]) -> F64<S>,
) -> f64 {
    fold(simd, inputs, 0.0, step, inline!(|first, second| first + second)).sum()
}

/// The largest `term(inputs)`: −∞ if there is none, and NaN if any is NaN.
#[inline(always)]
pub(crate) fn fold_largest<S: Simd, const N: usize>(
    simd: S,
    inputs: [&[f64]; N],
    term: impl Fn([F64<S>; N]) -> F64<S>,
) -> f64 {
    #[inline(always)]
    fn larger<S: Simd>(best: F64<S>, next: F64<S>) -> F64<S> {
        next.where_else(F64::either(best.simd, best.less(next), next.is_nan()), best)
    }
    let best = fold(
        simd,
        inputs,
        f64::NEG_INFINITY,
        inline!(|best, inputs| larger(best, term(inputs))),
        inline!(|first, second| larger(first, second)),
    );
    if any(best.is_nan()) { f64::NAN } else { best.largest() }
}

/// A square root for estimates. Firmware takes it to within 7% by halving the exponent, and so links
/// no routine for it.
pub(crate) fn rough_sqrt(square: f64) -> f64 {
    if FIRMWARE {
        f64::from_bits((square.to_bits() >> 1) + (1023 << 51))
    } else {
        libm::sqrt(square)
    }
}

/// Σ xᵢ.
pub(crate) fn sum(cpu: Cpu, x: &[f64]) -> f64 {
    dispatch!(cpu, |simd| fold_sum(simd, [x], inline!(|sum, [x]| sum + x)))
}

/// Σ xᵢ yᵢ.
pub(crate) fn dot(cpu: Cpu, x: &[f64], y: &[f64]) -> f64 {
    dispatch!(cpu, |simd| fold_sum(simd, [x, y], inline!(|sum, [x, y]| x.mul_add(y, sum))))
}

/// √Σ xᵢ², even where the squares overflow or underflow.
pub(crate) fn norm(cpu: Cpu, x: &[f64]) -> f64 {
    let squares = dot(cpu, x, x);
    if (1e-280..f64::INFINITY).contains(&squares) {
        return libm::sqrt(squares);
    }
    let scale = if squares < 1.0 { 1e180 } else { 1e-180 };
    let squares = dispatch!(cpu, |simd| {
        fold_sum(simd, [x], inline!(|sum, [x]| (x * scale).mul_add(x * scale, sum)))
    });
    libm::sqrt(squares) / scale
}

/// Σ |xᵢ|.
pub(crate) fn norm1(cpu: Cpu, x: &[f64]) -> f64 {
    dispatch!(cpu, |simd| fold_sum(simd, [x], inline!(|sum, [x]| sum + x.abs())))
}

/// The largest entry: −∞ if there is none, and NaN if any is NaN.
pub(crate) fn largest(cpu: Cpu, x: &[f64]) -> f64 {
    dispatch!(cpu, |simd| fold_largest(simd, [x], inline!(|[x]| x)))
}

/// The smallest entry: ∞ if there is none, and NaN if any is NaN.
pub(crate) fn smallest(cpu: Cpu, x: &[f64]) -> f64 {
    -dispatch!(cpu, |simd| fold_largest(simd, [x], inline!(|[x]| -x)))
}

/// y ← y + αx.
pub(crate) fn axpy(cpu: Cpu, alpha: f64, x: &[f64], y: &mut [f64]) {
    dispatch!(cpu, |simd| map(
        simd,
        [x],
        [y],
        inline!(|[x], [y]| [x.mul_add(x.constant(alpha), y)])
    ))
}

/// y ← y + τ (x − y).
pub(crate) fn blend(cpu: Cpu, tau: f64, x: &[f64], y: &mut [f64]) {
    dispatch!(cpu, |simd| {
        map(simd, [x], [y], inline!(|[x], [y]| [(x - y).mul_add(x.constant(tau), y)]))
    })
}
