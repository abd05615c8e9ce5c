"""Exact transport between points on a line."""

import ctypes
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import Any, ClassVar, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _abi
from .._core.link import SolverLink, checked
from .._core.results import Result, link_of
from .._core.solver import Solver
from .._inputs.arrays import Array
from .._inputs.intake import Intake
from .._inputs.options import Options, positive
from . import costs as _costs
from .costs import Side


@dataclass(kw_only=True, eq=False)
class LineTransportResult(Result):
    """The monotone plan. It and the potentials are built on first use.

    cost: Σ plan[i, j] · |x[i] − y[j]|^p, which is also the `objective`. For weights of total 1, the
        Wasserstein distance is cost^(1/p).
    """

    cost: float

    @cached_property
    def plan(self) -> Any:
        """A scipy.sparse.csr_array with fewer entries than there are points."""
        link, count = checked(link_of(self)), ctypes.c_size_t()
        shape = link.solver._shape
        pairs, values = np.empty((2, sum(shape)), np.intp), np.empty(sum(shape))
        out = pairs[0].ctypes.data, pairs[1].ctypes.data, values.ctypes.data, len(values)
        link.read(_abi.line_transport_plan, *out, ctypes.byref(count))
        entries = values[: count.value], tuple(pairs[:, : count.value])
        return import_module("scipy.sparse").csr_array(entries, shape=shape)

    @property
    def f(self) -> Array:
        """The sources' potentials: f[i] + g[j] ≤ |x[i] − y[j]|^p, with equality on the plan."""
        return self._potentials[0]

    @property
    def g(self) -> Array:
        """The targets' potentials."""
        return self._potentials[1]

    @cached_property
    def _potentials(self) -> tuple[Array, Array]:
        link = checked(link_of(self))
        f, g = map(np.empty, link.solver._shape)
        link.read(_abi.line_transport_potentials, f.ctypes.data, len(f), g.ctypes.data, len(g))
        return f, g

    def __getstate__(self) -> dict[str, Any]:
        """A pickle has no solver, so it holds the outputs."""
        return vars(self) | {"plan": self.plan, "_potentials": self._potentials}


def take_weights(
    intake: Intake, a: Any, b: Any, shape: tuple[int, int], p: float, rescale: Side | None
) -> tuple[dict[str, Any], Any]:
    """The fields that a line and slices share, and the arrays that they point into."""
    a = None if a is None else intake.vector("a", a, "rows", shape[0])
    b = None if b is None else intake.vector("b", b, "columns", shape[1])
    fields = {
        "source": None if a is None else a.ctypes.data,
        "target": None if b is None else b.ctypes.data,
        "p": positive("p", p, "finite and at least 1"),
        "rescale": _costs.common_fields(rescale, None)["rescale"],
    }
    return fields, (a, b)


class LineTransportSolver(Solver[LineTransportResult]):
    """The stepping form of `line_transport`, with the same arguments. It takes three steps."""

    _NAMES: ClassVar = {"source": "a", "target": "b"}

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        a: ArrayLike | None = None,
        b: ArrayLike | None = None,
        p: float = 2,
        *,
        rescale: Side | None = None,
        **options: Unpack[Options],
    ) -> None:
        x, y = self._intake.vector("x", x, "rows"), self._intake.vector("y", y, "columns")
        self._shape = len(x), len(y)
        fields, weights = take_weights(self._intake, a, b, self._shape, p, rescale)
        self._buffers = x, y, weights
        problem = _abi.LineTransport(
            x=x.ctypes.data, x_length=len(x), y=y.ctypes.data, y_length=len(y), **fields
        )
        super().__init__(_abi.line_transport_size, _abi.line_transport_init, problem, options)

    def _result(self, **shared: Any) -> LineTransportResult:
        return LineTransportResult(cost=shared["objective"], _link=SolverLink(self), **shared)


def line_transport(
    x: ArrayLike,
    y: ArrayLike,
    a: ArrayLike | None = None,
    b: ArrayLike | None = None,
    p: float = 2,
    *,
    rescale: Side | None = None,
    **options: Unpack[Options],
) -> LineTransportResult:
    """Exact transport from the numbers `x` to the numbers `y` at the cost |x − y|^p, by sorting.

    `a` and `b` are their weights, and None means equal weights of total 1. The totals must agree,
    unless `rescale` names the side to scale. `p` is at least 1.
    """
    return LineTransportSolver(x, y, a, b, p, rescale=rescale, **options)._solve()
