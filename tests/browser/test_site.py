"""The pages of a run, offline, as a reader uses them."""

import re
import shutil
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import nbformat
import pandas as pd
import pytest
from helpers import ROOT

from mvgof_lite.batch.compare import COMMITTED, papers_in
from mvgof_lite.batch.export import notebook_html
from mvgof_lite.batch.publish import write_pages
from mvgof_lite.reproduction.papers import NOTEBOOKS, PAPERS

PAGES = [
    "report.html",
    "start_here.html",
    *(f"{paper}/{paper}.html" for paper in PAPERS),
    "playground.html",
]
UNFOLD = "document.querySelectorAll('details').forEach(fold => fold.open = true)"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The committed run, laid out and exported as `mvgof reproduce` does it."""
    out = shutil.copytree(COMMITTED, tmp_path_factory.mktemp("site") / "résultats finaux")
    for paper in PAPERS:
        shutil.copytree(ROOT / "figures" / paper, out / paper / "figures")
        page = notebook_html(nbformat.read(NOTEBOOKS / f"{paper}.ipynb", 4), paper)
        (out / paper / f"{paper}.html").write_text(page, encoding="utf-8")
    write_pages(out, papers_in(out))
    return out


@pytest.fixture
def visit(open_page, site):
    return lambda name, **options: open_page((site / name).as_uri(), offline=True, **options)


def in_view(locator):
    return locator.is_visible() and locator.evaluate(
        "e => e.getBoundingClientRect().top >= 0 && e.getBoundingClientRect().top < innerHeight"
    )


def test_the_first_page_is_short_and_folds_its_evidence(visit):
    page = visit("report.html")
    text = page.inner_text("body")
    assert len(text.split()) <= 1200
    assert text.count("Its main conclusion") == 5
    assert "χ²" not in text
    page.locator("details.paper > summary").first.click()
    assert "χ²" in page.inner_text("body")


def test_a_critical_value_is_one_click_away_and_its_files_a_second(visit):
    page = visit("report.html")
    page.locator("#justel1997 + div").get_by_role("link", name="corrected Table 3").click()
    table = page.locator("#justel1997-table_3")
    assert in_view(table)
    expected = pd.read_csv(COMMITTED / "justel1997/tables/table_3.csv", dtype=str, index_col=0)
    shown = table.locator("tr", has_text="n=50").first.inner_text().split()
    assert shown == ["n=50", *expected.loc["n=50"]]
    stored = COMMITTED / "justel1997/tables/table_3.csv"
    with page.expect_download() as download:
        table.get_by_role("link", name="CSV").click()
    assert download.value.suggested_filename == stored.name
    assert download.value.path().read_bytes() == stored.read_bytes()
    table.get_by_role("link", name="LaTeX").click()  # from a folder, Chromium shows it as text
    page.wait_for_url("**/table_3.tex")
    assert page.inner_text("pre") == stored.with_suffix(".tex").read_text("utf-8")


@pytest.mark.parametrize("name", PAGES)
def test_links_pictures_and_formulas_at_the_width_of_a_phone(name, visit):
    page = visit(name, viewport={"width": 360, "height": 700})
    page.evaluate(UNFOLD)
    whole = "all => all.map(a => new URL(a.getAttribute('href'), location).href)"
    links = page.locator("a").evaluate_all(whole)
    for link in {each for each in links if not each.startswith("https://doi")}:
        target, anchor = Path(url2pathname(urlsplit(link).path)), urlsplit(link).fragment
        assert target.is_file(), link
        assert not anchor or target.read_text("utf-8").count(f'id="{anchor}"') == 1, link
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.evaluate("[...document.images].every(image => image.naturalWidth && image.alt)")
    widths = page.locator(".formula svg").evaluate_all("all => all.map(e => e.getBBox().width)")
    assert min(widths, default=1) > 0
    assert bool(widths) == (name != "report.html")
    assert not re.search(r"\$|\\[a-z]{3}", " ".join(page.locator(".prose").all_inner_texts()))


@pytest.mark.parametrize("paper", PAPERS)
def test_a_notebook_opens_with_its_bottom_line(paper, visit):
    box = visit(f"{paper}/{paper}.html").locator(".bottom-line").first
    assert in_view(box)
    assert box.inner_text() == visit("report.html").inner_text(f"#{paper} + div")


def contrast(locator):
    """Of its text against the page, as the Web Content Accessibility Guidelines define it."""
    colours = "e => [getComputedStyle(e).color, getComputedStyle(document.body).backgroundColor]"
    ink, paper = (
        sum(
            weight * ((int(level) / 255 + 0.055) / 1.055) ** 2.4
            for weight, level in zip((0.2126, 0.7152, 0.0722), re.findall(r"\d+", colour))
        )
        for colour in locator.first.evaluate(colours)
    )
    return (paper + 0.05) / (ink + 0.05)


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_the_text_can_be_read_in_either_scheme(scheme, visit):
    pages = {
        "report.html": [".bottom-line li", "a", "small", "td", ".picture svg"],
        PAGES[2]: [".formula path", "pre", "pre span"],
    }
    for name, selectors in pages.items():
        page = visit(name, color_scheme=scheme)
        for selector in selectors:
            ratio = contrast(page.locator(selector))
            assert (ratio if scheme == "light" else 1 / ratio) > 4.5, selector


def test_the_keyboard_reaches_links_tiles_and_folds(visit):
    page = visit("report.html")
    stops = []
    while len(stops) < 100 and (not stops or stops[-1] != "SUMMARY"):
        page.keyboard.press("Tab")
        assert page.evaluate("getComputedStyle(document.activeElement).outlineStyle") != "none"
        stops.append(page.evaluate("document.activeElement.tagName"))
    assert stops.count("a") == 32  # the tiles, whose tag is that of SVG
    page.keyboard.press("Enter")
    assert "χ²" in page.inner_text("body")
    page.locator('svg a[href="#kesemen2021-table_11"]').press("Enter")
    assert in_view(page.locator("#kesemen2021-table_11"))


def test_the_code_can_be_hidden(visit):
    page = visit(PAGES[2])
    assert page.locator("details.code pre:visible").count() > 10
    page.get_by_label("Hide the code").press("Space")
    assert page.locator("details.code pre:visible").count() == 0
