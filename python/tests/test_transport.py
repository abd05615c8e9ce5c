import pickle
import tracemalloc

import numpy as np
import pytest
import scipy.io
from layouts import read_only
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import xlogy

import dualstep

A, B = np.array([0.5, 0.3, 0.2]), np.array([0.1, 0.2, 0.3, 0.4])
COST = np.array([[0.0, 1, 2, 3], [1, 0, 1, 2], [4, 1, 0, 1]])
PROBLEM = {"a": A, "b": B, "cost": COST, "reg": 0.5}


def solve(**changes):
    return dualstep.transport(**{**PROBLEM, **changes})


@pytest.mark.parametrize("method", ["auto", "sinkhorn", "fpdgm", "stm", "pdastm"])
def test_every_method_finds_the_known_optimum(method):
    result = solve(method=method)
    plan = result.plan
    assert (result.status, result.certified) == ("converged", True)
    assert result.objective == pytest.approx(0.210254697589, abs=1e-5)
    assert result.cost == pytest.approx((plan * COST).sum(), rel=1e-12)
    assert result.objective == pytest.approx(result.cost + 0.5 * xlogy(plan, plan).sum(), rel=1e-12)
    error = abs(plan.sum(1) - A).sum() + abs(plan.sum(0) - B).sum()
    assert result.residual == pytest.approx(error, abs=1e-14)
    assert error <= 1e-6


def test_potentials_give_the_plan_and_empty_bins_are_zero():
    result = solve(a=[6, 0, 4], b=[0, 5, 2, 3], backend="scalar")
    assert_allclose(np.exp((result.f[:, None] + result.g - COST) / 0.5), result.plan, rtol=1e-12)
    assert result.f[1] == result.g[0] == -np.inf
    assert result.mass == 10


def test_a_road_network_meets_its_reference(data):
    a, b, cost = (
        scipy.io.mmread(data / f"roads/anaheim/{name}.mtx")
        for name in ("productions", "attractions", "cost")
    )
    table = (data / "roads/expected.tsv").read_text().splitlines()
    row = next(line for line in table if line.startswith("anaheim\tdistribution\tforbidden\t0.5"))
    np.fill_diagonal(cost, np.inf)
    result = dualstep.transport(a.ravel(), b.ravel(), cost, 2, tol=1e-10)
    assert result.cost / result.mass == pytest.approx(float(row.split()[5]), rel=1e-7)


def in_records(array):
    records = np.zeros(array.shape, [("flag", "u1"), ("value", "f8")])
    records["value"] = array
    return records["value"]


FORMS = {
    "list": np.ndarray.tolist,
    "column-major": np.asfortranarray,
    "float32": lambda x: x.astype(np.float32),
    "float16": lambda x: x.astype(np.float16),
    "integers": lambda x: x.astype(np.int32),
    "objects": lambda x: x.astype(object),
    "big-endian": lambda x: x.astype(">f8"),
    "strided": lambda x: np.repeat(x, 3, axis=-1)[..., ::3],
    "reversed": lambda x: np.flip(np.flip(x).copy()),
    "read-only": read_only,
    "unaligned": lambda x: np.frombuffer(b"." + x.tobytes(), offset=1).reshape(x.shape),
    "record field": in_records,
    "nothing masked": np.ma.array,
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_any_form_of_array_gives_the_same_plan(form):
    result = solve(a=form(10 * A), b=form(10 * B), cost=form(COST), tol=1e-11)
    assert_allclose(result.plan, 10 * solve(tol=1e-11).plan, atol=1e-9)


@pytest.mark.parametrize("cost", [2.0, COST[0], COST[:, :1]])
def test_broadcast_costs(cost):
    assert_allclose(solve(cost=np.broadcast_to(cost, (3, 4))).plan, np.outer(A, B), atol=1e-6)


@pytest.mark.parametrize("form", ["column-major", "float32", "strided", "read-only"])
def test_the_cost_is_not_copied_and_the_plan_waits(form):
    m, n = 400, 500
    cost = FORMS[form](np.random.default_rng(0).random((m, n)))
    tracemalloc.start()
    result = dualstep.transport(np.full(m, n), np.full(n, m), cost, 0.1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < result._link.solver._blocks[0].nbytes + m * n
    assert result.plan is result.plan


def with_entry(array, index, value):
    array = array.copy()
    array[index] = value
    return array


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"a": with_entry(A, 1, -1)}, r"^a\[1\] must be finite and not negative"),
        ({"b": with_entry(B, 3, np.nan)}, r"^b\[3\] "),
        ({"cost": with_entry(COST, (2, 1), -np.inf)}, r"^cost\[2, 1\] "),
        ({"cost": COST.T}, r"^a has the wrong length \(found 3, expected 4\)"),
        ({"cost": COST[0]}, r"^cost must be 2-dimensional \(found shape \(4,\)\)"),
        ({"cost": COST + 1j}, "^cost must hold real numbers"),
        ({"cost": [[1, 2], [3]]}, "^cost must be an array of real numbers"),
        ({"cost": np.ma.masked_equal(COST, 4)}, "^cost has masked entries"),
        ({"a": ["1", "2", "3"]}, "^a must hold real numbers"),
        ({"a": [], "cost": COST[:0]}, "^a "),
        ({"a": [50, 30, 20], "b": [10, 20, 30, 41]}, "^b .* total of a, .*101.*100"),
        ({"reg": 0}, "^reg must be finite and positive"),
        ({"reg": "0.5"}, "^reg must be a real number"),
        ({"tol": -1}, "^tol "),
        ({"max_steps": 0}, "^max_steps "),
        ({"max_steps": 2.5}, "^max_steps "),
        ({"threads": 0}, "^threads "),
        ({"method": "simplex"}, "^method must be one of 'auto', 'sinkhorn'"),
        ({"rescale": True}, "^rescale must be one of"),
        ({"warm": (B, A)}, r"^warm must be \(f, g\) of lengths \(3, 4\)"),
        ({"warm": (A, with_entry(B, 2, np.nan))}, r"^warm\[1\]\[2\] "),
    ],
)
def test_bad_input_raises_in_pythons_words(changes, message):
    with pytest.raises(ValueError, match=message):
        solve(**changes)


def test_a_misspelt_keyword_is_refused():
    with pytest.raises(TypeError, match="tolerance"):
        solve(tolerance=1e-3)


def test_either_side_is_rescaled_on_request():
    assert solve(a=2 * A, rescale="a").a_scale == pytest.approx(0.5)
    assert solve(a=2 * A, rescale="b").plan.sum() == pytest.approx(2)


def test_any_other_status_warns_at_the_callers_line():
    with pytest.warns(dualstep.ConvergenceWarning, match="step_limit after 2 steps") as caught:
        assert solve(max_steps=2).status == "step_limit"
    assert caught[0].filename == __file__
    with pytest.warns(dualstep.ConvergenceWarning, match=r"infeasible.*a\[1\]"):
        result = solve(cost=with_entry(COST, 1, np.inf))
    assert (result.status, result.infeasible_row) == ("infeasible", 1)


def test_warm_starts_save_steps():
    cold = solve(reg=0.05)
    assert solve(reg=0.05, warm=cold).steps == solve(reg=0.05, warm=(cold.f, cold.g)).steps
    assert solve(reg=0.05, warm=cold).steps < cold.steps
    published = {"reg": 0.05, "method": "stm", "tol": 1e-3}
    assert solve(**published, warm_reg=0.06).steps < solve(**published).steps


def test_a_result_is_pickled_with_its_plan():
    assert_array_equal(pickle.loads(pickle.dumps(solve())).plan, solve().plan)
