"""The Bickel–Rosenblatt statistic: the weighted L² error of a kernel density estimate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..._arguments import as_region, check_axes, one_of, positive_number
from ..._fast import pairs as _pairs
from ..._fast.numerics import linear_map, row_sums
from ..._fast.quadrature import even_steps, panels, squared_error
from ..._types import Array
from ...nulls import Normal, Null
from ...nulls.independent import exponential_scales
from ..base import Statistic, whiten_by_likelihood
from ._moments import smoothed_exponential, smoothed_normal

_QUADRATURE_ABOVE = 600  # rows; it is then faster than the sum over pairs
_FARTHEST = 24  # standard units; the weight 1/f₀ of a point beyond would overflow


@dataclass(frozen=True, kw_only=True)
class BickelRosenblatt(Statistic):
    """`bickel_rosenblatt`: ∫(f̂ − f₀)²/f₀, with a Gaussian kernel, on a standard scale.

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
    fewest_rows, most_rows = 2, _pairs.MOST_ROWS
    bandwidth: float | None = None
    centre: str = "density"
    region: Sequence[Sequence[float]] | None = None

    def __post_init__(self) -> None:
        one_of(self.centre, ("density", "mean"), "centre")
        if self.bandwidth is not None:
            positive_number(self.bandwidth, "bandwidth")
            if not 0.05 <= self.bandwidth <= 1:
                raise ValueError("bandwidth must be from 0.05 to 1, on the standard scale.")
        if self.region is not None:
            object.__setattr__(self, "region", as_region(self.region))

    def __call__(self, null: Null, x: Array) -> Array:
        _, n, d = x.shape
        if d == 2 and (margins := exponential_scales(null)):
            z = linear_map(x, margins[0], np.diag(2 / margins[1])).clip(-_FARTHEST, 4 * _FARTHEST)
            h = self.bandwidth or (32 / (math.pi * n)) ** (1 / 6)
            return self._by_quadrature(z, h, exponential=True)
        z = np.clip(_normal_scores(null, x), -_FARTHEST / math.sqrt(d), _FARTHEST / math.sqrt(d))
        h = self.bandwidth or (4 / ((d + 2) * n)) ** (1 / (d + 4))
        if self.region or (d == 2 and n > _QUADRATURE_ABOVE):
            return self._by_quadrature(z, h, exponential=False)
        return self._closed_form(z, h)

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
        pairs = _pairs.gaussian_sum(z, 1 / (2 * a * (2 - a)), weights) * overlap(a, a)[0] / n**2
        if self.centre == "density":
            return pairs - 1
        if h >= 1:
            raise ValueError('With centre="mean" the integral is finite only for bandwidth < 1.')
        scale, rate = overlap(a, 1 + a)
        return pairs - 2 * scale * np.exp(rate * squares).mean(axis=1) + overlap(1 + a, 1 + a)[0]

    def _by_quadrature(self, z: Array, h: float, exponential: bool) -> Array:
        smoothed = smoothed_exponential if exponential else smoothed_normal
        support = (0, 5 * _FARTHEST) if exponential else (-_FARTHEST, _FARTHEST)
        axes = []
        for low, high in self.region or [support] * 2:
            rule = panels if exponential or self.region else even_steps
            t, weights = rule(max(low, support[0]), min(high, support[1]), h)
            density = np.exp(-t / 2) / 2 if exponential else smoothed_normal(t, 0)
            centre = density if self.centre == "density" else smoothed(t, h)
            axes.append(np.array([t, centre, weights / density]))
        return squared_error(z, h, axes)

    def check(self, null: Null, n: int, d: int) -> None:
        super().check(null, n, d)
        check_axes(self.region, d, "region")
        if self.region and d != 2:
            self.refuse("2 dimensions when it has a region", n, d)

    def seconds(self, null: Null, n: int, d: int) -> float:
        return _pairs.rough_seconds(n, d)


def _normal_scores(null: Null, x: Array) -> Array:
    if isinstance(null, Normal):
        return whiten_by_likelihood(null, x)
    u, edge = null.rosenblatt(x), 0.5 / x.shape[1]
    # A fitted support puts points exactly on the border, which is no evidence against it.
    return special.ndtri(np.where((u == 0) | (u == 1), abs(u - edge), u) if null.estimated else u)
