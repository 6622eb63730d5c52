"""What a test returns, and how it reads in a terminal and in Jupyter."""

import html
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ._text import brief, format_pvalue, html_facts, paragraph, plural
from ._types import Array
from .experiment import Subject
from .statistics import Statistic
from .statistics.base import unwrapped

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class _Result:
    _subject: Subject
    pvalue: float
    pvalue_error: float
    method: str

    @property
    def null(self) -> Any:
        """The null that was tested; for a family, its fit to the data."""
        return unwrapped(self._subject.model.as_given())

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
    def notes(self) -> list[str]:
        """Remarks on the data and on the test, which the printed result repeats."""
        return list(self._subject.warnings)

    def plot(self) -> "Figure":
        """Draw the null distribution, and where the data depart from the model."""
        return plot_results({"": self})

    def _plotted(self) -> "GoodnessOfFitResult":
        raise NotImplementedError

    def _setting(self) -> dict[str, str]:
        model = self._subject.model
        values = "; ".join(f"{name} = {brief(value)}" for name, value in model.parameters.items())
        if self._subject.family.is_family:
            null = f"the {model.title} family, fitted to the data"
        else:
            null = f"{model.title}, as given, with nothing fitted"
        dropped = f"{plural(self.n_dropped, 'row')} dropped for missing values"
        size = f"{plural(self.n, 'row')}, {plural(len(self.columns), 'column')}"
        return {
            "Null": f"{null} ({values})" if values else null,
            "Data": f"{size}; {dropped if self.n_dropped else 'no rows dropped'}",
        }

    def _conclusion(self) -> dict[str, str]:
        if self.pvalue <= 0.05:
            reading = "At the 5% level, the data are evidence against this null."
        else:
            reading = (
                "At the 5% level, no evidence against this null was found. That does not show "
                "that it holds."
            )
        if self.pvalue_error > 0 and abs(self.pvalue - 0.05) < 2 * self.pvalue_error:
            reading += " The p-value is within Monte Carlo error of 0.05."
        warned = {"Warning": " ".join(self._subject.warnings)} if self._subject.warnings else {}
        return {"Reading": reading, **warned}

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
    name, null, n, columns, n_dropped, details
    """

    statistic: float
    pvalue: float
    pvalue_error: float
    method: str
    n_resamples: int
    null_distribution: Array | None
    _measure: Statistic
    _subject: Subject

    @property
    def name(self) -> str:
        return self._measure.name

    @cached_property
    def details(self) -> dict[str, Any]:
        """What else the statistic found, such as where the maximum of `kde` lies."""
        return self._measure.details(self._subject.model, self._subject.sample.values[None])

    def _plotted(self) -> "GoodnessOfFitResult":
        return self

    def _facts(self) -> dict[str, str]:
        choices = self._measure.describe(self._subject.model, self.n, len(self.columns))
        found = ", ".join(f"{name} = {brief(value)}" for name, value in self.details.items())
        notes = "; ".join(filter(None, [choices, found]))
        value = f"{self.name} = {self.statistic:.5g}" + (f" ({notes})" if notes else "")
        test = {"Statistic": value, "p-value": self._pvalue_text()}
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
    method, n_resamples, null, n, columns, n_dropped
    """

    tests: dict[str, GoodnessOfFitResult]
    skipped: dict[str, str]
    pvalue: float
    pvalue_error: float
    n_resamples: int
    method: str
    _subject: Subject

    def to_frame(self) -> "DataFrame":
        """A row for each test. One that did not run has its reason under `method`."""
        import pandas as pd

        fields = ["statistic", "pvalue", "pvalue_error", "method"]
        rows = {name: [getattr(test, f) for f in fields] for name, test in self.tests.items()}
        rows |= {name: [np.nan] * 3 + [reason] for name, reason in self.skipped.items()}
        return pd.DataFrame.from_dict(rows, orient="index", columns=fields).rename_axis("test")

    def _plotted(self) -> GoodnessOfFitResult:
        return min(self.tests.values(), key=lambda test: test.pvalue)

    def _table(self) -> list[tuple[str, str, str, str]]:
        return [("test", "statistic", "p-value", "MC error")] + [
            (
                name,
                f"{test.statistic:.5g}",
                format_pvalue(test.pvalue),
                f"{test.pvalue_error:.2g}" if test.n_resamples else "exact",
            )
            for name, test in self.tests.items()
        ]

    def _summary(self) -> dict[str, str]:
        not_run = {f"Not run, {name}": reason for name, reason in self.skipped.items()}
        return not_run | {"Overall p-value": self._pvalue_text()} | self._conclusion()

    def __repr__(self) -> str:
        width = max(len(row[0]) for row in self._table())
        table = "\n".join(f"  {a:<{width}} {b:>11} {c:>10} {d:>10}" for a, b, c, d in self._table())
        return "\n\n".join([paragraph(self._setting()), table, paragraph(self._summary())])

    def _repr_html_(self) -> str:
        head, *body = ([html.escape(text) for text in row] for row in self._table())
        rows = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in body)
        table = f"<table><tr><th>{'</th><th>'.join(head)}</th></tr>{rows}</table>"
        return table + html_facts(self._setting() | self._summary())


def plot_results(results: Mapping[str, _Result]) -> "Figure":
    """A row of panels for each titled result. A battery shows its smallest p-value."""
    from .plots import Outcome, plot_outcomes  # matplotlib is loaded only now

    tests = {title: result._plotted() for title, result in results.items()}
    return plot_outcomes(
        {
            title: Outcome(
                t._subject, t._measure, t.statistic, t.pvalue, t.null_distribution, t.details
            )
            for title, t in tests.items()
        }
    )
