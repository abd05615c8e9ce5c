"""The one way in for the array arguments of a call.

A call names the axes of each argument, such as ("rows", "columns") for a cost. Where pandas
objects on one axis have the same set of labels, the later ones are put in the order of the first,
so a call takes its matrix first. Arguments without labels are taken by position.
"""

import contextlib
import os
import re
import sys
import warnings
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import arrays as _arrays
from . import convert as _convert
from .arrays import Array
from .convert import is_nested, is_operator, is_pandas, is_sparse
from .labels import Labels

# None is an axis that no other argument shares.
Axis = str | None

# The files whose frames lie between a caller and the intake.
_OWN_FILES = os.path.dirname(os.path.dirname(__file__)) + os.sep, contextlib.__file__


class Labelled(NamedTuple):
    """An array from an earlier call, with the labels that its last axis had there."""

    array: NDArray[Any]
    labels: Labels


class Intake:
    """Converts arguments, and remembers the order of the labels on each axis."""

    def __init__(self) -> None:
        # For each axis and argument, its labels as they stand after alignment.
        self._known: dict[str, dict[str, Labels]] = {}
        # Those from before an update, whose order the new data take.
        self._former: dict[str, dict[str, Labels]] = {}
        # Sparse matrices whose storage the caller has not seen, for `cell_of`.
        self._converted: dict[str, Any] = {}

    def without(self, names: Collection[str] = ()) -> "Intake":
        """A copy that is ready for new values of these arguments. Each axis keeps its order."""
        other = Intake()
        other._former = self._former | {axis: each for axis, each in self._known.items() if each}
        for axis, known in self._known.items():
            # The argument of "bounds[0]" is "bounds", and that of "cost.x" is "cost".
            kept = (name for name in known if re.split(r"[.[]", name)[0] not in names)
            other._known[axis] = {name: known[name] for name in kept}
        return other

    def array(self, name: str, value: Any, *axes: Axis) -> NDArray[Any]:
        """A dense array of any shape. If it has fewer dimensions than `axes`, it has the last."""
        if type(value) is np.ndarray:
            return _convert.dense(name, value)
        if isinstance(value, Labelled):
            order = self._align(name, value.labels, axes[-1])
            return value.array if order is None else value.array[..., order]
        if is_pandas(value):
            array = _convert.dense(name, value)
            shared = (None, None, *axes)[-array.ndim :]
            for dimension, (index, axis) in enumerate(zip(value.axes, shared, strict=True)):
                if (order := self._align(name, Labels(index), axis)) is not None:
                    array = array.take(order, dimension)
            return array
        if _holds_pandas(value):
            value = [
                each if is_sparse(each) else self.array(f"{name}[{index}]", each, *axes)
                for index, each in enumerate(value)
            ]
        return _convert.dense(name, value)

    def vector(self, name: str, value: Any, axis: Axis, length: int | None = None) -> Array:
        """Contiguous doubles. Give the `length` where the library is not told it."""
        if is_sparse(value):  # A matrix may be too large to make dense just to refuse it.
            _arrays.with_dimensions(name, value, 1)
        return _arrays.vector(name, self.array(name, value, axis), length)

    def broadcast(self, name: str, value: Any, axis: Axis, length: int) -> Array:
        """`vector`, where one number stands for all the entries."""
        array = self.array(name, value, axis)
        return _arrays.vector(name, np.full(length, array) if array.ndim == 0 else array, length)

    def columns(self, name: str, value: Any, *axes: Axis) -> NDArray[Any]:
        """`array`, where a vector is one column and so lies along the last axis but one."""
        is_series = is_pandas(value) and value.ndim == 1
        return self.array(name, value, *(axes[:-1] if is_series else axes))

    def matrix(
        self,
        name: str,
        value: Any,
        rows: Axis,
        columns: Axis,
        formats: Sequence[str] = ("csc", "csr"),
    ) -> Any:
        """A 2-dimensional array, or a scipy.sparse matrix in one of these `formats`."""
        if is_operator(value):
            raise ValueError(f"{name} must be an array or a sparse matrix, not an operator")
        if not is_sparse(value):
            return _arrays.with_dimensions(name, self.array(name, value, rows, columns), 2)
        matrix = _convert.compressed(name, value, formats)
        if matrix is not value:
            self._converted[name] = matrix
        return matrix

    def operator(self, name: str, value: Any, rows: Axis, columns: Axis) -> Any:
        """`matrix`, where a LinearOperator will do too."""
        return value if is_operator(value) else self.matrix(name, value, rows, columns)

    def sparse(self, name: str, value: Any, rows: Axis, columns: Axis) -> Any:
        """`matrix`, where the library takes only a sparse one."""
        if not is_sparse(matrix := self.matrix(name, value, rows, columns)):
            from scipy.sparse import csc_array  # Slow to import, and seldom needed.

            matrix = self._converted[name] = csc_array(_arrays.floats(matrix))
        return matrix

    def cell_of(self, name: str, entry: int) -> tuple[int, int] | None:
        """The row and column of a stored entry, if the matrix was converted on its way in."""
        if (matrix := self._converted.get(name)) is None:
            return None
        line, index = int(matrix.indptr.searchsorted(entry, "right")) - 1, matrix.indices[entry]
        return (line, index) if matrix.format == "csr" else (index, line)

    def labelled(self, array: NDArray[Any], axis: str) -> Any:
        """An output with the labels of its last axis, to pass to another call."""
        labels = self._first(axis)
        return Labelled(array, labels) if labels and len(labels) == array.shape[-1] else array

    def join(self, axis: str, parts: Sequence[str], extra: Sequence[str] = ()) -> None:
        """Declares an axis that is the `parts` end to end, and then some `extra` labels."""
        labels = [each for part in parts if (each := self._first(part)) is not None]
        if not labels or len(labels) < len(parts):
            return
        if len(labels) == 1 and not extra:
            self._known[axis] = {f"the {axis}": labels[0]}
        elif not all(each.keys == list(range(len(each))) for each in labels):  # Default labels.
            keys = [key for each in labels for key in each.keys]
            self._known[axis] = {f"the {axis}": Labels([*keys, *extra])}

    def _first(self, axis: str) -> Labels | None:
        return next(iter((self._known.get(axis) or self._former.get(axis, {})).values()), None)

    def _align(self, name: str, labels: Labels, axis: Axis) -> NDArray[np.intp] | None:
        """The permutation that an argument needs along an axis, if any."""
        if axis is None:
            return None
        known, order = self._known.setdefault(axis, {}), None
        others = [*known.items(), *self._former.get(axis, {}).items()]
        if others and labels.is_plainly(others[0][1]):
            known[name] = others[0][1]
            return None
        for other, theirs in others:
            ours = labels.with_levels_of(theirs)
            if ours.members == theirs.members:
                if not (ours.repeats(theirs) or theirs.repeats(ours)):
                    order = _permutation(name, ours, other, theirs)
                labels = theirs if len(theirs) == len(ours) else labels
                break
        _warn_of_overlap(name, labels, known)
        known[name] = labels
        return order


def _permutation(name: str, ours: Labels, other: str, theirs: Labels) -> NDArray[np.intp]:
    if (order := ours.positions_of(theirs)) is None:
        raise ValueError(
            f"{name} has the labels of {other} in another order, and some repeat, so they cannot "
            "be matched: make them unique, or pass its to_numpy() to match by position"
        )
    return order


def _warn_of_overlap(name: str, labels: Labels, known: Mapping[str, Labels]) -> None:
    if any(theirs is labels for theirs in known.values()):
        return
    for other, theirs in known.items():
        ours = labels.with_levels_of(theirs)
        # Unequal lengths are refused later, with a plainer message.
        if len(ours) == len(theirs) and not ours.members.isdisjoint(theirs.members):
            for key in (*ours.keys, *theirs.keys):
                if (key in ours.members) != (key in theirs.members):
                    warn(
                        f"{name} and {other} share only some labels ({key!r} is not in both), so "
                        "they are matched by position: reindex one, or pass its to_numpy()"
                    )
                    return


def _holds_pandas(value: Any) -> bool:
    if "pandas" not in sys.modules or not is_nested(value):
        return False
    return any(is_pandas(each) or _holds_pandas(each) for each in value)


def warn(message: str) -> None:
    """Warns of doubtful input, at the line that called the package."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_code.co_filename.startswith(_OWN_FILES):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, UserWarning, stacklevel=level)


def pair(name: str, value: Any, form: str) -> tuple[Any, Any]:
    """The two items of an argument such as `(f, g)`, which `form` describes for a refusal."""
    # These iterate over their keys, their characters, or in no order.
    misleads = isinstance(value, Mapping | set | frozenset | str | bytes) or is_sparse(value)
    is_frame = is_pandas(value) and value.ndim == 2
    if isinstance(value, np.matrix):
        value = _convert.dense(name, value)
    is_sized = hasattr(value, "__len__") and getattr(value, "ndim", 1) > 0
    if misleads or is_frame or not is_sized or len(value) != 2:
        raise ValueError(f"{name} must be {form} (found {type(value).__name__})")
    first, second = value
    return first, second
