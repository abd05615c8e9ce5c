"""Assignments and their batches, against scipy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import min_weight_full_bipartite_matching
from scipy.spatial.distance import cdist

import dualstep

KINDS = {
    "uniform": lambda random, m, n: random.random((m, n)),
    "integers": lambda random, m, n: random.integers(0, 10, (m, n)),
    "f32": lambda random, m, n: random.standard_normal((m, n), np.float32),
    "decades": lambda random, m, n: 10 ** random.uniform(-30, 0, (m, n)),
    "1e32": lambda random, m, n: np.where(random.random((m, n)) < 0.5, 1e32, random.random((m, n))),
    "clouds": lambda random, m, n: cdist(random.random((m, 2)), random.random((n, 2)) + 0.5),
    "line": lambda random, m, n: abs(random.random((m, 1)) - random.random(n)),
}


def optimum(cost, maximize=False):
    return cost[linear_sum_assignment(cost, maximize)].sum(dtype=float)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("shape", [(1, 1), (60, 60), (45, 70), (420, 420), (430, 200)])
@pytest.mark.parametrize("maximize", [False, True])
def test_the_cost_is_scipys(kind, shape, maximize):
    cost = KINDS[kind](np.random.default_rng(0), *shape)
    result = dualstep.assignment(cost, maximize)
    assert (np.diff(result.rows) > 0).all()
    assert len(set(result.columns)) == min(shape)
    found = result.cost, cost[result.rows, result.columns].sum(dtype=float)
    assert_allclose([*found, result.f.sum() + result.g.sum()], optimum(cost, maximize), 1e-10)


def test_points_and_their_nearest_neighbours():
    x, y = np.random.default_rng(1).random((2, 500, 2))
    cost = cdist(x, y, "sqeuclidean")
    assert_allclose(dualstep.assignment(dualstep.Points(x, y)).cost, optimum(cost), 1e-12)
    near = sparse.csr_array(cost * (cost < 0.02))
    expected = near[min_weight_full_bipartite_matching(near)].sum()
    assert_allclose(dualstep.assignment(near).cost, expected, 1e-12)


def test_an_infeasible_cost_names_a_row_and_keeps_its_pairs():
    with pytest.warns(dualstep.ConvergenceWarning, match="infeasible.*row [12] is one of"):
        result = dualstep.assignment([[1, 2, 3], [1, np.inf, np.inf], [2, np.inf, np.inf]])
    assert result.infeasible_row in (1, 2)
    assert result.infeasible_row not in result.rows


def test_a_frame_without_detections_has_no_pairs():
    result = dualstep.assignment(np.empty((3, 0)))
    assert (result.status, result.cost, len(result.rows)) == ("converged", 0, 0)


def test_a_live_solver_takes_a_cost_in_any_layout():
    first, second = np.random.default_rng(2).random((2, 150, 150))
    solver = dualstep.AssignmentSolver(first)
    for cost in second, np.asfortranarray(first), second.astype(np.float32):
        solver.update(cost)
        assert_allclose(solver.solve().cost, optimum(cost), 1e-12)


STACK = np.random.default_rng(3).random((40, 30, 25))
RAGGED = [cost[: index % 31] for index, cost in enumerate(STACK)]
LARGE = [np.random.default_rng(4).random((80, columns)) for columns in (70, 90)]
MIXED = [np.tile(STACK[0], (3, 3)) + np.eye(90, 75), STACK[1].tolist(), STACK[2].T]


@pytest.mark.parametrize(
    "costs",
    [
        STACK,
        STACK[::-2, :, 3:],
        STACK.T.astype(np.float32),
        STACK[:0],
        list(STACK),
        RAGGED,
        LARGE,
        MIXED,
        [],
    ],
)
@pytest.mark.parametrize(("maximize", "threads"), [(False, 1), (True, 2)])
def test_a_batch_gives_the_answer_of_each_problem(costs, maximize, threads):
    batch = dualstep.assignment_batch(costs, maximize, threads=threads)
    assert list(batch.status) == ["converged"] * len(costs)
    for cost, total, rows, columns in zip(
        costs, batch.cost, batch.rows, batch.columns, strict=True
    ):
        alone = dualstep.assignment(cost, maximize)
        assert_array_equal([rows, columns], [alone.rows, alone.columns])
        assert_allclose(total, optimum(np.asarray(cost), maximize), 1e-12)


def test_a_batch_tells_which_problem_is_at_fault():
    with pytest.warns(dualstep.ConvergenceWarning, match="1 of 2 .* problem 1 is infeasible"):
        batch = dualstep.assignment_batch([sparse.eye_array(2).tocsr(), np.full((1, 2), np.inf)])
    assert_array_equal(np.concatenate(batch.columns), [0, 1, -1])
    with pytest.raises(ValueError, match=r"^cost\[0, 1\] must not be NaN.*in problem 1$"):
        dualstep.assignment_batch(np.array([[[1, 2]], [[3, np.nan]]]))
