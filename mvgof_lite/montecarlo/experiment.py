"""A null, a sample size and a source of samples: where the statistics meet the driver."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._arguments import LimitError
from .._fast.jit import checkpoint
from .._fast.numerics import cholesky
from .._fast.sharing import sharing
from .._types import Array, Seed, Workers
from ..nulls import Normal, Null
from ..sample.validation import Sample, check_spread
from ..statistics import Statistic
from ..statistics.advice import recommendation
from ..statistics.base import is_built_in
from .driver import monte_carlo, one_blas_thread, seed_sequence
from .notice import Notice, current_notice, rough_threads
from .resampling import draws_as_normal, with_moments

_SECONDS_BETWEEN_CHECKS = 0.1


@dataclass
class Experiment:
    """`null` may be a family, which is refitted to every sample. `model` is one member of it.

    Null samples come from the `resampler`, or without one from the model as it stands.
    """

    null: Null
    model: Null
    n: int
    d: int
    rng: Seed = None
    workers: Workers = None
    progress: bool | None = None
    resampler: Null | None = None
    notice: Notice = field(default_factory=current_notice)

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

        def pilot(vector: Statistic, count: int) -> Array:
            self.announce([vector], count)
            return self._run(partial(self._task([vector]), flat=False), count, 0)

        statistic = statistic.for_null(self.model)
        with one_blas_thread():
            try:
                statistic.check(self.model, self.n, self.d)
            except LimitError as error:
                advice = recommendation(self.model, self.n, self.d)
                raise LimitError(f"{error} {advice}".rstrip()) from None
            return statistic.prepared(self.model, self.n, self.d, pilot)

    def seconds(self, statistics: Sequence[Statistic]) -> float:
        each = (statistic.seconds(self.model, self.n, self.d) for statistic in statistics)
        return sum(each) + 3e-8 * self.n * self.d + self.model.seconds(self.n, self.d)

    def announce(self, statistics: Sequence[Statistic], count: int, threads: int = 0) -> None:
        """Say so if this many samples will take over a minute."""
        if self.progress is not False:
            seconds = count * self.seconds(statistics) / (threads or rough_threads(self.workers))
            self.notice.give(seconds, count)

    def measure(self, statistics: Sequence[Statistic], x: Array, flat: bool = True) -> Array:
        """The statistics of samples (count, n, d) as the null observes them, a column each."""
        self.announce(statistics, len(x), threads=1)
        with one_blas_thread():
            return _measure(self.null, statistics, self._step(statistics), x, flat)

    def simulate(
        self,
        statistics: Sequence[Statistic],
        count: int,
        source: Null | None = None,
        enough: Callable[[Array], bool] | None = None,
    ) -> Array:
        """The statistics of `count` samples from the source, or else under the null."""
        self.announce(statistics, count)
        return self._run(self._task(statistics, source), count, 2 if source else 1, enough)

    def simulate_refits(self, statistic: Statistic, count: int, source: Null) -> Array:
        """The statistic of one resample from the fit to each of `count` samples of the source."""
        return self._run(self._task([statistic], _Refits(self.null, source)), count, 1)[:, 0]

    def _step(self, statistics: Sequence[Statistic]) -> int:
        return max(1, int(_SECONDS_BETWEEN_CHECKS / self.seconds(statistics)))

    def _task(
        self, statistics: Sequence[Statistic], source: Null | None = None
    ) -> Callable[..., Array]:
        source = source or self.resampler or self.model
        return partial(
            _draw_and_measure, self.null, statistics, self._step(statistics), source, self.n
        )

    def _run(
        self, task: Callable[..., Array], count: int, stream: int, enough: Any = None
    ) -> Array:
        options: dict[str, Any] = {"workers": self.workers, "progress": self.progress}
        seed = self._seeds[stream]
        if self.progress is not False:
            enough = self.notice.timing(count, enough)
        return monte_carlo(task, count, self.n * self.d, rng=seed, enough=enough, **options)


class _Refits(Null):
    def __init__(self, family: Null, source: Null) -> None:
        self.family, self.source = family, source

    def draw(self, count: int, n: int, rng: np.random.Generator) -> Array:
        fits = self.family.fit_each(self.family.observed(self.source.draw(count, n, rng)))
        if isinstance(fits, Normal) and draws_as_normal(fits):
            return with_moments(fits.mean, cholesky(fits.cov), count, n, rng)
        return np.array([fits.member(i).sample(n, rng) for i in range(count)])


def _draw_and_measure(
    null: Null,
    statistics: Sequence[Statistic],
    step: int,
    source: Null,
    n: int,
    count: int,
    rng: np.random.Generator,
    flat: bool = True,
) -> Array:
    return _measure(null, statistics, step, null.observed(source.draw(count, n, rng)), flat)


def _measure(null: Null, statistics: Sequence[Statistic], step: int, x: Array, flat: bool) -> Array:
    parts = []
    for part in np.split(x, range(step, len(x), step)):
        checkpoint()
        part.flags.writeable = False  # every statistic gets this same array
        fitted = null.fit_each(part)
        with sharing(part, fitted if fitted.stacked else None):  # users get copies of a stack
            values = [statistic(fitted, part) for statistic in statistics]
        for statistic, value in zip(statistics, values):
            if np.isnan(value).any():
                raise ValueError(f"The statistic {statistic.name!r} gave NaN for a sample.")
            if is_built_in(statistic) and np.isinf(value).any():
                raise ValueError(
                    f"The statistic {statistic.name!r} overflows for a sample, so it has no "
                    "p-value. Check that the data and the null are in the same units."
                )
        parts.append(np.hstack([v.reshape(len(part), -1) for v in values]) if flat else values[0])
    return np.concatenate(parts)
