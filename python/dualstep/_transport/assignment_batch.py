"""Many assignments of any sizes, in one call."""

import ctypes
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise
from operator import attrgetter
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _abi
from .._core.errors import raise_error
from .._core.solver import Pool, slices
from .._inputs import arrays as _arrays
from .._inputs import options as _options
from .._inputs.arrays import Array
from .._inputs.intake import Intake
from .._inputs.options import Options
from . import costs as _costs
from .assignment import AssignmentSolver
from .batch import PAIRS_PER_CALL, named_statuses
from .costs import Cost

# The fields of a `dualstep_matrix` in which the dense problems of a batch differ.
_FIELDS = ["rows", "columns", "values"]
_MATRIX = np.dtype(
    {
        "names": _FIELDS,
        "formats": [np.uintp] * len(_FIELDS),
        "offsets": [getattr(_abi.Matrix, name).offset for name in _FIELDS],
        "itemsize": ctypes.sizeof(_abi.Matrix),
    }
)

# Up to this many entries each, copying arrays is quicker than describing them where they lie.
_SMALL = 4096

# A `dualstep_matrix` for each problem, their shapes, and the arrays that they point into.
Described = tuple[NDArray[np.void], NDArray[np.intp], Any]


@dataclass(kw_only=True, eq=False)
class AssignmentBatchResult:
    """The answer of each problem.

    cost: The totals, which are also the `objective`.
    rows, columns: Those of an `AssignmentResult`: 2-dimensional arrays if the costs were stacked,
        and otherwise lists. A problem that did not converge has −1 for each pair that it lacks.
    """

    status: NDArray[np.str_]
    objective: Array
    cost: Array
    rows: Any
    columns: Any


def _repeated(first: Any, offsets: NDArray[Any]) -> NDArray[np.void]:
    """Copies of a dense description, whose values lie so many bytes further on."""
    matrices = np.frombuffer(bytearray(first) * len(offsets), _MATRIX)
    matrices["values"] += offsets.astype(np.uintp)
    return matrices


def _describe_stack(stack: NDArray[Any]) -> Described:
    stack = _arrays.floats(_arrays.with_dimensions("cost", stack, 3))
    if min(stack.strides) <= 0 or any(np.mod(stack.strides, stack.itemsize)):
        stack = stack.copy()
    stack = np.require(stack, requirements="A")
    first, _ = _arrays.matrix("cost", stack[0] if len(stack) else np.empty((0, 0)))
    matrices = _repeated(first, np.arange(len(stack)) * stack.strides[0])
    return matrices, np.tile(stack.shape[1:], (len(stack), 1)), stack


def _describe_plain(costs: Sequence[Any]) -> Described | None:
    """A quick way that takes only plain matrices, and has no loop in the interpreter."""

    def each(attribute: str) -> Iterator[Any]:
        return map(attrgetter(attribute), costs)

    if set(map(type, costs)) != {np.ndarray} or set(each("ndim")) != {2}:
        return None
    shapes = np.fromiter(chain.from_iterable(each("shape")), np.intp).reshape(-1, 2)
    sizes, dtypes, kept = np.multiply(*shapes.T), set(each("dtype")), costs
    if sizes.mean() <= _SMALL and all(dtype.kind in "fiub" for dtype in dtypes):
        kept = [np.concatenate(costs, axis=None, dtype=np.float64)]
        matrices = _repeated(_abi.Matrix(values=kept[0].ctypes.data), 8 * (sizes.cumsum() - sizes))
    elif (
        dtypes == {np.dtype(float)}
        and all(each("flags.c_contiguous"))
        and all(each("flags.aligned"))
    ):
        matrices = _repeated(_abi.Matrix(), np.fromiter(each("ctypes.data"), np.uintp))
    else:
        return None
    matrices["rows"], matrices["columns"] = shapes.T
    return matrices, shapes, kept


def _describe_list(costs: Sequence[Cost]) -> Described:
    costs = tuple(costs)  # Another thread may change a list.
    if plain := _describe_plain(costs):
        return plain
    taken, described = [], []
    for index, cost in enumerate(costs):
        try:
            taken.append(_costs.take(Intake(), "cost", cost))
            described.append(_costs.describe("cost", taken[-1]))
        except ValueError as refusal:
            raise _in_problem(refusal, index) from None
    matrices = np.frombuffer(bytearray().join(matrix for matrix, _ in described), _MATRIX)
    return matrices, np.array([*map(_costs.shape_of, taken)], np.intp).reshape(-1, 2), described


def assignment_batch(
    cost: ArrayLike | Sequence[Cost], maximize: bool = False, **options: Unpack[Options]
) -> AssignmentBatchResult:
    """Solves many `assignment` problems, spread over `threads`.

    `cost` is an array whose first axis counts the problems, or a list of costs of any sizes and
    kinds. Each problem has its own status, and one warning tells of all that did not converge.
    """
    costs: Any = cost if isinstance(cost, list | tuple) else Intake().array("cost", cost)
    is_stacked = isinstance(costs, np.ndarray)
    matrices, shapes, _buffers = _describe_stack(costs) if is_stacked else _describe_list(costs)
    count, places = len(shapes), np.minimum(*shapes.T)
    starts = [0, *places.cumsum().tolist()]
    statuses, totals = np.empty(count, np.int32), np.empty(count)
    rows, columns = np.empty((2, starts[-1]), np.intp)

    settings, error, needed = _options.describe(options), _abi.Error(), ctypes.c_size_t()
    entries = int(np.multiply(*shapes.T).sum())
    threads = max(min(_options.threads(options), entries // 20_000), 1)
    pool = Pool(threads) if threads > 1 else None
    for some in slices(count, max(min(entries // PAIRS_PER_CALL + 1, count // threads), 1)):
        batch = _abi.AssignmentBatch(
            problems=matrices[some].ctypes.data_as(ctypes.POINTER(_abi.Matrix)),
            count=some.stop - some.start,
            maximize=bool(maximize),
            statuses=statuses[some].ctypes.data,
            costs=totals[some].ctypes.data,
            rows=rows[starts[some.start] :].ctypes.data,
            columns=columns[starts[some.start] :].ctypes.data,
            pairs=starts[some.stop] - starts[some.start],
        )
        code = _abi.assignment_batch_size(batch, settings, threads, ctypes.byref(needed), error)
        if code == _abi.OK:
            block = np.empty(needed.value, np.uint8)
            code = _abi.assignment_batch_solve(
                batch, settings, pool and pool.handle, block.ctypes.data, len(block), error
            )
        if code < 0 and error.index >= 0:
            _refuse(costs, some.start + error.index, maximize)
        raise_error(code, error, {})

    def split(pairs: NDArray[np.intp]) -> Any:
        if is_stacked:
            return pairs.reshape(count, min(costs.shape[1:]))
        if count and places.min() == places.max():
            return list(pairs.reshape(count, places[0]))
        return [pairs[start:end] for start, end in pairwise(starts)]

    return AssignmentBatchResult(
        status=named_statuses(statuses),
        objective=totals.copy(),
        cost=totals,
        rows=split(rows),
        columns=split(columns),
    )


def _refuse(costs: Any, index: int, maximize: bool) -> None:
    """Raises the refusal of one problem alone, which names the entry by its row and column."""
    try:
        AssignmentSolver(costs[index], maximize)
    except ValueError as refusal:
        raise _in_problem(refusal, index) from None


def _in_problem(refusal: ValueError, index: int) -> ValueError:
    return ValueError(f"{refusal}, in problem {index}")
