"""Writing results so that a folder gets all of them or none.

Files are made in a scratch folder inside their target, and then renamed into place. A journal
lists the renames, so that they can be undone: at once if one fails, and by the next writer if
the process was killed. Every old file leaves before a new one arrives, so the two never mix.
"""

import json
import os
import secrets
import shutil
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_STOPS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")  # the last is Ctrl-Break, on Windows
STOP_SIGNALS = [getattr(signal, name) for name in _STOPS if hasattr(signal, name)]
_IN_USE = (5, 32)  # Windows's codes for a file or folder that another program has open
_SCRATCH = ".unfinished-"
Move = tuple[Path, Path]
Leaving = tuple[Path, Path | None]  # an old file, and where it goes; None deletes it


@contextmanager
def staged(
    target: Path, prepare: Callable[[Path], Iterable[Leaving]] | None = None
) -> Iterator[Path]:
    """A scratch folder whose files all move into `target` if the block succeeds.

    Other files in `target` are left alone. `prepare` is called with the scratch folder just
    before the move, while no other writer can change `target`. It may add files, and returns
    the old files that must leave, each with a place in the scratch folder if it is to be kept.
    """
    target = target.absolute()
    target.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        with _lock(target / ".writing"), _signals_held():
            _sweep(target)
            # Not mkdtemp: on Windows, files made in its folder stay private wherever they move.
            (scratch := target / f"{_SCRATCH}{secrets.token_hex(4)}").mkdir()
            stack.callback(_discard, scratch)
            stack.enter_context(_lock(scratch / "alive"))
        new = scratch / "new"
        new.mkdir()
        yield new
        with _lock(target / ".writing"):
            _sweep(target, scratch)
            moves = _plan(scratch, prepare(new) if prepare else [])
            with _signals_held() as caught:
                _commit(scratch, moves, caught)


def write_whole(path: Path, content: bytes) -> None:
    """Replace one file, or leave it as it was."""
    final = path.resolve()
    draft = final.with_name(f"{_SCRATCH}{os.getpid()}.part")
    try:
        draft.write_bytes(content)
        _rename(draft, final)
    except OSError as error:
        raise OSError(f"Cannot write {path}: {error.strerror}. It is as it was.") from error
    finally:
        with suppress(OSError):
            draft.unlink()


def _rename(source: Path, destination: Path) -> None:
    """Windows cannot move an open file, and its virus scanner opens each new one for a moment."""
    for pause in (0.1, 0.2, 0.4, 0.8, None):
        try:
            source.replace(destination)
            return
        except PermissionError as error:
            if pause is None or getattr(error, "winerror", None) not in _IN_USE:
                raise
            time.sleep(pause)


def _plan(scratch: Path, leaving: Iterable[Leaving]) -> list[Move]:
    arriving = list(_arrivals(scratch / "new", scratch.parent))
    places = {old: None for _, old in arriving if os.path.lexists(old)} | dict(leaving)
    return [
        *((old, place or scratch / f"old-{i}") for i, (old, place) in enumerate(places.items())),
        *arriving,
    ]


def _arrivals(source: Path, target: Path) -> Iterator[Move]:
    for path in sorted(source.iterdir()):
        place = target / path.name
        if path.is_dir() and place.is_dir():
            yield from _arrivals(path, place)
        elif place.exists() and path.is_dir() != place.is_dir():
            found, wanted = ("folder", "file") if place.is_dir() else ("file", "folder")
            raise FileExistsError(f"{place} is a {found}, where a {wanted} must go.")
        else:
            yield path, place


def _commit(scratch: Path, moves: list[Move], caught: list[int]) -> None:
    target, journal = scratch.parent, scratch / "journal"
    relative = [[str(path.relative_to(target)) for path in move] for move in moves]
    write_whole(journal, json.dumps(relative).encode())
    place = target
    try:
        for source, destination in moves:
            place = destination if source.is_relative_to(scratch) else source
            _rename(source, destination)
        if caught:
            raise KeyboardInterrupt
        journal.unlink()
    except BaseException as error:
        _undo(scratch)
        if not isinstance(error, OSError):
            raise
        raise OSError(
            f"Cannot write {place}: {error.strerror or error}. Is it read-only, or open in another "
            "program? Nothing was written, and any earlier results are as they were."
        ) from error


def _undo(scratch: Path) -> None:
    """Reverse those renames of the journal that were made. It can be repeated if it is cut off."""
    target, journal = scratch.parent, scratch / "journal"
    if not journal.exists():
        return
    try:
        for move in reversed(json.loads(journal.read_bytes())):
            if any(Path(name).anchor or ".." in Path(name).parts for name in move):
                raise ValueError("its journal names a file outside the folder")
            source, destination = (target / name for name in move)
            if os.path.lexists(destination) and not os.path.lexists(source):
                _rename(destination, source)
        journal.unlink()
    except (OSError, ValueError) as error:
        raise OSError(
            f"Some earlier files of {target} are in {scratch.name}, and cannot be put back: "
            f"{error}. Keep that folder. The next run into {target} will try again."
        ) from error


def _discard(scratch: Path) -> None:
    with _signals_held():
        if not (scratch / "journal").exists():  # with one, it still holds earlier files
            shutil.rmtree(scratch, ignore_errors=True)


def _sweep(target: Path, own: Path | None = None) -> None:
    """Clear up after writers that were killed."""
    for scratch in target.glob(f"{_SCRATCH}*"):
        if scratch == own or not scratch.is_dir() or not os.access(scratch, os.W_OK):
            continue
        _undo(scratch)  # a writer that is alive has a journal only while it holds the folder
        with suppress(FileNotFoundError):  # its writer may be removing it
            with (scratch / "alive").open("ab") as file:
                abandoned = _try_lock(file.fileno())
            if abandoned:
                _discard(scratch)


@contextmanager
def _lock(path: Path) -> Iterator[None]:
    """Wait for a lock, which the system releases if the process dies. It leaves no file.

    The package filelock would leave one among the results.
    """
    while True:
        try:
            file = path.open("ab")
        except OSError as error:
            raise OSError(f"Cannot write in {path.parent}: {error.strerror}.") from error
        with file:
            while _try_lock(file.fileno()) is False:
                time.sleep(0.05)
            try:  # the last holder may have removed the file that we were waiting on
                if not os.path.samestat(os.fstat(file.fileno()), path.stat()):
                    continue
            except FileNotFoundError:
                continue
            try:
                yield
            finally:
                if sys.platform == "win32":  # which cannot remove an open file
                    file.close()
                with suppress(OSError):
                    path.unlink()
            return


def _try_lock(descriptor: int) -> bool | None:
    """Whether the lock was taken; None on a file system that has no locks."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return False if isinstance(error, BlockingIOError | PermissionError) else None
    return True


@contextmanager
def _signals_held() -> Iterator[list[int]]:
    """Collect the signals that would stop the process, and deliver the first after the block."""
    caught: list[int] = []
    previous = {}
    if threading.current_thread() is threading.main_thread():
        for number in STOP_SIGNALS:
            if signal.getsignal(number) not in (signal.SIG_IGN, None):
                previous[number] = signal.signal(number, lambda number, _: caught.append(number))
    try:
        yield caught
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
        if caught:
            signal.raise_signal(caught[0])
