"""One cell from both sides, and the cell-by-cell verdicts of the first release."""

from math import comb

import numpy as np
import pandas as pd
import pytest
from helpers import cube
from scipy import stats

import mvgof_lite as gof
from mvgof_lite.reproduction import (
    Exact,
    Misprint,
    Repeats,
    printed,
    quantiles,
    rate,
    rejection_rate,
)
from mvgof_lite.reproduction.estimates import Rate
from mvgof_lite.reproduction.papers import PAPERS, published
from mvgof_lite.reproduction.released.cells import LEVEL, fits, judge


def assert_level_is_held(estimates_and_prints, decimals):
    half = 0.5 * 10.0**-decimals
    p = np.array(
        [
            e.pvalue(round(v, decimals) - half, round(v, decimals) + half)
            for e, v in estimates_and_prints
        ]
    )
    for level in (LEVEL, 0.01, 0.1):
        assert stats.binom.sf((p < level).sum() - 1, len(p), level) > 0.001
    assert (p < 0.1).mean() > 0.01  # and it does reject


@pytest.mark.parametrize(("ours", "theirs"), [(2000, 2000), (200, 2000), (5000, 1000)])
def test_quantiles_from_the_right_law_seldom_differ(ours, theirs, rng):
    levels, pairs = [0.75, 0.95, 0.999], []
    for _ in range(1500):
        own, other = (rng.gamma(9, 0.03, size) for size in (ours, theirs))
        pairs += zip(quantiles(own, levels, theirs), np.quantile(other, levels))
    assert_level_is_held(pairs, 4)


@pytest.mark.parametrize(("theirs", "decimals"), [(10, 1), (1000, 2), (10_000, 4)])
def test_rates_from_the_right_law_seldom_differ(theirs, decimals, rng):
    chances = rng.choice([0.001, 0.05, 0.5, 0.7, 0.999], 4000)
    pairs = [
        (Rate(rng.binomial(2000, p) / 2000, 2000, theirs), rng.binomial(theirs, p) / theirs)
        for p in chances
    ]
    assert_level_is_held(pairs, decimals)


def test_powers_with_simulated_critical_values_seldom_differ(rng):
    pairs = []
    for shift in rng.uniform(0, 4, 4000):
        theirs = np.mean(rng.normal(shift, 1, 1000) > np.quantile(rng.normal(size=1000), 0.95))
        pairs.append(
            (
                rejection_rate(rng.normal(shift, 1, 1000), rng.normal(size=2000), 0.05, 1000, 1000),
                theirs,
            )
        )
    assert_level_is_held(pairs, 2)


def test_a_statistic_five_per_cent_too_large_is_caught():
    table, levels = printed("justel1997", 1), np.array([0.25, 0.2, 0.15, 0.1, 0.05])
    for n in (10, 50, 200):
        law = gof.simulate(cube(), n, n_resamples=10_000, rng=n)
        for factor in (1, 1.05):
            for alpha, estimate in zip(levels, quantiles(factor * law, 1 - levels, 10_000)):
                assert fits(estimate, str(table[f"n={n}", f"alpha={alpha}"]), 4) == (factor == 1)


@pytest.mark.parametrize(("hits", "theirs"), [(50, 3), (0, 2), (900, 4), (1000, 9), (300, 0)])
def test_a_rate_is_judged_by_fishers_exact_test(hits, theirs):
    tables = [[theirs, 10 - theirs], [hits, 1000 - hits]]
    smaller = min(stats.fisher_exact(tables, side).pvalue for side in ("less", "greater"))
    estimate = rate(np.arange(1000) < hits, 10)
    assert estimate.pvalue(theirs / 10 - 0.05, theirs / 10 + 0.05) == pytest.approx(
        2 * smaller, rel=0.01
    )


def test_a_quantile_beyond_all_our_draws_is_judged_by_counting_orders():
    (estimate,) = quantiles(np.arange(20), [0.9], 30)  # their 28th of 30 is above all 20 of ours
    assert estimate.pvalue(100, 101) == pytest.approx(2 * comb(47, 20) / comb(50, 20), rel=1e-3)


def test_standard_errors_match_the_scatter(rng):
    runs = [
        (
            quantiles(null, [0.95], 1)[0],
            rejection_rate(rng.normal(1.5, 1, 2000), null, 0.05, 10, 100),
        )
        for null in rng.normal(size=(400, 2000))
    ]
    for estimates in zip(*runs):
        assert np.mean([e.se for e in estimates]) == pytest.approx(
            np.std([e.value for e in estimates]), rel=0.15
        )


def test_repeats_can_fail_and_refuse_to_be_too_few():
    law = Repeats(np.linspace(0, 1, 2000))
    assert fits(law, "0.99", 2)
    assert not fits(law, "1.01", 2)
    with pytest.raises(ValueError, match="at least 2000"):
        Repeats(np.zeros(1999))


CELLS = pd.DataFrame({"row": list("abcde"), "column": "x", "published": "0.41", "decimals": 2})


def test_the_four_verdicts():
    right, wrong = Exact(0.412), Exact(0.31)
    written = dict(zip([(row, "x") for row in "abcdef"], [right, wrong, wrong, None, wrong, right]))
    other = {("a", "x"): wrong, ("b", "x"): right, ("c", "x"): Exact(0.5)}
    cells = judge(CELLS, written, {"other": other, "slip": {("e", "x"): Misprint(wrong, "0.31")}})
    assert list(cells["verdict"]) == [
        "agrees",
        "explained",
        "differs",
        "unavailable",
        "explained",
        "",
    ]
    assert list(cells["reading"][:5]) == ["as written", "other", "other", "", "slip"]
    assert list(cells["recomputed"][:3]) == [0.412, 0.412, 0.5]


def test_no_reading_can_be_picked_to_fit():
    cell = {("a", "x"): Exact(0.29)}
    with pytest.raises(ValueError, match="under both"):
        judge(CELLS, cell, {"one": cell, "another": cell})
    with pytest.raises(ValueError, match="one digit"):
        judge(CELLS, cell, {"slip": {("a", "x"): Misprint(Exact(0.29), "0.29")}})


def test_every_printed_cell_is_held_once():
    tables = {paper: published(paper).query("item != 'text'") for paper in PAPERS}
    assert [len(cells) for cells in tables.values()] == [456, 678, 60, 162, 1011]
    assert not any(published(paper).duplicated(["item", "row", "column"]).any() for paper in PAPERS)


@pytest.mark.parametrize(
    ("paper", "table"),
    [
        (paper, table)
        for paper in ("justel1994", "justel1997", "kesemen2021")
        for table in (1, 2, 3)
    ],
)
def test_extracted_percentiles_rise_along_each_row(paper, table):
    cells = published(paper).query(f"item == 'table_{table}'")
    assert (cells["published"].astype(float).groupby(cells["row"]).diff().dropna() > 0).all()
