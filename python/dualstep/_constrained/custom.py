"""A convex problem of your own, under linear constraints."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _abi
from .._core.callbacks import CallbackSolver
from .._core.results import Result, warm_start
from .._inputs.arrays import Array
from .._inputs.convert import check_entries, is_operator
from .._inputs.options import Options, number, positive
from .constraints import Stacked, cone_sizes, join_rows, pairs

Sampler = Callable[[Array, int, int], ArrayLike]


@dataclass(kw_only=True, eq=False)
class CustomResult(Result):
    """A solution with its certificate.

    x: The primal point.
    multipliers: Those of A_eq, A_ub and A_cone.
    """

    x: Array = field(repr=False)
    multipliers: Array = field(repr=False)


class CustomSolver(CallbackSolver[CustomResult]):
    """The stepping form of `custom`, with the same arguments. It also takes new targets."""

    _NAMES: ClassVar = {
        "variables": "the number of columns",
        "value": "objective",
        "primal": "minimizer",
        "gradient": "b - A @ x",
        "objective_scale": "scales[0]",
        "equality_scale": "scales[1]",
        "inequality_scale": "scales[2]",
    }

    def __init__(
        self,
        objective: Callable[[Array], float],
        minimizer: Callable[[Array], ArrayLike] | None,
        A_eq: Any = None,
        b_eq: ArrayLike | None = None,
        A_ub: Any = None,
        b_ub: ArrayLike | None = None,
        *,
        A_cone: Any = None,
        b_cone: ArrayLike | None = None,
        cones: Sequence[int] | None = None,
        scales: tuple[float, float, float] | None = None,
        metric: ArrayLike | None = None,
        warm: CustomResult | ArrayLike | None = None,
        sampler: Sampler | None = None,
        noise: float = 0.0,
        accuracy: float | None = None,
        **options: Unpack[Options],
    ) -> None:
        if minimizer is None and (sampler is None or options.get("tol") != 0):
            raise ValueError("minimizer may only be None with a sampler and tol=0")
        self._objective, self._minimizer, self._sampler = objective, minimizer, sampler
        arguments = {"A_eq": A_eq, "b_eq": b_eq, "A_ub": A_ub, "b_ub": b_ub}
        arguments |= {"A_cone": A_cone, "b_cone": b_cone}
        intake, given = self._intake, pairs(**arguments)
        blocks = {kind: intake.operator(f"A_{kind}", a, kind, "x") for kind, a, _ in given}
        if len(widths := {block.shape[1] for block in blocks.values()}) != 1:
            found = {f"A_{kind}": block.shape[1] for kind, block in blocks.items()}
            raise ValueError(f"the constraints must have one number of columns (found {found})")
        rows = {kind: block.shape[0] for kind, block in blocks.items()}
        targets = {f"b_{k}": intake.vector(f"b_{k}", b, k, rows[k]) for k, _, b in given}
        for name, array in (targets | {f"A_{k}": block for k, block in blocks.items()}).items():
            _check_finite(name, array)
        self._targets = np.concatenate(list(targets.values()))
        join_rows(intake, arguments)
        self._cones = cone_sizes(intake, cones, rows.get("cone", 0))
        self._problem = problem = _abi.Custom(
            variables=widths.pop(),
            equalities=rows.get("eq", 0),
            inequalities=rows.get("ub", 0),
            cone_count=len(self._cones),
            cones=self._cones.ctypes.data,
            noise=number("noise", noise),
            accuracy=positive("accuracy", accuracy),
        )
        self._matrix = Stacked(list(blocks.values()), problem.variables)
        if scales is not None:
            numbers = intake.vector("scales", scales, None, 3)
            problem.objective_scale, problem.equality_scale, problem.inequality_scale = numbers
        if metric is not None:
            self._metric = intake.vector("metric", metric, "constraints", len(self._targets))
            problem.metric = self._metric.ctypes.data
        if warm is not None:
            start = warm_start(warm, CustomResult, "multipliers", "constraints")
            multipliers = intake.without().vector("warm", start, "constraints", len(self._targets))
            problem.warm = multipliers.ctypes.data
        super().__init__(_abi.custom_size, _abi.custom_init, problem, options)
        problem.warm = None

    def set_targets(self, targets: ArrayLike) -> None:
        """Takes a new right-hand side for each constraint, and goes on from the multipliers.
        Call it too when what your functions compute has changed."""
        with self._replacing(["targets"]):
            values = self._intake.vector("targets", targets, "constraints", len(self._targets))
            _check_finite("targets", values)
            self._load(_abi.custom_update, self._problem)
            self._targets = values.copy()

    def _answer(self, want: int, point: Array, gradient: Array, primal: Array) -> float:
        if want == _abi.WANT_PRIMAL_VALUE:
            gradient[:] = self._targets - self._matrix.times(point)
            return float(self._objective(point))
        t = self._matrix.transposed_times(point)
        if self._sampler and want == _abi.WANT_DUAL_GRADIENT:
            request = _abi.Request()
            _abi.get_request(self._handle, request)
            x = self._sampler(t, request.batch, request.draw)
        elif self._minimizer:
            x = self._minimizer(t)
        else:
            raise ValueError("a tolerance above zero needs the minimizer")
        x = self._intake.vector("minimizer's result", x, None, self._problem.variables)
        slack = self._targets - self._matrix.times(x)
        if want == _abi.WANT_DUAL_GRADIENT:
            gradient[:], primal[:] = slack, x
        return float(point @ slack - self._objective(x))

    def _certify(self) -> int:
        """Samples prove nothing, so without the minimizer gap and residual stay estimates."""
        return super()._certify() if self._minimizer else int(self._progress().status)

    def _result(self, **shared: Any) -> CustomResult:
        x, multipliers = np.empty(self._problem.variables), np.empty(len(self._targets))
        self._call(_abi.custom_x, x.ctypes.data, len(x))
        self._call(_abi.custom_multipliers, multipliers.ctypes.data, len(multipliers))
        return CustomResult(x=x, multipliers=multipliers, **shared)


def _check_finite(name: str, value: Any) -> None:
    """The library never sees the constraints, so it cannot name a bad entry of them."""
    if not is_operator(value):
        check_entries(name, value, np.isfinite, "must be finite")


def custom(
    objective: Callable[[Array], float],
    minimizer: Callable[[Array], ArrayLike] | None,
    A_eq: Any = None,
    b_eq: ArrayLike | None = None,
    A_ub: Any = None,
    b_ub: ArrayLike | None = None,
    *,
    A_cone: Any = None,
    b_cone: ArrayLike | None = None,
    cones: Sequence[int] | None = None,
    scales: tuple[float, float, float] | None = None,
    metric: ArrayLike | None = None,
    warm: CustomResult | ArrayLike | None = None,
    sampler: Sampler | None = None,
    noise: float = 0.0,
    accuracy: float | None = None,
    **options: Unpack[Options],
) -> CustomResult:
    """Minimises your convex f over your set Q, under the constraints that `project` takes.

    Args:
        objective: f(x).
        minimizer: Given t, the x in Q that minimises f(x) + ⟨t, x⟩.
        scales: What the gap, the equalities' residual and the other constraints' residual are
            relative to. By default they are the values of f and the residuals at minimizer(0).
        metric: An estimate of ‖row‖² over f's strong convexity for each constraint, by which
            "lbfgs" and "adaptive_fgm" scale their steps.
        warm: An earlier result, or its multipliers, to start from.
        sampler: For "apdsgd": given t, a batch and a seed, the mean of that many independent,
            unbiased samples of minimizer(t). The minimizer then serves the certificate alone, and
            may be None if tol is 0.
        noise, accuracy: For "apdsgd": the root mean square of ‖A @ (sample − minimizer(t))‖, and
            the error in f that the batches are sized for.
        options: Those of `project`, with "apdsgd" but without "newton". Only "pdugdsdr" serves an
            f that is not strongly convex. "fpdgm", "stm", "dual_fgm", "reg" and "apdsgd" need
            `lipschitz`.

    Bad input raises ValueError. Any status but "converged" also warns.
    """
    solver = CustomSolver(
        objective,
        minimizer,
        A_eq,
        b_eq,
        A_ub,
        b_ub,
        A_cone=A_cone,
        b_cone=b_cone,
        cones=cones,
        scales=scales,
        metric=metric,
        warm=warm,
        sampler=sampler,
        noise=noise,
        accuracy=accuracy,
        **options,
    )
    return solver._solve()
