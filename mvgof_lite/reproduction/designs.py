"""A table's design: what is drawn, what is computed, and how often.

A design only describes. `Simulator` runs many of them together, so that those which draw the
same samples draw them once.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, NamedTuple, Self

import numpy as np
import scipy

from .._arguments import whole_number
from .._types import Array
from ..nulls import Null
from ..statistics import as_statistic
from .estimates import Estimate, rate, rejection_rate
from .papers import printed
from .percentiles import KnownLaw, KnownQuantile, Quantile

TIMES_THE_PAPER = 4  # our replications by default, which makes our error half of the paper's


class Draws(NamedTuple):
    """So many samples of n rows from `source`, under `null`. `stream` names their seed."""

    null: Any
    source: Any
    n: int
    samples: int
    stream: tuple[str, ...]


class Plan(NamedTuple):
    """The statistics that one cell needs, and how it follows from their values."""

    needs: tuple[tuple[Draws, Any], ...]
    estimate: Callable[..., Estimate | None]


class Formula:
    """A statistic computed from others: `function(n, *their values)`."""

    def __init__(self, function: Callable[..., Array], *statistics: Any) -> None:
        self.function, self.statistics = function, statistics


class Rows(Null):
    """A source `function(n, rng)` whose rows are independent, so many samples take one call."""

    title = "rows"

    def __init__(self, function: Callable[[int, np.random.Generator], Array]) -> None:
        self.function = function

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        return self.function(n, rng)


@dataclass(frozen=True)
class Simulated:
    """Critical values that the paper simulated from `replications` null samples.

    Each is taken at `share` times the printed level, as in a Bonferroni rule. `null` and
    `statistic` say what was simulated, where that is not what the design tests, and `ours` is
    our own number where it is not the design's.
    """

    replications: int
    share: float = 1
    null: Any = None
    statistic: Any = None
    ours: int | None = None


def looked_up(
    paper: str, table: int, times: float = 1, otherwise: Simulated | None = None
) -> Callable[[int, float], Any]:
    """Critical values read from a printed table at `times` the level, or `otherwise`."""
    return lambda n, a: printed(paper, table).get((f"n={n}", f"alpha={times * a:g}"), otherwise)


@dataclass(frozen=True, kw_only=True, eq=False)
class Design:
    """`replications` is the paper's number, and `ours` is our own at the `paper` preset.

    A family is refitted to every sample, and `truth` is then the member that generates them.
    """

    statistic: Any
    null: Any
    sizes: Sequence[int]
    replications: int
    truth: Any = None
    ours: int | None = None

    def __post_init__(self) -> None:
        sizes = [whole_number(n, "Each of sizes") for n in np.atleast_1d(self.sizes).tolist()]
        if not sizes:
            raise ValueError("sizes must list at least one sample size.")
        object.__setattr__(self, "sizes", sizes)
        whole_number(self.replications, "replications")
        whole_number(self._count, "ours")

    def but(self, **changes: Any) -> Self:
        """The same design with something changed."""
        return replace(self, **changes)

    def plans(self) -> dict[str, Plan]:
        """Each cell by its labels, such as "n=10, alpha=0.05"."""
        raise NotImplementedError

    @property
    def _count(self) -> int:
        return self.ours or TIMES_THE_PAPER * self.replications


@dataclass(frozen=True, kw_only=True, eq=False)
class Percentiles(Design):
    """Percentiles under the null, given as upper tails (`alphas`) or as `quantiles`.

    With `law`, a function from n to a SciPy distribution, nothing needs to be simulated.
    """

    alphas: Sequence[float] = ()
    quantiles: Sequence[float] = ()
    law: Callable[[int], Any] | None = None

    def plans(self) -> dict[str, Plan]:
        shares = {f"alpha={a:g}": 1 - a for a in levels(self.alphas, "alphas")}
        shares |= {f"q={q:g}": q for q in levels(self.quantiles, "quantiles")}
        return {
            f"n={n}, {label}": self._plan(n, q, row)
            for n in self.sizes
            for row in [
                list[Any]()
            ]  # holds the row's sorted draws or its law, which its cells share
            for label, q in shares.items()
        }

    def _plan(self, n: int, q: float, row: list[Any]) -> Plan:
        if self.law is not None and (self.law is not scipy.stats.kstwo or q < 0.5):
            law = self.law(n)
            return Plan((), lambda: KnownQuantile(law, q, self.replications))
        if self.law is not None:  # its own calls are slow
            row[:] = row or [known_law(self.law, n)]
            return Plan((), lambda: KnownQuantile(row[0], q, self.replications))

        def estimate(values: Array) -> Estimate:
            if not row:
                row.append(np.sort(values))
            return Quantile(row[0], q, self.replications)

        draws = Draws(self.null, self.truth or self.null, n, self._count, ("null",))
        return Plan(((draws, self.statistic),), estimate)


def levels(values: Any, name: str) -> list[float]:
    shares = np.atleast_1d(values).tolist()
    if not all(isinstance(share, float) and 0 < share < 1 for share in shares):
        raise ValueError(f"{name} must lie between 0 and 1, as 0.05 does, not {values!r}.")
    return shares


def known_law(law: Callable[[int], Any], n: int) -> KnownLaw:
    """The law at n rows. Only SciPy's own are kept, since a reader's function may change."""
    own = getattr(scipy.stats, getattr(law, "name", ""), None) is law
    return _kept_law(law, n) if own else KnownLaw(law(n))


@cache
def _kept_law(law: Callable[[int], Any], n: int) -> KnownLaw:
    return KnownLaw(law(n))


@dataclass(frozen=True, kw_only=True, eq=False)
class Power(Design):
    """The share of samples that one test rejects.

    Parameters
    ----------
    test : str
        The test's label in the printed table.
    alternatives : a source of samples, or a dict of them by label
    level : float, or a list where the table has several
    critical : Simulated, a number, or a function of n and the level
        The function may return a number, a `Simulated`, or None where it has no value. The
        test's own critical value is then simulated.
    drawn : dict
        The true size of a sample, where it is not the printed one.
    stream : str
        Names the random numbers behind an alternative, whose label fills the braces. Cells of one
        size that have the same stream are judged as sharing their samples.
    """

    test: str
    alternatives: Any
    level: float | Sequence[float] = 0.05
    critical: Any
    drawn: Mapping[int, int] = field(default_factory=dict)
    per_cent: bool = False
    stream: str = "{}"

    def plans(self) -> dict[str, Plan]:
        if isinstance(self.statistic, str) and as_statistic(self.statistic).lower_tail:
            raise ValueError(
                f"Small values of {self.statistic!r} reject, and a Power design rejects large "
                "ones. gof.power takes either tail."
            )
        named = isinstance(self.alternatives, Mapping)
        sources = self.alternatives if named else {"": self.alternatives}
        several = np.ndim(self.level) > 0
        return {
            ", ".join(filter(None, [name, f"n={n}", f"alpha={a:g}" * several, self.test])): (
                self._plan(name, source, self.drawn.get(n, n), float(a))
            )
            for name, source in sources.items()
            for n in self.sizes
            for a in levels(self.level, "level")
        }

    def _rule(self, n: int, alpha: float) -> Any:
        rule = self.critical(n, alpha) if callable(self.critical) else self.critical
        return Simulated(self.replications) if rule is None else rule

    def _plan(self, name: str, source: Any, n: int, alpha: float) -> Plan:
        draws = Draws(self.null, source, n, self._count, ("alternative", self.stream.format(name)))
        sample = draws._replace(source=None)
        rule, unit, theirs = self._rule(n, alpha), 100 if self.per_cent else 1, self.replications
        if not isinstance(rule, Simulated):
            return Plan(((draws, self.statistic),), lambda v: rate(v > rule, theirs, unit, sample))
        null, source = (rule.null, rule.null) if rule.null else (self.null, self.truth or self.null)
        law = Draws(null, source, n, rule.ours or self._count, ("null",))
        estimate = partial(
            rejection_rate,
            alpha=alpha * rule.share,
            paper_trials=theirs,
            paper_null=rule.replications,
            unit=unit,
            samples=(sample, law),
        )
        return Plan(((draws, self.statistic), (law, rule.statistic or self.statistic)), estimate)
