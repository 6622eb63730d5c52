"""`mvgof compare`: whether runs match the committed one, and which verdicts are stable."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..reproduction.papers import DATA, PAPERS, item_title
from ..reproduction.records import COLUMNS, CORRECTED, FORMAT, read_record, read_table
from . import checks
from .publish import changed_pages, stored

COMMITTED = DATA / "results"
_ANY_VALUE = ("workers", "output_dir", "tables", "sizes")  # they change no number
_STREAMS = ("numpy", "scipy", "numba")  # none promises the same draws in its next version
_MOST_SHOWN = 8


def compare(folders: Sequence[Path]) -> bool:
    """Print how each run stands to the committed one, and return whether they all match."""
    runs = {os.fsencode(f).decode(errors="backslashreplace"): papers_in(f) for f in folders}
    matched = True
    for folder in dict.fromkeys(folders):
        name = os.fsencode(folder).decode(errors="backslashreplace")
        print(name)
        papers = runs[name]
        outcomes = {paper: _check(place, paper) for paper, place in papers.items()}
        if faults := changed_pages(folder):
            outcomes["the pages"] = "with their checksums", faults
        for paper, (how, faults) in outcomes.items():
            failed = "DOES NOT MATCH" + ", compared" * bool(how)
            print(f"  {paper}: {failed if faults else 'matches'} {how}")
            for fault in faults[:_MOST_SHOWN]:
                print(f"    {fault}")
            if len(faults) > _MOST_SHOWN:
                print(f"    and {len(faults) - _MOST_SHOWN} more")
            matched &= not faults
        if absent := [paper for paper in PAPERS if paper not in papers]:
            print(f"  not run: {', '.join(absent)}")
    if len(runs) == 1:
        runs["committed"] = {paper: COMMITTED / paper for paper in PAPERS}
    with suppress(ValueError):  # a file that cannot be read has been named above
        _print_stability(runs)
    return matched


def papers_in(folder: Path) -> dict[str, Path]:
    """The results in a run's folder, or in one paper's own."""
    if (folder / "run.json").exists():
        return {str(read_record(folder).get("paper")): folder}
    found = {p: folder / p for p in PAPERS if (folder / p / "cells.csv").exists()} | stored(folder)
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


def _check(folder: Path, paper: str) -> tuple[str, list[str]]:
    """How the run was compared, and its faults."""
    faults: list[str] = []
    try:
        record = read_record(folder)
        if record["format"] == 1:
            return "", ["It is in format 1, whose designs and rule were different. Run it again."]
        faults += checks.changed_files(folder, record)
        if paper not in PAPERS:
            return "with its own checksums (it has no committed run)", faults
        reference = read_record(COMMITTED / paper)
        settings = (reference["parameters"] | record["parameters"]).keys() - _ANY_VALUE
        exact = not _is_earlier(record) and all(
            record["parameters"].get(name) == reference["parameters"].get(name) for name in settings
        )
        found, why = list(_faults(folder, record, reference, exact)), ""
        versions = [
            f"{name} is {record['versions'][name]}, not {reference['versions'][name]}"
            for name in _STREAMS
            if record["versions"][name] != reference["versions"][name]
        ]
        if exact and found and versions:
            found, exact = list(_faults(folder, record, reference, False)), False
            why = f"; not exactly, since {' and '.join(versions)}, which may change random streams"
        how = f"{'exactly' if exact else 'within Monte Carlo error'} ({_extent(folder, record)})"
        return how + why, faults + found
    except ValueError as error:
        return "", [*faults, str(error)]
    except (KeyError, TypeError, AttributeError) as error:
        return "", [*faults, f"run.json lacks an entry, or has one of the wrong kind: {error}"]


def _is_earlier(record: Mapping[str, Any]) -> bool:
    """Whether an earlier release made the run, or a copy of one of its notebooks."""
    return bool(record["format"] < FORMAT or record.get("earlier_notebook"))


def _extent(folder: Path, record: Mapping[str, Any]) -> str:
    parameters, count = record["parameters"], read_table(folder, "cells")["as_written"].count()
    notes = {
        f"{count:,} numbers": not _is_earlier(record),
        "a partial run": parameters["tables"] or parameters["sizes"],
        "sizes that are not printed have nothing to match": parameters["sizes"],
        f"{parameters['replications']} replications": parameters["replications"],
        "a quick run": parameters["preset"] == "quick",
        "in the tables whose readings still stand": _is_earlier(record),
        "it has no checksums": "sha256" not in record,
    }
    return ", ".join(note for note, applies in notes.items() if applies)


def _faults(
    folder: Path, record: Mapping[str, Any], reference: Mapping[str, Any], exact: bool
) -> Iterator[str]:
    committed, parameters = COMMITTED / reference["paper"], record["parameters"]
    own, theirs = ({n: read_table(place, n) for n in COLUMNS} for place in (folder, committed))
    chosen, sizes = parameters["tables"], parameters["sizes"]
    items = [
        item
        for item in theirs["cells"]["item"].unique()
        if not chosen or item.removeprefix("table_") in chosen
    ]
    # Which claims, findings and figures a partial run has, only its checksums can say.
    needed = {name: frame[:0] if chosen or sizes else frame for name, frame in theirs.items()}
    cells = theirs["cells"][theirs["cells"]["item"].isin(items)]
    needed["cells"] = cells[checks.sizes_of(cells).isin(sizes)] if sizes else cells
    yield from checks.contradictions(own["parts"], own["cells"])
    both = own["cells"].merge(cells, on=checks.KEYS["cells"], suffixes=("", "_0"))
    both = both[both["part_verdict_0"] != "unavailable"]  # the committed run has no private data
    both = _still_alike(both) if _is_earlier(record) else both
    if both.empty and own["claims"].empty:
        yield "It has no printed number to compare."
    if _is_earlier(record):  # its claims and findings had other words
        yield from (f"{n}.csv is empty." for n in COLUMNS if own[n].empty and len(needed[n]))
        yield from checks.wrong_rows(
            "cells", own["cells"].assign(part=""), cells.assign(part=""), needed["cells"], False
        )
        yield from checks.beyond_error(both, parameters)
        return
    alike = exact and not sizes  # with other sizes a part has other cells, and so other evidence
    for name, frame in (theirs | {"cells": cells}).items():
        yield from checks.wrong_rows(name, own[name], frame, needed[name], alike)
    if not exact:
        yield from checks.beyond_error(both, parameters)
    if not (exact or sizes or parameters["replications"] or parameters["preset"] == "quick"):
        yield from checks.pardons(own["parts"], theirs["parts"])
    for column in ["as_written", "under_reading", *CORRECTED] * (exact and not alike):
        yield from checks.unequal(both, column, checks.KEYS["cells"])
    yield from _wrong_entries(record, reference, items, alike)
    yield from checks.wrong_tables(folder, committed, record["tables"], alike)


def _wrong_entries(
    record: Mapping[str, Any], reference: Mapping[str, Any], items: list[str], exact: bool
) -> Iterator[str]:
    """The paper, figures, tables and bottom line that run.json lists."""
    whole = not (record["parameters"]["tables"] or record["parameters"]["sizes"])
    for key in ("figures", "tables"):
        for name, words in (reference[key] | record[key]).items():
            needed = whole or name in items
            if name not in reference[key] or (needed and name not in record[key]):
                yield f"Only one of the two runs has {name} among its {key}."
            elif exact and words != reference[key][name]:
                yield f"The caption of {name} has changed."
    lines, expected = record["bottom_line"], reference["bottom_line"]
    if record["paper"] != reference["paper"]:
        yield f"run.json is that of {record['paper']}."
    if lines[:1] != expected[:1] or (exact and whole and lines != expected):
        yield "The bottom line is not that of the committed run."


def _still_alike(both: pd.DataFrame) -> pd.DataFrame:
    """What an earlier release computed as we do: no table that rests on a dropped reading."""
    adopted = both["reading"] != "as written"
    dropped = both["item"][adopted & (both["reading"] != both["reading_0"])]
    alike = both.drop(columns=CORRECTED)
    for name in ("under_reading", "se_reading"):
        alike[f"{name}_0"] = both[f"{name}_0"].where(adopted, both[name])
    return alike[~both["item"].isin(dropped)]
