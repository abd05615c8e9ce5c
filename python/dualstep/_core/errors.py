"""The library's refusals, as exceptions that name the caller's own arguments."""

import re
from collections.abc import Mapping
from typing import Any

from .. import _abi
from .._inputs.intake import Intake

ENDED = "this solver was ended by an update that was interrupted: start a new one"

_SHARED_NAMES = {"tolerance": "tol"}
_SCIPY_NAMES = {"offsets": "indptr", "values": "data"}


def raise_error(
    code: int, error: Any, names: Mapping[str, str], intake: Intake | None = None
) -> None:
    """Raises if the library refused a call. `names` has Python's names for the library's fields."""
    if code < 0:
        kind = RuntimeError if code in (_abi.ERROR_INTERNAL, _abi.ERROR_SOLVER) else ValueError
        raise kind(_message(error, {**_SHARED_NAMES, **names}, intake or Intake()))


def _message(error: Any, names: Mapping[str, str], intake: Intake) -> str:
    field = error.field.decode()
    message = error.message.decode().removeprefix(field)
    place = message[: message.index("]") + 1] if message.startswith("[") else ""
    reason = message.removeprefix(place).lstrip()
    # A reason may name a second argument, as in "must have the total of source".
    reason = re.sub(r"(?<= of )source", lambda other: names.get(other[0], other[0]), reason)
    if field in names:
        return f"{names[field]}{place} {reason}"
    owner, dot, part = field.partition(".")
    owner = names.get(owner, owner)
    if part == "values" and error.index >= 0 and (cell := intake.cell_of(owner, error.index)):
        return f"{owner}[{cell[0]}, {cell[1]}] {reason}"
    return f"{owner}{dot}{_SCIPY_NAMES.get(part, part)}{place} {reason}"


def raise_if_refused(code: int) -> None:
    """For the calls that take no error struct, which no input can make fail."""
    if code == _abi.ERROR_POINTER:
        raise RuntimeError(ENDED)
    if code < 0:
        raise RuntimeError(f"dualstep failed with {_abi.code_name(code).decode()}")
