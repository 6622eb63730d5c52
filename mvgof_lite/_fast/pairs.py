"""Sums over all pairs of points, in O(n) memory and eight pairs at a time."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils

from .._types import Array
from .jit import checkpoint, inlined, interruptible, intrinsic, kernel
from .lanes import LANES, decay, filled, larger, load, padded, store
from .sharing import shared

MOST_ROWS = 50_000
_TAYLOR = tuple(1 / math.factorial(k) for k in range(11, -1, -1))
# A point is spread over this many nodes of each axis, as exp(−_SHARPNESS · nodes²). The two
# errors, from the nodes' spacing and from the window's ends, are then both below 1e-15.
_WINDOW, _SHARPNESS = 32, 0.138
_FEWEST_GRIDDED = 400


def distance_sum(z: Array) -> Array:
    """Σ_i Σ_k |z_i − z_k| for each sample of z (count, n, d)."""
    _, n, d = z.shape
    if d == 1:
        return np.diff(np.sort(z[..., 0])) @ (2.0 * np.arange(1, n) * np.arange(n - 1, 0, -1))
    return _over_pairs(z, np.ones(z.shape[:2]), 0.0, True)[0]


def gaussian_sum(z: Array, rate: float, weights: Array | None = None) -> Array:
    """Σ_i Σ_k w_i w_k exp(−rate |z_i − z_k|²) for each sample of z (count, n, d)."""
    weights = np.ones(z.shape[:2]) if weights is None else weights
    return gaussian_pairs(z, rate, weights) + (weights**2).sum(axis=1)


def gaussian_pairs(z: Array, rate: float, weights: Array | None = None) -> Array:
    """The sum over i ≠ k alone. A term below exp(−60) may count as that."""
    count, n, d = z.shape
    weights = np.ones((count, n)) if weights is None else weights
    sums = np.full(count, np.nan)
    if is_gridded(n, d):
        points = np.zeros((count, 2, n))
        points[:, :d] = z.mT * math.sqrt(2 * rate / _SHARPNESS)
        sums = _on_grid(points, weights) - (weights**2).sum(axis=1)
    if (left := np.isnan(sums)).any():
        sums[left] = _over_pairs(z[left], weights[left], rate, False)[1]
    return sums


@shared
def both_sums(z: Array, options: tuple[float, bool]) -> tuple[Array, Array]:
    """`distance_sum` and `gaussian_pairs`, from one pass over the pairs.

    The options are the rate, and whether to merge equal rows first.
    """
    (rate, merge), (_, n, d) = options, z.shape
    if merge:
        far, near = np.transpose([_over_distinct_rows(each, rate) for each in z])
        return far, near
    if is_gridded(n, d) and n > 2000:  # two passes are then the quicker
        return distance_sum(z), gaussian_pairs(z, rate)
    return _over_pairs(z, np.ones(z.shape[:2]), rate, True)


def distinct_rows(z: Array) -> tuple[Array, Array]:
    """The rows of z (n, d) and their counts. Equal rows are merged, but for a rare few."""
    ordered = z[np.argsort(z @ np.cos(np.arange(z.shape[1]) + 1.0))]
    starts = np.flatnonzero(np.r_[1, np.abs(np.diff(ordered, axis=0)) @ np.ones(z.shape[1])])
    return ordered[starts], np.diff(starts, append=len(z)).astype(float)


def _over_distinct_rows(z: Array, rate: float) -> tuple[float, float]:
    rows, counts = distinct_rows(z)
    far, near = _over_pairs(rows[None], counts[None], rate, True)
    return far[0], near[0] + counts @ (counts - 1)


def is_gridded(n: int, d: int) -> bool:
    """Whether the Gaussian sum takes a time proportional to n."""
    return d <= 2 and n >= _FEWEST_GRIDDED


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


def _over_pairs(z: Array, weights: Array, rate: float, distances: bool) -> tuple[Array, Array]:
    count, n, d = z.shape
    rows = np.zeros((count, padded(n), d))
    rows[:, :n] = z
    blocks = np.ascontiguousarray(rows.reshape(count, -1, LANES, d).mT)
    sums = interruptible(_pair_sums, blocks, np.ascontiguousarray(weights), float(rate), distances)
    return sums[0], sums[1]


@intrinsic
def _root(_: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        form = ir.FunctionType(args[0].type, [args[0].type])
        name = f"llvm.sqrt.v{LANES}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, form, name), args)

    return lanes(lanes), generate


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
                    far = far + weight * _root(first)
                    next_far = next_far + next_weight * _root(second)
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
