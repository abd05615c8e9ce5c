"""Transport on a line and along slices, against scipy. And None for equal weights."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import linprog
from scipy.stats import wasserstein_distance

import dualstep

RANDOM = np.random.default_rng(0)
X, Y = RANDOM.normal(size=(7, 3)), RANDOM.normal(size=(9, 3))
A, B = RANDOM.dirichlet(np.ones(7)), RANDOM.dirichlet(np.ones(9))


@pytest.mark.parametrize("place", [np.positive, np.round, np.reciprocal, lambda x: x + 1e9])
@pytest.mark.parametrize("weigh", [None, np.square, np.floor, lambda u: 10 ** (-15 * u)])
def test_the_first_power_is_scipys_distance(place, weigh):
    random = np.random.default_rng(1)
    x, y = (place(random.normal(size=count)) for count in (3000, 2345))
    a, b = (weigh and weigh(2 * random.random(len(each))) for each in (x, y))
    a, b = (None if each is None else each / each.sum() for each in (a, b))
    assert_allclose(
        dualstep.line_transport(x, y, a, b, 1).cost, wasserstein_distance(x, y, a, b), 1e-10
    )


@pytest.mark.parametrize("p", [1, 2, 3.5])
def test_the_plan_and_the_potentials_solve_the_linear_program(p):
    result = pickle.loads(pickle.dumps(dualstep.line_transport(X[:, 0], Y[:, 0], A, B, p)))
    cost = abs(X[:, :1] - Y[:, 0]) ** p
    margins = np.vstack([np.kron(np.eye(7), np.ones(9)), np.kron(np.ones(7), np.eye(9))])
    optimum = linprog(cost.ravel(), A_eq=margins, b_eq=np.r_[A, B]).fun
    plan = result.plan.toarray()
    assert_allclose(margins @ plan.ravel(), np.r_[A, B], 1e-13)
    assert_allclose([result.cost, (plan * cost).sum(), result.f @ A + result.g @ B], optimum, 1e-9)
    assert (result.f[:, None] + result.g <= cost + 1e-13).all()


def test_totals_must_agree_unless_one_side_is_rescaled():
    with pytest.raises(ValueError, match="^b must have the total of a"):
        dualstep.line_transport([0], [2], b=[3])
    assert dualstep.line_transport([0], [2], b=[3], rescale="a").cost == 12


def test_slices_are_a_mean_of_lines_and_have_the_slopes_of_differences():
    directions = np.random.default_rng(2).normal(size=(4, 3))
    result = dualstep.sliced_wasserstein(X, Y, A, B, 1, directions, gradients=True)
    units = directions / np.linalg.norm(directions, axis=1, keepdims=True)

    def value(step):
        x, y = X + step * X**2, Y + step * np.sin(Y)
        return np.mean([wasserstein_distance(x @ unit, y @ unit, A, B) for unit in units])

    assert_allclose(result.value, value(0), 1e-12)
    slope = np.vdot(result.x_gradient, X**2) + np.vdot(result.y_gradient, np.sin(Y))
    assert_allclose(slope, (value(1e-6) - value(-1e-6)) / 2e-6, 1e-7)


def test_a_count_of_directions_is_that_many_steps():
    result = dualstep.sliced_wasserstein(X[:, 0], Y[:, 0], directions=7)
    assert (result.steps, result.x_gradient) == (7, None)
    assert_allclose(result.value**2, dualstep.line_transport(X[:, 0], Y[:, 0]).cost, 1e-14)
    with pytest.raises(ValueError, match="^directions must be a whole number"):
        dualstep.sliced_wasserstein(X, Y, directions=0)


TABLE = np.random.default_rng(3).random((6, 6))


@pytest.mark.parametrize(
    ("cost", "shape"),
    [
        (TABLE, (6, 6)),
        (sparse.csc_array(TABLE), (6, 6)),
        (dualstep.Points(X, Y), (7, 9)),
        (dualstep.Points(X[:, 0], Y[:, 0]), (7, 9)),
        (dualstep.Grid((2, 3)), (6, 6)),
    ],
)
@pytest.mark.parametrize(
    "solve",
    [
        lambda a, b, cost: dualstep.transport(a, b, cost, 1).cost,
        lambda a, b, cost: dualstep.approximate_transport(a, b, cost, 0.1).cost,
        lambda a, b, cost: dualstep.sinkhorn_divergence(a, b, cost, 1).value,
    ],
)
def test_none_is_equal_weights_of_total_1(solve, cost, shape):
    a, b = (np.full(length, 1 / length) for length in shape)
    assert solve(None, None, cost) == solve(a, None, cost) == solve(a, b, cost)


def test_none_serves_batches_live_solvers_and_rounding():
    a, b, cost = np.full(7, 1 / 7), np.full(9, 1 / 9), X @ Y.T
    for costs in [cost, -cost], dualstep.Points([X, 2 * X], Y):
        found, expected = (dualstep.transport_batch(*it, costs, 1) for it in ([None] * 2, (a, b)))
        assert_array_equal(found.plan, expected.plan)
    solver = dualstep.TransportSolver(A, B, cost, 1)
    solver.set_weights(None, B)
    assert_allclose(solver.solve().plan.sum(axis=1), a, 1e-4)
    assert_allclose(dualstep.round_plan(None, None, np.exp(cost)).sum(axis=0), b)
