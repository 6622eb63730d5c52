"""Batched arithmetic that NumPy and SciPy do slowly on short rows: moments, maps, tables."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import special

from ._compiled import fast_kernel, kernel
from ._types import Array


def moments(x: Array) -> tuple[Array, Array]:
    """The mean (..., d) and the covariance (..., d, d), with divisor n − 1, of x (..., n, d)."""
    *batch, n, d = x.shape
    mean, cov = _moments(np.ascontiguousarray(x, dtype=float).reshape(-1, n, d))
    return mean.reshape(*batch, d), cov.reshape(*batch, d, d)


def cholesky(cov: Array) -> Array:
    try:
        return np.linalg.cholesky(cov)
    except np.linalg.LinAlgError:
        raise ValueError(
            "A sample has a singular covariance: its columns are constant or collinear."
        ) from None


def whiten(x: Array, mean: Array, root: Array) -> Array:
    """Solve root @ z = x − mean for each row of x (..., n, d)."""
    return shift(x, -mean) @ np.linalg.inv(root).mT.copy()


def shift(x: Array, by: Array) -> Array:
    """Add `by` (..., d) to each row of x (..., n, d), as one long row for each sample."""
    *batch, n, d = x.shape
    return (x.reshape(*batch, n * d) + np.tile(by, n)).reshape(x.shape)


def row_sums(x: Array) -> Array:
    """x.sum(axis=-1), which is several times faster this way when that axis is short."""
    if x.shape[-1] == 1:
        return x[..., 0]
    return (x.reshape(-1, x.shape[-1]) @ np.ones(x.shape[-1])).reshape(x.shape[:-1])


def standard_normal(rng: np.random.Generator, size: int) -> Array:
    """NumPy's own stream of normal draws. Compiled, a long one comes over twice as fast."""
    return _standard_normal(rng, size) if size > 10_000 else rng.standard_normal(size)


@kernel
def _standard_normal(rng: np.random.Generator, size: int) -> Array:
    draws = np.empty(size)
    for i in range(size):
        draws[i] = rng.standard_normal()
    return draws


@fast_kernel
def _moments(x: Array) -> tuple[Array, Array]:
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


class Tabulated:
    """A smooth function as quintic pieces on [low, high], to about 1e-13; itself elsewhere."""

    PIECES_PER_UNIT = 32

    def __init__(self, function: Callable[[Array], Array], low: int, high: int) -> None:
        self.function, self.low, self.high = function, low, high

    @cached_property
    def _coefficients(self) -> Array:
        nodes = (1 - np.cos(np.pi * (np.arange(6) + 0.5) / 6)) / 2
        pieces = np.arange((self.high - self.low) * self.PIECES_PER_UNIT)
        values = self.function(self.low + (pieces + nodes[:, None]) / self.PIECES_PER_UNIT)
        return np.linalg.solve(np.vander(nodes), values).T.copy()

    def __call__(self, x: Array) -> Array:
        flat = np.ascontiguousarray(x, dtype=float).ravel()
        values, missed = _look_up(flat, self._coefficients, self.low, self.PIECES_PER_UNIT)
        if missed:
            outside = np.isnan(values)
            values[outside] = self.function(flat[outside])
        return values.reshape(np.shape(x))


def _look_up_loop(x: Array, table: Array, low: int, density: int) -> tuple[Array, bool]:
    values, missed = np.empty(len(x)), False
    for i in range(len(x)):
        position = (x[i] - low) * density
        if 0 <= position < len(table):
            k = np.uint32(position)
            t = position - k
            head = (table[k, 0] * t + table[k, 1]) * t + table[k, 2]
            values[i] = ((head * t + table[k, 3]) * t + table[k, 4]) * t + table[k, 5]
        else:
            values[i], missed = np.nan, True
    return values, missed


_look_up = kernel(_look_up_loop, fastmath={"contract"})
log_normal_cdf = Tabulated(special.log_ndtr, -12, 7)


def normal_cdf(z: Array) -> Array:
    """Φ, about four times faster than `scipy.special.ndtr`."""
    return np.exp(log_normal_cdf(z))
