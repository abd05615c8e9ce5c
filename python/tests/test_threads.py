"""Threads and batches give the answers of one thread."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.spatial.distance import cdist

import dualstep

RANDOM = np.random.default_rng(0)
X, Y = RANDOM.random((1501, 2)), RANDOM.random((1000, 2))
A, B = RANDOM.dirichlet(np.full(1501, 5)), RANDOM.dirichlet(np.full(1000, 5))
DENSE = cdist(X, Y, "sqeuclidean")


@pytest.mark.parametrize(
    "cost", [DENSE, dualstep.Points(X, Y), sparse.csr_array(DENSE * (DENSE < 0.03))], ids=type
)
def test_threads_agree_with_one_and_repeat_their_bits(cost):
    one = dualstep.transport(A, B, cost, 3e-3, tol=1e-9)
    solver = dualstep.TransportSolver(A, B, cost, 3e-3, tol=1e-9, threads=3)
    three = solver.solve()
    assert len(solver._handles) == 3
    assert_array_equal(three.f, dualstep.transport(A, B, cost, 3e-3, tol=1e-9, threads=3).f)
    assert_allclose(three.objective, one.objective, rtol=1e-8)
    assert abs(three.plan - one.plan).sum() < 1e-7
    assert abs(three.sparse_plan(1e-9) - one.sparse_plan(1e-9)).sum() < 1e-7
    assert_allclose(three.apply(Y), one.apply(Y), atol=1e-9)
    assert_allclose(three.apply_transposed(X[:, 0]), one.apply_transposed(X[:, 0]), atol=1e-9)
    if isinstance(cost, dualstep.Points):
        assert_allclose(*(np.vstack(each.point_gradients()) for each in (three, one)), atol=1e-9)
    assert dualstep.transport(A, B, cost, 3e-3, warm=three, threads=2).steps < 8


def test_threads_step_take_new_data_and_name_the_row_at_fault():
    solver = dualstep.TransportSolver(A, B, DENSE, 1e-3, threads=2)
    solver.step(5)
    assert solver.result().residual > 1e-3
    bad = A.copy()
    bad[1400] = -1
    with pytest.raises(ValueError, match=r"a\[1400\]"):
        solver.set_weights(bad, B)
    assert np.abs(solver.solve().plan.sum(axis=1) - A).sum() < 1e-12
    solver.set_weights(A[::-1], B)
    assert np.abs(solver.solve().plan.sum(axis=1) - A[::-1]).sum() < 1e-12
    solver.update(A, B, 2 * DENSE, 1e-2)
    assert_allclose(
        solver.solve().objective, dualstep.transport(A, B, 2 * DENSE, 1e-2).objective, rtol=1e-5
    )
    with pytest.raises(ValueError, match="a has the wrong length"):
        dualstep.transport(A[:-1], B, DENSE, 1e-2, rescale="a", threads=2)


def test_a_pool_outlives_the_start_of_the_interpreters_exit():
    program = """
import atexit
atexit.register(lambda: print(solver.solve().status))
import numpy as np, dualstep
x, weights = np.random.default_rng(0).random((1100, 2)), np.ones(1100)
solver = dualstep.TransportSolver(weights, weights, dualstep.Points(x, x), 0.1, threads=2)
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "converged\n"


def test_a_small_problem_stays_on_one_thread():
    assert len(dualstep.TransportSolver([1], [1], [[0]], 1, threads=8)._handles) == 1
    with pytest.raises(ValueError, match="threads"):
        dualstep.transport([1], [1], [[0]], 1, threads=0)


@pytest.mark.parametrize("threads", [1, 3])
def test_a_batch_shares_or_stacks_each_input(threads):
    a, x, y = RANDOM.dirichlet(np.ones(30), 100), RANDOM.random((100, 30, 2)), Y[:25]
    b, stack = np.full(25, 1 / 25), ((x[:, :, None] - y) ** 2).sum(axis=3)
    for cost, last in (stack, stack[-1]), (dualstep.Points(x, y), stack[-1]), (stack[0], stack[0]):
        batch = dualstep.transport_batch(a, b, cost, 0.01, tol=1e-9, threads=threads)
        alone = dualstep.transport(a[-1], b, last, 0.01, tol=1e-9)
        assert (batch.status == "converged").all()
        assert_allclose(batch.plan[-1], alone.plan, atol=1e-8)
        assert_allclose(batch.cost[-1], alone.cost, rtol=1e-7)
    stack[7, 0] = np.inf
    with pytest.warns(dualstep.ConvergenceWarning, match="1 of 100 .* problem 7 is infeasible"):
        assert (
            dualstep.transport_batch(a, b, stack, 0.01, plans=False, threads=threads).plan is None
        )
    a[60, 3] = np.nan
    with pytest.raises(ValueError, match=r"a\[60, 3\]"):
        dualstep.transport_batch(a, b, stack, 0.01, threads=threads)
    with pytest.raises(ValueError, match="one number of problems"):
        dualstep.transport_batch(a[:5], b, stack, 0.01)


ROUTES = sparse.random_array((40, 30_001), density=0.5, format="csc", rng=RANDOM)
PRIOR, FLOWS = RANDOM.uniform(0.5, 2, (2, 30_001))
LOADS = ROUTES @ FLOWS


@pytest.mark.parametrize("divergence", ["kl", "euclidean"])
@pytest.mark.parametrize("dense", [np.ascontiguousarray, np.asfortranarray, np.float32])
def test_threads_share_the_columns_of_a_projection(divergence, dense):
    caps = dense(ROUTES[:10, ::-1].toarray())
    given = PRIOR, ROUTES, LOADS, caps, 0.995 * (caps @ FLOWS), (0.6, FLOWS + 1), divergence
    one = dualstep.project(*given, total=FLOWS.sum(), tol=1e-10)
    solver = dualstep.ProjectSolver(*given, total=FLOWS.sum(), tol=1e-10, threads=3)
    three = solver.solve()
    assert len(solver._handles) == 3
    assert_allclose(three.x, one.x, rtol=1e-6)
    again = dualstep.project(*given, total=FLOWS.sum(), tol=1e-10, threads=3)
    assert_array_equal(three.x, again.x)
    assert dualstep.project(*given, total=FLOWS.sum(), warm=one, threads=2).steps == 0


def test_a_threaded_projection_names_the_column_at_fault_and_keeps_its_data():
    solver = dualstep.ProjectSolver(PRIOR, ROUTES, LOADS, threads=2)
    assert (solver.step(1), solver.result().steps) == ("running", 1)
    bad, broken = PRIOR * 2, ROUTES.copy()
    bad[29_000], broken.indptr[15_000] = -1, 2**30
    for changes, message in [
        ({"prior": bad}, r"prior\[29000\]"),
        ({"prior": PRIOR[1:], "A_eq": ROUTES[:, 1:]}, "prior has the wrong length"),
        ({"A_eq": ROUTES[:, 1:]}, "A_eq needs a column"),
        ({"A_eq": broken}, r"A_eq.indptr\[15000\]"),
        ({"A_eq": ROUTES.tocsr()}, "A_eq must be dense or CSC"),
        ({"bounds": (0, 9)}, "another form"),
    ]:
        with pytest.raises(ValueError, match=message):
            solver.update(**changes)
    with pytest.raises(ValueError, match=r"targets\[0\]"):
        solver.set_targets(np.nan * LOADS)
    assert_allclose(solver.solve().x, dualstep.project(PRIOR, ROUTES, LOADS).x, rtol=1e-4)
    solver.update(prior=FLOWS)
    assert_allclose(solver.solve().x, FLOWS, rtol=1e-4)
    solver.set_targets(-LOADS)
    with pytest.warns(dualstep.ConvergenceWarning, match="infeasible"):
        assert (ROUTES.T @ solver.solve().certificate >= -1e-12).all()


def test_a_projection_that_is_small_or_by_rows_stays_on_one_thread():
    for given in ([1, 1], [[1, 1]], [3]), (PRIOR, ROUTES.tocsr(), LOADS):
        assert len(dualstep.ProjectSolver(*given, threads=8)._handles) == 1


WIDE = sparse.random_array((1600, 50_001), density=0.007, format="csc", rng=RANDOM)
SAMPLES, CENTRE = RANDOM.standard_normal(1600) + 3, RANDOM.random(50_001) / 100


@pytest.fixture
def low_thread_threshold(monkeypatch):
    """Lets a regression that is quick to solve count as large."""
    monkeypatch.setattr("dualstep._constrained.regress._MIN_WORK_PER_THREAD", 150_000)


@pytest.mark.parametrize(
    "model",
    [
        {"l2": 2},
        {"l2": 2, "prior": CENTRE, "intercept": True, "weights": RANDOM.random(1600)},
        {"l2": 2, "l1": 0.1, "nonneg": True, "method": "lbfgs"},
        {"kl": 2, "prior": CENTRE, "method": "lbfgs"},
    ],
    ids=",".join,
)
def test_threads_share_the_columns_of_a_regression(model, low_thread_threshold):
    one = dualstep.regress(WIDE, SAMPLES, **model, tol=1e-14)
    solver = dualstep.RegressSolver(WIDE, SAMPLES, **model, tol=1e-14, threads=3)
    three = solver.solve()
    assert len(solver._handles) == 3
    assert_allclose(three.x, one.x, atol=1e-5)
    assert_allclose([three.intercept, three.misfit], [one.intercept, one.misfit], rtol=1e-5)
    assert_array_equal(three.x, dualstep.regress(WIDE, SAMPLES, **model, tol=1e-14, threads=3).x)
    assert dualstep.regress(WIDE, SAMPLES, **model, warm=one, threads=2).steps == 0


def test_a_threaded_regression_names_the_column_at_fault_and_keeps_its_data(low_thread_threshold):
    bad = CENTRE.copy()
    bad[49_000] = np.nan
    with pytest.raises(ValueError, match=r"prior\[49000\]"):
        dualstep.regress(WIDE, SAMPLES, l2=2, prior=bad, threads=2)
    solver = dualstep.RegressSolver(WIDE, SAMPLES, l2=2, prior=CENTRE, threads=2)
    assert (solver.step(1), solver.result().steps) == ("running", 1)
    for call, changes, message in [
        (solver.update, {"prior": bad, "b": -SAMPLES}, r"prior\[49000\]"),
        (solver.update, {"A": WIDE[:, 1:], "prior": CENTRE[1:]}, "another form"),
        (solver.update, {"A": WIDE.tocsr()}, "A must be dense or CSC"),
        (solver.set_targets, {"b": np.nan * SAMPLES}, r"b\[0\]"),
        (solver.set_penalties, {"l1": 1, "l2": 0}, "needs a positive l2"),
    ]:
        with pytest.raises(ValueError, match=message):
            call(**changes)
    data = {"A": WIDE, "b": SAMPLES, "l2": 2, "prior": CENTRE}
    for call, changes in [
        (solver.update, {}),
        (solver.set_penalties, {"l2": 5}),
        (solver.set_targets, {"b": -SAMPLES}),
        (solver.update, {"A": 2 * WIDE}),
    ]:
        call(**changes)
        data |= changes
        assert_allclose(solver.solve().objective, dualstep.regress(**data).objective, rtol=2e-6)


def test_a_regression_that_one_thread_solves_better_stays_on_one(low_thread_threshold):
    for matrix, model in [
        (WIDE, {"l1": 1}),
        (WIDE, {"l2": 1, "nonneg": True}),
        (WIDE, {"l2": 1, "method": "cg"}),
        (WIDE, {"l2": 1, "noise": 1}),
        (WIDE.tocsr(), {"l2": 1}),
        (WIDE[:, :2000], {"l2": 1}),
    ]:
        assert len(dualstep.RegressSolver(matrix, SAMPLES, **model, threads=8)._handles) == 1


MEASURES, GRID = RANDOM.dirichlet(np.ones(900), 5), dualstep.Grid((2, 450), (0.3, 1 / 450))


@pytest.mark.parametrize("cost", [DENSE[:900], dualstep.Points(X[:900], Y), GRID], ids=type)
def test_threads_share_the_measures_of_a_barycenter(cost):
    weights = [1, 0, 2, 3, 4]
    one = dualstep.barycenter(MEASURES, cost, 0.01, weights)
    solver = dualstep.BarycenterSolver(np.asfortranarray(MEASURES), cost, 0.01, weights, threads=3)
    three = solver.solve()
    assert len(solver._handles) == 3
    assert_array_equal(three.x, one.x)
    for measure in 0, 2, 3, -1:
        assert_array_equal(*(np.hstack(each.potentials(measure)) for each in (three, one)))
    bad = MEASURES.copy()
    bad[4, 7] = -1
    with pytest.raises(ValueError, match=r"measures\[4, 7\]"):
        solver.update(bad, cost, 0.01)
    with pytest.raises(ValueError, match="measures must have the shape"):
        solver.update(MEASURES[1:], weights=None)
    assert abs(solver.solve().x - one.x).sum() < 1e-5
    solver.update(reg=0.02, weights=None)
    assert abs(solver.solve().x - dualstep.barycenter(MEASURES, cost, 0.02).x).sum() < 1e-5
    assert len(dualstep.BarycenterSolver([[1], [1]], [[0]], 1, threads=8)._handles) == 1
