"""How kernels are compiled and cached, and two processor instructions that Numba lacks.

Kernels are serial and release the GIL; the driver supplies the threads. Numba's own
`parallel=True` is avoided because it can abort after a fork or when two threads call it.
"""

import hashlib
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from pickle import UnpicklingError
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import extending

from .._console import mention
from .._types import Array

COMPILED = not getattr(numba.config, "DISABLE_JIT", False)
intrinsic: Any = extending.intrinsic  # callers omit the first argument, which its types forbid

# Numba stamps a kernel with its own file alone, though it holds code from others. So the name
# under which it is cached ends in a digest of this whole folder.
_SOURCES = sorted(Path(__file__).parent.glob("*.py"))
_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:10]
_ONCE = "Compiling for this computer. This takes some seconds, and happens once for each test."
_EVERY_TIME = (
    "Compiling, which takes some seconds. This happens in every run, because no cache can be "
    "written. To keep one, set the environment variable NUMBA_CACHE_DIR to a folder of your own."
)
_unannounced = threading.Lock()  # the first thread to compile takes it, for good


def kernel(function: Any, **options: Any) -> Any:
    """Compile on first use, and cache on disk where some folder is writable."""
    if not COMPILED:
        return _refuse
    function.__qualname__ += f"_{_DIGEST}"
    compiled: Any = numba.njit(nogil=True, error_model="numpy", **options)(function)
    # There may be no folder to write in, and the cache itself is private to Numba.
    with suppress(RuntimeError, AttributeError):
        compiled.enable_caching()
    with suppress(AttributeError):
        cache = compiled._cache
        cache.load_overload = partial(_load, cache, _forgiving(cache, cache.load_overload))
        cache.save_overload = _forgiving(cache, cache.save_overload)
    return compiled


def _load(cache: Any, load: Callable[..., Any], *args: Any) -> Any:
    """The cached code, or None if Numba is about to compile."""
    if (found := load(*args)) is None:
        _announce(cache.cache_path)
    return found


def announce_if_new() -> None:
    """For a command whose compiling is done by other processes, which nobody watches."""
    if not COMPILED:
        return
    folder = kernel(lambda: None).stats.cache_path
    if not (folder and any(Path(folder).glob(f"*_{_DIGEST}*.nbi"))):
        _announce(folder)


def _announce(cache_folder: str | None) -> None:
    if _unannounced.acquire(blocking=False):
        mention(_ONCE if cache_folder else _EVERY_TIME)


def _forgiving(cache: Any, method: Callable[..., Any]) -> Callable[..., Any]:
    """A method of Numba's cache, for which a full disk or a damaged file costs only compiling."""

    def attempt(*args: Any) -> Any:
        try:
            return method(*args)
        except (OSError, EOFError, UnpicklingError):
            # The index is written first, and may now name the file of another kernel.
            with suppress(OSError, AttributeError):
                Path(cache._cache_file._index_path).unlink()

    return attempt


def _refuse(*_: Any) -> None:
    """Without the compiler a statistic runs by its definition, but not all else has one."""
    raise ValueError("This step needs compiled code, and NUMBA_DISABLE_JIT is set. Unset it.")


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
