"""The driver: the same numbers on any workers, bounded memory, progress and Ctrl-C."""

import multiprocessing
import os
import platform
import signal
import sys
import time
import tracemalloc
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from unittest import mock

import numpy as np
import pytest
from helpers import interrupted, python, standard
from jupyter_client.manager import run_kernel

import mvgof_lite as gof
from mvgof_lite.montecarlo import workers as _workers

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


def study(workers=None, rng=3):
    statistics = ["ks", "bhep", gof.KDE(pilot=50), "mcassey"]
    options = {"source": standard(), "n_resamples": 700, "rng": rng, "workers": workers}
    return gof.simulate(gof.Normal(), 40, statistic=statistics, **options)


def test_any_workers_give_the_same_numbers():
    expected = study(1)
    with ThreadPoolExecutor(3) as pool:
        for workers in (2, 5, -1, map, pool, pool.map):
            assert (study(workers) == expected).all()
    assert len(np.unique(expected[:, 1])) == 700
    assert (study(rng=4)[:, 1] != expected[:, 1]).all()


def test_a_generator_advances_and_a_seed_sequence_does_not():
    generator, sequence = np.random.default_rng(1), np.random.SeedSequence(1)
    assert (study(rng=generator) != study(rng=generator)).any()
    assert (study(rng=sequence) == study(rng=sequence)).all()


@posix
def test_a_forked_pool_as_the_workers_and_as_the_caller():
    expected = study(2)  # threads have run in the parent before the fork
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert (study(pool.map) == expected).all()
        assert (np.array(pool.map_async(study, [2, 1]).get(120)) == expected).all()


def test_memory_does_not_grow_with_the_resamples():
    gof.simulate(standard(), 500, statistic="mvks", n_resamples=200)
    tracemalloc.start()
    gof.simulate(
        standard(), 500, statistic="mvks", n_resamples=50_000, workers=2
    )  # 400 MB of draws
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6


def test_progress_is_shown_only_on_request_for_short_work(capsys):
    gof.simulate(standard(), 10, n_resamples=100)
    assert capsys.readouterr().err == ""
    gof.simulate(standard(), 10, n_resamples=100, progress=True)
    assert "/100" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("attended", [False, True])
def test_a_slow_cell_shows_progress_only_to_a_person(attended):
    code = """
import time, mvgof_lite as gof
slow = gof.Batched(lambda null, x: time.sleep(0.2) or x[:, 0, 0])
_ = gof.simulate(gof.Normal([0], [[1]]), 10_000, statistic=slow, n_resamples=16, workers=1)
"""
    streams = []
    with run_kernel(startup_timeout=300) as kernel:
        reply = kernel.execute_interactive(
            code,
            allow_stdin=attended,
            output_hook=lambda m: streams.append(m["content"].get("name")),
        )
    assert reply["content"]["status"] == "ok"
    assert ("stderr" in streams) == attended


def test_an_error_in_a_worker_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        gof.simulate(standard(), 10, statistic=lambda x: 1 // 0)


def test_the_chunks_before_an_error_all_arrive(monkeypatch):
    monkeypatch.setattr(_workers, "_THREAD_SECONDS", 1000)
    for threads in (1, 3):
        results = _workers.in_order(lambda k: k + 0 // (k - 70), range(100), threads)
        assert [next(results) for _ in range(70)] == list(range(70))
        with pytest.raises(ZeroDivisionError):
            next(results)


@pytest.mark.parametrize("workers", [0, -2, 1.5, "many", True])
def test_bad_workers_are_named(workers):
    with pytest.raises((TypeError, ValueError), match="workers"):
        gof.simulate(standard(), 10, workers=workers)


@posix
@pytest.mark.slow
@pytest.mark.parametrize(
    "call",
    [
        "gof.simulate(gof.Morgenstern(0), 300, n_resamples=10**8)",
        "gof.star_discrepancy(qmc.Halton(4).random(3000)[None].repeat(200, 0))",
        "gof.goodness_of_fit(gof.Normal(), x.repeat(15, 0), statistic='energy', n_resamples=9999)",
        "gof.goodness_of_fit(gof.Normal(), x, n_resamples=9999)",
    ],
)
def test_ctrl_c_stops_long_work(call):
    code = "import mvgof_lite as gof; from scipy.stats import qmc; x = qmc.Halton(4).random(3000)"
    status, errors = interrupted(
        [sys.executable, "-c", f"{code}; print('go', flush=True); {call}"], "go", 2
    )
    assert status != 0
    assert "KeyboardInterrupt" in errors


@contextmanager
def local_cluster(workers, **options):
    """Dask puts its workers' settings in our own environment, where later tests would get them."""
    distributed = pytest.importorskip("distributed")
    options |= {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        mock.patch.dict(os.environ),
        distributed.LocalCluster(n_workers=workers, **options) as cluster,
        cluster.get_client() as own,
    ):
        yield own


@pytest.fixture
def client():
    before = dict(os.environ)
    with local_cluster(2) as own:
        yield own
    assert os.environ.get("MALLOC_TRIM_THRESHOLD_") == before.get("MALLOC_TRIM_THRESHOLD_")


@pytest.mark.slow
@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="the setting is glibc's")
def test_chunks_reuse_their_memory_under_dasks_allocator_setting():
    code = """
import resource, mvgof_lite as gof
for count in (1000, 20_000):
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    gof.simulate(gof.Normal([0], [[1]]), 1000, statistic="mvks", n_resamples=count, workers=1)
print(resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before)
"""
    faults = int(python(code, env=os.environ | {"MALLOC_TRIM_THRESHOLD_": "65536"}))
    assert faults < 20_000  # the draws alone fill 39,000 pages


def test_a_scheduler_without_workers_is_not_waited_for_in_silence(monkeypatch):
    monkeypatch.setattr(_workers, "_PATIENCE", 2)
    options = {"statistic": "mvks", "n_resamples": 50, "rng": 0}
    with local_cluster(0, processes=False, protocol="tcp") as client:
        with pytest.raises(ValueError, match="has no workers"):
            gof.simulate(standard(), 10, workers=client.scheduler.address, **options)
        with warnings.catch_warnings():
            warnings.filterwarnings("always", "The Dask scheduler has no workers")
            warnings.showwarning = lambda *_: client.cluster.scale(1)  # the user takes the hint
            values = gof.simulate(standard(), 10, workers=client, **options)
    assert (values == gof.simulate(standard(), 10, **options)).all()


def test_dask_gets_many_chunks_in_a_task_and_keeps_their_order(monkeypatch):
    monkeypatch.setattr(_workers, "_TASK_SECONDS", 1000)  # so that a busy machine changes nothing
    with local_cluster(1, processes=False, protocol="tcp") as client:
        results = list(_workers.in_order(np.negative, range(3000), client))
        assert client.cluster.scheduler.n_tasks < 100
    assert results == list(range(0, -3000, -1))


@pytest.mark.slow
def test_dask_gives_the_same_numbers(client, tmp_path):
    import papermill
    from helpers import ROOT

    expected = study(1)
    for workers in (client, client.map, client.scheduler.address):
        assert (study(workers) == expected).all()
    cells = []
    for name, workers in {"dask": client.scheduler.address, "thread": 1}.items():
        parameters = {"workers": workers, "preset": "quick", "tables": [2, 4], "sizes": [15]}
        parameters["output_dir"] = str(tmp_path / name)
        before = client.cluster.scheduler.transition_counter
        papermill.execute_notebook(ROOT / "notebooks/justel1994.ipynb", None, parameters)
        assert (client.cluster.scheduler.transition_counter > before) == (name == "dask")
        cells.append((tmp_path / name / "justel1994/cells.csv").read_text())
    assert cells[0] == cells[1]


@posix
@pytest.mark.slow
def test_dask_gives_the_same_numbers_when_a_worker_is_killed(client, tmp_path):
    victim = min(client.run(os.getpid).values())
    marker = tmp_path / "working"

    def stalling(null, x):
        if os.getpid() == victim:  # it holds a chunk until it dies
            marker.touch()
            time.sleep(60)
        return gof.KS()(null, x)

    options = {"n_resamples": 5000, "rng": 5}
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(
            gof.simulate, standard(), 50, statistic=gof.Batched(stalling), workers=client, **options
        )
        while not marker.exists() and not running.done():
            time.sleep(0.05)
        os.kill(victim, signal.SIGKILL)
        assert not running.done()
        assert (running.result(50) == gof.simulate(standard(), 50, workers=1, **options)).all()
