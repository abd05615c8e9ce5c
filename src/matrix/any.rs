//! A matrix in any of the forms that a host may have it.

use super::dense::Dense;
use super::lines::TILE;
use super::part::Entries;
use super::sparse::{Fields, Sparse, Weights};
use crate::Error;

/// A borrowed matrix. [`Dense`] and [`Sparse`] convert into it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Matrix<'a> {
    /// Every entry is stored.
    Dense(Dense<'a>),
    /// Compressed rows or columns.
    Sparse(Sparse<'a>),
    /// The host keeps the matrix to itself, and answers [`Want::Product`](crate::Want::Product)
    /// and [`Want::TransposedProduct`](crate::Want::TransposedProduct).
    Products {
        /// The number of rows.
        rows: usize,
        /// The number of columns.
        columns: usize,
    },
}

impl<'a> From<Dense<'a>> for Matrix<'a> {
    fn from(matrix: Dense<'a>) -> Self {
        Self::Dense(matrix)
    }
}

impl<'a> From<Sparse<'a>> for Matrix<'a> {
    fn from(matrix: Sparse<'a>) -> Self {
        Self::Sparse(matrix)
    }
}

const FINITE: &str = "must be finite";

impl Matrix<'_> {
    /// The number of rows.
    pub fn rows(&self) -> usize {
        match self {
            Self::Dense(matrix) => matrix.rows(),
            Self::Sparse(matrix) => matrix.rows(),
            Self::Products { rows, .. } => *rows,
        }
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        match self {
            Self::Dense(matrix) => matrix.columns(),
            Self::Sparse(matrix) => matrix.columns(),
            Self::Products { columns, .. } => *columns,
        }
    }

    /// Refuses a broken pattern and entries that are not finite. Returns the matrix, without its
    /// values if they are all ones, and the class of its entries.
    pub(crate) fn checked(self, fields: Fields) -> Result<(Self, Entries), Error> {
        match self {
            Self::Dense(matrix) => Ok((self, check_dense(fields.matrix, matrix)?)),
            Self::Sparse(mut matrix) => {
                matrix.check_pattern(fields)?;
                let class = match matrix.weights {
                    Weights::Ones => None,
                    Weights::F64(values) => check_values(fields.values, &values)?,
                    Weights::F32(values) => check_values(fields.values, &values)?,
                };
                if class.is_none() {
                    matrix.weights = Weights::Ones;
                }
                Ok((matrix.into(), class.unwrap_or(Entries::Binary)))
            }
            Self::Products { .. } => Ok((self, Entries::Signed)),
        }
    }
}

/// The class of the values, or `None` if they are all ones.
fn check_values<T: Copy + Into<f64>>(
    field: &'static str,
    values: &[T],
) -> Result<Option<Entries>, Error> {
    let ones = |values: &[T]| values.iter().fold(true, |all, &value| all & (value.into() == 1.0));
    if values.chunks(TILE).all(ones) {
        return Ok(None);
    }
    Entries::of(values).map(Some).ok_or_else(|| {
        let at = values.iter().take_while(|&&value| value.into().is_finite()).count();
        Error::value(field, FINITE, values[at].into()).at(at)
    })
}

fn check_dense(field: &'static str, matrix: Dense<'_>) -> Result<Entries, Error> {
    let flipped = matrix.prefers_columns();
    let lines = if flipped { matrix.transposed() } else { matrix };
    let (mut class, mut buffer) = (Entries::Binary, [0.0; 64]);
    for line in 0..lines.rows() {
        for first in (0..lines.columns()).step_by(buffer.len()) {
            let count = buffer.len().min(lines.columns() - first);
            let entries = lines.row_part(line, first, &mut buffer[..count]);
            class = class.max(Entries::of(entries).ok_or_else(|| {
                let at = entries.iter().take_while(|entry| entry.is_finite()).count();
                let (row, column) = if flipped { (first + at, line) } else { (line, first + at) };
                Error::value(field, FINITE, entries[at]).at_cell(row, column)
            })?);
        }
    }
    Ok(class)
}
