"""Recomputed values, each of which knows how far a printed value may fall from it by chance.

`pvalue(low, high)` is the two-sided probability of a result as extreme as any number from
`low` to `high`, the interval that rounds to the printed one. docs/verdicts.md gives the rule.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .._types import Array
from ._beta import below, least, most

FEWEST_EVENTS = 20  # with fewer expected, a count is too skewed for a chi-square
_MIDPOINTS = np.arange(0.5, 50) / 50


class AtLeast(int):
    """A number of replications that the paper does not state, and that we assume as a floor.

    A print that is closer to ours than this number allows is then no evidence against it.
    """


class Noise(NamedTuple):
    """The error that one simulated sample gives a cell. Cells with the same `sample` share it.

    `event` marks the draws that the cell counts. For a percentile it is just their share, since
    such events are nested.
    """

    sample: Hashable
    event: Array | float
    variance: float


class Residual(NamedTuple):
    """A printed number and ours on the probability scale, and the errors between them."""

    ours: float
    theirs: float
    rounding: float
    noises: tuple[Noise, ...]
    at_most: bool = False  # whether the variances are only upper bounds


class Estimate:
    """A value, our own standard error, and the paper's."""

    value: float
    se: float
    limits = -math.inf, math.inf  # of what could be printed

    @property
    def draws_behind(self) -> int:
        """Our replications; 0 where nothing was simulated."""
        return 0

    @property
    def paper_se(self) -> float:
        return 0.0

    def pvalue(self, low: float, high: float) -> float:
        raise NotImplementedError

    def residual(self, printed: float, step: float) -> Residual | None:
        """What the cell adds to its part's chi-square, if its error is close to normal."""
        return None


@dataclass(frozen=True)
class Exact(Estimate):
    """A number that involves no simulation."""

    value: float
    se: float = 0.0

    def pvalue(self, low: float, high: float) -> float:
        return float(low <= self.value <= high)


@dataclass(frozen=True)
class Rate(Estimate):
    """A share of `trials` samples, where the paper had `paper_trials`.

    A simulated critical value adds variance, on our side and on the paper's. `unit` is 100
    for a table in per cent. `events` holds the name and the rejections of the sample, and then
    those of the null sample behind the critical value.
    """

    share: float
    trials: int
    paper_trials: int
    added_variance: tuple[float, float] = (0.0, 0.0)
    unit: float = 1
    events: tuple[tuple[Hashable, Array], ...] = field(default=(), repr=False, compare=False)
    assumed: bool = False  # whether the null samples of the paper are only assumed

    @property
    def value(self) -> float:  # type: ignore[override]
        return self.unit * self.share

    @property
    def se(self) -> float:  # type: ignore[override]
        return self._se(self.trials, self.added_variance[0])

    @property
    def paper_se(self) -> float:
        return self._se(self.paper_trials, self.added_variance[1])

    @property
    def draws_behind(self) -> int:
        return self.trials

    @property
    def limits(self) -> tuple[float, float]:  # type: ignore[override]
        return 0, self.unit

    def _se(self, trials: int, added: float) -> float:
        return self.unit * math.sqrt(self.share * (1 - self.share) / trials + added)

    @cached_property
    def _effective(self) -> list[float]:
        """The numbers of trials, ours and the paper's, that would give the same variances."""
        p = (self.share * self.trials + 0.5) / (self.trials + 1)
        counts = zip((self.trials, self.paper_trials), self.added_variance)
        return [1 / (1 / trials + added / (p * (1 - p))) for trials, added in counts]

    def pvalue(self, low: float, high: float) -> float:
        ours, theirs = self._effective
        if low > self.unit or high < 0:
            return 0.0
        fewest = max(math.ceil(low / self.unit * self.paper_trials) / self.paper_trials, 0)
        utmost = min(math.floor(high / self.unit * self.paper_trials) / self.paper_trials, 1)
        so_large = below(least(fewest * theirs, theirs), most(self.share * ours, ours))
        so_small = below(least(self.share * ours, ours), most(utmost * theirs, theirs))
        return min(1.0, 2 * so_large, 2 * so_small)

    def residual(self, printed: float, step: float) -> Residual | None:
        rarer = min(self.share, 1 - self.share)
        # Where rounding hides the paper's error, as at 1.00, the gap is not random at all.
        rounded_away = self.paper_se < step / 4
        if rarer * min(self._effective) < FEWEST_EVENTS or rounded_away or not self.events:
            return None
        binomial = self.share * (1 - self.share) * (1 / self.trials + 1 / self.paper_trials)
        variances = binomial, sum(self.added_variance)
        noises = tuple(Noise(*pair, v) for pair, v in zip(self.events, variances))
        at_most = self.assumed or isinstance(self.paper_trials, AtLeast)
        return Residual(self.share, printed / self.unit, step / self.unit, noises, at_most)


def rate(rejected: Array, paper_trials: int, unit: float = 1, sample: Hashable = None) -> Rate:
    """The share rejected by a fixed rule. Cells with the same `sample` share their draws."""
    events = ((sample or object(), rejected),)
    return Rate(float(np.mean(rejected)), len(rejected), paper_trials, unit=unit, events=events)


def rejection_rate(
    values: Array,
    null: Array,
    alpha: float,
    paper_trials: int,
    paper_null: int,
    unit: float = 1,
    samples: tuple[Hashable, Hashable] | None = None,
) -> Rate:
    """The share of `values` above the upper-alpha point of the simulated `null` values.

    The paper had `paper_trials` samples, and `paper_null` more behind its critical value.
    `samples` names the two sets of draws, for cells that share either.
    """
    ordered, law = np.sort(values), np.sort(null)

    def cut_off(size: Any) -> Any:
        return law[-np.clip(np.floor(size * (len(law) + 1) + 1e-9).astype(int), 1, len(law))]

    def added(count: int) -> float:  # a critical value from `count` samples has a Beta size
        rank = max(1, round(alpha * (count + 1)))
        sizes = special.betaincinv(rank, count + 1 - rank, _MIDPOINTS)
        return float(np.var(ordered.searchsorted(cut_off(sizes), side="right") / len(values)))

    rejected = values > cut_off(alpha), null > cut_off(alpha)
    events = tuple(zip(samples or (object(), object()), rejected))
    variances = added(len(null)), added(paper_null)
    share, assumed = float(rejected[0].mean()), isinstance(paper_null, AtLeast)
    return Rate(share, len(values), paper_trials, variances, unit, events, assumed)


class Repeats(Estimate):
    """A number judged against many repeats of the paper's whole experiment.

    Within a part, the k-th results of all such cells must come from the same repeat. If the
    repeats were resampled from fewer draws, give their number and the standard error. For a
    p-value or a share, give the `limits` (0, 1).
    """

    FEWEST = 2000

    def __init__(
        self,
        results: ArrayLike,
        se: float | None = None,
        draws: int = 0,
        limits: tuple[float, float] = Estimate.limits,
    ) -> None:
        self.results, self.limits = np.asarray(results, dtype=float), limits
        if len(self.results) < self.FEWEST:
            raise ValueError(f"A verdict needs at least {self.FEWEST} repeats.")
        self._ordered, self._draws = np.sort(self.results), draws or len(self.results)
        self.value = float(self.results.mean())
        self.se = float(self.results.std() / math.sqrt(len(self.results))) if se is None else se

    @property
    def draws_behind(self) -> int:
        return self._draws

    @property
    def paper_se(self) -> float:
        return float(self.results.std())

    def pvalues(self, low: Any, high: Any) -> Any:
        count = len(self._ordered)
        beyond = count - self._ordered.searchsorted(low), self._ordered.searchsorted(high, "right")
        return np.minimum(1.0, 2 * (1 + np.minimum(*beyond)) / (1 + count))

    def pvalue(self, low: float, high: float) -> float:
        return float(self.pvalues(low, high))


@dataclass(frozen=True)
class Misprint(Estimate):
    """An estimate judged against `meant`, which must be one digit away from the printed text."""

    estimate: Estimate
    meant: str

    @property
    def value(self) -> float:  # type: ignore[override]
        return self.estimate.value

    @property
    def se(self) -> float:  # type: ignore[override]
        return self.estimate.se

    @property
    def paper_se(self) -> float:
        return self.estimate.paper_se

    @property
    def draws_behind(self) -> int:
        return self.estimate.draws_behind

    def pvalue(self, low: float, high: float) -> float:
        middle, decimals = (low + high) / 2, len(self.meant.partition(".")[2])
        text = f"{middle:.{decimals}f}"
        if len(text) != len(self.meant) or sum(a != b for a, b in zip(text, self.meant)) != 1:
            raise ValueError(f"{self.meant} is not one digit away from the printed {text}.")
        move = float(self.meant) - middle
        return self.estimate.pvalue(low + move, high + move)
