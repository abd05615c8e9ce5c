"""Unregularised transport to a certified accuracy, and rounding."""

import ctypes
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _abi
from .._core.checksum import Checksum
from .._core.errors import raise_error
from .._inputs import arrays as _arrays
from .._inputs.arrays import Array
from .._inputs.intake import Intake
from .._inputs.options import Options, number
from . import costs as _costs
from .costs import Cost, Side
from .plans import PlanResult, PlanSolver


@dataclass(kw_only=True, eq=False)
class ApproximateTransportResult(PlanResult):
    """An exactly feasible plan, with the fields of `PlanResult`.

    lower_bound: No plan costs less. It is ⟨f, a⟩ + ⟨g, b⟩, and f[i] + g[j] ≤ cost[i, j].
    """

    lower_bound: float


class ApproximateTransportSolver(PlanSolver[ApproximateTransportResult]):
    """The stepping form of `approximate_transport`, with the same arguments."""

    _PREFIX = "approximate_transport_"

    def __init__(
        self,
        a: ArrayLike,
        b: ArrayLike,
        cost: Cost,
        eps: float,
        *,
        rescale: Side | None = None,
        max_workspace: int | None = None,
        **options: Unpack[Options],
    ) -> None:
        fields = {"eps": number("eps", eps), **_costs.common_fields(rescale, max_workspace)}
        a, b, cost = _costs.take_problem(self._intake, a, b, cost)
        problem, self._buffers = _costs.describe_problem(
            _abi.ApproximateTransport, a, b, cost, **fields
        )
        self._keep({"a": a, "b": b, "cost": cost})
        self._keywords: dict[str, Any] = {"rescale": rescale, "max_workspace": max_workspace}
        self._keywords |= {"eps": eps, **options, "history": False}
        self._start([problem], options)

    def _checksum(self) -> Checksum:
        return Checksum(self._buffers[2])

    def _rebuild(
        self, result: ApproximateTransportResult
    ) -> tuple[Callable[[], "ApproximateTransportSolver"], int]:
        """The rounded plan does not follow from the potentials, so the steps are taken again."""
        keywords = self._problem_copy() | self._keywords
        keywords["max_steps"] = result.steps or None
        return partial(ApproximateTransportSolver, **keywords), result.steps

    def _result(self, **shared: Any) -> ApproximateTransportResult:
        return ApproximateTransportResult(
            lower_bound=shared["bound"], **self._plan_fields(), **shared
        )


def approximate_transport(
    a: ArrayLike,
    b: ArrayLike,
    cost: Cost,
    eps: float,
    *,
    rescale: Side | None = None,
    max_workspace: int | None = None,
    **options: Unpack[Options],
) -> ApproximateTransportResult:
    """Finds an exactly feasible plan whose cost is proved to be within `eps` of the least.

    `eps` is in the units of ⟨cost, plan⟩: cost times mass. method="pdastm" is the published APDAGD
    route. The other arguments are those of `transport`.
    """
    solver = ApproximateTransportSolver(
        a, b, cost, eps, rescale=rescale, max_workspace=max_workspace, **options
    )
    return solver._solve()


def round_plan(a: ArrayLike | None, b: ArrayLike | None, plan: ArrayLike) -> Array:
    """Gives a plan the exact margins `a` and `b`. It moves by at most twice its ℓ₁ error."""
    intake = Intake()
    matrix, array = _arrays.matrix("plan", intake.array("plan", plan, "rows", "columns"))
    a, b = _costs.or_equal(a, b, array)
    a, b = intake.vector("a", a, "rows"), intake.vector("b", b, "columns")
    needed, error, (output, rounded) = ctypes.c_size_t(), _abi.Error(), _arrays.output(*array.shape)
    names = PlanSolver._NAMES | {
        "rows": "the number of rows of plan",
        "columns": "the number of columns of plan",
    }
    raise_error(_abi.round_plan_size(*array.shape, ctypes.byref(needed), error), error, names)
    block, weights = (
        np.empty(needed.value, np.uint8),
        (a.ctypes.data, len(a), b.ctypes.data, len(b)),
    )
    raise_error(
        _abi.round_plan(*weights, matrix, block.ctypes.data, len(block), output, error),
        error,
        names,
    )
    return rounded
