"""Signs that the data break what every test assumes, so that a rejection may not be about shape.

Each check is free of any model, so skewed or heavy-tailed data pass it, and each has a level of
about 1%. `ties` has the checks for ties.
"""

import numpy as np
from scipy import special

from .._numerics import row_sums
from .._text import listed
from .._types import Array
from .covariates import Covariates
from .validation import Sample

_ORDERED_ROWS, _FITTED_ROWS = 20_000, 2000  # the most that a check reads
_FAR_LAGS = slice(4, 9)
_LEAST_LIKENESS = 0.1  # a weaker correlation between rows hardly moves a test


def dependence(x: Array, raw: Array, coefficients: int) -> tuple[list[str], list[str]]:
    """A note if rows at some distance in the file are alike; and another if the rows drift.

    Half the mean squared difference of ranks at lag k, the variogram, is 1 for independent rows.
    Comparing one lag with those beside it cancels a slow drift. Residuals x from many
    `coefficients` are alike by construction, and so get more room.
    """
    rows = min(_ORDERED_ROWS, 10 * _ORDERED_ROWS // x.shape[1] + 20)
    if len(x) < 20 or not len(z := _unsorted(_ranks(x[:rows]), raw[:rows])):
        return [], []
    (d, n), lags = z.shape, np.arange(z.shape[1] // 2 + 2)
    products = np.fft.irfft(np.abs(np.fft.rfft(z, 2 * n)) ** 2)[:, lags]
    squares = np.c_[np.zeros(d), np.cumsum(z * z, axis=1)]
    gaps = squares[:, n - lags] + squares[:, -1:] - squares[:, lags] - 2 * products
    variogram = np.vstack([gaps.mean(axis=0), gaps]).T / (2 * (n - lags[:, None])) + 1e-9
    errors = np.r_[np.linalg.norm(z @ z.T / n) / d, np.ones(d)] / np.sqrt(n)  # pooled, then each
    errors *= len(x) / max(len(x) - coefficients, 1)

    def shows(likeness: Array, error: Array, level: float) -> Array:
        limit = -special.ndtri(level / 2 / np.r_[1, np.full(d, d)]) * error
        return (likeness > np.maximum(limit, _LEAST_LIKENESS)).any(axis=-1)

    near = shows(1 - variogram[1] / variogram[_FAR_LAGS].mean(axis=0), 1.1 * errors, 0.01)
    beside = np.minimum(variogram[1:-2], variogram[3:])
    apart = shows(1 - variogram[2:-1] / beside, 1.4 * errors, 0.004 / len(beside))
    drift = shows(1 - variogram[1 : _FAR_LAGS.stop].mean(axis=0), errors / np.sqrt(8), 0.002)
    cause = "Every test takes the rows as independent, and can reject for this alone."
    groups = "a subject or a site, pass it as design= (--adjust-for)."
    if near:
        step = np.argmax(np.r_[variogram[2:, 0] > 0.9, True]) + 2
        return [
            f"Neighbouring rows are not independent. {cause} In a time series, keep one row in "
            f"{step}. Where rows share {groups}"
        ], []
    if apart.any():
        return [
            f"Rows that are {apart.argmax() + 2} apart are not independent. {cause} Where they "
            f"share a season, {groups}"
        ], []
    note = f"The rows drift, and so are not independent. {cause} Where rows share {groups}"
    return [], [note] * bool(drift and coefficients == 1)


def _unsorted(z: Array, raw: Array) -> Array:
    """The ranks z (d, n), less what sorting the file would explain.

    It is sorted, perhaps within groups, by the column that seldom turns from rising to falling.
    If there is none, it may be sorted by one that is not tested: the row number stands for that.
    """
    signs = [steps[steps != 0] for steps in np.sign(np.diff(raw, axis=0)).T]
    turns = [np.count_nonzero(np.diff(each)) / max(len(each), 1) for each in signs]
    key, j = np.arange(len(raw)), np.argmin(turns)
    if turns[j] < 0.3:
        key, z = z[j], np.delete(z, j, axis=0)
    share = _shares(key)
    trend = np.c_[np.ones(len(key)), share, special.ndtri(share)]
    z = z - (trend @ np.linalg.lstsq(trend, z.T)[0]).T if len(z) else z
    return (z / (z.std(axis=1, keepdims=True) + 1e-12))[z.std(axis=1) > 0.02]


def _ranks(x: Array) -> Array:
    return np.array(list(map(_shares, x.T)))


def _shares(column: Array) -> Array:
    """The rank of each value, between 0 and 1. Ties share theirs."""
    _, places, counts = np.unique(column, return_inverse=True, return_counts=True)
    return (counts.cumsum() - counts / 2)[places] / len(column)


def derived_column(sample: Sample, steps: Array) -> list[str]:
    """A note if the others all but fix a column: along a plane or a curve, or by a choice."""
    x = sample.values[:_FITTED_ROWS]
    (n, d), sd = x.shape, x.std(axis=0)
    if d < 2 or n < d + 15 or not sd.all():
        return []
    z = (x - x.mean(axis=0)) / sd
    j, slopes = _most_fixed(z)
    used = np.sort(np.argsort(-abs(slopes))[:7])
    rounding = slopes**2 @ (steps / sd) ** 2 / 12
    if _left(z, j) < min(0.05, 2 * rounding + 1e-10):
        fixed = used[abs(slopes[used]) > 0.05]
    else:
        fixed = used[_on_a_curve(x[:, used], z[:, used]) or _chosen(x[:, used])]
    return [
        f"One of {listed('column', [sample.columns[k] for k in fixed])} is all but fixed by the "
        "others, as a mean, a ratio or a best of three would be. That alone can make a test "
        "reject. Leave the derived column out."
    ] * bool(len(fixed))


def _most_fixed(z: Array) -> tuple[int, Array]:
    """The column that a plane through the others fits best, and the slopes of that plane."""
    inverse = np.linalg.inv(np.corrcoef(z.T) + 1e-12 * np.eye(z.shape[1]))
    j = int(np.diag(inverse).argmax())
    return j, inverse[j] / inverse[j, j]


def _left(x: Array, j: int, curved: bool = False) -> float:
    """The share of column j's variance that the others leave, without the worst tenth of rows."""
    y, others = x[:, j], np.c_[np.ones(len(x)), np.delete(x, j, axis=1)]
    first, second = np.triu_indices(others.shape[1])
    terms = others[:, first] * others[:, second] if curved else others
    if curved and len(y) < 3 * terms.shape[1] + 10:
        return 1
    kept = np.arange(len(y))
    for _ in range(2):
        rest = abs(y - terms @ np.linalg.lstsq(terms[kept], y[kept])[0])
        kept = np.argsort(rest)[: len(y) - len(y) // 10]
    spread = np.sort((y - np.median(y)) ** 2)[: len(kept)].mean() + 1e-300
    return (rest[kept] ** 2).sum() / (len(kept) - terms.shape[1]) / spread


def _on_a_curve(x: Array, z: Array) -> list[int]:
    """The columns of a plane in ranks or logarithms, or of a quadric, that far outdoes a plane."""
    for straight in [_ranks(x).T, *([np.log(x)] if x.min() > 0 else [])]:
        j, slopes = _most_fixed(straight)
        if _left(straight, j) < min(0.01, _left(z, j) / 12):
            return np.flatnonzero(abs(slopes) > 0.05).tolist()
    columns = list(range(z.shape[1]))
    curved = ((j, _left(z, j, curved=True)) for j in columns)
    return columns * any(left < 0.15 and left < _left(z, j) / 5 for j, left in curved)


def _chosen(x: Array) -> list[int]:
    """The columns, if one of them nearly always equals another, and some other often does not."""
    copied = ((x[:, :, None] == x[:, None, :]).sum(axis=2) > 1).mean(axis=0)
    return np.flatnonzero(copied > 0.1).tolist() if copied.max() > 0.97 > 1.4 * copied.min() else []


def unequal_spread(residuals: Sample, covariates: Covariates) -> list[str]:
    """A note if the design predicts the squared residuals, by Koenker's (1981) test.

    The largest squares are pulled in. An error in a group's mean moves all its residuals, and
    passes for a larger spread if the groups are tiny or the law is skewed: those are not judged.
    """
    (n, d), basis, rank = residuals.values.shape, covariates.basis, covariates.rank
    z = residuals.values / residuals.values.std(axis=0)
    if not 2 <= rank <= n / 4 or abs((z * z * z).mean(axis=0)).mean() > 1:
        return []
    squares = z * z / np.maximum(1 - (basis**2).sum(axis=1, keepdims=True), 0.1)
    squares = np.minimum(squares, np.quantile(squares, 0.95, axis=0))
    far = row_sums(np.linalg.qr(z).Q ** 2)  # Mahalanobis's distance, which sees the correlations
    squares = np.c_[squares.sum(axis=1), np.minimum(far, np.quantile(far, 0.95)), squares]
    squares -= squares.mean(axis=0)
    explained = ((basis.T @ squares) ** 2).sum(axis=0) / np.maximum(squares.var(axis=0), 1e-9)
    chances = special.chdtrc(rank - 1, explained * (1 - rank / n)) * np.r_[1, 1, [d] * d]
    names = [name for name, chance in zip(residuals.columns, chances[2:]) if chance < 0.006]
    which = f" of {listed('column', names)}" if names else ""
    return [
        f"The spread{which} is unequal between the groups or along the covariates of the design. "
        "The residuals are then a mixture, which looks heavy-tailed and alone can make a test "
        "reject. Test each group on its own (--by), or transform the data to even the spreads."
    ] * bool(chances.min() < 0.006)
