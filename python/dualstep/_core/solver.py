"""The base class of every stepping form."""

import ctypes
import threading
import warnings
import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from time import perf_counter
from typing import Any, ClassVar, Generic, NoReturn, TypeVar

import numpy as np

from .. import _abi
from .._inputs import options as _options
from .._inputs.intake import Intake
from .._inputs.options import Options
from .errors import ENDED, raise_error, raise_if_refused
from .monitors import Bar, History
from .results import STATUSES, ConvergenceWarning, Progress, Result, Status, progress_fields

R = TypeVar("R", bound=Result)

# The default of each argument of `update`: the value that the solver has.
UNCHANGED: Any = ...

# Python sees Ctrl-C only between calls, so each call steps for about this many seconds.
_SECONDS_PER_CALL = 0.05


class Pool:
    """The library's threads, which end with this object."""

    def __init__(self, threads: int) -> None:
        self.handle, error = ctypes.c_void_p(), _abi.Error()
        raise_error(_abi.pool_create(threads, ctypes.byref(self.handle), error), error, {})
        # At exit a daemon thread may still be using it.
        weakref.finalize(self, _abi.pool_destroy, self.handle).atexit = False


def slices(length: int, count: int) -> list[slice]:
    """range(length) in `count` nearly equal parts."""
    return [slice(length * part // count, length * (part + 1) // count) for part in range(count)]


def changed(**arguments: Any) -> dict[str, Any]:
    """The arguments of `update` that were not left out."""
    return {name: value for name, value in arguments.items() if value is not UNCHANGED}


def refuse_unknown(changes: Mapping[str, Any], given: Mapping[str, Any]) -> None:
    for name in changes.keys() - given.keys():
        raise TypeError(f"unexpected keyword argument {name!r}")


class Solver(ABC, Generic[R]):
    """A solve whose loop is yours.

    Iterate over it to take one step at a time, or call `step` or `solve`. Stop whenever you like,
    read `result()`, and go on later. It reads your matrix in place, so leave that unchanged while
    it or a result of it is in use. Where there is an `update`, it keeps whatever you leave out.
    """

    # A subclass passes its C struct to __init__ and implements _result. Its own calls go through
    # _call, or _load if they bring new data.

    # Python's names for the fields that the library's errors name.
    _NAMES: ClassVar[dict[str, str]] = {}

    _handles: Any = ()
    _method = "auto"

    def __init__(
        self, size: Callable[..., int], init: Callable[..., int], problem: Any, options: Options
    ) -> None:
        settings = _options.describe(options)
        self._limits: tuple[float, int] = settings.tolerance, settings.max_steps
        self._method = options.get("method", "auto")
        self._shows_bar = options.get("progress", False)
        self._history = History() if options.get("history") else None
        self._error = _abi.Error()
        # The library runs without the GIL, and one solver serves one thread at a time.
        self._lock = threading.RLock()
        # Counts steps and updates, so that a result can tell that the solver has moved on.
        self._version = 0
        self._ended = False

        # A list holds the shards of one problem: its slices, one for each thread.
        shards = problem if isinstance(problem, list) else [problem]
        self._pool = Pool(len(shards)) if len(shards) > 1 else None
        self._size_and_init = size, init
        self._handles, self._blocks = (ctypes.c_void_p * len(shards))(), []
        for index, shard in enumerate(shards):
            if self._pool:
                settings.shard_index, settings.shard_count = index, len(shards)
            needed, handle = ctypes.c_size_t(), ctypes.c_void_p()
            self._check(size(shard, settings, ctypes.byref(needed), self._error))
            self._blocks.append(np.empty(needed.value, np.uint8))
            block = self._blocks[-1].ctypes.data, needed.value
            self._check(init(shard, settings, *block, ctypes.byref(handle), self._error))
            self._handles[index] = handle
        self._handle = self._handles[0]
        self._validate_shards()

    @cached_property
    def _intake(self) -> Intake:
        """Every array argument goes through this, from before `__init__`."""
        return Intake()

    @property
    def progress(self) -> Progress:
        """The objective, gap and residual as of the last step, in constant time."""
        return Progress(**progress_fields(self._progress()))

    def step(self, count: int = 1) -> Status:
        """Takes up to `count` steps and returns the status. After the end it does nothing."""
        return STATUSES[self._run(_options.count("count", count), None)]

    def __iter__(self) -> Iterator[Progress]:
        """Steps to the end, giving the progress after each step."""
        while self._progress().status in (_abi.RUNNING, _abi.REQUEST):
            self._advance(1)
            yield self.progress

    def solve(self) -> R:
        """Steps to the end and returns the result. Any status but "converged" also warns."""
        return self._solve()

    def result(self) -> R:
        """The current point, with its exact gap and residual. Later steps are not affected."""
        with self._lock:
            raise_if_refused(self._certify())
            history = self._history.table() if self._history else None
            shared = progress_fields(self._progress())
            return self._result(history=history, _intake=self._intake.without(), **shared)

    def set_limits(self, tol: float, max_steps: int | None = None) -> None:
        """Changes both limits. A solve that has ended goes on, unless it is infeasible."""
        limits = _options.number("tol", tol), _options.step_limit(max_steps)
        with self._lock:
            for shard in range(len(self._handles)):
                self._call(_abi.set_limits, *limits, shard=shard)
            self._limits, self._ended = limits, False

    def __reduce__(self) -> NoReturn:
        raise TypeError("a live solver cannot be copied or pickled; its results can")

    @abstractmethod
    def _result(self, **shared: Any) -> R:
        """Reads the problem's outputs. `shared` holds the fields of `Result`."""

    def _failure_reason(self, result: R) -> str:
        """What to tell a user whose solve did not converge."""
        return (
            f"residual {result.residual:.3g} against tol {self._limits[0]:.3g}, "
            f"gap {result.gap:.3g} against {result.gap_threshold:.3g}"
        )

    def _solve(self) -> R:
        """`solve`, for a public function to call: the warning points at that function's caller."""
        bar = Bar(*self._limits) if self._shows_bar else None
        try:
            self._run(2**64 - 1, bar)
        finally:
            if bar:
                bar.close()
        result = self.result()
        if result.status != "converged":
            message = f"{result.status} after {result.steps} steps: {self._failure_reason(result)}"
            warnings.warn(message, ConvergenceWarning, stacklevel=3)
        return result

    def _run(self, steps: int, bar: Bar | None) -> int:
        status, length = _abi.RUNNING, 1
        while status == _abi.RUNNING and steps:
            started = perf_counter()
            status = self._advance(length)
            seconds = perf_counter() - started
            if bar:
                bar.show(self._progress())
            steps -= length
            if not self._history:
                fitting = (
                    4 * length
                    if 4 * seconds < _SECONDS_PER_CALL
                    else int(length * _SECONDS_PER_CALL / seconds)
                )
                length = min(fitting or 1, steps)
        return int(status)

    def _advance(self, steps: int) -> int:
        with self._lock:
            self._version += not self._ended
            started = perf_counter()
            status = self._take_steps(steps)
            raise_if_refused(status)
            self._ended = status not in (_abi.RUNNING, _abi.REQUEST)
            if self._history:
                seconds = perf_counter() - started
                self._history.record(self._progress(), seconds)
            return status

    def _take_steps(self, steps: int) -> int:
        if self._pool:
            return self._call_pool(_abi.pool_advance, steps)
        return int(_abi.advance(self._handle, steps))

    def _certify(self) -> int:
        return self._call_pool(_abi.pool_certify) if self._pool else int(_abi.certify(self._handle))

    def _call_pool(self, function: Callable[..., int], *arguments: Any) -> int:
        assert self._pool
        code = function(
            self._pool.handle, self._handles, len(self._handles), *arguments, self._error
        )
        self._check(code)
        return code

    @contextmanager
    def _with_global_indices(self, whole: Callable[[], tuple[Any, Any]]) -> Iterator[None]:
        """A shard's error has an index within its slice, so an unsharded solver raises it again.

        `whole` describes the problem in one piece, and also gives the arrays that it points into.
        """
        try:
            yield
        except ValueError:
            if len(self._handles) > 1:
                problem, _buffers = whole()
                single = object.__new__(type(self))
                single._intake = self._intake
                Solver.__init__(single, *self._size_and_init, problem, {})
            raise

    def _validate_shards(self) -> None:
        """Shards compare their input in the first step, which is therefore taken at once."""
        if self._pool:
            self._call_pool(_abi.pool_advance, 1)

    def _progress(self) -> Any:
        progress = _abi.Progress()
        with self._lock:
            raise_if_refused(_abi.get_progress(self._handle, progress))
        return progress

    def _call(self, function: Callable[..., int], *arguments: Any, shard: int = 0) -> None:
        """Calls `function(solver, *arguments, error)`, and raises if it refuses."""
        with self._lock:
            self._check(function(self._handles[shard], *arguments, self._error))

    @contextmanager
    def _replacing(self, names: Collection[str]) -> Iterator[None]:
        """Holds the lock while these arguments get new values. A refusal keeps the old labels."""
        with self._lock:
            before, self._intake = self._intake, self._intake.without(names)
            try:
                yield
            except BaseException:
                self._intake = before
                raise

    @contextmanager
    def _updating(self, names: Collection[str]) -> Iterator[None]:
        """`_replacing` for arrays that the library keeps. If Ctrl-C cuts that short, it may be left
        with some that Python then frees, so the solver is ended."""
        with self._replacing(names):
            try:
                yield
            except (TypeError, ValueError, Warning):
                raise
            except BaseException:
                self._handle, self._handles[:] = None, [None] * len(self._handles)
                raise

    def _load(self, function: Callable[..., int], *arguments: Any) -> None:
        """`_call` for new data, after which steps count from zero."""
        self._load_shards(function, [arguments])

    def _load_shards(
        self, function: Callable[..., int], arguments: Sequence[Sequence[Any]]
    ) -> None:
        """`_load` with the arguments of each shard."""
        with self._lock:
            for shard, own in enumerate(arguments):
                self._call(function, *own, shard=shard)
            self._version, self._ended = self._version + 1, False
            if self._history:
                self._history = History()
            self._validate_shards()

    def _check(self, code: int) -> None:
        if code == _abi.ERROR_POINTER and self._error.field == b"solver":
            raise RuntimeError(ENDED)
        if code < 0 and self._error.field == b"method" and b"(found" not in self._error.message:
            raise ValueError(f'{self._error.message.decode()} (found "{self._method}")')
        raise_error(code, self._error, self._NAMES, self._intake)
