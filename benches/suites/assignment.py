"""Assignments, alone and in batches, and transport on a line."""

from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from scipy.stats import wasserstein_distance

import dualstep

from ..harness import data, tables
from ..harness.race import Contender, Race, Verdict, geometric_mean, speed_up
from ..harness.suite import OURS, Outcomes, Report, Results, Setting, Suite, Target, Tuning
from ..transport.problems import Array

ACCURACY = 1e-10

Draw = Callable[[Generator, int, int], Array]
# The rows and the columns of each problem's pairs.
Pairs = Sequence[Any]


def uniform(random: Generator, m: int, n: int) -> Array:
    return random.random((m, n))


def integers(random: Generator, m: int, n: int) -> Array:
    return random.integers(0, 100, (m, n)).astype(float)


def clouds(axes: int, random: Generator, m: int, n: int, shift: float = 0) -> Array:
    x, y = random.random((m, axes)), random.random((n, axes)) + shift
    return np.asarray(cdist(x, y, "sqeuclidean"))


def on_a_line(random: Generator, m: int, n: int) -> Array:
    return np.asarray(abs(random.random((m, 1)) - random.random(n)))


def photos(random: Generator, m: int, n: int) -> Array:
    """Squared distances between pixels that are drawn in proportion to their brightness."""

    def pixels(name: str, count: int) -> Array:
        image = data.matrix(f"images/{name}_64")
        drawn = random.choice(image.size, count, p=image.ravel() / image.sum())
        return np.column_stack(np.unravel_index(drawn, image.shape)).astype(float)

    return np.asarray(cdist(pixels("camera", m), pixels("astronaut", n), "sqeuclidean"))


LARGE: dict[str, tuple[Draw, int, int]] = {
    "uniform-1000": (uniform, 1000, 1000),
    "uniform-5000": (uniform, 5000, 5000),
    "integers-2000": (integers, 2000, 2000),
    "photos-1000": (photos, 1000, 1000),
    "photos-2000": (photos, 2000, 2000),
    "1d-1000": (on_a_line, 1000, 1000),
    "2d-1000": (partial(clouds, 2), 1000, 1000),
    "2d-3000": (partial(clouds, 2), 3000, 3000),
    "2d-apart-1000": (partial(clouds, 2, shift=0.5), 1000, 1000),
    "8d-2000": (partial(clouds, 8), 2000, 2000),
    "64d-2000": (partial(clouds, 64), 2000, 2000),
    "uniform-1000x5000": (uniform, 1000, 5000),
    "2d-4000x1000": (partial(clouds, 2), 4000, 1000),
}

# The number of problems, and the range of their sides.
BATCHES: dict[str, tuple[Draw, int, int, int]] = {
    "batch-uniform-10": (uniform, 2000, 10, 10),
    "batch-2d-10-to-50": (partial(clouds, 2), 1000, 10, 50),
    "batch-integers-50": (integers, 400, 50, 50),
    "batch-photos-100": (photos, 50, 100, 100),
    "batch-64d-100-to-300": (partial(clouds, 64), 30, 100, 300),
    "batch-2d-300": (partial(clouds, 2), 15, 300, 300),
}

# How the points are drawn, and whether they have weights.
LINES: dict[str, tuple[Callable[[Generator, int], Array], bool]] = {
    "line-normal": (lambda random, n: random.normal(size=n), False),
    "line-weighted": (lambda random, n: random.normal(size=n), True),
    "line-outliers": (lambda random, n: random.standard_cauchy(n), False),
    "line-ties": (lambda random, n: random.integers(0, 256, n).astype(float), False),
    "line-timestamps": (lambda random, n: 1.7e9 + 86400 * random.random(n), True),
}


def ours(costs: list[Array], setting: Setting) -> Callable[[float], Pairs]:
    def alone(effort: float) -> Pairs:
        result = dualstep.assignment(costs[0])
        return [(result.rows, result.columns)]

    def batch(effort: float) -> Pairs:
        result = dualstep.assignment_batch(costs)
        return list(zip(result.rows, result.columns, strict=True))

    return alone if len(costs) == 1 else batch


def scipy_loop(costs: list[Array], setting: Setting) -> Callable[[float], Pairs]:
    return lambda effort: [linear_sum_assignment(cost) for cost in costs]


def lapx_loop(costs: list[Array], setting: Setting) -> Callable[[float], Pairs]:
    solve = partial(
        getattr(import_module("lap"), setting["solver"]), extend_cost=True, return_cost=False
    )
    return lambda effort: [solve(cost) for cost in costs]


def lapx_solvers(costs: list[Array]) -> list[Setting]:
    return [{"solver": name} for name in ("lapjvr", "lapjvh", "lapjvx")]


def race_assignments(costs: list[Array], tuning: Tuning) -> Outcomes:
    """dualstep suggests the potentials g, but their lower bound is computed here."""

    def bound(cost: Array) -> float:
        wide = cost if len(cost) <= cost.shape[1] else cost.T
        g = dualstep.assignment(wide).g
        g = g - g.max()
        return float((wide - g).min(axis=1).sum() + g.sum())

    bounds = [bound(cost) for cost in costs]

    def check(answer: Pairs) -> Verdict:
        errors = []
        for cost, least, (rows, columns) in zip(costs, bounds, answer, strict=True):
            if not len(rows) == len(set(rows)) == len(set(columns)) == min(cost.shape):
                return Verdict(0.0, "not a full matching")
            errors.append((cost[rows, columns].sum() - least) / max(abs(least), 1e-300))
        return Verdict(max(errors))

    contenders: list[Contender[list[Array], Pairs]] = [
        Contender(OURS, ours),
        Contender("lapx", lapx_loop, settings=lapx_solvers),
        Contender("scipy", scipy_loop),
    ]
    return Race(costs, check, ACCURACY, cap=10, patience=3).run(contenders, tuning)


def large(draw: Draw, m: int, n: int, tuning: Tuning) -> Outcomes:
    return race_assignments([draw(np.random.default_rng(0), m, n)], tuning)


def batch(draw: Draw, count: int, least: int, most: int, tuning: Tuning) -> Outcomes:
    random = np.random.default_rng(0)
    shapes = random.integers(least, most + 1, (count, 2))
    return race_assignments([draw(random, m, n) for m, n in shapes], tuning)


def line(draw: Callable[[Generator, int], Array], is_weighted: bool, tuning: Tuning) -> Outcomes:
    random, n = np.random.default_rng(0), 200_000
    x, y = draw(random, n), draw(random, n) + 1
    weights = random.dirichlet(np.ones(n), 2) if is_weighted else np.full((2, n), 1 / n)
    a, b = weights if is_weighted else (None, None)
    # The area between the two distribution functions, in extended precision.
    order = np.argsort(np.r_[x, y])
    steps = np.r_[weights[0], -weights[1]]
    area = abs(steps[order].cumsum(dtype=np.longdouble))[:-1] @ np.diff(np.r_[x, y][order])

    contenders: list[Contender[None, float]] = [
        Contender(OURS, lambda *_: lambda effort: dualstep.line_transport(x, y, a, b, 1).cost),
        Contender("scipy", lambda *_: lambda effort: wasserstein_distance(x, y, a, b)),
    ]
    race: Race[None, float]
    race = Race(None, lambda found: Verdict(float(abs(found / area - 1))), ACCURACY, cap=10)
    return race.run(contenders, tuning)


def report(results: Results) -> Report:
    leads = {case: lead for case, outcomes in results.items() if (lead := speed_up(outcomes))}
    rows = [
        [case, *(tables.time_of(results[case].get(name)) for name in (OURS, "lapx", "scipy"))]
        + [tables.factor(lead.factor, lead.is_lower_bound)]
        for case, lead in leads.items()
    ]

    def target(measure: str, least: float, cases: Any, mean: Any = geometric_mean) -> Target:
        is_measured = all(case in leads for case in cases)
        found = mean([leads[case].factor for case in cases]) if is_measured else None
        return Target(measure, least, found)

    targets = [
        target("assignment against the faster of scipy and lapx, geometric mean", 3, LARGE),
        target("assignment against the faster of scipy and lapx, worst case", 0.8, LARGE, min),
        target("batches of assignments against a loop of the same, geometric mean", 1, BATCHES),
        target("200000 points on a line against scipy, geometric mean", 2, LINES),
    ]
    return Report([tables.table(["case", OURS, "lapx", "scipy", "speed-up"], rows)], targets)


SUITE = Suite(
    title="Assignment, and transport on a line",
    cases={
        **{case: partial(large, *form) for case, form in LARGE.items()},
        **{case: partial(batch, *form) for case, form in BATCHES.items()},
        **{case: partial(line, *form) for case, form in LINES.items()},
    },
    report=report,
    requires=("lapx==0.11.1",),
    preload=("lap",),
)
