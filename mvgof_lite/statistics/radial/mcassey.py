"""McAssey's (2013) statistic: Mahalanobis distances in bins of equal probability."""

import zlib
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from ..._arguments import LimitError, one_of, whole_number
from ..._fast.beta_edges import beta_edges, sobol
from ..._fast.jit import checkpoint, kernel
from ..._fast.numerics import cholesky, moments, row_sums, whiten
from ..._types import Array
from ...nulls import Morgenstern, MultivariateBeta, Normal, Null, UniformBox
from ..base import Statistic


@dataclass(frozen=True, kw_only=True)
class McAssey(Statistic):
    """`mcassey`: A_T = Σ|E − O_j|/E, over T bins of the Mahalanobis distance.

    The bins are equally likely under the null, which need only be sampled (and fitted, if it
    is a family) and have a covariance. A family measures distances with the sample's mean and
    covariance; a simple null, with its own. The test sees only the radial law, so it is blind
    to some departures. A_T is an integer over n, and so its ties are exact.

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

    def __post_init__(self) -> None:
        one_of(self.method, ("fast", "literal"), "method")
        for option, least in {"bins": 2, "N": 100, "R": 1, "points": 1024}.items():
            if (value := getattr(self, option)) is not None:
                object.__setattr__(self, option, whole_number(value, option, least))
        if self.points & (self.points - 1):
            raise ValueError(f"points must be a power of 2, not {self.points}.")

    def __call__(self, null: Null, x: Array) -> Array:
        count, n, _ = x.shape
        bins = self._bins(n)
        if self.method == "fast" and (not null.estimated or isinstance(null, Normal | UniformBox)):
            edges = np.tile(self.edges(null.member(0), bins), (count, 1))
        elif self.method == "fast" and isinstance(null, MultivariateBeta) and null.stacked:
            edges = beta_edges(null.theta, self.points, bins)
        else:  # the literal method's draws are fresh for each sample, yet fixed by it
            seeds = (zlib.crc32(each.tobytes()) for each in x)
            edges = np.array([self.edges(null.member(i), bins, s) for i, s in enumerate(seeds)])
        mean, cov = moments(null.free(x)) if null.estimated else _model_moments(null)
        return _total_gap(np.sort(_squared_distances(null.free(x), mean, cov)), edges**2) / n

    def edges(self, null: Null, bins: int, seed: int = 0) -> Array:
        """The T − 1 inner bin edges under one distribution. `seed` serves the literal method."""
        checkpoint()
        if self.method == "literal":
            rng = np.random.default_rng(seed)
            return _quantiles(
                [_own_distances(null.free(null.sample(self.N, rng))) for _ in range(self.R)], bins
            )
        if isinstance(null, Normal):
            return np.sqrt(special.chdtri(null.dim, 1 - np.arange(1, bins) / bins))
        if isinstance(null, UniformBox):
            return _box_edges(null.dim, bins)
        if null.estimated and isinstance(null, Morgenstern):
            return _morgenstern_edges(round(50 * float(null.alpha)) / 50, bins, self.points)
        if null.estimated:
            return _sampled_edges(null, bins, self.points)
        return _sampled_edges_once(null, bins, 8 * self.points)

    def _bins(self, n: int) -> int:
        return self.bins or int(np.clip(n // 5, 2, 20))

    def check(self, null: Null, n: int, d: int) -> None:
        super().check(null, n, d)
        if self._bins(n) > n:
            raise LimitError(f"Too few rows: 'mcassey' has {self.bins} bins for {n} rows.")

    def seconds(self, null: Null, n: int, d: int) -> float:
        if self.method == "literal":
            return 4e-8 * d * (self.N * self.R + n)
        if isinstance(null, Normal | UniformBox | Morgenstern) or not null.estimated:
            return 3e-8 * d * n
        return d * (5e-8 * n + self.points * (4e-9 if isinstance(null, MultivariateBeta) else 3e-8))

    def describe(self, null: Null, n: int, d: int) -> str:
        literal = f", with edges from {self.R} samples of {self.N:,}" * (self.method == "literal")
        return f"{self._bins(n)} bins{literal}"


def _squared_distances(x: Array, mean: Array, cov: Array) -> Array:
    return row_sums(whiten(x, mean, cholesky(cov)) ** 2)


def _own_distances(x: Array) -> Array:
    return _squared_distances(x, *moments(x))


def _quantiles(squared_distances: Array | list[Array], bins: int) -> Array:
    ordered = np.sort(squared_distances, axis=None)
    return np.sqrt(ordered[-(-len(ordered) * np.arange(1, bins) // bins) - 1], dtype=float)


@lru_cache(maxsize=8)
def _model_moments(null: Null) -> tuple[Array, Array]:
    if isinstance(null, Normal):
        return null.mean, null.cov
    if isinstance(null, UniformBox):
        return (null.low + null.high) / 2, np.diag((null.high - null.low) ** 2 / 12)
    return moments(null.free(null.sample(2**20, 0)))


@lru_cache
def _box_edges(d: int, bins: int) -> Array:
    return _quantiles(row_sums(3 * sobol(d, 2**18) ** 2), bins)


def _sampled_edges(null: Null, bins: int, points: int) -> Array:
    if isinstance(null, MultivariateBeta):
        return beta_edges(null.theta[None], points, bins)[0]
    return _quantiles(_own_distances(null.free(null.sample(points, 0))), bins)


_sampled_edges_once = lru_cache(maxsize=8)(_sampled_edges)


@lru_cache(maxsize=256)
def _morgenstern_edges(alpha: float, bins: int, points: int) -> Array:
    """Fits share the edges of the nearest fiftieth, which differ far less than the draws err."""
    return _sampled_edges(Morgenstern(alpha), bins, points)


@kernel
def _total_gap(ordered: Array, edges: Array) -> Array:
    """K = Σ|T·O_j − n| for each row of sorted distances and of edges."""
    count, n = ordered.shape
    bins = edges.shape[1] + 1
    total = np.zeros(count, np.int64)
    for b in range(count):
        i = 0
        for j in range(bins):
            start = i
            while i < n and (j == bins - 1 or ordered[b, i] <= edges[b, j]):
                i += 1
            total[b] += abs(bins * (i - start) - n)
    return total
