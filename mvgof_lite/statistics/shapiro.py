"""Two multivariate forms of the Shapiro–Wilk test, on Royston's (1992) approximations."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import special

from .._numerics import correlations, row_sums
from .._types import Array
from ..nulls import Normal
from ._reuse import whitened
from .base import ShapeStatistic

_TIE = 1e-9  # on rounded data two sides can be equal, and their last bits must not decide


@dataclass(frozen=True)
class MShapiro(ShapeStatistic):
    """`mshapiro`: Shapiro–Wilk's W along the direction of the farthest point. Small W rejects.

        W = corr(a, sorted z_i · z_far)²,   for the whitened rows z and Shapiro–Wilk's weights a

    Source: R's mvnormtest. The p-value there ignores that the data chose the direction, and
    rejects far too often; ours is simulated.
    """

    name = "mshapiro"
    lower_tail = True
    fewest_rows, most_rows = 6, 5000

    def definition(self, null: Normal, x: Array) -> Array:
        z = whitened(null, x)
        squares = row_sums(z * z)
        first = np.argmax(squares >= squares.max(axis=-1, keepdims=True) * (1 - _TIE), axis=-1)
        farthest = np.take_along_axis(z, first[..., None, None], axis=-2)
        return _squared_correlation(np.sort((z @ farthest.mT)[..., 0]), _wilk_weights(x.shape[-2]))


@dataclass(frozen=True)
class Royston(ShapeStatistic):
    """`royston`: H, which pools a Shapiro–Wilk test of each column.

        H = (e/d) Σ_j Φ⁻¹(p_j/2)²

    p_j is the p-value of column j, and e the equivalent degrees of freedom, which fall as the
    columns correlate. Source: Royston (1983). As in R's MVN, a column with kurtosis above 3
    takes the Shapiro–Francia statistic.
    """

    name = "royston"
    fewest_rows, most_rows = 6, 2000

    def definition(self, null: Normal, x: Array) -> Array:
        (n, d), (sd, correlation) = x.shape[-2:], correlations(null.cov)
        columns = np.sort((x.mT - null.mean[..., None]) / sd[..., None])
        squares = columns**2
        heavy = (squares**2).mean(axis=-1) > (3 + _TIE) * squares.mean(axis=-1) ** 2
        francia, wilk = (_squared_correlation(columns, f(n)) for f in (_scores, _wilk_weights))
        log_p = special.log_ndtr(-_wilk_score(np.where(heavy, francia, wilk), n))
        psi = special.ndtri_exp(log_p - math.log(2)) ** 2
        rho = correlation[..., *np.triu_indices(d, 1)]
        v = polyval(math.log(n), [0.21364, 0, 0.015124, -0.0018034])
        overlap = (rho**5 * (1 - 0.715 * (1 - rho) ** 0.715 / v)).sum(axis=-1)
        # With many strongly negative correlations the divisor could fall to 0, so it has a floor.
        return psi.sum(axis=-1) / np.maximum(1 + 2 * overlap / d, 0.1)


def _squared_correlation(ordered: Array, weights: Array) -> Array:
    """Of centred, sorted rows with centred weights of unit length."""
    return np.minimum((ordered @ weights) ** 2 / (ordered**2).sum(axis=-1), 1 - 1e-15)


def _scores(n: int) -> Array:
    """Blom's normal scores, scaled to unit length."""
    scores = special.ndtri((np.arange(1, n + 1) - 0.375) / (n + 0.25))
    return scores / np.linalg.norm(scores)


@lru_cache
def _wilk_weights(n: int) -> Array:
    scores, u = _scores(n), n**-0.5
    ends = scores[-2:] + np.array(
        [
            polyval(u, [0, 0.042981, -0.293762, -1.752461, 5.682633, -3.582633]),
            polyval(u, [0, 0.221157, -0.147981, -2.071190, 4.434685, -2.706056]),
        ]
    )
    middle = scores[2:-2] * np.sqrt(1 - 2 * ends @ ends) / np.linalg.norm(scores[2:-2])
    return np.concatenate([-ends[::-1], middle, ends])


def _wilk_score(w: Array, n: int) -> Array:
    """W as a standard normal score; large scores reject."""
    if n > 11:
        mean = polyval(math.log(n), [-1.5861, -0.31082, -0.083751, 0.0038915])
        log_sd = polyval(math.log(n), [-0.4803, -0.082676, 0.0030302])
        return (np.log1p(-w) - mean) / math.exp(log_sd)
    mean = polyval(n, [0.544, -0.39978, 0.025054, -0.0006714])
    log_sd = polyval(n, [1.3822, -0.77857, 0.062767, -0.0020322])
    return (-np.log(0.459 * n - 2.273 - np.log1p(-w)) - mean) / math.exp(log_sd)
