"""Solvers that call back into Python for values, gradients or products."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

from .. import _abi
from .._inputs.arrays import Array, view
from .solver import R, Solver


class CallbackSolver(Solver[R]):
    """Answers requests as it steps. If an answer raises, the next step asks again."""

    @abstractmethod
    def _answer(self, want: int, point: Array, gradient: Array, primal: Array) -> float:
        """Fills the arrays that are not empty, and returns the value to reply with."""

    def _take_steps(self, steps: int) -> int:
        if self._pool:
            return super()._take_steps(steps)
        last = self._progress().steps + steps
        status = _abi.RUNNING
        while status == _abi.RUNNING and (left := last - self._progress().steps) > 0:
            status = _abi.advance(self._handle, left)
            status = self._answer_requests(status, lambda _: self._progress().status)
        return int(status)

    def _certify(self) -> int:
        if self._pool:
            return super()._certify()
        return self._answer_requests(_abi.certify(self._handle), _abi.certify)

    def _answer_requests(self, status: int, status_after: Callable[[Any], int]) -> int:
        request = _abi.Request()
        while status == _abi.REQUEST:
            _abi.get_request(self._handle, request)
            point = view(request.point, request.point_length).copy()
            gradient = view(request.gradient, request.gradient_length)
            primal = view(request.primal, request.primal_length)
            self._call(_abi.reply, self._answer(request.want, point, gradient, primal))
            status = status_after(self._handle)
        return status
