"""Many small problems at once: dualstep, POT's batch solver and OTT-JAX under vmap."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

import dualstep

from ..harness.effort import THRESHOLD
from ..harness.race import Contender, Race, Verdict
from ..harness.suite import OURS, Outcomes, Setting, Tuning
from .contenders import PATCHED, Solve, fixed_kernel, grid_of, ott_options
from .problems import Array, Problem

COUNT, SIZE, CORES = 10_000, 32, 2


def stack(reg: float) -> Problem:
    """Each problem has its own weights and its own points of the unit square."""
    random = np.random.default_rng(0)
    a, b = random.dirichlet(np.full(SIZE, 5.0), (2, COUNT))
    x, y = random.random((2, COUNT, SIZE, 2))
    cost = sum((x[:, :, None, k] - y[:, None, :, k]) ** 2 for k in range(2))
    return Problem(a, b, cost / np.max(cost, axis=(1, 2), keepdims=True), reg)


def check(problem: Problem, plans: Array) -> Verdict:
    """The worst ℓ₁ error. A plan is optimal for its margins if γ ln X + C has the form f + g."""
    errors = abs(plans.sum(2) - problem.a).sum(1) + abs(plans.sum(1) - problem.b).sum(1)
    sums = problem.reg * np.log(plans) + problem.cost
    sums -= sums[:, :1]
    deviation = np.ptp(sums, axis=2).max()
    is_optimal = deviation <= 1e-6 or not errors.max() <= 1e-6
    return Verdict(float(errors.max()), "" if is_optimal else f"off the optimum by {deviation:.1e}")


def ours(problem: Problem, setting: Setting) -> Solve:
    def solve(tol: float) -> Array:
        given = problem.a, problem.b, problem.cost, problem.reg
        return np.asarray(dualstep.transport_batch(*given, tol=tol, threads=CORES).plan)

    return solve


def in_pieces(problem: Problem, size: int, peer: Callable[..., Any]) -> Solve:
    """Hands pieces of the batch to a thread for each core. A piece stays in cache, and ends with
    its own slowest problem."""

    def solve(threshold: float) -> Array:
        plans = np.empty(problem.cost.shape)

        def one(first: int) -> None:
            some = slice(first, first + size)
            plans[some] = peer(problem.a[some], problem.b[some], problem.cost[some], threshold)

        with ThreadPoolExecutor(CORES) as threads:
            list(threads.map(one, range(0, COUNT, size)))
        return plans

    return solve


def pot(problem: Problem, setting: Setting) -> Solve:
    solver = partial(import_module("ot").solve_batch, max_iter=10**5, method="sinkhorn")
    return in_pieces(
        problem,
        setting["piece"],
        lambda a, b, cost, tol: solver(cost, problem.reg, a, b, tol=tol).plan,
    )


def ott(problem: Problem, setting: Setting, patched: bool) -> Solve:
    jax, library = import_module("jax"), import_module("ott")
    options, reg, size = ott_options(problem.reg, setting), problem.reg, setting["piece"]

    def solve(a: Any, b: Any, cost: Any, threshold: Any) -> Any:
        if patched:
            space = fixed_kernel()(cost, jax.numpy.exp(cost * (-1 / reg)), epsilon=reg)
        else:
            space = library.geometry.geometry.Geometry(cost, epsilon=reg)
        solver = library.solvers.linear.sinkhorn.Sinkhorn(
            threshold=threshold, max_iterations=10_000, **options
        )
        return solver(library.problems.linear.linear_problem.LinearProblem(space, a, b)).matrix

    shapes = ((size, SIZE), (size, SIZE), (size, SIZE, SIZE), ())
    mapped = jax.jit(jax.vmap(solve, in_axes=(0, 0, 0, None)))
    compiled = mapped.lower(*(jax.ShapeDtypeStruct(each, np.float64) for each in shapes)).compile()
    return in_pieces(problem, size, compiled)


def race(reg: float, tuning: Tuning) -> Outcomes:
    problem = stack(reg)
    of_pot = grid_of(piece=[100, 25, COUNT])
    momenta = [1.0, 1.15, 1.3] if reg > 0.02 else [1.7, 1.8, 1.5]
    of_ott = grid_of(mode=["kernel"], momentum=momenta, piece=[25])
    of_ott += grid_of(mode=["kernel"], momentum=momenta[:1], piece=[200, COUNT])
    racers: list[Contender[Problem, Array]] = [
        Contender(OURS, ours),
        Contender("POT", pot, THRESHOLD, lambda _: of_pot),
        Contender("OTT-JAX", partial(ott, patched=False), THRESHOLD, lambda _: of_ott),
        Contender(PATCHED, partial(ott, patched=True), THRESHOLD, lambda _: of_ott),
    ]
    rules = Race(problem, partial(check, problem), accuracy=1e-6, cap=5, repeat_for=1.5)
    return rules.run(racers, tuning)
