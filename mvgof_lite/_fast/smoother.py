"""Gaussian kernel density estimates at many points and bandwidths at once.

The sample is spread onto a lattice with quintic B-spline weights, in O(n). On each axis one
matrix then holds the spline coefficients of the kernel for every pair (point, bandwidth). That
matrix is banded, so all the estimates are one cheap product for each axis.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from .._arguments import LimitError
from .._types import Array
from .jit import kernel, read_only
from .lanes import (
    LANES,
    aligned,
    aligned_copy,
    filled,
    larger,
    largest,
    load,
    magnitude,
    padded,
    store,
)

_REACH = 6  # bandwidths beyond which the kernel is taken as 0
_TOLERANCE = 1e-7  # coefficients below this share of the kernel's peak are dropped
_MOST_NODES = 3e7
_NOTHING = np.empty((0, 0))
# The quintic B-spline at the six nodes around a point that lies t past the third: t⁵, …, t, 1.
_SPLINE = (1 / 120) * np.array(
    [
        [-1, 5, -10, 10, -5, 1, 0, 0],
        [5, -20, 30, -20, 5, 0, 0, 0],
        [-10, 20, 0, -20, 10, 0, 0, 0],
        [10, 20, -60, 20, 10, 0, 0, 0],
        [-5, -50, 0, 50, 5, 0, 0, 0],
        [1, 26, 66, 26, 1, 0, 0, 0],
    ]
)


class Axis(NamedTuple):
    """Where to estimate along one axis, and the bandwidth at each place."""

    points: Array
    bandwidths: Array


class Smoother:
    """Estimates on the product of up to three axes."""

    def __init__(self, axes: Sequence[Axis]) -> None:
        self.origin = tuple(float((t - _REACH * h).min()) for t, h in axes)
        self.spacing = np.array([h.min() / 2 for _, h in axes])
        ends = np.array([(t + _REACH * h).max() for t, h in axes])
        self.nodes = np.ceil((ends - self.origin) / self.spacing).astype(np.int64) + 1
        if self.nodes.max() > 4000 or math.prod(self.nodes.tolist()) > _MOST_NODES:
            raise LimitError(
                "'kde' cannot cover this region with bandwidths so small. Narrow the region, "
                "or raise the smallest bandwidth."
            )
        self.sizes = [len(axis.points) for axis in axes]
        self.matrices = [self._banded(j, axis) for j, axis in enumerate(axes)]

    def _banded(self, j: int, axis: Axis) -> tuple[Array, Array]:
        """The coefficients (tiles, nodes, LANES), and the range of nodes that each tile needs."""
        t, h = (np.pad(v, (0, padded(len(v)) - len(v)), mode="edge")[:, None] for v in axis)
        lattice = self.origin[j] + self.spacing[j] * np.arange(self.nodes[j])
        shapes = scipy.ndimage.spline_filter1d(np.exp(-0.5 * ((lattice - t) / h) ** 2), 5)
        needed = (abs(shapes) > _TOLERANCE).reshape(-1, LANES, len(lattice)).any(axis=1)
        bands = np.c_[needed.argmax(axis=1), len(lattice) - needed[:, ::-1].argmax(axis=1)]
        tiles = (shapes / (h * math.sqrt(2 * math.pi))).reshape(-1, LANES, len(lattice)).mT
        return aligned_copy(tiles), bands

    def __call__(self, x: Array) -> Array:
        """The estimate from one sample (n, d), with one array axis for each axis."""
        values = self._products(x, _NOTHING, _NOTHING).reshape(list(map(padded, self.sizes)))
        return values[tuple(map(slice, self.sizes))]

    def peaks(self, x: Array, mean: Array, scale: Array) -> Array:
        """The largest |estimate − mean| · scale in each tile, for axes of whole tiles."""
        peaks = self._products(x, *(each.reshape(-1, self.sizes[-1]) for each in (mean, scale)))
        return peaks.reshape(*self.sizes[:-2], -1, peaks.shape[1]) if x.shape[1] > 1 else peaks[0]

    def _products(self, x: Array, mean: Array, scale: Array) -> Array:
        result, first = _spread(read_only(x), self.origin, self.spacing, self.nodes, _SPLINE)
        # Each product contracts the leading axis and appends the new one, so d of them restore
        # the order of the axes.
        for j, size in enumerate(result.shape[3 - x.shape[1] :]):
            standard = (mean, scale) if j == x.shape[1] - 1 else (_NOTHING, _NOTHING)
            result = _contract(result.reshape(size, -1), first[j], *self.matrices[j], *standard)
        return result


@kernel
def _contract(
    values: Array, first: int, matrix: Array, bands: Array, mean: Array, scale: Array
) -> Array:
    """values.T @ matrix, where values start at node `first`; given a mean, its tiles' peaks.

    A tile is LANES rows by LANES points, whose eight sums need not wait for each other.
    """
    (size, rows), tiles = values.shape, len(matrix)
    height, width = (padded(rows) // LANES, tiles) if len(mean) else (rows, tiles * LANES)
    result = aligned(padded(height) * width).reshape(-1, width)
    own = aligned(size * LANES).reshape(size, LANES)
    for row in range(0, rows, LANES):
        for k in range(size):
            for j in range(min(LANES, rows - row)):
                own[k, j] = values[k, np.uint64(row + j)]
        for tile in range(tiles):
            a = b = c = d = e = f = g = h = filled(0)
            for k in range(max(bands[tile, 0] - first, 0), min(bands[tile, 1] - first, size)):
                w, v = load(matrix, (tile, first + k, 0)), np.uint64(k)
                a, b, c = a + w * own[v, 0], b + w * own[v, 1], c + w * own[v, 2]
                d, e, f = d + w * own[v, 3], e + w * own[v, 4], f + w * own[v, 5]
                g, h = g + w * own[v, 6], h + w * own[v, 7]
            sums, peak = (a, b, c, d, e, f, g, h), filled(0)
            if len(mean):
                for j in range(min(LANES, rows - row)):
                    at = row + j, tile * LANES
                    peak = larger(peak, magnitude(sums[j] - load(mean, at)) * load(scale, at))
                result[row // LANES, tile] = largest(peak)
            else:
                for j in range(LANES):
                    store(result, (row + j, tile * LANES), sums[j])
    return result[:height]


@kernel
def _spread(
    x: Array, origin: tuple[float, ...], spacing: Array, nodes: Array, spline: Array
) -> tuple[Array, Array]:
    """The lattice around the sample, padded to three axes, and its first node on each axis."""
    n, d = len(x), len(origin)  # a tuple's length is known when compiling, so its loops unroll
    position, kept = np.empty((n, d)), 0
    first, shape = np.empty(3, np.int64), np.empty(3, np.int64)
    cell, weights = np.empty(3, np.int64), np.empty((3, LANES))
    for i in range(n):
        inside = True
        for j in range(d):
            position[kept, j] = (x[i, j] - origin[j]) * (1 / spacing[j]) - 2
            inside &= (position[kept, j] >= 0) & (position[kept, j] < nodes[j] - 5)
        kept += inside
    for j in range(3):  # plain loops compile much faster than array expressions
        shape[j], cell[j], weights[j, 0] = 1, 0, 1
    for j in range(d):
        low, high = nodes[j] - 6, 0
        for i in range(kept):
            low, high = min(low, int(position[i, j])), max(high, int(position[i, j]))
        first[j], shape[3 - d + j] = low, max(high - low, 0) + (LANES if j == d - 1 else 6)
    lattice, share = np.zeros((shape[0], shape[1], shape[2])), 1 / n
    for i in range(kept):
        along = filled(0)
        for j in range(d):
            whole = int(position[i, j])
            t, along = position[i, j] - whole, load(spline, (0, 0))
            for power in range(1, 6):
                along = along * t + load(spline, (power, 0))
            cell[3 - d + j] = whole - first[j]
            store(weights, (3 - d + j, 0), along)
        for a in range(6 if d > 2 else 1):
            scaled = along * (weights[0, a] * share)
            for b in range(6 if d > 1 else 1):
                at = cell[0] + a, cell[1] + b, cell[2]
                store(lattice, at, load(lattice, at) + scaled * weights[1, b])
    return lattice, first
