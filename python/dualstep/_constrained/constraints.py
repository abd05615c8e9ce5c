"""The equalities, inequalities and cones that `project` and `custom` take."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._inputs.arrays import Array
from .._inputs.convert import is_sparse
from .._inputs.intake import Intake
from .._inputs.options import count


class Stacked:
    """Matrices or linear operators, one above the other."""

    def __init__(self, blocks: Sequence[Any], columns: int) -> None:
        # A transpose may share only some arrays, and so be left behind if scipy sorts in place.
        blocks = [a.copy() if is_sparse(a) and not a.has_canonical_format else a for a in blocks]
        self._blocks, self._columns = blocks, columns
        self._transposes = [block.T for block in blocks]
        self._ends = np.cumsum([block.shape[0] for block in blocks], dtype=int)

    def times(self, x: Array) -> Array:
        return np.concatenate([np.empty(0), *(block @ x for block in self._blocks)])

    def transposed_times(self, y: Array) -> Array:
        total = np.zeros(self._columns)
        for transpose, part in zip(self._transposes, np.split(y, self._ends), strict=False):
            total += transpose @ part
        return total


def pairs(**arguments: Any) -> list[tuple[str, Any, Any]]:
    """The kind, A and b of each kind of constraint that is given."""
    found = []
    for kind in ("eq", "ub", "cone"):
        a, b = arguments[f"A_{kind}"], arguments[f"b_{kind}"]
        if (a is None) != (b is None):
            raise ValueError(f"A_{kind} and b_{kind} must be given together")
        if a is not None:
            found.append((kind, a, b))
    return found


def join_rows(intake: Intake, given: Mapping[str, Any]) -> None:
    """Declares the axis "constraints" of multipliers and targets: all the rows, then any total."""
    kinds = [kind for kind, _, _ in pairs(**given)]
    intake.join("constraints", kinds, ["total"] * (given.get("total") is not None))


def cone_sizes(intake: Intake, cones: Sequence[int] | None, rows: int) -> Any:
    """The sizes as the library takes them. By default all the rows make one cone."""
    sizes = [rows] * (rows > 0)
    if cones is not None:
        sizes = [count("cones", size) for size in intake.vector("cones", cones, None)]
    if sum(sizes) != rows:
        raise ValueError(f"cones must add up to the {rows} rows of A_cone (found {sum(sizes)})")
    return np.array(sizes, np.uintp)
