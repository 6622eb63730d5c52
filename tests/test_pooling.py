"""The pooled rule from both sides: it passes right tables, and catches wrong ones."""

import numpy as np
import pytest
from helpers import cube
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

import mvgof_lite as gof
from mvgof_lite.reproduction import (
    AtLeast,
    Exact,
    Repeats,
    known_law,
    printed,
    quantiles,
    rate,
    rejection_rate,
)
from mvgof_lite.reproduction._beta import below
from mvgof_lite.reproduction.estimates import Rate
from mvgof_lite.reproduction.percentiles import KnownQuantile
from mvgof_lite.reproduction.pooling import LEVEL, Printed, fitting_range, pool

LEVELS = 1 - np.array([0.25, 0.2, 0.15, 0.1, 0.05, 0.025, 0.01, 0.005, 0.0025, 0.001])


def as_printed(values, decimals):
    return [Printed(round(value, decimals), 10.0**-decimals) for value in np.ravel(values)]


def assert_level_is_held(fits):
    p = np.array([fit.p for fit in fits])
    for level in (LEVEL, 0.004, 0.04, 0.2):
        assert stats.binom.sf((p < level).sum() - 1, len(p), level) > 0.005
    assert (p < 0.2).mean() > 0.05  # and it does reject


def assert_standard(fits):
    """The chi-square and the z-score have their nominal laws, which is what the far tail needs."""
    scores = np.array([special.ndtri(special.chdtr(f.freedom, f.chi_square)) for f in fits])
    for z in (scores, [fit.bias for fit in fits]):
        assert np.mean(z) == pytest.approx(0, abs=0.2)
        assert np.std(z) == pytest.approx(1, abs=0.1)


def percentile_table(rng, rows, ours, theirs, factor=1, claimed=None):
    """Rayleigh's law, moved to have the spread of a KS distance."""
    cells = []
    for _ in range(rows):
        own, other = (0.2 + 0.075 * rng.rayleigh(size=size) for size in (ours, theirs))
        numbers = as_printed(factor * np.quantile(other, LEVELS), 4)
        cells += zip(quantiles(own, LEVELS, claimed or theirs), numbers)
    return cells


@pytest.mark.parametrize(("rows", "ours"), [(1, 8000), (4, 8000), (3, 800)])
def test_percentiles_from_the_right_law(rows, ours, rng):
    fits = [pool(percentile_table(rng, rows, ours, 2000)) for _ in range(3000 // rows)]
    assert_level_is_held(fits)
    assert_standard(fits)


def test_percentiles_against_a_known_law(rng):
    law, exact, fits = known_law(stats.kstwo, 30), stats.kstwo(30), []
    assert law.ppf([0.8, 0.999]) == pytest.approx(exact.ppf([0.8, 0.999]), abs=2e-6)
    estimates = [KnownQuantile(law, q, 10_000) for q in LEVELS]
    for _ in range(1500):
        numbers = as_printed(law.ppf(np.quantile(rng.random(10_000), LEVELS)), 4)
        fits.append(pool(list(zip(estimates, numbers))))
    assert_level_is_held(fits)
    assert_standard(fits)


def two_tests(rng, count, shift):
    """Two statistics of the same samples, with correlation 0.8."""
    first, second = rng.normal(size=(2, count))
    return shift + np.array([first, 0.8 * first + 0.6 * second])


def shared_sample_table(rng, declared=True):
    """Two tests at three levels, all six on the same samples."""
    cells = []
    for shift in (1, 2):
        own, other = two_tests(rng, 6000, shift), two_tests(rng, 2000, shift)
        for test, cut_off in np.ndindex(2, 3):
            estimate = rate(own[test] > 1.3 + cut_off / 2, 2000, sample=shift if declared else None)
            cells.append((estimate, *as_printed(np.mean(other[test] > 1.3 + cut_off / 2), 3)))
    return cells


def shared_cut_off_table(rng, null_samples, declared=True):
    """Six alternatives against one simulated critical value."""
    null, cut_off, cells = (
        rng.normal(size=4000),
        np.quantile(rng.normal(size=null_samples), 0.95),
        [],
    )
    for shift in np.linspace(1, 2.2, 6):
        samples = (shift, "null") if declared else None
        estimate = rejection_rate(
            rng.normal(shift, 1, 3000), null, 0.05, 1000, null_samples, samples=samples
        )
        cells.append((estimate, *as_printed(np.mean(rng.normal(shift, 1, 1000) > cut_off), 2)))
    return cells


def test_powers_that_share_samples(rng):
    fits = [pool(shared_sample_table(rng)) for _ in range(1500)]
    assert_level_is_held(fits)
    assert_standard(fits)


@pytest.mark.parametrize("null_samples", [200, 1000])
def test_powers_that_share_a_cut_off(null_samples, rng):
    assert_level_is_held([pool(shared_cut_off_table(rng, null_samples)) for _ in range(800)])


def test_the_level_would_be_lost_if_the_sharing_were_ignored(rng):
    samples = [pool(shared_sample_table(rng, declared=False)).p for _ in range(200)]
    cut_offs = [pool(shared_cut_off_table(rng, 200, declared=False)).p for _ in range(200)]
    assert min(np.mean(np.less(p, 0.004)) for p in (samples, cut_offs)) > 0.03


def test_rows_of_ten_samples_are_judged_among_repeats(rng):
    def rows(count, shift):
        p = special.ndtr(-two_tests(rng, 10 * count, shift)).reshape(2, count, 10)
        return np.r_[p.mean(axis=2).round(3), (p < 0.05).mean(axis=2)]

    estimates, steps = [Repeats(each) for each in rows(50_000, 1.5)], [1e-3, 1e-3, 0.1, 0.1]

    def fits(count, shift):
        tables = rows(count, shift).T
        return [pool(list(zip(estimates, map(Printed, table, steps)))) for table in tables]

    assert_level_is_held(fits(250, 1.5))
    assert np.mean([fit.fits for fit in fits(20, -0.5)]) < 0.2


def test_repeats_too_few_to_fail_are_refused():
    with pytest.raises(ValueError, match="needs 5,000 repeats"):
        pool([(Repeats(np.linspace(0, 1, 2000)), Printed(0.5, 0.01))])


def test_a_table_half_a_per_cent_too_large_is_caught(rng):
    table, cells = printed("justel1997", 1), []
    for n in (*range(10, 16), 20, 25, 30, 40, 50, 60, 80, 100, 150, 200, 300):
        law = gof.simulate(cube(), n, n_resamples=40_000, rng=n)
        cells += [
            (e, table[f"n={n}", f"alpha={1 - e.q:.4g}"]) for e in quantiles(law, LEVELS, 10_000)
        ]
    right, large, small = (
        pool([(e, *as_printed(factor * value, 4)) for e, value in cells])
        for factor in (1, 1.005, 0.995)
    )
    assert right.fits
    assert (large.fits, large.cause) == (False, "the print is too high")
    assert (small.fits, small.cause) == (False, "the print is too low")
    simulated = [pool(percentile_table(rng, 17, 40_000, 10_000, 1.005)) for _ in range(20)]
    assert not any(fit.fits for fit in simulated)


@pytest.mark.parametrize(("theirs", "cause"), [(10_000, "too little"), (500, "too much")])
def test_another_number_of_replications_is_caught(theirs, cause, rng):
    fit = pool(percentile_table(rng, 17, 40_000, theirs, claimed=2000))
    assert not fit.fits
    assert fit.cause == f"the print scatters {cause}"


def test_an_assumed_floor_is_not_held_against_a_precise_table(rng):
    draws = rng.random((40, 20_000))
    numbers = as_printed(rng.binomial(50_000, 0.5, 40) / 50_000, 4)
    stated, assumed = (
        pool([(rate(row < 0.5, count), x) for row, x in zip(draws, numbers)])
        for count in (1000, AtLeast(1000))
    )
    assert (stated.fits, assumed.fits) == (False, True)


@pytest.mark.parametrize("ours", [200, 2000, 20_000])
def test_every_percentile_can_fail_both_ways_on_any_run(ours, rng):
    cells = percentile_table(rng, 3, ours, 2000)
    level = pool(cells).cell_level
    for i, (estimate, _) in enumerate(cells):
        low, high = fitting_range(estimate, 1e-4, level)
        assert 0.2 < low < estimate.value < high < (2 if ours == 200 else 0.9999)
        for outside in (low - 1e-4, high + 1e-4):
            assert not pool([*cells[:i], (estimate, Printed(outside, 1e-4)), *cells[i + 1 :]]).fits


@given(st.integers(0, 4000), st.sampled_from([10, 1000, 10_000]), st.integers(1, 4))
def test_the_range_holds_just_the_values_that_fit(hits, theirs, decimals):
    estimate, step = Rate(hits / 4000, 4000, theirs), 10.0**-decimals
    low, high = fitting_range(estimate, step, 1e-5)
    assert 0 <= low <= high <= 1 + 1e-12
    for value, inside in [(low, True), (high, True), (low - step, False), (high + step, False)]:
        assert (estimate.pvalue(*Printed(value, step).interval) >= 1e-5) == inside


def test_an_exact_number_must_round_to_the_print():
    assert fitting_range(Exact(0.12344), 1e-4, LEVEL) == pytest.approx((0.1234, 0.1234))
    assert [pool([(Exact(0.12344), Printed(x, 1e-4))]).fits for x in (0.1234, 0.1235)] == [
        True,
        False,
    ]


@given(st.floats(1, 300), st.floats(1, 300), st.floats(1, 3000), st.floats(1, 3000))
def test_the_saddlepoint_formula_against_quadrature(a, b, c, d):
    logits = np.linspace(-40, 40, 32_001)
    x = special.expit(logits)
    log_density = (
        c * special.log_expit(logits) + d * special.log_expit(-logits) - special.betaln(c, d)
    )
    exact = integrate.trapezoid(special.betainc(a, b, x) * np.exp(log_density), logits)
    if exact > 1e-9:
        assert below((a, b), (c, d)) == pytest.approx(exact, rel=0.15)
