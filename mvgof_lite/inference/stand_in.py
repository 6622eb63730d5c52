"""When a smaller sample may stand in for the data in every resample of a test of normality.

tests/benchmarks/stand_in_levels.py measures the level. `Subject.is_large_and_regular` has
most of the limits.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..montecarlo.experiment import Experiment
from ..nulls import Normal
from ..statistics import Statistic
from ..statistics.normality._aliases import Aliases
from ..statistics.normality.distances import together
from ..statistics.normality.stand_ins import has_stand_in, moved
from .subject import Subject

ROWS = 800
# What rounding adds to a score. For residuals only its mean is known, so its spread must be small.
_MOST_FOR_RESIDUALS = 2


def standing_in(
    experiment: Experiment, subject: Subject, statistics: Sequence[Statistic]
) -> tuple[Experiment, list[Statistic]] | None:
    """An experiment on `ROWS` rows, and statistics whose scores there have the data's null law."""
    if not (subject.is_large_and_regular and all(map(has_stand_in, statistics))):
        return None
    assert isinstance(subject.model, Normal)
    n, d = subject.sample.values.shape
    aliases = Aliases.of(subject.model.cov, subject.rounding.steps) if subject.rounded else None
    small = [moved(statistic, ROWS, n, d, aliases) for statistic in statistics]
    ready = [each for each in small if each]
    if len(ready) < len(small):
        return None
    most = max(each.rounding for each in ready)
    if subject.resampler.fitted is not None and aliases and most > 0:
        if most > _MOST_FOR_RESIDUALS:
            return None
        shifted = aliases.shifted(subject.resampler.fitted)
        ready = [moved(one, ROWS, n, d, shifted) or each for one, each in zip(statistics, ready)]
    inner = together([each.of for each in ready], subject.model, ROWS, d)
    smaller = replace(experiment, n=ROWS, resampler=Normal(np.zeros(d), np.eye(d)))
    return smaller, [replace(each, of=own) for each, own in zip(ready, inner)]
