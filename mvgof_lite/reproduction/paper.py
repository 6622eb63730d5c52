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
from .corrected import as_text, table_files
from .notebook import Item, long_name, size_axis
from .papers import PAPERS, item_title, items_title
from .records import ANSWERS, COLUMNS, FORMAT, csv_bytes
from .summary import TOPICS, bottom_line_html, cause_rows, own_numbers, table_rows
from .tables import KINDS, answer_text, claim_html, greek, note_html, rows_html

Step = Callable[[Callable[[], Any]], Any]
_NAN = re.compile(r"\bnan\b")
_RINGS: dict[str, Any] = {"marker": "o", "mfc": "none", "ls": "none"}


class Paper(Comparison):
    """Each decorator runs its function at once, if the run includes the items named in `on`.

    So a notebook needs no `if` around a step that a partial run leaves out. For a paper of your
    own, give `published=`, a CSV file of its printed values.
    """

    def __init__(
        self, paper: str, namespace: Mapping[str, Any], smallest: int = 10, **own: Any
    ) -> None:
        super().__init__(paper, namespace, smallest, **own)
        self._claims: dict[str, list[Any]] = {}
        self._findings: dict[str, list[str]] = {}
        self._key: dict[str, dict[str, Any]] = {}
        self._method, self._faithful = "", True
        self._sentences: dict[Any, tuple[str, str]] = {}

    def opening(self, method: str) -> None:
        """Say what the paper's method does, in the place where `finish` puts the bottom line."""
        self._method = method
        waiting = ["note", "The rest appears here once run.finish(), near the end, has run."]
        html = bottom_line_html([["method", method], waiting])
        self._html(html, "The bottom line", display_id=self.name)

    def bottom_line(self, topic: str, on: Any, cause: str = "") -> Step:
        """Add what the function returns, if anything, to one topic of the bottom line.

        With a `cause`, it is said only if that explains a part of the tables named in `on`. Without
        one, a weak run does not say it.
        """
        check.choice(*TOPICS)(topic, "topic")
        items = [long_name(item) for item in np.array(on, dtype=object, ndmin=1)]

        def step(function: Callable[[], Any]) -> None:
            place = function.__name__, topic, *items, cause
            self._sentences.pop(place, None)
            causes = {c for i in items if i in self._parts for c in self._parts[i]["cause"]}
            if (cause in causes if cause else not self._weak) and (
                text := self._step(on, lambda _: None, lambda _: None)(function)
            ):
                self._sentences[place] = topic, text

        return step

    def claim(self, section: str, claim: str, on: Any = (), main: bool = False) -> Step:
        """Answer one of the paper's claims, of which `main` marks its main conclusion.

        The function returns a check for each of the paper's own cases, and the evidence. The claim
        holds if all pass, and in part if some do. A third text may tell of a case of ours, which is
        not scored.
        """

        def answer(result: tuple[Any, ...], checked: bool = True) -> None:
            given, words = np.asarray(result[0]), " ".join(result[1:])
            if np.any(pd.isna(given)) or _NAN.search(words) or not (given.size or words):
                return unchecked("Its evidence is missing, or is not a number.")
            checks = given.astype(bool)
            evidence, ours = self._tidied(result[1]), "".join(map(self._tidied, result[2:]))
            rank = 3 if not checks.size else 0 if checks.all() else 1 if checks.any() else 2
            rank, evidence = (rank, evidence) if checked else (4, result[1])
            row = [self.name, section, claim, ANSWERS[rank], evidence, "yes" if main else "no"]
            self._claims[claim] = [*row, checks.sum(), checks.size, ours]
            record = dict(zip(COLUMNS["claims"], self._claims[claim]))
            self._html(claim_html(record), ANSWERS[rank])

        def unchecked(why: str) -> None:
            answer(([], why), checked=False)

        return self._step(("claims", *np.array(on, dtype=object, ndmin=1)), answer, unchecked)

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
            if _NAN.search(text):
                return withhold("Its evidence is missing, or is not a number.")
            if kind != "open" and any(part.verdict == "differs" for part in self._consulted):
                text += " This run does not bear that out: it rejects the reading too."
            text, gap, effect = map(self._tidied, (text, gap, effect))
            self._findings[title] = [self.name, kind, title, text, cause, gap, effect]
            self._html(note_html(f"Finding · {KINDS[kind]}", title, text), title)

        def withhold(why: str) -> None:
            self._findings.pop(title, None)
            self._withhold("A finding", why)

        return self._step(on, state, withhold)

    def extra(self, caption: str, on: Any = "extras", decimals: int = 3) -> Step:
        """Show the table that the function returns, and keep it and its files under its name."""

        def step(function: Callable[[], Any]) -> Any:
            name = getattr(function, "__name__", "")
            if not re.fullmatch(r"[a-z]\w*", name):
                name = "_".join(re.findall("[a-z0-9]+", caption.lower()))[:60]

            def show(table: Any) -> None:
                frame = pd.DataFrame.from_dict(table, "index") if isinstance(table, dict) else table
                self.show(frame, words := self._caption(caption, even_own=True), decimals)
                note = f"Not printed. The notebook {self.name} gives its design and replications. "
                note += f"Computed by mvgof_lite with seed {self.parameters.seed}."
                self._to_take[name] = as_text(frame, decimals), {"caption": words, "note": note}

            return self._step(on, show)(function)

        return step

    def drawing(self, name: str, caption: str, on: Any = ()) -> Step:
        """Show the figure that the function returns, with a key to any `curves` in it."""
        self._key = {}

        def show(figure: Figure) -> None:
            if self._key:
                lines = [Line2D([], [], color="0.3", label=k, **v) for k, v in self._key.items()]
                figure.legend(handles=lines, loc="outside lower center", ncols=len(lines))
            self.figure(figure, name, self._caption(caption, even_own=True))

        return self._step(on, show)

    def curves(
        self, axes: Axes, item: Item, *series: str, shared: str = "", candidates: bool = True
    ) -> None:
        """Plot a table against n: the printed numbers, and ours under each reading.

        Each of `series` picks a line by its labels, together with those in `shared`. Without
        `candidates`, only a reading that a verdict rests on is drawn.
        """
        for labels in series:
            picked = ", ".join(filter(None, [labels, shared]))
            ours = (self.ours if candidates else self.recomputed)(item, picked)
            written = self.as_written(item, picked)
            n = [int(label.removeprefix("n=")) for label in ours.index]
            (line,) = axes.plot(n, ours, label=greek(labels))
            axes.plot(n, self.printed(item, picked)[ours.index], color=line.get_color(), **_RINGS)
            self._key = {"printed": _RINGS, "recomputed": {}} | self._key
            if not np.allclose(ours, written):
                axes.plot(n, written, ":", color=line.get_color())
                self._key["recomputed as written, where another reading is shown"] = {"ls": ":"}
            size_axis(axes, n)

    def finish(self, faithful: bool = True) -> None:
        """Display the bottom line and the verdicts, and write the results to any `output_dir`.

        A run whose parameters are not `faithful` to the paper's method passes no judgement on it.
        """
        for item in map(long_name, self.parameters.tables or ()):
            if item in set(self.published["item"]) and item not in self._corrected | self._changed:
                raise ValueError(f"{item_title(item)} was asked for, but no cell computed it.")
        self._faithful = faithful
        tables = self._tables()
        causes = cause_rows(tables["parts"], tables["findings"])
        html = rows_html(table_rows(tables["parts"])) + rows_html(causes)
        asked = [item for item in self.published["item"].unique() if self.wants(item)]
        if left := [item for item in asked if item not in self._corrected]:
            html += note_html("No verdict", f"{items_title(left)}:", "changed, or not yet run.")
        lines = self._bottom_line()
        if self._method:
            self._html(
                bottom_line_html(lines), "The bottom line", display_id=self.name, update=True
            )
        self._html(bottom_line_html(lines) + html, "The verdict of each table")
        super().finish()

    def _bottom_line(self) -> list[list[str]]:
        """Each topic and a sentence on it, in order, and why the run says less if it does."""
        said, judging = [("method", self._method)], self._faithful and not self.parameters.sizes
        whole = {
            i: p for i, p in self._parts.items() if len(self._cells[i]) == len(self._printed(i))
        }
        if judging and not self._weak:
            said.append(("numbers", own_numbers(self._in_order(whole))))
            for claim in self._tables()["claims"].query("main == 'yes'").to_dict("records"):
                said.append(("conclusion", f"{answer_text(claim)}. {claim['claim']}"))
        said += [*dict.fromkeys(self._sentences.values())] * judging
        if self._weak:
            said.append(("note", "This run is too weak to say whether the paper stands."))
        elif (
            not judging or len(whole) < self.published["item"].nunique() or not self.wants("claims")
        ):
            said.append(("note", "This run is partial or changed, and says only what it can show."))
        return [[topic, text] for topic in TOPICS for on, text in said if on == topic and text]

    @property
    def _weak(self) -> bool:
        count = self.parameters.replications
        return count < 10_000 if count else self.parameters.preset == "quick"

    def _step(self, on: Any, then: Callable[[Any], None], instead: Any = None) -> Step:
        """A step whose words rest on a reader's edit does `instead`, given the reason.

        A table or a figure has none: it follows the edit, unless it needs a table's verdict.
        """

        def run(function: Callable[[], Any]) -> Any:
            check.unchanged(self.parameters)
            if on != () and not self._ready(on):
                return None
            items = map(long_name, np.array(on, dtype=object, ndmin=1))
            tables, change = [item for item in items if item in self._changed], self._change()
            if tables or (instead and (change.what or change.stale)):
                what = items_title(tables) if tables else change.what
                why = f"It rests on {what}, which you changed." if what else change.stale
                return instead(why) if instead else self._withhold("A table or figure", why)
            try:
                result = function()
            except Exception as error:
                if change.own or not change.what:
                    raise
                why = f"It cannot follow your change to {change.what}: {error!r}"
                return self._withhold("A table or figure", why)
            then(result)
            return result

        return run

    def _tidied(self, text: str) -> str:
        """With true minus signs, none before a zero, and a warning if the run is weak."""
        text = re.sub(
            r"(?<![\w.])-(?=\d)", "−", re.sub(r"(?<![\w.])-(?=0(\.0+)?(?!\.?\d))", "", text)
        )
        return text + " (From a weak run.)" * (self._weak and text != "")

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
        for name, (table, words) in self._to_take.items():
            files |= table_files(name, table, words)
        files |= super()._files()
        words_by_name = {name: words for name, (_, words) in self._to_take.items()}
        record = self._record(
            FORMAT,
            files,
            tables=words_by_name,
            bottom_line=self._bottom_line(),
            printed=len(self.published),
            earlier_notebook=self.name in PAPERS and not self._method,  # those had no opening
        )
        return files | {"run.json": record}
