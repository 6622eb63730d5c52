"""Every test holds its level and has power. `make levels` runs the whole grid."""

from dataclasses import replace

import numpy as np
import pytest
from grid.cases import CASES as GRID
from grid.run import QUICK, measure
from scipy import stats

import mvgof_lite as gof
from mvgof_lite.statistics import STATISTICS
from mvgof_lite.statistics.base import ShapeStatistic

TRUTH = gof.Normal([1, -2], [[4, 1.2], [1.2, 1]])
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("null", [gof.Normal(), TRUTH], ids=["fitted", "given"])
@pytest.mark.parametrize("step", [None, 0.5])
def test_pvalues_are_uniform_for_every_statistic(null, step):
    names = [QUICK.get(name, name) for name in STATISTICS if null.is_family or not shape_only(name)]
    samples = TRUTH.draw(150, 20, np.random.default_rng(1))
    options = {"statistic": names, "n_resamples": 19, "workers": map}
    results = [
        gof.goodness_of_fit(null, np.round(x / step) * step if step else x, rng=i, **options)
        for i, x in enumerate(samples)
    ]
    for name in results[0].tests:
        p = np.array([result.tests[name].pvalue for result in results])
        for level in (0.05, 0.25):
            assert stats.binom.sf((p <= level).sum() - 1, len(p), level) > 1e-4, name
        assert (p <= 0.5).mean() > 0.25, name  # and it is not merely timid


def shape_only(name):
    return issubclass(STATISTICS[name], ShapeStatistic)


@pytest.mark.parametrize(
    ("case", "scale", "statistics"),
    [
        ("size: 13 × 10, ρ = 0.5, fitted", 0.6, ("royston",)),
        ("size: 60 × 50, ρ = 0.9, fitted", 0.1, ("bhep", "energy", "royston", "mvks")),
        ("rounded: n = 500, step 0.25, fitted", 0.1, ("ks", "royston", "mvks")),
        ("rounded: n = 500, step 0.25, given", 0.1, ("ks_approx", "mvks", "mahalanobis_ks")),
        ("untidy: inches in whole cm", 0.05, ("ks", "royston")),
        ("battery: 100 × 2, step 0.5", 0.06, None),
        ("design: ten skewed covariates, n = 30, step None", 0.25, ("mardia", "bhep")),
        ("design: four groups, n = 120, step 0.5", 0.06, ("royston", "ks")),
        ("nulls: box, fitted", 0.3, ("ks", "anderson_darling", "mcassey")),
        ("nulls: box from -0.045, fitted, step 0.1", 0.1, ("ks", "anderson_darling")),
        ("nulls: Dirichlet, fitted, rounded to sum to 1", 0.15, ("cramer_von_mises",)),
        ("nulls: beta, fitted", 0.3, ("ks", "anderson_darling", "mcassey")),
        ("nulls: Morgenstern, fitted", 0.3, ("ks", "anderson_darling", "mcassey")),
        ("power: 100 × 2, shift -1", 0.1, None),
        ("power: 100 × 10, t(3)", 0.1, None),
        ("outlier: -50 in 100 × 1, given", 0.1, None),
        ("outlier: +50 in 100 × 1, given", 0.1, None),
    ],
)
def test_a_part_of_the_grid(case, scale, statistics):
    table = measure(replace(GRID[case], statistics=statistics or GRID[case].statistics), scale)
    assert len(table) >= len(statistics or "x")
    assert not table.failed.any(), table


def test_the_grid_fails_a_test_that_ignores_rounding():
    case = GRID["rounded: n = 500, step 0.25, fitted"]
    ignoring = replace(case, statistics=("ks", "royston"), options={"resolution": None})
    assert measure(ignoring, 0.02).failed.all()


def test_sequential_stopping_holds_the_level(monkeypatch):
    monkeypatch.setattr(gof.inference.budget, "QUICK", 0)
    monkeypatch.setattr(gof.inference.testing, "ENOUGH_EXCEEDANCES", 5)
    monkeypatch.setattr(gof.inference.observed, "ENOUGH_EXCEEDANCES", 5)
    monkeypatch.setattr(gof.inference.budget, "RESAMPLE_CHOICES", (199,))
    samples = TRUTH.draw(2000, 10, np.random.default_rng(2))
    p = np.array(
        [gof.goodness_of_fit(TRUTH, x, rng=i, workers=map).pvalue for i, x in enumerate(samples)]
    )
    for level in (0.01, 0.05, 0.25, 0.5):
        assert stats.binomtest((p <= level).sum(), 2000, level).pvalue > 0.001
