"""report.html: every table's verdict, and then each paper's findings and claims."""

from base64 import b64encode
from collections import Counter, defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat
import pandas as pd

from ..reproduction.papers import NOTEBOOKS, PAPERS, item_title, published
from ..reproduction.records import LEVEL, MARKS, VERDICTS, read_record, read_table, worst
from ..reproduction.tables import ANSWER_MARKS, KINDS, frame_html, parts_html, tally
from ._templates import render
from .export import notebook_html
from .picture import picture_svg

MEANINGS = {
    "agrees": "the paper's description gives it, with at most the assumptions that we made first.",
    "unstated": "the paper leaves something out, and a plausible choice, found by fit, gives it.",
    "explained": "what the paper states does not give it, and another reading does; or a misprint.",
    "differs": "nothing that we tried settles it.",
    "unavailable": "it needs data that are not public.",
}


def read_cells(folder: Path) -> pd.DataFrame:
    return read_table(folder, "cells")


def part_verdicts(folder: Path) -> dict[str, list[str]]:
    """The verdicts of each item's parts. Format 1 has no parts, so its worst cell stands in."""
    if read_record(folder)["format"] == 1:
        groups = read_cells(folder).groupby("item", sort=False)["verdict"]
        return {str(item): [worst(cells)] for item, cells in groups}
    groups = read_table(folder, "parts").groupby("item", sort=False)["verdict"]
    return {str(item): list(parts) for item, parts in groups}


def report_html(folders: Mapping[str, Path]) -> str:
    """The page for these papers, each with the folder of its results."""
    papers = {name: _paper(name, folders[name]) for name in PAPERS if name in folders}
    warnings = defaultdict(list)
    for name, title in PAPERS.items():
        for warning in papers[name]["warnings"] if name in papers else ["Not run:"]:
            warnings[warning].append(title)
    return render(
        "report",
        papers=papers,
        titles=PAPERS,
        warnings=warnings,
        picture=picture_svg({name: paper["verdicts"] for name, paper in papers.items()}),
        counts={
            unit: {
                PAPERS[name]: p["counts"][unit] for name, p in papers.items() if p["counts"][unit]
            }
            for unit in ("Tables", "Parts", "Cells, by the verdict of their part")
        },
        kept=sorted(
            {p["record"]["kept_aside"] for p in papers.values() if "kept_aside" in p["record"]}
        ),
        level=f"{LEVEL:g}",
        meanings=MEANINGS,
        marks=MARKS,
        answer_marks=ANSWER_MARKS,
    )


def other_pages() -> dict[str, str]:
    """What else belongs beside the report."""
    opening = nbformat.read(NOTEBOOKS / "start_here.ipynb", as_version=4)
    return {"start_here.html": notebook_html(opening, "start_here")}


def _paper(name: str, folder: Path) -> dict[str, Any]:
    record, cells, parts = read_record(folder), read_cells(folder), read_table(folder, "parts")
    findings, verdicts = read_table(folder, "findings"), part_verdicts(folder)
    tables = Counter(worst(each) for item, each in verdicts.items() if item != "text")
    old, printed, parameters = record["format"] == 1, len(published(name)), record["parameters"]
    warnings = {
        "A quick run, which may be too weak to tell two readings apart:": (
            parameters["preset"] == "quick" and not parameters.get("replications")
        ),
        f"A run with {parameters.get('replications')} replications for every simulation:": (
            parameters.get("replications")
        ),
        "A partial run:": len(cells) < printed
        or parameters.get("tables")
        or parameters.get("sizes"),
        "From an earlier release, which judged each cell alone:": old,
    }
    each = ", ".join(f"{tables[v]} {MARKS[v]} {v}" for v in VERDICTS if tables[v])
    pictures = {folder / "figures" / f"{key}.png": text for key, text in record["figures"].items()}
    return {
        "record": record,
        "printed": printed,
        "judged": len(cells),
        "warnings": [text for text, applies in warnings.items() if applies],
        "verdicts": verdicts,
        "summary": f"Its tables, each by its worst part: {each}." if each else "",
        "findings": {
            title: list(findings[findings["kind"] == kind].itertuples())
            for kind, title in KINDS.items()
            if kind in set(findings["kind"])
        },
        "claims": list(read_table(folder, "claims").itertuples()),
        "tables": [
            {
                "item": item,
                "title": item_title(item),
                "verdict": worst(own),
                "html": _cells_html(cells[cells["item"] == item])
                if old
                else parts_html(parts[parts["item"] == item]),
            }
            for item, own in verdicts.items()
        ],
        "counts": {
            "Tables": tables,
            "Parts": Counter(parts["verdict"]),
            "Cells, by the verdict of their part": Counter(
                cells["verdict" if old else "part_verdict"]
            ),
        },
        "figures": [
            {"data": b64encode(path.read_bytes()).decode(), "caption": caption}
            for path, caption in pictures.items()
            if path.exists()
        ],
        "files": [
            f"{n}.csv" for n in ("parts", "cells", "claims") if (folder / f"{n}.csv").exists()
        ],
        "has_page": (folder / f"{name}.html").exists(),
    }


def _cells_html(cells: pd.DataFrame) -> str:
    """An item in format 1: its counts, and the cells that do not agree."""
    others = cells[cells["verdict"] != "agrees"].drop(columns=["paper", "item"])
    table = frame_html(others.set_index(["row", "column"]), 4) if len(others) else ""
    return f"<p>{tally(cells)}.</p>{table}"
