"""Draws, moments, whitening and two distribution functions, for one sample or a stack of them.

One sample (n, d) takes the plain line of NumPy or SciPy, so a definition never reaches a kernel.
A stack (count, n, d), which only a simulation has, takes the kernel.
"""

import math
from functools import reduce

import numpy as np
from scipy import special

from ._fast import incomplete_beta, matrices
from ._fast.jit import COMPILED, read_only
from ._fast.normal_cdf import phi
from ._fast.normal_draws import normal_draws
from ._types import Array

_FEW_COLUMNS = 8  # up to here, a call of LAPACK for each matrix costs more than its arithmetic


def _is_plain(x: Array) -> bool:
    return np.ndim(x) < 3 or not COMPILED


def standard_normal(rng: np.random.Generator, *shape: int) -> Array:
    """rng.standard_normal(shape). A long run from a simulation's own generator takes the kernel."""
    size = math.prod(shape)
    if COMPILED and size >= 2000 and isinstance(rng.bit_generator, np.random.SFC64):
        with rng.bit_generator.lock:
            return normal_draws(rng, size).reshape(shape)
    return rng.standard_normal(shape)


def moments(x: Array) -> tuple[Array, Array]:
    """The mean (..., d) and the covariance (..., d, d), with divisor n − 1, of x (..., n, d)."""
    *batch, n, d = x.shape
    if _is_plain(x):
        columns = (x - x[..., :1, :]).mT.copy()  # moving the origin keeps the digits of offset data
        mean = columns.mean(axis=-1)
        columns -= mean[..., None]
        return x[..., 0, :] + mean, columns @ columns.mT / (n - 1)
    mean, cov = matrices.moments(read_only(x).reshape(-1, n, d))
    return mean.reshape(*batch, d), cov.reshape(*batch, d, d)


def cholesky(cov: Array) -> Array:
    """The lower triangular root of each covariance."""
    d = np.shape(cov)[-1]
    if not _is_plain(cov) and d <= _FEW_COLUMNS:
        root, regular = matrices.cholesky(read_only(cov).reshape(-1, d, d))
        if regular:
            return root.reshape(cov.shape)
    try:
        return np.linalg.cholesky(cov)
    except np.linalg.LinAlgError:
        raise ValueError(
            "A sample has a singular covariance: its columns are constant or collinear."
        ) from None


def lower_inverse(root: Array) -> Array:
    """The inverse of each lower triangular matrix, with exact zeros above its diagonal."""
    d = root.shape[-1]
    if _is_plain(root) or d > _FEW_COLUMNS:
        return np.tril(np.linalg.inv(root))
    return matrices.lower_inverse(read_only(root).reshape(-1, d, d)).reshape(root.shape)


def whiten(x: Array, mean: Array, cov: Array) -> Array:
    """The rows of x (..., n, d) less the mean, divided by the Cholesky root of the covariance."""
    return linear_map(x, mean, lower_inverse(cholesky(cov)))


def squared_distances(x: Array, mean: Array, cov: Array) -> Array:
    """Mahalanobis's (x − mean)′ cov⁻¹ (x − mean), for each row."""
    return row_sums(whiten(x, mean, cov) ** 2)


def correlations(cov: Array) -> tuple[Array, Array]:
    """The standard deviations (..., d) and the correlations (..., d, d)."""
    sd = np.sqrt(np.linalg.diagonal(cov))
    return sd, cov / (sd[..., None] * sd[..., None, :])


def linear_map(x: Array, origin: Array, matrix: Array) -> Array:
    """matrix @ (row − origin) for each row of x (..., n, d); one map for all, or one each."""
    *batch, n, d = x.shape
    if _is_plain(x) or d != 2 or not {origin.shape[:-1], matrix.shape[:-2]} <= {(), tuple(batch)}:
        return shift(x, -origin) @ matrix.mT.copy()
    maps = read_only(origin).reshape(-1, 2), read_only(matrix).reshape(-1, 4)
    return matrices.map_pairs(read_only(x).reshape(math.prod(batch), 2 * n), *maps).reshape(x.shape)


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


def normal_cdf(z: Array) -> Array:
    """Φ(z)."""
    return special.ndtr(z) if _is_plain(z) else phi(z)


def beta_cdf(a: Array, b: Array, part: Array, rest: Array) -> Array:
    """I_x(a, b) at x = part/(part + rest), for points (..., n, d) and parameters (..., d)."""
    if not _is_plain(part) and np.max(a + b) <= incomplete_beta.LARGEST:
        return incomplete_beta.by_columns(a, b, part, rest)
    a, b, total = a[..., None, :], b[..., None, :], part + rest
    near_one = special.betaincc(b, a, rest / total)  # where x itself has lost its digits
    return np.where(part < 1e3 * rest, special.betainc(a, b, part / total), near_one)
