"""Two dimensions, small samples: sweep in x over a row of corners, one for each y.

The points passed so far are bits, in the order of y, and a table turns each byte of them into
eight running counts. From one row to the next a gap grows by little, so most rows are skipped.
"""

import numpy as np

from .._types import Array
from .jit import fast_kernel, inlined
from .lanes import LANES, aligned, aligned_copy, filled, larger, largest, load
from .sorting import ranked

SWEEP_ROWS = 2**14
_BITS = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1, bitorder="little")
_RUNNING_COUNTS = aligned_copy(_BITS.cumsum(axis=1))


def row_sweep(u: Array, floor: Array | float = 0.0, corners: int = 1) -> Array:
    """The larger of `floor` and the discrepancy, for a batch of shape (count, n, 2).

    With corners=4, boxes start from every corner of the square, and not only from the origin.
    """
    points = ranked(u)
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
