"""The sliced Wasserstein distance."""

import ctypes
from dataclasses import dataclass, field
from typing import Any, ClassVar, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _abi
from .._core.results import Result
from .._core.solver import Solver
from .._inputs import arrays as _arrays
from .._inputs.arrays import Array
from .._inputs.options import Options, count
from . import costs as _costs
from .costs import Side
from .line import take_weights


@dataclass(kw_only=True, eq=False)
class SlicedWassersteinResult(Result):
    """The distance along the directions so far.

    value: The distance, which is also the `objective`.
    x_gradient, y_gradient: With `gradients=True`, those of the value in the points, in their
        shapes. Otherwise None.
    """

    value: float
    x_gradient: Array | None = field(repr=False)
    y_gradient: Array | None = field(repr=False)


class SlicedWassersteinSolver(Solver[SlicedWassersteinResult]):
    """The stepping form of `sliced_wasserstein`, with the same arguments. A step is a direction."""

    _NAMES: ClassVar = {"source": "a", "target": "b"}

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        a: ArrayLike | None = None,
        b: ArrayLike | None = None,
        p: float = 2,
        directions: int | ArrayLike = 50,
        *,
        gradients: bool = False,
        rescale: Side | None = None,
        **options: Unpack[Options],
    ) -> None:
        intake, self._has_gradients = self._intake, bool(gradients)
        x = _costs.take_points(intake, "x", x, "rows")
        y = _costs.take_points(intake, "y", y, "columns")
        self._shapes = x.shape, y.shape
        matrices = {"x": _arrays.as_columns(x), "y": _arrays.as_columns(y)}
        given, number = intake.array("directions", directions, None, "coordinates"), 0
        if given.ndim == 0:
            number = count("directions", given.item())
        else:
            matrices["directions"] = given
        described = {name: _arrays.matrix(name, each) for name, each in matrices.items()}
        fields, weights = take_weights(intake, a, b, (len(x), len(y)), p, rescale)
        fields |= {name: ctypes.pointer(matrix) for name, (matrix, _) in described.items()}
        self._buffers = described, weights
        problem = _abi.SlicedWasserstein(count=number, gradients=self._has_gradients, **fields)
        super().__init__(
            _abi.sliced_wasserstein_size, _abi.sliced_wasserstein_init, problem, options
        )

    def _result(self, **shared: Any) -> SlicedWassersteinResult:
        x = y = None
        if self._has_gradients:
            x, y = map(np.empty, self._shapes)
            self._call(_abi.sliced_wasserstein_point_gradients, _arrays.into(x), _arrays.into(y))
        value = shared["objective"]
        return SlicedWassersteinResult(value=value, x_gradient=x, y_gradient=y, **shared)


def sliced_wasserstein(
    x: ArrayLike,
    y: ArrayLike,
    a: ArrayLike | None = None,
    b: ArrayLike | None = None,
    p: float = 2,
    directions: int | ArrayLike = 50,
    *,
    gradients: bool = False,
    rescale: Side | None = None,
    **options: Unpack[Options],
) -> SlicedWassersteinResult:
    """The mean cost of `line_transport` between projections of two clouds, to the power 1/p.

    `x` and `y` have one point to a row. `directions` is a number of random ones, which `seed`
    fixes, or an array with one in each row, which are scaled to unit length. `gradients=True` also
    gives the gradient in the points. The other arguments are those of `line_transport`.
    """
    solver = SlicedWassersteinSolver(
        x, y, a, b, p, directions, gradients=gradients, rescale=rescale, **options
    )
    return solver._solve()
