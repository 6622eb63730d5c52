"""Runs the simulations that a set of cells needs, drawing each set of samples once."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .._types import Array
from ..nulls import Null
from ..statistics import as_statistic
from ..statistics.base import is_built_in
from ..studies import simulate
from .designs import Draws, Formula, Plan
from .estimates import Estimate


class Simulator:
    """`options(count, *labels)` gives a simulation its size, its stream and its workers.

    Null laws are kept, since several tables may share one. They are kept by the value of their
    null, and not at all if they rest on code of the reader's, since either may have changed.
    """

    def __init__(self, options: Callable[..., dict[str, Any]]) -> None:
        self._options = options
        self._laws: dict[Any, Array] = {}

    def run(self, groups: Sequence[Mapping[Any, Plan]]) -> list[dict[Any, Estimate | None]]:
        """The estimates of each group of planned cells."""
        wanted: dict[Draws, dict[Any, None]] = defaultdict(dict)
        values: dict[tuple[Draws, Any], Array] = {}
        for draws, statistic in {need: 0 for g in groups for p in g.values() for need in p.needs}:
            for each in _ingredients(statistic):
                if (law := self._laws.get(_lasting_key(draws, each))) is not None:
                    values[draws, each] = law
                else:
                    wanted[draws][each] = None
        for draws, statistics in wanted.items():
            for statistic, column in zip(statistics, self._simulate(draws, list(statistics))):
                values[draws, statistic] = column
                if lasting := _lasting_key(draws, statistic):
                    self._laws[lasting] = column
        return [
            {key: p.estimate(*(_value(values, *need) for need in p.needs)) for key, p in g.items()}
            for g in groups
        ]

    def _simulate(self, draws: Draws, statistics: list[Any]) -> list[Array]:
        options = self._options(draws.samples, *draws.stream, draws.n)
        shared = {"null": draws.null, "n": draws.n, "source": draws.source}
        table = simulate(statistic=statistics, **shared, **options)
        widths = [1] * len(statistics)
        if table.shape[1] > len(statistics):  # a function returned a row for each sample
            once: Any = options | {"n_resamples": 1, "workers": map}
            widths = [
                1 if _built_in(each) else simulate(statistic=[each], **shared, **once).shape[1]
                for each in statistics
            ]
        columns = np.split(table, np.cumsum(widths)[:-1], axis=1)
        return [column[:, 0].copy() if column.shape[1] == 1 else column for column in columns]


def _value(values: dict[tuple[Draws, Any], Array], draws: Draws, statistic: Any) -> Array:
    if (draws, statistic) not in values:
        parts = (_value(values, draws, each) for each in statistic.statistics)
        values[draws, statistic] = statistic.function(draws.n, *parts)
    return values[draws, statistic]


def _ingredients(statistic: Any) -> Iterable[Any]:
    if isinstance(statistic, Formula):
        return [each for part in statistic.statistics for each in _ingredients(part)]
    return [statistic]


def _lasting_key(draws: Draws, statistic: Any) -> Any:
    if draws.stream != ("null",) or draws.samples > 10**5 or not _built_in(statistic):
        return None
    laws = [isinstance(law, Null) and law.fingerprint() for law in (draws.null, draws.source)]
    return (*laws, draws.n, draws.samples, statistic) if all(laws) else None


def _built_in(statistic: Any) -> bool:
    return is_built_in(as_statistic(statistic))
