"""Kendall's τ of many samples at once."""

from itertools import combinations

import numpy as np
import scipy

from .._types import Array
from .jit import COMPILED, fast_kernel
from .stopping import checkpoint

MOST_ROWS_BY_PAIRS = 2000


def mean_tau(x: Array) -> Array:
    """Kendall's τ_b, averaged over the pairs of columns, for each sample of x (..., n, d)."""
    *batch, n, d = x.shape
    samples, (j, k) = np.ascontiguousarray(x.mT).reshape(-1, d, n), np.triu_indices(d, 1)
    if n > MOST_ROWS_BY_PAIRS or not (batch and COMPILED):
        return np.reshape([_mean_tau_by_sorting(each) for each in samples], batch)
    products = _sign_products(samples)
    norms = np.sqrt(np.maximum(np.linalg.diagonal(products), 1))
    return (products[:, j, k] / (norms[:, j] * norms[:, k])).mean(axis=1).reshape(batch)


def _mean_tau_by_sorting(columns: Array) -> float:
    checkpoint()
    taus = [scipy.stats.kendalltau(*pair).statistic for pair in combinations(columns, 2)]
    return float(np.mean(taus))


@fast_kernel
def _sign_products(x: Array) -> Array:
    """The sum over pairs of rows of sign(Δx_j) sign(Δx_k), for j ≤ k and x (count, d, n)."""
    count, d, n = x.shape
    products, signs = np.zeros((count, d, d)), np.empty((d, n), np.float32)
    for b in range(count):
        for i in range(1, n):
            for k in range(d):
                own = x[b, k, i]
                for m in range(i):
                    signs[k, m] = np.float32(x[b, k, m] > own) - np.float32(x[b, k, m] < own)
                for j in range(k + 1):
                    total = np.float32(0)
                    for m in range(i):
                        total += signs[j, m] * signs[k, m]
                    products[b, j, k] += total
    return products
