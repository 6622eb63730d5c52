"""The one Monte Carlo driver: chunks, seeds, workers and progress.

Work is cut into chunks whose sizes depend only on the request, and each chunk has its own
random stream. So a seed gives the same numbers on any number and any kind of workers.
"""

import ctypes
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import cache, partial
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from .._arguments import thread_count as thread_count
from .._arguments import whole_number
from .._types import Array, Seed, Workers
from .workers import dask_client as dask_client
from .workers import in_order

Task = Callable[[int, np.random.Generator], Array]
Chunk = tuple[int, np.random.SeedSequence]

# A chunk draws at most 1 MB, to stay in cache. Short jobs are split too, since each resample may
# be costly, but not so finely that the calls cost more than the work.
_MOST_VALUES, _FEWEST_VALUES, _SHORT_JOB_CHUNKS = 2**17, 2**13, 16


def _keep_freed_memory() -> None:
    """Have glibc reuse a chunk's arrays, since the page faults would cost more than the work.

    These are the highest thresholds that it would choose by itself. They are set outright because
    it stops choosing once MALLOC_TRIM_THRESHOLD_ is set, as it is on Dask's workers.
    """
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        trim_threshold, mmap_threshold = -1, -3
        mallopt(trim_threshold, 2**26)
        mallopt(mmap_threshold, 2**25)


_keep_freed_memory()


def monte_carlo(
    task: Task,
    total: int,
    values_each: int,
    *,
    rng: Seed,
    workers: Workers = None,
    progress: bool | None = None,
    enough: Callable[[Array], bool] | None = None,
) -> Array:
    """Stack the rows that `task(count, generator)` returns, `total` of them in all.

    `values_each` is how many numbers one row draws. `enough` sees each chunk's rows in order,
    and ends the run early by returning True.
    """
    share = max(-(-total // _SHORT_JOB_CHUNKS), _FEWEST_VALUES // values_each)
    size = max(1, min(share, _MOST_VALUES // values_each))
    counts = [min(size, total - start) for start in range(0, total, size)]
    chunks = list(zip(counts, seed_sequence(rng).spawn(len(counts))))
    results = in_order(partial(_run_chunk, task), chunks, workers)
    rows = []
    with one_blas_thread(), closing(results), _progress_bar(total, progress) as bar:
        for result in results:
            rows.append(result)
            bar.update(len(result))
            if enough is not None and enough(result):
                break
    return np.concatenate(rows)


def seed_sequence(rng: Seed) -> np.random.SeedSequence:
    """A new sequence to spawn from. A Generator is advanced; any other seed is left as it was."""
    if isinstance(rng, np.random.SeedSequence):
        return np.random.SeedSequence(rng.entropy, spawn_key=rng.spawn_key)
    if isinstance(rng, np.random.Generator):
        return np.random.SeedSequence(rng.integers(2**32, size=4).tolist())
    return np.random.SeedSequence(None if rng is None else whole_number(rng, "rng", least=0))


def _run_chunk(task: Task, chunk: Chunk) -> Array:
    count, seed = chunk
    with one_blas_thread():
        return task(count, np.random.Generator(np.random.SFC64(seed)))  # the fastest of NumPy's


def someone_is_watching() -> bool:
    """Whether this is a terminal, or a notebook that a person is running.

    nbgrader, nbval and papermill keep what a cell writes to stderr, and the first two fail it.
    They all tell the kernel that nobody can answer `input()`.
    """
    if in_notebook():
        return bool(getattr(sys.modules["IPython"].get_ipython().kernel, "_allow_stdin", False))
    return sys.stderr is not None and sys.stderr.isatty()


def in_notebook() -> bool:
    if "ipykernel" not in sys.modules or "IPython" not in sys.modules:
        return False
    return getattr(sys.modules["IPython"].get_ipython(), "kernel", None) is not None


@contextmanager
def _progress_bar(total: int, progress: bool | None) -> Iterator[Any]:
    """By default a bar appears after two seconds, where someone is there to see it."""
    shown = someone_is_watching() if progress is None else progress
    delay = 0 if progress else 2
    with tqdm(total=total, unit=" samples", delay=delay, leave=False, disable=not shown) as bar:
        yield bar


_blas_controller = cache(ThreadpoolController)


class _OneBlasThread:
    """Holds BLAS to one thread while any simulation runs, since its threads would fight ours."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.lock, self.users = threading.Lock(), 0

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self.lock:
            if self.users == 0:
                self.limits = _blas_controller().limit(limits=1, user_api="blas")
            self.users += 1
        try:
            yield
        finally:
            with self.lock:
                self.users -= 1
                if self.users == 0:
                    self.limits.restore_original_limits()


one_blas_thread = _OneBlasThread()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=one_blas_thread.reset)
