"""Three or more dimensions: branch and bound over boxes of corners.

A corner is a vector r of ranks, and encloses the points among the r[j] smallest on every axis
j. Those sets are kept as bits, so a count is a few ANDs and a popcount. Over a box of corners
from lo to hi, the excess is at most count(hi) − volume(lo), and the deficit at most
volume(hi) − count(lo). A box is dropped when its bound cannot beat the best gap so far.
"""

import numpy as np

from .._types import Array
from .jit import kernel, popcount
from .stopping import interruptible


def branch_and_bound(u: Array, floor: Array, threshold: float | None) -> Array:
    """The discrepancies of a batch (count, n, d), with the meaning of `discrepancies`."""
    order = np.ascontiguousarray(np.argsort(u, axis=1).transpose(0, 2, 1))
    if threshold is None:
        return interruptible(_search_each, u, order, floor, np.inf)
    just_below = np.full(len(u), threshold * (1 - 1e-13))
    return np.maximum(floor, interruptible(_search_each, u, order, just_below, threshold))


@kernel
def _search_each(u: Array, order: Array, floor: Array, goal: float, stop: Array) -> Array:
    count, n, d = u.shape
    values = np.zeros((d, n + 2))  # on each axis: 0, the sorted coordinates, 1
    values[:, n + 1] = 1
    below = np.zeros((d, n + 1, (n + 63) // 64), np.int64)
    result = np.empty(count)
    for b in range(count):
        for j in range(d):
            for r in range(n):
                row = order[b, j, r]
                values[j, r + 1] = u[b, row, j]
                for w in range(below.shape[2]):
                    below[j, r + 1, w] = below[j, r, w]
                below[j, r + 1, row // 64] |= 1 << (row % 64)
        best = _search(values, below, n * floor[b], n * goal, stop)
        result[b] = max(best / n, goal) if best >= n * goal else best / n
    return result


@kernel
def _search(values: Array, below: Array, best: float, goal: float, stop: Array) -> float:
    """The largest gap in counts, if it is above `best`. Returns early on reaching `goal`."""
    d, n, words = len(below), below.shape[1] - 1, below.shape[2]
    # A box has a `near` corner, where points are counted, and a `far` one, where its volume is
    # the most favourable: hi and lo for the excess, lo and hi for the deficit.
    depth = d * (int(np.log2(n + 1)) + 2) + 2
    near, far = np.empty((depth, d), np.int64), np.empty((depth, d), np.int64)
    counts, bits = np.empty(depth, np.int64), np.empty(words, np.int64)
    for side in range(2):  # the excess, then the deficit, whose volumes use the next coordinate
        sign = 1 - 2 * side
        near[0], far[0], counts[0] = n * (1 - side), n * side, n * (1 - side)
        top = 0
        while top >= 0 and best < goal and not stop[0]:
            near_volume = far_volume = float(n)
            axis, widest = -1, -1.0
            for j in range(d):
                a, b = values[j, near[top, j] + side], values[j, far[top, j] + side]
                near_volume *= a
                far_volume *= b
                width = abs(a - b) / (max(a, b) + 1e-300) if near[top, j] != far[top, j] else -1.0
                if width > widest:
                    axis, widest = j, width
            best = max(best, sign * (counts[top] - near_volume))
            if axis < 0 or sign * (counts[top] - far_volume) <= best:
                top -= 1
                continue
            middle = (near[top, axis] + far[top, axis]) // 2
            for j in range(d):
                near[top + 1, j], far[top + 1, j] = near[top, j], far[top, j]
            far[top, axis], near[top + 1, axis] = middle + 1 - side, middle + side
            top += 1
            for w in range(words):
                bits[w] = below[0, near[top, 0], w]
            for j in range(1, d):
                rank = near[top, j]
                for w in range(words):
                    bits[w] &= below[j, rank, w]
            inside = 0
            for w in range(words):
                inside += popcount(bits[w])
            counts[top] = inside
    return best
