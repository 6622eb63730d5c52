"""Sorting a batch of bivariate samples, once for all the statistics that need it."""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from .._types import Array
from .jit import kernel, read_only
from .sharing import shared


@register_jitable
def slack(u: Any) -> Any:
    """How far the rounding errors of a transformation may part two equal probabilities."""
    return 1e-9 * np.minimum(u, 1 - u) + 1e-15 * u


class Ranked(NamedTuple):
    """Tied coordinates stand in the order of their rows."""

    order: Array  # (count, 2, n): the rows, in rising order on each axis
    values: Array  # (count, 2, n): the coordinates in that order
    ranks: Array  # (count, n): the rank in y of each point, in the order of x
    tied: Array  # (count,): whether two coordinates on an axis lie within `slack`


@shared
def ranked(u: Array) -> Ranked:
    """For points in the unit square, shape (count, n, 2)."""
    u, bits = read_only(u), u.shape[1].bit_length()
    keys = _sort_keys(u, bits)
    keys.sort(axis=-1)  # NumPy sorts integers with SIMD, several times faster than argsort
    return Ranked(keys, *_finish_sort(u, keys, bits))


@kernel
def _sort_keys(u: Array, bits: int) -> Array:
    """Each coordinate's leading bits, followed by its row number."""
    count, n, _ = u.shape
    keys = np.empty((count, 2, n), np.int32)
    flat, top = u.reshape(count, 2 * n), (1 << (31 - bits)) - 1.0
    for b in range(count):
        for i in range(n):
            keys[b, 0, i] = np.int32(flat[b, 2 * i] * top) << bits | i
            keys[b, 1, i] = np.int32(flat[b, 2 * i + 1] * top) << bits | i
    return keys


@kernel
def _finish_sort(u: Array, keys: Array, bits: int) -> tuple[Array, Array, Array]:
    """Turn sorted keys into row numbers in exact order."""
    count, n, _ = u.shape
    values, ranks = np.empty((count, 2, n)), np.empty((count, n), np.int32)
    tied, by_row = np.empty(count, np.bool_), np.empty(n, np.int32)
    for b in range(count):
        tied[b] = False
        for j in range(2):
            highest = -np.inf
            for i in range(n):
                row = np.uint32(keys[b, j, i] & ((1 << bits) - 1))
                value = u[b, row, j]
                if value - slack(value) > highest:
                    values[b, j, i], keys[b, j, i], highest = value, row, value
                    continue
                k = i
                while k > 0 and values[b, j, k - 1] > value:
                    values[b, j, k], keys[b, j, k] = values[b, j, k - 1], keys[b, j, k - 1]
                    k -= 1
                values[b, j, k], keys[b, j, k] = value, row
                tied[b] |= k > 0 and value - slack(value) <= values[b, j, k - 1]
                tied[b] |= k < i and values[b, j, k + 1] - slack(values[b, j, k + 1]) <= value
                highest = values[b, j, i]
        for i in range(n):
            by_row[np.uint32(keys[b, 1, i])] = i
        for i in range(n):
            ranks[b, i] = by_row[np.uint32(keys[b, 0, i])]
    return values, ranks, tied
