"""Values such as -999 that stand for a missing one. Only the user can say that they do."""

import re
from typing import Any

import numpy as np

from .._types import Array
from ._columns import CATEGORIES, IDENTIFIERS, ROW_NUMBERS, why_not
from ._layout import Layout, as_label
from ._numbers import decimal_marks, rough_value, to_numbers

_USUAL = re.compile(r"-1\.00|-?(9*[789]|7+|8+)\.00|-?9+\.9[09]")


class Codes:
    """A word matches in any case, and a number however it is written or stored."""

    def __init__(self, given: Any) -> None:
        given = [] if given is None else [given] if np.isscalar(given) else list(given)
        self.words = {as_label(code).strip().lower() for code in given}
        numbers = [x for x in map(rough_value, self.words) if abs(x) < 1e38]
        self.numbers = numbers + np.array(numbers, np.float32).tolist()

    def include(self, cell: Any) -> bool:
        return str(cell).lower() in self.words or rough_value(cell) in self.numbers

    def blank(self, layout: Layout, asked_for: list[int], decimal: str | None) -> dict[int, int]:
        """Empty the cells that hold a code, and count them. Subject 99 stays subject 99."""
        if not self.words:
            return {}
        counts, marks = {}, list(map(decimal_marks, layout.columns))
        for j, cells in enumerate(layout.columns):
            if j in asked_for or not why_not(layout, j).startswith((IDENTIFIERS, ROW_NUMBERS)):
                mark = decimal or next((mark for each in (marks[j], *marks) for mark in each), ".")
                coded = np.isin(to_numbers(cells, mark)[0], self.numbers)
                coded |= [text.lower() in self.words for text in layout.labelled(j)]
                layout.columns[j] = ["" if is_code else x for x, is_code in zip(cells, coded)]
                counts[j] = int(coded.sum())
        return counts


def likely_codes(layout: Layout, names: list[str], columns: dict[int, Array]) -> list[str]:
    """A note on each column with values that look like codes, or that the file labels."""
    notes = []
    for j, column in columns.items():
        values, counts = np.unique(column[np.isfinite(column)], return_counts=True)
        labels = layout.labels.get(j, {})
        found = _set_apart(values, counts)
        if labels and why_not(layout, j) != CATEGORIES:
            found |= np.isin(values, list(labels))
        codes = {f"{x:.10g}": f" ({labels[x]})" if x in labels else "" for x in values[found]}
        if codes:
            notes.append(
                f"Column {names[j]!r} has {', '.join(map(''.join, codes.items()))} in "
                f"{counts[found].sum()} row(s), used as data. If that means no value, give "
                f"--missing {' '.join(codes)}."
            )
    return notes


def _set_apart(values: Array, counts: Array) -> Array:
    """Which of a column's sorted, distinct values are usual codes, and no part of its tails.

    A code is chosen to be impossible. So it lies beyond a gap, and is far out, or repeated, or
    alone in being negative. A tail of whole numbers may reach -1, but thins out on the way.
    """
    usual = np.zeros(len(values), bool)
    for end in (slice(5), slice(-5, None)):
        usual[end] = [bool(_USUAL.fullmatch(f"{value:.2f}")) for value in values[end]]
    if usual.all():
        return ~usual
    low, high = float(values[~usual][0]), float(values[~usual][-1])
    gap = np.maximum(low - values, values - high)
    negative = (values < 0) & (low >= 0)
    apart = (gap > 3) & ((2 * gap > high - low) | (counts > 2) | negative)
    return usual & (apart | (negative & (counts > counts[values == 0].sum())))
