"""A folder gets all of a run's results or none, whatever fails and whenever."""

import errno
import json
import os
import signal
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import pytest
from helpers import MVGOF

from mvgof_lite.batch import execute, publish, runner
from mvgof_lite.batch.kernel import ReusedKernel
from mvgof_lite.cli import main
from mvgof_lite.storage import staging as _storage
from mvgof_lite.storage.earlier import is_fuller
from mvgof_lite.storage.staging import staged, write_whole

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")
OLD = {"a/cells.csv": "old", "a/figures/x.png": "old", "report.html": "old", "a/notes": "mine"}
NEW = {"a/cells.csv": "new", "a/figures/y.png": "new", "report.html": "new", "b/cells.csv": "new"}
AFTER = NEW | {"a/notes": "mine", "kept/x.png": "old"}


def fill(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def replace_results(folder):
    def prepare(scratch):
        (scratch / "kept").mkdir()
        return [(folder / "a/figures/x.png", scratch / "kept/x.png")]

    with staged(folder, prepare) as scratch:
        fill(scratch, NEW)


def at_step(patch, step, action, names=("replace", "mkdir", "open")):
    """Call `action` before each file operation whose number is in `step`."""
    steps, reached = count(), []

    def wrap(original):
        def wrapped(*args, **options):
            if next(steps) in step:
                reached.append(True)
                action()
            return original(*args, **options)

        return wrapped

    for name in names:
        patch.setattr(Path, name, wrap(getattr(Path, name)))
    return reached


def disk_full():
    raise OSError(errno.ENOSPC, "No space left on device")


def test_each_step_fails_in_turn(tmp_path):
    failures = 0
    for step in count():
        folder = fill(tmp_path / str(step), OLD)
        with pytest.MonkeyPatch.context() as patch:
            reached = at_step(patch, [step], disk_full)
            try:
                replace_results(folder)
                expected = AFTER
            except OSError:
                expected, failures = OLD, failures + 1
        assert contents(folder) == expected
        assert {path.name for path in folder.iterdir()} == {n.split("/")[0] for n in expected}
        if not reached:
            break
    assert failures > 15


@pytest.mark.parametrize("step", range(2, 9))
def test_when_undoing_fails_too_the_next_writer_does_it(tmp_path, step):
    fill(tmp_path, OLD)
    with pytest.MonkeyPatch.context() as patch:
        at_step(patch, range(step, 99), disk_full, ["replace"])
        with pytest.raises(OSError, match="Keep that folder"):
            replace_results(tmp_path)
    with staged(tmp_path):
        assert OLD.items() <= contents(tmp_path).items()
    assert contents(tmp_path) == OLD


@posix
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP", "SIGKILL"])
def test_a_signal_at_each_rename(tmp_path, name):
    number = getattr(signal, name)
    for step in range(9):
        folder = fill(tmp_path / str(step), OLD)
        if (child := os.fork()) == 0:
            try:
                if name != "SIGKILL":
                    signal.signal(number, signal.SIG_DFL)
                patch = pytest.MonkeyPatch()
                at_step(patch, [step], lambda: os.kill(os.getpid(), number), ["replace"])
                replace_results(folder)
            finally:
                os._exit(0)
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -number
        seen = {k: v for k, v in contents(folder).items() if not k.startswith((".", "kept"))}
        assert seen == OLD if name != "SIGKILL" else not {"old", "new"} <= set(seen.values())
        with staged(folder):
            pass
        assert contents(folder) == OLD
        assert not list(folder.glob(".*"))


def test_a_writer_leaves_the_scratch_folder_of_a_live_one(tmp_path):
    with staged(tmp_path) as first:
        fill(first, {"one": "1"})
        with staged(tmp_path) as second:
            fill(second, {"two": "2"})
    assert contents(tmp_path) == {"one": "1", "two": "2"}


def test_writers_take_turns(tmp_path):
    def add_one(scratch):
        fill(scratch, {"count": str(int((tmp_path / "count").read_text()) + 1)})
        return []

    def write(_):
        with staged(tmp_path, add_one):
            pass

    fill(tmp_path, {"count": "0"})
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write, range(40)))
    assert contents(tmp_path) == {"count": "40"}


def test_a_file_system_without_locks(tmp_path, monkeypatch):
    monkeypatch.setattr(_storage, "_try_lock", lambda _: None)
    replace_results(fill(tmp_path, OLD))
    assert contents(tmp_path) == AFTER


@pytest.mark.parametrize("obstacle", ["report.html/notes", "b"])
def test_a_file_and_a_folder_never_replace_each_other(tmp_path, obstacle):
    fill(tmp_path, {obstacle: "mine"})
    with pytest.raises(OSError, match="must go"), staged(tmp_path) as scratch:
        fill(scratch, NEW)
    assert contents(tmp_path) == {obstacle: "mine"}


def test_a_full_disk_leaves_an_earlier_picture(tmp_path, monkeypatch):
    def half(path, content):
        path.write_text("ha")
        disk_full()

    monkeypatch.setattr(Path, "write_bytes", half)
    with pytest.raises(OSError, match=r"fit\.png: No space"):
        write_whole(fill(tmp_path, {"fit.png": "old"}) / "fit.png", b"new")
    assert contents(tmp_path) == {"fit.png": "old"}


def store(folder, tables=None, **parameters):
    """The files of a run that computed one cell of each table."""
    parameters = {"preset": "paper", "tables": tables} | parameters
    rows = [f"table_{table},r,c,agrees\n" for table in tables or "12"]
    files = {f"table_{table}.csv": str(parameters) for table in tables or "12"}
    record = json.dumps({"parameters": parameters, "files": list(files)})
    files |= {"cells.csv": "item,row,column,verdict\n" + "".join(rows), "run.json": record}
    return fill(folder, files)


@pytest.mark.parametrize(
    ("old", "new", "fuller"),
    [
        ({}, {"preset": "quick"}, True),
        ({"preset": "precise"}, {}, True),
        ({}, {"tables": ["1"]}, True),
        ({}, {"tables": ["1", "2"]}, True),  # without the extras
        ({"tables": ["1"]}, {"tables": ["2"]}, True),
        ({}, {"replications": 100}, True),
        ({"replications": 500}, {"replications": 200}, True),
        ({"bandwidths": 5}, {"bandwidths": 2}, True),
        ({}, {"seed": 1}, False),
        ({"preset": "quick"}, {}, False),
        ({"tables": ["1"]}, {}, False),
        ({"replications": 100}, {}, False),
    ],
)
def test_which_results_are_fuller(tmp_path, old, new, fuller):
    assert is_fuller(store(tmp_path / "old", **old), store(tmp_path / "new", **new)) == fuller


@pytest.fixture
def reproduce(monkeypatch, tmp_path, capsys):
    """The runner, with notebooks that only store their parameters, and a report of names."""

    def job(self, kernel):
        store(self.folder, **{k: v for k, v in self.parameters.items() if k != "output_dir"})
        return 0

    monkeypatch.setattr(execute.Job, "run", job)
    monkeypatch.setattr(runner, "_verdicts", str)
    monkeypatch.setattr(publish.report, "other_pages", lambda: {"more.html": ""}, raising=False)
    for module in (runner, publish.report):
        monkeypatch.setattr(module, "report_html", " ".join)

    def call(*papers, **parameters):
        runner.reproduce(papers, tmp_path, parameters)
        return capsys.readouterr().out

    return call


def test_a_lesser_run_keeps_the_fuller_results_aside(reproduce, tmp_path):
    assert "kept aside" not in reproduce("justel1994", "justel1997")
    full = contents(tmp_path / "justel1994")
    fill(tmp_path, {"justel1994/notes.txt": "mine"})
    for _ in range(2):
        said = reproduce("justel1994", preset="quick", tables=["1"])
        assert f"kept aside in {tmp_path / 'kept-1'}" in said
        assert contents(tmp_path / "kept-1/justel1994") == full
        now = contents(tmp_path / "justel1994")
        assert set(now) == {"cells.csv", "run.json", "table_1.csv", "notes.txt"}
        assert json.loads(now["run.json"])["kept_aside"] == "kept-1"
    assert (tmp_path / "kept-1/report.html").read_text() == "justel1994"
    assert (tmp_path / "report.html").read_text() == "justel1994 justel1997"
    assert (tmp_path / "more.html").exists()
    assert "kept aside" not in reproduce("justel1994")
    assert [path.name for path in tmp_path.glob("kept*")] == ["kept-1"]


def test_a_lesser_run_that_fails_at_any_rename_moves_nothing(reproduce, tmp_path):
    reproduce("justel1994")
    before = contents(tmp_path)
    for step in range(10):
        with pytest.MonkeyPatch.context() as patch:
            at_step(patch, [step], disk_full, ["replace"])
            with pytest.raises(OSError, match="No space"):
                reproduce("justel1994", preset="quick")
        assert contents(tmp_path) == before


def test_two_runs_at_once_leave_a_report_of_both(reproduce, tmp_path, monkeypatch):
    both_started, job = threading.Barrier(2, timeout=60), execute.Job.run
    monkeypatch.setattr(execute.Job, "run", lambda *own: (both_started.wait(), job(*own))[1])
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(reproduce, ["mcassey2013", "justel1994"]))
    assert (tmp_path / "report.html").read_text() == "justel1994 mcassey2013"


@posix
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_the_command_clears_up_after_a_signal(reproduce, tmp_path, monkeypatch, name):
    monkeypatch.setattr(execute.Job, "run", lambda *_: os.kill(os.getpid(), number) or 0)
    previous = signal.signal(number := getattr(signal, name), signal.SIG_DFL)
    try:
        assert main(["reproduce", "justel1994", "--out", str(tmp_path)]) == 130
    finally:
        signal.signal(number, previous)
    assert not list(tmp_path.iterdir())


PYTHON = {"name": "python3", "language": "python", "display_name": "Python"}


@posix
@pytest.mark.slow
def test_a_kernel_serves_two_notebooks_and_keeps_none_of_their_variables(tmp_path):
    import nbformat.v4 as nb

    source = "import os; print(os.getpid(), 'left' in dir(), any('x = 1' in c for c in In[:-1]))"
    cells = [nb.new_code_cell("x = 0", metadata={"tags": ["parameters"]})]
    cells += map(nb.new_code_cell, [source, "left = 1"])
    notebook = nb.new_notebook(cells=cells, metadata={"kernelspec": PYTHON})
    path = fill(tmp_path, {"a.ipynb": nb.writes(notebook)}) / "a.ipynb"
    with ReusedKernel() as kernel:
        runs = [kernel.execute(path, {"x": x}, lambda **_: None).cells[2] for x in (1, 2)]
    pid = runs[0].outputs[0].text.split()[0]
    assert [run.outputs[0].text for run in runs] == [f"{pid} False {x}\n" for x in (True, False)]
    assert [run.execution_count for run in runs] == [3, 3]
    with pytest.raises(ProcessLookupError):
        os.kill(int(pid), 0)


@posix
@pytest.mark.slow
def test_a_real_kernel_in_a_folder_with_any_name(tmp_path, monkeypatch, capsys):
    import nbformat.v4 as nb

    source = (
        "import json, os, pathlib\n"
        "record = {'parameters': {}, 'times': {}, 'trim': os.getenv('MALLOC_TRIM_THRESHOLD_')}\n"
        "pathlib.Path(output_dir, 'paper/run.json').write_text(json.dumps(record))"
    )
    cells = [nb.new_code_cell("output_dir = None", metadata={"tags": ["parameters"]})]
    cells += map(nb.new_markdown_cell, ["## Table 1: A", "Text\n\n### Tables 2 to 4: B"])
    notebook = nb.new_notebook(cells=[*cells, nb.new_code_cell(source)])
    notebook.metadata.kernelspec = PYTHON
    folder = fill(tmp_path / "run{a} [1] é'\"\\$x%s\n*", {"paper.ipynb": nb.writes(notebook)})
    monkeypatch.setattr(execute, "NOTEBOOKS", folder)
    monkeypatch.setenv("MALLOC_TRIM_THRESHOLD_", "65536")
    with ReusedKernel() as kernel:
        execute.Job("paper", folder, folder / os.fsdecode(b"caf\xe9"), {"tables": "3"}).run(kernel)
    record = json.loads((folder / "paper/run.json").read_text())
    assert record["trim"] is None
    assert record["files"] == ["paper.html", "paper.ipynb", "run.json"]
    assert capsys.readouterr().out == "paper:   Tables 2 to 4: B\n"


@posix
@pytest.mark.slow
def test_a_command_finishes_when_its_reader_has_gone(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([*MVGOF, "notebooks", tmp_path], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, b"")
    assert (tmp_path / "justel1994.ipynb").exists()
