"""What becomes of a paper's earlier results when a run writes into the same folder."""

import csv
import json
from itertools import count
from pathlib import Path
from typing import Any

from .staging import Leaving

_PRESETS = ["quick", "paper", "precise"]
_FEWEST_REPLICATIONS = 100


def make_room(
    out: Path, scratch: Path, papers: list[str], kept: dict[Path, list[str]]
) -> tuple[list[Leaving], str, list[str]]:
    """Fuller results of these papers move to a folder kept-N, and other earlier ones go.

    Returns the files that leave, the name of that folder, and the papers that move there.
    `kept` gains each folder that holds fuller results, with the names of their papers.
    """
    aside = next(name for i in count(1) if not (out / (name := f"kept-{i}")).exists())
    leaving: list[Leaving] = []
    moving = []
    for paper in papers:
        old, new, files = out / paper, scratch / paper, result_files(out / paper)
        if not (new / "run.json").exists():  # a guide's figures, which only replace their like
            continue
        if is_fuller(old, new):
            moving.append(paper)
            where = aside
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
    return leaving, aside, moving


def kept_messages(out: Path, kept: dict[Path, list[str]]) -> list[str]:
    return [
        f"This run is quicker or less complete than an earlier one of {', '.join(names)}. "
        f"Those fuller results are kept aside in {out / folder}"
        for folder, names in kept.items()
    ]


def amend_record(folder: Path, **keys: Any) -> None:
    record = json.loads((folder / "run.json").read_text("utf-8")) | keys
    (folder / "run.json").write_text(json.dumps(record, indent=2) + "\n", "utf-8")


def result_files(folder: Path) -> list[Path]:
    """The files that a run wrote here, as against those that a person added."""
    record = _record(folder)
    names = {"run.json", "cells.csv", "parts.csv", "claims.csv", "findings.csv"}
    names |= set(record.get("files", []))  # plain papermill records none
    names |= set(record.get("sha256", []))
    names |= {f"{folder.name}.ipynb", f"{folder.name}.html"}
    names |= {f"figures/{name}.png" for name in record.get("figures", [])}
    return [path for path in files_in(folder) if path.relative_to(folder).as_posix() in names]


def files_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.is_file())


def is_fuller(old: Path, new: Path) -> bool:
    """Whether `old` has numbers that `new` lacks, or more replications behind them."""
    before, after = (_record(folder).get("parameters") for folder in (old, new))
    if not before or not after:
        return False
    return (
        _more_replications(before, after)
        or (before.get("bandwidths") or 0) > (after.get("bandwidths") or 0)
        or not _further(before) <= _further(after)
        or not _computed(old) <= _computed(new)
    )


def _more_replications(before: dict[str, Any], after: dict[str, Any]) -> bool:
    old, new = before.get("replications"), after.get("replications")
    if old or new:  # a preset's counts differ by table, so either may be the larger
        return not old or old > (new or _FEWEST_REPLICATIONS)
    old, new = before.get("preset"), after.get("preset")
    return old not in _PRESETS or _PRESETS.index(old) > _PRESETS.index(str(new))


def _further(parameters: dict[str, Any]) -> set[str]:
    """What the run holds besides printed numbers."""
    both = {"claims", "extras"}
    return both & set(parameters.get("tables") or both)


def _computed(folder: Path) -> set[tuple[str, ...]]:
    """Each cell that has a value, printed or not."""
    cells = (c for c in _rows(folder / "cells.csv") if c.get("verdict") != "unavailable")
    found = {tuple(cell.get(name, "") for name in ("item", "row", "column")) for cell in cells}
    for name in _record(folder).get("tables", []):
        rows = _rows(folder / "tables" / f"{name}.csv") if name.startswith("table_") else []
        found |= {(name, row.get("row", ""), column) for row in rows for column in row}
    return found


def _rows(path: Path) -> list[dict[str, str]]:
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))
    except (FileNotFoundError, ValueError, csv.Error):
        return []


def kept_aside(folder: Path) -> str | None:
    """The folder beside this one, if any, to which its run moved fuller results."""
    return _record(folder).get("kept_aside")


def paper_of(folder: Path) -> str | None:
    return _record(folder).get("paper")


def _record(folder: Path) -> dict[str, Any]:
    try:
        record = json.loads((folder / "run.json").read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return {}
    return record if isinstance(record, dict) else {}
