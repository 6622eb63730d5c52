"""Sums over all pairs of points, in O(n) memory and in loops that the compiler vectorises."""

import math

import numpy as np

from .._compiled import checkpoint, fast_kernel, interruptible
from .._types import Array

MOST_ROWS = 50_000
_TAYLOR = tuple(1 / math.factorial(k) for k in range(11, -1, -1))


def distance_sum(z: Array) -> Array:
    """Σ_i Σ_k |z_i − z_k| for each sample of z (count, n, d)."""
    return interruptible(_pair_sums, np.ascontiguousarray(z.mT), np.ones(z.shape[:2]), 0.0)


def gaussian_sum(z: Array, rate: float, weights: Array | None = None) -> Array:
    """Σ_i Σ_k w_i w_k exp(−rate |z_i − z_k|²) for each sample of z (count, n, d)."""
    weights = np.ones(z.shape[:2]) if weights is None else weights
    off_diagonal = interruptible(_pair_sums, np.ascontiguousarray(z.mT), weights, float(rate))
    return off_diagonal + (weights**2).sum(axis=1)


def gaussian_pairs(z: Array, rate: float) -> Array:
    """The sum over i ≠ k alone, unweighted. A term below exp(−60) counts as that."""
    return interruptible(_pair_sums, np.ascontiguousarray(z.mT), np.ones(z.shape[:2]), float(rate))


def tiny_gaussian_pairs(z: Array, rate: float) -> Array:
    """The same sum, accurate however small its terms are. It suits many columns."""
    count, n, _ = z.shape
    squares, total = (z * z).sum(axis=2), np.zeros(count)
    step = max(1, min(64, 2**20 // (count * n)))
    for start in range(0, n, step):
        checkpoint()
        rows, earlier = slice(start, start + step), slice(start + step)
        gaps = (
            squares[:, rows, None] + squares[:, None, earlier] - 2 * z[:, rows] @ z[:, earlier].mT
        )
        total += np.tril(np.exp(-rate * np.clip(gaps, 0, 700 / rate)), start - 1).sum(axis=(1, 2))
    return 2 * total


def rough_seconds(n: int, d: int) -> float:
    return 4e-8 * n * d + n * n * (3e-10 + 5e-11 * d)


@fast_kernel
def _pair_sums(z: Array, weights: Array, rate: float, stop: Array) -> Array:
    """The sum over i ≠ k of the Gaussian terms or, when rate is 0, of the distances."""
    count, d, n = z.shape
    result, squares = np.zeros(count), np.empty(n)
    for b in range(count):
        for i in range(1, n):
            if stop[0]:
                return result
            for k in range(i):
                squares[k] = (z[b, 0, k] - z[b, 0, i]) ** 2
            for j in range(1, d):
                own = z[b, j, i]
                for k in range(i):
                    squares[k] += (z[b, j, k] - own) ** 2
            row = 0.0
            if rate == 0:
                for k in range(i):
                    row += np.sqrt(squares[k])
            else:
                for k in range(i):
                    row += weights[b, k] * _exp_negative(rate * squares[k])
            result[b] += 2 * weights[b, i] * row
    return result


@fast_kernel
def _exp_negative(x: float) -> float:
    """exp(−x) to within 1e-14, as a power of a polynomial: the library's exp stays scalar."""
    t, value = min(x, 60.0) * (-1 / 64), 0.0
    for coefficient in _TAYLOR:
        value = value * t + coefficient
    for _ in range(6):
        value *= value
    return value
