"""The energy statistic for any null that can be sampled."""

from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._fast import pairs as _pairs
from .._fast.jit import fast_kernel, interruptible
from .._fast.numerics import moments, shift
from .._types import Array
from ..nulls import Null
from .base import Pilot, Statistic

# One fixed stream makes the statistic a function of the data alone. Its spawn key keeps it apart
# from the stream of any plain seed, which may have drawn the data themselves.
_STREAM = np.random.SeedSequence(0, spawn_key=tuple(b"energy"))
_FENCE = 2.5  # interquartile ranges beyond a quartile, which for the normal is 4 SD from the mean


class _Reference(NamedTuple):
    """Standardised draws (d, m), their mean distance, and what standardises the data."""

    points: Array
    spread: float
    centre: Array
    matrix: Array


@dataclass(frozen=True)
class SampledEnergy(Statistic):
    """`energy` beyond the normal: n(2 E|x − Y| − E|Y − Y′| − E|x − x′|), for Y from the null.

    The expectations over Y are means over a reference sample from the null, or from each fit of
    a family. Distances are taken after whitening by the null's covariance, with far tails
    pulled in so that it always exists. The reference sample's own error is the same for the
    data and for the resamples, so it costs a little power and does not change the level.
    """

    name = "energy"
    most_rows = 20_000
    _given: _Reference | None = field(default=None, repr=False, compare=False)

    def __call__(self, null: Null, x: Array) -> Array:
        count, n, d = x.shape
        shared = None if null.estimated else self._given or _reference(null.member(0), n, d)
        references = [shared or _reference(null.member(i), n, d) for i in range(count)]
        points, spread, centre, matrix = map(np.array, zip(*references))
        z = shift(null.free(x), -centre) @ matrix
        to_model = interruptible(_distance_sums, z, points) / points.shape[-1]
        return 2 * to_model - n * spread - _pairs.distance_sum(z) / n

    def prepared(self, null: Null, n: int, d: int, pilot: Pilot) -> Statistic:
        return self if null.estimated else replace(self, _given=_reference(null, n, d))

    def seconds(self, null: Null, n: int, d: int) -> float:
        kept, drawn = _sizes(null, n, d)
        if null.estimated:
            return _pairs.rough_seconds(n + kept, d) + drawn * (5e-7 + 7e-8 * d) + 5e-4
        return _pairs.rough_seconds(n, d) * (1 + 2 * kept / n)

    def describe(self, null: Null, n: int, d: int) -> str:
        return f"against {_sizes(null, n, d)[0]:,} draws from the null"


def _sizes(null: Null, n: int, d: int) -> tuple[int, int]:
    """The rows of the reference sample, and of the larger draw that sets its moments."""
    kept = max(512 if null.estimated else 1024, min(3 * n, 8192), n, 10 * d)
    return kept, kept * (6 if null.estimated else 32)


def _reference(null: Null, n: int, d: int) -> _Reference:
    """Most of a reference sample's error lies in its mean and covariance. So it is whitened by
    its own, and the data by those of the larger draw, which are cheap to make precise."""
    kept, drawn = _sizes(null, n, d)
    draws = null.sample(drawn, _STREAM)
    few = null.free(null.observed(draws[_chosen_rows(kept, drawn)]))
    centre, matrix = _frame(few)
    points = shift(few, -centre) @ matrix
    spread = _pairs.distance_sum(points[None])[0] / (kept * (kept - 1))
    return _Reference(points.T.copy(), spread, *_frame(null.free(null.observed(draws))))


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
    sd = np.sqrt(np.diag(cov))
    if not (sd > 0).all():
        raise ValueError("A column is constant in the null's samples, so 'energy' has no scale.")
    values, vectors = np.linalg.eigh(cov / np.outer(sd, sd))
    return centre, (vectors / np.sqrt(np.maximum(values, 1e-14))) @ vectors.T / sd[:, None]


@fast_kernel
def _distance_sums(z: Array, points: Array, stop: Array) -> Array:
    """Σ_i Σ_k |z_i − y_k|, for each sample of z (count, n, d) and of points (count, d, m)."""
    count, d, m = points.shape
    result, squares = np.zeros(count), np.empty(m)
    for b in range(count):
        for i in range(z.shape[1]):
            if stop[0]:
                return result
            squares[:] = 0.0
            for j in range(d):
                own = z[b, i, j]
                for k in range(m):
                    squares[k] += (points[b, j, k] - own) ** 2
            row = 0.0
            for k in range(m):
                row += np.sqrt(squares[k])
            result[b] += row
    return result
