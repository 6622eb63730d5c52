"""The classroom round trip: lay out, repair, autograde, give feedback."""

import copy
import html
import os
import re
import shutil
import sys

import nbformat
import pandas as pd
import pytest
from classroom import BANK, answer, hand_in, index, name_of, submission
from helpers import MVGOF, run
from hypothesis import given
from hypothesis import strategies as st
from nbformat.v4 import new_code_cell
from nbgrader.api import Gradebook

from mvgof_lite.cli.handouts import lay_out_course
from mvgof_lite.course.execute import _Session
from mvgof_lite.course.repair import find_renamed, rebuild
from mvgof_lite.reproduction.papers import PAPERS

pytestmark = pytest.mark.slow
PAPER = "justel1994"


@pytest.fixture(scope="module")
def user(tmp_path_factory):
    """An instructor whose Jupyter settings are those of another course."""
    home = tmp_path_factory.mktemp("home")
    (home / "other").mkdir()
    (home / "nbgrader_config.py").write_text(
        f"c.CourseDirectory.root = {str(home / 'other')!r}\n"
        f"c.CourseDirectory.db_url = {'sqlite:///' + str(home / 'other/grades.db')!r}\n"
        f"c.CourseDirectory.feedback_directory = {str(home / 'other/feedback')!r}\n"
        "c.IncludeHeaderFooter.header = 'source/header.ipynb'\n"
        "c.ClearSolutions.begin_solution_delimeter = 'ANSWER'\n"
    )
    return home, os.environ | {"JUPYTER_CONFIG_DIR": str(home)}


@pytest.fixture(scope="module")
def course(tmp_path_factory, user):
    folder = tmp_path_factory.mktemp("teaching")
    done = run(*MVGOF, "assignments", "Stats [2027]/course", cwd=folder, env=user[1])
    assert done.returncode == 0, done.stderr
    moved = "é {a} [b] 100%41" + "?*" * (os.name == "posix")
    return (folder / "Stats [2027]/course").rename(folder / moved)


@pytest.mark.parametrize("paper", PAPERS)
def test_student_copies_stand_alone_and_give_nothing_away(course, paper):
    text = (course / "release" / paper / f"{paper}.ipynb").read_text(encoding="utf-8")
    assert text.count("raise NotImplementedError") >= 4
    assert not re.search(r"SOLUTION|HIDDEN|MARK SCHEME|mvgof|check\.|\*1 point", text)
    limit = re.search(r"Run.seconds = (\d+)", (course / "nbgrader_config.py").read_text())[1]
    assert f"may use {limit} seconds" in text


def test_an_existing_course_is_kept(course):
    with pytest.raises(ValueError, match="Choose a new folder"):
        lay_out_course(course)


def test_the_whole_round(course, user, tmp_path):
    untidy = submission(course, PAPER, seed=0, statistic="ranks_and_a_warning", row="old_generator")
    untidy.cells.insert(5, copy.deepcopy(untidy.cells[index(untidy, "statistic")]))
    del untidy.cells[index(untidy, "size_test")]
    untidy.metadata.kernelspec.name = "conda-env-stats"
    hand_in(course, "untidy", PAPER, untidy, name="Copy of [1].ipynb")
    crash = "def size(*_):\n    import os\n    os._exit(1)"
    wrong = {"statistic": "no_corners_at_1", "size": crash, "discrepancy": None}
    hand_in(course, "slips", PAPER, submission(course, PAPER, **wrong))
    hand_in(course, "damaged", PAPER, '{"cells": [')

    def nbgrader(*arguments):
        return run(sys.executable, "-m", "nbgrader", *arguments, cwd=course, env=user[1])

    done = nbgrader("autograde", PAPER)
    assert re.findall(r"error processing .* for student '(\w+)'", done.stderr) == ["damaged"]
    assert "SAWarning" not in done.stderr
    done = nbgrader("generate_feedback", PAPER)
    assert done.returncode == 0, done.stderr
    assert "not recognized" not in done.stderr
    assert list((user[0] / "other").iterdir()) == []
    shutil.copy(course / "gradebook.db", tmp_path)
    with Gradebook(f"sqlite:///{tmp_path / 'gradebook.db'}", "mvgof") as book:
        marks = {student.id: student.score for student in book.students}
    assert marks == {"untidy": 10, "slips": 3.5, "damaged": 0}

    notes = (course / "autograded/untidy" / PAPER / "notes.txt").read_text(encoding="utf-8")
    for note in ("Copy of [1]", "statistic was duplicated", "size_test was missing", "not changed"):
        assert note in notes
    page = (course / "feedback/slips" / PAPER / f"{PAPER}.html").read_text(encoding="utf-8")
    page = html.unescape(re.sub("<[^>]*>", "", page))
    for told in ("Expected: 0.8", "made Python crash", "Every check passed", "is not written yet"):
        assert told in page
    assert "Question 4a. The fitted distance (Score: 1.5 / 1.5)" in page
    assert not re.search(r"Test cell|Grade cell|\\sup|\\Phi", page)
    assert nbgrader("export").returncode == 0
    assert set(pd.read_csv(course / "grades.csv")["assignment"]) == {PAPER}
    assert not re.search(
        r"HIDDEN|hidden_test|check\.(equal|mistake)|MARK SCHEME|conservative", page
    )
    assert "Two low points" not in page  # a worked example, which would seem to be what failed


def test_a_renamed_notebook_follows_resubmission_and_never_replaces_a_proper_one(course):
    folder = course / "submitted/twice/mcassey2013"

    def graded():
        find_renamed("", "", sorted(map(str, folder.iterdir())))
        return nbformat.read(folder / "mcassey2013.ipynb", 4).cells[1].source

    for seed, name, expected in [(1, "a.ipynb", 1), (2, "a.ipynb", 2), (3, None, 3)]:
        hand_in(course, "twice", folder.name, submission(course, folder.name, seed), name)
        assert graded() == f"seed = {expected}"


def repaired(course, notebook):
    handout = nbformat.read(course / "release" / PAPER / f"{PAPER}.ipynb", 4).cells
    cells, notes = rebuild(notebook.cells, handout)
    assert sorted(filter(None, map(name_of, cells))) == sorted(filter(None, map(name_of, handout)))
    return cells, notes


def test_a_tidy_notebook_is_left_as_it_is(course):
    notebook = submission(course, PAPER)
    cells, notes = repaired(course, notebook)
    assert [cell.source for cell in cells] == [cell.source for cell in notebook.cells]
    assert notes == []


@given(st.data())
def test_every_answer_is_tested_after_it_is_given_whatever_befell_the_cells(course, data):
    notebook = submission(course, PAPER)
    answers = {answer(PAPER, question): question for question in BANK[PAPER]}
    stubs = submission(course, PAPER, **dict.fromkeys(BANK[PAPER]))
    for _ in range(data.draw(st.integers(1, 6))):
        at, to = (data.draw(st.integers(0, len(notebook.cells) - 1)) for _ in range(2))
        mishap = data.draw(st.sampled_from(["copy", "delete", "move", "strip", "stub", "edit"]))
        cell = notebook.cells[at]
        if mishap == "copy":
            notebook.cells.insert(to, copy.deepcopy(cell))
        elif mishap == "strip":
            cell.metadata = {}
        elif mishap == "move":
            notebook.cells.insert(to, notebook.cells.pop(at))
        elif mishap == "stub":
            notebook.cells.insert(to, stubs.cells[index(stubs, "size")])
        elif cell.source not in answers and mishap == "delete":
            del notebook.cells[at]
        elif cell.source not in answers and "NotImplemented" not in cell.source:
            cell.source += "\n# mine"
    cells, _ = repaired(course, notebook)
    names = [name_of(cell) for cell in cells]
    for text, question in answers.items():
        assert cells[names.index(question)].source == text
        assert names.index("set_up") < names.index(question) < names.index(f"{question}_test")
    assert not any("NotImplemented" in cell.source for cell in cells)
    mine = [[c.source for c in x if c.source.endswith("# mine")] for x in (cells, notebook.cells)]
    assert mine[0] == mine[1]


def test_answers_are_found_in_one_new_cell(course):
    notebook = submission(course, PAPER, **dict.fromkeys(BANK[PAPER]))
    everything = "\n".join(answer(PAPER, question) for question in BANK[PAPER])
    notebook.cells.insert(3, new_code_cell(everything))
    cells, _ = repaired(course, notebook)
    assert [name_of(cell) for cell in cells if "def " in cell.source] == ["set_up", "statistic"]


def test_no_cell_can_hold_up_the_rest(tmp_path):
    def mark(code):
        outputs = session.mark(new_code_cell(code))
        return "".join(output.evalue for output in outputs if output.output_type == "error")

    session = _Session(str(tmp_path), {}, 1)
    try:
        session.run(new_code_cell("kept = 1; exit()"))
        session.run(new_code_cell("while True: print('flood')\ndef later(): return kept"))
        session.run(
            new_code_cell("A = [1]; A += [2]; import absent; B, C = 3, 4; f = lambda: len(A)")
        )
        assert "out of time" in mark("import time; time.sleep(1000)")
        assert "out of time" in mark("while True:\n    try: sum(range(10**12))\n    except: pass")
        assert "input" in mark("input()")
        assert mark("import warnings; warnings.warn('harmless'); assert later() == 1") == ""
        assert mark("assert (B, C, f()) == (3, 4, 2)") == ""
        session.run(new_code_cell("get_ipython().showtraceback = lambda *a, **k: None"))
        assert "AssertionError" in mark("assert False")
    finally:
        session.close()
