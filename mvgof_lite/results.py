"""What a test returns, and how it reads in a terminal and in Jupyter."""

import html
import textwrap
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ._types import Array
from .nulls import Null
from .statistics import Statistic
from .statistics.base import unwrapped
from .validation import Sample

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True)
class Subject:
    """The data and the null, which the tests of a battery share."""

    sample: Sample
    family: Null
    model: Null
    warnings: list[str]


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

    def plot(self) -> "Figure":
        """Draw the null distribution, and where the data depart from the model."""
        from .plots import plot_results

        return plot_results({"": self})

    def _setting(self) -> dict[str, str]:
        model = self._subject.model
        values = "; ".join(f"{name} = {_brief(value)}" for name, value in model.parameters.items())
        if self._subject.family.is_family:
            null = f"the {model.title} family, fitted to the data"
        else:
            null = f"{model.title}, as given, with nothing fitted"
        dropped = f"{_plural(self.n_dropped, 'row')} dropped for missing values"
        size = f"{_plural(self.n, 'row')}, {_plural(len(self.columns), 'column')}"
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

    def _facts(self) -> dict[str, str]:
        choices = self._measure.describe(self._subject.model, self.n, len(self.columns))
        found = ", ".join(f"{name} = {_brief(value)}" for name, value in self.details.items())
        notes = "; ".join(filter(None, [choices, found]))
        value = f"{self.name} = {self.statistic:.5g}" + (f" ({notes})" if notes else "")
        test = {"Statistic": value, "p-value": self._pvalue_text()}
        return self._setting() | test | self._conclusion()

    def __repr__(self) -> str:
        return _paragraph(self._facts())

    def _repr_html_(self) -> str:
        return _html_facts(self._facts())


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
        return "\n\n".join([_paragraph(self._setting()), table, _paragraph(self._summary())])

    def _repr_html_(self) -> str:
        head, *body = ([html.escape(text) for text in row] for row in self._table())
        rows = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in body)
        table = f"<table><tr><th>{'</th><th>'.join(head)}</th></tr>{rows}</table>"
        return table + _html_facts(self._setting() | self._summary())


def format_pvalue(pvalue: float) -> str:
    return "< 1e-16" if pvalue < 1e-16 else f"{pvalue:.3g}"


def _plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _brief(value: Any) -> str:
    if isinstance(value, str):
        return value
    if np.ndim(value) == 0:
        return f"{value:.4g}"
    if np.size(value) > 8:
        return f"a {' × '.join(map(str, np.shape(value)))} array"
    return f"[{', '.join(map(_brief, value))}]"


def _paragraph(facts: dict[str, str]) -> str:
    lines = (f"{label}: {text.rstrip('.')}." for label, text in facts.items())
    return "\n".join(textwrap.fill(line, 88, subsequent_indent="  ") for line in lines)


def _html_facts(facts: dict[str, str]) -> str:
    left = 'style="text-align:left"'
    rows = (
        f"<tr><th {left}>{html.escape(label)}</th><td {left}>{html.escape(text)}</td></tr>"
        for label, text in facts.items()
    )
    return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(rows)}</table>'
