"""Studying a test by simulation: its null law, its critical values and its power."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._types import Array, Seed, Workers
from .experiment import Experiment
from .nulls import Null, as_null, as_source
from .statistics import Statistic, as_statistic
from .validation import as_sample, finite_array, levels, whole_number


def evaluate(null: Any, data: ArrayLike, *, statistic: Any = "ks", rng: Seed = None) -> Any:
    """The statistic alone, of one sample (n, d) or of each in a stack (count, n, d).

    A family is fitted to each sample. `rng` matters only to the starred forms of `kde`.

    Examples
    --------
    >>> from mvgof_lite import Normal
    >>> round(evaluate(Normal([0], [[1]]), [[0.0]]), 6)
    0.5
    """
    null, stacked = as_null(null), np.ndim(data) == 3
    x = finite_array(data, "data") if stacked else as_sample(data).values[None]
    null.check(as_sample(x[0] if stacked else data))
    experiment = Experiment(null, null.fit_each(x[0]), x.shape[1], x.shape[2], rng, progress=False)
    values = _squeezed(experiment.measure([experiment.prepare(as_statistic(statistic))], x))
    return values if stacked else _plain(values[0])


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
    values = experiment.simulate(ready, whole_number(n_resamples, "n_resamples"), origin)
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
        The result has the same shape. It is exact where the law is known.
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
    return _plain(_cut_offs(experiment, ready, sizes, count, origin, refit=False))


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
    cut_offs = _cut_offs(experiment, ready, sizes, count, origin, refit=True)[..., None]
    values = experiment.simulate([ready], count, origin)[:, 0]
    return _plain((values < cut_offs if ready.lower_tail else values > cut_offs).mean(axis=-1))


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


def _cut_offs(
    experiment: Experiment,
    statistic: Statistic,
    alpha: Array,
    count: int,
    origin: Null,
    refit: bool,
) -> Array:
    """The order statistics beyond which (1 + exceedances)/(1 + count) is at most alpha."""
    law = statistic.exact_law(experiment.model, experiment.n, experiment.d)
    if law is not None:
        return np.asarray(law.isf(alpha))
    reference, factor = statistic.reference(experiment.model, experiment.d)
    beyond = np.floor(alpha / factor * (count + 1) + 1e-9).astype(int)
    if beyond.min() < 1:
        least = int(np.ceil(factor / alpha.min())) - 1
        raise ValueError(f"n_resamples must be at least {least:,} for alpha={alpha.min():g}.")
    if not experiment.null.is_family:
        values = experiment.simulate([reference], count)[:, 0]
    elif refit:
        values = experiment.simulate_refits(reference, count, origin)
    else:
        values = experiment.simulate([reference], count, origin)[:, 0]
    return np.asarray(np.sort(values)[beyond - 1 if statistic.lower_tail else count - beyond])


def _squeezed(values: Array) -> Array:
    return values[:, 0] if values.shape[1] == 1 else values


def _plain(value: Array) -> Any:
    return float(value) if np.ndim(value) == 0 else value
