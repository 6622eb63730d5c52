"""Lets the built-in statistics of one list share their work on a batch, such as sorting it.

Arguments are matched by identity. That is safe because results are kept only on one thread and
for one batch, and because a user's statistic, which might change an array, runs outside.
"""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import wraps
from typing import Any, TypeVar

_thread = threading.local()
R = TypeVar("R")


@dataclass
class Work:
    """The latest results for this batch, and those that hold for all the batches of one call."""

    latest: deque[tuple[tuple[Any, ...], Any]]
    lasting: dict[Any, Any]


def current_work() -> Work:
    """Outside `sharing`, nothing is kept."""
    return getattr(_thread, "work", None) or Work(deque(maxlen=0), {})


@contextmanager
def sharing(work: Work | None) -> Iterator[None]:
    outer, _thread.work = getattr(_thread, "work", None), work
    try:
        yield
    finally:
        _thread.work = outer


def shared(function: Callable[..., R]) -> Callable[..., R]:
    """Reuse the result of the same call. Callers must not change what it returns."""

    @wraps(function)
    def reusing(*args: Any) -> R:
        latest, call = current_work().latest, (function, *args)
        for earlier, result in latest:
            if all(map(_same, earlier, call)):
                return result
        result = function(*args)
        latest.appendleft((call, result))
        return result

    return reusing


def _same(a: Any, b: Any) -> bool:
    return a is b or (isinstance(a, tuple | float) and a == b)
