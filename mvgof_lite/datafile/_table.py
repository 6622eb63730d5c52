"""The columns that were read from a file, and what the reader has to say of them."""

from dataclasses import dataclass
from typing import Any
from unicodedata import normalize

import pandas as pd

from ._resolution import parse_resolution
from ._rows import as_label


@dataclass(frozen=True)
class Table:
    """`numbers` is indexed by the file's line numbers, and has NaN for a missing value.

    `groups` has each row's label. Those of several columns are joined by commas. `design` has
    the columns to adjust for, and `row_names` the file's own identifiers.
    """

    numbers: pd.DataFrame
    groups: "pd.Series[str] | None"
    left_out: dict[str, str]  # each column that is not used, and why
    notes: list[str]
    design: pd.DataFrame | None = None
    row_names: "pd.Series[Any] | None" = None
    unit: str = "line"  # or "row", in a format that has no lines

    def __repr__(self) -> str:
        lines = [f"Columns used: {', '.join(self.numbers.columns)}."]
        if self.design is not None:
            lines.append(f"Adjusted for: {', '.join(self.design.columns)}.")
        reasons = ", ".join(f"{name} ({reason})" for name, reason in self.left_out.items())
        return "\n".join([*lines, f"Columns left out: {reasons or 'none'}.", *self.notes])

    def samples(self) -> dict[str, tuple[pd.DataFrame, pd.DataFrame | None]]:
        """The numbers and the design of each group. Without groups, of all rows, under ""."""
        if self.groups is None:
            return {"": (self.numbers, self.design)}
        return {
            str(group): (rows, None if self.design is None else self.design.loc[rows.index])
            for group, rows in self.numbers.groupby(self.groups, sort=False)
        }

    def resolution(self, given: Any) -> Any:
        """What `parse_resolution` gives, checked against the columns that are tested."""
        steps, names = parse_resolution(given), list(self.numbers.columns)
        if isinstance(steps, list) and len(steps) != len(names):
            listed = ", ".join(names)
            raise ValueError(f"The resolution has {len(steps)} steps, for the columns {listed}.")
        if not isinstance(steps, dict):
            return steps
        try:
            return {names[position(name, names)]: step for name, step in steps.items()}
        except ValueError as error:
            raise ValueError(f"The resolution does not fit what is tested. {error}") from None

    def row_name(self, row: int) -> str | None:
        return None if self.row_names is None else as_label(self.row_names[row])

    def whereabouts(self, rows: list[int]) -> str:
        """How to find these rows in the file."""
        text = "A row's number is its line in the file"
        if self.unit != "line":
            text = "Rows are counted from 1"
        if self.row_names is None:
            return f"{text}."
        named = ", ".join(f"{self.row_name(row)!r} in row {row}" for row in rows[:10])
        return f"{text}. Column {self.row_names.name!r} has {named}."


def position(wanted: str, names: list[str]) -> int:
    """Of a column, by its name, by that name written loosely, or by its number from 1."""
    loose, *known = (" ".join(normalize("NFKC", x).casefold().split()) for x in (wanted, *names))
    if wanted in names or known.count(loose) == 1:
        return names.index(wanted) if wanted in names else known.index(loose)
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise ValueError(f"It has no column {wanted!r}. Its columns are: {', '.join(names)}.")
