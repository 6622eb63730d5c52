"""Normal draws by the ziggurat of Marsaglia and Tsang (2000), with the generator inlined.

The layers and the use of the bits are NumPy's, so the draws are its own, to rounding.
"""

import math
from functools import cache

import numpy as np

from .._types import Array
from .jit import inlined, kernel

_EDGE = 3.6541528853610088  # where the tail starts, for 256 layers of equal area
_UNIT = 2.0**-53


def standard_normal(rng: np.random.Generator, size: int) -> Array:
    """rng.standard_normal(size). From the driver's generator a long run comes much faster."""
    source = rng.bit_generator
    if size < 2000 or not isinstance(source, np.random.SFC64):
        return rng.standard_normal(size)
    with source.lock:
        state = source.state
        draws = _ziggurat(state["state"]["state"], size, *_layers())
        source.state = state
    return draws


@cache
def _layers() -> tuple[Array, Array, Array]:
    """Each layer's width (with either sign), its share under the curve, and its height."""
    height = math.exp(-(_EDGE**2) / 2)
    area = _EDGE * height + math.sqrt(math.pi / 2) * math.erfc(_EDGE / math.sqrt(2))
    edges = [_EDGE]
    for _ in range(254):
        edges.append(math.sqrt(-2 * math.log(area / edges[-1] + math.exp(-(edges[-1] ** 2) / 2))))
    widths = np.array([area / height, *edges[::-1]])
    inner = np.array([_EDGE, 0, *edges[:0:-1]]) / widths
    heights = np.append(1, np.exp(-(widths[1:] ** 2) / 2))
    return np.append(widths, -widths) / 2**52, (inner * 2**52).astype(np.int64), heights


@inlined
def _step(state: tuple[np.uint64, ...]) -> tuple[np.uint64, tuple[np.uint64, ...]]:
    """The next word of SFC64, and its next state."""
    a, b, c, counter = state
    word = a + b + counter
    turned = c << np.uint64(24) | c >> np.uint64(40)
    return word, (b ^ b >> np.uint64(11), c * np.uint64(9), turned + word, counter + np.uint64(1))


@kernel
def _ziggurat(stored: Array, size: int, widths: Array, inner: Array, heights: Array) -> Array:
    draws, state = np.empty(size), (stored[0], stored[1], stored[2], stored[3])
    for i in range(size):
        while True:
            word, state = _step(state)
            layer, place = word & np.uint64(255), np.int64(word >> np.uint64(9)) & (2**52 - 1)
            x = place * widths[word & np.uint64(511)]
            if place < inner[layer]:
                break
            word, state = _step(state)
            u = (word >> np.uint64(11)) * _UNIT
            if layer:
                above = heights[layer - np.uint64(1)]
                if (above - heights[layer]) * u + heights[layer] < math.exp(-x * x / 2):
                    break
                continue
            while True:  # the tail
                beyond = -math.log1p(-u) / _EDGE
                word, state = _step(state)
                if -2 * math.log1p(-((word >> np.uint64(11)) * _UNIT)) > beyond * beyond:
                    break
                word, state = _step(state)
                u = (word >> np.uint64(11)) * _UNIT
            x = -_EDGE - beyond if place & 256 else _EDGE + beyond
            break
        draws[i] = x
    stored[0], stored[1], stored[2], stored[3] = state
    return draws
