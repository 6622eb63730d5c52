"""Normality statistics that reduce each point to one number, then take the KS distance."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

from ..._numerics import log_normal_cdf, row_sums
from ..._types import Array
from ...discrepancy import uniform_distance
from ...nulls import Normal, Null
from ..base import NormalStatistic, whiten_by_likelihood


@dataclass(frozen=True)
class _Projected(NormalStatistic):
    def exact_law(self, null: Null, n: int, d: int) -> Any:
        return None if null.estimated else stats.kstwo(n)


@dataclass(frozen=True)
class MVKS(_Projected):
    """`mvks` (Kesemen et al. 2021): the KS distance of ∏Φ(z_k) from its own law.

    z is the sample whitened by the symmetric root of the covariance. That root is not
    equivariant, so **the value depends on the units of the columns**: iris setosa gives 0.078
    in centimetres, and 0.120 with its first column in millimetres. With given parameters the
    p-value is exact in every dimension.
    """

    name = "mvks"

    def compute(self, null: Normal, x: Array) -> Array:
        logs = row_sums(log_normal_cdf(null.whiten(x, "symmetric")))
        return uniform_distance(_gamma_tail(x.shape[-1], -logs))


@dataclass(frozen=True)
class MahalanobisKS(_Projected):
    """`mahalanobis_ks`: the KS distance of the squared Mahalanobis distances from χ²(d).

    A fitted covariance has divisor n. With given parameters the p-value is exact.
    """

    name = "mahalanobis_ks"

    def compute(self, null: Normal, x: Array) -> Array:
        squares = row_sums(whiten_by_likelihood(null, x) ** 2)
        return uniform_distance(_gamma_tail(x.shape[-1] / 2, squares / 2))


def _gamma_tail(shape: float, s: Array) -> Array:
    """Q(shape, s). For a small whole shape the Poisson sum is many times faster than SciPy."""
    if shape > 60 or shape % 1:
        return special.gammaincc(shape, np.maximum(s, 0))
    s = np.clip(s, 0, 700)  # Q is below 1e-200 there
    total = np.ones_like(s)
    for k in range(int(shape) - 1, 0, -1):
        total *= s
        total *= 1 / k
        total += 1
    return total * np.exp(-s)
