"""A table with a verdict in each cell."""

from html import escape
from typing import Any

import pandas as pd

from ..parts import AS_WRITTEN
from ..records import MARKS
from ..tables import SHADES, label_html, number, scrolling, tally


def comparison_html(title: str, cells: pd.DataFrame) -> str:
    """The paper's layout, with each printed number above its recomputed value and verdict."""
    readings = [name for name in cells["reading"].unique() if name not in (AS_WRITTEN, "")]
    letters = {name: chr(ord("a") + i) for i, name in enumerate(readings)}
    body = {(cell.row, cell.column): _cell_html(cell, letters) for cell in cells.itertuples()}
    rows, columns = cells["row"].unique(), cells["column"].unique()
    lines = ["<tr><th></th>" + "".join(f"<th>{label_html(c)}</th>" for c in columns) + "</tr>"]
    for row in rows:
        entries = "".join(body.get((row, column), "<td></td>") for column in columns)
        lines.append(f"<tr><th>{label_html(row)}</th>{entries}</tr>")
    key = "Each cell has the <b>printed</b> number, then the recomputed one ± its standard error."
    if readings:
        named = "; ".join(f"({letter}) {escape(name)}" for name, letter in letters.items())
        key += f" A letter marks another reading, with the value as written in brackets: {named}."
    table = scrolling("<table>" + "\n".join(lines) + "</table>")
    return f"<p><b>{escape(title)}.</b> {tally(cells)}.<br><small>{key}</small></p>{table}"


def _cell_html(cell: Any, letters: dict[str, str]) -> str:
    letter = f"<sup>{letters[cell.reading]}</sup>" if cell.reading in letters else ""
    head = (
        f"<b>{cell.published}</b> {MARKS[cell.verdict]}{letter}" if cell.verdict else "not printed"
    )
    lines = [f'<span style="white-space:nowrap">{head}</span>']
    if cell.verdict != "unavailable":
        # One more digit where the printed rounding would hide the standard error.
        decimals = cell.decimals + (0 < cell.decimals < 3)
        error = f" <small>±{number(cell.se, decimals)}</small>" if cell.se else ""
        lines.append(number(cell.recomputed, decimals) + error)
        if letter:
            lines.append(f"<small>[{number(cell.as_written, decimals)}]</small>")
    shade = f";background:{SHADES[cell.verdict]}" if cell.verdict in SHADES else ""
    return f'<td style="padding:.3em{shade}">{"<br>".join(lines)}</td>'
