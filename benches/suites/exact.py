"""Exact transport against POT's network simplex and OR-Tools, from arrays to the answer."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

import dualstep

from ..harness import tables
from ..harness.race import Contender, Race, Verdict, geometric_mean, speed_up
from ..harness.suite import OURS, Outcomes, Report, Results, Setting, Suite, Target, Tuning
from ..transport import problems
from ..transport.problems import Array, shares

POT, OR_TOOLS = "POT", "OR-Tools"

# OR-Tools takes whole numbers, whose rounding leaves an error of about this size.
ACCURACY = 1e-6
WHOLE_MASS, WHOLE_COST = 1e9, 1e9

# POT's default would stop it early on the larger cases.
PIVOTS = 10**9

# The weights of both sides, and the cost.
Problem = tuple[Array, Array, Any]
Solve = Callable[[float], Array]


def images(source: str, target: str) -> Problem:
    problem = problems.images(source, target, 0)
    return problem.a, problem.b, problem.cost


def drawn(kind: str, m: int, n: int, weighted: bool = True, seed: int = 0) -> Problem:
    """Random costs, or squared distances between Gaussian clouds for a `kind` such as "2-D"."""
    random = np.random.default_rng(seed)
    a, b = (shares(random.random(k) + 0.1 if weighted else np.ones(k)) for k in (m, n))
    if kind == "random":
        return a, b, random.random((m, n))
    x, y = (random.normal(size=(k, int(kind.removesuffix("-D")))) for k in (m, n))
    return a, b, cdist(x, 0.8 * y + 0.5, "sqeuclidean")


def neighbours(n: int, weighted: bool) -> Problem:
    """Points that have moved by about their spacing, each with its 30 nearest successors."""
    random = np.random.default_rng(0)
    x = random.random((n, 2))
    distance, near = cKDTree(x + random.normal(size=(n, 2)) * 0.5 / np.sqrt(n)).query(x, 30)
    cells = np.repeat(np.arange(n), 30), np.ravel(near)
    cost, a = coo_array((np.ravel(distance) ** 2, cells), (n, n)), np.full(n, 1 / n)
    if not weighted:
        return a, a, cost
    plan = coo_array((shares(random.exponential(size=30 * n)), cells), (n, n))
    return plan.sum(axis=1), plan.sum(axis=0), cost


def one(make: Callable[..., Problem], *arguments: Any) -> Callable[[], list[Problem]]:
    return lambda: [make(*arguments)]


def many(kind: str, sizes: range, count: int) -> list[Problem]:
    shapes = np.random.default_rng(0).choice(sizes, (count, 2))
    return [drawn(kind, m, n, seed=seed) for seed, (m, n) in enumerate(shapes)]


def _ours(given: list[Problem], setting: Setting) -> Solve:
    return lambda _: np.array([dualstep.exact_transport(*each).cost for each in given])


def _our_batch(given: list[Problem], setting: Setting) -> Solve:
    a, b, costs = zip(*given, strict=True)
    return lambda _: dualstep.exact_transport_batch(a, b, costs).cost


def _pot(given: list[Problem], setting: Setting) -> Solve:
    emd2 = import_module("ot").emd2
    return lambda _: np.array([emd2(*each, numItermax=PIVOTS) for each in given])


def _or_tools(given: list[Problem], setting: Setting) -> Solve:
    flows = import_module("ortools.graph.python.min_cost_flow")
    ((a, b, cost),) = given

    def solve(_: float) -> Array:
        (m, n), network = cost.shape, flows.SimpleMinCostFlow()
        ends = [np.rint(side.cumsum() * WHOLE_MASS).astype(np.int64) for side in (a, b)]
        supplies = np.r_[np.diff(ends[0], prepend=0), -np.diff(ends[1], prepend=0)]
        rows, columns = np.indices((m, n), np.int32).reshape(2, -1)
        prices = np.rint(cost.ravel() * (WHOLE_COST / cost.max())).astype(np.int64)
        arcs = network.add_arcs_with_capacity_and_unit_cost(
            rows, columns + m, supplies[rows], prices
        )
        network.set_nodes_supplies(np.arange(m + n, dtype=np.int32), supplies)
        network.solve()
        return np.array([network.flows(arcs) @ cost.ravel() / WHOLE_MASS])

    return solve


@dataclass(frozen=True)
class Group:
    """Cases under one target for the geometric mean of their speed-ups."""

    title: str
    least: float
    cases: dict[str, Callable[[], list[Problem]]]
    ours: Callable[[list[Problem], Setting], Solve] = _ours
    has_or_tools: bool = False


KINDS = "2-D", "32-D", "random"
GROUPS = [
    Group(
        "1000 to 5000 a side",
        10,
        {
            "photos, 32²": one(images, "camera_32", "astronaut_32"),
            "other photos, 32²": one(images, "coins_32", "chelsea_32"),
            "photos, 64²": one(images, "camera_64", "astronaut_64"),
            "2-D, 1000": one(drawn, "2-D", 1000, 1000),
            "2-D, 4000, equal weights": one(drawn, "2-D", 4000, 4000, False),
            "3-D, 5000 × 1000": one(drawn, "3-D", 5000, 1000),
            "8-D, 2000": one(drawn, "8-D", 2000, 2000),
            "64-D, 1000, equal weights": one(drawn, "64-D", 1000, 1000, False),
            "64-D, 3000": one(drawn, "64-D", 3000, 3000),
            "random, 1000": one(drawn, "random", 1000, 1000),
            "random, 3000, equal weights": one(drawn, "random", 3000, 3000, False),
        },
        has_or_tools=True,
    ),
    Group(
        "8 to 300 a side, one call each",
        1.5,
        {
            f"{kind}, 20 calls of {size}": partial(many, kind, range(size, size + 1), 20)
            for size in (8, 30, 100, 300)
            for kind in KINDS
        },
    ),
    Group(
        "2000 problems of 5 to 40 bins",
        4,
        {f"{kind}, batch": partial(many, kind, range(5, 41), 2000) for kind in KINDS},
        _our_batch,
    ),
    Group(
        "30 neighbours for each point",
        1,
        {
            f"neighbours, {size}{'' if weighted else ', equal weights'}": one(
                neighbours, size, weighted
            )
            for size in (2000, 20000)
            for weighted in (True, False)
        },
    ),
]


def proved_optimum(problem: Problem) -> float:
    """Our cost, once numpy has confirmed it by the plan's margins and a bound from g alone."""
    (a, b, cost), result = problem, dualstep.exact_transport(*problem)
    plan, f = result.plan, np.full(len(a), np.inf)
    if isinstance(cost, np.ndarray):
        f = (cost - result.g).min(axis=1)
    else:
        np.minimum.at(f, cost.row, cost.data - result.g[cost.col])
    spent = float(plan.multiply(cost).sum())
    missed = abs(plan.sum(axis=1) - a).sum() + abs(plan.sum(axis=0) - b).sum()
    if not (missed < 1e-12 and abs(spent - f @ a - result.g @ b) <= 1e-10 * spent):
        raise ArithmeticError("the reference is not optimal")
    return spent


def measure(group: Group, case: str, tuning: Tuning) -> Outcomes:
    given = group.cases[case]()
    optima = np.array([proved_optimum(problem) for problem in given])
    race: Race[list[Problem], Array] = Race(
        given, lambda costs: Verdict(abs(costs / optima - 1).max()), ACCURACY, cap=25, patience=1.2
    )
    contenders = [Contender(OURS, group.ours), Contender(POT, _pot)]
    return race.run(contenders + [Contender(OR_TOOLS, _or_tools)] * group.has_or_tools, tuning)


def report(results: Results) -> Report:
    names, blocks, targets = (OURS, POT, OR_TOOLS), [], []
    for group in GROUPS:
        measured = [case for case in group.cases if case in results]
        gains = {case: gain for case in measured if (gain := speed_up(results[case]))}
        shown = names if group.has_or_tools else names[:2]
        rows = [
            [case, *(tables.time_of(results[case][name]) for name in shown)]
            + [tables.factor(gain.factor, gain.is_lower_bound)]
            for case, gain in gains.items()
        ]
        blocks += [tables.table([group.title, *shown, "speed-up"], rows)] if rows else []
        is_whole = len(gains) == len(group.cases)
        mean = geometric_mean([gain.factor for gain in gains.values()]) if is_whole else None
        is_bound = any(gain.is_lower_bound for gain in gains.values())
        title = f"Exact transport, {group.title}, geometric mean"
        targets.append(Target(title, group.least, mean, is_lower_bound=is_bound))
    return Report(blocks, targets)


SUITE = Suite(
    "Exact transport",
    {case: partial(measure, group, case) for group in GROUPS for case in group.cases},
    report,
    requires=("POT==0.9.7.post1", "ortools==9.15.6755"),
    preload=("ot",),
)
