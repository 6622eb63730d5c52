"""The mean and variance, under a null, of one Gaussian kernel K = ∏ k_h(t − X)."""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
from scipy import special

from ..._fast.jit import kernel, read_only
from ..._fast.lanes import LANES, decay, load, padded, store
from ..._fast.smoother import Axis, Smoother
from ..._types import Array
from ...nulls import Normal, Null
from ...nulls.independent import exponential_scales

SIMPLE_DRAWS, FITTED_DRAWS = 2**20, 2**15  # behind numerical moments


def smoothed_normal(t: Array, h: Any) -> Array:
    """The standard normal density, smoothed by a kernel with standard deviation h."""
    return np.exp(-t * t / (2 + 2 * h * h)) / np.sqrt(2 * np.pi * (1 + h * h))


def smoothed_exponential(t: Array, h: Any) -> Array:
    """The χ²(2) density, smoothed likewise."""
    return np.exp(h * h / 8 - t / 2 + special.log_ndtr(t / h - h / 2)) / 2


def has_closed_form(null: Null) -> bool:
    return isinstance(null, Normal) or exponential_scales(null) is not None


class KernelMoments:
    """Gives E[K] and Var[K] on the product of the axes, for any null."""

    def __init__(self, axes: Sequence[Axis]) -> None:
        # K² is a kernel with bandwidth h/√2, times a constant.
        self.axes = axes, [Axis(t, h / math.sqrt(2)) for t, h in axes]
        self.square_scale = _outer([1 / (2 * math.sqrt(math.pi) * h) for _, h in axes])
        self.places = list(map(_places, self.axes))
        self.smoothers: list[Smoother] = []

    def __call__(self, null: Null) -> tuple[Array, Array]:
        """The variance has a floor, where the null leaves the kernel next to no probability."""
        mean, narrow, least = self._smoothed(null)
        scale = self.square_scale
        return mean, np.maximum(narrow * scale - mean**2, least * scale**2)

    def standardising(self, null: Null) -> tuple[Array, Array]:
        """The mean and 1/√variance."""
        mean, narrow, least = self._smoothed(null)
        flat = (each.ravel() for each in (mean, narrow, self.square_scale))
        return np.ascontiguousarray(mean), _inverse_sd(*flat, least).reshape(mean.shape)

    def _smoothed(self, null: Null) -> tuple[Array, Array, float]:
        """The density smoothed at both widths, and the floor in units of square_scale²."""
        peak_squared = 2 ** len(self.axes[0])
        if isinstance(null, Normal) and not null.independent:
            mean, narrow = (_correlated_normal(null, *places) for places in self.places)
            return mean, narrow, 1e-10 * peak_squared
        if has_closed_form(null):
            mean, narrow = (_closed_form(null, axes) for axes in self.axes)
            return mean, narrow, 1e-10 * peak_squared
        self.smoothers = self.smoothers or [Smoother(axes) for axes in self.axes]
        draws = null.sample(FITTED_DRAWS if null.estimated else SIMPLE_DRAWS, 0)
        mean, narrow = (smoother(draws) for smoother in self.smoothers)
        return mean, narrow, 0.25 / len(draws) * peak_squared


@kernel
def _inverse_sd(mean: Array, narrow: Array, square_scale: Array, least: float) -> Array:
    result = np.empty(len(mean))
    for i in range(len(mean)):
        scale = square_scale[i]
        result[i] = 1 / math.sqrt(max(narrow[i] * scale - mean[i] ** 2, least * scale * scale))
    return result


def _outer(factors: Sequence[Array]) -> Array:
    return reduce(np.multiply.outer, factors)


def _closed_form(null: Null, axes: Sequence[Axis]) -> Array:
    """The density of independent variables, smoothed by the kernel."""
    smoothed: Callable[[Array, Any], Array]
    if margins := exponential_scales(null):
        smoothed, origins, units = smoothed_exponential, margins[0], margins[1] / 2
    else:
        assert isinstance(null, Normal)
        smoothed, origins, units = smoothed_normal, null.mean, np.sqrt(np.diag(null.cov))
    return _outer([smoothed((t - a) / s, h / s) / s for (t, h), a, s in zip(axes, origins, units)])


def _places(axes: Sequence[Axis]) -> tuple[Array, Array, Array]:
    """The points and the squared bandwidths, a row for each axis, and the length of each row."""
    sizes = np.array([len(t) for t, _ in axes])
    width = padded(sizes.max())
    rows = np.array([[np.pad(v, (0, width - len(v)), mode="edge") for v in axis] for axis in axes])
    return rows[:, 0].copy(), rows[:, 1] ** 2, sizes


def _correlated_normal(null: Normal, t: Array, widths: Array, sizes: Array) -> Array:
    """The N(μ, Σ + W²) density."""
    shape = sizes.tolist()
    centred, rows = t - null.mean[:, None], math.prod(shape[:-1])
    density = _conditioned(read_only(null.cov), centred, widths, sizes, rows)
    return density[:, : shape[-1]].reshape(shape)


@kernel
def _conditioned(cov: Array, t: Array, widths: Array, sizes: Array, rows: int) -> Array:
    """Condition on one axis after another, since W varies. A row runs along the last axis."""
    last, columns = len(cov) - 1, (sizes[-1] + LANES - 1) // LANES * LANES
    density, rest, centre = np.empty((rows, columns)), np.empty(cov.shape), np.empty(len(cov))
    rate, height, known = np.empty(columns), np.empty(columns), np.nan
    for row in range(rows):
        for i in range(last + 1):
            centre[i] = 0
            for k in range(last + 1):
                rest[i, k] = cov[i, k]
        exponent, factor, stride = 0.0, 1.0, rows
        for j in range(last):
            stride //= sizes[j]
            at = row // stride % sizes[j]
            residual, variance = t[j, at] - centre[j], rest[j, j] + widths[j, at]
            exponent += residual * residual / (2 * variance)
            factor /= math.sqrt(2 * math.pi * variance)
            for i in range(j + 1, last + 1):
                centre[i] += rest[i, j] / variance * residual
                for k in range(j + 1, last + 1):
                    rest[i, k] -= rest[i, j] / variance * rest[j, k]
        if rest[last, last] != known:  # it changes only with the other axes' bandwidths
            known = rest[last, last]
            for k in range(columns):
                rate[k] = 0.5 / (known + widths[last, k])
                height[k] = math.sqrt(rate[k] / math.pi)
        mean = centre[last]
        for k in range(0, columns, LANES):
            gap = load(t, (last, k)) - mean
            shape = decay(exponent + gap * gap * load(rate, k), 700)
            store(density, (row, k), shape * load(height, k) * factor)
    return density
