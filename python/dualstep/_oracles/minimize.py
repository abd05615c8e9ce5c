"""A function of your own, of which you may know only noisy gradients, derivatives or values."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _abi
from .._core.callbacks import CallbackSolver
from .._core.results import Result
from .._inputs.arrays import Array, view
from .._inputs.bounds import Bounds, sides
from .._inputs.intake import Intake, pair
from .._inputs.options import choice, count, number, positive
from .functions import WANTS, Function, ReplyError, Request

_ORACLES = {
    "gradient": _abi.ORACLE_GRADIENT,
    "derivative": _abi.ORACLE_DERIVATIVE,
    "value": _abi.ORACLE_VALUE,
}
_SETUPS = {"euclidean": _abi.SETUP_EUCLIDEAN, "entropy": _abi.SETUP_ENTROPY, "l1": _abi.SETUP_L1}
_STEPS = {"practical": 0.0, "published": _abi.PUBLISHED_STEP}
_POSITIVE = ("radius", "strong_convexity", "batch_scale", "exponent", "risk", "smoothing")


class MinimizeOptions(TypedDict, total=False):
    """The keywords of `minimize`: these, and those of `Options`.

    derivative: `derivative(x, e)`, that of f along the unit vector e.
    oracle: "gradient", "derivative" or "value": the most that you can tell of f. By default it is
        the most that your functions give.
    bounds: (lower, upper), each a number, an array or None.
    ball: (center, radius) of a ball in which x must lie.
    simplex: Whether x must be a probability vector.
    l1: The weight of a term ‖x‖₁ that is added to f.
    setup: The geometry: "euclidean", "entropy" on the simplex, or "l1" for "ardd" and "rdd".
    strong_convexity: Its modulus, which makes "sigm", "ardd" and "rdd" restart.
    noise: The root mean square error of one sample of the gradient.
    bias: The error of a reply that neither a batch nor a finer accuracy removes.
    exact: Whether replies are the same at any accuracy, so that none need be asked for twice.
    batch: The samples in each reply. Restarts may ask for more.
    batch_scale: A factor on the batches of restarts. Below 1 it voids their guarantee.
    exponent: The p of "sigm", from 1 to 2. Default 2, or 1 with bias, or noise and no restarts.
    risk: The probability with which the restarts of "sigm" may miss their bound.
    smoothing: The distance between the points of a difference. Default 2√(bias / lipschitz).
    step_scale: "practical", which is the default, "published", or a factor on the published step.
    """

    derivative: Callable[..., float] | None
    oracle: str
    bounds: Bounds | None
    ball: tuple[ArrayLike, float] | None
    simplex: bool
    l1: float
    setup: str
    strong_convexity: float | None
    noise: float
    bias: float
    exact: bool
    batch: int
    batch_scale: float
    exponent: float | None
    risk: float | None
    smoothing: float | None
    step_scale: float | str
    tol: float
    max_steps: int | None
    threads: int
    backend: str
    progress: bool
    history: bool


@dataclass(kw_only=True, eq=False)
class MinimizeResult(Result):
    """A point. `objective` is NaN unless the solver could ask for the value there.

    x: The method's answer.
    latest: The last iterate, where x is a mean or the best of many.
    method: The method that ran.
    guarantee: The theorem's bound on the expected gap, or NaN. It trusts your constants.
    lipschitz: The constant that was given, or that "adaptive_gradient" found.
    samples: The sum of the batches.
    stages, stage_steps: The finished stages of a method that restarts, and the steps of each.
    """

    x: Array = field(repr=False)
    latest: Array = field(repr=False)
    method: str
    guarantee: float
    lipschitz: float
    samples: int
    stages: int
    stage_steps: int


def _describe(
    intake: Intake, start: Array, oracle: str, given: dict[str, Any]
) -> tuple[Any, list[Array | None]]:
    """A `dualstep_minimize`, and the arrays that it points into. It takes its keys from `given`."""
    step = given.pop("step_scale", "practical")
    problem = _abi.Minimize(
        start=start.ctypes.data,
        start_length=len(start),
        oracle=choice("oracle", given.pop("oracle", oracle), _ORACLES),
        setup=choice("setup", given.pop("setup", "euclidean"), _SETUPS),
        batch=count("batch", given.pop("batch", 1)),
        step_scale=(
            choice("step_scale", step, _STEPS)
            if isinstance(step, str)
            else positive("step_scale", step)
        ),
        **{name: bool(given.pop(name, False)) for name in ("simplex", "exact")},
        **{name: number(name, given.pop(name, 0.0)) for name in ("l1", "noise", "bias")},
        **{name: positive(name, given.pop(name, None)) for name in _POSITIVE},
    )
    arrays = [*sides(intake, "bounds", given.pop("bounds", None), "x", len(start)), None]
    if (ball := given.pop("ball", None)) is not None:
        center, radius = pair("ball", ball, "a pair (center, radius)")
        arrays[2] = intake.broadcast("ball[0]", center, "x", len(start))
        problem.ball_radius = number("ball[1]", radius)
    problem.lower, problem.upper, problem.center = (
        a if a is None else a.ctypes.data for a in arrays
    )
    return problem, [start, *arrays]


class MinimizeSolver(CallbackSolver[MinimizeResult]):
    """The stepping form of `minimize`, with the same arguments.

    A simulator that cannot be called back gives no functions, names its `oracle`, and loops over
    `ask` and `tell`.
    """

    _NAMES: ClassVar = {
        "start": "x0",
        "lower": "bounds[0]",
        "upper": "bounds[1]",
        "center": "ball[0]",
        "ball_radius": "ball[1]",
    }

    def __init__(
        self,
        x0: ArrayLike,
        method: str = "auto",
        value: Callable[..., float] | None = None,
        gradient: Callable[..., ArrayLike] | None = None,
        lipschitz: float | None = None,
        radius: float | None = None,
        seed: int | None = 0,
        **options: Unpack[MinimizeOptions],
    ) -> None:
        self._value, self._gradient = Function("value", value), Function("gradient", gradient)
        self._derivative = Function("derivative", options.pop("derivative", None))
        functions = {
            "gradient": self._gradient,
            "derivative": self._derivative,
            "value": self._value,
        }
        oracle = next((name for name, function in functions.items() if function), "gradient")
        if method == "auto" and self._gradient and not self._value:
            method = "sigm"  # The other method that takes gradients also needs values.
        if value and not gradient and method in ("sigm", "adaptive_gradient"):
            raise ValueError("gradient must be given for this method")
        given: Any = {**options, "radius": radius}
        start = self._intake.vector("x0", x0, "x")
        self._problem, self._arrays = _describe(self._intake, start, oracle, given)
        given.update(method=method, lipschitz=positive("lipschitz", lipschitz), seed=seed)
        super().__init__(_abi.minimize_size, _abi.minimize_init, self._problem, given)

    @property
    def x(self) -> Array:
        """The method's answer so far."""
        return self._vector(_abi.minimize_x)

    def ask(self) -> Request | None:
        """The next request, or None at the end. It is the same until you `tell`."""
        with self._lock:
            if _abi.solve(self._handle) != _abi.REQUEST:
                return None
            return self._request()[0]

    def tell(self, value: float = 0.0, gradient: ArrayLike | None = None) -> None:
        """Answers the open request with the value or derivative, and any gradient it wants."""
        with self._lock:
            if self._progress().status == _abi.REQUEST:
                self._fill(self._request()[1], gradient)
            self._call(_abi.reply, number("value", value))

    def restart(self) -> None:
        """Starts again from the present point, after your function has changed."""
        self._load(_abi.minimize_update, self._problem)

    def _request(self) -> tuple[Request, Array]:
        """The open request, and the array that receives its gradient."""
        raw = _abi.Request()
        _abi.get_request(self._handle, raw)
        point = view(raw.point, raw.point_length).copy()
        direction = view(raw.direction, raw.direction_length).copy()
        request = Request(WANTS[raw.want], point, direction, raw.accuracy, raw.batch, raw.draw)
        return request, view(raw.gradient, raw.gradient_length)

    def _fill(self, out: Array, gradient: ArrayLike | None) -> None:
        if len(out):
            if gradient is None:
                raise ValueError("gradient must be given for this request")
            out[:] = self._intake.vector("gradient", gradient, None, len(out))

    def _answer(self, want: int, point: Array, gradient: Array, primal: Array) -> float:
        request = self._request()[0]
        if request.want == "derivative":
            if self._derivative or not self._gradient:
                return number("derivative", self._derivative(request, request.direction))
            slopes = self._intake.vector("gradient", self._gradient(request), None, len(point))
            return float(slopes @ request.direction)
        if len(gradient):
            self._fill(gradient, self._gradient(request))
        return 0.0 if request.want == "gradient_only" else number("value", self._value(request))

    def _certify(self) -> int:
        status = int(self._progress().status)
        return super()._certify() if self._value and status != _abi.REQUEST else status

    def _check(self, code: int) -> None:
        if code == _abi.ERROR_REPLY:
            error = ReplyError(self._error.message.decode())
            error.x = self.x
            raise error
        super()._check(code)

    def _vector(self, function: Callable[..., int]) -> Array:
        x = np.empty(self._problem.start_length)
        self._call(function, x.ctypes.data, len(x))
        return x

    def _result(self, **shared: Any) -> MinimizeResult:
        summary = _abi.MinimizeSummary()
        self._call(_abi.minimize_get_summary, summary)
        names = "guarantee", "lipschitz", "samples", "stages", "stage_steps"
        return MinimizeResult(
            x=self.x,
            latest=self._vector(_abi.minimize_latest),
            method=_abi.method_name(summary.method).decode(),
            **{name: getattr(summary, name) for name in names},
            **shared,
        )

    def _failure_reason(self, result: MinimizeResult) -> str:
        if result.method == "adaptive_gradient" or not np.isnan(result.residual):
            return f"residual {result.residual:.3g} against tol {self._limits[0]:.3g}"
        if result.method == "finite_differences":
            return "no point was certified; that needs exact replies, and enough steps"
        bound = f"; your constants bound the expected gap by {result.guarantee:.3g}"
        return f"{result.method} has no certificate" + bound * bool(np.isfinite(result.guarantee))


def minimize(
    x0: ArrayLike,
    method: str = "auto",
    value: Callable[..., float] | None = None,
    gradient: Callable[..., ArrayLike] | None = None,
    lipschitz: float | None = None,
    radius: float | None = None,
    seed: int | None = 0,
    **options: Unpack[MinimizeOptions],
) -> MinimizeResult:
    """Minimises your function f, from whatever you can tell of it.

    Args:
        x0: The first point.
        method: "sigm" and "adaptive_gradient" take gradients, "ardd" and "rdd" derivatives or
            values, and "gradient_free" values. "finite_differences" takes derivatives or values
            under constraints. All but "adaptive_gradient" need a convex f.
        value: `value(x)`, f at x.
        gradient: `gradient(x)`. A function with a parameter named `request` is also given the
            `Request`, and must honour its batch and draw. Any other is called once a sample.
        lipschitz: That of the gradient. "adaptive_gradient" finds its own, from this first guess.
        radius: A bound on the distance from x0 to a solution.
        options: Those of `MinimizeOptions`. `tol` is absolute.

    "adaptive_gradient" has a certificate, and so has "finite_differences" without noise or bias.
    The others end with "step_limit", once their theorem promises `tol` or after `max_steps`, which
    is by default 1000 (n + 20) for n variables.

    Bad input raises ValueError, and a reply that is not finite ReplyError. Any status but
    "converged" also warns.
    """
    if options.get("max_steps") is None:
        options["max_steps"] = 1000 * (len(Intake().vector("x0", x0, None)) + 20)
    return MinimizeSolver(x0, method, value, gradient, lipschitz, radius, seed, **options)._solve()
