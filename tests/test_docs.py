"""The manual's examples run, and its counts are those of the committed notebooks."""

import re
import runpy

import nbformat
import pytest
from helpers import ROOT

from mvgof_lite.discrepancy import MOST_ROWS
from mvgof_lite.reproduction.papers import PAPERS
from mvgof_lite.statistics import STATISTICS

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), ROOT / "data/README.md"]


def text(page):
    return (ROOT / page).read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [p for p in PAGES if "```python" in text(p)], ids=lambda p: p.name)
def test_the_examples_run_and_print_what_is_shown(page, capsys):
    namespace = {}
    for code, shown in re.findall(
        r"```python\n(.*?)```(?:\n\n```text\n(.*?)```)?", text(page), re.DOTALL
    ):
        exec(code, namespace)
        assert capsys.readouterr().out == shown


def test_the_verdict_counts_are_current():
    refresh = runpy.run_path(str(ROOT / "tools/refresh.py"))
    for page in refresh["PAGES"]:
        assert refresh["with_counts"](text(page)) == text(page)
    assert re.findall(r"<!-- counts: (\w+)", text("docs/findings.md")) == list(PAPERS)
    assert "<!-- counts: papers" in text("README.md")


def test_links_lead_to_files():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\(([^)#]+)", text(page))]
    assert len(links) > 20
    assert [link for page, link in links if not (page.parent / link).exists()] == []


def test_every_statistic_and_limit_is_documented():
    page = text("docs/testing.md")
    assert [name for name in STATISTICS if f"`{name}`" not in page] == []
    assert " | ".join(f"{MOST_ROWS[d]:,}" for d in range(2, 11)) in page


@pytest.mark.parametrize("name", [*PAPERS, "your_data", "which_test"])
def test_the_committed_figures_are_those_of_the_notebook(name):
    cells = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", 4).cells
    shown = [out.get("data", {}) for cell in cells for out in cell.get("outputs", [])]
    figures = {data["text/plain"] for data in shown if "image/png" in data}
    assert figures == {path.stem for path in (ROOT / "figures" / name).iterdir()}
