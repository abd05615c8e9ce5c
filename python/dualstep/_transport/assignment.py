"""The linear assignment problem."""

import ctypes
from dataclasses import dataclass, field
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from .. import _abi
from .._core.results import Result
from .._core.solver import UNCHANGED, Solver
from .._inputs.arrays import Array
from .._inputs.options import Options
from . import costs as _costs
from .costs import Cost


@dataclass(kw_only=True, eq=False)
class AssignmentResult(Result):
    """A matching, and the potentials that prove it optimal.

    rows, columns: The positions of the pairs, by rising row. Unless the status is "converged",
        there may be fewer than the shorter side is long.
    cost: The sum of the cost over the pairs, which is also the `objective`.
    f, g: f[i] + g[j] ≤ cost[i, j], and those of a longer side are at most zero. Their sum is the
        `bound`. With `maximize`, both inequalities turn round.
    residual: The share of the shorter side that is not matched.
    infeasible_row, infeasible_column: When the status is "infeasible", one of a set of rows or
        columns that have too few partners between them. Otherwise None.
    """

    rows: NDArray[np.intp]
    columns: NDArray[np.intp]
    cost: float
    f: Array = field(repr=False)
    g: Array = field(repr=False)
    infeasible_row: int | None = field(repr=False)
    infeasible_column: int | None = field(repr=False)


class AssignmentSolver(Solver[AssignmentResult]):
    """The stepping form of `assignment`, with the same arguments. It also takes new costs."""

    def __init__(self, cost: Cost, maximize: bool = False, **options: Unpack[Options]) -> None:
        self._maximize, self._cost = bool(maximize), _costs.take(self._intake, "cost", cost)
        problem, self._buffers = self._describe(self._cost)
        super().__init__(_abi.assignment_size, _abi.assignment_init, problem, options)

    def update(self, cost: Cost = UNCHANGED) -> None:
        """Takes a cost of the same shape and kind, and starts from the last potentials."""
        with self._updating([] if cost is UNCHANGED else ["cost"]):
            cost = _costs.take(self._intake, "cost", self._cost if cost is UNCHANGED else cost)
            problem, buffers = self._describe(cost)
            self._load(_abi.assignment_update, problem)
            self._cost, self._buffers = cost, buffers

    def _describe(self, cost: Cost) -> tuple[Any, Any]:
        matrix, arrays = _costs.describe("cost", cost)
        # A new solver has a new block, so a refusal can overwrite nothing.
        fields = {"maximize": self._maximize, "overwrite_block": True}
        return _abi.Assignment(cost=ctypes.pointer(matrix), **fields), arrays

    def _result(self, **shared: Any) -> AssignmentResult:
        (m, n), summary = _costs.shape_of(self._cost), _abi.AssignmentSummary()
        (rows, columns), f, g = np.empty((2, min(m, n)), np.intp), np.empty(m), np.empty(n)
        self._call(_abi.assignment_pairs, rows.ctypes.data, columns.ctypes.data, len(rows))
        self._call(_abi.assignment_potentials, f.ctypes.data, m, g.ctypes.data, n)
        self._call(_abi.assignment_get_summary, summary)
        row, column = summary.infeasible_row, summary.infeasible_column
        return AssignmentResult(
            rows=rows[: summary.pairs],
            columns=columns[: summary.pairs],
            cost=shared["objective"],
            f=f,
            g=g,
            infeasible_row=row if row >= 0 else None,
            infeasible_column=column if column >= 0 else None,
            **shared,
        )

    def _failure_reason(self, result: AssignmentResult) -> str:
        if result.infeasible_row is not None:
            return f"row {result.infeasible_row} is one of some rows with too few columns"
        if result.infeasible_column is not None:
            return f"column {result.infeasible_column} is one of some columns with too few rows"
        return super()._failure_reason(result)


def assignment(cost: Cost, maximize: bool = False, **options: Unpack[Options]) -> AssignmentResult:
    """Pairs each row or each column, whichever are fewer, with its own one of the others.

    The total cost is the least, or with `maximize` the largest. `cost` is an array, a scipy.sparse
    matrix, `Points` or a `Grid`. A pair is forbidden by inf (−inf with `maximize`), or by being
    absent from a sparse matrix. The answer is exact whatever `tol` is.
    """
    return AssignmentSolver(cost, maximize, **options)._solve()
