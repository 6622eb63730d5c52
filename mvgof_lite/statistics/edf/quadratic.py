"""Cramér–von Mises and Anderson–Darling, as sums over the transformed sample points."""

from dataclasses import dataclass

import numpy as np

from ..._types import Array
from ...nulls import Null
from ...validation import one_of
from ..base import Statistic
from . import _dominance
from .kolmogorov import check_dominance


@dataclass(frozen=True, kw_only=True)
class CramerVonMises(Statistic):
    """`cramer_von_mises`: Σ (r_i/n − v_i)², after Rosenblatt's transformation in column order.

    v_i is the volume below point i, and r_i the number of points there.

    Parameters
    ----------
    own_count : 0, 1 or 2
        How often a point counts in its own r_i. With 0 the sum follows the defining integral
        most closely. The formula of Bakshaev and Rudzkis (2015), read literally, gives 2.
    """

    name = "cramer_von_mises"
    needs = ("rosenblatt",)
    instead = "'mcassey'"
    own_count: int = 0

    def __post_init__(self) -> None:
        one_of(self.own_count, (0, 1, 2), "own_count")

    def __call__(self, null: Null, x: Array) -> Array:
        counts, volume = _dominance.counts_and_volumes(null, x)
        ranks = counts.below(True) + (self.own_count - 1)
        return ((ranks / x.shape[1] - volume) ** 2 * self.weight(volume)).sum(axis=1)

    def weight(self, volume: Array) -> Array | float:
        return 1.0

    def check(self, null: Null, n: int, d: int) -> None:
        super().check(null, n, d)
        check_dominance(self, n, d)

    def seconds(self, null: Null, n: int, d: int) -> float:
        return _dominance.rough_seconds(n, d)


@dataclass(frozen=True, kw_only=True)
class AndersonDarling(CramerVonMises):
    """`anderson_darling`: the terms of `CramerVonMises`, each divided by v_i(1 − v_i).

    That divisor is kept above 1e-10, for points on the border of the support.
    """

    name = "anderson_darling"

    def weight(self, volume: Array) -> Array:
        return 1 / np.maximum(volume * (1 - volume), 1e-10)
