"""A user's file, as a table of numbers. What cannot be read for certain is refused."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ._layout import Layout, find_table, mostly_numbers
from ._numbers import decimal_marks, is_missing, to_number
from ._rows import read_rows

_INDEX_NAME = re.compile(r"|unnamed: ?0|\.\.\.1|#|id|index|row ?(names?|number)?|no\.?|obs")


@dataclass(frozen=True)
class Table:
    """`numbers` is indexed by the file's line numbers, and has NaN for a missing value."""

    numbers: pd.DataFrame
    groups: "pd.Series[str] | None"
    left_out: dict[str, str]  # each column that is not used, and why
    notes: list[str]

    def __repr__(self) -> str:
        lines = [f"Columns used: {', '.join(self.numbers.columns)}."]
        reasons = [f"{name} ({reason})" for name, reason in self.left_out.items()]
        return "\n".join(
            [*lines, f"Columns left out: {', '.join(reasons) or 'none'}.", *self.notes]
        )


def read_table(
    path: str | Path,
    columns: Sequence[str] | None = None,
    by: str | None = None,
    *,
    header: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Table:
    """Read CSV, TSV, aligned text or xlsx.

    `columns` names the columns, or numbers them from 1; the default is every numeric one but
    row numbers. `by` is a column of group labels. The other options settle what a file leaves
    ambiguous, and a message asks for them when they are needed.
    """
    try:
        source = read_rows(Path(path).expanduser(), encoding, sheet, decimal)
        return _select(find_table(source, header), columns, by, decimal, source.separator)
    except ValueError as error:
        raise ValueError(f"Cannot read {path}. {error}") from error.__cause__


def _select(
    layout: Layout,
    wanted: Sequence[str] | None,
    by: str | None,
    decimal: str | None,
    separator: str,
) -> Table:
    names = _unique([name or str(j + 1) for j, name in enumerate(layout.names)])
    group = None if by is None else _position(by, names)
    chosen = None if wanted is None else [_position(name, names) for name in wanted]
    if chosen and (group in chosen or len(set(chosen)) < len(chosen)):
        raise ValueError("A column is named twice, among the columns or as the group column.")
    left_out = {}
    if chosen is None:
        reasons = {j: _why_not(layout, j) for j in range(len(names)) if j != group}
        left_out = {
            names[j]: why
            for j, why in reasons.items()
            if why and (layout.names[j] or why != "empty")
        }
        chosen = [j for j, why in reasons.items() if not why]
    else:
        left_out = {
            name: "not asked for" for j, name in enumerate(names) if j not in (*chosen, group)
        }
    if not chosen:
        raise ValueError("It has no column of numbers to test.")
    marks = {j: decimal_marks(layout.columns[j]) for j in chosen}
    in_file = {mark for found in marks.values() for mark in found}
    numbers = {}
    for j in chosen:
        mark = decimal or _decimal_mark(layout, j, names[j], marks[j], in_file, separator)
        numbers[names[j]] = _convert(layout, j, names[j], mark)
    groups = None
    if group is not None:
        labels = ["(missing)" if cell == "" else str(cell) for cell in layout.columns[group]]
        groups = pd.Series(labels, index=layout.lines, name=names[group])
    return Table(pd.DataFrame(numbers, index=layout.lines), groups, left_out, layout.notes)


def _unique(names: list[str]) -> list[str]:
    counts = Counter(names)
    return [f"{name} ({j + 1})" if counts[name] > 1 else name for j, name in enumerate(names)]


def _position(wanted: str, names: list[str]) -> int:
    def loose(name: str) -> str:
        return " ".join(unicodedata.normalize("NFKC", name).casefold().split())

    similar = [j for j, name in enumerate(names) if loose(name) == loose(wanted)]
    if wanted in names or len(similar) == 1:
        return names.index(wanted) if wanted in names else similar[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise ValueError(f"It has no column {wanted!r}. Its columns are: {', '.join(names)}.")


def _why_not(layout: Layout, j: int) -> str:
    """Why a column is not tested by default; nothing if it is."""
    cells = layout.columns[j]
    if all(map(is_missing, cells)):
        return "empty"
    if not mostly_numbers(cells):
        line, word = next(
            (line, cell)
            for line, cell in zip(layout.lines, cells)
            if not is_missing(cell) and to_number(cell, ".") is None
        )
        return f"text, such as {word[:30]!r} on line {line}"
    named = layout.headed and j == 0 and _INDEX_NAME.fullmatch(layout.names[j].lower())
    return "row numbers" if _counts_rows(cells, bool(named)) else ""


def _counts_rows(cells: Sequence[Any], named_so: bool) -> bool:
    """Whole numbers that rise by 1; or, under a name such as "id", that never repeat."""
    values = []
    for cell in cells:
        if whole := re.fullmatch(r"(\d+)([.,]0{1,2})?", str(cell)):
            values.append(int(whole[1]))
        elif not is_missing(cell):
            return False
    rising = all(b - a == 1 for a, b in pairwise(values))
    return len(values) > 3 and (rising or (named_so and len(set(values)) == len(values)))


def _decimal_mark(
    layout: Layout, j: int, name: str, own: dict[str, int], in_file: set[str], separator: str
) -> str:
    """The column's own evidence decides, then the file's. Values like 1,234 give none."""
    cells = layout.columns[j]
    if len(own) == 2:
        first, second = (f"{cells[i]!r} on line {layout.lines[i]}" for i in own.values())
        raise ValueError(f"Column {name!r} mixes decimal marks: it has {first} and {second}.")
    if own or len(in_file) == 1:
        return next(iter(own or in_file))
    for line, cell in zip(layout.lines, cells):
        point, comma = to_number(cell, "."), to_number(cell, ",")
        if point != comma and ("," in cell or (separator == ";" and _has_bare_number(cells))):
            raise ValueError(
                f"{cell!r}, on line {line} in column {name!r}, may be {point:g} or {comma:g}. "
                "Pass --decimal point or --decimal comma."
            )
    return "."


def _has_bare_number(cells: Sequence[Any]) -> bool:
    return any(str(cell).lstrip("-").isdecimal() for cell in cells)


def _convert(layout: Layout, j: int, name: str, mark: str) -> list[float]:
    values = []
    for line, cell in zip(layout.lines, layout.columns[j]):
        value = np.nan if is_missing(cell) else to_number(cell, mark)
        if value is None:
            raise ValueError(
                f"Line {line} has {cell[:40]!r} in column {name!r}, which is not a number. "
                "Correct it, write NA if it is missing, or leave the column out."
            )
        values.append(value)
    return values
