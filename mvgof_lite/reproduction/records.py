"""The files that a run stores for a paper. docs/results.md describes them."""

import json
import platform
from collections.abc import Mapping
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from .. import __version__
from .._arguments import thread_count
from .papers import published

FORMAT = 3
# With up to 125 parts, the chance that even one is rejected wrongly is at most 5%.
LEVEL = 0.0004
VERDICTS = ("agrees", "unstated", "explained", "differs", "unavailable")
MARKS = dict(zip(VERDICTS, "✓○≈✗∅"))
ANSWERS = ("holds", "holds in part", "does not hold", "not scored", "not checked")
ROLES = {"own": "Own method", "rival": "Rivals"}

FIRST_COLUMNS = [
    *("paper", "item", "row", "column", "published"),
    *("as_written", "reading", "recomputed", "se", "verdict"),
]
CORRECTED = ["corrected", "se_corrected", "draws_corrected"]
_ADDED_IN_3 = {
    "cells": ["spread", *CORRECTED],
    "parts": ["role", "cause", "detects"],
    "claims": ["main", "passed", "cases", "our_case"],
    "findings": ["cause", "gap", "effect"],
}
_COLUMNS_OF_2 = {
    "cells": [
        *FIRST_COLUMNS,
        *("part", "part_verdict", "low", "high", "under_reading"),
        *("se_as_written", "se_reading", "draws_as_written", "draws_reading"),
    ],
    "parts": [
        *("paper", "item", "part", "cells", "reading", "p_as_written", "p_reading", "verdict"),
        *("evidence_as_written", "evidence_reading", "note"),
    ],
    "claims": ["paper", "section", "claim", "answer", "evidence"],
    "findings": ["paper", "kind", "title", "text"],
}
COLUMNS = {name: columns + _ADDED_IN_3[name] for name, columns in _COLUMNS_OF_2.items()}
_NUMBERS = {
    *("detects", "passed", "cases", "spread", *CORRECTED),
    *("as_written", "recomputed", "se", "low", "high", "under_reading", "se_as_written"),
    *("se_reading", "draws_as_written", "draws_reading", "cells", "p_as_written", "p_reading"),
}


def worst(verdicts: Any) -> str:
    """A table's verdict: that of its worst part that could be judged."""
    judged = set(verdicts) - {"unavailable"}
    return max(judged, key=VERDICTS.index, default="unavailable")


def csv_bytes(frame: pd.DataFrame) -> bytes:
    return frame.to_csv(index=False, float_format="%.6g", lineterminator="\n").encode()


def record_bytes(
    format: int, paper: str, parameters: Any, files: Mapping[str, bytes], **entries: Any
) -> bytes:
    packages = ("numpy", "scipy", "numba", "pandas", "matplotlib", "papermill")
    record = {
        "format": format,
        "paper": paper,
        "parameters": parameters,
        "versions": {"python": platform.python_version(), "mvgof_lite": __version__}
        | {name: version(name) for name in packages},
        "cpu": {"model": cpu_model(), "cores": thread_count(None), "system": platform.system()},
        **entries,
    }
    if files:
        record["sha256"] = checksums(files, record)
    return (json.dumps(record, indent=2, default=str) + "\n").encode()


def checksums(files: Mapping[str, bytes], record: Mapping[str, Any]) -> dict[str, str]:
    """Of each file, and of the results and settings in run.json."""
    results = [record.get(key) for key in ("format", "paper", "figures", "tables", "bottom_line")]
    settings = record["parameters"] | {"output_dir": None}
    own = json.dumps([results, settings], default=str, sort_keys=True).encode()
    return {name: checksum(content) for name, content in {**files, "run.json": own}.items()}


def checksum(content: bytes) -> str:
    """The same with either kind of line end, since Git may change those."""
    return sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def cpu_model() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.processor() or platform.machine())


def read_record(folder: Path) -> dict[str, Any]:
    try:
        record = json.loads((folder / "run.json").read_text(encoding="utf-8"))
        number = int(record["format"])
    except (OSError, ValueError, KeyError, TypeError):
        raise ValueError(f"{folder / 'run.json'} cannot be read. Run that paper again.") from None
    if number > FORMAT:
        raise ValueError(f"{folder} has format {number}, from a later mvgof_lite. Upgrade first.")
    return record


def read_table(folder: Path, name: str) -> pd.DataFrame:
    """The cells, parts, claims or findings of a run.

    Format 1 has only ten columns of cells. What format 2 lacks is blank, except a part's role.
    """
    record, columns, path = read_record(folder), COLUMNS[name], folder / f"{name}.csv"
    if record["format"] == 1:
        if name != "cells":
            return pd.DataFrame(columns=columns)
        columns = FIRST_COLUMNS
    try:
        frame = pd.read_csv(path, dtype=str, keep_default_na=False)
        if record["format"] == 2:
            frame = frame.assign(**dict.fromkeys(_ADDED_IN_3[name], ""))
            if name == "parts":
                roles = part_roles(with_roles(read_table(folder, "cells"), record["paper"]))
                frame = frame.drop(columns="role").join(roles, on=["item", "part"])
        numbers = {c: pd.to_numeric(frame[c]) for c in columns if c in _NUMBERS}
        return frame[columns].assign(**numbers)
    except (OSError, ValueError, KeyError):
        raise ValueError(f"{path} cannot be read. Run that paper again.") from None


def read_corrected(folder: Path, name: str) -> pd.DataFrame:
    """One of the tables to take away, as text."""
    path = folder / "tables" / f"{name}.csv"
    try:
        return pd.read_csv(path, dtype=str, keep_default_na=False, index_col="row").rename_axis(
            None
        )
    except (OSError, ValueError):
        raise ValueError(f"{path} cannot be read. Run that paper again.") from None


def with_roles(cells: pd.DataFrame, paper: str) -> pd.DataFrame:
    return cells.merge(published(paper)[["item", "row", "column", "role"]])


def part_roles(cells: pd.DataFrame) -> pd.Series:
    """A part is a rival's only if all its cells are, and "own" sorts first."""
    return cells.groupby(["item", "part"])["role"].min()
