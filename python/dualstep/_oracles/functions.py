"""What `minimize` asks, and the user's functions that answer."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from .. import _abi
from .._inputs.arrays import Array
from .._inputs.convert import dense

Want = Literal["value", "gradient", "gradient_only", "derivative"]

WANTS: dict[int, Want] = {
    _abi.WANT_VALUE: "value",
    _abi.WANT_GRADIENT: "gradient",
    _abi.WANT_GRADIENT_ONLY: "gradient_only",
    _abi.WANT_DERIVATIVE: "derivative",
}


@dataclass(frozen=True, eq=False)
class Request:
    """What the solver asks for.

    want: "value", "gradient" (with the value), "gradient_only" or "derivative".
    point: Where.
    direction: The unit vector of a derivative. Otherwise empty.
    accuracy: The error that the value may have. Zero asks for the best that you can do.
    batch: The number of independent samples that a noisy reply is to be the mean of.
    draw: A seed for those samples. Requests with the same draw must use the same random numbers.
    """

    want: Want
    point: Array
    direction: Array
    accuracy: float
    batch: int
    draw: int


class ReplyError(ValueError):
    """A reply was NaN or infinite. The request stays open, and `x` is the last good point."""

    x: Array


class Function:
    """One of the user's functions. Unless it takes the `request`, a batch is a loop over it."""

    def __init__(self, name: str, function: Callable[..., Any] | None) -> None:
        if function is not None and not callable(function):
            raise ValueError(f"{name} must be a function (found {function!r})")
        self._name, self._function = name, function
        try:
            self._takes_request = bool(
                function and "request" in inspect.signature(function).parameters
            )
        except (TypeError, ValueError):  # Some compiled functions have no signature.
            self._takes_request = False

    def __bool__(self) -> bool:
        return self._function is not None

    def __call__(self, request: Request, *more: Array) -> Any:
        if self._function is None:
            raise ValueError(f"{self._name} must be given for this method")
        if self._takes_request:
            return self._function(request.point.copy(), *more, request=request)
        if request.batch == 1:
            return self._function(request.point.copy(), *more)
        samples = (self._function(request.point.copy(), *more) for _ in range(request.batch))
        return sum(dense(self._name, sample) for sample in samples) / request.batch
