"""Projections with every kind of constraint, against Clarabel on seeded random problems."""

import warnings

import clarabel
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog
from scipy.special import kl_div

import dualstep


def random_problem(seed, kinds, divergence):
    """Constraints of these kinds around a point that meets them, far from the prior."""
    random = np.random.default_rng(seed)
    n = random.integers(12, 40)
    inside = random.lognormal(0, 0.7, n)
    problem = {"prior": random.lognormal(0, 1, n), "divergence": divergence}

    def matrix(rows):
        entries = [np.ones((rows, n)), random.random((rows, n)), random.normal(size=(rows, n))]
        return entries[random.integers(3)] * (random.random((rows, n)) < 0.5)

    if "eq" in kinds:
        a = matrix(random.integers(1, 7))
        problem |= {"A_eq": a, "b_eq": a @ inside}
    if "ub" in kinds:
        a = matrix(random.integers(1, 25))
        problem |= {"A_ub": a, "b_ub": a @ inside + random.exponential(0.3, len(a))}
    if "cone" in kinds:
        sizes = random.integers(1, 6, random.integers(1, 4))
        a, offsets = matrix(sizes.sum()), [random.normal(0, 0.3, size - 1) for size in sizes]
        slack = np.concatenate([[np.linalg.norm(u) + 0.2, *u] for u in offsets])
        problem |= {"A_cone": a, "b_cone": a @ inside + slack, "cones": sizes}
    if "bounds" in kinds:
        lower = inside * random.uniform(0 if divergence == "kl" else -2, 0.9, n)
        upper = np.where(random.random(n) < 0.6, inside * random.uniform(1.05, 2, n), np.inf)
        problem["bounds"] = lower, upper
    if "total" in kinds:
        problem["total"] = inside.sum()
    return problem


def by_clarabel(problem):
    """The optimum and its x, or None. KL takes a t ≥ x ln(x/p) for each x, by a cone."""
    p = problem["prior"]
    n, eye = len(p), np.eye(len(p))
    lower, upper = problem.get("bounds", (np.zeros(n), np.full(n, np.inf)))
    capped = np.isfinite(upper)
    blocks = [(-eye, -lower, [clarabel.NonnegativeConeT(n)])]
    blocks += [(eye[capped], upper[capped], [clarabel.NonnegativeConeT(capped.sum())])]
    if "total" in problem:
        blocks += [(np.ones((1, n)), [problem["total"]], [clarabel.ZeroConeT(1)])]
    for kind, cone in [
        ("eq", clarabel.ZeroConeT),
        ("ub", clarabel.NonnegativeConeT),
        ("cone", clarabel.SecondOrderConeT),
    ]:
        if (b := problem.get(f"b_{kind}")) is not None:
            sizes = problem["cones"] if kind == "cone" else [len(b)]
            blocks += [(problem[f"A_{kind}"], b, [cone(size) for size in sizes])]
    a, b, cones = zip(*blocks, strict=True)
    a, b, cones = np.vstack(a), np.concatenate(b), sum(cones, [])
    if problem["divergence"] == "kl":
        triples = np.hstack([np.kron(eye, [[0], [-1], [0]]), np.kron(eye, [[1], [0], [0]])])
        a, b = np.vstack([np.hstack([a, 0 * a]), triples]), np.append(b, np.kron(p, [0, 0, 1]))
        cones += [clarabel.ExponentialConeT()] * n
        square, linear, constant = np.zeros((2 * n, 2 * n)), np.repeat([-1, 1], n), p.sum()
    else:
        square, linear, constant = eye, -p, p @ p / 2
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-10
    square, a = sp.csc_matrix(square), sp.csc_matrix(a)
    solution = clarabel.DefaultSolver(square, linear, a, b, cones, settings).solve()
    if str(solution.status) == "PrimalInfeasible":
        return None
    assert str(solution.status) in ("Solved", "AlmostSolved")
    return solution.obj_val + constant, np.array(solution.x[:n])


def assert_agrees(problem, accuracy, **options):
    optimum, x = by_clarabel(problem)
    result, p = dualstep.project(**problem, **options), problem["prior"]
    terms = kl_div(result.x, p) if problem["divergence"] == "kl" else (result.x - p) ** 2 / 2
    assert result.objective == pytest.approx(terms.sum(), rel=1e-10, abs=1e-12)
    assert result.objective == pytest.approx(optimum, rel=accuracy, abs=accuracy)
    assert result.bound <= optimum + 1e-7 * (1 + optimum)
    assert result.x == pytest.approx(x, rel=accuracy**0.5, abs=accuracy**0.5)


KINDS = ["eq", "ub", "cone", "eq total", "eq bounds", "ub bounds total", "eq ub cone bounds total"]


@pytest.mark.parametrize("divergence", ["kl", "euclidean"])
@pytest.mark.parametrize("kinds", KINDS)
def test_auto_agrees_with_a_conic_solver(kinds, divergence):
    for seed in range(12):
        assert_agrees(random_problem(seed, kinds.split(), divergence), 1e-7, tol=1e-9)


@pytest.mark.parametrize("divergence", ["kl", "euclidean"])
@pytest.mark.parametrize(
    ("methods", "kinds"),
    [
        ("reg cgm pdugdsdr", "eq bounds"),
        ("lbfgs newton", "eq ub bounds total"),
        ("adaptive_fgm dual_fgm fpdgm stm pdastm", "eq ub cone bounds total"),
        ("fpdgm stm pdastm", "eq ub cone total"),
    ],
)
def test_named_methods_agree_with_a_conic_solver(methods, kinds, divergence):
    for method in methods.split():
        for seed in range(2):
            assert_agrees(random_problem(seed, kinds.split(), divergence), 1e-4, method=method)


def perturbed_problem(seed, divergence):
    """Linear constraints whose targets are moved so far that about half cannot be met."""
    kinds = ["eq ub", "eq ub bounds", "eq ub total", "eq ub bounds total"][seed % 4]
    problem, random = random_problem(seed, kinds.split(), divergence), np.random.default_rng(seed)
    for side in ("b_eq", "b_ub"):
        problem[side] = problem[side] * random.lognormal(0, 0.5, len(problem[side]))
    return problem


def assert_verdict_is_right(problem):
    n, total = len(problem["prior"]), [problem["total"]] if "total" in problem else []
    lower, upper = problem.get("bounds", (np.zeros(n), np.full(n, np.inf)))
    ones, sides = np.ones((len(total), n)), [problem["b_eq"], problem["b_ub"], total]
    equalities = np.vstack([problem["A_eq"], ones]), np.append(sides[0], total)
    lp = linprog(np.zeros(n), problem["A_ub"], sides[1], *equalities, np.c_[lower, upper])
    with warnings.catch_warnings(action="ignore", category=dualstep.ConvergenceWarning):
        result = dualstep.project(**problem)
    assert result.status == {0: "converged", 2: "infeasible"}[lp.status]
    if (y := result.certificate) is not None:
        a = np.vstack([problem["A_eq"], problem["A_ub"], ones])
        t = np.where(abs(y @ a) < 1e-9 * abs(y) @ abs(a), 0, y @ a)
        assert t @ np.where(t >= 0, lower, upper) - y @ np.concatenate(sides) > 1 - 1e-6
        assert y[len(sides[0]) :][: len(sides[1])].min() >= 0
        assert y[result.worst_constraint] != 0
    return result.status


@pytest.mark.parametrize("divergence", ["kl", "euclidean"])
def test_infeasibility_agrees_with_a_linear_program(divergence):
    verdicts = [assert_verdict_is_right(perturbed_problem(seed, divergence)) for seed in range(60)]
    assert 10 <= verdicts.count("infeasible") <= 50


@pytest.mark.parametrize("divergence", ["kl", "euclidean"])
def test_infeasibility_with_cones_agrees_with_a_conic_solver(divergence):
    verdicts = set()
    for seed in range(12):
        kinds = ["eq", "ub", "cone"] + ["bounds"] * (seed % 2) + ["total"] * (seed % 3 == 0)
        problem, random = random_problem(seed, kinds, divergence), np.random.default_rng(seed)
        for side in ("b_eq", "b_ub", "b_cone"):
            problem[side] = problem[side] * random.lognormal(0, 0.4, len(problem[side]))
        status = dualstep.ProjectSolver(**problem).step(10**6)
        assert status == ("converged" if by_clarabel(problem) else "infeasible")
        verdicts.add(status)
    assert len(verdicts) == 2
