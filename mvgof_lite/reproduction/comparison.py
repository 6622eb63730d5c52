"""Setting a paper's designs beside its printed tables."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from . import edits
from . import parameters as check
from .changed import changed_plans, made_safe, true_sizes
from .corrected import HOW_TO_READ, estimated, paper_shape
from .designs import Plan
from .labels import select, spread
from .notebook import Item, PaperNotebook, long_name
from .papers import PAPERS, item_title, items_title
from .parts import Evidence, Judgement, Key, Part, judge, key, plans
from .pooling import Fit, Printed, pool
from .records import COLUMNS, CORRECTED, part_roles
from .simulator import Simulator
from .tables import comparison_html, corrected_html, frame_html, note_html, words_html


class Comparison(PaperNotebook):
    """Judges tables, tries other readings on them, and looks their cells up by label.

    `published` is a CSV file of printed values, for a paper of your own. With the `checksums` of
    its statements, a notebook gives no verdict on whatever rests on a reader's edit.
    """

    def __init__(
        self,
        paper: str,
        namespace: Mapping[str, Any],
        smallest: int = 10,
        *,
        published: Any = None,
        checksums: str = "",
        **own: check.Converter,
    ) -> None:
        super().__init__(paper, namespace, ("claims", "extras"), smallest, published, **own)
        self._watch_for_edits(checksums)
        self._changed: dict[str, str] = {}  # what is shown for each table that a reader changed
        self._judged_by: dict[str, tuple[list[edits.Statement], edits.Marks]] = {}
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
        if self._printed(item).empty:
            raise ValueError(f"The printed numbers have no {item_title(long_name(item))}.")
        if not self.wants(item):
            return
        name, title = long_name(item), item_title(long_name(item))
        if parts:
            self.judge({item: parts})
        elif name in self._judged_by:
            (running, marks), (done, _) = self._judged_by[name], edits.history(self._namespace)
            if (now := edits.change(done, running, self._original)).marks != marks or now.stale:
                raise ValueError(now.stale or f"{title} has changed. Run run.judge(...) again.")
        if name in self._changed:
            return self._html(self._changed[name], f"{title}, changed")
        if name not in self._corrected:
            raise ValueError(f"{title} has not been judged. Run the cells above first.")
        html, judged = "", set()
        if name in self._cells:
            judged = set(self._cells[name]["key"])
            html = comparison_html(title, caption, self._cells[name], self._parts[name])
        unprinted = len(set(self._corrected[name].index) - set(self._printed(item)["key"]))
        if unprinted or (name != "text" and len(self._corrected[name])):
            html += self._take_away(name, caption, note, unprinted)
        missed = [c.labels for c in self._printed(item).itertuples() if c.key not in judged]
        if missed and self.name not in PAPERS and not self.parameters.sizes:
            like = next(iter(self._corrected[name]["labels"]), "")
            text = f"The first has the labels {missed[0]!r}, and the designs' are like {like!r}."
            lead = f"No design gives {len(missed)} of the printed cells of {title}."
            if not judged:
                raise ValueError(f"{lead} {text}")
            html += note_html("Not judged", lead, text)
        if not html:
            raise ValueError(f"The designs of {title} give no cell.")
        self._html(html, f"{title}. {caption}")

    def judge(self, tables: Mapping[Item, Sequence[Part]]) -> None:
        """Simulate tables together, so that a routine that made several gets one verdict.

        If the run asks for any of them, all are simulated: the verdict is that of a whole run.
        """
        if not self.wants(*tables):
            return
        change = self._settled()
        for item, given in tables.items():
            name = long_name(item)
            for kept in (self._cells, self._parts, self._corrected, self._changed, self._to_take):
                kept.pop(name, None)
            self._to_take.pop(f"changed_{name}", None)
            if self._original:
                self._judged_by[name] = edits.history(self._namespace)[1], change.marks
            if change.what and self.wants(item):
                self._changed[name] = self._without_verdict(name, given, change.what)
        if change.what:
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
            if parts and self.wants(item):
                self._keep(item, list(parts))

    def trial(
        self, item: Item, caption: str, readings: Mapping[str, Any], only: str | Sequence[str] = ()
    ) -> dict[str, Fit]:
        """Show how each of several readings fits a table's cells. No verdict rests on this."""
        change = self._change()
        if not change.own and not self._ready((item, "extras")):
            return {}
        if not change.own and change.what:
            self._withhold(
                "A trial of other readings", f"It rests on {change.what}, which you changed."
            )
            return {}
        readings = {name: self._safe(design) for name, design in readings.items()}
        printed = self._numbers(item)
        groups = [
            {
                label: plan
                for label, plan in plans(design, None, only).items()
                if key(label) in printed
            }
            for design in readings.values()
        ]
        if empty := [name for name, group in zip(readings, groups) if not group]:
            raise ValueError(f"The reading {empty[0]!r} gives no cell that the table prints.")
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
        designs = {name: self._safe(each) for name, each in designs.items()}
        values = self._series(designs)
        sizes = {name: true_sizes(each, borrowed_only=True) for name, each in designs.items()}
        if any(sizes.values()) and self._change().what:
            words = "These critical values were not simulated for your test, so here is its size."
            table = frame_html(spread(self._series(sizes), "n"), 3)
            self._html(f"<p><b>{words}</b></p>{table}", words)
        return spread(values, across) if across else values

    def printed(self, item: Item, labels: str = "") -> pd.Series:
        """The printed numbers that have these labels, indexed by their other labels."""
        return select(self._printed(item), labels, "published").astype(float)

    def ours(self, item: Item, labels: str = "") -> pd.Series:
        """Likewise our values, under each part's other reading where it has one."""
        return select(self._judged(item), labels, "under_reading")

    def as_written(self, item: Item, labels: str = "") -> pd.Series:
        """Likewise our values under the paper's own description."""
        return select(self._judged(item), labels, "as_written")

    def recomputed(self, item: Item, labels: str = "") -> pd.Series:
        """Likewise our values under the reading that each verdict rests on, never a candidate."""
        return select(self._judged(item), labels, "recomputed")

    def part(self, item: Item, name: str) -> Judgement:
        """A judged part. Its `written` and `other` print as the fit of each reading."""
        self._judged(item)
        self._consulted.append(self._judgements[long_name(item), name])
        return self._consulted[-1]

    def _ready(self, needs: Any) -> bool:
        """Whether these items were asked for, at the paper's sizes, and the tables were judged."""
        items = needs if isinstance(needs, tuple | list | range) else [needs]
        if self.parameters.sizes or not all(map(self.wants, items)):
            return False
        tables = [long_name(item) for item in items if item not in ("claims", "extras")]
        if missing := [name for name in tables if name not in self._cells | self._changed]:
            raise ValueError(
                f"This cell needs {item_title(missing[0])}. Run the cells above first."
            )
        return True

    def _judged(self, item: Item) -> pd.DataFrame:
        if (name := long_name(item)) not in self._cells:
            how = "run.values(design) gives any design's numbers."
            why = "You changed it." if name in self._changed else "Run its cell first."
            raise ValueError(f"{item_title(name)} has not been judged. {why} {how}")
        return self._cells[name]

    def _settled(self) -> edits.Change:
        """The reader's edits, which must have reached all that is made from them."""
        if (change := self._change()).stale:
            raise ValueError(change.stale)
        return change

    def _safe(self, design: Any) -> Any:
        return made_safe(design, self.count) if self._settled().what else design

    def _withhold(self, what: str, why: str) -> None:
        self._html(note_html("Withheld", f"{what} is left out.", why), "withheld")

    def _series(self, designs: Mapping[str, Any]) -> pd.Series:
        groups = self._simulator.run([plans(each, None) for each in designs.values()])
        return pd.Series(
            {
                ", ".join(filter(None, [name, label])): estimate.value
                for name, group in zip(designs, groups)
                for label, estimate in group.items()
                if estimate is not None
            }
        )

    def _without_verdict(self, name: str, parts: Sequence[Part], what: str) -> str:
        lead = f"{item_title(name)}, after your change to {what}."
        text = "It may not be the paper's design, so it has no verdict and no caption of ours."
        html = note_html("No verdict", lead, text)
        groups = changed_plans(parts, self.parameters.sizes, self.count)
        for caption, estimates in zip(groups, self._simulator.run(list(groups.values()))):
            if len(cells := estimated(estimates)):
                table, words = paper_shape(cells, self._printed(name)), {"note": HOW_TO_READ}
                html += corrected_html(table, words | {"caption": caption})
                words["caption"] = f"{lead} {text}"
                self._to_take.setdefault(f"changed_{name}", (table, words))
        return html

    def _take_away(self, name: str, caption: str, note: str, unprinted: int) -> str:
        source = f"{item_title(name)} of {PAPERS.get(self.name, self.name)}"
        notes = [
            "It follows the paper's text, except as noted. The notebook gives our assumptions.",
            *(f"We found the choice “{choice}” by fit." for choice in self._choices[name]),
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
        self._corrected[name] = estimated(final)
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
