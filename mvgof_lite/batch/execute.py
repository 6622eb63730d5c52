"""One paper's notebook in a run: executing it, telling its progress, and storing it."""

import json
import os
import re
import shutil
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat
import papermill

from ..reproduction.papers import NOTEBOOKS
from ..reproduction.records import checksum
from ..storage.earlier import amend_record, files_in
from .export import notebook_html
from .kernel import ReusedKernel

_HEADING = re.compile(r"^(?:## |#{3,} (?=.*\bTables? \d))(.+)", re.MULTILINE)


def say(line: str) -> None:
    """Print in one piece, so that the lines of two threads do not mix."""
    print(f"{line}\n", end="", flush=True)


def notebook_of(paper: str) -> Path:
    return Path(paper) if paper.endswith(".ipynb") else NOTEBOOKS / f"{paper}.ipynb"


class Job:
    """A paper's notebook, which writes to `scratch`; its results will later move to `out`.

    `paper` may be the path of a reader's notebook. That runs in its own folder, as in Jupyter, and
    only its results tell its name.
    """

    def __init__(self, paper: str, scratch: Path, out: Path, parameters: Mapping[str, Any]) -> None:
        self.paper, self.folder, self.out = paper, scratch / paper, out
        self.source, self._own = notebook_of(paper), paper.endswith(".ipynb")
        if self._own:
            self.folder = scratch / f".notebook-{id(self)}"
        self.parameters = {**parameters, "output_dir": str(self.folder if self._own else scratch)}
        self.place = f"the start of {self.source.name}"
        self._injected = False

    def run(self, kernel: ReusedKernel) -> float:
        """Execute, export as HTML, and return the seconds taken."""
        started, cwd = time.perf_counter(), self.source.parent if self._own else Path()
        self.folder.mkdir()
        try:
            notebook = kernel.execute(self.source, self.parameters, self._on_cell_start, cwd)
        except papermill.PapermillExecutionError as error:
            raise ChildProcessError(f"{self.place} failed. {error.ename}: {error.evalue}") from None
        except RuntimeError as error:  # the kernel died, or never started
            raise ChildProcessError(f"{self.place} failed. {error}") from None
        if self._own:
            self._take_its_name()
        executed = self.folder / f"{self.paper}.ipynb"
        self._name_the_final_folder(notebook)
        nbformat.write(notebook, executed)
        executed.with_suffix(".html").write_text(notebook_html(notebook, self.paper), "utf-8")
        record = json.loads((self.folder / "run.json").read_text("utf-8"))
        seconds = round(time.perf_counter() - started, 1)
        pages = {
            p.name: checksum(p.read_bytes()) for p in (executed, executed.with_suffix(".html"))
        }
        amend_record(
            self.folder,
            parameters=record["parameters"] | {"output_dir": str(self.out)},
            times=record["times"] | {"seconds_with_start_up": seconds},
            sha256=record.get("sha256", {}) | pages,
            files=[path.relative_to(self.folder).as_posix() for path in files_in(self.folder)],
        )
        return seconds

    def _take_its_name(self) -> None:
        found = [path.parent for path in self.folder.glob("*/run.json")]
        if len(found) != 1:
            raise ChildProcessError(
                f"{self.source} wrote the results of {len(found)} papers. It needs one rep.Paper "
                "and its run.finish(), and may set output_dir only in a cell tagged parameters."
            )
        place, self.paper = self.folder, found[0].name
        if (place.parent / self.paper).exists():
            raise ChildProcessError(f"Two of the notebooks are for the paper {self.paper!r}.")
        self.folder = found[0].rename(place.parent / self.paper)
        shutil.rmtree(place)

    def _name_the_final_folder(self, notebook: Any) -> None:
        """The scratch folder will be gone when anyone reads or reruns this notebook."""
        for cell in notebook.cells:
            if "injected-parameters" in cell.metadata.tags:
                kept = [x for x in cell.source.splitlines() if not x.startswith("output_dir =")]
                cell.source = "\n".join([*kept, f"output_dir = {str(self.out)!r}"])
        out = os.fsencode(self.out).decode(errors="replace")  # a name need not be Unicode
        notebook.metadata.papermill.parameters["output_dir"] = out
        notebook.metadata.papermill.output_path = str(Path(out, self.paper, f"{self.paper}.ipynb"))

    def _on_cell_start(self, cell: Any, cell_index: int) -> None:
        if "injected-parameters" in cell.metadata.get("tags", []):
            self._injected = True
        elif cell.cell_type == "markdown":
            for heading in filter(self._is_wanted, _HEADING.findall(cell.source)):
                say(f"{self.paper}:   {heading.strip()}")
        elif cell.cell_type == "code":
            first_line = cell.source.partition("\n")[0][:50]
            self.place = (
                f"{self.source.name}, cell {cell_index + 1 - self._injected} ({first_line!r})"
            )

    def _is_wanted(self, heading: str) -> bool:
        """A run of some tables passes over the others, and should not seem to compute them."""
        tables = re.findall(r"\w+", str(self.parameters.get("tables")))
        if tables == ["None"]:
            return True
        named = re.search(r"\bTables? (\d+)(?:(?:, | and | to |[-–])(\d+))*", heading)
        numbers = range(int(named[1]), int(named[2] or named[1]) + 1) if named else []
        return any(str(number) in tables for number in numbers)
