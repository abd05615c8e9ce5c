"""Rakes a survey to its population's totals, with and without caps on the weights.

The sample has too few young and too few rural people, so it overstates the mean spending.
"""

import numpy as np

import dualstep

PEOPLE, ASKED = 200_000, 2000


def main() -> None:
    random = np.random.default_rng(0)
    age = random.choice(3, PEOPLE, p=[0.3, 0.45, 0.25])
    rural = random.random(PEOPLE) < 0.2
    income = random.lognormal(10.2 + 0.25 * age - 0.3 * rural, 0.5)
    spending = 0.3 * income + 2000 * age + random.normal(0, 1500, PEOPLE)
    propensity = (1 + age) * np.where(rural, 0.5, 1)
    sample = random.choice(PEOPLE, ASKED, replace=False, p=propensity / propensity.sum())

    # Counts stand beside dollars. Each total is met relative to its own size.
    traits = np.array([age == 0, age == 1, age == 2, rural, income])
    known, asked = traits.sum(axis=1), traits[:, sample]
    equal = np.full(ASKED, PEOPLE / ASKED)
    free = dualstep.project(equal, asked, known)
    capped = dualstep.project(equal, asked, known, bounds=(0.5 * equal, 2.5 * equal))

    print(f"the population's mean spending is {spending.mean():.0f}")
    for name, weights in [("unweighted", equal), ("raked", free.x), ("capped", capped.x)]:
        print(
            f"{name:>10}: {weights @ spending[sample] / PEOPLE:.0f}, with weights from "
            f"{weights.min():.0f} to {weights.max():.0f}"
        )
    np.testing.assert_allclose(asked @ capped.x, known, rtol=1e-6)
    np.testing.assert_allclose(capped.x @ spending[sample], spending.sum(), rtol=0.01)
    assert capped.x.max() == 2.5 * equal[0] < free.x.max()

    # Caps that are too tight are proved infeasible, and the solver names the worst total.
    solver = dualstep.ProjectSolver(equal, asked, known, bounds=(0, 1.5 * equal))
    status, worst = solver.step(1000), solver.result().worst_constraint
    print(f"a cap of 1.5 times the equal weight is {status}, above all for total {worst}")
    assert status == "infeasible"


if __name__ == "__main__":
    main()
