"""The middle of a long text file, through pandas, where that gives what our own reading would.

pandas is many times faster, but it pads short rows and knows no line numbers. So the two ends
of the file settle its layout, and anything irregular between them is left to the slow way.
"""

import io
import warnings
from typing import Any

import pandas as pd

from ._numbers import decimal_marks, is_missing, is_number
from ._separators import ALIGNED, BLANKS


def bulk_columns(
    lines: list[str], separator: str, before: list[list[str]], as_text: bool
) -> list[list[Any]] | None:
    """The columns of these lines, if they are like the rows `before`. Plain numbers are parsed."""
    widths, text = set(map(len, before)), "\n".join(lines)
    if len(widths) != 1 or separator == ALIGNED or "\0" in text:
        return None
    if separator == BLANKS and ('"' in text or not text.isascii()):
        return None
    if separator * (len(before[0]) - 1) in lines:  # an empty row
        return None
    heads = list(zip(*before))
    marks = [set(decimal_marks(cells)) for cells in heads]
    mark = "," if {","} in marks and separator != "," else "."
    numeric = [all(is_number(cell) or is_missing(cell) for cell in cells) for cells in heads]
    content = text.encode()

    def read(**options: Any) -> Any:
        with warnings.catch_warnings(action="ignore"):  # of mixed types, which are read again
            return pd.read_csv(
                io.BytesIO(content),
                sep=r"\s+" if separator == BLANKS else separator,
                header=None,
                skipinitialspace=True,
                keep_default_na=False,
                **options,
            )

    columns: dict[int, list[Any]] = {}
    frame = read(decimal=mark, na_values=["", "NA", "NaN", "nan"], float_precision="round_trip")
    if frame.shape != (len(lines), len(heads)):
        return None
    for j, column in frame.items():
        certain = column.dtype.kind == "i" or (column.dtype.kind == "f" and marks[j] == {mark})
        if certain and numeric[j] and not as_text:
            columns[j] = column.tolist()
    quoted = 0
    if rest := [j for j in range(len(heads)) if j not in columns]:
        for j, column in read(usecols=rest, dtype=object, na_filter=False).items():
            quoted += "".join(cells := column.tolist()).count(separator)
            columns[j] = list(map(str.strip, cells))
    if separator == BLANKS:
        found = sum(len(line.split()) for line in lines)
    else:
        found = text.count(separator) - quoted + len(lines)
    return [columns[j] for j in range(len(heads))] if found == frame.size else None
