"""Awkward and faulty data, for every statistic that they concern."""

import sys

import numpy as np
import pandas as pd
import pytest
from helpers import python, standard

import mvgof_lite as gof
from mvgof_lite.statistics import STATISTICS
from mvgof_lite.statistics.base import ShapeStatistic

every_statistic = pytest.mark.parametrize("name", STATISTICS)
X = np.random.default_rng(7).normal(size=(30, 2)) @ [[1, 0.5], [0, 1]]


def outcome(name, data, null=None, **options):
    statistic = gof.KDE(pilot=20) if name == "kde" else name
    result = gof.goodness_of_fit(
        null or gof.Normal(), data, statistic=statistic, n_resamples=39, rng=0, **options
    )
    return result.statistic, result.pvalue


@every_statistic
def test_the_container_and_type_do_not_matter_and_the_input_is_kept(name):
    whole = np.rint(1000 * X).astype(int)
    expected, frozen = outcome(name, whole.astype(float)), whole.astype(float)
    frozen.flags.writeable = False
    frame = pd.DataFrame(whole, index=range(100, 130))
    forms = [whole, whole.astype(np.int16), whole.tolist(), whole.astype(np.float32), frozen]
    for data in [*forms, np.asfortranarray(whole, float), frame, frame.astype("Int64")]:
        assert outcome(name, data) == expected
        assert (np.asarray(data) == np.rint(1000 * X)).all()


@every_statistic
def test_location_and_scale_do_not_matter(name):
    expected = outcome(name, X)
    assert outcome(name, X + 1e8) == pytest.approx(expected, rel=1e-5)
    scaled = outcome(name, X * [1e9, 1])
    assert np.isfinite(scaled).all()
    if name != "mvks":
        assert scaled == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    "name",
    [
        "bhep",
        "energy",
        "mardia",
        "mahalanobis_ks",
        "mshapiro",
        "mcassey",
        "bickel_rosenblatt",
        "kankainen_skewness",
        "kankainen_kurtosis",
    ],
)
def test_affine_invariance(name):
    assert outcome(name, X @ [[2, -7], [1, 0.3]] + 5)[0] == pytest.approx(outcome(name, X)[0])


@every_statistic
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_value_that_is_not_finite_is_named(name, bad):
    frame = pd.DataFrame(X, index=range(100, 130), columns=["a", "b"])
    frame.loc[104, "b"] = bad
    with pytest.raises(ValueError, match="row 104, column 'b'"):
        outcome(name, frame)


@every_statistic
def test_omitting_equals_leaving_the_rows_out(name):
    holed = X.copy()
    holed[[3, 8], [0, 1]] = np.nan
    expected = outcome(name, np.delete(X, [3, 8], axis=0))
    masked = np.ma.masked_array(X, np.isnan(holed))
    for data in (holed, masked, pd.DataFrame(holed).astype("Float64")):
        assert outcome(name, data, nan_policy="omit") == expected


FAULTS = {
    "Column 1 is constant": (np.c_[X[:, 0], np.full(30, 0.1)], None),
    "Column 1 repeats column 0": (X[:, [0, 0]], None),
    "Column 2 is collinear.* 0, 1": (np.c_[X, X @ [2, -3] + 1], None),
    "Column 1 is collinear": (np.c_[X[:, 0], 3 * X[:, 0]] + 1e8, None),
    "too few rows: 2.*transposed": (X.T, None),
    "30 columns.*transposed": (X.T, standard()),
    "too few rows: 3": (X[:3], None),
    "dimension 3, but data has 2": (X, standard(3)),
    "Change its unit": (X * 1e200, None),
    "empty": (X[:0], None),
    "different lengths": ([[1, 2], [3]], None),
    "shape": (X.reshape(3, 10, 2), None),
    "'x' at row 0, column 'label'": (pd.DataFrame(X).assign(label="x"), None),
    "real numbers": (X + 1j, None),
}


@every_statistic
@pytest.mark.parametrize("message", FAULTS)
def test_each_fault_has_its_own_message(name, message):
    with pytest.raises((TypeError, ValueError), match=message) as raised:
        outcome(name, *FAULTS[message])
    assert not isinstance(raised.value, np.linalg.LinAlgError)


@every_statistic
def test_an_extreme_outlier_gives_a_finite_answer(name):
    data = np.vstack([X, [1e5, -3e4]])
    null = gof.Normal() if issubclass(STATISTICS[name], ShapeStatistic) else standard()
    assert np.isfinite(outcome(name, data, null)).all()


@every_statistic
def test_the_fewest_rows_work_or_are_refused_plainly(name):
    if STATISTICS[name].fewest_rows > 4:
        with pytest.raises(ValueError, match="Too few rows"):
            outcome(name, X[:4])
    assert np.isfinite(outcome(name, X[: max(4, STATISTICS[name].fewest_rows)])).all()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
def test_twenty_thousand_rows_need_under_a_gigabyte():
    names = ["bhep", "energy", "mardia", "mahalanobis_ks", "cramer_von_mises", "bickel_rosenblatt"]
    status = python(
        "import mvgof_lite as gof; x = gof.Normal([0, 0], [[1, 0], [0, 1]]).sample(20_000, 0)\n"
        f"gof.goodness_of_fit(gof.Normal(), x, statistic={names}, n_resamples=19)\n"
        "print(open('/proc/self/status').read())"
    )
    assert int(status.split("VmHWM:")[1].split()[0]) < 1e6
