"""How a result computes its large outputs on demand, from the solver that made it."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from .checksum import Checksum

if TYPE_CHECKING:
    from .solver import Solver


class SolverLink:
    """A solver at the point of one result. Copies of the result share it, and pickles drop it."""

    def __init__(self, solver: "Solver[Any]", checksum: Checksum | None = None) -> None:
        self.solver: Any = solver
        self._version, self.checksum = solver._version, checksum

    def check(self) -> None:
        """Raises RuntimeError if the solver has moved on or the cost has changed."""
        self._check_version()
        if self.checksum:
            self.checksum.check()

    def read(self, function: Callable[..., int], *arguments: Any, shard: int = 0) -> None:
        with self.solver._lock:
            self._check_version()
            self.solver._call(function, *arguments, shard=shard)

    def _check_version(self) -> None:
        if self._version != self.solver._version:
            raise RuntimeError("the solver has moved on: read this before it steps again")

    def __deepcopy__(self, memo: Any) -> "SolverLink":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()


def checked(link: SolverLink | None) -> SolverLink:
    if link is None:
        raise RuntimeError("this result was pickled, and has no solver to compute that")
    link.check()
    return link
