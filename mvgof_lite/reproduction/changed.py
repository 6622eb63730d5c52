"""Running a design that a reader has changed, so that nothing made for the old one misleads."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np

from ..nulls import as_null
from ..statistics import Statistic, as_statistic
from .designs import Design, Percentiles, Plan, Power, Simulated, levels
from .parts import Part, plans

Count = Callable[[int], int]  # a number of samples under the run's preset


def changed_plans(
    parts: Sequence[Part], sizes: Sequence[int] | None, count: Count
) -> dict[str, dict[str, Plan]]:
    """By their captions: a table's cells as written and under its readings, with true sizes."""

    def cells(chosen: list[tuple[Any, Part]]) -> dict[str, Plan]:
        designs, found = [made_safe(design, count) for design, _ in chosen], dict[str, Plan]()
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


def made_safe(design: Any, count: Count) -> Any:
    """Without a `law` or a `truth` that belonged to another statistic or null."""
    if isinstance(design, list | tuple):
        labels = Counter(k for each in design if isinstance(each, Design) for k in each.plans())
        if twice := [label for label, times in labels.items() if times > 1]:
            raise ValueError(f"Two designs give the cell {twice[0]!r}. Name them, in a dict.")
        return [made_safe(each, count) for each in design]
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
    for share, samples in _tails(design):
        if share * count(samples) < 1:
            raise ValueError(
                f"{count(samples):,} null samples cannot show a tail of {share:g}. Raise ours=, "
                "or the parameter replications if you have set it."
            )
    return design if null.is_family else design.but(truth=None)


def _tails(design: Design) -> Iterator[tuple[float, int]]:
    """Each tail that is read off a simulated null law, and our samples at the `paper` preset."""
    if isinstance(design, Percentiles):
        for share in levels(design.alphas, "alphas") + levels(design.quantiles, "quantiles"):
            yield min(share, 1 - share), design._count
    elif isinstance(design, Power):
        for n, level in product(design.sizes, levels(design.level, "level")):
            if isinstance(rule := design._rule(n, level), Simulated):
                _check_null(rule, design, n)
                yield level * rule.share, rule.ours or design._count


def _check_null(rule: Simulated, design: Power, n: int) -> None:
    statistic = rule.statistic or design.statistic
    if rule.null and isinstance(statistic, str | Statistic):
        try:
            as_statistic(statistic).check(rule.null, n, rule.null.dim)
        except TypeError as error:
            raise ValueError(
                f"At n = {n} the critical values are simulated under another null. Set "
                f"critical=rep.Simulated(10_000) to use your own. {error}"
            ) from None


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
