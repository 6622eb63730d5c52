"""Rows that sum up the others, and must not be tested with them."""

import re

import numpy as np

from .._types import Array
from ._layout import Layout

_LABEL = re.compile(
    r"(grand |sub-?)?totals?:?|sum:?|mean:?|average:?|median:?|std\.? ?dev\.?:?|summe|gesamt", re.I
)
_LAST_ROWS = 4


def refuse_totals(layout: Layout, values: Array) -> None:
    """A total is known by its formulas; or, among the last rows, by its label or its values."""
    lines = set(layout.totals) & set(layout.lines) if layout.totals else set()
    for i in range(max(1, len(values) - _LAST_ROWS), len(values)):
        if _is_labelled(layout, i) or _sums_up(values[i], values[:i]):
            lines.add(layout.lines[i])
    if lines:
        raise ValueError(f"Line {min(lines)} looks like a summary of other rows. Delete it.")


def _is_labelled(layout: Layout, i: int) -> bool:
    return any(
        isinstance(cell := cells[i], str) and _LABEL.fullmatch(cell) and cells.count(cell) == 1
        for cells in layout.columns
    )


def _sums_up(row: Array, above: Array) -> bool:
    """Whether the row equals the sums or the means of those above, beyond what chance gives."""
    filled = np.isfinite(row)
    if len(above) < 5 or not filled.any():
        return False
    row, above = row[filled], above[:, filled]
    with np.errstate(all="ignore"):
        known = np.isfinite(above)
        sums = np.sum(above, axis=0, where=known)
        means = sums / known.sum(axis=0)
        # A sum may have been rounded, but then it must also stand out, as no count of 1 or 2 does.
        largest = np.max(np.abs(above), axis=0, where=known, initial=0)
        if np.allclose(row, sums, rtol=2e-3, atol=0) and (np.abs(row) > 3 * largest).all():
            return True
        if len(row) < 2 or not (row % 1 > 0).any():  # such as the centre point of a design
            return False
        spread = np.sqrt(np.sum((above - means) ** 2, axis=0, where=known) / known.sum(axis=0))
        for summary in (sums, means):
            gaps = np.abs(row - summary)
            if (gaps < 0.01 * spread).all():
                as_near = np.abs(above - summary) <= gaps
                chance = np.maximum(gaps / spread, as_near.mean(axis=0)).prod()
                return bool(chance < 1e-7 and not as_near.all(axis=1).any())
    return False
