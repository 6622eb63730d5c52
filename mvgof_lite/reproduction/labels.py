"""Picking and arranging cells by their labels, such as "n=10, alpha=0.05"."""

import pandas as pd

from .parts import key


def select(cells: pd.DataFrame, labels: str, column: str) -> pd.Series:
    wanted = key(labels) - {""}
    chosen = cells[[wanted <= each for each in cells["key"]]]
    if chosen.empty:
        raise ValueError(f"No cell has the labels {labels!r}.")
    rest = [", ".join(x for x in each.split(", ") if x not in wanted) for each in chosen["labels"]]
    return pd.Series(chosen[column].to_numpy(), rest)


def spread(values: pd.Series, name: str) -> pd.DataFrame:
    """A table with a column for each value of one label, in their first order."""
    rows: dict[str, dict[str, float]] = {}
    for labels, value in values.items():
        words = str(labels).split(", ")
        column = next((word for word in words if word.startswith(f"{name}=")), "")
        rows.setdefault(", ".join(word for word in words if word != column), {})[column] = value
    return pd.DataFrame(list(rows.values()), index=list(rows))
