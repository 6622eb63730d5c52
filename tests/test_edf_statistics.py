"""The statistics built on an empirical distribution function, against brute force."""

from itertools import permutations, product
from operator import le, lt

import numpy as np
import pytest
from helpers import awkward_points, cube, standard, value
from hypothesis import given
from reference import brute_discrepancy
from scipy import linalg, special, stats

import mvgof_lite as gof
from mvgof_lite.statistics import MVKS, MahalanobisKS, Peacock
from mvgof_lite.statistics._reuse import counts_and_volumes


def below(u, strict=False):
    return (u < u[:, None] if strict else u <= u[:, None]).all(axis=2).sum(axis=1)


def brute_approximate(u, left_limit):
    gaps = [abs(below(u, strict) / len(u) - u.prod(axis=1)) for strict in {False, left_limit}]
    return np.max(gaps)


@given(awkward_points([1, 2, 3, 7], most=20))
def test_ks_approx(u):
    for left_limit in (True, False):
        ours = value(gof.KSApprox(left_limit=left_limit), cube(u.shape[1]), u)
        assert ours == pytest.approx(brute_approximate(u, left_limit))


def test_ks_takes_the_largest_over_the_orders(rng):
    cov = np.cov(rng.normal(size=(3, 6)))
    null, x = gof.Normal([0, 0, 0], cov), rng.normal(size=(9, 3))
    by_order = {}
    for order in permutations(range(3)):
        z = np.linalg.solve(np.linalg.cholesky(cov[np.ix_(order, order)]), x[:, order].T).T
        by_order[order] = brute_discrepancy(special.ndtr(z))
    assert gof.evaluate(null, x) == pytest.approx(max(by_order.values()))
    assert gof.evaluate(null, x, statistic=gof.KS(orders="given")) == pytest.approx(
        by_order[0, 1, 2]
    )
    assert gof.evaluate(null, x, statistic=gof.KS(orders=(2, 0, 1))) == pytest.approx(
        by_order[2, 0, 1]
    )


def quadrant_gaps(null, x, corner, borders):
    joint, in_x, in_y = null.cdf([corner, [corner[0], np.inf], [np.inf, corner[1]]])
    expected = [joint, in_x - joint, in_y - joint, 1 - in_x - in_y + joint]
    for signs, probability in zip(product([1, -1], repeat=2), expected):
        ahead = (x - corner) * signs
        if borders in ("both", "closed"):
            yield abs((ahead <= 0).all(axis=1).mean() - probability)
        if borders != "closed":
            yield abs(
                (ahead < 0).all(axis=1).sum() / (len(x) - (borders == "others")) - probability
            )


BIVARIATE = [cube(), gof.Morgenstern(0.8), gof.Normal([0.5, 0.4], [[0.1, -0.06], [-0.06, 0.2]])]


@pytest.mark.parametrize("null", BIVARIATE, ids=lambda null: null.title)
@given(x=awkward_points([2], most=6))
def test_peacock(null, x):
    gaps = [max(quadrant_gaps(null, x, corner, "both")) for corner in product(*x.T)]
    assert value(Peacock(), null, x) == pytest.approx(max(gaps))


@pytest.mark.parametrize("null", BIVARIATE, ids=lambda null: null.title)
@given(x=awkward_points([2]).filter(lambda x: len(x) > 1))
def test_fasano_franceschini(null, x):
    for borders in ("both", "closed", "open", "others"):
        gaps = [max(quadrant_gaps(null, x, corner, borders)) for corner in x]
        assert value(gof.FasanoFranceschini(borders=borders), null, x) == pytest.approx(max(gaps))


def untidy_batch(rng, n):
    """Clean samples, one with ties, and one whose far tail the normal cdf merges into 1."""
    x = rng.normal(size=(4, n, 2))
    x[1] = x[1].round(1)
    x[2, :5] = 9 + rng.random((5, 2))
    return x


@pytest.mark.parametrize("n", [8, 64, 65, 513, 1100])
def test_the_counts_are_exact_on_such_a_batch(rng, n):
    x = untidy_batch(rng, n)
    counts, _ = counts_and_volumes(standard(), x, (0, 1))
    for closed in (True, False):
        expected = [below(u, not closed) for u in standard().rosenblatt(x)]
        assert (counts.below(closed) == expected).all()


@pytest.mark.parametrize("own_count", [0, 1, 2])
def test_the_quadratic_sums(rng, own_count):
    u = rng.random((60, 3))
    volume = u.prod(axis=1)
    terms = ((below(u, strict=True) + own_count) / 60 - volume) ** 2
    assert value(gof.CramerVonMises(own_count=own_count), cube(3), u) == pytest.approx(terms.sum())
    weighted = (terms / volume / (1 - volume)).sum()
    assert value(gof.AndersonDarling(own_count=own_count), cube(3), u) == pytest.approx(weighted)


@pytest.mark.parametrize("d", [2, 3])
def test_mid_ranks_count_a_tie_as_half(rng, d):
    u = (rng.integers(8, size=(60, d)) + 0.5) / 8
    others = ~np.eye(60, dtype=bool)
    ranks = sum((less(u, u[:, None]).all(axis=2) & others).sum(axis=1) / 2 for less in (lt, le))
    mid = gof.CramerVonMises(mid_ranks=True)
    assert value(mid, cube(d), u) == pytest.approx(((ranks / 60 - u.prod(axis=1)) ** 2).sum())
    untied = rng.random((60, d))
    assert value(mid, cube(d), untied) == value(gof.CramerVonMises(), cube(d), untied)


def test_the_quadratic_sums_follow_their_integrals(rng):
    edges = np.linspace(0, 1, 801)
    volume, samples = np.outer(edges[1:], edges[1:])[:-1, :-1], rng.random((25, 2000, 2))
    shares = np.array(
        [np.histogram2d(*u.T, edges)[0].cumsum(0).cumsum(1)[:-1, :-1] for u in samples]
    )
    squares = 2000 * (shares / 2000 - volume) ** 2
    for name, weight in [("cramer_von_mises", 1), ("anderson_darling", 1 / volume / (1 - volume))]:
        sums = gof.evaluate(cube(), samples, statistic=name)
        assert np.median(abs(sums / (squares * weight).mean(axis=(1, 2)) - 1)) < 0.05


@pytest.mark.parametrize("d", [1, 2, 5])
def test_mvks_follows_the_papers_series(rng, d):
    x = rng.exponential(size=(40, d)) @ rng.normal(size=(d, d))
    z = (x - x.mean(axis=0)) @ linalg.inv(linalg.sqrtm(np.atleast_2d(np.cov(x.T))))
    v = stats.norm.cdf(z).prod(axis=1)
    t = sum(v * (-np.log(v)) ** k / special.factorial(k) for k in range(d))
    assert value(MVKS(), gof.Normal(), x) == pytest.approx(stats.kstest(t, "uniform").statistic)


@pytest.mark.parametrize("d", [50, 200])
def test_mvks_is_stable_in_many_dimensions_and_far_tails(rng, d):
    z = rng.normal(size=(100, d))
    z[:3, 0], z[3], z[4] = [-13, -50, -1e6], -30, 40
    t = special.gammaincc(d, -special.log_ndtr(z).sum(axis=1))
    expected = stats.kstest(t, "uniform", method="exact")
    result = gof.goodness_of_fit(standard(d), z, statistic="mvks")
    assert (result.statistic, result.pvalue) == pytest.approx((expected.statistic, expected.pvalue))
    assert (result.n_resamples, result.pvalue_error) == (0, 0)


@pytest.mark.parametrize("units", [(1, 1), (1e9, 1e-6), (1e-9, 1e6)])
def test_mvks_whitens_pairs_as_the_null_does_in_any_units(rng, units):
    x = rng.exponential(size=(3, 40, 2)) @ [[1, -0.7], [0.2, 1]] * units
    null = gof.Normal().fit_each(x)
    v = special.ndtr(null.whiten(x, "symmetric")).prod(axis=-1)
    expected = stats.kstest(v * (1 - np.log(v)), "uniform", axis=1).statistic
    assert MVKS()(null, x) == pytest.approx(expected, abs=1e-12)


def test_mvks_depends_on_the_units(setosa):
    assert round(value(MVKS(), gof.Normal(), setosa), 4) == 0.0779
    assert round(value(MVKS(), gof.Normal(), setosa * [10, 1, 1, 1]), 4) == 0.1202


@pytest.mark.parametrize("d", [2, 3])
def test_mahalanobis_ks(rng, d):
    x = rng.normal(size=(50, d))
    y = x - x.mean(axis=0)
    squares = (y @ np.linalg.inv(y.T @ y / 50) * y).sum(axis=1)
    expected = stats.kstest(squares, stats.chi2(d).cdf).statistic
    assert value(MahalanobisKS(), gof.Normal(), x) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["mvks", "mahalanobis_ks"])
def test_the_exact_law_is_the_simulated_one(name):
    null = gof.Normal([1, 2, 3], np.eye(3) + 2)
    values = gof.simulate(null, 15, statistic=name, n_resamples=3000, rng=0)
    assert stats.kstest(values, stats.kstwo(15).cdf).pvalue > 0.001


def test_fasano_franceschini_orders_values_whose_probabilities_are_all_0_or_1(rng):
    x = rng.standard_cauchy((40, 2)) * 20
    u, gaps = stats.norm.cdf(x), []
    for side in ([1, 1], [1, -1], [-1, 1], [-1, -1]):
        held = ((x[:, None] - x) * side >= 0).all(axis=2).mean(axis=1)
        gaps.append(abs(held - np.where(np.equal(side, 1), u, 1 - u).prod(axis=1)).max())
    null, closed = gof.Normal([0, 0], np.eye(2)), gof.FasanoFranceschini(borders="closed")
    assert gof.evaluate(null, x, statistic=closed) == pytest.approx(max(gaps))
