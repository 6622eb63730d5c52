"""An executed notebook as one HTML page that needs no network, formulas included."""

import copy
import re
from html import escape
from typing import Any

import ziamath
from nbconvert import HTMLExporter

_FORMULA = re.compile(r"\$\$(.+?)\$\$|\$(.+?)\$", re.DOTALL)
_STYLE = """<style>
.jp-Notebook { max-width: 68rem; margin: auto; }
.jp-RenderedHTMLCommon table { table-layout: auto; margin-left: 0; }
.jp-RenderedMarkdown td, .jp-RenderedMarkdown th { text-align: left; }
.jp-Editor .highlight { overflow-x: auto; }
.jp-RenderedHTMLCommon .formula svg { display: inline; margin: 0; }
@media (max-width: 760px) { .jp-InputPrompt, .jp-OutputPrompt { display: none; } }
</style>"""


def notebook_html(notebook: Any, title: str) -> str:
    notebook = copy.deepcopy(notebook)
    formulas: list[str] = []

    def placeholder(match: re.Match[str]) -> str:
        formulas.append(_svg(match[1] or match[2], inline=not match[1]))
        return f"FORMULA{len(formulas) - 1}END"

    notebook.cells = [c for c in notebook.cells if c.source.strip()]
    for cell in notebook.cells:
        if cell.cell_type == "markdown" and "$" in cell.source:
            lines = cell.source.split("\n")  # a heading's text is also its anchor, so it stays
            cell.source = "\n".join(
                x if x[:1] == "#" else _FORMULA.sub(placeholder, x) for x in lines
            )
        for output in cell.get("outputs", []):
            if png := output.get("data", {}).get("image/png"):  # as HTML, it keeps its alt text
                alt = escape(output.metadata.get("image/png", {}).get("alt", "A figure"))
                output.data = {"text/html": f'<img alt="{alt}" src="data:image/png;base64,{png}">'}
    page, _ = HTMLExporter().from_notebook_node(notebook, {"metadata": {"name": title}})
    page = re.sub(r"<script\b.*?</script>", "", page, flags=re.DOTALL)
    page = re.sub(r"FORMULA(\d+)END", lambda match: formulas[int(match[1])], page)
    return page.replace("</head>", f"{_STYLE}</head>", 1)


def _svg(tex: str, inline: bool) -> str:
    ziamath.config.svg2 = False  # glyphs as plain paths, so that no two formulas share an id
    ziamath.config.precision = 2
    formula = ziamath.Latex(tex, size=15, inline=inline)
    svg = formula.svg()
    box = re.search(r'viewBox="\S+ (\S+) \S+ (\S+)"', svg)
    depth = float(box[1]) + float(box[2]) if box else 0
    style = f"vertical-align:{-depth:.1f}px" if inline else "display:block;text-align:center"
    return (
        f'<span class="formula" role="img" aria-label="{escape(tex)}" style="{style}">{svg}</span>'
    )
