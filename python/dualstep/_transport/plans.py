"""What the results and the solvers of transport have in common, regularised or not."""

import ctypes
import math
from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property, partial
from importlib import import_module
from itertools import accumulate, pairwise, starmap
from typing import Any, ClassVar, TypeVar

import numpy as np

from .. import _abi
from .._core.checksum import CHANGED, Checksum
from .._core.link import SolverLink, checked
from .._core.results import Result, link_of
from .._core.solver import Solver
from .._inputs import arrays as _arrays
from .._inputs.arrays import Array
from .._inputs.options import number
from .costs import Grid, Points

# For each shard: a call of one of the library's readers by its name, and the rows that it owns.
Shards = list[tuple[Callable[..., None], slice]]

# A copy of a result builds a plan of points or of a grid only if it has at most this many entries.
_LARGEST_COPIED_PLAN = 2**20


@dataclass(kw_only=True, eq=False)
class PlanResult(Result):
    """A transport plan with its certificate.

    residual: The ℓ₁ error of both margins over the total mass. Under the criterion "each", the
        largest error of a row or column sum over its own target.
    cost: ⟨cost, plan⟩.
    f, g: The potentials, in the shapes of the weights. That of an empty bin is −inf.
    mass: The total that is moved.
    a_scale, b_scale: What each side was multiplied by to make the totals agree.
    infeasible_row, infeasible_column: When the status is "infeasible", a bin that cannot be
        served. Otherwise None.
    """

    cost: float
    f: Array = field(repr=False)
    g: Array = field(repr=False)
    mass: float = field(repr=False)
    a_scale: float = field(repr=False)
    b_scale: float = field(repr=False)
    infeasible_row: int | None = field(repr=False)
    infeasible_column: int | None = field(repr=False)

    @cached_property
    def plan(self) -> Any:
        """The plan: sparse if the cost is, and otherwise an array.

        It is built on first use, and raises RuntimeError if the cost has been changed by then.
        """
        link = self._checked_link()
        if link.solver._is_sparse:
            return self.sparse_plan()
        plan = np.empty((self.f.size, self.g.size))
        for read, rows in shards_of(link):
            read("plan", 0, _arrays.into(plan[rows]))
        if link.checksum and link.checksum.is_sampled and self.status != "infeasible":
            self._check_total(plan)
        return plan

    def _check_total(self, plan: Array) -> None:
        """A change that a sample of the cost misses still moves the total of the plan."""
        allowed = (self.residual + 1e-6) * self.mass
        total = float(np.einsum("ij->", plan))  # Faster than sum, and silent on overflow.
        if math.isfinite(allowed) and not abs(total - self.mass) <= allowed:
            raise RuntimeError(CHANGED)

    def sparse_plan(self, least: float = 0.0) -> Any:
        """The entries of the plan that are above `least`, as a scipy.sparse.csr_array."""
        least, count, pieces = number("least", least), ctypes.c_size_t(), []
        for read, own in shards_of(self._checked_link()):
            read("plan_entries", least, None, None, None, 0, ctypes.byref(count))
            (rows, columns), values = np.empty((2, count.value), np.intp), np.empty(count.value)
            out = rows.ctypes.data, columns.ctypes.data, values.ctypes.data, count.value
            read("plan_entries", least, *out, ctypes.byref(count))
            pieces.append((values, rows + own.start, columns))
        values, rows, columns = map(np.concatenate, zip(*pieces, strict=True))
        shape = self.f.size, self.g.size
        return import_module("scipy.sparse").csr_array((values, (rows, columns)), shape=shape)

    def _checked_link(self) -> SolverLink:
        """The solver at this result's point. A copy that has lost it makes another."""
        try:
            return checked(link_of(self))
        except RuntimeError:
            if (rebuild := vars(self).get("_rebuild")) is None:
                raise
        start, steps = rebuild
        solver = start()
        if steps:
            solver.step(steps)
        again = solver.result()
        if not np.isclose(again.cost, self.cost, rtol=1e-6, atol=0, equal_nan=True):
            raise RuntimeError("this copy cannot rebuild its plan: read the plan before copying")
        vars(self)["_link"] = link_of(again)
        return checked(link_of(self))

    def __getstate__(self) -> dict[str, Any]:
        """A copy or a pickle must give the plan after the solver has moved on. So it holds the
        plan, or where that is far larger than the problem, a way to make the solver again."""
        state = dict(vars(self))
        if "plan" not in state and "_rebuild" not in state:
            with suppress(RuntimeError):  # The plan is lost already, so the copy has none either.
                link = checked(link_of(self))
                with link.solver._lock:
                    link.check()
                    if link.solver._has_large_implicit_plan():
                        state["_rebuild"] = link.solver._rebuild(self)
                    else:
                        state["plan"] = self.plan
        return state


def shards_of(link: SolverLink) -> Shards:
    def read(shard: int, name: str, *arguments: Any) -> None:
        link.read(link.solver._function(name), *arguments, shard=shard)

    return [(partial(read, shard), rows) for shard, rows in enumerate(link.solver._rows)]


P = TypeVar("P", bound=PlanResult)


class MarginSolver(Solver[P]):
    """A solver that moves `a` onto `b`."""

    _NAMES: ClassVar = {"source": "a", "target": "b", "warm_f": "warm[0]", "warm_g": "warm[1]"}
    # What the library's functions for this problem start with.
    _PREFIX: ClassVar[str]

    # The arguments a, b, cost and any more, from the intake.
    _given: dict[str, Any]
    _shape: tuple[int, int]
    _is_sparse: bool

    # The rows of each shard.
    _rows: list[slice]

    def _start(self, problems: list[Any], options: Any) -> None:
        ends = list(accumulate((problem.source_length for problem in problems), initial=0))
        self._rows = list(starmap(slice, pairwise(ends)))
        self._shape = ends[-1], problems[0].target_length
        self._is_sparse = problems[0].cost[0].format in (_abi.CSR, _abi.CSC)
        Solver.__init__(self, self._function("size"), self._function("init"), problems, options)

    def _function(self, name: str) -> Callable[..., int]:
        function: Callable[..., int] = getattr(_abi, self._PREFIX + name)
        return function

    def _margin_fields(self) -> dict[str, Any]:
        f, g = np.empty(self._shape[0]), np.empty(self._shape[1])
        summary, row = _abi.TransportSummary(), -1
        for shard, rows in enumerate(self._rows):
            out = f[rows].ctypes.data, len(f[rows]), g.ctypes.data, len(g)
            self._call(self._function("potentials"), *out, shard=shard)
            self._call(self._function("get_summary"), summary, shard=shard)
            row = rows.start + summary.infeasible_row if summary.infeasible_row >= 0 else row
        column, a, b = summary.infeasible_column, self._given["a"], self._given["b"]
        return {
            "cost": summary.cost,
            "f": f.reshape(a.shape),
            "g": g.reshape(b.shape),
            "mass": summary.mass,
            "a_scale": summary.source_scale,
            "b_scale": summary.target_scale,
            "infeasible_row": row if row >= 0 else None,
            "infeasible_column": column if column >= 0 else None,
        }

    def _failure_reason(self, result: P) -> str:
        source, target = self._NAMES["source"], self._NAMES["target"]
        if result.infeasible_row is not None:
            return f"the allowed pairs cannot carry {source}[{result.infeasible_row}]"
        if result.infeasible_column is not None:
            return f"the allowed pairs cannot fill {target}[{result.infeasible_column}]"
        return super()._failure_reason(result)


class PlanSolver(MarginSolver[P]):
    """One whose results compute their plans on demand."""

    # Copies of a and b, as the caller is free to change its own.
    _weights: tuple[Array, Array]

    @abstractmethod
    def _checksum(self) -> Checksum:
        """The arrays of the cost that the library reads in place."""

    @abstractmethod
    def _rebuild(self, result: P) -> tuple[Callable[[], "PlanSolver[Any]"], int]:
        """A call that makes another solver, and the steps that bring it to this one's point."""

    def _has_large_implicit_plan(self) -> bool:
        is_implicit = isinstance(self._given["cost"], Points | Grid)
        return is_implicit and math.prod(self._shape) > _LARGEST_COPIED_PLAN

    def _keep(self, given: dict[str, Any]) -> None:
        self._given, self._weights = given, (given["a"].copy(), given["b"].copy())

    def _problem_copy(self) -> dict[str, Any]:
        """The arguments, with no array that the caller could change."""
        return deepcopy(self._given) | dict(zip("ab", self._weights, strict=True))

    def _plan_fields(self) -> dict[str, Any]:
        return self._margin_fields() | {"_link": SolverLink(self, self._checksum())}


def weight_gradients(link: SolverLink) -> tuple[Array, Array]:
    a, b = (np.empty(link.solver._given[side].shape) for side in "ab")
    for read, rows in shards_of(link):
        own = a.reshape(-1)[rows]
        read("weight_gradients", own.ctypes.data, len(own), b.ctypes.data, b.size)
    return a, b


def point_gradients(link: SolverLink) -> tuple[Array, Array]:
    shards, cost = shards_of(link), link.solver._given["cost"]
    if not isinstance(cost, Points):
        raise ValueError("cost is not made of points")
    x, y = np.empty(np.shape(cost.x)), np.empty((len(shards), *np.shape(cost.y)))
    for (read, rows), part in zip(shards, y, strict=True):
        read("point_gradients", _arrays.into(x[rows]), _arrays.into(part))
    return x, y.sum(axis=0)
