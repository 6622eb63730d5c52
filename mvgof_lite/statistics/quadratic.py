"""Cramér–von Mises and Anderson–Darling, as sums over the transformed sample points."""

from dataclasses import dataclass

from .._arguments import one_of
from .._types import Array
from ..nulls import Null
from ._counting import check_counting, counting_seconds, counts_below
from ._reuse import counts_and_volumes
from .base import Statistic


@dataclass(frozen=True, kw_only=True)
class CramerVonMises(Statistic):
    """`cramer_von_mises`: after Rosenblatt's transformation, in the order of the columns,

        ω² = Σ (r_i/n − v_i)²

    where v_i is the volume below point i, and r_i the number of points there. Source: Bakshaev
    and Rudzkis (2015), Section 5.1.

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

    def definition(self, null: Null, x: Array) -> float:
        u = null.rosenblatt(x)
        r, v = self._ranks(*counts_below(null, u), x.shape[1]), u.prod(axis=1)
        return ((r / len(u) - v) ** 2).sum()

    def __call__(self, null: Null, x: Array) -> Array:
        r, v = self._of_stack(null, x)
        return ((r / x.shape[1] - v) ** 2).sum(axis=1)

    def _ranks(self, at: Array, just_below: Array, d: int) -> Array:
        """r, from the counts with ≤, which include the point itself, and with <."""
        if self.mid_ranks:
            return (at - 1 + just_below) / 2 + self.own_count
        return at + (self.own_count - 1)

    def _of_stack(self, null: Null, x: Array) -> tuple[Array, Array]:
        counts, volume = counts_and_volumes(null, x, tuple(range(x.shape[2])))
        return self._ranks(counts.below(True), counts.below(False), x.shape[2]), volume

    def __post_init__(self) -> None:
        one_of(self.own_count, (0, 1, 2), "own_count")
        one_of(self.mid_ranks, (False, True), "mid_ranks")

    def check(self, null: Null, n: int, d: int) -> None:
        super().check(null, n, d)
        check_counting(self, n, d)

    def seconds(self, null: Null, n: int, d: int) -> float:
        return counting_seconds(n, d)


@dataclass(frozen=True, kw_only=True)
class AndersonDarling(CramerVonMises):
    """`anderson_darling`: the terms of `CramerVonMises`, weighted toward the tails.

        A² = Σ (r_i/n − v_i)² / (v_i (1 − v_i))

    That divisor is kept above 1e-10, for points on the border of the support. In one
    dimension a point counts half in its own r_i, whatever `own_count` is, so that both tails
    weigh alike. Beyond it the statistic is one-sided: it can miss a value that is far too low.
    Source: Bakshaev and Rudzkis (2015), Section 5.1.
    """

    name = "anderson_darling"

    def definition(self, null: Null, x: Array) -> float:
        u = null.rosenblatt(x)
        r, v = self._ranks(*counts_below(null, u), x.shape[1]), u.prod(axis=1)
        return ((r / len(u) - v) ** 2 / (v * (1 - v)).clip(1e-10)).sum()

    def __call__(self, null: Null, x: Array) -> Array:
        r, v = self._of_stack(null, x)
        return ((r / x.shape[1] - v) ** 2 / (v * (1 - v)).clip(1e-10)).sum(axis=1)

    def _ranks(self, at: Array, just_below: Array, d: int) -> Array:
        return (at + just_below) / 2 if d == 1 else super()._ranks(at, just_below, d)
