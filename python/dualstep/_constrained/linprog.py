"""Linear programs."""

import ctypes
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _abi
from .._core.results import Result, intake_of
from .._core.solver import Solver, refuse_unknown
from .._inputs import arrays as _arrays
from .._inputs.arrays import Array
from .._inputs.bounds import Bounds, check_row_bounds, sides
from .._inputs.intake import Intake, pair
from .._inputs.options import Options, choice

Form = Literal["self_dual", "primal_dual"]

_FORMS = {"self_dual": _abi.FORM_SELF_DUAL, "primal_dual": _abi.FORM_PRIMAL_DUAL}


@dataclass(kw_only=True, eq=False)
class LinprogResult(Result):
    """A solution of a linear program, or the proof that it has none.

    residual: The largest relative violation of the rows and of the dual's constraints, or the
        share of the objective that those violations are worth.
    x: The point. It always lies within its own bounds.
    multipliers: For each row, the rate y at which the optimum follows its bound: positive at a
        lower bound and negative at an upper one. The reduced costs are c − Aᵀy. The sign is
        that of scipy's marginals, and the opposite of `project`'s multipliers.
    certificate: When the status is "infeasible", a y with ⟨y, w − Ax⟩ ≥ 1 for all x within
        `bounds` and w within `row_bounds`. Otherwise None.
    ray: When the status is "unbounded", a d with ⟨c, d⟩ = −1 along which x stays feasible.
        Otherwise None.
    """

    x: Array = field(repr=False)
    multipliers: Array = field(repr=False)
    certificate: Array | None = field(repr=False)
    ray: Array | None = field(repr=False)


class LinprogSolver(Solver[LinprogResult]):
    """The stepping form of `linprog`, with the same arguments. It also takes new data."""

    _NAMES: ClassVar = {
        "cost": "c",
        "a": "A",
        "row_lower": "row_bounds[0]",
        "row_upper": "row_bounds[1]",
        "lower": "bounds[0]",
        "upper": "bounds[1]",
        "warm_x": "warm[0]",
        "warm_multipliers": "warm[1]",
    }

    def __init__(
        self,
        c: ArrayLike,
        A: Any,
        row_bounds: Bounds,
        bounds: Bounds | None = None,
        *,
        form: Form = "self_dual",
        warm: LinprogResult | tuple[ArrayLike, ArrayLike] | None = None,
        **options: Unpack[Options],
    ) -> None:
        self._given = {"c": c, "A": A, "row_bounds": row_bounds, "bounds": bounds, "form": form}
        problem, self._buffers = _describe(self._intake, self._given)
        self._rows, self._columns = problem.a.contents.rows, problem.cost_length
        if warm is not None:
            if isinstance(warm, LinprogResult):
                earlier = intake_of(warm)
                warm = earlier.labelled(warm.x, "x"), earlier.labelled(warm.multipliers, "rows")
            x, y = pair("warm", warm, "a result of linprog, or (x, multipliers)")
            intake = self._intake.without()
            x = intake.vector("warm[0]", x, "x", self._columns)
            y = intake.vector("warm[1]", y, "rows", self._rows)
            problem.warm_x, problem.warm_multipliers = x.ctypes.data, y.ctypes.data
        super().__init__(_abi.linprog_size, _abi.linprog_init, problem, options)

    def update(self, **changes: Any) -> None:
        """Replaces any of c, A, row_bounds and bounds by one of the same shape and format. PDHG
        goes on from its present point."""
        refuse_unknown(changes, self._given)
        with self._updating(changes):
            given = self._given | changes
            problem, buffers = _describe(self._intake, given)
            self._load(_abi.linprog_update, problem)
            self._given, self._buffers = given, buffers

    def _result(self, **shared: Any) -> LinprogResult:
        def read(function: Any, length: int) -> Array:
            array = np.empty(length)
            self._call(function, array.ctypes.data, length)
            return array

        infeasible, unbounded = (shared["status"] == s for s in ("infeasible", "unbounded"))
        return LinprogResult(
            x=read(_abi.linprog_x, self._columns),
            multipliers=read(_abi.linprog_multipliers, self._rows),
            certificate=read(_abi.linprog_certificate, self._rows) if infeasible else None,
            ray=read(_abi.linprog_ray, self._columns) if unbounded else None,
            **shared,
        )

    def _failure_reason(self, result: LinprogResult) -> str:
        if result.certificate is not None:
            row = np.abs(result.certificate).argmax()
            return f"no x meets the constraints; the certificate is largest at row {row}"
        if result.ray is not None:
            column = np.abs(result.ray).argmax()
            return f"the cost falls without end; the ray is largest at x[{column}]"
        return super()._failure_reason(result)


def _describe(intake: Intake, given: dict[str, Any]) -> tuple[Any, list[Any]]:
    """A `dualstep_linprog` and the arrays that it points into, which replace those in `given`."""
    given["A"] = intake.matrix("A", given["A"], "rows", "x")
    given["c"] = cost = intake.vector("c", given["c"], "x")
    matrix, arrays = _arrays.matrix("A", given["A"])
    problem = _abi.Linprog(
        cost=cost.ctypes.data,
        cost_length=len(cost),
        a=ctypes.pointer(matrix),
        form=choice("form", given["form"], _FORMS),
    )
    check_row_bounds(given["row_bounds"], matrix.rows)
    rows = sides(intake, "row_bounds", given["row_bounds"], "rows", matrix.rows)
    columns = sides(intake, "bounds", given["bounds"], "x", matrix.columns, fill=True)
    given["row_bounds"] = tuple(rows)
    given["bounds"] = None if given["bounds"] is None else tuple(columns)
    problem.row_lower, problem.row_upper, problem.lower, problem.upper = (
        None if side is None else side.ctypes.data for side in (*rows, *columns)
    )
    return problem, [cost, arrays, rows, columns]


def linprog(
    c: ArrayLike,
    A: Any,
    row_bounds: Bounds,
    bounds: Bounds | None = None,
    *,
    form: Form = "self_dual",
    warm: LinprogResult | tuple[ArrayLike, ArrayLike] | None = None,
    **options: Unpack[Options],
) -> LinprogResult:
    """Minimises c @ x with A @ x within `row_bounds` and x within `bounds`.

    Args:
        c: The cost of each variable.
        A: An array or a scipy.sparse matrix. Float arrays, CSR and CSC are read in place.
        row_bounds, bounds: Each is one pair (lower, upper) of numbers or arrays, and not a pair
            for each variable. A side that is None, infinite or beyond 1e20 is no bound. Equal
            sides make an equality. By default x ≥ 0. For two rows, give one range as a tuple.
        form: The system that potential reduction solves. On a program without a solution
            "primal_dual" may stall, where "self_dual" finds the proof.
        warm: An earlier result, or a pair (x, multipliers), for "pdhg" to start from.
        options: method="auto", tol=1e-6, max_steps=None, threads=1 and the rest of `Options`.
            "auto" is "pdhg". Potential reduction is "pg", "apg" and "plain_apg".

    Bad input raises ValueError. Any status but "converged" also warns.
    """
    return LinprogSolver(c, A, row_bounds, bounds, form=form, warm=warm, **options)._solve()
