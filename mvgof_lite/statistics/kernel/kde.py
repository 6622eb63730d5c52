"""The kernel-density statistics of Bakshaev and Rudzkis (2015)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..._arguments import (
    LimitError,
    as_region,
    check_axes,
    finite_array,
    levels,
    one_of,
    positive_number,
    whole_number,
)
from ..._types import Array
from ...nulls import Normal, Null, as_null
from ..base import Batched, Pilot, Statistic
from ._grid import Grid, PerAxis, shared_grid
from ._moments import FITTED_DRAWS, has_closed_form
from .excursions import Excursions, excursions


@dataclass(frozen=True, kw_only=True)
class KDE(Statistic):
    """`kde`: the largest standardised gap between a kernel density estimate and its mean.

    It is made to find a small, tight cluster. ξ(x) = (f̂(x) − E f̂(x))/sd f̂(x), and ζ(W) is
    the largest |ξ| on a grid over the region, for a Gaussian kernel with standard deviations W.
    The result's `details` give the `location` of the maximum, its `bandwidth`, and `xi` there.
    A wide bandwidth pushes that maximum toward the tail, where the standard deviation is small.
    So they also give the `centre`: the nearby peak of f̂ − E f̂ at the smallest bandwidth.

    Parameters
    ----------
    form : "M2*", "M1*", "M2", "M1" or "zeta"
        How the bandwidths are compared before the maximum is taken. M1 standardises ζ(W) by
        its mean and standard deviation, and M2 divides it by its upper `alpha` point. The
        starred forms simulate those; the others take the analytic approximation, which needs
        two dimensions. "zeta" takes ζ as it is. Every form gets a simulated p-value.
    region : a (low, high) pair for each column, optional
        The default holds the middle 99.7% of each margin of the null.
    bandwidths : a number, a list of them, or a list for each column, optional
        Every combination across the columns is tried. The default is five from 0.2 to 1 times
        the null's spread (in three dimensions, three from 0.35 to 1). With neither a region
        nor bandwidths, a normal null is whitened first.
    step : float, optional
        The grid's spacing in bandwidths: 1/4 by default, and 1/2 in three dimensions.
    alpha : float
        The level behind M2 and M2*.
    pilot : int
        The number of null samples that standardise M1* and M2*.
    """

    name = "kde"
    dimensions = (1, 3)
    form: str = "M2*"
    region: Sequence[Sequence[float]] | None = None
    bandwidths: Any = None
    step: float | None = None
    alpha: float = 0.05
    pilot: int = 1000
    _standard: tuple[Any, Any] = field(default=(0.0, 1.0), repr=False, compare=False)

    def __post_init__(self) -> None:
        one_of(self.form, ("M2*", "M1*", "M2", "M1", "zeta"), "form")
        levels(self.alpha)
        object.__setattr__(self, "pilot", whole_number(self.pilot, "pilot", least=20))
        if self.step is not None:
            positive_number(self.step, "step")
        if self.region is not None:
            object.__setattr__(self, "region", as_region(self.region))
        if self.bandwidths is not None:
            object.__setattr__(self, "bandwidths", _as_bandwidths(self.bandwidths))

    def __call__(self, null: Null, x: Array) -> Array:
        centre, scale = self._standard
        return ((self.zeta(null, x) - centre) / scale).reshape(len(x), -1).max(axis=1)

    def zeta(self, null: Any, x: ArrayLike) -> Array:
        """ζ(W) for each sample of x (count, n, d), with one more axis for each column's W."""
        null, points = self._frame(as_null(null), np.asarray(x, dtype=float))
        grid = self._grid(null.member(0), points.shape[-1])
        return np.array([grid.zeta(null.member(i), each) for i, each in enumerate(points)])

    def xi(self, null: Any, x: ArrayLike) -> tuple[list[Array], Array]:
        """The grid's coordinates and ξ on it, for one sample (n, d) and the first bandwidth."""
        null, points = self._frame(as_null(null), np.asarray(x, dtype=float))
        grid = self._grid(null, points.shape[-1])
        return grid.block(grid.field(null, points), [0] * points.shape[-1])

    def approximation(self, null: Any) -> Excursions:
        """The analytic approximation to the law of each ζ(W), in two dimensions."""
        null = as_null(null)
        d = null.sample(1, 0).shape[1]
        if d != 2:
            raise LimitError("The analytic approximation needs 2 dimensions. Use M1* or M2*.")
        null = _standard_normal(d) if self._whitens(null) else null
        return excursions(null, *self._design(null, d))

    def check(self, null: Null, n: int, d: int) -> None:
        super().check(null, n, d)
        if self.form in ("M1", "M2") and d != 2:
            raise LimitError(f"{self.form} needs 2 dimensions. {self.form}* can serve.")
        self._grid(_standard_normal(d) if self._whitens(null) else null, d)

    def seconds(self, null: Null, n: int, d: int) -> float:
        moments = 0.0
        if null.estimated and not self._whitens(null):
            moments = 10.0 ** (d - 5) * 2 + (not has_closed_form(null)) * FITTED_DRAWS * d * 1e-7
        return 5e-6 * 8**d + 2e-8 * n * d * d + moments

    def prepared(self, null: Null, n: int, d: int, pilot: Pilot) -> Statistic:
        fixed = self
        if not self._whitens(null):  # every resample searches the observed fit's region
            region, bandwidths = self._design(null, d)
            fixed = replace(self, region=region, bandwidths=bandwidths)
        if self.form == "zeta":
            return fixed
        if self.form in ("M1", "M2"):
            law = fixed.approximation(null)
            standard = law.moments() if self.form == "M1" else (0, law.critical_value(self.alpha))
        else:
            zetas = pilot(Batched(fixed.zeta), self.pilot)
            standard = (
                (zetas.mean(axis=0), zetas.std(axis=0, ddof=1))
                if self.form == "M1*"
                else (0, np.quantile(zetas, 1 - self.alpha, axis=0))
            )
        return replace(fixed, _standard=(standard[0], np.maximum(standard[1], 1e-9)))

    def describe(self, null: Null, n: int, d: int) -> str:
        count = math.prod(map(len, self._design(null, d)[1]))
        return f"form {self.form}, over {count} bandwidth{'s' * (count > 1)}"

    def details(self, null: Null, x: Array) -> dict[str, Any]:
        scores = (self.zeta(null, x)[0] - self._standard[0]) / self._standard[1]
        best = np.unravel_index(scores.argmax(), scores.shape)
        frame, points = self._frame(null, x[0])
        grid = self._grid(frame, x.shape[-1])
        xi, location, bandwidth = grid.peak(frame, points, best)
        centre = grid.centre(frame, points, location, bandwidth, np.sign(xi))
        if isinstance(null, Normal) and self._whitens(null):
            root = np.linalg.cholesky(null.cov)
            location, centre = null.mean + root @ location, null.mean + root @ centre
            bandwidth = np.sqrt(root**2 @ bandwidth**2)
        return {"location": location, "bandwidth": bandwidth, "xi": xi, "centre": centre}

    def _whitens(self, null: Null) -> bool:
        return isinstance(null, Normal) and self.region is None and self.bandwidths is None

    def _frame(self, null: Null, x: Array) -> tuple[Null, Array]:
        d = null.dim or null.member(0).sample(1, 0).shape[1]
        if x.shape[-1] != d:
            raise ValueError(f"The null has dimension {d}, but x has {x.shape[-1]} columns.")
        if isinstance(null, Normal) and self._whitens(null):
            return _standard_normal(x.shape[-1]), null.whiten(x)
        return null, np.ascontiguousarray(x)

    def _design(self, null: Null, d: int) -> tuple[PerAxis, PerAxis]:
        region, widths = self.region, self.bandwidths
        if region is None or widths is None:
            usual_region, spread = _extent(null, d)
            region = region or usual_region
            multiples = np.geomspace(0.2, 1, 5) if d < 3 else np.geomspace(0.35, 1, 3)
            widths = widths or _as_bandwidths(np.outer(spread, multiples))
        widths = widths * d if len(widths) == 1 else widths
        check_axes(region, d, "region")
        check_axes(widths, d, "bandwidths")
        return tuple(map(tuple, region)), widths

    def _grid(self, null: Null, d: int) -> Grid:
        return shared_grid(*self._design(null, d), self.step or (0.25 if d < 3 else 0.5))


def _as_bandwidths(value: Any) -> PerAxis:
    nested = np.iterable(value) and any(map(np.iterable, value))
    rows = [finite_array(row, "bandwidths").ravel() for row in (value if nested else [value])]
    if min(row.min() for row in rows) <= 0:
        raise ValueError(f"bandwidths must be positive, not {value!r}.")
    return tuple(tuple(row.tolist()) for row in rows)


@cache
def _standard_normal(d: int) -> Normal:
    return Normal(np.zeros(d), np.eye(d))


@lru_cache(maxsize=8)
def _extent(null: Null, d: int) -> tuple[PerAxis, Array]:
    """The default region and the spread of each margin; quantiles keep heavy tails in check."""
    if isinstance(null, Normal):
        sd = np.sqrt(np.diag(null.cov))
        return as_region(null.mean[:, None] + np.outer(sd, [-3, 3])), sd
    low, lower, median, upper, high = np.quantile(
        null.sample(2**16, 0), special.ndtr([-3, -1, 0, 1, 3]), axis=0
    )
    spread = (upper - lower) / 2
    reach = spread * (8 if d < 3 else 4)
    return as_region(
        np.c_[np.maximum(low, median - reach), np.minimum(high, median + reach)]
    ), spread
