//! The product of a dense matrix and a vector.

use super::dense::{Dense, Storage};
use crate::Backend;
use crate::borrowed::Span;
use crate::error::{Error, check_length};
use crate::kernels::backend::Cpu;
use crate::kernels::matvec::{by_columns, by_rows};

/// out ← A x, summed in f64. For Aᵀ x, pass [`Dense::transposed`].
pub fn matvec(
    backend: Backend,
    matrix: Dense<'_>,
    x: &[f64],
    out: &mut [f64],
) -> Result<(), Error> {
    check_length("x", x.len(), matrix.columns())?;
    check_length("out", out.len(), matrix.rows())?;
    matrix.multiply(backend.cpu()?, x, out);
    Ok(())
}

impl Dense<'_> {
    /// out ← A x, where `x` has an entry for each column and `out` one for each row.
    pub(crate) fn multiply(&self, cpu: Cpu, x: &[f64], out: &mut [f64]) {
        debug_assert!(x.len() == self.columns() && out.len() == self.rows());
        if x.is_empty() || out.is_empty() {
            return out.fill(0.0);
        }
        match self.values {
            Storage::F64(values) => self.multiply_span(cpu, values, x, out),
            Storage::F32(values) => self.multiply_span(cpu, values, x, out),
            #[cfg(feature = "faer")]
            Storage::Faer(view) => {
                if let Some(view) = view.try_as_row_major() {
                    by_rows(cpu, |i| view.row(i).as_slice(), x, out);
                } else if let Some(view) = view.try_as_col_major() {
                    by_columns(cpu, |j| view.col(j).as_slice(), x, out);
                } else {
                    self.multiply_entries(x, out);
                }
            }
        }
    }

    fn multiply_span<T: Copy + Into<f64>>(
        &self,
        cpu: Cpu,
        values: Span<'_, T>,
        x: &[f64],
        out: &mut [f64],
    ) {
        let (rows, columns) = (out.len(), x.len());
        // The stride across a single line is never used, so it counts as contiguous.
        let down = if rows == 1 { 1 } else { self.layout.row_stride };
        let across = if columns == 1 { 1 } else { self.layout.column_stride };
        if across == 1 && (down != 1 || columns >= rows) {
            by_rows(cpu, move |i| values.slice(i * down, columns), x, out);
        } else if down == 1 {
            by_columns(cpu, move |j| values.slice(j * across, rows), x, out);
        } else {
            self.multiply_entries(x, out);
        }
    }

    /// For a matrix with neither contiguous rows nor contiguous columns.
    fn multiply_entries(&self, x: &[f64], out: &mut [f64]) {
        if self.prefers_columns() {
            out.fill(0.0);
            for (j, x) in x.iter().enumerate() {
                out.iter_mut().enumerate().for_each(|(i, out)| *out += self.get(i, j) * x);
            }
        } else {
            for (i, out) in out.iter_mut().enumerate() {
                *out = x.iter().enumerate().map(|(j, x)| self.get(i, j) * x).sum();
            }
        }
    }
}
