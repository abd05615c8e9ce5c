"""What a solve reports, whatever the problem."""

from dataclasses import InitVar, dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from .. import _abi
from .._inputs.intake import Intake
from .link import SolverLink

Status = Literal[
    "converged", "running", "request", "step_limit", "stalled", "infeasible", "unbounded"
]

STATUSES: dict[int, Status] = {
    code: _abi.code_name(code).decode() for code in range(_abi.UNBOUNDED + 1)
}


class ConvergenceWarning(UserWarning):
    """A solve ended with a status other than "converged"."""


@dataclass(kw_only=True, eq=False)
class Progress:
    """The state of a solve as of its last step. A number that is not known yet is NaN.

    status: "running", "converged", "step_limit", "stalled", "infeasible" or "unbounded".
    certified: Whether these numbers were computed from the point that is returned, on the
        original problem, rather than being the method's running estimates.
    steps: Steps since the start, or since the last new data.
    evaluations: Evaluations of the dual: sweeps, passes or requests.
    objective: The primal objective.
    bound: The dual value: when certified, a lower bound on the optimum.
    gap: The objective less the bound.
    gap_threshold: The size below which the gap counts as closed.
    residual: The violation of the constraints, relative to their scale. It must reach `tol`.
    """

    status: Status
    certified: bool
    steps: int
    evaluations: int
    objective: float
    bound: float
    gap: float
    gap_threshold: float
    residual: float


@dataclass(kw_only=True, eq=False)
class Result(Progress):
    """The objective, gap and residual of a point. Each problem's result adds the point itself.

    history: With `history=True`, a structured array with a row for each step and the fields
        steps, evaluations, seconds, objective, bound, gap and residual. Otherwise None.
    """

    history: NDArray[np.void] | None = field(repr=False)
    # These are no fields, so that `dataclasses.asdict` leaves them out and `replace` keeps them.
    _intake: InitVar[Intake | None] = None
    _link: InitVar[SolverLink | None] = None

    def __post_init__(self, _intake: Intake | None, _link: SolverLink | None) -> None:
        vars(self).update(_intake=_intake, _link=_link)


def intake_of(result: Result) -> Intake:
    """An intake that knows the labels of a result's axes."""
    intake: Intake = vars(result).get("_intake") or Intake()
    return intake.without()


def link_of(result: Result) -> SolverLink | None:
    return vars(result).get("_link")


def warm_start(warm: Any, kind: type[Result], name: str, axis: str) -> Any:
    """The vector to start from: `warm` itself, or its field of this name if it is a result."""
    return intake_of(warm).labelled(getattr(warm, name), axis) if isinstance(warm, kind) else warm


def progress_fields(progress: Any) -> dict[str, Any]:
    """The fields of a `Progress`, from a `dualstep_progress`."""
    return {
        "status": STATUSES[progress.status],
        "certified": bool(progress.certified),
        "steps": progress.steps,
        "evaluations": progress.evaluations,
        "objective": progress.objective,
        "bound": progress.bound,
        "gap": progress.gap,
        "gap_threshold": progress.gap_threshold,
        "residual": progress.residual,
    }
