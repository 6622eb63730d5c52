"""From simulated scores to p-values and cut-offs, by one rule for ties.

A resample reaches a score when it is at least as extreme, or differs from it only by rounding
error. A `tail` is "upper", "lower", or "both", which doubles the smaller tail's probability.
"""

import math
from collections.abc import Sequence

import numpy as np

from .._types import Array

_TIE = 1e-12  # relative
_SIGNS = {"upper": (1,), "lower": (-1,), "both": (1, -1)}


def sides(tail: str) -> int:
    return len(_SIGNS[tail])


def least_reaching(scores: Array | float) -> Array:
    """The smallest values that reach these scores, in the upper tail."""
    return scores * (1 - _TIE * np.sign(scores))


def reached(scores: Array | float, law: Array, tail: str) -> Array:
    """How many of the resamples `law` reach each score; with two tails, in the thinner one."""
    below = [
        np.sort(sign * law).searchsorted(least_reaching(sign * scores)) for sign in _SIGNS[tail]
    ]
    return len(law) - np.max(below, axis=0)


def reached_so_far(score: float, law: Array, tail: str) -> Array:
    """`reached`, after each resample in turn."""
    each = [np.cumsum(sign * law >= least_reaching(sign * score)) for sign in _SIGNS[tail]]
    return np.min(each, axis=0)


def pvalues(scores: Array | float, law: Array, tail: str, factor: int = 1) -> Array:
    """(1 + resamples that reach)/(1 + resamples), times any Bonferroni factor."""
    return np.minimum(1, factor * sides(tail) * (1 + reached(scores, law, tail)) / (1 + len(law)))


def standard_error(pvalue: float, count: int, factor: int = 1) -> float:
    """The Monte Carlo error of a p-value that is `factor` times a share of `count` resamples."""
    return math.sqrt(pvalue * (factor - pvalue) / count)


def overall(observed: Sequence[float], laws: Array, tails: Sequence[str]) -> float:
    """Where the data's smallest p-value stands among those of the resamples, a row each.

    Every test has a row that leads it, so equal p-values from different tests are ordered by how
    far out their scores lie. The data and the resamples are treated alike, which keeps it exact.
    """
    pools = np.vstack([observed, laws]).T
    each = np.array([sides(t) * reached(pool, pool, t) for pool, t in zip(pools, tails)])
    ranks = each.min(axis=0)
    distances = np.array([_distance(pool, tail) for pool, tail in zip(pools, tails)])
    far = np.where(each == ranks, distances, -np.inf).max(axis=0)
    return float(np.mean((ranks < ranks[0]) | ((ranks == ranks[0]) & (far >= far[0] - 1e-6))))


def _distance(pool: Array, tail: str) -> Array:
    """From the median toward the tail, in units of the pool's spread. Two tails stay tied."""
    if tail == "both":
        return np.zeros(len(pool))
    low, middle, high = np.quantile(pool, [0.1, 0.5, 0.9], method="nearest")
    with np.errstate(over="ignore", invalid="ignore"):  # a user's statistic may be infinite
        spread = max(high - low, 1e-5 * abs(middle)) or 1  # far above the rounding error of a tie
        return np.nan_to_num(_SIGNS[tail][0] * (pool - middle) / spread)


def fewest_resamples(alpha: float, factor: int) -> int:
    """The resamples that let a p-value with this factor fall to alpha."""
    return math.ceil(factor / alpha - 1e-9) - 1


def cut_offs(law: Array, alpha: Array, tail: str) -> Array:
    """The scores strictly beyond which a one-tailed p-value is at most alpha."""
    (sign,) = _SIGNS[tail]
    edge = np.sort(sign * law)[len(law) - np.floor(alpha * (len(law) + 1) + 1e-9).astype(int)]
    return np.asarray(sign * edge / (1 - _TIE * np.sign(edge)))
