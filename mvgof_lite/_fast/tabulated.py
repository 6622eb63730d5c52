"""A costly function of one variable, looked up in a table."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._types import Array
from .jit import kernel, read_only

_PIECES = 32  # in each unit


def tabulated(function: Callable[[Array], Array], high: int) -> Callable[[Array], Array]:
    """A smooth function as quintic pieces on [0, high], to about 1e-13; itself elsewhere."""
    nodes = (1 - np.cos(np.pi * (np.arange(6) + 0.5) / 6)) / 2
    known = function((np.arange(high * _PIECES) + nodes[:, None]) / _PIECES)
    table = np.linalg.solve(np.vander(nodes), known).T.copy()

    def look_up(x: Array) -> Array:
        values = _look_up(read_only(x).ravel(), table).reshape(x.shape)
        if (outside := np.isnan(values)).any():
            values[outside] = function(x[outside])
        return values

    return look_up


@partial(kernel, fastmath={"contract"})
def _look_up(x: Array, table: Array) -> Array:
    values = np.full(len(x), np.nan)
    for i in range(len(x)):
        if 0 <= x[i] * _PIECES < len(table):
            k = np.uint32(x[i] * _PIECES)
            t = x[i] * _PIECES - k
            head = (table[k, 0] * t + table[k, 1]) * t + table[k, 2]
            values[i] = ((head * t + table[k, 3]) * t + table[k, 4]) * t + table[k, 5]
    return values
