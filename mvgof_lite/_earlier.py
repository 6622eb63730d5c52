"""What becomes of a paper's earlier results when a run writes into the same folder."""

import csv
import json
from pathlib import Path
from typing import Any

_PRESETS = ["quick", "paper", "precise"]
_FEWEST_REPLICATIONS = 100


def result_files(folder: Path) -> list[Path]:
    """The files that a run wrote here, as against those that a person added."""
    record = _record(folder)
    names = {"run.json", "cells.csv", "parts.csv", "claims.csv", "findings.csv"}
    names |= set(record.get("files", []))  # plain papermill records none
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
        or (_has_extras(before) and not _has_extras(after))
        or not _computed(old) <= _computed(new)
    )


def _more_replications(before: dict[str, Any], after: dict[str, Any]) -> bool:
    old, new = before.get("replications"), after.get("replications")
    if old or new:  # a preset's counts differ by table, so either may be the larger
        return not old or old > (new or _FEWEST_REPLICATIONS)
    old, new = before.get("preset"), after.get("preset")
    return old not in _PRESETS or _PRESETS.index(old) > _PRESETS.index(new)


def _has_extras(parameters: dict[str, Any]) -> bool:
    return "extras" in (parameters.get("tables") or ["extras"])


def _computed(folder: Path) -> set[tuple[str, ...]]:
    try:
        with (folder / "cells.csv").open(encoding="utf-8-sig", newline="") as file:
            cells = [cell for cell in csv.DictReader(file) if cell["verdict"] != "unavailable"]
        return {(cell["item"], cell["row"], cell["column"]) for cell in cells}
    except (FileNotFoundError, ValueError, KeyError, csv.Error):
        return set()


def kept_aside(folder: Path) -> str | None:
    """The folder beside this one, if any, to which its run moved fuller results."""
    return _record(folder).get("kept_aside")


def _record(folder: Path) -> dict[str, Any]:
    try:
        record = json.loads((folder / "run.json").read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return {}
    return record if isinstance(record, dict) else {}
