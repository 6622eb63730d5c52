"""A run in a few rows of plain text, for the notebook, the report and the manual alike."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from html import escape

import pandas as pd

from .papers import items_title
from .records import MARKS, ROLES, worst

TOPICS = {
    "method": "The method.",
    "numbers": "Its own numbers.",
    "conclusion": "Its main conclusion:",
    "advice": "",
    "note": "",
}
CORRECTED_TABLE = re.compile(r"corrected Tables? (\d+)(–\d+| and \d+)?")
_OUTCOMES = {
    "agrees": "Reproduced",
    "unstated": "Reproduced, given an unstated choice",
    "explained": "Off somewhere, with a likely cause",
    "differs": "Not fully explained",
}


def own_numbers(parts: pd.DataFrame) -> str:
    """Which tables reproduce, for the paper's own method."""
    verdicts = parts[parts["role"] == "own"].groupby("item", sort=False)["verdict"].agg(worst)
    return " ".join(
        f"{outcome}: {items_title(items).replace('Numbers in', 'numbers in')}."
        for verdict, outcome in _OUTCOMES.items()
        if (items := list(verdicts.index[verdicts == verdict]))
    )


def bottom_line_html(lines: Sequence[Sequence[str]], paper: str = "") -> str:
    """With a `paper`, each mention of a corrected table leads to it in the report."""
    said = {topic: [escape(text) for on, text in lines if on == topic] for topic in TOPICS}
    advice = "".join(f"<li>{text}</li>" for text in said.pop("advice"))
    if paper:
        link = rf'<a href="#{escape(paper)}-table_\1">\g<0></a>'
        advice = CORRECTED_TABLE.sub(link, advice)
    note = "".join(f"<p><i>{text}</i></p>" for text in said.pop("note"))
    body = "<br>".join(f"<b>{TOPICS[t]}</b> {' '.join(each)}" for t, each in said.items() if each)
    style = "border-left:4px solid #0072B2;padding:0 .8em;margin:.6em 0"
    box = f"<p>{body}</p>{f'<ul>{advice}</ul>' * bool(advice)}{note}"
    return f'<div class="mathjax_ignore bottom-line" style="{style}">{box}</div>' * bool(lines)


def counted(values: Iterable[str], marks: Mapping[str, str] = MARKS) -> str:
    counts = Counter(values)
    return ", ".join(f"{counts[v]} {mark} {v}" for v, mark in marks.items() if counts[v])


def table_verdicts(parts: pd.DataFrame, role: str) -> list[str]:
    """The verdict of each table that has parts in this role, by the worst of them."""
    chosen = parts[(parts["role"] == role) & (parts["item"] != "text")]
    return [worst(verdicts) for _, verdicts in chosen.groupby("item", sort=False)["verdict"]]


def table_rows(parts: pd.DataFrame) -> list[list[str]]:
    """Headings, and then each table's parts by their role and their verdict."""
    roles = [role for role in ROLES if role in set(parts["role"])]
    rows = [["Table", *(ROLES[role] for role in roles)]]
    for item, own in parts.groupby("item", sort=False):
        rows.append([items_title([str(item)]), *(_named(own[own["role"] == r]) for r in roles)])
    return rows


def _named(parts: pd.DataFrame) -> str:
    names = {verdict: "; ".join(parts["part"][parts["verdict"] == verdict]) for verdict in MARKS}
    return " · ".join(f"{MARKS[v]} {v}: {each}" for v, each in names.items() if each)


def cause_rows(parts: pd.DataFrame, findings: pd.DataFrame) -> list[list[str]]:
    """Headings, and then each cause. Its size and effect come from its finding, if that was run."""
    told = {cause: rest for cause, *rest in findings[["cause", "gap", "effect"]].to_numpy()}
    rows = [["Cause", "Whose numbers", "How far off", "For someone who uses them"]]
    for cause, own in parts[parts["cause"] != ""].groupby("cause", sort=False):
        whose = " and ".join(ROLES[role].lower() for role in ROLES if role in set(own["role"]))
        where = f"{items_title(own['item'])}: {whose}"
        rows.append([str(cause), where, *told.get(cause, ["Not measured in this run.", ""])])
    return rows
