"""The multivariate normal distribution."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .._arguments import finite_array, one_of
from .._numerics import (
    cholesky,
    linear_map,
    lower_inverse,
    moments,
    normal_cdf,
    shift,
    standard_normal,
    whiten,
)
from .._types import Array
from ..sample.validation import Sample
from .base import Null, both_or_neither, hand_fitted
from .dirichlet import FOR_SHARES, are_shares

_SHARES = f"Every row has one sum, so these are shares of a whole. For shares, {FOR_SHARES}"


class Normal(Null):
    """The normal law with a given mean and covariance, or without them the normal family.

    The family is fitted by the sample mean and the sample covariance, with divisor n − 1.

    Examples
    --------
    >>> Normal([0, 0], [[1, 0.5], [0.5, 1]]).rosenblatt([[1, 0.5]]).round(3)
    array([[0.841, 0.5  ]])
    """

    title = "normal"
    parameter_names = ("mean", "cov")

    def __init__(self, mean: ArrayLike | None = None, cov: ArrayLike | None = None) -> None:
        self.is_family = not both_or_neither("Normal", mean=mean, cov=cov)
        if not self.is_family:
            self.mean = np.atleast_1d(finite_array(mean, "mean"))
            self.cov = np.atleast_2d(finite_array(cov, "cov"))
            self.dim = len(self.mean)
            check_covariance(self.mean, self.cov)

    @property
    def independent(self) -> bool:  # type: ignore[override]
        given = not (self.is_family or self.estimated)
        return self.dim == 1 or (given and np.count_nonzero(self.cov) == self.dim)

    def whiten(self, x: ArrayLike, root: str = "cholesky") -> Array:
        """x (..., n, d) made standard normal by the "cholesky" or the "symmetric" root."""
        one_of(root, ("cholesky", "symmetric"), "root")
        if root == "cholesky" or self.independent:
            return whiten(self._points(x), self.mean, self.cov)
        return linear_map(self._points(x), self.mean, _symmetric_inverse_root(self.cov))

    def remarks(self, sample: Sample) -> list[str]:
        notes = [_SHARES] if are_shares(sample.values) else []
        if self.is_family:
            return notes
        return notes + hand_fitted(self, sample, self.mean, np.sqrt(np.diag(self.cov)))

    def _check_spread(self, sample: Sample) -> None:
        try:
            super()._check_spread(sample)
        except ValueError as error:
            if "collinear" in str(error) and are_shares(sample.values):
                raise ValueError(f"{error} {_SHARES}") from None
            raise

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        return self._stack(1, n, rng)[0]

    def draw(self, count: int, n: int, rng: np.random.Generator) -> Array:
        if (type(self).sample, type(self)._sample) != (Normal.sample, Normal._sample):
            return super().draw(count, n, rng)  # a subclass has its own way
        return self._stack(count, n, rng)

    def _stack(self, count: int, n: int, rng: np.random.Generator) -> Array:
        z = standard_normal(rng, count, n, len(self.mean))
        if self._is_standard:
            return z
        rows = z.reshape(count * n, -1) @ cholesky(self.cov).T.copy()
        return shift(rows.reshape(z.shape), self.mean)

    @property
    def _is_standard(self) -> bool:
        """Whether this is one standard normal law, as in most simulations, which needs no map."""
        d = self.mean.shape[-1]
        return not (self.stacked or self.mean.any()) and np.array_equal(self.cov, np.eye(d))

    def _estimate(self, x: Array) -> Sequence[Array]:
        return moments(x)

    def _rosenblatt(self, x: Array, order: list[int]) -> Array:
        if order == sorted(order) and self._is_standard:
            return normal_cdf(x)
        root = cholesky(self.cov[..., order, :][..., order])
        # The columns are permuted inside the matrix product, which is cheaper than moving them.
        inverse = lower_inverse(root)[..., np.argsort(order)]
        return normal_cdf(linear_map(x, self.mean, inverse))

    def _density(self, x: Array) -> Array:
        log_root = np.log(np.linalg.diagonal(cholesky(self.cov))).sum(axis=-1)[..., None]
        squares = (self.whiten(x) ** 2).sum(axis=-1)
        return np.exp(-(squares + x.shape[-1] * np.log(2 * np.pi)) / 2 - log_root)

    def _cdf(self, x: Array) -> Array:
        sd = np.sqrt(np.linalg.diagonal(self.cov))
        z = shift(x, -self.mean) / sd[..., None, :]
        if self.independent:
            return normal_cdf(z).prod(axis=-1)
        if self.dim != 2:
            raise ValueError("The cdf of correlated normal variables is limited to 2 dimensions.")
        rho = (self.cov[..., 0, 1] / sd[..., 0] / sd[..., 1])[..., None]
        return _bivariate_cdf(z[..., 0], z[..., 1], rho)


def _symmetric_inverse_root(cov: Array) -> Array:
    """Σ^(−1/2), by turning the Cholesky root, which stays exact when scales differ hugely.

    The turn is the orthogonal factor of that root's polar decomposition.
    """
    lower = cholesky(cov)
    if lower.shape[-1] > 2:
        left, _, right = np.linalg.svd(lower)
        return left @ right @ lower_inverse(lower)
    a, b, c = lower[..., 0, 0], lower[..., 1, 0], lower[..., 1, 1]
    entries = np.array([(a + c + b / c * b) / a, -b / c, -b / c, (a + c) / c]) / np.hypot(a + c, b)
    return np.moveaxis(entries, 0, -1).reshape(lower.shape)


def _bivariate_cdf(h: Array, k: Array, rho: Array) -> Array:
    """Owen's (1956) formula, with its limits at 0 and ±∞ reached by nudging."""
    h, k = (np.where(np.abs(z) < 1e-100, 1e-100, np.clip(z, -40, 40)) for z in (h, k))
    spread = np.sqrt(1 - rho**2)
    wedges = special.owens_t(h, (k / h - rho) / spread) + special.owens_t(k, (h / k - rho) / spread)
    return (normal_cdf(h) + normal_cdf(k) - (h * k < 0)) / 2 - wedges


def check_covariance(mean: Array, cov: Array, names: tuple[str, str] = ("mean", "cov")) -> None:
    centre, matrix = names
    if mean.ndim != 1 or cov.shape != (len(mean), len(mean)):
        raise ValueError(
            f"{centre} must have shape (d,) and {matrix} (d, d), not {mean.shape} and {cov.shape}."
        )
    variances = np.diag(cov)
    if (variances <= 0).any():
        raise ValueError(
            f"{matrix} is not positive definite: a variance on its diagonal is not above 0."
        )
    correlation = cov / np.outer(np.sqrt(variances), np.sqrt(variances))
    if not np.allclose(correlation, correlation.T, rtol=0, atol=1e-8):
        raise ValueError(f"{matrix} must be symmetric.")
    if np.linalg.eigvalsh(correlation)[0] < 1e-13:
        raise ValueError(
            f"{matrix} is not positive definite: it gives some combination of the variables a "
            "variance of 0 or less."
        )
