"""The Kolmogorov–Smirnov statistics of Justel, Peña and Zamar (1994, 1997)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import permutations
from typing import Any

import numpy as np
import scipy

from ... import discrepancy
from ..._arguments import LimitError, one_of
from ..._fast.jit import checkpoint
from ..._types import Array
from ...nulls import Null
from ...nulls.base import checked_order
from ..base import Statistic
from . import _dominance as _dominance

AUTO_ALL_UP_TO = 4  # dimensions: 24 orders
ALL_UP_TO = 7  # dimensions: 5,040 orders


@dataclass(frozen=True, kw_only=True)
class _OverOrders(Statistic):
    """The largest distance over some orders of Rosenblatt's transformation."""

    needs = ("rosenblatt",)
    orders: str | Sequence[Sequence[int]] = "auto"
    calibration: str = "simulation"

    def __post_init__(self) -> None:
        one_of(self.calibration, ("simulation", "bonferroni"), "calibration")
        if isinstance(self.orders, str):
            one_of(self.orders, ("auto", "all", "given"), "orders")
            return
        try:
            listed = np.array(self.orders, ndmin=2)
        except ValueError:
            listed = np.empty(0)
        if listed.ndim != 2 or listed.dtype.kind not in "iu":
            raise ValueError(f"orders must be a list of orders like (1, 0), not {self.orders!r}.")
        object.__setattr__(self, "orders", tuple(map(tuple, listed.tolist())))

    def chosen_orders(self, null: Null, d: int) -> list[Sequence[int]]:
        if not isinstance(self.orders, str):
            return [checked_order(order, d) for order in self.orders]
        few = d <= AUTO_ALL_UP_TO and null.takes_order
        if null.independent or self.orders == "given" or (self.orders == "auto" and not few):
            return [range(d)]
        if d > ALL_UP_TO:
            raise LimitError(
                f'orders="all" is limited to {ALL_UP_TO} dimensions, and {d} have '
                f'{math.factorial(d):,} orders. Pass orders="given", or a list of orders.'
            )
        return list(permutations(range(d)))

    def reference(self, null: Null, d: int) -> tuple[Statistic, int]:
        if self.calibration == "simulation":
            return self, 1
        orders = self.chosen_orders(null, d)
        return replace(self, orders=orders[:1]), len(orders)

    def describe(self, null: Null, n: int, d: int) -> str:
        orders = self.chosen_orders(null, d)
        if len(orders) > 1:
            return f"the largest over {len(orders)} orders of the variables"
        return "" if null.independent else "one order of the variables"


@dataclass(frozen=True, kw_only=True)
class KS(_OverOrders):
    """`ks`: the exact supremum distance from the uniform, after Rosenblatt's transformation.

    Parameters
    ----------
    orders : "auto", "all", "given", or a list of orders such as [(1, 0)]
        The statistic is the largest over these orders of the variables. "given" is the order
        of the columns (the 1994 paper) and "all" is every order (1997). "auto" is "all" up to
        four dimensions, and "given" beyond.
    calibration : "simulation" or "bonferroni"
        Simulate the maximum itself; or simulate one order and multiply its tail probability
        by the number of orders, which is the conservative rule of 1997.

    Examples
    --------
    >>> from mvgof_lite import UniformBox, evaluate
    >>> evaluate(UniformBox([0, 0], [1, 1]), [[0.5, 0.5]], statistic=KS(orders="given"))
    0.75
    """

    name = "ks"
    _threshold: float | None = field(default=None, repr=False)

    def __call__(self, null: Null, x: Array) -> Array:
        best = np.zeros(len(x))
        for order in self.chosen_orders(null, x.shape[-1]):
            checkpoint()
            undecided = slice(None) if self._threshold is None else best < self._threshold
            u = _dominance.transformed(null, x, order)
            u = u if self._threshold is None else u[undecided]
            # An order that cannot beat the earlier ones need not be searched to the end.
            best[undecided] = discrepancy.discrepancies(u, best[undecided], self._threshold)
        return best

    def check(self, null: Null, n: int, d: int) -> None:
        super().check(null, n, d)
        most = discrepancy.MOST_ROWS
        if d not in most:
            self.refuse(f"{max(most)} dimensions", n, d)
        if n > most[d]:
            self.refuse(f"{most[d]:,} rows in {d} dimensions", n, d)
        self.chosen_orders(null, d)

    def seconds(self, null: Null, n: int, d: int) -> float:
        search = discrepancy.rough_seconds(n, d) / (1 if self._threshold is None else 3)
        return len(self.chosen_orders(null, d)) * (search + 2e-8 * n * d)

    def exact_law(self, null: Null, n: int, d: int) -> Any:
        return scipy.stats.kstwo(n) if d == 1 and not null.estimated else None

    def against(self, threshold: float, null: Null, d: int) -> Statistic | None:
        return replace(self, _threshold=threshold) if d > 2 else None


@dataclass(frozen=True, kw_only=True)
class KSApprox(_OverOrders):
    """`ks_approx`: the same distance as `KS`, sought at the sample points only.

    Parameters
    ----------
    orders, calibration
        As for `KS`.
    left_limit : bool
        Also take the empirical distribution just below each point. The papers' tables fit
        this form, and in one dimension it is the classical statistic. Their formula omits it.
    """

    name = "ks_approx"
    left_limit: bool = True

    def __call__(self, null: Null, x: Array) -> Array:
        best = np.zeros(len(x))
        for order in self.chosen_orders(null, x.shape[-1]):
            checkpoint()
            best = np.maximum(best, _dominance.largest_gaps(null, x, order)[int(self.left_limit)])
        return best

    def check(self, null: Null, n: int, d: int) -> None:
        super().check(null, n, d)
        check_dominance(self, n, d)
        self.chosen_orders(null, d)

    def seconds(self, null: Null, n: int, d: int) -> float:
        return len(self.chosen_orders(null, d)) * _dominance.rough_seconds(n, d)

    def exact_law(self, null: Null, n: int, d: int) -> Any:
        return scipy.stats.kstwo(n) if d == 1 and self.left_limit and not null.estimated else None


def check_dominance(statistic: Statistic, n: int, d: int) -> None:
    if d > 2 and n > _dominance.MOST_ROWS_ABOVE_2D:
        statistic.refuse(f"{_dominance.MOST_ROWS_ABOVE_2D:,} rows above 2 dimensions", n, d)
