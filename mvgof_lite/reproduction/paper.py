"""A paper's notebook: its tables, and the claims, findings and figures that rest on them."""

import re
from collections.abc import Callable, Mapping
from html import escape
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from . import parameters as check
from .comparison import Comparison
from .notebook import Item, size_axis
from .papers import item_title
from .records import ANSWERS, COLUMNS, FORMAT, MARKS, csv_bytes, worst
from .tables import (
    ANSWER_MARKS,
    KINDS,
    SHADES,
    greek,
    label_html,
    note_html,
    verdict_html,
    words_html,
)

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
        self._claims: dict[str, list[str]] = {}
        self._findings: dict[str, list[str]] = {}
        self._key: dict[str, dict[str, Any]] = {}

    def claim(self, section: str, claim: str, on: Any = ()) -> Step:
        """Answer one of the paper's claims. The function returns checks, and the evidence.

        The claim holds if every check is true, and holds in part if some are.
        """

        def answer(result: tuple[Any, str]) -> None:
            checks, evidence = np.asarray(result[0], dtype=bool), self._tidied(result[1])
            answer = ANSWERS[0 if checks.all() else 1 if checks.any() else 2]
            self._claims[claim] = [self.name, section, claim, answer, evidence]
            lead = f"{claim} {ANSWER_MARKS[answer]} It {answer}."
            self._html(note_html(f"The paper's claim · {section}", lead, evidence), answer)

        return self._step(("claims", *np.array(on, dtype=object, ndmin=1)), answer)

    def finding(self, kind: str, title: str, on: Any) -> Step:
        """State a finding, for the report and the manual too. The function returns its text."""
        check.choice(*KINDS)(kind, "kind")

        self._consulted = []

        def state(text: str) -> None:
            if kind != "open" and any(part.verdict == "differs" for part in self._consulted):
                text += " This run does not bear that out: it rejects the reading too."
            self._findings[title] = [self.name, kind, title, self._tidied(text)]
            self._html(note_html(f"Finding · {KINDS[kind]}", title, self._tidied(text)), title)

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
        """Display the verdict of each table, and write the results if there is an `output_dir`."""
        rows = []
        for item, parts in self._in_order(self._parts).groupby("item", sort=False):
            verdict = worst(parts["verdict"])
            each = "; ".join(f"{MARKS[p.verdict]} {label_html(p.part)}" for p in parts.itertuples())
            rows.append((SHADES[verdict], [escape(item_title(item)), verdict_html(verdict), each]))
        self._html(words_html(["Table", "Verdict", "Parts"], rows), "The verdict of each table")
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
        return text + " (From a weak run.)" * weak

    def _in_order(self, frames: Mapping[str, pd.DataFrame]) -> Any:
        items = [item for item in self.published["item"].unique() if item in frames]
        empty = pd.DataFrame(columns=list(dict.fromkeys(COLUMNS["cells"] + COLUMNS["parts"])))
        return pd.concat([frames[item] for item in items]) if items else empty

    def _files(self) -> dict[str, bytes]:
        tables = {
            "cells": self._in_order(self._cells)[COLUMNS["cells"]],
            "parts": self._in_order(self._parts)[COLUMNS["parts"]],
            "claims": pd.DataFrame(list(self._claims.values()), columns=COLUMNS["claims"]),
            "findings": pd.DataFrame(list(self._findings.values()), columns=COLUMNS["findings"]),
        }
        files = {f"{name}.csv": csv_bytes(table) for name, table in tables.items()}
        return super()._files() | files | {"run.json": self._record(FORMAT)}
