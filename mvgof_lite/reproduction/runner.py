"""`mvgof reproduce`: run the notebooks, then publish all of their results or none."""

import json
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..simulation import thread_count
from .papers import NOTEBOOKS, PAPERS
from .report import read_cells, read_record, report_html
from .storage import staged
from .tables import tally

# Two notebooks at once keep the cores busy while one starts up, compiles or draws.
_AT_ONCE = 2
_LONGEST_FIRST = ["bakshaev2015", "kesemen2021", "mcassey2013", "justel1997", "justel1994"]


def reproduce(papers: Sequence[str], out: Path, parameters: Mapping[str, Any]) -> None:
    """The report covers these papers, and any others that have results in `out`."""
    if unknown := [paper for paper in papers if paper not in PAPERS]:
        raise ValueError(f"Unknown paper {unknown[0]!r}. The papers are: {', '.join(PAPERS)}.")
    if out.exists() and not out.is_dir():
        raise ValueError(f"--out must name a folder, and {out} is a file.")
    chosen = [paper for paper in _LONGEST_FIRST if paper in (papers or PAPERS)]
    own = _share_out(parameters, chosen)
    earlier = {p: out / p for p in PAPERS if p not in chosen and (out / p / "run.json").exists()}
    report_html(earlier)  # an unreadable earlier result should stop the run now, not at its end
    with staged(out.absolute()) as scratch:
        lanes = 1 if str(parameters.get("workers")) == "1" else min(_AT_ONCE, thread_count(None))
        _run_all([_Job(paper, scratch, own[paper]) for paper in chosen], lanes)
        folders = {p: earlier.get(p, scratch / p) for p in PAPERS if p in earlier or p in chosen}
        (scratch / "report.html").write_text(report_html(folders), encoding="utf-8")
        stale = [path for paper in chosen for path in _stale_figures(out / paper, scratch / paper)]
    for path in stale:
        path.unlink(missing_ok=True)
    print(f"The report is {out / 'report.html'}")


def _share_out(parameters: Mapping[str, Any], papers: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Give each notebook the parameters that it has, and refuse any that none has."""
    known = {}
    for paper in papers:
        cells = _cells(paper)
        (cell,) = (each for each in cells if "parameters" in each["metadata"].get("tags", []))
        known[paper] = [line.split(" = ")[0] for line in cell["source"]]
    valid = list(dict.fromkeys(name for names in known.values() for name in names))
    valid.remove("output_dir")
    if unknown := [name for name in parameters if name not in valid]:
        raise ValueError(f"Unknown parameter {unknown[0]!r}. The parameters are: {', '.join(valid)}.")
    return {p: {k: v for k, v in parameters.items() if k in known[p]} for p in papers}


def _cells(paper: str) -> list[dict[str, Any]]:
    return json.loads((NOTEBOOKS / f"{paper}.ipynb").read_text(encoding="utf-8"))["cells"]


def _stale_figures(old: Path, new: Path) -> list[Path]:
    """The figures that an earlier run recorded, and that this one did not draw."""
    try:
        names = {f"{name}.png" for name in set(read_record(old)["figures"]) - set(read_record(new)["figures"])}
    except ValueError:
        return []
    return [path for path in old.glob("figures/*.png") if path.name in names]


class _Job:
    """One notebook, in a process of its own."""

    def __init__(self, paper: str, scratch: Path, parameters: dict[str, Any]) -> None:
        self.paper, self.folder = paper, scratch / paper
        self.state, self.log = scratch / f"{paper}.state", scratch / f"{paper}.log"
        self.parameters = parameters | {"output_dir": str(scratch)}

    def start(self) -> None:
        print(f"{self.paper}: running", flush=True)
        self.began = time.perf_counter()
        request = [NOTEBOOKS / f"{self.paper}.ipynb", self.folder, self.state]
        command = [sys.executable, "-P", "-m", f"{__package__}.execute", *map(str, request)]
        with self.log.open("wb") as log:
            self.process = subprocess.Popen(
                [*command, json.dumps(self.parameters)], stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )

    def finish(self) -> None:
        if self.process.returncode != 0:
            lines = self.log.read_text(encoding="utf-8", errors="replace").strip().splitlines()
            cause = self._read_state().get("error") or (lines or ["Its process was killed."])[-1]
            raise ChildProcessError(f"{self.where()} failed. {cause}\n{_UNTOUCHED}")
        self.state.unlink()
        self.log.unlink()
        seconds = time.perf_counter() - self.began
        print(f"{self.paper}: {seconds:.0f} s; {tally(read_cells(self.folder))}", flush=True)

    def where(self) -> str:
        cell = self._read_state().get("cell", "before its first cell")
        return f"{self.paper}.ipynb, {cell},"

    def _read_state(self) -> dict[str, str]:
        try:
            return json.loads(self.state.read_text(encoding="utf-8"))
        except (OSError, ValueError):
            return {}


_UNTOUCHED = "Nothing was written, and any earlier results are as they were."


def _run_all(waiting: list[_Job], lanes: int) -> None:
    running: list[_Job] = []
    try:
        while waiting or running:
            if waiting and len(running) < lanes:
                waiting[0].start()
                running.append(waiting.pop(0))
            time.sleep(0.05)
            for job in [each for each in running if each.process.poll() is not None]:
                job.finish()
                running.remove(job)
    except KeyboardInterrupt:
        places = " and ".join(job.where() for job in running).rstrip(",")
        raise KeyboardInterrupt(f"Interrupted in {places or 'start-up'}.\n{_UNTOUCHED}") from None
    finally:
        for job in running:  # a kernel exits by itself once its parent has gone
            job.process.kill()
            job.process.wait()
