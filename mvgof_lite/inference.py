"""Testing a sample: one statistic, or a battery of them on shared resamples."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from . import pvalues
from ._types import Array, Seed, Workers
from .experiment import Experiment
from .nulls import as_null
from .results import BatteryResult, GoodnessOfFitResult, Part
from .simulation import thread_count
from .statistics import Statistic, as_statistic
from .statistics.base import Scores
from .subject import Subject, as_subject
from .validation import LimitError, whole_number

# By default a test takes the most resamples that fit the budget, by the statistic's own rough
# formula for its cost on one core. A costly one also stops once the answer is plain.
RESAMPLE_CHOICES = (9999, 4999, 1999, 999, 499, 199)
BUDGET_SECONDS = 12
SEQUENTIAL_ABOVE_SECONDS = 3
ENOUGH_EXCEEDANCES = 100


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
        p-value is plainly large. The result says what was done. A given number is used in full.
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
    subject = as_subject(null, data, nan_policy, resolution, design)
    n, d = subject.sample.values.shape
    experiment = Experiment(
        subject.family, subject.model, n, d, rng, workers, progress, subject.resampler
    )
    result: GoodnessOfFitResult | BatteryResult
    if battery:
        result = _battery(experiment, subject, statistics, count)
    else:
        result = _single(experiment, _Test.of(experiment, subject, statistics[0]), count)
    for note in result.notes:
        warnings.warn(note, UserWarning, stacklevel=2)
    return result


@dataclass(frozen=True)
class _Test:
    """A prepared statistic and the data's scores, which any block of resamples makes a result.

    The p-value is `factor` times a tail probability of the `reference` statistic.
    """

    subject: Subject
    statistic: Statistic
    scores: Array  # its own, then those of its parts
    reference: Statistic
    factor: int

    @classmethod
    def of(cls, experiment: Experiment, subject: Subject, statistic: Statistic) -> "_Test":
        ready = experiment.prepare(statistic)
        scores = experiment.measure([Scores(ready)], subject.sample.values[None].copy())[0]
        # On a grid each order of the variables has its own law, so one cannot stand for all.
        reference = (ready, 1) if subject.rounded else ready.reference(subject.model, experiment.d)
        return cls(subject, ready, scores, *reference)

    def exact(self) -> GoodnessOfFitResult | None:
        if self.subject.rounded:
            return None
        law = self.statistic.exact_law(self.subject.model, *self.subject.sample.values.shape)
        if law is None:
            return None
        value = float(self.scores[0])
        pvalue = max(float(law.sf(value)), 1e-300)
        return GoodnessOfFitResult(
            value, pvalue, 0.0, "the exact law", 0, None, self.statistic, self.subject
        )

    def simulated(self, values: Array, stopped: bool = False) -> GoodnessOfFitResult:
        """From the reference's scores, a row for each resample."""
        count, tail, law = len(values), self.statistic.tail, values[:, 0]
        factor, method = self.factor * pvalues.sides(tail), _resamples(self.subject, count)
        pvalue = float(pvalues.pvalues(self.scores[0], law, tail, self.factor))
        if stopped:  # Besag and Clifford (1991)
            pvalue = min(1.0, factor * ENOUGH_EXCEEDANCES / count)
            method += (
                f"; stopped when {ENOUGH_EXCEEDANCES} had reached the observed value "
                "(Besag–Clifford)"
            )
        if self.factor > 1:
            method += f"; one order's tail probability times {self.factor} (Bonferroni)"
        if tail == "both":
            method += "; twice the smaller tail"
        n, d = self.subject.sample.values.shape
        return GoodnessOfFitResult(
            statistic=float(self.statistic.from_score(self.scores[:1], n, d)[0]),
            pvalue=pvalue,
            pvalue_error=pvalues.standard_error(pvalue, count, factor),
            method=method,
            n_resamples=count,
            null_distribution=self.statistic.from_score(law, n, d) if self.factor == 1 else None,
            _measure=self.statistic,
            _subject=self.subject,
            pvalue_floor=min(1.0, factor / (count + 1)),
            parts=self._parts(values),
        )

    def _parts(self, values: Array) -> dict[str, Part]:
        parts = {}
        for j, (name, tail) in enumerate(self.statistic.parts.items(), start=1):
            pvalue = float(pvalues.pvalues(self.scores[j], values[:, j], tail))
            error = pvalues.standard_error(pvalue, len(values), pvalues.sides(tail))
            parts[name] = Part(float(self.scores[j]), pvalue, error)
        return parts


def _single(experiment: Experiment, test: _Test, count: int | None) -> GoodnessOfFitResult:
    if exact := test.exact():
        return exact
    score, tail = test.scores[0], test.statistic.tail
    threshold = float(pvalues.least_reaching(score))
    shortcut = test.reference.against(threshold, experiment.model, experiment.d)
    columns = [Scores(shortcut or test.reference)]
    seconds = experiment.seconds(columns)
    costly = seconds * RESAMPLE_CHOICES[0] > SEQUENTIAL_ABOVE_SECONDS
    sequential = count is None and costly and not test.statistic.parts
    seen: list[Array] = []

    def enough(rows: Array) -> bool:
        seen.append(rows[:, 0])
        return bool(pvalues.reached(score, np.concatenate(seen), tail) >= ENOUGH_EXCEEDANCES)

    count = count or _affordable(seconds)
    values = experiment.simulate(columns, count, enough=enough if sequential else None)
    plain = pvalues.reached_so_far(score, values[:, 0], tail) >= ENOUGH_EXCEEDANCES
    stopped = sequential and bool(plain[-1])
    result = test.simulated(values[: plain.argmax() + 1] if stopped else values, stopped)
    if shortcut:
        method = f"{result.method}; each was only compared with the observed value"
        return replace(result, method=method, null_distribution=None)
    return result


def _battery(
    experiment: Experiment, subject: Subject, statistics: Sequence[Statistic], count: int | None
) -> BatteryResult:
    tests, skipped = {}, {}
    for label, statistic in _labelled(statistics).items():
        try:
            tests[label] = _Test.of(experiment, subject, statistic)
        except LimitError as error:
            skipped[label] = str(error)
    if not tests:
        raise LimitError(" ".join(["None of the tests can run.", *skipped.values()]))
    columns = _columns(tests)
    values = experiment.simulate(columns, count or _affordable(experiment.seconds(columns)))
    return _battery_result(subject, tests, skipped, values)


def _columns(tests: dict[str, _Test]) -> list[Scores]:
    """What a battery simulates: every test, then the one-order law of each Bonferroni test."""
    own = [test.statistic for test in tests.values()]
    return [Scores(s) for s in own + [test.reference for test in tests.values() if test.factor > 1]]


def _battery_result(
    subject: Subject, tests: dict[str, _Test], skipped: dict[str, str], values: Array
) -> BatteryResult:
    """From the `_columns` of any number of resamples."""
    widths = [1 + len(column.of.parts) for column in _columns(tests)]
    blocks = np.split(values, np.cumsum(widths)[:-1], axis=1)
    extra = iter(blocks[len(tests) :])
    results = {}
    for (label, test), block in zip(tests.items(), blocks):
        law = next(extra) if test.factor > 1 else block
        results[label] = test.exact() or test.simulated(law)
    pvalue, floor = pvalues.overall(
        [test.scores[0] for test in tests.values()],
        np.stack([block[:, 0] for block in blocks[: len(tests)]], axis=1),
        [test.statistic.tail for test in tests.values()],
    )
    return BatteryResult(
        tests=results,
        skipped=skipped,
        pvalue=pvalue,
        pvalue_error=pvalues.standard_error(pvalue, len(values)),
        n_resamples=len(values),
        method=f"the law of the smallest p-value, over {_resamples(subject, len(values))}",
        _subject=subject,
        pvalue_floor=floor,
    )


def _labelled(statistics: Sequence[Statistic]) -> dict[str, Statistic]:
    labelled: dict[str, Statistic] = {}
    for statistic in statistics:
        if statistic not in labelled.values():
            before = sum(each.name == statistic.name for each in labelled.values())
            labelled[statistic.name + (f" ({before + 1})" if before else "")] = statistic
    return labelled


def _affordable(seconds: float) -> int:
    fitting = (count for count in RESAMPLE_CHOICES if count * seconds <= BUDGET_SECONDS)
    return next(fitting, RESAMPLE_CHOICES[-1])


def _resamples(subject: Subject, count: int) -> str:
    steps = ["rounded"] * subject.rounded + ["refitted"] * subject.family.is_family
    return f"{count:,} resamples" + (f", each {' and '.join(steps)}" if steps else "")
