"""Exact transport."""

from ctypes import byref, c_size_t, c_void_p, pointer
from dataclasses import InitVar, dataclass
from functools import cached_property
from importlib import import_module
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _abi
from .._core.errors import raise_if_refused
from .._core.link import SolverLink
from .._core.results import progress_fields
from .._core.solver import UNCHANGED, changed
from .._inputs.arrays import Array
from .._inputs.intake import Intake
from .._inputs.options import Options, finite_positive, number
from . import costs as _costs
from .costs import Cost, Side
from .plans import MarginSolver, PlanResult

# A solve of this many pairs is too short for Ctrl-C to matter.
_MOST_PAIRS_AT_ONCE = 100_000

# The rows, the columns and the values of a plan, by row and then by column.
Entries = tuple[NDArray[np.intp], NDArray[np.intp], Array]


def sparse_plan(entries: Entries, shape: tuple[int, int], least: float = 0.0) -> Any:
    """The entries above `least`, as a scipy.sparse.csr_array."""
    rows, columns, values = (part[entries[2] > least] for part in entries)
    offsets = rows.searchsorted(np.arange(shape[0] + 1))
    return import_module("scipy.sparse").csr_array((values, columns, offsets), shape=shape)


@dataclass(kw_only=True, eq=False)
class ExactTransportResult(PlanResult):
    """An optimal plan, with the fields of `PlanResult`. It does not depend on its solver.

    f, g: Finite potentials with f[i] + g[j] ≤ cost[i, j], which is an equality wherever the plan
        has an entry. An empty bin gets the largest that is feasible. With `mass`, the largest g
        is 0.
    """

    _entries: InitVar[Entries | None] = None

    def __post_init__(
        self, _intake: Intake | None, _link: SolverLink | None, _entries: Entries | None = None
    ) -> None:
        vars(self).update(_intake=_intake, _link=None, _entries=_entries)

    @cached_property
    def plan(self) -> Any:
        """A scipy.sparse.csr_array of fewer than m + n entries, which are whole numbers if the
        weights are."""
        return self.sparse_plan()

    def sparse_plan(self, least: float = 0.0) -> Any:
        """The entries of the plan that are above `least`, as a scipy.sparse.csr_array."""
        if not 0 <= (least := number("least", least)) < np.inf:
            raise ValueError(f"least must be finite and not negative (found {least})")
        return sparse_plan(vars(self)["_entries"], (self.f.size, self.g.size), least)

    def __getstate__(self) -> dict[str, Any]:
        return dict(vars(self))


class ExactTransportSolver(MarginSolver[ExactTransportResult]):
    """The stepping form of `exact_transport`, with the same arguments. It also takes new data."""

    _PREFIX = "exact_transport_"

    def __init__(
        self,
        a: ArrayLike | None,
        b: ArrayLike | None,
        cost: Cost,
        mass: float | None = None,
        *,
        rescale: Side | None = None,
        max_workspace: int | None = None,
        **options: Unpack[Options],
    ) -> None:
        self._model: dict[str, Any] = {
            "mass": finite_positive("mass", mass),
            **_costs.common_fields(rescale, max_workspace),
        }
        self._given = self._take(a, b, cost)
        problem, self._buffers = _costs.describe_problem(
            _abi.ExactTransport, **self._given, **self._model
        )
        self._start([problem], options)

    def set_weights(self, a: ArrayLike | None, b: ArrayLike | None) -> None:
        """Takes new weights for the same cost, and goes on from the last basis."""
        with self._replacing(("a", "b")):
            given = self._take(a, b, self._given["cost"])
            source, target = _costs.flat(given["a"]), _costs.flat(given["b"])
            weights = source.ctypes.data, len(source), target.ctypes.data, len(target)
            self._load(_abi.exact_transport_set_weights, *weights)
            self._given = given

    def update(
        self,
        a: ArrayLike | None = UNCHANGED,
        b: ArrayLike | None = UNCHANGED,
        cost: Cost = UNCHANGED,
    ) -> None:
        """Takes new data of the same shape and kind, and goes on from the last basis."""
        changes = changed(a=a, b=b, cost=cost)
        with self._updating(changes):
            given = self._take(**self._given | changes)
            problem, buffers = _costs.describe_problem(_abi.ExactTransport, **given, **self._model)
            self._load(_abi.exact_transport_update, problem)
            self._given, self._buffers = given, buffers

    def _take(self, a: Any, b: Any, cost: Cost) -> dict[str, Any]:
        a, b, cost = _costs.take_problem(self._intake, a, b, cost)
        return {"a": a, "b": b, "cost": cost}

    def _result(self, **shared: Any) -> ExactTransportResult:
        room, count = sum(self._shape), c_size_t()
        places, values = np.empty((2, room), np.intp), np.empty(room)
        first = places.ctypes.data
        arrays = first, first + places.strides[0], values.ctypes.data
        self._call(_abi.exact_transport_plan_entries, 0.0, *arrays, room, byref(count))
        entries = places[0, : count.value], places[1, : count.value], values[: count.value]
        return ExactTransportResult(_entries=entries, **self._margin_fields(), **shared)


def _is_plain(array: Any, dimensions: int) -> bool:
    is_doubles = type(array) is np.ndarray and array.dtype == np.float64
    return is_doubles and array.ndim == dimensions and array.flags.c_contiguous


def _solve_small(a: Any, b: Any, cost: Any) -> ExactTransportResult | None:
    """The result for small plain arrays, where making a solver object takes longer than solving.

    Anything else gives None, and so do a refusal and a failure, which a solver then puts in words.
    """
    if not (_is_plain(cost, 2) and 0 < cost.size <= _MOST_PAIRS_AT_ONCE):
        return None
    m, n = cost.shape
    a, b = _costs.or_equal(a, b, cost)
    if not (_is_plain(a, 1) and _is_plain(b, 1)):
        return None
    matrix = _abi.Matrix(rows=m, columns=n, values=cost.ctypes.data)
    problem = _abi.ExactTransport(
        source=a.ctypes.data,
        source_length=len(a),
        target=b.ctypes.data,
        target_length=len(b),
        cost=pointer(matrix),
    )
    count, solver = c_size_t(), c_void_p()
    if _abi.exact_transport_size(problem, None, byref(count), None):
        return None
    block = np.empty(count.value, np.uint8)
    if _abi.exact_transport_init(problem, None, block.ctypes.data, count, byref(solver), None):
        return None
    if _abi.solve(solver) != _abi.CONVERGED:
        return None

    # The potentials and the plan's values, and then its rows and columns.
    reals, places = np.empty(2 * (m + n)), np.empty((2, m + n), np.intp)
    f, rows = reals.ctypes.data, places.ctypes.data
    entries = rows, rows + places.strides[0], f + 8 * (m + n)
    progress, summary = _abi.Progress(), _abi.TransportSummary()
    raise_if_refused(
        _abi.get_progress(solver, progress)
        or _abi.exact_transport_get_summary(solver, summary, None)
        or _abi.exact_transport_potentials(solver, f, m, f + 8 * m, n, None)
        or _abi.exact_transport_plan_entries(solver, 0.0, *entries, m + n, byref(count), None)
    )
    end = count.value
    return ExactTransportResult(
        **progress_fields(progress),
        history=None,
        cost=summary.cost,
        f=reals[:m],
        g=reals[m : m + n],
        mass=summary.mass,
        a_scale=summary.source_scale,
        b_scale=summary.target_scale,
        infeasible_row=None,
        infeasible_column=None,
        _entries=(places[0, :end], places[1, :end], reals[m + n : m + n + end]),
    )


def exact_transport(
    a: ArrayLike | None,
    b: ArrayLike | None,
    cost: Cost,
    mass: float | None = None,
    *,
    rescale: Side | None = None,
    max_workspace: int | None = None,
    **options: Unpack[Options],
) -> ExactTransportResult:
    """Minimises ⟨cost, X⟩ over X ≥ 0 with row sums `a` and column sums `b`.

    The result has a sparse `plan`, its `cost`, and potentials `f` and `g` that prove it optimal.
    `mass` moves only that much, with `a` and `b` as caps. The other arguments are those of
    `transport`. The solve ends at the optimum whatever `tol` is, which bounds only the mass that
    forbidden pairs may leave without a route.
    """
    is_default = mass is None and rescale is None and max_workspace is None and not options
    if is_default and (result := _solve_small(a, b, cost)):
        return result
    solver = ExactTransportSolver(
        a, b, cost, mass, rescale=rescale, max_workspace=max_workspace, **options
    )
    return solver._solve()
