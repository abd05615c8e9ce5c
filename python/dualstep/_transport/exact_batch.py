"""Many exact transport problems of any sizes, in one call."""

import ctypes
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple, Unpack, overload

import numpy as np
from numpy.typing import NDArray

from .. import _abi
from .._core.errors import raise_error
from .._core.solver import Pool
from .._inputs import options as _options
from .._inputs.arrays import Array, vector, with_dimensions
from .._inputs.convert import is_pandas, is_sparse
from .._inputs.intake import Intake
from .._inputs.options import Options
from . import costs as _costs
from .batch import named_statuses
from .costs import Grid, Points, Side
from .exact import Entries, sparse_plan

Counts = NDArray[np.intp]

# Python sees Ctrl-C only between calls, so a batch is cut into pieces of about this many pairs.
_PAIRS_IN_A_CALL = 4_000_000
_PAIRS_FOR_A_THREAD = 10_000

_AXES = {"cost": ("rows", "columns"), "a": ("rows",), "b": ("columns",)}
_NAMES = {"source": "a", "target": "b", "rows": "a", "columns": "b"}


class Plans(Sequence[Any]):
    """The plan of each problem, which is made a scipy.sparse.csr_array when it is asked for."""

    def __init__(self, entries: Entries, shapes: Counts) -> None:
        self._entries, self._shapes, self._starts = entries, shapes, _starts(shapes.sum(axis=1))

    def __len__(self) -> int:
        return len(self._shapes)

    @overload
    def __getitem__(self, index: int) -> Any: ...

    @overload
    def __getitem__(self, index: slice) -> list[Any]: ...

    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            return [self[each] for each in range(len(self))[index]]
        index = range(len(self))[index]
        own, (m, n) = slice(*self._starts[index : index + 2]), self._shapes[index]
        rows, columns, values = self._entries
        return sparse_plan((rows[own], columns[own], values[own]), (int(m), int(n)))


@dataclass(kw_only=True, eq=False)
class ExactTransportBatchResult:
    """The fields of an `ExactTransportResult` for each problem.

    plans: A sequence of scipy.sparse.csr_array.
    f, g: An array with a row for each problem, or a list if their lengths differ.
    """

    status: NDArray[np.str_]
    cost: Array
    residual: Array
    plans: Sequence[Any] = field(repr=False)
    f: Array | list[Array] = field(repr=False)
    g: Array | list[Array] = field(repr=False)


class Packed(NamedTuple):
    """The arrays of all problems one after another, or one array that they share."""

    values: Array
    # A row for each problem, or the shape of the shared array.
    shapes: Counts


def _starts(sizes: Counts) -> Counts:
    return np.concatenate([np.zeros(1, np.intp), sizes.cumsum()])


def _is_list_of(value: Any, dimensions: int) -> bool:
    """Whether this holds an array of so many dimensions for each problem."""
    if not isinstance(value, list | tuple) or not value:
        return isinstance(value, list | tuple)
    first = value[0]
    while isinstance(first, list | tuple) and first:
        first, dimensions = first[0], dimensions - 1
    return isinstance(first, Points | Grid) or int(getattr(first, "ndim", 0)) == dimensions


def _table(intake: Intake, cost: Any) -> NDArray[Any]:
    """A sparse cost as an array, in which an absent entry still forbids its pair."""
    entries = _costs.take(intake, "cost", cost).tocoo()
    table = np.full(entries.shape, np.inf)
    table[entries.row, entries.col] = entries.toarray()[entries.row, entries.col]
    return table


def _pack_array(intake: Intake, name: str, value: Any) -> Packed:
    own, axes = len(_AXES[name]), ("problems", *_AXES[name])[-2:]
    is_table = name == "cost" and is_sparse(value)
    array = _table(intake, value) if is_table else intake.array(name, value, *axes)
    if array.ndim not in (own, own + 1):
        raise ValueError(f"{name} must have {own} or {own + 1} dimensions (found {array.shape})")
    shapes = np.broadcast_to(np.array(array.shape[-own:], np.intp), (*array.shape[:-own], own))
    return Packed(vector(name, array.ravel()), shapes)


def _pack_list(intake_of: Callable[[int], Intake], name: str, items: list[Any]) -> Packed:
    own = len(_AXES[name])
    for index, item in enumerate(items):
        if type(item) is np.ndarray and item.ndim == own and item.dtype.kind == "f":
            continue
        if is_sparse(item):
            raise ValueError(f"{name} must not be a list of sparse matrices")
        label = f"{name}[{index}]"
        array = intake_of(index).array(label if is_pandas(item) else name, item, *_AXES[name])
        items[index] = with_dimensions(label, array, own)
    values = np.concatenate(items, axis=None, dtype=np.float64) if items else np.empty(0)
    return Packed(values, np.array([item.shape for item in items], np.intp).reshape(-1, own))


def _take(given: dict[str, Any]) -> dict[str, Packed]:
    """Labels are matched within each problem, or among all if one pandas object spans them."""
    intakes: defaultdict[int, Intake] = defaultdict(Intake)
    is_joint = any(map(is_pandas, given.values()))
    packed = {}
    for name, value in given.items():
        is_list = _is_list_of(value, len(_AXES[name]))
        if isinstance(value[0] if is_list and value else value, Points | Grid):
            raise ValueError(f"{name} must be made of arrays in a batch, not of Points or a Grid")
        if is_list:
            packed[name] = _pack_list(lambda k: intakes[0 if is_joint else k], name, list(value))
        else:
            packed[name] = _pack_array(intakes[0], name, value)
    return packed


def _shapes(packed: dict[str, Packed]) -> Counts:
    """The rows and columns of each problem, on which all arguments must agree."""
    counts = {name: len(each.shapes) for name, each in packed.items() if each.shapes.ndim == 2}
    if len(set(counts.values())) != 1:
        raise ValueError(f"the inputs must count one number of problems (found {counts})")
    shapes = np.broadcast_to(packed["cost"].shapes, (max(counts.values()), 2))
    for axis, name in enumerate("ab"):
        if name not in packed:
            sizes = shapes[:, axis]
            packed[name] = Packed(np.repeat(1 / sizes.clip(1), sizes), sizes[:, None])
        lengths = np.broadcast_to(packed[name].shapes[..., 0], len(shapes))
        for index in np.flatnonzero(lengths != shapes[:, axis])[:1]:
            found = f"found {lengths[index]}, expected {shapes[index, axis]}"
            raise ValueError(f"{name} has the wrong length in problem {index} ({found})")
    return shapes


def _name_problem(error: Any, first: int, columns: Counts) -> None:
    """The library counts within one call, and through a cost row after row."""
    if error.index >= 0:
        index = first + error.index
        place = [error.column] if error.column >= 0 else []
        if place and error.field == b"cost":
            place = list(divmod(error.column, int(columns[index])))
        reason = error.message[error.message.index(b"]") + 1 :]
        error.message = error.field + str([index, *place]).encode() + reason


def _split(values: Array, sizes: Counts) -> Array | list[Array]:
    if (sizes == sizes[:1]).all():
        return values.reshape(len(sizes), sizes.max(initial=0))
    return [values[start:end] for start, end in pairwise(_starts(sizes).tolist())]


def exact_transport_batch(
    a: Any, b: Any, cost: Any, *, rescale: Side | None = None, **options: Unpack[Options]
) -> ExactTransportBatchResult:
    """Solves many `exact_transport` problems, spread over `threads`.

    Each of `a`, `b` and `cost` is a list with an array of any size for each problem, or an array
    whose first axis counts the problems, or one array that they all share. `None` stands for equal
    weights of total 1. Each problem has its own status, and one warning tells of all that did not
    converge.
    """
    settings, scaling = _options.describe(options), _costs.common_fields(rescale, None)["rescale"]
    weights = {name: value for name, value in (("a", a), ("b", b)) if value is not None}
    packed = _take({"cost": cost, **weights})
    shapes = _shapes(packed)
    count, (rows, columns) = len(shapes), np.ascontiguousarray(shapes.T)
    # Where each problem starts in an array with a place for each problem, row, column and so on.
    by_row, by_column, by_cell = _starts(rows), _starts(columns), _starts(rows * columns)
    by_problem, by_entry = np.arange(count + 1), by_row + by_column
    inputs = {"sources": ("a", by_row), "targets": ("b", by_column), "cells": ("cost", by_cell)}
    kinds = {
        "statuses": (by_problem, np.int32),
        "costs": (by_problem, np.float64),
        "residuals": (by_problem, np.float64),
        "f": (by_row, np.float64),
        "g": (by_column, np.float64),
        "plan_rows": (by_entry, np.intp),
        "plan_columns": (by_entry, np.intp),
        "plan_values": (by_entry, np.float64),
    }
    out: dict[str, Any] = {
        name: np.empty(starts[-1], kind) for name, (starts, kind) in kinds.items()
    }

    threads = max(min(_options.threads(options), count, int(by_cell[-1]) // _PAIRS_FOR_A_THREAD), 1)
    pool, error, needed = Pool(threads) if threads > 1 else None, _abi.Error(), ctypes.c_size_t()
    start = 0
    while start < count:
        fitting = int(by_cell.searchsorted(by_cell[start] + threads * _PAIRS_IN_A_CALL))
        end = min(max(fitting, start + threads), count)
        fields = {
            name: out[name][starts[start] :].ctypes.data for name, (starts, _) in kinds.items()
        }
        for name, (argument, starts) in inputs.items():
            values, own = packed[argument]
            part = values[starts[start] : starts[end]] if own.ndim == 2 else values
            fields |= {name: part.ctypes.data, f"{name}_length": len(part)}
        fields |= {"rows": rows[start:].ctypes.data, "columns": columns[start:].ctypes.data}
        batch = _abi.ExactTransportBatch(count=end - start, rescale=scaling, **fields)
        code = _abi.exact_transport_batch_size(
            batch, settings, threads, ctypes.byref(needed), error
        )
        if code >= 0:
            block = np.empty(needed.value, np.uint8)
            room = block.ctypes.data, len(block)
            code = _abi.exact_transport_batch_solve(
                batch, settings, pool and pool.handle, *room, error
            )
        if code < 0:
            _name_problem(error, start, columns)
            raise_error(code, error, _NAMES)
        start = end

    return ExactTransportBatchResult(
        status=named_statuses(out["statuses"]),
        cost=out["costs"],
        residual=out["residuals"],
        plans=Plans((out["plan_rows"], out["plan_columns"], out["plan_values"]), shapes),
        f=_split(out["f"], rows),
        g=_split(out["g"], columns),
    )
