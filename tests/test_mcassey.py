import numpy as np
import pytest
from helpers import cube
from scipy import stats

import mvgof_lite as gof
from mvgof_lite._fast import beta_edges as _beta_distances


def distances(x, mean=None, cov=None):
    y = x - (x.mean(axis=0) if mean is None else mean)
    return np.sqrt((y @ np.linalg.inv(np.cov(x.T) if cov is None else cov) * y).sum(axis=1))


def a_statistic(d, edges):
    counts = np.histogram(d, [0, *edges, np.inf])[0]
    return np.abs(counts / counts.mean() - 1).sum()


def test_the_statistic_under_a_fitted_and_a_given_normal(rng):
    x, edges = rng.normal(0.4, 1, (103, 3)), stats.chi(3).ppf(np.arange(1, 20) / 20)
    fitted = gof.evaluate(gof.Normal(), x, statistic="mcassey")
    given = gof.evaluate(gof.Normal([0, 0, 0], np.eye(3)), x, statistic="mcassey")
    assert fitted == pytest.approx(a_statistic(distances(x), edges))
    assert given == pytest.approx(a_statistic(np.linalg.norm(x, axis=1), edges))


def test_the_box_edges_follow_the_area_of_a_disc():
    edges = gof.McAssey().edges(cube(), 20)[:15]  # these discs lie inside the square
    assert np.pi * edges**2 / 12 == pytest.approx(np.arange(1, 16) / 20, abs=2e-4)


@pytest.mark.parametrize(
    "theta",
    [[1.7, 3.6, 1.8, 1.8, 1.4], [4.2, 5.8, 1.9, 3.6], [0.5, 0.7, 1.5, 0.4, 2], [2, 0.6, 0.8]],
)
def test_the_fast_beta_edges_are_about_as_good_as_the_literal_ones(theta):
    null = gof.MultivariateBeta(theta)
    reference = np.sort(np.concatenate([distances(null.sample(2**21, s)) for s in range(100, 104)]))

    def error(edges):
        return np.mean(
            (np.searchsorted(reference, edges) / len(reference) - np.arange(1, 20) / 20) ** 2
        )

    literal = np.mean([error(gof.McAssey(method="literal").edges(null, 20, s)) for s in range(8)])
    assert np.sqrt(error(gof.McAssey().edges(null, 20)) / literal) < 1.5


def test_ties_are_exact_and_counted(rng):
    result = gof.goodness_of_fit(
        gof.Normal(), rng.normal(size=(100, 2)), statistic="mcassey", rng=0
    )
    whole, observed = np.rint(100 * result.null_distribution), round(100 * result.statistic)
    assert len(set(whole)) == len(set(result.null_distribution))
    assert (whole == observed).sum() > 50
    assert result.pvalue == (1 + (whole >= observed).sum()) / 10_000


def test_the_literal_method_refits_and_draws_afresh_for_every_resample(rng):
    drawn = []

    class Shifted:
        def __init__(self, centre=0):
            self.centre = centre

        def fit(self, data):
            return Shifted(data.mean())

        def sample(self, n, rng):
            x = rng.normal(self.centre, 1, (n, 2))
            drawn.extend([(self.centre, x[0, 0])] * (n == 300))
            return x

    literal = gof.McAssey(method="literal", N=300, R=4, bins=5)
    gof.goodness_of_fit(
        Shifted(), rng.normal(size=(30, 2)), statistic=literal, n_resamples=6, rng=0
    )
    assert len({centre for centre, _ in drawn}) == 7
    assert len({round(first - centre, 9) for centre, first in drawn}) == 7 * 4


def test_a_null_that_can_only_be_sampled(rng):
    class Ring:
        def sample(self, n, rng):
            z = rng.normal(size=(n, 2))
            return z / np.linalg.norm(z, axis=1, keepdims=True) * rng.normal(3, 0.3, (n, 1))

    options = {"statistic": "mcassey", "n_resamples": 199, "rng": 0}
    assert gof.goodness_of_fit(Ring(), Ring().sample(100, rng), **options).pvalue > 0.01
    assert gof.goodness_of_fit(Ring(), rng.normal(0, 2, (100, 2)), **options).pvalue == 0.005


def test_the_interpolated_gamma_quantiles_are_scipys():
    knots = stats.norm.cdf(_beta_distances._KNOTS)
    for theta in (np.geomspace(0.25, 4095, 200), np.array([1, 2, 4.0]), np.array([0.1, 1e4])):
        expected = np.log(stats.gamma.ppf(knots, theta[:, None]))
        assert _beta_distances._log_quantiles(theta) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("decimals", [0, 6])
@pytest.mark.parametrize("density", [1e-3, 100, 1e6])
def test_selection_by_cells_gives_the_order_statistics(rng, decimals, density):
    values = rng.lognormal(size=3000).round(decimals).astype(np.float32)
    wanted = np.array([0, 1, 2, 700, 1500, 2999])
    near, ranks = _beta_distances._near_ranks(values, wanted, float(density))
    assert (np.sort(near)[ranks] == np.sort(values)[wanted]).all()


def test_a_stack_of_beta_fits_gives_what_each_gives_alone(rng):
    x = np.array([gof.MultivariateBeta(t).sample(90, rng) for t in ([4, 6, 2], [0.2, 1, 40])])
    statistic, family = gof.McAssey(points=2048), gof.MultivariateBeta()
    alone = [statistic(family.fit_each(each), each[None])[0] for each in x]
    assert statistic(family.fit_each(x), x).tolist() == alone


@pytest.mark.parametrize("alpha", [-0.9, 0.1, 0.7])
def test_a_fitted_morgenstern_has_the_edges_of_the_literal_method(alpha, rng):
    fit = gof.Morgenstern().fit_each(gof.Morgenstern(alpha).sample(200, rng))
    fast, literal = (gof.McAssey(method=each).edges(fit, 10) for each in ("fast", "literal"))
    assert fast == pytest.approx(literal, abs=0.01)
