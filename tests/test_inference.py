"""P-values, critical values, power, batteries and results."""

import numpy as np
import pandas as pd
import pytest
from helpers import cube, standard
from scipy import stats

import mvgof_lite as gof

CORRELATED = gof.Normal([0, 0], [[1, 0.7], [0.7, 1]])


def first_mean(x):
    return x[:, 0].mean()


def test_a_users_statistic_gets_the_known_pvalue(rng):
    x = rng.normal(0.2, 1, (25, 2))
    result = gof.goodness_of_fit(standard(), x, statistic=first_mean, rng=0)
    assert result.pvalue == pytest.approx(
        stats.norm.sf(5 * first_mean(x)), abs=4 * result.pvalue_error
    )
    assert result.pvalue == (1 + (result.null_distribution >= result.statistic).sum()) / 10_000


def test_a_family_is_refitted_in_every_resample(rng):
    def off_centre(null, x):
        return abs(x.mean(axis=0) - null.mean).max()

    result = gof.goodness_of_fit(
        gof.Normal(), rng.normal(size=(20, 2)), statistic=off_centre, n_resamples=50
    )
    assert result.null_distribution.max() < 1e-12


def test_one_dimension_gives_the_classical_tests(rng):
    x = rng.normal(0.3, 1, 40)
    assert gof.goodness_of_fit(stats.norm(), x).pvalue == pytest.approx(
        stats.kstest(x, "norm").pvalue
    )
    lilliefors = stats.goodness_of_fit(stats.norm, x, statistic="ks", n_mc_samples=9999, rng=1)
    ours = gof.goodness_of_fit(gof.Normal(), x, rng=1)
    assert ours.statistic == pytest.approx(lilliefors.statistic)
    assert ours.pvalue == pytest.approx(lilliefors.pvalue, abs=0.025)


def test_a_frozen_scipy_normal_is_a_simple_null(rng):
    x, frozen = rng.normal(size=(20, 2)), stats.multivariate_normal([0, 0], CORRELATED.cov)
    assert (
        gof.goodness_of_fit(frozen, x, rng=0).pvalue
        == gof.goodness_of_fit(CORRELATED, x, rng=0).pvalue
    )


@pytest.mark.parametrize("statistic", ["ks", "mvks", "mcassey", "peacock", "bhep"])
def test_a_fit_serves_as_a_simple_null_for_other_data(statistic, rng):
    old, new = rng.normal(size=(2, 30, 2))
    fits = [gof.Normal().fit(old), gof.goodness_of_fit(gof.Normal(), old, n_resamples=9).null]
    options = {"statistic": statistic, "n_resamples": 99, "rng": 0}
    expected = gof.goodness_of_fit(gof.Normal(fits[0].mean, fits[0].cov), new, **options)
    for fit in fits:
        assert str(gof.goodness_of_fit(fit, new, **options)) == str(expected)


def test_small_values_of_mshapiro_reject(rng):
    x = rng.exponential(size=(80, 2)) ** 2
    assert gof.goodness_of_fit(gof.Normal(), x, statistic="mshapiro", n_resamples=99).pvalue == 0.01


def test_the_bonferroni_rule_doubles_one_orders_tail(rng):
    x, rule = rng.normal(size=(30, 2)), gof.KS(calibration="bonferroni")
    result = gof.goodness_of_fit(CORRELATED, x, statistic=rule, rng=0)
    tail = np.mean(gof.simulate(cube(), 30, n_resamples=50_000, rng=1) >= result.statistic)
    assert 0.001 < tail < 0.4
    assert result.statistic == gof.evaluate(CORRELATED, x)
    assert result.pvalue == pytest.approx(2 * tail, abs=5 * result.pvalue_error)
    assert gof.critical_values(CORRELATED, 30, statistic=rule, rng=0) == pytest.approx(
        0.3206, abs=0.005
    )
    assert (
        gof.goodness_of_fit(CORRELATED, x, statistic=[rule, "mvks"], rng=0).tests["ks"].pvalue
        == result.pvalue
    )


def test_the_threshold_shortcut_changes_no_pvalue(rng):
    x, options = rng.normal(size=(25, 3)), {"n_resamples": 400, "rng": 0}
    alone = gof.goodness_of_fit(gof.Normal(), x, **options)
    in_full = gof.goodness_of_fit(gof.Normal(), x, statistic=["ks"], **options)
    assert alone.null_distribution is None
    assert alone.pvalue == in_full.tests["ks"].pvalue == in_full.pvalue


def test_a_costly_default_stops_early_and_says_so(rng):
    x = rng.normal(size=(50, 4))
    results = [gof.goodness_of_fit(gof.Normal(), x, rng=0, workers=workers) for workers in (1, 2)]
    assert results[0].pvalue == results[1].pvalue == 100 / results[0].n_resamples
    assert "Besag" in results[0].method
    assert "24 orders" in str(results[0])
    full = gof.goodness_of_fit(gof.Normal(), x, n_resamples=1500, rng=1)
    assert full.n_resamples == 1500
    assert results[0].pvalue == pytest.approx(full.pvalue, abs=5 * results[0].pvalue_error)


def test_critical_values_and_power_follow_the_known_law():
    options = {
        "statistic": gof.Batched(lambda null, x: 4 * x[..., 0].mean(axis=1)),
        "n_resamples": 10**5,
        "rng": 0,
    }
    cut_offs = gof.critical_values(standard(), 16, alpha=[0.1, 0.01], **options)
    assert cut_offs == pytest.approx(stats.norm.isf([0.1, 0.01]), abs=0.04)
    power = gof.power(standard(), gof.Normal([0.5, 0], np.eye(2)), 16, **options)
    assert power == pytest.approx(stats.norm.sf(1.645 - 2), abs=0.01)


class Exponentials:
    def __init__(self, means=None):
        self.means = means

    def fit(self, data):
        self.means = data.mean(axis=0)  # a fit that changes its own object
        return self

    def sample(self, n, rng):
        return rng.exponential(self.means, (n, len(self.means)))

    def rosenblatt(self, x):
        return -np.expm1(-x / self.means)


def test_a_users_own_family(rng):
    family, options = Exponentials(), {"n_resamples": 199, "rng": 0}
    x = rng.exponential([1, 5], (60, 2))
    result = gof.goodness_of_fit(family, x, **options)
    assert result.pvalue > 0.01
    assert result.null.means == pytest.approx(x.mean(axis=0))
    assert family.means is None
    assert gof.goodness_of_fit(family, rng.random((60, 2)) + 1, **options).pvalue == 0.005


@pytest.mark.parametrize(
    ("null", "statistic", "message"),
    [
        (Exponentials(), "peacock", "cdf"),
        (Exponentials(), "bhep", "must be Normal"),
        (Exponentials(), gof.KS(orders="all"), "order argument"),
        (stats.multivariate_t([0, 0]), "peacock", "cdf"),
        (gof.Normal, "ks", "brackets"),
        ("normal", "ks", "must be a distribution"),
        (standard(), "royston", "ignores a given mean"),
        (standard(), "bhp", "Did you mean 'bhep'"),
        (standard(), [], "empty"),
        (standard(), lambda x: np.nan, "NaN"),
        (standard(), lambda x: x[0], "one number"),
    ],
)
def test_a_null_and_a_statistic_that_do_not_go_together(null, statistic, message, rng):
    with pytest.raises((TypeError, ValueError), match=message):
        gof.goodness_of_fit(null, rng.random((20, 2)), statistic=statistic)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gof.critical_values(gof.Normal(), 20), "source="),
        (lambda: gof.critical_values(standard(), 20, alpha=5), "alpha"),
        (lambda: gof.critical_values(standard(), 20, alpha=0.001, n_resamples=100), "at least 999"),
        (lambda: gof.critical_values(standard(), 0), "n must"),
        (lambda: gof.power(standard(), standard(3), 20), "dimension 2"),
        (lambda: gof.power(standard(), gof.Normal(), 20), "not a family"),
        (lambda: gof.power(gof.Normal(), standard(3), 4), "at least 5"),
        (lambda: gof.simulate(standard(), 20, n_resamples=2.5), "n_resamples"),
        (lambda: gof.simulate(standard(), 20, rng=-1), "rng"),
        (lambda: gof.KDE(region=[(1, 0), (0, 1)]), "region"),
        (lambda: gof.KDE(bandwidths=[0.1, 0]), "bandwidths"),
        (lambda: gof.McAssey(bins=1), "bins"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


@pytest.mark.parametrize(
    ("statistic", "shape", "instead"),
    [
        ("ks", (1000, 20), "energy"),
        ("ks", (5000, 5), "ks_approx"),
        ("kde", (50, 4), "bhep"),
        ("peacock", (50, 3), "ks_approx"),
        ("peacock", (2000, 2), "ks_approx"),
        ("royston", (3000, 2), "mardia"),
        ("energy", (60_000, 2), "mardia"),
    ],
)
def test_a_request_past_the_limits_names_a_statistic_that_serves(statistic, shape, instead, rng):
    x = rng.normal(size=shape)
    with pytest.raises(ValueError, match=f"limited to.*'{instead}'"):
        gof.goodness_of_fit(gof.Normal(), x, statistic=statistic)
    assert gof.goodness_of_fit(gof.Normal(), x, statistic=instead, n_resamples=9).name == instead


def test_a_battery_shares_resamples_and_skips_what_is_past_its_limit(rng):
    x, options = rng.normal(size=(40, 4)), {"n_resamples": 499, "rng": 0}
    battery = gof.goodness_of_fit(gof.Normal(), x, statistic=["bhep", "kde", "mshapiro"], **options)
    for name in ("bhep", "mshapiro"):
        assert (
            battery.tests[name].pvalue
            == gof.goodness_of_fit(gof.Normal(), x, statistic=name, **options).pvalue
        )
    smallest = min(test.pvalue for test in battery.tests.values())
    assert smallest <= battery.pvalue <= 2 * smallest
    assert "3 dimensions" in battery.skipped["kde"]
    assert list(battery.to_frame().index) == ["bhep", "mshapiro", "kde"]
    assert "Not run, kde" in str(battery)


def test_the_adjustment_is_sidaks_for_independent_tests_and_none_for_equal_ones(rng):
    x = rng.normal(size=(25, 3))
    x += [0.4, 0, 0] - x.mean(axis=0)
    means = [gof.Batched(lambda null, x, j=j: x[..., j].mean(axis=1)) for j in (0, 1, 2, 0)]
    options = {"n_resamples": 50_000, "rng": 0}
    independent = gof.goodness_of_fit(standard(3), x, statistic=means[:3], **options)
    equal = gof.goodness_of_fit(standard(3), x, statistic=means[::3], **options)
    assert independent.pvalue == pytest.approx(1 - stats.norm.cdf(2) ** 3, abs=0.007)
    assert equal.pvalue == equal.tests["custom"].pvalue == equal.tests["custom (2)"].pvalue


@pytest.mark.parametrize("shift", [0, 50])
def test_a_result_reads_plainly(shift, rng):
    x = rng.normal(shift, 1, (500, 2))
    x[3, 0] = np.nan
    result = gof.goodness_of_fit(standard(), x, statistic="mvks", nan_policy="omit")
    assert result.pvalue > 0
    for text in (" ".join(str(result).split()), result._repr_html_()):
        assert "1 row dropped" in text
        assert "exact law" in text
        assert ("1e-16" in text) == (shift > 0)
        assert ("does not show" in text) == (shift == 0)
        assert "are normal" not in text


@pytest.mark.parametrize(
    ("null", "d", "statistic"),
    [
        (gof.Normal(), 1, "bhep"),
        (gof.Normal(), 2, gof.KDE(pilot=50)),
        (gof.Normal(), 3, "ks"),
        (cube(), 2, ["ks", "mcassey"]),
    ],
)
def test_a_result_plots_with_names_as_plain_text(null, d, statistic, rng):
    names = [r"$\oops$ <b>", "a_b^c$", "third"][:d]
    frame = pd.DataFrame(rng.random((20, d)), columns=names)
    figure = gof.goodness_of_fit(null, frame, statistic=statistic, n_resamples=50).plot()
    figure.canvas.draw()
    assert all(axes.get_xlabel() and axes.get_ylabel() for axes in figure.axes)
    assert figure.axes[1].get_xlabel() in names


def test_column_names_are_escaped_in_html(rng):
    frame = pd.DataFrame({"<script>": rng.integers(3, size=40), "b": rng.normal(size=40)})
    with pytest.warns(UserWarning, match="rounded"):
        page = gof.goodness_of_fit(
            gof.Normal(), frame, statistic=["bhep"], n_resamples=9
        )._repr_html_()
    assert "&lt;script&gt;" in page
    assert "<script>" not in page
