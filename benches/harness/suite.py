"""What a suite is made of."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from matplotlib.figure import Figure

ROOT = Path(__file__).resolve().parents[2]

# The name under which our default method runs.
OURS = "dualstep"

Setting = dict[str, Any]


class Skip(Exception):
    """A case cannot run here. Its earlier results stay as they are."""


@dataclass(frozen=True)
class Outcome:
    """How one contender did on one case.

    seconds: Its best time. When it timed out, a time in which it did not finish.
    effort: The threshold or the number of iterations that it was given.
    note: Why it is wrong.
    figures: Whatever else was measured.
    """

    status: Literal["ok", "timed out", "wrong"] = "ok"
    seconds: float = 0.0
    setting: Setting = field(default_factory=dict)
    effort: float | None = None
    note: str = ""
    figures: dict[str, float] = field(default_factory=dict)


# By contender, and then by case.
Outcomes = dict[str, Outcome]
Results = dict[str, Outcomes]


@dataclass(frozen=True)
class Tuning:
    """What the last tuning found for a case, fastest first, and whether to search again."""

    known: Outcomes = field(default_factory=dict)
    search: bool = False


@dataclass(frozen=True)
class Target:
    """A figure that should reach `least`. It is None until all its cases are measured."""

    measure: str
    least: float
    found: float | None
    unit: str = "×"
    is_lower_bound: bool = False


@dataclass(frozen=True)
class Report:
    """A suite's part of the manual: Markdown blocks, and plots by their captions."""

    blocks: Sequence[str]
    targets: Sequence[Target] = ()
    plots: Mapping[str, Figure] = field(default_factory=dict)


@dataclass(frozen=True)
class Suite:
    """A set of cases and their report.

    cases: Each measures one case, usually by a `Race`, or raises `Skip`.
    report: Presents the cases measured so far, which may be any of them but never none.
    requires: The peers, pinned, as pip names them. They are not installed yet when the suite's
        file is read, so a contender imports its own.
    preload: Modules to import once, rather than in every worker. They must start no thread.
    page: The page under docs/ to which a first report is added; by default a new one,
        benchmarks/<suite>.md. Later reports go wherever in benchmarks/ its markers are.
    """

    title: str
    cases: Mapping[str, Callable[[Tuning], Outcomes]]
    report: Callable[[Results], Report]
    requires: Sequence[str] = ()
    preload: Sequence[str] = ()
    cores: int = 1
    page: str | None = None


def select(suites: Mapping[str, Suite], filters: Sequence[str]) -> dict[str, list[str]]:
    """The cases, by suite, that any filter names: a suite, part of a case, or suite/part."""
    every = [(name, case) for name, suite in suites.items() for case in suite.cases]
    chosen = set() if filters else set(every)
    for word in filters:
        within, _, part = (f"{word}/" if word in suites else word).rpartition("/")
        found = {(name, case) for name, case in every if within in ("", name) and part in case}
        if not found:
            raise LookupError(f"no case matches {word!r}; the suites are {', '.join(suites)}")
        chosen |= found
    selected: dict[str, list[str]] = {}
    for name, case in every:
        if (name, case) in chosen:
            selected.setdefault(name, []).append(case)
    return selected
