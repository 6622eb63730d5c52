"""A CSV file of the numbers that some paper prints. docs/own_paper.md describes it."""

import csv
import io
import re
from decimal import Decimal
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import pandas as pd

from . import papers
from .parameters import existing_file

_NEEDED, _OPTIONAL = ["item", "row", "column", "published"], ["decimals", "note", "role"]


def printed_cells(paper: str, path: Any) -> pd.DataFrame:
    """Those of one of our papers, or with a `path`, of the reader's own."""
    if (paper in papers.PAPERS) != (path is None):
        raise ValueError(
            f"The package has the numbers of {', '.join(papers.PAPERS)}. Any other paper needs a "
            f"name of its own, and published=PATH. This one is {paper!r}, with published={path!r}."
        )
    if not re.fullmatch(r"(?!kept-\d+$)\w([\w .-]*\w)?", paper):
        raise ValueError(f"The paper's name must suit a folder, as smith2020 does: {paper!r}.")
    if path is None:
        return papers.published(paper)
    return read_transcript(existing_file(path, "published"))


def read_transcript(path: Path) -> pd.DataFrame:
    """Its cells, with every column filled in. A fault is reported with its line."""
    raw = path.read_bytes()
    try:
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise ValueError(f"{path}, line {line}: it is not UTF-8. Save it as CSV UTF-8.") from None
    mark = max(",;\t", key=text.lstrip().partition("\n")[0].count)
    file = io.StringIO(text, newline="")
    reader = csv.reader(file, delimiter=mark, skipinitialspace=True, strict=True)
    header: list[str] = []
    cells: dict[Any, dict[str, Any]] = {}
    line = 1
    try:
        for fields in ([field.strip() for field in row] for row in reader):
            if any(fields) and not header:
                header = _header(fields)
            elif any(fields):
                cell = _cell(header, fields) | {"line": line}
                place = cell["item"], frozenset(f"{cell['row']}, {cell['column']}".split(", "))
                if cells.setdefault(place, cell) is not cell:
                    raise ValueError(f"line {cells[place]['line']} has the same labels.")
            line = reader.line_num + 1
    except (ValueError, csv.Error) as error:
        hint = ". Is a quotation mark out of place?" * isinstance(error, csv.Error)
        raise ValueError(f"{path}, line {line}: {error}{hint}") from None
    if not cells:
        raise ValueError(f"{path}, line {line}: the file ends before any printed number.")
    return pd.DataFrame(list(cells.values()))[_NEEDED + _OPTIONAL]


def _header(fields: list[str]) -> list[str]:
    names = [field.lower() for field in fields]
    named = list(filter(None, names))
    misspelt = any(
        get_close_matches(name, _OPTIONAL, cutoff=0.85) for name in {*named} - {*_OPTIONAL}
    )
    if misspelt or not set(_NEEDED) <= set(named) or len(set(named)) < len(named):
        raise ValueError(
            f"the header must name {', '.join(_NEEDED)}, and may add {', '.join(_OPTIONAL)}, each "
            f"once. It has: {', '.join(named)}."
        )
    return names


def _cell(header: list[str], fields: list[str]) -> dict[str, Any]:
    given = dict.fromkeys(_NEEDED + _OPTIONAL, "") | dict(zip(header, fields))
    after = [*fields[header.index("published") + 1 :], ""][0]
    if any(fields[len(header) :]) or given.get("") or _is_a_fraction(after, given):
        raise ValueError(
            "it has more fields than it should. Put a label with a comma in quotes, and write a "
            "number with a decimal point."
        )
    if empty := [name for name in _NEEDED if not given[name]]:
        raise ValueError(f"its {empty[0]} is empty.")
    item = re.fullmatch(r"text|(?:table[ _]?)?([a-z]?\d+[a-z]?)", given["item"], re.IGNORECASE)
    value, role = given["published"].replace("−", "-"), given["role"].lower() or "own"
    if not item:
        raise ValueError(f"item must be such as table_1, or text, not {given['item']!r}.")
    if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?", value):
        raise ValueError(f"published must be a plain number such as 0.25, not {value!r}.")
    if not re.fullmatch(r"\d{0,2}", given["decimals"]):
        raise ValueError(f"decimals must be a count of digits, not {given['decimals']!r}.")
    if role not in ("own", "rival"):
        raise ValueError(f"role must be own or rival, not {given['role']!r}.")
    value = f"{Decimal(value):f}"
    return given | {
        "item": f"table_{item[1]}" if item[1] else "text",
        "row": _labels(given["row"]),
        "column": _labels(given["column"]),
        "published": value,
        "decimals": int(given["decimals"] or len(value.partition(".")[2])),
        "role": role,
    }


def _is_a_fraction(after: str, given: dict[str, Any]) -> bool:
    """Whether a decimal comma has pushed digits into an optional field, as in 0,56."""
    whole = given["published"].lstrip("-−").isdigit()
    unlikely = given["note"], given["decimals"] * (len(after) > 1)
    return whole and after.isdigit() and after in unlikely


def _labels(text: str) -> str:
    """As a design spells them: "α = .050" is alpha=0.05."""
    text = re.sub(r"\s*=\s*", "=", " ".join(text.split())).replace("α=", "alpha=")
    return re.sub(r"\b(alpha|q)=(\d*\.\d+)\b", lambda m: f"{m[1]}={float(m[2]):g}", text)
