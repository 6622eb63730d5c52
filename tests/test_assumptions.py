"""Data that break an assumption get a note that names it, and a result says how far off it is."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from grid import assumptions
from helpers import standard
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import mvgof_lite as gof
from mvgof_lite.inference.subject import as_subject
from mvgof_lite.nulls import parse_null
from mvgof_lite.statistics import default_battery

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def notes(x, null=None, design=None):
    """Those that a rejection would come with, without the cost of the test."""
    subject = as_subject(null or gof.Normal(), x, "raise", "auto", design)
    return " ".join(subject.warnings + subject.if_rejected)


def quickly(x, null=None, statistic="mardia", **options):
    options = {"n_resamples": 99, "rng": 0, **options}
    return gof.goodness_of_fit(null or gof.Normal(), x, statistic=statistic, **options)


def noted(name, samples):
    draw, words = assumptions.CASES[name]
    drawn = [draw(np.random.default_rng(seed)) for seed in range(samples)]
    return np.mean([bool(text := notes(x, **options)) and words in text for x, options in drawn])


@pytest.mark.parametrize("name", [n for n in assumptions.CASES if n not in assumptions.SOUND])
def test_a_broken_assumption_is_named(name):
    assert noted(name, 10) >= 0.6


def test_sound_data_are_left_in_peace():
    rates = {name: noted(name, 20) for name in assumptions.SOUND}
    assert np.mean(list(rates.values())) <= 0.04 and max(rates.values()) <= 0.2, rates


def test_the_remedy_ends_the_note_and_the_false_rejections():
    assert assumptions.outcomes("50 subjects × 4 visits", 12).mean(axis=1).min() > 0.4
    assert assumptions.outcomes("50 subjects, with design=", 12).mean(axis=1).max() < 0.2


@settings(max_examples=15)
@given(
    name=st.sampled_from(list(assumptions.DEPENDENT | assumptions.REPEATED)), seed=st.integers(0)
)
def test_a_note_does_not_depend_on_the_units(name, seed):
    x, _ = assumptions.CASES[name][0](np.random.default_rng(seed))
    assert notes(x) == notes(32 - 1.8 * x)


def largest_gap(law, model):
    t = np.linspace(-10, 10, 20_001)
    return np.abs(law.cdf(t) - model.cdf(t)).max()


@pytest.mark.parametrize("n", [2000, 100_000])
@pytest.mark.parametrize("shift", [0, 0.05, 0.5])
def test_the_departure_is_the_largest_error_in_a_chance_at_any_size(shift, n, rng):
    result = quickly(rng.normal(shift, 1, n), standard(1), "ks")
    truth = largest_gap(stats.norm(shift), stats.norm())
    assert type(result.departure) is float
    assert abs(result.departure - truth) < result.departure_error < 3 / np.sqrt(n)


def test_a_slight_departure_is_told_from_a_gross_one(rng):
    slight, gross = (
        quickly(gof.StudentT([0] * 3, np.eye(3), df).sample(100_000, rng), n_resamples=None)
        for df in (100, 3)
    )
    assert slight.pvalue == gross.pvalue
    assert slight.departure < 0.015 and "too small to matter" in " ".join(repr(slight).split())
    assert gross.departure > 0.2 and "too small" not in " ".join(repr(gross).split())


def test_the_departure_sees_dependence_that_the_margins_hide(rng):
    x = rng.normal(size=(20_000, 12))
    x[:, -1] = abs(x[:, -1]) * np.sign(x[:, 0])
    assert quickly(x, statistic="mvks", n_resamples=9).departure > 0.05
    x[:, 2] = abs(x[:, 2]) * np.sign(x[:, 0] * x[:, 1])  # now one octant in two is empty
    assert quickly(x[:, :3], n_resamples=9).departure > 0.1


@pytest.mark.parametrize("null", ["normal", "uniform"])
def test_the_battery_is_that_of_the_command(null, rng):
    x = rng.random((40, 2))
    named, listed = (quickly(x, parse_null(null), s) for s in ("battery", default_battery(null)))
    assert list(named.tests) == default_battery(null) and named.pvalue == listed.pvalue
    with pytest.raises(ValueError, match="only goodness_of_fit"):
        gof.evaluate(gof.Normal(), x, statistic="battery")


@pytest.mark.parametrize(("n", "d", "count"), [(50, 5, 4), (20, 5, 2), (30, 10, 3), (200, 10, 20)])
def test_outliers_do_not_mask_each_other(n, d, count, rng):
    x = rng.normal(size=(n, d))
    x[:count, 0] = -999 if n < 100 else 10 + 0.1 * x[:count, 0]
    x[:count, 1:] *= 1 if n < 100 else 0.1
    named = {row for row, _ in quickly(x, statistic="battery").diagnosis.outliers}
    assert set(range(count)) <= named and len(named) <= count + 2


def test_a_sparse_column_is_named(rng):
    frame = pd.DataFrame(rng.exponential(size=(200, 3)), columns=["a", "b", "rare"])
    frame.loc[12:, "rare"] = np.nan
    for design in (None, frame.pop("b")):
        note = " ".join(quickly(frame, nan_policy="omit", design=design).notes)
        assert "Only 12 of 200" in note and "'rare'" in note and "200 rows are complete" in note
    with pytest.raises(ValueError, match="'rare'"):
        quickly(frame[10:], nan_policy="omit")


def test_a_fit_at_its_bound_says_so(rng):
    x = np.exp(3 * rng.normal(size=(200, 2)))
    result = quickly(x, gof.StudentT(), "energy", n_resamples=19)
    assert "at the bound of the fit" in " ".join(repr(result).split())
    assert any("Nearly blind" in note for note in result.notes)


@pytest.mark.slow
def test_the_t_holds_its_level_on_few_rows_and_survives_ties():
    wide, coarse = (gof.StudentT([0] * d, np.eye(d), df) for d, df in [(10, 5), (2, 3)])
    t = partial(quickly, null=gof.StudentT(), statistic="energy")
    p = [t(wide.sample(20, seed), n_resamples=19, rng=seed).pvalue for seed in range(40)]
    for seed in range(6):
        assert t((2 * coarse.sample(20, seed)).round(), n_resamples=49).pvalue > 0
    assert np.mean(np.array(p) <= 0.05) <= 0.1
