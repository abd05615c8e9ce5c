"""dualstep, POT, RegOT and OTT-JAX on balanced transport. Each returns the dense plan."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

import dualstep

from ..harness.effort import ITERATIONS, THRESHOLD
from ..harness.race import Contender
from ..harness.suite import OURS, Setting
from .problems import Array, Problem

REQUIRES = ("POT==0.9.7.post1", "regot==0.0.3", "ott-jax==0.6.0", "jax==0.10.2", "jaxlib==0.10.2")
PRELOAD = ("ot", "regot", "ott")

# OTT-JAX with one method replaced by a faster one, which its users do not get.
PATCHED = "OTT-JAX patched"

# The γ at which OTT-JAX's schedule starts.
_FIRST_REG = 1e-2

Solve = Callable[[float], Array]
Peer = Callable[[Array, Array, Array, float], Array]


def ours(problem: Problem, setting: Setting) -> Solve:
    a, b, cost, reg = problem.a, problem.b, problem.cost, problem.reg
    return lambda tol: dualstep.transport(a, b, cost, reg, tol=tol).plan


def _has_empty_bins(problem: Problem) -> bool:
    return not (problem.a.all() and problem.b.all())


def serve(problem: Problem, setting: Setting, peer: Peer) -> Solve:
    """Hands a peer the cost in its own order, and without the empty bins if its setting says so."""
    is_by_column = setting.get("order") == "F"
    a, b = problem.a, problem.b
    cost = np.asfortranarray(problem.cost) if is_by_column else problem.cost
    if not setting.get("drop_empty"):
        return partial(peer, a, b, cost)

    def solve(effort: float) -> Array:
        rows, columns = np.flatnonzero(a), np.flatnonzero(b)
        if is_by_column:
            kept = cost.T.take(columns, 0).take(rows, 1).T
        else:
            kept = cost.take(rows, 0).take(columns, 1)
        plan = np.zeros(cost.shape)
        plan[np.ix_(rows, columns)] = peer(a[rows], b[columns], kept, effort)
        return plan

    return solve


def grid_of(**choices: Sequence[Any]) -> list[Setting]:
    return [dict(zip(choices, each, strict=True)) for each in itertools.product(*choices.values())]


def settings_for(
    settings: Sequence[Setting], takes_empty_bins: bool = True
) -> Callable[[Problem], list[Setting]]:
    """The settings with empty bins dropped, and with them kept where they are few."""

    def candidates(problem: Problem) -> list[Setting]:
        if not _has_empty_bins(problem):
            return list(settings)
        are_few = min(np.mean(problem.a > 0), np.mean(problem.b > 0)) > 0.9
        drops = [True, False] if takes_empty_bins and are_few else [True]
        return [{**setting, "drop_empty": drop} for drop in drops for setting in settings]

    return candidates


def _own(setting: Setting) -> Setting:
    """The part of a setting that is the peer's own keywords."""
    return {name: value for name, value in setting.items() if name not in ("order", "drop_empty")}


def pot(function: str, problem: Problem, setting: Setting) -> Solve:
    """POT tests the ℓ₂ error of the columns, at some cost, so it is told when to stop instead."""
    solver, keywords = getattr(import_module("ot.bregman"), function), _own(setting)

    def peer(a: Array, b: Array, cost: Array, iterations: float) -> Array:
        limits: Setting = {"numItermax": int(iterations), "stopThr": 0.0}
        if function == "sinkhorn_stabilized":
            limits["print_period"] = 10**9
        if function == "sinkhorn_epsilon_scaling":
            # It takes at least 35 stages. One ends early once its ℓ₁ error is sure to be 1e-6.
            early = 1e-6 / math.sqrt(len(b))
            limits = {"numItermax": 35, "numInnerItermax": int(iterations), "stopThr": early}
        plan: Array = solver(a, b, cost, problem.reg, warn=False, **limits, **keywords)
        return plan

    return serve(problem, setting, peer)


def regot(function: str, problem: Problem, setting: Setting) -> Solve:
    """RegOT stops by the ℓ₂ error of both margins. It wants columns, and no empty bins."""
    solver, keywords = getattr(import_module("regot"), function), _own(setting)

    def peer(a: Array, b: Array, cost: Array, tol: float) -> Array:
        plan: Array = solver(cost, a, b, problem.reg, tol=tol, max_iter=10**6, **keywords).plan
        return plan

    return serve(problem, {**setting, "order": "F"}, peer)


def fixed_kernel() -> Any:
    """OTT-JAX's geometry without its schedule for γ, which kernel mode pays for even when unused.

    As shipped it raises the whole kernel to a power in every product, at ten times the cost.
    """

    def apply_kernel(self: Any, vec: Any, eps: Any = None, axis: int = 0) -> Any:
        return self.kernel_matrix @ vec if axis else vec @ self.kernel_matrix

    base = import_module("ott.geometry.geometry").Geometry
    made = type("FixedKernel", (base,), {"apply_kernel": apply_kernel})
    return import_module("jax").tree_util.register_pytree_node_class(made)


def ott_options(reg: float, setting: Setting) -> Setting:
    linear, every = import_module("ott.solvers.linear"), setting.get("check_every", 10)
    options: Setting = {"lse_mode": setting["mode"] == "log", "inner_iterations": every}
    if "momentum" in setting or "adapt_after" in setting:
        options["momentum"] = linear.acceleration.Momentum(
            start=setting.get("adapt_after", 0), value=setting.get("momentum", 1.0)
        )
    if "decay" in setting:
        # Its test would take an early γ for divergence, so the tests start late. It also stops if
        # they start just where one is skipped.
        scaling_steps = math.log(reg / _FIRST_REG) / math.log(setting["decay"])
        options["min_iterations"] = every * math.ceil((scaling_steps + 100) / every) + 1
    if setting.get("recentre"):
        options["recenter_potentials"] = True
    if "anderson" in setting:
        options["anderson"] = linear.acceleration.AndersonAcceleration(
            memory=setting["anderson"], refresh_every=setting.get("refresh_every", 1)
        )
    return options


def ott(problem: Problem, setting: Setting, patched: bool = True, damping: float = 1.0) -> Solve:
    """OTT-JAX stops by the ℓ₁ error of the columns. The whole solve is compiled beforehand."""
    jax, library = import_module("jax"), import_module("ott")
    linear, geometry = library.solvers.linear, library.geometry
    options = ott_options(problem.reg, setting)

    def solve(a: Any, b: Any, cost: Any, threshold: Any) -> Any:
        epsilon = problem.reg
        if "decay" in setting:
            epsilon = geometry.epsilon_scheduler.Epsilon(
                epsilon, _FIRST_REG / epsilon, setting["decay"]
            )
        if options["lse_mode"] or not patched:
            space = geometry.geometry.Geometry(cost, epsilon=epsilon)
        else:
            space = fixed_kernel()(cost, jax.numpy.exp(cost * (-1 / epsilon)), epsilon=epsilon)
        solver = linear.sinkhorn.Sinkhorn(threshold=threshold, max_iterations=100_000, **options)
        found = solver(
            library.problems.linear.linear_problem.LinearProblem(space, a, b, damping, damping)
        )
        return found.matrix

    drops = setting.get("drop_empty", False)
    m, n = (np.count_nonzero(side) if drops else len(side) for side in (problem.a, problem.b))
    shapes = (jax.ShapeDtypeStruct(shape, np.float64) for shape in ((m,), (n,), (m, n), ()))
    compiled = jax.jit(solve).lower(*shapes).compile()
    if not drops:
        a, b, cost = jax.device_put((problem.a, problem.b, problem.cost))
        problem = replace(problem, a=a, b=b, cost=cost)
    return serve(problem, setting, lambda *given: np.asarray(compiled(*given)))


def _pot(name: str, function: str, **choices: Sequence[Any]) -> Contender[Problem, Array]:
    settings = settings_for(grid_of(**choices))
    return Contender(f"POT {name}", partial(pot, function), ITERATIONS, settings)


def _regot(name: str, function: str, **choices: Sequence[Any]) -> Contender[Problem, Array]:
    settings = settings_for(grid_of(**choices), takes_empty_bins=False)
    return Contender(f"RegOT {name}", partial(regot, function), THRESHOLD, settings)


_OTT_SETTINGS = [
    *grid_of(mode=["kernel"], adapt_after=[100, 30, 300]),
    *grid_of(mode=["kernel"], momentum=[1.0, 1.5, 1.55, 1.6], check_every=[2, 5]),
    *grid_of(mode=["kernel"], momentum=[1.7, 1.75, 1.78, 1.8, 1.82, 1.85]),
    *grid_of(mode=["kernel", "log"], anderson=[5], refresh_every=[1, 5]),
    *grid_of(mode=["log"], momentum=[1.7, 1.94], decay=[0.96, 0.99]),
    *grid_of(mode=["log"]),
]

CONTENDERS: tuple[Contender[Problem, Array], ...] = (
    Contender(OURS, ours),
    _pot("plain", "sinkhorn_knopp", order="CF"),
    _pot("stabilised", "sinkhorn_stabilized", tau=[1e30, 1e3], order="CF"),
    _pot("log", "sinkhorn_log"),
    _pot("ε-scaling", "sinkhorn_epsilon_scaling", epsilon0=[0.1, 1.0], tau=[1e30]),
    # Method 1 factorises the sparse Hessian, and method 0 uses conjugate gradients.
    _regot("SSNS", "sinkhorn_ssns", method=[1, 0], mu0=[1.0, 0.1]),
    _regot("SPLR", "sinkhorn_splr", density=[0.1, 0.3, 0.03, 0.01], shift=[1e-3, 1e-6]),
    _regot("L-BFGS", "sinkhorn_lbfgs_dual"),
    _regot("APDAGD", "sinkhorn_apdagd"),
    Contender("OTT-JAX", partial(ott, patched=False), THRESHOLD, settings_for(_OTT_SETTINGS)),
    Contender(
        PATCHED,
        ott,
        THRESHOLD,
        settings_for([each for each in _OTT_SETTINGS if each["mode"] == "kernel"]),
    ),
)
