"""Students for the tests: their answers, and their marks without a kernel."""

import json
import re
import tomllib
from functools import cache

import nbformat
from helpers import ROOT

from mvgof_lite.reproduction.papers import NOTEBOOKS, PAPERS

BANK = {p: tomllib.loads((ROOT / f"tests/answers/{p}.toml").read_text("utf-8")) for p in PAPERS}
HIDDEN = "### BEGIN HIDDEN TESTS"


def name_of(cell):
    return cell.metadata.get("nbgrader", {}).get("grade_id")


@cache
def source(paper):
    """The text of the instructor's cells, by their names."""
    cells = nbformat.read(NOTEBOOKS / "assignments" / f"{paper}.ipynb", 4).cells
    return {name_of(cell): cell.source for cell in cells if name_of(cell)}


def answer(paper, question, which="model"):
    """The model answer, or one from tests/answers."""
    text = source(paper)[question]
    if which in BANK[paper][question]["right"]:
        return BANK[paper][question]["right"][which]
    edits = [] if which == "model" else BANK[paper][question]["wrong"][which]
    for old, new in zip(edits[::2], edits[1::2]):
        assert old in text, old
        text = text.replace(old, new)
    return text


def hinted(text):
    """The hints in some feedback."""
    return " ".join(re.findall("Hint: +(.*)", text))


def feedback(paper, question, answers, seed=1):
    """What a student is told of one question: nothing, if it passes. Others have model answers."""
    names = {"__name__": "__main__", "seed": seed}
    exec(source(paper)["set_up"], names)
    for other in BANK[paper]:
        exec(answers.get(other, answer(paper, other)), names)
        if other == question:
            break
    try:
        exec(HIDDEN + source(paper)[f"{question}_test"].split(HIDDEN)[1], names)
    except AssertionError as failure:
        return str(failure)
    return ""


def submission(course, paper, seed=4711, **chosen):
    """The handout, filled in. Each question takes a name from tests/answers, code, or None."""
    notebook = nbformat.read(course / "release" / paper / f"{paper}.ipynb", 4)
    for cell in notebook.cells:
        which = chosen.get(name_of(cell), "model")
        if "parameters" in cell.metadata.get("tags", []):
            cell.source = f"seed = {seed}"
        elif name_of(cell) in BANK[paper] and which is not None:
            cell.source = answer(paper, name_of(cell), which) if which.isidentifier() else which
    return notebook


def index(notebook, name):
    return [name_of(cell) for cell in notebook.cells].index(name)


def hand_in(course, student, paper, notebook, name=None):
    folder = course / "submitted" / student / paper
    folder.mkdir(parents=True, exist_ok=True)
    text = notebook if isinstance(notebook, str) else json.dumps(notebook)
    (folder / (name or f"{paper}.ipynb")).write_text(text, encoding="utf-8")
