"""Φ, eight values at a time, to 3e-13 of its own size down to −37. Below 1e-304 it is 0.

For a ≥ 0, Φ(−a) = exp(−a²/2) · t · P(t), where t = 1/(a + _SHIFT) and P is a polynomial.
"""

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy import special

from .._types import Array
from .jit import kernel, read_only
from .lanes import LANES, decay, filled, larger, load, magnitude, padded, store, where_negative

_SHIFT, _FARTHEST, _TERMS = 5.0, 40.0, 20


def _smooth_part(u: Array) -> Array:
    """P, of the u in [−1, 1] that stands for t."""
    t = (u + 1) / (2 * _SHIFT)
    return special.erfcx((1 / t - _SHIFT) / np.sqrt(2)) / (2 * t)


_FIT = Chebyshev.interpolate(_smooth_part, _TERMS - 1).convert(kind=Polynomial)
_P = tuple((_FIT * (_SHIFT / 2 / _FIT(1))).coef[::-1])  # so that Φ(0) is 1/2


def phi(z: Array) -> Array:
    size, flat = np.size(z), read_only(z).ravel()
    if size % LANES:
        flat = read_only(np.append(flat, np.zeros(padded(size) - size)))
    return _cdf(flat)[:size].reshape(np.shape(z))


@kernel
def _cdf(z: Array) -> Array:
    result = np.empty(len(z))
    for i in range(0, len(z), LANES):
        a = 0 - larger(-_FARTHEST, 0 - magnitude(load(z, i)))
        t = 1 / (a + _SHIFT)
        u = t * (2 * _SHIFT) - 1
        square, odd, even = u * u, filled(_P[0]), filled(_P[1])
        for k in range(2, _TERMS, 2):  # two sums, which need not wait for each other
            odd, even = odd * square + _P[k], even * square + _P[k + 1]
        tail = decay(a * a * 0.5, 700) * (t * (odd * u + even))
        store(result, i, where_negative(load(z, i), tail, 1 - tail))
    return result
