"""Tables as HTML that is the same on every run, so that nbval can compare it."""

import math
from html import escape
from typing import Any

import pandas as pd

from .verdicts import AS_WRITTEN, MARKS, VERDICTS

SHADES = {"explained": "rgba(230,159,0,.22)", "differs": "rgba(213,40,40,.28)"}


def scrolling(table: str) -> str:
    return f'<div class="mathjax_ignore" style="overflow-x:auto">{table}</div>'


def number(value: float, decimals: int) -> str:
    # The first rounding keeps a last-bit difference between processors from flipping a digit.
    return "" if math.isnan(value) else f"{round(value, 10) + 0.0:.{decimals}f}"


def frame_html(frame: pd.DataFrame, decimals: int) -> str:
    """Every row and column, escaped."""
    table = frame.to_html(float_format=lambda value: number(value, decimals), na_rep="", border=0)
    return scrolling(table)


def tally(cells: pd.DataFrame) -> str:
    counts = cells["verdict"].value_counts()
    return ", ".join(f"{MARKS[v]} {v}: {counts[v]}" for v in VERDICTS if v in counts)


def comparison_html(title: str, cells: pd.DataFrame) -> str:
    """The paper's layout, with each printed number above its recomputed value and verdict."""
    readings = [name for name in cells["reading"].unique() if name not in (AS_WRITTEN, "")]
    letters = {name: chr(ord("a") + i) for i, name in enumerate(readings)}
    body = {(cell.row, cell.column): _cell_html(cell, letters) for cell in cells.itertuples()}
    rows, columns = cells["row"].unique(), cells["column"].unique()
    lines = ["<tr><th></th>" + "".join(f"<th>{_label(c)}</th>" for c in columns) + "</tr>"]
    for row in rows:
        entries = "".join(body.get((row, column), "<td></td>") for column in columns)
        lines.append(f"<tr><th>{_label(row)}</th>{entries}</tr>")
    key = "Each cell has the <b>printed</b> number, then the recomputed one ± its standard error."
    if readings:
        named = "; ".join(f"({letter}) {escape(name)}" for name, letter in letters.items())
        key += f" A letter marks another reading, with the value as written in brackets: {named}."
    table = scrolling("<table>" + "\n".join(lines) + "</table>")
    return f"<p><b>{escape(title)}.</b> {tally(cells)}.<br><small>{key}</small></p>{table}"


def _label(text: str) -> str:
    for name, letter in {"alpha=": "α=", "eps=": "ε=", "mu=": "μ=", "rho=": "ρ="}.items():
        text = text.replace(name, letter)
    return escape(text)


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
