"""Copulas: models of the dependence alone, whatever the margins."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .._arguments import finite_array, one_of, whole_number
from .._fast.kendall import MOST_ROWS_BY_PAIRS, mean_tau
from .._numerics import correlations, moments, normal_cdf, row_sums
from .._types import Array
from ..sample.validation import Sample
from ._archimedean import GENERATORS, MOST_TAU, log_sum
from .base import Null, transformations
from .normal import Normal, check_covariance
from .ranks import OnUnitCube, scaled_ranks, with_margins

KINDS = ("gaussian", *GENERATORS)
_INSIDE = (1e-100, 1 - 2**-53)
_MOST_ARCHIMEDEAN = 100  # dimensions; the generators' derivatives overflow at about 170
_CALIBRATION_STEPS = 7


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
            self.corr = _as_correlations(given, self.dim)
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
        pairs = d * d * n * min(n, MOST_ROWS_BY_PAIRS) * 1e-10 * (self.kind != "gaussian")
        return n * d * (1.5e-7 + 4e-8 * transformations(d)) + pairs

    def suited_to(self, sample: Sample) -> Null:
        suited, ordered = super().suited_to(sample), np.sort(sample.values, axis=0)
        if self.ranks and self.is_family and (ordered[1:] == ordered[:-1]).any():
            return suited._with(_source=self._before_ties(scaled_ranks(sample.values)))
        return suited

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
        return [self._parameter(self._association(x), x.shape[-1])]

    def _association(self, u: Array) -> Array:
        if self.kind != "gaussian":
            return mean_tau(u)
        return correlations(moments(_scores(u))[1])[1]

    def _parameter(self, association: Array, d: int) -> Array:
        if self.kind != "gaussian":
            tau = np.clip(association, -MOST_TAU, MOST_TAU)
            return np.asarray(GENERATORS[self.kind].from_tau(tau, d))
        # In a small resample two columns can have the same ranks, which must not be singular.
        return np.where(np.eye(d, dtype=bool), 1, association * (1 - 1e-9))

    def _before_ties(self, u: Array) -> Null:
        """The member whose samples, once tied like the ranks u (n, d), have their association.

        Ties inflate τ and weaken correlations. Resamples from the plain fit would have that bias
        twice over, which spoils the level.
        """
        n, d = u.shape
        count = int(np.clip(20_000 // n, 2, 25))
        target = association = self._association(u)
        for _ in range(_CALIBRATION_STEPS):
            given = self._parameter(association, d)
            member = Copula(self.kind, given, dim=d)
            x = member.draw(count, n, np.random.default_rng(0))
            untied, tied = scaled_ranks(x), with_margins(x, np.sort(u, axis=0))
            association = target - (self._association(tied) - self._association(untied)).mean(0)
            if self.kind == "gaussian":
                association = _positive_definite(association)
        return member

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


def _positive_definite(corr: Array) -> Array:
    values, vectors = np.linalg.eigh(corr)
    return correlations((vectors * np.maximum(values, 1e-6)) @ vectors.T)[1]


def _as_correlations(given: ArrayLike, dim: int | None) -> Array:
    corr = finite_array(given, "corr")
    if corr.ndim == 0:
        corr = np.where(np.eye(dim or 2, dtype=bool), 1, corr)
    d = dim or max(len(corr), 2)
    if corr.shape != (d, d) or not np.allclose(np.diag(corr), 1):
        raise ValueError(f"corr must be one number, or a {d} × {d} matrix with 1 on its diagonal.")
    check_covariance(np.zeros(d), corr, ("mean", "corr"))
    return corr
