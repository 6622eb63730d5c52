"""What a reader takes away: the corrected tables, the pictures of gaps and the bottom line."""

import base64
import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import cube, run
from scipy import stats
from test_kit import RIGHT, WRONG, names, shown  # noqa: F401

import mvgof_lite as gof
from mvgof_lite import reproduction as rep
from mvgof_lite.batch.compare import COMMITTED
from mvgof_lite.batch.report import report_html
from mvgof_lite.reproduction.corrected import table_files
from mvgof_lite.reproduction.gaps import gaps_html
from mvgof_lite.reproduction.papers import PAPERS, items_title, published
from mvgof_lite.reproduction.records import read_corrected, read_record, read_table

# ruff: noqa: F811

SLIP = rep.Part("all", WRONG, rep.explained("other", RIGHT, "a slip"))


def table(names, paper, number):
    path = names["output_dir"] / paper / f"tables/table_{number}.csv"
    return pd.read_csv(path, index_col="row")


@pytest.mark.parametrize("paper", PAPERS)
def test_every_committed_table_has_the_shape_of_the_print(paper):
    for item, printed in published(paper).query("item != 'text'").groupby("item"):
        ours = read_corrected(COMMITTED / paper, item)
        assert list(ours.index) == list(printed["row"].unique())
        assert list(ours) == [*printed["column"].unique(), "replications", "largest_se"]
        assert (ours != "").all(axis=None)


def test_a_corrected_table_follows_the_text_and_not_the_departure():
    ten = read_corrected(COMMITTED / "kesemen2021", "table_3").loc["n=10"]
    assert ten["q=0.999"] == f"{stats.kstwo(10).ppf(0.999):.4f}"
    value = read_corrected(COMMITTED / "justel1997", "table_3").loc["n=50", "alpha=0.05"]
    law = gof.simulate(
        gof.Normal(),
        50,
        statistic=gof.KS(orders="given"),
        source=gof.Normal([1, 2], [[2, 1], [1, 3]]),
        n_resamples=20_000,
        rng=1,
    )
    assert np.mean(law > float(value)) == pytest.approx(0.05, abs=0.008)
    assert np.mean(law > 0.1735) < 0.04  # the printed value


def test_a_size_that_is_not_printed_takes_its_place_with_no_verdict(names, shown):
    design = rep.Percentiles(
        statistic="mvks",
        null=None,
        law=stats.kstwo,
        sizes=[10],
        quantiles=[0.8, 0.95],
        replications=100_000,
    )
    paper = rep.Paper("kesemen2021", names | {"sizes": [50, 45, 10]})
    paper.table(1, "", rep.Part("all", design))
    paper.finish()
    ours = table(names, "kesemen2021", 1)
    assert list(ours.index) == ["n=10", "n=45", "n=50"]
    assert ours.loc["n=45", "q=0.95"] == round(stats.kstwo(45).ppf(0.95), 4)
    assert set(read_table(names["output_dir"] / "kesemen2021", "cells")["row"]) == {"n=10", "n=50"}
    assert "<details open>" in shown[0]


def test_a_power_with_no_printed_critical_value_simulates_one(names, shown, capsys):
    design = rep.Power(
        test="exact",
        statistic="ks",
        null=cube(),
        alternatives={"the null": cube()},
        sizes=[15],
        level=0.1,
        critical=rep.looked_up("justel1994", 1),
        replications=2000,
    )
    for n in (40, 41):
        paper = rep.Paper("justel1994", names | {"sizes": n, "tables": 4})
        paper.table(4, "", rep.Part("all", design))
        paper.finish()
    size = table(names, "justel1994", 4).loc["the null", "n=41, exact"]
    assert size == pytest.approx(0.1, abs=0.02)
    assert "kept aside" in capsys.readouterr().out
    page = report_html({"justel1994": names["output_dir"] / "kept-1/justel1994"})
    assert "n=40, exact" in page


def test_a_requested_table_cannot_go_missing(names, shown):
    paper = rep.Paper("justel1994", names | {"tables": [1, 2]})
    paper.table(1, "", rep.Part("all", RIGHT))
    with pytest.raises(ValueError, match="Table 2 was asked for"):
        paper.finish()
    with pytest.raises(ValueError, match="Table 2 give no cell"):
        paper.table(2, "", rep.Part("all", RIGHT, only="n=99"))


def test_a_part_may_name_the_design_of_its_corrected_table(names, shown):
    paper = rep.Paper("justel1994", names)
    paper.table(1, "", rep.Part("all", WRONG, corrected=RIGHT))
    paper.finish()
    cells = read_table(names["output_dir"] / "justel1994", "cells")
    assert np.allclose(cells["as_written"], 1.1 * cells["corrected"], rtol=1e-5)
    assert table(names, "justel1994", 1).iloc[0, 0] == round(cells["corrected"][0], 4)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX Live")
def test_any_label_stays_text_and_the_latex_compiles(tmp_path):
    labels = ["=1+1", "[0, 3]²", "*a_b^c", r"\input{x} 5% & $#", "<χ²|~>", "Peña 日本"]
    frame = pd.DataFrame("0.5", labels, ["alpha=0.05", "@x"])
    every = "".join(
        chr(c) + " " * (c % 20 == 0) for c in [*range(1, 0x3D0), *range(0x2010, 0x2030)]
    )
    (tmp_path / "tables").mkdir()
    for name, content in table_files("odd", frame, {"caption": "", "note": every}).items():
        (tmp_path / name).write_bytes(content)
    assert list(read_corrected(tmp_path, "odd").index) == ["'=1+1", *labels[1:]]
    for path in (tmp_path / "tables/odd.tex", COMMITTED / "justel1997/tables/table_5.tex"):
        done = run("pdflatex", "-interaction=nonstopmode", path, cwd=tmp_path, errors="replace")
        assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout


def test_the_band_of_a_picture_holds_a_sound_table_and_not_an_unsound_one():
    cells = read_table(COMMITTED / "justel1997", "cells")
    sound, unsound = (gaps_html(cells[cells["item"] == t]) for t in ("table_1", "table_3"))
    outside = [int(re.search(r"here (\d+) of 170", each)[1]) for each in (sound, unsound)]
    assert 0 < outside[0] < 20 < 100 < outside[1]
    svg = base64.b64decode(re.search(r'base64,([^"]+)', sound)[1]).decode()
    bands = re.findall(r'd="M(\S+) \S+H([^"]+)"', svg)
    dots = re.findall(r'cx="([^"]+)"', svg)
    drawn = sum(not float(low) <= float(x) <= float(high) for (low, high), x in zip(bands, dots))
    assert (len(dots), drawn) == (170, pytest.approx(outside[0], abs=1))


def bottom_line(names, part, faithful=True):
    paper = rep.Paper("justel1994", names)
    paper.opening("A method.")
    whole = {"sizes": [*range(10, 21), 25, 30, 35, 50, 100], "ours": 2000}
    whole["alphas"] = [0.25, 0.2, 0.15, 0.1, 0.05, 0.01]
    reading = part.reading and rep.explained("other", part.reading.design.but(**whole), "a slip")
    paper.table(1, "", rep.Part("all", part.design.but(**whole), reading))
    paper.claim("", "It works.", main=True)(lambda: (True, ""))
    paper.bottom_line("advice", on=1, cause="a slip")(lambda: "Avoid it.")
    paper.finish(faithful)
    return dict(read_record(names["output_dir"] / "justel1994")["bottom_line"])


def test_the_bottom_line_says_only_what_the_run_bears_out(names, shown):
    said = bottom_line(names, SLIP)
    assert said["numbers"] == "Off somewhere, with a likely cause: Table 1."
    assert (said["conclusion"], said["advice"]) == ("✓ holds. It works.", "Avoid it.")
    assert "partial" in said["note"]
    assert ["Avoid it." in each for each in (shown[0], shown[-2])] == [False, True]
    sound = bottom_line(names, rep.Part("all", RIGHT))
    assert (sound["numbers"], "advice" in sound) == ("Reproduced: Table 1.", False)
    assert list(bottom_line(names | {"preset": "quick"}, SLIP)) == ["method", "advice", "note"]
    assert list(bottom_line(names | {"sizes": 10}, SLIP)) == ["method", "note"]
    assert list(bottom_line(names, SLIP, faithful=False)) == ["method", "note"]


def test_the_first_page_is_short_and_has_every_bottom_line():
    page = report_html({paper: COMMITTED / paper for paper in PAPERS}).partition("<body>")[2]
    first, fold, rest = page.partition("<details>")
    summaries = re.findall(r'<details class="paper"[^>]*><summary>(.*?)</summary>', rest)
    assert fold and len(summaries) == 5
    assert len(re.sub("<[^>]+>", " ", " ".join([first, *summaries])).split()) <= 1190
    for paper in PAPERS:
        lines = read_record(COMMITTED / paper)["bottom_line"]
        assert list(dict(lines)) == ["method", "numbers", "conclusion", "advice"]
        assert 70 < sum(len(text.split()) for _, text in lines) < 130


def test_the_report_takes_a_paper_that_is_not_one_of_the_five(tmp_path):
    folder = shutil.copytree(COMMITTED / "justel1994", tmp_path / "mine")
    record = read_record(folder) | {"paper": "mine", "bottom_line": []}
    (folder / "run.json").write_text(json.dumps(record))
    page = report_html({"mine": folder})
    assert 'href="mine/tables/table_2.csv"' in page
    assert "Not run" not in page


def test_runs_of_tables_are_joined():
    items = [*(f"table_{n}" for n in (1, 2, 4, 5, 6)), "text"]
    assert items_title(items) == "Tables 1, 2, 4–6 and the text"
    assert items_title(items[2:5]) == "Tables 4–6"
