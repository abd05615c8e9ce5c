"""pandas labels are matched between arguments, and bounds are never misread."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from calls import CALLS, COST, QUERY, A, B, answer
from numpy.testing import assert_allclose

import dualstep

INDEXES = {
    "names": lambda axis, length: pd.Index([f"{axis}{k}" for k in range(length)]),
    "default": lambda axis, length: pd.RangeIndex(length),
    "levels": lambda axis, length: pd.MultiIndex.from_tuples(
        [(f"{axis}{k // 2}", k % 2) for k in range(length)], names=["region", "zone"]
    ),
    "bands": lambda axis, length: pd.CategoricalIndex(pd.interval_range(0, length)),
    "dates": lambda axis, length: pd.date_range("2020", periods=length),
    "a missing one": lambda axis, length: pd.Index([np.nan, *range(1, length)]),
}


def labelled(array, axes, index, rolled=None):
    """As pandas, with the entries along one dimension in another order."""
    if array.ndim == 3:  # The first of the list sets the order, unless it is a later argument.
        return [labelled(each, axes[1:], index, rolled and rolled - 1) for each in array]
    indexes = map(index, axes, array.shape)
    table = (pd.Series if array.ndim == 1 else pd.DataFrame)(array, *indexes)
    if rolled is None:
        return table
    return table.take(np.roll(np.arange(array.shape[rolled]), 1), axis=rolled)


def followers():
    """Each dimension of an argument whose order an earlier one has set."""
    for name, call in CALLS.items():
        seen = set()
        for key, (_, axes) in call.arguments.items():
            for dimension, axis in enumerate(axes):
                if axis in seen - {"."}:
                    yield name, key, dimension
                seen.add(axis)


@pytest.mark.parametrize(("name", "key", "dimension"), list(followers()))
def test_the_same_labels_in_another_order_give_the_same_answer(name, key, dimension):
    arguments, expected = CALLS[name].arguments, answer(name)
    for kind, index in INDEXES.items():
        given = {each: labelled(*arguments[each], index) for each in arguments}
        given[key] = labelled(*arguments[key], index, dimension)
        assert_allclose(answer(name, **given), expected, atol=1e-4, err_msg=kind)


@pytest.mark.parametrize(("name", "key", "dimension"), list(followers()))
def test_labels_that_overlap_in_part_warn_and_stay_in_place(name, key, dimension):
    arguments, names = CALLS[name].arguments, INDEXES["names"]
    given = {each: labelled(*arguments[each], names) for each in arguments}
    axis = arguments[key][1][dimension]
    for table in given[key] if isinstance(given[key], list) else [given[key]]:
        where = dimension - isinstance(given[key], list)
        labels = [*table.axes[where][1:], f"{axis} other"]
        setattr(table, ["index", "columns"][where], labels)
    with pytest.warns(UserWarning, match="share only some labels") as caught:
        assert_allclose(answer(name, **given), answer(name), atol=1e-4)
    assert caught[0].filename.endswith("calls.py")


ZONES, MODES = ["north", "east", "south"], ["car", "bus", "rail", "foot"]
SEED = pd.DataFrame(COST, ZONES, MODES)
ROWS, COLUMNS = pd.Series(A, ZONES), pd.Series(B, MODES)
TABLE = dualstep.balance(COST, A, B, tol=1e-9).matrix


def assert_table(result, expected=TABLE):
    assert_allclose(result.matrix, expected, atol=1e-4)


def test_outputs_and_plain_arrays_are_in_the_order_of_the_matrix():
    assert_table(dualstep.balance(SEED[::-1], ROWS, B), TABLE[::-1])
    assert_table(dualstep.balance(SEED[::-1], A[::-1], COLUMNS[::-1]), TABLE[::-1])


def test_labels_that_have_nothing_in_common_are_positional():
    assert_table(dualstep.balance(SEED, pd.Series(A), pd.Series(B, [4, 3, 2, 1])))


def test_two_vectors_are_matched_whatever_the_matrix_has():
    weights = pd.Series([1, 5, 9], ZONES)
    expected = dualstep.regress(COST, A, l2=1, weights=[1, 5, 9]).x
    for matrix in COST, pd.DataFrame(COST):
        assert_allclose(dualstep.regress(matrix, ROWS, l2=1, weights=weights[::-1]).x, expected)


def test_repeated_labels_are_positional_if_equal_and_otherwise_refused():
    seed = SEED.set_axis(["x", "y", "y"])
    assert_table(dualstep.balance(seed, pd.Series(A, ["x", "y", "y"]), B))
    for labels in "yyx", "xxy":
        with pytest.raises(ValueError, match="^row_totals has the labels of seed .* some repeat"):
            dualstep.balance(seed, pd.Series(A, list(labels)), B)


def test_the_levels_of_a_multiindex_are_matched_by_name():
    index = pd.MultiIndex.from_tuples([(0, 0), (0, 1), (1, 0)], names=["from", "to"])
    assert_table(
        dualstep.balance(SEED.set_axis(index), pd.Series(A, index).swaplevel().sort_index(), B)
    )


def test_a_list_of_series_is_matched_row_by_row():
    other = pd.Series([6, 3, 1], ZONES)
    expected = dualstep.barycenter([A, [6, 3, 1]], COST, 1).x
    for cost in COST, SEED:
        assert_allclose(dualstep.barycenter([ROWS, other[::-1]], cost, 1).x, expected)


def test_a_live_solver_keeps_the_order_that_it_started_with():
    solver = dualstep.BalanceSolver(SEED**2, ROWS, COLUMNS)
    solver.update(SEED.iloc[::-1, ::-1])
    assert_table(solver.solve())
    solver.update(SEED[::-1], ROWS.iloc[[1, 0, 2]], COLUMNS[::-1])
    assert_table(solver.solve())
    unlabelled = dualstep.BalanceSolver(COST, ROWS, COLUMNS)
    unlabelled.set_weights(ROWS[::-1], COLUMNS[::-1])
    assert_table(unlabelled.solve())


def test_a_window_may_move_if_all_its_arguments_do():
    matrix, b = pd.DataFrame(np.transpose(COST)), pd.Series(B)
    solver = dualstep.RegressSolver(matrix[:3], b[:3], l2=1, tol=1e-12)
    solver.update(A=matrix[1:], b=b[1:][::-1])
    expected = dualstep.regress(matrix[1:], b[1:], l2=1, tol=1e-12).x
    assert_allclose(solver.solve().x, expected, atol=1e-5)
    # As an error, the warning is a refusal like any other.
    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning, match="only some"):
        solver.update(A=matrix[:3])
    solver.set_targets(b[1:][::-1])
    assert_allclose(solver.solve().x, expected, atol=1e-5)


def test_a_result_keeps_its_labels_as_a_warm_start():
    first = dualstep.transport(ROWS, COLUMNS, SEED, 1, tol=1e-9)
    for warm in first, pickle.loads(pickle.dumps(first)):
        start = dualstep.TransportSolver(ROWS, COLUMNS, SEED.iloc[::-1, ::-1], 1, warm=warm)
        assert_allclose(start.result().plan, first.plan[::-1, ::-1], atol=1e-6)
    assert b"pandas" not in pickle.dumps(first)


def test_targets_are_matched_across_the_kinds_of_constraint():
    given = {"A_eq": SEED[:1], "b_eq": [20], "A_ub": SEED[1:], "b_ub": [30, 30], "total": 9}
    solver = dualstep.ProjectSolver(B, **given, tol=1e-9)
    solver.set_targets(pd.Series({"total": 8, "south": 22, "north": 24, "east": 23}))
    expected = dualstep.project(B, COST[:1], [24], COST[1:], [23, 22], total=8, tol=1e-9)
    assert_allclose(solver.solve().x, expected.x, atol=1e-5)


def test_features_are_matched_between_queries_and_weights():
    given = {key: value for key, (value, _) in QUERY.items()} | {"grades": [1, 3, 2]}
    nodes = pd.DataFrame(given["node_features"], columns=["age", "size"])
    edges = pd.DataFrame(given["edge_features"], columns=["clicks", "rank"])
    queries = [
        dualstep.Query(
            **given | {"node_features": nodes.iloc[:, ::k], "edge_features": edges.iloc[:, ::k]}
        )
        for k in (1, -1)
    ]
    weights = pd.Series(B, ["age", "size", "clicks", "rank"])[::-1]
    plain = dualstep.Query(**given)
    expected = dualstep.SupervisedPageRankSolver([plain]).loss(B)
    assert dualstep.SupervisedPageRankSolver(queries).loss(weights) == pytest.approx(expected)
    assert_allclose(queries[1].ranks(weights), plain.ranks(B))


def test_the_end_states_of_two_players_are_matched():
    def player(start, **more):
        still = pd.DataFrame(0, start.index, start.index)
        return dualstep.Player(still, np.eye(2), start, effort=1, **more)

    pursuer, start = player(pd.Series({"x": 0, "y": 1})), pd.Series({"x": 3, "y": 7})
    same, other = (
        dualstep.game(pursuer, player(it, goal_weight=2), 1, 2) for it in (start, start[::-1])
    )
    assert other.objective == pytest.approx(same.objective)


def nearest(bounds):
    prior = pd.Series({"p": 1, "q": 9})
    return dualstep.project(prior, bounds=bounds).x


def test_the_sides_of_bounds_are_found_by_name():
    limits = pd.DataFrame({"upper": [8, 5], "lower": [0, 2]}, ["q", "p"])
    for bounds in limits, limits.T, dict(limits), (limits["lower"], limits["upper"]):
        assert_allclose(nearest(bounds), [2, 8])
    assert_allclose(nearest(pd.Series({"upper": 8, "lower": 2})), [2, 8])
    assert_allclose(nearest(np.array([[2, 0], [5, 8]]).view(np.matrix)), [2, 8])


@pytest.mark.parametrize("keys", [pd.DataFrame([[2, 5], [0, 8]]), {0: 2, 1: 8}, {2, 8}, "28"])
def test_keys_are_never_read_as_numbers(keys):
    for name, call in {
        "bounds": lambda: nearest(keys),
        "row_bounds": lambda: dualstep.linprog([1, 1], np.eye(2), keys),
        "ball": lambda: dualstep.minimize([0, 0], value=np.sum, ball=keys),
        "warm": lambda: dualstep.linprog([1], [[1]], (0, 1), warm=keys),
        "self_costs": lambda: dualstep.sinkhorn_divergence([1], [1], [[0]], 1, self_costs=keys),
    }.items():
        with pytest.raises(ValueError, match=f"^{name} .*must"):
            call()


@pytest.mark.parametrize("form", [list, np.array, pd.Series])
def test_two_numbers_for_two_rows_are_one_range_and_warn_unless_a_tuple(form):
    given = {"c": [-1, -1], "A": [[1, 2], [2, 1]], "tol": 1e-9}
    with pytest.warns(UserWarning, match=r"4 <= A @ x <= 9 in both rows") as caught:
        solver = dualstep.LinprogSolver(**given, row_bounds=form([4, 9]))
    assert caught[0].filename == __file__
    solver.update(c=[-2, -2])
    assert_allclose(solver.solve().x, [3, 3], atol=1e-5)
    with pytest.warns(UserWarning, match="in both rows"):
        solver.update(row_bounds=form([4, 6]))
    assert_allclose(dualstep.linprog(**given, row_bounds=(4, 9)).x, [3, 3], atol=1e-5)
    assert_allclose(dualstep.linprog([-1], [[3]], form([4, 9])).x, [3], atol=1e-4)
