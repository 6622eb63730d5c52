"""From a file's bytes to rows of cells: the format, the encoding and the separator."""

import codecs
import csv
import io
import re
import zipfile
from collections import Counter
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from ._numbers import is_number

MOST_BYTES, MOST_ROWS = 50 * 10**6, 10**6
Row = tuple[int, list[Any]]  # a line number, and that line's cells

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_RULE = re.compile(r"[-=+|: \t]*[-=]{3,}[-=+|: \t]*")  # a line drawn under a header
_WIDE, _BLANKS = "two spaces", " "


@dataclass
class Rows:
    rows: list[Row]
    separator: str = ""
    comment: list[str] = field(default_factory=list)  # the last comment above the data, split
    notes: list[str] = field(default_factory=list)


def read_rows(path: Path, encoding: str | None, sheet: str | None, decimal: str | None) -> Rows:
    if not path.exists() or path.is_dir():
        raise ValueError("It is a folder, not a file." if path.is_dir() else "No such file.")
    with path.open("rb") as file:
        content = file.read(MOST_BYTES + 1)
    if len(content) > MOST_BYTES:
        raise ValueError(f"It is past the limit of {MOST_BYTES // 10**6} MB. Test a sample of it.")
    if content.startswith(b"PK\x03\x04"):
        return _workbook_rows(content, sheet)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("It is an old or a password-protected workbook. Save it as xlsx or CSV.")
    notes: list[str] = []
    rows = _text_rows(_decode(content, encoding, notes), decimal)
    rows.notes += notes
    return rows


def _check_length(count: int) -> None:
    if count > MOST_ROWS + 100:
        raise ValueError(f"It is past the limit of {MOST_ROWS:,} rows. Test a sample of it.")


def _workbook_rows(content: bytes, sheet: str | None) -> Rows:
    import openpyxl

    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
        too_large = unpacked > 2 * MOST_BYTES
        if not too_large:
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            pages = {page.title: _sheet_rows(page) for page in book.worksheets}
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise ValueError("It is an archive, but not a readable xlsx workbook.") from error
    if too_large:
        raise ValueError(f"It unpacks past the limit of {2 * MOST_BYTES // 10**6} MB.")
    if sheet is None:
        numeric = (k for k, rows in pages.items() if any(map(is_number, rows and rows[-1][1])))
        sheet = next(numeric, None) or max(pages, key=lambda name: len(pages[name]))
    elif sheet not in pages:
        raise ValueError(f"It has no sheet {sheet!r}. Its sheets are: {', '.join(pages)}.")
    _check_length(len(pages[sheet]))
    several = sum(map(bool, pages.values())) > 1
    return Rows(pages[sheet], notes=[f"Read the sheet {sheet!r}; --sheet picks another."] * several)


def _sheet_rows(page: Any) -> list[Row]:
    page.reset_dimensions()  # some programs record a wrong size
    rows = [(i, list(map(_tidy, row))) for i, row in enumerate(page.values, start=1)]
    width = max((len(cells) for _, cells in rows), default=0)
    return [(i, cells + [""] * (width - len(cells))) for i, cells in rows if _filled(cells)]


def _tidy(cell: Any) -> Any:
    if type(cell) in (int, float):
        return cell
    return "" if cell is None else str(cell).strip()


def _filled(cells: list[Any]) -> bool:
    return any(cell != "" for cell in cells)


def _decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    encoding = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and content[:400].count(0) > len(content[:400]) // 4:
        encoding = (
            "utf-16-le" if content[1:400:2].count(0) > content[:400:2].count(0) else "utf-16-be"
        )
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"{encoding!r} is not the name of an encoding.") from None
    except UnicodeDecodeError:
        if encoding:
            raise ValueError(f"It is not valid {encoding} text.") from None
        # Digits are the same in every code page, so a wrong guess can only garble a name.
        text = content.decode("cp1252", errors="replace")
        notes.append("Not UTF-8, so read as Windows-1252; if names look wrong, give --encoding.")
    text = text.rstrip("\x1a\x00")
    if re.search("[\x00-\x08]", text[:4000]):
        raise ValueError("It is not a text file or a workbook. Save it as CSV or xlsx.")
    return re.sub("[\ufeff\u200b\u200e\u200f]", "", text).replace("\r\n", "\n").replace("\r", "\n")


def _text_rows(text: str, decimal: str | None) -> Rows:
    _check_length(text.count("\n") // 2)
    lines, comment, started = text.split("\n"), "", False
    for i, line in enumerate(lines):
        if re.match(r"\s*#(?![A-Z/0]+[!?]|N/A|[,;\t])", line):  # but #N/A and #DIV/0! are cells
            if started and any(map(is_number, re.split("[,;\t]", line)[1:])):
                continue  # a row whose label begins with #
            comment, lines[i] = comment if started else line.strip()[1:].strip(), ""
        elif _RULE.fullmatch(line) or re.fullmatch('"?sep=."?', line):
            lines[i] = ""
        else:
            started = started or bool(line.strip())
    separator = _choose_separator(list(islice(filter(str.strip, lines), 200)))
    if separator == decimal and '"' not in text:  # one column; a comma cannot do both jobs
        separator = ";"
    rows = _split(lines, separator, strict=True)
    _check_length(len(rows))
    names = _split([comment], separator)
    return Rows(rows, separator, names[0][1] if names else [])


def _split(lines: list[str], separator: str, strict: bool = False) -> list[Row]:
    if separator == _WIDE:
        lines, separator = [re.sub(r"\s{2,}", "\t", line.strip()) for line in lines], "\t"
    elif separator == _BLANKS:
        lines = [re.sub(r"[ \t]+", " ", line.strip()) for line in lines]
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    rows, start = [], 1
    try:
        for cells in reader:
            # An unclosed quote would swallow the rows after it.
            if strict and reader.line_num > start and _swallowed(cells, separator):
                raise csv.Error
            if _filled(tidy := [cell.strip() for cell in cells]):
                rows.append((start, tidy))
            start = reader.line_num + 1
    except csv.Error:
        if strict:
            raise ValueError(f"Line {start} has a quotation mark that is not closed.") from None
    return rows


def _swallowed(cells: list[str], separator: str) -> bool:
    later_lines = (line for cell in cells for line in cell.split("\n")[1:] if separator in line)
    return any(sum(map(is_number, line.split(separator))) > 1 for line in later_lines)


def _choose_separator(lines: list[str]) -> str:
    """A tab, semicolon or bar if it makes a table; else what finds the most digits in numbers."""
    digits = {}
    for separator in ("\t", ";", "|", ",", _WIDE, _BLANKS):
        rows = [cells for _, cells in _split(lines, separator)]
        numeric = [cells for cells in rows if any(map(is_number, cells))]
        width, count = Counter(map(len, numeric)).most_common(1)[0] if numeric else (0, 0)
        if width < 2 or 3 * count < len(lines[-count - 10 :]) - 6:
            continue
        headed = len(rows[0]) == width and rows[0] not in numeric
        if separator in "\t;|" or (separator == "," and headed):
            return separator
        found = (cell for cells in numeric for cell in cells if is_number(cell))
        digits[separator] = sum(c.isdigit() for cell in found for c in cell)
    return max(digits, key=digits.__getitem__, default=";" if ";" in "".join(lines) else "\t")
