"""Putting a submission back into the shape of the handout, and noting what was amiss."""

import copy
import json
import re
from logging import Logger
from pathlib import Path
from typing import Any

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from nbgrader import preprocessors as steps
from nbgrader.coursedir import CourseDirectory
from nbgrader.utils import is_locked, is_solution

_NOTES = "mvgof_notes"  # a key of the notebook's metadata, between the steps of grading
_COPY_OF = "mvgof_copy_of"
_HAND_OUT = (steps.LockCells, steps.ClearSolutions, steps.ClearHiddenTests, steps.ClearMarkScheme)


def find_renamed(assignment: str, student: str, notebooks: list[str]) -> None:
    """A hook: a lone notebook under another name is copied to the name that nbgrader wants."""
    folder = Path(notebooks[0]).parent
    wanted = folder / f"{folder.name}.ipynb"
    source = folder.parents[2] / "source" / folder.name
    others = [Path(path) for path in notebooks if Path(path) != wanted]
    if [path.name for path in source.glob("*.ipynb")] != [wanted.name] or len(others) != 1:
        return
    if wanted.exists() and wanted.samefile(others[0]):  # on a Mac, the case alone may differ
        notebooks[:] = [str(wanted)]
        return
    if wanted.exists() and _COPY_OF not in json.loads(wanted.read_bytes())["metadata"]:
        return
    notebook = json.loads(others[0].read_bytes())
    notebook["metadata"][_COPY_OF] = others[0].name
    wanted.write_text(json.dumps(notebook), encoding="utf-8")
    notebooks[:] = [str(wanted)]


class Repair(steps.NbGraderPreprocessor):
    """Keeps all that the student wrote, in order, and puts our own cells back around it."""

    def preprocess(self, nb: Any, resources: Any) -> tuple[Any, Any]:
        source = source_notebook(self, resources)
        handout = nbformat.read(source, 4)
        whole = {_id(cell): cell.source for cell in handout.cells}
        for step in _HAND_OUT:
            handout, _ = step(parent=self).preprocess(handout, copy.deepcopy(resources))
        cells, notes = rebuild(nb.cells, handout.cells)
        for cell in filter(is_locked, cells):  # or nbgrader warns of each hidden test as a change
            cell.source = whole[_id(cell)]
        if name := nb.metadata.get(_COPY_OF):
            notes.insert(0, f"The notebook was handed in as {name}.")
        folder = Path(resources["metadata"]["path"])
        graded = {path.name for path in source.parent.glob("*.ipynb")}
        for other in sorted({path.name for path in folder.glob("[!.]*.ipynb")} - graded - {name}):
            notes.append(f"Another notebook, {other}, was handed in too, and is not graded.")
        return new_notebook(cells=cells, metadata=handout.metadata | {_NOTES: notes}), resources


def source_notebook(step: Any, resources: Any) -> Path:
    """The instructor's copy of the notebook that is being graded."""
    course, ids = CourseDirectory(parent=step), resources["nbgrader"]
    folder = course.format_path(course.source_directory, ".", ids["assignment"])
    return Path(folder) / f"{ids['notebook']}.ipynb"


def add_notes(nb: Any, more: list[str], folder: Path, log: Logger) -> None:
    """Tell the instructor, in the log and in notes.txt, and the student, in a first cell."""
    notes = list(dict.fromkeys([*nb.metadata.pop(_NOTES, []), *more]))
    for note in notes:
        log.warning("%s: %s", folder.parent.name, note)
    if notes:
        (folder / "notes.txt").write_text("".join(f"{note}\n" for note in notes), "utf-8")
        listed = "".join(f"\n- {note}" for note in notes)
        nb.cells.insert(0, new_markdown_cell(f"**Notes from the autograder**\n{listed}"))


def rebuild(submitted: list[Any], handout: list[Any]) -> tuple[list[Any], list[str]]:
    """The cells to grade, and a note of each repair."""
    ours = {_id(cell): cell for cell in handout if _id(cell)}
    by_text = {cell.source.strip(): name for name, cell in ours.items() if is_locked(cell)}
    # Hosted services may drop the metadata, so one of our cells is also known by its text.
    names = [_id(c) if _id(c) in ours else by_text.get(c.source.strip(), "") for c in submitted]
    labelled = [(name, _plain(cell)) for name, cell in zip(names, submitted)]
    missing = [name for name in by_text.values() if name not in names]
    notes = [f"The cell {name} was duplicated." for name in ours if names.count(name) > 1]
    notes += [f"The cell {name} was missing." for name in missing]
    notes += _check_seed(labelled, handout)

    answers = {
        name: _find_answer(labelled, name, cell) for name, cell in ours.items() if is_solution(cell)
    }
    extra: dict[int, list[Any]] = {}  # our cells, by the index of the student's that they precede
    first = min((at for at in answers.values() if at is not None), default=len(labelled))
    at = -1  # where the answer to the current question is
    for name, cell in ours.items():
        if name not in answers:
            copies = [i for i, (label, _) in enumerate(labelled) if label == name and i > at]
            if at < 0:
                place = min([*copies, first])
            elif copies or cell.cell_type == "code":
                place = copies[0] if copies else _end_of_answer(labelled, at, answers)
            else:
                place = len(labelled)
            extra.setdefault(place, []).append(_fresh(cell, cell.source))
        elif (found := answers[name]) is None:
            at = len(labelled)
            notes.append(f"No answer was found for the cell {name}.")
            extra.setdefault(at, []).append(_fresh(cell, cell.source))
        else:
            at, (label, answer) = found, labelled[found]
            if label in answers and label != name:  # one cell answers two questions
                note = _fresh(cell, f"# The answer is in the cell {label}.")
                extra.setdefault(at + 1, []).append(note)
            else:
                labelled[at] = (name, _fresh(cell, answer.source))

    untouched = {cell.source.strip() for cell in ours.values()}
    cells = []
    for i, (name, cell) in enumerate(labelled):
        cells += extra.get(i, [])
        if i in answers.values() or cell.source.strip() not in untouched:
            cells.append(cell)
            if name and name not in answers:
                notes.append(f"The cell {name} was changed. Ours is restored, and both are kept.")
    return cells + extra.get(len(labelled), []), notes


def _find_answer(labelled: list[tuple[str, Any]], name: str, stub: Any) -> int | None:
    """The last copy of an answer cell that was filled in, or else the last definition anywhere."""
    functions = "|".join(re.findall(r"^def (\w+)", stub.source, re.MULTILINE)) or "(?!)"
    defines = re.compile(rf"^(def ({functions})\b|({functions}) *=)", re.MULTILINE)
    blank = [
        i for i, (_, cell) in enumerate(labelled) if cell.source.strip() == stub.source.strip()
    ]
    filled = [(i, *pair) for i, pair in enumerate(labelled) if i not in blank]
    found = [i for i, _, cell in filled if cell.cell_type == "code" and defines.search(cell.source)]
    marked = [i for i, label, _ in filled if label == name]
    candidates = [i for i in marked if i in found] or found or marked or blank
    return candidates[-1] if candidates else None


def _end_of_answer(labelled: list[tuple[str, Any]], at: int, answers: dict[str, Any]) -> int:
    """The place after an answer and the student's own code cells that follow it."""
    for i in range(at + 1, len(labelled)):
        if i in answers.values() or labelled[i][1].cell_type != "code":
            return i
    return len(labelled)


def _check_seed(labelled: list[tuple[str, Any]], handout: list[Any]) -> list[str]:
    def seeds(cells: list[Any]) -> list[str]:
        code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
        return [text.strip() for text in re.findall(r"^seed *=([^#\n]*)", code, re.MULTILINE)]

    given, theirs = seeds(handout), seeds([cell for _, cell in labelled])
    if given and set(theirs) <= set(given):
        return [f"The seed was {'not changed' if theirs else 'deleted'}. No mark depends on it."]
    return []


def _id(cell: Any) -> str:
    marks = cell.metadata.get("nbgrader")
    return str(marks.get("grade_id", "")) if isinstance(marks, dict) else ""


def _plain(cell: Any) -> Any:
    """The student's cell without its metadata, which may be damaged or duplicated."""
    if cell.cell_type == "code":
        return new_code_cell(cell.source)
    return new_markdown_cell(cell.source, attachments=cell.get("attachments", {}))


def _fresh(ours: Any, source: str) -> Any:
    new = new_code_cell if ours.cell_type == "code" else new_markdown_cell
    return new(source, metadata=copy.deepcopy(ours.metadata))
