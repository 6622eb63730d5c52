"""Lets the statistics of one list share their work on a batch, such as sorting it.

Results are kept only on one thread, and only while it measures one batch. An array argument is
matched by its contents, so neither changing it in place nor freeing it can leave a stale result.
A tuple is matched by its value, and any other object by its identity and its attributes. The
batch itself and the shared results cannot change, so their identity is enough.
"""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np

_MOST_RESULTS = 12
_MOST_BYTES = 2**22  # of an argument; one sample that is larger is not worth the memory
_thread = threading.local()
P = ParamSpec("P")
R = TypeVar("R")


@contextmanager
def sharing(*fixed: Any) -> Iterator[None]:
    """Share work. Nothing may change the `fixed` objects meanwhile."""
    outer = getattr(_thread, "work", None)
    _thread.work = set(map(id, fixed)), deque(maxlen=_MOST_RESULTS)
    try:
        yield
    finally:
        _thread.work = outer


def shared(function: Callable[P, R]) -> Callable[P, R]:
    """Reuse the result of an equal call. Callers must not change what it returns."""

    @wraps(function)
    def reusing(*args: P.args, **options: P.kwargs) -> R:
        work = getattr(_thread, "work", None)
        large = any(isinstance(a, np.ndarray) and a.nbytes > _MOST_BYTES for a in args)
        if work is None or large or options:
            return function(*args, **options)
        fixed, calls = work
        key = [function, *(a if id(a) in fixed else _recognised(a, calls) for a in args)]
        key += [_attributes(a) for a in args if id(a) not in fixed and hasattr(a, "__dict__")]
        for earlier, result in calls:
            if len(earlier) == len(key) and all(map(_same, earlier, key)):
                return result
        result = function(*args, **options)
        calls.appendleft((key, result))
        return result

    return reusing


def _same(a: Any, b: Any) -> bool:
    return a is b or (isinstance(a, tuple) and a == b)


def _attributes(owner: Any) -> tuple[Any, ...]:
    """The numbers and small arrays that a user's function could change between two calls."""
    return tuple(
        value.tobytes() if isinstance(value, np.ndarray) else value
        for value in vars(owner).values()
        if isinstance(value, float | int | np.number)
        or (isinstance(value, np.ndarray) and value.nbytes <= _MOST_BYTES)
    )


class _Contents:
    def __init__(self, array: np.ndarray) -> None:
        self.form, self.copy = (array.shape, array.dtype), bytearray(array.data)

    def matches(self, array: np.ndarray) -> bool:
        return self.form == (array.shape, array.dtype) and self.copy == array.data


def _recognised(argument: Any, calls: deque[tuple[list[Any], Any]]) -> Any:
    if not isinstance(argument, np.ndarray) or any(argument is result for _, result in calls):
        return argument
    array = np.ascontiguousarray(argument)
    known = {id(each): each for key, _ in calls for each in key if isinstance(each, _Contents)}
    return next((each for each in known.values() if each.matches(array)), None) or _Contents(array)
