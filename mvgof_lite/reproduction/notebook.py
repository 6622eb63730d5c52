"""What every notebook shares: checked parameters, random streams, tables and figures."""

import io
import zlib
from base64 import b64encode
from collections.abc import Mapping
from html import escape
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from cycler import cycler
from IPython.display import display
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from .._storage import staged
from ..simulation import dask_client
from . import parameters as check
from .tables import frame_html

# Okabe and Ito's colours, which stay distinct under colour blindness.
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888"]
_STYLE: dict[Any, Any] = {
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

    Their checked values are the attributes of `parameters`.
    """

    def __init__(self, name: str, namespace: Mapping[str, Any], **own: check.Converter) -> None:
        self.name = name
        self.parameters = check.read_parameters(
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
        plt.rcParams.update(_STYLE)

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
        self._html(f"<p><b>{escape(caption)}</b></p>{frame_html(frame, decimals)}", caption)

    def figure(self, figure: Figure, name: str, caption: str) -> None:
        """Display a figure above its caption, and keep it for `finish` to write."""
        plt.close(figure)
        png = io.BytesIO()
        # savefig would draw the figure twice, once only to lay it out.
        FigureCanvasAgg(figure).print_png(png, metadata={"Software": None})
        self.figures[name] = png.getvalue(), caption
        bundle = {"image/png": b64encode(png.getvalue()).decode(), "text/plain": name}
        display(bundle, raw=True, metadata={"image/png": {"alt": caption}})
        self._html(f'<p class="mathjax_ignore"><i>{escape(caption)}</i></p>', caption)

    def finish(self) -> None:
        """Write the results to `output_dir`, if there is one."""
        if self.parameters.output_dir is not None:
            with staged(self.parameters.output_dir / self.name) as folder:
                for name, content in self._files().items():
                    (folder / name).parent.mkdir(exist_ok=True)
                    (folder / name).write_bytes(content)

    def _files(self) -> dict[str, bytes]:
        return {f"figures/{name}.png": png for name, (png, _) in self.figures.items()}

    @staticmethod
    def _html(html: str, plain: str) -> None:
        display({"text/html": html, "text/plain": plain}, raw=True)
