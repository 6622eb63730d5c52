"""report.html: every table's verdict, and then each paper's findings and claims."""

from base64 import b64encode
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat
import pandas as pd

from ..reproduction.papers import NOTEBOOKS, PAPERS, item_title, published
from ..reproduction.records import LEVEL, MARKS, ROLES, read_record, read_table, with_roles, worst
from ..reproduction.summary import cause_rows, counted, table_verdicts
from ..reproduction.tables import (
    KINDS,
    answer_text,
    claim_html,
    frame_html,
    parts_html,
    roles_html,
    rows_html,
    tally,
)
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


def judged_parts(paper: str, folder: Path) -> pd.DataFrame:
    """Format 1 has no parts, so the worst cell of each item and role stands in."""
    if read_record(folder)["format"] > 1:
        return read_table(folder, "parts")
    groups = with_roles(read_cells(folder), paper).groupby(["item", "role"], sort=False)
    return groups["verdict"].agg(worst).reset_index().assign(cause="")


def read_claims(folder: Path) -> list[dict[Any, Any]]:
    """The main conclusion first, and then the paper's order."""
    return sorted(read_table(folder, "claims").to_dict("records"), key=lambda c: c["main"] != "yes")


def overview_rows(folders: Mapping[str, Path]) -> list[list[str]]:
    """Headings, and a row for each paper."""
    rows = [
        ["Paper", *(f"{who}, in tables" for who in ROLES.values()), "Causes", "Main conclusion"]
    ]
    for paper, folder in folders.items():
        parts = judged_parts(paper, folder)
        tables = [counted(table_verdicts(parts, role)) for role in ROLES]
        causes = len(set(parts["cause"]) - {""}) if read_record(folder)["format"] > 2 else ""
        main = [f"{c['claim']} {answer_text(c)}" for c in read_claims(folder) if c["main"] == "yes"]
        rows.append([PAPERS[paper], *tables, str(causes), " ".join(main)])
    return rows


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
        picture=picture_svg({name: paper["parts"] for name, paper in papers.items()}),
        overview=rows_html(overview_rows({name: folders[name] for name in papers})),
        kept=sorted(
            {p["record"]["kept_aside"] for p in papers.values() if "kept_aside" in p["record"]}
        ),
        level=f"{LEVEL:g}",
        meanings=MEANINGS,
        marks=MARKS,
    )


def other_pages() -> dict[str, str]:
    """What else belongs beside the report."""
    opening = nbformat.read(NOTEBOOKS / "start_here.ipynb", as_version=4)
    return {"start_here.html": notebook_html(opening, "start_here")}


def _paper(name: str, folder: Path) -> dict[str, Any]:
    record, cells, parts = read_record(folder), read_cells(folder), judged_parts(name, folder)
    findings = read_table(folder, "findings")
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
    pictures = {folder / "figures" / f"{key}.png": text for key, text in record["figures"].items()}
    return {
        "record": record,
        "printed": printed,
        "judged": len(cells),
        "warnings": [text for text, applies in warnings.items() if applies],
        "parts": parts,
        "causes": rows_html(cause_rows(parts, findings)),
        "findings": {
            title: list(findings[findings["kind"] == kind].itertuples())
            for kind, title in KINDS.items()
            if kind in set(findings["kind"])
        },
        "claims": [claim_html(claim) for claim in read_claims(folder)],
        "tables": [
            {
                "item": item,
                "title": item_title(str(item)),
                "verdicts": roles_html(own),
                "html": _cells_html(cells[cells["item"] == item]) if old else parts_html(own),
            }
            for item, own in parts.groupby("item", sort=False)
        ],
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
