"""Sums over all pairs of points, in O(n) memory and eight pairs at a time."""

import math
from typing import Any

import numpy as np

from .._types import Array
from .jit import fast_kernel, inlined, kernel
from .lanes import LANES, decay, filled, larger, load, padded, root, store
from .stopping import checkpoint, interruptible

MOST_ROWS = 50_000
_TAYLOR = tuple(1 / math.factorial(k) for k in range(11, -1, -1))
# A point is spread over this many nodes of each axis, as exp(−_SHARPNESS · nodes²). The two
# errors, from the nodes' spacing and from the window's ends, are then both below 1e-15.
_WINDOW, _SHARPNESS = 32, 0.138
_FEWEST_GRIDDED = 400
_MANY, MERGED = 2000, 0.8  # above so many rows, equal ones are merged if that leaves this share


def pair_sums(
    z: Array, distances: bool, rate: float = 0.0, weights: Array | None = None
) -> tuple[Array, Array]:
    """Over i ≠ k: Σ w_i w_k |z_i − z_k| if asked, and Σ w_i w_k exp(−rate |z_i − z_k|²).

    z has shape (count, n, d), and the weights are 1 by default. A sum that is not asked for is 0.
    One pass gives both. A term below exp(−60) may count as that.
    """
    count, n, d = z.shape
    if weights is None and n > _MANY and len(distinct_rows(z[0])[0]) < MERGED * n:
        far, near = np.transpose([_over_distinct_rows(each, distances, rate) for each in z])
        return far, near
    if weights is None and distances and d == 1:  # each gap lies between so many pairs
        far = np.diff(np.sort(z[..., 0])) @ (2.0 * np.arange(1, n) * np.arange(n - 1, 0, -1))
        return far, pair_sums(z, False, rate)[1] if rate else 0 * far
    weights = np.ones((count, n)) if weights is None else weights
    if not (rate and is_gridded(n, d)) or (distances and n <= _MANY):
        return _over_pairs(z, weights, rate, distances)
    points = np.zeros((count, 2, n))
    points[:, :d] = z.mT * math.sqrt(2 * rate / _SHARPNESS)
    near = _on_grid(points, weights) - (weights**2).sum(axis=1)
    if (left := np.isnan(near)).any():
        near[left] = _over_pairs(z[left], weights[left], rate, False)[1]
    return _over_pairs(z, weights, 0.0, True)[0] if distances else 0 * near, near


def distinct_rows(z: Array) -> tuple[Array, Array]:
    """The rows of z (n, d) and their counts. Equal rows are merged, but for a rare few."""
    ordered = z[np.argsort(z @ np.cos(np.arange(z.shape[1]) + 1.0))]
    starts = np.flatnonzero(np.r_[1, np.abs(np.diff(ordered, axis=0)) @ np.ones(z.shape[1])])
    return ordered[starts], np.diff(starts, append=len(z)).astype(float)


def _over_distinct_rows(z: Array, distances: bool, rate: float) -> tuple[float, float]:
    rows, counts = distinct_rows(z)
    far, near = _over_pairs(rows[None], counts[None], rate, distances)
    return far[0], near[0] + (counts @ (counts - 1) if rate else 0)


def is_gridded(n: int, d: int) -> bool:
    """Whether the Gaussian sum takes a time proportional to n."""
    return d <= 2 and n >= _FEWEST_GRIDDED


def tiny_gaussian_pairs(z: Array, rate: float) -> Array:
    """The Gaussian sum, accurate however small its terms are. It suits many columns."""
    count, n, _ = z.shape
    squares, total = (z * z).sum(axis=2), np.zeros(count)
    step = max(1, min(64, 2**20 // (count * n)))
    for start in range(0, n, step):
        checkpoint()
        rows, earlier = slice(start, start + step), slice(start + step)
        products = z[:, rows] @ z[:, earlier].mT
        gaps = squares[:, rows, None] + squares[:, None, earlier] - 2 * products
        total += np.tril(np.exp(-rate * np.clip(gaps, 0, 700 / rate)), start - 1).sum(axis=(1, 2))
    return 2 * total


def pair_seconds(n: int, d: int) -> float:
    return 4e-8 * n * d + n * n * (3e-10 + 5e-11 * d)


def _over_pairs(z: Array, weights: Array, rate: float, distances: bool) -> tuple[Array, Array]:
    count, n, d = z.shape
    rows = np.zeros((count, padded(n), d))
    rows[:, :n] = z
    blocks = np.ascontiguousarray(rows.reshape(count, -1, LANES, d).mT)
    sums = interruptible(_pair_sums, blocks, np.ascontiguousarray(weights), float(rate), distances)
    return sums[0], sums[1]


@inlined
def _add(totals: Array, index: Any, lanes: Any) -> None:
    store(totals, index, load(totals, index) + lanes)


@inlined
def _two_gaussians(first: Any, second: Any, rate: float) -> tuple[Any, Any]:
    """exp(−rate · square) to within 1e-14, as a power of a polynomial; never below exp(−60)."""
    s, t = larger(first * (rate / -64), -60 / 64), larger(second * (rate / -64), -60 / 64)
    first, second = filled(_TAYLOR[0]), filled(_TAYLOR[0])
    for coefficient in _TAYLOR[1:]:
        first, second = first * s + coefficient, second * t + coefficient
    for _ in range(6):
        first, second = first * first, second * second
    return first, second


@kernel
def _pair_sums(z: Array, weights: Array, rate: float, distances: bool, stop: Array) -> Array:
    """Over i ≠ k: the distances if asked, and the Gaussian terms unless rate is 0.

    z is (count, blocks, d, LANES). Two rows are taken at once, and share what is loaded.
    """
    (count, blocks, d, _), n = z.shape, weights.shape[1]
    totals = np.zeros((2, count, LANES))
    earlier, squares = np.empty((2, blocks * LANES)), np.empty((2, blocks * LANES))
    for b in range(count):
        earlier[:] = 0  # for each of the two rows, the weights of the rows before it
        for i in range(0, n, 2):
            if stop[0]:
                break
            block, lane = i // LANES, i % LANES
            earlier[1, i] = weights[b, i]
            for k in range(block + 1):
                first, second = filled(0), filled(0)
                for j in range(d):
                    others = load(z, (b, k, j, 0))
                    gap, next_gap = others - z[b, block, j, lane], others - z[b, block, j, lane + 1]
                    first, second = first + gap * gap, second + next_gap * next_gap
                store(squares, (0, k * LANES), first)
                store(squares, (1, k * LANES), second)
            own, next_own = weights[b, i], weights[b, i + 1] if i + 1 < n else 0.0
            far, next_far, near, next_near = filled(0), filled(0), filled(0), filled(0)
            for k in range(0, i + 1, LANES):
                first, second = load(squares, (0, k)), load(squares, (1, k))
                weight, next_weight = load(earlier, (0, k)), load(earlier, (1, k))
                if distances:
                    far = far + weight * root(first)
                    next_far = next_far + next_weight * root(second)
                if rate:
                    first, second = _two_gaussians(first, second, rate)
                    near, next_near = near + weight * first, next_near + next_weight * second
            _add(totals, (0, b, 0), own * far + next_own * next_far)
            _add(totals, (1, b, 0), own * near + next_own * next_near)
            for row in range(i, min(i + 2, n)):
                earlier[0, row] = earlier[1, row] = weights[b, row]
    return 2 * totals.sum(axis=2)


@kernel
def _on_grid(z: Array, weights: Array) -> Array:
    """The whole Gaussian sum of z (count, 2, n), in units of the grid; NaN where z is too wide.

    A Gaussian is the convolution of two narrower ones. So the sum is the integral of a squared
    sum of n bumps, which the trapezoid rule gives to rounding error.
    """
    count, _, n = z.shape
    sums, bump = np.full(count, np.nan), np.empty((2, _WINDOW))
    nodes = np.arange(_WINDOW) - (_WINDOW / 2 - 1)
    for b in range(count):
        low, left = z[b, 0].min(), z[b, 1].min()
        height, width = z[b, 0].max() - low + _WINDOW + 1, z[b, 1].max() - left + _WINDOW + 1
        if not height * width < min(n * n / 8, 2**20):
            continue
        grid = np.zeros((int(height), int(width)))
        for i in range(n):
            u, v = z[b, 0, i] - low, z[b, 1, i] - left
            row, column = int(u), int(v)
            for k in range(0, _WINDOW, LANES):
                down, across = load(nodes, k) - (u - row), load(nodes, k) - (v - column)
                store(bump, (0, k), weights[b, i] * decay(_SHARPNESS * down * down, 700))
                store(bump, (1, k), decay(_SHARPNESS * across * across, 700))
            p, q = load(bump, (1, 0)), load(bump, (1, LANES))
            r, s = load(bump, (1, 2 * LANES)), load(bump, (1, 3 * LANES))
            for k in range(_WINDOW):
                own = bump[0, k]
                _add(grid, (row + k, column), own * p)
                _add(grid, (row + k, column + LANES), own * q)
                _add(grid, (row + k, column + 2 * LANES), own * r)
                _add(grid, (row + k, column + 3 * LANES), own * s)
        sums[b] = (grid * grid).sum(axis=0).sum() * 2 * _SHARPNESS / math.pi
    return sums


@fast_kernel
def cross_sums(z: Array, points: Array, stop: Array) -> Array:
    """Σ_i Σ_k |z_i − y_k|, for each sample of z (count, n, d) and of points (count, d, m)."""
    count, d, m = points.shape
    result, squares = np.zeros(count), np.empty(m)
    for b in range(count):
        for i in range(z.shape[1]):
            if stop[0]:
                return result
            squares[:] = 0.0
            for j in range(d):
                own = z[b, i, j]
                for k in range(m):
                    squares[k] += (points[b, j, k] - own) ** 2
            row = 0.0
            for k in range(m):
                row += np.sqrt(squares[k])
            result[b] += row
    return result
