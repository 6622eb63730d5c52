from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, linalg, optimize, special, stats

import mvgof_lite as gof
from mvgof_lite.nulls import digest

COV = np.array([[4, 1.2, -0.5], [1.2, 1, 0.1], [-0.5, 0.1, 2]])
NULLS = [
    gof.Normal([1, 2, 3], COV),
    gof.Morgenstern(-0.9),
    gof.Independent([stats.chi2(2), stats.t(4)]),
    gof.UniformBox([0, -1], [2, 5]),
    gof.MultivariateBeta([1.7, 3.6, 0.6, 1.4]),
    gof.StudentT([1, 2, 3], COV, 2.5),
    gof.Copula("gaussian", 0.6, dim=3),
    gof.Copula("clayton", 1.5, dim=3),
    gof.Copula("frank", 4, dim=4),
    gof.Copula("frank", -6),
    gof.Copula("gumbel", 1.7, dim=4),
]


@pytest.mark.parametrize("null", NULLS, ids=lambda null: null.title)
def test_rosenblatt_makes_a_sample_uniform_in_every_order(null, rng):
    x = null.sample(20_000, rng)
    for order in list(permutations(range(null.dim)))[:6]:
        counts = np.histogramdd(null.rosenblatt(x, order), 4, [(0, 1)] * null.dim)[0]
        assert stats.chisquare(counts.ravel()).pvalue > 1e-4


@pytest.mark.parametrize("null", NULLS, ids=lambda null: null.title)
def test_the_density_is_the_jacobian_of_rosenblatt(null, rng):
    x, order = null.sample(5, rng), list(range(null.dim))[::-1]
    steps = 1e-7 * np.eye(null.dim)
    slopes = [null.rosenblatt(x + s, order) - null.rosenblatt(x - s, order) for s in steps]
    jacobian = np.abs(np.linalg.det(np.stack(slopes, axis=-1) / 2e-7))
    assert null.density(x) == pytest.approx(jacobian, rel=1e-4)


@pytest.mark.parametrize("rho", [-0.99, -0.3, 0, 0.6])
def test_the_normal_cdf_equals_quadrature(rho):
    null = gof.Normal([1, 0], [[4, 2 * rho], [2 * rho, 1]])
    for a, b in [(1, 0), (1, -1), (3, 0), (-2, 0.5), (2, np.inf)]:

        def strip(t, b=b):
            return stats.norm.pdf(t) * stats.norm.cdf((b - rho * t) / np.sqrt(1 - rho**2))

        assert null.cdf([[a, b]])[0] == pytest.approx(
            integrate.quad(strip, -9, (a - 1) / 2)[0], abs=1e-9
        )


def test_the_morgenstern_cdf_equals_quadrature():
    null = gof.Morgenstern(0.7)
    mass = integrate.dblquad(lambda y, x: null.density([[x, y]])[0], 0, 0.3, 0, 0.8)[0]
    assert null.cdf([[0.3, 0.8]])[0] == pytest.approx(mass)


@pytest.mark.parametrize("d", [2, 3])
def test_the_symmetric_root(d, rng):
    x = rng.normal(size=(9, d))
    whitened = gof.Normal(np.ones(d), COV[:d, :d]).whiten(x, "symmetric")
    assert whitened == pytest.approx((x - 1) @ linalg.inv(linalg.sqrtm(COV[:d, :d])))


def test_the_normal_and_box_fits(rng):
    x = rng.normal(size=(30, 3))
    normal, box = gof.Normal().fit(x), gof.UniformBox().fit(x)
    assert normal.mean == pytest.approx(x.mean(axis=0))
    assert normal.cov == pytest.approx(np.cov(x.T))
    assert (box.low == x.min(axis=0)).all()
    assert (box.high == x.max(axis=0)).all()


def test_a_fit_remembers_its_data(rng):
    x = rng.normal(size=(30, 3))
    assert gof.Normal().fit(x).fitted_to == digest(x[::-1]) != digest(x[1:])
    assert gof.Normal([0], [[1]]).fitted_to is None


def printed_log_density(theta, u):
    """McAssey's formula for the multivariate beta."""
    own = (theta[1:] - 1) * np.log(u) - (theta[1:] + 1) * np.log1p(-u)
    scale = special.gammaln(theta.sum()) - special.gammaln(theta).sum()
    return scale + own.sum(axis=1) - theta.sum() * np.log1p((u / (1 - u)).sum(axis=1))


@pytest.mark.parametrize("theta", [[4.2, 5.8, 1.9, 3.6], [0.4, 0.3, 0.8], [300, 500]])
def test_the_beta_fit_maximises_the_printed_density(theta, rng):
    u = gof.MultivariateBeta(theta).sample(300, rng)
    best = optimize.minimize(
        lambda t: -printed_log_density(np.exp(t), u).mean(),
        np.log(theta),
        method="Powell",
        tol=1e-12,
    )
    fitted = gof.MultivariateBeta().fit(u)
    assert fitted.theta == pytest.approx(np.exp(best.x), rel=1e-3)
    assert np.log(fitted.density(u)) == pytest.approx(printed_log_density(fitted.theta, u))


@given(st.lists(st.floats(0.05, 1e4), min_size=2, max_size=5), st.integers(6, 60))
def test_the_beta_fit_converges_for_any_shapes(theta, n):
    samples = gof.MultivariateBeta(theta).draw(5, n, np.random.default_rng(n))
    assert (gof.MultivariateBeta().fit_each(samples).theta > 0).all()


@pytest.mark.parametrize("alpha", [-1, 0.4])
def test_the_morgenstern_fit_maximises_the_likelihood(alpha, rng):
    x = gof.Morgenstern(alpha).sample(200, rng)
    best = optimize.minimize_scalar(
        lambda a: -np.log(gof.Morgenstern(a).density(x)).sum(), bounds=(-1, 1)
    )
    assert gof.Morgenstern().fit(x).alpha == pytest.approx(best.x, abs=1e-4)


@pytest.mark.parametrize(
    ("null", "bad"),
    [
        (gof.MultivariateBeta(), 0.0),
        (gof.MultivariateBeta(), 1.0),
        (gof.MultivariateBeta([1, 1, 1]), 1.2),
        (gof.UniformBox([0, 0], [1, 1]), -0.1),
        (gof.Morgenstern(), 2),
        (gof.Independent([stats.expon()] * 2), -1),
    ],
)
def test_a_value_outside_the_support_is_named(null, bad, rng):
    x = rng.random((20, 2))
    x[13, 1] = bad
    with pytest.raises(ValueError, match="row 13, column 1"):
        gof.goodness_of_fit(null, x)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: gof.Normal([0, 0]), "both mean and cov"),
        (lambda: gof.Normal([0, 0], [[1, 2], [2, 1]]), "not positive definite"),
        (lambda: gof.Normal([0, 0], [[1, 1], [1, 1]]), "not positive definite"),
        (lambda: gof.Normal([0, 0], [[1, 0.5], [0, 1]]), "symmetric"),
        (lambda: gof.Normal([0, 0], np.eye(3)), "shape"),
        (lambda: gof.Normal([0, np.nan], np.eye(2)), "finite"),
        (lambda: gof.Normal().sample(3), "family"),
        (lambda: gof.Morgenstern(1.5), "-1 to 1"),
        (lambda: gof.UniformBox([0, 1], [1, 1]), "less than"),
        (lambda: gof.MultivariateBeta([1, 0]), "positive"),
        (lambda: gof.Independent([stats.poisson(2)]), "continuous"),
        (lambda: gof.Independent([stats.norm(0, -1)]), "invalid"),
        (lambda: gof.Morgenstern(0).rosenblatt([[0.1, 0.2]], [0, 0]), "order"),
    ],
)
def test_bad_parameters_are_named(build, message):
    with pytest.raises((TypeError, ValueError), match=message):
        build()


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1)])
@pytest.mark.parametrize("odd", [0, -1e300, 1e-200, np.inf, np.nan])
def test_exponential_margins_are_transformed_as_scipy_does(rng, order, odd):
    margins = [stats.expon(0, 3), stats.chi2(2), stats.gamma(1, -1, 0.1)]
    x = rng.normal(1, 2, (4, 9, 3))
    x[1, 2, 0] = odd
    for d in (2, 3):
        own = [j for j in order if j < d]
        expected = np.stack([margins[j].cdf(x[..., j]) for j in own], axis=-1)
        ours = gof.Independent(margins[:d]).rosenblatt(x[..., :d], own)
        np.testing.assert_allclose(ours, expected, rtol=1e-12)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "margin",
    [
        *(stats.expon(scale=scale) for scale in (1e160, 1e-170, np.float32(0.3))),
        stats.gamma(1 + 5e-9),
    ],
)
def test_extreme_and_nearly_exponential_margins(margin):
    x = float(margin.median())
    ours = gof.Independent([margin, stats.expon()]).rosenblatt([[x, 1]])
    assert ours[0, 0] == pytest.approx(margin.cdf(x), rel=1e-13)
