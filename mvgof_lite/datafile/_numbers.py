"""Numbers and missing values as people write them."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

from .._types import Array

MISSING = {
    *("", ".", "-", "--", "–", "—", "?", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>"),
    *("nan", "-nan", "null", "none", "nil", "missing", "\\n", "#null!", "..", "...", "…"),
}
_PLAIN = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?|[+-]?inf(inity)?", re.IGNORECASE)
_EXPONENT = r"([ed][+-]?\d+)?"
_WRITTEN = {
    mark: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}(?P<gap>[{other} '’])\d{{3}}((?P=gap)\d{{3}})*)([{mark}]\d*)?"
        rf"|[{mark}]\d+){_EXPONENT}"
    )
    for mark, other in (".,", ",.")
}


def is_missing(cell: Any) -> bool:
    return isinstance(cell, str) and cell.lower() in MISSING


@lru_cache(4096)  # finding the layout asks about the same cells many times
def is_number(cell: Any) -> bool:
    return to_number(cell, ".") is not None or to_number(cell, ",") is not None


def is_word(cell: Any) -> bool:
    return not is_missing(cell) and not is_number(cell)


def mostly_numbers(cells: Sequence[Any]) -> bool:
    present = [cell for cell in cells[:: len(cells) // 2000 + 1] if not is_missing(cell)]
    present = present or [cell for cell in cells if not is_missing(cell)]
    return bool(present) and 2 * sum(map(is_number, present)) >= len(present)


def rough_value(cell: Any) -> float:
    """A cell's value before the file's decimal mark is known, or NaN."""
    return next((x for mark in ".," if (x := to_number(cell, mark)) is not None), np.nan)


def to_number(cell: Any, decimal: str) -> float | None:
    """The value of a cell with this decimal mark, or None if it cannot be read so."""
    if not isinstance(cell, str):
        return float(cell)
    if _PLAIN.fullmatch(cell) and (decimal == "." or "." not in cell):
        return float(cell)
    if len(cell) > 60 or (not cell.isascii() and "No" in map(unicodedata.category, cell)):
        return None  # superscripts and fractions, which normalising would turn into digits
    text = re.sub("[−–]", "-", unicodedata.normalize("NFKC", cell).lower()).lstrip("'")
    # A ledger writes (2.25) or 2.25- for a debt. With no fraction, 50- is as likely "50 and over".
    text = re.sub(rf"^\((.*)\)$|^(.*[{decimal}]\d.*)-$", r"-\1\2", text)
    text = re.sub(r"^(-?)[$€£¥] ?| ?[$€£¥]$", r"\1", text)
    scale, text = (100, text[:-1].rstrip()) if text.endswith("%") else (1, text)
    if not _WRITTEN[decimal].fullmatch(text):
        return None
    digits = re.sub(rf"[^\d{decimal}ed+-]", "", text)
    return float(digits.replace(",", ".").replace("d", "e")) / scale


def to_numbers(cells: Sequence[Any], decimal: str) -> tuple[Array, int | None]:
    """A column's values, with NaN where there is none; and its first cell that is a word."""
    # Python's float reads most cells, once it is kept from taking 1_000, or the wrong mark.
    plain = cells
    if decimal == "," or "_" in "".join([cell for cell in cells if type(cell) is str]):
        swap = str.maketrans("_,.", "?.?" if decimal == "," else "?,.")
        plain = [cell.translate(swap) if type(cell) is str else cell for cell in cells]
    with suppress(ValueError):
        return np.fromiter(map(float, plain), float, len(cells)), None
    values, word = [], None
    for i, cell in enumerate(plain):
        try:
            value: float | None = float(cell)
        except ValueError:
            value = np.nan if is_missing(cells[i]) else to_number(cells[i], decimal)
            word = i if value is None and word is None else word
        values.append(value)
    return np.array(values, dtype=float), word


def marked_cells(cells: Sequence[Any]) -> Iterator[tuple[int, str]]:
    return ((i, x) for i, x in enumerate(cells) if isinstance(x, str) and ("." in x or "," in x))


def decimal_marks(cells: Sequence[Any]) -> dict[str, int]:
    """Each decimal mark that some cell can only be read with, and the first such cell."""
    found: dict[str, int] = {}
    for i, cell in marked_cells(cells):
        if i > 500 and found:
            break  # a later cell with the other mark will fail to convert, and be reported
        marks = [mark for mark in ".," if to_number(cell, mark) is not None]
        if len(marks) == 1:  # not so 1,234
            found.setdefault(marks[0], i)
    return found
