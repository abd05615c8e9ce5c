"""`project` and `custom` from Python: arrays, errors, warnings and the stepping forms."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.io import mmread
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import dualstep

PRIOR, LOADS, FLOWS = [1, 1, 2], [8, 12], [2, 6, 6]
ROUTES = np.array([[1.0, 1, 0], [0, 1, 1]])


def wide(matrix):
    matrix.indptr, matrix.indices = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
    return matrix


FORMS = {
    "list": ROUTES.tolist(),
    "booleans": ROUTES > 0,
    "fortran": np.asfortranarray(ROUTES, np.float32),
    "read-only": np.broadcast_to(ROUTES, ROUTES.shape),
    "csr": sp.csr_matrix(ROUTES),
    "wide csc": wide(sp.csc_array(ROUTES.astype(int))),
    "coo": sp.coo_array(ROUTES),
    "untidy": sp.csr_array(([0.25, 0, 1, 0.75, 1, 1], [1, 2, 0, 1, 2, 1], [0, 4, 6])),
    "operator": aslinearoperator(ROUTES),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_matrix(form):
    result = dualstep.project(PRIOR, FORMS[form], LOADS, [[1, 0, 0]], [5], tol=1e-9)
    assert result.x == pytest.approx(FLOWS)
    assert result.multipliers == pytest.approx([-np.log(2), -np.log(3), 0])
    assert pickle.loads(pickle.dumps(result)).certificate is None


def test_a_road_network_meets_its_reference(data):
    names = ("prior", "loads", "x_kl", "routing")
    *vectors, routing = (mmread(data / f"roads/siouxfalls/{name}.mtx") for name in names)
    prior, loads, x = (vector.ravel() for vector in vectors)
    result = dualstep.project(prior, routing, loads)
    assert result.objective == pytest.approx(8218.536215416, rel=2e-6)
    assert result.x == pytest.approx(x, rel=1e-4)


def corrupted(**arrays):
    matrix = sp.csc_array(ROUTES)
    for name, values in arrays.items():
        getattr(matrix, name)[:] = values
    return matrix


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"prior": [1, -1, 1]}, r"prior\[1\]"),
        ({"b_eq": [1, np.nan]}, r"b_eq\[1\]"),
        ({"b_eq": None}, "A_eq and b_eq"),
        ({"A_eq": np.eye(2)}, "A_eq needs a column"),
        ({"A_eq": corrupted(indices=[0, 0, 2, 1])}, r"A_eq.indices\[2\]"),
        ({"A_eq": corrupted(indptr=[0, 3, 1, 4])}, r"A_eq.indptr\[2\]"),
        ({"A_eq": corrupted(data=[1, 1, 1, np.inf])}, r"A_eq.data\[3\]"),
        ({"bounds": (2, 1)}, r"bounds\[1\]\[0\]"),
        ({"bounds": [(0, 1)] * 3}, "bounds must be a pair"),
        ({"divergence": "l1"}, "divergence must be one of"),
        ({"total": 0}, "total"),
        ({"warm": [0]}, "warm"),
        ({"A_cone": ROUTES, "b_cone": [1, 1], "cones": [3]}, "cones"),
        ({"method": "sinkhorn"}, "method"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(ValueError, match=message):
        dualstep.project(**{"prior": PRIOR, "A_eq": ROUTES, "b_eq": LOADS} | changes)


def test_a_warning_names_the_worst_constraint():
    with pytest.warns(dualstep.ConvergenceWarning, match=r"infeasible.*b_ub\[1\].*penalty"):
        result = dualstep.project(PRIOR, [[1, 0, 0]], [1], ROUTES, [5, -1])
    assert (result.worst_constraint, result.certificate.shape) == (2, (3,))
    with pytest.warns(dualstep.ConvergenceWarning, match="step_limit.*worst at b_eq"):
        dualstep.project(PRIOR, ROUTES, LOADS, max_steps=1)


@pytest.mark.parametrize("form", ["csr", "operator"])
def test_stepping_and_new_data(form):
    solver = dualstep.ProjectSolver(PRIOR, FORMS[form], LOADS, total=14)
    assert [solver.result().steps for _ in solver][-1] == solver.progress.steps
    whole = dualstep.project(PRIOR, FORMS[form], LOADS, total=14)
    assert np.array_equal(solver.result().x, whole.x)
    assert dualstep.project(PRIOR, FORMS[form], LOADS, total=14, warm=whole).steps <= 1

    solver.set_targets([3, 4, 5])
    with pytest.raises(ValueError, match="prior"):
        solver.update(prior=[1, 1, np.nan])
    solver.update(prior=[3, 2, 1])
    assert solver.solve().x == pytest.approx([1, 2, 2], rel=1e-4)


def test_a_solve_survives_an_operator_that_raises():
    calls = iter(range(10**6))

    def times(x):
        if next(calls) == 35:
            raise OSError
        return ROUTES @ x

    operator = LinearOperator((2, 3), times, lambda y: y @ ROUTES, dtype=float)
    solver = dualstep.ProjectSolver(PRIOR, operator, LOADS)
    with pytest.raises(OSError):  # noqa: PT011
        solver.solve()
    assert solver.solve().x == pytest.approx(FLOWS, rel=1e-5)


@pytest.mark.parametrize("method", ["auto", "adaptive_fgm", "cgm", "reg", "lbfgs", "pdugdsdr"])
def test_a_custom_problem_has_its_closed_form(method):
    weights, a = np.array([1.0, 2, 4]), sp.csr_array(ROUTES)
    solver = dualstep.CustomSolver(
        lambda x: weights @ x**2 / 2, lambda t: -t / weights, a, LOADS, method=method, lipschitz=2
    )
    for b in (LOADS, [1, -1]):
        solver.set_targets(b)
        multipliers = np.linalg.solve(ROUTES / weights @ ROUTES.T, b)
        assert solver.solve().x == pytest.approx(multipliers @ ROUTES / weights, abs=1e-3)


def test_a_custom_problem_takes_inequalities_and_cones():
    ball = {"A_cone": [[0, 0], [1, 0], [0, 1]], "b_cone": [5, 0, 0]}
    result = dualstep.custom(
        lambda x: (x - 9) @ (x - 9) / 2, lambda t: 9 - t, A_ub=[[1, 0]], b_ub=[3], **ball
    )
    assert result.x == pytest.approx([3, 4], abs=1e-4)


def test_a_custom_function_that_fails_is_named():
    with pytest.raises(ValueError, match="objective"):
        dualstep.custom(lambda x: np.nan, lambda t: -t, ROUTES, LOADS)
    with pytest.raises(ValueError, match="minimizer"):
        dualstep.custom(np.sum, lambda t: t[:2], ROUTES, LOADS)
