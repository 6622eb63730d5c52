"""What leaves a course: a student's page of feedback, and the export of the marks."""

import re
from base64 import b64encode
from contextlib import suppress
from html import escape
from typing import Any

import ziamath
from nbconvert import HTMLExporter
from nbgrader import preprocessors as steps
from nbgrader import utils
from nbgrader.plugins import CsvExportPlugin
from traitlets.config import Config

from .execute import HIDDEN

_MARKED = (
    "# We tried your answer on inputs of our own, and stopped at the first that failed, if any."
)
_STYLE = "pre {white-space: pre-wrap} .anchor-link {display: none} #toc ol {list-style: none}"
_QUESTION = re.compile(r"^#+ (\d\w*\. .*?)(?: \([\d.]+ points?\b.*)?$", re.MULTILINE)
_CODE_OR_FORMULA = re.compile(r"(`+).*?\1|\$\$(.+?)\$\$|\$(?!\s)([^$]+?)(?<!\s)\$", re.DOTALL)


class Conceal(steps.NbGraderPreprocessor):
    """Takes out the hidden tests and mark schemes that grading put back, and draws formulas."""

    display_data_priority = steps.GetGrades.display_data_priority  # or traitlets warns of it

    def preprocess_cell(self, cell: Any, resources: Any, index: int) -> tuple[Any, Any]:
        if utils.is_grade(cell) and not utils.is_solution(cell) and HIDDEN.search(cell.source):
            cell.source = _MARKED  # the worked example was not run, and the output is not its own
        elif utils.is_locked(cell):
            for step in (steps.ClearHiddenTests, steps.ClearMarkScheme):
                own = Config({step.__name__: self.config[step.__name__]})
                cell, resources = step(config=own).preprocess_cell(cell, resources, index)
        if cell.cell_type == "markdown":
            cell.source = _CODE_OR_FORMULA.sub(_drawn, cell.source)
        if comment := cell.metadata.get("nbgrader", {}).get("comment"):
            cell.metadata.nbgrader.comment = _CODE_OR_FORMULA.sub(_drawn, comment)
        return cell, resources


def _drawn(match: re.Match[str]) -> str:
    """A formula as a picture, since MathJax needs the network."""
    if tex := match[2] or match[3]:
        with suppress(Exception):  # a student's own TeX may be faulty
            svg = ziamath.Latex(tex, size=15, inline=not match[2]).svg()
            style = "display:block; margin:auto" if match[2] else "display:inline; margin:0"
            source = f"data:image/svg+xml;base64,{b64encode(svg.encode()).decode()}"
            return f'<img style="{style}" alt="{escape(" ".join(tex.split()))}" src="{source}">'
    return match[0]


class FeedbackPage(HTMLExporter):
    """nbgrader's page, with each score under the heading of its question."""

    def from_notebook_node(self, nb: Any, resources: Any = None, **options: Any) -> Any:
        page, resources = super().from_notebook_node(nb, resources, **options)
        for name, title in _titles(nb.cells).items():
            name = re.escape(name)
            label = rf'(<a href="#{name}">)[^<]*|(?:Grade cell|Task): <code>{name}</code>'
            page = re.sub(label, r"\1" + escape(title).replace("\\", "&#92;"), page)
        return page.replace("</head>", f"<style>{_STYLE}</style></head>", 1), resources


def _titles(cells: list[Any]) -> dict[str, str]:
    titles, title = {}, ""
    for cell in cells:
        if cell.cell_type == "markdown" and (found := _QUESTION.findall(cell.source)):
            title = f"Question {found[-1]}".replace("`", "")
        if title and (utils.is_grade(cell) or utils.is_task(cell)):
            titles[cell.metadata.nbgrader.grade_id] = title
    return titles


class MarksExport(CsvExportPlugin):
    """Leaves out an assignment that nobody has handed in, unless it is asked for by name."""

    def export(self, gradebook: Any) -> None:
        handed_in = [each.name for each in gradebook.assignments if each.num_submissions]
        self.assignment: list[str] = self.assignment or handed_in or [""]  # none would mean all
        super().export(gradebook)
