"""report.html: each paper's bottom line and the causes, above its folded tables and evidence."""

from base64 import b64encode
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat
import pandas as pd

from ..reproduction.gaps import gaps_html
from ..reproduction.papers import NOTEBOOKS, PAPERS, item_title, published
from ..reproduction.records import (
    COLUMNS,
    LEVEL,
    MARKS,
    read_corrected,
    read_record,
    read_table,
    with_roles,
    worst,
)
from ..reproduction.summary import bottom_line_html, cause_rows
from ..reproduction.tables import (
    KINDS,
    claim_html,
    corrected_html,
    frame_html,
    parts_html,
    roles_html,
    rows_html,
    tally,
)
from ._templates import render
from .export import GUIDES, notebook_html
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


def all_causes(folders: Mapping[str, Path]) -> list[list[str]]:
    """Headings, and then each cause in each paper. Those of one name stand together."""
    heads, causes = [], []
    for paper, folder in folders.items():
        heads, *rows = cause_rows(judged_parts(paper, folder), read_table(folder, "findings"))
        name = f"{PAPERS[paper].split()[0].rstrip(',')} {paper[-4:]}" if paper in PAPERS else paper
        causes += [[cause, f"{name}, {where}", *rest] for cause, where, *rest in rows]
    names = [row[0] for row in causes]
    return [heads, *sorted(causes, key=lambda row: names.index(row[0]))]


def report_html(folders: Mapping[str, Path]) -> str:
    """The page for these papers, each with the folder of its results."""
    ours = PAPERS if PAPERS.keys() & folders else {}
    titles = ours | {name: name for name in folders if name not in ours}
    papers = {name: _paper(name, folders[name]) for name in titles if name in folders}
    warnings = defaultdict(list)
    for name, title in titles.items():
        for warning in papers[name]["warnings"] if name in papers else ["Not run:"]:
            warnings[warning].append(title)
    return render(
        "report",
        papers=papers,
        titles=titles,
        warnings=warnings,
        picture=ours and picture_svg({name: paper["whole"] for name, paper in papers.items()}),
        causes=rows_html([row[:3] for row in all_causes({name: folders[name] for name in papers})]),
        kept=sorted(
            {p["record"]["kept_aside"] for p in papers.values() if "kept_aside" in p["record"]}
        ),
        level=f"{LEVEL:g}",
        meanings=MEANINGS,
        marks=MARKS,
    )


def other_pages() -> dict[str, str]:
    """What else belongs beside the report."""
    notebooks = {name: nbformat.read(NOTEBOOKS / f"{name}.ipynb", 4) for name in GUIDES}
    return {f"{name}.html": notebook_html(each, name) for name, each in notebooks.items()}


def _paper(name: str, folder: Path) -> dict[str, Any]:
    record, cells, parts = read_record(folder), read_cells(folder), judged_parts(name, folder)
    findings = read_table(folder, "findings")
    old, parameters, taken = record["format"] == 1, record["parameters"], record.get("tables", {})
    counts = (published(name) if name in PAPERS else cells)["item"].value_counts()
    in_part = [item for item, own in cells.groupby("item") if len(own) < counts[item]]
    printed = record.get("printed", counts.sum())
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
    further = [item for item in taken if not item.startswith("table_")]
    pictures = {folder / "figures" / f"{key}.png": text for key, text in record["figures"].items()}
    return {
        "record": record,
        "printed": printed,
        "judged": len(cells),
        "warnings": [text for text, applies in warnings.items() if applies],
        "whole": parts[~parts["item"].isin(in_part)],
        "in_part": in_part,
        "causes": rows_html(cause_rows(parts, findings)),
        "findings": {
            title: list(findings[findings["kind"] == kind].itertuples())
            for kind, title in KINDS.items()
            if kind in set(findings["kind"])
        },
        "claims": [claim_html(claim) for claim in read_claims(folder)],
        "bottom_line": bottom_line_html(record.get("bottom_line", []), name),
        "tables": [
            {
                "item": item,
                "title": taken[item]["caption"] if item in further else item_title(item),
                "verdicts": roles_html(parts[parts["item"] == item]),
                "evidence": _evidence(cells[cells["item"] == item], parts[parts["item"] == item]),
                "corrected": corrected_html(read_corrected(folder, item), taken[item])
                if item in taken
                else "",
            }
            for item in dict.fromkeys([*parts["item"], *taken])
        ],
        "figures": [
            {"data": b64encode(path.read_bytes()).decode(), "caption": caption}
            for path, caption in pictures.items()
            if path.exists()
        ],
        "files": [f"{n}.csv" for n in COLUMNS if (folder / f"{n}.csv").exists()],
        "has_page": (folder / f"{name}.html").exists(),
    }


def _evidence(cells: pd.DataFrame, parts: pd.DataFrame) -> str:
    """Format 1 has only its counts, and the cells that do not agree."""
    if parts.empty:
        return ""
    if "part" in parts:
        return gaps_html(cells) + parts_html(parts)
    others = cells[cells["verdict"] != "agrees"].drop(columns=["paper", "item"])
    table = frame_html(others.set_index(["row", "column"]), 4) if len(others) else ""
    return f"<p>{tally(cells)}.</p>{table}"
