"""The classroom round trip: release, submit, autograde, export."""

import re
import shutil
import sys

import nbformat
import pandas as pd
import pytest
from helpers import MVGOF, run

import mvgof_lite as gof
from mvgof_lite import grading
from mvgof_lite.reproduction.papers import PAPERS

pytestmark = pytest.mark.slow

# Right answers to each first question, which only call the library.
BORROWED = {
    "justel1994": "gof.star_discrepancy(u)",
    "justel1997": "gof.evaluate(gof.Normal([0, 0], [[1, rho], [rho, 1]]), x)",
    "kesemen2021": "gof.evaluate(gof.Normal(mean, cov), x, statistic='mvks')",
    "mcassey2013": "gof.evaluate(gof.Normal(), x, statistic=gof.McAssey(bins=bins))",
    "bakshaev2015": "gof.evaluate(normal, x, statistic=library_zeta(h, grid[-1])[0])",
}
BORROWED_RIVAL = "gof.evaluate(normal, x, statistic=gof.AndersonDarling(own_count=own_count))"
# This student solves each question once, and then returns that same answer for any input.
FROZEN = """
def {name}(*args, solve={name}, answer=[]):
    if not answer:
        answer.append(solve(*args))
    return answer[0]
"""


def answer(student, paper, question, solution):
    signature = solution.splitlines()[0]
    if student == "hardcoded":
        return solution + FROZEN.format(name=re.match(r"def (\w+)", solution)[1])
    if student == "borrower" and question in ("statistic", "rival"):
        call = BORROWED[paper] if question == "statistic" else BORROWED_RIVAL
        return f"{signature}\n    return {call}"
    return solution


def submit(course, student, paper):
    notebook = nbformat.read(course / "release" / paper / f"{paper}.ipynb", 4)
    source = nbformat.read(course / "source" / paper / f"{paper}.ipynb", 4)
    solutions = {
        cell.metadata.get("nbgrader", {}).get("grade_id"): cell.source for cell in source.cells
    }
    for cell in notebook.cells:
        marks = cell.metadata.get("nbgrader", {})
        if "parameters" in cell.metadata.get("tags", []):
            cell.source = "seed = 4711"
        elif student != "blank" and cell.cell_type == "code" and marks.get("solution"):
            cell.source = answer(student, paper, marks["grade_id"], solutions[marks["grade_id"]])
    (course / "submitted" / student / paper).mkdir(parents=True)
    nbformat.write(notebook, course / "submitted" / student / paper / f"{paper}.ipynb")


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    folder = tmp_path_factory.mktemp("teaching")
    done = run(*MVGOF, "assignments", folder / "made here")
    assert done.returncode == 0, done.stderr
    return shutil.move(folder / "made here", folder / "moved")


@pytest.mark.parametrize("paper", PAPERS)
def test_student_copies_hold_no_solutions_or_hidden_tests(course, paper):
    text = (course / "release" / paper / f"{paper}.ipynb").read_text(encoding="utf-8")
    assert text.count("raise NotImplementedError") == 4
    assert not re.search("SOLUTION|HIDDEN|MARK SCHEME|own_work", text)


def test_an_existing_course_is_kept(course):
    done = run(*MVGOF, "assignments", course)
    assert done.returncode == 1
    assert "Choose a new folder" in done.stderr


def test_only_the_solution_earns_marks(course):
    students = ["solver", "blank", "hardcoded", "borrower"]
    for student in students:
        for paper in PAPERS:
            submit(course, student, paper)
    for command in (["autograde", "*"], ["export"]):
        done = run(sys.executable, "-m", "nbgrader", *command, cwd=course)
        assert done.returncode == 0, done.stderr
    grades = pd.read_csv(course / "grades.csv").pivot(
        index="student_id", columns="assignment", values="score"
    )
    assert grades.loc["solver"].tolist() == [10] * 5
    assert grades.loc["blank"].tolist() == grades.loc["hardcoded"].tolist() == [0] * 5
    # The borrower solved Kesemen's last question, the only one that does not call the statistic.
    assert grades.loc["borrower"].to_dict() == dict.fromkeys(PAPERS, 0) | {"kesemen2021": 3}


def test_the_library_is_seen_under_any_name():
    alias = gof.star_discrepancy
    assert grading.own_work(abs)(-2) == 2
    with pytest.raises(AssertionError, match="calls star_discrepancy"):
        grading.own_work(lambda u: alias(u))([[0.5]])
