"""Normality statistics built on the distances between points: BHEP and energy."""

import math
from dataclasses import dataclass, field, replace
from functools import cache, partial

import numpy as np
from scipy import special

from ..._numerics import Tabulated, row_sums
from ..._types import Array
from ...nulls import Normal, Null
from ...validation import positive_number
from .. import _pairs
from ..base import NormalStatistic, Pilot, Statistic, whiten_by_likelihood
from ..sampled_energy import SampledEnergy

MOST_COLUMNS = 1000


@dataclass(frozen=True)
class _OverPairs(NormalStatistic):
    most_rows = _pairs.MOST_ROWS
    dimensions = (1, MOST_COLUMNS)

    def seconds(self, null: Null, n: int, d: int) -> float:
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
        z, b2 = whiten_by_likelihood(null, x), self._beta_squared(n, d)
        to_model = np.exp(-b2 / (2 + 2 * b2) * row_sums(z * z)).sum(axis=1) * (1 + b2) ** (-d / 2)
        tiny = self._mean_term(n, d) < 1e-9
        pairs = _pairs.tiny_gaussian_pairs if tiny else _pairs.gaussian_pairs
        return pairs(z, b2 / 2) / n - 2 * to_model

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

    def _beta_squared(self, n: int, d: int) -> float:
        return self.beta**2 if self.beta else ((2 * d + 1) * n / 4) ** (2 / (d + 4)) / 2

    def _mean_term(self, n: int, d: int) -> float:
        """What one pair adds on average, under the null."""
        return (1 + 2 * self._beta_squared(n, d)) ** (-d / 2)


@dataclass(frozen=True)
class Energy(_OverPairs):
    """`energy` (Székely and Rizzo 2005): n times the energy distance from the null.

    Its expectations are exact for the normal. Any other null takes them from a reference sample.
    """

    name = "energy"

    def compute(self, null: Normal, x: Array) -> Array:
        _, n, d = x.shape
        z = null.whiten(x)
        to_model = _mean_distance(d)(np.sqrt(row_sums(z * z))).sum(axis=1)
        return 2 * to_model - 2 * n * special.poch(d / 2, 0.5) - _pairs.distance_sum(z) / n

    def for_null(self, null: Null) -> Statistic:
        return self if isinstance(null, Normal) else SampledEnergy()


@cache
def _mean_distance(d: int) -> Tabulated:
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
