//! The Cholesky factor of a dense symmetric matrix, and the Gram matrix that often precedes it.
//!
//! A matrix of order n is stored row after row in n² numbers. Only its lower triangle is touched.

use super::backend::Cpu;
use super::lanes::F64;
use super::vector::{axpy, dot};
use pulp::Simd;

/// Products of rows are formed in blocks of this size squared.
const BLOCK: usize = 4;

/// Replaces the matrix by the L of LLᵀ. Returns false, midway, at a pivot that is not positive.
pub(crate) fn factor(cpu: Cpu, matrix: &mut [f64], order: usize) -> bool {
    for top in (0..order).step_by(BLOCK) {
        for left in (0..=top).step_by(BLOCK) {
            let sums = block_products(cpu, matrix, order, order, [top, left], left);
            for i in top..order.min(top + BLOCK) {
                for j in left..(i + 1).min(left + BLOCK) {
                    let near = (left..j).map(|k| matrix[i * order + k] * matrix[j * order + k]);
                    let rest = matrix[i * order + j] - sums[i - top][j - left] - near.sum::<f64>();
                    if j < i {
                        matrix[i * order + j] = rest / matrix[j * order + j];
                    } else if rest > 0.0 && rest.is_finite() {
                        matrix[i * order + i] = libm::sqrt(rest);
                    } else {
                        return false;
                    }
                }
            }
        }
    }
    true
}

/// x ← (LLᵀ)⁻¹ x.
pub(crate) fn solve(cpu: Cpu, factor: &[f64], x: &mut [f64]) {
    let order = x.len();
    for i in 0..order {
        x[i] = (x[i] - dot(cpu, &factor[i * order..][..i], &x[..i])) / factor[i * order + i];
    }
    for i in (0..order).rev() {
        x[i] /= factor[i * order + i];
        axpy(cpu, -x[i], &factor[i * order..][..i], &mut x[..i]);
    }
}

/// Updates the factor for replacing row and column `removed` of the matrix by the identity's.
/// `rotations` is scratch, of two numbers for each row.
pub(crate) fn remove(factor: &mut [f64], order: usize, removed: usize, rotations: &mut [f64]) {
    let rotations = rotations.as_chunks_mut::<2>().0;
    factor[removed * order..][..removed].fill(0.0);
    factor[removed * order + removed] = 1.0;
    // Each later row folds its entry of that column into its others, by Givens rotations.
    for i in removed + 1..order {
        let row = &mut factor[i * order..][..=i];
        let mut spare = core::mem::take(&mut row[removed]);
        for (entry, &[cos, sin]) in row[removed + 1..i].iter_mut().zip(&rotations[removed + 1..]) {
            (*entry, spare) = (cos * *entry + sin * spare, cos * spare - sin * *entry);
        }
        let pivot = libm::sqrt(row[i] * row[i] + spare * spare);
        rotations[i] = [row[i] / pivot, spare / pivot];
        row[i] = pivot;
    }
}

/// matrix += PPᵀ, for a `panel` P of `order` rows of `width` numbers.
pub(crate) fn add_gram(cpu: Cpu, panel: &[f64], width: usize, matrix: &mut [f64], order: usize) {
    add_gram_rows(cpu, panel, width, matrix, order, 0..order);
}

/// As [`add_gram`], for some `rows` of a matrix whose rows start `stride` apart.
pub(crate) fn add_gram_rows(
    cpu: Cpu,
    panel: &[f64],
    width: usize,
    matrix: &mut [f64],
    stride: usize,
    rows: core::ops::Range<usize>,
) {
    let order = rows.end;
    for top in rows.step_by(BLOCK) {
        for left in (0..order.min(top + BLOCK)).step_by(BLOCK) {
            let sums = block_products(cpu, panel, order, width, [top, left], width);
            for i in top..order.min(top + BLOCK) {
                for j in left..(i + 1).min(left + BLOCK) {
                    matrix[i * stride + j] += sums[i - top][j - left];
                }
            }
        }
    }
}

/// The products of the rows from `firsts[0]` with those from `firsts[1]`, over their first
/// `length` entries. The last row stands in for any beyond it.
fn block_products(
    cpu: Cpu,
    table: &[f64],
    rows: usize,
    stride: usize,
    firsts: [usize; 2],
    length: usize,
) -> [[f64; BLOCK]; BLOCK] {
    let row = |i: usize| &table[i.min(rows - 1) * stride..][..length];
    let [down, across] = firsts.map(|first| core::array::from_fn(|k| row(first + k)));
    dispatch!(cpu, |simd| products(simd, down, across, length))
}

#[inline(always)]
fn products<S: Simd>(
    simd: S,
    down: [&[f64]; BLOCK],
    across: [&[f64]; BLOCK],
    length: usize,
) -> [[f64; BLOCK]; BLOCK] {
    let lanes = F64::<S>::LANES;
    let whole = length - length % lanes;
    let mut sums = [[F64::splat(simd, 0.0); BLOCK]; BLOCK];
    for start in (0..whole).step_by(lanes) {
        for j in 0..BLOCK {
            let right = F64::load(simd, &across[j][start..]);
            for i in 0..BLOCK {
                sums[i][j] = F64::load(simd, &down[i][start..]).mul_add(right, sums[i][j]);
            }
        }
    }
    let mut totals = [[0.0; BLOCK]; BLOCK];
    for j in 0..BLOCK {
        let right = F64::load_partial(simd, &across[j][whole..]);
        for i in 0..BLOCK {
            totals[i][j] =
                F64::load_partial(simd, &down[i][whole..]).mul_add(right, sums[i][j]).sum();
        }
    }
    totals
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Backend;
    use crate::random::Random;
    use std::{vec, vec::Vec};

    #[test]
    fn a_gram_matrix_is_solved_and_its_upper_triangle_kept() {
        let cpus = [Backend::Scalar, Backend::Avx2, Backend::Auto].map(Backend::cpu);
        for (cpu, order) in
            cpus.into_iter().flatten().flat_map(|cpu| (0..23).map(move |n| (cpu, n)))
        {
            let (mut random, width) = (Random(order as u64), 2 * order + 3);
            let panel: Vec<_> = (0..order * width).map(|_| random.between(-1.0, 1.0)).collect();
            let upper = |at: usize| at % order > at / order;
            let mut matrix: Vec<_> = (0..order * order).map(|at| f64::from(upper(at))).collect();
            add_gram(cpu, &panel, width, &mut matrix, order);
            assert!(factor(cpu, &mut matrix, order));
            let mut x = vec![1.0; order];
            solve(cpu, &matrix, &mut x);
            let back = |k| (0..order).map(|i| panel[i * width + k] * x[i]).sum::<f64>();
            for row in panel.chunks(width) {
                let found: f64 = row.iter().enumerate().map(|(k, entry)| entry * back(k)).sum();
                assert!((found - 1.0).abs() < 1e-12);
            }
            assert!((0..order * order).filter(|&at| upper(at)).all(|at| matrix[at] == 1.0));
        }
    }

    #[test]
    fn removing_a_row_gives_the_factor_without_it() {
        let (cpu, mut random) = (Backend::Auto.cpu().unwrap(), Random(1));
        let panel: Vec<_> = (0..7 * 12).map(|_| random.between(-1.0, 1.0)).collect();
        let mut matrix = [0.0; 49];
        add_gram(cpu, &panel, 12, &mut matrix, 7);
        let mut updated = matrix;
        assert!(factor(cpu, &mut updated, 7));
        for removed in [3, 0, 6, 2] {
            remove(&mut updated, 7, removed, &mut [0.0; 14]);
            (0..7).for_each(|k| {
                matrix[k.max(removed) * 7 + k.min(removed)] = f64::from(k == removed)
            });
            let mut fresh = matrix;
            assert!(factor(cpu, &mut fresh, 7));
            assert!(fresh.iter().zip(updated).all(|(a, b)| (a - b).abs() < 1e-13));
        }
    }

    #[test]
    fn a_matrix_that_is_not_positive_is_reported() {
        let cpu = Backend::Auto.cpu().unwrap();
        assert!(!factor(cpu, &mut [1.0, 0.0, 2.0, 4.0], 2) && !factor(cpu, &mut [f64::NAN], 1));
    }
}
