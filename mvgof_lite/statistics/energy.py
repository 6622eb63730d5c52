"""The energy statistic of Székely and Rizzo (2005), for the normal and for any other null."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache, partial

import numpy as np
import scipy
from scipy import special

from .._fast import pairs
from .._fast.stopping import interruptible
from .._fast.tabulated import tabulated
from .._numerics import correlations, moments, row_sums, shift
from .._types import Array
from ..nulls import Normal, Null
from ._reuse import remembered, whitened
from .base import Statistic
from .bhep import BHEP, whitened_pair_sums

# One fixed stream makes the statistic a function of the data alone. Its spawn key keeps it apart
# from the stream of any plain seed, which may have drawn the data themselves.
_STREAM = np.random.SeedSequence(0, spawn_key=tuple(b"energy"))
_FENCE = 2.5  # interquartile ranges beyond a quartile, which for the normal is 4 SD from the mean


@dataclass(frozen=True)
class Energy(Statistic):
    """`energy`: n times the energy distance between the whitened sample and the null.

        E = n (2 E|z − Y| − E|Y − Y′| − E|z − z′|)

    z and z′ are rows of the sample, and Y and Y′ are draws from the null. Source: Székely and
    Rizzo (2005).

    For the normal the expectations over Y are exact. For any other null they are means over a
    reference sample, and far tails are pulled in so that the covariance always exists. The
    reference sample's own error is the same for the data and for the resamples, so it costs a
    little power and does not change the level.
    """

    name = "energy"
    most_rows = pairs.MOST_ROWS
    _rate: float = field(default=0.0, repr=False, compare=False)  # see `together`

    def definition(self, null: Null, x: Array) -> float:
        (n, d), distance = x.shape, scipy.spatial.distance
        if isinstance(null, Normal):
            z = null.whiten(x)
            to_null = distance_to_normal(d, np.linalg.norm(z, axis=1))
            spread = 2 * special.poch(d / 2, 0.5)
        else:
            y, centre, matrix = reference_sample(null, n, d)
            z = (null.free(x) - centre) @ matrix
            to_null, spread = distance.cdist(z, y), distance.pdist(y).mean()
        return n * (2 * to_null.mean() - spread - distance.cdist(z, z).mean())

    def __call__(self, null: Null, x: Array) -> Array:
        count, n, d = x.shape
        if isinstance(null, Normal):
            to_null = _tabulated(d)(np.sqrt(row_sums(whitened(null, x) ** 2))).sum(axis=1)
            within = whitened_pair_sums(null, x, True, self._rate)[0]
            return 2 * to_null - 2 * n * special.poch(d / 2, 0.5) - within / n
        fits = [null.member(i) for i in range(count if null.estimated else 1)]
        references = [_reference_and_spread(fit, n, d) for fit in fits] * (count // len(fits))
        y, spread, centre, matrix = map(np.array, zip(*references))
        z = shift(null.free(x), -centre) @ matrix
        to_null = interruptible(pairs.cross_sums, z, y) / y.shape[-1]
        return 2 * to_null - n * spread - pairs.pair_sums(z, True)[0] / n

    def check(self, null: Null, n: int, d: int) -> None:
        if isinstance(null, Normal) and d > 1000:
            self.refuse("1000 dimensions", n, d)
        if not isinstance(null, Normal) and n > 20_000:
            self.refuse("20,000 rows", n, d)
        super().check(null, n, d)

    def seconds(self, null: Null, n: int, d: int) -> float:
        if isinstance(null, Normal):
            return 4e-8 * n * d if self._rate or d == 1 else pairs.pair_seconds(n, d)
        kept, drawn = _sizes(null, n, d)
        if null.estimated:
            return pairs.pair_seconds(n + kept, d) + drawn * (5e-7 + 7e-8 * d) + 5e-4
        return pairs.pair_seconds(n, d) * (1 + 2 * kept / n)

    def describe(self, null: Null, n: int, d: int) -> str:
        sampled = not isinstance(null, Normal)
        return f"against {_sizes(null, n, d)[0]:,} draws from the null" if sampled else ""


def together(statistics: Sequence[Statistic], null: Null, n: int, d: int) -> list[Statistic]:
    """The same statistics, with `bhep` and `energy` set to share one pass over the pairs."""
    bhep = next((s for s in statistics if type(s) is BHEP and not s.is_tiny(n, d)), None)
    if bhep is None or d == 1 or Energy() not in statistics:
        return list(statistics)
    first, second = replace(bhep, _with_energy=True), Energy(bhep.rate(null, n, d))
    return [first if s is bhep else second if s == Energy() else s for s in statistics]


def distance_to_normal(d: int, r: Array) -> Array:
    """E|z − Z| for a standard normal Z in d dimensions, at the lengths r = |z|.

    It is the trapezoid rule in log t, on √s = ∫(1 − exp(−ts)) t^(−3/2) dt / (2√π).
    E exp(−t|z − Z|²) has a closed form and every term is positive, so nothing overflows or
    cancels. The usual formula, by the confluent hypergeometric function, does both.
    """
    squares, step = r.ravel() ** 2, 0.25
    nodes, totals = np.exp(np.arange(-70, 70, step)), []
    for block in np.split(squares[:, None], range(256, len(squares), 256)):
        t = nodes / (block + d)
        totals.append(-np.expm1(-d / 2 * np.log1p(2 * t) - t * block / (1 + 2 * t)) @ nodes**-0.5)
    return (np.concatenate(totals) * np.sqrt((squares + d) / math.pi) * step / 2).reshape(r.shape)


@cache
def _tabulated(d: int) -> Callable[[Array], Array]:
    return tabulated(partial(distance_to_normal, d), 10 + math.isqrt(d))


def reference_sample(null: Null, n: int, d: int) -> tuple[Array, Array, Array]:
    """Whitened draws from the null, and the centre and the matrix that whiten the data.

    Most of a reference sample's error lies in its mean and covariance. So it is whitened by its
    own, and the data by those of a larger draw, which are cheap to make precise.
    """
    kept, drawn = _sizes(null, n, d)
    draws = null.sample(drawn, _STREAM)
    few = null.free(null.observed(draws[_chosen_rows(kept, drawn)]))
    centre, matrix = _frame(few)
    return shift(few, -centre) @ matrix, *_frame(null.free(null.observed(draws)))


@remembered
def _reference_and_spread(null: Null, n: int, d: int) -> tuple[Array, float, Array, Array]:
    y, centre, matrix = reference_sample(null, n, d)
    spread = pairs.pair_sums(y[None], True)[0][0] / (len(y) * (len(y) - 1))
    return y.T.copy(), spread, centre, matrix


def _sizes(null: Null, n: int, d: int) -> tuple[int, int]:
    """The rows of the reference sample, and of the larger draw that sets its moments."""
    kept = max(512 if null.estimated else 1024, min(3 * n, 8192), n, 10 * d)
    return kept, kept * (6 if null.estimated else 32)


@lru_cache(maxsize=8)
def _chosen_rows(kept: int, drawn: int) -> Array:
    """Rows at random, since a sampler may return its rows in some order."""
    return np.random.default_rng(0).permutation(drawn)[:kept]


def _frame(y: Array) -> tuple[Array, Array]:
    """The centre of y (m, d), and the matrix that whitens it."""
    columns = y.T.copy()
    low, high = np.sort(columns)[:, [len(y) // 4, -1 - len(y) // 4]].T[..., None]
    reach = np.where(high > low, _FENCE * (high - low), np.inf)
    centre, cov = moments(np.clip(columns, low - reach, high + reach).T)
    if not (np.diag(cov) > 0).all():
        raise ValueError("A column is constant in the null's samples, so 'energy' has no scale.")
    sd, correlation = correlations(cov)
    values, vectors = np.linalg.eigh(correlation)
    return centre, (vectors / np.sqrt(np.maximum(values, 1e-14))) @ vectors.T / sd[:, None]
