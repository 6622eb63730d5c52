"""Each kernel once against its definition, few enough times for an emulator: `make arm`.

The last test finds any kernel that the others missed. It needs an empty NUMBA_CACHE_DIR, since
a cached kernel does not compile those that it calls.
"""

import pkgutil
from importlib import import_module

import numpy as np
import pytest
from numba.extending import is_jitted
from scipy import special, stats

import mvgof_lite as gof
from mvgof_lite import _fast
from mvgof_lite._fast import incomplete_beta, kendall
from mvgof_lite._fast.discrepancy import discrepancies
from mvgof_lite._fast.normal_draws import normal_draws
from mvgof_lite.statistics import STATISTICS, _smoothing, as_statistic

SMALL = {"kde": gof.KDE(form="zeta", step=1.5), "mcassey": gof.McAssey(points=1024)}
ACCURACY = {"kde": 3e-3, "bickel_rosenblatt": 1e-4}  # of a grid


def agree(statistic, null, stack):
    statistic = as_statistic(statistic)
    plain = [statistic.definition(null, x) for x in stack]
    fast = gof.evaluate(null, stack, statistic=statistic)
    assert fast == pytest.approx(plain, rel=ACCURACY.get(statistic.name, 1e-9))


def normal(n, d):
    """A sample without ties, and one with."""
    stack = np.random.default_rng(0).normal(size=(2, n, d))
    stack[1] = stack[1].round(1)
    return stack


@pytest.mark.parametrize("name", STATISTICS)
def test_each_statistic(name, monkeypatch):
    monkeypatch.setattr(_smoothing, "FITTED_DRAWS", 2**11)
    agree(SMALL.get(name, name), gof.Normal(), normal(21, 2))


@pytest.mark.parametrize(
    ("name", "n", "d"),
    [
        *(("ks", 150, 2), ("ks", 9, 3), ("ks_approx", 150, 2), ("ks_approx", 70, 3)),
        *(("bhep", 2100, 2), ("bhep", 30, 3), ("energy", 30, 3)),
    ],
)
def test_other_paths(name, n, d):
    agree(name, gof.Normal(np.zeros(d), np.eye(d) + 0.5), normal(n, d))


@pytest.mark.parametrize(
    ("statistic", "rho"),
    [
        ("fasano_franceschini", 0),
        (gof.BickelRosenblatt(region=[(0, 3), (-1, 2)]), 0),
        (gof.KDE(form="zeta", bandwidths=0.5, step=1.5), 0.5),
    ],
)
def test_given_normals(statistic, rho):
    agree(statistic, gof.Normal([0, 0], [[1, rho], [rho, 1]]), normal(21, 2))


@pytest.mark.parametrize("name", ["mcassey", "energy"])
def test_a_fitted_beta(name):
    stack = gof.MultivariateBeta([2, 3, 4]).draw(2, 30, np.random.default_rng(0))
    agree(SMALL.get(name, name), gof.MultivariateBeta(), stack)


def test_the_tournament_for_many_rows(monkeypatch):
    u = np.random.default_rng(0).random((1, 60, 2))
    plain = gof.KS().definition(gof.UniformBox([0, 0], [1, 1]), u[0])
    monkeypatch.setattr("mvgof_lite._fast.discrepancy.SWEEP_ROWS", 0)
    assert discrepancies(u, np.zeros(1)) == pytest.approx([plain], rel=1e-9)


def test_kendalls_tau():
    stack = normal(40, 2)
    plain = [stats.kendalltau(*x.T).statistic for x in stack]
    assert kendall.mean_tau(stack) == pytest.approx(plain, rel=1e-9)


def test_the_incomplete_beta_function():
    x, a, b = np.linspace(0, 1, 21)[:, None], np.array([2.5]), np.array([0.7])
    assert incomplete_beta.by_columns(a, b, x, 1 - x) == pytest.approx(special.betainc(a, b, x))


def test_normal_draws():
    ours, theirs = (np.random.Generator(np.random.SFC64(0)) for _ in range(2))
    assert normal_draws(ours, 50_000) == pytest.approx(theirs.standard_normal(50_000), rel=1e-12)


def test_no_kernel_was_missed():
    modules = pkgutil.iter_modules(_fast.__path__, f"{_fast.__name__}.")
    kernels = {f for m in modules for f in vars(import_module(m.name)).values() if is_jitted(f)}
    whole = [f for f in kernels if f.targetoptions.get("inline") != "always"]
    print(f"{len(whole)} kernels, and {len(kernels) - len(whole)} that are inlined in them")
    assert len(whole) > 30
    assert [f.__name__ for f in whole if not f.signatures] == []
