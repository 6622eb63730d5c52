"""The manual's examples run, and its findings are those of the committed notebooks."""

import html
import re
import runpy

import nbformat
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT

from mvgof_lite.batch.compare import COMMITTED
from mvgof_lite.reproduction.papers import PAPERS
from mvgof_lite.reproduction.pooling import LEVEL
from mvgof_lite.reproduction.records import read_record, read_table, with_roles
from mvgof_lite.reproduction.summary import bottom_line_html
from mvgof_lite.statistics import STATISTICS, as_statistic
from mvgof_lite.statistics.justel import MOST_ROWS

PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md")), ROOT / "data/README.md"]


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


def test_what_is_derived_from_the_committed_run_is_current():
    derived = runpy.run_path(str(ROOT / "tools/derived.py"))["derived_files"]()
    assert [path.name for path, content in derived.items() if text(path) != content] == []
    pages = "".join(map(text, ["README.md", "docs/findings.md", "docs/verdicts.md"]))
    blocks = re.findall(r"<!-- from the run: (\w+)", pages)
    assert blocks == ["bottom_lines", "summary", "counts", *PAPERS, "seeds", "detects"]
    assert text("figures/verdicts.svg").count(", Table ") == 32


@pytest.mark.parametrize("paper", PAPERS)
def test_the_committed_results_are_those_of_the_notebook(paper):
    cells = nbformat.read(ROOT / "notebooks" / f"{paper}.ipynb", 4).cells
    shown = "".join(
        o.get("data", {}).get("text/html", "") for c in cells for o in c.get("outputs", [])
    )
    opening = next(o for c in cells for o in c.get("outputs", []))["data"]["text/html"]
    assert opening == bottom_line_html(read_record(COMMITTED / paper)["bottom_line"])
    for table, column in [
        ("findings", "text"),
        ("claims", "evidence"),
        ("parts", "evidence_as_written"),
    ]:
        stored = read_table(COMMITTED / paper, table)[column]
        assert len(stored) > 1
        assert [each for each in stored if html.escape(each) not in shown] == []


def test_the_committed_run_is_strong_enough_for_its_rule():
    parts, cells = (
        pd.concat(read_table(COMMITTED / p, t) for p in PAPERS) for t in ("parts", "cells")
    )
    assert len(parts) * LEVEL <= 0.05
    assert not parts["note"].str.contains("weak run").any()
    judged = cells.query("verdict != 'unavailable'")
    assert np.isfinite(judged[["low", "high"]]).all(axis=None)
    seeds = pd.read_csv(COMMITTED / "seeds.csv")
    assert list(seeds["seed 0"]) == list(parts.query("verdict != 'unavailable'")["verdict"])


@pytest.mark.parametrize(
    ("paper", "item", "part", "verdict"),
    [
        ("kesemen2021", "table_10", "MVKS", "agrees"),
        ("kesemen2021", "table_9", "MVKS", "unstated"),
        ("kesemen2021", "table_13", "MVKS", "unstated"),
        ("kesemen2021", "table_11", "MVKS", "explained"),
        ("kesemen2021", "text", "MAPE of Table 2", "differs"),
        ("kesemen2021", "text", "MAPE of Table 4", "unstated"),
        ("justel1997", "table_4", "exact test", "unstated"),
        ("justel1997", "table_3", "n = 200", "differs"),
        ("kesemen2021", "table_5", "FF", "explained"),
        ("kesemen2021", "table_14", "MVKS", "unstated"),
        ("kesemen2021", "text", "average MAPE, d = 5 and 10", "unstated"),
        ("bakshaev2015", "table_3", "AD", "differs"),
    ],
)
def test_verdicts_that_the_prose_relies_on(paper, item, part, verdict):
    parts = read_table(COMMITTED / paper, "parts").set_index(["item", "part"])
    assert parts.loc[(item, part), "verdict"] == verdict


@pytest.mark.parametrize("paper", PAPERS)
def test_each_cause_has_its_finding_and_each_paper_one_main_conclusion(paper):
    parts, findings, claims = (
        read_table(COMMITTED / paper, t) for t in ("parts", "findings", "claims")
    )
    assert list(parts["cause"] != "") == list(parts["verdict"] == "explained")
    assert list(parts["detects"] > 0) == list(parts["verdict"] != "unavailable")
    told = findings.query("gap != '' and effect != ''")["cause"]
    assert set(parts["cause"]) - {""} <= set(told)
    assert not findings["text"].str.contains("does not bear that out|nan").any()
    assert list(claims["main"]).count("yes") == 1
    cells = with_roles(read_table(COMMITTED / paper, "cells"), paper)
    assert cells.groupby(["item", "part"])["role"].nunique().max() == 1


def test_links_lead_to_files():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\(([^)#]+)", text(page))]
    assert len(links) > 20
    assert [link for page, link in links if not (page.parent / link).exists()] == []


def test_every_statistic_and_limit_is_documented():
    page = text("docs/testing.md")
    table = page[page.index("### Statistics") : page.index("A family needs at least")]
    listed = re.findall(r"`(\w+)`", "".join(re.findall(r"^\|.*?\|", table, re.MULTILINE)))
    assert {as_statistic(name).name for name in listed} >= set(list(STATISTICS)[:19])
    assert " | ".join(f"{MOST_ROWS[d]:,}" for d in range(2, 11)) in page


@pytest.mark.parametrize(
    "name", [*PAPERS, "your_data", "which_test", "finding_a_model", "playground"]
)
def test_the_committed_figures_are_those_of_the_notebook(name):
    cells = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", 4).cells
    shown = [out.get("data", {}) for cell in cells for out in cell.get("outputs", [])]
    figures = {data["text/plain"] for data in shown if "image/png" in data}
    assert figures == {path.stem for path in (ROOT / "figures" / name).iterdir()}
