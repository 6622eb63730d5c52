"""Finding the grid of rounded data, and testing on it."""

import numpy as np
import pandas as pd
import pytest
from helpers import standard
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mvgof_lite as gof
from mvgof_lite.sample.grids import find_grid

strict = pytest.mark.filterwarnings("error")


def quick(data, null=None, **options):
    options = {"statistic": "mardia", "n_resamples": 99, "rng": 0, **options}
    return gof.goodness_of_fit(null or gof.Normal(), data, **options)


def with_first(x, values):
    return np.r_[values, x[len(values) :]]


FORMS = {
    "whole": (lambda z: np.round(170 + 10 * z), 1),
    "fives": (lambda z: 5 * np.round(24 + 3 * z), 5),
    "offset": (lambda z: np.floor(4 * z) / 4 + 0.137, 0.25),
    "float32": (lambda z: np.float32(np.round(1013 + 0.4 * z, 1)), 0.1),
    "inches as cm": (lambda z: 2.54 * np.round(68 + 3 * z), 2.54),
    "inches as whole cm": (lambda z: np.round(2.54 * np.round(68 + 3 * z)), 2.54),
    "°F as °C": (lambda z: np.round((np.round(60 + 5 * z) - 32) / 1.8, 1), 1 / 1.8),
    "standardised": (lambda z: np.round(4 * z) / 3.9137 - 0.0123, 1 / 3.9137),
    "differences": (lambda z: np.round(50 + z + z[::-1] ** 2, 1) - np.round(z[::-1] ** 2, 1), 0.1),
    "some tenths": (lambda z: with_first(np.round(3 * z), np.round(3 * z[::14], 1)), 1),
    "one half": (lambda z: with_first(np.round(170 + 5 * z), [170.5]), 1),
    "imputed means": (lambda z: with_first(np.round(170 + 5 * z), [170.31827] * 3), 1),
    "an outlier": (lambda z: with_first(np.round(z, 1), [1e8]), 0.1),
    "seconds since 1970": (lambda z: 1.7e9 + np.round(5 * z), 1),
}
NO_GRID = {
    "normal": lambda z: z,
    "float32": np.float32,
    "offset": lambda z: z + 1e8,
    "censored": lambda z: np.maximum(z, 0),
    "logs of whole numbers": lambda z: np.log(np.round(30 + 5 * z)),
    "repeated rows": lambda z: np.repeat(z, 2),
    "tight clusters": lambda z: np.arange(len(z)) % 5 + 1e-3 * z,
    "ranks": stats.rankdata,
}


@pytest.mark.parametrize("n", [50, 2000])
@pytest.mark.parametrize("form", FORMS)
def test_the_grid_is_found(form, n, rng):
    record, step = FORMS[form]
    for z in rng.normal(size=(5, n)):
        assert find_grid(np.asarray(record(z), float)).step == pytest.approx(step, rel=0.02)


@pytest.mark.parametrize("n", [30, 2000, 50_000])
@pytest.mark.parametrize("form", NO_GRID)
def test_no_grid_is_seen_where_there_is_none(form, n, rng):
    assert find_grid(np.asarray(NO_GRID[form](rng.normal(size=n)), float)) is None


@given(st.floats(-8, 8), st.floats(-1e4, 1e4), st.floats(1.5, 40), st.integers(0, 999))
def test_rounding_leaves_data_on_any_grid_as_they_are(log_step, offset, cells, seed):
    step = 10**log_step
    x = step * (offset + np.round(cells * np.random.default_rng(seed).normal(size=80)))
    grid = find_grid(x)
    assert grid.step == pytest.approx(step, rel=1e-6)
    assert grid.round(x + 0.4 * step) == pytest.approx(x, rel=0, abs=1e-9 * step)


@strict
def test_heights_and_weights_in_whole_units_are_not_rejected():
    x = np.random.default_rng(2).multivariate_normal([170, 75], [[100, 60], [60, 144]], 800).round()
    result = quick(x, statistic="ks")
    with pytest.warns(UserWarning, match="Tied values"):
        naive = quick(x, statistic="ks", resolution=None)
    assert result.pvalue > 0.05 >= naive.pvalue
    assert result.statistic == naive.statistic == gof.evaluate(gof.Normal(), x)
    assert (result.resolution, naive.resolution) == ([1, 1], [None, None])
    assert "found steps of 1 in every column" in str(result)


def test_an_exact_law_gives_way_to_the_discrete_one(rng):
    """The independent route draws the counts of the cells."""
    x = np.round(2 * rng.normal(0.1, 1, 200)) / 2
    result = quick(x, standard(1), statistic="ks", n_resamples=9999)
    points = np.arange(-12, 13) / 2
    cells = np.diff(stats.norm.cdf(np.r_[-np.inf, points[:-1] + 0.25, np.inf]))
    counts, cdf = rng.multinomial(200, cells, 50_000), stats.norm.cdf(points)
    upto = counts.cumsum(axis=1) / 200
    distances = np.maximum(upto - cdf, cdf - upto + counts / 200).max(axis=1)
    expected = np.mean(distances >= result.statistic - 1e-9)
    assert result.pvalue == pytest.approx(expected, abs=4 * result.pvalue_error + 1e-3)
    assert result.statistic == pytest.approx(stats.kstest(x, "norm").statistic)


def test_a_grid_too_fine_to_matter_keeps_the_exact_law(rng):
    result = quick(rng.normal(size=(20, 2)).round(3), standard(), statistic="mvks")
    assert (result.method, result.resolution) == ("the exact law", [0.001, 0.001])


def test_resamples_lie_on_the_grid_with_the_datas_variance(rng):
    x = np.c_[np.round(2 * rng.normal(size=500)) / 2 + 0.1, rng.normal(size=500)]
    off_grid = quick(x, statistic=lambda x: abs(np.sin(2 * np.pi * (x[:, 0] - 0.1))).max())
    assert off_grid.null_distribution.max() < 1e-9
    variance = quick(x, statistic=lambda x: x[:, 0].var())
    assert variance.null_distribution.mean() == pytest.approx(x[:, 0].var(), abs=0.005)


@strict
def test_steps_can_be_given(rng):
    frame = pd.DataFrame({"a": rng.normal(size=60).round(1) + 0.03, "b": rng.normal(size=60)})
    found = quick(frame)
    for resolution in ([0.1, None], np.array([0.1, 0]), {"a": 0.1}, pd.Series({"b": 0, "a": 0.1})):
        result = quick(frame, resolution=resolution)
        assert (result.resolution, result.pvalue) == ([0.1, None], found.pvalue)
    with pytest.warns(UserWarning, match="does not fit column 'b'"):
        quick(frame, resolution=0.1)


@pytest.mark.parametrize("bad", [-1, np.inf, np.nan, "fine", [1, 1, 1], {"c": 1}, True, [[1], [1]]])
def test_a_bad_resolution_is_named(bad, rng):
    with pytest.raises((TypeError, ValueError), match="resolution"):
        quick(rng.normal(size=(20, 2)), resolution=bad)


def test_coarse_and_heaped_columns_get_a_warning(rng):
    x = rng.normal(size=(200, 2))
    with pytest.warns(UserWarning, match="Coarsely rounded"):
        quick(x.round())
    with pytest.warns(UserWarning, match="Too coarsely rounded for any answer: column 1"):
        for cut in (0, 1.9):
            assert "Reading: None" in str(quick(np.c_[x[:, 0], x[:, 1] > cut]))
    for heaped in (np.maximum(x, 0), np.maximum(x.round(1), 0), np.log(np.round(20 + 3 * x))):
        with pytest.warns(UserWarning, match="Tied values"):
            quick(heaped)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_flat_resamples_of_a_few_coarse_rows_are_drawn_again():
    result = quick([[1, 2], [2, 2], [2, 3], [1, 3], [3, 3]], statistic="bhep", n_resamples=999)
    assert np.isfinite(result.null_distribution).all()


@strict
def test_ranks_keep_their_own_ties(rng):
    x = np.round(5 * gof.Copula("clayton", 2).sample(100, rng) ** 3)
    result = quick(x, gof.Copula("clayton"), statistic="cramer_von_mises")
    assert result.pvalue > 0.01
    assert result.resolution == [None, None]


def test_rounding_may_carry_a_value_half_a_step_outside_the_support(rng):
    box = gof.UniformBox([0.03, 0], [0.97, 0.3])
    x = np.float32(box.sample(300, rng).round(1) * [1, 0]) + box.sample(300, rng) * [0, 1]
    assert (x[:, 0].min(), x[:, 0].max()) == (0, 1)
    assert quick(x, box, statistic="ks").pvalue > 0.01
    for data, resolution in [(x, None), (x + np.array([0.1, 0]), "auto")]:
        with pytest.raises(ValueError, match="outside the support"):
            quick(data, box, statistic="ks", resolution=resolution)


def test_rounded_resamples_of_the_beta_family_stay_off_its_border(rng):
    x = np.clip(gof.MultivariateBeta([1, 1, 1]).sample(100, rng).round(1), 0.1, 0.9)
    farthest = quick(x, gof.MultivariateBeta(), statistic=lambda x: abs(x - 0.5).max())
    assert farthest.null_distribution.max() == pytest.approx(0.4)


@pytest.mark.parametrize("kind", [gof.CramerVonMises, gof.AndersonDarling])
def test_quadratic_statistics_keep_their_value_and_take_the_p_value_of_mid_ranks(kind, rng):
    x = np.round(4 * rng.standard_t(5, size=(100, 2)))
    plain, mid = quick(x, statistic=kind()), quick(x, statistic=kind(mid_ranks=True))
    assert plain.statistic == gof.evaluate(gof.Normal(), x, statistic=kind()) != mid.statistic
    assert plain.pvalue == mid.pvalue == quick(x, statistic=[kind()]).pvalue
    assert "mid-ranks" in str(quick(x, statistic=[kind()]))
    assert "mid-ranks" in plain.method
    own = quick(x, statistic=gof.Batched(kind())).null_distribution
    battery = quick(x, statistic=["mardia", kind(), "ks"]).tests[plain.name]
    assert plain.null_distribution == pytest.approx(own)
    assert battery.null_distribution == pytest.approx(own)


@pytest.mark.parametrize("steps", [(0.05, 0.01), (0.01, 0.05), (0.1, 0.02), (0.05, 1e-13)])
def test_shares_on_different_steps_keep_them_and_their_sum(steps, rng):
    kept = np.round(gof.Dirichlet([6, 8, 19]).sample(300, rng)[:, :2] / steps) * steps
    x = np.c_[kept, 1 - kept.sum(axis=1)]
    coarse = int(np.argmax(steps))

    def off_grid(x):
        return abs(np.sin(np.pi * x[:, coarse] / steps[coarse])).max()

    assert quick(x, gof.Dirichlet(), statistic=off_grid).null_distribution.max() < 1e-6
