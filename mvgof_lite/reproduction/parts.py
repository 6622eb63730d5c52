"""Parts of a table, the readings of each, and the verdict that follows."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from .designs import Design, Plan
from .detection import detectable
from .estimates import Estimate, Misprint
from .pooling import Fit, Printed, fitting_range, joined, pool

Key = frozenset[str]  # a cell's labels, such as {"n=10", "alpha=0.05"}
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
    cause: str = ""


def unstated(name: str, design: Any) -> Reading:
    """A choice that the paper leaves open."""
    return Reading("unstated", name, design)


def explained(name: str, design: Any, cause: str = "") -> Reading:
    """A departure from what the paper states. Readings with one `cause` are counted as one."""
    return Reading("explained", name, design, cause=cause)


def misprint(meant: str, design: Any) -> Reading:
    """One digit wrong, in the print or in our OCR copy of it."""
    name = f"a misprint for {meant}, in the paper or in our OCR"
    return Reading("explained", name, design, meant, "one digit misprinted")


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
    in the paper: each is pooled alone, and the worst decides. Parts that name the same `routine`
    came from one program of the authors, and get one verdict on all their cells. `corrected` is
    the design for the table to take away, where `design` borrows a printed number that is off.
    """

    name: str
    design: Any
    reading: Reading | None = None
    _: KW_ONLY
    only: str | Sequence[str] = ()
    split: bool = False
    rows: Sequence[str] = ()
    routine: str = ""
    corrected: Any = None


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
    cause: str = ""
    detects: float = math.nan


class Evidence(NamedTuple):
    """One printed number, and our estimates as written and under the part's other reading."""

    printed: Printed
    written: Any
    read: Any


def judge(parts: Sequence[tuple[Part, Mapping[Key, Evidence]]]) -> list[Judgement]:
    """One verdict for a part, or for all the parts of a routine, whose readings are alike."""
    part, cells = parts[0][0], {key: cell for _, own in parts for key, cell in own.items()}
    if any(cell.written is None for cell in cells.values()):
        blank = Judgement("unavailable", "", None, None, "", {})
        return [blank._replace(cells={key: {} for key in own}) for _, own in parts]
    groups = _groups(part, cells)
    fit = _fit({key: cell.written for key, cell in cells.items()}, cells, groups)
    stated, other, name, cause = part.design is not None, None, AS_WRITTEN, ""
    verdict = "agrees" if fit.fits and stated else "differs"
    notes = ["Set apart after seeing the fit."] * part.split
    if reading := part.reading:
        if missing := [key for key, cell in cells.items() if cell.read is None]:
            raise ValueError(f"The reading {reading.name!r} lacks the cell {sorted(missing[0])}.")
        meant = reading.meant
        read = {key: Misprint(c.read, meant) if meant else c.read for key, c in cells.items()}
        other, name = _fit(read, cells, groups), reading.name
        if verdict == "agrees" and other.fits:
            notes.append("This run cannot tell the two readings apart: both fit.")
        elif other.fits:
            verdict = reading.verdict
            cause = (reading.cause or name) if verdict == "explained" else ""
    adopted = verdict in ("unstated", "explained")
    basis = {key: cell.read if adopted else cell.written for key, cell in cells.items()}
    level = other.cell_level if adopted and other else fit.cell_level
    deciding = other if verdict != "agrees" and reading and reading.verdict != "differs" else fit
    if fit.near or (deciding and deciding.near):
        notes.append("Near the threshold: another seed may give another verdict.")
    if _own_error(basis) > _LARGEST_OWN_ERROR:
        notes.append("A weak run: our own error is not small beside the paper's.")
    ranges = {
        key: fitting_range(basis[key], cell.printed.step, level) for key, cell in cells.items()
    }

    def detects(keys: Collection[Key]) -> float:
        own = [(basis[key], cells[key].printed.step) for key in keys]
        return detectable(own, [ranges[key] for key in keys], level * len(keys))

    least = min(map(detects, groups.values()))
    whole = Judgement(verdict, name, fit if stated else None, other, " ".join(notes), {}, cause)
    shown = name if adopted else AS_WRITTEN
    return [
        whole._replace(
            cells={key: _columns(cells[key], basis[key], shown, ranges[key]) for key in own},
            detects=math.inf if len(parts) > 1 and detects(own) == math.inf else least,
        )
        for _, own in parts
    ]


def _groups(part: Part, cells: Mapping[Key, Evidence]) -> dict[str, list[Key]]:
    """The cells that are pooled together, which without `rows` is all of them."""
    groups = {row: [key for key in cells if row in key] for row in part.rows} or {"": list(cells)}
    if sum(map(len, groups.values())) != len(cells):
        raise ValueError(f"Each cell of the part must have one of the labels {list(part.rows)}.")
    return {row: keys for row, keys in groups.items() if keys}


def _fit(
    estimates: Mapping[Key, Estimate],
    cells: Mapping[Key, Evidence],
    groups: Mapping[str, list[Key]],
) -> Fit:
    pairs = {row: [(estimates[k], cells[k].printed) for k in keys] for row, keys in groups.items()}
    return joined({row: pool(each) for row, each in pairs.items()})


def _columns(cell: Evidence, basis: Estimate, reading: str, ends: Any) -> dict[str, Any]:
    return {
        "as_written": cell.written.value,
        "reading": reading,
        "recomputed": basis.value,
        "se": basis.se,
        "low": ends[0],
        "high": ends[1],
        "under_reading": cell.read.value,
        "se_as_written": cell.written.se,
        "se_reading": cell.read.se,
        "draws_as_written": cell.written.draws_behind,
        "draws_reading": cell.read.draws_behind,
        "spread": math.hypot(cell.written.se, cell.written.paper_se),
    }


def _own_error(estimates: Mapping[Key, Estimate]) -> float:
    """Our standard error over the paper's, in the typical cell."""
    ratios = [e.se / e.paper_se for e in estimates.values() if e.paper_se > 0]
    return float(np.median(ratios)) if ratios else -math.inf
