"""From simulated scores to p-values and cut-offs, by one rule for ties.

A resample reaches a score when it is at least as extreme, or differs from it only by rounding
error. A `tail` is "upper", "lower", or "both", which doubles the smaller tail's probability.
"""

import math
from collections.abc import Sequence

import numpy as np

from ._types import Array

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


def overall(observed: Sequence[float], laws: Array, tails: Sequence[str]) -> tuple[float, float]:
    """Where the data's smallest p-value stands among those of the resamples, a row each.

    Also the floor: the same for data that lie beyond every resample in one test.
    """
    pools = np.vstack([observed, laws]).T
    each = np.array([sides(t) * reached(pool, pool, t) for pool, t in zip(pools, tails)])
    ranks = each.min(axis=0)
    pvalue = np.mean(ranks <= ranks[0])
    # Data that lead a test push its leading resample back, so only the other tests' leaders tie.
    best = min(map(sides, tails))
    ties = min(
        (np.delete(each[:, 1:], j, axis=0) <= best).any(axis=0).sum()
        for j, tail in enumerate(tails)
        if sides(tail) == best
    )
    return float(pvalue), float(min((1 + ties) / len(ranks), pvalue))


def fewest_resamples(alpha: float, factor: int) -> int:
    """The resamples that let a p-value with this factor fall to alpha."""
    return math.ceil(factor / alpha - 1e-9) - 1


def cut_offs(law: Array, alpha: Array, tail: str) -> Array:
    """The scores strictly beyond which a one-tailed p-value is at most alpha."""
    (sign,) = _SIGNS[tail]
    edge = np.sort(sign * law)[len(law) - np.floor(alpha * (len(law) + 1) + 1e-9).astype(int)]
    return np.asarray(sign * edge / (1 - _TIE * np.sign(edge)))
