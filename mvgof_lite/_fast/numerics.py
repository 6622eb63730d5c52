"""Batched arithmetic that NumPy and SciPy do slowly on short rows: moments, maps, tables."""

import math
from collections.abc import Callable
from functools import cached_property, reduce

import numpy as np

from .._types import Array
from .jit import fast_kernel, kernel, read_only
from .normal_cdf import normal_cdf as normal_cdf
from .normal_draws import standard_normal as standard_normal

_FEW_COLUMNS = 8  # up to here, a call of LAPACK for each matrix costs more than its arithmetic


def moments(x: Array) -> tuple[Array, Array]:
    """The mean (..., d) and the covariance (..., d, d), with divisor n − 1, of x (..., n, d)."""
    *batch, n, d = x.shape
    mean, cov = _moments(read_only(x).reshape(-1, n, d))
    return mean.reshape(*batch, d), cov.reshape(*batch, d, d)


def cholesky(cov: Array) -> Array:
    d = np.shape(cov)[-1]
    if np.ndim(cov) > 2 and d <= _FEW_COLUMNS:
        root, regular = _cholesky(read_only(cov).reshape(-1, d, d))
        if regular:
            return root.reshape(cov.shape)
    try:
        return np.linalg.cholesky(cov)
    except np.linalg.LinAlgError:
        raise ValueError(
            "A sample has a singular covariance: its columns are constant or collinear."
        ) from None


def whiten(x: Array, mean: Array, root: Array) -> Array:
    """Solve root @ z = x − mean for each row of x (..., n, d), with a lower triangular root."""
    return linear_map(x, mean, lower_inverse(root))


def lower_inverse(root: Array) -> Array:
    """The inverse of each lower triangular matrix."""
    d = root.shape[-1]
    if root.ndim == 2 or d > _FEW_COLUMNS:
        return np.linalg.inv(root)
    return _lower_inverse(read_only(root).reshape(-1, d, d)).reshape(root.shape)


def linear_map(x: Array, origin: Array, matrix: Array) -> Array:
    """matrix @ (row − origin) for each row of x (..., n, d); one map for all, or one each."""
    *batch, n, d = x.shape
    if d != 2 or not {origin.shape[:-1], matrix.shape[:-2]} <= {(), tuple(batch)}:
        return shift(x, -origin) @ matrix.mT.copy()
    maps = read_only(origin).reshape(-1, 2), read_only(matrix).reshape(-1, 4)
    return _map_pairs(read_only(x).reshape(math.prod(batch), 2 * n), *maps).reshape(x.shape)


def shift(x: Array, by: Array) -> Array:
    """Add `by` (..., d) to each row of x (..., n, d), without NumPy's slow loop over short rows."""
    *batch, n, d = x.shape
    if d == 2 and np.shape(by)[-1:] == (2,):  # a pair adds as one complex number
        return (read_only(x).view(complex) + read_only(by).view(complex)[..., None]).view(float)
    return (x.reshape(*batch, n * d) + np.tile(by, n)).reshape(x.shape)


def row_sums(x: Array) -> Array:
    """x.sum(axis=-1), which is several times faster this way when that axis is short."""
    if x.shape[-1] == 1:
        return x[..., 0]
    return (x.reshape(-1, x.shape[-1]) @ np.ones(x.shape[-1])).reshape(x.shape[:-1])


def row_products(x: Array) -> Array:
    """x.prod(axis=-1), likewise."""
    return reduce(np.multiply, (x[..., j] for j in range(x.shape[-1])))


@kernel
def _cholesky(cov: Array) -> tuple[Array, bool]:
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
def _lower_inverse(root: Array) -> Array:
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
def _map_pairs(x: Array, origin: Array, matrix: Array) -> Array:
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

    density = 32  # pieces in each unit

    def __init__(self, function: Callable[[Array], Array], low: int, high: int) -> None:
        self.function, self.low, self.high = function, low, high

    @cached_property
    def _coefficients(self) -> Array:
        nodes = (1 - np.cos(np.pi * (np.arange(6) + 0.5) / 6)) / 2
        pieces = np.arange((self.high - self.low) * self.density)
        values = self.function(self.low + (pieces + nodes[:, None]) / self.density)
        return np.linalg.solve(np.vander(nodes), values).T.copy()

    def __call__(self, x: Array) -> Array:
        flat = read_only(x).ravel()
        values, missed = _look_up(flat, self._coefficients, self.low, self.density)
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
