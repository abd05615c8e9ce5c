//! Dense matrices in the host's own layout and precision.

use crate::borrowed::{Span, SpanMut};
use crate::error::{Error, ErrorKind};
use crate::kernels::backend::FIRMWARE;
use crate::kernels::element::{Element, Values, ValuesMut};
use crate::kernels::lanes::prefetch;

/// A shape, and the distance in elements from one row or column to the next.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    pub(crate) rows: usize,
    pub(crate) columns: usize,
    pub(crate) row_stride: usize,
    pub(crate) column_stride: usize,
}

impl Layout {
    /// The number of elements from the first entry to the last.
    pub(crate) fn span(&self, field: &'static str) -> Result<usize, Error> {
        if self.rows == 0 || self.columns == 0 {
            return Ok(0);
        }
        let down = (self.rows - 1).checked_mul(self.row_stride);
        let across = (self.columns - 1).checked_mul(self.column_stride);
        let span =
            down.zip(across).and_then(|(down, across)| down.checked_add(across)?.checked_add(1));
        span.ok_or(Error::new(ErrorKind::TooLarge, field, "spans more than can be addressed"))
    }

    fn within(self, length: usize) -> Result<Self, Error> {
        let span = self.span("values")?;
        if length < span {
            let error = Error::new(ErrorKind::Shape, "values", "is too short for the shape");
            return Err(error.comparing(length as f64, span as f64));
        }
        Ok(self)
    }

    fn transposed(self) -> Self {
        let Self { rows, columns, row_stride, column_stride } = self;
        Self { rows: columns, columns: rows, row_stride: column_stride, column_stride: row_stride }
    }

    fn offset(&self, row: usize, column: usize) -> usize {
        row * self.row_stride + column * self.column_stride
    }

    fn has_contiguous_rows(&self) -> bool {
        self.column_stride == 1 || self.columns == 1
    }
}

/// The memory of a [`Dense`]. The gaps between its lines may belong to someone else, so no slice
/// covers more than one line.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Storage<'a> {
    F64(Span<'a, f64>),
    F32(Span<'a, f32>),
    #[cfg(feature = "faer")]
    Faer(faer::MatRef<'a, f64>),
}

/// The memory of a [`DenseMut`].
#[derive(Debug)]
pub(crate) enum StorageMut<'a> {
    F64(SpanMut<'a, f64>),
    F32(SpanMut<'a, f32>),
}

/// A borrowed dense matrix of `f64` or `f32`, in any layout.
#[derive(Clone, Copy, Debug)]
pub struct Dense<'a> {
    pub(crate) values: Storage<'a>,
    pub(crate) layout: Layout,
}

impl<'a> Dense<'a> {
    /// A matrix stored row after row.
    pub fn row_major<T: Element>(
        values: &'a [T],
        rows: usize,
        columns: usize,
    ) -> Result<Self, Error> {
        Self::strided(values, rows, columns, columns, 1)
    }

    /// A matrix stored column after column.
    pub fn column_major<T: Element>(
        values: &'a [T],
        rows: usize,
        columns: usize,
    ) -> Result<Self, Error> {
        Self::strided(values, rows, columns, 1, rows)
    }

    /// A matrix whose entry (i, j) is `values[i * row_stride + j * column_stride]`.
    pub fn strided<T: Element>(
        values: &'a [T],
        rows: usize,
        columns: usize,
        row_stride: usize,
        column_stride: usize,
    ) -> Result<Self, Error> {
        Self::new(values, Layout { rows, columns, row_stride, column_stride })
    }

    pub(crate) fn new<T: Element>(values: &'a [T], layout: Layout) -> Result<Self, Error> {
        let layout = layout.within(values.len())?;
        let values = match T::values(values) {
            Values::F64(values) => Storage::F64(Span::new(values)),
            Values::F32(values) => Storage::F32(Span::new(values)),
        };
        Ok(Self { values, layout })
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.layout.rows
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.layout.columns
    }

    /// The transpose, over the same memory.
    #[must_use]
    pub fn transposed(self) -> Self {
        let values = match self.values {
            #[cfg(feature = "faer")]
            Storage::Faer(view) => Storage::Faer(view.transpose()),
            span => span,
        };
        Self { values, layout: self.layout.transposed() }
    }

    /// `count` columns from `first` on, of a matrix that has rows.
    pub(crate) fn column_range(self, first: usize, count: usize) -> Self {
        let skipped = self.layout.offset(0, first);
        let values = match self.values {
            Storage::F64(values) => Storage::F64(values.skip(skipped)),
            Storage::F32(values) => Storage::F32(values.skip(skipped)),
            #[cfg(feature = "faer")]
            Storage::Faer(view) => Storage::Faer(view.subcols(first, count)),
        };
        Self { values, layout: Layout { columns: count, ..self.layout } }
    }

    /// Whether walking down a column stays closer in memory than walking along a row.
    pub(crate) fn prefers_columns(&self) -> bool {
        let Layout { rows, columns, row_stride, column_stride } = self.layout;
        rows > 1 && columns > 1 && row_stride < column_stride
    }

    pub(crate) fn get(&self, row: usize, column: usize) -> f64 {
        match self.values {
            Storage::F64(values) => values.get(self.layout.offset(row, column)),
            Storage::F32(values) => values.get(self.layout.offset(row, column)).into(),
            #[cfg(feature = "faer")]
            Storage::Faer(view) => view[(row, column)],
        }
    }

    /// A row in place, if it is contiguous f64.
    pub(crate) fn row_slice(&self, row: usize) -> Option<&'a [f64]> {
        match self.values {
            // Rows without entries take no memory, whatever their stride.
            _ if self.columns() == 0 => Some(&[]),
            Storage::F64(values) if self.layout.has_contiguous_rows() => {
                Some(values.slice(self.layout.offset(row, 0), self.columns()))
            }
            #[cfg(feature = "faer")]
            Storage::Faer(view) => Some(view.row(row).try_as_row_major()?.as_slice()),
            _ => None,
        }
    }

    /// A row in place, if it is contiguous f32.
    pub(crate) fn narrow_row(&self, row: usize) -> Option<&'a [f32]> {
        match self.values {
            Storage::F32(values) if self.layout.has_contiguous_rows() => {
                Some(values.slice(self.layout.offset(row, 0), self.columns()))
            }
            _ => None,
        }
    }

    /// The entries of a row from column `first` on, as many as `buffer` holds: in place if
    /// they are contiguous f64, and converted into `buffer` otherwise.
    #[inline]
    pub(crate) fn row_part<'b>(&self, row: usize, first: usize, buffer: &'b mut [f64]) -> &'b [f64]
    where
        'a: 'b,
    {
        if let Some(whole) = self.row_slice(row) {
            return &whole[first..][..buffer.len()];
        }
        match self.values {
            Storage::F32(values) if self.layout.has_contiguous_rows() => {
                let part = values.slice(self.layout.offset(row, first), buffer.len());
                buffer.iter_mut().zip(part).for_each(|(wide, &narrow)| *wide = narrow.into());
            }
            _ => {
                buffer.iter_mut().zip(first..).for_each(|(to, column)| *to = self.get(row, column))
            }
        }
        buffer
    }

    /// Copies the entries of a row at lists of columns, one list after another, and returns them.
    #[inline]
    pub(crate) fn gather_row<'b, 'c>(
        &self,
        row: usize,
        lists: impl Iterator<Item = &'c [u32]>,
        out: &'b mut [f64],
    ) -> &'b [f64] {
        let (whole, mut end) = (self.row_slice(row), 0);
        for columns in lists {
            let part = &mut out[end..][..columns.len()];
            match (whole, <&[u32; 16]>::try_from(columns)) {
                (Some(whole), Ok(columns)) if !FIRMWARE => {
                    // The hardware prefetcher cannot follow a gather, so fetch the next row.
                    let next = whole.as_ptr_range().end;

                    prefetch(next.wrapping_add(end));
                    prefetch(next.wrapping_add(end + 8));
                    for k in 0..16 {
                        part[k] = whole[columns[k] as usize];
                    }
                }
                _ => part
                    .iter_mut()
                    .zip(columns)
                    .for_each(|(to, &column)| *to = self.get(row, column as usize)),
            }
            end += columns.len();
        }
        &out[..end]
    }
}

#[cfg(feature = "faer")]
impl<'a> From<faer::MatRef<'a, f64>> for Dense<'a> {
    fn from(view: faer::MatRef<'a, f64>) -> Self {
        let layout = Layout {
            rows: view.nrows(),
            columns: view.ncols(),
            row_stride: view.row_stride().unsigned_abs(),
            column_stride: view.col_stride().unsigned_abs(),
        };
        Self { values: Storage::Faer(view), layout }
    }
}

/// A borrowed dense matrix of `f64` or `f32` that receives an output, in any layout.
#[derive(Debug)]
pub struct DenseMut<'a> {
    pub(crate) values: StorageMut<'a>,
    pub(crate) layout: Layout,
}

impl<'a> DenseMut<'a> {
    /// A matrix stored row after row.
    pub fn row_major<T: Element>(
        values: &'a mut [T],
        rows: usize,
        columns: usize,
    ) -> Result<Self, Error> {
        Self::strided(values, rows, columns, columns, 1)
    }

    /// A matrix stored column after column.
    pub fn column_major<T: Element>(
        values: &'a mut [T],
        rows: usize,
        columns: usize,
    ) -> Result<Self, Error> {
        Self::strided(values, rows, columns, 1, rows)
    }

    /// A matrix whose entry (i, j) is `values[i * row_stride + j * column_stride]`.
    pub fn strided<T: Element>(
        values: &'a mut [T],
        rows: usize,
        columns: usize,
        row_stride: usize,
        column_stride: usize,
    ) -> Result<Self, Error> {
        Self::new(values, Layout { rows, columns, row_stride, column_stride })
    }

    pub(crate) fn new<T: Element>(values: &'a mut [T], layout: Layout) -> Result<Self, Error> {
        let layout = layout.within(values.len())?;
        let values = match T::values_mut(values) {
            ValuesMut::F64(values) => StorageMut::F64(SpanMut::new(values)),
            ValuesMut::F32(values) => StorageMut::F32(SpanMut::new(values)),
        };
        Ok(Self { values, layout })
    }

    pub(crate) fn transposed(self) -> Self {
        Self { layout: self.layout.transposed(), ..self }
    }

    pub(crate) fn clear(&mut self) {
        for row in 0..self.layout.rows {
            (0..self.layout.columns).for_each(|column| self.change(row, column, |_| 0.0));
        }
    }

    pub(crate) fn add(&mut self, row: usize, column: usize, term: f64) {
        self.change(row, column, |sum| sum + term);
    }

    fn change(&mut self, row: usize, column: usize, to: impl Fn(f64) -> f64) {
        let at = self.layout.offset(row, column);
        match &mut self.values {
            StorageMut::F64(values) => {
                let entry = values.entry(at);
                *entry = to(*entry);
            }
            StorageMut::F32(values) => {
                let entry = values.entry(at);
                *entry = to((*entry).into()) as f32;
            }
        }
    }

    /// Calls `fill` to write a whole row: in place if it is contiguous f64, and otherwise through
    /// `buffer`, which is at least a row long.
    pub(crate) fn write_row(
        &mut self,
        row: usize,
        buffer: &mut [f64],
        fill: impl FnOnce(&mut [f64]),
    ) {
        let Layout { columns, column_stride, .. } = self.layout;
        // A matrix without columns spans nothing, whatever its strides.
        let start = if columns > 0 { self.layout.offset(row, 0) } else { 0 };
        let in_place = match &mut self.values {
            StorageMut::F64(values) if self.layout.has_contiguous_rows() => {
                Some(values.slice(start, columns))
            }
            _ => None,
        };
        let buffered = in_place.is_none();
        fill(in_place.unwrap_or(&mut buffer[..columns]));
        if buffered {
            let entries = buffer[..columns]
                .iter()
                .enumerate()
                .map(|(j, &value)| (start + j * column_stride, value));
            match &mut self.values {
                StorageMut::F64(values) => {
                    entries.for_each(|(at, value)| *values.entry(at) = value)
                }
                StorageMut::F32(values) => {
                    entries.for_each(|(at, value)| *values.entry(at) = value as f32)
                }
            }
        }
    }
}
