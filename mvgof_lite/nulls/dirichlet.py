"""The Dirichlet distribution, for shares of a whole."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .._arguments import finite_array
from .._numerics import beta_cdf, row_sums
from .._types import Array
from ..sample.grids import find_grid
from ..sample.validation import Sample, as_sample, check_spread
from .base import OUTSIDE, Null, digest, transformations

FOR_SHARES = "test Dirichlet(), which is --null dirichlet on the command line."
_TINY = 1e-300


class Dirichlet(Null):
    """The law of the shares X_j / ΣX, where the X_j are independent Gamma(α_j).

    The data have a column for every share, with rows that sum to 1 or to 100. Rows that miss
    that by rounding are rescaled, and a 0 is read as a share too small to be recorded. Without
    `alpha` this is the family, fitted by maximum likelihood. The last share follows from the
    others, so `rosenblatt` omits it.

    Examples
    --------
    >>> Dirichlet([1, 1, 1]).rosenblatt([[0.5, 0.1, 0.4]]).round(3)
    array([[0.75, 0.2 ]])
    """

    title = "Dirichlet"
    parameter_names = ("alpha",)
    _whole = 1.0
    _dust: Array | float = 0.0  # on a grid, 1 − 0.7 − 0.3 is a zero and not a tiny share

    def __init__(self, alpha: ArrayLike | None = None) -> None:
        self.is_family = alpha is None
        if alpha is not None:
            self.alpha = finite_array(alpha, "alpha")
            if self.alpha.ndim != 1 or len(self.alpha) < 2 or (self.alpha <= 0).any():
                raise ValueError(f"alpha must be two or more positive numbers, not {alpha!r}.")
            self.dim = len(self.alpha)

    def seconds(self, n: int, d: int) -> float:
        return 1e-7 * n * d * (1 + transformations(d))

    def observed(self, x: Array) -> Array:
        shares = np.where(x > self._dust * np.abs(row_sums(x))[..., None], x, 0)
        total = row_sums(shares)[..., None]
        return np.where(total > 0, shares / np.maximum(total, _TINY), 1 / x.shape[-1])

    def free(self, x: Array) -> Array:
        return x[..., :-1]

    def suited_to(self, sample: Sample) -> Null:
        steps = np.array([grid.step if grid else 0 for grid in map(find_grid, sample.values.T)])
        whole = _whole(sample.values)
        return self._with(_whole=whole, _dust=steps / whole / 1000)

    def remarks(self, sample: Sample) -> list[str]:
        """Whether some rows vary more than others: beyond what 199 samples from the fit show."""
        if len(x := self.observed(sample.values[:500])) < 20:
            return []
        draws = self._family().fit_each(x).draw(199, len(x), np.random.default_rng(0))
        return [
            "Some rows vary far more than others, as shares of counts with unequal totals do. That "
            "alone can make a test reject. If these are such shares, test rows with like totals "
            "apart (--by), or fit a Dirichlet-multinomial to the counts."
        ] * bool((_unevenness(draws) >= _unevenness(x)).sum() < 3)

    def as_given(self) -> Null:
        return super().as_given()._with(_whole=1.0, _dust=0.0)

    def fit(self, data: ArrayLike) -> Null:
        sample = as_sample(data)
        suited = self._family().suited_to(sample)
        suited.check(sample)
        fitted = suited.fit_each(suited.observed(sample.values)).as_given()
        return fitted._with(fitted_to=digest(sample.values))

    def draw(self, count: int, n: int, rng: np.random.Generator) -> Array:
        """In the data's own unit, so that they can be rounded as the data were."""
        return self._whole * super().draw(count, n, rng)

    def _check_support(self, sample: Sample) -> None:
        x, whole = sample.values, _whole(sample.values)
        # A last share found by subtraction can fall just below 0.
        sample.refuse(x < -1e-7 * whole, OUTSIDE.format("where no share is negative"))
        totals = x.sum(axis=1)
        off = np.abs(totals / whole - 1) > _slack(x / whole)
        if x.shape[1] < 2 or off.mean() > 0.5:
            first = int(off.argmax())
            raise ValueError(
                "Dirichlet data are shares, with rows that sum to 1, or to 100. Row "
                f"{sample.rows[first]} sums to {totals[first]:g}. Give every share a column, the "
                "remainder too, or divide each row by its total."
            )
        if off.any():
            first = int(off.argmax())
            raise ValueError(
                f"Row {sample.rows[first]} sums to {totals[first]:g}, which is further from "
                f"{whole:g} than rounding explains ({off.sum()} of {len(x)} rows are). Correct or "
                "drop the row."
            )

    def _check_spread(self, sample: Sample) -> None:
        for kept in (slice(None, -1), slice(1, None)):  # all the shares together are collinear
            part = replace(sample, values=sample.values[:, kept], columns=sample.columns[kept])
            check_spread(part, self.is_family)

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        if self.alpha.min() < 0.1:  # where gamma draws underflow, NumPy has another method
            return rng.dirichlet(self.alpha, n)
        x = np.stack([rng.standard_gamma(shape, n) for shape in self.alpha], axis=-1)
        return x / row_sums(x)[:, None]

    def _estimate(self, x: Array) -> Sequence[Array]:
        n, zero = x.shape[-2], x <= 0
        mean_log = np.ones(n) @ np.log(np.where(zero, _limit(x), x)) / n
        # Half a row is spared, so that a column of zeros alone still has a fit.
        return [fit_dirichlet(mean_log, np.minimum(np.ones(n) @ zero, n - 0.5) / n)]

    def _rosenblatt(self, x: Array, order: list[int]) -> Array:
        if (x <= 0).any():  # a zero stands at the median of what it may have been
            x = np.where(x <= 0, _limit(x) * 0.5 ** (1 / self.alpha[..., None, :]), x)
        shares, alpha, d = np.maximum(x[..., order], _TINY), self.alpha[..., order], len(order)
        later = np.tril(np.ones((d, d - 1)), -1)
        return beta_cdf(alpha[..., :-1], alpha @ later, shares[..., :-1], shares @ later)

    def _density(self, x: Array) -> Array:
        alpha = self.alpha[..., None, :]
        log_scale = special.gammaln(alpha.sum(axis=-1)) - special.gammaln(alpha).sum(axis=-1)
        inside = (x > 0).all(axis=-1) & np.isclose(x.sum(axis=-1), 1)
        log_density = log_scale + ((alpha - 1) * np.log(np.maximum(x, _TINY))).sum(axis=-1)
        return np.exp(np.where(inside, log_density, -np.inf))


def are_shares(x: Array) -> bool:
    """Whether the rows of x (n, d) sum to 1 or 100, and too closely for that to be chance."""
    if len(x) < 5 or x.shape[1] < 2 or x.min() < -1e-5:
        return False
    totals = x.sum(axis=1)
    if totals.var() >= x.var(axis=0).sum() / 10:
        return False
    return bool(np.abs(totals / _whole(x) - 1).max() <= _slack(x / _whole(x)))


def _whole(x: Array) -> float:
    """What the rows are meant to sum to."""
    return 100.0 if 50 < np.median(x.sum(axis=1)) < 150 else 1.0


def _slack(x: Array) -> float:
    """How far rounding may take a row's sum from 1: half a step for each share, or else 1%."""
    shared = np.diff(np.unique(x.round(7))).min(initial=np.inf)  # also finds twelfths
    own = np.gcd.reduce(np.rint(x.clip(0, 2) * 1e6).astype(np.int64), axis=0) / 1e6
    steps = np.minimum(np.maximum(own, shared), 0.1)
    return float(max(steps.sum() / 2, 0.01) + 1e-6)


def _unevenness(x: Array) -> Array:
    """How much the rows' distances from their mean vary, on the scale of square roots."""
    roots = np.sqrt(x)
    squares = ((roots - roots.mean(axis=-2, keepdims=True)) ** 2).sum(axis=-1)
    return squares.std(axis=-1) / squares.mean(axis=-1)


def _limit(x: Array) -> Array:
    """What a zero lies below, in each sample: half of the least share that was recorded."""
    return np.maximum(np.where(x > 0, x, 1).min(axis=(-2, -1), keepdims=True) / 2, _TINY)


def fit_dirichlet(mean_log: Array, zeros: Array | float = 0.0) -> Array:
    """Solve ψ(α_j) − ψ(Σα) = mean_log_j by Newton's method, from Stirling's approximation.

    `zeros` is the share of each column known only to lie below a small limit, whose logarithm
    stands for it in `mean_log`. The expected logarithm of such a value is lower by 1/α_j.
    """
    shares = np.exp(mean_log - zeros)
    spare = np.maximum(1 - shares.sum(axis=-1, keepdims=True), 1e-15)
    alpha = 0.5 + shares * (shares.shape[-1] - 1) / (2 * spare)
    for _ in range(200):
        total = alpha.sum(axis=-1, keepdims=True)
        score = mean_log - zeros / alpha + special.digamma(total) - special.digamma(alpha)
        weight = 1 / (special.zeta(2, alpha) - zeros / alpha**2)
        common = (score * weight).sum(axis=-1, keepdims=True) / (
            1 / special.zeta(2, total) - weight.sum(axis=-1, keepdims=True)
        )
        step = (score + common) * weight
        alpha = np.maximum(alpha + step, alpha / 4)
        if (np.abs(step) <= alpha * (1e-9 + 1e-13 * total)).all():  # rounding grows with Σα
            return alpha
    raise ValueError("The likelihood has no maximum: the rows hardly vary.")
