"""The Mahalanobis distances of a multivariate beta law, from one fixed set of Sobol points.

Only the gamma quantiles change with θ. They are computed at a few normal scores, and
interpolated to a fine grid of scores, on which each Sobol point has a fixed position.
"""

from functools import cache, lru_cache

import numpy as np
import scipy
from numpy.polynomial import chebyshev
from scipy import special

from .._types import Array
from . import matrices
from .jit import fast_kernel, kernel, read_only
from .stopping import checkpoint

_KNOTS = np.linspace(-6.2, 6.2, 32)
_GRID = np.linspace(-6.2, 6.2, 1024)
_TERMS = 14  # for each doubling of θ, which gives the logarithms to about 1e-12
_CELLS = 2048  # of the histogram that locates the quantiles
_BLOCK = 512  # points handled together, so that they stay in the fastest cache


def sobol(d: int, points: int) -> Array:
    """Scrambled points strictly inside the unit cube; the same ones on every call."""
    return scipy.stats.qmc.Sobol(d, rng=0).random(points) + 2.0**-31


def beta_edges(thetas: Array, points: int, bins: int) -> Array:
    """The inner quantiles of the distance, shape (count, bins − 1), for each row of thetas."""
    positions, edges = _positions(thetas.shape[1], points), np.empty((len(thetas), bins - 1))
    wanted = -(-points * np.arange(1, bins) // bins) - 1
    for i, log_gamma in enumerate(_log_quantiles(thetas.ravel()).reshape(*thetas.shape, -1)):
        checkpoint()
        u, mean, cov = _points(positions, np.exp(log_gamma @ _spline()))
        root, regular = matrices.cholesky(read_only(cov[None]))
        if not regular:
            raise ValueError(f"The beta law with theta = {thetas[i]} has a singular covariance.")
        squares = _squares(u, mean, matrices.lower_inverse(read_only(root))[0])
        near, ranks = _near_ranks(squares.ravel(), wanted, _CELLS / (5 * len(mean)))
        near.sort()
        edges[i] = near[ranks]
    return np.sqrt(edges)


def _log_quantiles(theta: Array) -> Array:
    """At the knots, for each shape. A Chebyshev series in log θ replaces SciPy's slow search."""
    octaves, within = np.divmod(np.log2(theta), 1)
    terms = np.cos(np.arccos(2 * within - 1)[:, None] * np.arange(_TERMS))
    logs = np.empty((len(theta), len(_KNOTS)))
    for octave in set(octaves.tolist()):
        own = octaves == octave
        smooth = -2 <= octave < 12
        logs[own] = terms[own] @ _series(octave) if smooth else _exact_log_quantiles(theta[own])
    return logs


def _exact_log_quantiles(theta: Array) -> Array:
    return np.log(special.gammaincinv(theta[:, None], special.ndtr(_KNOTS)) + 1e-300)


@cache
def _series(octave: float) -> Array:
    nodes = chebyshev.chebpts1(_TERMS)
    logs = _exact_log_quantiles(2 ** (octave + (nodes + 1) / 2))
    return chebyshev.chebfit(nodes, logs, _TERMS - 1)


@cache
def _spline() -> Array:
    return scipy.interpolate.CubicSpline(_KNOTS, np.eye(len(_KNOTS)))(_GRID).T.copy()


@lru_cache(maxsize=4)
def _positions(d: int, points: int) -> Array:
    """Fractional positions on the grid, shape (blocks, d, block)."""
    positions = (special.ndtri(sobol(d, points)) - _GRID[0]) / (_GRID[1] - _GRID[0])
    return np.ascontiguousarray(positions.reshape(-1, _BLOCK, d).mT, dtype=np.float32)


@fast_kernel
def _points(positions: Array, quantiles: Array) -> tuple[Array, Array, Array]:
    """The beta points less their median point, in blocks, with their mean and covariance."""
    blocks, d, size = len(positions), positions.shape[1] - 1, positions.shape[2]
    u, x = np.empty((blocks, d, size)), np.empty((d + 1, size))
    mean, cov = np.zeros(d), np.zeros((d, d))
    middle = quantiles.shape[1] // 2
    for b in range(blocks):
        for j in range(d + 1):
            for i in range(size):
                k = np.uint32(positions[b, j, i])
                low, high = quantiles[j, k], quantiles[j, k + np.uint32(1)]
                x[j, i] = low + (np.float64(positions[b, j, i]) - k) * (high - low)
        for j in range(d):
            centre = quantiles[j + 1, middle] / (quantiles[0, middle] + quantiles[j + 1, middle])
            total = 0.0
            for i in range(size):
                u[b, j, i] = x[j + 1, i] / (x[0, i] + x[j + 1, i]) - centre
                total += u[b, j, i]
            mean[j] += total / (blocks * size)
            for other in range(j + 1):
                total = 0.0
                for i in range(size):
                    total += u[b, j, i] * u[b, other, i]
                cov[j, other] += total / (blocks * size)
    for j in range(d):
        for other in range(j + 1):
            cov[j, other] = cov[other, j] = cov[j, other] - mean[j] * mean[other]
    return u, mean, cov


@fast_kernel
def _squares(u: Array, mean: Array, inverse_root: Array) -> Array:
    """The result is float32, which is far finer than the bins."""
    blocks, d, size = u.shape
    squares, z, total = np.empty((blocks, size), np.float32), np.empty(size), np.empty(size)
    for b in range(blocks):
        total[:] = 0
        for j in range(d):
            z[:] = 0
            for k in range(j + 1):
                weight, centre = inverse_root[j, k], mean[k]
                for i in range(size):
                    z[i] += weight * (u[b, k, i] - centre)
            for i in range(size):
                total[i] += z[i] * z[i]
        for i in range(size):
            squares[b, i] = total[i]
    return squares


@kernel
def _near_ranks(values: Array, wanted: Array, density: float) -> tuple[Array, Array]:
    """The few values that share a cell with a wanted rank, and those ranks among them."""
    cells, held = np.empty(len(values), np.uint16), np.empty(_CELLS, np.int64)
    for k in range(_CELLS):
        held[k] = 0
    for i in range(len(values)):
        place = values[i] * np.float32(density)
        cells[i] = np.int32(place if place < _CELLS - 1 else np.float32(_CELLS - 1))
    for i in range(len(values)):
        held[cells[i]] += 1
    ranks, found, passed, dropped = np.empty(len(wanted), np.int64), 0, 0, 0
    for k in range(_CELLS):
        passed, before = passed + held[k], found
        while found < len(wanted) and wanted[found] < passed:
            ranks[found] = wanted[found] - dropped
            found += 1
        if found == before:
            dropped, held[k] = dropped + held[k], 0
    near, kept = np.empty(len(values), np.float32), 0
    for i in range(len(values)):
        near[np.uint32(kept)] = values[i]
        kept += held[cells[i]] > 0
    return near[:kept], ranks
