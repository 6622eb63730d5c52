"""How Ctrl-C, or the end of a sequential test, reaches work that is running on a thread."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._types import Array

_thread = threading.local()


class Stopped(Exception):
    """Raised in a worker thread whose result is no longer wanted."""


def new_flag() -> Array:
    return np.zeros(1, np.int64)


@contextmanager
def watching(flag: Array | None) -> Iterator[None]:
    """Make `flag` the one that stops this thread's work."""
    _thread.flag = flag
    try:
        yield
    finally:
        _thread.flag = None


def checkpoint() -> None:
    """Leave a long loop if this thread's work has been stopped."""
    flag = getattr(_thread, "flag", None)
    if flag is not None and flag[0]:
        raise Stopped


def interruptible(long_kernel: Callable[..., Any], *args: Any) -> Any:
    """Call a kernel whose last argument is a flag that it polls.

    Python handles Ctrl-C only between bytecodes of the main thread, so there the kernel
    runs on a helper thread while the main one waits.
    """
    flag = getattr(_thread, "flag", None)
    if flag is not None:
        result = long_kernel(*args, flag)
        checkpoint()
        return result
    flag = new_flag()
    pool = ThreadPoolExecutor(1)
    try:
        future = pool.submit(long_kernel, *args, flag)
        while not wait([future], timeout=0.2).done:
            pass
        return future.result()
    finally:
        flag[0] = 1
        pool.shutdown(wait=False)
