"""`mvgof reproduce`: run the notebooks, then publish all of their results or none."""

import json
import logging
from collections.abc import Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

from .._storage import staged
from ..reproduction.papers import NOTEBOOKS, PAPERS
from ..reproduction.tables import tally
from ..simulation import thread_count
from .execute import Job
from .report import read_cells, read_record, report_html

# Two notebooks at once keep the cores busy while one starts up, compiles or draws.
_AT_ONCE = 2
_SLOW = ("bakshaev2015", "kesemen2021", "mcassey2013")  # these start first


def reproduce(papers: Sequence[str], out: Path, parameters: Mapping[str, Any]) -> None:
    """The report covers these papers, and any others that have results in `out`."""
    if unknown := [paper for paper in papers if paper not in PAPERS]:
        raise ValueError(f"Unknown paper {unknown[0]!r}. The papers are: {', '.join(PAPERS)}.")
    if out.exists() and not out.is_dir():
        raise ValueError(f"--out must name a folder, and {out} is a file.")
    chosen = [p for p in dict.fromkeys([*_SLOW, *reversed(PAPERS)]) if p in (papers or PAPERS)]
    own = _share_out(parameters, chosen)
    earlier = {p: out / p for p in PAPERS if p not in chosen and (out / p / "run.json").exists()}
    report_html(earlier)  # an unreadable earlier result should stop the run now, not at its end
    with staged(out.absolute()) as scratch:
        lanes = 1 if str(parameters.get("workers")) == "1" else min(_AT_ONCE, thread_count(None))
        _run_all([Job(paper, scratch, scratch.parent, own[paper]) for paper in chosen], lanes)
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
        raise ValueError(
            f"Unknown parameter {unknown[0]!r}. The parameters are: {', '.join(valid)}."
        )
    return {p: {k: v for k, v in parameters.items() if k in known[p]} for p in papers}


def _cells(paper: str) -> list[dict[str, Any]]:
    return json.loads((NOTEBOOKS / f"{paper}.ipynb").read_text(encoding="utf-8"))["cells"]


def _stale_figures(old: Path, new: Path) -> list[Path]:
    """The figures that an earlier run recorded, and that this one did not draw."""
    try:
        names = {
            f"{name}.png"
            for name in set(read_record(old)["figures"]) - set(read_record(new)["figures"])
        }
    except ValueError:
        return []
    return [path for path in old.glob("figures/*.png") if path.name in names]


def _run_all(jobs: list[Job], lanes: int) -> None:
    running: list[Job] = []

    def run(job: Job) -> None:
        running.append(job)
        print(f"{job.paper}: running\n", end="", flush=True)
        seconds = job.run()
        running.remove(job)
        print(
            f"{job.paper}: {seconds:.0f} s; {tally(read_cells(job.folder))}\n", end="", flush=True
        )

    untouched = "Nothing was written, and any earlier results are as they were."
    pool = ThreadPoolExecutor(lanes)
    try:
        pending = {pool.submit(run, job) for job in jobs}
        while pending:
            done, pending = wait(pending, timeout=0.2, return_when=FIRST_COMPLETED)
            for future in done:
                future.result()
    except ChildProcessError as error:
        raise ChildProcessError(f"{error}\n{untouched}") from None
    except KeyboardInterrupt:
        places = " and ".join(job.place for job in running) or "start-up"
        raise KeyboardInterrupt(f"Interrupted in {places}.\n{untouched}") from None
    finally:
        logging.disable()  # the stopped kernels would be reported as faults
        pool.shutdown(wait=False, cancel_futures=True)
        for job in jobs:
            job.stop()
        pool.shutdown()
        logging.disable(logging.NOTSET)
