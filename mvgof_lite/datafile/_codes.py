"""Values such as -999 that stand for a missing one. Only the user can say that they do."""

from typing import Any

import numpy as np

from .._types import Array
from ._columns import CATEGORIES, IDENTIFIERS, ROW_NUMBERS, why_not
from ._numbers import decimal_marks, rough_value, to_numbers
from ._rows import Layout, as_label

_NINES = [10**digits - less for digits in range(1, 10) for less in (0.01, 0.1, 1, 2, 3)]
_USUAL = np.append(np.outer([1, -1], [*_NINES, 77, 777, 7777, 88, 888, 8888]).round(2), -1)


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
            found |= np.isin(values, list(labels))
        if codes := {x: f"{x:.7g}" if x % 1 else f"{x:.0f}" for x in values[found]}:
            shown = (f"{a} ({labels[x]})" if x in labels else a for x, a in codes.items())
            notes.append(
                f"Column {names[j]!r} has {', '.join(shown)} in {counts[found].sum()} row(s), used "
                f"as data. If that means no value, give --missing {' '.join(codes.values())}."
            )
    return notes


@np.errstate(over="ignore")
def _set_apart(values: Array, counts: Array) -> Array:
    """Which of a column's sorted, distinct values are usual codes, and no part of its tails.

    A code is chosen to be impossible. So it lies beyond a gap, and is far out, or repeated, or
    alone in being negative. A tail of whole numbers may reach -1, but thins out on the way.
    """
    usual = np.isin(values, _USUAL) | np.isin(values, _USUAL.astype(np.float32))
    if usual.all():
        return ~usual
    low, high = values[~usual][[0, -1]]
    gap = np.maximum(low - values, values - high)
    negative = (values < 0) & (low >= 0)
    apart = (gap > 3) & ((2 * gap > high - low) | (counts > 2) | negative)
    return usual & (apart | (negative & (counts > counts[values == 0].sum())))
