"""The multivariate beta distribution of Olkin and Liu (2003)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .._arguments import finite_array
from .._numerics import beta_cdf, row_sums
from .._types import Array
from ..sample.validation import Sample
from .base import OUTSIDE, Null, transformations
from .dirichlet import FOR_SHARES, are_shares, fit_dirichlet

_INSIDE = (1e-300, 1 - 2**-53)  # small shapes give draws that would round to 0 or 1


class MultivariateBeta(Null):
    """The law of U_j = X_j / (X_0 + X_j), where the X_j are independent Gamma(θ_j).

    `theta` is (θ_0, θ_1, …, θ_d). Without it this is the family, fitted by maximum likelihood.

    Examples
    --------
    >>> x = MultivariateBeta([4, 6, 2]).sample(50_000, rng=0)
    >>> MultivariateBeta().fit(x).theta.round()
    array([4., 6., 2.])
    """

    title = "multivariate beta"
    parameter_names = ("theta",)

    def __init__(self, theta: ArrayLike | None = None) -> None:
        self.is_family = theta is None
        if theta is not None:
            self.theta = finite_array(theta, "theta")
            if self.theta.ndim != 1 or len(self.theta) < 2 or (self.theta <= 0).any():
                raise ValueError(f"theta must be d + 1 positive numbers, not {theta!r}.")
            self.dim = len(self.theta) - 1

    def seconds(self, n: int, d: int) -> float:
        return 6e-8 * n * d * transformations(d)

    def remarks(self, sample: Sample) -> list[str]:
        x = sample.values
        if len(x) < 10 or x.shape[1] < 2 or x.sum(axis=1).max() > 1.01:
            return []
        if x.sum(axis=1).var() >= x.var(axis=0).sum():
            return []
        return [
            "No row sums to more than 1, and the columns vary against each other, which those of "
            "the beta never do. If they are shares of a whole, add the remainder as a column and "
            f"{FOR_SHARES}"
        ]

    def _check_support(self, sample: Sample) -> None:
        if are_shares(sample.values):
            raise ValueError(
                "Every row has one sum, so these are shares of a whole, which the multivariate "
                f"beta never gives. For shares, {FOR_SHARES}"
            )
        sample.refuse((sample.values < 0) | (sample.values > 1), OUTSIDE.format("(0, 1)"))
        if self.is_family:
            sample.refuse(
                (sample.values == 0) | (sample.values == 1),
                "the beta likelihood has no maximum when a value is exactly 0 or 1. Move such "
                "values inside the interval, or drop their rows.",
            )

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        shared, *own = (rng.standard_gamma(shape, n) + 1e-300 for shape in self.theta)
        return np.clip(np.stack([x / (shared + x) for x in own], axis=-1), *_INSIDE)

    def _estimate(self, x: Array) -> Sequence[Array]:
        # With r the odds, (1, r) / (1 + Σr) has the Dirichlet law with the same θ.
        odds = _odds(x)
        log_shared = -np.log1p(row_sums(odds)).mean(axis=-1, keepdims=True)
        log_own = np.ones(x.shape[-2]) @ np.log(odds) / x.shape[-2] + log_shared
        return [fit_dirichlet(np.concatenate([log_shared, log_own], axis=-1))]

    def _rosenblatt(self, x: Array, order: list[int]) -> Array:
        odds = _odds(x)[..., order]
        own, earlier = self.theta[..., 1:][..., order], np.triu(np.ones((len(order),) * 2), 1)
        return beta_cdf(own, self.theta[..., :1] + own @ earlier, odds, 1 + odds @ earlier)

    def _density(self, x: Array) -> Array:
        theta, odds = self.theta[..., None, :], _odds(x)
        total = theta.sum(axis=-1)
        log_scale = special.gammaln(total) - special.gammaln(theta).sum(axis=-1)
        log_own = ((theta[..., 1:] - 1) * np.log(odds) + 2 * np.log1p(odds)).sum(axis=-1)
        log_density = log_scale + log_own - total * np.log1p(odds.sum(axis=-1))
        return np.exp(np.where(((x > 0) & (x < 1)).all(axis=-1), log_density, -np.inf))


def _odds(x: Array) -> Array:
    inside = np.clip(x, *_INSIDE)
    return inside / (1 - inside)
