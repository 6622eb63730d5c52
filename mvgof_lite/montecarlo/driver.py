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

import numpy as np
from threadpoolctl import ThreadpoolController

from .._arguments import whole_number
from .._types import Array, Seed, Workers
from .notice import Enough, progress_bar
from .workers import in_order

Task = Callable[[int, np.random.Generator], Array]
Chunk = tuple[int, np.random.SeedSequence]

# A chunk draws at most 1 MB, to stay in cache. Short jobs are split too, since each resample may
# be costly, but not so finely that the calls cost more than the work.
_MOST_VALUES, _FEWEST_VALUES, _SHORT_JOB_CHUNKS = 2**17, 2**13, 16


@cache
def _keep_freed_memory() -> None:
    """Have glibc reuse a chunk's arrays, since the page faults would cost more than the work.

    It learns to by itself once it has freed a large block, unless it was given a threshold. Dask
    gives its workers one, and only that one is overruled.
    """
    np.empty(2**25 - 2**13, np.uint8)
    by_dask = os.environ.get("MALLOC_TRIM_THRESHOLD_") == "65536" and sys.platform == "linux"
    if by_dask and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        trim_threshold, mmap_threshold = -1, -3
        mallopt(trim_threshold, 2**26)
        mallopt(mmap_threshold, 2**25)


def monte_carlo(
    task: Task,
    total: int,
    values_each: int,
    *,
    rng: Seed,
    workers: Workers = None,
    progress: bool | None = None,
    enough: Enough | None = None,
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
    with one_blas_thread(), closing(results), progress_bar(total, progress) as bar:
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
    _keep_freed_memory()
    with one_blas_thread():
        return task(count, np.random.Generator(np.random.SFC64(seed)))  # the fastest of NumPy's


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
