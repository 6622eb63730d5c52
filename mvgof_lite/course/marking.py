"""Running a hidden test apart from the student's names, beside the model answers."""

import json
import os
import warnings
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

from .checks import Check, Crash, Failure, OutOfTime
from .substitute import substitute

SOURCE_VARIABLE = "MVGOF_ASSIGNMENT"  # names the instructor's notebook while one is being graded


def hidden_test(assignment: str, ours: str = "") -> Callable[[Callable[[Check], None]], None]:
    """A decorator that runs a test at once, and raises an AssertionError if the answer fails.

    The test takes a `Check`, and sees the names of the instructor's notebook, not the student's.
    `ours` names a function of an earlier question. The answer passes if it is right either with
    the model of that function or with the student's own, so that one slip is charged once.
    """

    def run(test: Callable[[Check], None]) -> None:
        student, model = test.__globals__, model_answers(_source(assignment))
        apart = FunctionType(test.__code__, model)
        failures = []
        for substitutes in (
            [{ours: substitute(model[ours], student.get(ours))}, {}] if ours else [{}]
        ):
            try:
                return _attempt(apart, student, model, substitutes)
            except Failure as failure:
                failures.append(failure)
                if isinstance(failure, OutOfTime):
                    break
        raise min(failures, key=lambda failure: isinstance(failure, Crash)) from None

    return run


def _attempt(
    test: Callable[[Check], None],
    student: dict[str, Any],
    model: dict[str, Any],
    substitutes: dict[str, Any],
) -> None:
    """Run silently: a warning must not cost marks, nor a print give the inputs away."""
    theirs = {name: student.pop(name) for name in substitutes if name in student}
    student.update(substitutes)
    try:
        with (
            Path(os.devnull).open("w", encoding="utf-8") as nowhere,
            redirect_stdout(nowhere),
            redirect_stderr(nowhere),
            warnings.catch_warnings(action="ignore"),
            np.errstate(all="ignore"),
        ):
            test(Check(student, model))
    finally:
        for name in substitutes:
            student.pop(name, None)
        student.update(theirs)


def model_answers(notebook: Path) -> dict[str, Any]:
    """The names that the instructor's notebook defines in its seed, set-up and answer cells."""
    return _defined_by(notebook.read_text(encoding="utf-8"))


@cache  # by the text, since an instructor may change an answer and run its test again
def _defined_by(text: str) -> dict[str, Any]:
    names: dict[str, Any] = {"__name__": "model_answers"}
    for cell in json.loads(text)["cells"]:
        marks, tags = cell["metadata"].get("nbgrader", {}), cell["metadata"].get("tags", [])
        wanted = "parameters" in tags or (marks and not marks["grade"])
        if cell["cell_type"] == "code" and wanted:
            exec("".join(cell["source"]), names)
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
