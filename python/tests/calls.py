"""Every call that takes arrays, with small tidy arguments, for tests that vary one at a time.

The numbers are small integers, so that any type holds them exactly. No cost has a zero, so that
each is the same cost as a sparse matrix.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import dualstep as ds


class Call(NamedTuple):
    # Takes the arguments by name, and returns the answer as one array or several.
    run: Callable
    # For each argument, its tidy value and a letter for each axis. The axes "." are not shared.
    # The first argument with an axis sets its order.
    arguments: dict[str, tuple[np.ndarray, str]]


CALLS: dict[str, Call] = {}


def call(name, run, **arguments):
    tidy = {key: (np.array(value, float), axes) for key, (value, axes) in arguments.items()}
    CALLS[name] = Call(run, tidy)


def answer(name, **changes):
    run, arguments = CALLS[name]
    found = run(**{key: value for key, (value, _) in arguments.items()} | changes)
    parts = found if isinstance(found, tuple) else (found,)
    return np.concatenate([np.ravel(p.toarray() if hasattr(p, "toarray") else p) for p in parts])


def both(name, function, kind, read, other, fixed=None, **arguments):
    """A function, and the `update` of its stepping form, which starts from `other` data."""
    fixed = fixed or {}

    def updated(**given):
        first = {key: np.array(value, float) for key, (value, _) in arguments.items()}
        # A solver keeps the format of its matrix.
        first |= {key: value for key, value in given.items() if hasattr(value, "tocsc")}
        solver = kind(**first | other, **fixed)
        solver.step()
        solver.update(**given)
        return read(solver.solve())

    call(name, lambda **given: read(function(**given, **fixed)), **arguments)
    call(f"{name}: update", updated, **arguments)


def after(solver, verb, *arguments):
    getattr(solver, verb)(*arguments)
    return solver.solve()


def plan(result):
    return result.plan


def x_of(result):
    return result.x


A, B = [2, 3, 5], [1, 2, 3, 4]
COST = [[1, 2, 4, 3], [3, 1, 2, 5], [5, 4, 1, 2]]
SQUARE = [[1, 2, 5], [2, 1, 3], [5, 3, 2]]
X, Y = [[0, 1], [2, 0], [1, 3]], [[1, 1], [0, 2], [3, 0], [2, 4]]
IMAGES = [[[1, 2, 3], [4, 0, 2]], [[3, 1, 1], [1, 2, 4]]]
MEASURES = [[2, 3, 5], [6, 3, 1]]
TIGHT = {"tol": 1e-9}
REG = {"reg": 1, **TIGHT}
SIDES = {"a": (A, "i"), "b": (B, "j")}
PROBLEM = {"cost": (COST, "ij"), **SIDES}

both("transport", ds.transport, ds.TransportSolver, plan, {"a": A[::-1]}, REG, **PROBLEM)
call(
    "transport: set_weights",
    lambda cost, a, b: (
        after(ds.TransportSolver([1] * 3, [0.75] * 4, cost, **REG), "set_weights", a, b).plan
    ),
    **PROBLEM,
)
for order in "CF":  # The layout of the cost decides which of the two potentials is used.
    call(
        f"transport: warm {order}",
        lambda a, b, warm_0, warm_1, order=order: (
            ds.TransportSolver(a, b, np.array(COST, float, order=order), 1, warm=(warm_0, warm_1))
            .result()
            .plan
        ),
        **SIDES,
        warm_0=(A, "i"),
        warm_1=(B, "j"),
    )
call(
    "transport: points",
    lambda x, y, a, b: ds.transport(a, b, ds.Points(x, y), **REG).point_gradients(),
    x=(X, "id"),
    y=(Y, "jd"),
    **SIDES,
)
call(
    "transport: grid",
    lambda a, b, shape, spacing: ds.transport(a, b, ds.Grid(shape, spacing), **REG).plan,
    a=(IMAGES[0], "uv"),
    b=(IMAGES[1], "uv"),
    shape=([2, 3], "d"),
    spacing=([1, 2], "d"),
)
for verb, axis, values in ("apply", "j", Y), ("apply_transposed", "i", X):
    for form in (np.array(values)[:, 0], axis), (values, axis + "."):
        call(
            f"transport: {verb} {len(form[1])}",
            lambda cost, values, verb=verb: getattr(ds.transport(A, B, cost, **REG), verb)(values),
            cost=(COST, "ij"),
            values=form,
        )
call("approximate_transport", lambda **it: ds.approximate_transport(**it, eps=0.01).plan, **PROBLEM)
both("exact", ds.exact_transport, ds.ExactTransportSolver, plan, {"a": A[::-1]}, **PROBLEM)
call(
    "exact: set_weights",
    lambda cost, a, b: (
        after(ds.ExactTransportSolver([1] * 3, [0.75] * 4, cost), "set_weights", a, b).plan
    ),
    **PROBLEM,
)
call(
    "exact_transport_batch",
    lambda **it: tuple(ds.exact_transport_batch(**it).plans),
    cost=(COST, "ij"),
    a=(MEASURES, "ki"),
    b=([B, B[::-1]], "kj"),
)
call(
    "exact_transport_batch: costs",
    lambda **it: tuple(ds.exact_transport_batch(**it).plans),
    cost=([COST, COST[::-1]], ".ij"),
    **SIDES,
)
call("round_plan", ds.round_plan, plan=(COST, "ij"), **SIDES)
call(
    "transport_batch",
    lambda **it: ds.transport_batch(**it, **REG).plan,
    cost=(COST, "ij"),
    a=(MEASURES, "ki"),
    b=([B, B[::-1]], "kj"),
)
call(
    "transport_batch: costs",
    lambda **it: ds.transport_batch(**it, **REG).plan,
    cost=([COST, COST[::-1]], ".ij"),
    **SIDES,
)
call(
    "transport_batch: points",
    lambda x, y, a, b: ds.transport_batch(a, b, ds.Points(x, y), **REG).plan,
    x=([X, X[::-1]], ".id"),
    y=(Y, "jd"),
    **SIDES,
)
both(
    "assignment",
    ds.assignment,
    ds.AssignmentSolver,
    lambda result: result.columns,
    {},
    cost=(COST, "ij"),
)
call("assignment_batch", lambda cost: ds.assignment_batch([cost, SQUARE]).cost, cost=(COST, "ij"))
call(
    "line_transport",
    lambda **it: ds.line_transport(**it).plan,
    x=([4, 0, 1], "i"),
    y=([2, 5, 3, 1], "j"),
    **SIDES,
)
call(
    "sliced_wasserstein",
    lambda **it: ds.sliced_wasserstein(**it, gradients=True).x_gradient,
    x=(X, "id"),
    y=(Y, "jd"),
    **SIDES,
    directions=([[1, 3], [5, 1]], ".d"),
)
both(
    "balance",
    ds.balance,
    ds.BalanceSolver,
    plan,
    {"row_totals": A[::-1]},
    TIGHT,
    seed=(COST, "ij"),
    row_totals=(A, "i"),
    column_totals=(B, "j"),
)
both(
    "gravity",
    ds.gravity,
    ds.GravitySolver,
    plan,
    {"productions": A[::-1]},
    {"beta": 1, **TIGHT},
    cost=(COST, "ij"),
    productions=(A, "i"),
    attractions=(B, "j"),
)
both(
    "sinkhorn_divergence",
    ds.sinkhorn_divergence,
    ds.SinkhornDivergenceSolver,
    lambda result: result.value,
    {"a": A[::-1]},
    REG,
    cost=(SQUARE, "ii"),
    a=(A, "i"),
    b=([6, 3, 1], "i"),
)
call(
    "sinkhorn_divergence: self_costs",
    lambda self_costs_0, self_costs_1, **it: (
        ds.sinkhorn_divergence(**it, self_costs=(self_costs_0, self_costs_1), **REG).value
    ),
    **PROBLEM,
    self_costs_0=(SQUARE, "ii"),
    self_costs_1=(1 + np.abs(np.subtract.outer(B, B)), "jj"),
)
both(
    "barycenter",
    ds.barycenter,
    ds.BarycenterSolver,
    x_of,
    {"weights": [1, 1]},
    REG,
    cost=(COST, "ij"),
    measures=(MEASURES, "ki"),
    weights=([1, 3], "k"),
)
call(
    "barycenter: images",
    lambda measures: ds.barycenter(measures, ds.Grid((2, 3)), **REG).x,
    measures=(IMAGES, ".uv"),
)


def agent(cost, measure, messages):
    one = ds.BarycenterAgent(measure, cost, 1, index=0, agents=3, neighbours=2)
    one.send()
    one.receive(messages)
    return one.send(), one.result().x


call("agent", agent, cost=(COST, "ij"), measure=(A, "i"), messages=(np.eye(2, 4), ".."))

ROWS = [[1, 1, 0, 2], [0, 1, 3, 1]]
UPPER = [[1, 0, 0, 1], [0, 2, 1, 0]]
CONSTRAINTS = {
    "A_eq": (ROWS, "ej"),
    "b_eq": ([7, 9], "e"),
    "A_ub": (UPPER, "uj"),
    "b_ub": ([3, 6], "u"),
}
CONE = {
    "A_cone": ([[0, 0, 1, 0], [1, 0, 0, 0], [0, 1, 0, 0]], "cj"),
    "b_cone": ([6, 1, 2], "c"),
    "cones": ([3], "."),
}
both(
    "project",
    ds.project,
    ds.ProjectSolver,
    x_of,
    {"prior": B[::-1]},
    TIGHT,
    **CONSTRAINTS,
    prior=(B, "j"),
)
call("project: cones", lambda **it: ds.project(**it, **TIGHT).x, **CONE, prior=([9, 8, 3, 1], "j"))
call(
    "project: bounds",
    lambda prior, bounds_0, bounds_1: ds.project(prior, bounds=(bounds_0, bounds_1)).x,
    prior=(B, "j"),
    bounds_0=([2, 0, 1, 0], "j"),
    bounds_1=([5, 1, 7, 3], "j"),
)


def distance(x):
    return ((x - B) ** 2).sum() / 2


def slope(x):
    return x - B


def custom(**given):
    return ds.CustomSolver(distance, lambda t: B - t, **given, **TIGHT)


for name, start in ("project", lambda **it: ds.ProjectSolver(B, **it, **TIGHT)), ("custom", custom):
    call(
        f"{name}: set_targets",
        lambda A_eq, targets, start=start: (
            after(start(A_eq=A_eq, b_eq=[7, 9]), "set_targets", targets).x
        ),
        A_eq=(ROWS, "ej"),
        targets=([5, 8], "e"),
    )
    call(
        f"{name}: warm",
        lambda start=start, **it: start(**it, b_eq=[7, 9]).result().multipliers,
        A_eq=(ROWS, "ej"),
        warm=([1, 2], "e"),
    )
call(
    "custom",
    lambda **it: custom(**it).solve().x,
    **CONSTRAINTS,
    scales=([1, 2, 3], "."),
)
call("custom: cones", lambda **it: custom(**it).solve().x, **CONE)
call(
    "custom: metric",
    lambda **it: custom(**it, b_eq=[7, 9]).solve().x,
    A_eq=(ROWS, "ej"),
    metric=([6, 11], "e"),
)

both(
    "regress",
    ds.regress,
    ds.RegressSolver,
    x_of,
    {"b": A[::-1]},
    {"l2": 1, "tol": 1e-12},
    A=(COST, "ij"),
    b=(A, "i"),
    prior=(B, "j"),
    weights=([1, 2, 4], "i"),
    A_ub=(UPPER, "uj"),
    b_ub=([1, 2], "u"),
)
call(
    "regress: set_targets",
    lambda A, b: after(ds.RegressSolver(A, [1, 1, 1], l2=1, tol=1e-12), "set_targets", b).x,
    A=(COST, "ij"),
    b=(A, "i"),
)
call(
    "regress: warm",
    lambda **it: ds.RegressSolver(**it, b=A, l1=1).result().x,
    A=(COST, "ij"),
    warm=(B, "j"),
)


def paired(given):
    """Joins the arguments "bounds_0" and "bounds_1" into the pair "bounds", and so on."""
    firsts = {key[:-2] for key in given if key.endswith("_0")}
    single = {key: value for key, value in given.items() if key[:-2] not in firsts}
    return single | {key: (given[f"{key}_0"], given[f"{key}_1"]) for key in firsts}


def linprog_update(**given):
    solver = ds.LinprogSolver([1] * 4, given["A"], (0, 1), (0, 1), **TIGHT)
    solver.update(**paired(given))
    return solver.solve().x


PROGRAM = {"A": (ROWS, "ej"), "c": ([1, -3, -2, -1], "j")}
PROGRAM |= {"row_bounds_0": ([1, 2], "e"), "row_bounds_1": ([7, 9], "e")}
PROGRAM |= {"bounds_0": ([1, 0, 0, 0], "j"), "bounds_1": ([5, 2, 7, 3], "j")}
call("linprog", lambda **it: ds.linprog(**paired(it), **TIGHT).x, **PROGRAM)
call("linprog: update", linprog_update, **PROGRAM)
call(
    "linprog: warm",
    lambda **it: ds.LinprogSolver(B, **paired(it), row_bounds=(1, 9)).result().x,
    A=(ROWS, "ej"),
    warm_0=(B, "j"),
    warm_1=([1, 2], "e"),
)
both(
    "orthant",
    ds.orthant,
    ds.OrthantSolver,
    x_of,
    {"b": B[::-1]},
    {"objective_scale": 1, **TIGHT},
    A=(np.transpose(COST), "ji"),
    b=([22, 17, 13, 19], "j"),
    direction=(B, "j"),
    x0=(A, "i"),
    metric=([3, 2, 1], "i"),
)


def minimize(**given):
    return ds.minimize(**paired(given), value=distance, gradient=slope, **TIGHT).x


def tell(gradient):
    solver = ds.MinimizeSolver([0] * 4, "sigm", oracle="gradient", lipschitz=1)
    solver.ask()
    solver.tell(gradient=gradient)
    return solver.ask().point


call(
    "minimize",
    minimize,
    x0=([2, 1, 3, 0], "j"),
    bounds_0=([2, 0, 1, 0], "j"),
    bounds_1=([5, 1, 7, 3], "j"),
)
call(
    "minimize: ball",
    lambda **it: minimize(**it, ball_1=1),
    x0=([2, 1, 3, 0], "j"),
    ball_0=([2, 1, 3, 0], "j"),
)
call("minimize: tell", tell, gradient=(B, "."))

GRAPH = [[0, 2, 1], [0, 0, 0], [3, 1, 0]]
both(
    "pagerank",
    ds.pagerank,
    ds.PageRankSolver,
    x_of,
    {"restart": A[::-1]},
    TIGHT,
    graph=(GRAPH, "ii"),
    restart=(A, "i"),
)
call(
    "pagerank: warm",
    lambda **it: ds.PageRankSolver(**it).result().x,
    graph=(GRAPH, "ii"),
    warm=(A, "i"),
)

QUERY = {
    "node_features": ([[1, 2], [3, 1], [2, 5]], "if"),
    "edges": ([[0, 1], [2, 0], [0, 2], [1, 2]], "e."),
}
QUERY |= {"edge_features": ([[1, 2], [2, 1], [4, 1], [1, 1]], "eg")}


def learner(center=None, **given):
    return ds.SupervisedPageRankSolver([ds.Query(**given)], center=center)


call(
    "query: grades",
    lambda **it: learner(**it).loss_and_gradient(B),
    **QUERY,
    grades=([1, 3, 2], "i"),
)
call(
    "query: preferences",
    lambda **it: learner(**it).loss_and_gradient(B),
    **QUERY,
    seeds=([0, 1], "."),
    preferences=([[1, 0], [1, 2]], ".."),
)
JUDGED = {key: value for key, (value, _) in QUERY.items()} | {"grades": [1, 3, 2]}
call("query: center", lambda center: learner(center, **JUDGED).result().x, center=(B, "."))
call("query: ranks", lambda weights: ds.Query(**JUDGED).ranks(weights), weights=(B, "."))
call("query: loss", lambda weights: learner(**JUDGED).loss(weights), weights=(B, "."))

EVADER = ds.Player(np.zeros((2, 2)), np.eye(2), [1, 1], effort=1, goal_weight=2)
PURSUER = {"dynamics": ([[0, 1, 0], [0, 0, 1], [1, 0, 0]], "ss"), "inputs": (X, "su")}
PURSUER |= {"observed": ([[1, 0, 2], [0, 1, 1]], "os"), "start": (A, "s"), "goal": ([1, 2], "o")}
PURSUER |= {"bounds_0": ([-1, -2], "u"), "bounds_1": ([3, 1], "u")}


def pursuer(given):
    return ds.Player(**paired(given), effort=1, goal_weight=1)


def game_update(**given):
    first = pursuer({key: value for key, (value, _) in PURSUER.items()})
    return after(ds.GameSolver(first, EVADER, 0.5, 4, **TIGHT), "update", pursuer(given)).u


call("game", lambda **it: ds.game(pursuer(it), EVADER, 0.5, 4, **TIGHT).u, **PURSUER)
call("game: update", game_update, **PURSUER)
