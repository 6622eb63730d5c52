"""Every speed ratio of the project, from one run: python tests/benchmarks/run.py [PART ...]

A time is the best of a few repeats, after compiling: CPU time on one thread, or wall time on more.
Each part runs in a process of its own, so that its peak memory is its own.
"""

import os
import resource
import shutil
import subprocess
import sys
import time
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

import mvgof_lite as gof
from mvgof_lite.reproduction.records import cpu_model

sys.path.insert(0, str(Path(__file__).parents[1]))
from beside_release import PARTS as BESIDE_RELEASE
from models import models
from playground import playground
from reference import grid_discrepancy, grid_slabs
from timing import seconds, show
from waiting import PARTS as WAITING

rng = np.random.default_rng(0)
wall = partial(seconds, clock=time.perf_counter)
normal = gof.Normal([0, 0], np.eye(2))


def exact_2d():
    for n in (100, 300):
        u = rng.random((2000, n, 2))
        baseline = seconds(lambda u=u: [grid_discrepancy(each) for each in u[:200]]) / 200
        show(
            f"star_discrepancy, {n} × 2",
            seconds(gof.star_discrepancy, u) / 2000,
            "NumPy grid",
            baseline,
        )


def large_2d():
    square = gof.UniformBox([0, 0], [1, 1])
    for name, statistic in {"ks": gof.KS(), "ks_approx": gof.KSApprox()}.items():
        small, large = (
            seconds(statistic, square, rng.random((1, n, 2)), repeats=4) for n in (10**5, 10**6)
        )
        show(f"{name}, 100,000 × 2", small)
        show(f"{name}, 1,000,000 × 2 ({large / small:.1f} times that)", large)


def exact_higher():
    """The whole grid is out of reach, so its time is that of 20 slabs, scaled up."""
    for n, d in [(1000, 3), (300, 4), (103, 6)]:
        u = rng.random((20, n, d))
        ranks = u[0].argsort(axis=0).argsort(axis=0) + 1
        axes = np.vstack([np.zeros(d), np.sort(u[0], axis=0), np.ones(d)]).T
        slab = seconds(lambda r=ranks, a=axes: list(islice(grid_slabs(r, a), 20))) / 20
        ours = seconds(gof.star_discrepancy, u, repeats=3) / 20
        show(f"star_discrepancy, {n} × {d}", ours, "NumPy grid, scaled", slab * (n + 1) ** (d - 2))


def default_call():
    """On all cores. Skewed data keep the test from stopping early."""
    for n, d in [(50, 4), (200, 3), (1000, 2)]:
        z = rng.normal(size=(n, d))
        times = [
            wall(gof.goodness_of_fit, gof.Normal(), z + skew * z * z, rng=0, repeats=2)
            for skew in (0, 0.1, 0.2, 0.3)
        ]
        show(f"goodness_of_fit, {n} × {d}, slowest of 4 samples", max(times))


def mcassey():
    x = gof.MultivariateBeta([1.7, 3.6, 1.8, 1.8, 1.4]).sample(746, rng)
    fast, literal = (
        seconds(
            gof.goodness_of_fit,
            gof.MultivariateBeta(),
            x,
            statistic=gof.McAssey(method=method),
            n_resamples=100,
            workers=1,
            repeats=repeats,
        )
        for method, repeats in [("fast", 5), ("literal", 1)]
    )
    show("mcassey, beta, 746 × 4, 100 resamples", fast, "literal", literal)


def energy():
    for n in (100, 1000):
        options = {"statistic": "energy", "n_resamples": 999, "workers": 1}
        ours = seconds(gof.goodness_of_fit, gof.Normal(), rng.normal(size=(n, 3)), **options)
        test = f"energy::mvnorm.etest(matrix(rnorm({3 * n}), {n}), R = 999)"
        code = f"cat(min(replicate(3, sum(system.time({test})[1:2]))))"
        peer = (
            shutil.which("Rscript")
            and subprocess.run(["Rscript", "-e", code], capture_output=True).stdout
        )
        against = ("R energy", float(peer)) if peer else ()
        show(f"energy, {n} × 3, 999 resamples" + " (no R)" * (not peer), ours, *against)


def kde():
    x, widths = normal.sample(2000, rng), np.geomspace(0.2, 1, 9)
    axes = [np.linspace(0, 3, int(np.ceil(12 / h - 1e-6)) + 1) for h in widths]
    t, h = np.concatenate(axes), np.repeat(widths, list(map(len, axes)))
    starts = np.cumsum([0, *map(len, axes[:-1])])
    a, b = stats.norm.pdf(t, 0, np.hypot(1, h)), stats.norm.pdf(t, 0, np.sqrt(1 + h * h / 2))
    mean, square = np.outer(a, a), np.outer(b / h, b / h) / (4 * np.pi)
    sd, scale = np.sqrt((square - mean**2) / 2000), np.outer(1 / h, 1 / h) / (2 * np.pi * 2000)

    def separable():
        first, second = (np.exp(-0.5 * ((t[:, None] - c) / h[:, None]) ** 2) for c in x.T)
        xi = np.abs(first @ second.T * scale - mean) / sd
        return np.maximum.reduceat(np.maximum.reduceat(xi, starts, axis=0), starts, axis=1)

    statistic = gof.KDE(region=[(0, 3)] * 2, bandwidths=widths)
    error = np.abs(statistic.zeta(normal, x[None])[0] / separable() - 1).max()
    ours, ten_times = (
        seconds(statistic.zeta, normal, normal.draw(100, n, rng)) / 100 for n in (2000, 20_000)
    )
    show(
        f"kde, 2000 × 2, 81 pairs (error {error:.0e})",
        ours,
        "separable NumPy",
        seconds(separable, repeats=20),
    )
    grid = np.reshape(np.meshgrid(t, t), (2, -1))
    show(
        "the same",
        ours,
        "gaussian_kde on that grid",
        seconds(stats.gaussian_kde(x.T), grid, repeats=1),
    )
    show(f"kde, 20,000 × 2 ({ten_times / ours:.1f} times that)", ten_times)


def bhep():
    import pingouin

    x = rng.normal(size=(5000, 3))
    gap = abs(
        gof.evaluate(gof.Normal(), x, statistic="bhep") - pingouin.multivariate_normality(x).hz
    )
    ours, theirs = (
        seconds(gof.evaluate, gof.Normal(), x, statistic="bhep"),
        seconds(pingouin.multivariate_normality, x, repeats=3),
    )
    show(f"bhep, 5000 × 3 (difference {gap:.0e})", ours, "pingouin", theirs)


def threads():
    for name, n, count in [("ks", 300, 30_000), ("bhep", 1000, 3000)]:
        one, two = (
            wall(gof.simulate, normal, n, statistic=name, n_resamples=count, workers=w)
            for w in (1, 2)
        )
        show(f"{count:,} samples of {name}, {n} × 2, two threads", two, "one thread", one)


def avx2():
    """The kernels as a processor without AVX-512 runs them, NumPy's own loops included."""
    variables = os.environ | {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}
    variables |= {"NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR"}
    for part in (exact_2d, exact_higher, mcassey, energy, kde, bhep):
        subprocess.run([sys.executable, __file__, part.__name__], check=True, env=variables)


PARTS = {
    f.__name__: f
    for f in (exact_2d, large_2d, exact_higher, default_call, mcassey, energy, kde, bhep, threads)
}
PARTS |= BESIDE_RELEASE | WAITING | {"models": models, "playground": playground, "avx2": avx2}

if __name__ == "__main__":
    chosen = sys.argv[1:] or list(PARTS)
    if len(chosen) > 1:
        print(cpu_model(), flush=True)
        for part in chosen:
            subprocess.run([sys.executable, __file__, part], check=True)
    else:
        print(chosen[0], flush=True)
        with threadpool_limits(1):
            PARTS[chosen[0]]()
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
        print(f"  peak memory, baselines included: {megabytes:.0f} MB")
