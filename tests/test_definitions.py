"""Every statistic's fast path equals its definition. Listing one in `STATISTICS` tests it here."""

import inspect
import os
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from unittest import mock

import numpy as np
import pytest
from helpers import ROOT, cube, python, standard
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numba.extending import is_jitted
from scipy import stats

import mvgof_lite as gof
from mvgof_lite.statistics import STATISTICS, _smoothing, as_statistic

# Where the default is costly or random, another form stands for it. Then come the options.
SMALL = {
    "kde": gof.KDE(form="zeta", step=1.5),
    "mcassey": gof.McAssey(points=1024),
}
OPTIONS = [
    gof.KS(orders="given"),
    gof.KSApprox(left_limit=False),
    gof.CramerVonMises(own_count=2, mid_ranks=True),
    gof.AndersonDarling(own_count=1),
    *(gof.FasanoFranceschini(borders=each) for each in ("closed", "open", "others")),
    gof.BickelRosenblatt(centre="mean", bandwidth=0.5),
    gof.BickelRosenblatt(region=[(0, 3), (-1, 2)]),
    gof.BHEP(beta=0.5),
    gof.Mardia(part="skewness"),
    gof.Mardia(part="kurtosis"),
    gof.McAssey(method="literal", N=100, R=2, bins=3),
    gof.KDE(form="zeta", region=[(0, 1), (-1, 2)], bandwidths=[0.4, 0.9]),
]
FORMS = [SMALL.get(name) or kind() for name, kind in STATISTICS.items()] + OPTIONS
ACCURACY = {"kde": 3e-3, "bickel_rosenblatt": 1e-4}  # of a grid; all others agree to rounding


@pytest.fixture(autouse=True, scope="module")
def fewer_reference_draws():
    """The plain sum over them is slow. Only this module searches these grids of `kde`."""
    with mock.patch.multiple(_smoothing, SIMPLE_DRAWS=2**12, FITTED_DRAWS=2**11):
        yield


def models(d):
    """Pairs of a null and a law to draw from."""
    slanted = gof.Normal(np.arange(d) / 2, np.eye(d) / 2 + 0.5)
    beta, t = gof.MultivariateBeta(np.arange(d + 1) + 2), gof.StudentT([0] * d, np.eye(d), 5)
    given = [slanted, standard(d), cube(d), gof.Independent([stats.chi2(2)] * d)]
    fitted = [(gof.Normal(), slanted), (gof.Normal(), t), (gof.StudentT(df=5), t)]
    fitted += [(gof.UniformBox(), cube(d)), (gof.MultivariateBeta(), beta)]
    fitted += [(gof.Dirichlet(), gof.Dirichlet([3] * (d + 1)))] * (d < 3)
    if d == 2:
        fitted += [(gof.Morgenstern(), gof.Morgenstern(0.5)), (gof.Copula("frank"), slanted)]
    return [(each, each) for each in given] + [(standard(d), t), *fitted]


def cases(statistic):
    """Those of the models that the statistic takes."""
    for d in (1, 2, 3):
        for null, source in models(d):
            x = null.observed(source.sample(12, 0))
            try:
                statistic.check(null.fit_each(x), *x.shape)
            except (TypeError, ValueError):
                continue
            yield null, source


@contextmanager
def no_kernels():
    """Every compiled function is None meanwhile, under whatever name it was imported."""
    with pytest.MonkeyPatch.context() as patch:
        for module in [each for name, each in sys.modules.items() if name.startswith("mvgof_lite")]:
            for name in [name for name, each in vars(module).items() if is_jitted(each)]:
                patch.setattr(module, name, None)
        yield


@pytest.mark.parametrize("statistic", FORMS, ids=repr)
@settings(max_examples=3, phases=[Phase.generate])  # shrinking would take many minutes
@given(n=st.integers(9, 30), seed=st.integers(0, 2**32), step=st.sampled_from([0, 0.1, 0.5]))
def test_the_fast_path_equals_the_definition(statistic, n, seed, step):
    tried = 0
    for null, source in cases(statistic):
        stack = source.draw(2, n, np.random.default_rng(seed))
        if step and isinstance(source, gof.Normal | gof.StudentT):
            stack[1] = (stack[1] / step).round() * step  # a batch in which only some samples tie
        try:
            fast = gof.evaluate(null, stack, statistic=statistic)
        except ValueError:  # rounding left the sample flat
            continue
        with no_kernels():
            plain = [statistic.definition(null, x) for x in stack]
        accuracy = ACCURACY.get(statistic.name, 1e-9)
        assert fast == pytest.approx(plain, rel=accuracy, abs=1e-11), null
        tried += 1
    assert tried >= 2


@pytest.mark.parametrize(
    ("name", "n", "d"),
    [
        *((name, 700, 2) for name in ("ks", "ks_approx", "bickel_rosenblatt", "bhep")),
        *((name, 2100, d) for name in ("energy", "bhep") for d in (1, 2, 3)),
        *(("ks_approx", 200, 3), ("anderson_darling", 130, 20)),
        *(("fasano_franceschini", 130, 2), ("peacock", 70, 2), ("ks", 6, 5)),
        *(("mvks", 100, 200), ("bhep", 70, 100), ("mardia", 40, 12)),
    ],
)
def test_so_do_the_paths_for_larger_samples(name, n, d, rng):
    null = gof.Normal() if name == "mardia" else standard(d)
    stack = rng.normal(size=(3 if n < 5000 else 1, n, d))
    stack[0] = stack[0].round(1 if d < 3 else 0)
    stack[-1, :3] = 7 + rng.random((3, d))  # so far out that their probabilities merge
    plain = [as_statistic(name).definition(null, x) for x in stack]
    fast = gof.evaluate(null, stack, statistic=name)
    assert fast == pytest.approx(plain, rel=ACCURACY.get(name, 1e-9))


@pytest.mark.parametrize(
    ("form", "accuracy"), [("M1", 1e-3), ("M2", 1e-3), ("M1*", 0.1), ("M2*", 0.1)]
)
@pytest.mark.parametrize("null", [gof.Normal(), gof.Normal([0, 0], [[1, 0.3], [0.3, 1]])], ids=repr)
def test_so_does_each_form_of_kde(form, accuracy, null, rng):
    kde = gof.KDE(form=form, region=[(0, 1)] * 2, bandwidths=[0.4, 0.8], step=1, pilot=400)
    x = np.vstack([rng.normal(size=(200, 2)), rng.normal(0.5, 0.1, (50, 2))])
    with no_kernels():
        plain = kde.definition(null, x)
    assert gof.evaluate(null, x, statistic=kde, rng=0) == pytest.approx(plain, rel=accuracy)


def test_the_fast_paths_do_call_kernels():
    """So that `no_kernels` is seen to work."""
    with no_kernels(), pytest.raises(TypeError):
        gof.evaluate(standard(), np.eye(2))


@pytest.mark.parametrize("kind", STATISTICS.values())
def test_each_has_its_formula_and_its_source_above_its_own_definition(kind):
    methods = [name for name, each in vars(kind).items() if inspect.isfunction(each)]
    assert methods[0] == "definition"
    assert " = " in kind.__doc__ and "Source:" in kind.__doc__


class Farthest(gof.Statistic):
    def __init__(self, power=1):
        self.power = power

    def definition(self, null, x):
        x -= null.mean  # it may change its sample
        return (abs(x) ** self.power).max()


class Unrelated:
    def definition(self, null, x):
        return abs(x - null.mean).max()


@dataclass(frozen=True, kw_only=True)
class Heir(gof.KS):
    """It must get neither the fast path nor the exact law of its parent."""

    def definition(self, null, x):
        return abs(x - null.mean).max()


@pytest.mark.parametrize("own", [Farthest(), Farthest, Unrelated(), Heir()])
@pytest.mark.parametrize("null", [gof.Normal(), standard(1)], ids=repr)
def test_a_statistic_of_ones_own_needs_only_a_definition(own, null, rng):
    x, options = rng.standard_t(3, (30, 1)), {"n_resamples": 99, "rng": 0}
    plain = gof.goodness_of_fit(null, x, statistic=lambda n, x: abs(x - n.mean).max(), **options)
    result = gof.goodness_of_fit(null, x, statistic=own, **options)
    assert (result.statistic, result.pvalue) == (plain.statistic, plain.pvalue)
    assert f"{getattr(own, '__name__', type(own).__name__)} = " in repr(result)


def test_a_class_of_ones_own_keeps_its_tail_and_its_limits(rng):
    class Nearest(Unrelated):
        lower_tail, most_rows = True, 50

    x = rng.uniform(-0.1, 0.1, (30, 1))
    assert gof.goodness_of_fit(standard(1), x, statistic=Nearest, n_resamples=99).pvalue == 0.01
    with pytest.raises(ValueError, match="50 rows"):
        gof.evaluate(standard(1), np.r_[x, x + 1], statistic=Nearest)


@pytest.mark.parametrize(
    ("name", "null", "shape", "message"),
    [
        ("mvks", cube(2), (9, 2), "must be Normal"),
        ("mardia", standard(2), (9, 2), "ignores a given mean"),
        ("mcassey", standard(2), (9, 3), "dimension 2"),
        ("ks", standard(2), (3, 9, 2), "rows, columns"),
        ("ks", standard(4), (150, 4), "corners"),
    ],
)
def test_a_definition_says_what_it_cannot_take(name, null, shape, message, rng):
    with pytest.raises((TypeError, ValueError), match=message):
        as_statistic(name).definition(null, rng.random(shape))


def test_two_of_ones_own_are_two_tests(rng):
    both = [Farthest(1), Farthest(2)]
    result = gof.goodness_of_fit(gof.Normal(), rng.normal(size=(20, 2)), statistic=both, rng=0)
    first, second = result.tests.values()
    assert second.statistic == pytest.approx(first.statistic**2)


@pytest.mark.parametrize(
    ("given", "name"),
    [
        *(("BHEP", "bhep"), ("KS", "ks"), ("HZ", "bhep"), ("Henze–Zirkler", "bhep")),
        *(("cramer-von-mises", "cramer_von_mises"), ("Cramér–von Mises", "cramer_von_mises")),
        *(("KSApprox", "ks_approx"), (" McAssey ", "mcassey")),
    ],
)
def test_a_name_may_be_written_as_a_paper_would(given, name):
    assert as_statistic(given).name == name


@pytest.mark.parametrize("name", ["cramer_von_mises", "anderson_darling", "ks_approx"])
@pytest.mark.parametrize("d", [2, 3])
def test_ties_on_a_grid_do_not_hang_on_the_last_bit(name, d, rng):
    """With ρ = 1/2, conditioning takes many pairs of whole numbers to one value."""
    mean, cov = np.full(d, 170.0), 4.5 * (np.eye(d) + 1)
    x = gof.Normal(mean, cov).sample(300, rng).round()
    values = [
        gof.evaluate(gof.Normal(mean * unit, cov * unit**2), x * unit, statistic=name)
        for unit in (1, 10, 0.01, 1 / 2.54, 7e8)
    ]
    assert values == pytest.approx([values[0]] * 5, rel=1e-9)
    if d == 2 and name == "cramer_von_mises":  # whole numbers keep the order without any error
        ranks = np.c_[x[:, 0], 2 * x[:, 1] - x[:, 0]]
        others = (ranks <= ranks[:, None]).all(axis=2).sum(axis=1) - 1
        volume = gof.Normal(mean, cov).rosenblatt(x).prod(axis=1)
        assert values[0] == pytest.approx(((others / 300 - volume) ** 2).sum())


@pytest.mark.parametrize(
    ("name", "x"),
    [("royston", [-1, 0, 0, 0, 0, 1]), ("mshapiro", [[-2, -1, 0, 0, 1, 2], [0, 1, -1, -1, 1, 0]])],
)
def test_nor_do_the_choices_within_a_statistic(name, x):
    """A kurtosis of exactly 3; two rows that are equally far."""
    units = np.geomspace(0.01, 100, 40)
    values = [gof.evaluate(gof.Normal(), u * np.transpose(x) + 1, statistic=name) for u in units]
    assert np.ptp(values) < 1e-9


@pytest.mark.slow
def test_without_the_compiler_the_definitions_give_the_same_results():
    code = f"""
from mvgof_lite.cli import main
for null in ("normal", "t", "clayton"):
    main(["test", {str(ROOT / "data/iris.csv")!r}, "--resamples", "9", "--null", null])
"""
    plain = python(code, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert plain == python(code)
    assert plain.count("Overall p-value") == 3
