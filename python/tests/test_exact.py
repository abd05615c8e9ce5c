"""Exact transport, against HiGHS, scipy's assignment and POT."""

import copy
import dataclasses
import pickle

import numpy as np
import ot
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from scipy import sparse
from scipy.optimize import linear_sum_assignment, linprog
from scipy.sparse.csgraph import min_weight_full_bipartite_matching
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist
from scipy.stats import wasserstein_distance

import dualstep


def problem(seed, m, n):
    """Counts with empty bins, at squared distances that tie if the seed is odd."""
    random = np.random.default_rng(seed)
    a, b = (random.multinomial(5 * (m + n), random.dirichlet(np.ones(k))) for k in (m, n))
    cost = cdist(random.normal(size=(m, 2)), random.normal(size=(n, 2)) + 1, "sqeuclidean")
    return a.astype(float), b.astype(float), cost.round() if seed % 2 else cost


def least_cost(a, b, cost, mass=None):
    m, n = cost.shape
    sums = sparse.vstack([sparse.kron(np.eye(m), np.ones(n)), sparse.kron(np.ones(m), np.eye(n))])
    moved = a.sum() if mass is None else mass
    return linprog(cost.ravel(), sums, np.r_[a, b], np.ones((1, m * n)), moved).fun


@pytest.mark.parametrize("shape", [(1, 1), (1, 6), (9, 4), (25, 25), (70, 90), (400, 7)])
@pytest.mark.parametrize("seed", range(4))
def test_the_cost_is_that_of_the_linear_program(seed, shape):
    a, b, cost = problem(seed, *shape)
    result = dualstep.exact_transport(a, b, cost)
    plan, slack = result.plan.toarray(), cost - result.f[:, None] - result.g
    assert result.cost == pytest.approx(least_cost(a, b, cost), rel=1e-10)
    assert result.f @ a + result.g @ b == pytest.approx(result.cost, rel=1e-10)
    assert result.plan.nnz < sum(shape)
    assert_array_equal(plan, plan.round())
    assert_array_equal(np.r_[plan.sum(1), plan.sum(0)], np.r_[a, b])
    assert slack.min() > -1e-13
    assert slack[plan > 0].max() < 1e-12
    partial = dualstep.exact_transport(a, 2 * b, cost, mass=7)
    assert partial.cost == pytest.approx(least_cost(a, 2 * b, cost, 7), rel=1e-10)
    assert partial.plan.sum() == 7


@pytest.mark.parametrize("decades", [0, 30])
def test_the_cost_is_that_of_pot(decades):
    for seed, shape in enumerate([(30, 50), (300, 200), (200, 200)]):
        a, b = (10 ** (-decades * np.random.default_rng(k).random(k)) for k in shape)
        given = a / a.sum(), b / b.sum(), problem(seed, *shape)[2]
        assert dualstep.exact_transport(*given).cost == pytest.approx(ot.emd2(*given), rel=1e-10)


def test_tied_costs_give_one_assignment():
    cost = np.random.default_rng(0).integers(0, 100, (300, 300))
    result = dualstep.exact_transport(np.ones(300), np.ones(300), cost)
    assert_array_equal(result.plan.data, np.ones(300))
    assert result.cost == cost[linear_sum_assignment(cost)].sum()


def near_neighbours(n):
    random = np.random.default_rng(0)
    x = random.random((n, 2))
    distance, near = cKDTree(x + random.normal(size=(n, 2)) * 0.9 / np.sqrt(n)).query(x, 30)
    cost = sparse.csr_array((distance.ravel() ** 2, near.ravel(), np.arange(n + 1) * 30), (n, n))
    return np.full(n, 1 / n), cost, cost[min_weight_full_bipartite_matching(cost)].mean()


def test_a_cost_of_near_neighbours():
    weights, cost, least = near_neighbours(2000)
    assert dualstep.exact_transport(weights, weights, cost).cost == pytest.approx(least, rel=1e-10)
    rough = dualstep.approximate_transport(weights, weights, cost, 3e-7, max_steps=1000)
    assert rough.lower_bound - 1e-15 <= least <= rough.cost + 1e-15 <= least + 3e-7


def test_many_points_on_a_line():
    random = np.random.default_rng(0)
    x, y = random.normal(size=100_000), random.random(70_000)
    a, b = random.integers(0, 3, len(x)), random.integers(0, 3, len(y))
    points = dualstep.Points(x, y, "euclidean")
    result = dualstep.exact_transport(a / a.sum(), b / b.sum(), points, max_steps=5)
    assert result.cost == pytest.approx(wasserstein_distance(x, y, a, b), rel=1e-10)


def test_an_approximate_plan_gives_its_large_entries():
    cost, ones = np.random.default_rng(0).random((30, 30)), np.ones(30)
    for method, eps in ("auto", 1e-9), ("sinkhorn", 1e-2):
        result = dualstep.approximate_transport(ones, ones, cost, eps, method=method)
        assert_allclose(result.sparse_plan(0.5).toarray(), result.plan * (result.plan > 0.5))
        assert_array_equal(result.sparse_plan(0.5).indices, linear_sum_assignment(cost)[1])


def test_small_plain_arrays_give_what_a_solver_gives():
    a, b, cost = problem(1, 12, 9)
    quick, usual = (
        dualstep.exact_transport(a, b, cost),
        dualstep.exact_transport(a, b, cost, seed=0),
    )
    assert_equal(dataclasses.asdict(quick), dataclasses.asdict(usual))
    assert_array_equal(quick.plan.toarray(), usual.plan.toarray())
    assert dualstep.exact_transport(None, None, cost).plan.sum(0) == pytest.approx([1 / 9] * 9)
    with pytest.raises(ValueError, match="a has the wrong length"):
        dualstep.exact_transport(b, b, cost)
    with pytest.warns(dualstep.ConvergenceWarning, match="infeasible"):
        dualstep.exact_transport(a, b, cost + np.inf)


def test_a_cut_is_named_in_the_warning():
    with pytest.warns(dualstep.ConvergenceWarning, match=r"infeasible.*cannot carry a\[1\]"):
        result = dualstep.exact_transport([1, 1], [1, 1], [[0, 1], [np.inf, np.inf]])
    assert (result.status, result.infeasible_row) == ("infeasible", 1)


def test_a_result_outlives_its_solver_and_its_cost():
    a, b, cost = problem(0, 12, 9)
    solver = dualstep.ExactTransportSolver(a, b, cost)
    first, plan = solver.solve(), dualstep.exact_transport(a, b, cost).plan.toarray()
    cost[:] = cost[::-1].copy()
    solver.update(cost=cost)
    assert solver.solve().cost == pytest.approx(least_cost(a, b, cost), rel=1e-10)
    solver.set_weights(a[::-1], b)
    assert solver.solve().cost == pytest.approx(least_cost(a[::-1], b, cost), rel=1e-10)
    for kept in pickle.loads(pickle.dumps(first)), copy.deepcopy(first), dataclasses.replace(first):
        assert_array_equal(kept.plan.toarray(), plan)
    assert_array_equal(first.sparse_plan(3).toarray(), plan * (plan > 3))


def assert_as_alone(batch, problems):
    assert len(batch.plans) == len(problems)
    for k, (given, plan) in enumerate(zip(problems, batch.plans, strict=True)):
        alone = dualstep.exact_transport(*given)
        assert (batch.status[k], batch.cost[k]) == ("converged", alone.cost)
        assert_array_equal(plan.toarray(), alone.plan.toarray())
        assert_array_equal(np.r_[batch.f[k], batch.g[k]], np.r_[alone.f, alone.g])


@pytest.mark.parametrize("threads", [1, 3])
def test_a_batch_of_any_sizes(threads, monkeypatch):
    monkeypatch.setattr(dualstep._transport.exact_batch, "_PAIRS_IN_A_CALL", 5000)
    problems = [problem(seed, 1 + seed, 1 + seed * 7 % 40) for seed in range(60)]
    a, b, costs = zip(*problems, strict=True)
    assert_as_alone(dualstep.exact_transport_batch(a, b, costs, threads=threads), problems)
    equal = [(np.full(len(a), 1 / len(a)), np.full(len(b), 1 / len(b)), c) for a, b, c in problems]
    assert_as_alone(dualstep.exact_transport_batch(None, None, costs), equal)
    costs[50][3, 2] = np.nan
    with pytest.raises(ValueError, match=r"cost\[50, 3, 2\] must not be NaN"):
        dualstep.exact_transport_batch(a, b, costs)


def test_a_batch_of_stacked_and_shared_arrays():
    a, b, costs = map(np.array, zip(*(problem(seed, 5, 8) for seed in range(6)), strict=True))
    assert_as_alone(
        dualstep.exact_transport_batch(a, b, costs), list(zip(a, b, costs, strict=True))
    )
    shared = dualstep.exact_transport_batch(a, b[0], costs[0])
    assert_as_alone(shared, [(each, b[0], costs[0]) for each in a])
    assert shared.f.shape == a.shape
    assert len(shared.plans[1:-1]) == 4
    assert len(dualstep.exact_transport_batch([], [], []).plans) == 0


def test_a_batch_tells_of_bad_and_infeasible_problems():
    costs = [np.ones((1, 2)), [[1, np.inf], [np.inf, 1]]]
    with pytest.warns(dualstep.ConvergenceWarning, match="1 of 2 .* problem 1 is infeasible"):
        dualstep.exact_transport_batch([[4], [1, 3]], [3, 1], costs)
    for a, message in [
        ([[4], [1, 3, 0]], "a has the wrong length in problem 1"),
        ([[4], [5, -1]], r"a\[1, 1\] must be finite and not negative"),
        ([[4], [1, 4]], r"b\[1\] must have the total of a"),
        ([[4]], "one number of problems"),
    ]:
        with pytest.raises(ValueError, match=message):
            dualstep.exact_transport_batch(a, [3, 1], costs)
