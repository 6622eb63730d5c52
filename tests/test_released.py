"""Copies of the first release's notebooks still run. `stored/notebooks_1` has their code."""

import warnings

import matplotlib.pyplot as plt
import pytest
from helpers import ROOT, python

from mvgof_lite import statistics
from mvgof_lite.batch.report import read_cells, report_html
from mvgof_lite.reproduction import notebook
from mvgof_lite.reproduction.papers import PAPERS, published
from mvgof_lite.reproduction.records import FIRST_COLUMNS

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", [*PAPERS, "your_data", "which_test"])
def test_a_released_notebook_runs(name, tmp_path, monkeypatch):
    monkeypatch.setattr(notebook, "display", lambda *_, **__: None)
    monkeypatch.setattr(notebook.Notebook, "count", lambda self, at_paper: 100)
    if name == "which_test":  # it does the same for every statistic, and some are costly
        few = {key: statistics.STATISTICS[key] for key in ("ks", "peacock", "mardia", "bhep")}
        monkeypatch.setattr(statistics, "STATISTICS", few)
    stored = ROOT / f"tests/stored/notebooks_1/{name}.txt"
    parameters, *cells = stored.read_text(encoding="utf-8").split("\n# %%\n")
    names = {}
    exec(parameters, names)
    names |= {"preset": "quick", "output_dir": tmp_path}
    with warnings.catch_warnings(), plt.rc_context():
        for cell in cells:
            exec(cell, names)
    assert list((tmp_path / name / "figures").glob("*.png"))
    if name in PAPERS:
        stored = read_cells(tmp_path / name)
        assert list(stored) == FIRST_COLUMNS
        assert len(stored) == len(published(name))
        assert "From an earlier release" in report_html({name: tmp_path / name})


@pytest.mark.parametrize("name", ["parameters", "papers", "estimates", "notebook", "tables"])
def test_the_kits_modules_are_its_attributes_before_any_is_imported(name):
    code = f"import mvgof_lite.reproduction as rep; print(rep.{name}.__name__, hasattr(rep, 'no'))"
    assert python(code).split() == [f"mvgof_lite.reproduction.{name}", "False"]
