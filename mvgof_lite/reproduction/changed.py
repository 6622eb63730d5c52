"""Running a design that a reader has changed, so that nothing made for the old one misleads."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..nulls import as_null
from .designs import Design, Percentiles, Plan, Power, Simulated
from .parts import Part, plans


def changed_plans(parts: Sequence[Part], sizes: Sequence[int] | None) -> dict[str, dict[str, Plan]]:
    """By their captions: a table's cells as written and under its readings, with true sizes."""

    def cells(chosen: list[tuple[Any, Part]]) -> dict[str, Plan]:
        designs, found = [made_safe(design) for design, _ in chosen], dict[str, Plan]()
        for design, (_, part) in zip(designs, chosen):
            found |= plans(design, sizes, part.only)
        return found | plans(true_sizes(designs), sizes)

    written = [(p.design or (p.reading and p.reading.design) or [], p) for p in parts]
    read = [(p.reading, p) for p in parts if p.design and p.reading]
    names = "; ".join(f"{part.name}: {reading.name}" for reading, part in read)
    return {
        "As you have written it.": cells(written),
        f"Under the other readings ({names}).": cells([(r.design, p) for r, p in read]),
    }


def made_safe(design: Any) -> Any:
    """Without a `law` or a `truth` that belonged to another statistic or null."""
    if isinstance(design, list | tuple):
        labels = Counter(k for each in design if isinstance(each, Design) for k in each.plans())
        if twice := [label for label, count in labels.items() if count > 1]:
            raise ValueError(f"Two designs give the cell {twice[0]!r}. Name them, in a dict.")
        return [made_safe(each) for each in design]
    if not isinstance(design, Design):
        return design
    null = as_null(design.null)
    if null.is_family and type(design.truth) is not type(null):
        raise ValueError(
            f"The null {null!r} is a family, which is fitted to each sample. Say which of its "
            f"members the null samples come from, with truth=gof.{type(null).__name__}(...)."
        )
    if isinstance(design, Percentiles) and design.law:
        design = design.but(law=None, ours=design.ours or 20_000)
    if isinstance(design, Percentiles):
        shares = np.r_[design.alphas, design.quantiles]
        if np.any(
            (shares > 0) & (shares < 1) & (design._count * np.minimum(shares, 1 - shares) < 5)
        ):
            raise ValueError(f"{design._count:,} samples cannot show so far a tail. Raise ours=.")
    return design if null.is_family else design.but(truth=None)


def true_sizes(design: Any, borrowed_only: bool = False) -> list[Power]:
    """Each test against its own null, or only those that do not simulate their own cut-off."""
    tests = [each for each in _powers(design) if not borrowed_only or _borrows(each)]
    nulls = list(dict.fromkeys(id(each.null) for each in tests))
    sizes = []
    for each in tests:
        name = "true size" + f" under null {nulls.index(id(each.null)) + 1}" * (len(nulls) > 1)
        name += f" at the level {each.level}" * (np.ndim(each.level) == 0)
        sizes.append(each.but(alternatives={name: each.truth or each.null}))
    return sizes


def _powers(design: Any) -> Iterator[Power]:
    if isinstance(design, list):
        yield from (power for each in design for power in _powers(each))
    elif isinstance(design, Power):
        yield design


def _borrows(design: Power) -> bool:
    rule = design.critical
    return not isinstance(rule, Simulated) or (rule.null, rule.statistic, rule.share) != (
        None,
        None,
        1,
    )
