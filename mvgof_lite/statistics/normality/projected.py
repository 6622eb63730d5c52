"""Normality statistics that reduce each point to one number, then take the KS distance."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ..._fast.jit import kernel
from ..._fast.lanes import LANES, decay, filled, larger, load, padded, store
from ..._fast.numerics import cholesky, linear_map, normal_cdf, row_products, row_sums
from ..._types import Array
from ...discrepancy import uniform_distance
from ...nulls import Normal, Null
from ..base import NormalStatistic, whiten_by_likelihood
from ..edf._dominance import transformed

_TINY, _MOST_TERMS = 1e-300, 60


@dataclass(frozen=True)
class _Projected(NormalStatistic):
    def exact_law(self, null: Null, n: int, d: int) -> Any:
        if null.estimated:
            return None
        from scipy import stats  # slow to load

        return stats.kstwo(n)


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
        d = x.shape[-1]
        if d > _MOST_TERMS:  # the product could underflow
            logs = special.log_ndtr(null.whiten(x, "symmetric"))
            return uniform_distance(_gamma_tail(d, -row_sums(logs)))
        if type(null) is Normal and null.independent:  # other statistics need this too
            u = transformed(null, x)
        else:
            u = normal_cdf(_whitened_pairs(null, x) if d == 2 else null.whiten(x, "symmetric"))
        products = row_products(u)
        s = -np.log(products + _TINY)
        return uniform_distance(products * (1 + s) if d == 2 else _gamma_tail(d, s))


@dataclass(frozen=True)
class MahalanobisKS(_Projected):
    """`mahalanobis_ks`: the KS distance of the squared Mahalanobis distances from χ²(d).

    A fitted covariance has divisor n. With given parameters the p-value is exact.
    """

    name = "mahalanobis_ks"

    def compute(self, null: Normal, x: Array) -> Array:
        squares = row_sums(whiten_by_likelihood(null, x) ** 2)
        return uniform_distance(_gamma_tail(x.shape[-1] / 2, squares / 2))


def _whitened_pairs(null: Normal, x: Array) -> Array:
    """null.whiten(x, "symmetric") in closed form: the root is (Σ + √det Σ · I), scaled."""
    lower = cholesky(null.cov)
    a, b, c = lower[..., 0, 0], lower[..., 1, 0], lower[..., 1, 1]
    scale = 1 / np.hypot(a + c, b)
    across = -b / c * scale
    rows = [(a + c + b / c * b) / a * scale, across, across, (a + c) / c * scale]
    return linear_map(x, null.mean, np.stack(rows, axis=-1).reshape(lower.shape))


def _gamma_tail(shape: float, s: Array) -> Array:
    """Q(shape, s). For a small whole shape the Poisson sum is many times faster than SciPy."""
    if shape > _MOST_TERMS or shape % 1:
        return special.gammaincc(shape, np.maximum(s, 0))
    flat = np.zeros(padded(s.size))
    flat[: s.size] = s.ravel()
    _poisson_sums(flat, 1 / special.factorial(np.arange(shape)[::-1]))
    return flat[: s.size].reshape(s.shape)


@kernel
def _poisson_sums(values: Array, coefficients: Array) -> None:
    for i in range(0, len(values), LANES):
        s = larger(0, load(values, i))
        s, total = 0 - larger(-700, 0 - s), filled(0)  # Q is below 1e-200 there
        for k in range(len(coefficients)):
            total = total * s + coefficients[k]
        store(values, i, total * decay(s, 700))
