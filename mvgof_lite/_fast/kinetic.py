"""Two dimensions, large samples: sweep in x with a kinetic tournament over the y.

At a given x the gap at each y is a line in x. A tree keeps each subtree's highest line and
the x at which that may next change, so a sweep takes O(n log² n) time and O(n) memory.
"""

import numpy as np

from .._types import Array
from .jit import inlined, kernel, prefetch
from .stopping import interruptible

# A node holds its highest line, that line's expiry, and the signed number of its points.
_INTERCEPT, _SLOPE, _EXPIRY, _TOTAL = range(4)
_DEEP_LEVELS = 8  # these outgrow the cache, so their nodes are fetched two points ahead


def kinetic_sweep(u: Array) -> float:
    """The discrepancy of one sample of shape (n, 2)."""
    n = len(u)
    by_x, by_y = np.argsort(u[:, 0]), np.argsort(u[:, 1])
    rank = np.empty(n, np.int64)
    rank[by_y] = np.arange(n)
    x, y, ranks = np.append(u[by_x, 0], 1), np.append(u[by_y, 1], 1), rank[by_x]
    excess = interruptible(_highest, x[:-1], -n * y[:-1], ranks, 1.0)
    deficit = interruptible(_highest, x[1:], n * y[1:], ranks, -1.0)
    return max(excess / n, deficit / n, x[0], y[0])


@kernel
def _highest(times: Array, slopes: Array, ranks: Array, sign: float, stop: Array) -> float:
    """The largest of sign · #{j ≤ i: ranks[j] ≤ k} + times[i] · slopes[k], over i and k."""
    n = len(ranks)
    leaves = 1
    while leaves < n:
        leaves *= 2
    tree = np.zeros((2 * leaves, 4))
    for k in range(leaves):
        tree[leaves + k, _SLOPE] = slopes[min(k, n - 1)]
        tree[leaves + k, _EXPIRY] = np.inf
    for node in range(leaves - 1, 0, -1):
        _play(tree, node, times[0])
    best = 0.0
    for i in range(n):
        if stop[0]:
            break
        coming = leaves + ranks[min(i + 2, n - 1)]
        for level in range(_DEEP_LEVELS):
            pair = (coming >> level) & ~1
            prefetch(tree, 4 * pair)
            prefetch(tree, 4 * pair + 7)
        now = times[i]
        node = 1
        while tree[1, _EXPIRY] < now:  # replay the expired matches, deepest first
            if tree[2 * node, _EXPIRY] < now:
                node = 2 * node
            elif tree[2 * node + 1, _EXPIRY] < now:
                node = 2 * node + 1
            else:
                _play(tree, node, now)
                node //= 2
        node = leaves + ranks[i]
        tree[node, _INTERCEPT] = tree[node, _TOTAL] = sign
        while node > 1:
            node //= 2
            _play(tree, node, now)
        best = max(best, tree[1, _INTERCEPT] + now * tree[1, _SLOPE])
    return best


@inlined
def _play(tree: Array, node: int, now: float) -> None:
    left, right = 2 * node, 2 * node + 1
    a, p = tree[left, _INTERCEPT], tree[left, _SLOPE]
    b, q = tree[right, _INTERCEPT] + tree[left, _TOTAL], tree[right, _SLOPE]
    if a + now * p < b + now * q:
        a, p, b, q = b, q, a, p
    overtaken = max(now, (a - b) / (q - p)) if q > p else np.inf
    tree[node, _INTERCEPT], tree[node, _SLOPE] = a, p
    tree[node, _EXPIRY] = min(overtaken, min(tree[left, _EXPIRY], tree[right, _EXPIRY]))
    tree[node, _TOTAL] = tree[left, _TOTAL] + tree[right, _TOTAL]
