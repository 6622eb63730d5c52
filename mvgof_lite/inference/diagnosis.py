"""Where data depart from normality: outlying rows, and skewed or heavy-tailed columns.

Each threshold is the simulated 95% point of the most extreme row or column, so normal data name
a row in one sample of twenty, and likewise for each property of the columns. A large, regular
sample takes these points from the limiting laws instead.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from .._numerics import moments, row_sums, squared_distances
from .._text import plural
from .._types import Array
from ..montecarlo.driver import monte_carlo
from ..montecarlo.pvalues import cut_offs
from ..montecarlo.resampling import Resampler
from ..nulls import Normal
from ..sample.validation import Sample

_MOST_NAMED = 10
_SETTLED_ROWS = 5000
_LEVELS = np.array([0.05, 0.05, 0.025, 0.025])
_STREAM = np.random.SeedSequence(0, spawn_key=tuple(b"diagnosis"))


@dataclass(frozen=True)
class Diagnosis:
    """What stands out, most extreme first, as (label, value) pairs.

    Attributes
    ----------
    outliers
        Rows, with a Mahalanobis distance above `outlier_threshold`. With enough rows, a fitted
        mean and covariance leave out the farthest fifth, so that outliers do not hide each other.
    skewed, heavy_tailed, light_tailed
        Columns, with their skewness or their excess kurtosis.
    """

    outliers: list[tuple[Any, float]]
    outlier_threshold: float
    skewed: list[tuple[Any, float]]
    heavy_tailed: list[tuple[Any, float]]
    light_tailed: list[tuple[Any, float]]

    def facts(self) -> dict[str, str]:
        rows = f"{plural(len(self.outliers), 'row')} beyond a distance of "
        rows += f"{self.outlier_threshold:.3g}, which the farthest row passes in 5% of resamples: "
        found = {
            "Outlying rows": (rows, self.outliers, "row {} ({:.3g})"),
            "Skewed": ("", self.skewed, "column {!r} (skewness {:.2f})"),
            "Heavy tails": ("", self.heavy_tailed, "column {!r} (excess kurtosis {:.2f})"),
            "Light tails": ("", self.light_tailed, "column {!r} (excess kurtosis {:.2f})"),
        }
        facts = {
            label: lead
            + ", ".join(form.format(*pair) for pair in pairs[:_MOST_NAMED])
            + f", and {len(pairs) - _MOST_NAMED:,} more" * (len(pairs) > _MOST_NAMED)
            for label, (lead, pairs, form) in found.items()
            if pairs
        }
        return facts or {"Where": "no single row or column stands out"}


def diagnose(sample: Sample, resampler: Resampler, regular: bool = False) -> Diagnosis:
    """Its resamples have a stream of their own, so the same data always get the same answer."""
    n, d = sample.values.shape
    settled = regular and n >= _SETTLED_ROWS
    far, skew, heavy, light = (_limiting if settled else _simulated)(resampler, n, d)
    distance, skewness, kurtosis = (each[0] for each in _views(resampler, sample.values[None]))

    def beyond(labels: Any, values: Array, size: Array, limit: float) -> list[tuple[Any, float]]:
        chosen = np.flatnonzero(size > limit)
        return [(labels[i], float(values[i])) for i in chosen[np.argsort(-size[chosen])]]

    return Diagnosis(
        outliers=beyond(sample.rows, distance, distance, far),
        outlier_threshold=far,
        skewed=beyond(sample.columns, skewness, np.abs(skewness), skew),
        heavy_tailed=beyond(sample.columns, kurtosis, kurtosis, heavy),
        light_tailed=beyond(sample.columns, kurtosis, -kurtosis, light),
    )


def _simulated(resampler: Resampler, n: int, d: int) -> list[float]:
    count = int(np.clip(2e7 // (n * d * (1 + d / 20)), 39, 999))
    task = partial(_extremes, resampler, n)
    extremes = monte_carlo(task, count, n * d, rng=_STREAM, progress=False)
    return [float(cut_offs(e, a, "upper")) for e, a in zip(extremes.T, _LEVELS)]


def _limiting(resampler: Resampler, n: int, d: int) -> list[float]:
    """Two columns' skewnesses have the correlation ρ³, and their kurtoses ρ⁴."""
    assert isinstance(resampler.model, Normal)
    sd = np.sqrt(np.diag(resampler.model.cov))
    rho, rng = resampler.model.cov / np.outer(sd, sd), np.random.default_rng(_STREAM)
    third, fourth = (rng.multivariate_normal(0 * sd, rho**k, 20_000, method="eigh") for k in (3, 4))
    skewness = third * np.sqrt(6 / n)
    kurtosis = fourth * np.sqrt(24 / n) + (12 * (fourth**2 - 1) - 6) / n  # Cornish and Fisher
    if resampler.rounding:
        kurtosis -= (resampler.rounding.steps / sd) ** 4 / 120
    columns = [np.abs(skewness).max(axis=1), kurtosis.max(axis=1), -kurtosis.min(axis=1)]
    square = special.chdtri(d, -np.expm1(np.log1p(-_LEVELS[0]) / n))
    # The trimmed covariance has an error of its own. The 3 is fitted to simulations of 5,000 rows.
    far = np.sqrt(square * (1 + 3 * (square - d) / n))
    return [float(far), *(float(cut_offs(e, a, "upper")) for e, a in zip(columns, _LEVELS[1:]))]


def _extremes(resampler: Resampler, n: int, count: int, rng: np.random.Generator) -> Array:
    distance, skewness, kurtosis = _views(resampler, resampler.draw(count, n, rng))
    return np.stack([v.max(axis=1) for v in (distance, abs(skewness), kurtosis, -kurtosis)], axis=1)


def _views(resampler: Resampler, x: Array) -> tuple[Array, Array, Array]:
    columns = np.ascontiguousarray(x.mT)
    columns = columns - columns.mean(axis=2, keepdims=True)
    columns /= np.maximum(columns.std(axis=2, keepdims=True), 1e-300)
    squares = columns * columns
    skewness, kurtosis = (squares * columns).mean(axis=2), (squares * squares).mean(axis=2) - 3
    return np.sqrt(_squared_distances(resampler, x)), skewness, kurtosis


def _squared_distances(resampler: Resampler, x: Array) -> Array:
    model, (_, n, d) = resampler.model, x.shape
    assert isinstance(model, Normal)
    squares = row_sums(model.whiten(x) ** 2)
    if not model.estimated:
        return squares
    if resampler.freedom >= 10 * d:
        kept = n - n // 5
        # Ties could leave the kept rows in a plane.
        steps = resampler.rounding.steps if resampler.rounding else 0
        for _ in range(3):
            nearest = np.argpartition(squares, kept - 1, axis=1)[:, :kept, None]
            mean, cov = moments(np.take_along_axis(x, nearest, axis=1))
            ridge = steps**2 / 12 + 1e-10 * np.linalg.diagonal(cov) + 1e-24 * np.diag(model.cov)
            squares = squared_distances(x, mean, cov + ridge[:, None] * np.eye(d))
        # The nearest rows of a normal sample have this share of its variance.
        squares *= special.chdtr(d + 2, special.chdtri(d, 1 - kept / n)) * n / kept
    if resampler.design:  # a row with leverage pulls the fit toward itself
        squares /= np.maximum(1 - row_sums(resampler.design.basis**2), 1e-6)
    return squares
