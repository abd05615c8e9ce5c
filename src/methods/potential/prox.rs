//! The loops of potential reduction. Each output or first input sets the length.

use crate::kernels::backend::Cpu;
use crate::kernels::lanes::F64;
use crate::kernels::vector::{fold_sum, map, map_sum};
use pulp::Simd;

/// The measures of a move from y to z.
#[derive(Clone, Copy, Default)]
pub(super) struct Move {
    /// ‖z − y‖².
    pub(super) squared: f64,
    /// ⟨G, z − y⟩.
    pub(super) slope: f64,
    /// ‖y‖².
    pub(super) size: f64,
}

/// out ← x + β(x − previous).
pub(super) fn extrapolate(cpu: Cpu, beta: f64, x: &[f64], previous: &[f64], out: &mut [f64]) {
    dispatch!(cpu, |simd| map(
        simd,
        [x, previous],
        [out],
        inline!(|[x, previous], [_]| [(x - previous).mul_add(x.constant(beta), x)])
    ));
}

/// The z > 0 that minimises ½(z − v)² − t ln z. The usual root cancels where v < 0.
#[inline(always)]
fn barrier_prox<S: Simd>(v: F64<S>, t: F64<S>) -> F64<S> {
    let larger = (v.mul_add(v, t * 4.0).sqrt() + v.abs()) * 0.5;
    let root = (t / larger).where_else(v.less(v.constant(0.0)), larger);
    let least = v.constant(f64::MIN_POSITIVE);
    least.where_else(root.less(least), root)
}

/// A gradient step of 1/L from y, under a logarithmic barrier of weight `barrier` on the first
/// `nonnegative` entries. `from` is y, the gradient and the metric.
pub(super) fn step(
    cpu: Cpu,
    lipschitz: f64,
    barrier: f64,
    nonnegative: usize,
    from: [&[f64]; 3],
    z: &mut [f64],
) -> Move {
    let (positive, free) = z.split_at_mut(nonnegative);
    let parts = [(true, from, positive), (false, from.map(|input| &input[nonnegative..]), free)];
    let mut total = Move::default();
    for (is_nonnegative, from, z) in parts {
        let [squared, slope, size] = dispatch!(cpu, |simd| map_sum(
            simd,
            from,
            [z],
            inline!(|[y, gradient, weight], [_]| {
                let step_size = y.constant(1.0) / (weight * lipschitz);
                let v = y - gradient * step_size;
                let z = if is_nonnegative { barrier_prox(v, step_size * barrier) } else { v };
                ([z], [(z - y) * weight * (z - y), gradient * (z - y), y * weight * y])
            })
        ));
        total.squared += squared;
        total.slope += slope;
        total.size += size;
    }
    total
}

/// Σ ln(zⱼ/xⱼ).
pub(super) fn log_ratio(cpu: Cpu, z: &[f64], x: &[f64]) -> f64 {
    dispatch!(cpu, |simd| fold_sum(simd, [z, x], inline!(|sum, [z, x]| sum + (z / x).ln())))
}

/// Σ (aᵢ − bᵢ)².
pub(super) fn squared_distance(cpu: Cpu, a: &[f64], b: &[f64]) -> f64 {
    dispatch!(cpu, |simd| fold_sum(
        simd,
        [a, b],
        inline!(|sum, [a, b]| (a - b).mul_add(a - b, sum))
    ))
}
