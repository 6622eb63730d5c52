"""A user's own nulls, and other libraries' objects."""

import pickle
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import mvgof_lite as gof
from mvgof_lite.nulls import Null, as_null, as_source

QUICK = {"n_resamples": 99, "rng": 0, "workers": 1}


def stacked(n, rng):
    left = rng.binomial(n, 0.5)
    return np.vstack([rng.normal(-3, 1, (left, 2)), rng.normal(3, 1, (n - left, 2))])


class Stacked:
    def sample(self, n, rng):
        return stacked(n, rng)


class StackedNull(Stacked, Null):
    title = "stacked"


class StackedNormal(gof.Normal):
    def sample(self, n, rng):
        return super().sample(n, rng) + stacked(n, rng)


@pytest.mark.parametrize("own", [Stacked(), StackedNull(), StackedNormal([0, 0], np.eye(2))])
def test_an_own_sample_is_called_for_each_resample(own, rng):
    for null in (as_null(own), as_source(own, "source")):
        assert np.abs((null.draw(20, 100, rng)[..., 0] > 0).mean(axis=1) - 0.5).max() < 0.25
        assert null.sample(3, 0).shape == (3, 2)  # a plain seed reaches it as a Generator


def test_a_subclass_with_independent_rows_is_called_once(rng):
    calls = []

    class Counted(gof.Normal):
        def _sample(self, n, rng):
            calls.append(n)
            return super()._sample(n, rng)

    assert Counted([0], [[1]]).draw(5, 7, rng).shape == (5, 7, 1)
    assert calls == [35]


def test_a_sampler_may_reuse_its_array(rng):
    buffer = np.empty((4, 2))
    draws = as_source(lambda n, rng: rng.random(out=buffer), "source").draw(3, 4, rng)
    assert len(np.unique(draws)) == 24


class Clayton:
    """Its formula holds only inside the unit square."""

    def sample(self, n, rng):
        return (1 + rng.exponential(size=(n, 2)) / rng.gamma(0.5, size=(n, 1))) ** -0.5

    def cdf(self, u):
        assert ((u >= 0) & (u <= 1)).all()
        return ((u**-2.0).sum(axis=1) - 1) ** -0.5


@pytest.mark.parametrize("name", ["fasano_franceschini", "peacock"])
def test_an_own_cdf_is_called_only_inside_its_support(name):
    u = np.random.default_rng(0).random((200, 2))
    exact = gof.evaluate(gof.Copula("clayton", 2, ranks=False), u, statistic=name)
    assert gof.evaluate(Clayton(), u, statistic=name) == pytest.approx(exact, abs=1e-4)
    assert 0.15 < exact < 0.25


def own(**methods):
    return SimpleNamespace(**{"sample": lambda n, rng: rng.normal(size=(n, 2))} | methods)


def correlated(n, rng):
    return rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], n)


def heavy(n, rng):
    return rng.normal(size=(n, 2)) / np.sqrt(rng.chisquare(2, (n, 1)) / 2)


@pytest.mark.parametrize(
    ("null", "statistic", "message"),
    [
        (own(rosenblatt=lambda x: special.ndtr(x / 2)), "ks", "not uniform"),
        (own(sample=correlated, rosenblatt=special.ndtr), "ks", "still depend"),
        (own(sample=heavy, rosenblatt=stats.t(2).cdf), "cramer_von_mises", "still depend"),
        (own(rosenblatt=lambda x: x), "ks", "from 0 to 1"),
        (own(rosenblatt=lambda x: x * np.nan), "ks", "returned nan"),
        (own(rosenblatt=lambda x: special.ndtr(x).T), "ks", "shape"),
        (own(rosenblatt=lambda x: None), "ks", "real numbers"),
        (own(cdf=lambda x: special.ndtr(x).sum(axis=1)), "peacock", "from 0 to 1"),
        (own(cdf=lambda x: special.ndtr(x).min(axis=1)), "peacock", "not the joint"),
        (own(cdf=special.ndtr), "fasano_franceschini", "shape"),
        (own(sample=lambda n, rng: (correlated(n, rng), np.zeros(n))), "mcassey", "one array"),
        (own(sample=lambda n, rng: correlated(n, rng) * 1j), "mcassey", "real numbers"),
        (own(sample=lambda n, rng: correlated(n, rng) * np.inf), "mcassey", "infinite"),
        (own(sample=lambda n, _: correlated(n, np.random.default_rng(0))), "mcassey", "same rows"),
        (own(fit=lambda data: data.mean(axis=0)), "mcassey", "must return the fitted"),
        (own(fit=lambda data: 1 / 0), "mcassey", "failed on the data. ZeroDivisionError"),
    ],
)
def test_a_faulty_null_is_caught(null, statistic, message, rng):
    with pytest.raises((TypeError, ValueError), match=message):
        gof.goodness_of_fit(null, rng.normal(size=(30, 2)), statistic=statistic, **QUICK)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("mean", [3, 500])
def test_a_discrete_null_is_caught(mean, rng):
    null = own(sample=lambda n, rng: rng.poisson(mean, n), rosenblatt=stats.poisson(mean).cdf)
    with pytest.raises(ValueError, match="is discrete"):
        gof.goodness_of_fit(null, rng.poisson(mean, 300), **QUICK)


def test_a_fit_that_fails_in_a_resample_is_reported(rng):
    x = rng.normal(size=(30, 2))

    def fit(data):
        if data[0, 0] > 1 and data[0, 0] != x[0, 0]:
            raise RuntimeError("no luck")
        return own(rosenblatt=special.ndtr)

    with pytest.raises(ValueError, match=r"failed on a resample.*no luck"):
        gof.goodness_of_fit(own(fit=fit), x, **QUICK)


@pytest.mark.parametrize(
    "form", [np.array, pd.DataFrame, np.ndarray.tolist, lambda x: pd.Series(x[0])]
)
def test_a_sample_as_the_null_is_sent_elsewhere(form, rng):
    with pytest.raises(TypeError, match=r"two-sample.*dcor"):
        gof.goodness_of_fit(form(rng.random((20, 2))), rng.random((20, 2)))


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        (
            stats.multivariate_t([0, 1], [[2, 1], [1, 1]], 4),
            gof.StudentT([0, 1], [[2, 1], [1, 1]], 4),
        ),
        (stats.dirichlet([1, 2, 3]), gof.Dirichlet([1, 2, 3])),
        (2 * stats.Normal() + 1, gof.Normal([1], [[4]])),
        (stats.Normal(mu=[0, 1], sigma=[1, 2]), gof.Normal([0, 1], np.diag([1, 4]))),
        (
            gof.Independent([stats.Uniform(a=0, b=2), stats.uniform()]),
            gof.UniformBox([0, 0], [2, 1]),
        ),
        (
            stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=1, b=2)]),
            gof.UniformBox([0], [2]),
        ),
    ],
)
def test_scipy_objects_are_the_laws_that_they_name(theirs, ours):
    x = as_null(theirs).sample(500, 1)
    assert (x == as_null(theirs).sample(500, 1)).all()
    assert as_null(theirs).rosenblatt(x) == pytest.approx(ours.rosenblatt(x))
    assert stats.kstest(ours.rosenblatt(x).ravel(), "uniform").pvalue > 1e-3
    assert gof.goodness_of_fit(theirs, x[:50], **QUICK).pvalue > 0.01


def test_statsmodels_copulas_are_the_laws_that_they_name():
    c = pytest.importorskip("statsmodels.distributions.copula.api")
    joined = c.CopulaDistribution(c.FrankCopula(), [stats.norm(), stats.expon(2)], cop_args=(3,))
    laws = [c.ClaytonCopula(2), c.FrankCopula(3, k_dim=3), c.GumbelCopula(2), c.GaussianCopula(0.5)]
    for theirs in [*laws, c.IndependenceCopula(), c.StudentTCopula(0.5, df=3), joined]:
        x, ours = theirs.rvs(2000, rng=np.random.default_rng(0)), as_null(theirs)
        for each in (x, ours.sample(2000, 0)):
            counts = np.histogramdd(ours.rosenblatt(each), 4, [(0, 1)] * x.shape[1])[0]
            assert stats.chisquare(counts.ravel()).pvalue > 1e-4
        assert gof.goodness_of_fit(theirs, (x[:40] + 3 * x.min(axis=0)) / 4, **QUICK).pvalue == 0.01
    assert repr(as_null(c.GumbelCopula())) == "Copula('gumbel')"
    u, name = np.random.default_rng(0).random((200, 2)), "fasano_franceschini"
    result = gof.goodness_of_fit(c.ClaytonCopula(2), u, statistic=name, **QUICK)
    assert result.statistic == pytest.approx(0.205, abs=5e-4)
    assert result.pvalue <= 0.05


@pytest.mark.parametrize("kind", ["full", "tied", "diag", "spherical"])
def test_a_fitted_mixture_is_the_law_of_scikit_learn(kind, rng):
    mixture = pytest.importorskip("sklearn.mixture").GaussianMixture
    theirs = mixture(2, covariance_type=kind, random_state=0).fit(
        stacked(99, rng) @ [[1, 1], [0, 2]]
    )
    ours = pickle.loads(pickle.dumps(as_null(theirs)))
    assert not ours.is_family
    for x in (theirs.sample(4000)[0], ours.sample(4000, 0)):
        counts = np.histogramdd(ours.rosenblatt(x, [1, 0]), 5, [(0, 1)] * 2)[0]
        assert stats.chisquare(counts.ravel()).pvalue > 1e-4


@pytest.mark.filterwarnings("ignore:With so few resamples")
def test_an_unfitted_mixture_is_a_family_and_follows_the_seed(rng):
    mixture = pytest.importorskip("sklearn.mixture").GaussianMixture
    family, x, options = mixture(2), stacked(80, rng), {"n_resamples": 19, "rng": 0}
    first, second = (gof.goodness_of_fit(family, x, workers=k, **options) for k in (1, 2))
    assert (first.null_distribution == second.null_distribution).all()
    assert first.pvalue > 0.05
    assert np.sort(first.null.means_[:, 0]) == pytest.approx([-3, 3], abs=0.5)
    assert not hasattr(family, "means_")
    assert gof.goodness_of_fit(mixture(1), x, **options).pvalue == 0.05
    with pytest.warns(Warning, match="converge"), pytest.raises(ValueError, match="max_iter"):
        gof.goodness_of_fit(mixture(3, max_iter=1), x, **options)


@pytest.mark.parametrize("kind", ["cov", "scipy", "margins", "z-scores", "mixture"])
def test_a_null_fitted_by_hand_to_the_same_data_draws_a_warning(kind, rng):
    x, other = rng.normal(3, 2, (2, 80, 2))
    if kind == "z-scores":
        null, x, other = gof.Normal([0, 0], np.eye(2)), stats.zscore(x).round(4), (other - 3) / 2
    elif kind == "mixture":
        null = pytest.importorskip("sklearn.mixture").GaussianMixture(2, random_state=0).fit(x)
    else:
        null = {
            "cov": gof.Normal(x.mean(axis=0), np.cov(x.T)),
            "scipy": stats.multivariate_normal(x.mean(axis=0), np.cov(x.T, ddof=0)),
            "margins": gof.Independent([stats.norm(*stats.norm.fit(column)) for column in x.T]),
        }[kind]
    options = {"statistic": "ks_approx", "n_resamples": 99, "rng": 0}
    with pytest.warns(UserWarning, match="far too large"):
        gof.goodness_of_fit(null, x, **options)
    assert not gof.goodness_of_fit(null, other, **options).notes
