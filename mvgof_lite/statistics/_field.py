"""The fast path of `kde`: the field ξ for all the bandwidths at once, and its maxima."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from .._arguments import LimitError
from .._fast.jit import read_only
from .._fast.kernel_moments import inverse_sd, smoothed_normal_grid
from .._fast.lanes import LANES, padded
from .._fast.smoother import Axis, Smoother
from .._fast.stopping import checkpoint
from .._types import Array
from ..nulls import Normal, Null
from . import _smoothing as plain
from ._reuse import remembered

PerAxis = tuple[tuple[float, ...], ...]
_MOST_CELLS = 2e7


class Search(NamedTuple):
    """Where ξ is sought: a (low, high) pair and the bandwidths for each axis."""

    region: PerAxis
    bandwidths: PerAxis
    step: float

    def sizes(self) -> list[list[int]]:
        """The points along each axis, for each of its bandwidths."""
        return [
            [math.ceil((high - low) / (self.step * h) - 1e-6) + 1 for h in row]
            for (low, high), row in zip(self.region, self.bandwidths)
        ]

    def axes(self, room: Callable[[int], int] = int) -> list[Axis]:
        """On each axis, a block of points for each bandwidth, laid end to end.

        A block of k points repeats its last one, so as to fill `room(k)` places.
        """
        axes = []
        for (low, high), row, sizes in zip(self.region, self.bandwidths, self.sizes()):
            blocks = [_padded(np.linspace(low, high, k), room(k)) for k in sizes]
            axes.append(Axis(np.concatenate(blocks), np.repeat(row, list(map(room, sizes)))))
        return axes


class FastSmoothing:
    """`smoothed_density` on these axes, for any null."""

    def __init__(self, axes: Sequence[Axis]) -> None:
        self.axes, self.sizes = axes, np.array([len(t) for t, _ in axes])
        rows = np.array([[_padded(v, padded(self.sizes.max())) for v in axis] for axis in axes])
        self.points, self.squared_widths = rows[:, 0].copy(), rows[:, 1] ** 2

    @cached_property
    def smoother(self) -> Smoother:
        return Smoother(self.axes)

    def __call__(self, null: Null, draws: Array | None = None) -> Array:
        if not plain.has_closed_form(null):
            return self.smoother(plain.reference_draws(null) if draws is None else draws)
        if not isinstance(null, Normal) or null.independent:
            return plain.smoothed_density(null, self.axes)
        shape, centred = self.sizes.tolist(), self.points - null.mean[:, None]
        grid = centred, self.squared_widths, self.sizes, math.prod(shape[:-1])
        return smoothed_normal_grid(read_only(null.cov), *grid)[:, : shape[-1]].reshape(shape)


class Field:
    """The grid of a search, in whole tiles, so that no tile spans two bandwidths."""

    def __init__(self, search: Search) -> None:
        self.sizes = search.sizes()
        if math.prod(map(sum, self.sizes)) > _MOST_CELLS:
            raise LimitError(
                f"'kde' is limited to {_MOST_CELLS:,.0f} grid points over all bandwidths. "
                "Narrow the region, or use fewer or larger bandwidths."
            )
        self.axes = search.axes(padded)
        self.starts = [np.cumsum([0, *map(padded, row)]) for row in self.sizes]
        tile = [1, LANES, LANES][-len(self.axes) :]
        self._first_tiles = [starts[:-1] // size for starts, size in zip(self.starts, tile)]
        self.wide, self.narrow = FastSmoothing(self.axes), FastSmoothing(plain.narrower(self.axes))
        self.smoother, self.scale = self.wide.smoother, plain.square_scale(self.axes).ravel()

    def zeta(self, x: Array, scales: tuple[Array, Array]) -> Array:
        checkpoint()
        peaks = self.smoother.peaks(x, *scales)
        for axis, starts in enumerate(self._first_tiles):
            peaks = np.maximum.reduceat(peaks, starts, axis=axis)
        return peaks * math.sqrt(len(x))

    def block(self, values: Array, which: Sequence[Any]) -> tuple[list[Array], Array]:
        """The coordinates and the values for one choice of bandwidths."""
        blocks = zip(self.starts, self.sizes, which)
        parts = tuple(slice(starts[k], starts[k] + sizes[k]) for starts, sizes, k in blocks)
        return [axis.points[part] for axis, part in zip(self.axes, parts)], values[parts]


field_of = lru_cache(maxsize=4)(Field)


@remembered
def scales(null: Null, search: Search) -> tuple[Array, Array]:
    """E[K] and 1/sd[K] on the whole field."""
    field = field_of(search)
    draws = None if plain.has_closed_form(null) else plain.reference_draws(null)
    mean, narrow = np.ascontiguousarray(field.wide(null, draws)), field.narrow(null, draws)
    least = plain.least_variance(null, mean.ndim)
    return mean, inverse_sd(mean.ravel(), narrow.ravel(), field.scale, least).reshape(mean.shape)


def fast_smoothed_density(null: Null, axes: Sequence[Axis]) -> Array:
    return FastSmoothing(axes)(null)


def _padded(values: Array, size: int) -> Array:
    return np.pad(values, (0, size - len(values)), mode="edge")
