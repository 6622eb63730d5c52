"""Resamples that are made as the data were: around the same design, and on the same grid."""

from functools import cached_property

import numpy as np

from .._numerics import cholesky, moments, shift, standard_normal
from .._types import Array
from ..nulls import MultivariateBeta, Normal, Null, StudentT, UniformBox
from ..nulls.student_t import WARY_DF
from ..sample.covariates import Covariates
from ..sample.rounding import Rounding

_MOST_REDRAWS = 200


class Resampler(Null):
    """Draws from `model`, the null's fit to the `tested` values (n, d), and then rounds.

    With a design those values are residuals, and the rest of the data is `fitted`.
    """

    def __init__(
        self,
        model: Null,
        tested: Array,
        rounding: Rounding | None = None,
        design: Covariates | None = None,
        fitted: Array | None = None,
    ) -> None:
        self.model, self.rounding, self.design, self.fitted = model, rounding, design, fitted
        n, d = tested.shape
        self.freedom = n - (design.rank if design else 1)
        # Few rows on a coarse grid can fall in a plane, which the data were checked not to do.
        self.fragile, self._source = False, model
        if isinstance(model, StudentT) and model.hides_its_tails(n, d):
            self._source = model._with(df=np.minimum(model.df, WARY_DF))
        if rounding and model.estimated:
            if isinstance(model, UniformBox):
                self._source = _box_before_rounding(model, tested, rounding.steps)
            coarseness = min(1, rounding.coarseness(tested))
            self.fragile = coarseness ** ((self.freedom - d) / 2) > 1e-10

    def draw(self, count: int, n: int, rng: np.random.Generator) -> Array:
        x = self._measured(count, n, rng)
        if not self.fragile:
            return x
        flat = np.flatnonzero(_is_flat(self.model.free(x)))
        for _ in range(_MOST_REDRAWS):
            if len(flat) == 0:
                return x
            x[flat] = self._measured(len(flat), n, rng)
            flat = flat[_is_flat(self.model.free(x[flat]))]
        raise ValueError(
            "The data are too coarsely rounded for any answer: on their grid, nearly every "
            "resample has a constant or collinear column. Leave out what is discrete."
        )

    def _measured(self, count: int, n: int, rng: np.random.Generator) -> Array:
        if draws_as_normal(self.model) and self.model.estimated:
            assert isinstance(self.model, Normal)
            x = with_moments(self.model.mean, self._root, count, n, rng, self.design)
        else:
            x = self._source.draw(count, n, rng)
        if not self.rounding:
            return x
        if isinstance(self.model, MultivariateBeta) and self.model.estimated:
            margin = 0.51 * self.rounding.steps  # like the data, since 0 and 1 have no fit
            x = np.clip(x, margin, 1 - margin)
        if self.design:
            return self.design.residuals(self.rounding.apply(x + self.fitted))
        return self.rounding.apply(x)

    @cached_property
    def _root(self) -> Array:
        """Of the fitted covariance, less what rounding adds to it (Sheppard's correction)."""
        assert isinstance(self.model, Normal)
        root = cholesky(self.model.cov)
        if not self.rounding:
            return root
        added = self.rounding.steps / np.sqrt(12)
        added[added**2 > np.diag(self.model.cov) / 2] = 0  # too coarse for the correction to hold
        if self.design:
            added *= np.sqrt(self.freedom / (len(self.design.basis) - 1))
        whitened = np.linalg.solve(root, np.diag(added))
        shares, axes = np.linalg.eigh(whitened @ whitened.T)
        return root @ cholesky((axes * np.maximum(1 - shares, 0.05)) @ axes.T)


class Refits(Null):
    """One resample from the family's fit to each sample of the source."""

    def __init__(self, family: Null, source: Null) -> None:
        self.family, self.source = family, source

    def draw(self, count: int, n: int, rng: np.random.Generator) -> Array:
        fits = self.family.fit_each(self.family.observed(self.source.draw(count, n, rng)))
        if isinstance(fits, Normal) and draws_as_normal(fits):
            return with_moments(fits.mean, cholesky(fits.cov), count, n, rng)
        return np.array([fits.member(i).sample(n, rng) for i in range(count)])


def draws_as_normal(null: Null) -> bool:
    """Not so a subclass with a sampler of its own."""
    kind = type(null)
    return kind.sample is Normal.sample and kind.draw is Normal.draw


def with_moments(
    mean: Array,
    root: Array,
    count: int,
    n: int,
    rng: np.random.Generator,
    design: Covariates | None = None,
) -> Array:
    """Normal samples, given that each has exactly this mean and the covariance root @ root.T.

    Those moments are sufficient, so such samples have the law of normal data given their fit,
    whatever the true parameters are. That makes the test exact for every statistic.
    """
    d = mean.shape[-1]
    z = standard_normal(rng, count, n, d)
    if design:
        z = design.residuals(z)
    centre, cov = moments(z)
    return shift(shift(z, -centre) @ (root @ np.linalg.inv(cholesky(cov))).mT.copy(), mean)


def _box_before_rounding(box: UniformBox, x: Array, steps: Array) -> UniformBox:
    """A box ends inside its outermost cells, which it fills in proportion to their counts."""
    low, high = box.low.copy(), box.high.copy()
    for j in np.flatnonzero((steps > 0) & (high - low > 1.5 * steps)):
        cells = np.rint((x[:, j] - low[j]) / steps[j])
        ends = np.array([np.sum(cells == 0), np.sum(cells == cells.max())])
        filled = np.minimum(1, ends * (cells.max() - 1) / max(1, len(x) - ends.sum()))
        low[j] -= steps[j] * (filled[0] - 0.5)
        high[j] += steps[j] * (filled[1] - 0.5)
    return UniformBox(low, high)


def _is_flat(x: Array) -> Array:
    cov = moments(x)[1]
    variances = np.linalg.diagonal(cov)
    sd = np.sqrt(np.maximum(variances, 1e-300))
    constant = (variances <= 1e-20 * variances.max(axis=0)).any(axis=1)
    return constant | (np.linalg.eigvalsh(cov / sd[:, :, None] / sd[:, None, :])[:, 0] < 1e-13)
