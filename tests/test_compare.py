"""`mvgof compare`, on copies of the committed run that the tests alter."""

import html
import json
import os
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT

from mvgof_lite.batch import checks, compare
from mvgof_lite.batch.compare import COMMITTED
from mvgof_lite.batch.report import report_html
from mvgof_lite.cli import main
from mvgof_lite.reproduction.percentiles import Quantile
from mvgof_lite.reproduction.records import COLUMNS, read_table


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(COMMITTED, tmp_path / "run")


def edit(path, change):
    frame = pd.read_csv(path, dtype={"published": str})
    change(frame)
    frame.to_csv(path, index=False)


def as_another_seed(folder, rng):
    """Each part's cells of one size move together, by their standard errors."""
    record = json.loads((folder / "run.json").read_text())
    record["parameters"]["seed"] = 7
    (folder / "run.json").write_text(json.dumps(record))
    edit(folder / "cells.csv", lambda cells: move(cells, rng.normal(size=len(cells))))


def move(cells, errors):
    for value, se in {"as_written": "se_as_written", "under_reading": "se_reading"}.items():
        cells[value] += errors * cells[se]
    cells["recomputed"] = cells["under_reading"].where(
        cells["verdict"] == "explained", cells["as_written"]
    )


def compared(capsys, *folders):
    return main(["compare", *map(str, folders)]), capsys.readouterr().out


def test_the_same_run_matches_exactly(copy, capsys):
    status, out = compared(capsys, copy)
    assert (status, out.count("matches exactly")) == (0, 5)
    assert compared(capsys, copy / "mcassey2013")[0] == 0


@pytest.mark.parametrize(
    ("file", "column", "value"),
    [
        ("cells", "recomputed", 0.4),
        ("cells", "as_written", 0.4),
        ("cells", "as_written", None),
        ("cells", "verdict", "differs"),
        ("cells", "published", "0.9"),
        ("cells", "row", "n=9"),
        ("cells", "draws_reading", 7),
        ("parts", "verdict", "differs"),
        ("parts", "p_as_written", 0.0123),
        ("parts", "role", "rival"),
        ("parts", "cause", "a slip"),
        ("parts", "detects", 0.1),
        ("parts", "note", "Trust it."),
        ("claims", "answer", "does not hold"),
        ("claims", "evidence", "None."),
        ("findings", "text", "All is well."),
    ],
)
def test_one_changed_entry_is_caught(file, column, value, copy, capsys):
    edit(
        copy / f"justel1994/{file}.csv",
        lambda frame: frame.__setitem__(column, frame[column].mask(frame.index == 0, value)),
    )
    status, out = compared(capsys, copy / "justel1994")
    assert (status, "justel1994: DOES NOT MATCH" in out) == (1, True)


def test_lost_rows_are_caught(copy, capsys):
    path = copy / "justel1994/cells.csv"
    path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:-2]))
    status, out = compared(capsys, copy)
    assert (status, out.count("DOES NOT MATCH")) == (1, 1)
    assert "lacks 2 of its 456 rows" in out


def amend(folder, change):
    record = json.loads((folder / "run.json").read_text())
    change(record)
    (folder / "run.json").write_text(json.dumps(record))


def replace(path, old, new):
    assert old in path.read_text("utf-8")
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")


def doubled(cells):
    cells[["as_written", "under_reading", "recomputed"]] *= 2
    cells[["se", "se_as_written", "se_reading", "draws_as_written", "draws_reading"]] = 1


def only_errors(cells):
    cells[["se", "se_as_written", "se_reading"]] = 1


def emptied(path):
    path.write_bytes(path.read_bytes().splitlines(keepends=True)[0])


def repeated(frame):
    frame.loc[len(frame)] = frame.iloc[0]


def pardoned(folder):
    edit(folder / "parts.csv", lambda p: p.update(p.assign(verdict="agrees", p_as_written=0.5)))
    replace(folder / "cells.csv", "explained", "agrees")


FORGERIES = {
    "verdict is agrees, not explained": pardoned,
    "columns of format 3": lambda f: edit(f / "claims.csv", lambda c: c.insert(0, "more", 1)),
    "columns of format 2": lambda f: amend(f, lambda r: r.update(format=2)),
    "claims.csv lacks": lambda f: emptied(f / "claims.csv"),
    "findings.csv lacks": lambda f: emptied(f / "findings.csv"),
    "findings.csv cannot be read": lambda f: (f / "findings.csv").write_text(""),
    "has a row twice": lambda f: edit(f / "claims.csv", repeated),
    "the committed run has not": lambda f: replace(f / "findings.csv", "Tables 3–5 fit", "All fit"),
    "as_written is 0.8": lambda f: edit(f / "cells.csv", doubled),
    "se_as_written is 1": lambda f: edit(f / "cells.csv", only_errors),
    "is not as in cells.csv": lambda f: [
        replace(path, "0.34", "0.36") for path in f.glob("tables/table_2.*")
    ],
    "table_2.tex": lambda f: replace(f / "tables/table_2.tex", "0.34", "0.36"),
    "table_4.csv cannot be read": lambda f: (f / "tables/table_4.csv").unlink(),
    "table_4 among its tables": lambda f: amend(f, lambda r: r["tables"].pop("table_4")),
    "more.csv is not listed": lambda f: (f / "tables/more.csv").touch(),
    "bottom line": lambda f: amend(f, lambda r: r["bottom_line"].clear()),
    "run.json lacks": lambda f: amend(f, lambda r: r.pop("parameters")),
}


@pytest.mark.parametrize("fault", FORGERIES)
def test_a_forgery_is_caught_under_another_seed_without_checksums(
    fault, tmp_path, capsys, monkeypatch
):
    monkeypatch.setattr(compare, "_MOST_SHOWN", 10_000)
    folder = shutil.copytree(COMMITTED / "justel1994", tmp_path / "run")
    amend(folder, lambda record: record["parameters"].update(seed=7))
    FORGERIES[fault](folder)
    status, out = compared(capsys, folder)
    assert (status, fault in out) == (1, True)


def test_another_numpy_falls_back_to_the_error_and_says_why(copy, capsys):
    folder = copy / "bakshaev2015"
    edit(folder / "cells.csv", lambda cells: move(cells, 0.5 * (cells.index < 8)))
    assert compared(capsys, folder)[0] == 1
    amend(folder, lambda record: record["versions"].update(numpy="9.0"))
    status, out = compared(capsys, folder)
    assert (status, "not exactly, since numpy is 9.0" in out) == (0, True)
    edit(folder / "cells.csv", lambda cells: move(cells, 10))
    assert compared(capsys, folder)[0] == 1


def test_another_seed_matches_within_error_but_not_beyond(copy, rng, capsys):
    folder = copy / "justel1997"
    as_another_seed(folder, rng)
    status, out = compared(capsys, folder)
    assert status == 0
    assert "within Monte Carlo error" in out
    edit(folder / "cells.csv", lambda cells: move(cells, 2.5 * (cells["item"] == "table_1")))
    status, out = compared(capsys, folder)
    assert status == 1
    assert "Table 1, whole table: as_written is shifted" in out


def test_an_error_that_is_itself_estimated_gives_no_more_false_alarms(rng):
    """Three errors apart should be 27 pairs of sound runs in 10,000."""
    runs = [Quantile(np.sort(rng.normal(size=2000)), 0.99, 1) for _ in range(10_000)]
    values, errors = np.transpose([(run.value, run.se) for run in runs])
    t = pd.Series((values - np.roll(values, 1)) / (errors * np.sqrt(2)))
    cells = pd.DataFrame({"row": "n=10", "column": "alpha=0.01", "draws": 2000}, t.index)
    z = checks._as_normal(t, cells, cells["draws"])
    assert 10 < sum(z.abs() > 3) < 50 < sum(t.abs() > 3)


def test_several_runs_show_which_verdicts_are_stable(copy, tmp_path, rng, capsys):
    other = shutil.copytree(copy, tmp_path / "other") / "justel1994"
    as_another_seed(other, rng)
    for file, column in {"parts": "verdict", "cells": "part_verdict"}.items():
        edit(
            other / f"{file}.csv",
            lambda f, c=column: f.__setitem__(c, f[c].mask(f["item"] == "table_1", "differs")),
        )
    out = compared(capsys, copy / "justel1994", other)[1]
    assert "7 of 8 parts keep their verdict" in out
    assert "justel1994, Table 1, whole table: agrees, differs" in out


def test_a_run_in_format_2_opens_whole_and_compares(tmp_path, capsys):
    folder = shutil.copytree(ROOT / "tests/stored/format_2", tmp_path / "mcassey2013")
    page = html.unescape(report_html({"mcassey2013": folder}))
    for name, column in {"parts": "part", "claims": "evidence", "findings": "text"}.items():
        stored, read = pd.read_csv(folder / f"{name}.csv"), read_table(folder, name)
        assert list(read) == COLUMNS[name]
        assert list(read)[: stored.shape[1]] == list(stored)
        assert [each for each in stored[column] if each not in page] == []
    assert list(read_table(folder, "parts")["role"][:3]) == ["own", "own", "rival"]
    status, out = compared(capsys, folder)
    assert (status, out.count("matches within Monte Carlo error")) == (0, 1)
    edit(folder / "cells.csv", lambda cells: move(cells, 10))
    assert compared(capsys, folder)[0] == 1


def test_a_folder_without_results_is_named(tmp_path, capsys):
    assert main(["compare", str(tmp_path)]) == 1
    assert "holds no results" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform != "linux", reason="other systems need Unicode names")
def test_a_folder_name_need_not_be_unicode(copy, capsys):
    assert compared(capsys, (copy / "mcassey2013").rename(copy / os.fsdecode(b"caf\xe9")))[0] == 0
