"""The level and the power of the test under each family beyond the papers', on untidy data too.

These few samples catch gross faults. `make levels` measures both closely.
"""

import numpy as np
import pytest
from scipy import special, stats

import mvgof_lite as gof

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

T = gof.StudentT([0, 5], [[1, 0.6], [0.6, 1]], 4)
CLAYTON, GUMBEL = gof.Copula("clayton", 3), gof.Copula("gumbel", 2.5)


def rounded(x, step):
    return np.round(x / step) * step


def measured(copula, step):
    """Normal margins, recorded to a step."""
    return lambda n, rng: rounded(special.ndtri(copula.sample(n, rng)), step)


def shares(alpha, step):
    return lambda n, rng: rounded(rng.dirichlet(alpha, n), step)


def clustered_shares(n, rng):
    return np.vstack([rng.dirichlet(alpha, n // 2) for alpha in ([9, 9, 1], [1, 1, 9])]).round(2)


def ranked(law):
    return lambda n, rng: stats.rankdata(law.sample(n, rng), axis=0) / (n + 1)


def skewed(n, rng):
    return rng.exponential(size=(n, 2))


# The family, true data, and data from elsewhere.
CASES = {
    "t": (gof.StudentT(), T.sample, skewed),
    "dirichlet": (gof.Dirichlet(), gof.Dirichlet([2, 3, 4]).sample, clustered_shares),
    "dirichlet, zeros": (gof.Dirichlet(), shares([0.4, 1, 4], 0.01), clustered_shares),
    "gaussian": (gof.Copula("gaussian"), gof.Copula("gaussian", 0.5, dim=3).sample, CLAYTON.sample),
    "clayton": (gof.Copula("clayton"), CLAYTON.sample, GUMBEL.sample),
    "frank": (gof.Copula("frank"), gof.Copula("frank", -4).sample, CLAYTON.sample),
    "gumbel, ties": (gof.Copula("gumbel"), measured(GUMBEL, 0.25), measured(CLAYTON, 0.25)),
    "given copula": (CLAYTON, measured(CLAYTON, 0.25), measured(GUMBEL, 0.25)),
    "morgenstern, ranks": (gof.Morgenstern(), ranked(gof.Morgenstern(0.3)), ranked(GUMBEL)),
}


def pvalues(null, source, n, count, statistic):
    rng, options = np.random.default_rng(1), {"n_resamples": 19, "workers": map}
    tests = (
        gof.goodness_of_fit(null, source(n, rng), statistic=statistic, rng=i, **options)
        for i in range(count)
    )
    return np.array([test.pvalue for test in tests])


@pytest.mark.parametrize("case", CASES)
def test_the_level(case):
    null, truth, _ = CASES[case]
    p = pvalues(null, truth, 40, 40, "ks")
    assert stats.binom.sf((p <= 0.05).sum() - 1, len(p), 0.05) > 1e-3
    assert stats.binomtest((p <= 0.5).sum(), len(p), 0.5).pvalue > 1e-3


@pytest.mark.parametrize("case", ["dirichlet, zeros", "clayton"])
def test_the_level_of_energy(case):
    null, truth, _ = CASES[case]
    p = pvalues(null, truth, 40, 25, "energy")
    assert stats.binom.sf((p <= 0.05).sum() - 1, len(p), 0.05) > 1e-3
    assert stats.binomtest((p <= 0.5).sum(), len(p), 0.5).pvalue > 1e-3


@pytest.mark.parametrize("statistic", ["energy", "anderson_darling"])
@pytest.mark.parametrize("case", CASES)
def test_the_power(case, statistic):
    null, _, other = CASES[case]
    assert (pvalues(null, other, 300, 3, statistic) <= 0.05).sum() >= 2
