"""Normality statistics built on the distances between points: BHEP and energy."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial

import numpy as np
from scipy import special

from ..._arguments import positive_number
from ..._fast import pairs as _pairs
from ..._fast.numerics import Tabulated, row_sums
from ..._types import Array
from ...nulls import Normal, Null
from ..base import NormalStatistic, Pilot, Statistic, whitened
from ..sampled_energy import SampledEnergy

MOST_COLUMNS = 1000


@dataclass(frozen=True)
class _OverPairs(NormalStatistic):
    most_rows = _pairs.MOST_ROWS
    dimensions = (1, MOST_COLUMNS)
    # Set by `together`: the rate of the pass that both share, and how few rows are distinct.
    _rate: float | None = field(default=None, repr=False, compare=False, kw_only=True)
    _distinct: int | None = field(default=None, repr=False, compare=False, kw_only=True)

    def seconds(self, null: Null, n: int, d: int) -> float:
        if self._distinct:
            return _pairs.rough_seconds(self._distinct, d) + 1e-7 * n
        return _pairs.rough_seconds(n, d)


@dataclass(frozen=True, kw_only=True)
class BHEP(_OverPairs):
    """`bhep`: n times the weighted L² distance between characteristic functions.

    With many columns no two rows are close, and skewed data then give unusually small values.
    So under a fitted null the default takes both tails above 100 columns, or above 40 with
    fewer than 3 rows for each.

    Parameters
    ----------
    beta : float, optional
        The standard deviation of the normal weight. The default, ((2d + 1)n/4)^(1/(d + 4))/√2,
        makes this the Henze–Zirkler statistic.
    """

    name = "bhep"
    beta: float | None = None
    _tail: str = field(default="upper", repr=False, compare=False)

    def __post_init__(self) -> None:
        if self.beta is not None:
            positive_number(self.beta, "beta")

    def compute(self, null: Normal, x: Array) -> Array:
        return self.from_score(self.score(null, x), *x.shape[1:])

    def score(self, null: Null, x: Array) -> Array:
        """The terms that depend on the sample. With many columns the constants swamp them."""
        assert isinstance(null, Normal)
        _, n, d = x.shape
        z, b2, rate = whitened(null, x), self.beta_squared(n, d), self.rate(null, n, d)
        to_model = np.exp(-rate / (1 + b2) * row_sums(z * z)).sum(axis=1) * (1 + b2) ** (-d / 2)
        if self.is_tiny(n, d):
            pairs = _pairs.tiny_gaussian_pairs(z, rate)
        elif self._rate or self._distinct:
            pairs = _pairs.both_sums(z, (rate, bool(self._distinct)))[1]
        else:
            pairs = _pairs.gaussian_pairs(z, rate)
        return pairs / n - 2 * to_model

    def rate(self, null: Null, n: int, d: int) -> float:
        """β²/2, for rows whitened with divisor n − 1 where the statistic has n."""
        return self.beta_squared(n, d) / 2 * (n / (n - 1) if null.estimated else 1)

    def is_tiny(self, n: int, d: int) -> bool:
        return self._mean_term(n, d) < 1e-9

    def seconds(self, null: Null, n: int, d: int) -> float:
        alone = not (self._rate or self._distinct)
        return 3e-7 * n if alone and _pairs.is_gridded(n, d) else super().seconds(null, n, d)

    def from_score(self, score: Array, n: int, d: int) -> Array:
        return score + (1 + n * self._mean_term(n, d))

    @property
    def tail(self) -> str:
        return self._tail

    def prepared(self, null: Null, n: int, d: int, pilot: Pilot) -> Statistic:
        wide = null.estimated and (d > 100 or (d > 40 and n < 3 * d))
        return replace(self, _tail="both") if wide and self.beta is None else self

    def check(self, null: Null, n: int, d: int) -> None:
        super().check(null, n, d)
        if self._mean_term(n, d) < 1e-200:
            self.refuse("a smaller beta or fewer columns, since its terms underflow", n, d)

    def beta_squared(self, n: int, d: int) -> float:
        return self.beta**2 if self.beta else ((2 * d + 1) * n / 4) ** (2 / (d + 4)) / 2

    def _mean_term(self, n: int, d: int) -> float:
        """What one pair adds on average, under the null."""
        return (1 + 2 * self.beta_squared(n, d)) ** (-d / 2)


@dataclass(frozen=True)
class Energy(_OverPairs):
    """`energy` (Székely and Rizzo 2005): n times the energy distance from the null.

    Its expectations are exact for the normal. Any other null takes them from a reference sample.
    """

    name = "energy"

    def compute(self, null: Normal, x: Array) -> Array:
        _, n, d = x.shape
        z = whitened(null, x)
        to_model = mean_distance(d)(np.sqrt(row_sums(z * z))).sum(axis=1)
        if self._rate or self._distinct:
            pairs = _pairs.both_sums(z, (self._rate or 0.0, bool(self._distinct)))[0]
        else:
            pairs = _pairs.distance_sum(z)
        return 2 * to_model - 2 * n * special.poch(d / 2, 0.5) - pairs / n

    def seconds(self, null: Null, n: int, d: int) -> float:
        return 4e-8 * n * d if self._rate or d == 1 else super().seconds(null, n, d)

    def for_null(self, null: Null) -> Statistic:
        return self if isinstance(null, Normal) else SampledEnergy()


def together(
    statistics: Sequence[Statistic], null: Null, n: int, d: int, distinct: int | None = None
) -> list[Statistic]:
    """The same statistics, with `bhep` and `energy` set to share one pass over the pairs.

    Given a number of `distinct` rows, they also merge the rows that are equal.
    """
    bhep = next((s for s in statistics if type(s) is BHEP and not s.is_tiny(n, d)), None)
    both = bhep and d > 1 and any(type(s) is Energy for s in statistics)
    rate = bhep.rate(null, n, d) if bhep and both else None
    return [
        replace(s, _rate=rate, _distinct=distinct)
        if isinstance(s, _OverPairs) and (s is bhep or type(s) is Energy)
        else s
        for s in statistics
    ]


@cache
def mean_distance(d: int) -> Tabulated:
    """E|z − Z| for a standard normal Z, as a function of |z|."""
    return Tabulated(partial(_noncentral_chi_mean, d), 0, 10 + math.isqrt(d))


def _noncentral_chi_mean(d: int, r: Array) -> Array:
    """By the trapezoid rule in log t, on √s = ∫(1 − exp(−ts)) t^(−3/2) dt / (2√π).

    E exp(−t|z − Z|²) has a closed form and every term is positive, so nothing overflows or
    cancels. The usual formula, by the confluent hypergeometric function, does both.
    """
    squares, step = r.ravel() ** 2, 0.25
    nodes, totals = np.exp(np.arange(-70, 70, step)), []
    for block in np.split(squares[:, None], range(256, len(squares), 256)):
        t = nodes / (block + d)
        totals.append(-np.expm1(-d / 2 * np.log1p(2 * t) - t * block / (1 + 2 * t)) @ nodes**-0.5)
    return (np.concatenate(totals) * np.sqrt((squares + d) / math.pi) * step / 2).reshape(r.shape)
