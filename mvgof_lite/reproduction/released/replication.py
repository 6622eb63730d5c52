"""A paper's notebook: it sets recomputed cells beside printed ones, and keeps the verdicts."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from .. import parameters as check
from ..notebook import Item, PaperNotebook, long_name, size_axis
from ..papers import item_title
from ..records import FIRST_COLUMNS, csv_bytes
from ..tables import frame_html, tally
from .cells import Cells, count_verdicts, fits, judge
from .tables import comparison_html


class Replication(PaperNotebook):
    """`parts` names what else `tables` may choose, besides the paper's table numbers."""

    def __init__(
        self,
        paper: str,
        namespace: Mapping[str, Any],
        parts: Sequence[str] = ("extras",),
        smallest: int = 10,
        **own: check.Converter,
    ) -> None:
        super().__init__(paper, namespace, parts, smallest, **own)
        self.judged: dict[str, pd.DataFrame] = {}

    def sizes(self, *in_paper: int) -> list[int]:
        """The paper's sample sizes, unless the `sizes` parameter gives others."""
        return sorted(self.parameters.sizes or in_paper)

    def compare(
        self, item: Item, as_written: Cells, readings: Mapping[str, Cells] | None = None
    ) -> None:
        """Judge and display an item. `readings` holds the cells of each other named reading."""
        cells = judge(self._printed(item), as_written, readings or {})
        self.judged[long_name(item)] = cells
        self._html(comparison_html(item_title(long_name(item)), cells), tally(cells))

    def fitted(self, item: Item, cells: Cells) -> tuple[int, int]:
        """How many printed numbers these cells fit, and how many they cover."""
        outcomes = [
            fits(estimate, cell.published, cell.decimals)
            for cell in self._printed(item).itertuples()
            if (estimate := cells.get((cell.row, cell.column)))
        ]
        return sum(outcomes), len(outcomes)

    def score(self, item: Item, cells: Cells) -> str:
        """`fitted` as text, for a table of the readings that were tried."""
        return "{} of {}".format(*self.fitted(item, cells))

    def curves(
        self, axes: Axes, item: Item, series: Mapping[str, str], written: bool = False
    ) -> None:
        """Plot cells against n: lines for ours, and rings for the printed numbers.

        `series` maps each legend entry to the labels, other than n, of its row and column.
        With `written`, dotted lines add the values as written.
        """
        cells = self.judged[long_name(item)]
        labels = cells["row"] + ", " + cells["column"] + ", "
        cells = cells.assign(n=labels.str.extract(r"\bn=(\d+)")[0].astype(int)).sort_values("n")
        rest = labels.str.replace(r"\bn=\d+, ", "", regex=True)
        for label, name in series.items():
            own = cells[(rest == f"{name}, ").loc[cells.index]]
            (line,) = axes.plot(own["n"], own["under_reading"], ".-", ms=3, label=label)
            rings = pd.to_numeric(own["published"])
            axes.plot(own["n"], rings, "o", mfc="none", color=line.get_color())
            if written:
                axes.plot(own["n"], own["as_written"], ":", color=line.get_color())
        size_axis(axes, cells["n"].unique())

    def finish(self) -> None:
        """Display the verdict counts, and write the results if there is an `output_dir`."""
        counts = count_verdicts(self._cells()).rename(index=item_title)
        counts.loc["All"] = counts.sum()
        self._html(frame_html(counts.astype(int), 0), counts.to_csv(lineterminator="\n"))
        super().finish()

    def _cells(self) -> pd.DataFrame:
        items = [item for item in self.published["item"].unique() if item in self.judged]
        if not items:
            return pd.DataFrame(columns=FIRST_COLUMNS)
        cells = pd.concat(self.judged[item].assign(paper=self.name, item=item) for item in items)
        return cells.loc[cells["verdict"] != "", FIRST_COLUMNS]

    def _files(self) -> dict[str, bytes]:
        return super()._files() | {
            "cells.csv": csv_bytes(self._cells()),
            "run.json": self._record(1),
        }
