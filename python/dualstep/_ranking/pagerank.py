"""Plain personalised PageRank."""

import ctypes
from dataclasses import dataclass, field
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _abi
from .._core.results import Result, warm_start
from .._core.solver import UNCHANGED, Solver, changed
from .._inputs import arrays as _arrays
from .._inputs.arrays import Array
from .._inputs.options import Options, positive


@dataclass(kw_only=True, eq=False)
class PageRankResult(Result):
    """Ranks, whose ℓ₁ error is at most `residual`.

    x: A rank for each node. They sum to 1.
    """

    x: Array = field(repr=False)


class PageRankSolver(Solver[PageRankResult]):
    """The stepping form of `pagerank`, with the same arguments. It also takes new data."""

    def __init__(
        self,
        graph: Any,
        restart: ArrayLike | None = None,
        restart_probability: float = 0.15,
        warm: PageRankResult | ArrayLike | None = None,
        **options: Unpack[Options],
    ) -> None:
        self._probability = positive("restart_probability", restart_probability)
        self._given = self._take(graph, restart)
        problem, self._buffers = self._describe(**self._given)
        self._size = problem.graph.contents.rows
        if warm is not None:
            start = warm_start(warm, PageRankResult, "x", "nodes")
            ranks = self._intake.without().vector("warm", start, "nodes", self._size)
            self._buffers.append(ranks)
            problem.warm = ranks.ctypes.data
        super().__init__(_abi.pagerank_size, _abi.pagerank_init, problem, options)

    def update(self, graph: Any = UNCHANGED, restart: ArrayLike | None = UNCHANGED) -> None:
        """Takes a graph on as many nodes or a restart, and goes on from the present ranks."""
        changes = changed(graph=graph, restart=restart)
        with self._updating(changes):
            given = self._take(**self._given | changes)
            problem, buffers = self._describe(**given)
            self._load(_abi.pagerank_update, problem)
            self._given, self._buffers = given, buffers

    def _take(self, graph: Any, restart: Any) -> dict[str, Any]:
        graph = self._intake.sparse("graph", graph, "nodes", "nodes")
        if restart is not None:
            restart = self._intake.vector("restart", restart, "nodes", graph.shape[0])
        return {"graph": graph, "restart": restart}

    def _describe(self, graph: Any, restart: Array | None) -> tuple[Any, list[Any]]:
        """A `dualstep_pagerank`, and what it points into."""
        matrix, arrays = _arrays.matrix("graph", graph)
        problem = _abi.Pagerank(restart_probability=self._probability, graph=ctypes.pointer(matrix))
        if restart is not None:
            problem.restart = restart.ctypes.data
        return problem, [arrays, restart]

    def _result(self, **shared: Any) -> PageRankResult:
        x = np.empty(self._size)
        self._call(_abi.pagerank_x, x.ctypes.data, len(x))
        return PageRankResult(x=x, **shared)

    def _failure_reason(self, result: PageRankResult) -> str:
        return f"residual {result.residual:.3g} against tol {self._limits[0]:.3g}"


def pagerank(
    graph: Any,
    restart: ArrayLike | None = None,
    restart_probability: float = 0.15,
    warm: PageRankResult | ArrayLike | None = None,
    **options: Unpack[Options],
) -> PageRankResult:
    """The share of its time that a random walk with restarts spends at each node.

    Args:
        graph: A scipy.sparse matrix or an array, whose entry (i, j) weighs the edge from i to j.
        restart: Weights for where the walk restarts, as it also does at a node without edges.
            By default it restarts anywhere.
        restart_probability: 1 minus the damping factor, which networkx calls alpha.
        warm: An earlier result, or ranks, to start from.
        options: Those of `Options`. `tol` bounds the ℓ₁ error of the ranks.

    Bad input raises ValueError. Any status but "converged" also warns.
    """
    return PageRankSolver(graph, restart, restart_probability, warm, **options)._solve()
