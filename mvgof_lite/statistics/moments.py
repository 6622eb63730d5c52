"""Tests of normality built on skewness and kurtosis. z is the whitened sample."""

from dataclasses import dataclass

import numpy as np

from .._arguments import one_of
from .._fast.sharing import shared
from .._numerics import correlations, row_sums
from .._types import Array
from ..nulls import Normal, Null
from ._reuse import whitened, whitened_by_likelihood
from .base import ShapeStatistic


@dataclass(frozen=True, kw_only=True)
class Mardia(ShapeStatistic):
    """`mardia`: multivariate skewness and kurtosis, with divisor n in the covariance.

        b₁ = Σ_i Σ_k (z_i · z_k)³ / n²,   b₂ = Σ_i |z_i|⁴ / n

    Source: Mardia (1970), as in Bakshaev and Rudzkis (2015), Section 5.1.

    Parameters
    ----------
    part : "both", "skewness" or "kurtosis"
        The skewness is n·b₁/6. The kurtosis is z², where z = (b₂ − d(d + 2))/√(8d(d + 2)/n).
        "both" is their sum, and its result's `parts` give each with a p-value of its own.
        In a small or wide sample z is far from centred on 0, so the p-value of the kurtosis is
        twice the smaller simulated tail of z. The result's `details` hold n·b₁/6 and z.
    """

    name = "mardia"
    part: str = "both"

    def definition(self, null: Normal, x: Array) -> float:
        (n, d), z = x.shape, whitened_by_likelihood(null, x)
        products = z @ z.T
        b1, b2 = (products**3).mean(), (np.diag(products) ** 2).mean()
        skewness, kurtosis = n * b1 / 6, n * (b2 - d * (d + 2)) ** 2 / (8 * d * (d + 2))
        return {"both": skewness + kurtosis, "skewness": skewness, "kurtosis": kurtosis}[self.part]

    def __call__(self, null: Normal, x: Array) -> Array:
        return self.from_score(self.score(null, x), *x.shape[1:])

    def score(self, null: Normal, x: Array) -> Array:
        """The kurtosis alone keeps its sign."""
        return self.combined(*mardia_parts(null, x))

    def combined(self, skewness: Array, z: Array) -> Array:
        return {"both": skewness + z**2, "skewness": skewness, "kurtosis": z}[self.part]

    def from_score(self, score: Array, n: int, d: int) -> Array:
        return score**2 if self.part == "kurtosis" else score

    @property
    def tail(self) -> str:
        return "both" if self.part == "kurtosis" else "upper"

    def __post_init__(self) -> None:
        one_of(self.part, ("both", "skewness", "kurtosis"), "part")

    def seconds(self, null: Null, n: int, d: int) -> float:
        return n * d * (3e-8 + 1e-9 * d + 1e-10 * d * d)

    def describe(self, null: Null, n: int, d: int) -> str:
        return "" if self.part == "both" else f"{self.part} only"

    def details(self, null: Normal, x: Array) -> dict[str, float]:
        skewness, z = mardia_parts(null, x)
        return {"skewness": float(skewness[0]), "kurtosis": float(z[0])}


class MardiaPart(Mardia):
    """One part, beside the whole that has already done its work."""

    def seconds(self, null: Null, n: int, d: int) -> float:
        return 0.0


@shared
def mardia_parts(null: Normal, x: Array) -> tuple[Array, Array]:
    """n·b₁/6 and the signed kurtosis z, for each sample of a stack."""
    _, n, d = x.shape
    z = whitened_by_likelihood(null, x)
    columns = z.mT.copy()
    # b₁ is the sum of the squared third moments, which needs no n × n matrix.
    b1 = np.zeros(len(x))
    for j in range(d):  # the moments whose lowest index is j, each as often as it occurs
        squares = ((columns[:, j:] * columns[:, [j]]) @ z[:, :, j:] / n) ** 2
        b1 += 3 * squares[:, 1:].sum(axis=(1, 2)) + squares[:, 0, 0]
    b2 = (row_sums(z * z) ** 2).mean(axis=1)
    return n * b1 / 6, (b2 - d * (d + 2)) / np.sqrt(8 * d * (d + 2) / n)


@dataclass(frozen=True)
class KankainenSkewness(ShapeStatistic):
    """`kankainen_skewness`: the gap between the mean and a third-moment location.

        U = n |Σ |z_i|² z_i / (n − 1)|² / (2(d + 2))

    Source: Kankainen, Taskinen and Oja (2007), scaled as in R's ICS.
    """

    name = "kankainen_skewness"

    def definition(self, null: Normal, x: Array) -> Array:
        (n, d), z = x.shape[-2:], whitened(null, x)
        gap = row_sums(z * z)[..., None, :] @ z / (n - 1)
        return n * (gap**2).sum(axis=(-2, -1)) / (2 * (d + 2))


@dataclass(frozen=True)
class KankainenKurtosis(ShapeStatistic):
    """`kankainen_kurtosis`: the gap between the covariance and a fourth-moment scatter.

        W = n ‖Σ |z_i|² z_i z_i′ / (n (d + 2)) − I‖²

    Source: Kankainen, Taskinen and Oja (2007), scaled as in R's ICS.
    """

    name = "kankainen_kurtosis"

    def definition(self, null: Normal, x: Array) -> Array:
        (n, d), z = x.shape[-2:], whitened(null, x)
        scatter = (z.mT * row_sums(z * z)[..., None, :]) @ z / (n * (d + 2))
        return n * ((scatter - np.eye(d)) ** 2).sum(axis=(-2, -1))


@dataclass(frozen=True)
class DoornikHansen(ShapeStatistic):
    """`doornik_hansen`: the skewness and kurtosis of decorrelated columns, as normal scores.

        E = Σ_j (z₁(skewness_j)² + z₂(kurtosis_j)²)

    The standardised columns are decorrelated by the symmetric root of their correlations.
    Source: Doornik and Hansen (2008).
    """

    name = "doornik_hansen"
    fewest_rows = 8

    def definition(self, null: Normal, x: Array) -> Array:
        n, (sd, correlation) = x.shape[-2], correlations(null.cov)
        values, vectors = np.linalg.eigh(correlation)
        inverse_root = (vectors / np.sqrt(values[..., None, :])) @ vectors.mT / sd[..., None, :]
        y = inverse_root @ (x.mT - null.mean[..., None]) * np.sqrt(n / (n - 1))
        squares = y * y
        skewness, kurtosis = (squares * y).mean(axis=-1), (squares * squares).mean(axis=-1)
        z1, z2 = _skewness_score(skewness, n), _kurtosis_score(skewness**2, kurtosis, n)
        return (z1**2 + z2**2).sum(axis=-1)


def _skewness_score(skewness: Array, n: int) -> Array:
    """D'Agostino's (1970) normalising transformation."""
    beta = 3 * (n * n + 27 * n - 70) * (n + 1) * (n + 3) / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
    omega2 = np.sqrt(2 * (beta - 1)) - 1
    y = skewness * np.sqrt((omega2 - 1) * (n + 1) * (n + 3) / (12 * (n - 2)))
    return np.arcsinh(y) / np.sqrt(np.log(omega2) / 2)


def _kurtosis_score(b1: Array, b2: Array, n: int) -> Array:
    """The Wilson–Hilferty transformation of a gamma law for b₂ given b₁."""
    common = (n + 5) * (n + 7) / (6 * (n - 3) * (n + 1) * (n * n + 15 * n - 4))
    shape = common * ((n - 2) * (n * n + 27 * n - 70) + b1 * ((n - 7) * (n * n + 2 * n - 5)))
    chi = common * (n**3 + 37 * n * n + 11 * n - 313) * (b2 - 1 - b1)
    return (np.cbrt(chi / (2 * shape)) - 1 + 1 / (9 * shape)) * np.sqrt(9 * shape)
