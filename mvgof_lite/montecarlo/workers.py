"""Runs the chunks of a simulation on whatever `workers` names, and keeps their order."""

import math
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import partial
from typing import Any

from .._arguments import thread_count
from .._fast.stopping import new_flag, watching
from .._types import Array

Run = Callable[[Any], Array]

_PATIENCE = 10  # seconds to wait for a Dask scheduler, and again for its first worker
_TASK_SECONDS = 1.0  # a Dask task costs some milliseconds, so it carries this much work
_THREAD_SECONDS = 0.03  # a thread's task costs less, but each one interrupts the other threads
_FIRST_TASK_CHUNKS = 4  # until a chunk has been timed


def in_order(run: Run, chunks: Sequence[Any], workers: Any) -> "Generator[Array]":
    """run(chunk) for each chunk. Closing the generator cancels what is left."""
    owner = getattr(workers, "__self__", workers)
    if isinstance(workers, str):
        with dask_client(workers) as client:
            yield from _on_dask(run, chunks, client)
    elif hasattr(owner, "get_executor"):  # a Dask client, or its map
        yield from _on_dask(run, chunks, owner)
    elif hasattr(workers, "map"):  # an executor or a pool
        yield from workers.map(run, chunks)
    elif callable(workers):
        for result in workers(run, chunks):
            yield result.result() if hasattr(result, "result") else result
    else:
        yield from _on_threads(run, chunks, thread_count(workers))


def dask_client(address: str) -> Any:
    """Connect to the Dask scheduler at `address`, which must have a worker."""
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
        client = Client(address, set_as_default=False, timeout=_PATIENCE)
    except OSError as error:
        raise ValueError(f"No Dask scheduler answers at {address}.") from error
    try:
        client.wait_for_workers(1, timeout=_PATIENCE)
    except TimeoutError:
        client.close()
        raise ValueError(
            f"The Dask scheduler at {address} has no workers. Start one with "
            f"'dask worker {address}', or pass a Client to wait for them."
        ) from None
    return client


def _on_threads(run: Run, chunks: Sequence[Any], threads: int) -> Iterator[Array]:
    flag = new_flag()

    def task(own: Sequence[Any], results: list[Array]) -> float:
        start = time.perf_counter()
        with watching(flag):
            for chunk in own:
                results.append(run(chunk))
        return time.perf_counter() - start

    pool = ThreadPoolExecutor(threads)
    pending: deque[tuple[Future[float], list[Array]]] = deque()
    sent, most = 0, 1
    try:
        while pending or sent < len(chunks):
            while sent < len(chunks) and len(pending) < 3 * threads - 1:
                size, results = _task_size(most, len(chunks) - sent, threads), list[Array]()
                pending.append((pool.submit(task, chunks[sent : sent + size], results), results))
                sent += size
            future, results = pending.popleft()
            while not wait([future], timeout=0.2).done:  # Windows cannot interrupt a plain wait
                pass
            yield from results  # before any error, since the caller may need no more than these
            most = math.ceil(len(results) * _THREAD_SECONDS / max(future.result(), 1e-5))
    finally:
        flag[0] = 1
        pool.shutdown(wait=False, cancel_futures=True)


def _task_size(most: int, left: int, threads: int) -> int:
    """A task carries several chunks, and fewer toward the end, so that workers finish together."""
    return min(most, math.ceil(left / max(2 * threads - 1, 1)))


def _on_dask(run: Run, chunks: Sequence[Any], client: Any) -> Iterator[Array]:
    executor, threads = client.get_executor(pure=False), sum(client.nthreads().values())
    pending: deque[Future[tuple[list[Array], float]]] = deque()
    sent, most, warned = 0, _FIRST_TASK_CHUNKS, False
    try:
        while pending or sent < len(chunks):
            while sent < len(chunks) and len(pending) < 4 * max(threads, 2):
                size = _task_size(most, len(chunks) - sent, max(threads, 2))
                pending.append(executor.submit(partial(_timed, run, chunks[sent : sent + size])))
                sent += size
            if wait([pending[0]], timeout=_PATIENCE / 5).done:
                results, seconds = pending.popleft().result()
                most = math.ceil(_TASK_SECONDS * len(results) / max(seconds, 1e-3))
                yield from results
            elif not (threads := sum(client.nthreads().values())) and not warned:
                warned = True
                warnings.warn("The Dask scheduler has no workers. Waiting for one.", stacklevel=2)
    finally:
        for future in pending:
            future.cancel()


def _timed(run: Run, chunks: Sequence[Any]) -> tuple[list[Array], float]:
    start = time.perf_counter()
    return [run(chunk) for chunk in chunks], time.perf_counter() - start
