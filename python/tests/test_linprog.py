"""Linear programs, against the Netlib set and HiGHS."""

import csv

import highspy
import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.sparse.linalg import aslinearoperator

import dualstep

FEASIBLE = ["afiro", "sc50a", "sc50b", "sc105", "adlittle", "blend"]
FEASIBLE += ["kb2", "share2b", "stocfor1", "scagr7", "recipe", "boeing2"]
CERTIFYING_METHODS = ["auto", "apg"]
SMALL = {"c": [-3, -2], "A": [[1, 1], [1, 3]], "row_bounds": (None, [4, 9])}


def read(data, name):
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(data / f"lp/{name}.mps")) != highspy.HighsStatus.kError
    lp = highs.getLp()
    entries = lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_
    a = sparse.csc_array(entries, shape=(lp.num_row_, lp.num_col_))
    rows, columns = [lp.row_lower_, lp.row_upper_], [lp.col_lower_, lp.col_upper_]
    return np.array(lp.col_cost_), a, np.array(rows), np.array(columns)


def optimum(data, name):
    lines = (data / "lp/expected.tsv").read_text().splitlines()
    rows = csv.DictReader((line for line in lines if line[0] != "#"), delimiter="\t")
    return next(float(row["objective"]) for row in rows if row["name"] == name)


def support(program, y, reduced):
    """The least ⟨y, w⟩ + ⟨reduced, x⟩ over the finite bounds, and the norm of what has none."""
    both = np.r_[y, reduced]
    against = np.where(both > 0, *np.hstack(program[2:]))
    finite = np.isfinite(against)
    return both[finite] @ against[finite], np.linalg.norm(both[~finite])


def infeasibility(program, x):
    _, a, rows, columns = program
    assert np.array_equal(x, x.clip(*columns))
    sides = np.nan_to_num(np.abs(rows), posinf=0).max(axis=0)
    return np.linalg.norm(a @ x - (a @ x).clip(*rows)) / (1 + np.linalg.norm(sides))


def assert_solved(program, result, expected, tol):
    c, a, *_ = program
    primal = c @ result.x
    dual, excess = support(program, result.multipliers, c - a.T @ result.multipliers)
    assert result.status == "converged"
    assert infeasibility(program, result.x) <= tol
    assert excess <= tol * (1 + np.linalg.norm(c))
    assert abs(primal - dual) <= tol * (1 + abs(primal) + abs(dual))
    assert primal == pytest.approx(expected, rel=tol, abs=tol)


@pytest.mark.parametrize("tol", [1e-6, 1e-9])
@pytest.mark.parametrize("name", FEASIBLE)
def test_netlib(data, name, tol):
    program = read(data, name)
    assert_solved(program, dualstep.linprog(*program, tol=tol), optimum(data, name), tol)


@pytest.mark.parametrize("form", ["self_dual", "primal_dual"])
@pytest.mark.parametrize(
    ("name", "method", "tol"),
    [("afiro", "pg", 1e-4), ("afiro", "plain_apg", 1e-8), ("sc50a", "apg", 1e-8)],
)
def test_potential_reduction_on_netlib(data, name, method, tol, form):
    program = read(data, name)
    result = dualstep.linprog(*program, method=method, form=form, tol=tol)
    assert_solved(program, result, optimum(data, name), tol)


@pytest.mark.parametrize("method", CERTIFYING_METHODS)
@pytest.mark.parametrize("name", ["galenet", "itest6"])
def test_netlibs_infeasible_programs_are_proved_so(data, name, method):
    program = read(data, name)
    with pytest.warns(dualstep.ConvergenceWarning, match="infeasible.*row"):
        y = dualstep.linprog(*program, method=method).certificate
    value, excess = support(program, y, -program[1].T @ y)
    assert value == pytest.approx(1)
    assert excess <= 1e-9


@pytest.mark.parametrize("method", CERTIFYING_METHODS)
@pytest.mark.parametrize("name", ["adlittle", "blend"])
def test_maximising_is_proved_unbounded(data, name, method):
    c, a, rows, columns = program = read(data, name)
    with pytest.warns(dualstep.ConvergenceWarning, match="unbounded"):
        result = dualstep.linprog(-c, a, rows, columns, method=method)
    rates, sides = np.r_[a @ result.ray, result.ray], np.hstack([rows, columns])
    assert c @ result.ray == pytest.approx(1)
    assert rates == pytest.approx(rates.clip(*np.where(np.isinf(sides), sides, 0)), abs=1e-7)
    assert infeasibility(program, result.x) <= 1e-6


@pytest.mark.filterwarnings("ignore::dualstep.ConvergenceWarning")
def test_random_programs_end_as_highs_says():
    seen = set()
    for seed in range(200):
        random = np.random.default_rng(seed)
        m, n = random.integers(1, 8, 2)
        c, a = random.integers(-3, 4, n), random.integers(-2, 3, (m, n))
        rows, columns = (np.sort(random.integers(-4, 5, (2, k)), axis=0) * 1.0 for k in (m, n))
        for sides in (rows, columns):
            sides += np.where(random.random(sides.shape) < 0.5, [[-np.inf], [np.inf]], 0)
        posed = {"constraints": (a, *rows), "bounds": tuple(columns)}
        theirs, ours = optimize.milp(c, **posed), dualstep.linprog(c, a, rows, columns)
        seen.add(ours.status)
        if theirs.success:
            assert_solved((c, a, rows, columns), ours, theirs.fun, 1e-6)
        else:
            feasible = optimize.milp(0 * c, **posed).success
            assert ours.status == ("unbounded" if feasible else "infeasible")
    assert seen == {"converged", "infeasible", "unbounded"}


@pytest.mark.parametrize(
    "kind", [list, np.float32, np.asfortranarray, sparse.csr_array, sparse.coo_matrix]
)
def test_any_kind_of_matrix(kind):
    assert dualstep.linprog(**SMALL | {"A": kind(SMALL["A"])}).x == pytest.approx([4, 0], abs=1e-5)


def test_slowly_growing_multipliers_do_not_stall_on_rounding():
    """The climb leaves the primal weight so large that the steps of y are all noise."""
    random = np.random.default_rng(385)
    m, n = random.integers(2, 30, 2)
    a = random.normal(size=(m, n)) * (random.random((m, n)) < random.uniform(0.1, 1))
    a = a * 10 ** random.uniform(-2, 2, (m, 1)) * 10 ** random.uniform(-2, 2, n)
    c = random.normal(size=n) * (random.random(n) < 0.8)
    x, share_infinite = random.normal(size=n) * 10, random.uniform(0, 0.8)

    def around(v, width):
        gaps = [random.random(len(v)) * (random.random(len(v)) < 0.7) * width for _ in range(2)]
        infinite = random.random((2, len(v))) < share_infinite
        return v + np.where(infinite, np.inf, gaps) * [[-1], [1]]

    random.normal(size=m)  # The instance was found with this draw in between.
    program = c, a, around(a @ x, 1), around(x, 5)
    assert_solved(program, dualstep.linprog(*program), 41.840774347721506, 1e-6)


@pytest.mark.parametrize("kind", [sparse.csr_array, sparse.csc_array])
def test_a_long_program_with_few_variables_and_rows_in_use(kind):
    random = np.random.default_rng(0)
    a = kind(random.random((600, 900)) * (random.random((600, 900)) < 0.01))
    c, demands = 1 + random.random(900), (a.sum(axis=1) > 0) * random.random(600) ** 12
    rows, columns = np.array([demands, [np.inf] * 600]), np.array([[0] * 900, [np.inf] * 900])
    expected = optimize.milp(c, constraints=(a, *rows)).fun
    assert_solved((c, a, rows, columns), dualstep.linprog(c, a, rows, tol=1e-4), expected, 1e-4)


def test_none_is_no_bound():
    assert dualstep.linprog([1], [[1]], (-2, None), (None, None)).x == pytest.approx([-2])
    assert dualstep.linprog([1], [[1]], (-2, None)).x == [0]


def test_warm_starts_and_new_data():
    solver = dualstep.LinprogSolver(**SMALL)
    assert dualstep.linprog(**SMALL, warm=solver.solve()).steps == 0
    with pytest.raises(ValueError, match=r"c\[1\]"):
        solver.update(c=[1, np.nan])
    solver.update(bounds=(0, 3))
    assert solver.solve().x == pytest.approx([3, 1], abs=1e-5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"c": [1, 2, 3]}, "c has the wrong length"),
        ({"A": [[1, 1], [np.inf, 3]]}, r"A\[1, 0\] must be finite"),
        ({"A": aslinearoperator(np.eye(2))}, "A must be an array or a sparse matrix"),
        ({"row_bounds": ([5, 0], [4, 9])}, r"row_bounds\[1\]\[0\] must not be below"),
        ({"row_bounds": [4, 9, 1]}, "row_bounds must be a pair"),
        ({"bounds": (0, [1, 2, 3])}, r"bounds\[1\] has the wrong length"),
        ({"form": "dual"}, "form must be one of"),
        ({"method": "sinkhorn"}, "method does not solve"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        dualstep.linprog(**SMALL | change)


def test_a_variable_in_no_row_does_not_loosen_rows_in_tiny_units():
    # The rows ask for x + y = 3e-9 and x - y = 1e-9, and the third variable is fixed at 1000.
    matrix, sides = [[1, 1, 0], [1, -1, 0]], np.array([3e-9, 1e-9])
    result = dualstep.linprog(
        [0, 0, 0], matrix, (sides, sides), ([0, 0, 1000], [np.inf, np.inf, 1000])
    )
    np.testing.assert_allclose(result.x, [2e-9, 1e-9, 1000], rtol=1e-4)
