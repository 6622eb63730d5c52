"""Testing the residuals of a regression or a MANOVA."""

import numpy as np
import pandas as pd
import pytest
from helpers import standard
from hypothesis import given, settings
from hypothesis import strategies as st

import mvgof_lite as gof

RNG = np.random.default_rng(5)
AGE, ARM = RNG.lognormal(size=40), np.array(list("abcd") * 10)
MATRIX = np.c_[np.ones(40), AGE, ARM[:, None] == list("bcd")]
Y = MATRIX @ RNG.normal(0, 5, (5, 2)) + RNG.normal(size=(40, 2))
FRAME = pd.DataFrame({"age": AGE, "arm": ARM})


def fit(data, design, **options):
    options = {"statistic": "bhep", "n_resamples": 99, "rng": 0, **options}
    return gof.goodness_of_fit(gof.Normal(), data, design=design, **options)


def outcome(*arguments, **options):
    result = fit(*arguments, **options)
    return pytest.approx((result.statistic, result.pvalue))


def residuals(y, matrix=MATRIX):
    return y - matrix @ np.linalg.lstsq(matrix, y)[0]


def test_the_statistic_and_its_law_are_those_of_least_squares_residuals(rng):
    result = fit(Y, FRAME, statistic="mardia", n_resamples=4999)
    assert result.statistic == pytest.approx(
        gof.evaluate(gof.Normal(), residuals(Y), statistic="mardia")
    )
    law = gof.simulate(
        gof.Normal(),
        40,
        statistic="mardia",
        source=lambda n, rng: residuals(rng.normal(size=(n, 2))),
        n_resamples=4999,
        rng=rng,
    )
    assert result.pvalue == pytest.approx(np.mean(law >= result.statistic), abs=0.035)
    assert result.design == {"age": None, "arm": 4}
    assert "residuals" in str(result)


def test_every_form_of_one_design_gives_one_answer():
    forms = [
        MATRIX,
        MATRIX[:, 1:].tolist(),
        {"age": AGE, "arm": list(ARM)},
        FRAME.assign(arm=pd.Categorical(np.arange(40) % 4)),
        FRAME.assign(age=1e9 + 1e4 * AGE),
        FRAME.assign(age=pd.Timestamp("2020") + pd.to_timedelta(AGE, "D")),
        FRAME.assign(twice=2 * AGE, first=ARM == "a", constant=7),
        FRAME.to_numpy(),
    ]
    expected = fit(Y, FRAME)
    for design in forms:
        assert (expected.statistic, expected.pvalue) == outcome(Y, design)
    assert "2 redundant columns" in " ".join(str(fit(Y, forms[-2])).split())


def test_a_polars_design():
    polars = pytest.importorskip("polars")
    design = polars.DataFrame({"age": AGE, "arm": polars.Series(ARM, dtype=polars.Categorical)})
    assert (fit(Y, design).statistic, fit(Y, design).pvalue) == outcome(Y, FRAME)


@settings(max_examples=20)
@given(st.lists(st.floats(-1e4, 1e4), min_size=10, max_size=10))
def test_the_coefficients_do_not_matter(coefficients):
    moved = fit(Y + MATRIX @ np.reshape(coefficients, (5, 2)), FRAME, statistic="royston")
    assert (moved.statistic, moved.pvalue) == outcome(Y, FRAME, statistic="royston")


def test_groups_hide_normal_errors_and_do_not_hide_skewed_ones(rng):
    labels = rng.choice(["x", "y"], 200)
    means = 6.0 * (labels == "x")[:, None]
    y = means + rng.normal(size=(200, 2))
    assert fit(y, None).pvalue == 0.01 < fit(y, labels).pvalue
    assert fit(means + rng.exponential(size=(200, 2)), labels).pvalue == 0.01


def test_rows_missing_in_either_are_dropped_from_both():
    data, design = pd.DataFrame(Y, index=[7] * 40), FRAME.set_axis([7] * 40)
    data.iloc[3, 0], design.iloc[8, 0], design.iloc[9, 1] = np.nan, np.nan, None
    result = fit(data, design, nan_policy="omit")
    kept = np.delete(np.arange(40), [3, 8, 9])
    assert (result.statistic, result.pvalue) == outcome(Y[kept], MATRIX[kept])
    assert result.n_dropped == 3
    with pytest.raises(ValueError, match="missing value at row 8, column 'age'"):
        fit(Y, design)


def test_numbered_groups_get_a_warning():
    with pytest.warns(UserWarning, match="as a number"):
        fit(Y, np.arange(40) % 4)


@pytest.mark.parametrize(
    ("design", "message"),
    [
        (AGE[:-1], "39 rows, but data has 40"),
        ("age", "covariates or group labels"),
        (np.c_[AGE, Y[:, 1]], "explains column 1 exactly"),
        (Y[:, 0] - Y[:, 1], "In the residuals.*(collinear|repeats)"),
        (RNG.normal(size=(40, 37)), "too few rows"),
        ([f"id{i}" for i in range(40)], "its own group"),
        ([*AGE[1:], "n/a"], "mixes numbers with text"),
        (np.r_[AGE[1:], np.inf], "infinite value at row 39"),
        (FRAME[::-1], "different row labels"),
    ],
)
def test_a_bad_design_is_named(design, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fit(pd.DataFrame(Y), design)


def test_a_design_needs_the_normal_family():
    for null in (standard(), gof.UniformBox()):
        with pytest.raises(ValueError, match=r"must be Normal\(\)"):
            gof.goodness_of_fit(null, Y, design=FRAME)
