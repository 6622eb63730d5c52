"""A file's cells, as rows and then as a table, and the limits on their size."""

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


@dataclass
class Layout:
    """The table that was found in a file, column by column."""

    names: list[str]  # "" where the file gives a column none
    lines: list[int]
    columns: list[list[Any]]
    notes: list[str]
    unit: str = "line"
    separator: str = ""
    totals: list[int] = field(default_factory=list)
    labels: dict[int, dict[Any, str]] = field(default_factory=dict)  # of a column's codes
    declared: dict[int, str] = field(default_factory=dict)  # why a column is no measurement

    def labelled(self, j: int) -> list[str]:
        """A column as text, with its value labels in place of their codes."""
        labels = self.labels.get(j, {})
        return [as_label(labels.get(cell, cell)) for cell in self.columns[j]]


def as_label(cell: Any) -> str:
    return cell if isinstance(cell, str) else str(cell).removesuffix(".0")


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
