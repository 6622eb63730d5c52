"""Copulas: models of the dependence alone, whatever the margins."""

from collections.abc import Sequence
from itertools import accumulate, combinations

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from .._compiled import checkpoint, fast_kernel
from .._numerics import moments, normal_cdf, row_sums
from .._types import Array
from ..validation import Sample, finite_array, one_of, whole_number
from ._archimedean import GENERATORS, MOST_TAU, log_sum
from .base import Null, transformations
from .normal import Normal, check_covariance
from .ranks import OnUnitCube

KINDS = ("gaussian", *GENERATORS)
_INSIDE = (1e-100, 1 - 2**-53)
_MOST_ARCHIMEDEAN = 100  # dimensions; the generators' derivatives overflow at about 170
_MOST_ROWS_BY_PAIRS = 2000


class Copula(OnUnitCube):
    """A copula with unknown margins, tested as by Genest, Rémillard and Beaudoin (2009).

    A test sees only ranks, which it retakes in every resample. Without a parameter this is the
    family. The Gaussian is fitted by the correlations of the normal scores, and the others by
    inverting the mean of Kendall's τ over the pairs of columns.

    Parameters
    ----------
    kind : "gaussian", "clayton", "frank" or "gumbel"
    theta : float, optional
    corr : float or array_like, shape (d, d), optional
        For the Gaussian, in place of `theta`.
    dim : int, optional
        For a parameter that is one number, the default is 2.
    ranks : bool
        False means that the margins are known to be uniform, and tests them too.

    Examples
    --------
    >>> x = np.exp(Copula("clayton", 2).sample(5000, rng=0))
    >>> print(Copula("clayton").fit(x).theta.round())
    2.0
    """

    def __init__(
        self,
        kind: str,
        theta: ArrayLike | None = None,
        *,
        corr: ArrayLike | None = None,
        dim: int | None = None,
        ranks: bool = True,
    ) -> None:
        one_of(kind, KINDS, "kind")
        one_of(ranks, (True, False), "ranks")
        if corr is not None and (kind != "gaussian" or theta is not None):
            raise ValueError("The Gaussian copula takes corr, and the others take theta.")
        self.kind, self.ranks = kind, ranks
        self.dim = None if dim is None else whole_number(dim, "dim", least=2)
        given = theta if corr is None else corr
        self.is_family = given is None
        if given is not None and kind == "gaussian":
            self.corr = _correlations(given, self.dim)
            self.dim = len(self.corr)
        elif given is not None:
            self.theta, self.dim = finite_array(given, "theta"), self.dim or 2
            generator = GENERATORS[kind]
            if self.theta.ndim or not generator.allows(float(self.theta), self.dim):
                raise ValueError(f"theta must be one number, {generator.allowed}, not {given!r}.")

    @property
    def title(self) -> str:  # type: ignore[override]
        return f"{self.kind.capitalize()} copula"

    @property
    def parameter_names(self) -> tuple[str, ...]:  # type: ignore[override]
        return ("corr",) if self.kind == "gaussian" else ("theta",)

    def __repr__(self) -> str:
        given = [f"{name}={value.tolist()}" for name, value in self.parameters.items()]
        if "theta" in self.parameters and self.dim != 2:
            given.append(f"dim={self.dim}")
        if not self.ranks:
            given.append("ranks=False")
        return f"Copula({', '.join([repr(self.kind), *given])})"

    def seconds(self, n: int, d: int) -> float:
        pairs = d * d * n * min(n, _MOST_ROWS_BY_PAIRS) * 1e-10 * (self.kind != "gaussian")
        return n * d * (1.5e-7 + 4e-8 * transformations(d)) + pairs

    def _family(self) -> Null:
        return Copula(self.kind, ranks=self.ranks)

    def _check_support(self, sample: Sample) -> None:
        d = sample.values.shape[1]
        if d < 2:
            raise ValueError("A copula describes how columns depend, so it needs at least 2.")
        if d > _MOST_ARCHIMEDEAN and self.kind != "gaussian":
            raise ValueError(f"The {self.title} is limited to {_MOST_ARCHIMEDEAN} columns.")
        super()._check_support(sample)

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        if self.kind == "gaussian":
            return normal_cdf(self._normal().sample(n, rng))
        return GENERATORS[self.kind].sample(n, self.dim or 2, self.theta, rng)

    def _estimate(self, x: Array) -> Sequence[Array]:
        if self.kind != "gaussian":
            tau = np.clip(_mean_tau(x), -MOST_TAU, MOST_TAU)
            return [np.asarray(GENERATORS[self.kind].from_tau(tau, x.shape[-1]))]
        cov = moments(_scores(x))[1]
        sd = np.sqrt(np.linalg.diagonal(cov))
        # In a small resample two columns can have the same ranks, which must not be singular.
        corr = cov / (sd[..., None] * sd[..., None, :]) * (1 - 1e-9)
        return [np.where(np.eye(x.shape[-1], dtype=bool), 1, corr)]

    def _rosenblatt(self, x: Array, order: list[int]) -> Array:
        if self.kind == "gaussian":
            return self._normal().rosenblatt(_scores(x), order)
        sums = list(accumulate(self._log_inverses(x, order), log_sum))
        u = [x[..., order[0]]] + [
            np.exp(self._log_derivative(k, sums[k]) - self._log_derivative(k, sums[k - 1]))
            for k in range(1, len(order))
        ]
        return np.clip(np.stack(u, axis=-1), 0, 1)

    def _density(self, x: Array) -> Array:
        inside, d = ((x > 0) & (x < 1)).all(axis=-1), x.shape[-1]
        if self.kind == "gaussian":
            z = _scores(x)
            squares = row_sums(z * z - self._normal().whiten(z) ** 2)
            log_density = (squares - np.linalg.slogdet(self.corr)[1][..., None]) / 2
        else:
            each = self._log_inverses(x, range(d))
            joint = self._log_derivative(d, special.logsumexp(each, axis=0))
            log_density = joint - sum(self._log_derivative(1, s) for s in each)
        return np.exp(np.where(inside, log_density, -np.inf))

    def _cdf(self, x: Array) -> Array:
        if self.kind == "gaussian":
            return self._normal().cdf(_scores(x))
        *_, total = accumulate(self._log_inverses(x, range(x.shape[-1])), log_sum)
        return np.exp(self._log_derivative(0, total))

    def _normal(self) -> Normal:
        mean = np.zeros(self.corr.shape[:-1])
        return Normal()._with(
            mean=mean, cov=self.corr, dim=self.dim, is_family=False, estimated=self.estimated
        )

    def _log_inverses(self, x: Array, order: Sequence[int]) -> list[Array]:
        generator, theta = GENERATORS[self.kind], self.theta[..., None]
        return [generator.log_inverse(np.clip(x[..., j], *_INSIDE), theta) for j in order]

    def _log_derivative(self, k: int, s: Array) -> Array:
        return GENERATORS[self.kind].log_derivative(k, s, self.theta[..., None])


def _scores(u: Array) -> Array:
    return special.ndtri(np.clip(u, *_INSIDE))


def _correlations(given: ArrayLike, dim: int | None) -> Array:
    corr = finite_array(given, "corr")
    if corr.ndim == 0:
        corr = np.where(np.eye(dim or 2, dtype=bool), 1, corr)
    d = dim or max(len(corr), 2)
    if corr.shape != (d, d) or not np.allclose(np.diag(corr), 1):
        raise ValueError(f"corr must be one number, or a {d} × {d} matrix with 1 on its diagonal.")
    check_covariance(np.zeros(d), corr, ("mean", "corr"))
    return corr


def _mean_tau(x: Array) -> Array:
    """Kendall's τ_b, averaged over the pairs of columns, for each sample of x (..., n, d)."""
    *batch, n, d = x.shape
    samples, (j, k) = np.ascontiguousarray(x.mT).reshape(-1, d, n), np.triu_indices(d, 1)
    if n > _MOST_ROWS_BY_PAIRS:
        return np.reshape([_mean_tau_by_sorting(each) for each in samples], batch)
    products = _sign_products(samples)
    norms = np.sqrt(np.maximum(np.linalg.diagonal(products), 1))
    return (products[:, j, k] / (norms[:, j] * norms[:, k])).mean(axis=1).reshape(batch)


def _mean_tau_by_sorting(columns: Array) -> float:
    checkpoint()
    return float(np.mean([stats.kendalltau(*pair).statistic for pair in combinations(columns, 2)]))


@fast_kernel
def _sign_products(x: Array) -> Array:
    """The sum over pairs of rows of sign(Δx_j) sign(Δx_k), for j ≤ k and x (count, d, n)."""
    count, d, n = x.shape
    products, signs = np.zeros((count, d, d)), np.empty((d, n), np.float32)
    for b in range(count):
        for i in range(1, n):
            for k in range(d):
                own = x[b, k, i]
                for m in range(i):
                    signs[k, m] = np.float32(x[b, k, m] > own) - np.float32(x[b, k, m] < own)
                for j in range(k + 1):
                    total = np.float32(0)
                    for m in range(i):
                        total += signs[j, m] * signs[k, m]
                    products[b, j, k] += total
    return products
