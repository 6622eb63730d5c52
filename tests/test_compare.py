"""`mvgof compare`, on copies of the committed run that the tests alter."""

import html
import json
import os
import shutil
import sys

import pandas as pd
import pytest
from helpers import ROOT

from mvgof_lite.batch.compare import COMMITTED
from mvgof_lite.batch.report import report_html
from mvgof_lite.cli import main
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
        ("parts", "verdict", "differs"),
        ("parts", "p_as_written", 0.0123),
        ("parts", "role", "rival"),
        ("parts", "cause", "a slip"),
        ("parts", "detects", 0.1),
        ("claims", "answer", "does not hold"),
    ],
)
def test_one_changed_entry_is_caught(file, column, value, copy, capsys):
    edit(
        copy / f"justel1994/{file}.csv",
        lambda frame: frame.__setitem__(column, frame[column].mask(frame.index == 0, value)),
    )
    status, out = compared(capsys, copy)
    assert (status, out.count("DOES NOT MATCH")) == (1, 1)
    assert "justel1994: DOES NOT MATCH" in out


def test_lost_rows_are_caught(copy, capsys):
    path = copy / "justel1994/cells.csv"
    path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:-2]))
    status, out = compared(capsys, copy)
    assert status == 1
    assert "lacks 2 of its 456 rows" in out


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


def test_several_runs_show_which_verdicts_are_stable(copy, tmp_path, rng, capsys):
    other = shutil.copytree(copy, tmp_path / "other") / "justel1994"
    as_another_seed(other, rng)
    for file, column in {"parts": "verdict", "cells": "part_verdict"}.items():
        edit(
            other / f"{file}.csv",
            lambda f, c=column: f.__setitem__(c, f[c].mask(f["item"] == "table_1", "differs")),
        )
    out = compared(capsys, copy, other)[1]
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
    assert compared(capsys, copy.rename(copy.with_name(os.fsdecode(b"caf\xe9"))))[0] == 0
