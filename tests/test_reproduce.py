"""`mvgof reproduce`, plain papermill, and nbval as a guard."""

import json
import os
import re
import shutil
import subprocess
import sys

import nbformat
import pandas as pd
import papermill
import pytest
from helpers import MVGOF, ROOT, interrupted, python, run

import mvgof_lite as gof
from mvgof_lite.batch.compare import COMMITTED
from mvgof_lite.batch.publish import write_pages
from mvgof_lite.batch.report import read_cells, report_html
from mvgof_lite.cli import main
from mvgof_lite.reproduction.papers import NOTEBOOKS, PAPERS, published
from mvgof_lite.reproduction.records import COLUMNS, FIRST_COLUMNS, VERDICTS, read_table

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    out = tmp_path_factory.mktemp("run") / "résultats finaux"
    done = run(*MVGOF, "reproduce", "--preset", "quick", "--out", out)
    assert done.returncode == 0, done.stderr
    return out


def contents(folder):
    return {p.relative_to(folder): p.is_file() and p.read_bytes() for p in folder.rglob("*")}


def execute(paper, folder, **parameters):
    parameters = {"preset": "quick", "output_dir": str(folder)} | parameters
    notebook = papermill.execute_notebook(
        NOTEBOOKS / f"{paper}.ipynb", None, parameters, progress_bar=False
    )
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return "".join(
        output.get("data", {}).get("text/html", output.get("text", "")) for output in outputs
    )


@pytest.mark.parametrize("paper", PAPERS)
def test_every_printed_number_gets_a_verdict(results, paper):
    cells = pd.read_csv(results / paper / "cells.csv", dtype={"published": str})
    places = ["item", "row", "column", "published"]
    assert list(cells) == COLUMNS["cells"]
    assert list(cells)[:10] == FIRST_COLUMNS
    parts = read_table(results / paper, "parts")
    assert parts["cells"].sum() == len(cells)
    assert parts["verdict"].isin(VERDICTS).all()
    assert cells[places].to_numpy().tolist() == published(paper)[places].to_numpy().tolist()
    assert cells["verdict"].isin(VERDICTS).all()
    assert cells.query("verdict != 'unavailable'").notna().all(axis=None)
    record = json.loads((results / paper / "run.json").read_text())
    assert record["parameters"]["preset"] == "quick"
    assert {"versions", "cpu", "times"} <= set(record)


def test_a_quick_run_matches_the_committed_one_and_says_that_it_is_weak(results):
    done = run(*MVGOF, "compare", results)
    assert done.returncode == 0, done.stdout
    assert done.stdout.count("matches within Monte Carlo error") == 5
    assert read_table(results / "bakshaev2015", "parts")["note"].str.contains("weak run").all()
    report = (results / "report.html").read_text(encoding="utf-8")
    assert report.index("A quick run") < report.index("<svg") < report.index("Findings")


def test_compare_ties_the_report_to_the_results(results, tmp_path, capsys):
    copy = shutil.copytree(results, tmp_path / "copy")
    shutil.rmtree(copy / "mcassey2013")
    assert main(["compare", str(copy)]) == 1
    assert "shows mcassey2013, which is missing" in capsys.readouterr().out
    write_pages(copy, {"justel1994": COMMITTED / "justel1994"})
    assert main(["compare", str(copy)]) == 1
    assert "not of this run of justel1994" in capsys.readouterr().out


def test_compare_sees_a_change_to_any_file(results, tmp_path, capsys):
    copy = shutil.copytree(results, tmp_path / "copy")
    folder = copy / "justel1994"
    altered = ["justel1994.html", "justel1994.ipynb", "findings.csv", "../report.html"]
    for name in altered:
        (folder / name).write_bytes((folder / name).read_bytes().replace(b"too high", b"too low"))
    (folder / "figures/power.png").rename(folder / "figures/other.png")
    record = (folder / "run.json").read_text()
    (folder / "run.json").write_text(record.replace("do not use", "use"))
    assert main(["compare", str(copy)]) == 1
    out = capsys.readouterr().out
    changed = {name.removeprefix("../") for name in [*altered, "run.json"]}
    assert set(re.findall(r"(\S+) has changed since", out)) == changed
    assert "power.png is missing" in out
    assert "other.png was not written" in out


def test_the_pages_need_no_network_and_their_links_lead_somewhere(results):
    report = (results / "report.html").read_text(encoding="utf-8")
    assert len(re.findall(r"<figcaption>Figure \d of the paper", report)) == 10
    pages = {path.resolve(): path.read_text(encoding="utf-8") for path in results.rglob("*.html")}
    assert len(pages) == 8
    for path, page in pages.items():
        assert path.name == "report.html" or ('class="formula' in page and "report.html" in page)
        assert not re.search(r'<script|<link|src="http|FORMULA\d', page)
        for file, anchor in re.findall(r'href="(?!https://doi)([^"#]*)#?([^"]*)"', page):
            target = (path.parent / (file or path.name)).resolve()
            assert target.is_file()
            assert not anchor or f'id="{anchor}"' in pages[target]


def test_tables_run_alone_on_one_worker_give_the_same_numbers(results, tmp_path):
    command = [sys.executable, "-m", "papermill", NOTEBOOKS / "justel1997.ipynb", "out.ipynb"]
    for name, value in {
        "preset": "quick",
        "tables": "[3,5]",
        "workers": 1,
        "output_dir": "here",
    }.items():
        command += ["-p", name, value]
    done = run(*command, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    whole = read_cells(results / "justel1997").query("item in ['table_3', 'table_5']")
    pd.testing.assert_frame_equal(
        read_cells(tmp_path / "here/justel1997"), whole.reset_index(drop=True), check_dtype=False
    )


@pytest.mark.parametrize("paper", PAPERS)
def test_sizes_that_the_paper_does_not_print(paper, tmp_path):
    assert "not printed" in execute(paper, tmp_path, sizes="57", replications="1e2")
    assert not read_cells(tmp_path / paper)["row"].str.contains("n=57").any()
    for item in set(published(paper)["item"]) - {"text", "table_17"}:
        table = pd.read_csv(tmp_path / paper / f"tables/{item}.csv")
        assert "n=57" in table.to_csv()
        assert table.notna().all(axis=None)


def test_the_sweep_of_the_manual(tmp_path):
    page = (ROOT / "docs/reproducing.md").read_text(encoding="utf-8")
    sweep = re.search(r"```py\n(.*?)```", page, re.DOTALL)[1]
    shutil.copytree(NOTEBOOKS, tmp_path / "notebooks")
    python(f"{sweep}\nsweep.to_pickle('sweep.pickle')", cwd=tmp_path)
    values = pd.read_pickle(tmp_path / "sweep.pickle")["alpha=0.05"].unstack("seed")
    assert list(values.index) == ["n=40", "n=50"]
    assert (values[1] != values[2]).all()
    assert list(values.loc["n=40"]) == pytest.approx([0.2596] * 2, abs=0.003)  # 1997's Table 1
    assert main(["compare", *map(str, tmp_path.glob("sweep/*"))]) == 0


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"sead": 1}, "Unknown parameter 'sead'. Did you mean 'seed'?"),
        ({"seed": "one"}, "seed must be a whole number"),
        ({"preset": "fast"}, "preset must be one of"),
        ({"sizes": "[20, 2.5]"}, "sizes must be a whole number"),
        ({"workers": "false"}, "workers must be a count"),
    ],
)
def test_a_bad_parameter_stops_plain_papermill(parameters, message, tmp_path):
    with pytest.raises(papermill.PapermillExecutionError) as raised:
        execute("justel1994", tmp_path, **parameters)
    assert message in raised.value.evalue
    assert "preset, seed, workers, output_dir, tables, sizes" in raised.value.evalue
    assert not list(tmp_path.iterdir())


def test_a_failed_run_names_its_cell_and_changes_nothing(results, tmp_path):
    (tmp_path / "eeg.csv").write_text("a,b\n0.1,0.2\n0.3,0.5\n")
    before = contents(results)
    options = [
        "--seed",
        9,
        "--preset",
        "quick",
        "-p",
        "tables",
        1,
        "-p",
        "eeg_csv",
        tmp_path / "eeg.csv",
    ]
    done = run(*MVGOF, "reproduce", "justel1994", "mcassey2013", "--out", results, *options)
    number = int(re.search(r"mcassey2013.ipynb, cell (\d+)", done.stderr)[1])
    assert done.returncode == 1
    assert "746 rows" in done.stderr
    assert "746 rows" in nbformat.read(NOTEBOOKS / "mcassey2013.ipynb", 4).cells[number - 1].source
    assert contents(results) == before


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_an_interrupted_run_names_its_cell_and_changes_nothing(results):
    before = contents(results)
    command = [*MVGOF, "reproduce", "kesemen2021", "--preset", "precise", "--out", results]
    status, errors = interrupted(command, "Table 4", 1)
    assert status == 130
    assert re.search(r"kesemen2021.ipynb, cell \d+", errors)
    assert contents(results) == before


def test_two_runs_at_once_and_a_report_that_keeps_other_papers(results, tmp_path):
    shutil.copytree(results, tmp_path / "old")
    (tmp_path / "old/justel1994/notes.txt").write_text("mine")
    command = [
        *MVGOF,
        "reproduce",
        "justel1994",
        "--preset",
        "quick",
        "-p",
        "tables",
        "1",
        "--seed",
        "5",
        "--out",
    ]
    runs = [subprocess.Popen([*command, tmp_path / name]) for name in ("old", "new")]
    assert [each.wait(300) for each in runs] == [0, 0]
    old, new = (read_cells(tmp_path / name / "justel1994") for name in ("old", "new"))
    assert old.equals(new)
    assert not old.equals(read_cells(results / "justel1994")[:96])
    assert (tmp_path / "old/justel1994/notes.txt").exists()
    assert not (tmp_path / "old/justel1994/figures/power.png").exists()
    assert (tmp_path / "old/kept-1/justel1994/figures/power.png").exists()
    report = (tmp_path / "old/report.html").read_text(encoding="utf-8")
    assert "A partial run: 96 of the 456" in report
    assert "bakshaev2015/bakshaev2015.html" in report
    assert 'href="kept-1/report.html"' in report


def test_results_stored_in_format_1_still_open():
    page = report_html({"justel1997": ROOT / "tests/stored/format_1"})
    assert "misprint for 0.31" in page
    assert "12 of the 678" in page


@pytest.mark.skipif("MVGOF_HAEMATOLOGY_CSV" not in os.environ, reason="the data are not included")
def test_the_haematology_statistic(tmp_path):
    file = os.environ["MVGOF_HAEMATOLOGY_CSV"]
    shown = execute("kesemen2021", tmp_path, preset="paper", tables="text", haematology_csv=file)
    cell = read_cells(tmp_path / "kesemen2021").set_index("row").loc["haematology MVKS"]
    assert (round(cell["recomputed"], 4), cell["verdict"]) == (0.087, "explained")
    assert "These figures are from your file." in shown
    pattern = r"MVKS is (\S+)\. Its p-value is (\S+), and that of BHEP (\S+)\. .*MVKS is (\S+),"
    recorded = "".join(read_table(COMMITTED / "kesemen2021", "findings")["text"])
    assert re.search(pattern, shown).groups() == re.search(pattern, recorded).groups()


def test_the_eeg_analysis_runs_on_a_simulated_stand_in(tmp_path):
    rows = gof.MultivariateBeta([3, 3.6, 1.8, 1.8, 1.4]).sample(746, 0)
    pd.DataFrame(rows, columns=list("abcd")).to_csv(tmp_path / "simulated.csv", index=False)
    assert "both halves" in execute(
        "mcassey2013", tmp_path, tables="text", eeg_csv=str(tmp_path / "simulated.csv")
    )
    cells = read_cells(tmp_path / "mcassey2013").query("row == 'EEG data'").set_index("column")
    assert cells.loc["theta_0", "verdict"] == "differs"
    assert cells.loc["A_T", "recomputed"] == pytest.approx(53, abs=12)
    assert "unavailable" not in set(cells["verdict"])


def test_your_data_takes_a_file_columns_and_a_null(tmp_path, rng):
    pd.DataFrame(rng.random((40, 3)), columns=["<b>", "$x$", "z"]).to_excel(tmp_path / "mine.xlsx")
    shown = execute(
        "your_data", tmp_path, file=str(tmp_path / "mine.xlsx"), columns="<b>,$x$", null="uniform"
    )
    assert "Columns used: <b>, $x$." in shown
    assert "uniform on a box family" in shown


def nbval(notebook, folder, **environment):
    shutil.copy(ROOT / "conftest.py", folder)
    nbformat.write(notebook, folder / "copy.ipynb")
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "copy.ipynb"]
    return run(*command, cwd=folder, env=os.environ | environment)


def test_nbval_fails_on_one_changed_number(tmp_path):
    notebook = nbformat.read(NOTEBOOKS / "justel1994.ipynb", 4)
    index = next(i for i, cell in enumerate(notebook.cells) if "run.table(" in cell.source)
    notebook.cells = notebook.cells[: index + 1]
    data = notebook.cells[index].outputs[0].data
    data["text/html"] = data["text/html"].replace("<br>0.3", "<br>0.2", 1)
    done = nbval(notebook, tmp_path)
    assert re.search(r"1 failed, \d+ passed", done.stdout)


def test_an_unexecuted_notebook_cannot_pass_nbval(tmp_path):
    done = nbval(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("1 + 1")]), tmp_path)
    assert done.returncode != 0
    assert "never run" in done.stderr


def test_stored_outputs_hold_on_one_worker_and_a_plain_processor(tmp_path):
    notebook = nbformat.read(NOTEBOOKS / "justel1994.ipynb", 4)
    notebook.cells[1].source += "\nworkers = 1"
    plain = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    if "NPY_ENABLE_CPU_FEATURES" not in os.environ:  # as under make no-avx; NumPy refuses both
        plain["NPY_DISABLE_CPU_FEATURES"] = "X86_V4 AVX512_ICL AVX512_SPR"
    done = nbval(notebook, tmp_path, **plain)
    assert done.returncode == 0, done.stdout
