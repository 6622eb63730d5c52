"""Which columns are measurements, and which name, number, date or label the rows."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._types import Array
from ._numbers import is_missing, is_number, is_word, mostly_numbers, to_numbers
from ._rows import Layout

IDENTIFIERS, ROW_NUMBERS = "identifiers", "row numbers"
CATEGORIES = "labelled categories; --columns takes their codes"
TEXT = "text, by its type; --columns takes it as numbers"
WEIGHTS = "the file's case weights"
_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d\S*)?")
_EARLIEST_DATE = 10_000  # 1927, as a spreadsheet counts days
_NUMBER = r"(no|nr|num|number|nummer|numero|code|key|#)"
_WHO = (
    r"(subject|subj|patient|participant|respondent|proband|person|student|pupil|customer|user"
    r"|employee|individual|specimen|animal|sujet|sujeto|paciente|teilnehmer|versuchsperson|vp)"
)
_WHAT = r"(row|record|case|obs|observation|sample|serial|item|unit|plot|tree|run|trial|seq|entry)"
# These names identify whatever whole numbers stand under them, also ones that repeat.
_IDENTIFIER = re.compile(
    rf"(.* )?(id|identifier)( {_NUMBER}| \d+)?|id .*|(p|s|u|uu|gu)id|seqn|({_WHO}|{_WHAT})id"
    rf"|{_WHO}( ?{_NUMBER})?|{_WHAT} ?{_NUMBER}|lfd ?nr|row ?names?"
    r"|mrn|ssn|vpn|(zip|post|postal) ?code|zip|plz|(tele)?phone( number)?"
)
# These may also name a measurement, so their numbers must look like a count of the rows.
_COUNTER = re.compile(
    rf"|unnamed \d+|(level|index level) 0|index|idx|{_NUMBER}|{_WHAT}|s ?no?|sr no|n°"
)
_LABELS = re.compile(r".*name|label|group|site|country|region|state|city|school|species|date")
# A quantity may be set to 1, 2, 3, … by design. It is known by its name, or by a unit after it.
_QUANTITY = re.compile(
    r"(.* )?(age|dose|dosage|time|t|x|y|z|second|minute|hour|day|week|month|year|duration|depth"
    r"|distance|length|height|width|size|weight|mass|load|force|temp|temperature|pressure|speed"
    r"|volume|concentration|conc|voltage|current|frequency|level|score|count|amount|quantity|price"
    r"|cost|value|measurement|alter|dosis|zeit|jahr|tiefe|edad|âge)s?( .*)?"
    r"|.*\S ?[(\[].+[)\]]|.+ ([kcmµun]?[gmsl]|min|h|d|yrs?|hz|pct|%|°?[cf])"
)


def why_not(layout: Layout, j: int) -> str:
    """Why a column is not tested by default; nothing if it is."""
    cells, name, headed = layout.columns[j], layout.names[j], any(layout.names)
    if all(map(is_missing, cells)):
        return "empty"
    # Where no amount is positive, 18.5- and 25.0- begin ranges.
    ranges = (str(cell).endswith(("-", "–")) for cell in cells if is_number(cell))
    if not mostly_numbers(cells) or all(ranges):
        i = next(i for i, x in enumerate(cells) if is_word(x) or str(x)[1:].endswith(("-", "–")))
        return f"text, such as {cells[i][:30]!r} on {layout.unit} {layout.lines[i]}"
    if layout.declared.get(j):
        return layout.declared[j]
    if headed and not name and 4 * sum(map(is_missing, cells)) > 3 * len(cells):
        return "a few cells with no name, beside the table"
    if labels := layout.labels.get(j):
        labelled = [cell in labels for cell in cells if cell != ""]
        if 2 * sum(labelled) > len(labelled):
            return CATEGORIES
    dated = {"date", "datum", "datetime", "timestamp"} & set(_words(name).split())
    if dated and not (to_numbers(cells, ".")[0] < _EARLIEST_DATE).any():
        return "dates, as numbers"
    return _identifies(name, cells, headed, first=j == 0)


def naming_column(layout: Layout, unused: list[int]) -> int | None:
    """The first of these columns that identifies the rows, or has another text for each."""
    for j in unused:
        cells, why = layout.columns[j], why_not(layout, j)
        distinct = why.startswith("text") and len(set(cells)) == len(cells)
        if distinct or why.startswith((IDENTIFIERS, ROW_NUMBERS)):
            return j
    return None


def holds_labels(layout: Layout, j: int) -> bool:
    """Numbers are a covariate, unless the file labels them or their name says who was measured."""
    return why_not(layout, j).startswith(("text", "empty", CATEGORIES, IDENTIFIERS))


def as_term(layout: Layout, j: int, as_groups: bool) -> Any:
    """Labels, with None where one is missing; or times, where all of them are ISO dates."""
    # "none" is a missing number, but the name of many a control group.
    texts = layout.labelled(j)
    labels = [None if is_missing(x) and x.lower() not in ("none", "nil") else x for x in texts]
    if not as_groups and all(_DATE.fullmatch(label) for label in labels if label):
        times = pd.to_datetime(labels, format="ISO8601", utc=True, errors="coerce")
        if times.isna().sum() == labels.count(None):
            return times
    return labels


def doubts(numbers: dict[str, Array]) -> list[str]:
    """Notes on the tested columns that may yet only number the rows."""
    counts = [name for name, values in numbers.items() if _counts_up(np.sort(values))]
    notes = []
    for name in counts:
        if _counts_up(numbers[name]):
            notes.append(f"Column {name!r} rises by 1 from row to row.")
        elif len(counts) < len(numbers) and len(numbers[name]) >= 10:  # not so a table of ranks
            notes.append(f"Column {name!r} has each of a run of whole numbers once.")
    return [f"{note} If it only numbers the rows, leave it out with --columns." for note in notes]


def _counts_up(values: Array) -> bool:
    values = values[np.isfinite(values)]
    return len(values) > 3 and values[0] % 1 == 0 and bool((np.diff(values) == 1).all())


def _identifies(name: str, cells: Sequence[Any], headed: bool, first: bool) -> str:
    """The name decides, with the values as a check. Rising steadily is not enough.

    Under a name that says nothing, the values must count the rows as people number them: from 0
    or 1, or from 101, 1001 and the like.
    """
    words = _words(name)
    certain = _IDENTIFIER.fullmatch(words)
    known = certain or _COUNTER.fullmatch(words)
    begins = str(next(cell for cell in cells if not is_missing(cell)))
    usual = re.fullmatch(r"(0+|0*1|10+1)([.,]0{1,2})?", begins) and not names_a_quantity(name)
    if not (known or usual) or (values := _whole_numbers(cells)) is None:
        return ""
    counting = _counts_up(values)
    if not known:
        return f"{ROW_NUMBERS}; --columns takes them as data" if counting else ""
    if certain:
        return ROW_NUMBERS if counting else IDENTIFIERS
    distinct = 3 < len(values) == len(np.unique(values))
    from_the_start = values.min() <= 1 and np.ptp(values) == len(values) - 1
    placed = first or from_the_start or (words and (np.diff(values) > 0).all())
    return ROW_NUMBERS if distinct and (placed if headed else counting and from_the_start) else ""


def names_a_quantity(name: Any) -> bool:
    return bool(_QUANTITY.fullmatch(_words(str(name))))


def names_labels(name: str) -> bool:
    return any(kind.fullmatch(_words(name)) for kind in (_IDENTIFIER, _COUNTER, _LABELS))


def _words(name: str) -> str:
    """`SubjectID`, `subject_id` and `Subject.Id` are all `subject id`."""
    name = re.sub(r"^\.\.\.\d+$", "", unicodedata.normalize("NFKC", name[:200]))
    name = re.sub(r"(?<=[a-z])(?=[A-Z][a-zD])|(?<=ID)(?=\d)", " ", name).lower()
    return " ".join(re.split(r"[\s_.:-]+", name)).strip()


def _whole_numbers(cells: Sequence[Any]) -> Array | None:
    """The column's numbers, if all are whole and none is negative. Words among them may stand."""
    mark = "," if any(re.search(r",\d\d?$", str(cell)) for cell in cells[:20]) else "."
    values = to_numbers(cells, mark)[0]
    values = values[np.isfinite(values)]
    return values if len(values) and not (values % 1).any() and values.min() >= 0 else None
