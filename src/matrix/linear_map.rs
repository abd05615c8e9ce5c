//! The products Ax and Aᵀy with one stored matrix.

use super::any::Matrix;
use super::lines::{Ordered, TILE};
use super::part::Part;
use crate::error::{Error, ErrorKind, check_length};
use crate::kernels::backend::Cpu;
use crate::workspace::Arena;
use core::mem::discriminant;

/// A matrix with the workspace that its products need. [`Matrix::Products`] counts as zero.
pub(crate) struct LinearMap<'a> {
    cpu: Cpu,
    pub(crate) matrix: Matrix<'a>,
    order: &'a mut [u8],
    /// The number of products so far, with A or Aᵀ.
    pub(crate) products: u64,
}

fn lines(matrix: &Matrix<'_>) -> usize {
    if let Matrix::Sparse(sparse) = matrix { sparse.lines() } else { 0 }
}

impl<'a> LinearMap<'a> {
    /// Takes the workspace for a matrix of this shape and format. It is not read until [`Self::load`].
    pub(crate) fn carve(arena: &mut Arena<'a>, cpu: Cpu, matrix: Matrix<'a>) -> Self {
        Self { cpu, matrix, order: arena.take(lines(&matrix)), products: 0 }
    }

    /// Refuses a matrix of another shape or format.
    pub(crate) fn check_fit(&self, field: &'static str, new: &Matrix<'_>) -> Result<(), Error> {
        check_length(field, new.rows(), self.matrix.rows())?;
        check_length(field, new.columns(), self.matrix.columns())?;
        if discriminant(new) != discriminant(&self.matrix) || lines(new) != self.order.len() {
            return Err(Error::new(ErrorKind::Shape, field, "must keep its format"));
        }
        Ok(())
    }

    /// Takes a matrix that fits, as [`Matrix::checked`] gave it.
    pub(crate) fn load(&mut self, matrix: Matrix<'a>) {
        (self.matrix, self.products) = (matrix, 0);
        if let Matrix::Sparse(sparse) = matrix {
            sparse.order_lines(self.order);
        }
    }

    /// Whether the matrix is known only by the products that the host computes.
    pub(crate) fn is_hidden(&self) -> bool {
        matches!(self.matrix, Matrix::Products { .. })
    }

    /// out ← Ax.
    pub(crate) fn multiply(&mut self, x: &[f64], out: &mut [f64]) {
        self.apply(false, x, out);
    }

    /// out ← Aᵀy.
    pub(crate) fn multiply_transposed(&mut self, y: &[f64], out: &mut [f64]) {
        self.apply(true, y, out);
    }

    fn apply(&mut self, transposed: bool, vector: &[f64], out: &mut [f64]) {
        self.products += 1;
        match self.matrix {
            Matrix::Dense(dense) if transposed => {
                dense.transposed().multiply(self.cpu, vector, out);
            }
            Matrix::Dense(dense) => dense.multiply(self.cpu, vector, out),
            Matrix::Sparse(matrix) => {
                let lines = Ordered { matrix, order: self.order };
                out.fill(0.0);
                if matrix.by_rows == transposed {
                    scatter(lines, vector, out);
                } else {
                    lines.gather(Part::Whole, 0, vector, out);
                }
            }
            Matrix::Products { .. } => out.fill(0.0),
        }
    }

    /// Calls `visit` with the row, the column and the value of each stored entry.
    pub(crate) fn visit(&self, mut visit: impl FnMut(usize, usize, f64)) {
        let mut visit_line_entry = |by_rows: bool, line: usize, index: usize, value: f64| {
            let (row, column) = if by_rows { (line, index) } else { (index, line) };
            visit(row, column, value);
        };
        match self.matrix {
            Matrix::Dense(dense) => {
                let by_rows = !dense.prefers_columns();
                let lines = if by_rows { dense } else { dense.transposed() };
                for line in 0..lines.rows() {
                    for index in 0..lines.columns() {
                        visit_line_entry(by_rows, line, index, lines.get(line, index));
                    }
                }
            }
            Matrix::Sparse(sparse) => sparse.visit(0..sparse.lines(), |line, index, value| {
                visit_line_entry(sparse.by_rows, line, index, value);
            }),
            Matrix::Products { .. } => {}
        }
    }
}

/// out += Σ `weights`ₖ · line k. Near a solution of a linear program most variables and most
/// multipliers are zero, so a tile with few weights reads only their lines.
fn scatter(lines: Ordered<'_>, weights: &[f64], out: &mut [f64]) {
    let mut used = [0_u8; TILE];
    for (first, weights) in (0..).step_by(TILE).zip(weights.chunks(TILE)) {
        if 3 * weights.iter().filter(|&&weight| weight != 0.0).count() > weights.len() {
            lines.scatter(Part::Whole, first, weights, out);
            continue;
        }
        let mut count = 0;
        for (k, &weight) in weights.iter().enumerate() {
            used[count] = k as u8;
            count += usize::from(weight != 0.0);
        }
        for k in used[..count].iter().map(|&k| usize::from(k)) {
            let line = first + k..first + k + 1;
            lines.matrix.visit(line, |_, index, value| out[index] += value * weights[k]);
        }
    }
}
