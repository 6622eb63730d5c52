"""Tables as HTML that is the same on every run, so that nbval can compare it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

import pandas as pd

from .gaps import gaps_html
from .papers import greek
from .records import LEVEL, MARKS, ROLES, VERDICTS, worst

# Translucent, so that they suit a light page and a dark one.
SHADES = {
    "agrees": "",
    "unstated": "rgba(86,180,233,.22)",
    "explained": "rgba(230,159,0,.22)",
    "differs": "rgba(213,40,40,.28)",
    "unavailable": "rgba(128,128,128,.18)",
}
ANSWER_MARKS = {"holds": "✓", "holds in part": "◐", "does not hold": "✗", "not scored": "–"}
ANSWER_MARKS["not checked"] = "?"
KINDS = {
    "mismatch": "Where the print does not follow the text",
    "omission": "What the paper leaves out",
    "open": "Still open",
    "caution": "For a user of the test",
}
_LEFT = 'style="text-align:left"'


def scrolling(table: str) -> str:
    return f'<div class="mathjax_ignore scroll" style="overflow-x:auto">{table}</div>'


def number(value: float, decimals: int) -> str:
    # The first rounding keeps a last-bit difference between processors from flipping a digit.
    return "" if math.isnan(value) else f"{round(value, 10) + 0.0:.{decimals}f}"


def label_html(text: str) -> str:
    return escape(greek(text))


def frame_html(frame: pd.DataFrame, decimals: int) -> str:
    """Every row and column, escaped."""
    named = frame.rename(index=greek, columns=greek)
    table = named.to_html(float_format=lambda value: number(value, decimals), na_rep="", border=0)
    return scrolling(table)


def tally(frame: pd.DataFrame) -> str:
    counts = frame["verdict"].value_counts()
    return ", ".join(f"{MARKS[v]} {v}: {counts[v]}" for v in VERDICTS if v in counts)


def words_html(heads: Iterable[str], rows: Iterable[tuple[str, Iterable[str]]]) -> str:
    """A table of text that is already HTML. Each row comes with its shade."""
    lines = ["<tr>" + "".join(f"<th {_LEFT}>{head}</th>" for head in heads) + "</tr>"]
    for shade, cells in rows:
        style = f' style="background:{shade}"' if shade else ""
        lines.append(
            f"<tr{style}>" + "".join(f"<td {_LEFT}>{cell}</td>" for cell in cells) + "</tr>"
        )
    return scrolling('<table class="words">' + "\n".join(lines) + "</table>")


def rows_html(rows: Sequence[Sequence[str]]) -> str:
    """Plain text under its headings, or nothing if there are only those."""
    heads, *body = rows
    return words_html(heads, [("", map(label_html, row)) for row in body]) if body else ""


def verdict_html(verdict: str) -> str:
    return f'<b style="white-space:nowrap">{MARKS[verdict]} {verdict}</b>'


def parts_html(parts: pd.DataFrame) -> str:
    """A line for each part: its verdict, and how each reading fits."""
    rows = []
    for part in parts.itertuples():
        lines = [f"As written: {part.evidence_as_written}."] * bool(part.evidence_as_written)
        if part.evidence_reading:
            lines.append(f"With “{part.reading}”: {part.evidence_reading}.")
        if part.verdict == "differs" and float(str(part.p_reading)) >= LEVEL:
            lines.append("That reading is only a candidate; its finding says why.")
        evidence = (
            "<br>".join(escape(str(line)) for line in lines)
            or "It needs data that are not included."
        )
        evidence += f"<br><i>{escape(str(part.note))}</i>" * bool(part.note)
        name = f"{label_html(str(part.part))} <small>({part.cells})</small>"
        row = [name, str(part.role), verdict_html(str(part.verdict)), caught_text(part.detects)]
        rows.append((SHADES[str(part.verdict)], [*row, evidence]))
    return words_html(["Part (cells)", "Method", "Verdict", "Would catch", "Evidence"], rows)


def caught_text(error: Any) -> str:
    if error == math.inf:
        return "could not have failed"
    return "" if math.isnan(error) else f"±{float(f'{error:.2g}'):f}".rstrip("0").rstrip(".")


def roles_html(parts: pd.DataFrame) -> str:
    """A table's verdict for the paper's own method, and apart from it that for the rivals."""
    by_role = parts.groupby("role")["verdict"]
    return "; ".join(f"{ROLES[str(r)].lower()} {verdict_html(worst(each))}" for r, each in by_role)


def comparison_html(title: str, caption: str, cells: pd.DataFrame, parts: pd.DataFrame) -> str:
    """The paper's layout, and under it the verdict of each part."""
    head = f"<p><b>{escape(title)}.</b> {escape(caption)}</p>"
    key = "Each cell has the <b>printed</b> number, ours, and the range of printed values that fit."
    if (cells["as_written"] != cells["under_reading"])[cells["low"].notna()].any():
        key += " Brackets hold the value under the reading that was not adopted."
    key += " A ! marks a number outside its range. Shading follows the verdict of the part."
    key += " “Would catch” is an error in every cell, in their unit, that is caught 4 times in 5."
    overall = f"<p>{escape(title)}, by the worst part: {roles_html(parts)}.</p>"
    table = f"{cells_html(cells)}<p><small>{key}</small></p>"
    return f"{head}{table}{gaps_html(cells)}{parts_html(parts)}{overall}"


def corrected_html(table: pd.DataFrame, words: Mapping[str, str]) -> str:
    caption, note = escape(words["caption"]), escape(words["note"])
    return f"<p>{caption}</p>{frame_html(table, 0)}<p><small>{note}</small></p>"


def cells_html(cells: pd.DataFrame) -> str:
    if cells["item"].iloc[0] == "text":  # these have no layout of their own
        names = cells["row"] + (", " + cells["column"]).where(cells["column"] != "value", "")
        cells = cells.assign(row=names, column="")
    body = {(cell.row, cell.column): _cell_html(cell) for cell in cells.itertuples()}
    rows, columns = cells["row"].unique(), cells["column"].unique()
    lines = ["<tr><th></th>" + "".join(f"<th>{label_html(c)}</th>" for c in columns) + "</tr>"]
    for row in rows:
        entries = "".join(body.get((row, column), "<td></td>") for column in columns)
        lines.append(f"<tr><th>{label_html(row)}</th>{entries}</tr>")
    return scrolling('<table class="cells">' + "\n".join(lines) + "</table>")


def _cell_html(cell: Any) -> str:
    lines = [f"<b>{cell.published}</b>"]
    if cell.part_verdict != "unavailable":
        step = 10.0**-cell.decimals
        if not cell.low - step / 2 < float(cell.published) < cell.high + step / 2:
            lines[0] += " !"
        decimals = cell.decimals + (cell.decimals < 3)
        lines.append(number(cell.recomputed, decimals))
        other = cell.under_reading if cell.reading == "as written" else cell.as_written
        if number(other, decimals) != lines[-1]:
            lines[-1] += f" <small>[{number(other, decimals)}]</small>"
        ends = dict.fromkeys(number(end, cell.decimals) for end in (cell.low, cell.high))
        lines.append(f"<small>{'–'.join(ends)}</small>")
    shade = f";background:{SHADES[cell.part_verdict]}" * bool(SHADES[cell.part_verdict])
    return f'<td style="padding:.3em .55em;white-space:nowrap{shade}">{"<br>".join(lines)}</td>'


def answer_text(claim: Mapping[Any, Any]) -> str:
    """Such as "◐ holds in part (8 of 12 cases)"."""
    tally = f" ({claim['passed']:.0f} of {claim['cases']:.0f} cases)" * bool(claim["cases"] > 1)
    return f"{ANSWER_MARKS[claim['answer']]} {claim['answer']}{tally}"


def claim_html(claim: Mapping[Any, Any]) -> str:
    kind = "main conclusion" if claim["main"] == "yes" else "claim"
    lead = f"{claim['claim']} {answer_text(claim)}."
    head = f"The paper's {kind} · {claim['section']}"
    return note_html(head, lead, claim["evidence"], claim["our_case"])


def note_html(kind: str, lead: str, text: str, ours: str = "") -> str:
    """A claim or a finding, set off from the page."""
    style = "border-left:4px solid #888;padding:.2em .8em;margin:.4em 0"
    body = f"<small>{escape(kind)}</small><br><b>{escape(lead)}</b> {escape(text)}"
    body += f"<br><i>Our own case, not scored:</i> {escape(ours)}" * bool(ours)
    return f'<div class="mathjax_ignore" style="{style}">{body}</div>'
