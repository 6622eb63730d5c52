"""A Gaussian kernel K = ∏ k_h(t − X): its mean over a sample, and its moments under a null.

All is plain NumPy. Each function gives an array over the product of its `axes`.
"""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
from scipy import special

from .._fast.smoother import Axis
from .._types import Array
from ..nulls import Normal, Null
from ..nulls.independent import exponential_scales

SIMPLE_DRAWS, FITTED_DRAWS = 2**20, 2**15  # behind moments that have no closed form
Smoothing = Callable[[Null, Sequence[Axis]], Array]


def kernel_mean(x: Array, axes: Sequence[Axis]) -> Array:
    """The kernel density estimate from the rows of x (n, d)."""
    total, product = 0.0, ["in->i", "in,jn->ij", "in,jn,kn->ijk"][len(axes) - 1]
    for rows in np.array_split(x, len(x) // 2000 + 1):
        scaled = [((t[:, None] - c) / h[:, None], h[:, None]) for (t, h), c in zip(axes, rows.T)]
        kernels = [smoothed_normal(gaps, 0) / h for gaps, h in scaled]
        total = total + np.einsum(product, *kernels, optimize=True)
    return np.divide(total, len(x))


def smoothed_density(null: Null, axes: Sequence[Axis]) -> Array:
    """E[K]: the null's density, smoothed by the kernel."""
    if isinstance(null, Normal) and not null.independent:  # N(μ, Σ + W²)
        t, h = (np.stack(np.meshgrid(*each, indexing="ij"), axis=-1) for each in zip(*axes))
        cov, gap = null.cov + np.eye(len(axes)) * h[..., None] ** 2, (t - null.mean)[..., None]
        squares = (gap.mT @ np.linalg.solve(cov, gap))[..., 0, 0]
        return np.exp(-squares / 2) / np.sqrt(np.linalg.det(2 * np.pi * cov))
    smoothed: Callable[[Array, Any], Array]
    if isinstance(null, Normal):
        smoothed, origins, units = smoothed_normal, null.mean, np.sqrt(np.diag(null.cov))
    elif margins := exponential_scales(null):
        smoothed, origins, units = smoothed_exponential, margins[0], margins[1] / 2
    else:
        return kernel_mean(reference_draws(null), axes)
    return outer([smoothed((t - a) / s, h / s) / s for (t, h), a, s in zip(axes, origins, units)])


def kernel_moments(
    null: Null, axes: Sequence[Axis], smooth: Smoothing = smoothed_density
) -> tuple[Array, Array]:
    """E[K] and Var[K]. K² is a narrower kernel, times a constant."""
    mean, scale = smooth(null, axes), square_scale(axes)
    variance = smooth(null, narrower(axes)) * scale - mean**2
    return mean, np.maximum(variance, least_variance(null, len(axes)) * scale**2)


def narrower(axes: Sequence[Axis]) -> list[Axis]:
    return [Axis(t, h / math.sqrt(2)) for t, h in axes]


def square_scale(axes: Sequence[Axis]) -> Array:
    return outer([1 / (2 * math.sqrt(math.pi) * h) for _, h in axes])


def least_variance(null: Null, d: int) -> float:
    """A floor in units of square_scale², where the null leaves K next to no probability."""
    return 2**d * (1e-10 if has_closed_form(null) else 0.25 / _draw_count(null))


def reference_draws(null: Null) -> Array:
    return null.sample(_draw_count(null), 0)


def _draw_count(null: Null) -> int:
    return FITTED_DRAWS if null.estimated else SIMPLE_DRAWS


def smoothed_normal(t: Array, h: Any) -> Array:
    """The standard normal density, smoothed by a kernel with standard deviation h."""
    return np.exp(-t * t / (2 + 2 * h * h)) / np.sqrt(2 * np.pi * (1 + h * h))


def smoothed_exponential(t: Array, h: Any) -> Array:
    """The χ²(2) density, smoothed likewise."""
    return np.exp(h * h / 8 - t / 2 + special.log_ndtr(t / h - h / 2)) / 2


def has_closed_form(null: Null) -> bool:
    return isinstance(null, Normal) or exponential_scales(null) is not None


def outer(factors: Sequence[Array]) -> Array:
    return reduce(np.multiply.outer, factors)
