"""The history and the progress bar. Both read a `dualstep_progress`."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _abi

_ROW = np.dtype(
    [(name, np.int64) for name in ("steps", "evaluations")]
    + [(name, np.float64) for name in ("seconds", "objective", "bound", "gap", "residual")]
)


class History:
    """The progress after each step, and the time spent stepping until then."""

    def __init__(self) -> None:
        self._rows: list[tuple[float, ...]] = []
        self._seconds = 0.0

    def record(self, now: Any, seconds: float) -> None:
        self._seconds += seconds
        # A line search takes several calls of the library for one step.
        if now.steps == (self._rows[-1][0] if self._rows else 0):
            return
        measured = now.objective, now.bound, now.gap, now.residual
        self._rows.append((now.steps, now.evaluations, self._seconds, *measured))

    def table(self) -> NDArray[np.void]:
        return np.array(self._rows, _ROW)


class Bar:
    """Shows log(residual) / log(tol), or else steps / max_steps."""

    def __init__(self, tol: float, max_steps: int) -> None:
        from tqdm.auto import tqdm  # Slow to import, and most solves show no bar.

        self._tol, self._max_steps = tol, max_steps
        self._bar = tqdm(total=100, bar_format="{percentage:3.0f}%|{bar}| {elapsed}{postfix}")

    def _fraction(self, now: Any) -> float:
        if 0 < self._tol < 1 and 0 < now.residual < 1:
            return math.log(now.residual) / math.log(self._tol)
        return now.steps / self._max_steps if self._max_steps else 0.0

    def show(self, now: Any) -> None:
        percent = 100 if now.status == _abi.CONVERGED else min(99, int(100 * self._fraction(now)))
        self._bar.set_postfix_str(f"step {now.steps}, residual {now.residual:.1e}", refresh=False)
        self._bar.update(max(0, percent - self._bar.n))

    def close(self) -> None:
        self._bar.close()
