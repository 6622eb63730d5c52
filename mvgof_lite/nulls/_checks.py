"""Checks of what a user's own null returns, alone and against its own draws."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._types import Array

TRIAL_ROWS = 4000
# Over that many rows, a true null passes either bound with a chance under 1e-9.
_LARGEST_GAP, _LARGEST_CORRELATION = 0.053, 0.1
_LARGEST_ATOM = 0.005

Sampler = Callable[[int, np.random.Generator], Any]


def checked_draws(sampler: Sampler, count: int, n: int, rng: np.random.Generator) -> Array:
    """`count` samples (count, n, d), each from a call of its own."""
    first = _rows(sampler(n, rng), n)
    x = np.empty((count, *first.shape))
    x[0] = first  # copied at once, since a sampler may reuse its array
    for i in range(1, count):
        rows = _rows(sampler(n, rng), n)
        if rows.shape != first.shape:
            raise ValueError(f"A sampler returned shape {first.shape}, and then {rows.shape}.")
        x[i] = rows
    if not np.isfinite(x).all():
        raise ValueError("A sampler returned NaN or infinite values.")
    return x


def real_array(values: Any, source: str) -> Array:
    try:
        array = np.asarray(values.filled(np.nan) if np.ma.isMaskedArray(values) else values)
        if values is not None and array.dtype.kind in "biufO":
            return array.astype(float, copy=False)
    except (TypeError, ValueError):
        pass
    found = getattr(values, "dtype", type(values).__name__)
    raise TypeError(f"{source} must return one array of real numbers, not {found}.")


def _rows(draws: Any, n: int) -> Array:
    x = (
        draws
        if type(draws) is np.ndarray and draws.dtype == float
        else real_array(draws, "A sampler")
    )
    if n == 1 and x.ndim < 2:
        x = x.reshape(1, -1)
    if x.ndim not in (1, 2) or len(x) != n or x.size == 0:
        raise ValueError(f"A sampler asked for {n} rows must return ({n}, d), not {x.shape}.")
    return x.reshape(n, -1)


def check_uniform(title: str, x: Array, u: Array) -> None:
    """Refuse a transformation u of the null's own draws x that is not uniform on the cube."""
    n, d = u.shape
    gaps = np.abs(np.sort(u, axis=0) - (np.arange(n)[:, None] + 0.5) / n).max(axis=0)
    atom = max(np.unique(column, return_counts=True)[1].max() for column in x.T) / n
    # In one dimension the p-value comes from the exact law, which small atoms already spoil.
    if atom > _LARGEST_ATOM and (d == 1 or gaps.max() > _LARGEST_GAP):
        raise ValueError(
            f"{title} is discrete: one value makes up {atom:.1%} of its own sample, so no "
            "rosenblatt can make it uniform. Use 'energy', which needs only sample."
        )
    wrong = f"{title}.rosenblatt is not uniform under {title}'s own sample"
    if gaps.max() > _LARGEST_GAP:
        raise ValueError(
            f"{wrong}: the distribution function of column {gaps.argmax()} is off by "
            f"{gaps.max():.2f}. The two methods must describe the same law."
        )
    # Each column's place, and its distance from the middle, both with mean 0 and variance 1.
    scores = np.hstack([u - 0.5, np.abs(2 * u - 1) - 0.5]) * np.sqrt(12)
    products = np.abs(scores.T @ scores / n).reshape(2, d, 2, d).max(axis=(0, 2))
    j, k = divmod(int(np.triu(products, 1).argmax()), d)
    if j != k and products[j, k] > _LARGEST_CORRELATION + 0.001 * np.log2(d) ** 2:
        raise ValueError(
            f"{wrong}: columns {j} and {k} still depend on each other. Each must be the "
            "distribution function of its variable given the variables before it."
        )


def check_cdf(title: str, x: Array, cdf: Array) -> None:
    """Refuse values of a cdf, at the first rows of the null's own draws x, that these belie."""
    shares = np.array([(x <= point).all(axis=1).mean() for point in x[: len(cdf)]])
    if (gap := np.abs(shares - cdf).max()) > _LARGEST_GAP + 0.005:
        raise ValueError(
            f"{title}.cdf is not the joint distribution function of {title}'s own sample: it is "
            f"off by {gap:.2f}. The two methods must describe the same law."
        )
