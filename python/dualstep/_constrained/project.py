"""The projection of a prior onto constraints."""

import ctypes
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _abi
from .._core.callbacks import CallbackSolver
from .._core.results import Result, warm_start
from .._core.solver import refuse_unknown, slices
from .._inputs import arrays as _arrays
from .._inputs import options as _options
from .._inputs.arrays import Array
from .._inputs.bounds import Bounds, sides
from .._inputs.convert import is_operator
from .._inputs.options import Options, choice, finite_positive
from . import columns as _columns
from .constraints import Stacked, cone_sizes, join_rows, pairs

Divergence = Literal["kl", "euclidean"]

_DIVERGENCES = {"kl": _abi.DIVERGENCE_KL, "euclidean": _abi.DIVERGENCE_EUCLIDEAN}
_KINDS = ("eq", "ub", "cone")

# With less work than this in a pass, a thread costs more than it saves.
_MIN_WORK_PER_THREAD = 150_000


@dataclass(kw_only=True, eq=False)
class ProjectResult(Result):
    """A projection with its certificate. Constraints are numbered as the multipliers are.

    residual: The largest violation of a constraint, relative to that constraint's own scale.
    x: The projection. It always lies within its bounds.
    multipliers: Those of A_eq, A_ub and A_cone, and last that of the total. Within its bounds x
        is prior · exp(−Aᵀy) for "kl", and prior − Aᵀy for "euclidean".
    certificate: When the status is "infeasible", a y with ⟨y, Ax − b⟩ ≥ 1 for every x within the
        bounds. Otherwise None.
    worst_constraint: The one that is violated most, or that carries most of the certificate.
    """

    x: Array = field(repr=False)
    multipliers: Array = field(repr=False)
    certificate: Array | None = field(repr=False)
    worst_constraint: int | None


class ProjectSolver(CallbackSolver[ProjectResult]):
    """The stepping form of `project`, with the same arguments. It also takes new data."""

    _NAMES: ClassVar = {
        "lower": "bounds[0]",
        "upper": "bounds[1]",
        **{f"a_{kind}": f"A_{kind}" for kind in _KINDS},
    }

    def __init__(
        self,
        prior: ArrayLike,
        A_eq: Any = None,
        b_eq: ArrayLike | None = None,
        A_ub: Any = None,
        b_ub: ArrayLike | None = None,
        bounds: Bounds | None = None,
        divergence: Divergence = "kl",
        *,
        total: float | None = None,
        A_cone: Any = None,
        b_cone: ArrayLike | None = None,
        cones: Sequence[int] | None = None,
        warm: ProjectResult | ArrayLike | None = None,
        **options: Unpack[Options],
    ) -> None:
        self._divergence = choice("divergence", divergence, _DIVERGENCES)
        self._given: dict[str, Any] = {"prior": prior, "bounds": bounds, "total": total}
        self._given |= {"A_eq": A_eq, "b_eq": b_eq, "A_ub": A_ub, "b_ub": b_ub}
        self._given |= {"A_cone": A_cone, "b_cone": b_cone, "cones": cones}
        self._given = self._take(self._given)
        problem, buffers, self._operators = self._describe(self._given)
        self._variables = problem.prior_length
        self._counts = {f"b_{kind}": getattr(problem, f"b_{kind}_length") for kind in _KINDS}
        self._constraints = sum(self._counts.values()) + (total is not None)
        if warm is not None:
            start = warm_start(warm, ProjectResult, "multipliers", "constraints")
            intake = self._intake.without()
            multipliers = intake.vector("warm", start, "constraints", self._constraints)
            problem.warm = multipliers.ctypes.data
        self._ranges = slices(self._variables, _shards_for(problem, _options.threads(options)))
        with self._with_global_indices(lambda: (problem, None)):
            shards, self._buffers = self._shard(problem, buffers)
            super().__init__(_abi.project_size, _abi.project_init, shards, options)

    def set_targets(self, targets: ArrayLike) -> None:
        """Takes a new right-hand side for each constraint, and goes on from the multipliers."""
        with self._replacing(["targets"]):
            values = self._intake.vector("targets", targets, "constraints").copy()
            arguments = [(values.ctypes.data, len(values))] * len(self._ranges)
            self._load_or_restore(_abi.project_set_targets, arguments)
            *parts, total = np.split(values, np.cumsum(list(self._counts.values())))
            self._given |= {k: b for k, b in zip(self._counts, parts, strict=True) if len(b)}
            self._given["total"] = total[0] if len(total) else None

    def update(self, **changes: Any) -> None:
        """Replaces any of the problem's arrays by one of the same shape and form, such as
        `update(prior=..., b_eq=...)`, and goes on from the current multipliers."""
        refuse_unknown(changes, self._given)
        with self._updating(changes):
            given = self._take(self._given | changes)
            problem, buffers, operators = self._describe(given)
            with self._with_global_indices(lambda: (problem, None)):
                shards, arrays = self._shard(problem, buffers)
                # Old and new arrays stay alive until every shard reads one set or the other.
                self._buffers = [arrays, self._buffers]
                self._load_or_restore(_abi.project_update, [[shard] for shard in shards])
            self._given, self._buffers, self._operators = given, arrays, operators

    def _load_or_restore(self, function: Any, arguments: Sequence[Sequence[Any]]) -> None:
        """If one shard refuses new data, others may have taken theirs, so all are rolled back."""
        try:
            self._load_shards(function, arguments)
        except ValueError:
            if self._pool:
                shards, arrays = self._shard(*self._describe(self._given)[:2])
                self._buffers = [arrays, self._buffers]
                self._load_shards(_abi.project_update, [[shard] for shard in shards])
                self._buffers = arrays
            raise

    def _shard(self, whole: Any, buffers: dict[str, Any]) -> tuple[list[Any], list[Any]]:
        """The description of each shard, and the arrays that they point into."""
        if len(self._ranges) == 1:
            return [whole], [buffers]
        _arrays.vector("prior", buffers["prior"], self._variables)
        shards, arrays = [_columns.copy_of(whole) for _ in self._ranges], [buffers]
        for shard, some in zip(shards, self._ranges, strict=True):
            shard.prior_length = some.stop - some.start
            for name in ("prior", "lower", "upper"):
                if buffers[name] is not None:
                    setattr(shard, name, buffers[name][some].ctypes.data)
        for kind, matrix in _matrices(whole).items():
            if matrix.columns != self._variables:
                raise ValueError(f"A_{kind} needs a column for each entry of the prior")
            parts = _columns.split(f"A_{kind}", matrix, buffers[f"a_{kind}"], self._ranges)
            for shard, (part, own) in zip(shards, parts, strict=True):
                setattr(shard, f"a_{kind}", ctypes.pointer(part))
                arrays.append(own)
        return shards, arrays

    def _take(self, given: dict[str, Any]) -> dict[str, Any]:
        intake, taken = self._intake, dict(given)
        for kind, a, b in pairs(**given):
            taken[f"A_{kind}"] = intake.operator(f"A_{kind}", a, kind, "x")
            taken[f"b_{kind}"] = intake.vector(f"b_{kind}", b, kind)
        join_rows(intake, given)
        taken["prior"] = prior = intake.vector("prior", given["prior"], "x")
        taken["bounds"] = tuple(sides(intake, "bounds", given["bounds"], "x", len(prior)))
        return taken

    def _describe(self, given: dict[str, Any]) -> tuple[Any, dict[str, Any], Stacked]:
        """A `dualstep_project`, the arrays that it points into, and any matrix-free operators."""
        prior, bounds = given["prior"], given["bounds"]
        problem = _abi.Project(
            prior=prior.ctypes.data, prior_length=len(prior), divergence=self._divergence
        )
        buffers: dict[str, Any] = {"prior": prior}
        constraints = pairs(**given)
        matrix_free = any(is_operator(a) for _, a, _ in constraints)
        operators: list[Any] = []
        for kind, a, side in constraints:
            if matrix_free:
                operators.append(a)
                rows, columns = a.shape
                matrix, arrays = _abi.Matrix(format=_abi.PRODUCTS, rows=rows, columns=columns), a
            else:
                matrix, arrays = _arrays.matrix(f"A_{kind}", a)
            setattr(problem, f"a_{kind}", ctypes.pointer(matrix))
            setattr(problem, f"b_{kind}", side.ctypes.data)
            setattr(problem, f"b_{kind}_length", len(side))
            buffers |= {f"a_{kind}": arrays, f"b_{kind}": side}
        sizes = cone_sizes(self._intake, given["cones"], problem.b_cone_length)
        problem.cones, problem.cone_count = sizes.ctypes.data, len(sizes)
        problem.lower, problem.upper = (None if b is None else b.ctypes.data for b in bounds)
        problem.total = finite_positive("total", given["total"])
        buffers |= {"cones": sizes, "lower": bounds[0], "upper": bounds[1]}
        return problem, buffers, Stacked(operators, len(prior))

    def _answer(self, want: int, point: Array, gradient: Array, primal: Array) -> float:
        if want == _abi.WANT_PRODUCT:
            gradient[:] = self._operators.times(point)
        else:
            primal[:] = self._operators.transposed_times(point)
        return 0.0

    def _result(self, **shared: Any) -> ProjectResult:
        def read(function: Any, length: int) -> Array:
            array = np.empty(length)
            self._call(function, array.ctypes.data, length)
            return array

        x, worst = np.empty(self._variables), ctypes.c_int64()
        for shard, some in enumerate(self._ranges):
            self._call(_abi.project_x, x[some].ctypes.data, len(x[some]), shard=shard)
        self._call(_abi.project_worst_constraint, ctypes.byref(worst))
        proved = shared["status"] == "infeasible"
        return ProjectResult(
            x=x,
            multipliers=read(_abi.project_multipliers, self._constraints),
            certificate=read(_abi.project_certificate, self._constraints) if proved else None,
            worst_constraint=worst.value if worst.value >= 0 else None,
            **shared,
        )

    def _failure_reason(self, result: ProjectResult) -> str:
        if result.worst_constraint is None:
            return super()._failure_reason(result)
        index, worst = result.worst_constraint, "the total"
        for name, rows in self._counts.items():
            if 0 <= index < rows:
                worst = f"{name}[{index}]"
            index -= rows
        if result.status == "infeasible":
            return f"no x meets the constraints, above all {worst}; fit noisy data with a penalty"
        return f"{super()._failure_reason(result)}, worst at {worst}"


def _matrices(problem: Any) -> dict[str, Any]:
    """Those of a description, by kind."""
    pointers = {kind: getattr(problem, f"a_{kind}") for kind in _KINDS}
    return {kind: pointer.contents for kind, pointer in pointers.items() if pointer}


def _shards_for(problem: Any, threads: int) -> int:
    """As many threads as have enough work. Each also does all the work on the rows."""
    if threads == 1:
        return 1
    work, rows = problem.prior_length, 0
    for matrix in _matrices(problem).values():
        if (more := _columns.shardable_work(matrix)) is None:
            return 1
        work, rows = work + more, rows + matrix.rows
    return max(min(threads, int(work // (_MIN_WORK_PER_THREAD + 20 * rows))), 1)


def project(
    prior: ArrayLike,
    A_eq: Any = None,
    b_eq: ArrayLike | None = None,
    A_ub: Any = None,
    b_ub: ArrayLike | None = None,
    bounds: Bounds | None = None,
    divergence: Divergence = "kl",
    *,
    total: float | None = None,
    A_cone: Any = None,
    b_cone: ArrayLike | None = None,
    cones: Sequence[int] | None = None,
    warm: ProjectResult | ArrayLike | None = None,
    **options: Unpack[Options],
) -> ProjectResult:
    """Finds the x ≥ 0 nearest `prior` with A_eq @ x = b_eq and A_ub @ x ≤ b_ub.

    Args:
        prior: The point to stay near.
        A_eq, A_ub, A_cone: Arrays, scipy.sparse matrices or scipy LinearOperators. Float arrays,
            CSR and CSC are read in place; CSC is the fastest for many more columns than rows.
            `threads` share the columns of arrays and of CSC.
        bounds: A pair (lower, upper), each a number, an array or None. They default to 0 and ∞.
            Only "euclidean" can go below zero, and it takes a lower bound of −∞.
        divergence: "kl" minimises Σ x ln(x/p) − x + p, and "euclidean" ½‖x − p‖².
        total: The sum that x must have.
        b_cone, cones: b_cone − A_cone @ x is cut into blocks (t, u) of the sizes in `cones`, by
            default one. Each must have ‖u‖ ≤ t.
        warm: An earlier result, or its multipliers, to start from.
        options: method="auto", tol=1e-6, max_steps=None, threads=1, progress=False,
            history=False and the rest of `Options`. The other methods are "lbfgs", "newton",
            "adaptive_fgm", "dual_fgm", "fpdgm", "stm", "pdastm", "reg", "cgm" and "pdugdsdr".

    Bad input raises ValueError. Any status but "converged" also warns.
    """
    solver = ProjectSolver(
        prior,
        A_eq,
        b_eq,
        A_ub,
        b_ub,
        bounds,
        divergence,
        total=total,
        A_cone=A_cone,
        b_cone=b_cone,
        cones=cones,
        warm=warm,
        **options,
    )
    return solver._solve()
