"""`energy` with its expectations from a reference sample."""

import numpy as np
import pytest
from helpers import cube, standard
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import cdist, pdist

import mvgof_lite as gof
from mvgof_lite.statistics import sampled_energy
from mvgof_lite.statistics.sampled_energy import SampledEnergy

ENERGY = SampledEnergy()


def test_it_equals_the_sums_written_out(rng):
    null, x = gof.MultivariateBeta([2, 3, 1, 4]), rng.random((37, 3))
    reference = sampled_energy._reference(null, 37, 3)
    z, y = (x - reference.centre) @ reference.matrix, reference.points.T
    written = 37 * (2 * cdist(z, y).mean() - pdist(y).mean() - cdist(z, z).mean())
    assert gof.evaluate(null, x, statistic=ENERGY) == pytest.approx(written, rel=1e-10)


def test_it_approaches_the_closed_form_for_the_uniform(rng):
    x = rng.beta(2, 1, 500)  # E|x − U| = x² − x + 1/2, and E|U − U′| = 1/3
    exact = 500 * (2 * (x * x - x + 0.5).mean() - 1 / 3 - abs(x - x[:, None]).mean()) * np.sqrt(12)
    assert gof.evaluate(cube(1), x, statistic=ENERGY) == pytest.approx(exact, rel=0.05)


@pytest.mark.parametrize("null", [gof.Normal(), gof.Normal([1, 1], [[2, 1], [1, 2]])])
def test_it_approaches_the_exact_statistic_for_the_normal(null, rng):
    x = rng.exponential(size=(400, 2))
    exact = gof.evaluate(null, x, statistic="energy")
    assert gof.evaluate(null, x, statistic=ENERGY) == pytest.approx(exact, rel=0.1)


@settings(max_examples=15)
@given(st.floats(1e-6, 1e6), st.floats(-1e3, 1e3))
def test_units_do_not_matter(scale, offset):
    x = np.random.default_rng(0).random((30, 2))
    moved = gof.evaluate(
        gof.UniformBox(), (x + np.array([0, offset])) * [scale, 1], statistic=ENERGY
    )
    assert moved == pytest.approx(gof.evaluate(gof.UniformBox(), x, statistic=ENERGY), rel=1e-6)


def test_a_stack_equals_its_samples(rng):
    stack = rng.random((3, 25, 2))
    for null in (gof.MultivariateBeta(), cube()):
        each = [gof.evaluate(null, x, statistic=ENERGY) for x in stack]
        assert gof.evaluate(null, stack, statistic=ENERGY) == pytest.approx(each)


def test_data_drawn_with_a_plain_seed_are_not_the_reference():
    reference = sampled_energy._reference(standard(1), 2000, 1)
    assert abs(np.corrcoef(reference.points[0], standard(1).sample(6000, 0)[:, 0])[0, 1]) < 0.05
    assert standard(1).sample(1, sampled_energy._STREAM) != standard(1).sample(1, 0)


def test_it_sees_in_fifty_dimensions():
    options = {"statistic": ENERGY, "n_resamples": 60, "rng": 0, "workers": 1}
    assert gof.power(cube(50), lambda n, r: r.beta(1.25, 1, (n, 50)), 40, **options) > 0.8


def test_it_sees_under_a_null_with_no_mean():
    cauchy, shifted = (gof.Independent([stats.cauchy(loc)] * 2) for loc in (0, 2))
    options = {"statistic": ENERGY, "n_resamples": 100, "rng": 0, "workers": 1}
    assert gof.power(cauchy, shifted, 150, **options) > 0.6
