"""Matrix balancing and the gravity model, which are entropic transport under other names."""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Unpack, cast

import numpy as np
from numpy.typing import ArrayLike

from .._core.solver import UNCHANGED
from .._inputs.arrays import Array
from .._inputs.options import Options, choice, number
from .costs import Cost, Seed, Side
from .regularized import Criterion, TransportResult, TransportSolver

_SIDES: dict[str | None, Side | None] = {None: None, "rows": "a", "columns": "b"}
_TRIP_ENDS: dict[str | None, Side | None] = {None: None, "productions": "a", "attractions": "b"}


@dataclass(kw_only=True, eq=False)
class BalanceResult(TransportResult):
    """matrix[i, j] = row_factors[i] · seed[i, j] · column_factors[j]."""

    @property
    def matrix(self) -> Any:
        """The balanced matrix, sparse if the seed is. It is built on first use."""
        return self.plan

    @property
    def row_factors(self) -> Array:
        return np.exp(self.f)

    @property
    def column_factors(self) -> Array:
        return np.exp(self.g)


class BalanceSolver(TransportSolver):
    """The stepping form of `balance`, with the same arguments."""

    _NAMES: ClassVar = TransportSolver._NAMES | {
        "source": "row_totals",
        "target": "column_totals",
        "cost": "seed",
    }

    def __init__(
        self,
        seed: Any,
        row_totals: ArrayLike | None,
        column_totals: ArrayLike | None,
        *,
        rescale: Literal["rows", "columns"] | None = None,
        **options: Any,
    ) -> None:
        side = choice("rescale", rescale, _SIDES)
        options.setdefault("criterion", "each")
        super().__init__(row_totals, column_totals, Seed(seed), 1.0, rescale=side, **options)

    def update(  # type: ignore[override]
        self,
        seed: Any = UNCHANGED,
        row_totals: ArrayLike | None = UNCHANGED,
        column_totals: ArrayLike | None = UNCHANGED,
    ) -> None:
        """Takes new data of the same shape and kind, and goes on from the current factors."""
        super().update(row_totals, column_totals, seed if seed is UNCHANGED else Seed(seed))

    def _result(self, **shared: Any) -> BalanceResult:
        return BalanceResult(**self._plan_fields(), **shared)


def balance(
    seed: Any,
    row_totals: ArrayLike | None,
    column_totals: ArrayLike | None,
    *,
    rescale: Literal["rows", "columns"] | None = None,
    **options: Any,
) -> BalanceResult:
    """Scales the rows and columns of `seed` to these totals: IPF, Furness or RAS.

    `seed` is an array or a scipy.sparse matrix that is not negative, and its zeros stay zero.
    `rescale` scales one set of totals to the sum of the other. Each total is met to within `tol` of
    itself, however small it is. Totals whose sums differ by at most 1e-5 are first scaled to agree.
    Options are as for `transport`.
    """
    return cast(
        BalanceResult,
        BalanceSolver(seed, row_totals, column_totals, rescale=rescale, **options)._solve(),
    )


@dataclass(kw_only=True, eq=False)
class GravityResult(TransportResult):
    """A trip distribution."""

    @property
    def trips(self) -> Any:
        """The trips from each zone to each. They are built on first use."""
        return self.plan

    @property
    def mean_cost(self) -> float:
        """The cost of the mean trip, which is what β is calibrated to. NaN without trips."""
        return self.cost / self.mass if self.mass else np.nan


def _reg(beta: float) -> float:
    if not 0 < number("beta", beta) < np.inf:
        raise ValueError(f"beta must be finite and positive (found {beta})")
    return 1 / beta


class GravitySolver(TransportSolver):
    """The stepping form of `gravity`, with the same arguments."""

    _NAMES: ClassVar = TransportSolver._NAMES | {
        "source": "productions",
        "target": "attractions",
        "reg": "1 / beta",
    }

    def __init__(
        self,
        productions: ArrayLike | None,
        attractions: ArrayLike | None,
        cost: Cost,
        beta: float,
        *,
        rescale: Literal["productions", "attractions"] | None = None,
        criterion: Criterion = "each",
        **options: Unpack[Options],
    ) -> None:
        super().__init__(
            productions,
            attractions,
            cost,
            _reg(beta),
            rescale=choice("rescale", rescale, _TRIP_ENDS),
            criterion=criterion,
            **options,
        )

    def update(
        self,
        productions: ArrayLike | None = UNCHANGED,
        attractions: ArrayLike | None = UNCHANGED,
        cost: Cost = UNCHANGED,
        beta: float = UNCHANGED,
    ) -> None:
        """Takes new data of the same shape and kind, and goes on from the current potentials."""
        super().update(productions, attractions, cost, beta if beta is UNCHANGED else _reg(beta))

    def _result(self, **shared: Any) -> GravityResult:
        return GravityResult(**self._plan_fields(), **shared)


def gravity(
    productions: ArrayLike | None,
    attractions: ArrayLike | None,
    cost: Cost,
    beta: float,
    *,
    rescale: Literal["productions", "attractions"] | None = None,
    criterion: Criterion = "each",
    **options: Unpack[Options],
) -> GravityResult:
    """The doubly constrained gravity model: trips in proportion to exp(−beta · cost).

    They are scaled to each zone's productions and attractions. An infinite cost forbids a trip, as
    on the diagonal when trips within a zone do not count. `rescale` scales one set of trip ends to
    the total of the other. Each zone's total is met to within `tol` of itself, unless `criterion`
    says otherwise. Trip ends whose sums differ by at most 1e-5 are first scaled to agree.
    """
    solver = GravitySolver(
        productions, attractions, cost, beta, rescale=rescale, criterion=criterion, **options
    )
    return cast(GravityResult, solver._solve())
