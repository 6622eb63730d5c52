"""The multivariate t distribution."""

from collections.abc import Sequence
from types import MappingProxyType

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .._arguments import finite_array, positive_number
from .._numerics import beta_cdf, cholesky, shift, squared_distances, standard_normal
from .._types import Array
from ..sample.validation import Sample
from .base import Null, both_or_neither, transformations
from .normal import check_covariance

FITTED_DF = (1.0, 1000.0)  # below 1, the likelihood of a small sample can be unbounded
WARY_DF = 4
_TOLERANCE, _MOST_STEPS = 1e-5, 2000


class StudentT(Null):
    """The law of loc + Z/√(χ²_df/df), where Z is normal with mean 0 and covariance `shape`.

    Without parameters it is the family, fitted by maximum likelihood with `df` from 1 to 1,000.
    With `df` alone it is the family with those degrees of freedom.

    Examples
    --------
    >>> x = StudentT([0, 0], [[1, 0.5], [0.5, 1]], df=4).sample(50_000, rng=0)
    >>> print(StudentT().fit(x).df.round())
    4.0
    """

    title = "Student t"
    parameter_names = ("loc", "shape", "df")
    bounds = MappingProxyType({"df": FITTED_DF})

    def __init__(
        self, loc: ArrayLike | None = None, shape: ArrayLike | None = None, df: float | None = None
    ) -> None:
        self.is_family = not both_or_neither("StudentT", loc=loc, shape=shape)
        if df is not None:
            positive_number(df, "df")
        self._fixed_df = df if self.is_family else None
        if not self.is_family:
            if df is None:
                raise ValueError("Give StudentT its df too, or no parameters to fit them all.")
            self.loc = np.atleast_1d(finite_array(loc, "loc"))
            self.shape = np.atleast_2d(finite_array(shape, "shape"))
            self.df, self.dim = finite_array(df, "df"), len(self.loc)
            check_covariance(self.loc, self.shape, ("loc", "shape"))

    def __repr__(self) -> str:
        fixed = self.is_family and self._fixed_df
        return f"StudentT(df={self._fixed_df})" if fixed else super().__repr__()

    def seconds(self, n: int, d: int) -> float:
        fit = 5e-5 + n * (1e-6 + 2e-7 * d + 4e-9 * d * d)
        return fit * (self.is_family or self.estimated) + 6e-8 * n * d * transformations(d)

    def remarks(self, sample: Sample) -> list[str]:
        n, d = sample.values.shape
        return [
            f"With {n} rows for {d} columns the degrees of freedom cannot be told, and their fit "
            f"is far too high. So the resamples have at most {WARY_DF}, and the test has little "
            "power. Fix them if you can, as in StudentT(df=5)."
        ] * self.hides_its_tails(n, d)

    def hides_its_tails(self, n: int, d: int) -> bool:
        """Whether df is fitted to so few rows that they all lie about equally far out."""
        return (self.is_family or self.estimated) and not self._fixed_df and d > 2 and n < 4 * d

    def _family(self) -> Null:
        return StudentT(df=self._fixed_df)

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        z = standard_normal(rng, n, len(self.loc)) @ cholesky(self.shape).T.copy()
        return self.loc + z * np.sqrt(self.df / (rng.chisquare(self.df, (n, 1)) + 1e-200))

    def _estimate(self, x: Array) -> Sequence[Array]:
        fit = _fit_resamples if x.ndim > 2 else _fit
        fits = fit(x.reshape(-1, *x.shape[-2:]), self._fixed_df)
        return [each.reshape((*x.shape[:-2], *each.shape[1:])) for each in fits]

    def _rosenblatt(self, x: Array, order: list[int]) -> Array:
        root = cholesky(self.shape[..., order, :][..., order])
        z = shift(x, -self.loc) @ np.linalg.inv(root)[..., np.argsort(order)].mT.copy()
        # Given k variables, the next is t with df + k degrees, on a scale that grows with them.
        squares, d = z * z, len(order)
        before = self.df[..., None, None] + squares @ np.triu(np.ones((d, d)), 1)
        tail = beta_cdf((self.df[..., None] + np.arange(d)) / 2, np.array([0.5]), before, squares)
        return np.where(z < 0, tail / 2, 1 - tail / 2)

    def _density(self, x: Array) -> Array:
        root, df, d = cholesky(self.shape), self.df[..., None], x.shape[-1]
        log_scale = (
            special.gammaln((df + d) / 2) - special.gammaln(df / 2) - d / 2 * np.log(df * np.pi)
        )
        log_root = np.log(np.linalg.diagonal(root)).sum(axis=-1)[..., None]
        squares = squared_distances(x, self.loc, self.shape)
        return np.exp(log_scale - log_root - (df + d) / 2 * np.log1p(squares / df))


def _fit_resamples(x: Array, fixed_df: float | None) -> Sequence[Array]:
    """Ties can leave a resample's likelihood unbounded. It then takes twice the df, and so on."""
    try:
        return _fit(x, fixed_df)
    except ValueError:
        if len(x) > 1:
            halves = (_fit_resamples(half, fixed_df) for half in np.array_split(x, 2))
            return [np.concatenate(pair) for pair in zip(*halves)]
        if (fixed_df or 1) > 100:
            raise
        return _fit_resamples(x, 2 * (fixed_df or 1))


def _fit(x: Array, fixed_df: float | None) -> tuple[Array, Array, Array]:
    """The likelihood's maximum for each sample of x (count, n, d).

    Each step reweights the rows, dividing by the sum of the weights (Kent, Tyler and Vardi
    1994), after a Newton step in log df. A sample stops by itself, whatever its stack.
    """
    count, _, d = x.shape
    origin = np.median(x, axis=1)
    columns = shift(x, -origin).mT.copy()
    loc, shape = np.zeros((count, d, 1)), _start(columns)
    df, active = np.full(count, fixed_df or 6.0, float), np.arange(count)
    for _ in range(_MOST_STEPS):
        try:
            inverse = np.linalg.inv(np.linalg.cholesky(shape[active]))
        except np.linalg.LinAlgError:
            break
        centred = columns[active] - loc[active]
        z = inverse @ centred
        squares = np.einsum("bjn,bjn->bn", z, z)
        if squares.max() > 1e60:
            break
        new_df = df[active] if fixed_df else _newton_step(df[active], squares, d)
        weights = 1 / (new_df[:, None, None] + squares[:, None])
        weights /= weights.sum(axis=-1, keepdims=True)
        move = centred @ weights.mT
        new_shape = (centred * weights) @ centred.mT - move * move.mT
        change = np.abs(inverse @ new_shape @ inverse.mT - np.eye(d)).max(axis=(1, 2))
        change += np.abs(inverse @ move).max(axis=(1, 2)) + np.abs(1 / new_df - 1 / df[active])
        loc[active] += move
        shape[active], df[active] = (new_shape + new_shape.mT) / 2, new_df
        active = active[~(change < _TOLERANCE)]
        if len(active) == 0:
            return origin + loc[..., 0], shape, df
    raise ValueError(
        "The likelihood has no maximum: too many rows are equal, or lie on one line or plane. "
        "Fix the degrees of freedom higher, as in StudentT(df=10)."
    )


def _start(columns: Array) -> Array:
    """The covariance, with far values pulled in so that one of them cannot make it singular."""
    reach = 10 * np.quantile(np.abs(columns), 0.8, axis=-1, keepdims=True, method="lower")
    reach[reach == 0] = np.inf
    near = np.clip(columns, -reach, reach)
    near -= near.mean(axis=-1, keepdims=True)
    return near @ near.mT / (near.shape[-1] - 1)


def _newton_step(df: Array, squares: Array, d: int) -> Array:
    """Towards the df that is likeliest for these squared distances (count, n)."""
    ratio = squares / df[:, None]
    share = ratio / (1 + ratio)
    mean, mean_square, total = share.mean(axis=1), (share * share).mean(axis=1), df + d
    # The first two derivatives in df of twice the mean log likelihood.
    slope = special.digamma(total / 2) - special.digamma(df / 2) - np.log1p(ratio).mean(axis=1)
    slope += (total * mean - d) / df
    bend = (special.zeta(2, total / 2) - special.zeta(2, df / 2)) / 2
    bend += (d * (1 - 2 * mean) + total * mean_square) / df**2
    step = slope / np.maximum(np.abs(slope + df * bend), 1e-300)
    return np.clip(df * np.exp(np.clip(step, -1, 1)), *FITTED_DF)
