"""Finds the least effort at which a solver reaches an accuracy.

Solvers stop by different norms, so the same threshold would not ask the same of each. An effort is
the threshold or the number of iterations that a solver is given. A `Dial` is a rule of search: it
proposes the next effort from the trials so far, or None when the search is over.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

# An error this near the accuracy leaves no effort worth saving.
CLOSE = 0.95

# An inaccurate run that takes this share of the time limit counts as having timed out.
NEARLY_ALL = 0.8

MOST_TRIALS = 20


@dataclass(frozen=True)
class Trial:
    """One run. `excess` is its error over the accuracy, so at most 1 is a pass."""

    effort: float
    seconds: float
    excess: float


@dataclass(frozen=True)
class Dial:
    """The first effort for an accuracy, and the next for some trials and a time limit."""

    first: Callable[[float], float]
    propose: Callable[[Sequence[Trial], float], float | None]


def _has_broken_down(trials: Sequence[Trial]) -> bool:
    """Whether more effort no longer changes an answer that is far off."""
    excess = trials[-1].excess
    return not math.isfinite(excess) or (
        len(trials) > 1 and excess == trials[-2].excess and excess > 100
    )


def _next_threshold(trials: Sequence[Trial], limit: float) -> float | None:
    passed = [trial for trial in trials if trial.excess <= 1]
    if not passed:
        last = trials[-1]
        if _has_broken_down(trials) or last.effort < 1e-15:
            return None
        is_stuck = len(trials) > 1 and last.excess >= trials[-2].excess
        return last.effort * min(max(0.98 / last.excess, 1e-3), 0.5 if is_stuck else 0.9)
    good = max(passed, key=lambda trial: trial.effort)
    bad = min((trial.effort for trial in trials if trial.effort > good.effort), default=0.0)
    if good.excess >= CLOSE or bad < 1.1 * good.effort:
        return None
    return math.sqrt(good.effort * bad)


def _crossing(early: Trial, late: Trial) -> float:
    """The iterations at which linear convergence through two trials reaches the accuracy."""
    gain = math.log(early.excess / max(late.excess, 1e-30))
    if not gain > 0:
        return math.inf
    return early.effort + (late.effort - early.effort) * math.log(early.excess) / gain


def _next_count(trials: Sequence[Trial], limit: float) -> float | None:
    passed = [trial for trial in trials if trial.excess <= 1]
    if not passed:
        last = trials[-1]
        if _has_broken_down(trials) or last.seconds >= NEARLY_ALL * limit:
            return None
        guess = 1.1 * _crossing(trials[-2], last) if len(trials) > 1 else 4 * last.effort
        guess = min(max(guess, 1.5 * last.effort), 16 * last.effort)
        # A run that is killed says nothing about a shorter one, so stay within the limit.
        fitting = 0.95 * last.effort * limit / last.seconds
        return math.ceil(fitting if 2 * guess > fitting else guess)
    good = min(passed, key=lambda trial: trial.effort)
    fewer = [trial for trial in trials if trial.effort < good.effort]
    if not fewer:
        return good.effort // 2 or None
    bad = max(fewer, key=lambda trial: trial.effort)
    if good.excess >= CLOSE or good.effort - bad.effort <= max(1, 0.01 * good.effort):
        return None
    return math.ceil(min(max(_crossing(bad, good), bad.effort + 1), good.effort - 1))


# The solver is given the accuracy itself.
AS_ASKED = Dial(lambda accuracy: accuracy, lambda trials, limit: None)

# A threshold on a norm that is at most the checked error, so that none looser than the accuracy
# can help. It is tightened from there.
THRESHOLD = Dial(lambda accuracy: accuracy, _next_threshold)

# A number of iterations, which also spares the solver its stopping test.
ITERATIONS = Dial(lambda accuracy: 10, _next_count)
