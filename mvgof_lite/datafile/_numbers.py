"""Numbers and missing values as people write them."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

MISSING = {
    *("", ".", "-", "--", "–", "—", "?", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>"),
    *("nan", "-nan", "null", "none", "nil", "missing", "\\n"),
}
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?inf(inity)?", re.IGNORECASE)
_EXPONENT = r"([ed][+-]?\d+)?"
_WRITTEN = {
    mark: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}([{other} '’]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+){_EXPONENT}"
    )
    for mark, other in (".,", ",.")
}


def is_missing(cell: Any) -> bool:
    return isinstance(cell, str) and cell.lower() in MISSING


def is_number(cell: Any) -> bool:
    return to_number(cell, ".") is not None or to_number(cell, ",") is not None


def to_number(cell: Any, decimal: str) -> float | None:
    """The value of a cell with this decimal mark, or None if it cannot be read so."""
    if not isinstance(cell, str) or (
        _PLAIN.fullmatch(cell) and (decimal == "." or "." not in cell)
    ):
        return float(cell)
    if len(cell) > 60 or any(unicodedata.category(c) == "No" for c in cell):
        return None  # superscripts and fractions, which normalising would turn into digits
    text = re.sub("[−–]", "-", unicodedata.normalize("NFKC", cell).lower()).lstrip("'")
    text = re.sub(r"^(-?)[$€£¥] ?| ?[$€£¥]$", r"\1", re.sub(r"^\((.*)\)$|^(.*)-$", r"-\1\2", text))
    scale, text = (100, text[:-1].rstrip()) if text.endswith("%") else (1, text)
    if not _WRITTEN[decimal].fullmatch(text):
        return None
    digits = re.sub(rf"[^\d{decimal}ed+-]", "", text)
    return float(digits.replace(",", ".").replace("d", "e")) / scale


def decimal_marks(cells: Sequence[Any]) -> dict[str, int]:
    """Each decimal mark that some cell can only be read with, and the first such cell."""
    found: dict[str, int] = {}
    for i, cell in enumerate(cells):
        for mark, other in (".,", ",."):
            unproven = mark not in found and isinstance(cell, str) and ("." in cell or "," in cell)
            if unproven and to_number(cell, mark) is not None and to_number(cell, other) is None:
                found[mark] = i
        if i > 2000 and found:
            break  # a later cell with the other mark will fail to convert, and be reported
    return found
