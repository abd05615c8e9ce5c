//! Matrices of one width stacked into a single A, and multiplied a range of columns at a time.
//!
//! A sweep over narrow ranges can form Aᵀλ, turn it into x and add up Ax while those columns
//! are in cache, and so needs no vector as long as x.

use super::any::Matrix;
use super::dense::Dense;
use super::lines::{Ordered, TILE};
use super::part::{Entries, Part};
use crate::kernels::backend::Cpu;
use crate::kernels::vector::{axpy, dot, sum};
use crate::workspace::Arena;
use core::mem::discriminant;

/// One matrix of a stack.
pub(super) struct Block<'a> {
    pub(super) matrix: Matrix<'a>,
    entries: Entries,
    /// The row of the stack at which it starts.
    pub(super) top: usize,
    order: &'a mut [u8],
}

impl Block<'_> {
    fn rows(&self) -> core::ops::Range<usize> {
        self.top..self.top + self.matrix.rows()
    }
}

/// A row of ones if there is one, and under it three matrices, which may have no rows.
pub(crate) struct Stack<'a> {
    pub(crate) cpu: Cpu,
    pub(crate) has_ones: bool,
    pub(crate) rows: usize,
    pub(crate) columns: usize,
    blocks: [Block<'a>; 3],
    /// Room for a dense block's product with a tile.
    scratch: &'a mut [f64],
}

fn is_by_rows(matrix: &Matrix<'_>) -> bool {
    matches!(matrix, Matrix::Sparse(sparse) if sparse.by_rows)
}

impl<'a> Stack<'a> {
    /// Takes the workspace for matrices of these shapes and formats. They are not read until
    /// [`Self::load`].
    pub(crate) fn carve(
        arena: &mut Arena<'a>,
        cpu: Cpu,
        has_ones: bool,
        columns: usize,
        matrices: [Matrix<'a>; 3],
    ) -> Self {
        let mut rows = usize::from(has_ones);
        let blocks = matrices.map(|matrix| {
            let lines = if let Matrix::Sparse(sparse) = matrix { sparse.lines() } else { 0 };
            let top = rows;
            rows = rows.saturating_add(matrix.rows());
            Block { matrix, entries: Entries::Signed, top, order: arena.take(lines) }
        });
        Self { cpu, has_ones, rows, columns, blocks, scratch: arena.take(rows.max(TILE)) }
    }

    /// Whether these matrices have the formats that the workspace was taken for.
    pub(crate) fn fits(&self, matrices: &[Matrix<'_>; 3]) -> bool {
        self.blocks.iter().zip(matrices).all(|(Block { matrix: old, .. }, new)| {
            discriminant(old) == discriminant(new) && is_by_rows(old) == is_by_rows(new)
        })
    }

    /// Takes matrices that fit, as [`Matrix::checked`] gave them.
    pub(crate) fn load(&mut self, matrices: [(Matrix<'a>, Entries); 3]) {
        for (block, (matrix, entries)) in self.blocks.iter_mut().zip(matrices) {
            (block.matrix, block.entries) = (matrix, entries);
            if let Matrix::Sparse(sparse) = matrix {
                sparse.order_lines(block.order);
            }
        }
    }

    /// The matrices that have rows.
    pub(super) fn blocks(&self) -> impl Iterator<Item = &Block<'a>> {
        self.blocks.iter().filter(|block| block.matrix.rows() > 0)
    }

    pub(crate) fn entries(&self) -> Entries {
        self.blocks().map(|block| block.entries).max().unwrap_or(Entries::Binary)
    }

    /// Whether some matrix is known only by the products that the host computes.
    pub(crate) fn is_hidden(&self) -> bool {
        self.blocks().any(|block| matches!(block.matrix, Matrix::Products { .. }))
    }

    /// Whether a product may take part of the columns. A part starts at a multiple of [`TILE`].
    pub(crate) fn has_columns(&self) -> bool {
        !self.is_hidden() && !self.blocks().any(|block| is_by_rows(&block.matrix))
    }

    /// Whether some entry might be stored as duplicates that add up.
    pub(crate) fn may_repeat(&self) -> bool {
        self.blocks().any(|block| matches!(block.matrix, Matrix::Sparse(s) if !s.is_sorted()))
    }

    /// out ← Aᵀy, for the columns from `first` on. [`Matrix::Products`] counts as zero.
    pub(crate) fn gather(&mut self, part: Part, first: usize, y: &[f64], out: &mut [f64]) {
        out.fill(if self.has_ones { part.of(1.0) * y[0] } else { 0.0 });
        for block in self.blocks.iter().filter(|block| block.matrix.rows() > 0) {
            let Some(part) = block.entries.simplify(part) else { continue };
            let (y, order) = (&y[block.rows()], &*block.order);
            match block.matrix {
                Matrix::Sparse(matrix) if matrix.by_rows => {
                    Ordered { matrix, order }.scatter(part, 0, y, out);
                }
                Matrix::Sparse(matrix) => Ordered { matrix, order }.gather(part, first, y, out),
                Matrix::Dense(matrix) => {
                    for (start, out) in (first..).step_by(TILE).zip(out.chunks_mut(TILE)) {
                        let tile = matrix.column_range(start, out.len()).transposed();
                        add_product(self.cpu, part, tile, y, out, self.scratch);
                    }
                }
                Matrix::Products { .. } => {}
            }
        }
    }

    /// out += Ax, for the columns from `first` on. [`Matrix::Products`] counts as zero.
    pub(crate) fn scatter(&mut self, part: Part, first: usize, x: &[f64], out: &mut [f64]) {
        if self.has_ones {
            out[0] += part.of(1.0) * sum(self.cpu, x);
        }
        for block in self.blocks.iter().filter(|block| block.matrix.rows() > 0) {
            let Some(part) = block.entries.simplify(part) else { continue };
            let (out, order) = (&mut out[block.rows()], &*block.order);
            match block.matrix {
                Matrix::Sparse(matrix) if matrix.by_rows => {
                    Ordered { matrix, order }.gather(part, 0, x, out);
                }
                Matrix::Sparse(matrix) => Ordered { matrix, order }.scatter(part, first, x, out),
                Matrix::Dense(matrix) => {
                    for (start, x) in (first..).step_by(TILE).zip(x.chunks(TILE)) {
                        let tile = matrix.column_range(start, x.len());
                        add_product(self.cpu, part, tile, x, out, self.scratch);
                    }
                }
                Matrix::Products { .. } => {}
            }
        }
    }
}

/// out += part(matrix)·x. `scratch` is as long as the longer side.
fn add_product(
    cpu: Cpu,
    part: Part,
    matrix: Dense<'_>,
    x: &[f64],
    out: &mut [f64],
    scratch: &mut [f64],
) {
    if part == Part::Whole {
        matrix.multiply(cpu, x, &mut scratch[..out.len()]);
        return axpy(cpu, 1.0, &scratch[..out.len()], out);
    }
    let take = |lines: Dense<'_>, line: usize, buffer: &mut [f64]| match lines.row_slice(line) {
        Some(entries) => {
            buffer.iter_mut().zip(entries).for_each(|(to, &entry)| *to = part.of(entry))
        }
        None => buffer.iter_mut().enumerate().for_each(|(k, to)| *to = part.of(lines.get(line, k))),
    };
    if matrix.prefers_columns() {
        for (j, &x) in x.iter().enumerate() {
            take(matrix.transposed(), j, &mut scratch[..out.len()]);
            axpy(cpu, x, &scratch[..out.len()], out);
        }
    } else {
        for (i, out) in out.iter_mut().enumerate() {
            take(matrix, i, &mut scratch[..x.len()]);
            *out += dot(cpu, &scratch[..x.len()], x);
        }
    }
}
