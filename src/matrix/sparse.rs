//! Compressed sparse matrices in the host's own index width and precision.

use crate::borrowed::Borrowed;
use crate::error::{Error, ErrorKind, check_length};
use crate::kernels::element::{Element, Values};
use bytemuck::cast_slice;

/// The integer types that can index a sparse matrix: 32 or 64 bits, signed or not.
pub trait Index: Indexing {}

/// Tags offsets and indices with their width. A negative number becomes one far out of range.
pub trait Indexing: Sized {
    #[doc(hidden)]
    fn pattern<'a>(offsets: &'a [Self], indices: &'a [Self]) -> Pattern<'a>;
}

macro_rules! index {
    ($variant:ident: $($integer:ty),+) => {$(
        impl Index for $integer {}

        impl Indexing for $integer {
            fn pattern<'a>(offsets: &'a [Self], indices: &'a [Self]) -> Pattern<'a> {
                Pattern::$variant(cast_slice(offsets).into(), cast_slice(indices).into())
            }
        }
    )+};
}

index!(Narrow: u32, i32);
index!(Wide: u64, i64);
#[cfg(target_pointer_width = "32")]
index!(Narrow: usize);
#[cfg(target_pointer_width = "64")]
index!(Wide: usize);

/// Offsets, then indices.
#[derive(Clone, Copy, Debug)]
pub enum Pattern<'a> {
    Narrow(Borrowed<'a, u32>, Borrowed<'a, u32>),
    Wide(Borrowed<'a, u64>, Borrowed<'a, u64>),
}

/// The stored values.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Weights<'a> {
    Ones,
    F64(Borrowed<'a, f64>),
    F32(Borrowed<'a, f32>),
}

/// What an error calls a matrix and its arrays.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fields {
    pub(crate) matrix: &'static str,
    pub(crate) offsets: &'static str,
    pub(crate) indices: &'static str,
    pub(crate) values: &'static str,
}

/// The [`Fields`] of the matrix with this name.
macro_rules! fields {
    ($name:literal) => {
        $crate::matrix::sparse::Fields {
            matrix: $name,
            offsets: concat!($name, ".offsets"),
            indices: concat!($name, ".indices"),
            values: concat!($name, ".values"),
        }
    };
}
pub(crate) use fields;

/// A borrowed sparse matrix, compressed by rows or by columns.
///
/// Line k holds the entries from `offsets[k]` up to `offsets[k + 1]`. Its indices count from zero
/// and may come in any order; repeats add up. Every stored entry is 1 unless the matrix is given
/// [values](Self::with_values). The arrays' contents are checked when a solver takes the matrix.
#[derive(Clone, Copy, Debug)]
pub struct Sparse<'a> {
    rows: usize,
    columns: usize,
    /// Whether a line is a row.
    pub(crate) by_rows: bool,
    pub(crate) pattern: Pattern<'a>,
    pub(crate) weights: Weights<'a>,
}

impl<'a> Sparse<'a> {
    /// Compressed rows: `rows + 1` offsets, and the column of each entry.
    pub fn csr<I: Index>(
        offsets: &'a [I],
        indices: &'a [I],
        rows: usize,
        columns: usize,
    ) -> Result<Self, Error> {
        check_length("offsets", offsets.len(), rows.saturating_add(1))?;
        let pattern = I::pattern(offsets, indices);
        Ok(Self { rows, columns, by_rows: true, pattern, weights: Weights::Ones })
    }

    /// Compressed columns: `columns + 1` offsets, and the row of each entry.
    pub fn csc<I: Index>(
        offsets: &'a [I],
        indices: &'a [I],
        rows: usize,
        columns: usize,
    ) -> Result<Self, Error> {
        Self::csr(offsets, indices, columns, rows).map(Self::transposed)
    }

    /// This matrix with a value for each index.
    pub fn with_values<T: Element>(self, values: &'a [T]) -> Result<Self, Error> {
        check_length("values", values.len(), self.entries())?;
        let weights = match T::values(values) {
            Values::F64(values) => Weights::F64(values.into()),
            Values::F32(values) => Weights::F32(values.into()),
        };
        Ok(Self { weights, ..self })
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The transpose, over the same memory.
    #[must_use]
    pub fn transposed(self) -> Self {
        Self { rows: self.columns, columns: self.rows, by_rows: !self.by_rows, ..self }
    }

    pub(crate) fn entries(&self) -> usize {
        match self.pattern {
            Pattern::Narrow(_, indices) => indices.len(),
            Pattern::Wide(_, indices) => indices.len(),
        }
    }

    /// Refuses offsets that do not rise from zero to the number of entries, and indices out of
    /// range. The products of this module rely on it.
    pub(crate) fn check_pattern(&self, fields: Fields) -> Result<(), Error> {
        let end = if self.by_rows { self.columns } else { self.rows };
        match self.pattern {
            Pattern::Narrow(offsets, indices) => check(fields, &offsets, &indices, end),
            Pattern::Wide(offsets, indices) => check(fields, &offsets, &indices, end),
        }
    }
}

/// Each test is first made without a branch, which vectorises, and searched only if it fails.
fn check<I: Copy + Ord + Into<u64>>(
    fields: Fields,
    offsets: &[I],
    indices: &[I],
    end: usize,
) -> Result<(), Error> {
    let refuse = |field, reason, array: &[I], at: usize| {
        let bits = 64 - 8 * size_of::<I>();
        let signed = (array[at].into() << bits) as i64 >> bits;
        Error::value(field, reason, signed as f64).at(at)
    };
    let steps = offsets.iter().zip(offsets.iter().skip(1));
    if steps.clone().fold(false, |falls, (first, next)| falls | (next < first)) {
        let at = steps.take_while(|(first, next)| first <= next).count();
        return Err(match offsets[at].into() > indices.len() as u64 {
            true => refuse(fields.offsets, "is out of range", offsets, at),
            false => refuse(fields.offsets, "must not be below the one before", offsets, at + 1),
        });
    }
    for (at, expected) in [(0, 0), (offsets.len() - 1, indices.len())] {
        if offsets[at].into() != expected as u64 {
            let error = refuse(fields.offsets, "must span the entries", offsets, at);
            return Err(Error { kind: ErrorKind::Shape, expected: Some(expected as f64), ..error });
        }
    }
    let outside = |index: I| index.into() >= end as u64;
    if indices.iter().copied().reduce(Ord::max).is_some_and(outside) {
        let at = indices.iter().take_while(|&&index| !outside(index)).count();
        return Err(refuse(fields.indices, "is out of range", indices, at));
    }
    Ok(())
}
