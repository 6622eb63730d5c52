"""The playground's pictures show the library's statistics, and its curves are honest."""

import re

import numpy as np
import pytest
from reader import Reader
from scipy import stats

import mvgof_lite as gof


@pytest.fixture(scope="module")
def names():
    reader = Reader("playground", workers=1)
    cells = reader.between("preset =", "presets = {")
    reader.run(*(re.sub(r"(?m)^(run\.figure|still)\(.*", "", cell) for cell in cells))
    return reader.names


@pytest.mark.parametrize(("n", "rho"), [(10, -0.9), (85, 0.5)])
def test_each_picture_gives_its_tests_statistic(names, n, rho):
    null, law = names["normal"](rho), names["heavy_tails"]
    x = names["source"](law, rho, 0.8).sample(n, names["run"].rng("picture", 0))

    def shown(view):
        _, *axes = names["picture"](names[view], law, n, rho, 0.8).axes
        return [float(v) for ax in axes for v in re.findall(r": (\d+\.\d{3})", ax.get_title())]

    def values(*statistics):
        return pytest.approx([gof.evaluate(null, x, statistic=s) for s in statistics], abs=6e-4)

    assert shown("worst_corner") == values(gof.KS(orders="given"), *names["approximate"].values())
    assert [max(shown("both_orders"))] == values("ks")
    assert shown("projection") == values("mvks")
    assert shown("distance_bins") == values("mcassey")
    m2 = gof.KDE(form="M2", region=[(-2, 2)] * 2, bandwidths=names["widths"], step=0.5)
    x, null = null.whiten(x, "symmetric"), names["normal"](0)
    assert shown("density_gap") == values(m2)


def test_every_law_starts_at_the_null(names, rng):
    for law in names["laws"]:
        z = names["normal"](0.7).whiten(names["source"](law, 0.7, 0).sample(4000, rng))
        assert gof.goodness_of_fit(names["normal"](0), z, statistic="mvks").pvalue > 0.001
        assert np.allclose(np.cov(z.T), np.eye(2), atol=0.08)


def test_the_band_covers_a_known_power(names, rng):
    truth = stats.norm.sf(stats.norm.isf(0.05) - 1.5)
    _, low, high = np.transpose(
        [names["power"](rng.normal(size=2000), rng.normal(1.5, 1, 400), rng) for _ in range(400)]
    )
    assert 0.91 < np.mean((low < truth) & (truth < high)) < 0.985
    assert names["power"](np.ones(2000), np.ones(400), rng)[0] == 0  # a tie counts for the null


def test_the_presets_show_what_they_are_named_for(names):
    def curves(preset):
        return names["curves"](*names["presets"][preset][1:4])

    honest, _ = curves("Kesemen's blind spot")
    assert honest["Kesemen"][-1][0] < 0.09 < 0.99 < honest["Justel 1997"][-1][0]
    literal, left_limit, _ = curves("The left limit")[1][-1].values()
    assert literal < left_limit / 2
    honest, printed = curves("McAssey's ties")
    assert honest["McAssey"][0][0] < 0.05 < 0.07 < printed[0]["McAssey, ties ignored"]
