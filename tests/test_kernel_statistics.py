"""`kde`, its analytic approximation, and Bickel–Rosenblatt, against their defining integrals."""

from itertools import product

import numpy as np
import pytest
from helpers import standard, value
from scipy import integrate, stats

import mvgof_lite as gof
from mvgof_lite.statistics._excursions import gradient_covariance
from mvgof_lite.statistics._smoothing import smoothed_density

CHI = gof.Independent([stats.chi2(2)] * 2)
SLANTED = gof.Normal([0.5, 0], [[1.5, 0.5], [0.5, 0.8]])


def quadrature(null, panels=40):
    """Points, and weights that include the density, for an expectation under the null."""
    edges = np.linspace(0, 24, panels + 1) if null is CHI else np.linspace(-8, 8, panels + 1)
    nodes, weights = np.polynomial.legendre.leggauss(10)
    half = (edges[1] - edges[0]) / 2
    t, w = np.add.outer(edges[:-1] + half, half * nodes).ravel(), np.tile(half * weights, panels)
    density = null.density(np.array(list(product(t, t)))).reshape(len(t), -1)
    return t, np.outer(w, w) * density


def direct_field(null, x, axes, h):
    t, mass = quadrature(null)
    a, b = (stats.norm.pdf(axis[:, None], t, width) for axis, width in zip(axes, h))
    mean, square = a @ mass @ b.T, a**2 @ mass @ (b**2).T
    p, q = (stats.norm.pdf(axis[:, None], c, width) for axis, c, width in zip(axes, x.T, h))
    return (p @ q.T / len(x) - mean) / np.sqrt((square - mean**2) / len(x))


@pytest.mark.parametrize(("null", "reach"), [(standard(), 3), (SLANTED, 2), (CHI, 10)])
def test_zeta_equals_the_direct_sum(null, reach, rng):
    x, widths = null.sample(1000, rng), [0.2, 0.5, 1]
    zetas = gof.KDE(region=[(0, reach)] * 2, bandwidths=widths).zeta(null, x[None])[0]
    for (i, first), (j, second) in product(enumerate(widths), repeat=2):
        axes = [np.linspace(0, reach, round(4 * reach / h) + 1) for h in (first, second)]
        direct = direct_field(null, x, axes, (first, second))
        assert zetas[i, j] == pytest.approx(np.abs(direct).max(), rel=1e-3)


def test_three_dimensions_equal_the_direct_sum(rng):
    cov, h = np.eye(3) + 0.3, np.array([0.4, 0.5, 0.8])
    null, x = gof.Normal([0, 0, 0], cov), rng.normal(size=(200, 3))
    axes, xi = gof.KDE(region=[(-1, 1), (0, 2), (-2, 1)], bandwidths=h[:, None]).xi(null, x)
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    estimate = stats.norm.pdf(grid[..., None, :], x, h).prod(axis=-1).mean(axis=-1)
    mean, narrow = (
        stats.multivariate_normal(cov=cov + np.diag(h * h) / k).pdf(grid) for k in (1, 2)
    )
    variance = narrow / np.prod(2 * np.sqrt(np.pi) * h) - mean**2
    assert xi == pytest.approx((estimate - mean) / np.sqrt(variance / 200), abs=1e-3)


@pytest.mark.parametrize("d", [1, 3])
@pytest.mark.parametrize("null", [SLANTED, standard(), CHI])
def test_zeta_refuses_samples_of_another_dimension(null, d):
    with pytest.raises(ValueError, match=f"dimension 2, but x has {d} columns"):
        gof.KDE(region=[(0, 1)] * d, bandwidths=0.5).zeta(null, np.ones((1, 5, d)))


def test_numerical_moments_match_the_closed_form(rng):
    class Sampled:
        sample = SLANTED.sample

    x, kde = SLANTED.sample(300, rng), gof.KDE(region=[(-1, 2), (-1, 1)], bandwidths=[0.3, 0.7])
    assert kde.zeta(Sampled(), x[None]) == pytest.approx(kde.zeta(SLANTED, x[None]), abs=0.08)
    ours, closed = (kde.approximation(null).critical_value(0.05) for null in (Sampled(), SLANTED))
    assert ours == pytest.approx(closed, rel=0.005)


@pytest.mark.parametrize("form", ["M1", "M2", "M1*", "M2*", "zeta"])
def test_each_form_standardises_zeta_as_defined(form, rng):
    kde = gof.KDE(form=form, region=[(0, 1)] * 2, bandwidths=[0.3, 0.8], pilot=6000)
    x = np.vstack([rng.normal(size=(300, 2)), rng.normal(0.5, 0.1, (40, 2))])
    law = gof.simulate(standard(), 340, statistic=gof.Batched(kde.zeta), n_resamples=6000, rng=1)
    zeta, formula = kde.zeta(standard(), x[None]).ravel(), kde.approximation(standard())
    centre, scale = {
        "M1": formula.moments(),
        "M2": (0, formula.critical_value(0.05)),
        "M1*": (law.mean(axis=0), law.std(axis=0)),
        "M2*": (0, np.quantile(law, 0.95, axis=0)),
        "zeta": (0, 1),
    }[form]
    expected = ((zeta - np.ravel(centre)) / np.ravel(scale)).max()
    assert gof.evaluate(standard(), x, statistic=kde, rng=0) == pytest.approx(
        expected, rel=0.05 if "*" in form else 1e-9
    )


@pytest.mark.parametrize("d", [1, 2, 3])
def test_the_default_finds_a_cluster_at_any_location_and_scale(d, rng):
    x = np.vstack([rng.normal(size=(500, d)), rng.normal(1.2, 0.05, (60, d))])
    scale, shift = np.array([1e-3, 50, 7])[:d], np.array([5, -1e4, 0])[:d]
    options = {"statistic": gof.KDE(pilot=100), "n_resamples": 99, "rng": 0}
    plain, moved = (
        gof.goodness_of_fit(gof.Normal(), data, **options) for data in (x, x * scale + shift)
    )
    assert moved.pvalue == 0.01
    assert moved.statistic == pytest.approx(plain.statistic, rel=1e-6)
    assert (moved.details["centre"] - shift) / scale == pytest.approx([1.2] * d, abs=0.15)
    assert (abs(plain.details["location"] - 1.2) < plain.details["bandwidth"]).all()
    assert moved.details["bandwidth"] == pytest.approx(plain.details["bandwidth"] * scale)
    assert "location" in str(moved)


def test_a_sample_far_from_the_region_is_a_deficit(rng):
    kde = gof.KDE(form="zeta", region=[(0, 1)] * 2, bandwidths=0.3)
    result = gof.goodness_of_fit(
        standard(), rng.normal(1e6, 1, (200, 2)), statistic=kde, n_resamples=99
    )
    assert result.details["xi"] == pytest.approx(-result.statistic)
    assert result.pvalue == 0.01


@pytest.mark.parametrize("null", [SLANTED, CHI])
@pytest.mark.parametrize("place", [(0.0, 0.0), (1.3, 0.4)])
def test_r_is_the_covariance_of_the_gradient(null, place):
    (t, mass), h = quadrature(null, 60), (0.3, 0.6)
    kernel = np.outer(*(stats.norm.pdf(c, t, width) for c, width in zip(place, h)))
    terms = [
        kernel,
        kernel * (t - place[0])[:, None] / h[0] ** 2,
        kernel * (t - place[1]) / h[1] ** 2,
    ]
    centred = [term - (term * mass).sum() for term in terms]
    c = np.array([[(a * b * mass).sum() for b in centred] for a in centred])
    expected = c[1:, 1:] / c[0, 0] - np.outer(c[0, 1:], c[0, 1:]) / c[0, 0] ** 2
    ours = gradient_covariance(
        null, [np.array([c]) for c in place], [[width] for width in h], smoothed_density
    )
    assert np.ravel(ours) == pytest.approx(
        [expected[0, 0], expected[1, 1], expected[0, 1]], rel=1e-3, abs=1e-3
    )


def test_q_equals_equation_13():
    u, h, region = 2.2, [[0.6], [0.9]], [(0, 1), (-1, 2)]
    x, y = (np.linspace(*ends, 81) for ends in region)
    r11, r22, r12 = (r[0, 0] for r in gradient_covariance(SLANTED, [x, y], h, smoothed_density))
    tail = [integrate.quad(lambda z, k=k: z**k * stats.norm.pdf(z), u, 12)[0] for k in range(3)]
    inside = integrate.simpson(integrate.simpson(np.sqrt(r11 * r22 - r12**2), x=y), x=x) / (
        2 * np.pi
    )
    edges = integrate.simpson(np.sqrt(r11[:, [0, -1]]).sum(axis=1), x=x)
    edges += integrate.simpson(np.sqrt(r22[[0, -1]]).sum(axis=0), x=y)
    corners = 0
    for i, j in product([0, -1], repeat=2):  # the chance that the gradient points outward
        cross = r12[i, j] * (1 if i == j else -1)
        corners += stats.multivariate_normal(cov=[[r11[i, j], cross], [cross, r22[i, j]]]).cdf(
            [0, 0]
        )
    expected = inside * tail[2] + edges / np.sqrt(8 * np.pi) * tail[1] + corners * tail[0]
    assert gof.KDE(region=region, bandwidths=h).approximation(SLANTED).q(u).item() == pytest.approx(
        expected, rel=1e-4
    )


def test_equations_14_and_15():
    kde = gof.KDE(form="zeta", region=[(0, 1)] * 2, bandwidths=0.3)
    law = kde.approximation(standard())
    mean = integrate.quad(lambda u: 1 - law.cdf(u).item(), 0, 12)[0]
    square = integrate.quad(lambda u: 2 * u * (1 - law.cdf(u).item()), 0, 12)[0]
    assert np.ravel(law.moments()) == pytest.approx([mean, np.sqrt(square - mean**2)])
    cut_off = law.critical_value(0.05).item()
    assert law.cdf(cut_off).item() == pytest.approx(0.95)
    size = np.mean(gof.simulate(standard(), 1000, statistic=kde, n_resamples=4000, rng=0) > cut_off)
    assert size == pytest.approx(0.05, abs=0.015)


@pytest.mark.parametrize("null", [standard(), CHI], ids=["normal", "chi2"])
@pytest.mark.parametrize("centre", ["density", "mean"])
@pytest.mark.parametrize("n", [40, 800])
def test_bickel_rosenblatt_equals_its_integral(null, centre, n, rng):
    x, h = null.sample(n, rng), 0.4
    margin = stats.chi2(2) if null is CHI else stats.norm()
    t = np.linspace(0, 40, 2001) if null is CHI else np.linspace(-9, 9, 1001)
    smoothed = (
        stats.exponnorm.pdf(t, 2 / h, 0, h) if null is CHI else stats.norm.pdf(t, 0, np.hypot(1, h))
    )
    c = margin.pdf(t) if centre == "density" else smoothed
    a, b = (stats.norm.pdf(t[:, None], column, h) for column in x.T)
    error = (a @ b.T / n - np.outer(c, c)) ** 2 / np.outer(margin.pdf(t), margin.pdf(t))
    whole = integrate.simpson(integrate.simpson(error, x=t), x=t)
    assert value(gof.BickelRosenblatt(bandwidth=h, centre=centre), null, x) == pytest.approx(
        whole, rel=1e-3
    )
    box = slice(500, 651) if null is not CHI else slice(0, 151)
    part = integrate.simpson(integrate.simpson(error[box, box], x=t[box]), x=t[box])
    within = gof.BickelRosenblatt(bandwidth=h, centre=centre, region=[t[box][[0, -1]]] * 2)
    assert value(within, null, x) == pytest.approx(part, rel=1e-3)


@pytest.mark.parametrize("place", [-15, 15])
def test_bickel_rosenblatt_of_a_sample_outside_its_region_is_the_regions_probability(place, rng):
    statistic, x = gof.BickelRosenblatt(region=[(0, 1), (-1, 2)]), rng.normal(place, 0.1, (50, 2))
    expected = np.diff(stats.norm.cdf(statistic.region)).prod()
    assert value(statistic, standard(), x) == pytest.approx(expected)
    x[:, 0] = 0.5  # within reach on one axis only
    assert value(statistic, standard(), x) == pytest.approx(expected)
