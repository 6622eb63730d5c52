"""What the fast paths stand on: lanes, small matrices and shared work."""

from functools import partial

import numpy as np
import pytest
from helpers import standard
from numba import njit
from scipy import special

import mvgof_lite as gof
from mvgof_lite import _numerics
from mvgof_lite._fast.lanes import LANES, decay, load, store
from mvgof_lite._fast.normal_cdf import phi


def test_decay_is_exp_up_to_its_limit(rng):
    @njit
    def apply(s):
        for i in range(0, len(s), LANES):
            store(s, i, decay(load(s, i), 700))
        return s

    s = np.r_[0, 1e-300, 699.9, 700, 1e9, np.inf, np.nan, -3, rng.uniform(0, 5, 4000) ** 4]
    expected = np.where(s >= 700, 0, np.exp(-s))
    np.testing.assert_allclose(apply(s.copy()), expected, rtol=2e-15)


def test_normal_draws_are_numpys_and_leave_its_generator_in_step():
    ours, theirs = (np.random.Generator(np.random.SFC64(0)) for _ in range(2))
    expected = theirs.standard_normal((100, 1500, 2))
    np.testing.assert_allclose(_numerics.standard_normal(ours, 100, 1500, 2), expected, rtol=1e-12)
    assert ours.random() == theirs.random()


def test_the_normal_cdf_keeps_its_digits_in_the_tail():
    z = np.r_[np.linspace(-37, 37, 400_001), -1e300, -np.inf, np.inf, np.nan]
    gaps = abs(phi(z) - special.ndtr(z))[:-1]
    assert (gaps <= np.where(z < -9, 5e-13, 5e-14)[:-1] * special.ndtr(z[:-1])).all()
    assert np.isnan(phi(z)[-1])
    for shape in [(), (0,), (3,), (2, 4), (3, 3)]:
        expected = special.ndtr(np.ones(shape))
        np.testing.assert_allclose(phi(np.ones(shape)), expected, strict=True)
    assert np.nanmax(phi(z)) == 1
    assert phi(np.zeros(1)) == pytest.approx(0.5, abs=3e-16)


@pytest.mark.parametrize("d", [1, 2, 5, 9])
def test_whitening_a_stack_agrees_with_lapack(rng, d):
    x = rng.normal(size=(2, 3, 20, d)) @ rng.normal(size=(d, d))
    mean, cov = _numerics.moments(x)
    expected = np.linalg.solve(np.linalg.cholesky(cov), (x - mean[..., None, :]).mT).mT
    np.testing.assert_allclose(_numerics.whiten(x, mean, cov), expected, atol=1e-9)
    cov[1, 2, -1] = cov[1, 2, :, -1] = 0
    with pytest.raises(ValueError, match="singular"):
        _numerics.cholesky(cov)


@pytest.mark.parametrize("null", [standard(), gof.Normal(), gof.Morgenstern(0.5)], ids=repr)
def test_a_list_of_statistics_gives_what_each_gives_alone(null):
    listed = ["peacock", "fasano_franceschini", "ks", "ks_approx", "anderson_darling"]
    listed += [gof.FasanoFranceschini(borders="others"), gof.KSApprox(orders=[(1, 0)])]
    if isinstance(null, gof.Normal):
        listed += ["mvks", "mahalanobis_ks", "energy", "bickel_rosenblatt"]
    source = gof.Morgenstern(-1)
    options = {"source": source, "n_resamples": 20, "rng": 1, "workers": 1}
    alone = [gof.simulate(null, 12, statistic=each, **options) for each in listed]
    assert (gof.simulate(null, 12, statistic=listed, **options) == np.transpose(alone)).all()


@pytest.mark.parametrize("null", [standard(), gof.Normal()], ids=repr)
@pytest.mark.parametrize("statistic", [gof.BHEP(), gof.KS(), gof.CramerVonMises()], ids=repr)
def test_a_function_that_changes_its_null_gets_no_stale_result(rng, null, statistic):
    def changed(null, x, first):
        if first:
            statistic(null, x)
        null.cov *= 4
        value = statistic(null, x)
        null.cov /= 4
        return value

    x = rng.normal(size=(3, 40, 2))
    fresh, after = (
        gof.evaluate(null, x, statistic=gof.Batched(partial(changed, first=first)))
        for first in (False, True)
    )
    assert (fresh == after).all()
    assert (fresh != gof.evaluate(null, x, statistic=statistic)).all()


def test_a_subclass_may_return_one_array_again_and_again():
    class Thrifty(gof.Normal):
        def reusing(self, result):
            buffer = buffers.setdefault(result.shape, np.empty(result.shape))
            buffer[:] = result
            return buffer

        def whiten(self, x, root="cholesky"):
            return self.reusing(super().whiten(x, root))

        def rosenblatt(self, x, order=None):
            return self.reusing(super().rosenblatt(x, order))

    buffers, listed = {}, ["mahalanobis_ks", "ks", "ks_approx", "cramer_von_mises", "bhep", "mvks"]
    options = {"statistic": listed, "n_resamples": 20, "rng": 1, "workers": 1}
    for rho in (0, 0.7):
        plain, thrifty = (kind([0, 0], [[1, rho], [rho, 1]]) for kind in (gof.Normal, Thrifty))
        expected = gof.simulate(plain, 30, **options)
        np.testing.assert_allclose(gof.simulate(thrifty, 30, **options), expected, rtol=1e-12)
