"""The Bickel–Rosenblatt statistic: the weighted L² error of a kernel density estimate."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from scipy import special

from .._arguments import as_region, check_axes, one_of, positive_number
from .._fast import pairs
from .._fast.quadrature import even_steps, panels, squared_error
from .._numerics import linear_map, row_sums
from .._types import Array
from ..nulls import Normal, Null
from ..nulls.independent import exponential_scales
from ._reuse import whitened_by_likelihood
from ._smoothing import smoothed_exponential, smoothed_normal
from .base import Statistic

_QUADRATURE_ABOVE = 600  # rows; it is then faster than the sum over pairs
_FARTHEST = 24  # standard units; the weight 1/f₀ of a point beyond would overflow


@dataclass(frozen=True, kw_only=True)
class BickelRosenblatt(Statistic):
    """`bickel_rosenblatt`: the squared error of a Gaussian kernel estimate f̂, on a standard scale.

        T = ∫ (f̂ − f₀)² / f₀

    Source: Bickel and Rosenblatt (1973), as in Bakshaev and Rudzkis (2015), Section 5.1.

    On that scale two independent exponential variables are χ²(2). Any other null is standard
    normal there: by whitening, or by the normal scores of Rosenblatt's transformation.

    Parameters
    ----------
    bandwidth : float, optional
        The kernel's standard deviation on the standard scale. The default minimises the
        asymptotic mean integrated squared error.
    centre : "density" or "mean"
        Measure f̂ from f₀, as the closed forms of Bakshaev and Rudzkis (2015) do, or from its
        own mean under the null, as their definition does.
    region : a (low, high) pair for each of two columns, optional
        Integrate over this box of the standard scale only.
    """

    name = "bickel_rosenblatt"
    needs = ("rosenblatt",)
    fewest_rows, most_rows = 2, pairs.MOST_ROWS
    bandwidth: float | None = None
    centre: str = "density"
    region: Sequence[Sequence[float]] | None = None

    def definition(self, null: Null, x: Array) -> float:
        """f̂ − f₀ is a sum of n + 1 products over the axes, so each axis is integrated alone."""
        z, h, exponential = self._standardised(null, x)
        overlaps = 1.0
        for j, column in enumerate(z.T):
            t, centre, weights = self._axis(j, h, exponential, panels)
            curves = np.vstack([scipy.stats.norm.pdf(t, column[:, None], h), centre])
            overlaps = overlaps * ((curves * weights) @ curves.T)
        coefficients = np.append(np.full(len(z), 1 / len(z)), -1)
        return coefficients @ overlaps @ coefficients

    def __call__(self, null: Null, x: Array) -> Array:
        z, h, exponential = self._standardised(null, x)
        bounded = exponential or self.region
        if not bounded and (z.shape[2] != 2 or z.shape[1] <= _QUADRATURE_ABOVE):
            return self._closed_form(z, h)
        rule = panels if bounded else even_steps
        return squared_error(z, h, [self._axis(j, h, exponential, rule) for j in range(2)])

    def _standardised(self, null: Null, x: Array) -> tuple[Array, float, bool]:
        """x on the standard scale, the bandwidth, and whether the null is exponential there."""
        n, d = x.shape[-2:]
        if d == 2 and (margins := exponential_scales(null)):
            z = linear_map(x, margins[0], np.diag(2 / margins[1])).clip(-_FARTHEST, 4 * _FARTHEST)
            return z, self.bandwidth or (32 / (math.pi * n)) ** (1 / 6), True
        z = np.clip(_normal_scores(null, x), -_FARTHEST / math.sqrt(d), _FARTHEST / math.sqrt(d))
        return z, self.bandwidth or (4 / ((d + 2) * n)) ** (1 / (d + 4)), False

    def _axis(self, j: int, h: float, exponential: bool, rule: Callable[..., Any]) -> Array:
        """The nodes of axis j, what f̂ is measured from there, and their weights over f₀."""
        support = (0, 5 * _FARTHEST) if exponential else (-_FARTHEST, _FARTHEST)
        t, weights = rule(*np.clip(self.region[j] if self.region else support, *support), h)
        density = np.exp(-t / 2) / 2 if exponential else smoothed_normal(t, 0)
        smoothed = smoothed_exponential if exponential else smoothed_normal
        return np.array(
            [t, density if self.centre == "density" else smoothed(t, h), weights / density]
        )

    def _closed_form(self, z: Array, h: float) -> Array:
        _, n, d = z.shape
        squares = row_sums(z * z)

        def overlap(a: float, b: float) -> tuple[float, float]:
            """∫ N(x, a) N(0, b)/φ is scale · exp(rate · |x|²), for variances a and b."""
            divisor = a + b - a * b
            return divisor ** (-d / 2), (b - 1) / (2 * divisor)

        # For two kernels the same integral splits into a pair term and a weight on each point.
        a = h * h
        weights = np.exp(squares / (4 - 2 * a))
        others = pairs.pair_sums(z, False, 1 / (2 * a * (2 - a)), weights)[1]
        within = (others + (weights**2).sum(axis=1)) * overlap(a, a)[0] / n**2
        if self.centre == "density":
            return within - 1
        if h >= 1:
            raise ValueError('With centre="mean" the integral is finite only for bandwidth < 1.')
        scale, rate = overlap(a, 1 + a)
        return within - 2 * scale * np.exp(rate * squares).mean(axis=1) + overlap(1 + a, 1 + a)[0]

    def __post_init__(self) -> None:
        one_of(self.centre, ("density", "mean"), "centre")
        if self.bandwidth is not None:
            positive_number(self.bandwidth, "bandwidth")
            if not 0.05 <= self.bandwidth <= 1:
                raise ValueError("bandwidth must be from 0.05 to 1, on the standard scale.")
        if self.region is not None:
            object.__setattr__(self, "region", as_region(self.region))

    def check(self, null: Null, n: int, d: int) -> None:
        super().check(null, n, d)
        free = null.free(np.empty((0, d))).shape[1]
        check_axes(self.region, free, "region")
        if self.region and free != 2:
            self.refuse("2 dimensions when it has a region", n, d)

    def seconds(self, null: Null, n: int, d: int) -> float:
        return pairs.pair_seconds(n, d)


def _normal_scores(null: Null, x: Array) -> Array:
    if isinstance(null, Normal):
        return whitened_by_likelihood(null, x)
    u, edge = null.rosenblatt(x), 0.5 / x.shape[-2]
    # A fitted support puts points exactly on the border, which is no evidence against it.
    return special.ndtri(np.where((u == 0) | (u == 1), abs(u - edge), u) if null.estimated else u)
