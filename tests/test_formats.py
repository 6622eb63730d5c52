"""Workbooks, typed and compressed files, and frames other than those of pandas."""

import bz2
import datetime
import gzip
import io
import lzma
import re
import sys
import tracemalloc
import zipfile
from functools import partial

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.styles import PatternFill

import mvgof_lite as gof
from mvgof_lite.datafile import _rows, read_table
from mvgof_lite.sample.validation import as_sample

FRAME = pd.DataFrame({"a": [1.5, -2.25, 3.0, 8.5, 0.5, 4.0], "b": [7.0, 2.5, 9.0, 1.25, 6.0, 3.5]})


def rows_of(frame):
    return [list(frame), *frame.astype(object).where(frame.notna(), None).to_numpy().tolist()]


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


# Each workbook writer takes sheets of rows, of which the first may be hidden. A cell is a value or
# (formula, stored value), and `merged` lists (first row, last row, column) from 0.


def xlsx(*sheets, hidden=False, merged=(), edit=lambda sheet: None):
    book, stored = openpyxl.Workbook(), []
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append([cell[0] if isinstance(cell, tuple) else cell for cell in row])
            stored += [cell[1] for cell in row if isinstance(cell, tuple)]
    for top, bottom, j in merged:
        sheet.merge_cells(None, top + 1, j + 1, bottom + 1, j + 1)
    edit(sheet)
    book.worksheets[0].sheet_state = "hidden" if hidden else "visible"
    book.save(content := io.BytesIO())
    values = iter(b"" if value is None else str(value).encode() for value in stored)
    with zipfile.ZipFile(content) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}

    def store(_):
        return b"</f><v>%s</v>" % next(values)

    return zipped({k: re.sub(rb"</f><v( ?/>|></v>)", store, v) for k, v in parts.items()})


def xls(*sheets, hidden=False, merged=()):
    book = xlwt.Workbook()
    for k, rows in enumerate(sheets):
        sheet = book.add_sheet(f"Sheet{k}")
        sheet.visibility = int(hidden and k == 0)
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                if cell is not None:
                    sheet.write(i, j, cell[1] if isinstance(cell, tuple) else cell)
    for top, bottom, j in merged:
        sheet.merge(top, bottom, j, j)
    book.save(content := io.BytesIO())
    return content.getvalue()


def ods(*sheets, hidden=False, merged=()):
    spans = {(top, j): bottom - top + 1 for top, bottom, j in merged}

    def cell(value, i, j):
        extra = f'table:number-rows-spanned="{spans.get((i, j), 1)}"'
        if isinstance(value, tuple):
            formula, value = re.sub(r"([A-Z]\d+):([A-Z]\d+)", r"[.\1:.\2]", value[0]), value[1]
            extra += f' table:formula="of:{formula}"'
        if isinstance(value, str):
            extra += f' office:value-type="string" office:string-value="{value}"'
        elif value is not None:
            extra += f' office:value-type="float" office:value="{value!r}"'
        return f"<table:table-cell {extra}/>"

    tables = ""
    for k, rows in enumerate(sheets):
        style = 'table:style-name="off"' * (hidden and k == 0)
        cells = ("".join(cell(v, i, j) for j, v in enumerate(row)) for i, row in enumerate(rows))
        body = "".join(f"<table:table-row>{each}</table:table-row>" for each in cells)
        tables += f'<table:table table:name="Sheet{k}" {style}>{body}</table:table>'
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "style")
    )
    content = (
        f'<office:document-content {spaces}><office:automatic-styles><style:style style:name="off">'
        '<style:table-properties table:display="false"/></style:style></office:automatic-styles>'
        f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
        "</office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<a/>", "content.xml": content})


def to_bytes(convert):
    return lambda frame, path: path.write_bytes(convert(frame))


def npy(frame, path):
    with path.open("wb") as file:
        np.save(file, frame.to_records(index=False))


WRITERS = {
    "xlsx": to_bytes(lambda frame: xlsx(rows_of(frame))),
    "xls": to_bytes(lambda frame: xls(rows_of(frame))),
    "ods": to_bytes(lambda frame: ods(rows_of(frame))),
    "gz": to_bytes(lambda frame: gzip.compress(frame.to_csv().encode())),
    "bz2": to_bytes(lambda frame: bz2.compress(frame.to_csv().encode())),
    "xz": to_bytes(lambda frame: lzma.compress(frame.to_csv().encode())),
    "zip": to_bytes(lambda frame: zipped({"d/x.csv": frame.to_csv(), "__MACOSX/._x": "?"})),
    "parquet": pd.DataFrame.to_parquet,
    "feather": pd.DataFrame.to_feather,
    "dta 114": pd.DataFrame.to_stata,
    "dta 118": lambda frame, path: frame.to_stata(path, version=118),
    "sav": lambda frame, path: pyreadstat.write_sav(frame, str(path)),
    "zsav": lambda frame, path: pyreadstat.write_sav(frame, str(path), compress=True),
    "npy": npy,
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data"


@pytest.fixture
def read(path):
    def reader(content, *args, **options):
        path.write_bytes(content)
        return read_table(path, *args, **options)

    return reader


@pytest.mark.parametrize("kind", WRITERS)
@settings(max_examples=8)
@given(st.integers(0, 2**32), st.integers(4, 20), st.integers(1, 4), st.integers(0, 6))
def test_random_tables_come_back(tmp_path_factory, kind, seed, n, d, digits):
    rng, path = np.random.default_rng(seed), tmp_path_factory.getbasetemp() / "random"
    values = (rng.normal(size=(n, d)) * 10.0 ** rng.integers(0, 6, d)).round(digits)
    values[rng.integers(n), 1:2] = np.nan
    WRITERS[kind](pd.DataFrame(values, columns=list("abcd")[:d]), path)
    numbers = read_table(path).numbers
    assert list(numbers) == list("abcd")[:d]
    np.testing.assert_array_equal(numbers, values)


@pytest.mark.parametrize("kind", WRITERS)
def test_a_file_that_is_cut_short_is_refused(path, read, kind):
    WRITERS[kind](FRAME, path)
    content = path.read_bytes()
    with pytest.raises(ValueError, match="It is not a readable"):
        read(content[: len(content) // 2 if kind != "xls" else 600])


@pytest.mark.parametrize(
    ("kind", "module"),
    [("xls", "python_calamine"), ("sav", "pyreadstat"), ("parquet", "pyarrow.parquet")],
)
def test_a_missing_engine_names_the_extra(path, monkeypatch, kind, module):
    WRITERS[kind](FRAME, path)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ValueError, match=r"\[formats\] extra"):
        read_table(path)


def test_what_unpacks_past_the_limit_or_to_several_files(read, monkeypatch):
    with pytest.raises(ValueError, match="archive of 2 files"):
        read(zipped({"a.csv": "1", "b.csv": "2"}))
    monkeypatch.setattr(_rows, "MOST_BYTES", 1000)
    with pytest.raises(ValueError, match="past the limit"):
        read(gzip.compress(b"1.5,2\n" * 1000))


def test_spss_missing_codes_and_value_labels(path):
    frame = FRAME.assign(a=[1.5, -99, 3, 997, 0.5, 4], sex=[1.0, 2, 1, 2, 9, 2])
    pyreadstat.write_sav(
        frame,
        str(path),
        missing_ranges={"a": [-99, {"lo": 990, "hi": 999}], "sex": [9]},
        variable_value_labels={"sex": {1: "f", 2: "m", 9: "no answer"}, "a": {-99: "refused"}},
    )
    table = read_table(path)
    np.testing.assert_array_equal(table.numbers["a"], [1.5, np.nan, 3, np.nan, 0.5, 4])
    assert list(table.left_out) == ["sex"]
    assert list(read_table(path, by="sex").groups) == [*"fmfm", "(missing)", "m"]
    assert read_table(path, ["sex"]).numbers["sex"].sum() == 8


def test_stata_missing_codes_labels_and_dates(path, read):
    dates = pd.date_range("2020-01-01", periods=6)
    frame = FRAME.assign(c=np.int16([5, 12345, 7, 3, 9, 2]), arm=pd.Categorical([*"xyxyxy"]))
    frame.assign(day=dates).to_stata(path, write_index=False)
    dot_a = np.int16(32742).tobytes()
    table = read(path.read_bytes().replace(np.int16(12345).tobytes(), dot_a))
    assert list(table.left_out) == ["arm", "day"]
    np.testing.assert_array_equal(table.numbers["c"], [5, np.nan, 7, 3, 9, 2])
    assert list(read_table(path, by="arm").groups) == [*"xyxyxy"]


@pytest.mark.parametrize(("length", "cells"), [(3, 1), (20, 3), (255, 32), (600, 76)])
def test_spss_weights_are_not_tested(path, read, length, cells):
    frame = pd.DataFrame({"remark": "x" * length, "w": FRAME["a"] + 3, **FRAME})
    pyreadstat.write_sav(frame, str(path))
    content = path.read_bytes()
    table = read(content[:76] + np.int32(cells + 1).tobytes() + content[80:])
    assert list(table.numbers) == ["a", "b"] and "weighted by 'w'" in repr(table)


DIGITS = [*"313122"]


@pytest.mark.parametrize(
    ("write", "codes"),
    [
        *((WRITERS[kind], DIGITS) for kind in ("sav", "dta 118", "parquet", "feather")),
        *((WRITERS[kind], pd.Categorical(DIGITS)) for kind in ("dta 118", "parquet", "feather")),
        (WRITERS["parquet"], pd.Categorical(map(int, DIGITS))),
        (partial(pyreadstat.write_sav, variable_measure={"arm": "nominal"}), np.array(DIGITS, int)),
    ],
)
def test_declared_strings_and_categories_are_groups(path, write, codes):
    write(FRAME.assign(arm=codes), path)
    assert list(read_table(path).numbers) == ["a", "b"]
    assert list(read_table(path, adjust_for="arm").design["arm"]) == DIGITS
    assert read_table(path, ["arm"]).numbers["arm"].nunique() == 3


def test_stata_labels_that_repeat_or_mark_a_code(path):
    frame = FRAME.assign(job=[1, 2, 3, 1, 2, 3], pay=np.float32([51, 7, 64, -99.9, 58, 70]))
    labels = {"job": {1: "clerk", 2: "other", 3: "other"}, "pay": {7: "Refused"}}
    frame.to_stata(path, write_index=False, value_labels=labels)
    path.write_bytes(path.read_bytes().replace(b"job\0", b"JOB\0", 1))  # unlike its set of labels
    table = read_table(path, by="JOB")
    assert list(table.groups) == ["clerk", "other", "other"] * 2
    assert "7 (Refused)" in repr(table) and table.numbers["pay"].count() == 6
    table = read_table(path, missing=["refused", -99.9])
    assert list(table.numbers["pay"].dropna()) == [51, 64, 58, 70]
    assert list(table.left_out) == ["JOB"]


@pytest.mark.parametrize(("low", "code"), [(1, None), (1, 8), (0, -9), (-3, 99)])
def test_the_labelled_ends_of_a_scale_are_no_codes(path, low, code):
    labels = {low: "Never", low + 3: "Sometimes", low + 6: "Always", code or 9: "Refused"}
    frame = pd.DataFrame({"item": [*range(low, low + 7)] * 3 + [code or low]})
    pyreadstat.write_sav(frame, str(path), variable_value_labels={"item": labels})
    advice = [note.split("--missing ")[1] for note in read_table(path, ["item"]).notes]
    assert advice == ([f"{code}."] if code else [])


@pytest.mark.parametrize("remark", [b"cafe", b"caf\xe9"])
@pytest.mark.parametrize("day", [1.37e10, 1.37e13])
def test_a_stray_byte_or_a_far_date_in_spss_stops_nothing(path, read, remark, day):
    frame = FRAME.assign(größe=FRAME["a"] * 2, remark="cafe", town="Zürich", visit=day)
    pyreadstat.write_sav(frame, str(path), variable_format={"visit": "DATE11"})
    table = read(path.read_bytes().replace(b"cafe", remark, 1), by="town")
    assert table.numbers.to_dict("list") == frame[["a", "b", "größe"]].to_dict("list")
    assert set(table.groups) == {"Zürich"}


def test_a_fault_in_a_column_of_stata_or_parquet_stops_nothing(path, read):
    FRAME.assign(visit=1e300).to_stata(path, write_index=False)
    start, _, end = path.read_bytes().rpartition(b"%10.0g")
    assert list(read(start + b"%td\0\0\0" + end).numbers) == ["a", "b"]
    days = pa.array([2**31 - 1, *range(5)], pa.date32())
    remarks = pa.array([b"caf\xe9"] * 6).view(pa.string())
    pq.write_table(pa.table({**FRAME, "visit": days, "remark": remarks}), path)
    assert list(read_table(path).numbers) == ["a", "b"]


def test_parquet_types(path):
    frame = FRAME.assign(
        count=pd.array([1, None, 5, 2, 2, 7], "Int64"),
        day=pd.date_range("2020-01-01", periods=6),
        wait=pd.to_timedelta(range(6), unit="s"),
        flag=[True, False] * 3,
        site=[*"xyxyxy"],
    )
    frame.set_index("site").to_parquet(path)
    table = read_table(path, by="site")
    assert (list(table.numbers), list(table.left_out)) == (
        ["a", "b", "count"],
        ["day", "wait", "flag"],
    )
    assert table.numbers["count"].isna().sum() == 1


def test_plain_arrays(tmp_path):
    for array in (FRAME.to_numpy(), FRAME.to_numpy().astype(">f4"), FRAME["a"].to_numpy()):
        np.save(tmp_path / "x.npy", array)
        assert (read_table(tmp_path / "x.npy").numbers.to_numpy() == array.reshape(6, -1)).all()
    for array, message in [(np.ones((2, 2, 2)), "shape"), (np.array([{}, 1]), "Python objects")]:
        np.save(tmp_path / "x.npy", array)
        with pytest.raises(ValueError, match=message):
            read_table(tmp_path / "x.npy")


ROWS = rows_of(FRAME)
each_workbook = pytest.mark.parametrize("book", [xlsx, xls, ods])


@each_workbook
def test_a_hidden_sheet_is_passed_over(read, book):
    assert len(read(book(ROWS[:4], ROWS, hidden=True)).numbers) == 6
    with pytest.raises(ValueError, match="hidden sheet"):
        read(book(ROWS, [], hidden=True))


@each_workbook
def test_merged_labels_hold_for_each_row(read, book):
    labels = ["site", "north", None, None, 7, None, None]
    content = book([[*row, x] for row, x in zip(ROWS, labels)], merged=[(1, 3, 2), (4, 6, 2)])
    assert list(read(content, by="site").groups) == ["north"] * 3 + ["7"] * 3


@each_workbook
def test_a_row_of_sums(read, book):
    with pytest.raises(ValueError, match="Line 8 looks like a summary"):
        read(book([*ROWS, [("=SUM(A2:A7)", 15.25), ("=SUM(B2:B7)", 29.25)]]))


@pytest.mark.parametrize("book", [xlsx, ods])
def test_formulas(read, book):
    subtotal = [("=MEDIAN(A2:A4)", 1.5), None]
    with pytest.raises(ValueError, match="Line 5 looks like a summary"):
        read(book([*ROWS[:4], subtotal, *ROWS[4:]]))
    running = [[*row, (f"=SUM(A2:A{i})", i + 0.5)] for i, row in enumerate(ROWS[1:], start=2)]
    assert read(book([["a", "b", "c"], *running])).numbers.shape == (6, 3)
    unsaved = book([*ROWS[:3], [3, ("=3*3", None)], *ROWS[4:]])
    with pytest.raises(ValueError, match=r"Line 4 has a formula .* column 'b'\. Open the file"):
        read(unsaved)
    assert len(read(unsaved, ["a"]).numbers) == 6


def test_formulas_that_a_library_stored_as_zero(read):
    with pytest.raises(ValueError, match="no stored value"):
        read(xlsx([*ROWS[:3], [3, ("=3*3", 0)], *ROWS[4:]]))


@pytest.mark.parametrize("value", [None, "a note"])
def test_a_cell_far_to_the_right_costs_nothing(read, value):
    def stray(sheet):
        sheet["XFD1"].fill, sheet["XFD1"].value = PatternFill("solid", "FF0000"), value

    content = xlsx(ROWS + ROWS[1:] * 50, edit=stray)
    tracemalloc.start()
    shape, (_, peak) = read(content).numbers.shape, tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert shape == (306, 2)
    assert peak < 306 * 16384 * 8 / 4  # a quarter of the padded table


def test_hidden_rows_are_used_and_mentioned(read):
    table = read(xlsx(ROWS, edit=lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True)))
    assert (len(table.numbers), "filters out 1 row" in repr(table)) == (6, True)


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table, pa.record_batch])
def test_frames_get_the_checks_and_names_of_pandas(make):
    columns = FRAME.to_dict("list") | {"count": [1, None, 5, 2, 2, 7]}
    sample = as_sample(make(columns), "omit")
    assert (sample.columns, sample.dropped) == (["a", "b", "count"], 1)
    assert sample.values.tolist() == pd.DataFrame(columns).dropna().to_numpy().tolist()
    with pytest.raises(ValueError, match="row 1, column 'count'"):
        as_sample(make(columns))
    day = datetime.datetime(2020, 1, 1)
    for value in (day, day.date(), day.time(), day - day, "x"):
        with pytest.raises(TypeError, match="column 'other', which is not a number"):
            as_sample(make(columns | {"other": [value] * 6}))


def test_a_polars_column_keeps_its_name_and_a_lazy_frame_is_refused():
    assert as_sample(pl.Series("a", [1.5, 2])).columns == ["a"]
    with pytest.raises(TypeError, match="collect"):
        as_sample(pl.LazyFrame({"a": [1.5]}))


@pytest.mark.parametrize("wild", [[1e8] * 3, [1e9, -3e9, 0], [1e200, 0, 0]])
def test_one_wild_row_is_named(rng, wild):
    data = rng.normal(size=(50, 3))
    data[17] = wild
    with pytest.raises(ValueError, match=r"row 17, column 0.*so far out"):
        gof.Normal().fit(data)


def test_collinear_columns_are_not_blamed_on_a_wild_row(rng):
    data = rng.normal(size=(50, 2))
    data[17] = 1e8
    with pytest.raises(ValueError, match=r"Column 2 is collinear.* 0, 1"):
        gof.Normal().fit(np.c_[data, data.sum(axis=1)])
