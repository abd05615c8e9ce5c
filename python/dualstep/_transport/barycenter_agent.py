"""One agent of the decentralised barycenter."""

import ctypes
import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _abi
from .._core.results import STATUSES, Result
from .._core.solver import Solver
from .._inputs.arrays import Array, view
from .._inputs.intake import Intake
from .._inputs.options import Options, count, number, positive
from . import costs as _costs
from .barycenter import describe_cost, take_by_rows
from .costs import Cost

Marginal = Callable[[Array, int, int], ArrayLike]


@dataclass(kw_only=True, eq=False)
class BarycenterAgentResult(Result):
    """What one agent knows. No agent can certify alone.

    x: Its estimate of the barycenter, of total 1.
    multipliers: Over all agents they sum to zero.
    objective, bound: Its shares of the network's, if it holds its measure.
    residual: ‖Σ (x − a neighbour's x)‖₁ over its neighbours.
    disagreement: Its share of Σ ‖xᵢ − xⱼ‖² over the edges of the graph. It can be negative.
    step_sum: The sum of the steps so far, in which the guarantee is stated.
    samples: Those that it has drawn or asked for.
    """

    x: Array = field(repr=False)
    multipliers: Array = field(repr=False)
    disagreement: float
    step_sum: float
    samples: int


class _AgentSolver(Solver[BarycenterAgentResult]):
    _NAMES: ClassVar = {"primal": "the marginal", "gradient": "messages", "support": "cost"}

    def __init__(self, problem: Any, options: Options) -> None:
        self._support = problem.support
        super().__init__(_abi.barycenter_agent_size, _abi.barycenter_agent_init, problem, options)

    def _request(self) -> Any:
        """The open request, after starting a round if there is none."""
        request, status = _abi.Request(), self._advance(1)
        if status != _abi.REQUEST:
            raise RuntimeError(f"the agent has ended with the status {STATUSES[status]!r}")
        _abi.get_request(self._handle, request)
        return request

    def _result(self, **shared: Any) -> BarycenterAgentResult:
        (x, multipliers), summary = np.empty((2, self._support)), _abi.BarycenterAgentSummary()
        self._call(_abi.barycenter_agent_x, x.ctypes.data, len(x))
        self._call(_abi.barycenter_agent_multipliers, multipliers.ctypes.data, len(x))
        self._call(_abi.barycenter_agent_get_summary, summary)
        own = {name: getattr(summary, name) for name in ("disagreement", "step_sum", "samples")}
        return BarycenterAgentResult(x=x, multipliers=multipliers, **own, **shared)


class BarycenterAgent:
    """One of several agents on a connected graph, who find the barycenter of their measures by
    talking to their neighbours alone. In each round, carry what `send` gives to every neighbour,
    and hand theirs to `receive`.

    Args:
        measure: This agent's weights, of any positive total. Or a function of (s, batch, seed) that
            returns the mean of softmax((s − costs from y) / reg) over `batch` draws y.
        cost: From the measure's bins to the barycenter's support. With a function, the number of
            points in that support.
        index, agents, neighbours: Which agent this is, of how many, and with how many neighbours.
        laplacian_norm: At least the largest eigenvalue of the graph's Laplacian, such as twice the
            largest degree. By default the number of agents.
        weight, least_weight: How much this measure counts, and at most the least that any does.
        accuracy: The error in the objective that batches of samples are sized for. By default
            every agent is exact, and steps are longer.

    All agents need the same reg, agents, laplacian_norm, least_weight, accuracy and options.
    """

    def __init__(
        self,
        measure: ArrayLike | Marginal,
        cost: Cost | int,
        reg: float,
        *,
        index: int,
        agents: int,
        neighbours: int,
        laplacian_norm: float | None = None,
        weight: float = 1.0,
        least_weight: float = 1.0,
        accuracy: float | None = None,
        **options: Unpack[Options],
    ) -> None:
        for name, value in ("index", index), ("neighbours", neighbours):
            if not 0 <= operator.index(value) < count("agents", agents):
                raise ValueError(f"{name} must be from 0 to agents - 1 (found {value})")
        problem = _abi.BarycenterAgent(
            index=index,
            agents=count("agents", agents),
            neighbours=neighbours,
            reg=number("reg", reg),
            laplacian_norm=positive("laplacian_norm", laplacian_norm),
            weight=positive("weight", weight),
            least_weight=positive("least_weight", least_weight),
            accuracy=positive("accuracy", accuracy),
        )
        self._intake = intake = Intake()
        if callable(measure):
            self._marginal, problem.support = measure, count("cost", cost)
        else:
            cost = take_by_rows(intake, cost)
            bins = _costs.flat(_costs.take_weights(intake, "measure", measure, cost, "rows"))
            matrix, arrays, problem.support = describe_cost(cost)
            problem.measure, problem.measure_length = bins.ctypes.data, len(bins)
            problem.cost, self._buffers = ctypes.pointer(matrix), (bins, arrays)
        self._neighbours, self._solver = neighbours, _AgentSolver(problem, options)

    def send(self) -> Array:
        """This round's message for every neighbour. It stays the same until `receive`."""
        with self._solver._lock:
            request = self._exchange()
            return view(request.point, request.point_length).copy()

    def receive(self, messages: ArrayLike) -> None:
        """Ends the round with its message from each neighbour, one to a row."""
        shape = self._neighbours, self._solver._support
        values = self._intake.array("messages", messages, None, None)
        if values.shape != shape and (self._neighbours or values.size):
            raise ValueError(f"messages must have the shape {shape} (found {values.shape})")
        with self._solver._lock:
            request = self._exchange()
            view(request.gradient, request.gradient_length)[:] = values.ravel()
            self._solver._call(_abi.reply, 0.0)

    def result(self) -> BarycenterAgentResult:
        """What this agent knows now. Later rounds are not affected."""
        return self._solver.result()

    def _exchange(self) -> Any:
        while (request := self._solver._request()).want == _abi.WANT_MARGINAL:
            s = view(request.point, request.point_length).copy()
            marginal = self._marginal(s, request.batch, request.draw)
            values = self._intake.vector("the marginal", marginal, None, len(s))
            view(request.primal, len(s))[:] = values
            self._solver._call(_abi.reply, 0.0)
        return request
