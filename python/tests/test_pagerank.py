import gc

import numpy as np
import pytest
from scipy import sparse

import dualstep


def exact(weights, restart):
    restart = restart / restart.sum()
    sums = weights.sum(axis=1, keepdims=True)
    walk = np.where(sums > 0, weights / np.maximum(sums, 1e-300), restart)
    return np.linalg.solve(np.eye(len(restart)) - 0.85 * walk.T, 0.15 * restart)


@pytest.fixture
def weights():
    random = np.random.default_rng(0)
    return random.integers(1, 4, (30, 30)) * (random.random((30, 30)) < 0.06)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array, sparse.csc_matrix, sparse.coo_array])
def test_every_form_of_a_graph_gives_the_exact_ranks(weights, form):
    restart = np.arange(30) % 3
    result = dualstep.pagerank(form(weights), restart, tol=1e-10)
    assert result.status == "converged"
    assert np.abs(result.x - exact(weights, restart)).sum() <= result.residual <= 1e-10
    assert dualstep.pagerank(form(weights), restart, warm=result).steps == 1


def test_a_live_solver_takes_a_new_graph(weights):
    solver = dualstep.PageRankSolver(weights)
    solver.solve()
    solver.update(weights.T)
    with pytest.raises(ValueError, match=r"graph\[\d+, 0\] must be from 0"):
        solver.update(-weights)
    assert solver.solve().x == pytest.approx(exact(weights.T, np.ones(30)), abs=1e-6)


def small(q):
    """A query whose edges are not in the order of their sources."""
    edges = [(i, (i + d) % 8) for d in (1, 3 + q, 6) for i in range(7)]
    return dualstep.Query(
        edges,
        [(1 + (i + q) % 3, 1 + i % 4, 1 + i * i % 5) for i in range(8)],
        [(1 + (i + j) % 3, 1 + (i * j + q) % 4, 1 + j % 5) for i, j in edges],
        seeds=range(6),
        grades=[(2, 0, 1, 0, 2, 1, 0, 1), (0, 1, 2, 2, 0, 1, 1, 0)][q],
    )


def test_the_golden_loss_gradient_ranks_and_minimum():
    solver = dualstep.SupervisedPageRankSolver([small(0), small(1)], ball_radius=0.5)
    gc.collect()
    loss, gradient = solver.loss_and_gradient(np.ones(6))
    assert loss == pytest.approx(0.028494620818, abs=1e-12)
    assert gradient[[0, 5]] == pytest.approx([-0.00366128, 0.00644170], abs=1e-8)
    assert small(0).ranks(np.ones(6))[[0, 7]] == pytest.approx([0.06602875, 0.13077927], abs=1e-8)
    result = solver.solve()
    assert result.objective == pytest.approx(0.0234699837, abs=1e-10)
    assert solver.loss(result.x) == pytest.approx(result.objective)


def test_the_gradient_free_method_learns_but_does_not_certify():
    with pytest.warns(dualstep.ConvergenceWarning):
        result = dualstep.supervised_pagerank(
            [small(0), small(1)], ball_radius=0.5, method="gradient_free", max_steps=500
        )
    assert result.objective == pytest.approx(0.0234699837, abs=1e-4)


def test_grades_are_pairs_and_nan_is_no_grade():
    graded = small(0).judged(grades=[2, np.nan, 1, *[np.nan] * 4, 0])
    paired = small(0).judged(preferences=[(0, 2), (0, 7), (2, 7)])
    losses = [dualstep.SupervisedPageRankSolver([q]).loss(np.ones(6)) for q in (graded, paired)]
    assert losses[0] == losses[1] > 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"edges": [(0, 1), (1, 2)]}, r"edges\[1\] is out of range"),
        ({"edges": [(0.5, 1), (1, 0)]}, "edges must be a list of pairs of integers"),
        ({"edge_features": [[1]]}, "edge_features must have a row for each"),
        ({"seeds": [-1]}, r"seeds\[0\] is out of range"),
        ({"seeds": []}, "must not be zero at every seed"),
        ({"node_features": [[1], [np.nan]]}, r"queries.node_features\[0, 1\] must be from 0"),
        ({"grades": [0, 1], "preferences": []}, "not both"),
    ],
)
def test_a_bad_query_is_named(changes, message):
    good = {"edges": [(0, 1), (1, 0)], "node_features": [[1], [1]], "edge_features": [[1], [1]]}
    with pytest.raises(ValueError, match=message):
        dualstep.supervised_pagerank([dualstep.Query(**good | changes)])
