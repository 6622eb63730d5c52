"""The moments of a smoothing kernel under a normal law, which each fit needs anew."""

import math

import numpy as np

from .._types import Array
from .jit import kernel
from .lanes import LANES, decay, load, padded, store


@kernel
def inverse_sd(mean: Array, narrow: Array, square_scale: Array, least: float) -> Array:
    """1/√max(narrow · scale − mean², least · scale²), in one pass."""
    result = np.empty(len(mean))
    for i in range(len(mean)):
        scale = square_scale[i]
        result[i] = 1 / math.sqrt(max(narrow[i] * scale - mean[i] ** 2, least * scale * scale))
    return result


@kernel
def smoothed_normal_grid(cov: Array, t: Array, widths: Array, sizes: Array, rows: int) -> Array:
    """The N(0, cov + W²) density on a grid, from the points t and the `widths` W² of each axis.

    It conditions on one axis after another, since W varies. A row runs along the last axis.
    """
    last, columns = len(cov) - 1, padded(sizes[-1])
    density, rest, centre = np.empty((rows, columns)), np.empty(cov.shape), np.empty(len(cov))
    rate, height, known = np.empty(columns), np.empty(columns), np.nan
    for row in range(rows):
        for i in range(last + 1):
            centre[i] = 0
            for k in range(last + 1):
                rest[i, k] = cov[i, k]
        exponent, factor, stride = 0.0, 1.0, rows
        for j in range(last):
            stride //= sizes[j]
            at = row // stride % sizes[j]
            residual, variance = t[j, at] - centre[j], rest[j, j] + widths[j, at]
            exponent += residual * residual / (2 * variance)
            factor /= math.sqrt(2 * math.pi * variance)
            for i in range(j + 1, last + 1):
                centre[i] += rest[i, j] / variance * residual
                for k in range(j + 1, last + 1):
                    rest[i, k] -= rest[i, j] / variance * rest[j, k]
        if rest[last, last] != known:  # it changes only with the other axes' bandwidths
            known = rest[last, last]
            for k in range(columns):
                rate[k] = 0.5 / (known + widths[last, k])
                height[k] = math.sqrt(rate[k] / math.pi)
        mean = centre[last]
        for k in range(0, columns, LANES):
            gap = load(t, (last, k)) - mean
            shape = decay(exponent + gap * gap * load(rate, k), 700)
            store(density, (row, k), shape * load(height, k) * factor)
    return density
