"""The test of normality of Baringhaus, Henze, Epps and Pulley, and of Henze and Zirkler."""

from dataclasses import dataclass, field, replace

import numpy as np
import scipy

from .._arguments import positive_number
from .._fast import pairs
from .._fast.jit import COMPILED
from .._fast.sharing import shared
from .._numerics import row_sums
from .._types import Array
from ..nulls import Normal, Null
from ._reuse import whitened, whitened_by_likelihood
from .base import NormalStatistic, Pilot, Statistic


@dataclass(frozen=True, kw_only=True)
class BHEP(NormalStatistic):
    """`bhep`: n times the weighted L² distance between characteristic functions.

        B = n ∫ |Ψ_n(t) − exp(−|t|²/2)|² φ_β(t) dt

    Ψ_n is the empirical characteristic function of the whitened sample, and φ_β the normal
    density with standard deviation β. A fitted covariance has divisor n. Source: Henze and
    Zirkler (1990), as in Bakshaev and Rudzkis (2015), Section 5.1.

    With many columns no two rows are close, and skewed data then give unusually small values.
    So under a fitted null the default takes both tails above 100 columns, or above 40 with
    fewer than 3 rows for each.

    Parameters
    ----------
    beta : float, optional
        The standard deviation of the normal weight. The default, ((2d + 1)n/4)^(1/(d + 4))/√2,
        makes this the Henze–Zirkler statistic.
    """

    name = "bhep"
    most_rows, dimensions = pairs.MOST_ROWS, (1, 1000)
    beta: float | None = None
    _tail: str = field(default="upper", repr=False, compare=False)
    _with_energy: bool = field(default=False, repr=False, compare=False)  # see `together`

    def definition(self, null: Normal, x: Array) -> float:
        """The integral in closed form, whose square gives three terms."""
        (n, d), z = x.shape, whitened_by_likelihood(null, x)
        b2, squares = self.beta_squared(n, d), scipy.spatial.distance.cdist(z, z, "sqeuclidean")
        within = np.exp(-b2 / 2 * squares).mean()
        between = np.exp(-b2 / (2 + 2 * b2) * (z * z).sum(axis=1)).mean() * (1 + b2) ** (-d / 2)
        return n * (within - 2 * between + (1 + 2 * b2) ** (-d / 2))

    def __call__(self, null: Normal, x: Array) -> Array:
        return self.from_score(self.score(null, x), *x.shape[1:])

    def score(self, null: Normal, x: Array) -> Array:
        """The terms that depend on the sample. With many columns the constants swamp them."""
        _, n, d = x.shape
        z, b2, rate = whitened(null, x), self.beta_squared(n, d), self.rate(null, n, d)
        between = np.exp(-rate / (1 + b2) * row_sums(z * z)).sum(axis=1) * (1 + b2) ** (-d / 2)
        if self.is_tiny(n, d) or not COMPILED:
            return pairs.tiny_gaussian_pairs(z, rate) / n - 2 * between
        return whitened_pair_sums(null, x, self._with_energy, rate)[1] / n - 2 * between

    def from_score(self, score: Array, n: int, d: int) -> Array:
        return score + (1 + n * self._mean_term(n, d))

    def __post_init__(self) -> None:
        if self.beta is not None:
            positive_number(self.beta, "beta")

    def rate(self, null: Null, n: int, d: int) -> float:
        """β²/2, for rows whitened with divisor n − 1 where the statistic has n."""
        return self.beta_squared(n, d) / 2 * (n / (n - 1) if null.estimated else 1)

    def is_tiny(self, n: int, d: int) -> bool:
        return self._mean_term(n, d) < 1e-9

    def seconds(self, null: Null, n: int, d: int) -> float:
        gridded = pairs.is_gridded(n, d) and not self._with_energy
        return 3e-7 * n if gridded else pairs.pair_seconds(n, d)

    @property
    def tail(self) -> str:
        return self._tail

    def prepared(self, null: Null, n: int, d: int, pilot: Pilot) -> Statistic:
        wide = null.estimated and (d > 100 or (d > 40 and n < 3 * d))
        return replace(self, _tail="both") if wide and self.beta is None else self

    def check(self, null: Null, n: int, d: int) -> None:
        super().check(null, n, d)
        if self._mean_term(n, d) < 1e-200:
            self.refuse("a smaller beta or fewer columns, since its terms underflow", n, d)

    def beta_squared(self, n: int, d: int) -> float:
        return self.beta**2 if self.beta else ((2 * d + 1) * n / 4) ** (2 / (d + 4)) / 2

    def _mean_term(self, n: int, d: int) -> float:
        """What one pair adds on average, under the null."""
        return (1 + 2 * self.beta_squared(n, d)) ** (-d / 2)


@shared
def whitened_pair_sums(null: Normal, x: Array, distances: bool, rate: float) -> tuple[Array, Array]:
    """The pass over the pairs that this statistic and `energy` can share."""
    return pairs.pair_sums(whitened(null, x), distances, rate)
