"""The learning of PageRank's weights from judged queries."""

import copy
import ctypes
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _abi
from .._core.results import Result
from .._core.solver import Solver
from .._inputs import arrays as _arrays
from .._inputs.arrays import Array
from .._inputs.intake import Intake
from .._inputs.options import Options, number, positive

# The names of a query's two matrices, and of the axes of their columns.
_FEATURES = ("node_features", "edge_features")


def _nodes(name: str, array: NDArray[Any], size: int, *shape: int) -> NDArray[np.uint32]:
    """Rows of this shape that hold the numbers of nodes."""
    if array.size == 0:
        return np.empty((0, *shape), np.uint32)
    is_whole = array.dtype.kind in "iu" or (
        array.dtype.kind == "f" and (array == array.round()).all()
    )
    if not is_whole or array.ndim != 1 + len(shape) or array.shape[1:] != shape:
        raise ValueError(f"{name} must be a list of {'pairs of ' * len(shape)}integers")
    if len(outside := np.argwhere((array < 0) | (array >= size))):
        raise ValueError(f"{name}[{outside[0][0]}] is out of range")
    return np.ascontiguousarray(array, np.uint32)


class Query:
    """A graph with features, and judgments of its nodes.

    Args:
        edges: Pairs (from, to) of nodes, counted from zero.
        node_features: A row for each node, not negative. Their weighted sums say where the walk
            restarts.
        edge_features: A row for each edge, not negative. Their weighted sums weigh the edges.
        seeds: The nodes at which the walk can restart. By default it is all of them.
        preferences: Pairs of nodes, of which the first should rank above the second.
        grades: Instead of preferences, a grade for each node, or NaN. Higher is better.
    """

    # One that was pickled by the first release has none of its own. It is only ever copied.
    _intake = Intake()

    def __init__(
        self,
        edges: ArrayLike,
        node_features: ArrayLike,
        edge_features: ArrayLike,
        seeds: ArrayLike | None = None,
        preferences: ArrayLike | None = None,
        grades: ArrayLike | None = None,
    ) -> None:
        self._intake = intake = Intake()
        nodes = intake.array("node_features", node_features, "nodes", "node_features")
        self._node_features = _arrays.matrix("node_features", nodes)[1]
        size = len(nodes)
        sources, targets = _nodes("edges", intake.array("edges", edges, "edges", None), size, 2).T
        features = intake.array("edge_features", edge_features, "edges", "edge_features")
        features = _arrays.matrix("edge_features", features)[1]
        if len(features) != len(sources):
            raise ValueError(f"edge_features must have a row for each of the {len(sources)} edges")
        # The library takes the edges in the order of their sources.
        order: Any = np.argsort(sources, kind="stable")
        if np.all(sources[:-1] <= sources[1:]):
            order = slice(None)
        self._edge_features, self._targets = features[order], np.ascontiguousarray(targets[order])
        self._offsets = np.searchsorted(sources[order], np.arange(size + 1)).astype(np.uint32)
        self._set_judgments(seeds, preferences, grades)

    def judged(
        self,
        seeds: ArrayLike | None = None,
        preferences: ArrayLike | None = None,
        grades: ArrayLike | None = None,
    ) -> "Query":
        """Another query on the same graph and features, whose memory it shares."""
        other = copy.copy(self)
        other._set_judgments(seeds, preferences, grades)
        return other

    def ranks(self, weights: ArrayLike, restart_probability: float = 0.15, tol: float = 0) -> Array:
        """The ranks at these weights, within `tol` in the ℓ₁ norm. Zero asks for the best."""
        return SupervisedPageRankSolver([self], restart_probability).ranks(0, weights, tol)

    def _set_judgments(
        self, seeds: ArrayLike | None, preferences: ArrayLike | None, grades: ArrayLike | None
    ) -> None:
        size, intake = len(self._node_features), self._intake.without()
        if grades is not None:
            if preferences is not None:
                raise ValueError("give preferences or grades, not both")
            scores = intake.vector("grades", grades, "nodes", size)
            graded = np.flatnonzero(~np.isnan(scores))
            preferences = graded[np.argwhere(scores[graded, None] > scores[graded])]
        self._seeds = None if seeds is None else _nodes("seeds", intake.array("seeds", seeds), size)
        pairs = intake.array("preferences", [] if preferences is None else preferences)
        self._preferences = _nodes("preferences", pairs, size, 2)

    def _describe(self, intake: Intake, name: str) -> tuple[Any, list[Any]]:
        """A `dualstep_query`, which points into this object and into the arrays that follow it."""
        query = _abi.Query(
            preferences=self._preferences.ctypes.data, preference_count=len(self._preferences)
        )
        if self._seeds is not None:
            query.seeds, query.seed_count = self._seeds.ctypes.data, len(self._seeds)
        graph = _abi.Matrix(
            format=_abi.CSR,
            rows=len(self._node_features),
            columns=len(self._node_features),
            entries=len(self._targets),
            offsets=self._offsets.ctypes.data,
            indices=self._targets.ctypes.data,
        )
        query.graph = ctypes.pointer(graph)
        buffers = []
        for key in _FEATURES:
            features = self._intake.labelled(getattr(self, f"_{key}"), key)
            matrix, array = _arrays.matrix(key, intake.array(f"{name}.{key}", features, None, key))
            setattr(query, key, ctypes.pointer(matrix))
            buffers.append(array)
        return query, buffers


@dataclass(kw_only=True, eq=False)
class SupervisedPageRankResult(Result):
    """Learned weights. `objective` is their loss.

    x: The weights: those of the node features, then those of the edge features.
    """

    x: Array


class SupervisedPageRankSolver(Solver[SupervisedPageRankResult]):
    """The stepping form of `supervised_pagerank`, with the same arguments. It also evaluates the
    loss of its queries, which serves for those that were held out."""

    _NAMES: ClassVar = {"accuracy": "tol"}

    def __init__(
        self,
        queries: Sequence[Query],
        restart_probability: float = 0.15,
        center: ArrayLike | None = None,
        ball_radius: float | None = None,
        loss_scale: float | None = None,
        **options: Unpack[Options],
    ) -> None:
        self._queries = list(queries)
        if not self._queries or not all(isinstance(query, Query) for query in self._queries):
            raise ValueError("queries must be a list of Query that is not empty")
        first = self._queries[0]
        self._size = first._node_features.shape[1] + first._edge_features.shape[1]
        intake = self._intake
        described, self._buffers = zip(
            *(query._describe(intake, f"queries[{k}]") for k, query in enumerate(self._queries)),
            strict=True,
        )
        intake.join("features", _FEATURES)
        problem = _abi.SupervisedPagerank(
            queries=(_abi.Query * len(described))(*described),
            query_count=len(described),
            restart_probability=positive("restart_probability", restart_probability),
            ball_radius=positive("ball_radius", ball_radius),
            loss_scale=positive("loss_scale", loss_scale),
        )
        if center is not None:
            start = intake.vector("center", center, "features", self._size)
            problem.center = start.ctypes.data
        size, init = _abi.supervised_pagerank_size, _abi.supervised_pagerank_init
        super().__init__(size, init, problem, options)

    def loss(self, weights: ArrayLike, tol: float = 0) -> float:
        """The loss at any positive weights, within `tol`. Zero asks for the best."""
        return self._loss(weights, tol, None)

    def loss_and_gradient(self, weights: ArrayLike, tol: float = 0) -> tuple[float, Array]:
        """The loss and its gradient, each entry within `tol`."""
        gradient = np.empty(self._size)
        return self._loss(weights, tol, gradient.ctypes.data), gradient

    def ranks(self, query: int, weights: ArrayLike, tol: float = 0) -> Array:
        """The ranks of the query with this number, within `tol` in the ℓ₁ norm."""
        at, query = self._take(weights), range(len(self._queries))[query]
        ranks = np.empty(len(self._queries[query]._node_features))
        arguments = at.ctypes.data, len(at), number("tol", tol), ranks.ctypes.data, len(ranks)
        self._call(_abi.supervised_pagerank_ranks, query, *arguments)
        return ranks

    def _take(self, weights: ArrayLike) -> Array:
        return self._intake.without().vector("weights", weights, "features", self._size)

    def _loss(self, weights: ArrayLike, tol: float, gradient: int | None) -> float:
        at, loss = self._take(weights), ctypes.c_double()
        arguments = at.ctypes.data, len(at), number("tol", tol), ctypes.byref(loss), gradient
        self._call(_abi.supervised_pagerank_loss, *arguments)
        return loss.value

    def _result(self, **shared: Any) -> SupervisedPageRankResult:
        weights = np.empty(self._size)
        self._call(_abi.supervised_pagerank_x, weights.ctypes.data, len(weights))
        return SupervisedPageRankResult(x=weights, **shared)

    def _failure_reason(self, result: SupervisedPageRankResult) -> str:
        return f"residual {result.residual:.3g} against tol {self._limits[0]:.3g}"


def supervised_pagerank(
    queries: Sequence[Query],
    restart_probability: float = 0.15,
    center: ArrayLike | None = None,
    ball_radius: float | None = None,
    loss_scale: float | None = None,
    **options: Unpack[Options],
) -> SupervisedPageRankResult:
    """Learns the weights of features so that PageRank agrees with the queries' judgments.

    The loss is the mean over the queries of Σ max(rank of the worse − rank of the better, 0)².
    `Query.ranks` ranks any query with the weights.

    Args:
        restart_probability: 1 minus the damping factor.
        center: The first weights, and the centre of the ball in which they stay. Default: ones.
        ball_radius: That of the ball, below the least entry of the centre. Default: 0.9 times that.
        loss_scale: What `tol` and `lipschitz` take the loss relative to. Default: its first value.
        options: Those of `Options`. The methods are "adaptive_gradient", which is the default, and
            "gradient_free", which has no certificate.

    Bad input raises ValueError. Any status but "converged" also warns.
    """
    solver = SupervisedPageRankSolver(
        queries, restart_probability, center, ball_radius, loss_scale, **options
    )
    return solver._solve()
