"""Signs that the data break what every test assumes, so that a rejection may not be about shape.

Each check is free of any model, so skewed or heavy-tailed data pass it, and each has a level of
under 1%. `ties` has the check for ties. A check reads at most the first 20,000 rows.
"""

import numpy as np
from scipy import special

from .._text import listed
from .._types import Array
from .covariates import Covariates
from .validation import Sample

MOST_ROWS = 20_000
_FAR_LAGS = slice(4, 9)
_LEAST_LIKENESS = 0.1  # a weaker correlation between rows hardly moves a test


def dependence(x: Array, coefficients: int) -> tuple[list[str], list[str]]:
    """A note if rows at some distance in the file are alike; and another if the rows drift.

    Half the mean squared difference of ranks at lag k, the variogram, is 1 for independent rows.
    Comparing one lag with those beside it cancels a slow drift, which sorting the file by some
    other column also gives. Sorting by a tested column leaves no order to check. Residuals
    from many `coefficients` are alike by construction, and so get more room.
    """
    steps = np.diff(x, axis=0)
    if len(x) < 20 or ((steps >= 0).all(axis=0) | (steps <= 0).all(axis=0)).any():
        return [], []
    z = _standard_ranks(x[: min(MOST_ROWS, 10 * MOST_ROWS // x.shape[1] + 20)])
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
    remedy = (
        "Every test takes the rows as independent, and can reject for this alone. Pass the "
        "subject, the site or the time as design= (--adjust-for), or keep only rows far apart."
    )
    if near or apart.any():
        rows = "Neighbouring rows" if near else f"Rows that are {apart.argmax() + 2} apart"
        return [f"{rows} are not independent, as in a time series or repeated visits. {remedy}"], []
    unless = "The rows drift from first to last. Unless the file is just sorted, they are not"
    return [], [f"{unless} independent. {remedy}"] * bool(drift and coefficients == 1)


def _standard_ranks(x: Array) -> Array:
    """A row for each column, with mean 0 and variance 1. Ties share a rank."""
    ranks = np.empty(x.shape[::-1])
    for j, column in enumerate(x.T):
        _, places, counts = np.unique(column, return_inverse=True, return_counts=True)
        ranks[j] = (counts.cumsum() - (counts + len(x)) / 2)[places]
    return ranks / np.maximum(ranks.std(axis=1, keepdims=True), 1e-9)


def derived_column(sample: Sample, steps: Array) -> list[str]:
    """A note if the others all but fix a column: to within rounding, or along a curve."""
    x = sample.values[:MOST_ROWS]
    (n, d), sd = x.shape, x.std(axis=0)
    if d < 2 or n < d + 15 or not sd.all():
        return []
    z = (x - x.mean(axis=0)) / sd
    inverse = np.linalg.pinv(z.T @ z / n, hermitian=True)
    j = int(np.diag(inverse).argmax())
    left, slopes = n / (n - d) / inverse[j, j], inverse[j] / inverse[j, j]
    if left > 0.05:
        return []
    fixed = left < 1.6 * slopes**2 @ (steps / sd) ** 2 / 12
    used = [k for k in np.argsort(-abs(slopes))[:7].tolist() if abs(slopes[k]) > 0.05 and k != j]
    if not fixed and n > 4 * len(used) ** 2 + 20:
        first, second = np.triu_indices(len(used))
        terms = np.c_[np.ones(n), np.delete(z, j, 1), z[:, used][:, first] * z[:, used][:, second]]
        rest = z[:, j] - terms @ np.linalg.lstsq(terms, z[:, j])[0]
        fixed = rest @ rest / (n - terms.shape[1]) < left / 4
    names = [sample.columns[k] for k in sorted([j, *used])]
    return [
        f"One of {listed('column', names)} is all but fixed by the others, as a mean, a total or a "
        "ratio would be. What is left of it is rounding or curvature, which alone can make a test "
        "reject. Leave the derived column out."
    ] * bool(fixed)


def unequal_spread(residuals: Sample, covariates: Covariates) -> list[str]:
    """A note if the design predicts the squared residuals, by Koenker's (1981) test.

    The largest squares are pulled in. An error in a group's mean moves all its residuals, and
    passes for a larger spread if the groups are small or the law is skewed: those are not judged.
    """
    (n, d), basis, rank = residuals.values.shape, covariates.basis, covariates.rank
    z = residuals.values / residuals.values.std(axis=0)
    if not 2 <= rank <= n / 10 or abs((z * z * z).mean(axis=0)).mean() > 1:
        return []
    squares = z * z / np.maximum(1 - (basis**2).sum(axis=1, keepdims=True), 0.1)
    squares = np.minimum(squares, np.quantile(squares, 0.95, axis=0))
    squares = np.c_[squares.sum(axis=1), squares]  # pooled, then each
    squares -= squares.mean(axis=0)
    explained = ((basis.T @ squares) ** 2).sum(axis=0) / np.maximum(squares.var(axis=0), 1e-9)
    chances = special.chdtrc(rank - 1, explained * (1 - rank / n)) * np.r_[1, np.full(d, d)]
    names = [name for name, chance in zip(residuals.columns, chances[1:]) if chance < 0.004]
    which = f" of {listed('column', names)}" if names else ""
    return [
        f"The spread{which} is unequal between the groups or along the covariates of the design. "
        "The residuals are then a mixture, which looks heavy-tailed and alone can make a test "
        "reject. Test each group on its own (--by), or transform the data to even the spreads."
    ] * bool(chances.min() < 0.004)
