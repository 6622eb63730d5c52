"""How kernels are compiled, and how Ctrl-C reaches one that is running.

Kernels are serial and release the GIL; the driver supplies the threads. Numba's own
`parallel=True` is avoided because it can abort after a fork or when two threads call it.
Numba's cache misses changes in other files, so a kernel calls only kernels of its own file
and the processor instructions defined here and in `_lanes`.
"""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from pickle import UnpicklingError
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import extending
from numba.core.caching import FunctionCache

from .._types import Array

_thread = threading.local()
intrinsic: Any = extending.intrinsic  # callers omit the first argument, which its types forbid


class _OptionalCache(FunctionCache):
    """Numba's cache, except that a full disk or a damaged file costs only the compiling."""

    def load_overload(self, *args: Any) -> Any:
        try:
            return super().load_overload(*args)
        except (OSError, EOFError, UnpicklingError):
            return self._forget()

    def save_overload(self, *args: Any) -> None:
        try:
            super().save_overload(*args)
        except (OSError, EOFError, UnpicklingError):
            self._forget()  # the index is written first, and may now name an older kernel's file

    def _forget(self) -> None:
        with suppress(OSError):
            Path(self._cache_file._index_path).unlink()


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile on first use, and cache on disk where some folder is writable."""
    compiled: Any = numba.njit(nogil=True, error_model="numpy", **options)(function)
    with suppress(RuntimeError):
        compiled._cache = _OptionalCache(function)
    return compiled


def read_only(x: Array) -> Array:
    """x as the one kind of array that a kernel is compiled for, however it came."""
    view = np.ascontiguousarray(x, dtype=float)
    if view.flags.writeable:
        view = view.view()
        view.flags.writeable = False
    return view


# For kernels whose sums may be reordered, which lets the compiler vectorise them.
fast_kernel = partial(kernel, fastmath=True)
# For small helpers in hot loops, where a call would cost more than the work.
inlined = partial(kernel, inline="always")


@intrinsic
def popcount(_: Any, word: Any) -> Any:
    """The number of bits that are set."""
    return word(word), lambda context, builder, signature, args: builder.ctpop(args[0])


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask the processor to bring array.flat[index] into its cache."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        address, word = builder.gep(data, [args[1]]), ir.IntType(32)
        form = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        fetch = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=form)
        builder.call(fetch, [address, word(1), word(3), word(1)])

    return numba.void(array, index), build


class Stopped(Exception):
    """Raised in a worker thread whose result is no longer wanted."""


def new_flag() -> Array:
    return np.zeros(1, np.int64)


@contextmanager
def watching(flag: Array) -> Iterator[None]:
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
