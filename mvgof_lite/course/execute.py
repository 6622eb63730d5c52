"""Running a submission within time limits, so that one cell cannot cost another's marks."""

import ast
import re
from pathlib import Path
from typing import Any

from IPython.core.inputtransformer2 import TransformerManager
from nbformat.v4 import new_output
from nbgrader.preprocessors import Execute
from nbgrader.utils import is_grade, is_locked, is_solution
from traitlets import Float

from .kernel import Outcome, TimedKernel
from .marking import SOURCE_VARIABLE
from .repair import add_notes, source_notebook

HIDDEN = re.compile(r"BEGIN HIDDEN TESTS.*?\n(.*hidden_test\(.*)\n.*?END HIDDEN TESTS", re.DOTALL)
_DEFINITIONS = (ast.Import, ast.ImportFrom, ast.FunctionDef, ast.ClassDef)
_LEAST = 2  # seconds that a cell still gets when the shared time is spent
_OVERDRAFT = 10  # how far the shared time is overdrawn before the student's extra cells are skipped
_QUICK = 0.5  # a new kernel runs such cells again, however little time is left


class Run(Execute):
    """Takes the place of nbgrader's Execute, whose limit is on the wall clock."""

    seconds = Float(
        20, help="Processor time for each test cell, and for all other cells together."
    ).tag(config=True)

    def preprocess(self, nb: Any, resources: Any = None, km: Any = None) -> tuple[Any, Any]:
        if nb.metadata.get("kernelspec", {}).get("language", "python") != "python":
            return super().preprocess(nb, resources, km)
        folder = resources["metadata"]["path"]
        variables = {SOURCE_VARIABLE: str(source_notebook(self, resources))}
        session = _Session(folder, variables, self.seconds)
        try:
            for count, cell in enumerate((c for c in nb.cells if c.cell_type == "code"), 1):
                tests = is_grade(cell) and not is_solution(cell)
                cell.outputs = session.mark(cell) if tests else session.run(cell)
                cell.execution_count = count
        finally:
            session.close()
        add_notes(nb, session.notes, Path(folder), self.log)
        return nb, resources


class _Session:
    """One student's kernel, which is started again if their code ends it."""

    def __init__(self, folder: str, variables: dict[str, str], seconds: float) -> None:
        self._place, self._seconds, self._left = (folder, variables), seconds, seconds
        self._kernel = TimedKernel(*self._place)
        self._done: list[tuple[str, bool]] = []  # what a new kernel has to run again
        self.notes: list[str] = []

    def mark(self, cell: Any) -> list[Any]:
        """A test cell's outputs: a verdict, with no traceback that would quote the test.

        The worked example before a `hidden_test` is left out, since it needs earlier answers.
        """
        hidden = HIDDEN.search(cell.source)
        outcome = self._running().run(hidden[1] if hidden else cell.source, self._seconds)
        if outcome.stopped:
            self.notes.append(f"The code called by {_name(cell)} {outcome.stopped}.")
        for error in outcome.errors:
            ours = error.ename in ("Failure", "WrongValue", "Crash", "OutOfTime")
            if ours or not outcome.stopped:
                return [_error(error.evalue if ours else f"{error.ename}: {error.evalue}")]
        if outcome.stopped:
            return [_error(f"Your function {outcome.stopped}.")]
        if hidden:
            return [new_output("stream", text="Every check passed.\n")]
        return [output for output in outcome.outputs if output.get("name") != "stderr"]

    def run(self, cell: Any) -> list[Any]:
        """Any other cell's outputs. If it does not finish, its definitions are still made."""
        needed = is_solution(cell) or is_locked(cell)
        outcome = self._spend(cell.source, needed)
        if outcome.stopped or outcome.errors:
            for statement in _definitions(cell.source):
                self._spend(statement, needed or self._left > -2 * _OVERDRAFT)
        if not outcome.stopped:
            return outcome.outputs
        self.notes.append(f"The code in {_name(cell)} {outcome.stopped}.")
        return [*outcome.outputs, _error(f"This cell {outcome.stopped}.")]

    def close(self) -> None:
        self._kernel.close()

    def _spend(self, code: str, needed: bool) -> Outcome:
        """Run on the shared time. Once that is far overdrawn, only what is needed still runs."""
        if not needed and self._left < -_OVERDRAFT:
            return Outcome(stopped="was skipped, as earlier cells had used up the time")
        outcome = self._running().run(code, max(self._left, _LEAST))
        self._left -= outcome.seconds
        if not outcome.stopped:
            self._done.append((code, needed or outcome.seconds < _QUICK))
        return outcome

    def _running(self) -> TimedKernel:
        while not self._kernel.alive:  # code that ends a kernel is not run again, so this ends
            self._kernel.close()
            self._kernel, again, self._done = TimedKernel(*self._place), self._done, []
            for code, needed in again:
                self._spend(code, needed)
        return self._kernel


def _definitions(source: str) -> list[str]:
    """A cell's imports, functions and classes, and the constants that it has not yet set."""
    try:
        code = TransformerManager().transform_cell(source)
        statements = ast.parse(code).body
    except (SyntaxError, ValueError):
        return []
    kept = []
    for node in statements:
        if isinstance(node, _DEFINITIONS):
            kept.append(ast.unparse(node))
        elif name := _constant(node):
            kept.append(f"if {name!r} not in globals(): {ast.unparse(node)}")
    return kept


def _constant(node: ast.stmt) -> str:
    """The name that a statement sets, unless it calls one of the student's functions to do so."""
    if not isinstance(node, ast.Assign):
        return ""
    target = node.targets[0]
    first = target.elts[0] if isinstance(target, ast.Tuple) and target.elts else target
    calls = any(isinstance(n, ast.Call) and isinstance(n.func, ast.Name) for n in ast.walk(node))
    quick = isinstance(node.value, ast.Lambda) or not calls
    return first.id if isinstance(first, ast.Name) and quick else ""


def _name(cell: Any) -> str:
    name = cell.metadata.get("nbgrader", {}).get("grade_id")
    return f"the cell {name}" if name else f"the cell that starts {cell.source.strip()[:30]!r}"


def _error(message: str) -> Any:
    return new_output("error", ename="Failed", evalue=message, traceback=message.splitlines())
