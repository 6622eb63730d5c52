"""Values such as -999 that stand for a missing one. Only the user can say that they do."""

from typing import Any

import numpy as np

from .._types import Array
from ._columns import CATEGORIES, IDENTIFIERS, ROW_NUMBERS, why_not
from ._numbers import decimal_marks, rough_value, to_numbers
from ._rows import Layout, as_label

_NINES = [10**digits - less for digits in range(1, 10) for less in (0.01, 0.1, 1, 2, 3)]
_OTHERS = [*np.outer([6, 7, 8], [11, 111, 1111]).flat, 999.25, 2**15 - 1, 2**15, 2**31 - 1, 2**31]
_USUAL = np.append(np.outer([1, -1], _NINES + _OTHERS).round(2), -1)


class Codes:
    """A word matches in any case, and a number however it is written or stored."""

    def __init__(self, given: Any) -> None:
        given = [] if given is None else [given] if np.isscalar(given) else list(given)
        self.words = {as_label(code).strip().lower() for code in given}
        numbers = [x for x in map(rough_value, self.words) if abs(x) < 1e38]
        self.numbers = numbers + np.array(numbers, np.float32).tolist()

    def include(self, cell: Any) -> bool:
        is_word = str(cell).lower() in self.words
        return is_word or (bool(self.numbers) and rough_value(cell) in self.numbers)

    def blank(self, layout: Layout, names: list[str], asked: list[int], mark: str | None) -> None:
        """Empty the cells that hold a code, and count them in a note. Subject 99 keeps its name."""
        if not self.words:
            return
        counts, marks = [], list(map(decimal_marks, layout.columns))
        for j, cells in enumerate(layout.columns):
            if j in asked or not why_not(layout, j).startswith((IDENTIFIERS, ROW_NUMBERS)):
                own = mark or next((x for found in (marks[j], *marks) for x in found), ".")
                coded = np.isin(to_numbers(cells, own)[0], self.numbers)
                coded |= [text.lower() in self.words for text in layout.labelled(j)]
                layout.columns[j] = ["" if is_code else x for x, is_code in zip(cells, coded)]
                counts += [f"{coded.sum()} in {names[j]!r}"] if coded.any() else []
        layout.notes.append(f"Codes read as missing: {', '.join(counts) or 'none'}.")


def likely_codes(layout: Layout, names: list[str], columns: dict[int, Array]) -> list[str]:
    """A note on each column with values that look like codes, or that the file labels."""
    notes = []
    for j, column in columns.items():
        values, counts = np.unique(column[np.isfinite(column)], return_counts=True)
        labels = layout.labels.get(j, {})
        found = _set_apart(values, counts)
        if labels and why_not(layout, j) != CATEGORIES:
            found |= np.isin(values, list(labels)) & ~_on_scale(values, list(labels))
        if codes := {
            x: f"{x:.7g}" if x % 1 or abs(x) > 1e15 else f"{x:.0f}" for x in values[found]
        }:
            shown = (f"{a} ({labels[x]})" if x in labels else a for x, a in codes.items())
            notes.append(
                f"Column {names[j]!r} has {', '.join(shown)} in {counts[found].sum()} row(s), used "
                f"as data. If that means no value, give --missing {' '.join(codes.values())}."
            )
    return notes


def _on_scale(values: Array, labelled: list[Any]) -> Array:
    """Which values lie between the labelled ends of a scale, such as 1 (Never) and 7 (Always)."""
    plain = values[~np.isin(values, labelled)]
    top = min((x for x in labelled if (x > plain).all()), default=np.nan)
    ends = [x for x in (1, 0, -top) if x in labelled and (x < plain).all()]
    is_scale = ends and (top not in _USUAL or (top - plain <= 3).any())
    return (values >= (ends[0] if is_scale else np.inf)) & (values <= top)


@np.errstate(over="ignore")
def _set_apart(values: Array, counts: Array) -> Array:
    """Which of a column's sorted, distinct values are likely codes, and no part of its tails.

    A code is chosen to be impossible. So it lies beyond a gap, and is far out, or repeated, or
    alone in being negative. A tail of whole numbers may reach -1, but thins out on the way.
    The gap is measured from the bulk, so that one wild value hides no other. A value that is no
    usual code must be repeated, and very far out.
    """
    usual = np.isin(values, _USUAL) | np.isin(values, _USUAL.astype(np.float32))
    if usual.all():
        return ~usual
    rest = values[~usual]
    quartiles = np.quantile(rest, [0.25, 0.75], method="nearest")
    bulk = max(np.split(rest, np.flatnonzero(np.diff(rest) > 5 * np.ptp(quartiles)) + 1), key=len)
    low, high = bulk[[0, -1]]
    gap = np.maximum(low - values, values - high)
    negative = (values < 0) & (low >= 0)
    if len(bulk) > 10:
        usual |= (counts > 1) & (values != 0) & (gap > np.where(negative, 1, 100) * (high - low))
    apart = (gap > 3) & ((2 * gap > high - low) | (counts > 2) | negative)
    return usual & (apart | (negative & (counts > counts[values == 0].sum())))
