"""A test of normality on the distances from the centre alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from scipy import special

from .._fast.discrepancy import uniform_distance
from .._numerics import row_sums
from .._types import Array
from ..nulls import Normal, Null
from ._reuse import whitened_by_likelihood
from .base import NormalStatistic


@dataclass(frozen=True)
class MahalanobisKS(NormalStatistic):
    """`mahalanobis_ks`: the KS distance of the squared Mahalanobis distances from χ²(d).

        y = (x − μ)′ Σ⁻¹ (x − μ),   D = sup |F_n(y) − P(χ²_d ≤ y)|

    A fitted covariance has divisor n. With given parameters the p-value is exact. Source:
    Bakshaev and Rudzkis (2015), Section 5.1.
    """

    name = "mahalanobis_ks"

    def definition(self, null: Normal, x: Array) -> float:
        y = (whitened_by_likelihood(null, x) ** 2).sum(axis=1)
        return scipy.stats.kstest(y, scipy.stats.chi2(x.shape[1]).cdf).statistic

    def __call__(self, null: Normal, x: Array) -> Array:
        y, d = row_sums(whitened_by_likelihood(null, x) ** 2), x.shape[-1]
        return uniform_distance(np.exp(-y / 2) if d == 2 else special.chdtrc(d, y))

    def exact_law(self, null: Null, n: int, d: int) -> Any:
        return None if null.estimated else scipy.stats.kstwo(n)
