"""`mvgof compare`: whether runs match the committed one, and which verdicts are stable."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..reproduction.papers import DATA, PAPERS, item_title
from ..reproduction.records import FORMAT, read_record, read_table

COMMITTED = DATA / "results"
_PLACE = ["item", "row", "column"]
_SETTINGS = ("preset", "seed", "replications", "bandwidths")
_FALSE_ALARM = 1e-4  # the chance, about, that a sound run of one paper is said not to match
_DIGITS = 1e-5  # the files hold six
_MOST_SHOWN = 5


def compare(folders: Sequence[Path]) -> bool:
    """Print how each run stands to the committed one, and return whether they all match."""
    runs = {os.fsencode(f).decode(errors="backslashreplace"): papers_in(f) for f in folders}
    matched = True
    for name, papers in runs.items():
        print(name)
        for paper, folder in papers.items():
            how, faults = _check(folder, COMMITTED / paper)
            print(f"  {paper}: {'DOES NOT MATCH' if faults else 'matches'} {how}")
            for fault in faults[:_MOST_SHOWN]:
                print(f"    {fault}")
            if len(faults) > _MOST_SHOWN:
                print(f"    and {len(faults) - _MOST_SHOWN} more")
            matched &= not faults
        if absent := [paper for paper in PAPERS if paper not in papers]:
            print(f"  not run: {', '.join(absent)}")
    if len(runs) == 1:
        runs["committed"] = {paper: COMMITTED / paper for paper in PAPERS}
    _print_stability(runs)
    return matched


def papers_in(folder: Path) -> dict[str, Path]:
    """The results in a run's folder, or in one paper's own."""
    if (folder / "run.json").exists() and (paper := read_record(folder).get("paper")) in PAPERS:
        return {paper: folder}
    found = {
        p: folder / p
        for p in PAPERS
        if any((folder / p / f).exists() for f in ("run.json", "cells.csv"))
    }
    if not found:
        raise ValueError(f"{folder} holds no results: it has no <paper>/run.json.")
    return found


def verdicts_by_run(runs: Mapping[str, Mapping[str, Path]], table: str = "parts") -> pd.DataFrame:
    """A row for each part or claim that at least two runs have, and a column for each run."""
    index, value = (["item", "part"], "verdict") if table == "parts" else (["claim"], "answer")
    columns = {
        name: pd.concat(
            read_table(f, table).set_index(["paper", *index])[value] for f in papers.values()
        )
        for name, papers in runs.items()
    }
    frame = pd.concat(columns, axis=1).replace("unavailable", np.nan)
    return frame[frame.count(axis=1) > 1]


def _print_stability(runs: Mapping[str, Mapping[str, Path]]) -> None:
    for table, what in {
        "parts": "parts keep their verdict",
        "claims": "claims keep their answer",
    }.items():
        frame = verdicts_by_run(runs, table)
        changed = frame[frame.nunique(axis=1) > 1]
        if len(frame):
            kept = len(frame) - len(changed)
            print(
                f"\n{kept} of {len(frame)} {what} ({kept / len(frame):.1%}) over: {', '.join(runs)}"
            )
        for (paper, *place), row in changed.iterrows():
            name = f"{item_title(place[0])}, {place[1]}" if table == "parts" else place[0]
            print(f"  {paper}, {name}: {', '.join(row.fillna('not judged'))}")


def _check(folder: Path, committed: Path) -> tuple[str, list[str]]:
    record, reference = read_record(folder), read_record(committed)
    if record["format"] == 1:
        return "", ["It is in format 1, whose designs and rule were different. Run it again."]
    own, theirs = record["parameters"], reference["parameters"]
    earlier = record["format"] < FORMAT
    exact = not earlier and all(own.get(name) == theirs.get(name) for name in _SETTINGS)
    cells, expected = read_table(folder, "cells"), read_table(committed, "cells")
    both = cells.merge(expected, on=_PLACE, suffixes=("", "_0"))
    faults = list(_wrong_cells(cells, expected, both, own))
    faults += _wrong_parts(read_table(folder, "parts"), cells)
    both = both[both["part_verdict_0"] != "unavailable"]  # the committed run has no private data
    both = _still_alike(both) if earlier else both
    faults += _beyond_error(both) if not exact else _unequal(both, not own.get("sizes"))
    if exact and not own.get("sizes"):
        faults += _unequal_summaries(folder, committed)
    if exact and faults and record["versions"] != reference["versions"]:
        faults.insert(0, "Its package versions are not those of the committed run.")
    extent = f"{len(both):,} numbers" + ", a partial run" * (len(cells) < len(expected))
    extent += ", in the tables whose readings still stand" * earlier
    return f"{'exactly' if exact else 'within Monte Carlo error'} ({extent})", faults


def _still_alike(both: pd.DataFrame) -> pd.DataFrame:
    """What an earlier release computed as we do: no table that rests on a dropped reading."""
    adopted = both["reading"] != "as written"
    dropped = both["item"][adopted & (both["reading"] != both["reading_0"])]
    alike = both.assign(
        under_reading_0=both["under_reading_0"].where(adopted, both["under_reading"])
    )
    return alike[~both["item"].isin(dropped)]


def _name(cell: Any) -> str:
    return f"{item_title(cell.item)}, {cell.row}, {cell.column}"


def _wrong_cells(
    cells: pd.DataFrame, expected: pd.DataFrame, both: pd.DataFrame, parameters: Any
) -> Iterator[str]:
    if chosen := parameters.get("tables"):
        expected = expected[expected["item"].str.removeprefix("table_").isin(chosen)]
    if len(both) != len(cells) or cells.duplicated(_PLACE).any():
        yield "cells.csv has rows that the paper does not print, or has one twice."
    if not parameters.get("sizes") and len(both) < len(expected):
        yield f"cells.csv lacks {len(expected) - len(both)} of its {len(expected)} rows."
    if both.empty:
        yield "It has no printed number to compare."
    for cell in both[both["published"] != both["published_0"]].itertuples():
        yield f"{_name(cell)}: printed as {cell.published_0}, not {cell.published}."


def _wrong_parts(parts: pd.DataFrame, cells: pd.DataFrame) -> list[str]:
    listed = {(p.item, p.part, p.verdict): p.cells for p in parts.itertuples()}
    counted = cells.groupby(["item", "part", "part_verdict"]).size().to_dict()
    odd = {key[:2] for key, _ in listed.items() ^ counted.items()}
    return [
        f"{item_title(i)}, {part}: parts.csv and cells.csv disagree." for i, part in sorted(odd)
    ]


def _unequal(both: pd.DataFrame, whole_parts: bool) -> list[str]:
    """With other sizes a part has other cells, and so perhaps another verdict."""
    columns = ["as_written", "under_reading"]
    columns += ["recomputed", "se", "low", "high", "verdict", "reading"] * whole_parts
    return [
        f"{_name(cell)}: {name} is {getattr(cell, name)}, not {getattr(cell, f'{name}_0')}."
        for name in columns
        for cell in both[~_same(both[name], both[f"{name}_0"])].itertuples()
    ]


def _same(first: pd.Series, second: pd.Series, rtol: float = _DIGITS) -> Any:
    if pd.api.types.is_numeric_dtype(second):
        return np.isclose(first, second, rtol=rtol, atol=1e-12, equal_nan=True)
    return first == second


def _unequal_summaries(folder: Path, committed: Path) -> Iterator[str]:
    own, theirs = (read_table(each, "parts") for each in (folder, committed))
    parts = own.merge(theirs.query("verdict != 'unavailable'"), on=["item", "part"])
    for name in ("p_as_written", "p_reading", "role", "cause", "detects"):
        # A tiny p-value magnifies the last bits of its chi-square.
        for part in parts[~_same(parts[f"{name}_x"], parts[f"{name}_y"], 1e-3)].itertuples():
            yield f"{item_title(part.item)}, {part.part}: {name} has changed."
    claims = read_table(folder, "claims").merge(read_table(committed, "claims"), on="claim")
    for claim in claims.query("answer_x != answer_y").itertuples():
        yield f"{claim.claim} It {claim.answer_x}, but in the committed run {claim.answer_y}."


def _beyond_error(both: pd.DataFrame) -> list[str]:
    """Test each cell, and then each part for a common shift, under both readings."""
    limit, faults = -special.ndtri(_FALSE_ALARM / (4 * len(both) + 1)), []
    # Cells of different sample sizes come from different streams; the others may move together.
    sizes = (both["row"] + both["column"]).str.extract(r"n=(?P<n>\d+)")["n"].fillna("")
    for value, suffix in {"as_written": "as_written", "under_reading": "reading"}.items():
        gap = (both[value] - both[f"{value}_0"]).where(~_same(both[value], both[f"{value}_0"]), 0)
        z = (gap / _joint_error(both, suffix)).where(gap != 0, 0).fillna(np.inf)
        for cell in both[z.abs() > limit].itertuples():
            ours, theirs = getattr(cell, value), getattr(cell, f"{value}_0")
            faults.append(f"{_name(cell)}: {value} is {ours}, too far from {theirs}.")
        by_part = z.groupby([both["item"], both["part"], sizes]).mean().groupby(["item", "part"])
        shifts = by_part.sum() / np.sqrt(by_part.size())
        for (item, part), shift in shifts[shifts.abs() > limit].items():
            faults.append(f"{item_title(item)}, {part}: {value} is shifted by {shift:+.1f} errors.")
    adopted = both["under_reading"].where(both["verdict"] == "explained", both["as_written"])
    for cell in both[~_same(both["recomputed"], adopted)].itertuples():
        faults.append(f"{_name(cell)}: recomputed is not the value under its reading.")
    return faults


def _joint_error(both: pd.DataFrame, reading: str) -> pd.Series:
    """A small run can understate its own error, as with a share of 0, so each takes the larger."""
    se, se_0 = both[f"se_{reading}"], both[f"se_{reading}_0"]
    draws, draws_0 = (both[f"draws_{reading}{end}"].clip(lower=1) for end in ("", "_0"))
    spread = np.maximum(se**2 * draws, se_0**2 * draws_0)
    return np.sqrt(spread * (1 / draws + 1 / draws_0))
