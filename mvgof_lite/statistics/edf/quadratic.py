"""Cramér–von Mises and Anderson–Darling, as sums over the transformed sample points."""

from dataclasses import dataclass, replace

import numpy as np

from ..._arguments import one_of
from ..._types import Array
from ...nulls import Null
from ..base import Statistic
from . import _dominance as _dominance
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
    mid_ranks : bool
        Whether a point that ties with point i counts half in r_i, and not in full. Counted in
        full, ties push every r_i up, which costs power. So on rounded data the p-value always
        comes from mid-ranks, and this option decides only the value that is reported.
    """

    name = "cramer_von_mises"
    needs = ("rosenblatt",)
    own_count: int = 0
    mid_ranks: bool = False

    def __post_init__(self) -> None:
        one_of(self.own_count, (0, 1, 2), "own_count")
        one_of(self.mid_ranks, (False, True), "mid_ranks")

    def __call__(self, null: Null, x: Array) -> Array:
        counts, volume = _dominance.counts_and_volumes(null, x)
        shares = self.ranks(counts, x.shape[2]) / x.shape[1]
        return ((shares - volume) ** 2 * self.weight(volume)).sum(axis=1)

    def ranks(self, counts: _dominance.Dominance, d: int) -> Array:
        if self.mid_ranks:
            return (counts.below(True) - 1 + counts.below(False)) / 2 + self.own_count
        return counts.below(True) + (self.own_count - 1)

    def on_grid(self) -> Statistic:
        return replace(self, mid_ranks=True)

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

    That divisor is kept above 1e-10, for points on the border of the support. In one
    dimension a point counts half in its own r_i, whatever `own_count` is, so that both tails
    weigh alike. Beyond it the statistic is one-sided: it can miss a value that is far too low.
    """

    name = "anderson_darling"

    def ranks(self, counts: _dominance.Dominance, d: int) -> Array:
        if d == 1:
            return (counts.below(True) + counts.below(False)) / 2
        return super().ranks(counts, d)

    def caveat(self, n: int, d: int) -> str:
        if d == 1:
            return ""
        missed = "low" if self.own_count == 0 else "high"
        return f"Beyond one dimension it is one-sided, and can miss values far too {missed}."

    def weight(self, volume: Array) -> Array:
        return 1 / np.maximum(volume * (1 - volume), 1e-10)
