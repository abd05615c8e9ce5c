//! The columns of a design matrix one at a time, for coordinate methods.
//!
//! Adding a centred sparse column to a vector would touch every row. So these methods keep a
//! *tracked* vector: m numbers q and then one more, c, which stand for q + c·s. Tracked vectors
//! add and scale like any others, and one that stands for a centred vector stays so. That would lose
//! twice the digits by which a column's mean exceeds its spread, so such a column does touch every row.

use super::{Design, mean, root};
use crate::kernels::backend::Cpu;
use crate::kernels::cholesky::add_gram_rows;
use crate::kernels::vector::{axpy, dot};
use crate::matrix::any::Matrix;
use crate::matrix::dense::Dense;
use crate::matrix::sparse::{Pattern, Sparse, Weights};

/// The rows in a panel of the Gram matrix. It is no multiple of a page, which would thrash.
const PANEL: usize = 504;

/// A column whose spread is below this share of its mean is centred row by row.
const NARROW: f64 = 1e-3;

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

    /// Writes out column j. It needs no access to columns, but without it reads all compressed rows.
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
fn plain<'s>(matrix: &Sparse<'s>, j: usize) -> Option<(&'s [u32], &'s [f64])> {
    let (Pattern::Narrow(offsets, rows), Weights::F64(values)) = (matrix.pattern, matrix.weights)
    else {
        return None;
    };
    let span = offsets[j] as usize..offsets[j + 1] as usize;
    Some((&rows.as_slice()[span.clone()], &values.as_slice()[span]))
}

impl Columns<'_> {
    /// Makes `tracked` stand for a centred `vector`.
    pub(crate) fn track(vector: &[f64], tracked: &mut [f64]) {
        tracked[..vector.len()].copy_from_slice(vector);
        tracked[vector.len()] = 0.0;
    }

    /// The inner product of two tracked vectors.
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
    fn is_narrow(&self, j: usize) -> bool {
        let floor = NARROW * mean(self.means, j);
        floor != 0.0 && self.norms[j] < self.total_weight * floor * floor
    }

    /// ⟨aⱼ, tracked⟩.
    #[inline]
    pub(crate) fn dot(&mut self, j: usize, tracked: &[f64]) -> f64 {
        let (Matrix::Sparse(matrix), false) = (&self.matrix, self.is_narrow(j)) else {
            return dot(self.cpu, self.dense(j), tracked);
        };
        let mut sum = tracked[self.buffer.len()] * self.total_weight * mean(self.means, j);
        match plain(matrix, j) {
            Some((rows, values)) if self.roots.is_empty() => {
                rows.iter().zip(values).for_each(|(&i, a)| sum += a * tracked[i as usize]);
            }
            _ => matrix.visit(j..j + 1, |_, i, a| sum += root(self.roots, i) * a * tracked[i]),
        }
        sum
    }

    /// tracked += t·aⱼ.
    #[inline]
    pub(crate) fn add(&mut self, j: usize, t: f64, tracked: &mut [f64]) {
        let rows = self.buffer.len();
        let (Matrix::Sparse(matrix), false) = (&self.matrix, self.is_narrow(j)) else {
            return axpy(self.cpu, t, self.dense(j), &mut tracked[..rows]);
        };
        tracked[rows] -= t * mean(self.means, j);
        match plain(matrix, j) {
            Some((rows, values)) if self.roots.is_empty() => {
                rows.iter().zip(values).for_each(|(&i, a)| tracked[i as usize] += t * a);
            }
            _ => matrix.visit(j..j + 1, |_, i, a| tracked[i] += t * root(self.roots, i) * a),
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
    /// l up to k. `room` holds a tracked vector, and eight numbers for each of the set.
    pub(crate) fn extend_gram(
        &mut self,
        set: &[u32],
        known: usize,
        gram: &mut [f64],
        stride: usize,
        room: &mut [f64],
    ) {
        let rows = self.buffer.len();
        let Matrix::Dense(matrix) = self.matrix else {
            let tracked = &mut room[..=rows];
            for (k, &j) in set.iter().enumerate().skip(known) {
                tracked.fill(0.0);
                self.add(j as usize, 1.0, tracked);
                for (to, &other) in gram[k * stride..].iter_mut().zip(&set[..=k]) {
                    *to = self.dot(other as usize, tracked);
                }
            }
            return;
        };
        (known..set.len()).for_each(|k| gram[k * stride..][..=k].fill(0.0));
        let height = (room.len() / set.len().max(1) / 8 * 8).min(PANEL);
        for top in (0..rows).step_by(height).filter(|_| known < set.len()) {
            let width = height.min(rows - top);
            let panel = &mut room[..set.len() * width];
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

/// Centres and weighs the part of a column that starts at row `top`.
fn transform(roots: &[f64], mean: f64, top: usize, column: &mut [f64]) {
    if !roots.is_empty() {
        column.iter_mut().zip(&roots[top..]).for_each(|(a, s)| *a = s * (*a - mean));
    } else if mean != 0.0 {
        column.iter_mut().for_each(|a| *a -= mean);
    }
}
