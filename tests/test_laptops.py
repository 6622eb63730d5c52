"""What Windows and macOS do differently, as far as it can be simulated, and the first wait."""

import errno
import io
import os
import shutil
import sys
from pathlib import Path

import psutil
import pytest
from helpers import run
from jupyter_client.manager import KernelManager

from mvgof_lite import cli
from mvgof_lite.batch.compare import COMMITTED
from mvgof_lite.course import kernel
from mvgof_lite.course.repair import find_renamed
from mvgof_lite.storage import staging

posix = pytest.mark.skipif(os.name != "posix", reason="simulates another system on this one")


def test_no_file_is_made_in_a_private_folder(tmp_path, monkeypatch):
    """On Windows the mode 0o700 gives an access list, which the files keep when they move."""
    modes, mkdir = [], os.mkdir
    monkeypatch.setattr(os, "mkdir", lambda path, mode=0o777: modes.append(mode) or mkdir(path))
    with staging.staged(tmp_path / "results") as scratch:
        (scratch / "cells.csv").touch()
    assert set(modes) == {0o777}


@pytest.mark.parametrize(("refusals", "text"), [(3, "new"), (99, "old")])
def test_a_file_that_a_scanner_holds_is_waited_for(refusals, text, tmp_path, monkeypatch):
    left, replace = iter(range(refusals)), Path.replace

    def held(source, destination):
        if source.parent.name == "new" and next(left, None) is not None:
            error = PermissionError(errno.EACCES, "In use")
            error.winerror = 32
            raise error
        return replace(source, destination)

    def write():
        with staging.staged(tmp_path) as scratch:
            (scratch / "cells.csv").write_bytes(b"new")

    (tmp_path / "cells.csv").write_bytes(b"old")
    monkeypatch.setattr(Path, "replace", held)
    monkeypatch.setattr(staging.time, "sleep", lambda _: None)
    if text == "old":
        with pytest.raises(OSError, match="open in another program"):
            write()
    else:
        write()
    assert [path.read_text("utf-8") for path in tmp_path.iterdir()] == [text]


@pytest.mark.parametrize(("code", "status"), [("EPIPE", 0), ("EINVAL", 0), ("ENOSPC", 1)])
def test_a_closed_pipe_is_no_failure_but_a_full_disk_is(code, status, tmp_path, monkeypatch):
    class Failing(io.TextIOWrapper):
        def write(self, _):
            raise OSError(getattr(errno, code), code)

    with Failing((tmp_path / "out").open("wb")) as stream:
        monkeypatch.setattr(sys, "stdout", stream)
        assert cli.main(["notebooks", str(tmp_path / "copies")]) == status
    assert (tmp_path / "copies/start_here.ipynb").exists() == (status == 0)


def test_compare_expands_a_star_that_the_shell_did_not(tmp_path, monkeypatch, capsys):
    for name in ("1", "2", "[1]"):
        shutil.copytree(COMMITTED / "justel1994", tmp_path / name / "justel1994")
    monkeypatch.chdir(tmp_path)
    assert cli.main(["compare", "?", "[1]"]) == 0
    assert "over: 1, 2, [1]" in capsys.readouterr().out


@posix
def test_a_notebook_whose_name_differs_in_case_alone_is_graded(tmp_path):
    """A link stands for a file system that ignores case."""
    for folder in ("source/paper", "submitted/ann/paper"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "source/paper/paper.ipynb").touch()
    theirs = tmp_path / "submitted/ann/paper/Paper.ipynb"
    theirs.write_bytes(b'{"metadata": {}}')
    if not (wanted := theirs.with_name("paper.ipynb")).exists():
        wanted.hardlink_to(theirs)
    find_renamed("paper", "ann", notebooks := [str(theirs)])
    assert notebooks == [str(wanted)]


@pytest.mark.parametrize(
    ("status", "share", "charged"),
    [
        *(("sleeping", 0, 10), ("running", 0, 9.4), ("running", 0.01, 9.4)),
        *(("running", 1, 10), ("running", 0.2, 2), ("waiting its turn", 0.01, 0.5)),
    ],
)
def test_the_graders_clock_counts_sleep_but_not_load(status, share, charged, monkeypatch):
    """Ten seconds pass, of which the process gets a share. Only Linux ever says "sleeping"."""

    class Process:
        def children(self, recursive):
            return []

        def cpu_times(self):
            return now * share, 0

        def memory_info(self):
            return psutil.Process().memory_info()

        def status(self):
            if status == "waiting its turn":
                return "running" if now else "sleeping"
            return status

    now = 0
    with monkeypatch.context() as patch:
        patch.setattr(kernel.time, "monotonic", lambda: now)
        clock = kernel._Clock(Process())
        for _ in range(100):
            now += 0.1
            seconds = clock.read()
    assert seconds == pytest.approx(charged, abs=0.2)


FIRST_USE = """
from mvgof_lite._fast.jit import kernel
def answer():
    return 42
print(kernel(answer)(), kernel(lambda: 1)())
"""
IN_A_TERMINAL = "import runpy, sys; sys.stderr.isatty = lambda: True; runpy.run_path('use.py')"


@pytest.mark.slow
def test_a_terminal_is_told_of_the_first_wait_only(tmp_path):
    (tmp_path / "use.py").write_text(FIRST_USE, "utf-8")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    uncached = IN_A_TERMINAL.replace("runpy.run_path('use.py')", f"exec({FIRST_USE!r})")
    first, second, third = (
        run(sys.executable, "-c", code, cwd=tmp_path, env=environment)
        for code in (IN_A_TERMINAL, IN_A_TERMINAL, uncached)
    )
    assert first.stdout == second.stdout == third.stdout == "42 1\n"
    assert (first.stderr.count("happens once"), second.stderr) == (1, "")
    assert "every run" in third.stderr and "NUMBA_CACHE_DIR" in third.stderr


@pytest.mark.slow
def test_a_notebook_is_told_only_while_a_person_waits():
    """JupyterLab allows input, and papermill, nbval and nbgrader do not."""
    manager = KernelManager()
    manager.start_kernel()
    client, shown = manager.client(), {False: [], True: []}
    try:
        client.start_channels()
        client.wait_for_ready(timeout=120)
        for person, messages in shown.items():
            code = "from mvgof_lite._fast import jit\nimport threading\n"
            code += "jit._unannounced = threading.Lock()\n_ = jit.kernel(eval('lambda: 1'))()"
            client.execute_interactive(code, allow_stdin=person, output_hook=messages.append)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    program, (told, erased) = (
        [m["content"] for m in messages if m["msg_type"] not in ("status", "execute_input")]
        for messages in shown.values()
    )
    assert program == []
    assert "Compiling" in told["data"]["text/plain"]
    assert (erased["data"], erased["transient"]) == ({}, told["transient"])
