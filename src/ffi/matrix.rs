//! Descriptions of the host's matrices.

use super::pointers::{self, Versioned};
use crate::borrowed::{Span, SpanMut};
use crate::matrix::dense::{Layout, Storage, StorageMut};
use crate::matrix::sparse::Fields;
use crate::{Dense, DenseMut, Error, Index, Matrix, Sparse};
use core::ffi::c_void;

/// Entries are `double`.
pub const DUALSTEP_F64: i32 = 0;
/// Entries are `float`.
pub const DUALSTEP_F32: i32 = 1;

/// Every entry is stored, at the given strides.
pub const DUALSTEP_DENSE: i32 = 0;
/// Compressed rows: `rows + 1` offsets, and the column of each entry.
pub const DUALSTEP_CSR: i32 = 1;
/// Compressed columns: `columns + 1` offsets, and the row of each entry.
pub const DUALSTEP_CSC: i32 = 2;
/// Only the shape is given. The host answers `DUALSTEP_WANT_PRODUCT` and
/// `DUALSTEP_WANT_TRANSPOSED_PRODUCT`.
pub const DUALSTEP_PRODUCTS: i32 = 3;
/// For a cost alone: the distances between the points `x` and `y`, which also give the shape.
pub const DUALSTEP_POINTS: i32 = 4;
/// For a cost alone: the distances between the cells of a grid with some `shape` and `spacing`.
pub const DUALSTEP_GRID: i32 = 5;

/// A matrix that the host lends. Start from `DUALSTEP_MATRIX_INIT`. The description is read
/// during the call alone; the arrays stay borrowed for as long as a solver uses them.
#[repr(C)]
pub struct dualstep_matrix {
    /// The size of this struct.
    pub size: usize,
    /// How the entries are stored. Default: `DUALSTEP_DENSE`.
    pub format: i32,
    /// `DUALSTEP_F64`, the default, or `DUALSTEP_F32`.
    pub element: i32,
    /// The number of rows.
    pub rows: usize,
    /// The number of columns.
    pub columns: usize,
    /// Entry (i, j) is `values[i * row_stride + j * column_stride]`. A sparse matrix has a value
    /// for each entry, or null if they are all 1.
    pub values: *const c_void,
    /// In elements. When both strides are zero, the matrix is stored row after row.
    pub row_stride: usize,
    /// In elements.
    pub column_stride: usize,
    /// The number of entries of a sparse matrix.
    pub entries: usize,
    /// Row or column k holds the entries from `offsets[k]` up to `offsets[k + 1]`.
    pub offsets: *const c_void,
    /// They count from zero and may come in any order. Repeats add up.
    pub indices: *const c_void,
    /// The bytes of an offset and of an index, signed or not: 4 or 8. Zero means 4.
    pub index_size: usize,
    /// For a stored cost: if not zero, the entries are a seed and the cost is -ln(seed). With a `reg`
    /// of 1, transport then balances the seed (IPF, Furness or RAS).
    pub is_seed: i32,
    /// A `dualstep_metric`, for points or a grid. A grid takes squared Euclidean or l1.
    pub metric: i32,
    /// The sources, as a dense matrix with one point to a row.
    pub x: *const dualstep_matrix,
    /// The targets, with as many columns.
    pub y: *const dualstep_matrix,
    /// A grid's cells along each of one to three axes, and then zeros. The last axis is the fastest.
    pub shape: [usize; 3],
    /// The distance from cell to cell along each axis.
    pub spacing: [f64; 3],
}

// SAFETY: plain numbers and pointers, led by the size.
unsafe impl Versioned for dualstep_matrix {}

/// A dense matrix that receives an output. Start from `DUALSTEP_OUTPUT_INIT`.
#[repr(C)]
pub struct dualstep_output {
    /// The size of this struct.
    pub size: usize,
    /// `DUALSTEP_F64`, the default, or `DUALSTEP_F32`.
    pub element: i32,
    /// The number of rows.
    pub rows: usize,
    /// The number of columns.
    pub columns: usize,
    /// Entry (i, j) goes to `values[i * row_stride + j * column_stride]`.
    pub values: *mut c_void,
    /// In elements. When both strides are zero, the matrix is stored row after row.
    pub row_stride: usize,
    /// In elements.
    pub column_stride: usize,
}

// SAFETY: plain numbers and pointers, led by the size.
unsafe impl Versioned for dualstep_output {}

fn layout(rows: usize, columns: usize, strides: (usize, usize)) -> Layout {
    let (row_stride, column_stride) = if strides == (0, 0) { (columns, 1) } else { strides };
    Layout { rows, columns, row_stride, column_stride }
}

fn unknown_element(field: &'static str, element: i32) -> Error {
    Error::value(field, "has an unknown element type", element.into())
}

/// The shape alone, for a size query, which reads no array.
pub(super) unsafe fn shape(
    field: &'static str,
    host: *const dualstep_matrix,
) -> Result<(usize, usize), Error> {
    // SAFETY: the header's contract.
    unsafe { pointers::read(field, host) }.map(|matrix| (matrix.rows, matrix.columns))
}

pub(super) unsafe fn dense<'a>(
    field: &'static str,
    host: *const dualstep_matrix,
) -> Result<Dense<'a>, Error> {
    // SAFETY: the header's contract.
    unsafe {
        let matrix = pointers::read(field, host)?;
        if matrix.format != DUALSTEP_DENSE {
            return Err(Error::value(field, "must have the dense format", matrix.format.into()));
        }
        let layout = layout(matrix.rows, matrix.columns, (matrix.row_stride, matrix.column_stride));
        let (first, length) = (matrix.values, layout.span(field)?);
        let values = match matrix.element {
            DUALSTEP_F64 => {
                Storage::F64(Span::from_raw(pointers::raw(field, first.cast(), length)?))
            }
            DUALSTEP_F32 => {
                Storage::F32(Span::from_raw(pointers::raw(field, first.cast(), length)?))
            }
            element => return Err(unknown_element(field, element)),
        };
        Ok(Dense { values, layout })
    }
}

unsafe fn sparse<'a, I: Index + 'a>(
    fields: Fields,
    matrix: &dualstep_matrix,
) -> Result<Sparse<'a>, Error> {
    let &dualstep_matrix { rows, columns, entries, values, .. } = matrix;
    let by_rows = matrix.format == DUALSTEP_CSR;
    let lines = if by_rows { rows } else { columns };
    // SAFETY: the header's contract.
    unsafe {
        let offsets =
            pointers::array(fields.offsets, matrix.offsets.cast::<I>(), lines.saturating_add(1))?;
        let indices = pointers::array(fields.indices, matrix.indices.cast::<I>(), entries)?;
        let pattern =
            if by_rows { Sparse::csr } else { Sparse::csc }(offsets, indices, rows, columns)?;
        match matrix.element {
            DUALSTEP_F64 | DUALSTEP_F32 if values.is_null() => Ok(pattern),
            DUALSTEP_F64 => {
                pattern.with_values(pointers::array::<f64>(fields.values, values.cast(), entries)?)
            }
            DUALSTEP_F32 => {
                pattern.with_values(pointers::array::<f32>(fields.values, values.cast(), entries)?)
            }
            element => Err(unknown_element(fields.matrix, element)),
        }
    }
}

/// A matrix of any format. No array is read.
pub(super) unsafe fn any<'a>(
    fields: Fields,
    host: *const dualstep_matrix,
) -> Result<Matrix<'a>, Error> {
    // SAFETY: the header's contract.
    unsafe {
        let matrix = pointers::read(fields.matrix, host)?;
        match (matrix.format, matrix.index_size) {
            (DUALSTEP_DENSE, _) => dense(fields.matrix, host).map(Matrix::Dense),
            (DUALSTEP_CSR | DUALSTEP_CSC, 0 | 4) => {
                sparse::<u32>(fields, &matrix).map(Matrix::Sparse)
            }
            (DUALSTEP_CSR | DUALSTEP_CSC, 8) => sparse::<u64>(fields, &matrix).map(Matrix::Sparse),
            (DUALSTEP_CSR | DUALSTEP_CSC, size) => {
                Err(Error::value(fields.matrix, "must have an index_size of 4 or 8", size as f64))
            }
            (DUALSTEP_PRODUCTS, _) => {
                Ok(Matrix::Products { rows: matrix.rows, columns: matrix.columns })
            }
            (format, _) => Err(Error::value(fields.matrix, "has an unknown format", format.into())),
        }
    }
}

pub(super) unsafe fn output<'a>(
    field: &'static str,
    host: *const dualstep_output,
) -> Result<DenseMut<'a>, Error> {
    // SAFETY: the header's contract.
    unsafe {
        let out = pointers::read(field, host)?;
        let layout = layout(out.rows, out.columns, (out.row_stride, out.column_stride));
        let (first, length) = (out.values.cast_const(), layout.span(field)?);
        let values = match out.element {
            DUALSTEP_F64 => {
                StorageMut::F64(SpanMut::from_raw(pointers::raw(field, first.cast(), length)?))
            }
            DUALSTEP_F32 => {
                StorageMut::F32(SpanMut::from_raw(pointers::raw(field, first.cast(), length)?))
            }
            element => return Err(unknown_element(field, element)),
        };
        Ok(DenseMut { values, layout })
    }
}
