"""The time to a p-value under the default normal battery, beside the release and two peers.

Every time is CPU time.
pingouin and R's energy hold all the distances in memory, so they run at 5,000 rows and are scaled
by n². R is also scaled from 3 resamples to our 1,999. pingouin approximates its one p-value.
"""

import shutil
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from beside_release import environment, in_turns, mvgof, version
from timing import show

import mvgof_lite as gof

BATTERY = ["bhep", "energy", "mardia", "royston", "doornik_hansen"]
SIZES = [(50, 4), (500, 4), (5000, 4), (5000, 10), (5000, 20), (20_000, 4), (50_000, 4)]


def heavy_tailed(n, d):
    """Data that are rejected, so that nothing stops early and the diagnosis is made."""
    return np.random.default_rng(0).standard_t(8, (n, d))


def cpu(call):
    start = time.process_time()
    call()
    return time.process_time() - start


def serve():
    """For each line "what n d", print its seconds."""
    null, options = gof.Normal(), {"statistic": BATTERY, "rng": 0, "workers": 1}
    cases = {
        "default": lambda x: repr(gof.goodness_of_fit(null, x, **options)),
        "once": lambda x: [gof.evaluate(null, x, statistic=s) for s in BATTERY if s != "royston"],
    }
    for line in sys.stdin:
        what, *size = line.split()
        x = heavy_tailed(*map(int, size))
        print(cpu(lambda call=cases[what], x=x: call(x)), flush=True)


def r_energy(n, d):
    test = f"energy::mvnorm.etest(matrix(rnorm({n * d}), {n}), R = 3)"
    code = f"invisible(loadNamespace('energy')); cat(sum(system.time({test})[1:2]))"
    found = shutil.which("Rscript") and subprocess.run(["Rscript", "-e", code], capture_output=True)
    return float(found.stdout) * 2000 / 4 if found and found.stdout else None


def battery():
    import pingouin

    x, quiet = heavy_tailed(5000, 4), {"script": __file__, "PYTHONWARNINGS": "ignore"}
    peers = {
        "pingouin": cpu(lambda: pingouin.multivariate_normality(x)),
        "R energy": r_energy(5000, 4),
    }
    with version(False, **quiet) as ours, version(True, **quiet) as theirs:
        for each in (ours, theirs):  # these compile
            each("default 5000 3"), each("default 100 3"), each("once 100 3")
        for n, d in SIZES:
            case, once = f"default {n} {d}", ours(f"once {n} {d}")
            now, before = in_turns(partial(ours, case), partial(theirs, case), repeats=3)
            show(f"default battery, {n:,} × {d}", now, "release", before)
            show("  the same", now, "3 evaluations and 3 s", 3 * once + 3)
            for name, seconds in peers.items():
                if seconds and d == 4 and n >= 5000:
                    show("  the same", now, f"{name}, scaled", seconds * (n / 5000) ** 2)


def run(variables, file):
    """The CPU time of `mvgof test FILE`, with start-up and reading."""
    return mvgof(variables, file.parent, "test", file.name, "--seed", "0")[1]


def command():
    with tempfile.TemporaryDirectory() as folder, environment(False) as ours:
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        np.savetxt(small, np.random.default_rng(0).normal(size=(500, 4)), "%.6f", ",")
        np.savetxt(large, heavy_tailed(10**6, 5), "%.3f", ",")
        with environment(True) as theirs:
            now, before = in_turns(lambda: run(ours, small), lambda: run(theirs, small), repeats=2)
            starts = [mvgof(each, folder, "--version")[0] for each in (ours, theirs)]
        show("mvgof --version, wall time", starts[0], "release", starts[1])
        show("mvgof test, normal data, 500 × 4", now, "release", before)
        show("mvgof test, 1,000,000 × 5, rounded and rejected", run(ours, large), "a minute", 60)


PARTS = {part.__name__: part for part in (battery, command)}

if __name__ == "__main__":
    serve()
