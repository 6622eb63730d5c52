"""The classical tests of normality, against other programs and their definitions."""

import numpy as np
import pingouin
import pytest
from helpers import standard, value
from scipy import integrate, special, stats
from scipy.spatial.distance import cdist, pdist

import mvgof_lite as gof
from mvgof_lite.statistics import Energy, MShapiro, Royston

SETOSA = [  # the statistic, its value on iris setosa, and the program that gave it
    ("bhep", 0.9488453, "R MVN 5.9"),
    ("royston", 31.518027, "R MVN 5.9"),
    (gof.Mardia(part="skewness"), 25.6643445, "R MVN 5.9"),
    (gof.Mardia(part="kurtosis"), 1.2949922**2, "R MVN 5.9"),
    ("mardia", 25.6643445 + 1.2949922**2, "R MVN 5.9"),
    ("energy", 1.2033967, "R energy 1.7-11"),
    ("kankainen_skewness", 5.7166345, "R ICS 1.4-2"),
    ("kankainen_kurtosis", 4.8643599, "R ICS 1.4-2"),
    ("mshapiro", 0.9587847, "R mvnormtest"),
    ("doornik_hansen", 24.4145, "MATLAB DorHanomunortest (Trujillo-Ortiz et al. 2007)"),
]


@pytest.mark.parametrize(("statistic", "expected", "source"), SETOSA)
def test_other_programs_values(setosa, statistic, expected, source):
    assert gof.evaluate(gof.Normal(), setosa, statistic=statistic) == pytest.approx(
        expected, rel=3e-7
    )


@pytest.mark.parametrize("shape", [(30, 2), (700, 3), (100, 8)])
def test_bhep_equals_pingouin(rng, shape):
    x = rng.standard_t(4, shape)
    assert value(gof.BHEP(), gof.Normal(), x) == pytest.approx(
        pingouin.multivariate_normality(x).hz, abs=1e-9
    )


def test_bhep_equals_its_integral(rng):
    z, beta = rng.normal(0.3, 1, (15, 2)), 0.8
    nodes, weights = np.polynomial.hermite_e.hermegauss(70)
    t = beta * np.stack(np.meshgrid(nodes, nodes), axis=-1)
    gap = np.exp(1j * t @ z.T).mean(axis=-1) - np.exp(-(t**2).sum(axis=-1) / 2)
    integral = 15 * weights @ np.abs(gap) ** 2 @ weights / (2 * np.pi)
    assert value(gof.BHEP(beta=beta), standard(), z) == pytest.approx(integral, rel=1e-10)


def test_energy_equals_its_definition(rng):
    z = np.vstack([rng.normal(size=(12, 3)), [20, 0, 0]])
    to_model = [
        integrate.quad(lambda s, r=r: stats.ncx2.sf(s * s, 3, r), 0, 40)[0]
        for r in (z * z).sum(axis=1)
    ]
    expected = 2 * sum(to_model) - 13 * np.sqrt(2) * stats.chi(3).mean() - cdist(z, z).sum() / 13
    assert value(Energy(), standard(3), z) == pytest.approx(expected, rel=1e-7)


def test_mardia_equals_its_double_sum(rng):
    y = rng.exponential(size=(40, 3))
    y -= y.mean(axis=0)
    products = y @ np.linalg.inv(y.T @ y / 40) @ y.T
    details = gof.goodness_of_fit(gof.Normal(), y, statistic="mardia", n_resamples=9).details
    assert details["skewness"] == pytest.approx(40 * (products**3).mean() / 6)
    assert details["kurtosis"] == pytest.approx(((np.diag(products) ** 2).mean() - 15) / np.sqrt(3))


@pytest.mark.parametrize("n", [6, 11, 12, 300])
def test_one_column_gives_the_shapiro_wilk_test(n):
    x = np.linspace(1, 2, n)[:, None] ** 3  # light-tailed, so that Royston's H keeps W
    expected = stats.shapiro(x)
    assert value(MShapiro(), gof.Normal(), x) == pytest.approx(expected.statistic, rel=1e-6)
    assert stats.chi2(1).sf(value(Royston(), gof.Normal(), x)) == pytest.approx(
        expected.pvalue, rel=1e-3
    )


def test_wide_energy_equals_rs():
    x = np.random.default_rng(0).exponential(size=(400, 200))
    assert gof.evaluate(gof.Normal(), x, statistic="energy") == pytest.approx(7.517463, abs=1e-6)


@pytest.mark.parametrize("d", [1, 2, 100, 300, 1000])
@pytest.mark.parametrize("radius", [0.0, 0.7, 11, 17, 60])
def test_energy_of_one_point_is_a_poisson_mixture_of_chi_means(d, radius):
    k = np.arange(4000)
    to_model = stats.poisson.pmf(k, radius**2 / 2) @ (np.sqrt(2) * special.poch(d / 2 + k, 0.5))
    expected = 2 * to_model - 2 * special.poch(d / 2, 0.5)
    assert value(Energy(), standard(d), radius * np.eye(1, d)) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(("d", "beta"), [(20, 0.7), (100, 0.7), (300, 0.7), (1000, 0.7), (8, 30)])
def test_bheps_score_keeps_its_digits(d, beta, rng):
    z, b2 = rng.normal(0, 0.9 if beta < 1 else 0.2, (70, d)), beta**2
    pairs = 2 * np.exp(-b2 / 2 * pdist(z, "sqeuclidean")).sum() / 70
    to_model = np.exp(-b2 / (2 + 2 * b2) * (z * z).sum(axis=1) - d / 2 * np.log1p(b2)).sum()
    score = gof.BHEP(beta=beta).score(standard(d), z[None])[0]
    assert score == pytest.approx(pairs - 2 * to_model, rel=1e-9, abs=0)


@pytest.mark.parametrize("shape", [(300, 100), (400, 200)])
def test_wide_skewed_data_are_rejected(shape):
    x, options = np.random.default_rng(0).exponential(size=shape), {"n_resamples": 39, "rng": 0}
    result = gof.goodness_of_fit(gof.Normal(), x, statistic=["bhep", "energy"], **options)
    assert max(test.pvalue for test in result.tests.values()) <= 0.05
