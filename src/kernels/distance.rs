//! Distances from one point to blocks of 16 points. They are sums over differences, and so are as
//! accurate far from the origin as near it.

use super::backend::Cpu;
use super::gibbs::Block;
use super::lanes::F64;
use super::tiles::WIDTH;
use pulp::Simd;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Norm {
    /// Σ d².
    Squared,
    /// √Σ d².
    Euclidean,
    /// Σ |d|.
    L1,
}

/// Fills `out` with the blocks at `indices`, or else with the first ones. `others` holds each block's
/// coordinates, one axis after another.
pub(crate) fn distances(
    cpu: Cpu,
    norm: Norm,
    point: &[f64],
    others: &[Block],
    indices: Option<&[u32]>,
    out: &mut [Block],
) {
    dispatch!(cpu, |simd| for (k, out) in out.iter_mut().enumerate() {
        let index = indices.map_or(k, |indices| indices[k] as usize);
        one_block(simd, norm, point, &others[index * point.len()..][..point.len()], out);
    });
}

#[inline(always)]
fn one_block<S: Simd>(simd: S, norm: Norm, point: &[f64], axes: &[Block], out: &mut Block) {
    let lanes = F64::<S>::LANES;
    for first in (0..WIDTH).step_by(2 * lanes) {
        let mut sums = [F64::splat(simd, 0.0); 2];
        for (&x, axis) in point.iter().zip(axes) {
            for (half, sum) in sums.iter_mut().enumerate() {
                let d = F64::load(simd, &axis[first + half * lanes..]) - x;
                *sum = if norm == Norm::L1 { *sum + d.abs() } else { d.mul_add(d, *sum) };
            }
        }
        for (half, sum) in sums.into_iter().enumerate() {
            let distance = if norm == Norm::Euclidean { sum.sqrt() } else { sum };
            distance.store(&mut out[first + half * lanes..]);
        }
    }
}
