"""`mvgof reproduce`: run the notebooks, then publish all of their results or none."""

import json
import re
from collections import deque
from collections.abc import Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import Any

from .._arguments import thread_count
from ..reproduction.papers import PAPERS
from ..reproduction.parameters import DEFAULTS
from ..reproduction.records import ROLES, read_table
from ..reproduction.summary import counted
from ..storage.earlier import kept_messages
from ..storage.staging import staged
from .execute import Job, notebook_of, say
from .kernel import ReusedKernel
from .publish import prepare, stored
from .report import report_html

# Two notebooks at once keep the cores busy while one starts up, compiles or draws.
_AT_ONCE = 2
_SLOW = ("bakshaev2015", "kesemen2021", "justel1997", "mcassey2013")  # these start first


def reproduce(papers: Sequence[str], out: Path, parameters: Mapping[str, Any]) -> None:
    """The report covers these papers, and any others that have results in `out`."""
    if unknown := [
        paper for paper in papers if paper not in PAPERS and not paper.endswith(".ipynb")
    ]:
        raise ValueError(
            f"Unknown paper {unknown[0]!r}. The papers are: {', '.join(PAPERS)}. "
            "For your own, give its .ipynb file."
        )
    if out.exists() and not out.is_dir():
        raise ValueError(f"--out must name a folder, and {out} is a file.")
    chosen = [
        p for p in dict.fromkeys([*_SLOW, *reversed(PAPERS), *papers]) if p in (papers or PAPERS)
    ]
    cores = thread_count(None)
    lanes = 1 if str(parameters.get("workers")) == "1" else min(_AT_ONCE, cores)
    own = _share_out(parameters, chosen)
    if parameters.get("workers") is None and len(chosen) >= len(PAPERS):
        # Spare threads only get in the way, until one lane has nothing left to run.
        for paper in chosen[:-1]:
            own[paper]["workers"] = -(-cores // lanes)
    kept: dict[Path, list[str]] = {}

    with staged(out, lambda scratch: prepare(out.absolute(), scratch, kept)) as scratch:
        # An unreadable earlier result should stop the run now, not at its end.
        report_html({paper: folder for paper, folder in stored(out).items() if paper not in chosen})
        _run_all([Job(paper, scratch, out.absolute(), own[paper]) for paper in chosen], lanes)
    for message in kept_messages(out, kept):
        say(message)
    say(f"The report is {out / 'report.html'}")


def _share_out(parameters: Mapping[str, Any], papers: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Give each notebook the parameters that it has, and refuse any that none has."""
    known = {paper: [*DEFAULTS, *_parameters(notebook_of(paper))] for paper in papers}
    valid = list(dict.fromkeys(name for names in known.values() for name in names))
    valid.remove("output_dir")
    if unknown := [name for name in parameters if name not in valid]:
        raise ValueError(
            f"Unknown parameter {unknown[0]!r}. The parameters are: {', '.join(valid)}."
        )
    return {p: {k: v for k, v in parameters.items() if k in known[p]} for p in papers}


def _parameters(notebook: Path) -> list[str]:
    try:
        cells = json.loads(notebook.read_bytes())["cells"]
        tagged = [cell for cell in cells if "parameters" in cell["metadata"].get("tags", [])]
    except (ValueError, KeyError, TypeError):
        raise ValueError(f"{notebook} is not a Jupyter notebook.") from None
    return [name for cell in tagged for name in re.findall(r"(?m)^\w+", "".join(cell["source"]))]


def _verdicts(folder: Path) -> str:
    by_role = read_table(folder, "parts").groupby("role")["verdict"]
    return "; ".join(f"{ROLES[str(r)].lower()}: {counted(v)}" for r, v in by_role) or "no parts"


def _run_all(jobs: list[Job], lanes: int) -> None:
    waiting, running = deque(jobs), list[Job]()
    kernels = [ReusedKernel() for _ in jobs[:lanes]]

    def run_lane(kernel: ReusedKernel) -> None:
        with kernel:
            while job := _take(waiting):
                running.append(job)
                say(f"{job.paper}: running")
                seconds = job.run(kernel)
                running.remove(job)
                say(f"{job.paper}: {seconds:.0f} s; {_verdicts(job.folder)}")

    untouched = "Nothing was written, and any earlier results are as they were."
    pool = ThreadPoolExecutor(lanes)
    try:
        pending = {pool.submit(run_lane, kernel) for kernel in kernels}
        while pending:
            done, pending = wait(pending, timeout=0.2, return_when=FIRST_COMPLETED)
            for future in done:
                future.result()
    except OSError as error:  # a notebook failed, or the disk is full
        raise type(error)(f"{error}\n{untouched}") from None
    except KeyboardInterrupt:
        places = " and ".join(job.place for job in running) or "start-up"
        raise KeyboardInterrupt(f"Interrupted in {places}.\n{untouched}") from None
    finally:
        waiting.clear()
        for kernel in kernels:
            kernel.stop()
        pool.shutdown()


def _take(waiting: deque[Job]) -> Job | None:
    with suppress(IndexError):
        return waiting.popleft()
    return None
