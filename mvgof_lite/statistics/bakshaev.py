"""The kernel-density statistics of Bakshaev and Rudzkis (2015)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache, partial
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .. import _arguments as check
from .._types import Array
from ..nulls import Normal, Null, as_null
from ._excursions import Excursions, excursions
from ._field import PerAxis, Search, fast_smoothed_density, field_of, scales
from ._reuse import remembered
from ._smoothing import FITTED_DRAWS, has_closed_form, kernel_mean, kernel_moments, smoothed_density
from .base import Pilot, Statistic


@dataclass(frozen=True, kw_only=True)
class KDE(Statistic):
    """`kde`: the largest standardised gap between a kernel density estimate and its mean.

        ξ_W(t) = (f̂_W(t) − E f̂_W(t)) / sd f̂_W(t),   ζ(W) = max_t |ξ_W(t)|

        M1 = max_W (ζ(W) − E ζ(W)) / sd ζ(W),   M2 = max_W ζ(W) / c_α(W)

    f̂_W has a Gaussian kernel with the standard deviations W, t runs over a grid on the region,
    and c_α is the upper α point of ζ. Source: Bakshaev and Rudzkis (2015), equations 2 to 8, 17
    and 18. It is made to find a small, tight cluster.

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
    _standard: tuple[Any, Any] | None = field(default=None, repr=False, compare=False)

    def definition(self, null: Null, x: Array) -> float:
        """`evaluate` is within about 0.1% of this, or for a starred form its pilot's error."""
        search = self._search(null)
        axes = search.axes()
        blocks = [[own == h for h in row] for (_, own), row in zip(axes, search.bandwidths)]
        moments = lru_cache(1)(lambda fit: kernel_moments(fit, axes))

        def zeta(null: Null, x: Array) -> Array:
            null, x = self._frame(null, x)
            mean, variance = moments(null)
            xi = (kernel_mean(x, axes) - mean) / np.sqrt(variance / len(x))
            return np.array([np.abs(xi[np.ix_(*block)]).max() for block in product(*blocks)])

        def pilot() -> Array:
            family = null.fitted_from if null.estimated else null
            samples = family.observed(null.draw(self.pilot, len(x), np.random.default_rng(0)))
            return np.array([zeta(family.fit_each(each), each) for each in samples])

        centre, scale = self._standard or self._standardising(null, pilot, smoothed_density)
        return np.max((zeta(null, x) - centre) / scale)

    def __call__(self, null: Null, x: Array) -> Array:
        return self._scores(null, x).max(axis=1)

    def _scores(self, null: Null, x: Array) -> Array:
        """Each ζ(W), standardised once the statistic is `prepared`."""
        centre, scale = self._standard or (0, 1)
        return (self.zeta(null, x).reshape(len(x), -1) - centre) / scale

    def _standardising(
        self, null: Null, pilot: Callable[[], Array], smooth: Any
    ) -> tuple[Any, Any]:
        """The centre and the scale of each ζ(W). `pilot` gives its values under the null."""
        if self.form == "zeta":
            return 0, 1
        if self.form.endswith("*"):
            zetas = pilot()
            mean, sd = zetas.mean(axis=0), zetas.std(axis=0, ddof=1)
            cut_off = np.quantile(zetas, 1 - self.alpha, axis=0)
        else:
            law = self._approximation(null, smooth)
            (mean, sd), cut_off = law.moments(), law.critical_value(self.alpha)
        centre, scale = (mean, sd) if self.form.startswith("M1") else (0, cut_off)
        return np.ravel(centre), np.maximum(scale, 1e-9).ravel()

    def zeta(self, null: Any, x: ArrayLike) -> Array:
        """ζ(W) for each sample of x (count, n, d), with one more axis for each column's W."""
        null, points = self._frame(as_null(null), np.asarray(x, dtype=float))
        search = self._search(null.member(0))
        given, peaks = None if null.estimated else scales(null, search), field_of(search).zeta
        return np.array(
            [peaks(each, given or scales(null.member(i), search)) for i, each in enumerate(points)]
        )

    def xi(self, null: Any, x: ArrayLike) -> tuple[list[Array], Array]:
        """The grid's coordinates and ξ on it, for one sample (n, d) and the first bandwidth."""
        search, _, xi = self._gaps(as_null(null), np.asarray(x, dtype=float))
        return field_of(search).block(xi, [0] * xi.ndim)

    def approximation(self, null: Any) -> Excursions:
        """The analytic approximation to the law of each ζ(W), in two dimensions."""
        return self._approximation(as_null(null), fast_smoothed_density)

    def _approximation(self, null: Null, smooth: Any) -> Excursions:
        if _dimension(null) != 2:
            raise check.LimitError("The analytic approximation needs 2 dimensions. Use M1* or M2*.")
        null = _standard_normal(2) if self._whitens(null) else null
        return excursions(null, *self._search(null)[:2], smooth)

    def __post_init__(self) -> None:
        check.one_of(self.form, ("M2*", "M1*", "M2", "M1", "zeta"), "form")
        check.levels(self.alpha)
        object.__setattr__(self, "pilot", check.whole_number(self.pilot, "pilot", least=20))
        if self.step is not None:
            check.positive_number(self.step, "step")
        if self.region is not None:
            object.__setattr__(self, "region", check.as_region(self.region))
        if self.bandwidths is not None:
            object.__setattr__(self, "bandwidths", _as_bandwidths(self.bandwidths))

    def check(self, null: Null, n: int, d: int) -> None:
        super().check(null, n, d)
        if self.form in ("M1", "M2") and d != 2:
            raise check.LimitError(f"{self.form} needs 2 dimensions. {self.form}* can serve.")
        field_of(self._search(null))

    def seconds(self, null: Null, n: int, d: int) -> float:
        moments = 0.0
        if null.estimated and not self._whitens(null):
            moments = 10.0 ** (d - 5) * 2 + (not has_closed_form(null)) * FITTED_DRAWS * d * 1e-7
        return 5e-6 * 8**d + 2e-8 * n * d * d + moments

    def prepared(self, null: Null, n: int, d: int, pilot: Pilot) -> Statistic:
        fixed = self
        if not self._whitens(null):  # every resample searches the observed fit's region
            region, bandwidths, _ = self._search(null)
            fixed = replace(self, region=region, bandwidths=bandwidths)
        simulated = partial(pilot, fixed.zeta, self.pilot)
        return replace(
            fixed, _standard=fixed._standardising(null, simulated, fast_smoothed_density)
        )

    def describe(self, null: Null, n: int, d: int) -> str:
        count = math.prod(map(len, self._search(null).bandwidths))
        return f"form {self.form}, over {count} bandwidth{'s' * (count > 1)}"

    def details(self, null: Null, x: Array) -> dict[str, Any]:
        search, gap, xi = self._gaps(null, x[0])
        block, widths = field_of(search).block, search.bandwidths
        best = np.unravel_index(self._scores(null, x).argmax(), list(map(len, widths)))
        axes, xi = block(xi, best)
        location, peak = _place(axes, np.abs(xi)), xi.flat[np.abs(xi).argmax()]
        bandwidth = np.array([row[k] for row, k in zip(widths, best)])
        # The raw gap's peak at the smallest bandwidths, within two bandwidths of that place.
        axes, gap = block(np.sign(peak) * gap, list(map(np.argmin, widths)))
        squares = np.ix_(*(((axis - p) / w) ** 2 for axis, p, w in zip(axes, location, bandwidth)))
        centre = _place(axes, np.where(sum(squares) <= 4, gap, -np.inf))
        if isinstance(null, Normal) and self._whitens(null):
            root = np.linalg.cholesky(null.cov)
            location, centre = null.mean + root @ location, null.mean + root @ centre
            bandwidth = np.sqrt(root**2 @ bandwidth**2)
        return {"location": location, "bandwidth": bandwidth, "xi": float(peak), "centre": centre}

    def _gaps(self, null: Null, x: Array) -> tuple[Search, Array, Array]:
        """For one sample: f̂ − E f̂, and ξ, on the whole field."""
        null, x = self._frame(null, x)
        mean, inverse_sd = scales(null, search := self._search(null))
        gap = field_of(search).smoother(x) - mean
        return search, gap, gap * inverse_sd * math.sqrt(len(x))

    def _whitens(self, null: Null) -> bool:
        return isinstance(null, Normal) and self.region is None and self.bandwidths is None

    def _frame(self, null: Null, x: Array) -> tuple[Null, Array]:
        """The null and the sample as they are searched: whitened, or as they stand."""
        if x.shape[-1] != (d := _dimension(null)):
            raise ValueError(f"The null has dimension {d}, but x has {x.shape[-1]} columns.")
        if isinstance(null, Normal) and self._whitens(null):
            return _standard_normal(d), null.whiten(x)
        return null, np.ascontiguousarray(x)

    def _search(self, null: Null) -> Search:
        region, widths, d = self.region, self.bandwidths, _dimension(null)
        if region is None or widths is None:
            usual_region, spread = _extent(_standard_normal(d) if self._whitens(null) else null)
            region = region or usual_region
            multiples = np.geomspace(0.2, 1, 5) if d < 3 else np.geomspace(0.35, 1, 3)
            widths = widths or _as_bandwidths(np.outer(spread, multiples))
        widths = widths * d if len(widths) == 1 else widths
        check.check_axes(region, d, "region")
        check.check_axes(widths, d, "bandwidths")
        return Search(tuple(map(tuple, region)), widths, self.step or (0.25 if d < 3 else 0.5))


def _dimension(null: Null) -> int:
    return null.dim or null.member(0).sample(1, 0).shape[1]


def _place(axes: Sequence[Array], values: Array) -> Array:
    peak = np.unravel_index(values.argmax(), values.shape)
    return np.array([axis[i] for axis, i in zip(axes, peak)])


def _as_bandwidths(value: Any) -> PerAxis:
    nested = np.iterable(value) and any(map(np.iterable, value))
    rows = [check.finite_array(row, "bandwidths").ravel() for row in (value if nested else [value])]
    if min(row.min() for row in rows) <= 0:
        raise ValueError(f"bandwidths must be positive, not {value!r}.")
    return tuple(tuple(row.tolist()) for row in rows)


@cache
def _standard_normal(d: int) -> Normal:
    return Normal(np.zeros(d), np.eye(d))


@remembered
def _extent(null: Null) -> tuple[PerAxis, Array]:
    """The default region and the spread of each margin; quantiles keep heavy tails in check."""
    if isinstance(null, Normal):
        sd = np.sqrt(np.diag(null.cov))
        return check.as_region(null.mean[:, None] + np.outer(sd, [-3, 3])), sd
    shares = special.ndtr([-3, -1, 0, 1, 3])
    low, lower, median, upper, high = np.quantile(null.sample(2**16, 0), shares, axis=0)
    spread = (upper - lower) / 2
    reach = spread * (8 if len(spread) < 3 else 4)
    ends = np.maximum(low, median - reach), np.minimum(high, median + reach)
    return check.as_region(np.transpose(ends)), spread
