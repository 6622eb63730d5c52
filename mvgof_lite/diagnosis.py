"""Where data depart from normality: outlying rows, and skewed or heavy-tailed columns.

Each threshold is the simulated 95% point of the most extreme row or column, so normal data name
a row in one sample of twenty, and likewise for each property of the columns.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from ._numerics import cholesky, moments, row_sums, whiten
from ._text import plural
from ._types import Array
from .nulls import Normal
from .pvalues import cut_offs
from .resampling import Resampler
from .simulation import monte_carlo
from .validation import Sample

_MOST_NAMED = 10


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


def diagnose(sample: Sample, resampler: Resampler) -> Diagnosis:
    """Its resamples have a stream of their own, so the same data always get the same answer."""
    n, d = sample.values.shape
    count = int(np.clip(2e7 // (n * d * (1 + d / 20)), 39, 999))
    seed = np.random.SeedSequence(0, spawn_key=tuple(b"diagnosis"))
    extremes = monte_carlo(partial(_extremes, resampler, n), count, n * d, rng=seed, progress=False)
    levels = np.array([0.05, 0.05, 0.025, 0.025])
    far, skew, heavy, light = (float(cut_offs(e, a, "upper")) for e, a in zip(extremes.T, levels))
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
            squares = row_sums(whiten(x, mean, cholesky(cov + ridge[:, None] * np.eye(d))) ** 2)
        # The nearest rows of a normal sample have this share of its variance.
        squares *= special.chdtr(d + 2, special.chdtri(d, 1 - kept / n)) * n / kept
    if resampler.design:  # a row with leverage pulls the fit toward itself
        squares /= np.maximum(1 - row_sums(resampler.design.basis**2), 1e-6)
    return squares
