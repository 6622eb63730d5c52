"""The last step of a run: making room for its results, and the pages that cover the folder."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ..reproduction.papers import PAPERS
from ..storage.earlier import make_room
from ..storage.staging import Leaving
from . import report


def stored(out: Path) -> dict[str, Path]:
    """The papers that have results in `out`, each with its folder."""
    return {paper: out / paper for paper in PAPERS if (out / paper / "run.json").exists()}


def write_pages(place: Path, folders: Mapping[str, Path]) -> None:
    in_order = {paper: folders[paper] for paper in PAPERS if paper in folders}
    pages = {"report.html": report.report_html(in_order)} | report.other_pages()
    for name, page in pages.items():
        (place / name).write_text(page, encoding="utf-8", errors="replace")


def prepare(out: Path, scratch: Path, kept: dict[Path, list[str]]) -> list[Leaving]:
    """Write the folder's pages, and return the earlier files that must leave it."""
    leaving, aside, moving = make_room(out, scratch, list(stored(scratch)), kept)
    if moving:
        with suppress(ValueError):  # they are kept even if this release cannot read them
            write_pages(scratch / aside, {paper: out / paper for paper in moving})
    write_pages(scratch, stored(out) | stored(scratch))
    return leaving
