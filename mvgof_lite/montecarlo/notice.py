"""Telling of a wait: a progress bar, and a line on stderr before work of over a minute."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from tqdm import tqdm

from .._arguments import thread_count
from .._console import in_notebook, someone_is_watching
from .._text import plural
from .._types import Array, Workers

Enough = Callable[[Array], bool]  # sees each chunk's rows, and may end the run
LONG_SECONDS = 60
_TIMED_SECONDS = 3


@dataclass
class Notice:
    """Given at most once in a call, and never in a notebook that a program is running."""

    given: bool = False
    repeats: float = 1  # how many calls like this one are still to come, this one included

    def give(self, seconds: float, count: int) -> None:
        seconds *= self.repeats
        if self.given or seconds <= LONG_SECONDS or sys.stderr is None:
            return
        self.given = True
        if someone_is_watching() or not in_notebook():
            minutes = round(seconds / 60)
            wait = plural(minutes, "minute") if minutes < 120 else f"{minutes / 60:,.0f} hours"
            advice = " Fewer resamples or a cheaper statistic would be quicker." * (count > 1)
            work = f"{count:,} resamples" if count > 1 else "the statistic alone"
            line = f"This may take about {wait}, for {work}{' in each group' * (self.repeats > 1)}."
            print(line + advice, file=sys.stderr, flush=True)

    def timing(self, count: int, enough: Enough | None) -> Enough:
        """`enough`, with a watch on the pace, since no formula knows a user's own code."""
        start, timed = 0.0, 0

        def watching(rows: Array) -> bool:
            nonlocal start, timed
            if not start:  # the first chunk may have had to compile
                start = time.monotonic()
            else:
                timed += len(rows)
                elapsed = time.monotonic() - start
                if elapsed > _TIMED_SECONDS and timed >= 3 * len(rows):
                    self.give(elapsed * count / timed, count)
            return enough is not None and enough(rows)

        return watching


_shared: ContextVar[Notice | None] = ContextVar("notice", default=None)


def current_notice() -> Notice:
    return _shared.get() or Notice()


@contextmanager
def one_notice() -> Iterator[Notice]:
    """For a run of several calls, such as one for each group. Set its `repeats` before each."""
    token = _shared.set(notice := Notice())
    try:
        yield notice
    finally:
        _shared.reset(token)


def rough_threads(workers: Workers) -> int:
    """A pool or a cluster is taken to match this machine."""
    return thread_count(workers if isinstance(workers, int) else None)


def progress_bar(total: int, progress: bool | None) -> tqdm:
    """By default a bar appears after two seconds, where someone is there to see it."""
    shown, delay = someone_is_watching() if progress is None else progress, 0 if progress else 2
    return tqdm(total=total, unit=" samples", delay=delay, leave=False, disable=not shown)
