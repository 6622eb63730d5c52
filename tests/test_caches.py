"""No cache gives a stale answer: not after a null is changed, and not after an upgrade."""

import os
import shutil
import sys
from contextlib import suppress

import numpy as np
import pytest
from helpers import ROOT, python, standard
from scipy import stats

import mvgof_lite as gof
from mvgof_lite import reproduction as rep
from mvgof_lite.reproduction.simulator import Simulator
from mvgof_lite.statistics import STATISTICS
from mvgof_lite.statistics.base import ShapeStatistic

SMALL = {"kde": gof.KDE(form="zeta", bandwidths=0.5, step=1), "mcassey": gof.McAssey(points=1024)}


class Scaled:
    def __init__(self, scale):
        self.scale = scale

    def sample(self, n, rng):
        return rng.laplace(0, self.scale, (n, 2)) ** (1 if self.scale == 1 else 3)


def assigned():
    null = standard()
    yield null
    null.cov = 4 * np.eye(2)
    yield gof.Normal([0, 0], 4 * np.eye(2))


def in_place():
    null = gof.StudentT([0, 0], np.eye(2), 9)
    yield null
    null.shape *= 4
    null.df -= 6
    yield gof.StudentT([0, 0], 4 * np.eye(2), 3)


def margin():
    null = gof.Independent([stats.expon(-9, scale=5) for _ in range(2)])
    yield null
    null.marginals[0].kwds["scale"] = 20
    yield gof.Independent([stats.expon(-9, scale=scale) for scale in (20, 5)])


def own():
    null = Scaled(1)
    yield null
    null.scale = 2
    yield Scaled(2)


def subclass():
    class Own(gof.StudentT):
        def sample(self, n, rng):
            return super().sample(n, rng) ** power

    power, null = 1, Own([0, 0], np.eye(2), 9)
    yield null
    power = 3
    yield Own([0, 0], np.eye(2), 9)


def values(null):
    found, x = {}, standard().sample(40, 0)
    for name, kind in STATISTICS.items():
        if not issubclass(kind, ShapeStatistic):
            with suppress(TypeError):  # the null lacks what the statistic needs
                found[name] = gof.evaluate(null, x, statistic=SMALL.get(name, name))
    return found


@pytest.mark.parametrize("change", [assigned, in_place, margin, own, subclass])
def test_a_changed_null_gives_what_a_fresh_one_gives(change):
    steps = change()
    null = next(steps)
    before, fresh = values(null), next(steps)
    assert values(null) == values(fresh) != before


def test_a_result_does_not_follow_a_later_change_of_its_null():
    null, x, options = standard(), standard().sample(40, 0) * 2, {"n_resamples": 19, "rng": 0}
    first, second = (gof.goodness_of_fit(null, x, statistic=SMALL["kde"], **options) for _ in "12")
    shown = repr(first)
    null.cov *= 4
    assert repr(second) == shown


def test_the_kit_keeps_no_law_of_a_null_or_a_function_that_has_changed():
    def percentile(design):
        return next(iter(simulator.run([design.plans()])[0].values())).value

    simulator = Simulator(lambda count, *_: {"n_resamples": count, "rng": 0})
    null, scale = gof.Normal([0, 0], np.eye(2)), 1
    table = rep.Percentiles(statistic="ks", null=null, sizes=[9], replications=99, alphas=[0.1])
    by_law = table.but(law=lambda n: stats.gamma(n, scale=scale))
    before = percentile(table), percentile(by_law)
    null.cov[:], scale = [[1, 0.9], [0.9, 1]], 2
    assert percentile(table) == percentile(table.but(null=gof.Normal([0, 0], null.cov))) > before[0]
    assert percentile(by_law) == pytest.approx(2 * before[1])


@pytest.mark.slow
def test_an_upgrade_of_one_file_recompiles_the_kernels_that_use_it(tmp_path):
    shutil.copytree(ROOT / "mvgof_lite", tmp_path / "mvgof_lite", ignore=lambda *_: ["__pycache__"])
    code = """
from mvgof_lite._fast import normal_cdf as own
print(own.phi(-1.0).round(4), sum(own._cdf.stats.cache_hits.values()))
"""
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    answers = [python(code, cwd=tmp_path, env=environment).split() for _ in range(2)]
    assert answers == [["0.1587", "0"], ["0.1587", "1"]]
    lanes = tmp_path / "mvgof_lite/_fast/lanes.py"
    lanes.write_text(lanes.read_text("utf-8").replace("+ 1023", "+ 1024"), "utf-8")  # doubles exp
    assert python(code, cwd=tmp_path, env=environment).split() == ["0.3173", "0"]


@pytest.mark.slow
def test_kernels_run_where_numba_has_moved_its_private_cache():
    code = """
from numba.core import dispatcher
dispatcher.Dispatcher.enable_caching = lambda self: self.a_name_that_is_gone
from mvgof_lite._fast.normal_cdf import phi
print(phi(-1.0).round(4))
"""
    assert python(code).strip() == "0.1587"


KERNEL = """
from mvgof_lite._fast.jit import kernel
@kernel
def answer():
    return {}
"""
NO_ROOM = """
import resource, signal
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_or_damaged_cache_costs_only_the_compiling(tmp_path):
    """The limit leaves room for the index but not for the code, so an older kernel's remains."""
    code = f"""
import importlib, pathlib, sys
sys.dont_write_bytecode = True
folder = pathlib.Path({str(tmp_path)!r})
sys.path.insert(0, str(folder))
def answer():
    sys.modules.pop("own", None)
    print(importlib.import_module("own").answer())
(folder / "own.py").write_text({KERNEL.format(1)!r})
answer()
next(folder.rglob("own*.nbi")).write_bytes(b"")
answer()
(folder / "own.py").write_text({KERNEL.format(22)!r})
{NO_ROOM}
answer()
answer()
"""
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    assert python(code, env=environment).split() == ["1", "1", "22", "22"]
