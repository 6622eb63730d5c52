"""The mean and variance, under a null, of one Gaussian kernel K = ∏ k_h(t − X)."""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
from scipy import special

from ..._types import Array
from ...nulls import Normal, Null
from ...nulls.independent import exponential_margins
from ._smoother import Axis, Smoother

SIMPLE_DRAWS, FITTED_DRAWS = 2**20, 2**15  # behind numerical moments


def smoothed_normal(t: Array, h: Any) -> Array:
    """The standard normal density, smoothed by a kernel with standard deviation h."""
    return np.exp(-t * t / (2 + 2 * h * h)) / np.sqrt(2 * np.pi * (1 + h * h))


def smoothed_exponential(t: Array, h: Any) -> Array:
    """The χ²(2) density, smoothed likewise."""
    return np.exp(h * h / 8 - t / 2 + special.log_ndtr(t / h - h / 2)) / 2


def has_closed_form(null: Null) -> bool:
    return isinstance(null, Normal) or exponential_margins(null) is not None


class KernelMoments:
    """Gives E[K] and Var[K] on the product of the axes, for any null."""

    def __init__(self, axes: Sequence[Axis]) -> None:
        # K² is a kernel with bandwidth h/√2, times a constant.
        self.axes = axes, [Axis(t, h / math.sqrt(2)) for t, h in axes]
        self.square_scale = _outer([1 / (2 * math.sqrt(math.pi) * h) for _, h in axes])
        self.peak_squared = self.square_scale**2 * 2 ** len(axes)
        self.smoothers: list[Smoother] = []

    def __call__(self, null: Null) -> tuple[Array, Array]:
        """The variance has a floor, where the null leaves the kernel next to no probability."""
        if has_closed_form(null):
            mean, narrow = (_closed_form(null, axes) for axes in self.axes)
            least = 1e-10
        else:
            self.smoothers = self.smoothers or [Smoother(axes) for axes in self.axes]
            draws = null.sample(FITTED_DRAWS if null.estimated else SIMPLE_DRAWS, 0)
            mean, narrow = (smoother(draws) for smoother in self.smoothers)
            least = 0.25 / len(draws)
        return mean, np.maximum(narrow * self.square_scale - mean**2, least * self.peak_squared)


def _outer(factors: Sequence[Array]) -> Array:
    return reduce(np.multiply.outer, factors)


def _closed_form(null: Null, axes: Sequence[Axis]) -> Array:
    """The null's density, smoothed by the kernel."""
    smoothed: Callable[[Array, Any], Array]
    if margins := exponential_margins(null):
        smoothed, origins, units = smoothed_exponential, margins[0], margins[1] / 2
    else:
        assert isinstance(null, Normal)
        if not null.independent:
            return _correlated_normal(null, axes)
        smoothed, origins, units = smoothed_normal, null.mean, np.sqrt(np.diag(null.cov))
    return _outer([smoothed((t - a) / s, h / s) / s for (t, h), a, s in zip(axes, origins, units)])


def _correlated_normal(null: Normal, axes: Sequence[Axis]) -> Array:
    """The N(μ, Σ + W²) density, conditioning on one axis after another since W varies."""
    d = len(axes)
    residual = list(np.ix_(*(t - centre for (t, _), centre in zip(axes, null.mean))))
    widths = np.ix_(*(h * h for _, h in axes))
    cov: list[list[Any]] = null.cov.tolist()
    exponent: Any = 0.0
    determinant: Any = (2 * np.pi) ** d
    for j in range(d):
        variance = cov[j][j] + widths[j]
        exponent = exponent - residual[j] ** 2 / (2 * variance)
        determinant = determinant * variance
        for i in range(j + 1, d):
            slope = cov[i][j] / variance
            residual[i] = residual[i] - slope * residual[j]
            cov[i] = [c - slope * cov[j][k] if k > j else c for k, c in enumerate(cov[i])]
    return np.exp(exponent) / np.sqrt(determinant)
