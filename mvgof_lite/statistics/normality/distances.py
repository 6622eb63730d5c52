"""Normality statistics built on the distances between points: BHEP and energy."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from ..._numerics import Tabulated, row_sums
from ..._types import Array
from ...nulls import Normal, Null
from ...validation import positive_number
from .. import _pairs
from ..base import NormalStatistic, whiten_by_likelihood


@dataclass(frozen=True)
class _OverPairs(NormalStatistic):
    most_rows = _pairs.MOST_ROWS

    def seconds(self, null: Null, n: int, d: int) -> float:
        return _pairs.rough_seconds(n, d)


@dataclass(frozen=True, kw_only=True)
class BHEP(_OverPairs):
    """`bhep`: n times the weighted L² distance between characteristic functions.

    Parameters
    ----------
    beta : float, optional
        The standard deviation of the normal weight. The default, ((2d + 1)n/4)^(1/(d + 4))/√2,
        makes this the Henze–Zirkler statistic.
    """

    name = "bhep"
    beta: float | None = None

    def __post_init__(self) -> None:
        if self.beta is not None:
            positive_number(self.beta, "beta")

    def compute(self, null: Normal, x: Array) -> Array:
        _, n, d = x.shape
        z = whiten_by_likelihood(null, x)
        b2 = self.beta**2 if self.beta else ((2 * d + 1) * n / 4) ** (2 / (d + 4)) / 2
        to_model = np.exp(-b2 / (2 + 2 * b2) * row_sums(z * z)).sum(axis=1) * (1 + b2) ** (-d / 2)
        return _pairs.gaussian_sum(z, b2 / 2) / n - 2 * to_model + n * (1 + 2 * b2) ** (-d / 2)


@dataclass(frozen=True)
class Energy(_OverPairs):
    """`energy` (Székely and Rizzo 2005): n times the energy distance from the normal law."""

    name = "energy"

    def compute(self, null: Normal, x: Array) -> Array:
        _, n, d = x.shape
        z = null.whiten(x)
        to_model = _mean_distance(d)(np.sqrt(row_sums(z * z))).sum(axis=1)
        return 2 * to_model - 2 * n * special.poch(d / 2, 0.5) - _pairs.distance_sum(z) / n


@cache
def _mean_distance(d: int) -> Tabulated:
    """E|z − Z| for a standard normal Z, as a function of |z|."""
    at_origin = math.sqrt(2) * special.poch(d / 2, 0.5)
    return Tabulated(lambda r: at_origin * special.hyp1f1(-0.5, d / 2, -r * r / 2), 0, 12)
