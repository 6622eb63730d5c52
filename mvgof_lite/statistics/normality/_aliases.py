"""The frequencies at which a rounded normal law differs from the normal.

Rounding repeats the characteristic function around each point of the lattice dual to the grid.
A statistic that weighs frequencies therefore gains, for each row, a sum of its weight there.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..._types import Array

_MOST_POINTS = 100_000


@dataclass(frozen=True, eq=False)
class Aliases:
    """The whitened frequencies within `radius`, and the lattice's `density` beyond it."""

    squares: Array  # their squared lengths
    radius: float
    rank: int
    density: float

    @classmethod
    def of(cls, cov: Array, steps: Array) -> "Aliases":
        rounded = steps > 0
        scales = 2 * np.pi / steps[rounded]
        gram = cov[np.ix_(rounded, rounded)] * np.outer(scales, scales)
        sd = np.sqrt(np.diag(gram))
        correlation = gram / np.outer(sd, sd)
        # A point within the radius r has no index j beyond r / spacing[j].
        spacing = sd / np.sqrt(np.diag(np.linalg.inv(correlation)))
        radius = 0.999 * spacing.min()
        while np.prod(2 * np.floor(1.1 * radius / spacing) + 1) <= _MOST_POINTS:
            radius *= 1.1
        reach = (radius // spacing).astype(int)
        points = np.indices(2 * reach + 1).reshape(len(gram), -1).T - reach
        squares = ((points @ gram) * points).sum(axis=1)
        density = math.exp(-np.linalg.slogdet(correlation)[1] / 2 - np.log(sd).sum())
        return cls(squares[(squares > 0) & (squares <= radius**2)], radius, len(gram), density)

    def gaussian_sum(self, width: float) -> float:
        """Σ exp(−|t|²/width). Each term beyond the radius is negligible where this is used."""
        return float(np.exp(-self.squares / width).sum())

    def power_sum(self, d: int) -> float:
        """Σ E|t + u|^−(d + 1) for u ~ N(0, I/2) in d dimensions, by its series in 1/|t|²."""
        power, inverse = d + 1, 1 / self.squares
        series = 1 + 0.75 * power * inverse * (1 + 0.625 * (power + 2) * inverse)
        sphere = 2 * math.pi ** (self.rank / 2) / math.gamma(self.rank / 2)
        beyond = self.density * sphere * self.radius ** (self.rank - power) / (power - self.rank)
        return float(inverse ** (power / 2) @ series + beyond)
