//! The host's matrix, and a CSC copy of a CSR one, or the reverse, if a method needs that.

use super::Access;
use crate::kernels::backend::Cpu;
use crate::matrix::any::Matrix;
use crate::matrix::lines::Ordered;
use crate::matrix::part::Part;
use crate::matrix::sparse::{Pattern, Sparse, Weights};
use crate::workspace::Arena;

pub(super) struct Stored<'a> {
    pub(super) matrix: Matrix<'a>,
    pub(super) order: &'a mut [u8],
    /// The three arrays of the copy. There is none if `offsets` is empty.
    offsets: &'a mut [u32],
    indices: &'a mut [u32],
    values: &'a mut [f64],
    is_prepared: bool,
    /// Whether a method takes rows. Only then does it pay to look for duplicate entries.
    takes_rows: bool,
    /// Whether the rows are known to have no duplicate entries.
    pub(super) has_no_duplicates: bool,
}

fn has_values(sparse: &Sparse<'_>) -> bool {
    !matches!(sparse.weights, Weights::Ones)
}

impl<'a> Stored<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, matrix: Matrix<'a>, access: Access) -> Self {
        let [mut lines, mut offsets, mut indices, mut values] = [0; 4];
        if let Matrix::Sparse(sparse) = matrix {
            lines = sparse.lines();
            if if sparse.by_rows { access.columns } else { access.rows } {
                let across = if sparse.by_rows { sparse.columns() } else { sparse.rows() };
                let is_indexable = u32::try_from(sparse.entries()).is_ok();
                offsets = if is_indexable { across.saturating_add(2) } else { usize::MAX };
                indices = sparse.entries();
                values = if has_values(&sparse) { indices } else { 0 };
            }
        }
        Self {
            matrix,
            order: arena.take(lines),
            offsets: arena.take(offsets),
            indices: arena.take(indices),
            values: arena.take(values),
            is_prepared: false,
            takes_rows: access.rows,
            has_no_duplicates: false,
        }
    }

    pub(super) fn fits(&self, matrix: &Matrix<'_>) -> bool {
        match (&self.matrix, matrix) {
            (Matrix::Sparse(old), Matrix::Sparse(new)) => {
                let capacity = if has_values(new) { self.values.len() } else { self.indices.len() };
                old.by_rows == new.by_rows && (self.offsets.is_empty() || new.entries() <= capacity)
            }
            (old, new) => matches!((old, new), (Matrix::Dense(_), Matrix::Dense(_))),
        }
    }

    pub(super) fn load(&mut self, matrix: Matrix<'a>) {
        (self.matrix, self.is_prepared) = (matrix, false);
        if let Matrix::Sparse(sparse) = matrix {
            sparse.order_lines(self.order);
        }
    }

    /// Makes the copy. Returns false if that had been done.
    pub(super) fn prepare(&mut self) -> bool {
        if core::mem::replace(&mut self.is_prepared, true) {
            return false;
        }
        match self.matrix {
            Matrix::Sparse(sparse) if self.has_copy() => self.copy(sparse),
            _ => {}
        }
        self.has_no_duplicates =
            self.takes_rows && matches!(self.by(true), Matrix::Sparse(rows) if rows.is_sorted());
        true
    }

    fn has_copy(&self) -> bool {
        self.is_prepared && !self.offsets.is_empty()
    }

    /// A counting sort, in which offset k + 1 runs from the start of line k to its end.
    fn copy(&mut self, sparse: Sparse<'_>) {
        let Self { offsets, indices, values, .. } = self;
        offsets.fill(0);
        sparse.visit(0..sparse.lines(), |_, index, _| offsets[index + 2] += 1);
        (1..offsets.len()).for_each(|k| offsets[k] += offsets[k - 1]);
        sparse.visit(0..sparse.lines(), |line, index, value| {
            let at = offsets[index + 1] as usize;
            offsets[index + 1] += 1;
            indices[at] = line as u32;
            if let Some(to) = values.get_mut(at) {
                *to = value;
            }
        });
    }

    /// The matrix, compressed by rows or by columns if it is sparse and was carved for that.
    pub(super) fn by(&self, rows: bool) -> Matrix<'_> {
        match self.matrix {
            Matrix::Sparse(mut copy) if copy.by_rows != rows && self.has_copy() => {
                let (lines, entries) = (self.offsets.len() - 2, copy.entries());
                copy.by_rows = rows;
                copy.pattern =
                    Pattern::Narrow(self.offsets[..=lines].into(), self.indices[..entries].into());
                if has_values(&copy) {
                    copy.weights = Weights::F64(self.values[..entries].into());
                }
                copy.into()
            }
            matrix => matrix,
        }
    }

    /// out ← Aᵀy, for the columns from `first` on. Only compressed columns may be taken in part.
    pub(super) fn gather(&self, cpu: Cpu, first: usize, y: &[f64], out: &mut [f64]) {
        match self.matrix {
            _ if out.is_empty() => {}
            Matrix::Dense(matrix) => matrix.transposed().multiply(cpu, y, out),
            Matrix::Sparse(matrix) => {
                let lines = Ordered { matrix, order: self.order };
                out.fill(0.0);
                match matrix.by_rows {
                    true => lines.scatter(Part::Whole, 0, y, out),
                    false => lines.gather(Part::Whole, first, y, out),
                }
            }
            Matrix::Products { .. } => {}
        }
    }

    /// As [`Self::gather`] for Ax, which is added to what earlier columns gave.
    pub(super) fn scatter(&self, cpu: Cpu, first: usize, x: &[f64], out: &mut [f64]) {
        match self.matrix {
            _ if x.is_empty() => out.fill(0.0),
            Matrix::Dense(matrix) => matrix.multiply(cpu, x, out),
            Matrix::Sparse(matrix) => {
                let lines = Ordered { matrix, order: self.order };
                if first == 0 {
                    out.fill(0.0);
                }
                match matrix.by_rows {
                    true => lines.gather(Part::Whole, 0, x, out),
                    false => lines.scatter(Part::Whole, first, x, out),
                }
            }
            Matrix::Products { .. } => {}
        }
    }
}
