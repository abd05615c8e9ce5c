import csv

import numpy as np
import pytest
import scipy.sparse as sp
from layouts import read_only
from scipy.io import mmread
from scipy.optimize import linprog, minimize, nnls
from scipy.special import kl_div

import dualstep


@pytest.fixture
def problem():
    random = np.random.default_rng(0)
    a = random.integers(0, 4, (25, 9)) * (random.random((25, 9)) < 0.5)
    return a.astype(float), a @ random.standard_normal(9) + 3 + random.standard_normal(25)


def test_the_diabetes_references(data):
    a, b, xs = (mmread(data / f"regression/diabetes_{name}.mtx") for name in "Abx")
    lines = (data / "regression/expected.tsv").read_text().splitlines()
    rows = list(csv.DictReader((line for line in lines if line[0] != "#"), delimiter="\t"))
    assert len(rows) == 16
    for row in rows:
        l1, l2, nonneg = float(row["l1"]), float(row["l2"]), row["nonneg"] == "1"
        result = dualstep.regress(a, b.ravel(), l1, l2, nonneg=nonneg, tol=1e-12)
        assert result.status == "converged"
        assert result.gap <= result.gap_threshold
        assert result.objective == pytest.approx(float(row["objective"]), rel=1e-11)
        assert result.x == pytest.approx(xs[:, int(row["x_column"]) - 1], rel=1e-6)


@pytest.mark.parametrize(
    "form",
    [
        np.asfortranarray,
        np.ndarray.tolist,
        read_only,
        lambda a: a.astype(np.float32),
        lambda a: a.astype(int),
        lambda a: a.repeat(2, axis=1)[:, ::2],
        sp.csr_matrix,
        sp.csc_array,
        sp.coo_array,
    ],
)
def test_a_weighted_ridge_with_an_intercept_in_every_form(problem, form):
    a, b = problem
    weights, prior = np.linspace(0, 2, 25), np.arange(9.0)
    wider, ridge = np.c_[a, np.ones(25)], np.diag([2.0] * 9 + [0])
    normal = wider.T * weights
    expected = np.linalg.solve(normal @ wider + ridge, normal @ b + ridge @ np.append(prior, 0))
    result = dualstep.regress(
        form(a), b, l2=2, prior=prior, intercept=True, weights=weights, tol=1e-14
    )
    assert np.append(result.x, result.intercept) == pytest.approx(expected, abs=1e-6)
    assert result.misfit**2 == pytest.approx(weights @ (wider @ expected - b) ** 2)


def test_non_negative_least_squares(problem):
    result = dualstep.regress(*problem, nonneg=True)
    assert result.x == pytest.approx(nnls(*problem)[0], abs=1e-5)


def test_a_large_sparse_matrix_with_an_intercept_stays_sparse():
    size = 100_000
    a, b = sp.eye_array(size, format="csc"), np.full(size, 5.0)
    b[:10] += 3
    result = dualstep.regress(a, b, l1=1, intercept=True, tol=1e-10)
    assert result.x[:10] == pytest.approx(2, abs=1e-3)
    assert not result.x[10:].any()
    assert result.intercept == pytest.approx(5, abs=1e-3)


def slsqp(objective, *constraints):
    bounds, options = [(1e-12, None)] * 9, {"ftol": 1e-11, "maxiter": 500}
    return minimize(objective, np.ones(9), bounds=bounds, constraints=constraints, options=options)


@pytest.mark.parametrize("at_most", [False, True])
@pytest.mark.parametrize("total", [2, 20])
def test_a_kl_penalty(problem, at_most, total):
    a, b = problem
    expected = slsqp(
        lambda x: np.square(a @ x - b).sum() / 2 + 3 * kl_div(x, 0.5).sum(),
        {"type": "ineq" if at_most else "eq", "fun": lambda x: total - x.sum()},
    )
    result = dualstep.regress(a, b, kl=3, prior=[0.5] * 9, total=total, at_most=at_most)
    assert result.objective == pytest.approx(expected.fun, rel=2e-6)


def test_side_constraints(problem):
    a, b = problem
    sides, limits = np.array([[1.0] * 9, [1, -1] + [0] * 7]), [1, -0.2]
    expected = slsqp(
        lambda x: np.square(a @ x - b).sum() / 2 + x @ x / 2,
        {"type": "ineq", "fun": lambda x: limits - sides @ x},
    )
    result = dualstep.regress(a, b, l2=1, nonneg=True, A_ub=sp.csr_array(sides), b_ub=limits)
    assert result.objective == pytest.approx(expected.fun, rel=2e-6)
    assert result.method == "ellipsoid"
    assert result.multipliers[0] > 0


def test_a_noise_level_gives_its_equivalent_penalty(problem):
    plain = dualstep.regress(*problem, l2=7, tol=1e-12)
    result = dualstep.regress(*problem, l2=1, noise=plain.misfit)
    assert result.penalty_factor == pytest.approx(7, rel=1e-3)
    with pytest.warns(dualstep.ConvergenceWarning, match="no x fits"):
        result = dualstep.regress(*problem, kl=1, total=1, noise=0.1)
    y = result.certificate
    assert result.status == "infeasible"
    assert (y @ problem[0]).min() - y @ problem[1] > 0.1


def test_the_minimax_residual_is_bracketed(problem):
    a, b = problem
    sides = np.c_[np.r_[a, -a], -np.ones(50)]
    best = linprog([0] * 9 + [1], sides, np.r_[b, -b], [[1] * 9 + [0]], [4]).fun
    result = dualstep.regress(a, b, total=4, loss="largest", tol=0.02, max_steps=100_000)
    assert result.bound <= best <= result.objective
    assert result.objective == pytest.approx(abs(a @ result.x - b).max())


def test_a_live_solver(problem):
    a, b = problem
    solver = dualstep.RegressSolver(a, b, l1=50, l2=1, tol=1e-12)
    for change, arguments in [
        (lambda: solver.set_penalties(l1=5), (a, b, 5, 1)),
        (lambda: solver.set_targets(-b), (a, -b, 5, 1)),
        (lambda: solver.update(A=2 * a), (2 * a, -b, 5, 1)),
    ]:
        change()
        expected = dualstep.regress(*arguments, method="fista", tol=1e-13)
        assert solver.solve().x == pytest.approx(expected.x, abs=1e-5)
    assert dualstep.regress(*arguments, warm=expected).steps == 0
    with pytest.raises(ValueError, match="another form"):
        solver.update(weights=np.ones(25))


def test_a_solve_cut_short_warns(problem):
    with pytest.warns(dualstep.ConvergenceWarning, match="gap .* against"):
        assert dualstep.regress(*problem, l1=1, method="fista", max_steps=2).status == "step_limit"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"A": [[1, np.nan], [0, 1]]}, r"A\[0, 1\] must be finite"),
        ({"A": sp.csc_array([[1, np.inf], [0, 1]])}, r"A.data\[1\]"),
        ({"b": [1]}, "b has the wrong length"),
        ({"prior": [1]}, "prior has the wrong length"),
        ({"weights": [1, -1]}, r"weights\[1\]"),
        ({"l1": -1}, "l1 must be"),
        ({"l1": 1, "kl": 1}, "kl excludes"),
        ({"kl": 1, "total": 0}, "total must be"),
        ({"loss": "huber"}, "loss must be one of"),
        ({"l2": 1, "A_ub": [[1, 1]]}, "together"),
        ({"l1": 1, "method": "lbfgs"}, "method needs a positive l2 or kl"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        dualstep.regress(**({"A": np.eye(2), "b": [1, 2]} | arguments))
