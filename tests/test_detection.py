"""`detects` against simulation: a table with that error is rejected about 4 times in 5."""

import math

import numpy as np
import pytest

from mvgof_lite.reproduction import Part, Repeats, quantiles, rate, rejection_rate
from mvgof_lite.reproduction.parts import Evidence, judge
from mvgof_lite.reproduction.pooling import Printed, pool

LEVELS = [0.75, 0.9, 0.95, 0.99]


def percentiles(rng):
    """Our estimates, and the numbers of a sound paper."""
    ours, theirs = (0.2 + 0.075 * rng.rayleigh(size=(4, size)) for size in (8000, 2000))
    estimates = [e for row in ours for e in quantiles(row, LEVELS, 2000)]
    return estimates, np.quantile(theirs, LEVELS, axis=1).T.ravel()


def powers(rng):
    """In per cent, against one simulated cut-off."""
    null, cut_off = rng.normal(size=4000), np.quantile(rng.normal(size=1000), 0.95)
    shifts = [1, 1.5, 2]
    estimates = [
        rejection_rate(rng.normal(m, 1, 3000), null, 0.05, 1000, 1000, 100, (m, "null"))
        for m in shifts
    ]
    return estimates, np.array([100 * np.mean(rng.normal(m, 1, 1000) > cut_off) for m in shifts])


def one_rate(rng):
    return [rate(rng.random(8000) < 0.3, 2000)], np.array([rng.binomial(2000, 0.3) / 2000])


def means_of_ten(rng):
    results = rng.normal(0.5, 0.09, (3, 40_001))
    return [Repeats(row[1:], limits=(0, 1)) for row in results], results[:, 0]


def detects(estimates, step):
    cells = {k: Evidence(Printed(e.value, step), e, e) for k, e in enumerate(estimates)}
    return judge([(Part("all", ()), cells)])[0].detects


@pytest.mark.parametrize(
    ("table", "step"), [(percentiles, 1e-4), (powers, 1), (one_rate, 1e-3), (means_of_ten, 1e-3)]
)
def test_that_error_is_caught_four_times_in_five_and_a_smaller_one_is_not(table, step, rng):
    error = np.median([detects(table(rng)[0], step) for _ in range(9)])
    errors, caught = error * np.array([1, -1, 0.7, -0.7]), []
    for _ in range(200):
        estimates, numbers = table(rng)
        prints = np.round((numbers + errors[:, None]) / step) * step
        fits = [pool([(e, Printed(x, step)) for e, x in zip(estimates, row)]) for row in prints]
        caught.append([not fit.fits for fit in fits])
    full, smaller = np.mean(caught, axis=0).reshape(2, 2).min(axis=1)
    assert 0.72 < full < 0.93
    assert smaller < 0.6


def test_a_column_of_ones_could_not_have_failed(rng):
    ones = [rate(np.ones(30_000, bool), 10_000) for _ in range(6)]
    assert detects(ones, 1e-4) == math.inf
    assert detects([*ones, rate(rng.random(30_000) < 0.5, 10_000)], 1e-4) < 0.04
