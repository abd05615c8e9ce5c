"""Penalised least squares."""

import ctypes
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _abi
from .._core.results import Result, warm_start
from .._core.solver import Solver, refuse_unknown, slices
from .._inputs import arrays as _arrays
from .._inputs import options as _options
from .._inputs.arrays import Array
from .._inputs.options import Options, choice, finite_positive, number
from . import columns as _columns

Loss = Literal["squares", "largest"]

_LOSSES = {"squares": _abi.LOSS_SQUARES, "largest": _abi.LOSS_LARGEST}
_PENALTIES = ("l1", "l2", "kl")

# A solve may be only ten passes, so with less work than this in one a thread saves nothing.
_MIN_WORK_PER_THREAD = 1_000_000
# Up to this many rows a single solver can switch to Newton's method, which shards cannot.
_NEWTON_ROWS = 1500


@dataclass(kw_only=True, eq=False)
class RegressResult(Result):
    """A fit with its certificate: `objective` is within `gap` of the optimum, and it has converged
    if the gap is below `gap_threshold`.

    x: The coefficients. They always meet their signs and their total.
    intercept: The constant to add to A @ x. It is zero unless one was asked for.
    misfit: ‖A @ x + intercept − b‖, each square multiplied by its weight.
    penalty_factor: With `noise`, the multiple of the penalties at which the plain fit has the same
        x: infinite if the prior itself fits. Otherwise 1.
    method: The method that ran last.
    multipliers: Those of A_ub.
    certificate: When the status is "infeasible", a unit y with ⟨y, √weights · (Ax − b)⟩ > noise for
        every x that is allowed. Otherwise None.
    """

    x: Array = field(repr=False)
    intercept: float
    misfit: float
    penalty_factor: float = field(repr=False)
    method: str
    multipliers: Array = field(repr=False)
    certificate: Array | None = field(repr=False)


class RegressSolver(Solver[RegressResult]):
    """The stepping form of `regress`, with the same arguments. It also takes new penalties and
    new data, and goes on from where it stands."""

    _NAMES: ClassVar = {"a": "A", "a_ub": "A_ub"}

    def __init__(
        self,
        A: Any,
        b: ArrayLike,
        l1: float = 0,
        l2: float = 0,
        kl: float = 0,
        prior: ArrayLike | None = None,
        total: float | None = None,
        nonneg: bool = False,
        *,
        at_most: bool = False,
        intercept: bool = False,
        weights: ArrayLike | None = None,
        noise: float | None = None,
        loss: Loss = "squares",
        A_ub: Any = None,
        b_ub: ArrayLike | None = None,
        warm: RegressResult | ArrayLike | None = None,
        **options: Unpack[Options],
    ) -> None:
        if noise is not None and loss != "squares":
            raise ValueError(f'noise needs loss="squares" (found {loss!r})')
        self._form = {
            "nonneg": bool(nonneg),
            "at_most": bool(at_most),
            "intercept": bool(intercept),
        }
        self._loss = choice("loss", loss, _LOSSES)
        self._given: dict[str, Any] = {"A": A, "b": b, "l1": l1, "l2": l2, "kl": kl, "prior": prior}
        self._given |= {"total": total, "weights": weights, "noise": noise}
        self._given |= {"A_ub": A_ub, "b_ub": b_ub}
        self._given = self._take(self._given)
        problem, buffers = self._describe(self._given)
        self._rows, self._columns = problem.a.contents.rows, problem.a.contents.columns
        self._inequalities = problem.b_ub_length
        if warm is not None:
            start = warm_start(warm, RegressResult, "x", "x")
            buffers["warm"] = self._intake.without().vector("warm", start, "x", self._columns)
            problem.warm = buffers["warm"].ctypes.data
        self._ranges = slices(self._columns, _shards_for(problem, options))
        with self._with_global_indices(lambda: (problem, None)):
            shards, self._buffers = self._shard(problem, buffers)
            super().__init__(_abi.regress_size, _abi.regress_init, shards, options)

    def set_penalties(
        self, l1: float | None = None, l2: float | None = None, kl: float | None = None
    ) -> None:
        """Changes the penalties that are given: the next point of a path."""
        new = {k: v for k, v in zip(_PENALTIES, (l1, l2, kl), strict=True) if v is not None}
        with self._lock:
            given = self._given | new
            penalties = [number(k, given[k]) for k in _PENALTIES]
            self._load_or_restore(_abi.regress_set_penalties, [penalties] * len(self._ranges))
            self._given = given

    def set_targets(self, b: ArrayLike) -> None:
        """Takes a new response. It is cheaper than `update`."""
        with self._replacing(["b"]):
            values = self._intake.vector("b", b, "samples").copy()
            arguments = [(values.ctypes.data, len(values))] * len(self._ranges)
            self._load_or_restore(_abi.regress_set_targets, arguments)
            self._given["b"] = values

    def update(self, **changes: Any) -> None:
        """Replaces any of the problem's numbers, or of its arrays by one of the same shape and
        form, such as `update(A=..., weights=...)`."""
        refuse_unknown(changes, self._given)
        with self._updating(changes):
            given = self._take(self._given | changes)
            problem, buffers = self._describe(given)
            with self._with_global_indices(lambda: (problem, None)):
                shards, arrays = self._shard(problem, buffers)
                # Old and new arrays stay alive until every shard reads one set or the other.
                self._buffers = [arrays, self._buffers]
                self._load_or_restore(_abi.regress_update, [[shard] for shard in shards])
            self._given, self._buffers = given, arrays

    def _load_or_restore(self, function: Any, arguments: Sequence[Sequence[Any]]) -> None:
        """If one shard refuses new data, others may have taken theirs, so all are rolled back."""
        try:
            self._load_shards(function, arguments)
        except ValueError:
            if self._pool:
                shards, arrays = self._shard(*self._describe(self._given))
                self._buffers = [arrays, self._buffers]
                self._load_shards(_abi.regress_update, [[shard] for shard in shards])
                self._buffers = arrays
            raise

    def _shard(self, whole: Any, buffers: dict[str, Any]) -> tuple[list[Any], list[Any]]:
        """The description of each shard, and the arrays that they point into."""
        if len(self._ranges) == 1:
            return [whole], [buffers]
        if whole.a.contents.columns != self._columns:
            raise ValueError("problem has another form than the live solver's")
        parts = _columns.split("A", whole.a.contents, buffers["A"], self._ranges)
        shards = [_columns.copy_of(whole) for _ in parts]
        for shard, (part, _), some in zip(shards, parts, self._ranges, strict=True):
            shard.a = ctypes.pointer(part)
            for name in buffers.keys() & {"prior", "warm"}:
                setattr(shard, name, buffers[name][some].ctypes.data)
        return shards, [buffers, parts]

    def _take(self, given: dict[str, Any]) -> dict[str, Any]:
        intake, taken = self._intake, dict(given)
        taken["A"] = a = intake.matrix("A", given["A"], "samples", "x")
        taken["b"] = b = intake.vector("b", given["b"], "samples")
        for name, axis, length in ("prior", "x", a.shape[1]), ("weights", "samples", len(b)):
            if given[name] is not None:
                taken[name] = intake.vector(name, given[name], axis, length)
        if (given["A_ub"] is None) != (given["b_ub"] is None):
            raise ValueError("A_ub and b_ub must be given together")
        if given["A_ub"] is not None:
            taken["A_ub"] = intake.array("A_ub", given["A_ub"], "ub", "x")
            taken["b_ub"] = intake.vector("b_ub", given["b_ub"], "ub")
        return taken

    def _describe(self, given: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
        """A `dualstep_regress`, and the arrays that it points into."""
        (matrix, arrays), b = _arrays.matrix("A", given["A"]), given["b"]
        problem = _abi.Regress(
            a=ctypes.pointer(matrix),
            b=b.ctypes.data,
            b_length=len(b),
            loss=self._loss,
            **self._form,
        )
        buffers: dict[str, Any] = {"A": arrays, "b": b}
        for name in "prior", "weights":
            if given[name] is not None:
                buffers[name] = given[name]
                setattr(problem, name, buffers[name].ctypes.data)
        for name in _PENALTIES:
            setattr(problem, name, number(name, given[name]))
        if given["noise"] is not None:
            problem.loss, problem.noise = _abi.LOSS_BOUNDED, number("noise", given["noise"])
        problem.total = finite_positive("total", given["total"])
        if given["A_ub"] is not None:
            (rows, entries), limits = _arrays.matrix("A_ub", given["A_ub"]), given["b_ub"]
            problem.a_ub = ctypes.pointer(rows)
            problem.b_ub, problem.b_ub_length = limits.ctypes.data, len(limits)
            buffers |= {"A_ub": entries, "b_ub": limits}
        return problem, buffers

    def _result(self, **shared: Any) -> RegressResult:
        def read(function: Any, length: int) -> Array:
            array = np.empty(length)
            self._call(function, array.ctypes.data, length)
            return array

        x, summary = np.empty(self._columns), _abi.RegressSummary()
        for shard, some in enumerate(self._ranges):
            self._call(_abi.regress_x, x[some].ctypes.data, len(x[some]), shard=shard)
        self._call(_abi.regress_get_summary, summary)
        proved = shared["status"] == "infeasible"
        return RegressResult(
            x=x,
            intercept=summary.intercept,
            misfit=summary.misfit,
            penalty_factor=summary.penalty_factor,
            method=_abi.method_name(summary.method).decode(),
            multipliers=read(_abi.regress_multipliers, self._inequalities),
            certificate=read(_abi.regress_certificate, self._rows) if proved else None,
            **shared,
        )

    def _failure_reason(self, result: RegressResult) -> str:
        if result.status == "infeasible":
            return "no x fits within the noise; raise it, or leave it out for a penalised fit"
        return super()._failure_reason(result)


def _shards_for(problem: Any, options: Options) -> int:
    """As many threads as have enough work, if one thread would use the same method."""
    a, method = problem.a.contents, options.get("method", "auto")
    if a.format != _abi.CSC or problem.loss != _abi.LOSS_SQUARES or problem.total or problem.a_ub:
        return 1
    # Shards must use L-BFGS on the dual, which can be slow with signs or an entropy.
    is_ridge = problem.l2 > 0 and not (problem.l1 or problem.nonneg)
    if method != "lbfgs" and not (
        method == "auto" and is_ridge and _NEWTON_ROWS < a.rows < a.columns
    ):
        return 1
    enough = (a.entries + a.columns) // (_MIN_WORK_PER_THREAD + 20 * a.rows)
    return max(min(_options.threads(options), int(enough)), 1)


def regress(
    A: Any,
    b: ArrayLike,
    l1: float = 0,
    l2: float = 0,
    kl: float = 0,
    prior: ArrayLike | None = None,
    total: float | None = None,
    nonneg: bool = False,
    *,
    at_most: bool = False,
    intercept: bool = False,
    weights: ArrayLike | None = None,
    noise: float | None = None,
    loss: Loss = "squares",
    A_ub: Any = None,
    b_ub: ArrayLike | None = None,
    warm: RegressResult | ArrayLike | None = None,
    **options: Unpack[Options],
) -> RegressResult:
    """Minimises ½‖Ax − b‖² + l1·‖x‖₁ + (l2/2)·‖x − prior‖², or ½‖Ax − b‖² + kl·KL(x, prior).

    Args:
        A: An array or a scipy.sparse matrix, with a row for each sample. Float arrays, CSR and CSC
            are read in place. Fortran order and CSC are the fastest. `threads` share the
            columns of a large, wide ridge in CSC.
        l1, l2: The weights of the elastic net. Nothing is divided by the number of samples.
        kl: The weight of Σ x ln(x/p) − x + p, which keeps x ≥ 0. It excludes `l1` and `l2`.
        prior: What `l2` or `kl` pulls x towards; `l1` always pulls towards zero. Default: zeros, or
            with `kl` equal shares of the total, or else ones.
        total, at_most: With `kl`, the sum that x must have, or that it may not exceed.
        nonneg: Whether x ≥ 0.
        intercept: Whether a constant without a penalty is added to Ax. A sparse A stays sparse.
        weights: What each squared residual is multiplied by.
        noise: Minimise the penalty alone, with ‖Ax − b‖ ≤ noise. It needs `l2` or `kl`.
        loss: "largest" minimises max |Ax − b|, over x ≥ 0 with a total and with no penalty.
        A_ub, b_ub: A few side constraints A_ub @ x ≤ b_ub. They need `l2`.
        warm: An earlier result, or an x, to start from.
        options: method="auto", tol=1e-6, max_steps=None, threads=1, seed=0, progress=False,
            history=False and the rest of `Options`. The manual lists the other methods.

    Bad input raises ValueError. Any status but "converged" also warns.
    """
    solver = RegressSolver(
        A,
        b,
        l1,
        l2,
        kl,
        prior,
        total,
        nonneg,
        at_most=at_most,
        intercept=intercept,
        weights=weights,
        noise=noise,
        loss=loss,
        A_ub=A_ub,
        b_ub=b_ub,
        warm=warm,
        **options,
    )
    return solver._solve()
