"""The default tests of 200 rows under each built-in family, in CPU seconds on one thread.

One sample does not come from the family, so that nothing stops early. The other is drawn from the
family's fit to it. To keep this short, the first is scaled up from a tenth of its resamples.
"""

import time
import warnings
from unittest import mock

import numpy as np

import mvgof_lite as gof
from mvgof_lite.inference.budget import Budget
from mvgof_lite.nulls import FAMILIES
from mvgof_lite.statistics import default_battery

OPTIONS = {"rng": 0, "workers": 1, "progress": False}


def misfit(name, n=200):
    """Two clusters in the unit square, or as shares of three."""
    rng = np.random.default_rng(0)
    x = np.vstack([rng.dirichlet(alpha, n // 2) for alpha in ([9, 2, 2], [2, 3, 9])])
    return x if name == "dirichlet" else np.c_[x[:, 0], 1 - x[:, 1]]


def timed(null, x, statistic, count=None):
    start = time.process_time()
    result = gof.goodness_of_fit(null, x, statistic=statistic, n_resamples=count, **OPTIONS)
    return time.process_time() - start, result


def planned(null, x, statistic):
    """The default number of resamples, without running them."""
    with mock.patch.object(Budget, "run", autospec=True, side_effect=InterruptedError) as run:
        try:
            timed(null, x, statistic)
        except InterruptedError:
            return run.call_args.args[0].count


def models():
    warnings.simplefilter("ignore", UserWarning)
    for name, family in FAMILIES.items():
        for label, statistic in {"ks": "ks", "battery": default_battery(name)}.items():
            null, x = family(), misfit(name)
            fit, count = timed(null, x, statistic, 19)[1].null, planned(null, x, statistic)
            full = timed(null, x, statistic, count // 10)[0] * count / (count // 10)
            early, result = timed(null, fit.sample(200, 0), statistic)
            print(
                f"  {name + ', ' + label:<26}misfit: {full:4.1f} s for {count:>5,} resamples "
                f"(scaled)   fit: {early:4.1f} s for {result.n_resamples:>5,}",
                flush=True,
            )


if __name__ == "__main__":
    models()
