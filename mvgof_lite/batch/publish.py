"""The last step of a run: making room for its results, and the pages that cover the folder."""

from collections.abc import Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path

from .._earlier import is_fuller, kept_aside, result_files
from .._storage import Leaving
from ..reproduction.papers import PAPERS
from . import report
from .execute import amend_record


def stored(out: Path) -> dict[str, Path]:
    """The papers that have results in `out`, each with its folder."""
    return {paper: out / paper for paper in PAPERS if (out / paper / "run.json").exists()}


def write_pages(place: Path, folders: Mapping[str, Path]) -> None:
    in_order = {paper: folders[paper] for paper in PAPERS if paper in folders}
    pages = {"report.html": report.report_html(in_order)} | getattr(report, "other_pages", dict)()
    for name, page in pages.items():
        (place / name).write_text(page, encoding="utf-8", errors="replace")


def make_room(out: Path, scratch: Path, kept: dict[Path, list[str]]) -> list[Leaving]:
    """The earlier files of the papers in `scratch`. Fuller results move to a folder kept-N.

    `kept` gains each folder that holds fuller results, with the names of their papers.
    """
    aside = next(name for i in count(1) if not (out / (name := f"kept-{i}")).exists())
    leaving: list[Leaving] = []
    moving = {}
    for paper, new in stored(scratch).items():
        old, files = out / paper, result_files(out / paper)
        if is_fuller(old, new):
            moving[paper], where = old, aside
            places = [scratch / aside / path.relative_to(out) for path in files]
            for place in places:
                place.parent.mkdir(parents=True, exist_ok=True)
            leaving += zip(files, places)
        else:
            leaving += [(path, None) for path in files]
            where = kept_aside(old) or ""
        if paper in moving or (where and is_fuller(out / where / paper, new)):
            amend_record(new, kept_aside=where)
            kept.setdefault(Path(where), []).append(paper)
    if moving:
        with suppress(ValueError):  # they are kept even if this release cannot read them
            write_pages(scratch / aside, moving)
    return leaving
