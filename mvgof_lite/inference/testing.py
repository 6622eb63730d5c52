"""Testing a sample: one statistic, or a battery of them on shared resamples."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import LimitError, thread_count, whole_number
from .._types import Array, Seed, Workers
from ..montecarlo import pvalues
from ..montecarlo.experiment import Experiment
from ..nulls import as_null
from ..statistics import Statistic, as_statistic
from ..statistics.advice import recommendation
from ..statistics.base import Scores
from ..statistics.normality.distances import together
from .budget import ENOUGH_EXCEEDANCES, LOOKS, Plan, make_plan
from .results import MID_RANKS, BatteryResult, GoodnessOfFitResult, Part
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
    subject = as_subject(null, data, nan_policy, resolution, design)
    n, d = subject.sample.values.shape
    experiment = Experiment(
        subject.family, subject.model, n, d, rng, workers, progress, subject.resampler
    )
    result: GoodnessOfFitResult | BatteryResult
    if battery:
        result = _battery(experiment, subject, statistics, count)
    else:
        (test,) = _Test.each(experiment, subject, [experiment.prepare(statistics[0])])
        result = _single(experiment, test, count)
    for note in result.notes:
        warnings.warn(note, UserWarning, stacklevel=2)
    return result


@dataclass(frozen=True)
class _Test:
    """A prepared statistic and the data's scores, which any block of resamples makes a result.

    The p-value is `factor` times a tail probability of the `reference` statistic. Where a form
    for rounded data is tested, `asked` holds the statistic that is reported, and its value.
    """

    subject: Subject
    statistic: Statistic
    scores: Array  # its own, then those of its parts
    reference: Statistic
    factor: int
    asked: tuple[Statistic, float] | None

    @classmethod
    def each(
        cls, experiment: Experiment, subject: Subject, asked: Sequence[Statistic]
    ) -> list["_Test"]:
        ready = [each.on_grid() if subject.rounded else each for each in asked]
        sharing = together(ready, subject.model, experiment.n, experiment.d)
        x = subject.sample.values[None].copy()
        row = experiment.measure([Scores(each) for each in sharing], x)[0]
        tests = []
        for given, one, scores in zip(asked, ready, _blocks(row, ready)):
            # On a grid each order of the variables has its own law, so one cannot stand for all.
            reference = (one, 1) if subject.rounded else one.reference(subject.model, experiment.d)
            other = one is not given and one != given
            shown = (given, experiment.measure([given], x).item()) if other else None
            tests.append(cls(subject, one, scores, *reference, shown))
        return tests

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

    def simulated(self, values: Array, plan: Plan, stopped: bool = False) -> GoodnessOfFitResult:
        """From the reference's scores and then any of `asked`, a row for each resample."""
        count, tail, law = len(values), self.statistic.tail, values[:, 0]
        factor, method = self.factor * pvalues.sides(tail), plan.described(count)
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
        result = GoodnessOfFitResult(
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
            stand_in_rows=plan.stand_in_rows,
        )
        if not self.asked:
            return result
        method += f"; ties took {MID_RANKS}, which make the statistic {result.statistic:.5g}"
        (measure, value), own = self.asked, values[:, -1]
        return replace(
            result, statistic=value, method=method, null_distribution=own, _measure=measure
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
    columns = [shortcut or test.reference] + ([test.asked[0]] if test.asked else [])
    plan = make_plan(experiment, test.subject, columns, count, battery=False)
    sequential = plan.may_stop and not test.statistic.parts
    seen: list[Array] = []

    def enough(rows: Array) -> bool:
        seen.append(rows[:, 0])
        return bool(pvalues.reached(score, np.concatenate(seen), tail) >= ENOUGH_EXCEEDANCES)

    values = plan.run(enough if sequential else None)
    plain = pvalues.reached_so_far(score, values[:, 0], tail) >= ENOUGH_EXCEEDANCES
    stopped = sequential and bool(plain[-1])
    result = test.simulated(values[: plain.argmax() + 1] if stopped else values, plan, stopped)
    if shortcut:
        method = f"{result.method}; each was only compared with the observed value"
        return replace(result, method=method, null_distribution=None)
    return result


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
    advice = recommendation(subject.model, experiment.n, experiment.d)
    if any(repr(name) in advice for name in ready):  # the battery already follows it
        skipped = {name: text.removesuffix(advice).rstrip() for name, text in skipped.items()}
    tests = dict(zip(ready, _Test.each(experiment, subject, list(ready.values()))))
    plan = make_plan(experiment, subject, _columns(tests), count, battery=True)
    looks = [look for look in LOOKS if look < plan.count]
    seen, plain = list[Array](), list[BatteryResult]()

    def enough(rows: Array) -> bool:
        seen.append(rows)
        while looks and looks[0] <= sum(map(len, seen)) and not plain:
            early = _battery_result(plan, tests, skipped, np.concatenate(seen)[: looks.pop(0)])
            plain.extend([early] if _is_plain(early) else [])
        return bool(plain)

    values = plan.run(enough if plan.may_stop else None)
    if not plain:
        return _battery_result(plan, tests, skipped, values)
    return replace(
        plain[0], method=f"{plain[0].method}; stopped early, with every p-value above 0.05"
    )


def _is_plain(result: BatteryResult) -> bool:
    """Whether every simulated p-value is above 0.05, and known to about a tenth of itself.

    A battery that stops only then can never reject, at 5% or below, where a full run would not.
    """
    lines: list[Any] = [result, *(test for test in result.tests.values() if test.n_resamples)]
    lines += [part for test in result.tests.values() for part in test.parts.values()]
    return all(line.pvalue * (result.n_resamples + 1) > ENOUGH_EXCEEDANCES for line in lines)


def _columns(tests: dict[str, _Test]) -> list[Statistic]:
    """What a battery simulates: every test, then any one-order law or reported statistic."""
    own = [test.statistic for test in tests.values()]
    further = (test for test in tests.values() if test.factor > 1 or test.asked)
    return own + [test.asked[0] if test.asked else test.reference for test in further]


def _blocks(values: Array, statistics: Sequence[Statistic]) -> list[Array]:
    """The scores of each statistic and its parts, from the last axis."""
    return np.split(values, np.cumsum([1 + len(each.parts) for each in statistics])[:-1], axis=-1)


def _battery_result(
    plan: Plan, tests: dict[str, _Test], skipped: dict[str, str], values: Array
) -> BatteryResult:
    """From the `_columns` of any number of resamples."""
    blocks = _blocks(values, _columns(tests))
    extra = iter(blocks[len(tests) :])
    results = {}
    for (label, test), block in zip(tests.items(), blocks):
        law = next(extra) if test.factor > 1 else block
        law = np.c_[law, next(extra)] if test.asked else law
        results[label] = test.exact() or test.simulated(law, plan)
    tails = [test.statistic.tail for test in tests.values()]
    pvalue = pvalues.overall(
        [test.scores[0] for test in tests.values()],
        np.stack([block[:, 0] for block in blocks[: len(tests)]], axis=1),
        tails,
    )
    return BatteryResult(
        tests=results,
        skipped=skipped,
        pvalue=pvalue,
        pvalue_error=pvalues.standard_error(pvalue, len(values)),
        n_resamples=len(values),
        method=f"the law of the smallest p-value, over {plan.described(len(values))}",
        _subject=plan.subject,
        pvalue_floor=min(map(pvalues.sides, tails)) / (len(values) + 1),
        stand_in_rows=plan.stand_in_rows,
    )


def _labelled(statistics: Sequence[Statistic]) -> dict[str, Statistic]:
    labelled: dict[str, Statistic] = {}
    for statistic in statistics:
        if statistic not in labelled.values():
            before = sum(each.name == statistic.name for each in labelled.values())
            labelled[statistic.name + (f" ({before + 1})" if before else "")] = statistic
    return labelled
