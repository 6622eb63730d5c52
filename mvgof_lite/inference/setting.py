"""What was tested, in words: the null, the data, their design and their rounding."""

from typing import Any

from .._text import brief, listed, plural
from ..nulls import Null
from .subject import Subject


def setting(subject: Subject, stand_in: bool = False) -> dict[str, str]:
    model, design, sample = subject.model, subject.design, subject.sample
    shown = {k: v for k, v in model.parameters.items() if not (design and k == "mean")}
    values = "; ".join(
        f"{name} = {brief(value)}{_bound(model, name)}" for name, value in shown.items()
    )
    if subject.family.is_family:
        null = f"the {model.title} family, fitted to the {'residuals' if design else 'data'}"
    else:
        null = f"{model.title}, as given, with nothing fitted"
    dropped = f"{plural(sample.dropped, 'row')} dropped for missing values"
    size = f"{plural(len(sample.values), 'row')}, {plural(len(sample.columns), 'column')}"
    facts = {
        "Null": f"{null} ({values})" if values else null,
        "Data": f"{size}; {dropped if sample.dropped else 'no rows dropped'}",
    }
    if design:
        spare = f"; {plural(design.redundant, 'redundant column')} left out"
        facts["Design"] = (
            f"an intercept and {design.named()}; {plural(design.rank, 'coefficient')} for each "
            f"column of data{spare * bool(design.redundant)}"
        )
    if subject.rounding.steps.any():
        facts["Rounding"] = _rounding(subject, stand_in)
    return facts


def _rounding(subject: Subject, stand_in: bool) -> str:
    columns, by_step = subject.sample.columns, dict[str, list[Any]]()
    for name, step in zip(columns, subject.rounding.steps):
        if step:
            by_step.setdefault(f"{step:.4g}", []).append(name)
    steps = [
        f"{step} in {'every column' if len(names) == len(columns) else listed('column', names)}"
        for step, names in by_step.items()
    ]
    told = "; ".join(steps[:10]) + "; and others" * (len(steps) > 10)
    source = "given as" if subject.rounding.given else "found"
    allowed = "The p-values allow for it" if stand_in else "Resamples are rounded alike"
    effect = allowed if subject.rounded else "Too fine to matter"
    return f"{source} steps of {told}. {effect}"


def _bound(model: Null, name: str) -> str:
    """A fit that ends at a bound wanted to go on, so the family may lack what the data have."""
    ends = model.bounds.get(name, ()) if model.estimated else ()
    at_end = any(abs(model.parameters[name] - end) < 1e-5 for end in ends)
    return ", at the bound of the fit" * at_end
