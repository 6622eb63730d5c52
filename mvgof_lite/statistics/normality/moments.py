"""Normality statistics built on skewness and kurtosis."""

from dataclasses import dataclass

import numpy as np

from ..._arguments import one_of
from ..._fast.numerics import row_sums
from ..._types import Array
from ...nulls import Normal, Null
from ..base import NormalStatistic, whiten_by_likelihood, whitened


@dataclass(frozen=True)
class _OfShape(NormalStatistic):
    shape_only = True


@dataclass(frozen=True, kw_only=True)
class Mardia(_OfShape):
    """`mardia` (1970): multivariate skewness and kurtosis, with divisor n in the covariance.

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

    def __post_init__(self) -> None:
        one_of(self.part, ("both", "skewness", "kurtosis"), "part")

    def compute(self, null: Normal, x: Array) -> Array:
        skewness, z = mardia_parts(null, x)
        return {"both": skewness + z**2, "skewness": skewness, "kurtosis": z**2}[self.part]

    def score(self, null: Null, x: Array) -> Array:
        assert isinstance(null, Normal)
        return self.combined(*mardia_parts(null, x))

    def combined(self, skewness: Array, z: Array) -> Array:
        """The scores, from the two parts."""
        if self.part == "both":
            return np.stack([skewness + z**2, skewness, z], axis=1)
        return skewness if self.part == "skewness" else z

    def from_score(self, score: Array, n: int, d: int) -> Array:
        return score**2 if self.part == "kurtosis" else score

    @property
    def tail(self) -> str:
        return "both" if self.part == "kurtosis" else "upper"

    @property
    def parts(self) -> dict[str, str]:
        return {"skewness": "upper", "kurtosis": "both"} if self.part == "both" else {}

    def seconds(self, null: Null, n: int, d: int) -> float:
        return n * d * (3e-8 + 1e-9 * d + 1e-10 * d * d)

    def describe(self, null: Null, n: int, d: int) -> str:
        return "" if self.part == "both" else f"{self.part} only"

    def details(self, null: Null, x: Array) -> dict[str, float]:
        assert isinstance(null, Normal)
        skewness, z = mardia_parts(null, x)
        return {"skewness": float(skewness[0]), "kurtosis": float(z[0])}


def mardia_parts(null: Normal, x: Array) -> tuple[Array, Array]:
    _, n, d = x.shape
    z = whiten_by_likelihood(null, x)
    columns = z.mT.copy()
    # b₁ is the sum of the squared third moments, which needs no n × n matrix.
    b1 = np.zeros(len(x))
    for j in range(d):  # the moments whose lowest index is j, each as often as it occurs
        squares = ((columns[:, j:] * columns[:, [j]]) @ z[:, :, j:] / n) ** 2
        b1 += 3 * squares[:, 1:].sum(axis=(1, 2)) + squares[:, 0, 0]
    b2 = (row_sums(z * z) ** 2).mean(axis=1)
    return n * b1 / 6, (b2 - d * (d + 2)) / np.sqrt(8 * d * (d + 2) / n)


@dataclass(frozen=True)
class KankainenSkewness(_OfShape):
    """`kankainen_skewness` (2007): the gap between the mean and a third-moment location."""

    name = "kankainen_skewness"

    def compute(self, null: Normal, x: Array) -> Array:
        _, n, d = x.shape
        z = whitened(null, x)
        gap = row_sums(z * z)[:, None, :] @ z / (n - 1)
        return n * (gap**2).sum(axis=(1, 2)) / (2 * (d + 2))


@dataclass(frozen=True)
class KankainenKurtosis(_OfShape):
    """`kankainen_kurtosis` (2007): the gap between the covariance and a fourth-moment scatter."""

    name = "kankainen_kurtosis"

    def compute(self, null: Normal, x: Array) -> Array:
        _, n, d = x.shape
        z = whitened(null, x)
        scatter = (z.mT * row_sums(z * z)[:, None, :]) @ z / (n * (d + 2))
        return n * ((scatter - np.eye(d)) ** 2).sum(axis=(1, 2))


@dataclass(frozen=True)
class DoornikHansen(_OfShape):
    """`doornik_hansen` (2008): the transformed skewness and kurtosis of decorrelated columns."""

    name = "doornik_hansen"
    fewest_rows = 8

    def compute(self, null: Normal, x: Array) -> Array:
        n = x.shape[1]
        sd = np.sqrt(np.linalg.diagonal(null.cov))
        values, vectors = np.linalg.eigh(null.cov / sd[:, :, None] / sd[:, None, :])
        inverse_root = (vectors / np.sqrt(values[:, None, :])) @ vectors.mT / sd[:, None, :]
        y = inverse_root @ (x.mT - null.mean[:, :, None]) * np.sqrt(n / (n - 1))
        squares = y * y
        skewness, kurtosis = (squares * y).mean(axis=2), (squares * squares).mean(axis=2)
        scores = _skewness_score(skewness, n), _kurtosis_score(skewness**2, kurtosis, n)
        return (scores[0] ** 2 + scores[1] ** 2).sum(axis=1)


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
