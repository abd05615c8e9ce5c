//! The norms of the columns and of the rows of a design matrix.

use super::line::visit_merged;
use super::{Design, mean, weight};
use crate::kernels::vector::fold_sum;
use crate::matrix::any::Matrix;
use crate::matrix::part::Entries;
use crate::matrix::sparse::Sparse;

/// A column that varies by less than this fraction of its mean is constant, but for rounding.
const CONSTANT: f64 = 1e-13;

impl Design<'_> {
    /// Writes ‖aⱼ‖². Each entry is centred before it is squared, so nothing cancels.
    pub(super) fn compute_column_norms(&mut self) {
        let Self { cpu, norms, roots, means, scratch, accumulator, total_weight, .. } = self;
        norms.fill(0.0);
        match self.stored.by(false) {
            Matrix::Dense(matrix) if matrix.prefers_columns() => {
                for (j, norm) in norms.iter_mut().enumerate() {
                    let (column, mu) =
                        (matrix.transposed().row_part(j, 0, scratch), mean(means, j));
                    *norm = if roots.is_empty() {
                        dispatch!(cpu, |simd| {
                            fold_sum(
                                simd,
                                [column],
                                inline!(|sum, [a]| (a - mu).mul_add(a - mu, sum)),
                            )
                        })
                    } else {
                        column.iter().zip(&**roots).map(|(a, s)| square(s * (a - mu))).sum()
                    };
                }
            }
            Matrix::Dense(matrix) => {
                for i in 0..matrix.rows() {
                    let w = weight(roots, i);
                    let add = |norm: &mut f64, a: f64| *norm += w * a * a;
                    let norms = norms.iter_mut();
                    match matrix.row_slice(i) {
                        Some(row) if means.is_empty() => {
                            norms.zip(row).for_each(|(n, &a)| add(n, a))
                        }
                        Some(row) => {
                            norms.zip(row).zip(&**means).for_each(|((n, a), mu)| add(n, a - mu));
                        }
                        None => {
                            norms
                                .enumerate()
                                .for_each(|(j, n)| add(n, matrix.get(i, j) - mean(means, j)));
                        }
                    }
                }
            }
            Matrix::Sparse(matrix) => {
                if !means.is_empty() {
                    // Where nothing is stored, the centred entry is −μ.
                    visit_cells(matrix, accumulator, |i, j, _| norms[j] += weight(roots, i));
                    for (norm, mu) in norms.iter_mut().zip(&**means) {
                        let absent = *total_weight - *norm;
                        *norm = if absent > 1e-12 * *total_weight { absent * mu * mu } else { 0.0 };
                    }
                }
                visit_cells(matrix, accumulator, |i, j, a| {
                    norms[j] += weight(roots, i) * square(a - mean(means, j));
                });
            }
            Matrix::Products { .. } => {}
        }
        for (norm, mu) in norms.iter_mut().zip(&**means) {
            if *norm <= *total_weight * square(CONSTANT * mu) {
                *norm = 0.0;
            }
        }
    }

    /// ‖aⱼ‖ before it is centred, which is what rounding errors in the column are relative to.
    pub(crate) fn uncentred_norm(&self, j: usize) -> f64 {
        libm::sqrt(self.norms[j] + self.total_weight * square(mean(self.means, j)))
    }

    /// The largest ‖aⱼ‖².
    pub(crate) fn largest_norm(&self) -> f64 {
        self.norms.iter().copied().fold(0.0, f64::max)
    }

    /// Writes about Σⱼ Aᵢⱼ²·xⱼ, for an x that is not negative. It serves as a preconditioner, so
    /// it ignores duplicate entries in a sparse matrix.
    pub(crate) fn weighted_row_norms(&mut self, x: &[f64], out: &mut [f64]) {
        let means = &*self.means;
        match self.stored.matrix {
            _ if self.is_binary() => self.stored.scatter(self.cpu, 0, x, out),
            Matrix::Sparse(matrix) => {
                out.fill(means.iter().zip(x).map(|(mu, x)| mu * mu * x).sum());
                matrix.visit(0..matrix.lines(), |line, index, a| {
                    let (i, j) = if matrix.by_rows { (line, index) } else { (index, line) };
                    out[i] += a * (a - 2.0 * mean(means, j)) * x[j];
                });
            }
            Matrix::Dense(matrix) if matrix.prefers_columns() => {
                out.fill(0.0);
                for (j, x) in x.iter().enumerate() {
                    let (column, mu) =
                        (matrix.transposed().row_part(j, 0, self.scratch), mean(means, j));
                    out.iter_mut().zip(column).for_each(|(to, a)| *to += square(a - mu) * x);
                }
            }
            Matrix::Dense(matrix) => {
                for (i, to) in out.iter_mut().enumerate() {
                    let term =
                        |(j, x): (usize, &f64)| square(matrix.get(i, j) - mean(means, j)) * x;
                    *to = x.iter().enumerate().map(term).sum();
                }
            }
            Matrix::Products { .. } => {}
        }
        self.products += 1;
        out.iter_mut().enumerate().for_each(|(i, to)| *to = weight(self.roots, i) * to.max(0.0));
    }

    /// Whether the entries, before they are weighted, are all zeros and ones.
    pub(crate) fn is_binary(&self) -> bool {
        self.entries == Entries::Binary && !self.is_centred()
    }

    /// Whether no entry is negative.
    pub(crate) fn is_not_negative(&self) -> bool {
        self.entries <= Entries::NotNegative && !self.is_centred()
    }

    /// The square root of a row's weight.
    pub(crate) fn root(&self, row: usize) -> f64 {
        super::root(self.roots, row)
    }
}

#[inline(always)]
fn square(value: f64) -> f64 {
    value * value
}

/// Calls `visit` with the row, the column and the value of each cell that is not zero.
fn visit_cells(
    matrix: Sparse<'_>,
    accumulator: &mut [f64],
    mut visit: impl FnMut(usize, usize, f64),
) {
    for line in 0..matrix.lines() {
        visit_merged(matrix, line, accumulator, |index, value| match matrix.by_rows {
            true => visit(line, index, value),
            false => visit(index, line, value),
        });
    }
}
