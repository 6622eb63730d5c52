"""A run in a few rows of plain text, for the notebook, the report and the manual alike."""

from collections import Counter
from collections.abc import Iterable, Mapping

import pandas as pd

from .papers import items_title
from .records import MARKS, ROLES, worst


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
    """Headings, and then each cause. Its size and effect are blank if its finding was not run."""
    told = {cause: rest for cause, *rest in findings[["cause", "gap", "effect"]].to_numpy()}
    rows = [["Cause", "Whose numbers", "How far off", "For someone who uses them"]]
    for cause, own in parts[parts["cause"] != ""].groupby("cause", sort=False):
        whose = " and ".join(ROLES[role].lower() for role in ROLES if role in set(own["role"]))
        where = f"{items_title(own['item'])}: {whose}"
        rows.append([str(cause), where, *told.get(cause, ["", ""])])
    return rows
