"""Barycenter problems, a check of any solver's answer, and dualstep, POT and OTT-JAX on them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import logsumexp

import dualstep

from ..harness import data
from ..harness.effort import ITERATIONS, THRESHOLD, Dial
from ..harness.race import Contender, Verdict
from ..harness.suite import OURS, Setting
from .contenders import Solve, fixed_kernel, grid_of
from .problems import Array, pixels, shares

REG = 1e-3


@dataclass(frozen=True)
class Problem:
    """Measures of total 1 and equal weights, under a symmetric cost whose maximum is 1.

    On a grid the measures are square images, and `cost` is that along either axis.
    """

    measures: Array
    cost: Array

    @property
    def is_grid(self) -> bool:
        return self.measures.ndim == 3

    @property
    def spacing(self) -> float:
        return float(np.sqrt(self.cost[0, 1]))


def images(names: Sequence[str], on_grid: bool) -> Problem:
    pictures = [data.matrix(f"images/{name}") for name in names]
    side, measures = len(pictures[0]), np.array([shares(picture) for picture in pictures])
    places = pixels(side)[: side if on_grid else None]
    cost = cdist(places, places, "sqeuclidean") / (2 * (side - 1) ** 2)
    return Problem(measures.reshape(-1, side, side) if on_grid else measures, cost)


def mixtures(count: int, bins: int) -> Problem:
    """Histograms on a line, each of two bumps at random places."""
    z, (places, widths) = np.linspace(0, 1, bins), np.random.default_rng(0).random((2, count, 2, 1))
    bumps = np.exp(-((z - places) ** 2) / (0.002 + 0.02 * widths)).sum(1)
    return Problem(np.array([shares(row) for row in bumps]), (z[:, None] - z) ** 2)


def _solve(problem: Problem, tol: float) -> dualstep.BarycenterResult:
    grid = dualstep.Grid(problem.measures.shape[1:], problem.spacing)
    return dualstep.barycenter(
        problem.measures, grid if problem.is_grid else problem.cost, REG, tol=tol
    )


def _column_sums(problem: Problem, measure: Array, g: Array) -> Array:
    def product(logs: Array) -> Array:
        for _ in range(logs.ndim):
            logs = np.transpose(logsumexp(logs[..., None, :] - problem.cost / REG, axis=-1))
        return logs

    with np.errstate(divide="ignore"):
        return np.asarray(np.exp(g / REG + product(np.log(measure) - product(g / REG))))


def checker(problem: Problem) -> Callable[[Array], Verdict]:
    """Measures the ℓ₁ distance from the barycenter.

    dualstep suggests the potentials of that reference, and they are proved optimal here: they sum
    to zero, and all their plans have the same column sums.
    """
    best = _solve(problem, 1e-11)
    g = np.reshape(
        [best.potentials(k)[1] for k in range(len(problem.measures))], (-1, *best.x.shape)
    )
    sums = np.array(list(map(partial(_column_sums, problem), problem.measures, g)))
    reference = sums.mean(0).ravel()
    if not max(np.abs(g.sum(0)).max(), np.abs(sums - sums.mean(0)).sum()) < 1e-9:
        raise ArithmeticError("the reference is not the barycenter")
    return lambda x: Verdict(float(np.abs(x.ravel() - reference).sum()))


def ours(problem: Problem, setting: Setting) -> Solve:
    return lambda tol: _solve(problem, tol).x


def pot(method: str, problem: Problem, setting: Setting) -> Solve:
    """POT is told when to stop. With `flush`, its kernel has zeros for its slow subnormals."""
    bregman = import_module("ot.bregman")
    if problem.is_grid:
        # Its own grid has the largest cost 2.
        solver = partial(bregman.convolutional_barycenter2d, problem.measures, 2 * REG)
    else:
        cost = np.where(
            setting.get("flush", False) & (problem.cost > 600 * REG), np.inf, problem.cost
        )
        solver = partial(bregman.barycenter, problem.measures.T, cost, REG)
    return lambda count: solver(method=method, numItermax=int(count), stopThr=0.0, warn=False)


def ott(problem: Problem, setting: Setting) -> Solve:
    """OTT-JAX stops by the mean ℓ₁ error of the margins. The whole solve is compiled beforehand."""
    jax, library, in_logs = import_module("jax"), import_module("ott"), setting["mode"] == "log"
    ott_problem = import_module("ott.problems.linear.barycenter_problem").FixedBarycenterProblem
    solver = import_module("ott.solvers.linear.discrete_barycenter").FixedBarycenter

    def solve(measures: Any, cost: Any, threshold: Any) -> Any:
        if problem.is_grid:
            axis = problem.spacing * np.arange(len(cost))
            space = library.geometry.grid.Grid(x=[jax.numpy.asarray(axis)] * 2, epsilon=REG)
        elif in_logs:
            space = library.geometry.geometry.Geometry(cost, epsilon=REG)
        else:
            space = fixed_kernel()(cost, jax.numpy.exp(cost * (-1 / REG)), epsilon=REG)
        start = jax.numpy.zeros_like(measures) if setting["start"] == "zero" else None
        method = solver(threshold=threshold, max_iterations=20_000, lse_mode=in_logs)
        return method(ott_problem(space, measures), start).histogram

    given = jax.device_put((problem.measures.reshape(len(problem.measures), -1), problem.cost))
    compiled = jax.jit(solve).lower(*given, 1.0).compile()
    return lambda threshold: np.asarray(compiled(*given, threshold))


def _pot_settings(problem: Problem) -> list[Setting]:
    return [{}] if problem.is_grid else grid_of(flush=[True, False])


# A barycenter can be closer than the margins of its plans are, so the search starts loose.
_LOOSE = Dial(lambda accuracy: 20 * accuracy, THRESHOLD.propose)
_OTT_SETTINGS = grid_of(mode=["kernel", "log"], start=["its own", "zero"])

CONTENDERS: tuple[Contender[Problem, Array], ...] = (
    Contender(OURS, ours),
    Contender("POT plain", partial(pot, "sinkhorn"), ITERATIONS, _pot_settings),
    Contender("OTT-JAX", ott, _LOOSE, lambda problem: _OTT_SETTINGS),
    Contender("POT log", partial(pot, "sinkhorn_log"), ITERATIONS),
)
