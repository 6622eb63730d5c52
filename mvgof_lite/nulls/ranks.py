"""Nulls on the unit cube, which can be tested on ranks when the margins are unknown."""

from dataclasses import replace

import numpy as np
import scipy

from .._types import Array
from ..sample.validation import Sample
from .base import OUTSIDE, Null


class OnUnitCube(Null):
    """A law with uniform margins. With `ranks`, a test sees only the ranks of each sample."""

    ranks = False
    _found_ranks = False  # whether the data, and not the user, asked for ranks
    _margins: Array | None = None  # the sorted columns of the data under test
    _source: Null | None = None  # what resamples come from, where that is not the fit itself

    def observed(self, x: Array) -> Array:
        return scaled_ranks(x) if self.ranks else x

    def suited_to(self, sample: Sample) -> Null:
        if self.ranks or are_ranks(sample.values):
            margins = np.sort(sample.values, axis=0)
            return self._with(ranks=True, _found_ranks=not self.ranks, _margins=margins)
        return self

    def remarks(self, sample: Sample) -> list[str]:
        if self._found_ranks:
            return ["The columns are ranks, so the ranks were retaken in every resample."]
        return []

    def draw(self, count: int, n: int, rng: np.random.Generator) -> Array:
        """Resamples take the data's own values, and so have their ties."""
        if self._margins is None or len(self._margins) != n:
            return super().draw(count, n, rng)
        x = self._source.draw(count, n, rng) if self._source else super().draw(count, n, rng)
        return with_margins(x, self._margins)

    def as_given(self) -> Null:
        return self._with(estimated=False, _margins=None, _source=None)

    def _check_support(self, sample: Sample) -> None:
        if not self.ranks:
            sample.refuse((sample.values < 0) | (sample.values > 1), OUTSIDE.format("[0, 1]"))

    def _check_spread(self, sample: Sample) -> None:
        super()._check_spread(replace(sample, values=self.observed(sample.values)))


def with_margins(x: Array, margins: Array) -> Array:
    """The sorted columns `margins` (n, d), arranged by the ranks of each sample of x."""
    arranged = np.empty_like(x)
    np.put_along_axis(arranged, x.argsort(axis=1), margins[None], axis=1)
    return arranged


def scaled_ranks(x: Array) -> Array:
    """Each column's ranks over n + 1, for x (..., n, d). Ties share their mean rank."""
    columns, n = np.ascontiguousarray(x.mT), x.shape[-2]
    order = columns.argsort()
    if (np.diff(np.take_along_axis(columns, order, -1)) == 0).any():
        return scipy.stats.rankdata(columns, axis=-1).mT.copy() / (n + 1)
    ranks = np.empty(columns.shape)
    np.put_along_axis(ranks, order, np.arange(1, n + 1) / (n + 1), -1)
    return ranks.mT.copy()


def are_ranks(x: Array) -> bool:
    """Whether x (n, d) holds ranks, scaled to the unit interval in one of the usual ways."""
    n = len(x)
    if n < 8 or x.min() < 0 or x.max() > 1:
        return False
    for ties in ("average", "max", "min"):
        r = scipy.stats.rankdata(x, ties, axis=0)
        for scaled in (r / (n + 1), r / n, (r - 0.5) / n, (r - 1) / (n - 1)):
            if np.abs(x - scaled).max() <= 0.5 / n:
                return True
    return False
