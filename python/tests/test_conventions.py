"""What holds alike for every problem: bounds, `update`, warm starts, shapes and borrowed costs."""

import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import dualstep

RANDOM = np.random.default_rng(0)
A, B = RANDOM.dirichlet(np.ones(90), 2)
X, Y = RANDOM.random((2, 90, 2))
COST = ((X[:, None] - Y) ** 2).sum(axis=2)

# Each finds the point of two entries that is nearest (−5, 5) within the bounds.
NEAREST = {
    "project": lambda bounds: dualstep.project([-5, 5], bounds=bounds, divergence="euclidean"),
    "linprog": lambda bounds: dualstep.linprog([1, -1], np.eye(2), (-5, 5), bounds),
    "linprog's rows": lambda bounds: dualstep.linprog([1, -1], np.eye(2), bounds, (-5, 5)),
    "minimize": lambda bounds: dualstep.minimize(
        [0, 0],
        value=lambda x: ((x - [-5, 5]) ** 2).sum(),
        gradient=lambda x: 2 * (x - [-5, 5]),
        bounds=bounds,
    ),
}


@pytest.mark.parametrize("problem", NEAREST)
@pytest.mark.parametrize(
    ("bounds", "expected"),
    [
        (((0, 1), (2, 3)), [0, 3]),
        ([[0, 1], [2, 3]], [0, 3]),
        (([0, 1], [2, 3]), [0, 3]),
        (np.array([[0, 1], [2, 3]]), [0, 3]),
        ([np.array([0, 1]), np.array([2, 3])], [0, 3]),
        ((-np.inf, 3), [-5, 3]),
        ((-1, None), [-1, 5]),
    ],
)
def test_bounds_are_lower_and_upper(problem, bounds, expected):
    assert_allclose(NEAREST[problem](bounds).x, expected, atol=1e-4)


@pytest.mark.parametrize("problem", NEAREST)
@pytest.mark.parametrize(
    "bounds", [[(0, 1), (2, 3)], ((0, None), (0, None)), [(0, 1)], [[0, 1]] * 3]
)
def test_a_pair_for_each_variable_is_refused(problem, bounds):
    with pytest.raises(ValueError, match="not a pair for each entry"):
        NEAREST[problem](bounds)


@pytest.mark.parametrize("problem", NEAREST)
def test_none_is_no_bound_though_a_projection_stays_above_zero(problem):
    lowest = 0 if problem == "project" else -5
    assert_allclose(NEAREST[problem]((None, 3)).x, [lowest, 3], atol=1e-4)


def test_without_bounds_x_is_not_negative():
    for problem in "project", "linprog":
        assert_allclose(NEAREST[problem](None).x, [0, 5], atol=1e-4)


@pytest.mark.parametrize(
    "solve",
    [
        lambda cost: dualstep.transport(A, B, cost, 0.05),
        lambda cost: dualstep.transport(A, B, cost, 0.05, mass=0.5),
        lambda cost: dualstep.transport(A, B, cost, 0.05, relax=1),
        lambda cost: dualstep.transport(A, B, cost, 5, reg_type="quadratic"),
        lambda cost: dualstep.approximate_transport(A, B, cost, 0.05),
        lambda cost: dualstep.balance(cost, A, B),
    ],
)
@pytest.mark.parametrize("form", [np.array, np.asfortranarray, sparse.csr_array])
def test_a_plan_is_never_built_from_another_cost(solve, form):
    cost = form(COST.copy())
    entries = cost.data if sparse.issparse(cost) else cost.ravel("K")
    result, plan = solve(cost), form(sparse.csr_array(solve(cost).plan).toarray())
    heaviest = (plan.toarray() if sparse.issparse(plan) else plan).ravel("K").argmax()
    for some in slice(None), heaviest:
        entries[some] += 1
        with pytest.raises(RuntimeError, match="the cost was changed"):
            _ = result.plan
        entries[:] = COST.ravel("F" if form is np.asfortranarray else "C")
    assert abs(result.plan - plan).max() == 0


def test_the_checksum_of_a_strided_cost_makes_no_copy():
    cost, weights = np.random.default_rng(1).random((1000, 1200))[:, :1000], np.ones(1000)
    solver = dualstep.TransportSolver(weights, weights, cost, 1, reg_type="quadratic")
    tracemalloc.start()
    result = solver.result()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < cost.nbytes / 4
    cost[777, 778] += 1
    with pytest.raises(RuntimeError, match="the cost was changed"):
        _ = result.plan


def test_the_free_pairs_of_a_banded_cost_are_not_lost():
    band = sparse.diags([[1.0], [0.0, 0.0], [1.0]], [-1, 0, 1])
    with pytest.raises(ValueError, match=r"^cost stores zeros on its diagonals"):
        dualstep.transport([1, 1], [1, 1], band, 0.1)
    band.data += 1
    assert_allclose(dualstep.transport([1, 1], [1, 1], band, 0.01).cost, 2)
    seed = sparse.diags([[1.0], [0.0, 0.0], [1.0]], [-1, 0, 1])
    assert_allclose(dualstep.balance(seed, [1, 1], [1, 1]).plan.toarray(), [[0, 1], [1, 0]])


def masked(array):
    array = np.ma.array(array)
    array[(0,) * array.ndim] = np.ma.masked
    return array


@pytest.mark.parametrize(
    "call",
    [
        lambda: dualstep.transport(A, B, list(masked(COST)), 1),
        lambda: dualstep.transport_batch(A, B, masked([COST, COST]), 1),
        lambda: dualstep.transport_batch(masked([A, A]), B, COST, 1),
        lambda: dualstep.transport(
            *np.ones((2, 1080)),
            dualstep.Points(masked(X.repeat(12, 0)), Y.repeat(12, 0)),
            1,
            threads=2,
        ),
        lambda: dualstep.project([1, 1], bounds=(None, np.ma.masked)),
        lambda: dualstep.minimize([0, 0], value=np.sum, ball=(np.ma.masked, 1)),
        lambda: dualstep.Query(masked([[0, 1], [1, 0]]), np.ones((2, 1)), np.ones((2, 1))),
    ],
)
def test_what_a_mask_hides_is_never_used(call):
    with pytest.raises(ValueError, match="has masked entries"):
        call()


def test_nothing_is_computed_from_moved_points_but_weights_are_free_to_change():
    a, x = A.copy(), X.copy()
    plan = dualstep.transport(a, B, dualstep.Points(x, Y), 0.05)
    divergence = dualstep.sinkhorn_divergence(a, B, dualstep.Points(x, Y), 0.05)
    a[:] = 0
    assert_allclose(plan.apply(np.ones(90)), A, atol=1e-6)
    x[17, 1] += 1e-9
    for read in plan.sparse_plan, plan.point_gradients, divergence.point_gradients:
        with pytest.raises(RuntimeError, match="the cost was changed"):
            read()
    with pytest.raises(RuntimeError, match="pickled"):
        pickle.loads(pickle.dumps(divergence)).weight_gradients()


def test_any_result_with_potentials_is_a_warm_start():
    cold = dualstep.transport(A, B, COST, 1e-3, method="sinkhorn")
    rough = dualstep.approximate_transport(A, B, COST, 1e-3)
    warm = dualstep.transport(A, B, COST, 1e-3, warm=rough, method="sinkhorn")
    assert warm.steps < cold.steps
    assert_allclose(warm.plan, cold.plan, atol=1e-5)
    with pytest.raises(ValueError, match="warm must be a result with potentials"):
        dualstep.transport(A, B, COST, 1e-3, warm=dualstep.project(A))


def test_on_a_grid_outputs_have_the_shape_of_the_weights():
    grid, a, b = dualstep.Grid((9, 10)), A.reshape(9, 10), B.reshape(9, 10)
    flat, image = dualstep.transport(A, B, grid, 1), dualstep.transport(a, B, grid, 1)
    assert_array_equal(image.f, flat.f.reshape(9, 10), strict=True)
    assert_array_equal(image.g, flat.g, strict=True)
    assert_array_equal(image.plan, flat.plan, strict=True)
    assert_array_equal(image.apply_transposed(A), flat.apply_transposed(A), strict=True)
    assert dualstep.transport(a, b, grid, 1, warm=image).steps < flat.steps
    for result in image, dualstep.sinkhorn_divergence(a, B, grid, 1):
        assert [each.shape for each in result.weight_gradients()] == [(9, 10), (90,)]
    potentials = dualstep.barycenter([a, b], grid, 1).potentials(0)
    assert [each.shape for each in potentials] == [(9, 10), (9, 10)]


CART = {"dynamics": [[0]], "inputs": [[1]], "effort": 1}


@pytest.mark.parametrize(
    ("kind", "given", "change"),
    [
        (dualstep.TransportSolver, {"a": A, "b": B, "cost": COST, "reg": 0.1}, {"reg": 0.05}),
        (dualstep.SinkhornDivergenceSolver, {"a": A, "b": B, "cost": COST, "reg": 1}, {"b": A}),
        (
            dualstep.BalanceSolver,
            {"seed": COST, "row_totals": A, "column_totals": B},
            {"seed": COST**2},
        ),
        (
            dualstep.GravitySolver,
            {"productions": A, "attractions": B, "cost": COST, "beta": 2},
            {"beta": 9},
        ),
        (
            dualstep.BarycenterSolver,
            {"measures": [A, B], "cost": COST, "reg": 1, "weights": [1, 5]},
            {"reg": 0.1},
        ),
        (dualstep.PageRankSolver, {"graph": COST, "restart": A}, {"graph": COST.T}),
        (
            dualstep.GameSolver,
            {
                "pursuer": dualstep.Player(**CART, start=[0]),
                "evader": dualstep.Player(**CART, start=[1], goal_weight=2),
                "horizon": 1,
            },
            {"pursuer": dualstep.Player(**CART, start=[3])},
        ),
    ],
)
def test_update_keeps_what_is_left_out(kind, given, change):
    solver = kind(**given, tol=1e-9)
    solver.solve()
    solver.update(**change)
    updated, fresh = solver.solve(), kind(**given | change, tol=1e-9).solve()
    for name in {"objective", "x", "cost"} & vars(fresh).keys():
        assert_allclose(getattr(updated, name), getattr(fresh, name), atol=1e-4, rtol=1e-4)


def test_no_seed_draws_fresh_numbers():
    def walk(seed):
        solver = dualstep.MinimizeSolver([1, 1], "rdd", lambda x: x @ x, lipschitz=2, seed=seed)
        solver.step(5)
        return tuple(solver.x)

    assert walk(0) == walk(0)
    assert walk(None) != walk(None)
