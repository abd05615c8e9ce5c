"""Splits a `dualstep_matrix` into ranges of columns for threads, without copying its entries."""

from collections.abc import Sequence
from typing import Any

from .. import _abi


def shardable_work(matrix: Any) -> int | None:
    """About the cycles of a product with a `dualstep_matrix`, if its columns can be sliced."""
    if matrix.format == _abi.DENSE:
        return int(matrix.rows * matrix.columns) // 4
    return int(matrix.entries) if matrix.format == _abi.CSC else None


def copy_of(struct: Any) -> Any:
    return type(struct).from_buffer_copy(struct)


def split(name: str, matrix: Any, arrays: Any, ranges: Sequence[slice]) -> list[tuple[Any, Any]]:
    """A description of each range, and what it points into, from those that `_arrays` made."""
    if shardable_work(matrix) is None:
        raise ValueError(f"{name} must be dense or CSC, as it was when the threads started")
    parts = []
    for some in ranges:
        part = copy_of(matrix)
        part.columns = some.stop - some.start
        if matrix.format == _abi.DENSE:
            buffers = arrays[:, some]
            part.values = buffers.ctypes.data
        else:
            offsets, indices, values = arrays
            first, end = offsets[some.start], offsets[some.stop]
            # The library is not told the lengths of the other two.
            if offsets[0] != 0 or not 0 <= first <= end <= len(indices):
                raise ValueError(f"{name}.indptr must rise from zero to the number of entries")
            buffers = offsets[some.start : some.stop + 1] - first, indices[first:], values[first:]
            part.offsets, part.indices, part.values = (array.ctypes.data for array in buffers)
            part.entries = int(end - first)
        parts.append((part, buffers))
    return parts
