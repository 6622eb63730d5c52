"""What a test returns, and how it reads in a terminal and in Jupyter."""

import html
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._text import brief, format_pvalue, html_facts, paragraph
from .._types import Array
from ..nulls import Normal
from ..statistics import Statistic
from ..statistics.advice import blindness, caveat, recommendation
from ..statistics.base import unwrapped
from .diagnosis import Diagnosis
from .setting import setting
from .subject import Subject

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

MID_RANKS = "mid-ranks"
_SLIGHT = 0.025  # a departure that is surely below this is called too small to matter


class Component(NamedTuple):
    """One part of a statistic, such as Mardia's kurtosis, with its own unadjusted p-value."""

    statistic: float
    pvalue: float
    pvalue_error: float


class _Result:
    _subject: Subject
    pvalue: float
    pvalue_error: float
    pvalue_floor: float
    method: str
    stand_in_rows: int | None

    @property
    def null(self) -> Any:
        """The null that was tested; for a family, its fit to the data."""
        return unwrapped(self._subject.model.as_given()._with(fitted_to=self._subject.fitted_to))

    @property
    def n(self) -> int:
        """The number of rows tested."""
        return len(self._subject.sample.values)

    @property
    def columns(self) -> list[Any]:
        return list(self._subject.sample.columns)

    @property
    def n_dropped(self) -> int:
        """The number of rows left out for a missing value."""
        return self._subject.sample.dropped

    @property
    def resolution(self) -> list[float | None]:
        """The step that each column was found, or said, to be rounded to."""
        return [float(f"{step:.7g}") or None for step in self._subject.rounding.steps]

    @property
    def design(self) -> dict[Any, int | None] | None:
        """The terms adjusted for: each one's number of groups, or None for a covariate."""
        return dict(self._subject.design.terms) if self._subject.design else None

    @property
    def diagnosis(self) -> Diagnosis | None:
        """The rows and columns that stand out, where normality is rejected at 5%."""
        if self.pvalue > 0.05 or not isinstance(self._subject.model, Normal):
            return None
        return self._subject.diagnosis

    @property
    def departure(self) -> float:
        """The largest error that the model makes in the chance of a simple event.

        It is near 0 if the model holds, and unlike the p-value it does not grow with n.
        """
        return self._subject.departure[0]

    @property
    def departure_error(self) -> float:
        """The margin of `departure`, at a confidence of at least 95%."""
        return self._subject.departure[1]

    @property
    def notes(self) -> list[str]:
        """Warnings on the data and on the test, which the printed result repeats."""
        notes = self._subject.warnings + self._subject.if_rejected * (self.pvalue <= 0.05)
        for reason, names in self._blind().items():
            advice = recommendation(self._subject.model, self.n, len(self.columns))
            size = f"{self.n:,} × {len(self.columns)}"
            notes.append(f"Nearly blind at {size}: {', '.join(names)}. {reason} {advice}".strip())
        if self.pvalue > 0.05 and self.pvalue_floor > 0.025:
            chance = "impossible" if self.pvalue_floor > 0.05 else "nearly impossible"
            notes.append(
                f"With so few resamples the p-value has a floor of {self.pvalue_floor:.2g}, so "
                f"rejecting at 5% was {chance}. Ask for more resamples."
            )
        return notes

    def _measures(self) -> dict[str, Statistic]:
        raise NotImplementedError

    def _blind(self) -> dict[str, list[str]]:
        """The tests that cannot see at this size, under each reason."""
        blind: dict[str, list[str]] = {}
        for name, measure in self._measures().items():
            if reason := blindness(measure, self._subject.model, self.n, len(self.columns)):
                blind.setdefault(reason, []).append(repr(name))
        return blind

    def plot(self) -> "Figure":
        """Draw the null distribution, and where the data depart from the model."""
        from .plots import plot_results  # matplotlib is loaded only now

        return plot_results({"": self})

    def _reading(self) -> str:
        if self._subject.too_coarse:
            return "None: the data are too coarse to be tested against a continuous null."
        at_floor = self.pvalue <= self.pvalue_floor
        if self.pvalue <= 0.05:
            reading = "At the 5% level, the data are evidence against this null."
        elif at_floor or self.pvalue_floor > 0.05:
            reading = "None: there are too few resamples to reject at the 5% level."
        elif sum(map(len, self._blind().values())) == len(self._measures()):
            reading = "None: at this size the test would miss even a gross departure."
        else:
            reading = (
                "At the 5% level, no evidence against this null was found. That does not show "
                "that it holds."
            )
        if at_floor:
            reading += " The p-value is at its floor: more resamples could make it smaller."
        elif self.pvalue_error > 0 and abs(self.pvalue - 0.05) < 2 * self.pvalue_error:
            reading += " The p-value is within Monte Carlo error of 0.05."
        return reading

    def _departure(self) -> str:
        slight = self.pvalue <= 0.05 and self.departure + self.departure_error < _SLIGHT
        return (
            f"{self.departure:.3f} ± {self.departure_error:.3f}, the most by which the model "
            "misstates the chance of a simple event, such as a column lying below some value."
            + " That is too small to matter for most uses, though it says nothing of rare events, "
            "or of patterns in three or more columns." * slight
        )

    def _setting(self) -> dict[str, str]:
        return setting(self._subject, stand_in=bool(self.stand_in_rows))

    def _conclusion(self) -> dict[str, str]:
        facts = {"Reading": self._reading(), "Departure": self._departure()}
        facts |= self.diagnosis.facts() if self.diagnosis else {}
        for name, measure in self._measures().items():
            if text := caveat(measure, len(self.columns)):
                facts[f"About {name}"] = text
        return facts | ({"Warning": " ".join(self.notes)} if self.notes else {})

    def _pvalue_text(self) -> str:
        error = f", with Monte Carlo error {self.pvalue_error:.2g}" if self.pvalue_error else ""
        return f"{format_pvalue(self.pvalue)}{error}, from {self.method}"


@dataclass(frozen=True, repr=False, eq=False)
class GoodnessOfFitResult(_Result):
    """The outcome of one test.

    Attributes
    ----------
    statistic, pvalue : float
    pvalue_error : float
        The Monte Carlo standard error of the p-value; 0 where it is exact.
    method : str
        How the p-value was reached.
    n_resamples : int
    null_distribution : ndarray or None
        The statistic of each resample, where it was computed in full.
    pvalue_floor : float
        The smallest p-value that these resamples could have given; 0 where it is exact.
    parts : dict of Component, by name
        For `mardia`, the skewness and the signed kurtosis, each with its own p-value.
    stand_in_rows : int or None
        The rows of each resample, where a smaller sample stood in for the data.
    name, null, n, columns, n_dropped, resolution, design, diagnosis, notes, details
    departure, departure_error
    """

    statistic: float
    pvalue: float
    pvalue_error: float
    method: str
    n_resamples: int
    null_distribution: Array | None
    _measure: Statistic
    _subject: Subject
    pvalue_floor: float = 0.0
    parts: dict[str, Component] = field(default_factory=dict)
    stand_in_rows: int | None = None

    @property
    def name(self) -> str:
        return self._measure.name

    @cached_property
    def details(self) -> dict[str, Any]:
        """What else the statistic found, such as where the maximum of `kde` lies."""
        return self._measure.details(self._subject.model, self._subject.sample.values[None])

    def _measures(self) -> dict[str, Statistic]:
        return {self.name: self._measure}

    def _facts(self) -> dict[str, str]:
        choices = self._measure.describe(self._subject.model, self.n, len(self.columns))
        details = {} if self.parts else self.details
        found = ", ".join(f"{name} = {brief(value)}" for name, value in details.items())
        notes = "; ".join(filter(None, [choices, found]))
        value = f"{self.name} = {self.statistic:.5g}" + (f" ({notes})" if notes else "")
        test = {"Statistic": value, "p-value": self._pvalue_text()}
        for name, part in self.parts.items():
            test[name.capitalize()] = f"{part.statistic:.5g}, p-value {format_pvalue(part.pvalue)}"
        return self._setting() | test | self._conclusion()

    def __repr__(self) -> str:
        return paragraph(self._facts())

    def _repr_html_(self) -> str:
        return html_facts(self._facts())


@dataclass(frozen=True, repr=False, eq=False)
class BatteryResult(_Result):
    """The outcome of several tests on shared resamples.

    Attributes
    ----------
    pvalue, pvalue_error : float
        For the tests as a whole, adjusted for their number and their dependence.
    tests : dict of GoodnessOfFitResult, by name
        Each with its own, unadjusted p-value.
    skipped : dict of str, by name
        Why a test did not run.
    pvalue_floor, method, n_resamples, stand_in_rows, null, n, columns, n_dropped
    resolution, design, diagnosis, notes, departure, departure_error
    """

    tests: dict[str, GoodnessOfFitResult]
    skipped: dict[str, str]
    pvalue: float
    pvalue_error: float
    n_resamples: int
    method: str
    _subject: Subject
    pvalue_floor: float = 0.0
    stand_in_rows: int | None = None

    def to_frame(self) -> "DataFrame":
        """A row for each test. One that did not run has its reason under `method`."""
        import pandas as pd

        fields = ["statistic", "pvalue", "pvalue_error", "method"]
        rows = {name: [getattr(test, f) for f in fields] for name, test in self.tests.items()}
        rows |= {name: [np.nan] * 3 + [reason] for name, reason in self.skipped.items()}
        return pd.DataFrame.from_dict(rows, orient="index", columns=fields).rename_axis("test")

    def _measures(self) -> dict[str, Statistic]:
        return {name: test._measure for name, test in self.tests.items()}

    def _table(self) -> list[tuple[str, str, str, str]]:
        table = [("test", "statistic", "p-value", "MC error")]
        for name, test in self.tests.items():
            lines: dict[str, Any] = {name: test} | {f"  {k}": v for k, v in test.parts.items()}
            for label, line in lines.items():
                error = f"{line.pvalue_error:.2g}" if test.n_resamples else "exact"
                table.append((label, f"{line.statistic:.5g}", format_pvalue(line.pvalue), error))
        return table

    def _summary(self) -> dict[str, str]:
        not_run = {f"Not run, {name}": reason for name, reason in self.skipped.items()}
        ranked = [name for name, test in self.tests.items() if MID_RANKS in test.method]
        ties = {"Ties": f"take {MID_RANKS} in the p-value of {', '.join(ranked)}"} if ranked else {}
        return not_run | ties | {"Overall p-value": self._pvalue_text()} | self._conclusion()

    def __repr__(self) -> str:
        width = max(len(row[0]) for row in self._table())
        table = "\n".join(f"  {a:<{width}} {b:>11} {c:>10} {d:>10}" for a, b, c, d in self._table())
        return "\n\n".join([paragraph(self._setting()), table, paragraph(self._summary())])

    def _repr_html_(self) -> str:
        head, *body = ([html.escape(text) for text in row] for row in self._table())
        rows = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in body)
        table = f"<table><tr><th>{'</th><th>'.join(head)}</th></tr>{rows}</table>"
        return table + html_facts(self._setting() | self._summary())
