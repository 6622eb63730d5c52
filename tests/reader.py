"""A notebook in a reader's hands, without the cost of a kernel."""

import html
import json
import re
from unittest import mock

import matplotlib.pyplot as plt

from mvgof_lite.reproduction import notebook
from mvgof_lite.reproduction.papers import NOTEBOOKS


class Reader:
    """Runs cells as IPython does, with their history in `In`. Each run returns the text shown."""

    def __init__(self, name, **parameters):
        cells = json.loads((NOTEBOOKS / f"{name}.ipynb").read_text("utf-8"))["cells"]
        first, *rest = ("".join(c["source"]) for c in cells if c["cell_type"] == "code")
        self.cells = [first + "".join(f"\n{k} = {v!r}" for k, v in parameters.items()), *rest]
        self.names = {"In": [""], "__name__": "__main__"}

    def run(self, *cells):
        shown = []

        def display(bundle, **_):
            shown.append(html.unescape(re.sub(r"(\s*<[^>]+>)+", " ", bundle.get("text/html", ""))))

        self.names["print"] = lambda *words, **_: shown.append(" ".join(map(str, words)))
        with mock.patch.object(notebook, "display", display):
            for cell in cells:
                self.names["In"].append(cell)
                exec(cell, self.names)
        plt.close("all")
        return " ".join(" ".join(shown).split())

    def index(self, text):
        return next(k for k, cell in enumerate(self.cells) if text in cell)

    def cell(self, text):
        return self.cells[self.index(text)]

    def between(self, first, last):
        """The cells from the one that holds a text to the one that holds another."""
        return self.cells[self.index(first) : self.index(last) + 1]
