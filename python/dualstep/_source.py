"""How a result computes its large outputs on demand, from the solver that made it."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from ._loans import Loan

if TYPE_CHECKING:
    from ._solver import Solver


class Source:
    """A solver at the point of one result. Copies of the result share it, and pickles drop it."""

    def __init__(self, solver: "Solver[Any]", loan: Loan | None = None) -> None:
        self.solver: Any = solver
        self._epoch, self.loan = solver._epoch, loan

    def check(self) -> None:
        """Raises RuntimeError if the point or its cost is gone."""
        self._check_epoch()
        if self.loan:
            self.loan.check()

    def read(self, function: Callable[..., int], *arguments: Any, shard: int = 0) -> None:
        with self.solver._lock:
            self._check_epoch()
            self.solver._call(function, *arguments, shard=shard)

    def _check_epoch(self) -> None:
        if self._epoch != self.solver._epoch:
            raise RuntimeError("the solver has moved on: read this before it steps again")

    def __deepcopy__(self, memo: Any) -> "Source":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()


def checked(source: Source | None) -> Source:
    if source is None:
        raise RuntimeError("this result was pickled, and has no solver to compute that")
    source.check()
    return source
