"""Times contenders on one problem, each to the same independently checked accuracy."""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from time import perf_counter
from typing import Generic, TypeVar

from . import machine
from .effort import AS_ASKED, MOST_TRIALS, NEARLY_ALL, Dial, Trial
from .suite import OURS, Outcome, Outcomes, Setting, Tuning
from .workers import TIMED_OUT, deadline, last_of

P = TypeVar("P")
A = TypeVar("A")

# No limit is shorter, so that a slow first run cannot decide a race.
SHORTEST_LIMIT = 0.4


@dataclass(frozen=True)
class Verdict:
    """A check of an answer: its error, any other fault, and further measurements by name."""

    error: float
    fault: str = ""
    figures: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Contender(Generic[P, A]):
    """One solver.

    prepare: Does what is not timed (imports, compilation, memory layout) for a problem and a
        setting. It returns what is timed: a function from the dial's effort to the answer.
    dial: How to search for the least effort, a threshold or a number of iterations, that passes.
    settings: The candidates for a problem, the likeliest first. They must survive JSON.
    """

    name: str
    prepare: Callable[[P, Setting], Callable[[float], A]]
    dial: Dial = AS_ASKED
    settings: Callable[[P], Sequence[Setting]] = lambda problem: [{}]


@dataclass(frozen=True)
class Race(Generic[P, A]):
    """A problem and the rules for timing it.

    cap: No run may take more seconds than this.
    patience: Nor more than this multiple of the fastest correct peer's time.
    repeat_for: A run is repeated while it fits in this many seconds, and its best time counts.
    weigh: Whether one more run measures the peak memory, as the figure "bytes".
    """

    problem: P
    check: Callable[[A], Verdict]
    accuracy: float
    cap: float
    patience: float = math.inf
    repeat_for: float = 0.3
    weigh: bool = False

    def run(self, contenders: Sequence[Contender[P, A]], tuning: Tuning) -> Outcomes:
        """The outcome of each contender. Likely winners go first, since they set the limit."""
        places = {name: place for place, name in enumerate(tuning.known)}
        outcomes, limit = {}, self.cap
        for contender in sorted(contenders, key=lambda each: places.get(each.name, math.inf)):
            is_peer = not contender.name.startswith(OURS)
            outcome = self._best(contender, tuning, limit if is_peer else self.cap)
            outcomes[contender.name] = outcome
            if is_peer and outcome.status == "ok":
                limit = min(limit, max(self.patience * outcome.seconds, SHORTEST_LIMIT))
        return {contender.name: outcomes[contender.name] for contender in contenders}

    def _best(self, contender: Contender[P, A], tuning: Tuning, limit: float) -> Outcome:
        """In a search, the best of all settings. Otherwise the first that is not wrong."""
        known = tuning.known.get(contender.name)
        starts = [(known.setting, known.effort)] if known else []
        if tuning.search or not known or known.status != "wrong":
            others = contender.settings(self.problem)
            starts += [(each, None) for each in others if not known or each != known.setting]
        outcomes = []
        for setting, effort in starts:
            outcome = self._in_worker(contender, setting, effort, limit)
            outcomes.append(outcome)
            if outcome.status != "wrong" and not tuning.search:
                break
            if outcome.status == "ok":
                limit = min(limit, max(1.1 * outcome.seconds, SHORTEST_LIMIT))
        return min(outcomes, key=rank)

    def _in_worker(
        self, contender: Contender[P, A], setting: Setting, effort: float | None, limit: float
    ) -> Outcome:
        last, code = last_of(lambda: self._attempts(contender, setting, effort, limit))
        if last is None or (code and last.status != "ok"):
            last = Outcome("wrong", note=f"crashed with exit code {code}")
            if code == TIMED_OUT:
                last = Outcome("timed out", limit, effort=effort)
        return replace(last, setting=setting)

    def _attempts(
        self, contender: Contender[P, A], setting: Setting, known: float | None, limit: float
    ) -> Iterator[Outcome]:
        """The outcome so far, after each run: the next one may be killed."""
        warnings.simplefilter("ignore")
        solve = contender.prepare(self.problem, setting)

        def timed(effort: float) -> tuple[A, float]:
            with deadline(limit):
                started = perf_counter()
                answer = solve(effort)
                return answer, perf_counter() - started

        trials: list[Trial] = []
        best = None
        effort: float | None = known or contender.dial.first(self.accuracy)
        while effort is not None and len(trials) < MOST_TRIALS:
            answer, seconds = timed(effort)
            verdict = self.check(answer)
            del answer
            trials.append(Trial(effort, seconds, verdict.error / self.accuracy))
            outcome = self._judge(trials[-1], verdict, limit)
            # Each pass of a search takes less effort than the one before.
            best = outcome if outcome.status == "ok" else best
            yield best or outcome
            if verdict.fault or (best and effort == known):
                break
            effort = contender.dial.propose(trials, limit)
        if best is None or best.effort is None:
            return

        times = [best.seconds]
        # Repeat, so that one interruption cannot decide a quick solver's time.
        while sum(times) + min(times) < self.repeat_for or (len(times) < 3 and min(times) < 1):
            times.append(timed(best.effort)[1])
        effort = best.effort
        yield (best := replace(best, seconds=min(times)))
        if self.weigh:
            peak = machine.peak_bytes(lambda: solve(effort))
            yield replace(best, figures={**best.figures, "bytes": peak})

    @staticmethod
    def _judge(trial: Trial, verdict: Verdict, limit: float) -> Outcome:
        if trial.excess <= 1 and not verdict.fault:
            figures = {"error": verdict.error, **verdict.figures}
            return Outcome("ok", trial.seconds, effort=trial.effort, figures=figures)
        if 1 < trial.excess < math.inf and trial.seconds >= NEARLY_ALL * limit:
            return Outcome("timed out", trial.seconds, effort=trial.effort)
        return Outcome("wrong", note=verdict.fault or f"error {verdict.error:.1e}")


def rank(outcome: Outcome) -> tuple[int, float]:
    """Sorts correct outcomes by time, then those that timed out, then the wrong ones."""
    place = ("ok", "timed out", "wrong").index(outcome.status)
    return place, outcome.seconds if outcome.status == "ok" else 0.0


@dataclass(frozen=True)
class SpeedUp:
    """Our lead over the fastest correct peer. If that one timed out, it is a lower bound."""

    factor: float
    peer: str
    is_lower_bound: bool


def speed_up(outcomes: Outcomes) -> SpeedUp | None:
    """None if every peer is wrong. The factor is zero if we have no correct answer."""
    peers = {
        name: outcome
        for name, outcome in outcomes.items()
        if not name.startswith(OURS) and outcome.status != "wrong"
    }
    if not peers:
        return None
    peer, ours = min(peers, key=lambda name: peers[name].seconds), outcomes[OURS]
    if ours.status != "ok":
        return SpeedUp(0.0, peer, False)
    return SpeedUp(peers[peer].seconds / ours.seconds, peer, peers[peer].status != "ok")


def geometric_mean(values: Sequence[float]) -> float:
    return math.pow(math.prod(values), 1 / len(values))
