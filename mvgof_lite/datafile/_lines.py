"""From a text file's bytes to rows of cells: the encoding, the comments and the quotes."""

import codecs
import csv
import re
from collections.abc import Iterator
from contextlib import contextmanager

from ._numbers import is_number
from ._rows import RawTable, Row, check_length
from ._separators import ALIGNED, BLANKS, NONE, choose_separator

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_COMMENT = re.compile(r"\s*#(?![A-Z/0]+[!?]|N/A|[,;\t])")  # but #N/A and #DIV/0! are cells
_NOT_TEXT = "It is not a text file, or of another kind that can be read. Save it as CSV or xlsx."
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 500, 50_000


def text_rows(
    content: bytes, encoding: str | None, separator: str | None, decimal: str | None
) -> RawTable:
    notes: list[str] = []
    if encoding is None and b"\0" not in content[:400]:  # refuse before decoding, if we can
        check_length(content.count(b"\n") - content.count(b"\n\n") - content.count(b"\n\r"))
    text = _decode(content, encoding, notes)
    check_length(text.count("\n") - text.count("\n\n"))
    lines = text.split("\n")
    remarks, comment = _remarks(lines)
    with _cells_of_any_length(len(text)):
        if separator is None:
            sample = lines[: _sample_length(lines, remarks)]
            separator = choose_separator(lambda mark: _split(sample, mark, remarks), decimal)
        if separator == decimal and '"' not in text:  # one column; a comma cannot do both jobs
            separator = NONE
        source = RawTable(_split(lines, separator, remarks, strict=True))
        names = _split([comment], separator, set())
    if hidden := _commented_rows(lines, remarks, source.rows):
        notes.append(f"Skipped {hidden} line(s) of numbers that begin with #, as comments.")
    source.separator, source.comment, source.notes = separator, names[0][1] if names else [], notes
    return source


def _decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    declared = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    encoding = declared
    if encoding is None and content[:400].count(0) > len(content[:400]) // 4:
        little = content[1:400:2].count(0) > content[:400:2].count(0)
        encoding = "utf-16-le" if little else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"{encoding!r} is not the name of an encoding.") from None
    except UnicodeError:
        if encoding:
            raise ValueError(
                f"It is not valid {encoding} text." if declared else _NOT_TEXT
            ) from None
        # Digits are the same in every code page, so a wrong guess can only garble a name.
        text = content.decode("cp1252", errors="replace")
        notes.append("Not UTF-8, so read as Windows-1252; if names look wrong, give --encoding.")
    text = text.rstrip("\x1a\x00")
    if re.search("[\x00-\x08]", text[:4000]):
        raise ValueError(_NOT_TEXT)
    for invisible in "\ufeff\u200b\u200e\u200f":
        text = text.replace(invisible, "")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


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


def _commented_rows(lines: list[str], remarks: set[int], rows: list[Row]) -> int:
    within = (lines[i] for i in remarks if rows and i >= rows[0][0])
    return sum(sum(map(is_number, line.split())) > 1 for line in within)


def _sample_length(lines: list[str], remarks: set[int]) -> int:
    count = size = 0
    for i, line in enumerate(lines):
        if line.strip() and i not in remarks:
            count, size = count + 1, size + len(line)
        if count > _SAMPLE_LINES or (count > 30 and size > _SAMPLE_CHARACTERS):
            return i
    return len(lines)


@contextmanager
def _cells_of_any_length(length: int) -> Iterator[None]:
    previous = csv.field_size_limit(max(2 * length, csv.field_size_limit()))
    try:
        yield
    finally:
        csv.field_size_limit(previous)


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
