"""The assignments' content, and the marks of right and wrong answers. No kernel is started."""

import json
import os
import re

import nbformat
import numpy as np
import pytest
from classroom import BANK, HIDDEN, answer, feedback, hinted, name_of, source
from helpers import ROOT, python, standard

import mvgof_lite as gof
from mvgof_lite import grading
from mvgof_lite.course import checks
from mvgof_lite.course.marking import SOURCE_VARIABLE, model_answers
from mvgof_lite.course.substitute import substitute
from mvgof_lite.reproduction.papers import NOTEBOOKS, PAPERS, printed

QUESTIONS = [(paper, question) for paper in PAPERS for question in BANK[paper]]
SIMULATED_SEEDS = int(os.environ.get("MVGOF_STUDENT_SEEDS", 1))


def model(paper):
    return model_answers(NOTEBOOKS / "assignments" / f"{paper}.ipynb")


@pytest.mark.parametrize(("paper", "question"), QUESTIONS)
def test_right_answers_pass_and_wrong_ones_fail(paper, question, monkeypatch):
    """Marks do not depend on the student's seed, so the marker's own is varied with it.

    The other questions are left blank, which must cost nothing here.
    """
    blank = dict.fromkeys(BANK[paper], "")
    right, wrong = BANK[paper][question]["right"], BANK[paper][question]["wrong"]
    assert len(right) >= 2
    assert len(wrong) >= 3
    simulated = "rng)" in source(paper)[question]
    for seed in range(SIMULATED_SEEDS if simulated else max(SIMULATED_SEEDS, 3)):
        monkeypatch.setattr(checks, "STREAM", seed)
        told = {
            which: feedback(
                paper, question, blank | {question: answer(paper, question, which)}, seed
            )
            for which in [*right, *wrong]
        }
        assert {which: told[which] for which in right if told[which]} == {}, seed
        assert [which for which in wrong if not told[which]] == [], seed
        for which, edit in wrong.items():
            assert re.search(edit[-1] if len(edit) % 2 else "^$", hinted(told[which])), which
            assert told[which].count("Hint:") <= 1 + (which == "two_slips"), which
            assert re.search(r"Tried: .*\nGot: .*\nExpected: |without mvgof_lite", told[which])


def test_the_model_answers_are_the_librarys_statistics(rng):
    x, cov = rng.normal(0.3, 1, (40, 2)), [[1, 0.4], [0.4, 1]]
    u, null = rng.random((40, 2)), gof.Normal([0, 0], cov)
    zeta = gof.KDE(form="zeta", region=[(0, 2)] * 2, bandwidths=0.5)
    for paper, name, arguments, hypothesis, statistic in [
        ("justel1994", "ks_distance", [u], gof.UniformBox([0, 0], [1, 1]), "ks"),
        ("justel1994", "fitted_distance", [x, True], gof.Normal(), gof.KS(orders="given")),
        ("justel1997", "both_orders", [x, 0.4], null, "ks"),
        ("mcassey2013", "a_statistic", [x, 7], gof.Normal(), gof.McAssey(bins=7)),
        ("bakshaev2015", "zeta", [x, 0.5, np.linspace(0, 2, 17)], standard(), zeta),
        ("bakshaev2015", "anderson_darling", [x, 2], standard(), gof.AndersonDarling(own_count=2)),
        ("kesemen2021", "mvks", [x, np.zeros(2), cov], null, "mvks"),
        ("kesemen2021", "fitted_mvks", [x], gof.Normal(), "mvks"),
    ]:
        expected = gof.evaluate(hypothesis, arguments[0], statistic=statistic)
        assert model(paper)[name](*arguments) == pytest.approx(expected, rel=2e-3), name


def test_the_quoted_numbers_are_the_printed_ones():
    names = model("justel1994")
    for table in (1, 2):
        for n, row in names[f"TABLE_{table}"].items():
            cells = printed("justel1994", table)
            assert row == [cells[f"n={n}", f"alpha={alpha}"] for alpha in names["ALPHAS"]]
    names = model("justel1997")
    for n, row in names["TABLE_1"].items():
        assert row == {a: printed("justel1997", 1)[f"n={n}", f"alpha={a}"] for a in row}
        assert names["TABLE_4"][n] == printed("justel1997", 4)["mu=(3,3), eps=0.2", f"n={n}, exact"]
    names = model("kesemen2021")
    rows = [(t, n, row) for n, x in names["TABLES_1_TO_3"].items() for t, row in enumerate(x, 1)]
    for table, n, row in [*rows, (4, 20, names["TABLE_4"][20])]:
        assert row == [printed("kesemen2021", table)[f"n={n}", f"q={q}"] for q in names["LEVELS"]]
    rate = printed("mcassey2013", 1)["detection rate, uniform", "McAssey"]
    assert model("mcassey2013")["UNIFORM_RATE"] == rate
    names = model("bakshaev2015")
    assert names["TABLE_1_AD"] == printed("bakshaev2015", 1)["AD", "n=1000, (a)"] / 100
    for side, value in names["ANALYTIC_CUT_OFF"].items():
        zeta = gof.KDE(form="zeta", region=[(0, side)] * 2, bandwidths=0.25)
        expected = zeta.approximation(standard()).critical_value(0.05).item()
        assert value == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("paper", "quoted", "within"),
    [
        ("justel1994", [0.307, 0.292], 0.007),
        ("justel1997", [0.325, 0.08, 0.04], [0.012, 0.03, 0.025]),
        ("mcassey2013", [40, 0.38], [0, 0.055]),
        ("bakshaev2015", [0.046, 0.29, 0.26, 0.19], [0.06, 0.11, 0.07, 0.07]),
        ("kesemen2021", [120_000, 11_000, 900], [5000, 500, 50]),
    ],
)
def test_the_mark_scheme_holds_and_no_example_gives_it_away(paper, quoted, within):
    names = model(paper) | {"rng": np.random.default_rng(1)}
    exec(re.search("```python(.*)```", source(paper)["meaning"], re.DOTALL)[1], names)
    assert np.all(np.abs(np.subtract(names["found"], quoted)) <= within), names["found"]
    shown = "".join(t.split(HIDDEN)[0] for n, t in source(paper).items() if n.endswith("_test"))
    numbers = {float(each) for each in re.findall(r"\d[\d.]*\d", shown)}
    assert numbers & set(quoted) <= {0.04}  # which is a tolerance
    assert not re.search("TABLE_2|TABLES_1_TO_3|CUT_OFF|TABLE_4\\[25", shown)


def test_the_worked_examples_hold_with_only_numpy_and_scipy(tmp_path):
    cells = [
        text.split(HIDDEN)[0] for p in PAPERS for n, text in source(p).items() if n != "meaning"
    ]
    blocked = "import sys; sys.modules.update(mvgof_lite=None, pandas=None, numba=None)"
    script = tmp_path / "student.py"
    one_thread = "import os; os.environ['OPENBLAS_NUM_THREADS'] = '1'"  # idle ones spin
    script.write_text("\n".join([blocked, one_thread, "seed = 20271234", *cells]), encoding="utf-8")
    said = python(f"import runpy; runpy.run_path({str(script)!r})", encoding="utf-8")
    assert said.count("; we expect") == 26


@pytest.mark.parametrize(
    "first",
    [
        answer("justel1994", "statistic", "no_left_limit"),
        answer("justel1994", "statistic", "library"),
        "def ks_distance(u): raise NotImplementedError",
        "ks_distance = None; del ks_distance",
    ],
    ids=["slip", "borrowed", "blank", "missing"],
)
def test_a_slip_in_the_first_question_is_charged_once(first):
    assert feedback("justel1994", "statistic", {"statistic": first})
    assert feedback("justel1994", "size", {"statistic": first}) == ""


@pytest.mark.parametrize(
    ("paper", "slips", "later"),
    [
        ("justel1994", {"statistic": "no_left_limit", "fitted": "no_root"}, "discrepancy"),
        ("justel1997", {"null": "independent", "mixed": "share_reversed"}, "discrepancy"),
        ("kesemen2021", {"fitted": "one_mean_for_both"}, "row"),
    ],
)
def test_so_is_a_slip_in_any_other_function(paper, slips, later):
    assert feedback(paper, later, {q: answer(paper, q, which) for q, which in slips.items()}) == ""


def test_a_slip_that_is_not_listed_gets_no_hint_though_its_shares_are_those_of_one():
    """Points far outside the square give shares near 1, whether they are normal or not."""
    far = answer("justel1994", "size").replace("rng.random(", "-rng.exponential(2, ")
    told = feedback("justel1994", "size", {"size": far})
    assert "Got: " in told and not hinted(told)


@pytest.mark.parametrize(
    ("signature", "call"),
    [
        ("data, T", "T=bins, data=x"),
        ("x, bins, verbose", "x, bins, False"),
        ("x, bins", "x.tolist(), bins"),
    ],
)
def test_a_slip_is_charged_once_however_the_function_is_called(signature, call):
    first = f"def a_statistic({signature}): return 0"
    second = answer("mcassey2013", "discrepancy").replace("(x, bins)", f"({call})")
    assert feedback("mcassey2013", "discrepancy", {"statistic": first, "discrepancy": second}) == ""


def test_the_substitute_takes_the_students_defaults():
    assert substitute(lambda x, rho: x * rho, lambda points, r=0.5: None)(4) == 2


def test_an_error_is_placed_in_the_students_own_code(tmp_path):
    script = tmp_path / "answer.py"
    script.write_text("import statistics\ndef f():\n    return statistics.mean([])\n")
    names = {}
    exec(compile(script.read_text(), script, "exec"), names)
    with pytest.raises(checks.Crash, match="at this line of f: return statistics"):
        checks.Check(names, {"f": lambda: 1}).equal("f")


def test_an_answer_may_rely_on_more_than_the_question_asked_of_an_earlier_one():
    first = answer("justel1994", "statistic").replace("(u):", "(u, twice=False):")
    second = answer("justel1994", "size").replace("ks_distance(u)", "ks_distance(u, twice=False)")
    assert feedback("justel1994", "size", {"statistic": first, "size": second}) == ""


def test_hidden_tests_neither_read_nor_change_the_students_names(capsys):
    names = {"seed": 1}
    exec(source("justel1994")["set_up"] + "\n" + answer("justel1994", "statistic"), names)
    exec(answer("justel1994", "size").replace("return", "print(n); return"), names)
    exec("check = range = stats = seed = rng = n = None", names)
    before = dict(names)
    exec(HIDDEN + source("justel1994")["size_test"].split(HIDDEN)[1], names)
    assert {name for name in names if names[name] is not before.get(name)} == {"_hidden_test"}
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("question", "text", "message"),
    [
        (
            "statistic",
            answer("justel1994", "statistic", "no_corners_at_1"),
            "Tried:    ks_distance(u=np.array([[0.8, 0.5]]))\nGot:      0.6\nExpected: 0.8\nHint: ",
        ),
        ("statistic", "def ks_distance(u): pass", "Got:      None\nExpected: one number"),
        ("statistic", "def ks_distance(u): return 'D'", "Got:      'D'\nExpected: one number"),
        ("statistic", "def ks_distance(u): 1 / 0", "It raised ZeroDivisionError"),
        ("statistic", "def ks_distance(u): raise SystemExit", "It raised SystemExit"),
        ("statistic", "def distance(u): return 1", "There is no function named ks_distance."),
        ("statistic", answer("justel1994", "statistic", "library"), "without mvgof_lite"),
        ("row", "def table_row(*_): return 0.5", "Expected: 3 numbers"),
        ("size", answer("justel1994", "size", "replications_ignored"), "hardly changed"),
    ],
    ids=lambda text: text[-20:],
)
def test_feedback_says_what_went_wrong(question, text, message):
    assert message in feedback("justel1994", question, {"statistic": "", question: text})


def test_an_assignment_of_the_first_release_still_passes():
    cells = json.loads((ROOT / "tests/stored/assignment_0_1_0.json").read_bytes())["cells"]
    names = {}
    for cell in cells:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    with pytest.raises(AssertionError, match="too far"):
        grading.check_rate(0.5, 2000, np.arange(2000) < 100)


def test_an_assignment_of_the_second_release_grades_as_it_did(monkeypatch):
    """Its fourth question has two functions, and earns all its points or none."""
    stored = ROOT / "tests/stored/assignment_second_release.json"
    monkeypatch.setenv(SOURCE_VARIABLE, str(stored))
    cells = {name_of(cell): cell.source for cell in nbformat.read(stored, 4).cells}
    names, test = {"seed": 1}, HIDDEN + cells["discrepancy_test"].split(HIDDEN)[1]
    exec(f"{cells['set_up']}\n{cells['discrepancy']}\n{test}", names)
    exec(cells["discrepancy"].replace("(len(x) - 1)", "len(x)"), names)
    with pytest.raises(AssertionError, match=r"Hint: +The divisor is n − 1"):
        exec(test, names)


def test_the_library_is_seen_under_any_name():
    alias = gof.star_discrepancy
    assert grading.own_work(abs)(-2) == 2
    with pytest.raises(AssertionError, match="calls star_discrepancy"):
        grading.own_work(lambda u: alias(u))([[0.5]])
