"""Which of a file's first rows names the columns, and where the data begin."""

import re
import warnings
from collections import Counter
from typing import Any

import numpy as np

from ._numbers import is_number, is_word, rough_value
from ._rows import Row
from ._separators import BLANKS

_UNIT = re.compile(
    r"[-–—]|[(\[].*[)\]]|%|°.?|[kcmµn]?[gmsl]|(?!N/A)\w+/\w+|mmHg|inch(es)?|feet|percent"
    r"|(lb|pound|\w*gram|\w*met(er|re)|\w*second|minute|hour|day|week|month|year|degree|dollar)s"
)
_ENOUGH_ROWS = 10  # among fewer, any row is apt to be the only one of its kind


def find_header(
    rows: list[Row], width: int, numeric: list[int], header: bool | None, separator: str
) -> tuple[int | None, int]:
    """The places among `rows` of the names, if there are any, and of the first row of data."""
    table = [_aligned(cells, width) for _, cells in rows]
    own = [[cells[j] for j in numeric if j < len(cells)] for cells in table]
    counted = [len(cells) >= width and any(map(is_number, x)) for cells, x in zip(table, own)]
    data = (i for i, x in enumerate(own) if counted[i] and not any(map(is_word, x)))
    if (start := next((i for i in data if len(rows[i][1]) >= width), None)) is None:
        raise ValueError("It has no column of numbers.")
    if header is False:
        while start and counted[start - 1] and len(rows[start - 1][1]) == width:
            start -= 1
        return None, start
    worded = [i for i in range(start) if len(table[i]) >= width and _are_names(own[i])]
    top, strange = None, False
    if worded:
        top = _best_names(rows, own, worded, narrow=width < 3 or separator == BLANKS)
        start = top + 1
        while len(table[start]) >= width and _describes(own[start]) and not counted[start]:
            start += 1
        if len(set(own[top]) - {""}) == len(numeric) and rows[start][0] == rows[start - 1][0] + 1:
            return top, start
    elif start and counted[start - 1] and len(table[start - 1]) == width:
        strange = len(rows[start - 1][1]) == width or not any(map(is_word, table[start - 1]))
        start -= strange
    # Words that leave columns unnamed, or stand apart, may be a title over a header of numbers.
    full = [cells[:width] for cells in table[start : start + 200] if len(cells) >= width]
    signs, in_order = _signs_of_names(full, numeric) if len(full) > 2 and counted[start] else (0, 0)
    if (signs > 1 and (in_order or header)) or (header and not worded):
        return start, start + 1
    if strange or signs > 1 or (signs and not worded and (in_order or len(full) > _ENOUGH_ROWS)):
        word = next(filter(is_word, own[start]), None)
        fault = f"has {word!r} among numbers" if word else "is unlike the rows under it"
        raise ValueError(
            f"Line {rows[start][0]} {fault}. Pass --header yes if it holds the names of the "
            "columns, or --header no if not."
        )
    return top, start


def _aligned(cells: list[Any], width: int) -> list[Any]:
    """A header may lack a cell: R writes no name above its row names."""
    if len(cells) == width - 1 > 1:
        return ["", *cells] if cells[-1] != "" else [*cells, ""]
    return cells


def _are_names(cells: list[Any]) -> bool:
    """Whether words stand over most of the numeric columns. The corner may be empty."""
    words = sum(cell != "" and not is_number(cell) for cell in cells)
    return any(map(is_word, cells)) and 2 * words > len(cells) - (cells[0] == "")


def _are_units(cells: list[Any]) -> bool:
    return any(cells) and all(_UNIT.fullmatch(str(cell)) for cell in cells if cell != "")


def _describes(cells: list[Any]) -> bool:
    """Units or questions under the names. `<0.5` and `#DIV/0!` are data, to be reported."""
    faulty = any(re.match(r"[<>≤≥] ?[\d.,]+$|#\S+[!?]$", str(cell)) for cell in cells)
    return not faulty and (_are_units(cells) or any(map(is_word, cells)))


def _best_names(rows: list[Row], own: list[list[Any]], worded: list[int], narrow: bool) -> int:
    """Of the rows that name the most columns, the first in the block that is nearest the data.

    Questions, units and codes follow the names. But a title, or a line such as `Operator,Ann`,
    can have just as many cells as a table of two columns, or one that blanks part. There the
    names come last.
    """

    def merit(i: int) -> tuple[bool, int, int, int]:
        named = sum(cell != "" and not is_number(cell) for cell in own[i])
        block = rows[i][0] - worded.index(i)  # the same for lines that follow one another
        is_names = _describes(own[i]) and not _are_units(own[i])
        return is_names, min(named, len(set(own[i]))), block, i if narrow else -i

    return max(worded, key=merit)


def _signs_of_names(table: list[list[Any]], numeric: list[int]) -> tuple[int, bool]:
    """In how many ways the first row is unlike every other, and whether it runs as names do.

    Years, doses and wavelengths run in order, often in even steps. They are rounder than
    measurements, lie off their scale, and stand beside a word such as `school`. A row of data is
    the only one of n with such a trait at most one time in n, so one sign is worth a question,
    and two are a header.
    """
    named = [j for j in numeric if is_number(table[0][j])]
    values = np.array([[rough_value(cells[j]) for j in named] for cells in table])
    places = np.array([max(_places(cells[j]) for j in named) for cells in table])
    with warnings.catch_warnings(action="ignore"):  # of empty and constant columns
        steps, low, high = np.diff(values), np.nanmin(values[1:], 0), np.nanmax(values[1:], 0)
        beyond = (np.maximum(low - values[0], values[0] - high) / (high - low))[high > low]
        even: Any = np.isclose(steps, steps[:, :1] if len(named) > 2 else 1).all(1) & steps.any(1)
    ordered: Any = (steps > 0).all(1) | (steps < 0).all(1)
    years = ordered & np.isin(values, range(1900, 2101)).all(1)
    rounder = (places <= places[0]) & np.isfinite(values).any(1) & (places < np.median(places))
    traits = years, rounder, ordered if len(named) > 4 and ordered.mean() < 0.5 else even
    signs = sum(bool(trait[0] and trait[1:].mean() < 0.02) for trait in traits)
    signs += 4 * sum(beyond > max(0.5, _ENOUGH_ROWS / len(table))) >= max(len(beyond), 1)
    signs += any(_heads(list(map(str, cells))) for cells in zip(*table))
    return signs, bool(years[0] or even[0] or (ordered[0] and len(named) > 2))


def _places(cell: Any) -> int:
    return len(re.sub(r"^[^.,]*|\D", "", str(cell)))


def _heads(cells: list[str]) -> bool:
    """As `school` does `K01`, `K02`, …: the first has a form of its own, and no other has."""
    forms = Counter("0" if is_number(cell) else re.sub(r"\d+", "0", cell) for cell in cells)
    alone = [form for form, count in forms.items() if count == 1]
    return (alone == cells[:1] and is_word(cells[0])) or (cells[0] == "" and forms[""] == 1)
