"""A smooth convex function over x ≥ 0, by potential reduction."""

import ctypes
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _abi
from .._core.callbacks import CallbackSolver
from .._core.results import Result
from .._core.solver import refuse_unknown
from .._inputs import arrays as _arrays
from .._inputs.arrays import Array
from .._inputs.convert import is_operator
from .._inputs.intake import Intake
from .._inputs.options import Options, count, finite_positive, number


@dataclass(kw_only=True, eq=False)
class OrthantResult(Result):
    """A point, with the lower bound that certifies it.

    x: The point. All but its free variables are positive.
    """

    x: Array = field(repr=False)


class OrthantSolver(CallbackSolver[OrthantResult]):
    """The stepping form of `orthant`, with the same arguments. It also takes new data."""

    _NAMES: ClassVar = {
        "start": "x0",
        "variables": "the length of x",
        "a": "A",
        "primal": "A.T @ y",
    }

    def __init__(
        self,
        x0: ArrayLike | None = None,
        value: Callable[[Array], float] | None = None,
        gradient: Callable[[Array], ArrayLike] | None = None,
        *,
        A: Any = None,
        b: ArrayLike | None = None,
        direction: ArrayLike | None = None,
        free: int = 0,
        lower_bound: float = 0.0,
        radius: float | None = None,
        rho: float | None = None,
        metric: ArrayLike | None = None,
        objective_scale: float | None = None,
        **options: Unpack[Options],
    ) -> None:
        self._given: dict[str, Any] = {"x0": x0, "value": value, "gradient": gradient}
        self._given |= {"A": A, "b": b, "direction": direction, "free": free, "metric": metric}
        self._given |= {"lower_bound": lower_bound, "radius": radius, "rho": rho}
        self._given |= {"objective_scale": objective_scale}
        problem, self._buffers = _describe(self._intake, self._given, None)
        self._variables: int = problem.variables
        super().__init__(_abi.orthant_size, _abi.orthant_init, problem, options)

    def raise_bound(self, bound: float) -> None:
        """Takes a lower bound on the minimum that you have proved."""
        self._call(_abi.orthant_raise_bound, number("bound", bound))

    def update(self, **changes: Any) -> None:
        """Replaces any of the problem's arguments by one of the same shape and format, and starts
        again: from x0 if that is among them, and otherwise from the present x."""
        refuse_unknown(changes, self._given)
        with self._updating(changes):
            given = self._given | {"x0": None} | changes
            problem, buffers = _describe(self._intake, given, self._variables)
            self._load(_abi.orthant_update, problem)
            self._given, self._buffers = given, buffers

    def _answer(self, want: int, point: Array, gradient: Array, primal: Array) -> float:
        if want == _abi.WANT_PRODUCT:
            gradient[:] = self._given["A"].matvec(point)
        elif want == _abi.WANT_TRANSPOSED_PRODUCT:
            primal[:] = self._given["A"].rmatvec(point)
        else:
            if want == _abi.WANT_GRADIENT:
                found = self._given["gradient"](point.copy())
                gradient[:] = self._intake.vector("gradient", found, None, len(gradient))
            return number("value", self._given["value"](point))
        return 0.0

    def _result(self, **shared: Any) -> OrthantResult:
        x = np.empty(self._variables)
        self._call(_abi.orthant_x, x.ctypes.data, len(x))
        return OrthantResult(x=x, **shared)

    def _failure_reason(self, result: OrthantResult) -> str:
        gap = f"gap {result.gap:.3g} against {result.gap_threshold:.3g}"
        return f"{gap}; a radius or a better lower_bound may close it"


def _describe(
    intake: Intake, given: dict[str, Any], variables: int | None
) -> tuple[Any, list[Any]]:
    """A `dualstep_orthant` and the arrays that it points into, which replace those in `given`."""
    a, x0 = given["A"], given["x0"]
    named = {name for name in ("value", "gradient", "A", "b") if given[name] is not None}
    if named not in ({"value", "gradient"}, {"A", "b"}):
        raise ValueError("give either value and gradient, or A and b")
    problem = _abi.Orthant(lower_bound=number("lower_bound", given["lower_bound"]))
    buffers: list[Any] = []
    if a is not None:
        given["A"] = a = intake.operator("A", a, "rows", "x")
        if is_operator(a):
            matrix = _abi.Matrix(format=_abi.PRODUCTS, rows=a.shape[0], columns=a.shape[1])
        else:
            matrix, arrays = _arrays.matrix("A", a)
            buffers.append(arrays)
        problem.a, problem.b_length = ctypes.pointer(matrix), matrix.rows
        problem.variables = matrix.columns
    elif x0 is None and variables is None:
        raise ValueError("x0 must be given with value and gradient")
    else:
        problem.variables = variables or len(intake.vector("x0", x0, "x"))
    lengths = {"rows": problem.b_length, "x": problem.variables}
    for name, axis in {"b": "rows", "direction": "rows", "x0": "x", "metric": "x"}.items():
        if given[name] is not None:
            given[name] = intake.vector(name, given[name], axis, lengths[axis])
            buffers.append(given[name])
            setattr(problem, "start" if name == "x0" else name, buffers[-1].ctypes.data)
    problem.free = 0 if given["free"] == 0 else count("free", given["free"])
    for name in ("radius", "rho", "objective_scale"):
        setattr(problem, name, finite_positive(name, given[name]))
    return problem, buffers


def orthant(
    x0: ArrayLike | None = None,
    value: Callable[[Array], float] | None = None,
    gradient: Callable[[Array], ArrayLike] | None = None,
    *,
    A: Any = None,
    b: ArrayLike | None = None,
    direction: ArrayLike | None = None,
    free: int = 0,
    lower_bound: float = 0.0,
    radius: float | None = None,
    rho: float | None = None,
    metric: ArrayLike | None = None,
    objective_scale: float | None = None,
    **options: Unpack[Options],
) -> OrthantResult:
    """Minimises your smooth convex f, or ‖A @ x − b‖², over x ≥ 0 by potential reduction.

    Args:
        x0: A positive point to start from. Least squares needs none.
        value, gradient: f(x) and ∇f(x). They are called only at positive x.
        A, b: For least squares. A is an array, a scipy.sparse matrix or a LinearOperator.
        direction: An h with A.T @ h > 0, which lets the bound rise sooner. Default: ones.
        free: The last so many variables may have either sign. With any, the bound rises only if
            there is a `radius`.
        lower_bound: A number that is surely at most the minimum. The certificate rests on it.
        radius: A number that is surely at least ‖x‖₁ of some minimiser.
        rho: The weight of the objective in the potential. Default: 10 for each positive variable.
        metric: An estimate of the diagonal of the Hessian, up to a factor.
        objective_scale: The gap is relative to |f(x)|, or to this if it is larger.
        options: method="auto", tol=1e-6, max_steps=None, threads=1 and the rest of `Options`.
            "auto" is "apg". The others are "pg" and "plain_apg".

    Bad input raises ValueError. Any status but "converged" also warns.
    """
    solver = OrthantSolver(
        x0,
        value,
        gradient,
        A=A,
        b=b,
        direction=direction,
        free=free,
        lower_bound=lower_bound,
        radius=radius,
        rho=rho,
        metric=metric,
        objective_scale=objective_scale,
        **options,
    )
    return solver._solve()
