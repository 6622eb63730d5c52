"""report.html: the verdict counts, the cells that do not agree, and the figures."""

import json
from base64 import b64encode
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from ..reproduction.papers import PAPERS, item_title, published
from ..reproduction.tables import number
from ..reproduction.verdicts import COLUMNS, FORMAT, MARKS, VERDICTS, count_verdicts


def read_record(folder: Path) -> dict[str, Any]:
    try:
        record = json.loads((folder / "run.json").read_text(encoding="utf-8"))
        version = record["format"]
    except (OSError, ValueError, KeyError, TypeError):
        raise ValueError(f"{folder / 'run.json'} cannot be read. Run that paper again.") from None
    if version != FORMAT:
        raise ValueError(f"{folder} has format {version}, from a later mvgof_lite. Upgrade first.")
    return record


def read_cells(folder: Path) -> pd.DataFrame:
    numbers = ["as_written", "recomputed", "se"]
    try:
        cells = pd.read_csv(folder / "cells.csv", dtype=str, keep_default_na=False)[COLUMNS]
        return cells.assign(**{name: pd.to_numeric(cells[name]) for name in numbers})
    except (OSError, ValueError, KeyError):
        raise ValueError(f"{folder / 'cells.csv'} cannot be read. Run that paper again.") from None


def report_html(folders: Mapping[str, Path]) -> str:
    """The page for these papers, each with the folder of its results."""
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True)
    return environment.get_template("report.html.j2").render(
        papers=[_paper(name, folder) for name, folder in folders.items()],
        verdicts=VERDICTS,
        marks=MARKS,
        item_title=item_title,
        number=number,
    )


def _paper(name: str, folder: Path) -> dict[str, Any]:
    record, printed = read_record(folder), published(name)
    places = ["item", "row", "column"]
    cells = read_cells(folder).merge(printed[[*places, "decimals", "note"]], "left", on=places)
    cells["decimals"] = (cells["decimals"].fillna(4).astype(int) + 1).clip(upper=4)
    counts = count_verdicts(cells)
    pictures = {folder / "figures" / f"{key}.png": text for key, text in record["figures"].items()}
    return {
        "name": name,
        "title": PAPERS[name],
        "record": record,
        "printed": len(printed),
        "counts": counts.to_dict("index"),
        "totals": counts.sum().to_dict(),
        "groups": {
            key: list(group.itertuples()) for key, group in cells.groupby(["item", "verdict"])
        },
        "figures": [
            {"data": b64encode(path.read_bytes()).decode(), "caption": caption}
            for path, caption in pictures.items()
            if path.exists()
        ],
        "has_page": (folder / f"{name}.html").exists(),
    }
