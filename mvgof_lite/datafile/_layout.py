"""Finding the table among a file's rows: its header, its body, and the lines around them."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from ._numbers import is_missing, is_number, to_number
from ._rows import RawTable, Row
from ._separators import ALIGNED, BLANKS

_UNIT = re.compile(r"[-–—]|[(\[].*[)\]]|%|°.?|[kcmµn]?[gmsl]|(?!N/A)\w+/\w+")


@dataclass
class Layout:
    names: list[str]  # "" where the file gives a column none
    lines: list[int]
    columns: Sequence[Sequence[Any]]
    headed: bool
    notes: list[str]
    unit: str = "line"
    labels: dict[int, list[Any]] = field(default_factory=dict)  # of columns that hold codes
    separator: str = ""
    totals: list[int] = field(default_factory=list)


def find_table(source: RawTable, header: bool | None) -> Layout:
    rows, notes = source.rows, list(source.notes)
    numeric_rows = [cells for _, cells in rows[:1000] if any(map(is_number, cells))]
    if not numeric_rows:
        raise ValueError("It holds no numbers." if rows else "It is empty.")
    width = Counter(map(len, reversed(numeric_rows))).most_common(1)[0][0]
    full = [cells for cells in numeric_rows if len(cells) == width]
    numeric = [j for j in range(width) if mostly_numbers([cells[j] for cells in full])]
    above, body = _split_off_top(rows, width, numeric, header)
    top = _header_row(above, width, numeric) if header is not False else None
    names = list(top[1]) if top else source.comment * (len(source.comment) == width)
    if top and header is None and _is_title(top, body, width, source.separator):
        top, names = None, []
        _fitted(body[0], width, source.separator)
    if not names and header is None:
        _refuse_doubtful_top(above, body, numeric, source.separator)
    footer: list[Row] = []
    while len(numeric) > 1 and len(body) > 1 and _is_remark(body[-1][1], width, source.separator):
        footer.insert(0, body.pop())
    if skipped := [line for line, _ in above + footer if not top or line != top[0]]:
        listed = ", ".join(map(str, skipped[:10])) + ", …" * (len(skipped) > 10)
        notes.append(f"Skipped line{'s' * (len(skipped) > 1)} {listed}, outside the table.")
    if not names:
        notes.append("No header was found, so the columns are numbered from 1.")
    if names and len(names) == width - 1:  # R writes no name above its row names
        names = ["", *names] if _fills_last_column(body) else [*names, ""]
    while len(names) > width and names[-1] == "":
        names.pop()
    if len(names) > width and top:
        body = _padded_or_refused(top, body, names, source.separator)
    width = max(width, len(names))
    cells = [
        row[1] if len(row[1]) == width else _fitted(row, width, source.separator) for row in body
    ]
    labels = [" ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", str(name)).split()) for name in names]
    lines = [line for line, _ in body]
    columns = [[row[j] for row in cells] for j in range(width)]
    layout = Layout(labels or [""] * width, lines, columns, bool(names), notes)
    layout.separator, layout.totals = source.separator, source.totals
    return layout


def mostly_numbers(cells: Any) -> bool:
    present = [cell for cell in cells[:: len(cells) // 2000 + 1] if not is_missing(cell)]
    present = present or [cell for cell in cells if not is_missing(cell)]
    return bool(present) and 2 * sum(map(is_number, present)) >= len(present)


def _split_off_top(
    rows: list[Row], width: int, numeric: list[int], header: bool | None
) -> tuple[list[Row], list[Row]]:
    """The body begins at the first row with numbers in its numeric columns, and no words."""

    def kinds(cells: list[Any]) -> list[bool]:
        return [is_number(cells[j]) for j in numeric if j < len(cells) and not is_missing(cells[j])]

    def is_data(cells: list[Any]) -> bool:
        return len(cells) >= width and any(kinds(cells)) and all(kinds(cells))

    start = next((i for i, (_, cells) in enumerate(rows) if is_data(cells)), None)
    if start is None:
        raise ValueError("It has no column of numbers.")
    top = _header_row(rows[:start], width, numeric)
    if top and header is not False:
        # Under a header, only a row of units is passed over; a faulty row is reported later.
        start = rows.index(top) + 1
        start += _is_units(rows[start][1])
    elif header or (header is None and _is_numbered_header(rows[start:], numeric)):
        mixed = start > 0 and len(rows[start - 1][1]) == width and any(kinds(rows[start - 1][1]))
        start += not mixed
        line, cells = rows[start - 1]
        rows = [*rows[: start - 1], (line, [_Name(cell) for cell in cells]), *rows[start:]]
    elif header is False:
        while start and len(rows[start - 1][1]) == width and any(kinds(rows[start - 1][1])):
            start -= 1
    if start == len(rows):
        raise ValueError("It has a header, and no rows under it.")
    return rows[:start], rows[start:]


class _Name(str):
    """A cell known to be a column's name, even if it looks like a number."""


def _header_row(above: list[Row], width: int, numeric: list[int]) -> Row | None:
    """The last row that has a word over every numeric column, or else over most of them."""

    def words(cells: list[Any]) -> int:
        if isinstance(cells[0], _Name):
            return len(numeric) + 1
        if len(cells) == width - 1 and len(cells) > 1:
            cells = ["", *cells] if cells[-1] != "" else [*cells, ""]
        own = [cells[j] for j in numeric] if len(cells) >= width else []
        count = sum(cell != "" and not is_number(cell) for cell in own)
        blank = all(map(is_missing, own))
        return 0 if blank or 2 * count <= len(own) - (own[0] == "") else count

    named = [row for row in reversed(above) if words(row[1])]
    return max(named, key=lambda row: (not _is_units(row[1]), words(row[1])), default=None)


def _is_units(cells: list[Any]) -> bool:
    units = [str(cell) for cell in cells if cell != ""]
    return bool(units) and all(_UNIT.fullmatch(cell) and not is_number(cell) for cell in units)


def _is_numbered_header(rows: list[Row], numeric: list[int]) -> bool:
    """Names such as 0, 1, 2 or 2019, 2020, above numbers that are not whole."""
    first = [str(rows[0][1][j]) for j in numeric if rows[0][1][j] != ""]
    if len(first) < 2 or not all(cell.isdecimal() and len(cell) < 9 for cell in first):
        return False
    counting = all(int(b) - int(a) == 1 for a, b in pairwise(first))
    return counting and _mostly_fractional(rows[1:], numeric)


def _mostly_fractional(rows: list[Row], numeric: list[int]) -> bool:
    cells = [cells[j] for _, cells in rows[:50] for j in numeric[1:] if j < len(cells)]
    values = [to_number(cell, ".") or to_number(cell, ",") or 0 for cell in cells]
    return sum(value % 1 > 0 for value in values) > 0.75 * len(values)


def _refuse_doubtful_top(above: list[Row], body: list[Row], numeric: list[int], mark: str) -> None:
    """With no header, a line that may be either names or data is not dropped or kept by guess."""
    width = len(body[0][1])
    choice = "Pass --header yes if it holds the names of the columns, or --header no if not."
    for line, cells in above:
        if len(cells) == width and any(is_number(cells[j]) for j in numeric):
            word = next(
                cells[j] for j in numeric if not (is_number(cells[j]) or is_missing(cells[j]))
            )
            raise ValueError(f"Line {line} has {word!r} among numbers. {choice}")
        if all(is_number(x) or is_missing(x) for x in " ".join(map(str, cells)).split()):
            _fitted((line, cells), width, mark)
    if mark == "," and above:  # too few names: decimal commas may have split the numbers
        line, names = above[-1]
        whole = all(cell.isdecimal() for _, cells in body[:50] for cell in cells[1::2])
        if whole and len(names) < width and line + 1 == body[0][0]:
            raise ValueError(
                f"Line {line} has {len(names)} name(s), but the rows have {width} cells, as if "
                "decimal commas had split the numbers. Pass --decimal comma for one such column, "
                "or --header no if that line is a title. Otherwise save the file with semicolons."
            )
    first = [str(body[0][1][j]) for j in numeric]
    rest = (str(cells[j]) for _, cells in body[1:] for j in numeric[1:] if j < len(cells))
    whole = len(first) > 1 and len(body) > 10 and all(map(str.isdecimal, first))
    if whole and not any(map(str.isdecimal, rest)):
        raise ValueError(f"Line {body[0][0]} has whole numbers, unlike the rest. {choice}")


def _is_remark(cells: list[Any], width: int, separator: str) -> bool:
    filled = [cell for cell in cells if not is_missing(cell)]
    prose = filled == cells[:1] or (separator == BLANKS and len(cells) != width)
    return bool(filled) and not any(map(is_number, filled)) and prose


def _fills_last_column(body: list[Row]) -> bool:
    return any(cells[-1] != "" for _, cells in body)


def _is_title(top: Row, body: list[Row], width: int, separator: str) -> bool:
    """Whether a line with too many names, or one too few, is no header after all."""
    if len(top[1]) > width and separator == BLANKS:
        return body[0][0] > top[0] + 1
    if len(top[1]) != width - 1:
        return False
    # R writes no name above its row names, which are words or distinct whole numbers.
    first = [str(cells[0]) for _, cells in body]
    if not _fills_last_column(body) or not mostly_numbers(first):
        return False
    if all(cell.isdecimal() and len(cell) < 10 for cell in first) and len(set(first)) == len(first):
        numbers = list(map(int, first))
        if numbers == sorted(numbers) or max(numbers) == len(numbers):
            return False
    elif separator == BLANKS:
        return True
    raise ValueError(
        f"Line {top[0]} has one name fewer than the rows have cells. Pass --header yes if the "
        "first column holds row names, or --header no if that line is a title."
    )


def _padded_or_refused(top: Row, body: list[Row], names: list[Any], separator: str) -> list[Row]:
    """A header wider than the rows: fine if some rows fill it, as when blanks are trimmed."""
    if separator not in ("", BLANKS, ALIGNED) and any(
        len(cells) == len(names) for _, cells in body
    ):
        return [(line, cells + [""] * (len(names) - len(cells))) for line, cells in body]
    raise ValueError(
        f"The header on line {top[0]} has {len(names)} names, but the rows have "
        f"{len(body[0][1])} cells. Put quotes round any name that holds the separator, or "
        "pass --header no if that line is a title."
    )


def _fitted(row: Row, width: int, separator: str) -> list[Any]:
    line, cells = row
    if len(cells) < width or any(cell != "" for cell in cells[width:]):
        hint = " A decimal comma may have split a number." * (
            separator == "," and len(cells) > width
        )
        hint = hint or " Write NA for a missing value." * (len(cells) < width)
        raise ValueError(f"Line {line} has {len(cells)} cells, where the table has {width}.{hint}")
    return cells[:width]
