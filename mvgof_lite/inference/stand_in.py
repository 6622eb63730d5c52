"""A small normal sample that stands in for a large one, in every resample of a test of normality.

These statistics have laws that depend on n and d alone, and that settle as n grows. What still
moves is mostly the mean, which is known exactly, so each score is moved by the difference.
tests/benchmarks/stand_in_levels.py measures the level. `Subject.is_large_and_regular` has most
of the limits.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import special

from .._numerics import row_sums
from .._types import Array
from ..montecarlo.experiment import Experiment
from ..nulls import Normal, Null
from ..statistics import BHEP, DoornikHansen, Energy, Mardia, Statistic
from ..statistics._reuse import whitened
from ..statistics.energy import distance_to_normal, together
from ..statistics.moments import MardiaPart, mardia_parts
from .aliases import Aliases
from .subject import Subject

ROWS = 800
# What rounding adds to a score. For residuals only its mean is known, so its spread must be small.
_MOST_FOR_RESIDUALS = 2


def standing_in(
    experiment: Experiment, subject: Subject, statistics: Sequence[Statistic]
) -> tuple[Experiment, list[Statistic]] | None:
    """An experiment on `ROWS` rows, and statistics whose scores there have the data's null law."""
    if not (subject.is_large_and_regular and all(map(_has_stand_in, statistics))):
        return None
    assert isinstance(subject.model, Normal)
    n, d = subject.sample.values.shape
    aliases = Aliases.of(subject.model.cov, subject.rounding.steps) if subject.rounded else None
    small = [moved(statistic, ROWS, n, d, aliases) for statistic in statistics]
    ready = [each for each in small if each]
    if len(ready) < len(small):
        return None
    most = max(each.rounding for each in ready)
    if subject.resampler.fitted is not None and aliases and most > 0:
        if most > _MOST_FOR_RESIDUALS:
            return None
        shifted = aliases.shifted(subject.resampler.fitted)
        ready = [moved(one, ROWS, n, d, shifted) or each for one, each in zip(statistics, ready)]
    inner = together([each.of for each in ready], subject.model, ROWS, d)
    smaller = replace(experiment, n=ROWS, distinct=None, resampler=Normal(np.zeros(d), np.eye(d)))
    return smaller, [replace(each, of=own) for each, own in zip(ready, inner)]


@dataclass(frozen=True)
class Moved(Statistic):
    """The scores of `of` in a small sample, moved to their law at `n` rows."""

    of: Statistic
    n: int
    shift: float = 0.0
    rounding: float = 0.0  # what rounding adds to the score, on average

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.of.name

    def seconds(self, null: Null, n: int, d: int) -> float:
        return self.of.seconds(null, n, d)

    def __call__(self, null: Normal, x: Array) -> Array:
        _, m, d = x.shape
        if isinstance(self.of, Mardia):
            return self.of.combined(*_moved_mardia(*mardia_parts(null, x), m, self.n, d))
        scores = self.of.score(null, x) + self.shift
        if self.rounding:  # it adds in proportion to the integral of the squared density
            bumps = np.exp(-row_sums(whitened(null, x) ** 2) / 2).mean(axis=1)
            excess = bumps / _expected(lambda b: np.exp(-((m - 1) ** 2) / m * b / 2), m, d) - 1
            scores += self.rounding * (1 + 2 * math.sqrt(m / self.n) * excess)
        return scores


def _has_stand_in(statistic: Statistic) -> bool:
    own_beta = isinstance(statistic, BHEP) and statistic.beta is not None
    return type(statistic) in (BHEP, Energy, Mardia, MardiaPart, DoornikHansen) and not own_beta


def moved(statistic: Statistic, m: int, n: int, d: int, aliases: Aliases | None) -> Moved | None:
    """For m unrounded rows in place of n; None where rounding would change the law's shape."""
    if isinstance(statistic, BHEP):
        b2 = statistic.beta_squared(n, d)
        echo = aliases.gaussian_sum(1 + 2 * b2) if aliases else 0.0
        shift = _bhep_mean(b2, n, d) - _bhep_mean(b2, m, d)
        rounding = n * echo * (1 + 2 * b2) ** (-d / 2)
        held = replace(statistic, beta=math.sqrt(b2))
        return Moved(held, n, shift, rounding) if echo * math.sqrt(n) <= 0.1 else None
    if isinstance(statistic, Energy):
        echo = aliases.power_sum(d) if aliases else 0.0
        rounding = n * echo * math.gamma((d + 1) / 2) / math.sqrt(math.pi)
        shift = _energy_mean(n, d) - _energy_mean(m, d)
        # The statistic itself weighs frequencies near √(d + 3) most.
        slight = echo * (d + 3) ** ((d + 1) / 2) <= 0.03
        return Moved(statistic, n, shift, rounding) if slight else None
    return Moved(statistic, n)


def _expected(function: Callable[[Array], Array], n: int, d: int) -> float:
    """E f(B) for B ~ Beta(d/2, (n − d − 1)/2), by the trapezoid rule in the logit.

    Whitened with divisor n, a row has the squared length (n − 1)B, and two rows 2nB between them.
    """
    logit = np.arange(-70, math.log(400), 0.1) - math.log(n)
    log_weights = d / 2 * logit - (n - 1) / 2 * np.log1p(np.exp(logit))
    return float(special.softmax(log_weights) @ function(special.expit(logit)))


def _bhep_mean(b2: float, n: int, d: int) -> float:
    pair = _expected(lambda b: np.exp(-b2 * n * b), n, d)
    single = _expected(lambda b: np.exp(-b2 / (2 + 2 * b2) * (n - 1) * b), n, d)
    return (n - 1) * pair - 2 * n * single * (1 + b2) ** (-d / 2)


@lru_cache
def _energy_mean(n: int, d: int) -> float:
    pair = _expected(lambda b: np.sqrt(2 * (n - 1) * b), n, d)
    single = _expected(lambda b: distance_to_normal(d, np.sqrt((n - 1) ** 2 / n * b)), n, d)
    return 2 * n * single - 2 * n * special.poch(d / 2, 0.5) - (n - 1) * pair


def _moved_mardia(skewness: Array, z: Array, m: int, n: int, d: int) -> tuple[Array, Array]:
    """By Mardia's (1974) exact moments. The kurtosis also loses the skew of its own law."""

    def moments(k: int) -> tuple[float, float, float]:
        skewness = k * ((k + 1) * (d + 1) - 6) / ((k + 1) * (k + 3))
        variance = k * (k - 3) * (k - d - 1) * (k - d + 1) / ((k + 1) ** 2 * (k + 3) * (k + 5))
        return skewness, -math.sqrt(k * d * (d + 2) / 2) / (k + 1), math.sqrt(variance)

    (small, centre, sd), (large, new_centre, new_sd) = moments(m), moments(n)
    bend = 8 * (d + 8) / math.sqrt(8 * d * (d + 2)) * (m**-0.5 - n**-0.5) / 3
    # The logarithm inverts a lognormal law with mean 0, variance 1 and a skew near 3·bend.
    spread = math.sqrt(math.log1p(bend**2))
    straight = np.log(np.maximum(1 + bend * (z - centre) / sd, 1e-3)) / spread + spread / 2
    return skewness * large / small, new_centre + new_sd * straight
