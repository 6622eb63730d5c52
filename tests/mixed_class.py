"""Grades a mixed class of twenty, and compares the marks with those written down here.

It takes several minutes, and so is no part of the suite: python tests/mixed_class.py NEW_FOLDER
"""

import copy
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
# The student, the paper, the answers that are not the model's, a mishap, and the mark of 10.
CLASS = [
    ("model", J97, {}, None, 10),
    ("loops", J94, right(J94, 0), None, 10),
    ("helpers", BAKSHAEV, right(BAKSHAEV, 1), None, 10),
    ("warnings", J97, right(J97, 1), None, 10),
    ("stderr", KESEMEN, right(KESEMEN, 0) | {"size": NOISY}, None, 10),
    ("blank", MCASSEY, dict.fromkeys(BANK[MCASSEY]) | {"seed": 0}, None, 0),
    ("no_corners", J94, {"statistic": "no_corners_at_1"}, None, 7),
    ("no_root", J94, {"discrepancy": "no_root", "row": "wrong_tail"}, None, 5),
    ("borrower", J94, {"statistic": "library", "discrepancy": "divisor_n"}, None, 4),
    ("d_ignored", MCASSEY, {"row": "d_ignored", "size": "ties_reject"}, None, 6),
    ("one_order", J97, {"statistic": "one_order", "row": "fixed_count"}, None, 5),
    ("variance", BAKSHAEV, {"rival": "counts_itself", "row": "sigma_as_variance"}, None, 5),
    ("endless", KESEMEN, {"statistic": LOOP.format("mvks")}, None, 7),
    ("deaf", MCASSEY, {"size": DEAF}, None, 8),
    ("scratch", KESEMEN, {}, scratch, 10),
    ("duplicates", MCASSEY, right(MCASSEY, 1), duplicate, 10),
    ("deleter", KESEMEN, {"size": "estimated"}, delete, 8),
    ("editor", J94, {"size": "def size(*_): return 0.054", "row": None}, empty_the_tests, 6),
    ("hosted", BAKSHAEV, {"statistic": "def zeta(x, h, grid:"}, hosted, 7),
    ("renamed", MCASSEY, {"seed": "'s123'", "discrepancy": "the_index"}, None, 7),
]

if __name__ == "__main__":
    course = Path(sys.argv[1])
    lay_out_course(course)
    for number, (student, paper, answers, mishap, _) in enumerate(CLASS):
        notebook = submission(course, paper, **{"seed": 2027000 + number} | answers)
        if mishap:
            mishap(notebook)
        hand_in(course, student, paper, notebook, "final (2).ipynb" * (student == "renamed"))
    for command in (["autograde", "*"], ["export"], ["generate_feedback", "*"]):
        subprocess.run([sys.executable, "-m", "nbgrader", *command], cwd=course, check=True)
    marks = pd.read_csv(course / "grades.csv").groupby("student_id").score.sum()
    for student, *_, expected in CLASS:
        print(f"{student:12}{marks[student]:4g}, expected {expected}")
    sys.exit(any(marks[student] != expected for student, *_, expected in CLASS))
