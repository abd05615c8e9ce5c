"""Results can be copied, pickled and turned into dicts."""

import copy
import dataclasses
import pickle
import tracemalloc

import numpy as np
import pytest
from calls import COST, EVADER, MEASURES, SQUARE, A, B, distance, slope
from numpy.testing import assert_allclose, assert_equal
from scipy import sparse

import dualstep as ds

every_way = pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it))]
)


@every_way
@pytest.mark.parametrize(
    "solve",
    [
        lambda: ds.transport(A, B, COST, 1, history=True),
        lambda: ds.transport_batch(MEASURES, B, COST, 1),
        lambda: ds.approximate_transport(A, B, COST, 0.1),
        lambda: ds.sinkhorn_divergence(*MEASURES, SQUARE, 1),
        lambda: ds.assignment(COST),
        lambda: ds.assignment_batch([COST, COST]),
        lambda: ds.line_transport(A, B),
        lambda: ds.sliced_wasserstein(A, B, gradients=True),
        lambda: ds.balance(sparse.csr_array(COST), A, B),
        lambda: ds.gravity(A, B, COST, 1),
        lambda: ds.barycenter(MEASURES, COST, 1),
        lambda: ds.BarycenterAgent(A, COST, 1, index=0, agents=1, neighbours=0).result(),
        lambda: ds.project(B, total=1),
        lambda: ds.custom(distance, lambda t: B - t, COST, A),
        lambda: ds.regress(COST, A, l2=1),
        lambda: ds.linprog(B, COST, (A, None)),
        lambda: ds.orthant(A=[[1]], b=[2]),
        lambda: ds.minimize([0] * 4, value=distance, gradient=slope),
        lambda: ds.pagerank(SQUARE),
        lambda: ds.SupervisedPageRankSolver([ds.Query([[0, 0]], [[1]], [[1]])]).result(),
        lambda: ds.GameSolver(EVADER, EVADER, 1, 2).result(),
    ],
)
def test_every_result_keeps_its_fields(solve, duplicate):
    result = solve()
    fields = dataclasses.asdict(result)
    assert "objective" in fields
    assert not any(name.startswith("_") for name in fields)
    if fields.get("history") is not None:  # NaN in a record is not equal to itself.
        assert fields.pop("history").tobytes() == duplicate(result).history.tobytes()
    assert_equal({name: getattr(duplicate(result), name) for name in fields}, fields)


@every_way
def test_a_copy_keeps_its_plan_when_the_solver_and_the_cost_move_on(duplicate):
    cost = np.array(COST, float)
    solver = ds.TransportSolver(A, B, cost, 1)
    kept, stale = duplicate(solver.solve()), solver.result()
    cost *= 2
    solver.update(cost=cost)
    assert_equal(kept.plan, ds.transport(A, B, COST, 1).plan)
    late = duplicate(stale)
    assert late.cost == kept.cost
    with pytest.raises(RuntimeError, match="moved on|pickled"):
        _ = late.plan


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, dataclasses.replace])
def test_a_copy_in_memory_computes_what_the_result_does(duplicate):
    for result, read in [
        (ds.transport(A, B, COST, 1), lambda it: it.apply(B)),
        (ds.sinkhorn_divergence(*MEASURES, SQUARE, 1), lambda it: it.weight_gradients()),
        (ds.barycenter(MEASURES, COST, 1), lambda it: it.potentials(1)),
    ]:
        assert_equal(read(duplicate(result)), read(result))


@every_way
def test_a_huge_plan_is_not_built(duplicate):
    image = np.full((300, 300), 1 / 90000)
    result = ds.transport(image, image, ds.Grid((300, 300)), 100.0)
    tracemalloc.start()
    other, fields = duplicate(result), dataclasses.asdict(result)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40 * image.nbytes
    assert other.cost == fields["cost"] == result.cost
    values = np.arange(90000.0)
    assert_allclose(other.apply(values), result.apply(values), rtol=1e-6)


@every_way
@pytest.mark.parametrize(
    ("steps", "shape"), [(2, (900, 1200)), (2, (1200, 900)), (99, (900, 1200))]
)
@pytest.mark.parametrize(
    "start",
    [
        lambda *it: ds.TransportSolver(*it, 0.1),
        lambda *it: ds.TransportSolver(*it, 0.1, mass=0.5),
        lambda *it: ds.TransportSolver(*it, 0.1, relax=1, method="sinkhorn"),
        lambda *it: ds.TransportSolver(*it, 100, reg_type="quadratic", tol=1e-3),
        lambda *it: ds.GravitySolver(*it, 10, threads=2),
        lambda *it: ds.ApproximateTransportSolver(*it, 0.1),
    ],
)
def test_a_large_plan_of_points_is_built_later_from_the_copy_alone(start, steps, shape, duplicate):
    random = np.random.default_rng(0)
    a, b = (random.dirichlet(np.ones(size)) for size in shape)
    x, y = (random.random((size, 2)) for size in shape)
    solver = start(a, b, ds.Points(x, y))
    solver.step(steps)
    result = solver.result()
    a[:] = 0
    kept = duplicate(result)
    assert len(pickle.dumps(kept)) < 200_000
    expected = result.plan
    x[:] = 0
    assert abs(kept.plan - expected).sum() < 1e-9


# The module that each class was in at the first release.
FIRST_MODULES = {
    "ApproximateTransportResult": "approximate",
    "BalanceResult": "balancing",
    "BarycenterAgentResult": "barycenter_agent",
    "BarycenterResult": "barycenter",
    "CustomResult": "custom",
    "GameResult": "game",
    "LinprogResult": "linprog",
    "MinimizeResult": "minimize",
    "Options": "options",
    "OrthantResult": "orthant",
    "PageRankResult": "pagerank",
    "PlanResult": "plans",
    "Points": "costs",
    "Progress": "results",
    "ProjectResult": "project",
    "Query": "supervised_pagerank",
    "RegressResult": "regress",
    "Request": "oracle",
    "SinkhornDivergenceResult": "divergence",
    "Solver": "solver",
    "TransportBatchResult": "batch",
    "TransportResult": "transport",
}


def test_pickles_of_the_first_release_find_their_classes():
    for name, module in FIRST_MODULES.items():
        assert pickle.loads(f"cdualstep._{module}\n{name}\n.".encode()) is getattr(ds, name)
