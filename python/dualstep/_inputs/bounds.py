"""Bounds, which every problem takes as one pair (lower, upper)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array
from .convert import is_pandas, is_sparse
from .intake import Intake, pair, warn

Bounds = tuple[ArrayLike | None, ArrayLike | None]

_FORM = "a pair (lower, upper) of numbers, arrays or None"
_SIDES = ("lower", "upper")


def sides(
    intake: Intake, name: str, bounds: Any, axis: str, length: int, *, fill: bool = False
) -> list[Array | None]:
    """A lower and an upper bound for each of the `length` entries of an axis.

    A side that is None is no bound. It stays None, or with `fill` becomes infinities.
    """
    if bounds is None:
        return [None, None]
    found: list[Array | None] = []
    for k, (side, none) in enumerate(zip(_split(name, bounds), (-np.inf, np.inf), strict=True)):
        side = none if side is None and fill else side
        found.append(None if side is None else intake.broadcast(f"{name}[{k}]", side, axis, length))
    return found


def check_row_bounds(bounds: Any, rows: int) -> None:
    """Two numbers for two rows look like scipy's b_ub, but they are one range for both rows."""
    if bounds is None:
        raise ValueError(f"row_bounds must be {_FORM}")
    if rows == 2 and not isinstance(bounds, tuple) and _by_name(bounds) is None:
        lower, upper = _split("row_bounds", bounds)
        if all(np.isscalar(end) or getattr(end, "ndim", 1) == 0 for end in (lower, upper)):
            warn(
                f"row_bounds is read as {lower} <= A @ x <= {upper} in both rows: write the tuple "
                f"({lower}, {upper}) for that, or (None, [{lower}, {upper}]) for two upper limits"
            )


def _split(name: str, bounds: Any) -> tuple[Any, Any]:
    if (named := _by_name(bounds)) is not None:
        return named
    if is_pandas(bounds) and bounds.ndim == 2:
        raise ValueError(
            f'{name} as a DataFrame must have just the columns "lower" and "upper": rename them, '
            "or pass two columns as a pair (lower, upper)"
        )
    if _is_a_pair_for_each(bounds):
        raise ValueError(f"{name} must be {_FORM}, and not a pair for each entry, as in scipy")
    return pair(name, bounds, _FORM)


def _by_name(bounds: Any) -> tuple[Any, Any] | None:
    """The sides of a DataFrame, a Series or a dict that calls them "lower" and "upper"."""
    if not (is_pandas(bounds) or isinstance(bounds, Mapping)) or is_sparse(bounds):
        return None
    for table in (bounds, bounds.T) if is_pandas(bounds) else (bounds,):
        if len(table.keys()) == 2 and set(table.keys()) == set(_SIDES):
            return table["lower"], table["upper"]
    return None


def _is_a_pair_for_each(bounds: Any) -> bool:
    """Whether this is plainly scipy's form, which for two entries has the shape of ours."""
    if not isinstance(bounds, list | tuple) or not bounds:
        return False
    if not all(isinstance(each, list | tuple) and len(each) == 2 for each in bounds):
        return False
    is_list_of_tuples = isinstance(bounds, list) and all(isinstance(b, tuple) for b in bounds)
    has_open_end = any(end is None for each in bounds for end in each)
    return is_list_of_tuples or has_open_end or len(bounds) != 2
