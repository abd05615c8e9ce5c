"""Our default method, three LASSO libraries, and L-BFGS-B on either side of the ridge."""

import importlib
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.optimize import Bounds, minimize

import dualstep

from ..harness.effort import ITERATIONS, THRESHOLD
from ..harness.race import Contender
from ..harness.suite import OURS, Setting
from .problems import Array, Net, Traffic

REQUIRES = ["scikit-learn==1.9.1", "celer==0.7.4", "skglm==0.5"]

Solve = Callable[[float], Array]

# The peers' tolerances are not relative gaps. Their searches start this much looser.
LOOSER = 100


def _ours(problem: Net, setting: Setting) -> Solve:
    return lambda tol: dualstep.regress(problem.a, problem.b, problem.l1, problem.l2, tol=tol).x


def _estimator(module: str, problem: Net, **settings: Any) -> Any:
    """These libraries divide the squares by the number of samples."""
    library, both = importlib.import_module(module), problem.l1 + problem.l2
    shared = {"alpha": both / len(problem.b), "fit_intercept": False, **settings}
    if problem.l2 == 0:
        return library.Lasso(**shared)
    return library.ElasticNet(l1_ratio=problem.l1 / both, **shared)


def _sklearn(problem: Net, setting: Setting) -> Solve:
    """Its checks of the input are switched off."""
    model = _estimator("sklearn.linear_model", problem, max_iter=10**6, copy_X=False, **setting)
    model.set_params(random_state=0)
    return lambda tol: (
        model.set_params(tol=LOOSER * tol).fit(problem.a, problem.b, check_input=False).coef_
    )


def _sklearn_settings(problem: Net) -> list[Setting]:
    is_tall = not sp.issparse(problem.a) and problem.a.shape[0] > problem.a.shape[1]
    grams = (True, False) if is_tall else (False,)
    return [{"precompute": g, "selection": s} for s in ("cyclic", "random") for g in grams]


def _celer(problem: Net, setting: Setting) -> Solve:
    model = _estimator("celer", problem, max_iter=1000, **setting)
    return lambda tol: model.set_params(tol=LOOSER * tol).fit(problem.a, problem.b).coef_


def _skglm(problem: Net, setting: Setting) -> Solve:
    """Its tolerance is on the gradient, so it scales with the penalty."""
    model = _estimator("skglm", problem, max_iter=1000, **setting)
    unit = LOOSER * problem.l1 / len(problem.b)
    return lambda tol: model.set_params(tol=unit * tol).fit(problem.a, problem.b).coef_


def _first_sets(problem: Net) -> list[Setting]:
    return [{"p0": size} for size in (100, 10, 1000)]


SKGLM = Contender("skglm", _skglm, THRESHOLD, _first_sets)
NETS = [
    Contender(OURS, _ours),
    Contender("scikit-learn", _sklearn, THRESHOLD, _sklearn_settings),
    Contender("celer", _celer, THRESHOLD, _first_sets),
    SKGLM,
]


def ridge(problem: Traffic, **options: Any) -> Array:
    a, b, prior = problem.a, problem.b, problem.prior
    return dualstep.regress(a, b, l2=problem.l2, prior=prior, nonneg=True, **options).x


def _lbfgsb(function: Any, start: Array, iterations: float, memory: int, bounds: Any = None) -> Any:
    limits: Any = {"maxiter": int(iterations), "maxcor": memory, "ftol": 0, "gtol": 0}
    return minimize(function, start, jac=True, method="L-BFGS-B", bounds=bounds, options=limits).x


def _primal(problem: Traffic, setting: Setting) -> Solve:
    """The primal problem, with bounds on x."""
    a, b, prior, l2 = problem.a, problem.b, problem.prior, problem.l2

    def objective(x: Array) -> tuple[float, Array]:
        r, d = a @ x - b, x - prior
        return float(r @ r + l2 * (d @ d)) / 2, r @ a + l2 * d

    return lambda iterations: _lbfgsb(objective, prior, iterations, setting["memory"], Bounds(0))


def _dual(problem: Traffic, setting: Setting) -> Solve:
    """The dual that we solve, scaled to the same unit diagonal."""
    b, prior, l2 = problem.b, problem.prior, problem.l2
    a = problem.a.asformat(setting["format"])
    transposed = a.T

    def solve(iterations: float) -> Array:
        root, x = np.sqrt(l2 + a @ np.ones(len(prior))), prior

        def dual(scaled: Array) -> tuple[float, Array]:
            nonlocal x
            y = scaled / root
            x = transposed @ -y
            np.maximum(np.add(x, prior, out=x), 0, out=x)
            return float(b @ y + (x @ x + l2 * (y @ y)) / 2), (b - a @ x + l2 * y) / root

        _lbfgsb(dual, np.zeros(len(b)), iterations, setting["memory"])
        return x

    return solve


def _dual_settings(problem: Traffic) -> list[Setting]:
    return [{"format": form, "memory": memory} for form in ("csc", "csr") for memory in (10, 5, 20)]


RIDGES: list[Contender[Traffic, Array]] = [
    Contender(OURS, lambda problem, setting: lambda tol: ridge(problem, tol=tol)),
    Contender("L-BFGS-B, dual", _dual, ITERATIONS, _dual_settings),
    Contender("L-BFGS-B, primal", _primal, ITERATIONS, lambda _: [{"memory": m} for m in (5, 10)]),
]
