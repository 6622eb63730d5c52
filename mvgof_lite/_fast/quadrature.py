"""The weighted squared error of a bivariate kernel density estimate, by quadrature."""

import math
from collections.abc import Sequence

import numpy as np

from .._types import Array
from .jit import kernel, read_only
from .lanes import LANES, decay, filled, load, padded, store

_REACH = 6  # bandwidths; the kernel is about 1e-8 of its peak beyond
_CELLS = 16  # to a bandwidth, in the table of the nodes that a point reaches
_RULE = np.polynomial.legendre.leggauss(8)


def even_steps(low: float, high: float, h: float) -> tuple[Array, Array]:
    """The trapezoid rule, which with no border in reach is good to 1e-6 at this spacing."""
    nodes = np.arange(low, high, 0.8 * h)
    return nodes, np.full(len(nodes), 0.8 * h)


def panels(low: float, high: float, h: float) -> tuple[Array, Array]:
    """Gauss–Legendre nodes and weights, on panels at most four bandwidths wide."""
    if high <= low:
        raise ValueError("region lies outside the support of the null.")
    count = math.ceil((high - low) / (4 * h))
    half = (high - low) / count / 2
    middles = low + half * (2 * np.arange(count) + 1)
    return np.add.outer(middles, half * _RULE[0]).ravel(), np.tile(half * _RULE[1], count)


def squared_error(z: Array, h: float, axes: Sequence[Array]) -> Array:
    """Σ w·(f̂ − c)² for each sample of z (count, n, 2). An axis has the rows: node, c and w.

    Σ w·c² is the same for every sample, and Σ w·f̂·(f̂ − 2c) needs only the nodes near the data.
    """
    constant = math.prod((weights * centre**2).sum() for _, centre, weights in axes)
    low, high = z.min() - _REACH * h, z.max() + _REACH * h
    first, second = (_windows(axis[:, (axis[0] > low) & (axis[0] < high)], h) for axis in axes)
    return _varying_part(read_only(z), h, *first, *second) + constant


def _windows(axis: Array, h: float) -> tuple[Array, Array]:
    """The axis with room for a last lane, and the range of nodes in reach of each cell."""
    table = np.zeros((3, padded(axis.shape[1]) + LANES))
    table[:, : axis.shape[1]] = axis
    low = np.arange(table[0, 0] - 2 * _REACH * h, axis[0].max(initial=table[0, 0]), h / _CELLS)
    return table, np.searchsorted(axis[0], np.add.outer(low, [0, (2 * _REACH + 1 / _CELLS) * h]))


@kernel
def _varying_part(z: Array, h: float, s: Array, reach_s: Array, t: Array, reach_t: Array) -> Array:
    count, n, _ = z.shape
    result, estimate = np.empty(count), np.empty((s.shape[1], t.shape[1]))
    along_s, sums = np.empty(s.shape[1]), np.empty(LANES)
    rate, limit, height = 0.5 / (h * h), _REACH**2 / 2, 1 / (2 * math.pi * h * h * n)
    start_s, start_t, density = s[0, 0] - _REACH * h, t[0, 0] - _REACH * h, _CELLS / h
    for b in range(count):
        for j in range(s.shape[1]):
            for k in range(0, t.shape[1], LANES):
                store(estimate, (j, k), filled(0))
        for i in range(n):
            u, v = z[b, i, 0], z[b, i, 1]
            cell_s, cell_t = (u - start_s) * density, (v - start_t) * density
            if not (0 <= cell_s < len(reach_s) and 0 <= cell_t < len(reach_t)):
                continue
            top, left = reach_s[int(cell_s), 0], reach_t[int(cell_t), 0]
            rows, right = reach_s[int(cell_s), 1] - top, reach_t[int(cell_t), 1]
            for j in range(0, rows, LANES):
                gap = load(s, (0, top + j)) - u
                store(along_s, j, decay(gap * gap * rate, limit))
            for k in range(left, right, LANES):
                gap = load(t, (0, k)) - v
                along_t = decay(gap * gap * rate, limit)
                for j in range(rows):
                    at = top + j, k
                    store(estimate, at, load(estimate, at) + along_t * along_s[j])
        total = filled(0)
        for j in range(s.shape[1]):
            for k in range(0, t.shape[1], LANES):
                value = load(estimate, (j, k)) * height
                error = value * (value - 2 * s[1, j] * load(t, (1, k)))
                total = total + error * s[2, j] * load(t, (2, k))
        store(sums, 0, total)
        result[b] = 0
        for k in range(LANES):
            result[b] += sums[k]
    return result
