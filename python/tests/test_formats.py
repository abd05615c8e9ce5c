"""Every array argument of every call, in every format, gives the tidy answer or a clear refusal."""

import re
import subprocess
import sys
from collections import deque
from functools import cache

import numpy as np
import pandas as pd
import pytest
from calls import CALLS, COST, A, B, answer
from layouts import read_only
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import dualstep

ARGUMENTS = [(name, key) for name, call in CALLS.items() for key in call.arguments]
every_argument = pytest.mark.parametrize(("name", "key"), ARGUMENTS)
tidy_answer = cache(answer)


def frame(array, dtype=float):
    if array.ndim == 3:
        return [frame(each, dtype) for each in array]
    return (pd.Series if array.ndim == 1 else pd.DataFrame)(array).astype(dtype)


def matrix(array):
    return array.view(np.matrix) if array.ndim == 2 else array


DENSE = {
    "list": np.ndarray.tolist,
    "tuple of rows": tuple,
    "deque": deque,
    "int": lambda array: array.astype(np.int16),
    "f32": lambda array: array.astype(np.float32),
    "big-endian": lambda array: array.astype(">f8"),
    "objects": lambda array: array.astype(object),
    "column-major": np.asfortranarray,
    "strided": lambda array: array.repeat(2, -1)[..., ::2],
    "reversed": lambda array: array[::-1].copy()[::-1],
    "read-only": read_only,
    "nothing masked": lambda array: np.ma.array(array, mask=np.zeros(array.shape)),
    "list with nothing masked": lambda array: list(np.ma.array(array)),
    "np.matrix": matrix,
    "pandas": frame,
    "pandas objects": lambda array: frame(array, object),
    "pandas Int64": lambda array: frame(array, "Int64"),
    "pandas Float32": lambda array: frame(array, "Float32"),
    "pandas sparse": lambda array: frame(array, pd.SparseDtype(float, 0)),
    "pandas sparse with NaN": lambda array: frame(array, pd.SparseDtype(float)),
}
SPARSE = [
    getattr(sparse, f"{form}_{kind}")
    for form in ("csr", "csc", "coo", "lil", "dok", "dia", "bsr")
    for kind in ("array", "matrix")
]


def named(key):
    """What a refusal of this argument must contain. "bounds_0" stands for bounds[0]."""
    name = re.escape(re.sub(r"_([01])$", r"[\1]", key))
    return rf"(?<!\w){name}(?!\w)"


@every_argument
def test_dense_formats_give_the_tidy_answer(name, key):
    for form, convert in DENSE.items():
        found = answer(name, **{key: convert(CALLS[name].arguments[key][0])})
        assert_allclose(found, tidy_answer(name), atol=1e-4, err_msg=form)


@every_argument
def test_sparse_formats_give_the_tidy_answer_or_are_refused(name, key):
    tidy = CALLS[name].arguments[key][0]
    for kind in SPARSE:
        if tidy.ndim == 2:
            found = answer(name, **{key: kind(tidy)})
            assert_allclose(found, tidy_answer(name), atol=1e-4, err_msg=kind.__name__)
        elif tidy.ndim == 3:
            with pytest.raises(ValueError, match=f"{named(key)}.* list of sparse"):
                answer(name, **{key: list(map(kind, tidy))})
        elif key not in ("shape", "spacing") and "batch" not in name and "apply" not in name:
            with pytest.raises(ValueError, match=f"{named(key)} must be"):
                answer(name, **{key: kind(tidy[None])})


def with_last(array, value):
    """As nested lists, with another last entry."""
    return [*array[:-1].tolist(), with_last(array[-1], value) if array.ndim > 1 else value]


def masked(array):
    return np.ma.array(array, mask=np.arange(array.size).reshape(array.shape) == array.size - 1)


@every_argument
def test_a_mask_is_refused_at_any_depth(name, key):
    tidy = CALLS[name].arguments[key][0]
    hidden = masked(tidy)
    forms = [hidden, list(hidden), deque(hidden), [*tidy[:-1].tolist(), hidden[-1]]]
    for form in (*forms, with_last(tidy, np.ma.masked), masked(tidy.astype(object))):
        with pytest.raises(ValueError, match=f"{named(key)} has masked entries"):
            answer(name, **{key: form})


@every_argument
def test_a_refusal_names_the_callers_argument(name, key):
    tidy = CALLS[name].arguments[key][0]
    bad = [tidy.astype(str), tidy.astype(str).astype(object), frame(tidy, str), tidy + 1j, {0: 1}]
    bad += [[[1, 2], [3]], tidy[None, None, None]] * (key not in ("shape", "spacing"))
    # NaN is a grade that was not given, and a product may be taken with any numbers.
    if key not in ("grades", "values"):
        missing = np.array(with_last(tidy, np.nan))
        bad += [missing, frame(missing, "Float64"), with_last(tidy, pd.NA), with_last(tidy, None)]
    for form in bad:
        with pytest.raises(ValueError, match=named(key)):
            answer(name, **{key: form})


@every_argument
def test_a_wrong_length_is_refused_in_the_callers_words(name, key):
    tidy, axes = CALLS[name].arguments[key]
    others = [k for k, (_, its) in CALLS[name].arguments.items() if set(its) & set(axes) - {"."}]
    if len(others) > 1:
        names = [*CALLS[name].arguments, "a", "b", "bounds", "b_eq", "warm", "cost"]
        with pytest.raises(ValueError, match="|".join(map(named, names))) as refusal:
            answer(name, **{key: np.pad(tidy, (0, 2), "edge")})
        assert not re.search(r"\b(source|target|lower|upper|a_eq|a_ub)\b", str(refusal.value))


@pytest.mark.parametrize("kind", SPARSE)
def test_a_bad_entry_of_a_converted_matrix_is_named_by_its_row_and_column(kind):
    bad = kind(np.array([[1, 2, 3], [4, 5, np.nan], [1, 2, 3]]))
    place = r"\.data\[\d\]" if bad.format in ("csr", "csc") else r"\[1, 2\]"
    for key, call in {
        "cost": lambda: dualstep.transport(A, A, bad, 1),
        "seed": lambda: dualstep.balance(bad, A, A),
        "A": lambda: dualstep.regress(bad, A),
        "A_ub": lambda: dualstep.project(A, A_ub=bad, b_ub=A),
        "graph": lambda: dualstep.pagerank(bad),
    }.items():
        with pytest.raises(ValueError, match=rf"^{key}({place}|\[1, 2\]) must"):
            call()


def agent(cost):
    return dualstep.BarycenterAgent(A, cost, 1, index=0, agents=1, neighbours=0).send()


TAKE_A_COST = [
    lambda cost: dualstep.transport(A, A, cost, 1).cost,
    lambda cost: dualstep.gravity(A, A, cost, 1).cost,
    lambda cost: dualstep.transport_batch([A, A], A, cost, 1).cost,
    lambda cost: dualstep.sinkhorn_divergence(A, [3, 3, 4], cost, 1).value,
    lambda cost: dualstep.sinkhorn_divergence(A, A, np.eye(3), 1, self_costs=(cost, cost)).value,
    lambda cost: dualstep.barycenter([A, [3, 3, 4]], cost, 1).x,
    agent,
]


@pytest.mark.parametrize("solve", TAKE_A_COST)
def test_a_stored_zero_is_a_free_pair_unless_it_may_be_padding(solve):
    full = np.array([[0, 1, np.inf], [1, 0, 1], [np.inf, 1, 0]])
    allowed = np.nonzero(np.isfinite(full))
    band = sparse.coo_array((full[allowed], allowed))
    for cost in band, band.tocsr(), band.tocsc(), band.tolil(), band.todok(), band.tobsr((1, 1)):
        assert_allclose(solve(cost), solve(full), atol=1e-4)
    for cost in band.todia(), band.tobsr((3, 3)), sparse.bsr_matrix(np.eye(3), blocksize=(1, 3)):
        with pytest.raises(ValueError, match="stores zeros .* free pairs or padding"):
            solve(cost)


def test_padding_is_harmless_in_a_seed():
    seed = sparse.bsr_array(np.eye(2), blocksize=(2, 2))
    assert_allclose(dualstep.balance(seed, [1, 2], [1, 2]).matrix.toarray(), np.diag([1, 2]))


NOTHING = aslinearoperator(np.zeros((1, 4)))


def untidy(kind, dtype):
    """COST, with its indices in reverse and each entry split in two."""
    tidy = kind(np.array(COST))
    lines = [np.arange(*ends)[::-1] for ends in zip(tidy.indptr, tidy.indptr[1:], strict=False)]
    order = np.concatenate(lines).repeat(2)
    data = np.where(np.arange(len(order)) % 2, tidy.data[order] - 1, 1).astype(dtype)
    return kind((data, tidy.indices[order], 2 * tidy.indptr), shape=tidy.shape)


@pytest.mark.parametrize("tidy_up", ["sum", "sort_indices", "sum_duplicates"])
@pytest.mark.parametrize("dtype", [float, int])
@pytest.mark.parametrize("kind", [sparse.csr_array, sparse.csc_matrix])
@pytest.mark.parametrize(
    ("start", "field"),
    [
        (lambda it: dualstep.TransportSolver(A, B, it, 1), "plan"),
        (lambda it: dualstep.BalanceSolver(it, A, B), "matrix"),
        (lambda it: dualstep.BarycenterSolver([A, A[::-1]], it, 1), "x"),
        (lambda it: dualstep.RegressSolver(it, A, l2=1, tol=1e-12), "x"),
        (lambda it: dualstep.ProjectSolver(B, it, [20, 22, 24], tol=1e-9), "x"),
        (lambda it: dualstep.LinprogSolver(B, it, (A, None), tol=1e-9), "x"),
        (lambda it: dualstep.ProjectSolver(B, it, [20, 22, 24], NOTHING, [1], tol=1e-9), "x"),
    ],
)
def test_scipy_may_tidy_a_matrix_in_place_at_any_time(start, field, kind, dtype, tidy_up):
    expected = getattr(start(kind(np.array(COST))).solve(), field)
    early, late = untidy(kind, dtype), untidy(kind, dtype)
    solver, result = start(early), start(late).solve()
    solver.step()
    for each in early, late:
        getattr(each, tidy_up)()
    for found in solver.solve(), result:
        assert abs(getattr(found, field) - expected).max() < 1e-4
    solver.update()
    assert abs(getattr(solver.solve(), field) - expected).max() < 1e-4


@pytest.mark.parametrize(
    "call",
    [
        lambda **it: dualstep.transport(A, B, COST, 1, **it),
        lambda **it: dualstep.transport_batch([A], B, COST, 1, **it),
        lambda **it: dualstep.approximate_transport(A, B, COST, 1, **it),
        lambda **it: dualstep.sinkhorn_divergence(A, A, np.eye(3), 1, **it),
        lambda **it: dualstep.assignment(COST, **it),
        lambda **it: dualstep.assignment_batch([COST], **it),
        lambda **it: dualstep.line_transport(A, B, **it),
        lambda **it: dualstep.sliced_wasserstein(A, B, **it),
        lambda **it: dualstep.balance(COST, A, B, **it),
        lambda **it: dualstep.barycenter([A], COST, 1, **it),
        lambda **it: dualstep.BarycenterAgent(A, COST, 1, index=0, agents=1, neighbours=0, **it),
        lambda **it: dualstep.project(B, COST, A, **it),
        lambda **it: dualstep.custom(np.sum, np.negative, COST, A, **it),
        lambda **it: dualstep.regress(COST, A, **it),
        lambda **it: dualstep.linprog(B, COST, (0, 1), **it),
        lambda **it: dualstep.orthant(A=COST, b=A, **it),
        lambda **it: dualstep.minimize(A, value=np.sum, **it),
        lambda **it: dualstep.pagerank(np.eye(3), **it),
        lambda **it: dualstep.supervised_pagerank([dualstep.Query([[0, 0]], [[1]], [[1]])], **it),
        lambda **it: dualstep.game(
            *[dualstep.Player([[0]], [[1]], [0], effort=1, goal_weight=2)] * 2, 1, **it
        ),
    ],
)
def test_a_method_is_refused_by_its_name(call):
    for method in "mirror_prox", "row_scaling":
        with pytest.raises(ValueError, match=rf'^method .*\(found "{method}"\)$'):
            call(method=method)


def test_pandas_is_never_imported():
    program = "import sys, calls; [*map(calls.answer, calls.CALLS)]; print('pandas' in sys.modules)"
    path = f"import sys; sys.path = {sys.path!r}; "
    assert subprocess.check_output([sys.executable, "-c", path + program]).strip() == b"False"
