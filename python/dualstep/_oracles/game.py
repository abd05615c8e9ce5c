"""Linear differential games."""

import ctypes
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _abi
from .._core.callbacks import CallbackSolver
from .._core.results import Result
from .._core.solver import UNCHANGED, changed
from .._inputs import arrays as _arrays
from .._inputs.arrays import Array
from .._inputs.bounds import Bounds, sides
from .._inputs.intake import Intake, pair
from .._inputs.options import Options, count, number, positive

Varying = ArrayLike | Callable[[float], ArrayLike]
Pair = tuple[Array, Array]
Reply = Callable[[Array, Array], Sequence[ArrayLike]]


@dataclass(frozen=True, eq=False)
class Player:
    """A player, whose state moves by ẋ = A(t)x + B(t)u under its controls u.

    dynamics, inputs: A and B, each a matrix or a function of time.
    start: The state at time 0.
    bounds: (lower, upper) of the controls, each a number, an array or None.
    effort: It pays effort × ‖u‖²/2 for a unit of time. Of a `RunningCost`, the modulus of strong
        convexity.
    goal, goal_weight: It pays the weight times half its squared distance from the goal at the end.
    observed: The payoff sees this matrix times the end state. By default it sees the whole state.
    modulus: That of a `TerminalCost`'s strong convexity or concavity in this player's end state.
    slope: A bound on the norm of the terminal cost's gradient in this player's end state, wherever
        the two can end. The running certificate needs it.
    """

    dynamics: Varying
    inputs: Varying
    start: ArrayLike
    bounds: Bounds | None = None
    effort: float = 0.0
    goal: ArrayLike | None = None
    goal_weight: float = 0.0
    observed: ArrayLike | None = None
    modulus: float | None = None
    slope: float | None = None


@dataclass(frozen=True)
class RunningCost:
    """A running cost of your own. Controls and their prices have a row for each cell.

    value: `value(u, v)`, the integral F over the whole game.
    respond: `respond(p, q)`, the (u, v) at which F − ∫⟨p, u⟩ + ∫⟨q, v⟩ is least in u and greatest
        in v, among the controls that are allowed.
    coupled: Whether F is other than a function of u less one of v. The players then need a `slope`.
    """

    value: Callable[[Array, Array], float]
    respond: Reply
    coupled: bool = False


@dataclass(frozen=True)
class TerminalCost:
    """A terminal cost of your own, convex in x and concave in y.

    value, gradient: `value(x, y)` is Φ, and `gradient(x, y)` its gradients in x and in y.
    respond: `respond(mu, lam)`, the (x, y) at which Φ + ⟨mu, x⟩ − ⟨lam, y⟩ is least in x and
        greatest in y, over convex sets that hold every end state.
    """

    value: Callable[[Array, Array], float]
    gradient: Reply
    respond: Reply


@dataclass(kw_only=True, eq=False)
class GameResult(Result):
    """Controls, whose payoff `objective` is within `gap` of the value of the game.

    u, v: The pursuer's and the evader's controls, with a row for each cell.
    x, y: Their states, with a row for each of the `times`.
    mean_controls: The mean of the replies, which is what the methods' theorems are about.
    multipliers: The method's. They tend to −∇ₓΦ and ∇ᵧΦ, but bang-bang controls settle sooner.
    method: The method that ran.
    running_gap: The running certificate of the mean controls, or NaN.
    """

    u: Array = field(repr=False)
    v: Array = field(repr=False)
    x: Array = field(repr=False)
    y: Array = field(repr=False)
    times: Array = field(repr=False)
    mean_controls: Pair = field(repr=False)
    multipliers: Pair = field(repr=False)
    method: str
    running_gap: float


class _PlayerDescription:
    """A `dualstep_player`, the arrays that it points into, and the shapes of its outputs."""

    def __init__(self, intake: Intake, name: str, player: Player, times: Array, end: str) -> None:
        """`end` is the axis of what the payoff sees of the player."""
        if not isinstance(player, Player):
            raise ValueError(f"{name} must be a Player (found {player!r})")
        self.c = _abi.Player(
            **{it: number(f"{name}.{it}", getattr(player, it)) for it in ("effort", "goal_weight")},
            **{it: positive(f"{name}.{it}", getattr(player, it)) for it in ("modulus", "slope")},
        )
        self.arrays: dict[str, Any] = {}
        state, control = (
            end if player.observed is None else f"{name}'s states",
            f"{name}'s controls",
        )
        axes = {"dynamics": (state, state), "inputs": (state, control), "observed": (end, state)}
        for key in list(axes)[: 2 + (player.observed is not None)]:
            field, given = f"{name}.{key}", getattr(player, key)
            if callable(given):
                samples = [intake.array(field, given(at), *axes[key]) for at in times]
                stack = _arrays.with_dimensions(
                    f"{field} over time", intake.array(field, samples), 3
                )
                array = np.concatenate(stack)
            else:
                array = intake.array(field, given, *axes[key])
            matrix, self.arrays[key] = _arrays.matrix(field, array)
            setattr(self.c, key, ctypes.pointer(matrix))
        states, controls = (self.arrays[key].shape[1] for key in ("dynamics", "inputs"))
        seen = len(self.arrays["observed"]) if "observed" in self.arrays else states
        lower, upper = sides(intake, f"{name}.bounds", player.bounds, control, controls)
        start, goal = intake.vector(f"{name}.start", player.start, state, states).copy(), None
        if player.goal is not None:
            goal = intake.vector(f"{name}.goal", player.goal, end, seen)
        for key, vector in {"start": start, "lower": lower, "upper": upper, "goal": goal}.items():
            self.arrays[key] = vector
            setattr(self.c, key, None if vector is None else vector.ctypes.data)
        cells = len(times) // 2
        self.shapes = {"controls": (cells, controls), "path": (cells + 1, states), "end": (seen,)}


class GameSolver(CallbackSolver[GameResult]):
    """The stepping form of `game`, with the same arguments. It also takes new players."""

    _NAMES: ClassVar = {
        f"{player}.{side}": f"{player}.bounds[{k}]"
        for player in ("pursuer", "evader")
        for k, side in enumerate(("lower", "upper"))
    }

    def __init__(
        self,
        pursuer: Player,
        evader: Player,
        horizon: float,
        cells: int = 100,
        chase: float = 1.0,
        *,
        running: RunningCost | None = None,
        terminal: TerminalCost | None = None,
        damping: float | None = None,
        balance: float = 0.5,
        payoff_scale: float | None = None,
        **options: Unpack[Options],
    ) -> None:
        self._running: Any = running
        self._terminal: Any = terminal
        kinds = _abi.RUNNING_COST_SEPARABLE, _abi.RUNNING_COST_COUPLED
        self._problem = _abi.Game(
            horizon=number("horizon", horizon),
            cells=count("cells", cells),
            chase=positive("chase", chase),
            running=kinds[bool(running.coupled)] if running else _abi.RUNNING_COST_QUADRATIC,
            host_terminal=terminal is not None,
            damping=positive("damping", damping),
            balance=positive("balance", balance),
            payoff_scale=positive("payoff_scale", payoff_scale),
        )
        self._times = np.linspace(0, horizon, 2 * self._problem.cells + 1)
        self._given = {"pursuer": pursuer, "evader": evader}
        self._players = self._describe(self._given)
        super().__init__(_abi.game_size, _abi.game_init, self._problem, options)

    def update(self, pursuer: Player = UNCHANGED, evader: Player = UNCHANGED) -> None:
        """Takes players of the same shapes, such as the same ones from new states, and goes on from
        the present multipliers and controls."""
        changes = changed(pursuer=pursuer, evader=evader)
        with self._updating(self._given):
            given = self._given | changes
            players = self._describe(given)
            self._load(_abi.game_update, self._problem)
            self._given, self._players = given, players

    def _describe(self, given: dict[str, Player]) -> list[_PlayerDescription]:
        # The chase subtracts one end state from the other. A TerminalCost need not.
        players = [
            _PlayerDescription(
                self._intake, name, player, self._times, name if self._terminal else "end"
            )
            for name, player in given.items()
        ]
        self._problem.pursuer, self._problem.evader = (ctypes.pointer(it.c) for it in players)
        return players

    def _split(self, kind: str, both: Array) -> Pair:
        first, second = (player.shapes[kind] for player in self._players)
        middle = int(np.prod(first))
        return both[:middle].reshape(first), both[middle:].reshape(second)

    def _join(self, kind: str, reply: Sequence[ArrayLike], into: Array) -> None:
        replies = pair("a reply", reply, "a pair of arrays")
        for part, each in zip(self._split(kind, into), replies, strict=True):
            if (given := self._intake.array("a reply", each)).shape != part.shape:
                raise ValueError(f"a reply must have shape {part.shape} (found {given.shape})")
            part[:] = given

    def _answer(self, want: int, point: Array, gradient: Array, primal: Array) -> float:
        is_running = want in (_abi.WANT_CONTROLS, _abi.WANT_RUNNING_COST)
        cost, kind = (self._running, "controls") if is_running else (self._terminal, "end")
        both = self._split(kind, point)
        if len(primal):
            self._join(kind, cost.respond(*both), primal)
            return 0.0
        if len(gradient):
            self._join(kind, cost.gradient(*both), gradient)
        return number("value", cost.value(*both))

    def _both(self, kind: str, function: Callable[..., int]) -> Pair:
        first, second = (np.empty(player.shapes[kind]) for player in self._players)
        self._call(function, first.ctypes.data, first.size, second.ctypes.data, second.size)
        return first, second

    def _result(self, **shared: Any) -> GameResult:
        summary = _abi.GameSummary()
        self._call(_abi.game_get_summary, summary)
        (u, v), (x, y) = (
            self._both("controls", _abi.game_controls),
            self._both("path", _abi.game_paths),
        )
        return GameResult(
            u=u,
            v=v,
            x=x,
            y=y,
            times=self._times[::2].copy(),
            mean_controls=self._both("controls", _abi.game_mean_controls),
            multipliers=self._both("end", _abi.game_multipliers),
            method=_abi.method_name(summary.method).decode(),
            running_gap=summary.running_gap,
            **shared,
        )

    def _failure_reason(self, result: GameResult) -> str:
        if result.status == "stalled":
            return "the motion or the multipliers overflowed"
        return f"gap {result.gap:.3g} against {result.gap_threshold:.3g}"


def game(
    pursuer: Player,
    evader: Player,
    horizon: float,
    cells: int = 100,
    chase: float = 1.0,
    *,
    running: RunningCost | None = None,
    terminal: TerminalCost | None = None,
    damping: float | None = None,
    balance: float = 0.5,
    payoff_scale: float | None = None,
    **options: Unpack[Options],
) -> GameResult:
    """Solves a zero-sum game of two linear systems, for controls that are functions of time.

    The pursuer minimises, and the evader maximises, chase × ‖x − y‖²/2 at the end, plus what the
    pursuer pays for its effort and its goal, less what the evader pays for its own.

    Args:
        horizon: The length of the game in time.
        cells: The number of equal intervals on which the controls are constant.
        chase: The evader's `goal_weight` must exceed it, or the game need have no value.
        running, terminal: Costs of your own, instead of the efforts or the terms at the end.
        damping, balance: γ and κ of "dual_averages".
        payoff_scale: What `tol` is relative to. Default: the larger of the first and last payoff.
        options: Those of `Options`. The methods are "proximal_extrapolation", "dual_extrapolation"
            and "dual_averages", and the default is the first that applies.

    Bad input raises ValueError. Any status but "converged" also warns.
    """
    solver = GameSolver(
        pursuer,
        evader,
        horizon,
        cells,
        chase,
        running=running,
        terminal=terminal,
        damping=damping,
        balance=balance,
        payoff_scale=payoff_scale,
        **options,
    )
    return solver._solve()
