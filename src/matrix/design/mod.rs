//! The design matrix of a regression, with its sample weights and its intercept folded in.
//!
//! With s the square roots of the weights and μ the weighted means of the columns, every operation
//! here is one of diag(s)·(A − 1μᵀ). That matrix is never formed, so a sparse A stays sparse.

mod accurate;
mod columns;
mod line;
mod products;
mod row_gram;
mod scales;
mod stored;

pub(crate) use columns::Columns;
pub(crate) use line::Line;
pub(crate) use row_gram::RowGram;

use super::any::Matrix;
use super::part::Entries;
use crate::kernels::backend::Cpu;
use crate::kernels::vector::{dot, sum};
use crate::workspace::Arena;
use stored::Stored;

/// What a method needs beyond products. It is there after [`Design::prepare`].
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Access {
    pub(crate) norms: bool,
    pub(crate) columns: bool,
    pub(crate) rows: bool,
}

pub(crate) struct Design<'a> {
    pub(crate) cpu: Cpu,
    pub(crate) rows: usize,
    pub(crate) columns: usize,
    /// ‖aⱼ‖², if they were asked for.
    pub(crate) norms: &'a mut [f64],
    /// The products with the matrix or its transpose so far.
    pub(crate) products: u64,
    /// Changes with the data, so that a method can tell when what it has cached is stale.
    pub(crate) version: u64,
    stored: Stored<'a>,
    entries: Entries,
    /// s, or nothing without weights.
    roots: &'a mut [f64],
    /// μ, or nothing without an intercept.
    means: &'a mut [f64],
    is_centred: bool,
    total_weight: f64,
    /// As long as a column.
    scratch: &'a mut [f64],
    /// Zeros, in which the duplicate entries of a sparse line are added up.
    accumulator: &'a mut [f64],
}

impl<'a> Design<'a> {
    /// Lays out the workspace for a matrix of this shape and form. It is not read until
    /// [`Self::load`].
    pub(crate) fn carve(
        arena: &mut Arena<'a>,
        cpu: Cpu,
        matrix: Matrix<'a>,
        (weighted, centred): (bool, bool),
        access: Access,
    ) -> Self {
        let (rows, columns) = (matrix.rows(), matrix.columns());
        let accumulator = match matrix {
            Matrix::Sparse(sparse) if access.rows || access.norms && sparse.by_rows => {
                rows.max(columns)
            }
            Matrix::Sparse(_) if access.norms || access.columns => rows,
            _ => 0,
        };
        Self {
            cpu,
            rows,
            columns,
            norms: arena.take(if access.norms { columns } else { 0 }),
            products: 0,
            version: 0,
            stored: Stored::carve(arena, matrix, access),
            entries: Entries::Signed,
            roots: arena.take(if weighted { rows } else { 0 }),
            means: arena.take(if centred { columns } else { 0 }),
            is_centred: centred,
            total_weight: 0.0,
            scratch: arena.take(rows),
            accumulator: arena.take(accumulator),
        }
    }

    /// Whether this matrix has the shape and the form that the workspace was laid out for.
    pub(crate) fn fits(&self, matrix: &Matrix<'_>) -> bool {
        (matrix.rows(), matrix.columns()) == (self.rows, self.columns) && self.stored.fits(matrix)
    }

    /// Takes a matrix that fits, as [`Matrix::checked`] gave it, and any weights.
    pub(crate) fn load(&mut self, (matrix, entries): (Matrix<'a>, Entries), weights: &[f64]) {
        (self.entries, self.version) = (entries, self.version + 1);
        self.stored.load(matrix);
        self.roots.iter_mut().zip(weights).for_each(|(root, &weight)| *root = libm::sqrt(weight));
        self.total_weight =
            if weights.is_empty() { self.rows as f64 } else { sum(self.cpu, weights) };
        if self.is_centred() {
            for (i, fraction) in self.scratch.iter_mut().enumerate() {
                *fraction = weights.get(i).unwrap_or(&1.0) / self.total_weight;
            }
            self.stored.gather(self.cpu, 0, self.scratch, self.means);
        }
    }

    /// Prepares the [`Access`] that was asked for, once for each matrix.
    pub(crate) fn prepare(&mut self) {
        if self.stored.prepare() {
            self.accumulator.fill(0.0);
            if !self.norms.is_empty() {
                self.compute_column_norms();
            }
        }
    }

    pub(crate) fn is_centred(&self) -> bool {
        self.is_centred
    }

    pub(crate) fn is_dense(&self) -> bool {
        matches!(self.stored.matrix, Matrix::Dense(_))
    }

    /// The number of stored entries.
    pub(crate) fn size(&self) -> f64 {
        match self.stored.matrix {
            Matrix::Sparse(sparse) => sparse.entries() as f64,
            _ => self.rows as f64 * self.columns as f64,
        }
    }

    /// Centres and weights a response as the columns are. Returns the mean that it took away.
    pub(crate) fn transform(&self, response: &[f64], out: &mut [f64]) -> f64 {
        let mut mean = 0.0;
        // The second pass removes the rounding error of the first.
        for _ in 0..if self.is_centred() { 2 } else { 0 } {
            let terms =
                response.iter().enumerate().map(|(i, b)| weight(self.roots, i) * (b - mean));
            mean += terms.sum::<f64>() / self.total_weight;
        }
        for (i, (to, b)) in out.iter_mut().zip(response).enumerate() {
            *to = root(self.roots, i) * (b - mean);
        }
        mean
    }

    /// ⟨μ, x⟩, which is zero without an intercept.
    pub(crate) fn mean_of(&self, x: &[f64]) -> f64 {
        if self.is_centred() { dot(self.cpu, self.means, x) } else { 0.0 }
    }
}

#[inline(always)]
fn root(roots: &[f64], row: usize) -> f64 {
    roots.get(row).copied().unwrap_or(1.0)
}

#[inline(always)]
fn weight(roots: &[f64], row: usize) -> f64 {
    root(roots, row) * root(roots, row)
}

#[inline(always)]
fn mean(means: &[f64], column: usize) -> f64 {
    means.get(column).copied().unwrap_or(0.0)
}
