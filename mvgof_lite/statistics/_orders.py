"""The orders in which Justel's statistics condition the variables, and the rule of 1997."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from .._arguments import LimitError, one_of
from ..nulls import Null
from ..nulls.base import checked_order
from .base import Statistic

AUTO_ALL_UP_TO = 4  # dimensions: 24 orders
ALL_UP_TO = 7  # dimensions: 5,040 orders


@dataclass(frozen=True, kw_only=True)
class OverOrders(Statistic):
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

    def chosen_orders(self, null: Null, d: int) -> list[tuple[int, ...]]:
        if not isinstance(self.orders, str):
            return [tuple(checked_order(order, d)) for order in self.orders]
        few = d <= AUTO_ALL_UP_TO and null.takes_order
        if null.independent or self.orders == "given" or (self.orders == "auto" and not few):
            return [tuple(range(d))]
        if d > ALL_UP_TO:
            raise LimitError(
                f'orders="all" is limited to {ALL_UP_TO} dimensions, and {d} have '
                f'{math.factorial(d):,} orders. Pass orders="given", or a list of orders.'
            )
        return list(permutations(range(d)))

    def check(self, null: Null, n: int, d: int) -> None:
        super().check(null, n, d)
        self.chosen_orders(null, d)

    def describe(self, null: Null, n: int, d: int) -> str:
        orders = self.chosen_orders(null, d)
        if len(orders) > 1:
            return f"the largest over {len(orders)} orders of the variables"
        return "" if null.independent else "one order of the variables"


def bonferroni(statistic: Statistic, null: Null, d: int) -> tuple[Statistic, int]:
    """The statistic whose law to simulate, and the factor for its tail probability."""
    if not isinstance(statistic, OverOrders) or statistic.calibration == "simulation":
        return statistic, 1
    orders = statistic.chosen_orders(null, d)
    return replace(statistic, orders=orders[:1]), len(orders)
