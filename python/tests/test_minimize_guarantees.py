"""Answers and reported bounds where a constraint is active, against closed forms."""

import numpy as np
import pytest

import dualstep

pytestmark = pytest.mark.filterwarnings("ignore::dualstep.ConvergenceWarning")

N = 20
FIRST = np.eye(N)[0]
SIGNS = (-1.0) ** np.arange(N)
HALF = (SIGNS > 0) * 1.0

# Each has a solution of min ½‖x − c‖², and a direction in which c can move without changing it.
CASES = {
    "ball": ({"ball": (0, 1)}, FIRST, FIRST, FIRST),
    "corner": ({"bounds": (-1, 1)}, SIGNS, SIGNS, SIGNS),
    "face": ({"bounds": (0, None)}, HALF / 2, HALF / 2, HALF - 1),
    "simplex": ({"simplex": True}, HALF / 10, HALF / 10, HALF),
    "l1": ({"l1": 3}, HALF, 4 * HALF + 2 * (1 - HALF), 0 * HALF),
}


def projection(name, distance):
    """The keywords of a case, its c, and the gap of a point."""
    options, solution, center, normal = CASES[name]
    center = center + distance * normal

    def gap(x):
        penalty = options.get("l1", 0) * (abs(x) - abs(solution)).sum()
        return (x - solution) @ ((x + solution) / 2 - center) + penalty

    return options | {"lipschitz": 1}, center, gap


def half_square(center):
    return lambda x: ((x - center) ** 2).sum() / 2


@pytest.mark.parametrize("distance", [10, 1000])
@pytest.mark.parametrize("name", CASES)
def test_auto_reaches_the_boundary_from_values(name, distance):
    options, center, gap = projection(name, distance)
    value = half_square(center)
    result = dualstep.minimize(np.zeros(N), value=value, max_steps=2000, **options)
    assert result.method == "finite_differences"
    assert np.isnan(result.guarantee)
    assert abs(gap(result.x)) < 1e-13 * value(result.x)


@pytest.mark.parametrize("name", CASES)
def test_exact_values_converge_or_stall_long_before_the_default_limit(name):
    options, center, gap = projection(name, 10)
    for tol in 1e-5, 1e-10:
        result = dualstep.minimize(np.zeros(N), value=half_square(center), tol=tol, **options)
        # In a corner, bounds hold every coordinate, so the errors of the differences do not count.
        assert result.status == ("converged" if tol == 1e-5 or name == "corner" else "stalled")
        assert result.residual <= 1e-5
        assert gap(result.x) <= result.residual**2 / 2 + 1e-13
        assert result.steps < 10_000


@pytest.mark.parametrize("name", CASES)
def test_auto_gets_below_the_error_of_a_single_value(name):
    options, center, gap = projection(name, 10)
    value, random = half_square(center), np.random.default_rng(0)
    result = dualstep.minimize(
        np.zeros(N),
        value=lambda x: value(x) + 1e-3 * random.normal(),
        bias=1e-3,
        max_steps=10_000,
        **options,
    )
    assert abs(gap(result.x)) < 1e-3


def test_the_gradient_free_method_claims_nothing():
    """Its theorem would promise 0.1 after 4267 steps, if the solution were inside the ball."""
    options, center, gap = projection("ball", 10)
    result = dualstep.minimize(
        np.zeros(N), "gradient_free", half_square(center), tol=0.1, max_steps=5000, **options
    )
    assert np.isnan(result.guarantee)
    assert result.steps == 5000
    assert gap(result.x) > 0.1


@pytest.mark.parametrize("name", CASES)
def test_sigm_stops_on_a_true_guarantee(name):
    options, center, gap = projection(name, 1e6)
    result = dualstep.minimize(
        np.zeros(N), "sigm", gradient=lambda x: x - center, radius=5, tol=1e-3, **options
    )
    assert gap(result.x) <= result.guarantee <= 1e-3


@pytest.mark.parametrize("method", ["apg", "plain_apg", "pg"])
@pytest.mark.parametrize("distance", [1, 1e3])
def test_the_bounds_of_orthant_enclose_a_minimum_on_a_face(method, distance):
    _, center, _ = projection("face", distance)
    value, minimum = half_square(center), N / 4 * distance**2
    for steps in (3, 30, 300):
        options = {"method": method, "max_steps": steps}
        own = dualstep.orthant(np.ones(N), value, lambda x: x - center, radius=5, **options)
        assert own.bound <= minimum <= own.objective
        squares = dualstep.orthant(A=np.eye(N), b=center, **options)
        assert squares.bound <= 2 * minimum <= squares.objective


@pytest.mark.parametrize("method", ["lbfgs", "adaptive_fgm", "fpdgm", "stm", "pdastm"])
def test_the_bound_of_custom_stays_below_a_minimum_on_an_edge(method):
    """The nearest point of the unit cube to (1000, 3, 3) with x₁ + x₂ ≤ 1 is (1, ½, ½)."""
    center = np.array([1000, 3, 3])
    value = half_square(center)
    minimum = value([1, 0.5, 0.5])
    for steps in (2, 20, 2000):
        result = dualstep.custom(
            value,
            lambda t: np.clip(center - t, 0, 1),
            A_ub=[[0, 1, 1]],
            b_ub=[1],
            method=method,
            lipschitz=2,
            max_steps=steps,
        )
        assert result.bound <= minimum * (1 + 1e-15)
    assert result.bound == pytest.approx(minimum, rel=1e-6)


@pytest.mark.parametrize("method", ["auto", "dual_extrapolation", "dual_averages"])
@pytest.mark.parametrize("start", [0.5, 3, 1000])
def test_the_gaps_of_a_game_bound_what_a_player_gains_at_its_limits(method, start):
    """Both move at their controls on a line. Each best reply is constant, and a clipped ratio."""
    slope = 4 * start + 10
    pursuer = dualstep.Player([[0]], [[1]], [0], (-1, 1), effort=0.1, slope=slope)
    evader = dualstep.Player([[0]], [[1]], [start], (-1, 1), effort=0.1, goal_weight=2, slope=slope)

    def payoff(u, v):
        x, y = np.mean(u), start + np.mean(v)
        return (0.1 * (np.mean(u**2) - np.mean(v**2)) + (x - y) ** 2 - 2 * y**2) / 2

    def gain(u, v):
        best_u = np.clip((start + v.mean()) / 1.1, -1, 1)
        best_v = np.clip(-(start + u.mean()) / 1.1, -1, 1)
        return payoff(u, best_v) - payoff(best_u, v) - 1e-14 * slope**2

    for steps in (1, 5, 50, 500):
        result = dualstep.game(pursuer, evader, 1, 4, method=method, max_steps=steps)
        assert gain(result.u, result.v) <= result.gap
        if method != "auto":
            assert gain(*result.mean_controls) <= result.running_gap


def test_the_residual_of_supervised_pagerank_is_the_gradient_along_the_sphere():
    edges, kinds = [(0, 1), (0, 2), (1, 0), (2, 0)], [[2, 0], [0, 1], [1, 1], [1, 1]]
    queries = [dualstep.Query(edges, np.ones((3, 1)), kinds, preferences=[(2, 1)])]
    result = dualstep.supervised_pagerank(queries, ball_radius=0.1, loss_scale=1, tol=1e-8)
    _, gradient = dualstep.SupervisedPageRankSolver(queries).loss_and_gradient(result.x, tol=1e-14)
    normal = (result.x - 1) / 0.1
    assert result.status == "converged"
    assert np.linalg.norm(normal) == pytest.approx(1)
    assert gradient @ normal < -1e-3
    assert np.linalg.norm(gradient - (gradient @ normal) * normal) <= 1e-8
