"""Least squares without a penalty lies within its gap, however badly the design is conditioned."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import nnls

import dualstep

METHODS = ["auto", "cg", "fista", "coordinate", "approx", "plain_fgm", "r_doubling"]
FORMATS = [np.asarray, np.asfortranarray, sp.csr_array, sp.csc_array]
KERNELS = {
    "exponential": lambda t, s, j: np.exp(-30 * t / 200**s),
    "gaussian": lambda t, s, j: np.exp(-((3 * (t - s)) ** 2)),
    "vandermonde": lambda t, s, j: t**j,
    "hilbert": lambda t, s, j: 1 / (len(t) * t + j),
}


def draw(kernel, rows, columns, seed):
    random, j = np.random.default_rng(seed), np.arange(columns)
    a = KERNELS[kernel](np.arange(1, rows + 1)[:, None] / rows, j / columns, j)
    b = a[:, random.choice(columns, 3)] @ random.random(3)
    b += 10 ** random.uniform(-4, -1) * b.max() * random.normal(size=rows)
    return a * 10 ** random.uniform(-4, 4, columns), b, random.random(rows)


def least_misfit(a, b, nonneg):
    a = a / np.linalg.norm(a, axis=0)
    if nonneg:
        return nnls(a, b, maxiter=10000)[1] ** 2 / 2
    basis = np.linalg.qr(a)[0]
    return np.sum((b - basis @ (basis.T @ b)) ** 2) / 2


def check(result, best):
    assert result.status == "converged"
    assert result.objective - result.gap <= (1 + 1e-7) * best
    assert result.objective == pytest.approx(best, rel=1.1e-6, abs=0)


@pytest.mark.parametrize("seed", [380, *range(20)])
def test_two_decays(seed):
    time = 10.0 * np.arange(1, 33)
    decays = np.exp(-time[:, None] / np.geomspace(10, 2000, 60))
    signal = 0.2 * np.exp(-time / 20) + 0.8 * np.exp(-time / 80)
    signal += 1e-3 * np.random.default_rng(seed).normal(size=32)
    check(dualstep.regress(decays, signal, nonneg=True), least_misfit(decays, signal, True))


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(
    ("rows", "columns", "nonneg"), [(32, 60, True), (90, 25, True), (50, 7, False)]
)
def test_kernels_in_raw_units_by_every_kind_of_method(kernel, rows, columns, nonneg):
    for seed in range(14):
        a, b, weights = draw(kernel, rows, columns, seed)
        intercept = seed % 3 == 0 and kernel != "vandermonde"
        result = dualstep.regress(
            FORMATS[seed % 4](a),
            b,
            nonneg=nonneg,
            weights=weights,
            intercept=intercept,
            method=METHODS[seed % 7],
        )
        data = np.c_[a, b]
        data -= intercept * np.average(data, axis=0, weights=weights)
        data *= np.sqrt(weights)[:, None]
        check(result, least_misfit(data[:, :-1], data[:, -1], nonneg))


@pytest.mark.parametrize("nonneg", [False, True])
def test_duplicate_columns_change_nothing(nonneg):
    for seed in range(10):
        a, b, _ = draw("vandermonde", 60, 10, seed)
        result = dualstep.regress(np.c_[a, a[:, ::3]], b, nonneg=nonneg)
        check(result, least_misfit(a, b, nonneg))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kernel", KERNELS)
def test_the_bounds_of_orthant_and_of_tiny_penalties_are_proofs(kernel):
    for seed in range(4):
        a, b, _ = draw(kernel, 32, 60, seed)
        a /= np.linalg.norm(a, axis=0)
        x, miss = nnls(a, b, maxiter=10000)
        assert dualstep.orthant(A=a, b=b, max_steps=3000).bound <= (1 + 1e-9) * miss**2
        for l1, l2 in [(1e-13, 0), (0, 1e-16), (1e-30, 1e-30)]:
            result = dualstep.regress(a, b, l1=l1, l2=l2, nonneg=True, max_steps=200)
            reached = miss**2 / 2 + l1 * x.sum() + l2 * (x @ x) / 2
            assert result.objective - result.gap <= (1 + 1e-9) * reached
