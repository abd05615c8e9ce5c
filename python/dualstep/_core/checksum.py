"""Notices a cost that was changed between a solve and an output that is computed from it."""

import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

CHANGED = "the cost was changed after the solve: read this first, or solve with a copy of the cost"

# A sample has about this many entries.
_SAMPLE = 256
# Word k is added to sum k mod this. It is prime, so swapped entries seldom share a sum.
_COLUMNS = 4093
# The most entries of a strided array that are copied at once, unless one row has more.
_CHUNK = 2**17


class Checksum:
    """A checksum of a cost's arrays, which `check` computes again and compares.

    It takes a pass over them, so the fastest solves ask for that of a `sample` of the entries.
    """

    def __init__(self, arrays: Any, *, sample: bool = False) -> None:
        self._arrays = list(_flatten(arrays))
        self.is_sampled = sample and self._arrays[0].size > 4 * _SAMPLE
        self._value = self._sum()

    def check(self) -> None:
        if self._sum() != self._value:
            raise RuntimeError(CHANGED)

    def _sum(self) -> int:
        checksum = 0
        for array in self._arrays:
            # An odd stride visits all the columns, for most widths.
            checksum = zlib.crc32(array.flat[:: array.size // _SAMPLE | 1].data, checksum)
            if array.size >= 2 * _SAMPLE and not self.is_sampled:
                for chunk in _chunks(array):
                    checksum = zlib.crc32(_column_sums(chunk).data, checksum)
        return checksum


def _chunks(array: NDArray[Any]) -> list[NDArray[Any]]:
    """Flattening copies a strided array, so that is taken a few rows at a time."""
    if array.flags.forc:
        return [array]
    return np.array_split(array, min(len(array), array.size // _CHUNK + 1))


def _column_sums(array: NDArray[Any]) -> NDArray[np.uint32]:
    """The array's words summed in columns, which is ten times as fast as a CRC of them all."""
    words = array.ravel("K").view(np.uint32)
    whole, rest = np.split(words, [len(words) - len(words) % _COLUMNS])
    return np.concatenate([whole.reshape(-1, _COLUMNS).sum(axis=0, dtype=np.uint32), rest])


def _flatten(arrays: Any) -> Iterator[NDArray[Any]]:
    if isinstance(arrays, np.ndarray):
        yield arrays
    else:
        for each in arrays:
            yield from _flatten(each)
