"""What every notebook shares: checked parameters, random streams, tables and figures."""

import io
import time
import zlib
from base64 import b64encode
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from html import escape
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from cycler import cycler
from IPython import get_ipython
from IPython.display import display
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, ScalarFormatter

from ..montecarlo.workers import dask_client
from ..storage.earlier import kept_messages, make_room
from ..storage.staging import staged
from . import edits
from . import parameters as check
from .records import record_bytes
from .tables import frame_html, note_html
from .transcript import printed_cells

Item = int | str  # a table's number, "text", or the name of a further part of the notebook

# Okabe and Ito's colours, which stay distinct under colour blindness.
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888"]
STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=_COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": "medium",
    "figure.constrained_layout.use": True,
    "figure.dpi": 100,
    "figure.figsize": (9, 3.6),
    "legend.frameon": False,
    "legend.fontsize": "small",
}


class Notebook:
    """Reads `preset`, `seed`, `workers`, `output_dir` and the notebook's `own` parameters.

    Their checked values are the attributes of `parameters`. Once one of them is changed, every
    use of the notebook stops with a message, so that no output mixes old and new values.
    """

    _original: frozenset[str] = frozenset()  # the checksums of its statements, if it has them

    def __init__(self, name: str, namespace: Mapping[str, Any], **own: check.Converter) -> None:
        self.name, self._namespace = name, namespace
        self.parameters = check.Parameters(
            namespace,
            preset=check.choice(*check.PRESETS),
            seed=check.whole(0),
            workers=check.optional(check.count_or_address),
            output_dir=check.optional(check.folder),
            **own,
        )
        workers = self.parameters.workers
        self.workers = dask_client(workers) if isinstance(workers, str) else workers
        self.figures: dict[str, tuple[bytes, str]] = {}
        # Only a notebook's own kernel takes the style, and only where the reader has set none.
        if namespace is getattr(get_ipython(), "user_ns", None):
            untouched = (key for key in STYLE if plt.rcParams[key] == plt.rcParamsDefault[key])
            plt.rcParams.update({key: STYLE[key] for key in untouched})

    def count(self, at_paper: int) -> int:
        """A number of replications under the preset. `quick` stops shrinking at 100."""
        scaled = round(at_paper * check.PRESETS[self.parameters.preset])
        return getattr(self.parameters, "replications", None) or max(scaled, min(at_paper, 100))

    def stream(self, *labels: object) -> np.random.SeedSequence:
        """A seed that depends only on the notebook's seed and on these labels."""
        key = [zlib.crc32(str(label).encode()) for label in (self.name, *labels)]
        return np.random.SeedSequence(self.parameters.seed, spawn_key=key)

    def rng(self, *labels: object) -> np.random.Generator:
        return np.random.default_rng(self.stream(*labels))

    def draws(self, at_paper: int, *labels: object, least: int = 1) -> dict[str, Any]:
        """The keyword arguments of a simulation: its size, its own stream, and the workers."""
        count, rng = max(self.count(at_paper), least), self.stream(*labels)
        return {"n_resamples": count, "rng": rng, "workers": self.workers, "progress": False}

    def show(self, table: Any, caption: str, decimals: int = 3) -> None:
        """Display a DataFrame, or a dict of its rows, whole and under a caption."""
        frame = table if isinstance(table, pd.DataFrame) else pd.DataFrame.from_dict(table, "index")
        caption = self._caption(caption)
        self._html(f"<p><b>{escape(caption)}</b></p>{frame_html(frame, decimals)}", caption)

    def figure(self, figure: Figure, name: str, caption: str) -> None:
        """Display a figure above its caption, and keep it for `finish` to write."""
        plt.close(figure)
        check.unchanged(self.parameters)
        caption, png = self._caption(caption), io.BytesIO()
        # savefig would draw the figure twice, once only to lay it out.
        FigureCanvasAgg(figure).print_png(png, metadata={"Software": None})
        self.figures[name] = png.getvalue(), caption
        bundle = {"image/png": b64encode(png.getvalue()).decode(), "text/plain": name}
        display(bundle, raw=True, metadata={"image/png": {"alt": caption}})
        self._html(f'<p class="mathjax_ignore"><i>{escape(caption)}</i></p>', caption)

    def finish(self) -> None:
        """Write the results to `output_dir`, if there is one."""
        if self.parameters.output_dir is not None:
            out, kept = self.parameters.output_dir, dict[Path, list[str]]()
            with staged(out, lambda new: make_room(out, new, [self.name], kept)[0]) as folder:
                for name, content in self._files().items():
                    (folder / self.name / name).parent.mkdir(parents=True, exist_ok=True)
                    (folder / self.name / name).write_bytes(content)
            for message in kept_messages(out, kept):
                print(message)

    def _watch_for_edits(self, checksums: str) -> None:
        self._original = frozenset(checksums.split())
        if checksums and (shell := get_ipython()):
            shell.events.register("post_run_cell", _note_what_is_stale)  # it keeps one of each

    def _change(self, whole_cell: bool = False) -> edits.Change:
        if not self._original:
            return edits.Change()
        return edits.change(*edits.history(self._namespace, whole_cell), self._original)

    def _caption(self, caption: str, even_own: bool = False) -> str:
        """Ours is withheld after an edit. One in the reader's own statement stands."""
        change = self._change(whole_cell=True)
        if change.what and (even_own or not change.own):
            caption = (
                f"After your change to {change.what}. Our caption may not hold, so is withheld."
            )
        return caption if change.stale in caption else f"{caption} {change.stale}"

    def _files(self) -> dict[str, bytes]:
        return {f"figures/{name}.png": png for name, (png, _) in self.figures.items()}

    def _html(self, html: str, plain: str, **where: Any) -> None:
        check.unchanged(self.parameters)
        display({"text/html": html, "text/plain": plain}, raw=True, **where)


class PaperNotebook(Notebook):
    """Also reads `tables`, `sizes` and `replications`, and holds the paper's printed numbers."""

    def __init__(
        self,
        paper: str,
        namespace: Mapping[str, Any],
        further: Sequence[str],
        smallest: int,
        published: Any = None,
        **own: check.Converter,
    ) -> None:
        self.started, self.clock = datetime.now(UTC), time.perf_counter()
        self.published = printed_cells(paper, published)
        items = [_short(item) for item in self.published["item"].unique()]
        named = check.choice(*dict.fromkeys([*items, *further]))
        super().__init__(
            paper,
            namespace,
            tables=check.optional(check.several(lambda v, name: named(_short(v), name))),
            sizes=check.optional(check.several(check.whole(smallest))),
            replications=check.optional(check.whole(100)),
            **own,
        )

    def wants(self, *items: Item) -> bool:
        """Whether the `tables` parameter asks for any of these."""
        chosen = self.parameters.tables
        return chosen is None or any(_short(item) in chosen for item in items)

    def _printed(self, item: Item) -> Any:
        return self.published[self.published["item"] == long_name(item)]

    def _record(self, format: int, files: Mapping[str, bytes] = {}, **entries: Any) -> bytes:
        times = {
            "started": self.started.isoformat(timespec="seconds"),
            "seconds": round(time.perf_counter() - self.clock, 1),
        }
        figures = {name: caption for name, (_, caption) in self.figures.items()}
        entries = {"times": times, "figures": figures} | entries
        return record_bytes(format, self.name, vars(self.parameters), files, **entries)


def size_axis(axes: Axes, sizes: Any) -> None:
    """A logarithmic axis of sample sizes, with plain numbers."""
    ticks: list[int] = []
    for n in sorted(sizes):
        if not ticks or n >= ticks[-1] * (max(sizes) / min(sizes)) ** 0.15:
            ticks.append(n)
    axes.set(xscale="log", xticks=ticks, xlabel="sample size n")
    axes.xaxis.set(major_formatter=ScalarFormatter(), minor_locator=NullLocator())


def _short(item: Any) -> str:
    return str(item).removeprefix("table_")


def long_name(item: Item) -> str:
    return "text" if item == "text" else f"table_{_short(item)}"


def _note_what_is_stale(result: Any) -> None:
    """After any cell, even a plain print, that mixed new values with ones from before an edit."""
    run = get_ipython().user_ns.get("run")
    ran = result and result.success and result.info.store_history
    if not (ran and isinstance(run, Notebook) and run._original):
        return
    if stale := edits.stale(run._namespace, run._original):
        html = note_html("Out of date", "This cell mixes old and new values.", stale)
        display({"text/html": html, "text/plain": stale}, raw=True)
