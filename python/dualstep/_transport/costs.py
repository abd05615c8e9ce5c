"""The kinds of cost that every transport problem takes."""

import ctypes
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _abi
from .._inputs import arrays as _arrays
from .._inputs import convert as _convert
from .._inputs.arrays import Array
from .._inputs.convert import is_sparse
from .._inputs.intake import Intake, Labelled
from .._inputs.options import choice, count

Metric = Literal["sqeuclidean", "euclidean", "l1", "cityblock", "cosine"]
Side = Literal["a", "b"]

_METRICS = {
    "sqeuclidean": _abi.METRIC_SQUARED_EUCLIDEAN,
    "euclidean": _abi.METRIC_EUCLIDEAN,
    "l1": _abi.METRIC_L1,
    "cityblock": _abi.METRIC_L1,
    "cosine": _abi.METRIC_COSINE,
}
_RESCALE = {None: _abi.RESCALE_NONE, "a": _abi.RESCALE_SOURCE, "b": _abi.RESCALE_TARGET}


@dataclass(frozen=True, eq=False)
class Points:
    """The distances from the rows of `x` to those of `y`, computed as they are needed.

    A one-dimensional array is points on a line. "cosine" is 1 minus the cosine of the angle.
    """

    x: ArrayLike
    y: ArrayLike
    metric: Metric = "sqeuclidean"


@dataclass(frozen=True, eq=False)
class Grid:
    """The distances between the cells of a regular grid of one to three axes.

    `spacing` is the distance from cell to cell: one number, or one for each axis. Weights may have
    the grid's shape, or be flat in C order, and their potentials and gradients follow them. A plan
    always has a row and a column for each cell. The metric is "sqeuclidean" or "l1".
    """

    shape: int | Sequence[int]
    spacing: float | Sequence[float] = 1.0
    metric: Metric = "sqeuclidean"


@dataclass(frozen=True, eq=False)
class Seed:
    """The cost −ln(entries)."""

    entries: Any


# An array, a scipy.sparse matrix, or one of the classes above.
Cost = Any


def take(
    intake: Intake,
    name: str,
    cost: Cost,
    axes: tuple[str, str] = ("rows", "columns"),
    formats: Sequence[str] = ("csc", "csr"),
) -> Cost:
    """The cost with its arrays through the intake. The functions below take no other."""
    if isinstance(cost, Points):
        x = take_points(intake, f"{name}.x", cost.x, axes[0])
        return Points(x, take_points(intake, f"{name}.y", cost.y, axes[1]), cost.metric)
    if isinstance(cost, Grid):
        return _take_grid(intake, cost)
    if isinstance(cost, Seed):
        return Seed(intake.matrix("seed", cost.entries, *axes, formats))
    if is_sparse(cost):
        _convert.refuse_padding(name, cost)
    return intake.matrix(name, cost, *axes, formats)


def take_points(intake: Intake, name: str, value: Any, axis: str) -> NDArray[Any]:
    """The very array that the library will read, so that a change in it is noticed."""
    points = intake.columns(name, value, axis, "coordinates")
    if points.ndim > 2:  # A batch's, or else refused later.
        return points
    return np.reshape(_arrays.matrix(name, _arrays.as_columns(points))[1], points.shape)


def _take_grid(intake: Intake, grid: Grid) -> Grid:
    shape = intake.array("shape", grid.shape, "grid axes").ravel()
    spacing = intake.array("spacing", grid.spacing, "grid axes").ravel()
    if not 1 <= len(shape) <= 3:
        raise ValueError(f"shape must be one to three lengths (found {grid.shape})")
    if len(spacing) not in (1, len(shape)):
        raise ValueError(f"spacing must be one number or {len(shape)} (found {grid.spacing})")
    lengths = tuple(count("shape", length) for length in shape)
    return Grid(lengths, tuple(map(float, np.resize(spacing, len(shape)))), grid.metric)


def shape_of(cost: Cost) -> tuple[int, int]:
    """The numbers of sources and targets, of each problem if the cost is a stack."""
    if isinstance(cost, Points):
        x, y = (np.shape(each) for each in (cost.x, cost.y))
        return x[-2:][0] if x else 0, y[-2:][0] if y else 0
    if isinstance(cost, Grid):
        cells = math.prod(np.ravel(cost.shape).tolist())
        return cells, cells
    rows, columns = (0, 0, *(cost.entries if isinstance(cost, Seed) else cost).shape)[-2:]
    return rows, columns


def or_equal(a: Any, b: Any, cost: Cost) -> tuple[Any, Any]:
    """The weights of both sides, with equal ones of total 1 in place of None."""
    if a is not None and b is not None:
        return a, b
    rows, columns = (np.full(length, 1 / max(length, 1)) for length in shape_of(cost))
    return rows if a is None else a, columns if b is None else b


def axes_of(cost: Cost) -> tuple[str, str]:
    """The axes of the two sides. A grid has the same cells on both."""
    return ("rows", "rows") if isinstance(cost, Grid) else ("rows", "columns")


def take_weights(intake: Intake, name: str, value: Any, cost: Cost, *axes: str) -> NDArray[Any]:
    """Weights along the last of these axes, which on a grid may have the grid's shape instead."""
    if isinstance(cost, Grid) and not isinstance(value, Labelled):
        image = _convert.dense(name, value).shape[len(axes) - 1 :]
        if image == cost.shape and len(image) > 1:
            return intake.array(name, value, *axes[:-1], *(f"grid {k}" for k in range(len(image))))
    if len(axes) == 1:
        return intake.vector(name, value, *axes)
    return _arrays.with_dimensions(name, intake.array(name, value, *axes), len(axes))


def flat(weights: NDArray[Any]) -> Array:
    return _arrays.vector("weights", weights.ravel())


def describe(name: str, cost: Cost) -> tuple[Any, Any]:
    """A `dualstep_matrix` for a cost, and the arrays that it points into."""
    if isinstance(cost, Points):
        x, x_array = _arrays.matrix(f"{name}.x", _arrays.as_columns(np.asarray(cost.x)))
        y, y_array = _arrays.matrix(f"{name}.y", _arrays.as_columns(np.asarray(cost.y)))
        metric = choice("metric", cost.metric, _METRICS)
        matrix = _abi.Matrix(
            format=_abi.POINTS, metric=metric, x=ctypes.pointer(x), y=ctypes.pointer(y)
        )
        return matrix, (x_array, y_array)
    if isinstance(cost, Grid):
        metric = choice("metric", cost.metric, _METRICS)
        grid = _abi.Matrix(format=_abi.GRID, metric=metric, shape=cost.shape, spacing=cost.spacing)
        return grid, ()
    if isinstance(cost, Seed):
        matrix, arrays = _arrays.matrix("seed", cost.entries)
        matrix.is_seed = 1
        return matrix, arrays
    return _arrays.matrix(name, cost)


def shardable_pairs(cost: Cost) -> int:
    """The pairs of a cost whose rows can be split among threads, and otherwise zero."""
    if isinstance(cost, Points):
        return math.prod(np.shape(each)[0] if np.ndim(each) else 0 for each in (cost.x, cost.y))
    if isinstance(cost, Seed):
        return shardable_pairs(cost.entries)
    if is_sparse(cost):
        # A sparse entry takes about as long as 16 dense ones.
        return 16 * int(cost.nnz) if cost.format == "csr" else 0
    is_by_rows = isinstance(cost, np.ndarray) and cost.strides[0] >= cost.strides[1]
    return int(cost.size) if is_by_rows else 0


def rows_of(cost: Cost, rows: slice) -> Cost:
    """Some rows of such a cost. A slice without an end takes any that are left over."""
    if isinstance(cost, Points):
        return Points(np.asarray(cost.x)[rows], cost.y, cost.metric)
    return Seed(cost.entries[rows]) if isinstance(cost, Seed) else cost[rows]


def common_fields(rescale: Side | None, max_workspace: int | None) -> dict[str, int]:
    """The settings that every transport problem has."""
    limit = 0 if max_workspace is None else count("max_workspace", max_workspace)
    return {"rescale": choice("rescale", rescale, _RESCALE), "max_workspace": limit}


def take_problem(
    intake: Intake, a: Any, b: Any, cost: Cost, names: tuple[str, str] = ("a", "b")
) -> tuple[NDArray[Any], NDArray[Any], Cost]:
    """The weights and the cost through the intake, in the order of the cost's labels."""
    rows, columns = axes_of(cost)
    cost = take(intake, "cost", cost)
    a, b = or_equal(a, b, cost)
    a = take_weights(intake, names[0], a, cost, rows)
    return a, take_weights(intake, names[1], b, cost, columns), cost


def describe_problem(
    kind: Any, a: NDArray[Any], b: NDArray[Any], cost: Cost, **fields: Any
) -> tuple[Any, Any]:
    """A description of this kind with its weights and cost, and the arrays that it points into."""
    a, b = flat(a), flat(b)
    matrix, arrays = describe("cost", cost)
    problem = kind(
        source=a.ctypes.data,
        source_length=len(a),
        target=b.ctypes.data,
        target_length=len(b),
        cost=ctypes.pointer(matrix),
        **fields,
    )
    return problem, (a, b, arrays)
