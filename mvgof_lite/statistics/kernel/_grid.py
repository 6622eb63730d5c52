"""The standardised field ξ on a grid of places and bandwidths, and its maxima."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ..._arguments import LimitError
from ..._fast.jit import checkpoint
from ..._fast.lanes import LANES, padded
from ..._fast.smoother import Axis, Smoother
from ..._types import Array
from ...nulls import Null
from ._moments import KernelMoments

PerAxis = tuple[tuple[float, ...], ...]
_MOST_CELLS = 2e7


class Grid:
    """On each axis, a block of points for each bandwidth, laid end to end."""

    def __init__(self, region: PerAxis, bandwidths: PerAxis, step: float) -> None:
        sizes = [
            [math.ceil((high - low) / (step * h) - 1e-6) + 1 for h in widths]
            for (low, high), widths in zip(region, bandwidths)
        ]
        if math.prod(map(sum, sizes)) > _MOST_CELLS:
            raise LimitError(
                f"'kde' is limited to {_MOST_CELLS:,.0f} grid points over all bandwidths. "
                "Narrow the region, or use fewer or larger bandwidths."
            )
        self.bandwidths, self.sizes = bandwidths, sizes
        self.starts = [np.cumsum([0, *map(padded, row)]) for row in sizes]
        self.axes = [
            Axis(np.concatenate([_block(ends, k) for k in row]), np.repeat(widths, np.diff(starts)))
            for ends, widths, row, starts in zip(region, bandwidths, sizes, self.starts)
        ]
        tile = [1, LANES, LANES][-len(sizes) :]
        self._first_tiles = [starts[:-1] // size for starts, size in zip(self.starts, tile)]
        self.smoother, self.moments = Smoother(self.axes), KernelMoments(self.axes)
        self.standardised = lru_cache(maxsize=2)(self.moments.standardising)

    def field(self, null: Null, x: Array) -> Array:
        mean, inverse_sd = self.standardised(null)
        return (self.smoother(x) - mean) * inverse_sd * math.sqrt(len(x))

    def zeta(self, null: Null, x: Array) -> Array:
        checkpoint()
        peaks = self.smoother.peaks(x, *self.standardised(null))
        for axis, starts in enumerate(self._first_tiles):
            peaks = np.maximum.reduceat(peaks, starts, axis=axis)
        return peaks * math.sqrt(len(x))

    def peak(self, null: Null, x: Array, which: Sequence[Any]) -> tuple[float, Array, Array]:
        """For one choice of bandwidths: the most extreme ξ, its place, and those bandwidths."""
        axes, xi = self.block(self.field(null, x), which)
        widths = np.array([row[k] for row, k in zip(self.bandwidths, which)])
        return float(xi.flat[np.abs(xi).argmax()]), _place(axes, np.abs(xi)), widths

    def centre(self, null: Null, x: Array, place: Array, widths: Array, sign: float) -> Array:
        """The peak of the raw gap at the smallest bandwidths, within two `widths` of a place."""
        gap = sign * (self.smoother(x) - self.standardised(null)[0])
        axes, finest = self.block(gap, [np.argmin(row) for row in self.bandwidths])
        squares = np.ix_(*(((axis - p) / w) ** 2 for axis, p, w in zip(axes, place, widths)))
        return _place(axes, np.where(sum(squares) <= 4, finest, -np.inf))

    def block(self, values: Array, which: Sequence[Any]) -> tuple[list[Array], Array]:
        blocks = zip(self.starts, self.sizes, which)
        parts = tuple(slice(starts[k], starts[k] + sizes[k]) for starts, sizes, k in blocks)
        return [axis.points[part] for axis, part in zip(self.axes, parts)], values[parts]


shared_grid = lru_cache(maxsize=4)(Grid)


def _place(axes: Sequence[Array], values: Array) -> Array:
    peak = np.unravel_index(values.argmax(), values.shape)
    return np.array([axis[i] for axis, i in zip(axes, peak)])


def _block(ends: Sequence[float], size: int) -> Array:
    """The last point repeats, so that no tile of the smoother spans two bandwidths."""
    return np.pad(np.linspace(ends[0], ends[1], size), (0, padded(size) - size), mode="edge")
