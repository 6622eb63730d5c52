"""Two dimensions, small samples: sweep in x over a row of corners, one for each y.

The points passed so far are bits, in the order of y, and a table turns each byte of them into
eight running counts. From one row to the next a gap grows by little, so most rows are skipped.
In the smallest samples, deciding what to skip would cost more than trying every corner.
"""

import numpy as np

from .._types import Array
from .jit import fast_kernel, inlined
from .lanes import LANES, aligned, aligned_copy, filled, larger, largest, load
from .sorting import ranked

SWEEP_ROWS, _FEW_ROWS = 2**14, 128
_BITS = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1, bitorder="little")
_RUNNING_COUNTS = aligned_copy(_BITS.cumsum(axis=1))


def row_sweep(u: Array, floor: Array | float = 0.0, corners: int = 1) -> Array:
    """The larger of `floor` and the discrepancy, for a batch of shape (count, n, 2).

    With corners=4, boxes start from every corner of the square, and not only from the origin.
    """
    points = ranked(u)
    if u.shape[1] <= _FEW_ROWS:
        return np.maximum(floor, _every_corner(points.values, points.ranks, corners))
    return _sweep(points.values, points.ranks, np.zeros(len(u)) + floor, corners, _RUNNING_COUNTS)


@inlined
def _reflect(values: Array, ranks: Array, corner: int, x: Array, y: Array, rank: Array) -> None:
    """Fill x (in counts, as the gaps are), y and rank with one sample, as a corner sees it."""
    n, flip_x, flip_y = len(ranks), corner & 1, corner & 2
    for k in range(n):
        back = np.uint32(n - 1 - k)
        x[k] = n * (1 - values[0, back] if flip_x else values[0, k])
        y[k] = 1 - values[1, back] if flip_y else values[1, k]
        own = ranks[back] if flip_x else ranks[k]
        rank[k] = n - 1 - own if flip_y else own


@fast_kernel
def _every_corner(values: Array, ranks: Array, corners: int) -> Array:
    """Two blocks of corners at a time go up through all the rows, with no branch."""
    count, n = ranks.shape
    x, y, rank = np.full(n + 1, float(n)), np.ones(n + 2 * LANES), np.empty(n, np.int64)
    result, steps = np.empty(count), np.ones(2 * n + 2 * LANES)
    steps[:n] = 0
    for b in range(count):
        best = filled(0)
        for corner in range(corners):
            _reflect(values[b], ranks[b], corner, x, y, rank)
            best = larger(best, max(x[0], n * y[0]))  # the empty strips
            for k in range(0, n, 2 * LANES):
                low, high = load(y, k), load(y, k + 1)
                next_low, next_high = load(y, k + LANES), load(y, k + LANES + 1)
                held = next_held = over = under = next_over = next_under = filled(0)
                for i in range(n):
                    at = n + k - rank[i]
                    held, next_held = held + load(steps, at), next_held + load(steps, at + LANES)
                    over = larger(over, held - x[i] * low)
                    under = larger(under, x[i + 1] * high - held)
                    next_over = larger(next_over, next_held - x[i] * next_low)
                    next_under = larger(next_under, x[i + 1] * next_high - next_held)
                best = larger(best, larger(larger(over, under), larger(next_over, next_under)))
        result[b] = largest(best) / n
    return result


@fast_kernel
def _sweep(values: Array, ranks: Array, result: Array, corners: int, running: Array) -> Array:
    count, n = ranks.shape
    blocks = (n + LANES - 1) // LANES
    x, y = np.empty(n + 1), aligned(blocks * LANES + 1)
    passed, rank = np.empty(blocks, np.uint8), np.empty(n, np.int64)
    for k in range(n, len(y)):
        x[n], y[k] = n, 1
    for b in range(count):
        best = n * result[b]
        for j in range(2):  # the marginal distances are a good start
            for k in range(n):
                gap = n * values[b, j, k] - k
                best = max(best, max(gap, 1 - gap))
        for corner in range(corners):
            _reflect(values[b], ranks[b], corner, x, y, rank)
            for block in range(blocks):
                passed[block] = 0
            # Row i's excess is at most excess + i, and its deficit at most deficit + x[i + 1].
            excess, deficit = 1.0, 0.0
            for i in range(n):
                passed[np.uint32(rank[i] >> 3)] |= 1 << (rank[i] & 7)
                here, ahead = x[i], x[i + 1]
                if max(excess + i, deficit + ahead) <= best:
                    continue
                over = under = before = filled(0)
                for block in range(blocks):
                    counts = before + load(running, (passed[block], 0))
                    before = before + running[passed[block], LANES - 1]
                    over = larger(over, counts - here * load(y, block * LANES))
                    under = larger(under, ahead * load(y, block * LANES + 1) - counts)
                excess, deficit = largest(over), largest(under)
                best = max(best, max(excess, deficit))
                excess, deficit = excess - i, deficit - ahead
        if best > n * result[b]:
            result[b] = best / n
    return result
