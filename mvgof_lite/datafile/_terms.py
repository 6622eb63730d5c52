"""The columns that a test adjusts for: covariates, dates or group labels."""

import re
from typing import Any

import pandas as pd

from ._columns import CATEGORIES, IDENTIFIERS, why_not
from ._layout import Layout
from ._numbers import is_missing

AS_GROUPS = ":groups"
_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d\S*)?")


def holds_labels(layout: Layout, j: int) -> bool:
    """Numbers are a covariate, unless the file labels them or their name says who was measured."""
    return why_not(layout, j).startswith(("text", "empty", CATEGORIES, IDENTIFIERS))


def as_term(layout: Layout, j: int, as_groups: bool) -> Any:
    """Labels, with None where one is missing; or times, where all of them are ISO dates."""
    texts = layout.labelled(j)
    # "none" is a missing number, but the name of many a control group.
    labels = [None if is_missing(x) and x.lower() not in ("none", "nil") else x for x in texts]
    if not as_groups and all(_DATE.fullmatch(label) for label in labels if label):
        times = pd.to_datetime(labels, format="ISO8601", utc=True, errors="coerce")
        if times.isna().sum() == labels.count(None):
            return times
    return labels
