"""One dimension, without sorting (Gonzalez, Sahni and Franta 1977).

In each of n equal bins, only the lowest and the highest point can hold the largest gap.
"""

import numpy as np

from .._types import Array
from .jit import kernel, read_only


def uniform_distance(u: Array) -> Array:
    """The one-dimensional KS distance along the last axis."""
    return _distances(read_only(u).reshape(-1, u.shape[-1])).reshape(u.shape[:-1])


@kernel
def _distances(u: Array) -> Array:
    count, n = u.shape
    result, held = np.empty(count), np.empty(n + 1, np.int64)
    lowest, highest = np.empty(n + 1), np.empty(n + 1)
    for b in range(count):
        for k in range(n + 1):
            held[k], lowest[k], highest[k] = 0, np.inf, -np.inf
        total = 0.0
        for i in range(n):
            place = n * u[b, i]
            total += place
            place = place if place > 0 else 0.0
            own = np.uint32(place if place < n else n)
            held[own] += 1
            lowest[own], highest[own] = min(lowest[own], place), max(highest[own], place)
        excess = deficit = 0.0
        passed = 0
        for k in range(n + 1):  # an empty bin offers the gap at its far edge, which is no larger
            deficit = max(deficit, min(lowest[k], np.float64(k + 1 if k < n else n)) - passed)
            passed += held[k]
            excess = max(excess, passed - max(highest[k], np.float64(k)))
        result[b] = np.nan if np.isnan(total) else max(excess, deficit) / n
    return result
