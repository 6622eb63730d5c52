"""Setting a paper's designs beside its printed tables."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from . import parameters as check
from .corrected import HOW_TO_READ, paper_shape
from .designs import Plan
from .notebook import Item, PaperNotebook, long_name
from .papers import PAPERS, item_title, items_title
from .parts import Evidence, Judgement, Key, Part, judge, key, plans
from .pooling import Fit, Printed, pool
from .records import COLUMNS, CORRECTED, part_roles
from .simulator import Simulator
from .tables import comparison_html, corrected_html, words_html


class Comparison(PaperNotebook):
    """Judges tables, tries other readings on them, and looks their cells up by label."""

    def __init__(
        self, paper: str, namespace: Mapping[str, Any], smallest: int = 10, **own: check.Converter
    ) -> None:
        super().__init__(paper, namespace, ("claims", "extras"), smallest, **own)
        labels = self.published["row"] + ", " + self.published["column"]
        self.published = self.published.assign(labels=labels, key=labels.map(key))
        self._simulator = Simulator(self.draws)
        self._cells: dict[str, pd.DataFrame] = {}
        self._parts: dict[str, pd.DataFrame] = {}
        self._corrected: dict[str, pd.DataFrame] = {}  # every cell of a design, printed or not
        self._choices: dict[str, list[str]] = {}
        self._to_take: dict[str, tuple[pd.DataFrame, dict[str, str]]] = {}
        self._judgements: dict[tuple[str, str], Judgement] = {}
        self._consulted: list[Judgement] = []

    def table(self, item: Item, caption: str, *parts: Part, note: str = "") -> None:
        """Judge a table's parts and display them beside the print. With none, `judge` has them.

        The table as the text describes it follows, with the `note`, and is kept for `finish`.
        """
        if not self.wants(item):
            return
        name, title = long_name(item), item_title(long_name(item))
        if parts:
            self.judge({item: parts})
        if name not in self._corrected:
            raise ValueError(f"{title} has not been judged. Run the cells above first.")
        html = ""
        if name in self._cells:
            html = comparison_html(title, caption, self._cells[name], self._parts[name])
        unprinted = len(set(self._corrected[name].index) - set(self._printed(item)["key"]))
        if unprinted or (name != "text" and len(self._corrected[name])):
            html += self._take_away(name, caption, note, unprinted)
        if not html:
            raise ValueError(f"The designs of {title} give no cell.")
        self._html(html, f"{title}. {caption}")

    def judge(self, tables: Mapping[Item, Sequence[Part]]) -> None:
        """Simulate tables together, so that a routine that made several gets one verdict.

        If the run asks for any of them, all are simulated: the verdict is that of a whole run.
        """
        if not self.wants(*tables):
            return
        found = {long_name(item): self._evidence(item, parts) for item, parts in tables.items()}
        groups = defaultdict(list)
        for item, parts in found.items():
            for name, (part, _) in parts.items():
                groups[part.routine or (item, name)].append((item, name))
        for routine, places in groups.items():
            judged = judge([found[item][name] for item, name in places])
            count, where = sum(len(j.cells) for j in judged), items_title(i for i, _ in places)
            note = f"One verdict for the {count} cells of {routine} in {where}. " * (
                len(places) > 1
            )
            for place, each in zip(places, judged):
                self._judgements[place] = each._replace(note=(note + each.note).strip())
        for item, parts in found.items():
            self._cells.pop(item, None)
            self._parts.pop(item, None)
            if parts and self.wants(item):
                self._keep(item, list(parts))

    def trial(
        self, item: Item, caption: str, readings: Mapping[str, Any], only: str | Sequence[str] = ()
    ) -> dict[str, Fit]:
        """Show how each of several readings fits a table's cells. No verdict rests on this."""
        if not self._ready((item, "extras")):
            return {}
        printed = self._numbers(item)
        groups = [
            {
                label: plan
                for label, plan in plans(design, None, only).items()
                if key(label) in printed
            }
            for design in readings.values()
        ]
        fits = {
            name: pool([(e, printed[key(label)]) for label, e in estimates.items() if e])
            for name, estimates in zip(readings, self._simulator.run(groups))
        }
        rows = [
            ("", [escape(name), "<b>fits</b>" if fit.fits else "no", escape(str(fit))])
            for name, fit in fits.items()
        ]
        table = words_html(["Reading", "Fits?", "Evidence"], rows)
        self._html(f"<p><b>{escape(caption)}</b></p>{table}", caption)
        return fits

    def values(self, design: Any, across: str | None = None) -> Any:
        """Simulate a design, or a dict of them, that is not printed, as a Series by label.

        With `across`, such as "n" or "alpha", that label becomes the columns of a DataFrame.
        """
        check.unchanged(self.parameters)
        designs = design if isinstance(design, Mapping) else {"": design}
        groups = self._simulator.run([plans(each, None) for each in designs.values()])
        values = pd.Series(
            {
                ", ".join(filter(None, [name, label])): estimate.value
                for name, group in zip(designs, groups)
                for label, estimate in group.items()
                if estimate is not None
            }
        )
        return _across(values, across) if across else values

    def printed(self, item: Item, labels: str = "") -> pd.Series:
        """The printed numbers that have these labels, indexed by their other labels."""
        return _select(self._printed(item), labels, "published").astype(float)

    def ours(self, item: Item, labels: str = "") -> pd.Series:
        """Likewise our values, under each part's other reading where it has one."""
        return _select(self._cells[long_name(item)], labels, "under_reading")

    def as_written(self, item: Item, labels: str = "") -> pd.Series:
        """Likewise our values under the paper's own description."""
        return _select(self._cells[long_name(item)], labels, "as_written")

    def recomputed(self, item: Item, labels: str = "") -> pd.Series:
        """Likewise our values under the reading that each verdict rests on, never a candidate."""
        return _select(self._cells[long_name(item)], labels, "recomputed")

    def part(self, item: Item, name: str) -> Judgement:
        """A judged part. Its `written` and `other` print as the fit of each reading."""
        self._consulted.append(self._judgements[long_name(item), name])
        return self._consulted[-1]

    def _ready(self, needs: Any) -> bool:
        """Whether these items were asked for, at the paper's sizes, and the tables were judged."""
        items = needs if isinstance(needs, tuple | list | range) else [needs]
        if self.parameters.sizes or not all(map(self.wants, items)):
            return False
        tables = [long_name(item) for item in items if item not in ("claims", "extras")]
        if missing := [name for name in tables if name not in self._cells]:
            raise ValueError(
                f"This cell needs {item_title(missing[0])}. Run the cells above first."
            )
        return True

    def _take_away(self, name: str, caption: str, note: str, unprinted: int) -> str:
        source = f"{item_title(name)} of {PAPERS.get(self.name, self.name)}"
        notes = [
            "For the method as the text describes it, with the notebook's assumptions where the "
            "text is silent.",
            *(
                f"It rests on a choice that we found by fit: {choice}."
                for choice in self._choices[name]
            ),
            note,
            f"{unprinted} of these cells are not printed, and have no verdict." * bool(unprinted),
            f"{HOW_TO_READ} Computed by mvgof_lite with seed {self.parameters.seed}.",
        ]
        self._to_take[name] = (
            paper_shape(self._corrected[name], self._printed(name)),
            {"caption": f"{source}, recomputed. {caption}", "note": " ".join(filter(None, notes))},
        )
        summary = f"<summary><b>The corrected {item_title(name)}</b></summary>"
        table = corrected_html(*self._to_take[name])
        return f"<details{' open' * bool(unprinted)}>{summary}{table}</details>"

    def _numbers(self, item: Item) -> dict[Key, Printed]:
        cells = self._printed(item).itertuples()
        return {cell.key: Printed(float(cell.published), 10.0**-cell.decimals) for cell in cells}

    def _evidence(
        self, item: Item, parts: Sequence[Part]
    ) -> dict[str, tuple[Part, dict[Key, Evidence]]]:
        """Simulate a table. Its name joins each cell's labels, which other tables may repeat."""
        name, printed, sizes = long_name(item), self._numbers(item), self.parameters.sizes
        written: list[dict[str, Plan]] = []
        read: list[dict[str, Plan]] = []
        mended: dict[str, Plan] = {}
        taken: set[Key] = set()
        for part in reversed(parts):
            design = part.reading.design if part.design is None and part.reading else part.design
            own = {k: p for k, p in plans(design, sizes, part.only).items() if key(k) not in taken}
            keys = set(map(key, own))
            mended |= {k: p for k, p in plans(part.corrected or [], sizes).items() if k in own}
            other = plans(part.reading.design, sizes) if part.reading else {}
            written.insert(0, own)
            read.insert(
                0, {k: plan for k, plan in other.items() if key(k) in keys & printed.keys()}
            )
            taken |= keys
        estimates = self._simulator.run([*written, *read, mended])
        final = {k: e for g in [*estimates[: len(parts)], estimates[-1]] for k, e in g.items() if e}
        rows = [(label, e.value, e.se, e.draws_behind) for label, e in final.items()]
        self._corrected[name] = pd.DataFrame(rows, list(map(key, final)), ["labels", *CORRECTED])
        self._choices[name] = [p.reading.name for p in parts if p.reading and not p.design]
        by_key = [{key(label): e for label, e in group.items()} for group in estimates]
        found = {}
        for part, first, second in zip(parts, by_key, by_key[len(parts) :]):
            if cells := {
                cell | {name}: Evidence(
                    x, first[cell], (second if part.reading else first).get(cell)
                )
                for cell, x in printed.items()
                if cell in first
            }:
                found[part.name] = part, cells
        return found

    def _keep(self, item: str, names: Sequence[str]) -> None:
        cells: dict[Key, dict[str, Any]] = {}
        judged = {name: self._judgements[item, name] for name in names}
        for name, part in judged.items():
            # A cell's verdict keeps the four values of format 1.
            verdict = "explained" if part.verdict == "unstated" else part.verdict
            common = {"part": name, "part_verdict": part.verdict, "verdict": verdict, "reading": ""}
            cells |= {cell - {item}: common | columns for cell, columns in part.cells.items()}
        corrected = self._corrected[item][CORRECTED].to_dict("index")
        rows = [
            cell | cells[cell["key"]] | corrected.get(cell["key"], {}) | {"paper": self.name}
            for cell in self._printed(item).to_dict("records")
            if cell["key"] in cells
        ]
        self._cells[item] = pd.DataFrame(
            rows, columns=[*COLUMNS["cells"], "decimals", "labels", "key", "role"]
        )
        parts, roles = [], part_roles(self._cells[item])[item]
        for name, part in judged.items():
            p = [fit.p if fit else np.nan for fit in (part.written, part.other)]
            evidence = [str(fit) if fit else "" for fit in (part.written, part.other)]
            head = [self.name, item, name, len(part.cells), part.reading, *p, part.verdict]
            parts.append([*head, *evidence, part.note, roles[name], part.cause, part.detects])
        self._parts[item] = pd.DataFrame(parts, columns=COLUMNS["parts"])


def _select(cells: pd.DataFrame, labels: str, column: str) -> pd.Series:
    wanted = key(labels) - {""}
    chosen = cells[[wanted <= each for each in cells["key"]]]
    if chosen.empty:
        raise ValueError(f"No cell has the labels {labels!r}.")
    rest = [", ".join(x for x in each.split(", ") if x not in wanted) for each in chosen["labels"]]
    return pd.Series(chosen[column].to_numpy(), rest)


def _across(values: pd.Series, name: str) -> pd.DataFrame:
    """A table with a column for each value of one label, in their first order."""
    rows: dict[str, dict[str, float]] = {}
    for labels, value in values.items():
        words = str(labels).split(", ")
        column = next((word for word in words if word.startswith(f"{name}=")), "")
        rows.setdefault(", ".join(word for word in words if word != column), {})[column] = value
    return pd.DataFrame(list(rows.values()), index=list(rows))
