"""Recomputed values, each of which knows how far a printed value may fall from it by chance.

`pvalue(low, high)` is the two-sided probability of a result as extreme as any number from
`low` to `high`, the interval that rounds to the printed one. docs/verdicts.md gives the rule.
"""

import math
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .._types import Array

LEVEL = 0.001
Beta = tuple[float, float]


class Estimate(Protocol):
    @property
    def value(self) -> float: ...
    @property
    def se(self) -> float: ...
    def pvalue(self, low: float, high: float) -> float: ...


@dataclass(frozen=True)
class Exact:
    """A number that involves no simulation."""

    value: float
    se: float = 0.0

    def pvalue(self, low: float, high: float) -> float:
        return float(low <= self.value <= high)


@dataclass(frozen=True)
class Quantile:
    """The q-quantile of sorted draws, where the paper took it from `paper_trials` of its own."""

    draws: Array
    q: float
    paper_trials: int

    @property
    def value(self) -> float:
        return self._at(self.q)

    @property
    def se(self) -> float:
        width = math.sqrt(self.q * (1 - self.q) / len(self.draws))
        return (self._at(self.q + 2 * width) - self._at(self.q - 2 * width)) / 4

    def _at(self, q: float) -> float:
        rank = math.ceil(q * len(self.draws) - 1e-9)
        return float(self.draws[min(max(rank, 1), len(self.draws)) - 1])

    def pvalue(self, low: float, high: float) -> float:
        # The paper's value is order statistic k or k + 1, whichever convention it followed.
        ours, theirs = len(self.draws), self.paper_trials
        k = math.floor(self.q * theirs + 1e-9)
        under_low, under_high = np.searchsorted(self.draws, [low, high]).tolist()
        so_large = _below(_least(under_low, ours), _most(k, theirs))
        so_small = _below(_least(k, theirs), _most(under_high, ours))
        return min(1.0, 2 * so_large, 2 * so_small)


def quantiles(draws: ArrayLike, levels: Any, paper_trials: int) -> list[Quantile]:
    ordered = np.sort(draws)
    return [Quantile(ordered, q, paper_trials) for q in levels]


@dataclass(frozen=True)
class Rate:
    """A share of `trials` samples, where the paper had `paper_trials`.

    A simulated critical value adds variance, on our side and on the paper's. `unit` is 100
    for a table in per cent.
    """

    share: float
    trials: int
    paper_trials: int
    added_variance: tuple[float, float] = (0.0, 0.0)
    unit: float = 1

    @property
    def value(self) -> float:
        return self.unit * self.share

    @property
    def se(self) -> float:
        binomial = self.share * (1 - self.share) / self.trials
        return self.unit * math.sqrt(binomial + self.added_variance[0])

    def pvalue(self, low: float, high: float) -> float:
        """Fisher's exact test, on the numbers of trials that would give the same variances."""
        p = (self.share * self.trials + 0.5) / (self.trials + 1)
        ours, theirs = (
            1 / (1 / trials + added / (p * (1 - p)))
            for trials, added in zip((self.trials, self.paper_trials), self.added_variance)
        )
        fewest = max(math.ceil(low / self.unit * self.paper_trials), 0) / self.paper_trials
        most = min(math.floor(high / self.unit * self.paper_trials) / self.paper_trials, 1)
        so_large = _below(_least(fewest * theirs, theirs), _most(self.share * ours, ours))
        so_small = _below(_least(self.share * ours, ours), _most(most * theirs, theirs))
        return min(1.0, 2 * so_large, 2 * so_small)


def rate(rejected: Array, paper_trials: int, unit: float = 1) -> Rate:
    """The share rejected by a fixed rule."""
    return Rate(float(np.mean(rejected)), len(rejected), paper_trials, unit=unit)


def rejection_rate(
    values: Array, null: Array, alpha: float, paper_trials: int, paper_null: int, unit: float = 1
) -> Rate:
    """The share of `values` above the upper-alpha point of the simulated `null` values.

    The paper had `paper_trials` samples, and `paper_null` more behind its critical value.
    """
    values, null = np.sort(values), np.sort(null)

    def share(size: Any) -> Any:
        beyond = np.clip(np.floor(size * (len(null) + 1) + 1e-9).astype(int), 1, len(null))
        return 1 - np.searchsorted(values, null[-beyond], side="right") / len(values)

    def added(count: int) -> float:  # a critical value from `count` samples has a Beta size
        rank = max(1, round(alpha * (count + 1)))
        sizes = special.betaincinv(rank, count + 1 - rank, np.arange(0.5, 50) / 50)
        return float(share(sizes).var())

    variances = added(len(null)), added(paper_null)
    return Rate(float(share(alpha)), len(values), paper_trials, variances, unit)


class Repeats:
    """A number judged against many repeats of the paper's whole experiment."""

    FEWEST = round(2 / LEVEL)  # with fewer, no printed value could ever differ

    def __init__(self, results: ArrayLike, se: float | None = None) -> None:
        self.results = np.asarray(results, dtype=float)
        if len(self.results) < self.FEWEST:
            raise ValueError(f"A verdict needs at least {self.FEWEST} repeats.")
        self.value = float(self.results.mean())
        self.se = float(self.results.std() / math.sqrt(len(self.results))) if se is None else se

    def pvalue(self, low: float, high: float) -> float:
        beyond = min((self.results >= low).sum(), (self.results <= high).sum())
        return min(1.0, float(2 * (1 + beyond) / (1 + len(self.results))))


@dataclass(frozen=True)
class Misprint:
    """An estimate judged against `meant`, which must be one digit away from the printed text."""

    estimate: Estimate
    meant: str

    @property
    def value(self) -> float:
        return self.estimate.value

    @property
    def se(self) -> float:
        return self.estimate.se

    def pvalue(self, low: float, high: float) -> float:
        middle, decimals = (low + high) / 2, len(self.meant.partition(".")[2])
        text = f"{middle:.{decimals}f}"
        if len(text) != len(self.meant) or sum(a != b for a, b in zip(text, self.meant)) != 1:
            raise ValueError(f"{self.meant} is not one digit away from the printed {text}.")
        move = float(self.meant) - middle
        return self.estimate.pvalue(low + move, high + move)


def _least(hits: float, trials: float) -> Beta:
    """The law of the uniform order statistic at or just below a share of hits/trials."""
    return hits, trials - hits + 1


def _most(hits: float, trials: float) -> Beta:
    """The law of the one just above."""
    return hits + 1, trials - hits


_SCORES = np.linspace(-6, 6, 49)
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()


def _below(first: Beta, second: Beta) -> float:
    """P(first < second) for independent Beta variables, by quadrature over the narrower."""
    if first[0] <= 1e-9 or second[1] <= 1e-9:  # the first is 0, or the second is 1
        return 1.0
    variances = [a * b / (a + b) ** 2 / (a + b + 1) for a, b in (first, second)]
    if variances[0] < variances[1]:
        first, second = second[::-1], first[::-1]
    nodes = special.betaincinv(*second, special.ndtr(_SCORES))
    return float(special.betainc(*first, nodes) @ _WEIGHTS)
