"""The size and the power of every test at 5%, by whole calls of `goodness_of_fit`.

    python tests/grid/run.py [PATTERN ...] [--scale 0.2] [--csv FILE]

It fails where a size is significantly above 5%, where a power is significantly below its case's
floor and the test did not say that it was blind, or where rounding costs over 5 points of power.
"""

import argparse
import re
import sys
import time
import warnings
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from grid.cases import CASES

import mvgof_lite as gof
from mvgof_lite.statistics import STATISTICS, as_statistic
from mvgof_lite.statistics.advice import blindness

QUICK = {"kde": gof.KDE(pilot=20, step=1), "mcassey": gof.McAssey(points=1024)}
SURPRISE = 2e-5  # for each of about 1,500 entries
COSTLY_SECONDS = 4e-4  # a statistic that takes longer for one sample gets a fifth of the samples


def applicable(case):
    """The tests that run in this case, as two lists: the cheap and the costly."""
    x = np.asarray(case.draw(np.random.default_rng(0)), float)
    model = case.null.fit_each(case.null.observed(x))
    cheap, costly = [], []
    for name in case.statistics or STATISTICS:
        statistic = as_statistic(QUICK.get(name, name))
        try:
            statistic.check(model, *x.shape)
        except (TypeError, ValueError):
            continue
        seconds = statistic.seconds(model, *x.shape)
        slow = name == "kde" or seconds > COSTLY_SECONDS
        if seconds < 0.05:
            (costly if slow and not case.statistics else cheap).append(statistic)
    return cheap, costly, lambda s: bool(blindness(s, model, *x.shape))


def measure(case, scale=1.0):
    """A row for each test: how many samples it saw, and how many it rejected."""
    cheap, costly, is_blind = applicable(case)
    blind = [statistic.name for statistic in cheap + costly if is_blind(statistic)]
    # The two cases of a loss share their samples, so that their difference is precise.
    stream = zlib.crc32((case.group if case.group == "loss" else case.name).encode())
    found = []
    for i in range(max(10, round(case.samples * scale))):
        statistics = cheap + costly * (i % 5 == 0)
        if not statistics:
            continue
        rng = np.random.default_rng([stream, i])
        options = {"n_resamples": case.resamples, "rng": rng, "workers": map, **case.options}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            result = gof.goodness_of_fit(case.null, case.draw(rng), statistic=statistics, **options)
        p = {name: test.pvalue for name, test in result.tests.items()}
        if "mardia" in p and case.resamples >= 39 and not case.statistics:
            p["kurtosis"] = result.tests["mardia"].parts["kurtosis"].pvalue
        found.append(p | ({"overall": result.pvalue} if case.group == "battery" else {}))
    p = pd.DataFrame(found)
    table = pd.DataFrame({"samples": p.count(), "rejected": (p <= 0.05).sum()})
    table["rate"], table["blind"] = table.rejected / table.samples, table.index.isin(blind)
    if case.power is None:
        table["failed"] = stats.binom.sf(table.rejected - 1, table.samples, 0.05) < SURPRISE
    else:
        weak = stats.binom.cdf(table.rejected, table.samples, case.power) < SURPRISE
        table["failed"] = weak & ~table.blind & ~table.index.isin(case.exempt)
    return table.rename_axis("test")


def rounding_loss(tables):
    """The power lost to rounding, if both cases ran, and whether it is clearly over 5 points."""
    pair = [table for name, table in tables.items() if name.startswith("loss")]
    if len(pair) < 2:
        return False
    loss = pair[0].rate - pair[1].rate
    print("\nPower lost to rounding:", ", ".join(f"{k} {v:.3f}" for k, v in loss.items()))
    return bool((loss > 0.05 + 3 * np.sqrt(0.25 / pair[0].samples)).any())


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("patterns", nargs="*", help="run the cases whose names match one")
    parser.add_argument("--scale", type=float, default=1.0, help="times the number of samples")
    parser.add_argument("--csv", type=Path, help="write every entry here")
    arguments = parser.parse_args()
    chosen = [name for name in CASES if re.search("|".join(arguments.patterns), name)]
    if not chosen:
        parser.error("no case matches. They are:\n" + "\n".join(CASES))
    tables = {}
    for name in chosen:
        start = time.process_time()
        table = tables[name] = measure(CASES[name], arguments.scale)
        entries = (
            f"{test} {row.rate:.3f}{' (blind)' * row.blind}{' FAILED' * row.failed}"
            for test, row in table.iterrows()
        )
        print(f"{name} ({table.samples.max()} samples, {time.process_time() - start:.0f} s)")
        print("   ", ", ".join(entries), flush=True)
    whole = pd.concat(tables, names=["case"])
    if arguments.csv:
        whole.to_csv(arguments.csv)
    lost = rounding_loss(tables)
    print(f"\n{whole.failed.sum()} of {len(whole)} entries failed.")
    return int(whole.failed.any() or lost)


if __name__ == "__main__":
    sys.exit(main())
