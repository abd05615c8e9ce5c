"""The Sinkhorn divergence."""

import ctypes
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Unpack

from numpy.typing import ArrayLike

from .. import _abi
from .._core.checksum import Checksum
from .._core.link import SolverLink, checked
from .._core.results import Result, link_of
from .._core.solver import UNCHANGED, Solver, changed
from .._inputs.arrays import Array
from .._inputs.intake import pair
from .._inputs.options import Options, number
from . import costs as _costs
from . import plans as _plans
from .costs import Cost, Points, Side


@dataclass(kw_only=True, eq=False)
class SinkhornDivergenceResult(Result):
    """value: The divergence. `objective` and `bound` lie within the gap on either side of it."""

    value: float

    def weight_gradients(self) -> tuple[Array, Array]:
        """The gradients in `a` and `b`, for changes that keep their totals equal."""
        return _plans.weight_gradients(checked(link_of(self)))

    def point_gradients(self) -> tuple[Array, Array]:
        """The gradients in the `x` and `y` of a `Points` cost."""
        return _plans.point_gradients(checked(link_of(self)))


class SinkhornDivergenceSolver(Solver[SinkhornDivergenceResult]):
    """The stepping form of `sinkhorn_divergence`, with the same arguments."""

    _NAMES: ClassVar = {
        "source": "a",
        "target": "b",
        "source_cost": "self_costs[0]",
        "target_cost": "self_costs[1]",
    }

    def __init__(
        self,
        a: ArrayLike | None,
        b: ArrayLike | None,
        cost: Cost,
        reg: float,
        *,
        self_costs: tuple[Cost, Cost] | None = None,
        rescale: Side | None = None,
        max_workspace: int | None = None,
        **options: Unpack[Options],
    ) -> None:
        self._settings = _costs.common_fields(rescale, max_workspace)
        self._given = self._take(a, b, cost, reg, self_costs)
        problem, self._buffers, self._self_cost_buffers = self._describe(**self._given)
        self._rows = [slice(0, problem.source_length)]
        super().__init__(
            _abi.sinkhorn_divergence_size, _abi.sinkhorn_divergence_init, problem, options
        )

    def update(
        self,
        a: ArrayLike | None = UNCHANGED,
        b: ArrayLike | None = UNCHANGED,
        cost: Cost = UNCHANGED,
        reg: float = UNCHANGED,
        *,
        self_costs: tuple[Cost, Cost] | None = UNCHANGED,
    ) -> None:
        """Takes new data of the same shape and kind, and goes on from the current potentials."""
        changes = changed(a=a, b=b, cost=cost, reg=reg, self_costs=self_costs)
        with self._updating(changes):
            given = self._take(**self._given | changes)
            problem, *arrays = self._describe(**given)
            self._load(_abi.sinkhorn_divergence_update, problem)
            (self._buffers, self._self_cost_buffers), self._given = arrays, given

    def _take(self, a: Any, b: Any, cost: Cost, reg: float, self_costs: Any) -> dict[str, Any]:
        intake, axes = self._intake, _costs.axes_of(cost)
        if self_costs is None and not isinstance(cost, Points):
            # One cost serves all three problems, so a and b share their bins.
            axes = "rows", "rows"
        cost = _costs.take(intake, "cost", cost, axes)
        if self_costs is not None:
            own = pair("self_costs", self_costs, "a pair of costs")
            self_costs = [
                _costs.take(intake, f"self_costs[{k}]", own[k], (axes[k], axes[k])) for k in (0, 1)
            ]
        a, b = _costs.or_equal(a, b, cost)
        a = _costs.take_weights(intake, "a", a, cost, axes[0])
        b = _costs.take_weights(intake, "b", b, cost, axes[1])
        return {"a": a, "b": b, "cost": cost, "reg": reg, "self_costs": self_costs}

    def _function(self, name: str) -> Callable[..., int]:
        function: Callable[..., int] = getattr(_abi, f"sinkhorn_divergence_{name}")
        return function

    def _describe(
        self, a: Array, b: Array, cost: Cost, reg: float, self_costs: list[Cost] | None
    ) -> tuple[Any, Any, Any]:
        own = [_costs.describe(f"self_costs[{k}]", each) for k, each in enumerate(self_costs or ())]
        problem, buffers = _costs.describe_problem(
            _abi.SinkhornDivergence, a, b, cost, reg=number("reg", reg), **self._settings
        )
        if own:
            problem.source_cost, problem.target_cost = (ctypes.pointer(each[0]) for each in own)
        return problem, buffers, own

    def _result(self, **shared: Any) -> SinkhornDivergenceResult:
        value = ctypes.c_double()
        self._call(_abi.sinkhorn_divergence_value, ctypes.byref(value))
        checksum = Checksum([self._buffers[2], *(arrays for _, arrays in self._self_cost_buffers)])
        return SinkhornDivergenceResult(
            value=value.value, _link=SolverLink(self, checksum), **shared
        )


def sinkhorn_divergence(
    a: ArrayLike | None,
    b: ArrayLike | None,
    cost: Cost,
    reg: float,
    *,
    self_costs: tuple[Cost, Cost] | None = None,
    rescale: Side | None = None,
    max_workspace: int | None = None,
    **options: Unpack[Options],
) -> SinkhornDivergenceResult:
    """W(a, b) − ½W(a, a) − ½W(b, b), where W is the objective of `transport`.

    `self_costs` are the costs within each side. `Points` give their own, and by default any other
    cost must be square and serves for all three. The other arguments are those of `transport`.
    """
    solver = SinkhornDivergenceSolver(
        a,
        b,
        cost,
        reg,
        self_costs=self_costs,
        rescale=rescale,
        max_workspace=max_workspace,
        **options,
    )
    return solver._solve()
