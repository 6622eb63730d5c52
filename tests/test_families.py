"""The t, the Dirichlet and the copulas, each against another program or another method."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats

import mvgof_lite as gof
from mvgof_lite._numerics import beta_cdf
from mvgof_lite.nulls import FAMILIES, parse_null
from mvgof_lite.nulls.ranks import are_ranks, scaled_ranks
from mvgof_lite.sample.validation import as_sample

SHAPE = np.array([[4, 1.2, -0.5], [1.2, 1, 0.1], [-0.5, 0.1, 2]])
ARCHIMEDEAN = ["clayton", "frank", "gumbel"]


@given(st.floats(1e-3, 3000), st.floats(1e-3, 3000))
def test_the_beta_cdf_equals_scipy(a, b):
    x = np.r_[0, 1e-200, 1e-9, np.random.default_rng(0).beta(a, b, 20), 0.5, 1 - 2**-30, 1]
    x[x < 1e-300] = 0  # SciPy loses digits at subnormal numbers
    ours = beta_cdf(np.array([a]), np.array([b]), x[:, None], 1 - x[:, None])[:, 0]
    assert ours == pytest.approx(special.betainc(a, b, x), abs=1e-10)


@pytest.mark.parametrize("df", [0.5, 3, 1e7])
def test_the_t_equals_scipy(df, rng):
    null = gof.StudentT([1, 2, 3], SHAPE, df)
    x = null.sample(50, rng)
    theirs = stats.multivariate_t([1, 2, 3], SHAPE, df)
    assert null.density(x) == pytest.approx(theirs.pdf(x), rel=1e-6)
    assert null.rosenblatt(x)[:, 0] == pytest.approx(stats.t(df, 1, 2).cdf(x[:, 0]))


@pytest.mark.parametrize("fixed", [None, 7])
def test_the_t_fit_maximises_the_likelihood(fixed, rng):
    x = gof.StudentT([1, 2], SHAPE[:2, :2], 3).sample(150, rng)

    def loss(p):
        root = np.array([[p[2], 0], [p[3], p[4]]])
        return -stats.multivariate_t.logpdf(x, p[:2], root @ root.T, fixed or np.exp(p[5])).sum()

    best, fit = optimize.minimize(loss, [1, 2, 2, 0.6, 0.8, 1]), gof.StudentT(df=fixed).fit(x)
    assert -np.log(fit.density(x)).sum() == pytest.approx(best.fun, abs=1e-5)
    assert fit.df == pytest.approx(fixed or np.exp(best.x[5]), rel=1e-3)


@settings(max_examples=30)
@given(st.sampled_from([0.6, 1, 3, 30, 1e6]), st.integers(1, 5), st.integers(2, 40))
def test_the_t_fit_converges_and_ignores_its_stack(df, d, spare):
    x = gof.StudentT(np.zeros(d), np.eye(d), df).draw(4, d + spare, np.random.default_rng(spare))
    together, alone = gof.StudentT().fit_each(x), gof.StudentT().fit_each(x[2])
    assert together.shape[2] == pytest.approx(alone.shape)
    assert together.df[2] == pytest.approx(alone.df)


def test_the_t_fit_is_not_moved_by_units_or_by_one_wild_row(rng):
    x = rng.standard_t(4, (100, 2))
    plain, moved = gof.StudentT().fit(x), gof.StudentT().fit(x * [1e-6, 1e6] + [0, 1e9])
    assert moved.df == pytest.approx(plain.df, rel=1e-3)
    x[0] = 1e10
    assert gof.StudentT().fit_each(x).loc == pytest.approx(plain.loc, abs=0.2)


def test_a_fit_that_fails_says_where(rng):
    x = rng.normal(size=(40, 2))
    x[:30] = 0
    with pytest.raises(ValueError, match=r"failed on the data.*no maximum"):
        gof.StudentT().fit(x)
    assert gof.StudentT().fit_each(np.stack([rng.normal(size=(40, 2)), x])).df[1] > 2


def test_the_dirichlet_equals_scipy(rng):
    alpha = [0.7, 3, 2, 5]
    x = gof.Dirichlet(alpha).sample(20_000, rng)
    assert gof.Dirichlet(alpha).density(x[:9]) == pytest.approx(stats.dirichlet(alpha).pdf(x[:9].T))
    for order in ([0, 1, 2, 3], [3, 1, 0, 2]):
        counts = np.histogramdd(gof.Dirichlet(alpha).rosenblatt(x, order), 4, [(0, 1)] * 3)[0]
        assert stats.chisquare(counts.ravel()).pvalue > 1e-4
    best = optimize.minimize(lambda a: -stats.dirichlet.logpdf(x[:99].T, np.exp(a)).sum(), [0] * 4)
    assert gof.Dirichlet().fit(x[:99]).alpha == pytest.approx(np.exp(best.x), rel=1e-4)


def test_shares_rounded_to_zero_do_not_bias_the_fit(rng):
    x = rng.dirichlet([0.2, 0.5, 3], 20_000).round(2)
    assert (x[:, 0] == 0).mean() > 0.4
    assert gof.Dirichlet().fit(x).alpha == pytest.approx([0.2, 0.5, 3], rel=0.04)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda x: 10 * x, "sum to 1, or to 100"),
        (lambda x: 100 * np.vstack([x, [0.5, 0.3, 0.3]]), "Row 40 sums to 110.* from 100"),
        (lambda x: x[:, :2], "remainder"),
        (lambda x: x[:, :1], "sum to 1"),
        (lambda x: np.vstack([x, [0.5, 0.3, 0.3]]), "Row 40 sums to 1.1"),
        (lambda x: np.vstack([x, [0.8, -0.1, 0.3]]), "row 40, column 1"),
        (lambda x: np.c_[x, np.zeros(40)], "Column 3 is constant"),
    ],
)
def test_what_are_not_shares_is_named(spoil, message, rng):
    with pytest.raises(ValueError, match=message):
        gof.goodness_of_fit(gof.Dirichlet(), spoil(rng.dirichlet([2, 3, 4], 40).round(3)))


@pytest.mark.parametrize("null", [gof.Dirichlet(), gof.Dirichlet([2, 3, 4])], ids=repr)
def test_percentages_are_tested_as_their_shares(null, rng):
    percent = (100 * rng.dirichlet([2, 3, 4], 80)).round()
    options = {"statistic": "energy", "n_resamples": 99, "rng": 0}
    as_given, shares = (gof.goodness_of_fit(null, x, **options) for x in (percent, percent / 100))
    assert (as_given.resolution, shares.resolution) == ([1] * 3, [0.01] * 3)
    assert as_given.statistic == pytest.approx(shares.statistic)
    assert as_given.null_distribution == pytest.approx(shares.null_distribution)
    assert as_given.null.sample(3, 0).sum(axis=1) == pytest.approx(1)


def test_a_zero_found_by_subtraction_is_a_zero(rng):
    x = rng.dirichlet([3, 2, 0.3], 200).round(2)
    x = x[x[:, :2].sum(axis=1) < 1.001]
    x[:, 2] = 1 - x[:, 0] - x[:, 1]
    assert ((x > 0) & (x < 1e-15)).any()
    assert gof.Dirichlet().fit(x).alpha == pytest.approx(gof.Dirichlet().fit(x.round(2)).alpha)


def test_each_share_may_have_its_own_step(rng):
    steps = np.array([0.05, 0.01, 0.001])
    x = np.round(rng.dirichlet([4, 3, 4], 200) / steps) * steps
    result = gof.goodness_of_fit(gof.Dirichlet(), x, statistic="ks_approx", n_resamples=99, rng=0)
    assert result.resolution == list(steps) and result.pvalue > 0.01
    with pytest.raises(ValueError, match=r"Row 200 sums to 1\.05"):
        gof.Dirichlet().fit(np.vstack([x, [0.35, 0.35, 0.35]]))


def test_the_normal_points_shares_to_the_dirichlet(rng):
    x = rng.dirichlet([2, 3, 4], 60)
    with pytest.raises(ValueError, match=r"collinear.*Dirichlet"):
        gof.goodness_of_fit(gof.Normal(), x)
    assert "Dirichlet" in gof.Normal().remarks(as_sample((100 * x).round()))[0]
    assert not gof.Normal().remarks(as_sample(rng.normal(50, 0.1, (60, 2))))


@pytest.mark.parametrize("decimals", [2, 3, 16])
def test_the_beta_points_shares_to_the_dirichlet(decimals, rng):
    x = rng.dirichlet([2, 3, 4], 60).round(decimals)
    with pytest.raises(ValueError, match="Dirichlet"):
        gof.goodness_of_fit(gof.MultivariateBeta(), x)
    assert "Dirichlet" in gof.MultivariateBeta().remarks(as_sample(x[:, :2]))[0]
    true_beta = as_sample(gof.MultivariateBeta([3e4] * 3).sample(60, rng))
    gof.MultivariateBeta().check(true_beta)
    assert gof.MultivariateBeta().remarks(true_beta) == []


@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize("kind", ARCHIMEDEAN)
def test_the_copulas_equal_statsmodels(kind, d, rng):
    copulas = pytest.importorskip("statsmodels.distributions.copula.api")
    ours = gof.Copula(kind, 2.5, dim=d)
    theirs, u = getattr(copulas, f"{kind.capitalize()}Copula")(2.5, k_dim=d), ours.sample(80, rng)
    assert ours.cdf(u) == pytest.approx(theirs.cdf(u))
    assert ours.density(u) == pytest.approx(theirs.pdf(u))
    for tied in (u, u.round(1)):
        assert gof.Copula(kind).fit(tied).theta == pytest.approx(theirs.fit_corr_param(tied), 1e-5)


def test_the_gaussian_copula_equals_statsmodels(rng):
    theirs = pytest.importorskip("statsmodels.distributions.copula.api").GaussianCopula(-0.6)
    ours, u = gof.Copula("gaussian", corr=-0.6), rng.random((20, 2))
    assert ours.density(u) == pytest.approx(theirs.pdf(u))
    assert ours.cdf(u) == pytest.approx(theirs.cdf(u), abs=1e-4)
    scores = stats.norm.ppf(stats.rankdata(u, axis=0) / 21)
    assert gof.Copula("gaussian").fit(u).corr == pytest.approx(np.corrcoef(scores.T))


@pytest.mark.parametrize(
    ("kind", "theta"),
    [("clayton", 1e-6), ("clayton", 150), ("gumbel", 1), ("gumbel", 80)]
    + [("frank", theta) for theta in (-300, 1e-6, 300)],
)
def test_the_copulas_hold_at_the_ends_of_their_range(kind, theta, rng):
    null = gof.Copula(kind, theta, dim=2 if theta < 0 else 6)
    u = null.sample(2500, rng)
    assert stats.kstest(null.rosenblatt(u).ravel(), "uniform").pvalue > 1e-3
    assert gof.Copula(kind).fit(u).theta == pytest.approx(theta, rel=0.1, abs=0.1)
    assert np.isfinite(null.rosenblatt(rng.integers(0, 3, u.shape) / 2)).all()


@settings(max_examples=30)
@given(st.sampled_from([*ARCHIMEDEAN, "gaussian"]), st.integers(0, 99))
def test_a_copula_fit_ignores_the_margins(kind, seed):
    x = gof.Copula("gaussian", 0.5).sample(30, seed)
    fits = [gof.Copula(kind).fit(each) for each in (x, np.c_[np.log(x[:, 0]), 9 * x[:, 1] ** 3])]
    assert repr(fits[0]) == repr(fits[1])


def test_resamples_of_a_copula_have_the_ties_of_the_data(rng):
    x = rng.normal(170, 5, (50, 2)).round()
    draws = gof.Copula("frank", 3).suited_to(as_sample(x)).draw(3, 50, rng)
    assert (np.sort(draws, axis=1) == np.sort(x, axis=0)).all()
    assert scaled_ranks(draws) == pytest.approx(stats.rankdata(draws, axis=1) / 51)


@pytest.mark.parametrize("truth", [gof.Copula("gumbel", 3), gof.Copula("gaussian", 0.9)], ids=repr)
def test_tied_resamples_have_the_dependence_of_the_data(truth, rng):
    x = special.ndtri(truth.sample(1000, rng)).round()
    family = gof.Copula(truth.kind).suited_to(as_sample(x))
    fit = family.fit_each(family.observed(x))
    refits = family.fit_each(family.observed(fit.draw(50, 1000, rng)))
    (name,) = truth.parameters
    assert fit.parameters[name] != pytest.approx(truth.parameters[name], rel=0.03)  # the ties' bias
    assert refits.parameters[name].mean(axis=0) == pytest.approx(fit.parameters[name], rel=0.02)


def test_ranks_are_remarked_on_only_where_they_were_not_asked_for(rng):
    ranks = as_sample(scaled_ranks(rng.random((30, 2))))
    assert "retaken" in gof.Morgenstern().suited_to(ranks).remarks(ranks)[0]
    assert gof.Copula("frank").suited_to(ranks).remarks(ranks) == []


def test_ranks_are_told_from_uniform_data(rng):
    u = rng.random((200, 2))
    ranks = stats.rankdata(u, axis=0)
    forms = [ranks / 201, ranks / 200, (ranks - 0.5) / 200, (ranks / 201).round(3)]
    assert all(map(are_ranks, [*forms, scaled_ranks(u.round(1))]))
    assert not any(map(are_ranks, [u, u.round(1), u[:20]]))


@pytest.mark.parametrize("name", FAMILIES)
def test_every_name_gives_a_family_whose_fit_can_be_read_back(name, rng):
    x = rng.dirichlet([2, 3], 30) if name == "dirichlet" else rng.random((30, 2))
    assert FAMILIES[name]().is_family
    fit = parse_null(name).fit(x)
    assert repr(parse_null(repr(fit))) == repr(fit)


def test_a_null_from_text():
    assert parse_null(" Uniform (low=[0, -1], high=(1, 1e1)) ").high.tolist() == [1, 10]
    assert repr(parse_null("t(df=4)")) == "StudentT(df=4)"
    assert repr(parse_null("gumbel(2, dim=3)")) == "Copula('gumbel', theta=2.0, dim=3)"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("dirichlett", "Did you mean 'dirichlet'"),
        ("", "Unknown null"),
        ("gaussian", "ambiguous"),
        ("uniform(low=[0, 0]", "Cannot read"),
        ("uniform(low=abs(-1), high=2)", "Cannot read"),
        ("t(df=3)(4)", "Cannot read"),
        ("t(df=3, df=4)", "Cannot read"),
        ("t(nu=3)", "loc, shape, df"),
        ("t([0], [[1]])", "df too"),
        ("t([0, 0], [[1, 2], [2, 1]], 3)", "shape is not positive definite"),
        ("t(df=-1)", "positive"),
        ("uniform(low=[0, 0])", "both low and high"),
        ("dirichlet([1])", "two or more"),
        ("gumbel(0.5)", "at least 1"),
        ("frank(-2, dim=3)", "positive beyond two"),
        ("clayton(corr=0.5)", "take theta"),
        ("gaussian_copula(1.5)", "positive definite"),
        ("gaussian_copula([[2, 0], [0, 2]])", "diagonal"),
        ("copula('joe')", "kind must be"),
    ],
)
def test_bad_text_is_named(text, message):
    with pytest.raises(ValueError, match=message):
        parse_null(text)


def test_mcassey_leaves_out_the_last_share(rng):
    x = rng.dirichlet([2, 3, 4], 60)
    for null in (gof.Dirichlet(), gof.Dirichlet([2, 3, 4])):
        assert gof.evaluate(null, x, statistic="mcassey") < 12
    assert gof.evaluate(gof.Dirichlet([20, 30, 40]), x, statistic="mcassey") > 12
