//! The columns of a design matrix one at a time, for coordinate methods.
//!
//! Adding a centred sparse column to a vector would touch every row. So these methods keep a
//! *lazily centred* vector: m numbers q and then one more, c, which stand for q + c·s. Such vectors
//! add and scale like any others. The form magnifies rounding errors by (mean/spread)² of a column,
//! so a nearly constant column is centred explicitly.

use super::{Design, mean, root};
use crate::kernels::backend::Cpu;
use crate::kernels::cholesky::add_gram_rows;
use crate::kernels::vector::{axpy, dot};
use crate::matrix::any::Matrix;
use crate::matrix::dense::Dense;
use crate::matrix::sparse::{Pattern, Sparse, Weights};

/// The rows in a panel of the Gram matrix. It is no multiple of a page, which would thrash the
/// cache.
const PANEL: usize = 504;

/// A column whose spread is below this fraction of its mean is centred row by row.
const NEARLY_CONSTANT: f64 = 1e-3;

pub(crate) struct Columns<'d> {
    pub(crate) cpu: Cpu,
    pub(crate) norms: &'d [f64],
    matrix: Matrix<'d>,
    roots: &'d [f64],
    means: &'d [f64],
    total_weight: f64,
    buffer: &'d mut [f64],
}

impl Design<'_> {
    pub(crate) fn by_columns(&mut self) -> Columns<'_> {
        Columns {
            cpu: self.cpu,
            norms: self.norms,
            matrix: self.stored.by(false),
            roots: self.roots,
            means: self.means,
            total_weight: self.total_weight,
            buffer: self.scratch,
        }
    }

    /// Writes out column j. If A is stored only by rows, that reads all of it.
    pub(crate) fn write_column(&mut self, j: usize, out: &mut [f64]) {
        match self.stored.by(false) {
            Matrix::Sparse(matrix) if matrix.by_rows => {
                out.fill(0.0);
                matrix.visit(0..self.rows, |i, column, a| {
                    out[i] += if column == j { a } else { 0.0 }
                });
                transform(self.roots, mean(self.means, j), 0, out);
            }
            _ => out.copy_from_slice(self.by_columns().dense(j)),
        }
    }
}

/// The rows and the values of a column, if they are of the commonest types.
#[inline(always)]
fn u32_f64_column<'s>(matrix: &Sparse<'s>, j: usize) -> Option<(&'s [u32], &'s [f64])> {
    let (Pattern::Narrow(offsets, rows), Weights::F64(values)) = (matrix.pattern, matrix.weights)
    else {
        return None;
    };
    let span = offsets[j] as usize..offsets[j + 1] as usize;
    Some((&rows.as_slice()[span.clone()], &values.as_slice()[span]))
}

impl Columns<'_> {
    /// Writes a centred `vector` in the lazy form.
    pub(crate) fn load_centred(vector: &[f64], lazy: &mut [f64]) {
        lazy[..vector.len()].copy_from_slice(vector);
        lazy[vector.len()] = 0.0;
    }

    /// The inner product of two lazily centred vectors.
    pub(crate) fn inner(&self, left: &[f64], right: &[f64]) -> f64 {
        let rows = self.buffer.len();
        dot(self.cpu, &left[..rows], right) - self.total_weight * left[rows] * right[rows]
    }

    /// The number of entries stored for column j.
    pub(crate) fn length(&self, j: usize) -> usize {
        match self.matrix {
            Matrix::Sparse(matrix) => match matrix.pattern {
                Pattern::Narrow(offsets, _) => (offsets[j + 1] - offsets[j]) as usize,
                Pattern::Wide(offsets, _) => (offsets[j + 1] - offsets[j]) as usize,
            },
            _ => self.buffer.len(),
        }
    }

    /// Whether a sparse column is nearly constant, like a date. It is then nearly full too.
    #[inline]
    fn is_nearly_constant(&self, j: usize) -> bool {
        let floor = NEARLY_CONSTANT * mean(self.means, j);
        floor != 0.0 && self.norms[j] < self.total_weight * floor * floor
    }

    /// ⟨aⱼ, lazy⟩.
    #[inline]
    pub(crate) fn dot(&mut self, j: usize, lazy: &[f64]) -> f64 {
        let (Matrix::Sparse(matrix), false) = (&self.matrix, self.is_nearly_constant(j)) else {
            return dot(self.cpu, self.dense(j), lazy);
        };
        let mut sum = lazy[self.buffer.len()] * self.total_weight * mean(self.means, j);
        match u32_f64_column(matrix, j) {
            Some((rows, values)) if self.roots.is_empty() => {
                rows.iter().zip(values).for_each(|(&i, a)| sum += a * lazy[i as usize]);
            }
            _ => matrix.visit(j..j + 1, |_, i, a| sum += root(self.roots, i) * a * lazy[i]),
        }
        sum
    }

    /// lazy += t·aⱼ.
    #[inline]
    pub(crate) fn add(&mut self, j: usize, t: f64, lazy: &mut [f64]) {
        let rows = self.buffer.len();
        let (Matrix::Sparse(matrix), false) = (&self.matrix, self.is_nearly_constant(j)) else {
            return axpy(self.cpu, t, self.dense(j), &mut lazy[..rows]);
        };
        lazy[rows] -= t * mean(self.means, j);
        match u32_f64_column(matrix, j) {
            Some((rows, values)) if self.roots.is_empty() => {
                rows.iter().zip(values).for_each(|(&i, a)| lazy[i as usize] += t * a);
            }
            _ => matrix.visit(j..j + 1, |_, i, a| lazy[i] += t * root(self.roots, i) * a),
        }
    }

    /// All of column j, in place if it can be.
    fn dense(&mut self, j: usize) -> &[f64] {
        if let Matrix::Sparse(matrix) = self.matrix {
            self.buffer.fill(0.0);
            matrix.visit(j..j + 1, |_, i, a| self.buffer[i] += a);
            transform(self.roots, mean(self.means, j), 0, self.buffer);
            return self.buffer;
        }
        let Matrix::Dense(matrix) = self.matrix else { return &[] };
        match matrix.transposed().row_slice(j) {
            Some(column) if self.roots.is_empty() && self.means.is_empty() => column,
            _ => {
                copy_column(matrix, j, 0, self.buffer);
                transform(self.roots, mean(self.means, j), 0, self.buffer);
                self.buffer
            }
        }
    }

    /// Writes ⟨a of `set[k]`, a of `set[l]`⟩ to `gram[k * stride + l]`, for k from `known` on and
    /// l up to k. `scratch` has at least m + 1 entries, and eight for each column of the set.
    pub(crate) fn extend_gram(
        &mut self,
        set: &[u32],
        known: usize,
        gram: &mut [f64],
        stride: usize,
        scratch: &mut [f64],
    ) {
        let rows = self.buffer.len();
        let Matrix::Dense(matrix) = self.matrix else {
            let lazy = &mut scratch[..=rows];
            for (k, &j) in set.iter().enumerate().skip(known) {
                lazy.fill(0.0);
                self.add(j as usize, 1.0, lazy);
                for (to, &other) in gram[k * stride..].iter_mut().zip(&set[..=k]) {
                    *to = self.dot(other as usize, lazy);
                }
            }
            return;
        };
        (known..set.len()).for_each(|k| gram[k * stride..][..=k].fill(0.0));
        let height = (scratch.len() / set.len().max(1) / 8 * 8).min(PANEL);
        for top in (0..rows).step_by(height).filter(|_| known < set.len()) {
            let width = height.min(rows - top);
            let panel = &mut scratch[..set.len() * width];
            copy_panel(matrix, set, top, width, panel);
            for (column, &j) in panel.chunks_mut(width).zip(set) {
                transform(self.roots, mean(self.means, j as usize), top, column);
            }
            add_gram_rows(self.cpu, panel, width, gram, stride, known..set.len());
        }
    }
}

fn copy_column(matrix: Dense<'_>, j: usize, top: usize, out: &mut [f64]) {
    match matrix.transposed().row_slice(j) {
        Some(column) => out.copy_from_slice(&column[top..][..out.len()]),
        None => _ = matrix.transposed().row_part(j, top, out),
    }
}

/// Copies `width` rows of the columns in `set`, column after column.
fn copy_panel(matrix: Dense<'_>, set: &[u32], top: usize, width: usize, panel: &mut [f64]) {
    let mut done = 0;
    // Eight rows at a time fill whole cache lines of the panel.
    while !matrix.prefers_columns() && done + 8 <= width && matrix.row_slice(top).is_some() {
        let rows: [_; 8] =
            core::array::from_fn(|k| matrix.row_slice(top + done + k).unwrap_or(&[]));
        for (column, &j) in panel.chunks_mut(width).zip(set) {
            column[done..][..8].iter_mut().zip(rows).for_each(|(to, row)| *to = row[j as usize]);
        }
        done += 8;
    }
    for (column, &j) in panel.chunks_mut(width).zip(set) {
        copy_column(matrix, j as usize, top + done, &mut column[done..]);
    }
}

/// Centres and weights the part of a column that starts at row `top`.
fn transform(roots: &[f64], mean: f64, top: usize, column: &mut [f64]) {
    if !roots.is_empty() {
        column.iter_mut().zip(&roots[top..]).for_each(|(a, s)| *a = s * (*a - mean));
    } else if mean != 0.0 {
        column.iter_mut().for_each(|a| *a -= mean);
    }
}
