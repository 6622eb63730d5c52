"""Rows of cells, as text files and workbooks give them, and the limits on their size."""

from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

MOST_BYTES, MOST_ROWS = 200 * 10**6, 10**6
Row = tuple[int, list[Any]]  # a line number, and that line's cells


@dataclass
class RawTable:
    rows: list[Row]
    notes: list[str]
    separator: str = ""
    comment: list[str] = field(default_factory=list)  # the last comment above the data, split
    totals: list[int] = field(default_factory=list)  # lines whose formulas sum their own columns


class Refusal(ValueError):
    """Our own message, as against an error from inside another reader."""


class Uncomputed(float):
    """Stands for a formula that was saved without its value."""


def check_size(size: int, times: int = 1) -> None:
    if size > (limit := times * MOST_BYTES):
        raise Refusal(f"It is past the limit of {limit // 10**6} MB. Test a sample of it.")


def check_length(count: int) -> None:
    if count > MOST_ROWS + 100:  # titles and notes are not counted against it
        raise Refusal(f"It is past the limit of {MOST_ROWS:,} rows. Test a sample of it.")


def engine(module: str, kind: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise Refusal(
            f"It is {kind}, which needs {module.partition('.')[0]}: install mvgof_lite with its "
            '[formats] extra, as in pip install ".[formats]". Or save it as CSV or xlsx.'
        ) from None
