"""Many small transport problems in one call."""

import ctypes
import warnings
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _abi
from .._core.errors import raise_error
from .._core.results import STATUSES, ConvergenceWarning
from .._core.solver import Pool, slices
from .._inputs import options as _options
from .._inputs.arrays import Array
from .._inputs.convert import is_sparse
from .._inputs.intake import Intake
from .._inputs.options import Options, choice, finite_positive, number
from . import costs as _costs
from .costs import Cost, Grid, Points, Side
from .regularized import CRITERIA, REG_TYPES, Criterion, RegType

# Python sees Ctrl-C only between calls, so a batch is cut into pieces of about this many pairs.
PAIRS_PER_CALL = 20_000_000


@dataclass(kw_only=True, eq=False)
class TransportBatchResult:
    """The fields of a `TransportResult`, each with the problems along its first axis."""

    status: NDArray[np.str_]
    objective: Array
    cost: Array
    residual: Array
    f: Array
    g: Array
    plan: Array | None


def named_statuses(codes: NDArray[np.int32]) -> NDArray[np.str_]:
    """The name of each problem's status. It warns the batch's caller of any but "converged"."""
    status: NDArray[np.str_] = np.array(list(STATUSES.values()))[codes]
    if len(failed := np.flatnonzero(status != "converged")):
        first = f"problem {failed[0]} is {status[failed[0]]}"
        message = f"{len(failed)} of {len(codes)} problems did not converge: {first}"
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return status


def _stack(name: str, array: Any, dimensions: int, counts: dict[str, int]) -> Any:
    """An array that may have a first axis of problems before its own `dimensions`."""
    if getattr(array, "ndim", 0) <= dimensions:
        return lambda some: array
    if array.ndim > dimensions + 1:
        allowed = f"{dimensions} or {dimensions + 1} dimensions"
        raise ValueError(f"{name} must have {allowed} (found shape {array.shape})")
    counts[name] = len(array)
    return lambda some: array[some].reshape(-1, *array.shape[2:])


def _take(intake: Intake, a: Any, b: Any, cost: Cost) -> tuple[NDArray[Any], NDArray[Any], Cost]:
    rows, columns = _costs.axes_of(cost)
    if isinstance(cost, Points | Grid) or is_sparse(cost):
        cost = _costs.take(intake, "cost", cost)
    else:
        cost = intake.array("cost", cost, rows, columns)
    a, b = _costs.or_equal(a, b, cost)
    a, b = intake.array("a", a, "problems", rows), intake.array("b", b, "problems", columns)
    for name, weights in ("a", a), ("b", b):
        if weights.ndim == 0:
            raise ValueError(f"{name} must have 1 or 2 dimensions (found shape ())")
    return a, b, cost


def transport_batch(
    a: ArrayLike | None,
    b: ArrayLike | None,
    cost: Cost,
    reg: float,
    mass: float | None = None,
    relax: float | None = None,
    *,
    reg_type: RegType = "entropy",
    rescale: Side | None = None,
    criterion: Criterion = "auto",
    plans: bool = True,
    **options: Unpack[Options],
) -> TransportBatchResult:
    """Solves many `transport` problems of one shape, spread over `threads`.

    Each of `a`, `b`, a dense `cost` and the two arrays of `Points` is either shared by all problems
    or has a first axis that counts them. `plans=False` leaves the plans out. Each problem has its
    own status, and one warning tells of all that did not converge.
    """
    intake, counts = Intake(), dict[str, int]()
    a, b, cost = _take(intake, a, b, cost)
    sources, targets = _stack("a", a, 1, counts), _stack("b", b, 1, counts)
    costs = _stack("cost", cost, 2, counts)
    if isinstance(cost, Points):
        x, y = _stack("cost.x", cost.x, 2, counts), _stack("cost.y", cost.y, 2, counts)
        costs = lambda some: Points(x(some), y(some), cost.metric)  # noqa: E731
    if len(set(counts.values())) != 1:
        raise ValueError(f"the inputs must count one number of problems (found {counts})")
    (count,), m, n = set(counts.values()), a.shape[-1], b.shape[-1]
    fields = {
        "reg": number("reg", reg),
        "mass": finite_positive("mass", mass),
        "relax": finite_positive("relax", relax),
        "reg_type": choice("reg_type", reg_type, REG_TYPES),
        "criterion": choice("criterion", criterion, CRITERIA),
        **_costs.common_fields(rescale, None),
    }
    shapes = {"objectives": (), "costs": (), "residuals": (), "f": (m,), "g": (n,), "plans": (m, n)}
    outputs: dict[str, NDArray[Any]] = {
        name: np.empty((count, *shape))
        for name, shape in shapes.items()
        if plans or name != "plans"
    }
    outputs["statuses"] = np.empty(count, np.int32)

    settings, error, needed = _options.describe(options), _abi.Error(), ctypes.c_size_t()
    threads = max(min(_options.threads(options), count * m * n // 20_000), 1)
    pool = Pool(threads) if threads > 1 else None
    for some in slices(count, min(-(-count * m * n // PAIRS_PER_CALL), count // threads)):
        problems, _buffers = _costs.describe_problem(
            _abi.Transport, sources(some), targets(some), costs(some), **fields
        )
        out = {name: array[some].ctypes.data for name, array in outputs.items()}
        batch = _abi.TransportBatch(
            problems=ctypes.pointer(problems),
            count=some.stop - some.start,
            rows=m,
            columns=n,
            **out,
        )
        names = {"source": "a", "target": "b", "rows": "a", "columns": "b"}
        raise_error(
            _abi.transport_batch_size(batch, settings, threads, ctypes.byref(needed), error),
            error,
            names,
        )
        block = np.empty(needed.value, np.uint8)
        code = _abi.transport_batch_solve(
            batch, settings, pool and pool.handle, block.ctypes.data, len(block), error
        )
        if code < 0 and some.start:
            error.message += f", counting from problem {some.start}".encode()
        raise_error(code, error, names, intake)

    return TransportBatchResult(
        status=named_statuses(outputs["statuses"]),
        objective=outputs["objectives"],
        cost=outputs["costs"],
        residual=outputs["residuals"],
        f=outputs["f"],
        g=outputs["g"],
        plan=outputs.get("plans"),
    )
