"""The methods that every solver shares, shown on transport."""

import copy
import gc
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dualstep


def problem(seed=0, m=30, n=40):
    random = np.random.default_rng(seed)
    return random.dirichlet(np.ones(m)), random.dirichlet(np.ones(n)), random.random((m, n)), 0.005


def test_stepping_in_pieces_gives_the_same_bits():
    whole = dualstep.transport(*problem())
    solver = dualstep.TransportSolver(*problem())
    gc.collect()  # The solver alone keeps its arrays alive.
    assert solver.step(7) == "running"
    assert solver.progress.steps == 7
    assert solver.result().certified
    seen = list(solver)
    assert [progress.steps for progress in seen] == list(range(8, whole.steps + 1))
    assert seen[-1].status == solver.step() == "converged"
    assert list(solver) == []
    assert_array_equal(solver.result().plan, whole.plan)


def test_new_limits_resume_a_solve():
    solver = dualstep.TransportSolver(*problem(), max_steps=3)
    assert solver.step(100) == "step_limit"
    solver.set_limits(1e-10)
    assert solver.solve().residual <= 1e-10


def test_new_data_on_a_live_solver():
    solver = dualstep.TransportSolver(*problem(0), tol=1e-10)
    solver.solve()
    a, b, cost, reg = problem(1)
    solver.update(a, b, cost, reg)
    assert_allclose(solver.solve().plan, dualstep.transport(a, b, cost, reg).plan, atol=1e-5)
    with pytest.raises(ValueError, match=r"cost\[0, 0\]"):
        solver.update(a, b, cost * np.nan, reg)
    solver.set_weights(a[::-1], b)
    assert_allclose(solver.solve().plan.sum(1), a[::-1], atol=1e-10)


def test_a_plan_is_never_built_from_a_later_point():
    solver = dualstep.TransportSolver(*problem())
    solver.step(3)
    read, unread = solver.result(), solver.result()
    plan = read.plan
    last = solver.solve()
    assert read.plan is plan
    with pytest.raises(RuntimeError, match="moved on"):
        _ = unread.plan
    solver.step()  # After the end, this moves nothing.
    assert last.plan.sum() == pytest.approx(1)


def test_a_live_solver_cannot_be_copied():
    with pytest.raises(TypeError, match="cannot be copied"):
        copy.copy(dualstep.TransportSolver(*problem()))


@pytest.mark.parametrize("method", ["auto", "pdastm"])
def test_the_history_has_a_row_for_each_step(method):
    plain = dualstep.transport(*problem(), method=method, tol=1e-3)
    result = dualstep.transport(*problem(), method=method, tol=1e-3, history=True)
    assert plain.history is None
    assert_array_equal(result.history["steps"], np.arange(1, plain.steps + 1))
    assert result.history["residual"][-1] == plain.residual
    assert (np.diff(result.history["seconds"]) > 0).all()


def test_the_bar_is_shown_on_request_alone(capsys):
    dualstep.transport(*problem())
    assert capsys.readouterr().err == ""
    result = dualstep.transport(*problem(), progress=True)
    last = capsys.readouterr().err.split("\r")[-1]
    assert last.startswith("100%")
    assert f"step {result.steps}," in last


def endless():
    return dualstep.TransportSolver(*problem(0, 200, 200), tol=0, max_steps=10**15)


def test_ctrl_c_stops_a_solve_that_can_then_go_on():
    solver = endless()
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.1, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        solver.solve()
    signal.signal(signal.SIGINT, previous)
    steps = solver.progress.steps
    assert solver.step(2) == "running"
    assert solver.progress.steps == steps + 2


@pytest.mark.parametrize("name", ["transport", "pagerank", "linprog", "project", "regress"])
def test_ctrl_c_in_an_update_leaves_no_solver_on_freed_arrays(name, monkeypatch):
    ones, matrix = np.ones(3), np.eye(3) + 1
    solver, key = {
        "transport": lambda: (dualstep.TransportSolver(ones, ones, matrix, 1.0), "cost"),
        "pagerank": lambda: (dualstep.PageRankSolver(matrix), "graph"),
        "linprog": lambda: (dualstep.LinprogSolver(ones, matrix, (ones, ones)), "A"),
        "project": lambda: (dualstep.ProjectSolver(ones, A_eq=matrix, b_eq=ones), "A_eq"),
        "regress": lambda: (dualstep.RegressSolver(matrix, ones, l1=0.1), "A"),
    }[name]()
    update = getattr(dualstep._abi, f"{name}_update")

    # Python handles a signal as soon as the library's call has returned.
    def interrupted(*arguments):
        assert update(*arguments) == 0
        raise KeyboardInterrupt

    monkeypatch.setattr(dualstep._abi, f"{name}_update", interrupted)
    with pytest.raises(KeyboardInterrupt):
        solver.update(**{key: 2 * matrix})
    for use in (solver.step, solver.result, lambda: solver.set_limits(1e-3)):
        with pytest.raises(RuntimeError, match="interrupted"):
            use()


def test_other_threads_run_during_one_call_of_the_library():
    solver = endless()
    worker = threading.Thread(target=solver._advance, args=[50_000])
    worker.start()
    turns = 0
    while worker.is_alive():
        turns += 1
        time.sleep(0)
    assert turns > 10


def test_threads_that_share_a_solver_take_turns():
    shared, alone = endless(), endless()
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(shared.step, [25] * 8))
    alone.step(200)
    assert_array_equal(shared.result().plan, alone.result().plan)
