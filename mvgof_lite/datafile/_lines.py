"""From a text file's bytes to rows of cells: the encoding, the comments and the quotes."""

import csv
import re
from collections.abc import Iterator
from itertools import islice

from ._numbers import is_number
from ._rows import RawTable, Row, check_length
from ._separators import ALIGNED, BLANKS, NONE, choose_separator

_MARKS = {rb"\xff\xfe\0\0|\0\0\xfe\xff": "utf-32", rb"\xff\xfe|\xfe\xff": "utf-16"}
_COMMENT = re.compile(r"\s*#(?![A-Z/0]+[!?]|N/A|[,;\t])")  # but #N/A and #DIV/0! are cells
_NOT_TEXT = "It is not a text file, or of another kind that can be read. Save it as CSV or xlsx."


def text_rows(
    content: bytes, encoding: str | None, separator: str | None, decimal: str | None
) -> RawTable:
    notes: list[str] = []
    text = _decode(content, encoding, notes)
    check_length(text.count("\n") - text.count("\n\n"))
    lines = text.split("\n")
    remarks, comment = _remarks(lines)
    limit = csv.field_size_limit(2**31 - 1)  # a cell may be of any length
    try:
        if separator is None:
            sample = _sample(lines, remarks)
            separator = choose_separator(lambda mark: _split(sample, mark, remarks), decimal)
        if separator == decimal and '"' not in text:  # one column; a comma cannot do both jobs
            separator = NONE
        rows, names = _split(lines, separator, remarks, True), _split([comment], separator, set())
    finally:
        csv.field_size_limit(limit)
    within = (lines[i].split() for i in remarks if rows and i >= rows[0][0])
    if hidden := sum(sum(map(is_number, words)) > 1 for words in within):
        notes.append(f"Skipped {hidden} line(s) of numbers that begin with #, as comments.")
    return RawTable(rows, notes, separator, names[0][1] if names else [])


def _decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    marked = (name for mark, name in _MARKS.items() if re.match(mark, content))
    encoding = declared = encoding or next(marked, None)
    if encoding is None and content[:400].count(0) > len(content[:400]) // 4:
        little = content[1:400:2].count(0) > content[:400:2].count(0)
        encoding = "utf-16-le" if little else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"{encoding!r} is not the name of an encoding.") from None
    except UnicodeError:
        if encoding:
            fault = f"It is not valid {encoding} text." if declared else _NOT_TEXT
            raise ValueError(fault) from None
        # Digits are the same in every code page, so a wrong guess can only garble a name.
        text = content.decode("cp1252", errors="replace")
        notes.append("Not UTF-8, so read as Windows-1252; if names look wrong, give --encoding.")
    start = (text := text.rstrip("\x1a\x00"))[:4000]
    if len(re.findall("[\x00-\x08]", start)) > 1 + len(start) / 200:  # a stray one spoils a cell
        raise ValueError(_NOT_TEXT)
    return re.sub("[\ufeff\u200b\u200e\u200f]", "", text).replace("\r\n", "\n").replace("\r", "\n")


def _remarks(lines: list[str]) -> tuple[set[int], str]:
    """The comments and ruled lines, and the last comment above the table, which may name it."""
    found, comment, started = set(), "", False
    for i, line in enumerate(lines):
        if "#" in line and _COMMENT.match(line):
            labelled = started or re.match(r"\s*#\d", line)
            if labelled and any(map(is_number, re.split("[,;\t]", line)[1:])):
                started = True
                continue  # a row whose label begins with #
            found.add(i)
            comment = comment if started else line.strip()[1:].strip()
        elif _is_rule(line) or (not started and re.fullmatch('"?sep=."?', line)):
            found.add(i)
        elif not started:
            started = bool(line.strip())
    return found, comment


def _is_rule(line: str) -> bool:
    return ("---" in line or "===" in line) and not line.strip("-=+|: \t")


def _sample(lines: list[str], remarks: set[int]) -> list[str]:
    """Enough to tell the separator by: 500 lines of content, or fewer if they are long."""
    count = min(max(50_000 // (len(lines[len(lines) // 2]) + 1), 30), 500)
    filled = (i for i, line in enumerate(lines) if line.strip() and i not in remarks)
    return lines[: next(islice(filled, count, None), None)]


def _split(lines: list[str], separator: str, remarks: set[int], strict: bool = False) -> list[Row]:
    """A line among `remarks` is passed over, unless it lies within a quoted cell."""
    if separator == ALIGNED:
        lines, separator = [re.sub("[ \t]{2,}", "\t", line.strip()) for line in lines], "\t"
    elif separator == BLANKS:
        lines = [line.replace("\t", " ").strip() for line in lines]
    rows: list[Row] = []
    done = 0  # the lines before the row that is being read

    def feed() -> Iterator[str]:
        for i, line in enumerate(lines):
            yield "" if i in remarks and i == done else line + "\n"
        yield ""  # only a quotation mark that is never closed takes this one in

    reader = csv.reader(feed(), delimiter=separator, skipinitialspace=True)
    for cells in reader:
        if strict and reader.line_num > done + 1:
            spanned, before = lines[done : reader.line_num], rows[-1][1] if rows else cells
            if reader.line_num > len(lines) or _swallows_rows(spanned, separator, before):
                raise ValueError(f"Line {done + 1} has a quotation mark that is not closed.")
        if any(tidy := list(map(str.strip, cells))):
            rows.append((done + 1, tidy))
        done = reader.line_num
    return rows


def _swallows_rows(lines: list[str], separator: str, before: list[str]) -> bool:
    """Whether two stray quotation marks have made one cell of several rows like the one before."""
    least = max(1, min(2, sum(map(is_number, before))))
    rows = (line.replace('"', "").split(separator) for line in lines)
    return sum(len(row) >= len(before) and sum(map(is_number, row)) >= least for row in rows) > 1
