"""Totals and bins far below the tolerance, and totals of zero."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.special import logsumexp

import dualstep

RANDOM = np.random.default_rng(6)
SIZE, PLACE = RANDOM.lognormal(0, 2.5, 200), RANDOM.random((200, 2)) * 100
DISTANCE = np.hypot(*(PLACE[:, None] - PLACE).T)
SEED = np.outer(SIZE, SIZE) * np.exp(-0.15 * DISTANCE)
TRUTH = SEED * RANDOM.lognormal(0, 0.5, SEED.shape)
ROWS, COLUMNS = TRUTH.sum(1), TRUTH.sum(0)


@pytest.mark.parametrize(
    "solve",
    [
        lambda: dualstep.balance(SEED, ROWS, COLUMNS),
        lambda: dualstep.gravity(ROWS, COLUMNS, DISTANCE, 0.15),
        lambda: dualstep.transport(ROWS, COLUMNS, DISTANCE, 1 / 0.15, criterion="each"),
    ],
)
def test_each_total_is_met_however_small(solve):
    plan = solve().plan
    assert_allclose(plan.sum(1), ROWS, rtol=2e-6)
    assert_allclose(plan.sum(0), COLUMNS, rtol=2e-6)


def test_a_batch_takes_the_criterion():
    batch = dualstep.transport_batch([ROWS], COLUMNS, DISTANCE, 1 / 0.15, criterion="each")
    assert_allclose(batch.plan[0].sum(0), COLUMNS, rtol=2e-6)


def sparse_table(seed):
    """A seed, and totals over many decades that a table of its pattern has."""
    random = np.random.default_rng(seed)
    m, n = random.integers(2, 60, 2)
    spread, density = random.choice([1, 3, 6]), random.choice([1, 0.4, 0.12])
    table = random.lognormal(0, random.choice([0.5, 3]), (m, n)) * (random.random((m, n)) < density)
    truth = table * random.lognormal(0, 1, (m, n))
    truth *= np.outer(random.lognormal(0, spread, m), random.lognormal(0, spread, n))
    return table, truth.sum(1), truth.sum(0)


@pytest.mark.parametrize("seed", [281, 375, 410, 440, 574, 588, 602, 674, 799])
def test_weakly_coupled_small_totals_are_met(seed):
    table, rows, columns = sparse_table(seed)
    matrix = dualstep.balance(table, rows, columns).matrix
    assert_allclose(matrix.sum(1), rows, rtol=2e-6)
    assert_allclose(matrix.sum(0), columns, rtol=2e-6)


# The last cell is alone in its row and column, and cannot be both 10 and 50.
BLOCKS = np.array([[0, 0, np.inf], [0, 0, np.inf], [np.inf, np.inf, 0]])
CLASHING = [4e7, 6e7, 10], [5e7, 5e7 - 40, 50]


def test_an_impossible_small_total_is_infeasible():
    for solver in (
        dualstep.BalanceSolver(np.exp(-BLOCKS), *CLASHING),
        dualstep.GravitySolver(*CLASHING, BLOCKS, 1),
        dualstep.TransportSolver(*CLASHING, BLOCKS, 1, criterion="each"),
    ):
        with pytest.warns(dualstep.ConvergenceWarning, match="infeasible"):
            assert solver.solve().status == "infeasible"


def test_the_total_criterion_allows_what_is_small_beside_the_mass():
    assert dualstep.transport(*CLASHING, BLOCKS, 1, criterion="total").status == "converged"
    assert dualstep.gravity(*CLASHING, BLOCKS, 1, criterion="total").status == "converged"
    with pytest.raises(ValueError, match="^criterion must be one of 'auto', 'total', 'each'"):
        dualstep.transport(*CLASHING, BLOCKS, 1, criterion="every")


def test_the_weight_gradients_are_right_in_the_tails():
    z, reg = np.linspace(0, 1, 100), 0.01
    cost = (z[:, None] - z) ** 2
    a, b = (np.exp(-((z - centre) ** 2) / 0.005) for centre in (0.3, 0.6))
    a, b, g = a / a.sum(), b / b.sum(), np.zeros(100)
    for _ in range(500):
        f = reg * (np.log(a) - logsumexp((g - cost) / reg, axis=1))
        g = reg * (np.log(b) - logsumexp((f[:, None] - cost) / reg, axis=0))
    gradients = dualstep.transport(a, b, cost, reg).weight_gradients()
    for found, expected, weights in zip(gradients, (f, g), (a, b), strict=True):
        miss = found - expected
        assert abs(miss - miss @ weights).max() < 1e-3 * np.ptp(expected)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_totals_of_zero_give_an_empty_table(form):
    ones, empty = form(np.ones((2, 3))), ([0, 0], [0, 0, 0])
    trips = dualstep.gravity(*empty, ones, 1)
    for result in dualstep.balance(ones, *empty), dualstep.transport(*empty, ones, 1), trips:
        assert result.plan.shape == (2, 3)
        assert abs(result.plan).sum() == 0
    assert np.isnan(trips.mean_cost)


def test_totals_of_zero_are_fine_with_threads():
    empty = np.zeros(1100)
    assert dualstep.balance(np.ones((1100, 1100)), empty, empty, threads=2).mass == 0


def test_a_heavy_bin_with_a_light_relaxed_margin_has_no_wrong_gradient():
    z, reg, relax = np.arange(16.0), 0.003, 10
    a, b, cost = np.where(z == 13, 0.5, 1e-20), np.full(16, 0.008), (z[:, None] - z) ** 2
    a[5] = 1e-6
    rough = dualstep.transport(a, b, cost, reg, relax=relax, tol=1e-3, criterion="total")
    log_sums = (rough.g + reg * logsumexp((rough.f[:, None] - cost) / reg, axis=0)) / reg
    errors = abs(log_sums - np.log(b) + rough.g / relax)
    assert errors.max() > 0.4
    assert errors[np.isfinite(rough.weight_gradients()[1])].max() < 0.4
