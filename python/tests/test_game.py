from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import dualstep

GOAL = np.array([1, -1])
PURSUER = dualstep.Player([[0, 1], [0, 0]], [[0], [1]], [0, 0], bounds=(-1, 1))
EVADER = replace(PURSUER, start=[1, 0], bounds=(-0.5, 0.5), goal=GOAL, goal_weight=2)


def terminal(x, y):
    return 0.5 * np.sum((x - y) ** 2) - np.sum((y - GOAL) ** 2)


def test_the_built_in_game_has_its_value_and_follows_new_players():
    solver = dualstep.GameSolver(PURSUER, EVADER, 1, 50, tol=1e-9)
    result = solver.solve()
    assert terminal(result.x[-1], result.y[-1]) == pytest.approx(-0.08276752, abs=1e-8)
    assert (result.u.shape, result.x.shape, result.times[-1]) == ((50, 1), (51, 2), 1)
    with pytest.raises(ValueError, match="must keep its shape"):
        solver.update(PURSUER, replace(EVADER, inputs=np.eye(2)))
    solver.update(replace(PURSUER, effort=1), replace(EVADER, effort=1))
    assert solver.solve().objective == pytest.approx(-0.0558337972, abs=1e-9)


def test_varying_dynamics_agree_with_an_ode_solver():
    def dynamics(t):
        return np.array([[0, 1], [-1 - t, -0.3 * np.cos(t)]])

    pursuer = replace(PURSUER, dynamics=dynamics, inputs=lambda t: [[t], [1]], effort=0.1)
    result = dualstep.game(pursuer, EVADER, 1, 25)
    state = np.zeros(2)
    for cell, (u,) in enumerate(result.u):
        span = result.times[cell : cell + 2]
        ode = solve_ivp(
            lambda t, x, u=u: dynamics(t) @ x + [t * u, u], span, state, rtol=1e-12, atol=1e-14
        )
        state = ode.y[:, -1]
    assert result.x[-1] == pytest.approx(state, abs=1e-7)


def test_callback_costs_match_the_built_in_ones():
    running = dualstep.RunningCost(
        lambda u, v: np.mean(u**2 - v**2) / 2, lambda p, q: (p.clip(-1, 1), q.clip(-0.5, 0.5))
    )
    own = dualstep.TerminalCost(
        terminal,
        lambda x, y: (x - y, y - x - 2 * (y - GOAL)),
        lambda mu, lam: (GOAL - (mu + lam) / 2, GOAL + (mu - lam) / 2),
    )
    players = [replace(player, effort=1, modulus=1, slope=4) for player in (PURSUER, EVADER)]
    built_in = dualstep.game(*players, 1, 50)
    hosted = dualstep.game(*players, 1, 50, running=running, terminal=own)
    assert (hosted.method, hosted.steps) == ("dual_extrapolation", built_in.steps)
    assert hosted.u == pytest.approx(built_in.u, abs=1e-12)
    coupled = dualstep.game(*players, 1, 50, running=replace(running, coupled=True), tol=0.1)
    assert coupled.gap == coupled.running_gap >= abs(coupled.objective - built_in.objective)
    with pytest.raises(ValueError, match=r"must have shape \(50, 1\)"):
        dualstep.game(*players, 1, 50, running=replace(running, respond=lambda p, q: (p.T, q)))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"goal_weight": 0}, "evader.goal_weight must exceed chase"),
        ({"start": [0]}, "evader.start has the wrong length"),
        ({"dynamics": [[0, np.nan], [0, 0]]}, r"evader.dynamics\[0, 1\] must be finite"),
        ({"bounds": None}, "evader.effort must be positive unless"),
        ({"slope": 0}, "evader.slope must be positive"),
    ],
)
def test_a_bad_player_is_named(changes, message):
    with pytest.raises(ValueError, match=message):
        dualstep.game(PURSUER, replace(EVADER, **changes), 1)
