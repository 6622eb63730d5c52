"""A sixth paper: its file of printed numbers, its verdicts and its report."""

import shutil

import nbformat
import numpy as np
import pandas as pd
import pytest
from helpers import MVGOF, cube, run
from reader import Reader
from scipy import stats

from mvgof_lite import reproduction as rep
from mvgof_lite.reproduction.papers import DATA, NOTEBOOKS, PAPERS, published
from mvgof_lite.reproduction.records import read_table
from mvgof_lite.reproduction.transcript import read_transcript

HEAD = "item,row,column,published\n"


def file(tmp_path, content):
    path = tmp_path / "printed.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def test_the_example_is_a_true_simulation_but_for_one_cell():
    rng, simulated = np.random.default_rng(2020), []
    for n in (5, 10, 20, 40):
        gaps = np.arange(1, n + 1) / n - np.sort(rng.random((10_000, n)), axis=1)
        simulated += list(
            np.quantile(np.maximum(gaps, 1 / n - gaps).max(axis=1), [0.9, 0.95, 0.99])
        )
    off = read_transcript(DATA / "your_paper.csv")["published"].astype(float) - simulated
    assert list(np.flatnonzero(abs(off) > 0.0005)) == [7]


def test_the_example_catches_its_misprint_and_passes_without_it(tmp_path):
    reader = Reader("your_paper")
    shown = reader.run(*reader.between("preset =", '"whole table"'))
    assert "✗ differs" in shown
    assert shown.count(" ! ") == 2  # the cell, and the key
    assert "0.276 !" in shown
    reader.names["path"] = file(tmp_path, reader.names["path"].read_text().replace("276", "296"))
    assert "✓ agrees" in reader.run(*reader.between("rep.Paper(", '"whole table"'))


@pytest.mark.parametrize("paper", PAPERS)
def test_our_own_files_read_as_a_users_would(paper):
    pd.testing.assert_frame_equal(
        read_transcript(DATA / f"published/{paper}.csv"), published(paper)
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_as_a_spreadsheet_saves_it(encoding, tmp_path):
    text = "Item;Row;Column;Published;Page;\r\n;;;;\r\nTable 2; n = 5 ;α = .050;−5.0E-1;7;\r\n"
    cell = read_transcript(file(tmp_path, text.encode(encoding))).iloc[0]
    assert list(cell) == ["table_2", "n=5", "alpha=0.05", "-0.50", 2, "", "own"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "line 1: the file ends before"),
        ("item,row,value\n", "line 1: the header must name"),
        (HEAD + "1,a,b,0.1\n\n1,a,c,O.2\n", "line 4: published must be a plain number"),
        (HEAD[:-1] + ",decimal\n", "line 1: the header must name"),
        (HEAD + "1,a,b,nan\n", "line 2: published must be a plain number"),
        (HEAD + "1,a,b,0,25\n", "line 2: it has more fields"),
        (HEAD[:-1] + ",decimals\n1,a,b,0,56\n", "line 2: .*decimal point"),
        (HEAD[:-1] + ",note\n1,a,b,1,5\n", "line 2: .*decimal point"),
        (HEAD + "1,a,0.25\n", "line 2: its published is empty"),
        (HEAD + '1,"a\nb",c,1\nfigure,a,b,1\n', "line 4: item must be"),
        (HEAD + "1,a,b,1\ntable_1,b,a,2\n", "line 3: line 2 has the same labels"),
        (HEAD + '1,"a,b,1\n1,a,c,1\n', "line 2: .*quotation mark"),
        (HEAD[:-1] + ",role\n1,a,b,1,mine\n", "line 2: role must be"),
        (HEAD[:-1] + ",decimals\n1,a,b,1,0.5\n", "line 2: decimals must be"),
        ((HEAD + "1,é,b,1\n").encode("latin-1"), "line 2: it is not UTF-8"),
    ],
)
def test_a_malformed_file_names_its_line(content, message, tmp_path):
    with pytest.raises(ValueError, match=f"printed.csv, {message}"):
        rep.Paper("smith2020", {}, published=file(tmp_path, content))


@pytest.mark.parametrize("name", ["justel1994", "../up", "", "kept-1"])
def test_a_name_that_would_spoil_other_results(name):
    with pytest.raises(ValueError, match="name"):
        rep.Paper(name, {}, published=DATA / "your_paper.csv")


def test_any_law_and_either_tail(tmp_path):
    path = file(tmp_path, HEAD + "1,n=5,q=0.05,-2.02\n1,n=5,q=0.95,2.02\n1,n=6,q=0.95,1.94\n")
    reader = Reader("your_paper")
    paper = reader.names["run"] = rep.Paper("student1908", {}, published=path)
    t = rep.Percentiles(
        statistic="ks", null=cube(), law=stats.t, sizes=5, quantiles=[0.05, 0.95], replications=9999
    )
    reader.names["part"] = rep.Part("t", t)
    shown = reader.run("run.table(1, '', part)")
    assert list(paper.ours(1)) == pytest.approx([-2.015, 2.015], abs=1e-3)
    assert "✓ agrees" in shown
    assert "No design gives 1 of the printed cells of Table 1" in shown
    assert paper.values(t.but(law=stats.kstwo)).iloc[0] == pytest.approx(stats.kstwo(5).ppf(0.05))
    with pytest.raises(ValueError, match=r"labels 'n=5, q=0.05', and the designs' are like 'n=7"):
        paper.table(1, "", rep.Part("t", t.but(sizes=7)))


@pytest.mark.slow
def test_the_command_runs_a_readers_notebook_in_its_own_folder(tmp_path):
    (folder := tmp_path / "my work").mkdir()
    shutil.copy(DATA / "your_paper.csv", folder / "printed.csv")
    notebook = nbformat.read(NOTEBOOKS / "your_paper.ipynb", 4)
    for cell in notebook.cells:
        cell.source = cell.source.replace(
            'rep.DATA / "your_paper.csv"', 'type(rep.DATA)("printed.csv")'
        )
    notebook.cells.append(nbformat.v4.new_markdown_cell(r"From $\frac{ \left( $ to $5."))
    nbformat.write(notebook, folder / "mine.ipynb")
    done = run(*MVGOF, "reproduce", "my work/mine.ipynb", "-p", "tables", "1,claims", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    out = tmp_path / "results"
    assert [path.name for path in out.iterdir() if path.is_dir()] == ["example2020"]
    assert list(read_table(out / "example2020", "parts")["verdict"]) == ["agrees", "explained"]
    report = (out / "report.html").read_text("utf-8")
    assert "one digit misprinted" in report
    assert "Justel" not in report
    assert 'href="../report.html#example2020"' in (out / "example2020/example2020.html").read_text(
        "utf-8"
    )
