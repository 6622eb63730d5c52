"""The sums over pairs, against SciPy's list of all the distances."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from mvgof_lite._fast.pairs import pair_sums


@pytest.mark.parametrize("d", [1, 2, 3, 9])
@pytest.mark.parametrize("n", [1, 2, 7, 8, 9, 17, 399, 400, 701])
def test_every_sum_equals_the_plain_one(n, d):
    rng = np.random.default_rng(n + d)
    z, weights = rng.standard_t(5, (3, n, d)), rng.random((3, n))
    z[1, -1] += 1e4  # too wide for a grid
    z[2] = z[2].round(1) + 30
    i, k = np.triu_indices(n, 1)
    gaps = np.array([pdist(each) for each in z])
    for rate in (0.01, 2.7, 40.0):
        terms = 2 * np.exp(-rate * gaps**2)
        weighted = (terms * weights[:, i] * weights[:, k]).sum(axis=1)
        assert pair_sums(z, False, rate, weights)[1] == pytest.approx(weighted, 1e-13, abs=1e-12)
        far, near = pair_sums(z, True, rate)
        assert far == pytest.approx(2 * gaps.sum(axis=1), rel=1e-13)
        assert near == pytest.approx(terms.sum(axis=1), rel=1e-13, abs=1e-12)
