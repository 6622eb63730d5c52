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
    flag, pool = new_flag(), ThreadPoolExecutor(threads)
    try:
        yield from _in_tasks(
            pool, partial(_task, run, flag), chunks, lambda: threads, _THREAD_SECONDS
        )
    finally:
        flag[0] = 1
        pool.shutdown(wait=False, cancel_futures=True)


def _on_dask(run: Run, chunks: Sequence[Any], client: Any) -> Iterator[Array]:
    def threads() -> int:
        if not (count := sum(client.nthreads().values())):
            warnings.warn("The Dask scheduler has no workers. Waiting for one.", stacklevel=1)
        return max(count, 2)

    executor = client.get_executor(pure=False)
    yield from _in_tasks(executor, partial(_task, run, None), chunks, threads, _TASK_SECONDS)


def _in_tasks(
    executor: Any, task: Any, chunks: Sequence[Any], count: Callable[[], int], seconds: float
) -> Iterator[Array]:
    """A task carries `seconds` of chunks, and fewer toward the end, so that all finish together."""
    pending: deque[Future[tuple[list[Array], float, Exception | None]]] = deque()
    sent, most, threads = 0, 1, count()
    try:
        while pending or sent < len(chunks):
            while sent < len(chunks) and len(pending) < 3 * threads - 1:
                size = min(most, math.ceil((len(chunks) - sent) / (2 * threads - 1)))
                pending.append(executor.submit(partial(task, chunks[sent : sent + size])))
                sent += size
            while not wait([pending[0]], timeout=0.5).done:  # Windows cannot interrupt a plain wait
                threads = count()  # a cluster may grow or shrink
            results, taken, error = pending.popleft().result()
            yield from results  # before any error, since the caller may need no more than these
            if error:
                raise error
            most = math.ceil(len(results) * seconds / max(taken, 1e-5))
    finally:
        for future in pending:
            future.cancel()


def _task(run: Run, flag: Array | None, chunks: Sequence[Any]) -> tuple[list[Array], float, Any]:
    """The results so far, the seconds taken, and the error that cut them short, if any."""
    start, results = time.perf_counter(), []
    try:
        with watching(flag):
            for chunk in chunks:
                results.append(run(chunk))
    except Exception as error:
        return results, 0.0, error
    return results, time.perf_counter() - start, None
