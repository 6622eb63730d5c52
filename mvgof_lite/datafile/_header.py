"""Which of a file's first rows names the columns, and where the data begin."""

import re
import warnings
from collections import Counter
from typing import Any

import numpy as np

from .._types import Array
from ._columns import names_a_quantity, names_labels
from ._numbers import is_number, is_word, rough_value
from ._rows import Row
from ._totals import SUMMARY

_UNIT = re.compile(
    r"[-–—]|[(\[<].*[)\]>]|%|°.?|[kcmµμnu]?[gmsl]|(?!N/A)\w+/\w+|[kMhm]?(Pa|Hz|mol|bar|cal)|pp[mb]"
    r"|[kmµμ][AJLMNVW]|[kcm]?m[23²³]|deg ?[CF]?|mmHg|[br]pm|psi|mph|ft|oz|in(ch|ches)?|feet|percent"
    r"|(lb|yr|sec|min|pound|kilo|\w*(gram|met(er|re)|lit(er|re)|second)|degree|dollar|euro|volt)s?"
    r"|(minute|hour|day|week|month|year|point|unit)s|(?i:celsius|kelvin|int|float|numeric|number)"
)
_NO_VALUE = re.compile(
    r"[<>≤≥][^>]+|#\S+[!?]|NA|(?i:n\.?d\.?|b[dlq]{2}|(not|below) \w+|absent|refused|unknown)"
)
_WORDY = re.compile(r"[?{]| .* ")
_ENOUGH_ROWS = 10  # among fewer, any row is apt to be the only one of its kind
_CHANCE = 2e-3  # a product of three shares, so data fall below it more often than that


def find_header(
    rows: list[Row], width: int, numeric: list[int], header: bool | None
) -> tuple[int | None, int]:
    """The places among `rows` of the names, if there are any, and of the first row of data."""
    table = [_aligned(cells, width) for _, cells in rows]
    own = [[cells[j] for j in numeric] if len(cells) >= width else [] for cells in table]
    counted = [any(map(is_number, cells)) for cells in own]
    data = (i for i, x in enumerate(own) if counted[i] and not any(map(is_word, x)))
    if (start := next((i for i in data if len(rows[i][1]) >= width), None)) is None:
        raise ValueError("It has no column of numbers.")
    faulty = [_is_faulty(table[i], own[i], table[start]) for i in range(start)]
    lost = [counted[i] or (faulty[i] and len(set(own[i])) < len(numeric)) for i in range(start)]
    if header is False:
        while start and lost[start - 1] and len(rows[start - 1][1]) == width:
            start -= 1
        return None, start
    worded = [i for i in range(start) if _are_names(own[i]) and (counted[i] or not lost[i])]
    described = [
        not counted[i] and _describes(table[i], x, table[start]) for i, x in enumerate(own)
    ]
    described.append(False)
    top, strange = None, False
    if worded:
        top = _best_names(rows, own, worded, faulty)
        start = described.index(False, top + 1)
        if len(set(own[top])) == len(numeric):  # if not, it may be a heading over the names
            return top, start
    elif start and lost[start - 1] and len(table[start - 1]) == width:
        strange = len(rows[start - 1][1]) == width or not any(map(is_word, table[start - 1]))
        start -= strange
    # A line such as `Year,2024,,` may stand above a header of numbers.
    filled = (i for i in range(start, len(rows)) if 2 * own[i].count("") <= len(numeric))
    first = next(filled, start)
    full = [cells[:width] for cells in table[first : first + 200] if len(cells) >= width]
    # A row of totals, which is often the last, would hide how the first row differs from the data.
    plain = [x for x in full[1:] if not any(map(SUMMARY.search, map(str, x)))]
    full[1:] = plain if 2 * len(plain) > len(full) else full[1:]  # "All" may be a category
    full[_ENOUGH_ROWS + 1 :] = full[_ENOUGH_ROWS + 1 : -1]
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


def _are_units(cells: list[Any], above: list[Any]) -> bool:
    """No list has every unit. Most of the row will do, or one cell under a name like `height`."""
    known = [bool(_UNIT.fullmatch(str(cell))) for cell in cells if cell != ""]
    return 2 * sum(known) > len(known) or (any(known) and any(map(names_a_quantity, above)))


def _is_faulty(row: list[Any], own: list[Any], data: list[Any]) -> bool:
    """Whether words are a row of data: all are such as `<0.5` or `ND`, or labelled as data are."""
    known = [_NO_VALUE.fullmatch(word) for word in filter(is_word, own)]
    labelled = any(is_word(a) and _form(a) == _form(b) for a, b in zip(row, data))
    return bool(known) and (all(known) or (labelled and not _are_units(own, [])))


def _describes(row: list[Any], own: list[Any], data: list[Any]) -> bool:
    """Units or questions under the names. One word alone is data, unless its row has no label."""
    words = set(filter(is_word, own))
    unlabelled = row[0] == "" != data[0] and all(row[1:])
    telling = len(words) > 1 or any(unlabelled or _WORDY.search(word) for word in words)
    faulty = any(_NO_VALUE.fullmatch(str(cell)) for cell in own) or _is_faulty(row, own, data)
    return (telling or _are_units(own, [])) and not faulty


def _best_names(rows: list[Row], own: list[list[Any]], worded: list[int], bad: list[bool]) -> int:
    """The last of the rows that name the most columns, but for units, questions and faulty data.

    Headings, and lines such as `Site,Oslo,Spring`, stand above the names. So an earlier row wins
    only if it is plainer, fuller, or all of names such as `height` or `Q1`.
    """

    def merit(i: int) -> tuple[int, ...]:
        is_names = not (bad[i] or _are_units(own[i], own[i - 1] if i - 1 in worded else []))
        named = min(len(set(own[i])), sum(cell != "" and not is_number(cell) for cell in own[i]))
        block = rows[i][0] - worded.index(i)  # the same for lines that follow one another
        plain = not any(_WORDY.search(str(cell)) for cell in rows[i][1])
        numbered = len(set(map(_form, own[i]))) == 1 < named
        usual = numbered or (named > 1 and all(map(names_a_quantity, own[i])))
        return is_names, named, block, plain, rows[i][1][0] != "", usual, i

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
    outside = sum(beyond > max(0.5, _ENOUGH_ROWS / len(table)))  # one may be a long tail
    signs += outside >= max(len(beyond) / 4, 1 + (len(beyond) > 1))
    signs = signs or int(ordered[0] and _is_designed(values))
    signs += any(_heads(list(map(str, cells))) for cells in zip(*table))
    return signs, bool(years[0] or even[0] or (ordered[0] and len(named) > 2))


def _is_designed(values: Array) -> bool:
    """Whether a first row that runs in order is, all told, too neat to be data.

    Names on the scale of the data, as in 0, 4, 12, have no trait that is rare by itself. So the
    shares of rows that are as orderly, as round and as far from the middle are multiplied.
    """
    first, count = values[0], values.shape[1]
    if count > 1 + first[0] and first[0] in (0, 1) and (np.diff(first) == 1).all():  # as in pandas
        return bool((values[1:] == first).all(1).mean() < 0.1)
    if count < 3 or first.min() < 0 or first.max() > 1e9 or not np.isfinite(first).all():
        return False
    with warnings.catch_warnings(action="ignore"):
        whole = (values[:, int(first[0] == 1) :] * 1e6).round()  # days run 1, 7, 14
        as_round = (whole % np.gcd.reduce(whole[0].astype(np.int64)) == 0).mean(0).prod()
        far = np.nansum(((values - np.nanmean(values, 0)) / np.nanstd(values, 0)) ** 2, 1)
        as_orderly = (np.diff(values) * np.diff(first) > 0).all(1).mean()
    return bool(as_orderly * as_round * (far >= far[0]).mean() < _CHANCE)


def _places(cell: Any) -> int:
    return len(re.sub(r"^[^.,]*|\D", "", str(cell)))


def _form(cell: Any) -> str:
    return "0" if is_number(cell) else re.sub(r"\d+", "0", cell)


def _heads(cells: list[str]) -> bool:
    """The first has a form of its own, and no other has, as with `school` over `K01`, `K02`, ….

    Over labels that all differ, it takes a word such as `name`.
    """
    forms = Counter(map(_form, cells))
    alone = [form for form, count in forms.items() if count == 1]
    return cells[0] in alone and (names_labels(cells[0]) or (len(alone) == 1 and is_word(cells[0])))
