"""Describes arrays to the library, copying only those that it cannot read in place.

Values and lengths are the library's to check. The caller keeps each returned array alive for as
long as the library uses it.
"""

import ctypes
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _abi

Array = NDArray[np.float64]

_ELEMENTS = {np.dtype(np.float64): _abi.F64, np.dtype(np.float32): _abi.F32}


def with_dimensions(name: str, array: NDArray[Any], dimensions: int) -> NDArray[Any]:
    if array.ndim != dimensions:
        raise ValueError(f"{name} must be {dimensions}-dimensional (found shape {array.shape})")
    return array


def floats(array: NDArray[Any]) -> NDArray[Any]:
    """`array` in one of the two types that the library reads."""
    return array if array.dtype in _ELEMENTS else array.astype(np.float64)


def vector(name: str, array: NDArray[Any], length: int | None = None) -> Array:
    """`array` as contiguous doubles."""
    array = np.ascontiguousarray(with_dimensions(name, array, 1), np.float64)
    if length is not None and len(array) != length:
        raise ValueError(f"{name} has the wrong length (found {len(array)}, expected {length})")
    return array if array.flags.aligned else array.copy()


def matrix(name: str, value: Any) -> tuple[Any, Any]:
    """A `dualstep_matrix` for an array, CSR or CSC, and the array or arrays that it points into."""
    return _dense(name, value) if isinstance(value, np.ndarray) else _sparse(name, value)


def as_columns(array: NDArray[Any]) -> NDArray[Any]:
    """A vector as one column, and anything else as it is."""
    return array[:, None] if array.ndim == 1 else array


def _dense(name: str, array: NDArray[Any]) -> tuple[Any, NDArray[Any]]:
    array = floats(with_dimensions(name, array, 2))
    # The library's strides count whole elements forwards, and two zeros mean row after row.
    down, across = array.strides
    size = array.itemsize
    backwards = down < 0 or across < 0
    if backwards or down == across == 0 or down % size or across % size or not array.flags.aligned:
        array = array.copy()
        down, across = array.strides
    description = _abi.Matrix(
        element=_ELEMENTS[array.dtype],
        rows=array.shape[0],
        columns=array.shape[1],
        values=array.ctypes.data,
        row_stride=down // size,
        column_stride=across // size,
    )
    return description, array


def _sparse(name: str, value: Any) -> tuple[Any, tuple[NDArray[Any], ...]]:
    by_rows = value.format == "csr"
    narrow = value.indptr.dtype == value.indices.dtype == np.int32
    offsets, indices = (
        np.require(array, np.int32 if narrow else np.int64, ["C", "A", "E"])
        for array in (value.indptr, value.indices)
    )
    values = np.require(floats(with_dimensions(name, value.data, 1)), None, ["C", "A", "E"])
    # The library is not told these lengths.
    if len(offsets) != value.shape[not by_rows] + 1 or len(values) != len(indices):
        raise ValueError(f"{name} has an indptr, indices and data that do not fit together")
    entries = min(len(indices), max(int(offsets[-1]), 0))
    # scipy sorts indices and sums duplicates in place, even in calls that only read, such as sum().
    if not _is_canonical(offsets, indices[:entries]):
        offsets, indices, values = offsets.copy(), indices.copy(), values.copy()
    description = _abi.Matrix(
        format=_abi.CSR if by_rows else _abi.CSC,
        element=_ELEMENTS[values.dtype],
        rows=value.shape[0],
        columns=value.shape[1],
        values=values.ctypes.data,
        entries=entries,
        offsets=offsets.ctypes.data,
        indices=indices.ctypes.data,
        index_size=offsets.itemsize,
    )
    return description, (offsets, indices, values)


def _is_canonical(offsets: NDArray[Any], indices: NDArray[Any]) -> bool:
    """Whether the indices rise within each row. scipy's own test trusts unchecked offsets."""
    rises = np.ones(len(indices) + 1, bool)
    np.greater(indices[1:], indices[:-1], out=rises[1:-1])
    rises.put(offsets, True, mode="clip")
    return bool(rises.all())


def output(rows: int, columns: int) -> tuple[Any, Array]:
    """A `dualstep_output` for a new, uninitialised array, and that array."""
    array = np.empty((rows, columns))
    return into(array), array


def into(array: Array) -> Any:
    """A `dualstep_output` for a contiguous array. A vector counts as one column."""
    return _abi.Output(
        rows=len(array), columns=array.shape[-1] if array.ndim > 1 else 1, values=array.ctypes.data
    )


def view(pointer: int, length: int) -> Array:
    """A request's array, in the solver's block."""
    if length == 0:
        return np.empty(0)
    return np.frombuffer(memoryview((ctypes.c_double * length).from_address(pointer)))
