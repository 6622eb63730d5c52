"""Rows that sum up the others, and must not be tested with them."""

import re
import warnings

import numpy as np

from .._types import Array
from ._numbers import mostly_numbers
from ._rows import Layout

_LABEL = re.compile(
    r"(grand |sub-?)?totals?:?|sum:?|mean:?|average:?|median:?|std\.? ?dev\.?:?|summe|gesamt", re.I
)
SUMMARY = re.compile(
    r"\b((sub-?)?totals?|sum|summe|gesamt|ergebnis|all|overall|mean|average|avg|mittelwert)\b", re.I
)
_LAST_ROWS = 4


def refuse_totals(layout: Layout, values: Array) -> None:
    """Among the last rows, a label or the values suffice. Elsewhere it takes more evidence."""
    values = np.where(np.isfinite(values), values, np.nan)
    last = range(max(1, len(values) - _LAST_ROWS), len(values))
    with warnings.catch_warnings(action="ignore"):  # of empty columns, and of overflow
        found = [i for i in last if _is_labelled(layout, i) or _sums_up(values[i], values[:i])]
        found += _grand_total(values) + _subtotals(layout, values)
    if lines := {layout.lines[i] for i in found} | set(layout.totals).intersection(layout.lines):
        raise ValueError(f"Line {min(lines)} looks like a summary of other rows. Delete it.")


def _is_labelled(layout: Layout, i: int) -> bool:
    """A label that other rows share is a category."""
    labelled = (cells for cells in layout.columns if _LABEL.fullmatch(str(cells[i])))
    return any(cells.count(cells[i]) == 1 for cells in labelled)


def _grand_total(values: Array) -> list[int]:
    """The row, wherever it stands, that is the sum of all the others in two columns or more."""
    i = int(np.nan_to_num(np.abs(values[:, 0])).argmax())
    wide = np.isfinite(values[i]).sum() > 1  # one wild value is its column's sum by chance
    return [i] if wide and _sums_up(values[i], np.delete(values, i, axis=0)) else []


def _subtotals(layout: Layout, values: Array) -> list[int]:
    """Rows with a label such as "North total", most of which sum up the rows next to them."""
    for cells in (each for each in layout.columns if not mostly_numbers(each)):
        labels = {cell for cell in set(cells) if SUMMARY.search(str(cell))}
        marked = [i for i, cell in enumerate(cells) if cell in labels]
        if not 0 < len(marked) <= len(cells) / 4:
            continue
        blocks = np.split(values, [edge for i in marked for edge in (i, i + 1)])[::2]
        found = [
            i
            for k, i in enumerate(marked)
            if any(_sums_up(values[i], block, labelled=True) for block in blocks[k : k + 2])
        ]
        if 2 * len(found) >= len(marked):
            return found
    return []


def _sums_up(row: Array, block: Array, labelled: bool = False) -> bool:
    """Whether the row is the sums or the means of the block, but for rounding.

    With no label to say so, chance must be ruled out: a sum stands out from its terms, as no count
    of 1 or 2 does, and a mean is nearer the centre than any row of data would come.
    """
    row, block = row[np.isfinite(row)], block[:, np.isfinite(row)]
    if not len(row) or len(block) < (3 if labelled else 5):
        return False
    sums, means, spread = np.nansum(block, 0), np.nanmean(block, 0), np.nanstd(block, 0)
    if labelled:
        return any((abs(row - summary) < 0.03 * spread).all() for summary in (sums, means))
    if np.allclose(row, sums, rtol=2e-3, atol=0) and not (3 * abs(block) >= abs(row)).any():
        return True
    if len(row) < 2 or not (row % 1 > 0).any():  # such as the centre point of a design
        return False
    for summary in (sums, means):
        if ((gaps := abs(row - summary)) < 0.01 * spread).all():
            as_near = abs(block - summary) <= gaps
            chance = np.maximum(gaps / spread, as_near.mean(axis=0)).prod()
            return bool(chance < 1e-7 and not as_near.all(axis=1).any())
    return False
