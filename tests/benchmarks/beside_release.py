"""The papers' simulations beside the last release; and Dask and its allocator setting.

Each version answers requests in a process of its own. They take turns on a case, so that both
meet the same load. A time is CPU time on one thread, except for Dask and the commands.
"""

import io
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
import time
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from pathlib import Path

import numpy as np
from scipy import stats
from timing import show

import mvgof_lite as gof

RELEASE = "edbe253"
ROOT = Path(__file__).resolve().parents[2]
NORMAL, FITTED = gof.Normal([0, 0], np.eye(2)), gof.Normal()


def study(null, n, statistics, count, source=None):
    source = source or (NORMAL if null is FITTED else null)
    options = {"source": source, "statistic": statistics, "n_resamples": count}
    return count, partial(gof.simulate, null, n, rng=0, workers=1, **options)


def kesemen():
    six = ["peacock", "fasano_franceschini", "ks", "mvks"]
    six += [gof.FasanoFranceschini(borders=borders) for borders in ("closed", "others")]
    for n in (15, 100, 300):
        yield f"six statistics, n = {n}", study(NORMAL, n, six, 600_000 // n)
        yield f"four statistics, n = {n}", study(NORMAL, n, six[2:], 600_000 // n)


def bakshaev():
    ranks = [gof.KSApprox(orders="given", left_limit=False), gof.CramerVonMises(own_count=2)]
    ranks += [gof.AndersonDarling(own_count=own) for own in (1, 2)]
    chi = gof.Independent([stats.expon(scale=2)] * 2)
    for name, null, reach in [("normal", NORMAL, 3), ("χ²", chi, 10), ("fitted", FITTED, 3)]:
        region = [(0, reach)] * 2
        kde = gof.KDE(form="zeta", region=region, bandwidths=np.geomspace(0.2, 1, 5))
        squares = [gof.BickelRosenblatt(), gof.BickelRosenblatt(region=region)]
        yield f"kde, {name}, n = 1000", study(null, 1000, gof.Batched(kde.zeta), 200)
        yield f"two bickel_rosenblatt, {name}, n = 1000", study(null, 1000, squares, 500)
        yield f"four rank statistics, {name}, n = 1000", study(null, 1000, ranks, 1000)


def bhep():
    for n in (1000, 2000):
        yield f"bhep, fitted, n = {n}", study(FITTED, n, "bhep", 100_000 // n)


def justel():
    three = ["ks", gof.KSApprox(), gof.KSApprox(left_limit=False)]
    nulls = {"uniform": gof.UniformBox([0, 0], [1, 1]), "normal": NORMAL, "fitted": FITTED}
    for n in (15, 100):
        for name, null in (nulls | {"Morgenstern": gof.Morgenstern(0.5)}).items():
            yield f"ks and two ks_approx, {name}, n = {n}", study(null, n, three, 600_000 // n)
        yield f"mvks, fitted, n = {n}", study(FITTED, n, "mvks", 3_000_000 // n)
    once = study(NORMAL, 15, "ks", 1)[1]
    yield "a call with one resample", (50, lambda: [once() for _ in range(50)])


def beta():
    statistic, source = gof.McAssey(bins=20, points=2**13), gof.MultivariateBeta([4, 6, 2, 3])
    yield (
        "mcassey, fitted beta, 200 × 3",
        study(gof.MultivariateBeta(), 200, statistic, 500, source),
    )


def long_job(workers):
    gof.simulate(FITTED, 100, source=NORMAL, n_resamples=3_000_000, rng=0, workers=workers)


@cache
def cluster_client():
    from distributed import Client

    client = Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    gof.simulate(FITTED, 100, source=NORMAL, n_resamples=20_000, workers=client)  # warms them up
    return client


def serve():
    """For each case that a line of input names, print its seconds for one sample."""
    cases = {
        name: case for group in (kesemen, bakshaev, bhep, justel, beta) for name, case in group()
    }
    for line in sys.stdin:
        if (name := line.strip()) in cases:
            clock, (count, call) = time.process_time, cases[name]
        else:
            workers = cluster_client() if name == "dask" else 2
            clock, count, call = time.perf_counter, 1, partial(long_job, workers)
        start = clock()
        call()
        print((clock() - start) / count, flush=True)
    if cluster_client.cache_info().currsize:
        cluster_client().shutdown()


@contextmanager
def environment(released):
    """The variables under which Python imports the release, or the working tree."""
    with ExitStack() as stack:
        folder = ROOT
        if released:
            folder = stack.enter_context(tempfile.TemporaryDirectory())
            command = ["git", "archive", RELEASE, "mvgof_lite", "notebooks", "data"]
            done = subprocess.run(command, cwd=ROOT, capture_output=True)
            if done.returncode:
                sys.exit(f"This part needs a git clone that holds commit {RELEASE}.")
            with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
                archive.extraction_filter = getattr(tarfile, "data_filter", None)
                archive.extractall(folder)
        yield os.environ | {"PYTHONPATH": str(folder), "PYTHONUTF8": "1"}


@contextmanager
def version(released, script=__file__, **settings):
    """A function that has `script` time a case in the release, or in the working tree."""
    with ExitStack() as stack:
        variables = stack.enter_context(environment(released)) | settings
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "encoding": "utf-8"}
        child = stack.enter_context(
            subprocess.Popen([sys.executable, script], env=variables, **pipes)
        )

        def timed(case):
            print(case, file=child.stdin, flush=True)
            return float(child.stdout.readline())

        yield timed


def in_turns(*timers, repeats=4):
    """The best time of each. The first round compiles."""
    return np.min([[timer() for timer in timers] for _ in range(repeats)], axis=0)


def papers():
    with version(released=False) as ours, version(released=True) as theirs:
        for group in (kesemen, bakshaev, bhep, justel, beta):
            for name, _ in group():
                now, before = in_turns(partial(ours, name), partial(theirs, name))
                show(name, now, "release", before)


def mvgof(variables, folder, *arguments):
    """The wall time and the CPU time of a whole command, with its start-up and its kernels."""
    start, used = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    command = [sys.executable, "-m", "mvgof_lite", *arguments]
    subprocess.run(command, cwd=folder, env=variables, check=True, capture_output=True)
    return time.perf_counter() - start, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - used


def reproduce():
    """Means over runs that take turns to go first, since the machine's speed drifts."""

    def timed(variables, preset):
        with tempfile.TemporaryDirectory() as folder:
            return mvgof(variables, folder, "reproduce", "--preset", preset)

    with environment(False) as ours, environment(True) as theirs:
        timed(ours, "quick"), timed(theirs, "quick")  # these compile
        turns = [[timed(v, "paper") for v in (ours, theirs)[::k]][::k] for k in (1, -1)]
    for kind, (now, before) in zip(("wall", "CPU"), np.transpose(turns)):
        show(f"mvgof reproduce, {kind} time", now.mean(), "release", before.mean())
        print("    the ratio in each pair:", np.round(before / now, 2), flush=True)


def allocator():
    name = "ks and two ks_approx, fitted, n = 100"
    with version(False) as plain, version(False, MALLOC_TRIM_THRESHOLD_="65536") as trim:
        without, under = in_turns(partial(plain, name), partial(trim, name))
    show("with MALLOC_TRIM_THRESHOLD_", under, "without", without)


def dask():
    with version(released=False) as timed:
        threads, workers = in_turns(partial(timed, "threads"), partial(timed, "dask"), repeats=2)
    show("3,000,000 samples of ks, two Dask workers", workers, "two threads", threads)


PARTS = {part.__name__: part for part in (papers, reproduce, allocator, dask)}

if __name__ == "__main__":
    serve()
