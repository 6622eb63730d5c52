"""A user's file, as a table of numbers. What cannot be read for certain is refused."""

import gc
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from .._types import Array
from ._codes import Codes, likely_codes
from ._columns import as_term, doubts, holds_labels, naming_column, why_not
from ._formats import open_file
from ._layout import find_table
from ._lines import text_rows
from ._numbers import decimal_marks, marked_cells, to_number, to_numbers
from ._resolution import parse_resolution
from ._rows import Layout, RawTable, Uncomputed
from ._separators import as_separator
from ._table import Table, position
from ._totals import refuse_totals

__all__ = ["Table", "parse_resolution", "read_table"]
_AS_GROUPS = ":groups"
_Names = str | Sequence[str] | None


def read_table(
    path: str | Path,
    columns: Sequence[str] | None = None,
    by: str | Sequence[str] | None = None,
    *,
    header: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    sep: str | None = None,
    adjust_for: str | Sequence[str] | None = None,
    missing: str | float | Sequence[str | float] | None = None,
) -> Table:
    """Read delimited or aligned text, a workbook, or an SPSS, Stata, Parquet or npy file.

    `columns` names the columns, or numbers them from 1; the default is every numeric one but
    identifiers. `by` is a column of group labels, or several. `adjust_for` names covariates and
    labels for a design; "site:groups" takes that column's numbers as labels. `missing` has the
    numbers or words that stand for a missing value. The other options settle what a file leaves
    ambiguous, and a message asks for them when they are needed.
    """
    separator, codes = None if sep is None else as_separator(sep), Codes(missing)
    collecting = gc.isenabled()
    gc.disable()  # searching a million new lists for cycles takes longer than reading them
    try:
        source = open_file(Path(path).expanduser(), sheet)
        if isinstance(source, bytes):
            source = text_rows(source, encoding, separator, decimal)
        if isinstance(source, RawTable):
            source = find_table(source, header, codes.include)
        return _select(source, columns, by, adjust_for, decimal, codes)
    except ValueError as error:
        raise ValueError(f"Cannot read {path}. {error}") from error.__cause__
    finally:
        if collecting:
            gc.enable()


def _select(
    layout: Layout, wanted: _Names, by: _Names, adjust: _Names, decimal: str | None, codes: Codes
) -> Table:
    names = _unique(layout.names)
    grouping = [position(name, names) for name in _listed(by, names)]
    chosen = [position(name, names) for name in wanted or []]
    adjusting = _listed(adjust, names)
    terms = [position(name.removesuffix(_AS_GROUPS), names) for name in adjusting]
    taken = [*chosen, *grouping, *terms]
    if twice := [j for j in taken if taken.count(j) > 1]:
        options = "--columns, --by and --adjust-for"
        raise ValueError(f"Column {names[twice[0]]!r} is named twice, among {options}.")
    codes.blank(layout, names, chosen, decimal)
    others = [j for j in range(len(names)) if j not in taken]
    reasons = {j: why_not(layout, j) if wanted is None else "not asked for" for j in others}
    chosen += [j for j, why in reasons.items() if not why]
    shown = (j for j, why in reasons.items() if why and (layout.names[j] or why != "empty"))
    left_out = {names[j]: reasons[j] for j in shown}
    if not chosen:
        listed = "; ".join(f"{name} ({why})" for name, why in list(left_out.items())[:10])
        raise ValueError(f"It has no column of numbers to test. Left out: {listed or 'none'}.")
    for j in (*chosen, *grouping, *terms):
        _refuse_uncomputed(layout, j, names[j])
    as_groups = [j for j, name in zip(terms, adjusting) if name.endswith(_AS_GROUPS)]
    covariates = [j for j in terms if j not in as_groups and not holds_labels(layout, j)]
    marks = {j: decimal_marks(layout.columns[j]) for j in (*chosen, *covariates)}
    in_file = {mark for found in marks.values() for mark in found}
    values = {}
    for j in marks:
        mark = decimal or _decimal_mark(layout, j, names[j], marks[j], in_file)
        values[j] = _convert(layout, j, names[j], mark, adjusted=j in terms)
    numbers = {names[j]: values[j] for j in chosen}
    frame = pd.DataFrame(numbers, index=np.array(layout.lines))
    if layout.unit == "line":
        refuse_totals(layout, frame.to_numpy())
    notes = layout.notes + (doubts(numbers) if wanted is None else [])
    if not any(layout.names):
        notes.append("No header was found, so the columns are numbered from 1.")
    notes += likely_codes(layout, names, values)
    if not (decimal or in_file or layout.separator in (",", "")) and (frame % 1 > 0).any(axis=None):
        notes.append("Points are read as decimal; if they mark thousands, give --decimal comma.")
    groups = design = row_names = None
    if grouping:
        title = ", ".join(names[j] for j in grouping)
        groups = pd.Series(_labels(layout, grouping), index=frame.index, name=title)
    if terms:
        own = {j: values[j] if j in values else as_term(layout, j, j in as_groups) for j in terms}
        design = pd.DataFrame({names[j]: own[j] for j in terms}, index=frame.index)
    if (naming := naming_column(layout, [j for j in others if j not in chosen])) is not None:
        row_names = pd.Series(layout.columns[naming], frame.index, object, names[naming])
    return Table(frame, groups, left_out, notes, design, row_names, layout.unit)


def _listed(given: _Names, names: list[str]) -> list[str]:
    """A name may hold a comma, and a comma may part two names."""
    texts = [given] if isinstance(given, str) else given or []
    parts = ([x] if x.removesuffix(_AS_GROUPS) in names else x.split(",") for x in texts)
    return [name for part in parts for name in part]


def _labels(layout: Layout, grouping: list[int]) -> list[str]:
    def quoted(text: str) -> str:
        return repr(text) if "," in text and len(grouping) > 1 else text or "(missing)"

    return [", ".join(map(quoted, row)) for row in zip(*map(layout.labelled, grouping))]


def _unique(names: list[str]) -> list[str]:
    """A column with no name gets its number, unless that is the name of another."""
    counts = Counter(names)
    names = [name or "column " * (str(j) in counts) + str(j) for j, name in enumerate(names, 1)]
    return [f"{name} ({j})" if counts[name] > 1 else name for j, name in enumerate(names, 1)]


def _refuse_uncomputed(layout: Layout, j: int, name: str) -> None:
    if not layout.separator and Uncomputed in (kinds := list(map(type, layout.columns[j]))):
        line = layout.lines[kinds.index(Uncomputed)]
        if line not in layout.totals:
            raise ValueError(
                f"Line {line} has a formula with no stored value in column {name!r}. Open the "
                "file in a spreadsheet program, and save it."
            )


def _decimal_mark(layout: Layout, j: int, name: str, own: dict[str, int], in_file: set[str]) -> str:
    """The column's own evidence decides, then the file's. Values like 1,234 give none."""
    cells = layout.columns[j]
    if len(own) == 2:
        first, second = (f"{cells[i]!r} on {layout.unit} {layout.lines[i]}" for i in own.values())
        raise ValueError(f"Column {name!r} mixes decimal marks: it has {first} and {second}.")
    if own or len(in_file) == 1:
        return next(iter(own or in_file))
    # A point may mark thousands where semicolons part the cells, or among numbers that have none.
    bare = (cell for cell in cells if isinstance(cell, str) and cell.lstrip("-").isdecimal())
    doubt = layout.separator == ";" or (layout.separator != "," and any(bare))
    for i, cell in marked_cells(cells):
        if (doubt or "," in cell) and (point := to_number(cell, ".")) != to_number(cell, ","):
            raise ValueError(
                f"{cell!r}, on {layout.unit} {layout.lines[i]} in column {name!r}, may be "
                f"{point:g} or {to_number(cell, ','):g}. Pass --decimal point or --decimal comma."
            )
    return "."


def _convert(layout: Layout, j: int, name: str, mark: str, adjusted: bool) -> Array:
    values, i = to_numbers(layout.columns[j], mark)
    if i is not None:
        hint = f" If it holds labels, adjust for {name}{_AS_GROUPS}." * adjusted
        raise ValueError(
            f"{layout.unit.title()} {layout.lines[i]} has {layout.columns[j][i][:40]!r} in column "
            f"{name!r}, which is not a number. Correct it, give it to --missing if it means no "
            f"value, or leave the column out.{hint}"
        )
    return values
