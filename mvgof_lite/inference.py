"""Testing a sample: one statistic, or a battery of them on shared resamples."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import rankdata

from ._types import Array, Seed, Workers
from .experiment import Experiment, Subject
from .nulls import as_null
from .results import BatteryResult, GoodnessOfFitResult
from .simulation import thread_count
from .statistics import Statistic, as_statistic
from .validation import LimitError, as_sample, warn_if_coarse, whole_number

# By default a test takes the most resamples that fit the budget, by the statistic's own rough
# formula for its cost on one core. A costly one also stops once the answer is plain.
RESAMPLE_CHOICES = (9999, 4999, 1999, 999, 499, 199)
BUDGET_SECONDS = 12
SEQUENTIAL_ABOVE_SECONDS = 3
ENOUGH_EXCEEDANCES = 100
_TIE = 1e-12  # values this close, relatively, differ only by rounding


@overload
def goodness_of_fit(
    null: Any, data: ArrayLike, *, statistic: list[Any] | tuple[Any, ...], **options: Any
) -> BatteryResult: ...
@overload
def goodness_of_fit(null: Any, data: ArrayLike, **options: Any) -> GoodnessOfFitResult: ...
def goodness_of_fit(  # type: ignore[misc]
    null: Any,
    data: ArrayLike,
    *,
    statistic: Any = "ks",
    n_resamples: int | None = None,
    rng: Seed = None,
    workers: Workers = None,
    progress: bool | None = None,
    nan_policy: str = "raise",
) -> GoodnessOfFitResult | BatteryResult:
    """Test whether the rows of `data` could have been drawn from `null`.

    Parameters
    ----------
    null : distribution or family
        `Normal(mean, cov)` is a simple null. `Normal()` is a family, which is fitted to the
        data and refitted in every resample. A frozen `scipy.stats.multivariate_normal`, or an
        object of your own with `sample(n, rng)`, is accepted too.
    data : array_like or DataFrame, shape (n, d)
    statistic : name, statistic object, function, or a list of these
        A function is `f(data)` or `f(fitted_null, data)`, and its large values reject. A list
        runs every test on the same resamples, and adds one p-value for them all.
    n_resamples : int, optional
        The default is 9,999, or fewer for a costly test, which also stops early when the
        p-value is plainly large. The result says what was done. A given number is used in full.
    rng : int, SeedSequence or Generator, optional
    workers : int, map-like callable, executor, Dask client or scheduler address, optional
        The default is a thread for each core. The numbers do not depend on it.
    progress : bool, optional
        The default shows a bar on long work, in a terminal or a notebook.
    nan_policy : "raise" or "omit"

    Returns
    -------
    GoodnessOfFitResult, or BatteryResult for a list

    Examples
    --------
    >>> from mvgof_lite import Normal
    >>> skewed = np.random.default_rng(0).exponential(size=(100, 2))
    >>> goodness_of_fit(Normal(), skewed, statistic="bhep", n_resamples=999, rng=0).pvalue
    0.001
    """
    null = as_null(null)
    battery = isinstance(statistic, list | tuple)
    statistics = [as_statistic(each) for each in (statistic if battery else [statistic])]
    if not statistics:
        raise ValueError("statistic is an empty list: name at least one.")
    count = None if n_resamples is None else whole_number(n_resamples, "n_resamples")
    if isinstance(workers, int | float):
        thread_count(workers)
    sample = as_sample(data, nan_policy)
    null.check(sample)
    model = null.fit_each(sample.values)
    drawn = model.sample(1, 0).shape[1]
    if drawn != len(sample.columns):
        raise ValueError(
            f"The null has dimension {drawn}, but data has {len(sample.columns)} columns."
        )
    experiment = Experiment(null, model, len(sample.values), drawn, rng, workers, progress)
    subject = Subject(sample, null, model, warn_if_coarse(sample))
    if battery:
        return _battery(experiment, subject, statistics, count)
    return _single(experiment, subject, experiment.prepare(statistics[0]), count)


def _single(
    experiment: Experiment, subject: Subject, statistic: Statistic, count: int | None
) -> GoodnessOfFitResult:
    model, d = experiment.model, experiment.d
    observed = _observe(experiment, subject, statistic)
    if exact := _exact_result(subject, statistic, observed):
        return exact
    reference, factor = statistic.reference(model, d)
    shortcut = reference.against(observed * (1 - _TIE), model, d)
    seconds = experiment.seconds([shortcut or reference])
    sequential = count is None and seconds * RESAMPLE_CHOICES[0] > SEQUENTIAL_ABOVE_SECONDS
    wanted = ENOUGH_EXCEEDANCES if sequential else math.inf
    seen = 0

    def enough(rows: Array) -> bool:
        nonlocal seen
        seen += _reaches(statistic, rows, observed).sum()
        return seen >= wanted

    count = count or _affordable(seconds)
    values = experiment.simulate([shortcut or reference], count, enough=enough)[:, 0]
    if seen >= wanted:  # Besag and Clifford (1991)
        values = values[
            : np.flatnonzero(_reaches(statistic, values, observed))[int(wanted) - 1] + 1
        ]
    result = _simulated_result(subject, statistic, observed, values, stopped=seen >= wanted)
    if shortcut:
        method = f"{result.method}; each was only compared with the observed value"
        return replace(result, method=method, null_distribution=None)
    return result if factor == 1 else replace(result, null_distribution=None)


def _battery(
    experiment: Experiment, subject: Subject, statistics: Sequence[Statistic], count: int | None
) -> BatteryResult:
    ready, skipped = {}, {}
    for label, statistic in _labelled(statistics).items():
        try:
            ready[label] = experiment.prepare(statistic)
        except LimitError as error:
            skipped[label] = str(error)
    if not ready:
        raise LimitError(" ".join(["None of the tests can run.", *skipped.values()]))
    observed = [_observe(experiment, subject, statistic) for statistic in ready.values()]
    references = [each.reference(experiment.model, experiment.d) for each in ready.values()]
    # A Bonferroni test needs its one-order law too, after the columns for the tests themselves.
    columns = [*ready.values(), *(reference for reference, factor in references if factor > 1)]
    count = count or _affordable(experiment.seconds(columns))
    values = experiment.simulate(columns, count)
    extra = iter(values.T[len(ready) :])
    tests = {}
    for j, (label, statistic) in enumerate(ready.items()):
        law = next(extra) if references[j][1] > 1 else values[:, j]
        exact = _exact_result(subject, statistic, observed[j])
        tests[label] = exact or _simulated_result(subject, statistic, observed[j], law)
    signs = [1 if each.lower_tail else -1 for each in ready.values()]
    pvalue = _adjusted(np.vstack([observed, values[:, : len(ready)]]) * signs)
    return BatteryResult(
        tests=tests,
        skipped=skipped,
        pvalue=pvalue,
        pvalue_error=_error(pvalue, count),
        n_resamples=count,
        method=f"the law of the smallest p-value, over {_resamples(subject, count)}",
        _subject=subject,
    )


def _adjusted(values: Array) -> float:
    """Where the first row's smallest p-value stands among every row's. Small values are extreme."""
    smallest = rankdata(values, method="max", axis=0).min(axis=1)
    return float(np.mean(smallest <= smallest[0]))


def _labelled(statistics: Sequence[Statistic]) -> dict[str, Statistic]:
    labelled: dict[str, Statistic] = {}
    for statistic in statistics:
        if statistic not in labelled.values():
            before = sum(each.name == statistic.name for each in labelled.values())
            labelled[statistic.name + (f" ({before + 1})" if before else "")] = statistic
    return labelled


def _observe(experiment: Experiment, subject: Subject, statistic: Statistic) -> float:
    values = experiment.measure([statistic], subject.sample.values[None].copy())
    if values.size != 1:
        raise ValueError(f"The statistic {statistic.name!r} must give one number for a sample.")
    return values.item()


def _affordable(seconds: float) -> int:
    fitting = (count for count in RESAMPLE_CHOICES if count * seconds <= BUDGET_SECONDS)
    return next(fitting, RESAMPLE_CHOICES[-1])


def _reaches(statistic: Statistic, values: Array, observed: float) -> Array:
    slack = _TIE * abs(observed) if math.isfinite(observed) else 0
    return values <= observed + slack if statistic.lower_tail else values >= observed - slack


def _error(pvalue: float, count: int) -> float:
    return math.sqrt(pvalue * (1 - pvalue) / count)


def _resamples(subject: Subject, count: int) -> str:
    return f"{count:,} resamples" + (", each refitted" if subject.family.is_family else "")


def _exact_result(
    subject: Subject, statistic: Statistic, observed: float
) -> GoodnessOfFitResult | None:
    law = statistic.exact_law(subject.model, *subject.sample.values.shape)
    if law is None:
        return None
    pvalue = max(float(law.sf(observed)), 1e-300)
    return GoodnessOfFitResult(observed, pvalue, 0.0, "the exact law", 0, None, statistic, subject)


def _simulated_result(
    subject: Subject, statistic: Statistic, observed: float, values: Array, stopped: bool = False
) -> GoodnessOfFitResult:
    count, reached = len(values), int(_reaches(statistic, values, observed).sum())
    pvalue = reached / count if stopped else (1 + reached) / (1 + count)
    error, method = _error(pvalue, count), _resamples(subject, count)
    if stopped:
        method += f"; stopped when {reached} had reached the observed value (Besag–Clifford)"
    factor = statistic.reference(subject.model, len(subject.sample.columns))[1]
    if factor > 1:
        pvalue, error = min(1.0, factor * pvalue), factor * error
        method += f"; one order's tail probability times {factor} (Bonferroni)"
    return GoodnessOfFitResult(observed, pvalue, error, method, count, values, statistic, subject)
