from unittest import mock

import numpy as np
import pytest
from helpers import awkward_points
from hypothesis import given
from hypothesis import strategies as st
from reference import brute_discrepancy, grid_discrepancy
from scipy import stats

from mvgof_lite import star_discrepancy
from mvgof_lite._fast import sweep
from mvgof_lite._fast.boxes import branch_and_bound
from mvgof_lite._fast.discrepancy import discrepancies, from_every_corner
from mvgof_lite._fast.kinetic import kinetic_sweep
from mvgof_lite._fast.sweep import SWEEP_ROWS, row_sweep


@given(awkward_points([1, 2, 3, 4]))
def test_equals_brute_force(u):
    assert star_discrepancy(u) == pytest.approx(brute_discrepancy(u), abs=1e-14)


@given(awkward_points([5, 6], most=4))
def test_equals_brute_force_in_more_dimensions(u):
    assert star_discrepancy(u) == pytest.approx(brute_discrepancy(u), abs=1e-14)


def every_path(u):
    u = np.ascontiguousarray(u)
    boxes = branch_and_bound(u[None], np.zeros(1), None)
    with mock.patch.object(sweep, "_FEW_ROWS", 0):
        skipping = row_sweep(u[None])[0]
    return [skipping, row_sweep(u[None])[0], kinetic_sweep(u), boxes[0]]


@given(awkward_points([2], most=30))
def test_every_path_agrees_on_awkward_points(u):
    assert every_path(u) == pytest.approx([brute_discrepancy(u)] * 4, abs=1e-14)


SHAPES = {
    "uniform": lambda u: u,
    "rounded": lambda u: u.round(2),
    "clustered": lambda u: 0.4 + u * 1e-7,
    "diagonal": lambda u: np.sort(u, axis=0),
    "anti-diagonal": lambda u: np.c_[u[:, 0], 1 - u[:, 0]],
    "even": lambda u: stats.qmc.Halton(2, scramble=False).random(len(u)),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("n", [63, 64, 65, 128, 129, 700])
def test_every_path_agrees_with_the_grid(rng, shape, n):
    u = SHAPES[shape](rng.random((n, 2)))
    assert every_path(u) == pytest.approx([grid_discrepancy(u)] * 4, abs=1e-12)


@pytest.mark.parametrize("shape", ["uniform", "rounded", "even"])
def test_the_paths_agree_where_they_meet(rng, shape):
    u = SHAPES[shape](rng.random((SWEEP_ROWS, 2)))
    assert star_discrepancy(u) == pytest.approx(kinetic_sweep(u), abs=1e-14)


@pytest.mark.parametrize(("n", "d"), [(130, 3), (30, 4)])
def test_larger_samples_agree_with_the_grid(rng, n, d):
    u = rng.random((n, d))
    assert star_discrepancy(u) == pytest.approx(grid_discrepancy(u), abs=1e-13)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("n", [1, 7, 8, 9, 16, 17, 150])
def test_every_corner_is_the_largest_over_the_reflections(rng, shape, n):
    u = SHAPES[shape](rng.random((n, 2)))
    reflections = [abs(np.array(corner) - u) for corner in np.ndindex(2, 2)]
    expected = max(map(grid_discrepancy, reflections))
    assert from_every_corner(u[None])[0] == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("n", [1, 2, 33, 500])
def test_one_dimension_agrees_with_scipy(rng, n):
    u = rng.random((40, n)) ** rng.lognormal(size=(40, 1))
    u[::2] = u[::2].round(1)
    expected = [stats.ks_1samp(each, lambda t: t, method="asymp").statistic for each in u]
    assert star_discrepancy(u[..., None]) == pytest.approx(expected, abs=1e-14)


def test_known_values(rng):
    assert star_discrepancy([[0.5, 0.5]] * 4) == 0.75
    assert star_discrepancy([[1, 1, 1]]) == star_discrepancy([[0, 0, 0]]) == 1
    u = rng.random(200)
    assert star_discrepancy(u[:, None]) == pytest.approx(stats.kstest(u, "uniform").statistic)


@given(awkward_points([3, 4]), st.floats(0.05, 1))
def test_a_threshold_search_lands_on_the_right_side(u, threshold):
    exact = brute_discrepancy(u)
    if abs(exact - threshold) > 1e-9:
        assert (discrepancies(u[None], np.zeros(1), threshold)[0] >= threshold) == (
            exact > threshold
        )


def test_a_stack_keeps_its_shape(rng):
    u = rng.random((3, 1500, 20, 2))
    values = star_discrepancy(u)
    assert values.shape == (3, 1500)
    assert values[2, 1499] == star_discrepancy(u[2, 1499])
    assert star_discrepancy(u[:0]).shape == (0, 1500)


@pytest.mark.parametrize(
    ("u", "message"),
    [
        ([[0.5, 0.5], [0.1, 1.5]], "1.5 at row 1, column 1"),
        ([[np.nan, 0.5]], "nan at row 0, column 0"),
        ([0.1, 0.2], "shape"),
        (np.zeros((0, 2)), "shape"),
        (np.zeros((1000, 20)), "energy"),
        (np.zeros((5000, 4)), "3,000 rows in 4 dimensions"),
    ],
)
def test_bad_points_are_refused(u, message):
    with pytest.raises(ValueError, match=message):
        star_discrepancy(u)
