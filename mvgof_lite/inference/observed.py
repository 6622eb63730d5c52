"""One test's scores on the data, and the result of setting them among those of the resamples."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._types import Array
from ..montecarlo import pvalues
from ..montecarlo.experiment import Experiment
from ..statistics import CramerVonMises, Mardia, Statistic
from ..statistics._orders import bonferroni
from ..statistics.moments import MardiaPart
from .budget import ENOUGH_EXCEEDANCES, Budget
from .results import MID_RANKS, Component, GoodnessOfFitResult
from .subject import Subject


@dataclass(frozen=True)
class Observed:
    """The p-value is `factor` times the tail of the `reference`'s law beyond the `compared` score.

    As a rule both are the statistic that was `asked` for. On rounded data the quadratic sums are
    compared in mid-ranks, and Justel's Bonferroni rule takes one order as its reference.
    """

    subject: Subject
    asked: Statistic
    compared: Statistic
    reference: Statistic
    factor: int
    parts: dict[str, Statistic]  # each gets a p-value of its own
    scores: Sequence[float]  # the data's: compared, asked, and then the parts

    @property
    def score(self) -> float:
        return self.scores[0]

    @property
    def columns(self) -> list[Statistic]:
        """What every resample must give."""
        shown = [self.asked] if self.asked != self.compared else []
        return [self.reference, *shown, *self.parts.values()]

    def exact(self) -> GoodnessOfFitResult | None:
        """The result from a known law, which holds only for data that are not rounded."""
        subject, shape = self.subject, self.subject.sample.values.shape
        if subject.rounded or (law := self.asked.exact_law(subject.model, *shape)) is None:
            return None
        p = max(float(law.sf(self.score)), 1e-300)
        return GoodnessOfFitResult(
            self.score, p, 0.0, "the exact law", 0, None, self.asked, subject
        )

    def among(self, budget: Budget, values: Array, stopped: bool = False) -> GoodnessOfFitResult:
        """The result from the budget's columns, with a row for each resample."""
        count, tail, shape = len(values), self.compared.tail, self.subject.sample.values.shape
        factor, method = self.factor * pvalues.sides(tail), [budget.described(count)]
        law, *others = (values[:, budget.columns.index(each)] for each in self.columns)
        pvalue = float(pvalues.pvalues(self.score, law, tail, self.factor))
        if stopped:
            pvalue = min(1.0, factor * ENOUGH_EXCEEDANCES / count)
            reached = f"{ENOUGH_EXCEEDANCES} had reached the observed value"
            method.append(f"stopped when {reached} (Besag–Clifford)")
        if self.factor > 1:
            method.append(f"one order's tail probability times {self.factor} (Bonferroni)")
        if tail == "both":
            method.append("twice the smaller tail")
        if self.asked != self.compared:
            method.append(f"ties took {MID_RANKS}, which make the statistic {self.score:.5g}")
            law = others.pop(0)
        parts = {}
        for (name, part), score, own in zip(self.parts.items(), self.scores[2:], others):
            p = float(pvalues.pvalues(score, own, part.tail))
            error = pvalues.standard_error(p, count, pvalues.sides(part.tail))
            parts[name] = Component(score, p, error)
        return GoodnessOfFitResult(
            statistic=float(self.asked.from_score(np.array(self.scores[1]), *shape)),
            pvalue=pvalue,
            pvalue_error=pvalues.standard_error(pvalue, count, factor),
            method="; ".join(method),
            n_resamples=count,
            null_distribution=self.asked.from_score(law, *shape) if self.factor == 1 else None,
            _measure=self.asked,
            _subject=self.subject,
            pvalue_floor=min(1.0, factor / (count + 1)),
            parts=parts,
            stand_in_rows=budget.stand_in_rows,
        )


def observe(experiment: Experiment, subject: Subject, asked: Sequence[Statistic]) -> list[Observed]:
    """Score the data by all these statistics at once, so that they share their work."""
    forms = [(_compared(each, subject), each, _parts(each)) for each in asked]
    columns = unique(
        [s for compared, own, parts in forms for s in (compared, own, *parts.values())]
    )
    row = experiment.measure(columns, subject.sample.values[None].copy(), scores=True)[0].tolist()
    tests = []
    for compared, own, parts in forms:
        # On a grid each order of the variables has its own law, so one cannot stand for all.
        rule = (compared, 1) if subject.rounded else bonferroni(own, subject.model, experiment.d)
        scores = [row[columns.index(each)] for each in (compared, own, *parts.values())]
        tests.append(Observed(subject, own, compared, *rule, parts, scores))
    return tests


def _compared(statistic: Statistic, subject: Subject) -> Statistic:
    if subject.rounded and isinstance(statistic, CramerVonMises) and not statistic.mid_ranks:
        return replace(statistic, mid_ranks=True)
    return statistic


def _parts(statistic: Statistic) -> dict[str, Statistic]:
    names = ("skewness", "kurtosis") if statistic == Mardia() else ()
    return {name: MardiaPart(part=name) for name in names}


def unique(statistics: Sequence[Statistic]) -> list[Statistic]:
    """In order, and without hashing, which a user's statistic need not allow."""
    return [each for i, each in enumerate(statistics) if each not in statistics[:i]]
