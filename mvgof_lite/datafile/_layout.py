"""Finding the table among a file's rows: its header, its body, and the lines around them."""

import re
from collections import Counter
from collections.abc import Callable
from typing import Any

from ._header import find_header
from ._numbers import is_missing, is_number, is_word, mostly_numbers
from ._rows import Layout, RawTable, Row
from ._separators import ALIGNED, BLANKS


def find_table(source: RawTable, header: bool | None, is_code: Callable[[Any], bool]) -> Layout:
    """The first rows decide the layout. Codes for a missing value are no evidence of it."""
    rows, notes, separator = source.rows, source.notes, source.separator
    head = [(line, ["NA" if is_code(x) else x for x in cells]) for line, cells in rows[:1000]]
    numeric_rows = [cells for _, cells in head if any(map(is_number, cells))]
    if not numeric_rows:
        raise ValueError("It holds no numbers." if rows else "It is empty.")
    width = Counter(map(len, reversed(numeric_rows))).most_common(1)[0][0]
    full = [cells for cells in numeric_rows if len(cells) == width]
    numeric = [j for j, cells in enumerate(zip(*full)) if mostly_numbers(cells)]
    place, start = find_header(head, width, numeric, header)
    top, above, body = None if place is None else rows[place], rows[:start], rows[start:]
    if not body:
        raise ValueError("It has a header, and no rows under it.")
    names = list(top[1]) if top else source.comment * (len(source.comment) == width)
    if top and header is None and _is_title(top, body, width, separator):
        top, names = None, []
    if not names and header is None:
        _refuse_lost_rows(above, body, width, separator)
    while len(numeric) > 1 and len(body) > 1 and _is_remark(body[-1][1], width, separator):
        above.append(body.pop())
    if skipped := sorted(row[0] for row in above if row is not top):
        listed = ", ".join(map(str, skipped[:10])) + ", …" * (len(skipped) > 10)
        named = f" The names are on line {top[0]}." if top and start > 1 else ""
        notes.append(f"Skipped line{'s' * (len(skipped) > 1)} {listed}, outside the table.{named}")
    if top and header is None and sum(map(is_number, names)) > sum(map(is_word, names[1:])):
        notes.append(f"Line {top[0]} is read as names; if it is data, give --header no.")
    if names and len(names) == width - 1:  # R writes no name above its row names
        names = ["", *names] if _fills_last_column(body) else [*names, ""]
    while len(names) > width and names[-1] == "":
        names.pop()
    if len(names) > width and top:
        if separator in ("", BLANKS, ALIGNED) or all(len(row[1]) != len(names) for row in body):
            raise ValueError(
                f"The header on line {top[0]} has {len(names)} names, but the rows have {width} "
                "cells. Put quotes round any name that holds the separator, or pass --header no "
                "if that line is a title."
            )
        width = len(names)  # some rows fill it, and the others have lost their empty last cells
        body = [(line, cells + [""] * (width - len(cells))) for line, cells in body]
    cells = [row[1] if len(row[1]) == width else _fitted(row, width, separator) for row in body]
    names = [" ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", str(name)).split()) for name in names]
    lines, columns = [line for line, _ in body], [[row[j] for row in cells] for j in range(width)]
    return Layout(names or [""] * width, lines, columns, notes, "line", separator, source.totals)


def _refuse_lost_rows(above: list[Row], body: list[Row], width: int, separator: str) -> None:
    """With no header, a line above the table may be a short row of it, or too few names."""
    for line, cells in above:
        if not any(map(is_word, " ".join(map(str, cells)).split())):
            _fitted((line, cells), width, separator)
    if separator == "," and above:
        line, names = above[-1]
        whole = all(cell.isdecimal() for _, cells in body[:50] for cell in cells[1::2])
        if whole and len(names) < width and line + 1 == body[0][0]:
            raise ValueError(
                f"Line {line} has {len(names)} name(s), but the rows have {width} cells, as if "
                "decimal commas had split the numbers. Pass --decimal comma for one such column, "
                "or --header no if that line is a title. Otherwise save the file with semicolons."
            )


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
    # R writes no name above its row names, which are words or distinct whole numbers.
    first = [str(cells[0]) for _, cells in body] if len(top[1]) == width - 1 else []
    if not mostly_numbers(first) or not _fills_last_column(body):
        return False
    if all(cell.isdecimal() and len(cell) < 10 for cell in first) and len(set(first)) == len(first):
        if (numbers := list(map(int, first))) == sorted(numbers) or max(numbers) == len(numbers):
            return False
    elif separator == BLANKS:
        return True
    raise ValueError(
        f"Line {top[0]} has one name fewer than the rows have cells. Pass --header yes if the "
        "first column holds row names, or --header no if that line is a title."
    )


def _fitted(row: Row, width: int, separator: str) -> list[Any]:
    line, cells = row
    if len(cells) < width or any(cell != "" for cell in cells[width:]):
        hint = " A decimal comma may have split a number." * (separator == ",")
        hint = " Write NA for a missing value." if len(cells) < width else hint
        raise ValueError(f"Line {line} has {len(cells)} cells, where the table has {width}.{hint}")
    return cells[:width]
