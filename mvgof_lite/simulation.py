"""The one Monte Carlo driver: chunks, seeds, workers and progress.

Work is cut into chunks whose sizes depend only on the request, and each chunk has its own
random stream. So a seed gives the same numbers on any number and any kind of workers.
"""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing, contextmanager
from functools import cache, partial
from itertools import islice
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from ._compiled import new_flag, watching
from ._sharing import sharing
from ._types import Array, Seed, Workers
from .validation import whole_number

Task = Callable[[int, np.random.Generator], Array]
Chunk = tuple[int, np.random.SeedSequence]

# A chunk draws at most 1 MB, to stay in cache. Short jobs are split too, since each resample may
# be costly, but not so finely that the calls cost more than the work.
_MOST_VALUES, _FEWEST_VALUES, _SHORT_JOB_CHUNKS = 2**17, 2**13, 16

# Having freed one large block, glibc keeps smaller ones for reuse. Otherwise it hands every
# chunk's arrays back to the system, and the page faults cost as much as the arithmetic.
np.empty(30 * 2**20, np.uint8)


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
    results = _map(partial(_run_chunk, task), chunks, workers)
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
    with one_blas_thread(), sharing():
        return task(count, np.random.Generator(np.random.SFC64(seed)))  # the fastest of NumPy's


def _map(run: Callable[[Chunk], Array], chunks: list[Chunk], workers: Any) -> "Generator[Array]":
    """Results in the order of the chunks, from whatever `workers` names."""
    if isinstance(workers, str):
        with dask_client(workers) as client:
            yield from _map(run, chunks, client)
    elif hasattr(workers, "get_executor"):  # a Dask client
        yield from workers.get_executor(pure=False).map(run, chunks)
    elif hasattr(workers, "map"):  # an executor or a pool
        yield from workers.map(run, chunks)
    elif callable(workers):
        for result in workers(run, chunks):
            yield result.result() if hasattr(result, "result") else result
    else:
        yield from _map_on_threads(run, chunks, thread_count(workers))


def thread_count(workers: Any) -> int:
    """The threads that a count asks for: None and -1 mean every core this process may use."""
    if workers is None or workers == -1:
        affinity = getattr(os, "sched_getaffinity", None)
        return len(affinity(0)) if affinity else os.cpu_count() or 1
    return whole_number(workers, "workers")


def dask_client(address: str) -> Any:
    """Connect to the Dask scheduler at `address`."""
    if ":" not in address:
        raise ValueError(
            f"workers={address!r} is neither a count nor the address of a Dask scheduler, "
            "such as 'tcp://127.0.0.1:8786'."
        )
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(
            "A scheduler address needs Dask: install mvgof_lite with its [dask] extra."
        ) from None
    try:
        return Client(address, set_as_default=False, timeout=10)
    except OSError as error:
        raise ValueError(f"No Dask scheduler answers at {address}.") from error


def _map_on_threads(
    run: Callable[[Chunk], Array], chunks: Iterable[Chunk], threads: int
) -> Iterator[Array]:
    flag = new_flag()

    def watched(chunk: Chunk) -> Array:
        with watching(flag):
            return run(chunk)

    pool = ThreadPoolExecutor(threads)
    submissions = (pool.submit(watched, chunk) for chunk in chunks)
    try:
        pending = deque(islice(submissions, 4 * threads))
        while pending:
            future = pending.popleft()
            while not wait([future], timeout=0.2).done:  # Windows cannot interrupt a plain wait
                pass
            pending.extend(islice(submissions, 1))
            yield future.result()
    finally:
        flag[0] = 1
        pool.shutdown(wait=False, cancel_futures=True)


def someone_is_watching() -> bool:
    """Whether this is a terminal, or a notebook that a person is running.

    nbgrader, nbval and papermill keep what a cell writes to stderr, and the first two fail it.
    They all tell the kernel that nobody can answer `input()`.
    """
    if "ipykernel" in sys.modules and "IPython" in sys.modules:
        kernel = getattr(sys.modules["IPython"].get_ipython(), "kernel", None)
        if kernel is not None:
            return bool(getattr(kernel, "_allow_stdin", False))
    return sys.stderr is not None and sys.stderr.isatty()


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
