"""Every test holds its level. `which_test.ipynb` has the full table."""

import numpy as np
import pytest
from scipy import stats

import mvgof_lite as gof
from mvgof_lite.statistics import STATISTICS

TRUTH = gof.Normal([1, -2], [[4, 1.2], [1.2, 1]])
QUICK = {"kde": gof.KDE(pilot=20, step=1)}
CASES = [(name, gof.Normal(), TRUTH) for name in STATISTICS]
CASES += [
    (name, TRUTH, TRUTH)
    for name, kind in STATISTICS.items()
    if not getattr(kind, "shape_only", False)
]
CASES += [
    (statistic, type(truth)(), truth)
    for truth in [
        gof.UniformBox([0, 0], [1, 3]),
        gof.MultivariateBeta([2, 3, 0.8]),
        gof.Morgenstern(0.5),
    ]
    for statistic in ("ks", "anderson_darling", gof.McAssey(points=1024))
]
CASES += [(["bhep", "mardia", "mshapiro", "ks"], gof.Normal(), TRUTH)]


@pytest.mark.parametrize(("statistic", "null", "truth"), CASES, ids=lambda value: str(value)[:24])
def test_the_size_at_five_per_cent(statistic, null, truth):
    battery = isinstance(statistic, list)
    options = {"statistic": statistic if battery else QUICK.get(statistic, statistic)}
    options |= {"n_resamples": 199 if battery else 19, "workers": map}
    samples = truth.draw(400, 20, np.random.default_rng(1))
    p = np.array(
        [gof.goodness_of_fit(null, x, rng=i, **options).pvalue for i, x in enumerate(samples)]
    )
    for level in (0.05, 0.25):
        assert stats.binom.sf((p <= level).sum() - 1, 400, level) > 2e-4
    assert (p <= 0.5).mean() > 0.28  # and it is not merely timid


def test_sequential_stopping_holds_the_level(monkeypatch):
    monkeypatch.setattr(gof.inference, "SEQUENTIAL_ABOVE_SECONDS", 0)
    monkeypatch.setattr(gof.inference, "ENOUGH_EXCEEDANCES", 5)
    monkeypatch.setattr(gof.inference, "RESAMPLE_CHOICES", (199,))
    samples = TRUTH.draw(2000, 10, np.random.default_rng(2))
    p = np.array(
        [gof.goodness_of_fit(TRUTH, x, rng=i, workers=map).pvalue for i, x in enumerate(samples)]
    )
    for level in (0.01, 0.05, 0.25, 0.5):
        assert stats.binomtest((p <= level).sum(), 2000, level).pvalue > 0.001
