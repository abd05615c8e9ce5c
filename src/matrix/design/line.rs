//! One row or column of a design matrix, written out: centred, weighted and without duplicates.

use super::{Design, mean, root};
use crate::matrix::any::Matrix;
use crate::matrix::sparse::Sparse;
use crate::workspace::Arena;

/// The nonzero entries of the row or column that was last loaded.
pub(crate) struct Line<'a> {
    indices: &'a mut [u32],
    values: &'a mut [f64],
    count: usize,
}

impl<'a> Line<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, length: usize) -> Self {
        Self { indices: arena.take(length), values: arena.take(length), count: 0 }
    }

    /// The position and the value of each entry.
    pub(crate) fn entries(&self) -> impl Iterator<Item = (usize, f64)> + Clone {
        let indices = self.indices[..self.count].iter().map(|&index| index as usize);
        indices.zip(self.values().iter().copied())
    }

    pub(crate) fn values(&self) -> &[f64] {
        &self.values[..self.count]
    }

    /// The least and the greatest entry. Zero counts if `with_zero`, or if it is an entry.
    pub(crate) fn range(&self, with_zero: bool) -> (f64, f64) {
        let start = match self.values().first() {
            Some(&first) if !with_zero && self.count == self.values.len() => first,
            _ => 0.0,
        };
        self.values().iter().fold((start, start), |(low, high), &a| (low.min(a), high.max(a)))
    }

    #[inline(always)]
    fn push(&mut self, index: usize, value: f64) {
        if value != 0.0 {
            (self.indices[self.count], self.values[self.count]) = (index as u32, value);
            self.count += 1;
        }
    }
}

/// Calls `visit` once for each index of a line whose entries do not add up to zero. `accumulator`
/// holds zeros before and after.
#[inline(always)]
pub(super) fn visit_merged(
    matrix: Sparse<'_>,
    line: usize,
    accumulator: &mut [f64],
    mut visit: impl FnMut(usize, f64),
) {
    matrix.visit(line..line + 1, |_, index, value| accumulator[index] += value);
    matrix.visit(line..line + 1, |_, index, _| {
        let value = core::mem::take(&mut accumulator[index]);
        if value != 0.0 {
            visit(index, value);
        }
    });
}

impl Design<'_> {
    pub(crate) fn load_row(&mut self, row: usize, into: &mut Line<'_>) {
        self.load_line(true, row, into);
    }

    pub(crate) fn load_column(&mut self, column: usize, into: &mut Line<'_>) {
        self.load_line(false, column, into);
    }

    fn load_line(&mut self, is_row: bool, line: usize, into: &mut Line<'_>) {
        let Self { roots, means, accumulator, stored, .. } = self;
        let length = if is_row { self.columns } else { self.rows };
        let cell = |index: usize| if is_row { (line, index) } else { (index, line) };
        into.count = 0;
        let mut push = |index: usize, entry: f64| {
            let (i, j) = cell(index);
            into.push(index, root(roots, i) * (entry - mean(means, j)));
        };
        match stored.by(is_row) {
            Matrix::Dense(matrix) => {
                (0..length).for_each(|index| push(index, matrix.get(cell(index).0, cell(index).1)));
            }
            Matrix::Sparse(matrix) if !means.is_empty() => {
                matrix.visit(line..line + 1, |_, index, value| accumulator[index] += value);
                (0..length).for_each(|index| push(index, core::mem::take(&mut accumulator[index])));
            }
            Matrix::Sparse(matrix) if stored.has_no_duplicates => {
                matrix.visit(line..line + 1, |_, index, value| push(index, value));
            }
            Matrix::Sparse(matrix) => visit_merged(matrix, line, accumulator, push),
            Matrix::Products { .. } => {}
        }
    }
}
