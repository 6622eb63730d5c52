"""A paper's notebook: its tables, and the claims, findings and figures that rest on them."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from . import parameters as check
from .comparison import Comparison
from .notebook import Item, size_axis
from .records import ANSWERS, COLUMNS, FORMAT, csv_bytes
from .summary import cause_rows, table_rows
from .tables import KINDS, claim_html, greek, note_html, rows_html

Step = Callable[[Callable[[], Any]], Any]
_RINGS: dict[str, Any] = {"marker": "o", "mfc": "none", "ls": "none"}


class Paper(Comparison):
    """Each decorator runs its function at once, if the run includes the items named in `on`.

    So a notebook needs no `if` around a step that a partial run leaves out.
    """

    def __init__(
        self, paper: str, namespace: Mapping[str, Any], smallest: int = 10, **own: check.Converter
    ) -> None:
        super().__init__(paper, namespace, smallest, **own)
        self._claims: dict[str, list[Any]] = {}
        self._findings: dict[str, list[str]] = {}
        self._key: dict[str, dict[str, Any]] = {}

    def claim(self, section: str, claim: str, on: Any = (), main: bool = False) -> Step:
        """Answer one of the paper's claims, of which `main` marks its main conclusion.

        The function returns a check for each of the paper's own cases, and the evidence. The claim
        holds if all pass, and in part if some do. A third text may tell of a case of ours, which is
        not scored.
        """

        def answer(result: tuple[Any, ...]) -> None:
            checks = np.asarray(result[0], dtype=bool)
            evidence, ours = self._tidied(result[1]), "".join(map(self._tidied, result[2:]))
            rank = 3 if not checks.size else 0 if checks.all() else 1 if checks.any() else 2
            row = [self.name, section, claim, ANSWERS[rank], evidence, "yes" if main else "no"]
            self._claims[claim] = [*row, checks.sum(), checks.size, ours]
            record = dict(zip(COLUMNS["claims"], self._claims[claim]))
            self._html(claim_html(record), ANSWERS[rank])

        return self._step(("claims", *np.array(on, dtype=object, ndmin=1)), answer)

    def finding(self, kind: str, title: str, on: Any, cause: str = "") -> Step:
        """State a finding, for the report and the manual too. The function returns its text.

        The finding of a `cause` returns three: how far off the print is, the evidence, and what
        that changes for someone who uses it. The summaries show the first and the last.
        """
        check.choice(*KINDS)(kind, "kind")

        self._consulted = []

        def state(result: Any) -> None:
            gap, _, effect = result if cause else ("", "", "")
            text = " ".join(result) if cause else result
            if kind != "open" and any(part.verdict == "differs" for part in self._consulted):
                text += " This run does not bear that out: it rejects the reading too."
            text, gap, effect = map(self._tidied, (text, gap, effect))
            self._findings[title] = [self.name, kind, title, text, cause, gap, effect]
            self._html(note_html(f"Finding · {KINDS[kind]}", title, text), title)

        return self._step(on, state)

    def extra(self, caption: str, on: Any = "extras", decimals: int = 3) -> Step:
        """Show the table that the function returns, and keep it under the function's name."""
        return self._step(on, lambda table: self.show(table, caption, decimals))

    def drawing(self, name: str, caption: str, on: Any = ()) -> Step:
        """Show the figure that the function returns, with a key to any `curves` in it."""
        self._key = {}

        def show(figure: Figure) -> None:
            if self._key:
                lines = [Line2D([], [], color="0.3", label=k, **v) for k, v in self._key.items()]
                figure.legend(handles=lines, loc="outside lower center", ncols=len(lines))
            self.figure(figure, name, caption)

        return self._step(on, show)

    def curves(self, axes: Axes, item: Item, *series: str, shared: str = "") -> None:
        """Plot a table against n: the printed numbers, and ours under each reading.

        Each of `series` picks a line by its labels, together with those in `shared`.
        """
        for labels in series:
            picked = ", ".join(filter(None, [labels, shared]))
            ours, written = self.ours(item, picked), self.as_written(item, picked)
            n = [int(label.removeprefix("n=")) for label in ours.index]
            (line,) = axes.plot(n, ours, label=greek(labels))
            axes.plot(n, self.printed(item, picked)[ours.index], color=line.get_color(), **_RINGS)
            self._key = {"printed": _RINGS, "recomputed": {}} | self._key
            if not np.allclose(ours, written):
                axes.plot(n, written, ":", color=line.get_color())
                self._key["recomputed as written, where another reading is shown"] = {"ls": ":"}
            size_axis(axes, n)

    def finish(self) -> None:
        """Display the verdicts and their causes, and write the results to any `output_dir`."""
        tables = self._tables()
        causes = cause_rows(tables["parts"], tables["findings"])
        html = rows_html(table_rows(tables["parts"])) + rows_html(causes)
        self._html(html, "The verdict of each table")
        super().finish()

    def _step(self, on: Any, then: Callable[[Any], None]) -> Step:
        def run(function: Callable[[], Any]) -> Any:
            check.unchanged(self.parameters)
            if on != () and not self._ready(on):
                return None
            then(result := function())
            return result

        return run

    def _tidied(self, text: str) -> str:
        """With true minus signs, none before a zero, and a warning if the run is weak."""
        text = re.sub(
            r"(?<![\w.])-(?=\d)", "−", re.sub(r"(?<![\w.])-(?=0(\.0+)?(?!\.?\d))", "", text)
        )
        count = self.parameters.replications
        weak = count < 10_000 if count else self.parameters.preset == "quick"
        return text + " (From a weak run.)" * (weak and text != "")

    def _in_order(self, frames: Mapping[str, pd.DataFrame]) -> Any:
        items = [item for item in self.published["item"].unique() if item in frames]
        empty = pd.DataFrame(columns=list(dict.fromkeys(COLUMNS["cells"] + COLUMNS["parts"])))
        return pd.concat([frames[item] for item in items]) if items else empty

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {
            "cells": self._in_order(self._cells)[COLUMNS["cells"]],
            "parts": self._in_order(self._parts)[COLUMNS["parts"]],
            "claims": pd.DataFrame(list(self._claims.values()), columns=COLUMNS["claims"]),
            "findings": pd.DataFrame(list(self._findings.values()), columns=COLUMNS["findings"]),
        }

    def _files(self) -> dict[str, bytes]:
        files = {f"{name}.csv": csv_bytes(table) for name, table in self._tables().items()}
        return super()._files() | files | {"run.json": self._record(FORMAT)}
