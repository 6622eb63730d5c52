"""Writing results so that a failure leaves the earlier ones whole."""

import shutil
import signal
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def staged(target: Path) -> Iterator[Path]:
    """A scratch folder whose files move into `target` if the block succeeds.

    Other files in `target` are left alone.
    """
    target.mkdir(parents=True, exist_ok=True)
    scratch = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=target))
    try:
        yield scratch
        moves = [(p, target / p.relative_to(scratch)) for p in scratch.rglob("*") if p.is_file()]
        for _, destination in moves:  # whatever can fail is tried before anything moves
            destination.parent.mkdir(parents=True, exist_ok=True)
            if destination.is_dir():
                raise IsADirectoryError(f"{destination} is a folder, where a file must go.")
        with _uninterrupted():
            for source, destination in moves:
                source.replace(destination)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ignore Ctrl-C for the moment that the renames take."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
