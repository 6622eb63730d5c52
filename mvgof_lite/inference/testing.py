"""`goodness_of_fit`: from a sample to its p-value, one step after another."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import LimitError, thread_count, whole_number
from .._types import Array, Seed, Workers
from ..montecarlo import pvalues
from ..montecarlo.experiment import Experiment
from ..nulls import as_null
from ..statistics import KS, Statistic, as_statistic
from ..statistics.advice import recommendation
from .budget import ENOUGH_EXCEEDANCES, LOOKS, Budget, budget_for
from .observed import Observed, observe, unique
from .results import BatteryResult, GoodnessOfFitResult
from .subject import Subject, as_subject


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
    resolution: Any = "auto",
    design: Any = None,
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
        p-value is plainly large. On a large sample, a test of normality may take smaller
        resamples. The result says what was done. A given number is used in full, at full size.
    rng : int, SeedSequence or Generator, optional
    workers : int, map-like callable, executor, Dask client or scheduler address, optional
        The default is a thread for each core. The numbers do not depend on it.
    progress : bool, optional
        The default shows a bar on long work, in a terminal or a notebook.
    nan_policy : "raise" or "omit"
    resolution : "auto", a step, a step for each column, or None
        What the data were rounded to. Every resample is rounded likewise. "auto" finds each
        column's grid, and None takes the data as not rounded. Steps for each column are a list,
        or a dict by name, with None where a column is not rounded.
    design : array_like or DataFrame, n rows, optional
        Covariates or group labels, for the null `Normal()`. The residuals from their linear
        model, which has an intercept, are tested, and it is refitted in every resample. Numbers
        are covariates; text, booleans and categories are groups.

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

    subject = as_subject(null, data, nan_policy, resolution, design)  # checked, and fitted
    experiment = subject.experiment(rng, workers, progress)
    run = _battery if battery else _single
    result = run(experiment, subject, statistics, count)
    for note in result.notes:
        warnings.warn(note, UserWarning, stacklevel=2)
    return result


def _single(
    experiment: Experiment, subject: Subject, statistics: Sequence[Statistic], count: int | None
) -> GoodnessOfFitResult:
    """A default run ends once 100 resamples have reached the data (Besag and Clifford 1991)."""
    (test,) = observe(experiment, subject, [experiment.prepare(statistics[0])])
    if exact := test.exact():
        return exact
    shortcut = isinstance(test.reference, KS) and experiment.d > 2
    if isinstance(test.reference, KS) and shortcut:
        threshold = float(pvalues.least_reaching(test.score))
        test = replace(test, reference=test.reference.only_against(threshold))
    budget = budget_for(experiment, subject, test.columns, count, battery=False)
    sequential, tail, seen = budget.may_stop and not test.parts, test.compared.tail, list[Array]()

    def enough(rows: Array) -> bool:
        seen.append(rows[:, 0])
        return bool(pvalues.reached(test.score, np.concatenate(seen), tail) >= ENOUGH_EXCEEDANCES)

    values = budget.run(enough if sequential else None)
    plain = pvalues.reached_so_far(test.score, values[:, 0], tail) >= ENOUGH_EXCEEDANCES
    stopped = sequential and bool(plain[-1])
    result = test.among(budget, values[: plain.argmax() + 1] if stopped else values, stopped)
    if shortcut:
        method = f"{result.method}; each was only compared with the observed value"
        return replace(result, method=method, null_distribution=None)
    return result


def _battery(
    experiment: Experiment, subject: Subject, statistics: Sequence[Statistic], count: int | None
) -> BatteryResult:
    """A default run ends at the first of its `LOOKS` where every p-value is plainly large."""
    ready, skipped = {}, {}
    for label, statistic in _labelled(statistics).items():
        try:
            ready[label] = experiment.prepare(statistic)
        except LimitError as error:
            skipped[label] = str(error)
    if not ready:
        raise LimitError(" ".join(["None of the tests can run.", *skipped.values()]))
    advice = recommendation(subject.model, experiment.n, experiment.d)
    if any(repr(name) in advice for name in ready):  # the battery already follows it
        skipped = {name: text.removesuffix(advice).rstrip() for name, text in skipped.items()}
    tests = dict(zip(ready, observe(experiment, subject, list(ready.values()))))
    columns = unique([s for test in tests.values() for s in (test.compared, *test.columns)])
    budget = budget_for(experiment, subject, columns, count, battery=True)
    looks = [look for look in LOOKS if look < budget.count]
    seen, plain = list[Array](), list[BatteryResult]()

    def enough(rows: Array) -> bool:
        seen.append(rows)
        while looks and looks[0] <= sum(map(len, seen)) and not plain:
            early = _battery_result(budget, tests, skipped, np.concatenate(seen)[: looks.pop(0)])
            plain.extend([early] if _is_plain(early) else [])
        return bool(plain)

    values = budget.run(enough if budget.may_stop else None)
    if not plain:
        return _battery_result(budget, tests, skipped, values)
    method = f"{plain[0].method}; stopped early, with every p-value above 0.05"
    return replace(plain[0], method=method)


def _battery_result(
    budget: Budget, tests: dict[str, Observed], skipped: dict[str, str], values: Array
) -> BatteryResult:
    tails = [test.compared.tail for test in tests.values()]
    laws = values[:, [budget.columns.index(test.compared) for test in tests.values()]]
    pvalue = pvalues.overall([test.score for test in tests.values()], laws, tails)
    return BatteryResult(
        tests={label: test.exact() or test.among(budget, values) for label, test in tests.items()},
        skipped=skipped,
        pvalue=pvalue,
        pvalue_error=pvalues.standard_error(pvalue, len(values)),
        n_resamples=len(values),
        method=f"the law of the smallest p-value, over {budget.described(len(values))}",
        _subject=budget.subject,
        pvalue_floor=min(map(pvalues.sides, tails)) / (len(values) + 1),
        stand_in_rows=budget.stand_in_rows,
    )


def _is_plain(result: BatteryResult) -> bool:
    """Whether every simulated p-value is above 0.05, and known to about a tenth of itself.

    A battery that stops only then can never reject, at 5% or below, where a full run would not.
    """
    lines: list[Any] = [result, *(test for test in result.tests.values() if test.n_resamples)]
    lines += [part for test in result.tests.values() for part in test.parts.values()]
    return all(line.pvalue * (result.n_resamples + 1) > ENOUGH_EXCEEDANCES for line in lines)


def _labelled(statistics: Sequence[Statistic]) -> dict[str, Statistic]:
    labelled: dict[str, Statistic] = {}
    for statistic in unique(statistics):
        before = sum(each.name == statistic.name for each in labelled.values())
        labelled[statistic.name + (f" ({before + 1})" if before else "")] = statistic
    return labelled
