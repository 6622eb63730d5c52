"""`energy` with its expectations from a reference sample."""

from types import SimpleNamespace

import numpy as np
import pytest
from helpers import cube, standard
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import mvgof_lite as gof
from mvgof_lite.statistics import energy

ENERGY = energy.Energy()


def test_it_approaches_the_closed_form_for_the_uniform(rng):
    x = rng.beta(2, 1, 500)  # E|x − U| = x² − x + 1/2, and E|U − U′| = 1/3
    exact = 500 * (2 * (x * x - x + 0.5).mean() - 1 / 3 - abs(x - x[:, None]).mean()) * np.sqrt(12)
    assert gof.evaluate(cube(1), x, statistic=ENERGY) == pytest.approx(exact, rel=0.05)


def test_it_approaches_the_exact_statistic_for_the_normal(rng):
    null, x = gof.Normal([1, 1], [[2, 1], [1, 2]]), rng.exponential(size=(400, 2))
    sampled = gof.evaluate(SimpleNamespace(sample=null.sample), x, statistic=ENERGY)
    assert sampled == pytest.approx(gof.evaluate(null, x, statistic=ENERGY), rel=0.1)


@settings(max_examples=15)
@given(st.floats(1e-6, 1e6), st.floats(-1e3, 1e3))
def test_units_do_not_matter(scale, offset):
    x = np.random.default_rng(0).random((30, 2))
    moved = gof.evaluate(
        gof.UniformBox(), (x + np.array([0, offset])) * [scale, 1], statistic=ENERGY
    )
    assert moved == pytest.approx(gof.evaluate(gof.UniformBox(), x, statistic=ENERGY), rel=1e-6)


def test_data_drawn_with_a_plain_seed_are_not_the_reference():
    reference = energy.reference_sample(standard(1), 2000, 1)[0]
    assert abs(np.corrcoef(reference[:, 0], standard(1).sample(6000, 0)[:, 0])[0, 1]) < 0.05
    assert standard(1).sample(1, energy._STREAM) != standard(1).sample(1, 0)


def test_it_sees_in_fifty_dimensions():
    options = {"statistic": ENERGY, "n_resamples": 60, "rng": 0, "workers": 1}
    assert gof.power(cube(50), lambda n, r: r.beta(1.25, 1, (n, 50)), 40, **options) > 0.8


def test_it_sees_under_a_null_with_no_mean():
    cauchy, shifted = (gof.Independent([stats.cauchy(loc)] * 2) for loc in (0, 2))
    options = {"statistic": ENERGY, "n_resamples": 100, "rng": 0, "workers": 1}
    assert gof.power(cauchy, shifted, 150, **options) > 0.6
