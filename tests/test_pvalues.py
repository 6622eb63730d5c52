"""Ties, floors, blind tests, and what a result says beyond its p-value."""

import numpy as np
import pandas as pd
import pytest
from helpers import standard
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mvgof_lite as gof
from mvgof_lite.montecarlo import pvalues
from mvgof_lite.statistics import default_battery

COUNTING = ["ks_approx", "cramer_von_mises", "anderson_darling"]
quiet = pytest.mark.filterwarnings("ignore::UserWarning")
scores = st.builds(lambda k, noise: k * (1 + 1e-15 * noise), st.integers(-3, 3), st.integers(-9, 9))


def text(result):
    return " ".join(str(result).split())


@given(st.lists(scores, min_size=20, max_size=60), st.sampled_from(["upper", "lower"]))
def test_pvalues_cut_offs_and_batteries_treat_ties_alike(values, tail):
    observed, law, sign = values[0], np.array(values[1:]), 1 if tail == "upper" else -1
    p = pvalues.pvalues(observed, law, tail)
    assert p == np.mean(sign * np.round(values) >= sign * round(observed))
    assert pvalues.overall([observed] * 2, np.c_[law, law], [tail] * 2) == p
    assert (sign * observed > sign * pvalues.cut_offs(law, np.array(0.2), tail)) == (p <= 0.2)


def test_rounding_noise_gives_neither_power_nor_a_battery_a_rejection(rng):
    noise = gof.Batched(lambda null, x: 1 + 1e-14 * np.tanh(x.mean(axis=(1, 2))))
    shifted, options = gof.Normal([3, 3], np.eye(2)), {"n_resamples": 199, "rng": 0}
    assert gof.power(standard(), shifted, 20, statistic=noise, **options) == 0
    x = shifted.sample(20, rng)
    assert gof.goodness_of_fit(standard(), x, statistic=[noise], **options).pvalue == 1
    cut_off = gof.critical_values(standard(), 20, statistic=noise, **options)
    assert gof.evaluate(standard(), x, statistic=noise) <= cut_off


def test_blind_tests_say_so_and_name_one_that_sees():
    x, options = np.random.default_rng(0).normal(-3, 1, (100, 20)), {"n_resamples": 99, "rng": 0}
    for statistic in [*COUNTING, COUNTING]:
        with pytest.warns(UserWarning, match=r"blind at 100 × 20.*2\^20.*Use 'energy'"):
            result = gof.goodness_of_fit(standard(20), x, statistic=statistic, **options)
        assert result.pvalue > 0.3
        assert "no evidence" not in text(result)
    assert gof.goodness_of_fit(standard(20), x, statistic="energy", **options).pvalue == 0.01
    with pytest.raises(ValueError, match="'energy'") as refusal:
        gof.goodness_of_fit(standard(20), x, statistic="ks")
    assert "ks_approx" not in str(refusal.value)


def test_a_test_of_the_margins_is_named_where_whitening_leaves_nothing(rng):
    x, options = rng.exponential(size=(13, 10)), {"n_resamples": 99, "rng": 0}
    with pytest.warns(UserWarning, match="blind.*Use 'royston' instead"):
        gof.goodness_of_fit(gof.Normal(), x, statistic="mardia", **options)
    assert gof.goodness_of_fit(gof.Normal(), x, statistic="royston", **options).pvalue <= 0.05


def test_the_default_battery_runs_on_shares(rng):
    options = {"statistic": default_battery("dirichlet"), "n_resamples": 199, "rng": 0}
    result = gof.goodness_of_fit(gof.Dirichlet(), rng.dirichlet([2, 3, 4], 50).round(2), **options)
    assert result.pvalue > 0.01
    assert "energy" in result.tests


def test_energy_serves_other_nulls_where_the_ks_family_is_blind(rng):
    box, x = gof.UniformBox([0] * 20, [1] * 20), rng.beta(1, 1.5, (60, 20))
    with pytest.warns(UserWarning, match="Use 'energy' or 'mcassey'"):
        result = gof.goodness_of_fit(box, x, statistic=default_battery("uniform"), n_resamples=99)
    assert result.tests["energy"].pvalue == 0.01


@pytest.mark.parametrize(
    ("d", "statistic", "count"),
    [
        (2, "bhep", 10),
        (2, gof.Mardia(part="kurtosis"), 30),
        (6, gof.KSApprox(orders="all", calibration="bonferroni"), 99),
        (2, [gof.Batched(lambda null, x, i=i: x[:, i, 0]) for i in range(8)], 15),
    ],
)
def test_a_test_that_could_not_reject_says_so(d, statistic, count, rng):
    x, options = rng.exponential(size=(20, d)), {"n_resamples": count, "rng": 0}
    with pytest.warns(UserWarning) as caught:
        result = gof.goodness_of_fit(gof.Normal(), x, statistic=statistic, **options)
    assert any("floor" in str(warning.message) for warning in caught)
    assert result.pvalue >= result.pvalue_floor > 0.05
    assert "no evidence" not in text(result)


def test_a_fit_tested_on_its_own_data_names_the_family(rng):
    x, options = rng.normal(size=(30, 2)), {"n_resamples": 99}
    for fit in (gof.Normal().fit(x), gof.goodness_of_fit(gof.Normal(), x, **options).null):
        with pytest.warns(UserWarning, match=r"same data.*Normal\(\)"):
            gof.goodness_of_fit(fit, x[::-1], **options)
        assert gof.goodness_of_fit(fit, x + 0.1, **options).notes == []


def test_mardias_parts_have_their_own_pvalues(rng):
    x, options = rng.normal(size=(1500, 2)), {"n_resamples": 1999, "rng": 0}
    battery = gof.goodness_of_fit(gof.Normal(), x, statistic=["mardia", "mvks"], **options)
    parts = battery.tests["mardia"].parts
    skewness, kurtosis = parts["skewness"], parts["kurtosis"]
    assert skewness.pvalue == pytest.approx(stats.chi2(4).sf(skewness.statistic), abs=0.04)
    assert kurtosis.pvalue == pytest.approx(2 * stats.norm.sf(abs(kurtosis.statistic)), abs=0.12)
    for name, part in parts.items():
        alone = gof.goodness_of_fit(gof.Normal(), x, statistic=gof.Mardia(part=name), **options)
        assert alone.pvalue == part.pvalue
        assert f"{name} {part.statistic:.5g} {part.pvalue:.3g}" in text(battery)


def test_mardias_kurtosis_sees_both_tails_of_a_wide_sample():
    heavy = stats.multivariate_t(np.zeros(20), df=20)
    options = {"statistic": gof.Mardia(part="kurtosis"), "n_resamples": 400, "rng": 0}
    assert 0.5 < gof.power(gof.Normal(), heavy, 50, **options) < 0.8
    assert gof.power(gof.Normal(), lambda n, rng: rng.random((n, 20)), 50, **options) > 0.3


def test_anderson_darling_is_symmetric_in_one_dimension_and_says_when_it_is_not(rng):
    x, options = rng.normal(size=100), {"statistic": "anderson_darling", "n_resamples": 199}
    x[0] = -50
    low, high = (gof.goodness_of_fit(standard(1), s * x, rng=0, **options) for s in (1, -1))
    assert low.statistic == pytest.approx(high.statistic)
    assert low.pvalue == high.pvalue == 0.005
    assert "one-sided" not in text(low)
    assert "one-sided" in text(gof.goodness_of_fit(standard(), x.reshape(50, 2), **options))


@quiet
def test_an_overflow_is_no_pvalue(rng):
    tiny = gof.Normal([0, 0], 1e-100 * np.eye(2))
    with np.errstate(all="ignore"), pytest.raises(ValueError, match=r"overflows|NaN"):
        gof.goodness_of_fit(tiny, 1e130 * rng.normal(size=(9, 2)), statistic="energy")


def test_a_function_that_changes_its_arguments_harms_no_other_test(rng):
    def vandal(null, x):
        x **= 3
        null.mean += 1
        return x[:, 0, 0]

    x, options = rng.normal(size=(30, 2)), {"n_resamples": 99, "rng": 0}
    alone = gof.goodness_of_fit(gof.Normal(), x, statistic="bhep", **options)
    for spoiler in (gof.Batched(vandal), lambda null, x: vandal(null, x[None])[0]):
        beside = gof.goodness_of_fit(gof.Normal(), x, statistic=[spoiler, "bhep"], **options)
        assert (beside.tests["bhep"].null_distribution == alone.null_distribution).all()
        assert beside.tests["bhep"].statistic == alone.statistic


def test_a_stack_equals_one_sample_at_a_time(rng):
    stack = rng.random((3, 30, 2)) * [[[1]], [[5]], [[9]]]
    options = {"statistic": gof.KDE(pilot=20, step=1), "rng": 0}
    each = [gof.evaluate(gof.UniformBox(), x, **options) for x in stack]
    assert gof.evaluate(gof.UniformBox(), stack, **options).tolist() == each
    with pytest.raises(ValueError, match=r"sample 1 .*outside the support"):
        gof.evaluate(gof.UniformBox([0, 0], [1, 1]), stack)
    with pytest.raises(ValueError, match=r"sample 2 .*row 4, column 1"):
        gof.evaluate(gof.Normal(), np.ma.masked_equal(stack, stack[2, 4, 1]))


def test_a_rejection_names_rows_that_would_hide_each_other(rng):
    frame = pd.DataFrame(rng.normal(size=(100, 3)), index=[f"s{i}" for i in range(100)])
    assert gof.goodness_of_fit(gof.Normal(), frame, statistic="bhep", rng=0).diagnosis is None
    frame.iloc[:8] += 6
    result = gof.goodness_of_fit(gof.Normal(), frame, statistic="bhep", n_resamples=99)
    assert {label for label, _ in result.diagnosis.outliers} == set(frame.index[:8])
    assert "row s3" in text(result)


def test_the_outlier_threshold_of_a_given_null_is_that_of_a_largest_chi(rng):
    result = gof.goodness_of_fit(standard(3), rng.normal(1, 1, (100, 3)), statistic="mvks")
    expected = stats.chi(3).ppf(0.95 ** (1 / 100))
    assert result.diagnosis.outlier_threshold == pytest.approx(expected, abs=0.12)


def test_a_rejection_names_the_columns(rng):
    columns = {"plain": rng.normal(size=400), "skewed": rng.beta(1.5, 4, 400)}
    columns |= {"heavy": np.repeat(rng.laplace(size=200), 2) * np.tile([1, -1], 200)}
    frame = pd.DataFrame(columns).assign(light=rng.random(400))
    found = gof.goodness_of_fit(gof.Normal(), frame, statistic="royston", n_resamples=99).diagnosis
    lists = (found.skewed, found.heavy_tailed, found.light_tailed)
    assert [[name for name, _ in pairs] for pairs in lists] == [["skewed"], ["heavy"], ["light"]]
    assert found.skewed[0][1] == pytest.approx(stats.skew(frame.skewed))
    assert found.heavy_tailed[0][1] == pytest.approx(stats.kurtosis(frame.heavy))


def test_data_far_out_in_one_test_reach_a_batterys_floor(rng):
    laws, tails = rng.normal(size=(99, 4)) * [1, 10, 100, 1e-3], ["upper"] * 4
    for row in np.diag([1, 10, 100, 1e-3]):
        assert pvalues.overall(20 * row, laws, tails) == 0.01


@given(st.integers(0, 999), st.sampled_from(["upper", "lower", "both"]), st.integers(0, 3))
def test_a_battery_is_exact_whichever_row_is_the_data(seed, tail, decimals):
    pool = np.random.default_rng(seed).standard_t(2, (20, 3)).round(decimals)
    tails = ["upper", "upper", tail]
    p = np.sort([pvalues.overall(pool[i], np.delete(pool, i, 0), tails) for i in range(20)])
    assert (p >= np.arange(1, 21) / 20 - 1e-12).all()
