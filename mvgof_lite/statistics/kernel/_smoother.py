"""Gaussian kernel density estimates at many points and bandwidths at once.

The sample is spread onto a lattice with quintic B-spline weights, in O(n). On each axis one
matrix then holds the spline coefficients of the kernel for every pair (point, bandwidth). That
matrix has low rank, so all the estimates are a few small matrix products.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import spline_filter1d

from ..._compiled import inlined, kernel
from ..._types import Array
from ...validation import LimitError

_REACH = 6  # bandwidths beyond which the kernel is taken as 0
_TOLERANCE = 1e-7  # singular values below this share of the largest are dropped
_MOST_NODES = 3e7


class Axis(NamedTuple):
    """Where to estimate along one axis, and the bandwidth at each place."""

    points: Array
    bandwidths: Array


class Smoother:
    """Estimates on the product of up to three axes."""

    def __init__(self, axes: Sequence[Axis]) -> None:
        self.origin = np.array([(t - _REACH * h).min() for t, h in axes])
        self.spacing = np.array([h.min() / 2 for _, h in axes])
        ends = np.array([(t + _REACH * h).max() for t, h in axes])
        self.nodes = np.ceil((ends - self.origin) / self.spacing).astype(np.int64) + 1
        if self.nodes.max() > 4000 or math.prod(self.nodes.tolist()) > _MOST_NODES:
            raise LimitError(
                "'kde' cannot cover this region with bandwidths so small. Narrow the region, "
                "or raise the smallest bandwidth."
            )
        self.factors = [self._factor(j, axis) for j, axis in enumerate(axes)]

    def _factor(self, j: int, axis: Axis) -> tuple[Array, Array]:
        lattice, h = self.spacing[j] * np.arange(self.nodes[j]), axis.bandwidths[:, None]
        shapes = np.exp(-0.5 * ((lattice - (axis.points - self.origin[j])[:, None]) / h) ** 2)
        left, values, right = np.linalg.svd(spline_filter1d(shapes, 5), full_matrices=False)
        kept = values > _TOLERANCE * values[0]
        return (left * values / (h * math.sqrt(2 * math.pi)))[:, kept], right[kept].T.copy()

    def __call__(self, x: Array) -> Array:
        """The estimate from one sample (n, d), with one array axis for each axis."""
        lattice, first = _spread(x, self.origin, self.spacing, self.nodes)
        result = lattice.reshape(lattice.shape[3 - x.shape[1] :])
        # Each product contracts the leading axis and appends the new one, so d of them restore
        # the order of the axes.
        for (_, right), start in zip(self.factors, first):
            result = _contract(result, right[start : start + len(result)])
        for left, _ in self.factors:
            result = _contract(result, left.T)
        return result


def _contract(tensor: Array, matrix: Array) -> Array:
    flat = tensor.reshape(len(tensor), -1).T @ matrix
    return flat.reshape(*tensor.shape[1:], matrix.shape[1])


@kernel
def _spread(x: Array, origin: Array, spacing: Array, nodes: Array) -> tuple[Array, Array]:
    """The lattice around the sample, padded to three axes, and its first node on each axis."""
    n, d = x.shape
    position, kept = np.empty((n, d)), 0
    first, last, shape = np.empty(3, np.int64), np.empty(3, np.int64), np.empty(3, np.int64)
    cell, weights = np.empty(3, np.int64), np.empty((3, 6))
    for j in range(3):  # plain loops compile much faster than array expressions
        first[j], last[j], shape[j], cell[j], weights[j, 0] = nodes[min(j, d - 1)] - 6, 0, 1, 0, 1
    for i in range(n):
        inside = True
        for j in range(d):
            position[kept, j] = (x[i, j] - origin[j]) / spacing[j] - 2
            inside &= 0 <= position[kept, j] < nodes[j] - 5
        if inside:
            for j in range(d):
                first[j] = min(first[j], int(position[kept, j]))
                last[j] = max(last[j], int(position[kept, j]))
            kept += 1
    for j in range(d):
        shape[3 - d + j] = max(last[j] - first[j], 0) + 6
    lattice = np.zeros((shape[0], shape[1], shape[2]))
    for i in range(kept):
        for j in range(d):
            whole = int(position[i, j])
            cell[3 - d + j] = whole - first[j]
            _spline_weights(position[i, j] - whole, weights, 3 - d + j)
        for a in range(6 if d > 2 else 1):
            for b in range(6 if d > 1 else 1):
                outer = weights[0, a] * weights[1, b] / n
                row, column = np.uint32(cell[0] + a), np.uint32(cell[1] + b)
                for c in range(6):
                    lattice[row, column, np.uint32(cell[2] + c)] += outer * weights[2, c]
    return lattice, first


@inlined
def _spline_weights(t: float, weights: Array, axis: int) -> None:
    """The quintic B-spline at the six nodes around a point that lies t past the third."""
    for side, s in ((0, t), (5, 1 - t)):
        step = -1 if side else 1
        weights[axis, side] = (1 - s) ** 5 * (1 / 120)
        weights[axis, side + step] = (26 + s * (s * (20 + s * (20 + s * (5 * s - 20))) - 50)) / 120
        weights[axis, side + 2 * step] = (66 + s * s * (s * s * (30 - 10 * s) - 60)) * (1 / 120)
