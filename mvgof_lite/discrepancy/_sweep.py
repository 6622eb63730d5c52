"""Two dimensions, small samples: sweep in x over a row of counts, one for each y.

A first pass in float32, which the compiler vectorises, finds the rows that may hold the
maximum and skips those that cannot catch up. A second pass settles them in float64.
"""

import numpy as np

from .._compiled import fast_kernel, kernel
from .._types import Array

_INDEX_BITS = 14
SWEEP_ROWS = 2**_INDEX_BITS
_LANES = 64  # rows are padded to a multiple of this, so that no scalar remainder is left
_SCALE = 4096  # gaps become integers in these parts of a count: integer maxima vectorise
_MARGIN = 0.02  # in counts; well above the float32 error of a gap at n = SWEEP_ROWS


def row_sweep(u: Array) -> Array:
    """The discrepancies of a batch of shape (count, n, 2)."""
    keys = _sort_keys(u)
    keys.sort(axis=-1)  # NumPy sorts integers with SIMD, several times faster than argsort
    return _sweep(u, keys)


@kernel
def _sort_keys(u: Array) -> Array:
    """Each coordinate's leading bits, followed by its row number."""
    count, n, _ = u.shape
    keys = np.empty((count, 2, n), np.int32)
    top = 2.0 ** (31 - _INDEX_BITS) - 1
    for b in range(count):
        for j in range(2):
            for i in range(n):
                keys[b, j, i] = np.int32(u[b, i, j] * top) << _INDEX_BITS | i
    return keys


@kernel
def _finish_sort(u: Array, keys: Array, b: int, j: int, values: Array) -> None:
    """Turn sorted keys into row numbers in exact order, and write the sorted values."""
    for i in range(u.shape[1]):
        row = keys[b, j, i] & (SWEEP_ROWS - 1)
        value = u[b, row, j]
        k = i
        while k > 0 and values[k - 1] > value:
            values[k], keys[b, j, k] = values[k - 1], keys[b, j, k - 1]
            k -= 1
        values[k], keys[b, j, k] = value, row


@kernel
def _sweep(u: Array, keys: Array) -> Array:
    count, n, _ = u.shape
    width = -(-n // _LANES) * _LANES
    x, y = np.ones(n + 1), np.ones(n + 1)
    rank, rank_by_x = np.empty(n, np.int32), np.empty(n, np.int32)
    y_here, y_next = np.ones(width, np.float32), np.ones(width, np.float32)
    counts, rough = np.empty(width, np.float32), np.empty(n)
    result = np.empty(count)
    for b in range(count):
        for j in range(2):
            _finish_sort(u, keys, b, j, y if j else x)
        best = 0.0  # in counts; starts from the two marginal distances
        for k in range(n):
            rank[keys[b, 1, k]] = k
            y_here[k], y_next[k] = y[k], y[k + 1]
            best = max(best, k + 1 - n * min(x[k], y[k]), n * max(x[k], y[k]) - k)
        for i in range(n):
            rank_by_x[i] = rank[keys[b, 0, i]]
        floor = _screen(x, y_here, y_next, rank_by_x, best, counts, rough)
        for i in range(n):
            if rough[i] >= floor:
                best = max(best, _exact_row(x, y, rank_by_x, i, rank))
        result[b] = best / n
    return result


@fast_kernel
def _screen(
    x: Array, y_here: Array, y_next: Array, ranks: Array, best: float, counts: Array, rough: Array
) -> float:
    """Fill `rough` with each row's largest gap; return the least that could be the maximum."""
    n, width = len(ranks), len(counts)
    counts[:] = 0
    excess, deficit = 0.0, n * x[0]  # upper bounds on the current row's gaps
    for i in range(n):
        rank = ranks[i]
        for k in range(width):
            counts[k] += np.float32(_SCALE) if np.int32(k) >= rank else np.float32(0)
        excess += 1
        deficit += n * (x[i + 1] - x[i])
        rough[i] = -1
        if max(excess, deficit) + _MARGIN < best:
            continue
        here, ahead = np.float32(_SCALE * n * x[i]), np.float32(_SCALE * n * x[i + 1])
        over, under = np.int32(0), np.int32(0)
        for k in range(width):
            over = max(over, np.int32(counts[k] - here * y_here[k]))
            under = max(under, np.int32(ahead * y_next[k] - counts[k]))
        excess, deficit = over / _SCALE, under / _SCALE
        rough[i] = max(excess, deficit)
        best = max(best, rough[i] - _MARGIN)
    return best - _MARGIN


@kernel
def _exact_row(x: Array, y: Array, ranks: Array, i: int, present: Array) -> float:
    """The largest gap, in counts, over the corners that enclose the first i + 1 points in x."""
    n = len(ranks)
    for k in range(n):
        present[ranks[k]] = k <= i
    best, count = 0.0, 0
    for k in range(n):
        count += present[k]
        best = max(best, max(count - n * x[i] * y[k], n * x[i + 1] * y[k + 1] - count))
    return best
