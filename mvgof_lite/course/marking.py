"""Running a hidden test apart from the student's names, beside the model answers."""

import json
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path
from types import FunctionType

import numpy as np

from .checks import Check, Crash, Failure, Names, OutOfTime, WrongValue
from .hints import hints
from .substitute import substituted

SOURCE_VARIABLE = "MVGOF_ASSIGNMENT"  # names the instructor's notebook while one is being graded
Test = Callable[[Check], None]


def hidden_test(assignment: str, ours: str = "") -> Callable[[Test], None]:
    """A decorator that runs a test at once, and raises an AssertionError if the answer fails.

    The test takes a `Check`, and sees the names of the instructor's notebook, not the student's.

    `ours` names the earlier functions that this one may call, with spaces between. The answer
    passes if it is right with the models of all of them, of the first, or of none, so that one
    slip is charged once.
    """
    earlier = tuple(ours.split())

    def run(test: Test) -> None:
        student, model = test.__globals__, model_answers(_source(assignment))
        apart = FunctionType(test.__code__, model)
        failures = []
        for names in dict.fromkeys([earlier, earlier[:1], ()]):
            check = Check(student, model)
            try:
                with _silence(), substituted(student, model, names):
                    return apart(check)
            except Failure as failure:
                failures.append(failure)
                if isinstance(failure, OutOfTime):
                    break
        first = min(failures, key=lambda failure: isinstance(failure, Crash))
        if isinstance(first, WrongValue):
            with _silence():
                found = hints(apart, student, model, earlier, first, check.mistakes)
            first.args = ("\nHint:     ".join([str(first), *found]),)
        raise first from None

    return run


@contextmanager
def _silence() -> Iterator[None]:
    """A warning must not cost marks, nor a print give the inputs away."""
    with (
        Path(os.devnull).open("w", encoding="utf-8") as nowhere,
        redirect_stdout(nowhere),
        redirect_stderr(nowhere),
        warnings.catch_warnings(action="ignore"),
        np.errstate(all="ignore"),
    ):
        yield


def model_answers(notebook: Path) -> Names:
    """The names that the instructor's notebook defines in its seed, set-up and answer cells."""
    return _defined_by(notebook.read_text(encoding="utf-8"))


@cache  # by the text, since an instructor may change an answer and run its test again
def _defined_by(text: str) -> Names:
    names: Names = {"__name__": "model_answers", "__cells__": []}
    for cell in json.loads(text)["cells"]:
        marks, tags = cell["metadata"].get("nbgrader", {}), cell["metadata"].get("tags", [])
        wanted = "parameters" in tags or (marks and not marks["grade"])
        if cell["cell_type"] == "code" and wanted:
            names["__cells__"].append("".join(cell["source"]))
            exec(names["__cells__"][-1], names)
    return names


def _source(assignment: str) -> Path:
    """The notebook being graded against, or else this course's, or else the one we ship."""
    if named := os.environ.get(SOURCE_VARIABLE):
        return Path(named)
    for folder in [Path.cwd(), *Path.cwd().parents]:
        if (path := folder / "source" / assignment / f"{assignment}.ipynb").is_file():
            return path
    from ..reproduction.papers import NOTEBOOKS  # loads pandas, which grading does not need

    return NOTEBOOKS / "assignments" / f"{assignment}.ipynb"
