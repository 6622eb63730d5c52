"""Fasano and Franceschini's statistic in one pass, under independence and without ties."""

import numpy as np

from .._types import Array
from .jit import kernel
from .lanes import LANES, filled, larger, largest, load, magnitude, padded


@kernel
def quadrant_gaps(
    x: Array, order: Array, values: Array, ranks: Array, below: Array
) -> tuple[Array, Array]:
    """The statistic for each kind of border (count, 4), and the samples whose ties spoil it."""
    count, n = ranks.shape
    gaps, tied = np.empty((count, 4)), np.empty(count, np.bool_)
    points = np.empty((5, padded(n)))
    for b in range(count):
        rising = True  # the order is that of the transformed sample, which may have merged values
        for j in range(2):
            last = -np.inf
            for i in range(n):
                value = x[b, np.uint32(order[b, j, i]), j]
                rising &= value > last
                last = value
        tied[b] = not rising
        for k in range(points.shape[1]):  # the last point fills the spare lanes
            i = min(k, n - 1)
            points[0, k], points[1, k] = values[b, 0, i], values[b, 1, np.uint32(ranks[b, i])]
            points[2, k], points[3, k], points[4, k] = i, ranks[b, i], below[b, i]
        over = under = filled(-np.inf)
        others = filled(0)
        for k in range(0, points.shape[1], LANES):
            u, v, inside = load(points, (0, k)), load(points, (1, k)), load(points, (4, k))
            left, lower = load(points, (2, k)), load(points, (3, k))
            for held, share in (
                (inside, u * v),
                (left - inside, u * (1 - v)),
                (lower - inside, (1 - u) * v),
                (n - 1 - left - lower + inside, (1 - u) * (1 - v)),
            ):
                gap = held - n * share
                over, under = larger(over, gap), larger(under, 0 - gap)
                others = larger(others, magnitude(gap + share))
        excess, deficit = largest(over), largest(under)  # of the open quadrants
        gaps[b, 0], gaps[b, 1] = max(excess + 1, deficit) / n, max(excess + 1, deficit - 1) / n
        gaps[b, 2], gaps[b, 3] = max(excess, deficit) / n, largest(others) / (n - 1)
    return gaps, tied
