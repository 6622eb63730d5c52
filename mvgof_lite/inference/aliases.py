"""The frequencies at which a rounded normal law differs from the normal.

Rounding repeats the characteristic function around each point of the lattice dual to the grid.
A statistic that weighs frequencies therefore gains, for each row, a sum of its weight there.
Residuals lie on shifted copies of the grid, whose repeats partly cancel.

Jittering the data within their cells would need none of this, and holds the level too. But it
costs `energy` up to 20 points of power; see docs/performance.md.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._types import Array

_MOST_POINTS = 100_000
_MOST_SHIFTED = 128  # frequencies whose cancelling is worked out; the rest take the average


@dataclass(frozen=True, eq=False)
class Aliases:
    """The whitened frequencies within `radius`, and the lattice's `density` beyond it."""

    squares: Array  # their squared lengths
    radius: float
    rank: int
    density: float
    frequencies: Array  # in the data's units, a row each
    weights: Array | float = 1.0
    weight_beyond: float = 1.0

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
        kept = (squares > 0) & (squares <= radius**2)
        frequencies = (points[kept] * scales) @ np.eye(len(steps))[rounded]
        return cls(squares[kept], radius, len(gram), density, frequencies)

    def shifted(self, fitted: Array) -> "Aliases":
        """For the residuals from these fitted values (n, d)."""
        nearest = np.argsort(self.squares, kind="stable")[:_MOST_SHIFTED]
        if len(nearest) == 0:
            return self
        own = [abs(np.exp(1j * (fitted @ t)).mean()) ** 2 for t in self.frequencies[nearest]]
        beyond = float(np.mean(own[len(own) // 2 :]))
        weights = np.full(len(self.squares), beyond)
        weights[nearest] = own
        return replace(self, weights=weights, weight_beyond=beyond)

    def gaussian_sum(self, width: float) -> float:
        """Σ exp(−|t|²/width). Each term beyond the radius is negligible where this is used."""
        return float((self.weights * np.exp(-self.squares / width)).sum())

    def power_sum(self, d: int) -> float:
        """Σ E|t + u|^−(d + 1) for u ~ N(0, I/2) in d dimensions, by its series in 1/|t|²."""
        power, inverse = d + 1, 1 / self.squares
        series = 1 + 0.75 * power * inverse * (1 + 0.625 * (power + 2) * inverse)
        sphere = 2 * math.pi ** (self.rank / 2) / math.gamma(self.rank / 2)
        beyond = self.density * sphere * self.radius ** (self.rank - power) / (power - self.rank)
        return float(inverse ** (power / 2) @ (self.weights * series) + self.weight_beyond * beyond)
