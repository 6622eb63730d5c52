"""A verdict for each printed number on its own."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..estimates import Estimate
from ..parts import AS_WRITTEN
from ..records import FIRST_COLUMNS

LEVEL = 0.001
Cells = Mapping[tuple[str, str], Estimate | None]  # by (row, column); None needs private data
VERDICTS = ("agrees", "explained", "differs", "unavailable")


def fits(estimate: Estimate, published: str, decimals: int) -> bool:
    """Whether the printed number is a plausible result, given both errors and its rounding."""
    half = 0.5 * 10.0**-decimals * (1 + 1e-9)
    return estimate.pvalue(float(published) - half, float(published) + half) >= LEVEL


def judge(printed: pd.DataFrame, as_written: Cells, readings: Mapping[str, Cells]) -> pd.DataFrame:
    """A row for each recomputed cell of one item. A cell that is not printed has no verdict.

    Each cell may fall under one other reading at most, so none can be picked to fit it.
    """
    assigned: dict[tuple[str, str], tuple[str, Estimate | None]] = {}
    for name, cells in readings.items():
        for key, estimate in cells.items():
            if key in assigned:
                raise ValueError(f"The cell {key} is under both {assigned[key][0]!r} and {name!r}.")
            assigned[key] = name, estimate
    texts = {(cell.row, cell.column): cell for cell in printed.itertuples()}
    keys = [key for key in texts if key in as_written] + [k for k in as_written if k not in texts]
    rows = [_judge_cell(key, texts.get(key), as_written[key], assigned.get(key)) for key in keys]
    return pd.DataFrame(rows, columns=[*FIRST_COLUMNS[2:], "decimals", "under_reading"])


def _judge_cell(
    key: Any, cell: Any, written: Estimate | None, other: tuple[str, Estimate | None] | None
) -> tuple[Any, ...]:
    text, decimals = (cell.published, cell.decimals) if cell else ("", 4)
    if written is None:
        return *key, text, math.nan, "", math.nan, math.nan, "unavailable", decimals, math.nan
    name, estimate = (other[0], other[1]) if other and other[1] else (AS_WRITTEN, written)
    under_reading = estimate.value
    if not cell or fits(written, text, decimals):
        name, estimate, verdict = AS_WRITTEN, written, "agrees" if cell else ""
    else:
        verdict = (
            "explained" if estimate is not written and fits(estimate, text, decimals) else "differs"
        )
    values = written.value, name, estimate.value, estimate.se
    return *key, text, *values, verdict, decimals, under_reading


def count_verdicts(cells: pd.DataFrame, by: str = "item") -> pd.DataFrame:
    """The number of cells with each verdict, in the order of first appearance."""
    counts = {
        name: group["verdict"].value_counts() for name, group in cells.groupby(by, sort=False)
    }
    table = pd.DataFrame(counts).T.reindex(columns=list(VERDICTS)).fillna(0).astype(int)
    return table.rename_axis(index=None, columns=None)
