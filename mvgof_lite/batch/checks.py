"""The faults of one paper's run, against its own checksums and against the committed run.

No tolerance comes from the run that is checked. docs/results.md gives the rules.
"""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..reproduction.corrected import table_files
from ..reproduction.papers import item_title
from ..reproduction.parameters import PRESETS
from ..reproduction.records import COLUMNS, FORMAT, LEVEL, checksums, read_corrected, read_table

KEYS = {
    "cells": ["item", "row", "column"],
    "parts": ["item", "part"],
    "claims": ["claim"],
    "findings": ["title"],
}
# What no seed can change.
_FIXED = {
    "cells": ["paper", "published", "part"],
    "parts": ["paper", "role"],
    "claims": ["paper", "section", "main"],
    "findings": ["paper", "kind", "cause"],
}
_READINGS = {"as_written": "as_written", "under_reading": "reading", "corrected": "corrected"}
_FALSE_ALARM = 1e-4  # the chance, about, that a sound run of one paper is said not to match
_DIGITS = 1e-5  # the files hold six


def changed_files(folder: Path, record: Mapping[str, Any]) -> Iterator[str]:
    """What has been lost, added or altered since the run wrote it."""
    current = record["format"] == FORMAT
    for name, columns in COLUMNS.items():
        path = folder / f"{name}.csv"
        head = path.read_text("utf-8-sig", "replace").partition("\n")[0] if path.is_file() else ""
        if (head == ",".join(columns)) != current:
            yield f"{name}.csv does not have the columns of format {record['format']}."
    if "sha256" not in record:
        if current and record["parameters"].get("output_dir"):
            yield "run.json has lost its checksums."
        return
    recorded = dict.fromkeys(record.get("files", [])) | record["sha256"]
    paths = [folder / name for name in recorded]
    for pattern in ("tables/*.csv", "tables/*.tex", "figures/*.png"):  # not what LaTeX leaves
        paths += folder.glob(pattern)
    present = {p.relative_to(folder).as_posix(): p.read_bytes() for p in paths if p.is_file()}
    found = checksums(present, record)
    for name in sorted(recorded | found):
        if name not in found:
            yield f"{name} is missing."
        elif name not in recorded:
            yield f"{name} was not written by the run."
        elif found[name] != recorded[name]:
            yield f"{name} has changed since the run wrote it."


def wrong_rows(
    name: str, own: pd.DataFrame, theirs: pd.DataFrame, needed: pd.DataFrame, exact: bool
) -> Iterator[str]:
    """Of one CSV file, which may have any of `theirs`, and must have those `needed`."""
    keys = KEYS[name]
    has, may, must = (set(map(tuple, f[keys].to_numpy())) for f in (own, theirs, needed))
    if lacking := must - has:
        yield f"{name}.csv lacks {len(lacking)} of its {len(must)} rows: {_place(min(lacking))}"
    for row in sorted(has - may):
        yield f"{name}.csv has a row that the committed run has not: {_place(row)}"
    if len(has) < len(own):
        yield f"{name}.csv has a row twice."
    both = own.merge(theirs, on=keys, suffixes=("", "_0"))
    for column in [c for c in COLUMNS[name] if c not in keys] if exact else _FIXED[name]:
        yield from unequal(both, column, keys)


def unequal(both: pd.DataFrame, column: str, keys: list[str]) -> Iterator[str]:
    # A tiny p-value magnifies the last bits of its chi-square.
    digits = 1e-3 if column.startswith("p_") or column == "detects" else _DIGITS
    for i in np.flatnonzero(~_same(both[column], both[f"{column}_0"], digits)):
        ours, theirs = (str(both[each].iloc[i])[:80] or "empty" for each in (column, f"{column}_0"))
        yield f"{_place(both[key].iloc[i] for key in keys)}: {column} is {ours}, not {theirs}."


def contradictions(parts: pd.DataFrame, cells: pd.DataFrame) -> Iterator[str]:
    """Where a run disagrees with itself."""
    listed = {(p.item, p.part, p.verdict): p.cells for p in parts.itertuples()}
    counted = cells.groupby(["item", "part", "part_verdict"]).size().to_dict()
    for place in sorted({key[:2] for key, _ in listed.items() ^ counted.items()}):
        yield f"{_place(place)}: parts.csv and cells.csv disagree."
    adopted = parts["verdict"].isin(["unstated", "explained"])
    odd = (parts["verdict"] == "agrees") != (parts["p_as_written"] >= LEVEL)
    for place in parts[odd | (adopted & ~(parts["p_reading"] >= LEVEL))][KEYS["parts"]].to_numpy():
        yield f"{_place(place)}: the verdict does not follow from its p-values."
    other = cells["verdict"] == "explained"
    follows = (
        _same(cells["recomputed"], cells["under_reading"].where(other, cells["as_written"]))
        & _same(cells["se"], cells["se_reading"].where(other, cells["se_as_written"]))
        & (cells["verdict"] == cells["part_verdict"].replace("unstated", "explained"))
    )
    for place in cells[~follows][KEYS["cells"]].to_numpy():
        yield f"{_place(place)}: recomputed, se or verdict is not that of its reading."


def beyond_error(both: pd.DataFrame, parameters: Mapping[str, Any]) -> Iterator[str]:
    """Test each cell and its standard error, and each part for a common shift."""
    limit = -special.ndtri(_FALSE_ALARM / (4 * len(both) + 1))
    # Cells of different sample sizes come from different streams; the others may move together.
    groups = [both["item"], both["part"], sizes_of(both).fillna(0)]
    unit = np.where(
        both["published_0"].astype(float).groupby(both["item"]).transform("min") > 1, 100, 1
    )
    for value, suffix in _READINGS.items():
        if value not in both:
            continue
        # The run's effort follows from its parameters, and is never taken as more than ours.
        draws = both[f"draws_{suffix}_0"].where(lambda count: count > 0)
        own = parameters.get("replications") or draws * PRESETS[parameters["preset"]]
        own = np.minimum(own, draws)
        # A share of 0 or 1 has no standard error, but another run may meet a few rare events.
        error = np.hypot(both[f"se_{suffix}_0"] * np.sqrt(1 + draws / own), 1.5 * unit / own)
        gap = (both[value] - both[f"{value}_0"]).where(~_same(both[value], both[f"{value}_0"]), 0)
        z = _as_normal(gap / error, both, draws).where(gap != 0, 0).fillna(np.inf)
        yield from unequal(both[z.abs() > limit], value, KEYS["cells"])
        # With few samples, a simulated cut-off can give a power near 1 the error of any other.
        largest = np.maximum(error, unit / (2 * np.sqrt(own))).fillna(0)
        wild = ~both[f"se_{suffix}"].between(0, limit * largest)
        yield from unequal(both[wild], f"se_{suffix}", KEYS["cells"])
        by_part = z.groupby(groups).mean().groupby(["item", "part"])
        shifts = by_part.sum() / np.sqrt(by_part.size())
        for place, shift in shifts[shifts.abs() > limit].items():
            yield f"{_place(place)}: {value} is shifted by {shift:+.1f} errors."


def _as_normal(t: pd.Series, cells: pd.DataFrame, draws: pd.Series) -> pd.Series:
    """Gaps in errors, allowing for the errors being estimates themselves.

    That of a percentile or a cut-off rests on 4√(draws · tail) spacings, which give Student's t
    half as many degrees of freedom.
    """
    labels = cells["row"] + ", " + cells["column"]
    share = labels.str.extract(r"\b(?:alpha|q)=([\d.]+)")[0].astype(float).fillna(0.05)
    freedom = 2 * np.sqrt(draws * np.minimum(share, 1 - share))
    return -np.sign(t) * special.ndtri(special.stdtr(freedom, -t.abs()))


def pardons(own: pd.DataFrame, theirs: pd.DataFrame) -> Iterator[str]:
    """The parts that fit as written, where no seed of a strong run could make them."""
    both = own.merge(theirs[theirs["p_as_written"] < 1e-20], on=KEYS["parts"], suffixes=("", "_0"))
    return unequal(both[both["verdict"] == "agrees"], "verdict", KEYS["parts"])


def wrong_tables(
    folder: Path, committed: Path, tables: Mapping[str, Any], exact: bool
) -> Iterator[str]:
    """Each table to take away must repeat cells.csv, and its LaTeX must repeat its CSV."""
    cells = read_table(folder, "cells").dropna(subset="corrected")
    for path in folder.glob("tables/*"):
        if path.suffix in (".csv", ".tex") and path.stem not in tables:
            yield f"tables/{path.name} is not listed in run.json."
    for name, words in tables.items():
        table = read_corrected(folder, name)
        for file, content in table_files(name, table, words).items():
            path = folder / file
            if not path.is_file() or path.read_bytes().replace(b"\r\n", b"\n") != content:
                yield f"{file} is not the table of that name in run.json and tables/."
        if exact and not table.equals(read_corrected(committed, name)):
            yield f"tables/{name}.csv is not that of the committed run."
        values = table.to_dict()
        for cell in cells[cells["item"] == name].itertuples():
            text = values.get(cell.column, {}).get(cell.row, "")
            step = 10.0 ** -len(text.partition(".")[2])
            if (
                not re.fullmatch(r"-?\d+\.\d+", text)
                or abs(float(text) - cell.corrected) > 0.51 * step
            ):
                yield f"tables/{name}.csv: {cell.row}, {cell.column} is not as in cells.csv."


def sizes_of(cells: pd.DataFrame) -> pd.Series:
    labels = cells["row"] + ", " + cells["column"]
    return labels.str.extract(r"\bn=(\d+)", expand=False).astype(float)


def _same(first: pd.Series, second: pd.Series, rtol: float = _DIGITS) -> Any:
    if pd.api.types.is_numeric_dtype(second):
        return np.isclose(first, second, rtol=rtol, atol=1e-12, equal_nan=True)
    return first.to_numpy() == second.to_numpy()


def _place(words: Any) -> str:
    return ", ".join(item_title(word)[:70] for word in words)
