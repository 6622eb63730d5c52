"""Grades a mixed class, and compares its marks and hints with those written down here.

It takes several minutes, and so is no part of the suite: python tests/mixed_class.py NEW_FOLDER
"""

import copy
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
from classroom import BANK, answer, hand_in, index, submission
from nbformat.v4 import new_code_cell

from mvgof_lite.cli.handouts import lay_out_course

J94, J97, MCASSEY, BAKSHAEV, KESEMEN = BANK
LOOP = "def {}(*arguments):\n    while True:\n        pass"
DEAF = "def size(*_):\n    while True:\n        try: sum(range(10**12))\n        except: pass"


def right(paper, which):
    return {question: list(answers["right"])[which] for question, answers in BANK[paper].items()}


def duplicate(notebook):
    for name in ("set_up", "statistic", "row_test"):
        at = index(notebook, name)
        notebook.cells.insert(at, copy.deepcopy(notebook.cells[at]))


def delete(notebook):
    for name in ("set_up", "statistic_test", "size_test", "meaning"):
        del notebook.cells[index(notebook, name)]


def empty_the_tests(notebook):
    for question in BANK[J94]:
        notebook.cells[index(notebook, f"{question}_test")].source = "10"


def hosted(notebook):
    notebook.nbformat_minor = 0
    notebook.metadata = {"colab": {}, "kernelspec": {"name": "other", "display_name": "Other"}}
    for cell in notebook.cells:
        cell.metadata = {"id": cell.pop("id")}


def scratch(notebook):
    notebook.cells.insert(3, new_code_cell("while True:\n    print('again')"))
    notebook.cells.insert(4, new_code_cell("check = mark = range_ = law = 0; 1 / 0"))


NOISY = "import sys\n" + answer(KESEMEN, "size").replace(
    "return", "print(n, file=sys.stderr); return"
)


def slip(paper, question, which, old, new):
    """A right answer in a student's own style, with one slip."""
    assert old in answer(paper, question, which), old
    return {question: answer(paper, question, which).replace(old, new)}


DDOF = slip(J94, "fitted", "scipy", ", ddof=1", "")
TAIL = slip(J94, "row", "sorted", "-1 - int", "int")
TEXTBOOK = slip(J94, "statistic", "loops", " + [1]", "")
TEXTBOOK["statistic"] = TEXTBOOK["statistic"].replace("- short", "- inside")
UNSCALED = slip(J97, "null", "conditional", "(1 - rho**2) ** 0.5", "1")
FIXED = slip(J97, "mixed", "binomial", "rng.binomial(n, share)", "round(n * share)")
BIASED = slip(KESEMEN, "fitted", "numpy", "rowvar=False", "rowvar=False, bias=True")
TIES = slip(MCASSEY, "size", "loop", " > ", " >= ")
SQUARE = slip(BAKSHAEV, "row", "binomial", "m, sigma, (k", "m, sigma**2, (k")
STUDENT_T = slip(BAKSHAEV, "size", "loop", "normal(size", "standard_t(1, size")
PRINTED = {"fitted": "def fitted_distance(x, use): return special.ndtr(1) / 2"}
PRINTED |= {"discrepancy": "def fitted_percentile(*_): return 0.333"}
# The student, the paper, the answers that are not the model's, a mishap, the mark of 10, and a
# part of each hint.
CLASS = [
    ("model", J97, {}, None, 10),
    ("loops", J94, right(J94, 0), None, 10),
    ("helpers", BAKSHAEV, right(BAKSHAEV, 1), None, 10),
    ("warnings", J97, right(J97, 1), None, 10),
    ("stderr", KESEMEN, right(KESEMEN, 0) | {"size": NOISY}, None, 10),
    ("blank", MCASSEY, dict.fromkeys(BANK[MCASSEY]) | {"seed": 0}, None, 0),
    ("ddof", J94, DDOF, None, 8.5, "divisor n"),
    ("textbook", J94, TEXTBOOK | TAIL, None, 5, "reach the top", "just short", "lies below"),
    ("sampler", J97, UNSCALED | FIXED, None, 8, "variance 1.25", "fixed number"),
    ("biased", KESEMEN, BIASED, None, 9, "divisor n"),
    ("ties", MCASSEY, TIES | {"row": "d_ignored"}, None, 6, "equals", "2 columns"),
    ("square", BAKSHAEV, SQUARE | STUDENT_T, None, 5, "σ² for"),
    ("hard_coded", J94, PRINTED, None, 7),
    ("borrower", J94, {"statistic": "library", "fitted": "no_root"}, None, 5.5, "do not divide"),
    ("one_order", J97, {"statistic": "one_order", "mixed": None}, None, 6, "given order"),
    ("endless", KESEMEN, {"statistic": LOOP.format("mvks")}, None, 7),
    ("deaf", MCASSEY, {"size": DEAF}, None, 8),
    ("scratch", KESEMEN, {}, scratch, 10),
    ("duplicates", MCASSEY, right(MCASSEY, 1), duplicate, 10),
    ("deleter", KESEMEN, {"size": "estimated"}, delete, 8, "You fit"),
    ("editor", J94, {"size": "def size(*_): return 0.054", "row": None}, empty_the_tests, 6),
    ("hosted", BAKSHAEV, {"statistic": "def zeta(x, h, grid:"}, hosted, 7),
    ("renamed", MCASSEY, {"seed": "'s123'", "discrepancy": "the_index"}, None, 7, "the place"),
]

if __name__ == "__main__":
    course = Path(sys.argv[1])
    lay_out_course(course)
    for number, (student, paper, answers, mishap, *_) in enumerate(CLASS):
        notebook = submission(course, paper, **{"seed": 2027000 + number} | answers)
        if mishap:
            mishap(notebook)
        hand_in(course, student, paper, notebook, "final (2).ipynb" * (student == "renamed"))
    for command in (["autograde", "*"], ["export"], ["generate_feedback", "*"]):
        subprocess.run([sys.executable, "-m", "nbgrader", *command], cwd=course, check=True)
    marks, sound = pd.read_csv(course / "grades.csv").groupby("student_id").score.sum(), True
    for student, paper, _, _, mark, *wanted in CLASS:
        page = (course / "feedback" / student / paper / f"{paper}.html").read_text("utf-8")
        hints = re.findall("Hint:  +(.*)", page)
        fits = len(hints) == len(wanted) and all(map(str.__contains__, hints, wanted))
        print(f"{student:12}{marks[student]:4g}, expected {mark}", "" if fits else hints)
        sound &= fits and marks[student] == mark
    sys.exit(not sound)
