"""Lets the statistics of one list share their work on a batch, such as sorting it.

Results are kept only on one thread, and only while it runs one chunk. An array argument is
matched by its contents, so neither changing it in place nor freeing it can leave a stale result.
A tuple is matched by its value, and anything else by its identity.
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
def sharing() -> Iterator[None]:
    outer, _thread.calls = getattr(_thread, "calls", None), deque(maxlen=_MOST_RESULTS)
    try:
        yield
    finally:
        _thread.calls = outer


def shared(function: Callable[P, R]) -> Callable[P, R]:
    """Reuse the result of an equal call. Callers must not change what it returns."""

    @wraps(function)
    def reusing(*args: P.args, **options: P.kwargs) -> R:
        calls = getattr(_thread, "calls", None)
        large = any(isinstance(a, np.ndarray) and a.nbytes > _MOST_BYTES for a in args)
        if calls is None or large or options:
            return function(*args, **options)
        known = {id(each): each for key, _ in calls for each in key if isinstance(each, _Contents)}
        key = [function, *(_recognised(each, list(known.values())) for each in args)]
        for earlier, result in calls:
            if len(earlier) == len(key) and all(map(_same, earlier, key)):
                return result
        result = function(*args, **options)
        calls.appendleft((key, result))
        return result

    return reusing


def _same(a: Any, b: Any) -> bool:
    return a is b or (isinstance(a, tuple) and a == b)


class _Contents:
    def __init__(self, array: np.ndarray) -> None:
        self.form, self.copy = (array.shape, array.dtype), bytearray(array.data)

    def matches(self, array: np.ndarray) -> bool:
        return self.form == (array.shape, array.dtype) and self.copy == array.data


def _recognised(argument: Any, known: list[_Contents]) -> Any:
    if not isinstance(argument, np.ndarray):
        return argument
    array = np.ascontiguousarray(argument)
    return next((each for each in known if each.matches(array)), None) or _Contents(array)
