"""Which separator a text file uses. Where two are plausible, the user is asked."""

import math
import re
from collections import Counter
from collections.abc import Callable
from itertools import dropwhile
from typing import NoReturn

from ._numbers import is_number, is_word, to_number
from ._rows import Row

ALIGNED, BLANKS, NONE = "two blanks", " ", "\x1f"
SEPARATORS = {
    "comma": ",",
    "semicolon": ";",
    "tab": "\t",
    "bar": "|",
    "space": BLANKS,
    "aligned": ALIGNED,
    "none": NONE,
}
_NAMES = {mark: name for name, mark in SEPARATORS.items()}


def as_separator(name: str) -> str:
    mark = (SEPARATORS | {"\\t": "\t"}).get(name, name)
    if mark not in _NAMES and (len(mark) != 1 or mark in '"\r\n\0.+-' or mark.isalnum()):
        raise ValueError(f"--sep takes a mark, or one of {', '.join(SEPARATORS)}; not {name!r}.")
    return mark


class _Split:
    """The first lines of a file, as one separator splits them."""

    def __init__(self, separator: str, rows: list[Row]) -> None:
        self.separator, self.rows = separator, rows
        numeric = [row for row in rows if any(map(is_number, row[1]))]
        widths = Counter(len(cells) for _, cells in reversed(numeric))
        self.width, count = widths.most_common(1)[0] if numeric else (0, 0)
        full = [row for row in numeric if len(row[1]) == self.width]
        most = max((_numbers(cells) for _, cells in full[:10]), default=0)
        # A title or a header may hold a number, as in "Survey of 2024".
        self.body = list(dropwhile(lambda row: 2 * _numbers(row[1]) < most, full))
        self.is_table = self.width > 1 and 3 * count >= min(len(rows), count + 10) - 6
        first = self.body[0][0] if self.body else 0
        above = [cells for line, cells in rows if line < first]
        below = [cells for line, cells in rows if line >= first]
        titles = [cells for cells in above if 2 * _numbers(_words(cells)) <= len(_words(cells))]
        faulty = [row for row in below if len(row) != self.width and _numbers(_words(row))]
        self.ragged = len(above) - len(titles) + len(faulty)
        span = max((_span(cells) for _, cells in self.body), default=0)
        self.headed = span in map(_span, titles) and _span(titles[-1]) <= span
        cells = [cell for row in below for cell in row]
        numbers = list(filter(is_number, cells))
        self.words = list(filter(is_word, cells))
        self.digits = sum(map(str.isdigit, "".join(numbers)))
        # Cells such as "66 177", which may be one number or two, and such as "6.6 17.7".
        self.joined = [cell for cell in numbers if re.search(r"\d \d", cell)]
        self.unsplit = sum(all(map(is_number, cell.split())) for cell in self.words)


def _numbers(cells: list[str]) -> int:
    return sum(map(is_number, cells))


def _words(cells: list[str]) -> list[str]:
    return " ".join(cells).split()


def _span(cells: list[str]) -> int:
    return max(j for j, cell in enumerate(cells, start=1) if cell)


def choose_separator(split: Callable[[str], list[Row]], decimal: str | None) -> str:
    tab, semicolon, bar, comma, aligned, blanks = (
        _Split(mark, split(mark)) for mark in ("\t", ";", "|", ",", ALIGNED, BLANKS)
    )
    marked = [each for each in (tab, semicolon, bar, comma) if each.is_table]
    best = max(marked, key=lambda each: each.digits, default=None)
    if best and not best.headed:
        for rival in (each for each in marked if each.headed and not each.ragged):
            if best.ragged or rival is not comma:  # a title may well hold commas
                best = rival if best.ragged else _ask(rival, best)
    if best in (semicolon, bar):
        return best.separator
    if best is comma and not _commas_are_in_numbers(comma, blanks):
        _refuse_one_column_or_two(comma, decimal)
        return ","
    if not blanks.is_table:
        return tab.separator if tab.is_table else aligned.separator if aligned.is_table else NONE
    tables = [each for each in (tab, aligned) if each.is_table] or [aligned]
    coarse = min(tables, key=lambda each: (each.ragged, each.unsplit))
    choose = _thousands_or_columns if coarse.joined else _labels_or_columns
    return choose(coarse, blanks).separator


def _commas_are_in_numbers(comma: _Split, blanks: _Split) -> bool:
    """As in `1,5  2,5`, where blanks part the columns.

    Not so if a comma beside a digit is left in a word, be it only in a header: `zone,2019,2020`.
    """
    cells = (x for line, cells in blanks.rows if line >= comma.body[0][0] for x in cells)
    words = blanks.words + [cell for cell in cells if is_word(cell) or cell.endswith(",")]
    if not blanks.is_table or any(re.search(r"\d,|,\d", word) for word in words):
        return False
    if comma.unsplit or comma.joined:
        if comma.joined and comma.headed and not blanks.headed and not comma.unsplit:
            _ask(comma, blanks)
        return True
    if comma.headed or blanks.digits <= comma.digits:
        return False
    # Under a title of two words, `Zone 1,529,542` would pass for a label and one number.
    regular = blanks.width == 2 < comma.width and not comma.ragged
    return (blanks.headed and not regular) or _ask(comma, blanks)


def _refuse_one_column_or_two(comma: _Split, decimal: str | None) -> None:
    """With no names above them, lines such as `12,5` may be either."""
    lines = [",".join(cells) for _, cells in comma.body]
    marks = decimal or ",."
    if comma.headed or decimal == "," or not all(cells[-1] for _, cells in comma.body):
        return
    if any(all(to_number(line, mark) is not None for line in lines) for mark in marks):
        tails = [cells[1] for _, cells in comma.body]
        trimmed = len({len(tail.partition(".")[0]) for tail in tails}) > 1  # fractions end in no 0
        if not _unlike_later_digits(tails) and not (trimmed and any(t[-1] == "0" for t in tails)):
            raise ValueError(
                f"Line {comma.body[0][0]} has {lines[0]!r}, which may be one number or more. Pass "
                "--sep comma if commas part the columns. For one column, pass --decimal comma, or "
                "--sep none with --decimal point."
            )


def _unlike_later_digits(tails: list[str]) -> bool:
    """Whether these cannot be the later digits of longer numbers, which start with 0 to 9 alike."""
    firsts = {tail[0] for tail in tails}
    chance = math.comb(10, len(firsts)) * (len(firsts) / 10) ** len(tails)
    return "0" not in firsts and len(set(tails)) > 3 and chance < 1e-3


def _thousands_or_columns(coarse: _Split, blanks: _Split) -> _Split:
    """Is `66 177` one number or two? It is one only on good evidence."""
    tails = [re.findall(r"\d (\d+)", cell)[0] for cell in coarse.joined]
    heads = {re.findall(r"\d+", cell)[0] for cell in coarse.joined}
    apart, zeros = _unlike_later_digits(tails) and len(heads) > 1, any(x[0] == "0" for x in tails)
    if coarse.ragged and coarse.ragged >= blanks.ragged:
        return blanks
    if blanks.headed and (not coarse.headed or coarse.width == 1):  # but it may be a title
        return _ask(coarse, blanks) if zeros else blanks
    if coarse.unsplit and not coarse.headed:
        return blanks
    if coarse.headed and coarse.width == blanks.width:
        return coarse
    named = coarse.headed and not blanks.headed and (coarse.width > 1 or blanks.ragged)
    if apart != bool(named or (blanks.ragged and zeros)):
        return blanks if apart else coarse
    _ask(coarse, blanks)


def _labels_or_columns(coarse: _Split, blanks: _Split) -> _Split:
    """Does a single blank part two cells, or lie within one, as in `plot 7`?"""
    if not coarse.is_table or coarse.ragged > blanks.ragged:
        return blanks
    if coarse.headed and not blanks.headed:
        return _ask(coarse, blanks) if coarse.unsplit and not blanks.ragged else coarse
    if blanks.headed and not coarse.headed and blanks.ragged <= coarse.ragged:
        return blanks
    hidden = [piece for word in coarse.words for piece in word.split() if is_number(piece)]
    if coarse.unsplit:
        return blanks
    if coarse.ragged < blanks.ragged:
        return coarse
    if not all(piece.strip(",.").isdecimal() for piece in hidden):
        return blanks if coarse.separator == ALIGNED else _ask(coarse, blanks)
    if coarse.separator == ALIGNED and hidden:
        _ask(coarse, blanks)
    return blanks if coarse.separator == ALIGNED and coarse.width == blanks.width else coarse


def _ask(first: _Split, second: _Split) -> NoReturn:
    rows = dict(first.rows), dict(second.rows)
    lines = (line for line, cells in first.body if rows[1].get(line, cells) != cells)
    line = next(lines, first.body[0][0])

    def option(reading: _Split, cells: list[str]) -> str:
        shown = " | ".join(cell[:20] for cell in cells[:6]) + " | …" * (len(cells) > 6)
        return f"--sep {_NAMES[reading.separator]} reads line {line} as {shown}"

    one, other = option(first, rows[0][line]), option(second, rows[1].get(line, []))
    raise ValueError(f"It can be split in two ways: {one}, and {other}. Pass one of them.")
