"""The default tests of 200 rows under each built-in family: python tests/benchmarks/models.py

Times are CPU seconds on one thread, after compiling, beside the same test under `Normal()`.
The data do not come from the family, so no test stops early.
"""

import time

import numpy as np

import mvgof_lite as gof
from mvgof_lite.nulls import FAMILIES
from mvgof_lite.statistics import default_battery


def misfit(name, n=200):
    """Two clusters in the unit square, or as shares of three."""
    rng = np.random.default_rng(0)
    x = np.vstack([rng.dirichlet(alpha, n // 2) for alpha in ([9, 2, 2], [2, 3, 9])])
    return x if name == "dirichlet" else np.c_[x[:, 0], 1 - x[:, 1]]


def timed(name, statistic):
    null, x, options = FAMILIES[name](), misfit(name), {"rng": 0, "workers": 1, "progress": False}
    gof.goodness_of_fit(null, x, statistic=statistic, n_resamples=199, **options)
    start = time.process_time()
    result = gof.goodness_of_fit(null, x, statistic=statistic, **options)
    return time.process_time() - start, result.n_resamples


def main():
    for label, choose in {"ks": lambda name: "ks", "default battery": default_battery}.items():
        times = {}
        for name in FAMILIES:
            times[name], count = timed(name, choose(name))
            case, ratio = f"{label}, {name}, {count:,} resamples", times[name] / times["normal"]
            print(f"  {case:<50}{times[name]:>8.2f} s  {ratio:.1f} times the normal", flush=True)


if __name__ == "__main__":
    main()
