"""Parts of a table, the readings of each, and the verdict that follows."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from .designs import Design, Plan
from .estimates import Estimate, Misprint
from .pooling import Fit, Printed, fitting_range, joined, pool

Key = frozenset[str]  # a cell's labels, such as {"n=10", "alpha=0.05"}
Estimates = Mapping[Key, Estimate | None]
AS_WRITTEN = "as written"
_LARGEST_OWN_ERROR = 0.75  # as a share of the paper's; beyond it a run is called weak


def key(labels: str) -> Key:
    return frozenset(labels.split(", "))


@dataclass(frozen=True)
class Reading:
    """Another way to read the paper, and the verdict that it earns if it fits.

    `design` is a design, a list of them, or a function that returns estimates by label.
    """

    verdict: str
    name: str
    design: Any
    meant: str | None = None


def unstated(name: str, design: Any) -> Reading:
    """A choice that the paper leaves open."""
    return Reading("unstated", name, design)


def explained(name: str, design: Any) -> Reading:
    """A departure from what the paper states."""
    return Reading("explained", name, design)


def misprint(meant: str, design: Any) -> Reading:
    """One digit wrong, in the print or in our OCR copy of it."""
    return Reading(
        "explained", f"a misprint for {meant}, in the paper or in our OCR", design, meant
    )


def candidate(name: str, design: Any) -> Reading:
    """A reading whose evidence is too thin to settle the part, even if it fits."""
    return Reading("differs", name, design)


@dataclass(frozen=True)
class Part:
    """The printed numbers that one description should give, with at most one other reading.

    Where the description cannot be run without a choice found by fit, `design` is None and the
    reading is that choice. `only` picks cells by their labels, as in "n=100" or a list of such.
    A later part takes its cells from the earlier ones. `split` says that the part was set apart
    after seeing the fit. `rows` labels groups of cells that may or may not share their samples
    in the paper: each is pooled alone, and the worst decides.
    """

    name: str
    design: Any
    reading: Reading | None = None
    _: KW_ONLY
    only: str | Sequence[str] = ()
    split: bool = False
    rows: Sequence[str] = ()


def plans(design: Any, sizes: Sequence[int] | None, only: str | Sequence[str] = ()) -> dict:
    """The cells of a design, a list of designs, or a function, by their labels in order."""
    if isinstance(design, Design):
        found = (design.but(sizes=sizes) if sizes else design).plans()
    elif callable(design):
        found = {label: Plan((), lambda e=e: e) for label, e in design().items()}
    else:
        found = {label: plan for each in design for label, plan in plans(each, sizes).items()}
    picks = [key(each) for each in ([only] if isinstance(only, str) else only)] or [frozenset()]
    return {label: plan for label, plan in found.items() if any(p <= key(label) for p in picks)}


class Judgement(NamedTuple):
    """A part's verdict, the fit of each reading, and the columns of its cells."""

    verdict: str
    reading: str
    written: Fit | None
    other: Fit | None
    note: str
    cells: dict[Key, dict[str, Any]]


def judge(
    part: Part, printed: Mapping[Key, Printed], written: Estimates, read: Estimates
) -> Judgement:
    """`printed` holds the part's own cells, and both readings must cover them."""
    if any(written[cell] is None for cell in printed):
        return Judgement("unavailable", "", None, None, "", {cell: {} for cell in printed})
    first: dict[Key, Any] = {cell: written[cell] for cell in printed}
    second, fit, other = first, _fit(first, printed, part.rows), None
    stated = part.design is not None
    verdict, name = "agrees" if fit.fits and stated else "differs", AS_WRITTEN
    notes = ["Set apart after seeing the fit."] * part.split
    if reading := part.reading:
        if missing := [cell for cell in printed if read.get(cell) is None]:
            raise ValueError(f"The reading {reading.name!r} lacks the cell {sorted(missing[0])}.")
        second = {cell: _as_meant(read[cell], reading.meant) for cell in printed}
        other, name = _fit(second, printed, part.rows), reading.name
        if verdict == "agrees" and other.fits:
            notes.append("This run cannot tell the two readings apart: both fit.")
        elif other.fits:
            verdict = reading.verdict
    adopted = verdict in ("unstated", "explained")
    basis, level = (second, other.cell_level) if adopted and other else (first, fit.cell_level)
    if _own_error(basis) > _LARGEST_OWN_ERROR:
        notes.append("A weak run: our own error is not small beside the paper's.")
    cells = {}
    for cell, number in printed.items():
        low, high = fitting_range(basis[cell], number.step, level)
        cells[cell] = {
            "as_written": first[cell].value,
            "reading": name if adopted else AS_WRITTEN,
            "recomputed": basis[cell].value,
            "se": basis[cell].se,
            "low": low,
            "high": high,
            "under_reading": second[cell].value,
            "se_as_written": first[cell].se,
            "se_reading": second[cell].se,
            "draws_as_written": first[cell].draws_behind,
            "draws_reading": second[cell].draws_behind,
        }
    return Judgement(verdict, name, fit if stated else None, other, " ".join(notes), cells)


def _fit(
    estimates: Mapping[Key, Estimate], printed: Mapping[Key, Printed], rows: Sequence[str] = ()
) -> Fit:
    if not rows:
        return pool([(estimates[cell], number) for cell, number in printed.items()])
    groups = {row: {cell: printed[cell] for cell in printed if row in cell} for row in rows}
    if sum(map(len, groups.values())) != len(printed):
        raise ValueError(f"Each cell of the part must have one of the labels {list(rows)}.")
    return joined({row: _fit(estimates, own) for row, own in groups.items() if own})


def _as_meant(estimate: Any, meant: str | None) -> Estimate:
    return Misprint(estimate, meant) if meant else estimate


def _own_error(estimates: Mapping[Key, Estimate]) -> float:
    """Our standard error over the paper's, in the typical cell."""
    ratios = [e.se / e.paper_se for e in estimates.values() if e.paper_se > 0]
    return float(np.median(ratios)) if ratios else -math.inf
