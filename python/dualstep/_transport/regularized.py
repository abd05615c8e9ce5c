"""Regularised optimal transport."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _abi
from .._core.checksum import Checksum
from .._core.results import intake_of
from .._core.solver import UNCHANGED, changed, slices
from .._inputs import arrays as _arrays
from .._inputs import options as _options
from .._inputs.arrays import Array
from .._inputs.intake import Intake, pair
from .._inputs.options import Options, choice, finite_positive, number
from . import costs as _costs
from . import plans as _plans
from .costs import Cost, Side
from .plans import PlanResult, PlanSolver, shards_of

RegType = Literal["entropy", "quadratic"]
Criterion = Literal["auto", "total", "each"]

# With fewer pairs than this, a thread costs more than it saves.
_MIN_PAIRS_PER_THREAD = 500_000

_SCALING_METHODS = ("auto", "sinkhorn")

REG_TYPES = {"entropy": _abi.REG_TYPE_ENTROPY, "quadratic": _abi.REG_TYPE_QUADRATIC}
CRITERIA = {
    "auto": _abi.CRITERION_AUTO,
    "total": _abi.CRITERION_TOTAL,
    "each": _abi.CRITERION_EACH,
}


@dataclass(kw_only=True, eq=False)
class TransportResult(PlanResult):
    """A regularised plan, with the fields of `PlanResult`.

    objective: That of the model, such as ⟨cost, plan⟩ + reg · Σ plan · ln(plan).
    f, g: plan[i, j] = exp((f[i] + g[j] − cost[i, j]) / reg), or max(f[i] + g[j] − cost[i, j], 0) /
        reg if quadratic. "fpdgm", "stm" and "pdastm" return a weighted mean of such plans.
    """

    def apply(self, values: ArrayLike) -> Array:
        """plan @ values, for a vector or a matrix, without forming the plan."""
        link = self._checked_link()
        array = self._operand(values, _costs.axes_of(link.solver._given["cost"])[1], self.g.size)
        (matrix, _buffers), product = _columns(array), np.empty((self.f.size, *array.shape[1:]))
        for read, rows in shards_of(link):
            read("apply", matrix, _arrays.into(product[rows]))
        return product

    def apply_transposed(self, values: ArrayLike) -> Array:
        """plan.T @ values."""
        shards = shards_of(self._checked_link())
        array = self._operand(values, "rows", self.f.size)
        parts = np.empty((len(shards), self.g.size, *array.shape[1:]))
        for (read, rows), part in zip(shards, parts, strict=True):
            matrix, _buffers = _columns(array[rows])
            read("apply_transposed", matrix, _arrays.into(part))
        return np.asarray(parts.sum(axis=0))

    def _operand(self, values: ArrayLike, axis: str, rows: int) -> NDArray[Any]:
        array = intake_of(self).columns("values", values, axis, None)
        if len(_arrays.with_dimensions("values", _arrays.as_columns(array), 2)) != rows:
            raise ValueError(f"values must have {rows} rows (found {len(array)})")
        return array

    def weight_gradients(self) -> tuple[Array, Array]:
        """The gradients of the objective in `a` and `b`.

        Where the totals must agree they hold for changes that keep them so. At an empty bin the
        entropy makes them −inf.
        """
        return _plans.weight_gradients(self._checked_link())

    def point_gradients(self) -> tuple[Array, Array]:
        """The gradients of the objective in the `x` and `y` of a `Points` cost."""
        return _plans.point_gradients(self._checked_link())


def _columns(array: NDArray[Any]) -> tuple[Any, Any]:
    return _arrays.matrix("values", _arrays.as_columns(array))


Warm = PlanResult | tuple[ArrayLike, ArrayLike]


class TransportSolver(PlanSolver[TransportResult]):
    """The stepping form of `transport`, with the same arguments. It also takes new data."""

    _PREFIX = "transport_"

    def __init__(
        self,
        a: ArrayLike | None,
        b: ArrayLike | None,
        cost: Cost,
        reg: float,
        mass: float | None = None,
        relax: float | None = None,
        warm: Warm | None = None,
        *,
        reg_type: RegType = "entropy",
        warm_reg: float | None = None,
        rescale: Side | None = None,
        max_workspace: int | None = None,
        criterion: Criterion = "auto",
        **options: Unpack[Options],
    ) -> None:
        self._model = {
            "mass": finite_positive("mass", mass),
            "relax": finite_positive("relax", relax),
            "reg_type": choice("reg_type", reg_type, REG_TYPES),
            "criterion": choice("criterion", criterion, CRITERIA),
            **_costs.common_fields(rescale, max_workspace),
        }
        self._keywords: dict[str, Any] = {"mass": mass, "relax": relax, "reg_type": reg_type}
        self._keywords |= {"rescale": rescale, "max_workspace": max_workspace}
        self._keywords |= {"criterion": criterion}
        given = self._take(a=a, b=b, cost=cost, reg=reg)
        is_scaling = options.get("method", "auto") in _SCALING_METHODS
        can_shard = is_scaling and mass is None and relax is None and reg_type == "entropy"
        threads = _options.threads(options) if can_shard else 1
        # Shards refuse a problem without mass, whose answer takes no work.
        pairs = _costs.shardable_pairs(given["cost"]) if threads > 1 and given["b"].any() else 0
        self._count = min(threads, pairs // _MIN_PAIRS_PER_THREAD) or 1
        self._model["max_workspace"] = -(-self._model["max_workspace"] // self._count)
        problems, self._buffers = self._describe(**given)
        problems[0].warm_reg = number("warm_reg", warm_reg or 0.0)
        if warm is not None:
            f, g = _potentials_of(self._intake.without(), warm, given)
            for problem, rows in zip(problems, slices(len(f), self._count), strict=True):
                problem.warm_f, problem.warm_g = f[rows].ctypes.data, g.ctypes.data
        self._keep(given)
        with self._with_global_indices(lambda: self._whole(**given)):
            self._start(problems, options)

    def set_weights(self, a: ArrayLike | None, b: ArrayLike | None) -> None:
        """Takes new weights for the same cost, and goes on from the current potentials."""
        with self._changing({"a": a, "b": b}) as given:
            source, target = _costs.flat(given["a"]), _costs.flat(given["b"])
            parts = [source[rows] for rows in slices(len(source), self._count)]
            self._load_shards(
                _abi.transport_set_weights,
                [(part.ctypes.data, len(part), target.ctypes.data, len(target)) for part in parts],
            )

    def update(
        self,
        a: ArrayLike | None = UNCHANGED,
        b: ArrayLike | None = UNCHANGED,
        cost: Cost = UNCHANGED,
        reg: float = UNCHANGED,
    ) -> None:
        """Takes new data of the same shape and kind, and goes on from the current potentials."""
        with self._changing(changed(a=a, b=b, cost=cost, reg=reg)) as given:
            self._update(given)

    def _take(self, a: Any, b: Any, cost: Cost, reg: float) -> dict[str, Any]:
        names = self._NAMES["source"], self._NAMES["target"]
        a, b, cost = _costs.take_problem(self._intake, a, b, cost, names)
        return {"a": a, "b": b, "cost": cost, "reg": number("reg", reg)}

    def _describe(self, a: Array, b: Array, cost: Cost, reg: float) -> tuple[list[Any], Any]:
        """The description of each shard, and the arrays that they point into."""
        parts = [(a, cost)]
        if self._count > 1:
            *first, last = slices(len(a), self._count)
            parts = [
                (a[rows], _costs.rows_of(cost, rows)) for rows in (*first, slice(last.start, None))
            ]
        fields = {"reg": reg, **self._model}
        made = [_costs.describe_problem(_abi.Transport, a, b, cost, **fields) for a, cost in parts]
        return [problem for problem, _ in made], [arrays for _, arrays in made]

    def _whole(self, a: Array, b: Array, cost: Cost, reg: float) -> tuple[Any, Any]:
        fields = {"reg": reg, **self._model, "max_workspace": 0}
        return _costs.describe_problem(_abi.Transport, a, b, cost, **fields)

    @contextmanager
    def _changing(self, changes: dict[str, Any]) -> Iterator[dict[str, Any]]:
        """Yields the data with these changes. If one shard refuses them, all are rolled back."""
        fields = {"a": "source", "b": "target"}
        names = [self._NAMES.get(fields.get(key, key), key) for key in changes]
        with self._updating(names):
            given = self._take(**self._given | changes)
            try:
                with self._with_global_indices(lambda: self._whole(**given)):
                    yield given
            except ValueError:
                if self._count > 1:
                    self._update(self._given)
                raise
            self._keep(given)

    def _update(self, given: dict[str, Any]) -> None:
        problems, arrays = self._describe(**given)
        self._load_shards(_abi.transport_update, [[problem] for problem in problems])
        self._buffers = arrays

    def _has_large_implicit_plan(self) -> bool:
        # The other methods store their mean plan, which does not follow from the potentials.
        return self._method in _SCALING_METHODS and super()._has_large_implicit_plan()

    def _rebuild(self, result: TransportResult) -> tuple[Callable[[], "TransportSolver"], int]:
        warm = result.f.copy(), result.g.copy()
        return partial(TransportSolver, **self._problem_copy(), **self._keywords, warm=warm), 0

    def _result(self, **shared: Any) -> TransportResult:
        return TransportResult(**self._plan_fields(), **shared)

    def _checksum(self) -> Checksum:
        # A sample will do for a dense entropic plan, whose total mass also shows a changed cost.
        is_array = isinstance(self._buffers[0][2], np.ndarray)
        sample = is_array and self._model["reg_type"] == _abi.REG_TYPE_ENTROPY
        return Checksum([arrays for _, _, arrays in self._buffers], sample=sample)


def _potentials_of(intake: Intake, warm: Warm, given: dict[str, Any]) -> list[Array]:
    cost, shape = given["cost"], (given["a"].size, given["b"].size)
    axes = _costs.axes_of(cost)
    if isinstance(warm, PlanResult):
        earlier = intake_of(warm)
        warm = earlier.labelled(warm.f, axes[0]), earlier.labelled(warm.g, axes[1])
    sides = pair("warm", warm, "a result with potentials, or (f, g)")
    potentials = [
        _costs.flat(_costs.take_weights(intake, f"warm[{k}]", sides[k], cost, axes[k]))
        for k in (0, 1)
    ]
    # The library is not told these lengths.
    if (lengths := tuple(map(len, potentials))) != shape:
        raise ValueError(f"warm must be (f, g) of lengths {shape} (found {lengths})")
    return potentials


def transport(
    a: ArrayLike | None,
    b: ArrayLike | None,
    cost: Cost,
    reg: float,
    mass: float | None = None,
    relax: float | None = None,
    warm: Warm | None = None,
    *,
    reg_type: RegType = "entropy",
    warm_reg: float | None = None,
    rescale: Side | None = None,
    max_workspace: int | None = None,
    criterion: Criterion = "auto",
    **options: Unpack[Options],
) -> TransportResult:
    """Minimises ⟨cost, X⟩ + reg · Σ X ln X over X ≥ 0 with row sums `a` and column sums `b`.

    Args:
        a, b: Weights of lengths m and n, with equal totals of any size. Zeros are fine. None
            is equal weights of total 1.
        cost: An m × n array, where inf forbids a pair; a scipy.sparse matrix, where an absent entry
            does; `Points`; or a `Grid`. A float64 or float32 array in any order is read in place.
        reg: The regularisation, in the units of the cost.
        mass: Moves only this much, with `a` and `b` as caps. Their totals may differ.
        relax: Lets the sums miss `a` and `b`, at this price times their KL divergences. The
            entropy is then Σ (X ln X − X).
        warm: A result of any kind of transport, or potentials `(f, g)`, to start from.
        reg_type: "quadratic" puts ½ Σ X² in the entropy's place, which gives a sparse plan.
        warm_reg: Starts "fpdgm", "stm" or "pdastm" from Sinkhorn at this larger regularisation.
        rescale: "a" or "b" scales that side to the other's total. By default totals that differ
            by more than rounding are refused.
        max_workspace: A limit on the solver's memory, in bytes. By default there is none for a
            stored cost, and it is 200 MiB for points.
        criterion: What `tol` bounds. "total" is the ℓ₁ error of both margins over the mass, and
            "each" the error of every row and column sum over its own target. "auto" is "total",
            after which the solve goes on until the potentials of light bins are right too.
        options: method="auto", tol=1e-6, max_steps=None, threads=1, progress=False,
            history=False and the rest of `Options`. The other methods are "sinkhorn", "fpdgm",
            "stm" and "pdastm".

    Bad input raises ValueError. Any status but "converged" also warns.
    """
    solver = TransportSolver(
        a,
        b,
        cost,
        reg,
        mass,
        relax,
        warm,
        reg_type=reg_type,
        warm_reg=warm_reg,
        rescale=rescale,
        max_workspace=max_workspace,
        criterion=criterion,
        **options,
    )
    return solver._solve()
