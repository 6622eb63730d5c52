"""Copies of the released notebooks still run. `stored/notebooks_1` and `_2` have their code."""

import warnings

import matplotlib.pyplot as plt
import pytest
from helpers import ROOT, python

from mvgof_lite import statistics
from mvgof_lite.batch.compare import compare
from mvgof_lite.batch.report import read_cells, report_html
from mvgof_lite.reproduction import notebook
from mvgof_lite.reproduction.papers import PAPERS, published
from mvgof_lite.reproduction.records import FIRST_COLUMNS, read_table

pytestmark = pytest.mark.slow


def execute(release, name, folder, monkeypatch, **changes):
    monkeypatch.setattr(notebook, "display", lambda *_, **__: None)
    stored = ROOT / f"tests/stored/notebooks_{release}/{name}.txt"
    parameters, *cells = stored.read_text(encoding="utf-8").split("\n# %%\n")
    names = {}
    exec(parameters, names)
    names |= {"preset": "quick", "output_dir": folder} | changes
    with warnings.catch_warnings(), plt.rc_context():
        for cell in cells:
            exec(cell, names)
    assert list((folder / name / "figures").glob("*.png"))


@pytest.mark.parametrize("name", PAPERS)
def test_a_notebook_of_the_second_release_runs(name, tmp_path, monkeypatch):
    execute(2, name, tmp_path, monkeypatch, replications=100)
    assert read_table(tmp_path / name, "parts")["cells"].sum() == len(published(name))
    assert len(read_table(tmp_path / name, "claims")) >= 8
    assert "Findings" in report_html({name: tmp_path / name})
    assert compare([tmp_path / name])


@pytest.mark.parametrize("name", [*PAPERS, "your_data", "which_test"])
def test_a_notebook_of_the_first_release_runs(name, tmp_path, monkeypatch):
    monkeypatch.setattr(notebook.Notebook, "count", lambda self, at_paper: 100)
    if name == "which_test":  # it does the same for every statistic, and some are costly
        few = {key: statistics.STATISTICS[key] for key in ("ks", "peacock", "mardia", "bhep")}
        monkeypatch.setattr(statistics, "STATISTICS", few)
    execute(1, name, tmp_path, monkeypatch)
    if name in PAPERS:
        stored = read_cells(tmp_path / name)
        assert list(stored) == FIRST_COLUMNS
        assert len(stored) == len(published(name))
        assert "From an earlier release" in report_html({name: tmp_path / name})


@pytest.mark.parametrize("name", ["parameters", "papers", "estimates", "notebook", "tables"])
def test_the_kits_modules_are_its_attributes_before_any_is_imported(name):
    code = f"import mvgof_lite.reproduction as rep; print(rep.{name}.__name__, hasattr(rep, 'no'))"
    assert python(code).split() == [f"mvgof_lite.reproduction.{name}", "False"]
