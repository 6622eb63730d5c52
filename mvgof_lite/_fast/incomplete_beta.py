"""The beta distribution function at many points that share their parameters."""

import math

import numpy as np
from scipy import special

from .._types import Array
from .jit import kernel

LARGEST = 5000  # of a + b; beyond it the fraction is slow, and the gamma functions cancel


def by_columns(a: Array, b: Array, part: Array, rest: Array) -> Array:
    """`beta_cdf`. The points of a column share the terms of a continued fraction."""
    part, rest = np.broadcast_arrays(part.mT, rest.mT)
    a, b = (np.broadcast_to(each, part.shape[:-1]).flatten().astype(float) for each in (a, b))
    x, y = (np.ascontiguousarray(each / (part + rest)).reshape(len(a), -1) for each in (part, rest))
    with np.errstate(divide="ignore"):
        log_front = a[:, None] * np.log(x) + b[:, None] * np.log(y) - special.betaln(a, b)[:, None]
    return _continued_fraction(a, b, x, y, np.exp(log_front)).reshape(part.shape).mT.copy()


@kernel
def _continued_fraction(a: Array, b: Array, x: Array, y: Array, front: Array) -> Array:
    """DLMF 8.17.22, for each row of x. Past the mean it takes the other tail, I_y(b, a)."""
    rows, n = x.shape
    result = np.empty((rows, n))
    value, top, bottom = np.empty(n), np.empty(n), np.empty(n)
    for r in range(rows):
        p, q = a[r], b[r]
        turn = (p + 1) / (p + q + 2)
        # The last convergent is value/1, and the one before it is top/bottom.
        value[:], top[:], bottom[:] = 1.0, 0.0, 1.0
        for m in range(50 + int(10 * math.sqrt(p + q))):
            odd_x = -(p + m) * (p + q + m) / ((p + 2 * m) * (p + 2 * m + 1))
            odd_y = -(q + m) * (p + q + m) / ((q + 2 * m) * (q + 2 * m + 1))
            even_x = (m + 1) * (q - m - 1) / ((p + 2 * m + 1) * (p + 2 * m + 2))
            even_y = (m + 1) * (p - m - 1) / ((q + 2 * m + 1) * (q + 2 * m + 2))
            moving = 0
            for i in range(n):
                xi, yi = x[r, i], y[r, i]
                odd = odd_x * xi if xi < turn else odd_y * yi
                even = even_x * xi if xi < turn else even_y * yi
                above, below = value[i] + odd * top[i], 1 + odd * bottom[i]
                scale = 1 / (below + even)
                latest = (above + even * value[i]) * scale
                moving += abs(latest - value[i]) > 1e-13 * abs(latest)
                value[i], top[i], bottom[i] = latest, above * scale, below * scale
            if moving == 0:
                break
        for i in range(n):
            tail = front[r, i] * value[i]
            result[r, i] = tail / p if x[r, i] < turn else 1 - tail / q
    return result
