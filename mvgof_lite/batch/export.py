"""An executed notebook as one HTML page that needs no network and no script."""

import re
from functools import cache
from html import escape
from typing import Any

import mistune
import ziamath
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from ..reproduction.papers import PAPERS
from ._templates import render

GUIDES = {"start_here": "Start here", "playground": "Playground"}  # the pages beside the report
_FORMULA = re.compile(r"\$\$(.+?)\$\$|\$(.+?)\$", re.DOTALL)
_HEADING = re.compile(r"<h([23])>(.*?)</h\1>")
_LEXER, _FORMATTER = PythonLexer(), HtmlFormatter(nowrap=True)
_markdown = mistune.create_markdown(plugins=["table"])


def notebook_html(notebook: Any, name: str) -> str:
    """A paper's page lies in its own folder, and a guide beside the report."""
    root = "../" * (name not in GUIDES)
    headings: list[tuple[str, str, str]] = []

    def anchored(match: re.Match[str]) -> str:
        headings.append((match[1], f"section-{len(headings) + 1}", match[2]))
        return f'<h{match[1]} id="{headings[-1][1]}">{match[2]}</h{match[1]}>'

    cells = [
        _folded(cell, root) or _HEADING.sub(anchored, _prose(cell.source, root))
        if cell.cell_type == "markdown"
        else _code(cell)
        for cell in notebook.cells
        if cell.source.strip()
    ]
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    light, dark = (
        HtmlFormatter(style=s).get_token_style_defs() for s in ("default", "github-dark")
    )
    return render(
        "notebook",
        title=(PAPERS | GUIDES).get(name, name),
        root=root,
        anchor=f"#{name}" * bool(root),
        cells=cells,
        bottom_line=next((o.data["text/html"] for o in outputs if _is_bottom_line(o)), ""),
        headings=headings if len(headings) > 3 else [],
        has_code=any(cell.cell_type == "code" for cell in notebook.cells),
        warning=_warning(notebook.metadata.get("papermill", {}).get("parameters", {})),
        code_style=_only("light", light) + _only("dark", dark),
    )


def _only(scheme: str, rules: list[str]) -> str:
    return f"@media (prefers-color-scheme: {scheme}) {{ {' '.join(rules)} }}\n"


def _warning(parameters: dict[str, Any]) -> str:
    weak = parameters.get("preset") == "quick" or parameters.get("replications")
    partial = parameters.get("tables") or parameters.get("sizes")
    return " ".join(
        ["This run may have too few replications to tell two readings apart."] * bool(weak)
        + ["This is a partial run, so some cells show nothing."] * bool(partial)
    )


def _prose(source: str, root: str) -> str:
    formulas: list[str] = []

    def placeholder(match: re.Match[str]) -> str:
        formulas.append(_svg(match[1] or match[2], inline=not match[1]))
        return f"FORMULA{len(formulas) - 1}END"

    def linked(match: re.Match[str]) -> str:
        """Another paper may not have been run, but the report has a place for each."""
        pages = {paper: f"report.html#{paper}" for paper in PAPERS}
        page = (pages | {guide: f"{guide}.html" for guide in GUIDES}).get(match[2])
        return f"[{match[1]}]({root}{page})" if page else match[1]

    source = re.sub(r"\[([^\]]+)\]\((\w+)\.ipynb\)", linked, _FORMULA.sub(placeholder, source))
    html = re.sub(r"FORMULA(\d+)END", lambda m: formulas[int(m[1])], str(_markdown(source)))
    return f'<div class="prose">{html}</div>'


def _folded(cell: Any, root: str) -> str:
    """Prose that waits behind its heading, as solutions do."""
    if "folded" not in cell.metadata.get("tags", []):
        return ""
    title, _, rest = cell.source.lstrip("# ").partition("\n")
    return f"<details><summary>{escape(title)}</summary>{_prose(rest, root)}</details>"


def _code(cell: Any) -> str:
    """The code that works out a box or draws a figure starts folded; a design does not."""
    code = highlight(cell.source, _LEXER, _FORMATTER)
    folded = "folded" in cell.metadata.get("tags", []) or re.search(
        r"^(@run\.(claim|finding|drawing|bottom_line)|import |run\.figure)", cell.source, re.M
    )
    fold = f'<details class="code"{"" if folded else " open"}><summary>code</summary>'
    return f"{fold}<pre>{code}</pre></details>" + "".join(map(_output, cell.get("outputs", [])))


def _is_bottom_line(output: Any) -> bool:
    """A page shows it under the title, and not where the set-up cell put it."""
    return output.get("data", {}).get("text/plain") == "The bottom line"


def _output(output: Any) -> str:
    if _is_bottom_line(output):
        return ""
    data = output.get("data", {})
    if png := data.get("image/png"):
        alt = escape(output.metadata.get("image/png", {}).get("alt", "A figure"))
        return f'<img alt="{alt}" src="data:image/png;base64,{png}">'
    if "text/html" in data:
        return str(data["text/html"])
    return f'<pre class="output">{escape(output.get("text") or data.get("text/plain", ""))}</pre>'


@cache
def _svg(tex: str, inline: bool) -> str:
    ziamath.config.svg2 = False  # glyphs as plain paths, so that no two formulas share an id
    ziamath.config.precision = 2
    try:
        svg = ziamath.Latex(tex, size=17, inline=inline, color="currentColor").svg()
    except Exception:  # a reader's notebook may hold any TeX, and its parser has no common error
        return f"<code>{escape(tex)}</code>"
    box = re.search(r'viewBox="\S+ (\S+) \S+ (\S+)"', svg)
    depth = float(box[1]) + float(box[2]) if box else 0
    kind = f'"formula" style="vertical-align:{-depth:.1f}px"' if inline else '"formula display"'
    return f'<span class={kind} role="img" aria-label="{escape(tex)}">{svg}</span>'
