"""McAssey's (2013) statistic: Mahalanobis distances in bins of equal probability."""

import zlib
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from .._arguments import LimitError, one_of, whole_number
from .._fast.beta_edges import beta_edges, sobol
from .._fast.jit import COMPILED
from .._fast.stopping import checkpoint
from .._numerics import moments, squared_distances
from .._types import Array
from ..nulls import Morgenstern, MultivariateBeta, Normal, Null, UniformBox
from ._reuse import remembered
from .base import Statistic


@dataclass(frozen=True, kw_only=True)
class McAssey(Statistic):
    """`mcassey`: how unevenly the Mahalanobis distances fill T bins.

        A_T = Σ |E − O_j| / E

    O_j of the n distances fall in bin j, where the null expects E = n/T. Source: McAssey (2013),
    Section 2, steps 1 to 9.

    The null need only be sampled (and fitted, if it is a family) and have a covariance. A family
    measures distances with the sample's mean and covariance; a simple null, with its own. The
    test sees only the radial law, so it is blind to some departures.

    Parameters
    ----------
    bins : int, optional
        T. The default is 20, or n/5 below 100 rows.
    method : "fast" or "literal"
        How the bin edges are found for each fit. "literal" is the paper's procedure: R fresh
        samples of N points. "fast" takes the exact law for the normal, one fixed set of Sobol
        points for the box and the beta, and one fixed random stream for any other null.
    N, R : int
        For the literal method.
    points : int
        For the fast method: the size of that fixed set, a power of 2.
    """

    name = "mcassey"
    fewest_rows = 6
    bins: int | None = None
    method: str = "fast"
    N: int = 10_000
    R: int = 100
    points: int = 2**17

    def definition(self, null: Null, x: Array) -> float:
        mean, cov = moments(null.free(x)) if null.estimated else _model_moments(null)
        distances = np.sqrt(squared_distances(null.free(x), mean, cov))
        bins = self._bins(len(x))
        edges = self._edges(null, bins, _seed(x), plain=True)
        observed = np.bincount(np.searchsorted(edges, distances), minlength=bins)
        expected = len(x) / bins
        return np.sum(np.abs(expected - observed) / expected)

    def __call__(self, null: Null, x: Array) -> Array:
        """Here A_T is an integer over n, so that its ties are exact."""
        n, bins = x.shape[1], self._bins(x.shape[1])
        if self.method == "fast" and (not null.estimated or isinstance(null, Normal | UniformBox)):
            edges = self.edges(null.member(0), bins)[None]
        elif self.method == "fast" and isinstance(null, MultivariateBeta) and null.stacked:
            edges = beta_edges(null.theta, self.points, bins)
        else:
            edges = np.array([self.edges(null.member(i), bins, _seed(y)) for i, y in enumerate(x)])
        mean, cov = moments(null.free(x)) if null.estimated else _model_moments(null)
        squares = squared_distances(null.free(x), mean, cov).T.copy()
        within = [(squares <= edge**2).sum(axis=0, dtype=np.int32) for edge in edges.T]
        return np.abs(bins * np.diff(within, axis=0, prepend=0, append=n) - n).sum(axis=0) / n

    def edges(self, null: Null, bins: int, seed: int = 0) -> Array:
        """The T − 1 inner bin edges under one distribution. `seed` serves the literal method."""
        return self._edges(null, bins, seed, plain=not COMPILED).copy()

    def _edges(self, null: Null, bins: int, seed: int, plain: bool) -> Array:
        checkpoint()
        if self.method == "literal":
            rng = np.random.default_rng(seed)
            samples = (null.free(null.sample(self.N, rng)) for _ in range(self.R))
            return _quantiles(np.array([_own_squares(each) for each in samples]), bins)
        if isinstance(null, Normal):
            return np.sqrt(special.chdtri(null.dim, 1 - np.arange(1, bins) / bins))
        if isinstance(null, UniformBox):
            return _box_edges(null.dim, bins)
        if null.estimated and isinstance(null, Morgenstern):
            return _morgenstern_edges(round(50 * float(null.alpha)) / 50, bins, self.points)
        return _sampled_edges(null, bins, self.points * (1 if null.estimated else 8), plain)

    def _bins(self, n: int) -> int:
        return self.bins or int(np.clip(n // 5, 2, 20))

    def __post_init__(self) -> None:
        one_of(self.method, ("fast", "literal"), "method")
        for option, least in {"bins": 2, "N": 100, "R": 1, "points": 1024}.items():
            if (value := getattr(self, option)) is not None:
                object.__setattr__(self, option, whole_number(value, option, least))
        if self.points & (self.points - 1):
            raise ValueError(f"points must be a power of 2, not {self.points}.")

    def check(self, null: Null, n: int, d: int) -> None:
        super().check(null, n, d)
        if self._bins(n) > n:
            raise LimitError(
                f"Too few rows: 'mcassey' has {self.bins} bins for {n} rows. By name alone, it "
                "takes a number of bins that suits the sample."
            )

    def seconds(self, null: Null, n: int, d: int) -> float:
        if self.method == "literal":
            return 4e-8 * d * (self.N * self.R + n)
        if isinstance(null, Normal | UniformBox | Morgenstern) or not null.estimated:
            return 3e-8 * d * n
        return d * (5e-8 * n + self.points * (4e-9 if isinstance(null, MultivariateBeta) else 3e-8))

    def describe(self, null: Null, n: int, d: int) -> str:
        literal = f", with edges from {self.R} samples of {self.N:,}" * (self.method == "literal")
        return f"{self._bins(n)} bins{literal}"


def _seed(x: Array) -> int:
    """The literal method's draws are fresh for each sample, yet fixed by it."""
    return zlib.crc32(x.tobytes())


def _own_squares(x: Array) -> Array:
    return squared_distances(x, *moments(x))


def _quantiles(squares: Array, bins: int) -> Array:
    """The distances that part these squared ones into bins of equal counts."""
    ordered = np.sort(squares, axis=None)
    return np.sqrt(ordered[-(-len(ordered) * np.arange(1, bins) // bins) - 1])


@remembered
def _model_moments(null: Null) -> tuple[Array, Array]:
    if isinstance(null, Normal):
        return null.mean, null.cov
    if isinstance(null, UniformBox):
        return (null.low + null.high) / 2, np.diag((null.high - null.low) ** 2 / 12)
    return moments(null.free(null.sample(2**20, 0)))


@lru_cache
def _box_edges(d: int, bins: int) -> Array:
    return _quantiles(3 * (sobol(d, 2**18) ** 2).sum(axis=1), bins)


@remembered
def _sampled_edges(null: Null, bins: int, points: int, plain: bool) -> Array:
    if not isinstance(null, MultivariateBeta):
        return _quantiles(_own_squares(null.free(null.sample(points, 0))), bins)
    if not plain:
        return beta_edges(null.theta[None], points, bins)[0]
    gamma = special.gammaincinv(null.theta, sobol(len(null.theta), points)) + 1e-300
    return _quantiles(_own_squares(gamma[:, 1:] / (gamma[:, :1] + gamma[:, 1:])), bins)


@lru_cache(maxsize=256)
def _morgenstern_edges(alpha: float, bins: int, points: int) -> Array:
    """Fits share the edges of the nearest fiftieth, which differ far less than the draws err."""
    return _quantiles(_own_squares(Morgenstern(alpha).sample(points, 0)), bins)
