"""Rows that sum up the others, and must not be tested with them."""

import re

import numpy as np

from .._types import Array
from ._layout import Layout, mostly_numbers

_LABEL = re.compile(
    r"(grand |sub-?)?totals?:?|sum:?|mean:?|average:?|median:?|std\.? ?dev\.?:?|summe|gesamt", re.I
)
_WORD = re.compile(
    r"\b((sub-?)?totals?|sum|summe|gesamt|ergebnis|all|overall|mean|average|avg|mittelwert)\b", re.I
)
_LAST_ROWS = 4


def refuse_totals(layout: Layout, values: Array) -> None:
    """Among the last rows, a label or the values suffice. Elsewhere it takes more evidence."""
    lines = set(layout.totals) & set(layout.lines) if layout.totals else set()
    for i in range(max(1, len(values) - _LAST_ROWS), len(values)):
        if _is_labelled(layout, i) or _sums_up(values[i], values[:i]):
            lines.add(layout.lines[i])
    lines.update(layout.lines[i] for i in [*_grand_total(values), *_subtotals(layout, values)])
    if lines:
        raise ValueError(f"Line {min(lines)} looks like a summary of other rows. Delete it.")


def _is_labelled(layout: Layout, i: int) -> bool:
    return any(
        isinstance(cell := cells[i], str) and _LABEL.fullmatch(cell) and cells.count(cell) == 1
        for cells in layout.columns
    )


def _grand_total(values: Array) -> list[int]:
    """The row, wherever it stands, that is the sum of all the others in two columns or more."""
    i = int(np.nan_to_num(np.abs(values[:, 0])).argmax())
    wide = np.isfinite(values[i]).sum() > 1  # one wild value is its column's sum by chance
    return [i] if wide and _is_sum(values[i], np.delete(values, i, axis=0)) else []


def _subtotals(layout: Layout, values: Array) -> list[int]:
    """Rows with a label such as "North total", most of which sum up the rows next to them."""
    for cells in layout.columns:
        if mostly_numbers(cells):
            continue
        labels = {cell for cell in set(cells) if isinstance(cell, str) and _WORD.search(cell)}
        marked = [i for i, cell in enumerate(cells) if cell in labels] if labels else []
        if not 0 < len(marked) <= len(cells) / 4:
            continue
        ends = [-1, *marked, len(cells)]
        found = [
            i
            for before, i, after in zip(ends, marked, ends[2:])
            if any(_matches(values[i], values[a + 1 : b]) for a, b in ((before, i), (i, after)))
        ]
        if 2 * len(found) >= len(marked):
            return found
    return []


def _matches(row: Array, block: Array) -> bool:
    """Whether the row is the sums or the means of the block, but for rounding."""
    filled = np.isfinite(row)
    block = np.ma.masked_invalid(block[:, filled])
    if len(block) < 3 or not filled.any():
        return False
    with np.errstate(all="ignore"):
        gaps = (abs(row[filled] - summary) for summary in (block.sum(0), block.mean(0)))
        return any((gap < 0.03 * block.std(0)).filled(False).all() for gap in gaps)


def _is_sum(row: Array, others: Array) -> bool:
    """A sum may have been rounded, but then it must also stand out, as no count of 1 or 2 does."""
    filled = np.isfinite(row)
    row, others = row[filled], others[:, filled]
    with np.errstate(all="ignore"):
        known = np.isfinite(others)
        largest = np.max(np.abs(others), axis=0, where=known, initial=0)
        equal = np.allclose(row, np.sum(others, axis=0, where=known), rtol=2e-3, atol=0)
        return len(others) >= 5 and equal and bool((np.abs(row) > 3 * largest).all())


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
        if _is_sum(row, above):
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
