"""A paper's notebook: it sets recomputed cells beside printed ones, and keeps the verdicts."""

import json
import platform
import time
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator, ScalarFormatter

from .. import __version__
from ..simulation import thread_count
from . import parameters as check
from .notebook import Notebook
from .papers import item_title, published
from .tables import comparison_html, frame_html, tally
from .verdicts import COLUMNS, FORMAT, Cells, count_verdicts, fits, judge

Item = int | str  # a table's number, "text", or the name of a further part of the notebook


class Replication(Notebook):
    """Also reads `tables`, `sizes` and `replications`.

    `parts` names what else `tables` may choose, besides the paper's table numbers.
    """

    def __init__(
        self,
        paper: str,
        namespace: Mapping[str, Any],
        parts: Sequence[str] = ("extras",),
        smallest: int = 10,
        **own: check.Converter,
    ) -> None:
        self.started, self.clock = datetime.now(UTC), time.perf_counter()
        self.published = published(paper)
        items = [item.removeprefix("table_") for item in self.published["item"].unique()]
        named = check.choice(*dict.fromkeys([*items, *parts]))
        super().__init__(
            paper,
            namespace,
            tables=check.optional(check.several(lambda v, name: named(_short(v), name))),
            sizes=check.optional(check.several(check.whole(smallest))),
            replications=check.optional(check.whole(100)),
            **own,
        )
        self.judged: dict[str, pd.DataFrame] = {}

    def wants(self, *items: Item) -> bool:
        """Whether the `tables` parameter asks for any of these."""
        chosen = self.parameters.tables
        return chosen is None or any(_short(item) in chosen for item in items)

    def sizes(self, *in_paper: int) -> list[int]:
        """The paper's sample sizes, unless the `sizes` parameter gives others."""
        return sorted(self.parameters.sizes or in_paper)

    def compare(
        self, item: Item, as_written: Cells, readings: Mapping[str, Cells] | None = None
    ) -> None:
        """Judge and display an item. `readings` holds the cells of each other named reading."""
        cells = judge(self._printed(item), as_written, readings or {})
        self.judged[_long(item)] = cells
        self._html(comparison_html(item_title(_long(item)), cells), tally(cells))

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
        cells = self.judged[_long(item)]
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

    def _printed(self, item: Item) -> Any:
        return self.published[self.published["item"] == _long(item)]

    def _cells(self) -> pd.DataFrame:
        items = [item for item in self.published["item"].unique() if item in self.judged]
        if not items:
            return pd.DataFrame(columns=COLUMNS)
        cells = pd.concat(self.judged[item].assign(paper=self.name, item=item) for item in items)
        return cells.loc[cells["verdict"] != "", COLUMNS]

    def _files(self) -> dict[str, bytes]:
        packages = ("numpy", "scipy", "numba", "pandas", "matplotlib", "papermill")
        record = {
            "format": FORMAT,
            "paper": self.name,
            "parameters": vars(self.parameters),
            "versions": {"python": platform.python_version(), "mvgof_lite": __version__}
            | {name: version(name) for name in packages},
            "cpu": {"model": cpu_model(), "cores": thread_count(None), "system": platform.system()},
            "times": {
                "started": self.started.isoformat(timespec="seconds"),
                "seconds": round(time.perf_counter() - self.clock, 1),
            },
            "figures": {name: caption for name, (_, caption) in self.figures.items()},
        }
        table = self._cells().to_csv(index=False, float_format="%.6g", lineterminator="\n")
        text = json.dumps(record, indent=2, default=str) + "\n"
        return super()._files() | {"cells.csv": table.encode(), "run.json": text.encode()}


def size_axis(axes: Axes, sizes: Any) -> None:
    """A logarithmic axis of sample sizes, with plain numbers."""
    ticks: list[int] = []
    for n in sorted(sizes):
        if not ticks or n >= ticks[-1] * (max(sizes) / min(sizes)) ** 0.15:
            ticks.append(n)
    axes.set(xscale="log", xticks=ticks, xlabel="sample size n")
    axes.xaxis.set(major_formatter=ScalarFormatter(), minor_locator=NullLocator())


def cpu_model() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.processor() or platform.machine())


def _short(item: Any) -> str:
    return str(item).removeprefix("table_")


def _long(item: Item) -> str:
    return "text" if item == "text" else f"table_{_short(item)}"
