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
    r"[-–—]|[(\[].*[)\]]|%|°.?|[kcmµn]?[gmsl]|(?!N/A)\w+/\w+|mmHg|in(ch|ches)?|feet|percent|sec|min"
    r"|(lb|yr|pound|\w*(gram|meter|metre|second)|minute|hour|day|week|month|year|degree|dollar)s?"
)
_ENOUGH_ROWS = 10  # among fewer, any row is apt to be the only one of its kind


def find_header(
    rows: list[Row], width: int, numeric: list[int], header: bool | None, separator: str
) -> tuple[int | None, int]:
    """The places among `rows` of the names, if there are any, and of the first row of data."""
    table = [_aligned(cells, width) for _, cells in rows]
    own = [[cells[j] for j in numeric] if len(cells) >= width else [] for cells in table]
    counted = [any(map(is_number, cells)) for cells in own]
    data = (i for i, x in enumerate(own) if counted[i] and not any(map(is_word, x)))
    if (start := next((i for i in data if len(rows[i][1]) >= width), None)) is None:
        raise ValueError("It has no column of numbers.")
    if header is False:
        while start and counted[start - 1] and len(rows[start - 1][1]) == width:
            start -= 1
        return None, start
    worded = [i for i in range(start) if _are_names(own[i])]
    described = [not numbers and _describes(x) for numbers, x in zip(counted, own)] + [False]
    top, strange = None, False
    if worded:
        top = _best_names(rows, own, worded, narrow=width < 3 or separator == BLANKS)
        start = described.index(False, top + 1)
        if len(set(own[top])) == len(numeric):  # if not, it may be a heading over the names
            return top, start
    elif start and counted[start - 1] and len(table[start - 1]) == width:
        strange = len(rows[start - 1][1]) == width or not any(map(is_word, table[start - 1]))
        start -= strange
    # A line such as `Year,2024,,` may stand above a header of numbers.
    filled = (i for i in range(start, len(rows)) if 2 * own[i].count("") <= len(numeric))
    first = next(filled, start)
    full = [cells[:width] for cells in table[first : first + 200] if len(cells) >= width]
    signs, in_order = _signs_of_names(full, numeric) if len(full) > 2 and counted[first] else (0, 0)
    if (signs > 1 and (header or (in_order and not worded))) or (header and not worded):
        top = first if signs else start
        return top, described.index(False, top + 1)
    if strange or signs > 1 or (signs and not worded and (in_order or len(full) > _ENOUGH_ROWS)):
        word = next(filter(is_word, own[start]), None)
        fault = f"has {word!r} among numbers" if word else "is unlike the rows under it"
        choice = "Pass --header yes if it holds the names of the columns, or --header no if not."
        raise ValueError(f"Line {rows[start if word else first][0]} {fault}. {choice}")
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
    """Units or questions under the names. `<0.5`, `#DIV/0!` and `NA` are data, to be reported."""
    faulty = any(re.match(r"[<>≤≥] ?[\d.,]+$|#\S+[!?]$|NA$", str(cell)) for cell in cells)
    return not faulty and (_are_units(cells) or any(map(is_word, cells)))


def _best_names(rows: list[Row], own: list[list[Any]], worded: list[int], narrow: bool) -> int:
    """Of the rows that name the most columns, the first in the block that is nearest the data.

    Units and codes follow the names, and a title or a question is wordier than they are.
    But a title, or a line such as `Operator,Ann`, can have just as many cells as a table of two
    columns, or one that blanks part. There the names come last.
    """

    def merit(i: int) -> tuple[int, ...]:
        named = min(len(set(own[i])), sum(cell != "" and not is_number(cell) for cell in own[i]))
        block = rows[i][0] - worded.index(i)  # the same for lines that follow one another
        plain = not any(re.search(r"[?{]| .* ", str(cell)) for cell in rows[i][1])
        is_names = _describes(own[i]) and not _are_units(own[i])
        return is_names, named, block, plain, i if narrow else -i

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
