"""Studying a test by simulation: its null law, its critical values and its power."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import levels, whole_number
from ._types import Array, Seed, Workers
from .montecarlo import pvalues
from .montecarlo.experiment import NULL, SOURCE, Experiment
from .montecarlo.resampling import Refits
from .nulls import Null, as_null, as_source
from .sample.validation import as_sample
from .statistics import Statistic, as_statistic
from .statistics._orders import bonferroni


def evaluate(null: Any, data: ArrayLike, *, statistic: Any = "ks", rng: Seed = None) -> Any:
    """The statistic alone, of one sample (n, d) or of each in a stack (count, n, d).

    A family is fitted to each sample. `rng` matters only to the starred forms of `kde`.

    Examples
    --------
    >>> from mvgof_lite import Normal
    >>> round(evaluate(Normal([0], [[1]]), [[0.0]]), 6)
    0.5
    """
    null, stacked, measure = as_null(null), np.ndim(data) == 3, as_statistic(statistic)
    if stacked and len(data) == 0:  # type: ignore[arg-type]
        raise ValueError(f"data is empty: its shape is {np.shape(data)}.")
    x = _checked_stack(null, data) if stacked else _checked(null, data)[None]

    def set_up(first: Array) -> tuple[Experiment, Statistic]:
        n, d = first.shape
        experiment = Experiment(null, null.fit_each(first), n, d, rng)
        return experiment, experiment.prepare(measure)

    experiment, ready = set_up(x[0])
    # A statistic may adapt to the fit, as `kde` does its region. Each sample then needs its own.
    adapted = null.is_family and ready != measure
    rows = [experiment.measure([ready], x[:1] if adapted else x)]
    for each in x[1:] if adapted else ():
        experiment, ready = set_up(each)
        rows.append(experiment.measure([ready], each[None]))
    values = _squeezed(np.vstack(rows))
    return values if stacked else _plain(values[0])


def _checked(null: Null, data: Any) -> Array:
    sample = as_sample(data)
    null.check(sample)
    return null.observed(sample.values)


def _checked_stack(null: Null, stack: Any) -> Array:
    samples = []
    for i, each in enumerate(stack):
        try:
            samples.append(_checked(null, each))
        except (TypeError, ValueError) as error:
            kind = TypeError if isinstance(error, TypeError) else ValueError
            raise kind(f"In sample {i} of the stack: {error}") from None
    return np.array(samples)


def simulate(
    null: Any,
    n: int,
    *,
    statistic: Any = "ks",
    source: Any = None,
    n_resamples: int = 10_000,
    rng: Seed = None,
    workers: Workers = None,
    progress: bool | None = None,
) -> Array:
    """The statistic of `n_resamples` samples of n rows; a column each for a list of statistics.

    Parameters
    ----------
    source : distribution, or function `f(n, rng)` that returns a sample, optional
        Where the samples come from. The default is the null itself, so a family needs one.

    The other parameters are those of `goodness_of_fit`.

    Examples
    --------
    >>> from mvgof_lite import Morgenstern
    >>> simulate(Morgenstern(0.5), 20, statistic=["ks", "ks_approx"], n_resamples=50, rng=0).shape
    (50, 2)
    """
    experiment, origin = _set_up(null, n, source, "source", rng, workers, progress)
    several = isinstance(statistic, list | tuple)
    ready = [experiment.prepare(as_statistic(s)) for s in (statistic if several else [statistic])]
    count = whole_number(n_resamples, "n_resamples")
    values = experiment.simulate(ready, count, origin, stream=SOURCE)
    return values if several else _squeezed(values)


def critical_values(
    null: Any,
    n: int,
    *,
    statistic: Any = "ks",
    alpha: ArrayLike = 0.05,
    source: Any = None,
    n_resamples: int = 10_000,
    rng: Seed = None,
    workers: Workers = None,
    progress: bool | None = None,
) -> Any:
    """The values beyond which the test rejects at level `alpha`, for samples of n rows.

    Parameters
    ----------
    alpha : float or sequence of floats
        The result has the same shape. It is exact where the law is known. A statistic must lie
        strictly beyond it: a tie counts for the null, as it does in a p-value.
    source : distribution, optional
        For a family, the member to draw from, such as `Normal([0, 0], np.eye(2))`. It sets
        the dimension, and for some statistics the law depends on its parameters.

    The other parameters are those of `goodness_of_fit`.

    Examples
    --------
    >>> from mvgof_lite import Normal
    >>> critical_values(Normal([0, 0], np.eye(2)), 10, statistic="mvks", alpha=[0.1, 0.05]).round(3)
    array([0.369, 0.409])
    """
    experiment, origin = _set_up(null, n, source, "source", rng, workers, progress)
    sizes, count = levels(alpha), whole_number(n_resamples, "n_resamples")
    ready = experiment.prepare(as_statistic(statistic))
    if (law := ready.exact_law(experiment.model, experiment.n, experiment.d)) is not None:
        return _plain(np.asarray(law.isf(sizes)))
    reference, factor = bonferroni(ready, experiment.model, experiment.d)
    _check_count(count, sizes, factor)
    source, stream = (origin, SOURCE) if experiment.null.is_family else (None, NULL)
    scores = experiment.simulate([reference], count, source, scores=True, stream=stream)[:, 0]
    values = ready.from_score(scores, experiment.n, experiment.d)
    if np.ptp(values) / 1e-9 < np.abs(values).max() and not np.array_equal(scores, values):
        raise ValueError(
            f"At this size the values of {ready.name!r} agree to too many digits for a critical "
            "value to part them. goodness_of_fit and power compare the digits that vary."
        )
    if ready.tail == "both":
        warnings.warn(
            f"This is the upper point of {ready.name!r}. Here goodness_of_fit and power take two "
            "simulated tails instead, which has more power.",
            stacklevel=2,
        )
    tail = "lower" if ready.lower_tail else "upper"
    return _plain(pvalues.cut_offs(values, sizes / factor, tail))


def power(
    null: Any,
    alternative: Any,
    n: int,
    *,
    statistic: Any = "ks",
    alpha: ArrayLike = 0.05,
    n_resamples: int = 10_000,
    rng: Seed = None,
    workers: Workers = None,
    progress: bool | None = None,
) -> Any:
    """The share of samples of n rows from `alternative` that the test rejects at level `alpha`.

    As many null samples again set the critical value. Under a family, each comes from the fit
    to one sample of the alternative (the warp-speed method of Giacomini, Politis and White).

    Parameters
    ----------
    alternative : distribution, or function `f(n, rng)` that returns a sample
    alpha : float or sequence of floats
        The result has the same shape.

    The other parameters are those of `goodness_of_fit`.

    Examples
    --------
    >>> from mvgof_lite import Normal
    >>> power(Normal([0, 0], np.eye(2)), Normal([2, 2], np.eye(2)), 30, n_resamples=500, rng=0)
    1.0
    """
    if alternative is None:
        raise TypeError("alternative must be a distribution or a function f(n, rng), not None.")
    experiment, origin = _set_up(null, n, alternative, "alternative", rng, workers, progress)
    sizes, count = levels(alpha), whole_number(n_resamples, "n_resamples")
    ready = experiment.prepare(as_statistic(statistic))
    if (law := ready.exact_law(experiment.model, experiment.n, experiment.d)) is not None:
        values = experiment.simulate([ready], count, origin, stream=SOURCE)[:, 0]
        return _plain((values > np.asarray(law.isf(sizes))[..., None]).mean(axis=-1))
    reference, factor = bonferroni(ready, experiment.model, experiment.d)
    _check_count(count, sizes, factor * pvalues.sides(ready.tail))
    experiment.announce([ready], 2 * count)
    refits = Refits(experiment.null, origin) if experiment.null.is_family else None
    simulated = experiment.simulate([reference], count, refits, scores=True)[:, 0]
    scores = experiment.simulate([ready], count, origin, scores=True, stream=SOURCE)[:, 0]
    found = pvalues.pvalues(scores, simulated, ready.tail, factor)
    return _plain((found <= sizes[..., None] * (1 + 1e-12)).mean(axis=-1))


def _set_up(
    null: Any, n: int, source: Any, name: str, rng: Seed, workers: Workers, progress: bool | None
) -> tuple[Experiment, Null]:
    null = as_null(null)
    if source is None and null.is_family:
        raise ValueError(
            f"{null!r} is a family, and there are no data to fit it to. Say which member to "
            "draw from, as in source=Normal([0, 0], np.eye(2))."
        )
    origin = null if source is None else as_source(source, name)
    options = {"rng": rng, "workers": workers, "progress": progress}
    return Experiment.drawing_from(origin, null, whole_number(n, "n"), **options), origin


def _check_count(count: int, alpha: Array, factor: int) -> None:
    least = pvalues.fewest_resamples(alpha.min(), factor)
    if count < least:
        raise ValueError(f"n_resamples must be at least {least:,} for alpha={alpha.min():g}.")


def _squeezed(values: Array) -> Array:
    return values[:, 0] if values.shape[1] == 1 else values


def _plain(value: Array) -> Any:
    return float(value) if np.ndim(value) == 0 else value
