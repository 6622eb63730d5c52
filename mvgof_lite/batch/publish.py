"""The last step of a run: making room for its results, and the pages that cover the folder."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ..reproduction.papers import PAPERS
from ..reproduction.records import read_record
from ..storage.earlier import make_room, paper_of
from ..storage.staging import Leaving
from . import report
from ._templates import is_intact

_PAGES = ("report.html", "start_here.html", "playground.html")
_SHOWN = re.compile(r'data-paper="([^"]*)" data-cells="(\w*)"')


def stored(out: Path) -> dict[str, Path]:
    """The papers that have results in `out`, each with its folder."""
    folders = (path.parent for path in sorted(out.glob("*/run.json")))
    return {f.name: f for f in folders if f.name in PAPERS or paper_of(f) == f.name}


def write_pages(place: Path, folders: Mapping[str, Path]) -> None:
    pages = {"report.html": report.report_html(dict(sorted(folders.items())))}
    for name, page in (pages | report.other_pages()).items():
        (place / name).write_text(page, encoding="utf-8", errors="replace")


def changed_pages(out: Path) -> list[str]:
    """Which pages are lost, altered or of another run, if `mvgof reproduce` wrote `out`."""
    with suppress(ValueError):  # a record that cannot be read is a fault of its paper
        records = {paper: read_record(folder) for paper, folder in stored(out).items()}
        ours = {paper: r["sha256"] for paper, r in records.items() if {"files", "sha256"} <= {*r}}
        if ours:
            pages = {n: (out / n).read_bytes() if (out / n).is_file() else b"" for n in _PAGES}
            shown = dict(_SHOWN.findall(pages["report.html"].decode(errors="replace")))
            others = [
                paper for paper, sums in ours.items() if shown.get(paper) != sums["cells.csv"]
            ]
            return [
                f"{name} {'has changed since the run wrote it' if page else 'is missing'}."
                for name, page in pages.items()
                if not is_intact(page)
            ] or [
                *(f"report.html is not of this run of {paper}." for paper in others),
                *(f"report.html shows {p}, which is missing." for p in shown if p not in records),
            ]
    return []


def prepare(out: Path, scratch: Path, kept: dict[Path, list[str]]) -> list[Leaving]:
    """Write the folder's pages, and return the earlier files that must leave it."""
    leaving, aside, moving = make_room(out, scratch, list(stored(scratch)), kept)
    if moving:
        with suppress(ValueError):  # they are kept even if this release cannot read them
            write_pages(scratch / aside, {paper: out / paper for paper in moving})
    write_pages(scratch, stored(out) | stored(scratch))
    return leaving
