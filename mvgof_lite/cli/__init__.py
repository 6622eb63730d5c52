"""The `mvgof` command: arguments in, exit status out."""

import argparse
import atexit
import errno
import gc
import glob
import os
import re
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any, TextIO

from .. import __version__
from .._console import someone_is_watching
from ..storage.staging import STOP_SIGNALS

# Spelt out, so that --help need not load the library.
_NULLS = "normal, uniform, beta, morgenstern, t, dirichlet, gaussian_copula, clayton, frank, gumbel"
_STATISTICS = Path(__file__).parents[1] / "statistics"


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0 on success, 1 on a failure and 130 on Ctrl-C; wrong usage exits with 2."""
    for stream in (sys.stdout, sys.stderr):  # a console's code page may lack a character
        getattr(stream, "reconfigure", dict)(errors="backslashreplace")
    try:
        with _starting_faster(), _stopping_as_on_ctrl_c(), redirect_stdout(_Output(sys.stdout)):
            arguments = _arguments(argv)
            status = arguments.command(arguments)
    except KeyboardInterrupt as interrupt:
        print(f"mvgof: {str(interrupt) or 'Interrupted.'}", file=sys.stderr)
        return 130
    except (ValueError, TypeError, OSError) as error:
        print(f"mvgof: {error}", file=sys.stderr)
        return 1
    return status or 0


@contextmanager
def _starting_faster() -> Iterator[None]:
    """A quarter of the start would go on seeking cycles, and as much of the exit."""
    thresholds = gc.get_threshold()
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def _arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = _parser()
    arguments, rest = parser.parse_known_args(argv)
    if rest and (not getattr(arguments, "by", None) or any(word[:1] == "-" for word in rest)):
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    if arguments.command is not _test:
        return arguments
    if rest:  # --by A B; argparse cannot take that, and also --by A FILE
        arguments.by += rest
    lists = arguments.adjust_for, arguments.resolution, arguments.statistic, arguments.missing
    for words in lists:
        if not arguments.file and words and len(words) > 1 and Path(words[-1]).exists():
            arguments.file = Path(words.pop())  # an option with several values took it
    if not arguments.file:
        parser.error("test needs a FILE that exists")

    from ..datafile import parse_resolution
    from ..nulls import parse_null

    try:
        parse_null(arguments.null)
        arguments.resolution = parse_resolution(",".join(arguments.resolution or ["auto"]))
    except ValueError as error:
        parser.error(str(error))
    return arguments


@contextmanager
def _stopping_as_on_ctrl_c() -> Iterator[None]:
    """Clear up after `kill` or a closed terminal too. What nohup ignores stays ignored."""
    deadly = [number for number in STOP_SIGNALS if signal.getsignal(number) == signal.SIG_DFL]
    if threading.current_thread() is not threading.main_thread():
        deadly = []
    for number in deadly:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in deadly:
            signal.signal(number, signal.SIG_DFL)


class _Output:
    """Standard output that outlives its reader, as in `mvgof ... | head`."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
            self._stream.flush()
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # the second is Windows's
                raise
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
        return len(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mvgof", description="Multivariate goodness-of-fit tests, and five papers on them."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, function: Any, summary: str) -> Any:
        own = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        own.set_defaults(command=function)
        return own.add_argument

    add = command("reproduce", _reproduce, "recompute the papers' tables, and write a report")
    add("papers", nargs="*", metavar="PAPER",
        help="such as justel1997, or a notebook of your own (default: all five)")  # fmt: skip
    add("--preset", choices=["quick", "paper", "precise"], default="paper")
    add("--seed", type=_seed, default=0, metavar="N")
    add("--out", type=Path, default=Path("results"), metavar="DIR", help="(default: results)")
    add("--workers", help="a number of threads, or the address of a Dask scheduler")
    add("-p", "--parameter", nargs=2, action="append", default=[], metavar=("NAME", "VALUE"),
        help="another notebook parameter, such as: -p tables 1,2")  # fmt: skip

    add = command("compare", _compare, "check whether the results of several runs agree")
    add("folders", nargs="+", type=Path, metavar="DIR", help="a folder that `reproduce` wrote")

    add = command("test", _test, "test the numeric columns of a data file")
    formats = "text, a workbook, SPSS, Stata, Parquet or npy"
    add("file", type=Path, metavar="FILE", help=formats).required = False  # see _arguments
    add("--columns", action="append", metavar="A,B",
        help="names, or numbers from 1 (default: the numeric ones)")  # fmt: skip
    add("--by", action="append", metavar="A,B", help="test each group of rows on its own")
    add("--adjust-for", nargs="+", action="extend", metavar="COLUMN",
        help="test the residuals from these covariates and group labels; "
        "NAME:groups takes numbers as labels")  # fmt: skip
    add("--null", default="normal",
        help=f"the family to fit: {_NULLS} (default: normal); "
        'or one member, such as "uniform(low=[0,0], high=[1,1])"')  # fmt: skip
    add("--resolution", nargs="+", action="extend", metavar="STEP",
        help="what the data were rounded to: auto (the default), none, one step, "
        "one for each column, or NAME=STEP")  # fmt: skip
    add("--statistic", nargs="+", action="extend", metavar="NAME", help=_statistic_names())
    add("--seed", type=_seed, default=0, metavar="N", help="(default: 0)")
    add("--resamples", type=int, metavar="N", help="(default: 9999, or fewer for costly tests)")
    add("--json", action="store_true", help="print one JSON object, or a list of them with --by")
    add("--plot", type=Path, metavar="FILE", help="draw the result, as PNG, PDF or SVG")
    add("--missing", nargs="+", action="extend", metavar="CODE",
        help="numbers or words that stand for a missing value, such as -999")  # fmt: skip
    add("--header", choices=["yes", "no"], help="whether the first row holds names")
    add("--sep", help="comma, semicolon, tab, bar, space, aligned, none, or the mark itself")
    add("--decimal", choices=["point", "comma"])
    add("--encoding", help="such as cp1251")
    add("--sheet", help="the sheet of a workbook")

    add = command("notebooks", _notebooks, "copy the notebooks out, keeping any that you changed")
    add("folder", type=Path, metavar="DIR")
    add = command("assignments", _assignments, "lay out an nbgrader course")
    add("folder", type=Path, metavar="DIR")
    return parser


def _statistic_names() -> str:
    """Read from the source, for the same reason as `_NULLS` is spelt out."""
    source = "".join(path.read_text("utf-8") for path in _STATISTICS.rglob("*.py"))
    names = sorted(set(re.findall(r'^    name = "(\w+)"', source, re.MULTILINE)))
    return f"battery (the default), {', '.join(names)}; henze_zirkler and hz are bhep"


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"a seed is a whole number from 0, not {text!r}")
    return int(text)


# Each command imports what it needs when it runs, so that none pays for the others.


def _reproduce(arguments: argparse.Namespace) -> None:
    from ..batch.runner import reproduce

    if someone_is_watching():
        from .._fast.jit import announce_if_new

        announce_if_new()
    parameters = {"preset": arguments.preset, "seed": arguments.seed, "workers": arguments.workers}
    reproduce(arguments.papers, arguments.out, parameters | dict(arguments.parameter))


def _compare(arguments: argparse.Namespace) -> int:
    from ..batch.compare import compare

    return 0 if compare([path for each in arguments.folders for path in _matching(each)]) else 1


def _matching(pattern: Path) -> list[Path]:
    """The shells of Windows leave runs/* to the program."""
    found = [] if pattern.exists() else sorted(glob.glob(str(pattern)))  # noqa: PTH207
    return [Path(name) for name in found] or [pattern]


def _test(arguments: argparse.Namespace) -> None:
    from .filetest import run

    run(arguments)


def _notebooks(arguments: argparse.Namespace) -> None:
    from .handouts import copy_notebooks

    copy_notebooks(arguments.folder)


def _assignments(arguments: argparse.Namespace) -> None:
    from .handouts import lay_out_course

    lay_out_course(arguments.folder)
