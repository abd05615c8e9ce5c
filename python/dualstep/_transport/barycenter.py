"""The barycenter of several measures."""

import ctypes
import operator
from dataclasses import dataclass, field
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _abi
from .._core.link import SolverLink, checked
from .._core.results import Result, link_of
from .._core.solver import UNCHANGED, Solver, changed, slices
from .._inputs import arrays as _arrays
from .._inputs import options as _options
from .._inputs.arrays import Array
from .._inputs.convert import is_sparse
from .._inputs.intake import Intake
from .._inputs.options import Options, count, number
from . import costs as _costs
from .costs import Cost, Grid

# With fewer pairs than this over all its measures, a thread costs more than it saves.
_MIN_PAIRS_PER_THREAD = 500_000

# Every thread repeats the update of the potentials. With fewer bins, that outweighs its share.
_MIN_BINS = 64


@dataclass(kw_only=True, eq=False)
class BarycenterResult(Result):
    """A barycenter with its certificate.

    x: The barycenter. It has the grid's shape if the measures do.
    objective: The weighted mean of ⟨cost, plan⟩ + reg · Σ plan · ln(plan) over the measures' plans.
    cost: That of ⟨cost, plan⟩ alone.
    residual: The weighted mean of the ℓ₁ distances from the plans' column sums to x, over the mass.
        If pairs are forbidden, the plain mean.
    mass: The total of x.
    scale: Of the factors that brought the measures to that total, the one furthest from 1.
    infeasible_measure, infeasible_row: If "infeasible", a measure and a bin of it that reaches no
        point which the others all reach.
    infeasible_column: If there is no such bin, the point on which the plans differ most.
    """

    x: Array = field(repr=False)
    cost: float
    mass: float
    scale: float
    infeasible_measure: int | None
    infeasible_row: int | None
    infeasible_column: int | None

    def potentials(self, measure: int) -> tuple[Array, Array]:
        """f and g of a weighted measure, whose plan is exp((f[i] + g[j] − cost[i, j]) / reg)."""
        link = checked(link_of(self))
        measures, bins = link.solver._shape
        row = range(measures)[operator.index(measure)]
        f, g = np.empty(bins), np.empty(self.x.size)
        out = f.ctypes.data, len(f), g.ctypes.data, len(g)
        shard = sum(row >= part.stop for part in link.solver._parts)
        link.read(_abi.barycenter_potentials, row, *out, shard=shard)
        return (f.reshape(self.x.shape) if self.x.ndim > 1 else f), g.reshape(self.x.shape)


def take_by_rows(intake: Intake, cost: Cost) -> Cost:
    """A cost through the intake. The barycenter reads a sparse one along its rows."""
    return _costs.take(intake, "cost", cost, formats=["csr"])


def describe_cost(cost: Cost) -> tuple[Any, Any, int]:
    """A `dualstep_matrix` for a cost, its arrays, and the number of its columns."""
    matrix, arrays = _costs.describe("cost", cost)
    if isinstance(cost, Grid):
        return matrix, arrays, int(np.prod(cost.shape))
    return matrix, arrays, matrix.y[0].rows if matrix.format == _abi.POINTS else matrix.columns


class BarycenterSolver(Solver[BarycenterResult]):
    """The stepping form of `barycenter`, with the same arguments."""

    def __init__(
        self,
        measures: ArrayLike,
        cost: Cost,
        reg: float,
        weights: ArrayLike | None = None,
        *,
        normalize: bool = False,
        max_workspace: int | None = None,
        **options: Unpack[Options],
    ) -> None:
        limit = 0 if max_workspace is None else count("max_workspace", max_workspace)
        self._settings = {"normalize": bool(normalize), "max_workspace": limit}
        self._given = self._take(measures, cost, reg, weights)
        problem, buffers, self._x_shape = self._describe(**self._given)
        self._shape = problem.measures[0].rows, problem.measures[0].columns
        threads = self._threads(self._given["cost"], _options.threads(options))
        self._parts = slices(self._shape[0], threads)
        self._shards, self._buffers = self._slice(problem, buffers)
        with self._with_global_indices(lambda: (problem, buffers)):
            super().__init__(_abi.barycenter_size, _abi.barycenter_init, self._shards, options)

    def update(
        self,
        measures: ArrayLike = UNCHANGED,
        cost: Cost = UNCHANGED,
        reg: float = UNCHANGED,
        weights: ArrayLike | None = UNCHANGED,
    ) -> None:
        """Takes new data of the same shape and kind, and goes on from the current potentials."""
        changes = changed(measures=measures, cost=cost, reg=reg, weights=weights)
        with self._updating(changes):
            given = self._take(**self._given | changes)
            problem, buffers, shape = self._describe(**given)
            shards, kept = self._slice(problem, buffers)
            try:
                with self._with_global_indices(lambda: (problem, buffers)):
                    self._load_shards(_abi.barycenter_update, [[shard] for shard in shards])
            except ValueError:
                if self._pool:  # Other shards may have taken the new data, so roll all back.
                    self._load_shards(_abi.barycenter_update, [[old] for old in self._shards])
                raise
            self._shards, self._buffers, self._x_shape, self._given = shards, kept, shape, given

    def _threads(self, cost: Cost, most: int) -> int:
        """As many threads as have enough work."""
        measures, bins = self._shape
        if bins < _MIN_BINS or is_sparse(cost):
            return 1
        pairs_per_bin = int(np.sum(cost.shape) if isinstance(cost, Grid) else self._x_shape[0])
        return max(1, min(most, measures, measures * bins * pairs_per_bin // _MIN_PAIRS_PER_THREAD))

    def _slice(self, whole: Any, buffers: Any) -> tuple[list[Any], Any]:
        """The description of each thread's measures, and the arrays that they point into."""
        if len(self._parts) == 1:
            return [whole], buffers
        cost_arrays, entries, weights = buffers
        if entries.shape != self._shape:
            raise ValueError(f"measures must have the shape {self._shape}, not {entries.shape}")
        shards, arrays = [], [whole, cost_arrays]
        for part in self._parts:
            # Copies, since a rollback reuses them after the caller may have changed its arrays.
            rows, own = _arrays.matrix("measures", entries[part].copy())
            shares = np.ones(len(own)) if weights is None else weights[part].copy()
            shard = _abi.Barycenter.from_buffer_copy(whole)
            shard.measures = ctypes.pointer(rows)
            shard.weights, shard.weights_length = shares.ctypes.data, len(shares)
            shard.first_measure, shard.total_measures = part.start, len(entries)
            shard.max_workspace = -(-whole.max_workspace * len(own) // len(entries))
            shards.append(shard)
            arrays += own, shares
        return shards, arrays

    def _take(self, measures: Any, cost: Cost, reg: float, weights: Any) -> dict[str, Any]:
        cost = take_by_rows(self._intake, cost)
        measures = _costs.take_weights(self._intake, "measures", measures, cost, "measures", "rows")
        if weights is not None:
            weights = self._intake.vector("weights", weights, "measures", len(measures))
        return {"measures": measures, "cost": cost, "reg": reg, "weights": weights}

    def _describe(
        self, measures: Array, cost: Cost, reg: float, weights: Array | None
    ) -> tuple[Any, Any, tuple[int, ...]]:
        """The description, the arrays that it points into, and the shape of x."""
        matrix, cost_arrays, columns = describe_cost(cost)
        shape: tuple[int, ...] = (columns,)
        if measures.ndim > 2:
            shape, measures = measures.shape[1:], measures.reshape(-1, columns)
        rows, entries = _arrays.matrix("measures", measures)
        problem = _abi.Barycenter(
            measures=ctypes.pointer(rows),
            cost=ctypes.pointer(matrix),
            reg=number("reg", reg),
            **self._settings,
        )
        if weights is not None:
            problem.weights, problem.weights_length = weights.ctypes.data, len(weights)
        return problem, (cost_arrays, entries, weights), shape

    def _result(self, **shared: Any) -> BarycenterResult:
        x, summary = np.empty(self._x_shape), _abi.BarycenterSummary()
        self._call(_abi.barycenter_x, x.ctypes.data, x.size)
        self._call(_abi.barycenter_get_summary, summary)
        for name in ("infeasible_measure", "infeasible_row", "infeasible_column"):
            shared[name] = index if (index := getattr(summary, name)) >= 0 else None
        return BarycenterResult(
            x=x,
            cost=summary.cost,
            mass=summary.mass,
            scale=summary.scale,
            _link=SolverLink(self),
            **shared,
        )

    def _failure_reason(self, result: BarycenterResult) -> str:
        if result.infeasible_row is not None:
            place = f"{result.infeasible_measure}, {result.infeasible_row}"
            return f"measures[{place}] can reach no point that all the others reach"
        if result.infeasible_column is not None:
            return (
                f"the allowed pairs keep the plans from agreeing on x[{result.infeasible_column}]"
            )
        return super()._failure_reason(result)


def barycenter(
    measures: ArrayLike,
    cost: Cost,
    reg: float,
    weights: ArrayLike | None = None,
    *,
    normalize: bool = False,
    max_workspace: int | None = None,
    **options: Unpack[Options],
) -> BarycenterResult:
    """The x that minimises Σ weights[k] · W(measures[k], x), for the objective W of `transport`.

    Args:
        measures: One to a row, all of one total. On a `Grid` each may have the grid's shape.
        cost: From each bin of the measures to each point of the barycenter's support: an array, a
            scipy.sparse matrix whose absent pairs are forbidden, `Points` or a `Grid`.
        reg: The regularisation, in the units of the cost. It blurs the barycenter.
        weights: How much each measure counts, of any positive total. By default all the same.
        normalize: Whether to scale each measure to a total of 1, rather than refuse unequal totals.
        max_workspace: The most bytes to use. What does not fit is computed again in every sweep.
        options: `method` is "auto" or "ibp", the iterative Bregman projections. `threads` share
            the measures.

    Bad input raises ValueError. Any status but "converged" also warns.
    """
    solver = BarycenterSolver(
        measures, cost, reg, weights, normalize=normalize, max_workspace=max_workspace, **options
    )
    return solver._solve()
