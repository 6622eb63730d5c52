"""Stacks of small matrices, for each of which a call of LAPACK would cost more than the work."""

import math

import numpy as np

from .._types import Array
from .jit import fast_kernel, kernel


@kernel
def cholesky(cov: Array) -> tuple[Array, bool]:
    """The roots of a stack (count, d, d), and whether they all exist."""
    count, d, _ = cov.shape
    root, regular = np.empty((count, d, d)), True
    for b in range(count):
        for j in range(d):
            for k in range(j + 1):
                rest = cov[b, j, k]
                for i in range(k):
                    rest -= root[b, j, i] * root[b, k, i]
                root[b, k, j] = 0
                root[b, j, k] = rest / root[b, k, k] if k < j else math.sqrt(rest)
            regular &= root[b, j, j] > 0
    return root, regular


@kernel
def lower_inverse(root: Array) -> Array:
    count, d, _ = root.shape
    inverse = np.empty((count, d, d))
    for b in range(count):
        for j in range(d):
            for k in range(d):
                rest = 1.0 if j == k else 0.0
                for i in range(k, j):
                    rest -= root[b, j, i] * inverse[b, i, k]
                inverse[b, j, k] = rest / root[b, j, j]
    return inverse


@kernel
def map_pairs(x: Array, origin: Array, matrix: Array) -> Array:
    """Samples (count, 2n) of pairs, with one origin (·, 2) and matrix (·, 4) for all or each."""
    z = np.empty(x.shape)
    for b in range(len(x)):
        own = b if len(origin) > 1 else 0
        first, second = origin[own, 0], origin[own, 1]
        own = b if len(matrix) > 1 else 0
        p, q, r, s = matrix[own, 0], matrix[own, 1], matrix[own, 2], matrix[own, 3]
        for i in range(x.shape[1] // 2):
            u, v = x[b, 2 * i] - first, x[b, 2 * i + 1] - second
            z[b, 2 * i], z[b, 2 * i + 1] = p * u + q * v, r * u + s * v
    return z


@fast_kernel
def moments(x: Array) -> tuple[Array, Array]:
    count, n, d = x.shape
    mean, cov, centred = np.empty((count, d)), np.empty((count, d, d)), np.empty((d, n))
    for b in range(count):
        for j in range(d):
            total = 0.0
            for i in range(n):
                centred[j, i] = x[b, i, j] - x[b, 0, j]  # keeps the digits of offset data
                total += centred[j, i]
            mean[b, j] = x[b, 0, j] + total / n
            for i in range(n):
                centred[j, i] -= total / n
            for k in range(j + 1):
                product = 0.0
                for i in range(n):
                    product += centred[j, i] * centred[k, i]
                cov[b, j, k] = cov[b, k, j] = product / (n - 1)
    return mean, cov
