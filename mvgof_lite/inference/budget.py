"""How many resamples a test takes by default, of what size, and whether it may stop early.

The choices come from each statistic's rough formula for its cost on one core, never from a
clock, so that a seed gives the same answer on any machine.
"""

from dataclasses import dataclass

import numpy as np

from .._fast.pairs import MERGED, MOST_ROWS, distinct_rows
from .._types import Array
from ..montecarlo.experiment import Experiment
from ..montecarlo.notice import Enough
from ..nulls import Normal
from ..statistics import Statistic
from .stand_in import standing_in
from .subject import LARGE, Subject

RESAMPLE_CHOICES = (9999, 4999, 1999, 999, 499, 199)
PRECISE = 1999  # resamples that give an error below 0.005 at p = 0.05
ENOUGH_EXCEEDANCES = 100
LOOKS = (249, 499, 999, 1999)  # where a battery may stop; at the last, 100 exceedances are 5%
# In seconds: for a single test, for resamples beyond PRECISE, and for a large normal battery.
BUDGET, QUICK, PATIENT = 12, 3, 120


@dataclass(frozen=True)
class Budget:
    """`count` resamples, each of which gives the scores of `columns`: if need be, by a stand-in."""

    experiment: Experiment
    subject: Subject
    columns: list[Statistic]
    count: int
    may_stop: bool = False
    moved: list[Statistic] | None = None

    @property
    def stand_in_rows(self) -> int | None:
        return self.experiment.n if self.moved else None

    def run(self, enough: Enough | None) -> Array:
        columns = self.moved or self.columns
        return self.experiment.simulate(columns, self.count, scores=True, enough=enough)

    def described(self, count: int) -> str:
        if self.moved:
            small, full = self.experiment.n, len(self.subject.sample.rows)
            return f"{count:,} refitted resamples of {small:,} rows, which stand in for {full:,}"
        steps = ["rounded"] * self.subject.rounded + ["refitted"] * self.subject.family.is_family
        return f"{count:,} resamples" + (f", each {' and '.join(steps)}" if steps else "")


def budget_for(
    full: Experiment, subject: Subject, columns: list[Statistic], count: int | None, battery: bool
) -> Budget:
    """A given `count` is run in full, on resamples of the data's own size."""
    normal = isinstance(subject.model, Normal)
    large = normal and full.n >= LARGE
    full.distinct = _few_distinct(subject) if large else None
    if count:
        return Budget(full, subject, columns, count)
    seconds = full.seconds(columns)
    if seconds * PRECISE > QUICK and (found := standing_in(full, subject, columns)):
        return Budget(found[0], subject, columns, PRECISE, True, found[1])
    if not battery:
        costly = seconds * RESAMPLE_CHOICES[0] > QUICK
        return Budget(full, subject, columns, _most(seconds, BUDGET), costly)
    for_precise = PATIENT if large else BUDGET if normal else BUDGET / 2
    count = max(
        _most(seconds, QUICK),
        min(PRECISE, _most(seconds, for_precise)),
        min(999, _most(seconds, BUDGET)),
    )
    return Budget(full, subject, columns, count, seconds * RESAMPLE_CHOICES[0] > 1)


def _most(seconds: float, budget: float) -> int:
    fitting = (count for count in RESAMPLE_CHOICES if count * seconds <= budget)
    return next(fitting, RESAMPLE_CHOICES[-1])


def _few_distinct(subject: Subject) -> int | None:
    """The distinct rows of one resample, where rounding leaves so few that merging pays."""
    n = len(subject.sample.values)
    if not subject.rounded or n > MOST_ROWS:
        return None
    distinct = len(distinct_rows(subject.resampler.draw(1, n, np.random.default_rng(0))[0])[0])
    return distinct if distinct < MERGED * n else None
