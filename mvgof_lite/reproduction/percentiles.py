"""Estimates of a percentile, from our own draws or from a known law."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import interpolate, special

from .._types import Array
from ._beta import below, least, most
from .estimates import FEWEST_EVENTS, Estimate, Noise, Residual

_TAIL = 100  # the largest draws, from which the law beyond them all is bounded


class _Percentile(Estimate):
    q: float
    paper_trials: int

    def _at(self, q: float) -> float:
        raise NotImplementedError

    @cached_property
    def value(self) -> float:  # type: ignore[override]
        return self._at(self.q)

    @cached_property
    def paper_se(self) -> float:
        return self._spread(self.paper_trials)

    @property
    def _rank(self) -> int:
        """The paper's value is this order statistic or the next, by either convention."""
        return math.floor(self.q * self.paper_trials + 1e-9)

    def _spread(self, trials: int) -> float:
        width = math.sqrt(self.q * (1 - self.q) / trials)
        return (self._at(self.q + 2 * width) - self._at(self.q - 2 * width)) / 4

    def _residual(self, reached: float, step: float, law: Any, own: float) -> Residual | None:
        if min(self.q, 1 - self.q) * min(self.paper_trials, own) < FEWEST_EVENTS - 1e-6:
            return None
        spread, theirs = self.q * (1 - self.q), self.paper_trials
        density = math.sqrt(spread / theirs) / max(self.paper_se, 1e-12)
        noise = Noise(id(law), self.q, spread * (1 / theirs + 1 / own))
        return Residual((self._rank + 0.5) / (theirs + 1), reached, step * density, (noise,))


@dataclass(frozen=True)
class Quantile(_Percentile):
    """The q-quantile of sorted draws, where the paper took it from `paper_trials` of its own."""

    draws: Array
    q: float
    paper_trials: int

    @property
    def se(self) -> float:  # type: ignore[override]
        return self._spread(len(self.draws))

    @property
    def draws_behind(self) -> int:
        return len(self.draws)

    def _at(self, q: float) -> float:
        rank = math.ceil(q * len(self.draws) - 1e-9)
        return float(self.draws[min(max(rank, 1), len(self.draws)) - 1])

    def pvalue(self, low: float, high: float) -> float:
        ours, theirs = len(self.draws), self.paper_trials
        under_low, under_high = self.draws.searchsorted([low, high]).tolist()
        so_large = below(least(under_low, ours), most(self._rank, theirs))
        so_small = below(least(self._rank, theirs), most(under_high, ours))
        if under_low == ours:
            so_large = min(so_large, self._beyond_every_draw(low))
        return min(1.0, 2 * so_large, 2 * so_small)

    def _beyond_every_draw(self, printed: float) -> float:
        """Ranks cannot say how far beyond our draws is too far, so an exponential tail does.

        These statistics have lighter tails than that, which makes this an upper bound.
        """
        tail = min(_TAIL, len(self.draws) // 10)
        start = self.draws[-tail - 1]
        excess = (self.draws[-tail:] - start).sum()
        if tail < 5 or excess <= 0:
            return 1.0
        needed = self.paper_trials - self._rank  # of the paper's draws, beyond the printed value
        # With S the probability beyond, the chance is at most E[C(R, j) S^j]/C(needed, j).
        j, inside = np.arange(1, min(needed, 8) + 1), len(self.draws) - tail
        ways = np.log((self.paper_trials + 1 - j) / (needed + 1 - j)).cumsum()
        at_start = special.betaln(tail + 1 + j, inside) - special.betaln(tail + 1, inside)
        decay = tail * np.log1p(j * (printed - start) / excess)
        return float(np.exp(np.min(ways + at_start - decay, initial=0)))

    def residual(self, printed: float, step: float) -> Residual | None:
        reached = self.draws.searchsorted(printed) / len(self.draws)
        return self._residual(float(reached), step, self.draws, len(self.draws))


def quantiles(draws: ArrayLike, levels: Any, paper_trials: int) -> list[Quantile]:
    ordered = np.sort(draws)
    return [Quantile(ordered, q, paper_trials) for q in levels]


class KnownLaw:
    """The upper part of a positive SciPy distribution, tabulated since its own calls are slow."""

    def __init__(self, law: Any) -> None:
        median = float(law.median())
        x = np.linspace(0.8 * median, min(4.5 * median, 0.98 * law.support()[1]), 48)
        scores = -special.ndtri(law.sf(x))
        self._score = interpolate.CubicSpline(x, scores)
        self._point = interpolate.CubicSpline(scores, x)

    def cdf(self, x: float) -> float:
        return float(special.ndtr(self._score(min(max(x, self._score.x[0]), self._score.x[-1]))))

    def ppf(self, q: ArrayLike) -> Array:
        return self._point(np.clip(special.ndtri(np.clip(q, 0, 1)), *self._point.x[[0, -1]]))


@dataclass(frozen=True)
class KnownQuantile(_Percentile):
    """The q-quantile of a known law, where the paper simulated it."""

    law: Any  # a KnownLaw, or a SciPy distribution
    q: float
    paper_trials: int
    se = 0.0

    def _at(self, q: float) -> float:
        return float(self.law.ppf(q))

    def pvalue(self, low: float, high: float) -> float:
        so_large = special.betaincc(*most(self._rank, self.paper_trials), self.law.cdf(low))
        so_small = special.betainc(*least(self._rank, self.paper_trials), self.law.cdf(high))
        return float(min(1.0, 2 * so_large, 2 * so_small))

    def residual(self, printed: float, step: float) -> Residual | None:
        return self._residual(self.law.cdf(printed), step, self.law, math.inf)
