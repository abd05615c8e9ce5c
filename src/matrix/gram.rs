//! A·diag(w)·Aᵀ for a stack of few rows, by the algorithm that suits its storage.

use super::any::Matrix;
use super::lines::TILE;
use super::part::Part;
use super::stack::Stack;
use crate::kernels::cholesky::add_gram;
use crate::kernels::vector::map;
use crate::workspace::Arena;

#[derive(Clone, Copy, PartialEq)]
enum Algorithm {
    /// All dense: the products of the rows of a scaled tile.
    Panel,
    /// Some compressed columns: the outer product of each column.
    Columns,
    /// Some compressed rows: the product of the matrix with each scaled row.
    Rows,
}

/// The workspace for forming a Gram matrix.
pub(crate) struct Gram<'a> {
    algorithm: Algorithm,
    /// A scaled tile, or a scaled row.
    scaled: &'a mut [f64],
    /// A sparse column in dense form, or a column of the result.
    column: &'a mut [f64],
    /// The rows that a column has entries in.
    touched: &'a mut [usize],
}

impl<'a> Gram<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, stack: &Stack<'_>) -> Self {
        let (algorithm, scaled) = match stack.algorithm() {
            Algorithm::Panel => (Algorithm::Panel, arena.take_table(stack.rows, TILE)),
            Algorithm::Columns => (Algorithm::Columns, arena.take(0)),
            Algorithm::Rows => (Algorithm::Rows, arena.take(stack.columns)),
        };
        Self { algorithm, scaled, column: arena.take(stack.rows), touched: arena.take(stack.rows) }
    }

    /// Adds the terms of the columns from `first` on to the lower triangle of `out`, which is
    /// stored row after row. The weights are not negative, and are overwritten.
    pub(crate) fn add(
        &mut self,
        stack: &mut Stack<'_>,
        first: usize,
        weights: &mut [f64],
        out: &mut [f64],
    ) {
        match self.algorithm {
            Algorithm::Panel => {
                for (start, weights) in (first..).step_by(TILE).zip(weights.chunks_mut(TILE)) {
                    self.add_panel(stack, start, weights, out);
                }
            }
            Algorithm::Columns => self.add_columns(stack, first, weights, out),
            Algorithm::Rows => self.add_rows(stack, weights, out),
        }
    }

    fn add_panel(&mut self, stack: &Stack<'_>, first: usize, weights: &mut [f64], out: &mut [f64]) {
        let (cpu, width) = (stack.cpu, weights.len());
        dispatch!(cpu, |simd| map(simd, [], [&mut *weights], inline!(|[], [w]| [w.sqrt()])));
        if stack.has_ones {
            self.scaled[..width].copy_from_slice(weights);
        }
        for block in stack.blocks() {
            let Matrix::Dense(matrix) = block.matrix else { continue };
            let rows = self.scaled[block.top * width..].chunks_mut(width);
            for (i, row) in rows.take(matrix.rows()).enumerate() {
                if let Some(entries) = matrix.row_slice(i) {
                    let inputs = [&entries[first..], weights];
                    dispatch!(cpu, |simd| map(simd, inputs, [row], inline!(|[a, w], _| [a * w])));
                } else {
                    (0..width).for_each(|k| row[k] = matrix.get(i, first + k) * weights[k]);
                }
            }
        }
        add_gram(cpu, self.scaled, width, out, stack.rows);
    }

    fn add_columns(&mut self, stack: &Stack<'_>, first: usize, weights: &[f64], out: &mut [f64]) {
        // NaN marks a row that the column has not touched, so that repeats merge.
        self.column.fill(f64::NAN);
        for (column, &weight) in (first..).zip(weights).filter(|(_, weight)| **weight > 0.0) {
            let mut count = 0;
            stack.visit_column(column, |row, entry| {
                if self.column[row].is_nan() {
                    (self.column[row], self.touched[count]) = (0.0, row);
                    count += 1;
                }
                self.column[row] += entry;
            });
            for (k, &i) in self.touched[..count].iter().enumerate() {
                let scaled = weight * self.column[i];
                for &j in &self.touched[..=k] {
                    out[i.max(j) * stack.rows + i.min(j)] += scaled * self.column[j];
                }
            }
            self.touched[..count].iter().for_each(|&row| self.column[row] = f64::NAN);
        }
    }

    fn add_rows(&mut self, stack: &mut Stack<'_>, weights: &[f64], out: &mut [f64]) {
        for i in 0..stack.rows {
            stack.copy_row(i, self.scaled);
            self.scaled.iter_mut().zip(weights).for_each(|(entry, weight)| *entry *= weight);
            self.column.fill(0.0);
            stack.scatter(Part::Whole, 0, self.scaled, self.column);
            out[i * stack.rows..][..=i].copy_from_slice(&self.column[..=i]);
        }
    }
}

impl Stack<'_> {
    fn algorithm(&self) -> Algorithm {
        if self.blocks().all(|block| matches!(block.matrix, Matrix::Dense(_))) {
            Algorithm::Panel
        } else if self.has_columns() {
            Algorithm::Columns
        } else {
            Algorithm::Rows
        }
    }

    /// The time of a product each way, and that of a Gram matrix, both roughly in cycles.
    pub(crate) fn costs(&self) -> (f64, f64) {
        let (rows, columns) = (self.rows as f64, self.columns as f64);
        let (mut dense, mut sparse) = (0.0, 0.0);
        for block in self.blocks() {
            match block.matrix {
                Matrix::Sparse(matrix) => sparse += matrix.entries() as f64,
                matrix => dense += matrix.rows() as f64 * columns,
            }
        }
        let (products, entries) = (0.6 * dense + 3.0 * sparse + 3.0 * columns, dense + sparse);
        let gram = match self.algorithm() {
            Algorithm::Panel => dense * (1.0 + rows / 16.0),
            Algorithm::Columns => 10.0 * entries + 2.0 * entries * entries / columns,
            Algorithm::Rows => 0.5 * rows * products,
        };
        (products, gram)
    }

    fn visit_column(&self, column: usize, mut visit: impl FnMut(usize, f64)) {
        if self.has_ones {
            visit(0, 1.0);
        }
        for block in self.blocks() {
            match block.matrix {
                Matrix::Sparse(matrix) => {
                    matrix.visit(column..column + 1, |_, i, entry| visit(block.top + i, entry));
                }
                Matrix::Dense(matrix) => {
                    (0..matrix.rows()).for_each(|i| visit(block.top + i, matrix.get(i, column)));
                }
                Matrix::Products { .. } => {}
            }
        }
    }

    fn copy_row(&self, row: usize, out: &mut [f64]) {
        let block = self.blocks().filter(|block| block.top <= row).last();
        out.fill(if block.is_some() { 0.0 } else { 1.0 });
        match block.map(|block| (block.matrix, row - block.top)) {
            Some((Matrix::Sparse(matrix), i)) if matrix.by_rows => {
                matrix.visit(i..i + 1, |_, j, entry| out[j] += entry);
            }
            Some((Matrix::Sparse(matrix), i)) => matrix.visit(0..out.len(), |j, index, entry| {
                out[j] += if index == i { entry } else { 0.0 };
            }),
            Some((Matrix::Dense(matrix), i)) => {
                out.iter_mut().enumerate().for_each(|(j, to)| *to = matrix.get(i, j));
            }
            _ => {}
        }
    }
}
