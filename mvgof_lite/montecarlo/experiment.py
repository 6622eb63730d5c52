"""A null, a sample size and a source of samples: where the statistics meet the driver.

Every simulation is `_Measure.of_draws`: draw samples, refit the null to each, apply the statistics.
"""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._arguments import LimitError
from .._fast.sharing import Work, sharing
from .._fast.stopping import checkpoint
from .._types import Array, Seed, Workers
from ..nulls import Null
from ..sample.validation import Sample, check_spread
from ..statistics import BHEP, Energy, Statistic
from ..statistics.advice import recommendation
from ..statistics.base import is_built_in
from ..statistics.energy import together
from .driver import monte_carlo, one_blas_thread, seed_sequence
from .notice import Enough, Notice, current_notice, rough_threads

_SECONDS_BETWEEN_CHECKS = 0.1
PILOT, NULL, SOURCE = range(3)  # the random streams of one call


@dataclass
class Experiment:
    """`null` may be a family, which is refitted to every sample. `model` is one member of it.

    Null samples come from the `resampler`, or without one from the model as it stands. `distinct`
    is how many of their rows differ, where rounding leaves so few that sums over pairs are cheap.
    """

    null: Null
    model: Null
    n: int
    d: int
    rng: Seed = None
    workers: Workers = None
    progress: bool | None = None
    resampler: Null | None = None
    distinct: int | None = None
    notice: Notice = field(default_factory=current_notice)
    _lasting: dict[Any, Any] = field(default_factory=dict)

    @classmethod
    def drawing_from(cls, source: Null, null: Null, n: int, **options: Any) -> "Experiment":
        """With no data at hand, a family's model is its fit to a large sample of the source."""
        trial = source.draw(-(-2000 // n) if null.is_family else 1, n, np.random.default_rng(0))
        d = trial.shape[-1]
        expected = null.dim if null.is_family else null.sample(1, 0).shape[1]
        if expected not in (None, d):
            raise ValueError(f"The null has dimension {expected}, but the samples have {d}.")
        if null.is_family and n < d + 2:
            raise ValueError(f"n is {n}, where fitting {d} columns needs at least {d + 2} rows.")
        pooled = null.observed(trial.reshape(-1, d))
        if null.is_family:
            free = null.free(pooled)
            check_spread(Sample(free, range(len(free)), list(range(free.shape[1]))), fitted=True)
        return cls(null, null.fit_each(pooled), n, d, **options)

    @cached_property
    def _seeds(self) -> list[np.random.SeedSequence]:
        return seed_sequence(self.rng).spawn(3)

    def prepare(self, statistic: Statistic) -> Statistic:
        """Check the statistic against the null and the limits, and run its pilot if it has one."""

        def pilot(method: Callable[[Null, Array], Array], count: int) -> Array:
            return self.simulate([_Pilot(statistic.name, method)], count, stream=PILOT)

        with one_blas_thread():
            try:
                statistic.check(self.model, self.n, self.d)
            except LimitError as error:
                advice = recommendation(self.model, self.n, self.d)
                raise LimitError(f"{error} {advice}".rstrip()) from None
            return statistic.prepared(self.model, self.n, self.d, pilot)

    def measure(self, statistics: Sequence[Statistic], x: Array, scores: bool = False) -> Array:
        """The statistics of samples (count, n, d) as the null observes them, a column each."""
        self.announce(statistics, len(x), threads=1)
        with one_blas_thread():
            return self._measure(statistics, scores)(x)

    def simulate(
        self,
        statistics: Sequence[Statistic],
        count: int,
        source: Null | None = None,
        *,
        scores: bool = False,
        stream: int = NULL,
        enough: Enough | None = None,
    ) -> Array:
        """The same for `count` samples from the source, or else under the null."""
        self.announce(statistics, count)
        source = source or self.resampler or self.model
        return monte_carlo(
            partial(self._measure(statistics, scores).of_draws, source, self.n),
            count,
            self.n * self.d,
            rng=self._seeds[stream],
            workers=self.workers,
            progress=self.progress,
            enough=enough if self.progress is False else self.notice.timing(count, enough),
        )

    def seconds(self, statistics: Sequence[Statistic]) -> float:
        """The rough time that one resample takes."""
        total = (3e-8 * self.d + 1e-7 * bool(self.distinct)) * self.n
        for statistic in together(statistics, self.model, self.n, self.d):
            rows = (isinstance(statistic, BHEP | Energy) and self.distinct) or self.n
            total += statistic.seconds(self.model, rows, self.d)
        return total + self.model.seconds(self.n, self.d)

    def announce(self, statistics: Sequence[Statistic], count: int, threads: int = 0) -> None:
        """Say so if this many samples will take over a minute."""
        if self.progress is not False:
            seconds = count * self.seconds(statistics) / (threads or rough_threads(self.workers))
            self.notice.give(seconds, count)

    def _measure(self, statistics: Sequence[Statistic], scores: bool) -> "_Measure":
        step = max(1, int(_SECONDS_BETWEEN_CHECKS / self.seconds(statistics)))
        joined = together(statistics, self.model, self.n, self.d)
        return _Measure(self.null, joined, scores, step, self._lasting)


@dataclass(frozen=True)
class _Measure:
    """What a worker is sent. It takes `step` samples at a time, so that it can be stopped."""

    null: Null
    statistics: Sequence[Statistic]
    scores: bool
    step: int
    lasting: dict[Any, Any]

    def of_draws(self, source: Null, n: int, count: int, rng: np.random.Generator) -> Array:
        return self(self.null.observed(source.draw(count, n, rng)))

    def __call__(self, x: Array) -> Array:
        rows = []
        for part in np.split(x, range(self.step, len(x), self.step)):
            checkpoint()
            part.flags.writeable = False  # every statistic gets this same array
            fitted = self.null.fit_each(part)
            work = Work(deque(maxlen=12 if part.nbytes <= 2**22 else 3), self.lasting)
            rows.append(np.hstack([self._apply(s, fitted, part, work) for s in self.statistics]))
        return np.concatenate(rows)

    def _apply(self, statistic: Statistic, fitted: Null, x: Array, work: Work) -> Array:
        ours = is_built_in(statistic)  # a user's code shares nothing, since it may change things
        with sharing(work if ours else None):
            null = fitted if ours or not fitted.stacked else fitted.own_copy()
            values = (statistic.score if self.scores else statistic)(null, x).reshape(len(x), -1)
        if self.scores and values.size != len(x):
            raise ValueError(f"The statistic {statistic.name!r} must give one number for a sample.")
        if np.isnan(values).any():
            raise ValueError(f"The statistic {statistic.name!r} gave NaN for a sample.")
        if ours and np.isinf(values).any():
            raise ValueError(
                f"The statistic {statistic.name!r} overflows for a sample, so it has no "
                "p-value. Check that the data and the null are in the same units."
            )
        return values


@dataclass(frozen=True)
class _Pilot(Statistic):
    name: str  # type: ignore[misc]
    method: Callable[[Null, Array], Array]

    def __call__(self, null: Null, x: Array) -> Array:
        return self.method(null, x)
