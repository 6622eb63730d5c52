"""A reader changes each notebook, and gets a right answer or a message that names the cause."""

import ast
import re
import runpy
import sys
from statistics import median
from unittest import mock

import nbformat
import numpy as np
import pytest
from helpers import ROOT
from nbclient import NotebookClient
from reader import NOTEBOOKS, Reader
from scipy import stats

from mvgof_lite.reproduction import notebook
from mvgof_lite.reproduction.edits import statements
from mvgof_lite.reproduction.papers import PAPERS

# For each paper: a table, the first cell of its design, and the cell that shows it.
TABLES = {
    "justel1994": (4, "normal = ", "Power against normal mixtures at"),
    "justel1997": (4, "normal = ", "Power against normal mixtures, with"),
    "mcassey2013": (1, "rng, T = ", "Five tests of normality, each"),
    "bakshaev2015": (1, "normal = ", "under a given normal null, by"),
    "kesemen2021": (4, "model = ", "Quantiles of MVKS in two dimensions"),
}
# A size, a level, an alternative, a null, a statistic and the replications.
EDITS = {
    "justel1994": [
        ("sizes=[15, 25, 50, 100]", "sizes=[40]"),
        ("level=0.1,", "level=0.025,"),
        ("(3, -1)]", "(1, 1)]"),
        ("[[1, 0.5], [0.5, 1]]", "[[1, 0], [0, 1]]"),
        ("statistic=exact,\n    null=normal", "statistic='mvks',\n    null=normal"),
        ("rep.AtLeast(2000)", "500"),
    ],
    "justel1997": [
        ("level=0.05,\n    critical=rep.looked_up", "level=0.1,\n    critical=rep.looked_up"),
        ("rng.random(n) < eps", "rng.random(n) > eps"),
        ("null=normal,\n    alternatives=mix", "null=standard,\n    alternatives=mix"),
    ],
    "mcassey2013": [
        ("1.0 * (p < 0.05)", "1.0 * (p < 0.1)", "or [100]", "or [40]", "200_000", "2000"),
        (
            "t_law(d, 10),",
            "t_law(d, 30),",
            'run.rng("by hand"), 20',
            'run.rng("by hand"), 10',
            "200_000",
            "2000",
        ),
    ],
    "bakshaev2015": [
        ("sizes=[1000, 2000],\n    critical", "sizes=[60],\n    level=0.1,\n    critical"),
    ],
    "kesemen2021": [
        ('statistic="mvks",\n    null=laws[0]', 'statistic="ks_approx",\n    null=laws[0]'),
        ("truth=model, law=None", "truth=laws[1], law=None"),
    ],
}


def cells_of(paper):
    return nbformat.read(NOTEBOOKS / f"{paper}.ipynb", 4).cells


@pytest.fixture(autouse=True)
def no_pixels(monkeypatch):
    monkeypatch.setattr(notebook, "FigureCanvasAgg", mock.Mock())


def quick(paper, *tables):
    count = 1000 if (paper, tables) == ("kesemen2021", (4,)) else 100  # it has a tail of 0.001
    reader = Reader(paper, tables=list(tables), replications=count, workers=1)
    reader.cells = [cell for cell in reader.cells if "plt.subplots" not in cell or "def " in cell]
    return reader


def edited(cells, *texts):
    for old, new in zip(texts[::2], texts[1::2]):
        assert sum(cell.count(old) for cell in cells) == 1, old
        cells = [cell.replace(old, new) for cell in cells]
    return cells


@pytest.mark.parametrize("paper", PAPERS)
def test_a_changed_design_is_shown_with_no_verdict(paper):
    table, first, last = TABLES[paper]
    reader = quick(paper, table)
    reader.run(*reader.cells[: reader.index(first)])
    for edit in EDITS[paper]:
        *design, final = edited(reader.between(first, last), *edit)
        reader.run(*design)
        shown = reader.run(final)
        assert f"Table {table}, after your change to `" in shown
        assert not re.search(f"[✓○≈✗]|nan|{last}", shown)
        assert len(re.findall(r"\d\.\d", shown)) > 10
        assert ("true size" in shown) == (paper.startswith(("justel", "bak")))
    assert f"Table {table}: changed" in reader.run(reader.cell("run.finish("))


@pytest.fixture(scope="module")
def ready():
    """The 1994 notebook up to its Table 4, which every test below runs again from its null."""
    reader = quick("justel1994", 4, "claims")
    reader.cells = [c for c in reader.cells if "@run.claim" not in c or "on=4" in c]
    reader.run(*reader.cells[: reader.index("normal = ")])
    return reader


@pytest.fixture
def reader(ready):
    ready.run(*design(ready))
    return ready


def design(reader, *edit):
    cells = [reader.cell("normal = "), *reader.between("def mixture", "approximate_4 = ")]
    return edited(cells, *edit) if edit else cells


def table(reader):
    return reader.run(reader.cell(TABLES["justel1994"][2]))


def test_borrowed_critical_values_come_with_their_true_size(reader):
    reader.run(*design(reader, "statistic=exact,", "statistic='energy',"))
    size = re.search(r"true size at the level 0.1 ([\d.]+)", table(reader))[1]
    assert float(size) > 0.9
    assert "here is its size" in reader.run("powers = run.values(exact_4.but(sizes=15))")


def test_claims_wait_for_the_papers_design_and_return_with_it(reader):
    claims = [cell for cell in reader.cells if "@run.claim" in cell]
    reader.run(*design(reader, "level=0.1", "level=0.05"))
    table(reader)
    shown = reader.run(*claims)
    assert shown.count("not checked") == shown.count("rests on Table 4, which you changed") == 3
    with pytest.raises(ValueError, match="You changed it"):
        reader.run("run.ours(4)")
    reader.run(*design(reader, "ours=10_000", "ours=200"))  # our effort is no part of a design
    assert "A weak run" in table(reader)
    assert "not checked" not in reader.run(*claims, *claims)


def test_a_cell_that_was_skipped_is_named(reader):
    reader.run("mixtures.pop('mu=(3,3), eps=0.1')")
    with pytest.raises(ValueError, match="`exact_4` was made before `mixtures` last changed"):
        table(reader)
    reader.run(*design(reader)[-2:])
    assert "after your change to `mixtures`" in table(reader)


@pytest.mark.slow
def test_a_plain_cell_that_mixes_old_and_new_values_says_so():
    cells = Reader("justel1997").between("preset =", "distance = max(")
    both, new = "print(distance, len(x))", "x = normal.sample(300, 0)"
    notebook = nbformat.v4.new_notebook()
    notebook.cells = [nbformat.v4.new_code_cell(cell) for cell in [*cells, both, new, both]]
    NotebookClient(notebook, kernel_name="python3").execute()
    stale = ["was made before `x`" in str(cell.outputs) for cell in notebook.cells]
    assert stale == [False] * (len(stale) - 1) + [True]


def test_a_changed_threshold_leaves_its_claims_unchecked():
    reader = Reader("justel1994")
    reader.run(*reader.between("preset =", "rep.Paper("))
    claim = "run.claim('', 'It is so.')(lambda: (0.1 < rep.CLOSE, 'Why.'))"
    reader.names["run"]._original |= {statements(claim)[0].checksum}
    assert "does not hold" in reader.run(claim)
    assert "rests on `rep.CLOSE`" in reader.run("rep.CLOSE = 0.05", claim)


def test_scratch_work_costs_no_verdict(reader):
    loop = "for seed in (1, 2):\n    x = normal.sample(5, seed)"
    reader.run(loop, "other = exact_4.but(level=0.2)\nn = len(np.sort(x))", "import math")
    reader.names["In"].append("a cell that is not Python")
    assert "by the worst part" in table(reader)
    with pytest.raises(ValueError, match="parameter seed was 0"):
        reader.run("for seed in (1, 2):\n    run.values(exact_4)")
    reader.run("seed = 0")


def test_an_edit_under_a_magic_is_seen(reader):
    code = "exact_4 = exact_4.but(level=0.05)"
    reader.names["In"].append(f"get_ipython().run_cell_magic('time', '', {code!r})")
    exec(code, reader.names)
    reader.run(design(reader)[-1])
    assert "after your change to `exact_4`" in table(reader)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("level=5", "level must lie between 0 and 1"),
        ("level=1e-4", "100 null samples cannot show a tail of 0.0001"),
        ("statistic='mvks', critical=own_values", "simulated under another null"),
        ("sizes=[0]", "sizes must be a whole number"),
        ("replications=0", "replications must be"),
        ("null=gof.Normal()", "truth=gof.Normal"),
        ("statistic='mshapiro'", "Small values of 'mshapiro' reject"),
        ("statistic='kolmogorov'", "kolmogorov"),
    ],
)
def test_a_design_that_cannot_run_says_why(reader, change, message):
    with pytest.raises(ValueError, match=message):
        reader.run(f"run.values(exact_4.but({change}))")


def test_two_designs_with_one_label_do_not_hide_each_other(reader):
    with pytest.raises(ValueError, match="Two designs give the cell"):
        reader.run("run.values([exact_4, exact_4.but(statistic='energy')])")


def test_layout_is_no_edit_and_each_name_of_a_pair_changes_alone():
    ours, theirs = statements("a, b = f(1), 2"), statements("a = f( 1,)  # one\nb = 3")
    assert [x.checksum == y.checksum for x, y in zip(ours, theirs)] == [True, False]
    # A reader's copy carries its checksums, so no release and no Python may change them.
    assert statements("a = [f'{x:.2f}ρ' for x in b[1:] if x is not None]")[0].checksum == "82eced"


def test_a_law_is_not_kept_for_another_statistic(reader):
    reader.names["stats"] = stats
    design = "statistic='ks', null=uniform, law=stats.kstwo, sizes=20, alphas=0.5, replications=1"
    reader.run(f"value = run.values(rep.Percentiles({design})).item()")
    assert reader.names["value"] > 1.3 * stats.kstwo(20).median()


def test_a_caption_is_withheld_unless_it_is_the_readers():
    reader = Reader("justel1994")
    cells = edited(reader.between("preset =", '"rosenblatt"'), "rho = 0.8", "rho = 0")
    shown = reader.run(*cells, "run.figure(fig, 'mine', 'My own words.')")
    assert "After your change to `rho`" in shown
    assert "correlated" not in shown
    assert "My own words." in shown


def test_a_routines_tables_notice_a_design_that_was_not_simulated_again():
    reader = quick("kesemen2021", 10)
    reader.run(*reader.between("preset =", "comparison[16]"))
    reader.run(reader.cell("usual = "))
    ten = reader.cell("run.table(10")
    reader.run(
        "comparison[10] = four_parts(against(10, student(3), sizes=[20]))", "run.judge(comparison)"
    )
    assert "true size" in reader.run(ten)
    reader.run("comparison[10] = four_parts(against(10, student(4), sizes=[20]))")
    with pytest.raises(ValueError, match=r"Run run\.judge"):
        reader.run(ten)


@pytest.mark.parametrize("result", ["[], ''", "[np.nan], 'Why.'", "[True], f'Up to {np.nan}.'"])
def test_a_claim_without_evidence_is_not_checked(result):
    reader = Reader("your_paper")
    reader.run(*reader.between("preset =", "rep.Paper("), "import numpy as np")
    assert "not checked" in reader.run(f"run.claim('', 'It is so.')(lambda: ({result}))")
    assert "Withheld" in reader.run("run.finding('open', 'So.', ())(lambda: f'It is {np.nan}.')")


@pytest.mark.parametrize("paper", PAPERS)
def test_a_notebook_is_signed_and_short_and_safe_in_any_order(paper, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, str(ROOT / "tools")])
    signed = runpy.run_path(str(ROOT / "tools/refresh.py"))["signed"](NOTEBOOKS / f"{paper}.ipynb")
    assert nbformat.reads(signed, 4).cells == cells_of(paper), "make refresh"
    code = [cell for cell in cells_of(paper) if cell.cell_type == "code"]
    visible = [cell.source for cell in code if not cell.metadata.get("jupyter")]
    assert median(len(source.splitlines()) for source in visible) <= 6
    assert max(len(cell.source.splitlines()) for cell in code) <= 25
    assert not any(re.search(r"@run\.(claim|finding)|assert ", source) for source in visible)
    assert ".definition(" in "".join(visible)
    made, shared = [], set()
    for cell in code:  # a name that passes between cells is set in one, so no order can mix them
        own = set()
        for statement in statements(cell.source):
            shared |= statement.reads - own
            own |= statement.sets
        made += own
    assert [name for name in shared if made.count(name) > 1] == []


ANSWERS = {
    "justel1994": "given != swapped and min(scaled) > 1.45 and scaled.iloc[0] < scaled.iloc[1] "
    "and wrong > 0.2 and true_sizes.iloc[0] > 0.9 and true_sizes.iloc[1] < 0.2 "
    "and 'A weak run' in run.part(1, 'whole table').note",
    "justel1997": "abs(used[0] - 0.025) < 0.005 and used[0] < min(used[1:]) and max(used) < 0.05 "
    "and 0.1 < true_sizes.iloc[0] < 0.15 "
    "and chosen_on['reversed'].fits > fresh['reversed'].fits",
    "mcassey2013": "len(both) == 2 and best == 40 and 135 < needed < 140",
    "bakshaev2015": "missed.iloc[1] < 12 < 25 < missed.iloc[0] and cm.iloc[1] > cm.iloc[0] + 10 "
    "and analytic[:2, :2].sum() > 0.7 * analytic.sum() > 1.4 * simulated[:2, :2].sum()",
    "kesemen2021": "abs(blind.item() - 0.05) < 0.015 and 0.97 < valid(variances) < 0.99 "
    "and valid(1) == 0 and 0.115 < largest < 0.13",
}


@pytest.mark.parametrize("paper", PAPERS)
def test_the_solutions_run_and_use_only_what_was_shown(paper):
    *cells, solutions = cells_of(paper)
    blocks = re.findall(r"```python\n(.*?)```", solutions.source, re.DOTALL)
    numbers = [re.findall(r"(?m)^\**(\d)\.", cell.source) for cell in (cells[-1], solutions)]
    assert numbers[0] == numbers[1] != []
    shown = "".join(cell.source for cell in cells if not cell.metadata.get("jupyter"))
    calls = {node.attr for node in ast.walk(ast.parse("".join(blocks))) if _is_the_kits(node)}
    assert [call for call in calls if f".{call}" not in shown] == []
    tables = [1] if paper == "justel1994" else ["claims"]
    reader = Reader(paper, tables=tables, preset="quick", workers=1)
    steps = r"@run\.|plt\.subplots|run\.finish|run\.drawing|ff_claim"
    reader.run(*(cell for cell in reader.cells if not re.search(steps, cell)), *blocks)
    assert eval(ANSWERS[paper], reader.names | {"np": np})


def _is_the_kits(node):
    return isinstance(node, ast.Attribute) and ast.unparse(node.value) in ("gof", "rep", "run")
