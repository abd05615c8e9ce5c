"""The keywords that every problem takes."""

import os
from collections.abc import Mapping
from typing import Any, TypedDict, TypeVar

from .. import _abi
from .convert import refuse_masked

Key = TypeVar("Key")
Code = TypeVar("Code")


class Options(TypedDict, total=False):
    """The keywords that every function and every solver takes.

    method: The algorithm, by name. Default "auto", the fastest reliable one.
    tol: The relative accuracy of residuals and gap at which a solve is converged. Zero leaves
        stopping to you. Default 1e-6.
    max_steps: The steps after which the status is "step_limit". Default None: one million.
    threads: The most threads to use. Default 1. A problem that is small, or cannot be split,
        stays on one.
    backend: The instruction set, such as "scalar" or "avx2". Default "auto", the widest.
    lipschitz: The constant of a method with a fixed step, or the first guess of an adaptive one.
        Default None: the problem's own bound.
    seed: Fixes the random numbers of a method that draws any. Default 0. None takes fresh ones.
    progress: Whether to show a progress bar on stderr while solving. Default False.
    history: Whether to record the progress of every step in the result. Default False.
    """

    method: str
    tol: float
    max_steps: int | None
    threads: int
    backend: str
    lipschitz: float | None
    seed: int | None
    progress: bool
    history: bool


def _codes(prefix: str) -> dict[str, int]:
    """The library's constants that start with `prefix`, by the rest of their names."""
    constants = vars(_abi).items()
    return {k.removeprefix(prefix).lower(): code for k, code in constants if k.startswith(prefix)}


_METHODS = _codes("METHOD_")
_BACKENDS = _codes("BACKEND_")


def choice(name: str, value: Key, codes: Mapping[Key, Code]) -> Code:
    """The library's code for one of a few named values."""
    try:
        return codes[value]
    except (KeyError, TypeError):
        known = ", ".join(map(repr, codes))
        raise ValueError(f"{name} must be one of {known} (found {value!r})") from None


def number(name: str, value: float) -> float:
    """`value` as a double. Its range is the library's to check."""
    if type(value) in (float, int):
        return float(value)
    refuse_masked(name, value)
    if not hasattr(value, "__float__") or getattr(value, "ndim", 0) != 0:
        raise ValueError(f"{name} must be a real number (found {value!r})")
    return float(value)


def positive(name: str, value: float | None, rule: str = "positive") -> float:
    """A number that the library takes as zero when it is left out, so a zero is refused here."""
    if value is not None and number(name, value) == 0:
        raise ValueError(f"{name} must be {rule} (found 0)")
    return 0.0 if value is None else float(value)


def finite_positive(name: str, value: float | None) -> float:
    """`positive`, in the words with which the library refuses the other values."""
    return positive(name, value, "finite and positive")


def count(name: str, value: int) -> int:
    """`value` as a positive 64-bit integer, which ctypes would wrap rather than refuse."""
    if not (number(name, value) >= 1 and float(value).is_integer()):
        raise ValueError(f"{name} must be a whole number of at least 1 (found {value})")
    return min(int(value), 2**64 - 1)


def step_limit(max_steps: int | None) -> int:
    return 0 if max_steps is None else count("max_steps", max_steps)


def _seed(seed: int | None) -> int:
    if seed is None:
        return int.from_bytes(os.urandom(8))
    if not (hasattr(seed, "__index__") and 0 <= seed < 2**64):
        raise ValueError(f"seed must be an integer from 0 to 2**64 - 1 (found {seed!r})")
    return int(seed)


def threads(options: Options) -> int:
    return count("threads", options.get("threads", 1))


def describe(options: Options) -> Any:
    """The `dualstep_options` for these keywords."""
    for name in options:
        if name not in Options.__optional_keys__:
            raise TypeError(f"unexpected keyword argument {name!r}")
    threads(options)
    return _abi.Options(
        method=choice("method", options.get("method", "auto"), _METHODS),
        backend=choice("backend", options.get("backend", "auto"), _BACKENDS),
        tolerance=number("tol", options.get("tol", 1e-6)),
        max_steps=step_limit(options.get("max_steps")),
        lipschitz=number("lipschitz", options.get("lipschitz") or 0.0),
        seed=_seed(options.get("seed", 0)),
    )
