"""The Gaussian-field approximation to the law of ζ(W) in two dimensions.

These are equations 11 to 15 of Bakshaev and Rudzkis (2015), with the corner term that their
equation 13 implies. It is not a valid p-value where the region holds few points.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy import special

from .._fast.smoother import Axis
from .._types import Array
from ..nulls import Null
from ._field import PerAxis
from ._smoothing import Smoothing, kernel_moments

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
_STEP = 0.01  # of a bandwidth, for central differences
_LEVELS = np.linspace(0, 12, 2401)


@dataclass(frozen=True)
class Excursions:
    """P(ζ < u) ≈ exp(−2Q(u)). Each field has one entry for each pair of bandwidths."""

    area: Array
    perimeter: Array
    corners: Array

    def q(self, u: ArrayLike) -> Array:
        """Q(u). The axes of u come first, then the two of the bandwidths."""
        level = np.asarray(u, dtype=float)[..., None, None]
        tail, density = special.ndtr(-level), np.exp(-level * level / 2) / np.sqrt(2 * np.pi)
        inside = self.area * (tail + level * density) / (2 * np.pi)
        return inside + self.perimeter * density / np.sqrt(8 * np.pi) + self.corners * tail

    def cdf(self, u: ArrayLike) -> Array:
        return np.exp(-2 * self.q(u))

    def critical_value(self, alpha: float) -> Array:
        """Equation 15, by bisection."""
        level = np.full(self.area.shape, 8.0)
        for step in 4 * 0.5 ** np.arange(45):
            own = np.einsum("ijij->ij", self.q(level))
            level += step * np.sign(2 * own + np.log1p(-alpha))
        return level

    def moments(self) -> tuple[Array, Array]:
        """Equation 14: the mean and standard deviation, keeping the mass that lies at 0."""
        tail = 1 - self.cdf(_LEVELS)
        mean = scipy.integrate.simpson(tail, x=_LEVELS, axis=0)
        square = scipy.integrate.simpson(2 * _LEVELS[:, None, None] * tail, x=_LEVELS, axis=0)
        return mean, np.sqrt(square - mean**2)


def excursions(null: Null, region: PerAxis, bandwidths: PerAxis, smooth: Smoothing) -> Excursions:
    """The three terms of equation 13, by quadrature over the region and along its edges."""
    lengths = [high - low for low, high in region]
    places = [low + (high - low) * np.r_[0, (_NODES + 1) / 2, 1] for low, high in region]
    wx, wy = (np.r_[0, _WEIGHTS, 0] * length / 2 for length in lengths)
    r11, r22, r12 = gradient_covariance(null, places, bandwidths, smooth)
    ends = [0, -1]
    area = np.sqrt(np.maximum(r11 * r22 - r12**2, 0)) @ wy @ wx
    perimeter = np.sqrt(r11[..., ends]).sum(-1) @ wx + np.sqrt(r22[..., ends, :]).sum(-2) @ wy
    rho = (r12 / np.sqrt(r11 * r22))[..., ends, :][..., ends]
    turns = np.arcsin(np.clip(rho, -1, 1)) * [[1, -1], [-1, 1]]
    return Excursions(area, perimeter, 1 + turns.sum(axis=(-2, -1)) / (2 * np.pi))


def gradient_covariance(
    null: Null, places: Sequence[Array], bandwidths: PerAxis, smooth: Smoothing
) -> tuple[Array, Array, Array]:
    """R₁₁, R₂₂ and R₁₂, indexed by (h₁, h₂, x₁, x₂).

    For a Gaussian kernel, E[∂ᵢK ∂ⱼK] = ∂ᵢ∂ⱼb/4 + δᵢⱼ b/(2hᵢ²) with b = E[K²]. So R follows
    from the two moments, which are smooth even where the density jumps.
    """
    axes = []
    shape: list[int] = []
    for t, widths in zip(places, bandwidths):
        offset, h, centre = np.meshgrid([-_STEP, 0, _STEP], widths, t, indexing="ij")
        axes.append(Axis((centre + offset * h).ravel(), h.ravel()))
        shape += h.shape
    moments = kernel_moments(null, axes, smooth)
    m, v = (each.reshape(shape).transpose(0, 3, 1, 4, 2, 5) for each in moments)
    b = v + m * m
    h1, h2 = np.reshape(bandwidths[0], (-1, 1, 1, 1)), np.reshape(bandwidths[1], (-1, 1, 1))

    def gradient(f: Array) -> tuple[Array, Array]:
        return (f[2, 1] - f[0, 1]) / (2 * _STEP * h1), (f[1, 2] - f[1, 0]) / (2 * _STEP * h2)

    def entry(i: int, j: int, product: Array) -> Array:
        return (product - dm[i] * dm[j]) / v[1, 1] - dv[i] * dv[j] / (4 * v[1, 1] ** 2)

    dm, dv = gradient(m), gradient(v)
    e11 = ((b[2, 1] - 2 * b[1, 1] + b[0, 1]) / (4 * _STEP**2) + b[1, 1] / 2) / h1**2
    e22 = ((b[1, 2] - 2 * b[1, 1] + b[1, 0]) / (4 * _STEP**2) + b[1, 1] / 2) / h2**2
    e12 = (b[2, 2] - b[2, 0] - b[0, 2] + b[0, 0]) / (16 * _STEP**2 * h1 * h2)
    r11 = np.maximum(entry(0, 0, e11), 1e-12 / h1**2)
    r22 = np.maximum(entry(1, 1, e22), 1e-12 / h2**2)
    return r11, r22, entry(0, 1, e12)
