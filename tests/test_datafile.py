"""Files as people save them: each reads as the clean one does, or is refused with its cause."""

import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mvgof_lite.cli import main
from mvgof_lite.datafile import _rows, read_table

CLEAN = pd.DataFrame({"größe": [1.5, -2.25, 1234.5, 0.125, 7.0], "mass": [10.0, 20.5, 30, 41.5, 5]})
CSV = CLEAN.to_csv(index=False)
HEAD, BODY = CSV.split("\n", 1)
LABELLED = CLEAN.assign(site=["New York", "a, b", "plot 7", "x;y", "#3"])


def workbook(*sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


ROWS = [list(CLEAN), *CLEAN.to_numpy().tolist()]
SAME = {
    "tabs": CLEAN.to_csv(index=False, sep="\t"),
    "aligned": CLEAN.to_string(index=False),
    "aligned with row numbers": CLEAN.to_string(),
    "single spaces": CSV.replace(",", " "),
    "bars": "".join(f"| {line} |\n" for line in [HEAD, "---,---", *BODY.split()]).replace(
        ",", " | "
    ),
    "decimal commas": CLEAN.to_csv(index=False, sep=";", decimal=","),
    "decimal commas and tabs": CLEAN.to_csv(index=False, sep="\t", decimal=","),
    "quoted decimal commas": CLEAN.to_csv(index=False, decimal=","),
    "aligned decimal commas": CLEAN.to_string(index=False, decimal=","),
    "thousands": CSV.replace("1234.5", '"1,234.5"'),
    "European thousands": CLEAN.to_csv(index=False, sep=";", decimal=",").replace("1234", "1.234"),
    "typographic": CSV.replace("-", "−").replace("1234", "1\u00a0234"),
    "padded": CSV.replace(",", " , "),
    "Windows line ends": CSV.replace("\n", "\r\n"),
    "old Mac line ends": CSV.replace("\n", "\r"),
    "title": "Survey of 2024\n\n" + CSV,
    "padded title": "Survey,\n,\n" + CSV,
    "title with a comma": "Survey, 2024\n" + CSV,
    "comments": f"# made by hand\n{HEAD}\n# note\n{BODY}",
    "commented header": f"# {CSV}",
    "separator hint": "sep=;\n" + CSV.replace(",", ";"),
    "units": f"{HEAD}\n(cm),(kg)\n{BODY}",
    "units in words": f"{HEAD}\ninches,pounds\n{BODY}",
    "dashes for units": f"{HEAD}\n-,-\n{BODY}",
    "row numbers with a point": CLEAN.set_axis(np.arange(5.0)).to_csv(),
    "accountant's minus": CSV.replace("-2.25", "2.25-"),
    "footnote": CSV + "\nSource: a survey\n",
    "empty rows": CSV.replace("\n", "\n,\n\n"),
    "trailing separators": CSV.replace("\n", ",\n"),
    "trailing separators in the body": f"{HEAD}\n" + BODY.replace("\n", ",\n"),
    "pandas index": CLEAN.to_csv(),
    "filtered pandas index": CLEAN.set_axis([3, 9, 4, 20, 11]).to_csv(),
    "R's write.csv": CLEAN.set_axis(list("12345")).to_csv(quoting=2),
    "R's write.table": CLEAN.set_axis(list("12345")).to_csv(quoting=2, sep=" ", index_label=False),
    "labels": LABELLED.to_csv(index=False),
    "a stray control character": LABELLED.to_csv(index=False).replace("New ", "New\0"),
    "labels first": LABELLED.iloc[:, [2, 0, 1]].to_csv(index=False),
    "aligned labels": "größe  mass  the site\n"
    + BODY.replace(",", "   ").replace("\n", "  New York\n"),
    "blanks of uneven width": "größe mass\n1.5   10\n -2.25 20.5\n1234.5  30\n0.125 41.5\n7   5\n",
    "blanks and tabs": "größe\tmass\n1.5 \t10\n\t-2.25 20.5\n1234.5\t\t30\n0.125 41.5\n7\t5\n",
    "blanks with a footnote": CSV.replace(",", " ") + "Source: a recent survey\n",
    "a blank for thousands": CLEAN.to_csv(index=False, sep="\t").replace("1234", "1 234"),
    "commas in aligned names": "größe  mass  a, b\n"
    + CLEAN.assign(c="x").to_string(index=False, header=False, decimal=",").replace(" ", "  "),
    "a comment within quotes": CLEAN.assign(note='a\n# b "c"\n---').to_csv(index=False),
    "a comment that ends the quotes": CLEAN.assign(note="a\n# b").to_csv(index=False),
    "a long cell": CLEAN.assign(note=["1" * 140_000 + "x", *"abcd"]).to_csv(index=False),
    "xlsx": workbook(ROWS),
    "xlsx after a cover sheet": workbook(
        [["About"]], [["Title"], [], *([None, *row] for row in ROWS)]
    ),
    "xlsx with numbers as text": workbook([list(map(str, row)) for row in ROWS]),
} | {
    name: CSV.encode(name)
    for name in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
}


@pytest.fixture
def read(tmp_path):
    def reader(content, *args, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, *args, **options)

    return reader


@pytest.mark.parametrize("form", SAME)
def test_reads_as_the_clean_file(read, form):
    pd.testing.assert_frame_equal(read(SAME[form]).numbers.reset_index(drop=True), CLEAN)


@pytest.mark.parametrize("top", ["", "A title\n", "0,1\n", "2019,2020\n"])
def test_no_header_or_a_numbered_one(read, top):
    body = CLEAN + 0.1
    assert read(top + body.to_csv(index=False, header=False)).numbers.to_numpy() == pytest.approx(
        body.to_numpy()
    )


def table_under(top, label, rng, sep=",", digits=0):
    """Forty rows of measurements near 500, each after a label, if there is one."""
    values = rng.normal(500, 60, (40, top.split("\n")[-1].count(",") + (not label))).round(digits)
    rows = [[label.format(i)] * bool(label) + [f"{x:g}" for x in values[i]] for i in range(40)]
    return "\n".join([top.replace(",", sep), *map(sep.join, rows)]), values


@pytest.mark.parametrize("sep", [",", ", ", ";", "\t"])
@pytest.mark.parametrize(
    ("top", "label", "digits"),
    [
        ("school,2021,2022,2023", "K{}", 0),
        ("zone,2019,2020,2021", "Zone {}", 0),
        ("sex,2019,2020,2021", "All", 0),
        ("zone,2020", "Zone {}", 1),
        ("id,0,30,60,120", "{}", 1),
        (",0.5,1,2", "{}", 2),
        ("550,500,450", "", 1),
        ("Data Source,WDI\n\nCountry,1990,2000,2015", "Land {}", 0),
        ("Year,2024,,\nsubject,0,30,60", "S{}", 0),
    ],
)
def test_a_header_of_numbers_is_read_as_names(read, rng, top, label, digits, sep):
    text, values = table_under(top, label, rng, sep, digits)
    table = read(text)
    assert list(table.numbers) == top.split("\n")[-1].split(",")[bool(label) :]
    np.testing.assert_array_equal(table.numbers, values)
    assert "--header no" in repr(table)


@pytest.mark.parametrize(
    ("top", "label"),
    [
        ("1043,877,2210", ""),
        ("450,500,550", ""),
        ("site,510,470", "K{}"),
        (",t,t,t\nid,0,30,60", "S{}"),
    ],
)
def test_a_first_row_that_may_be_names_or_data_is_asked_about(read, rng, top, label):
    text, _ = table_under(top, label, rng)
    with pytest.raises(ValueError, match=r"Line . is unlike .* --header yes"):
        read(text)
    assert [len(read(text, header=header).numbers) for header in (True, False)] == [40, 41]


@pytest.mark.parametrize(
    ("top", "mean", "spread", "digits"),
    [
        ("0,4,12", 12, 5, 0),
        ("10,20,50,100", 50, 20, 0),
        ("250,500,1000,2000", 900, 400, 0),
        ("0.5,1.0,2.5", 2, 0.7, 1),
        ("1,7,14,28", 14, 6, 0),
        ("0,1,2", 2, 1, 0),
        ("0,1", 1, 2, 0),
    ],
)
def test_names_on_the_scale_of_the_data_are_asked_about(read, rng, top, mean, spread, digits):
    values = rng.normal(mean, spread, (40, top.count(",") + 1)).round(digits)
    body = "".join(",".join(f"{x:g}" for x in row) + "\n" for row in values)
    with pytest.raises(ValueError, match="--header yes"):
        read(f"{top}\n{body}")
    assert list(read(f"{top}\n{body}", header=True).numbers) == top.split(",")


def test_a_heading_over_labels_that_all_differ_is_a_sign_of_names(read, rng):
    rows = [f"{name}nna,{rng.integers(5, 20)},{rng.integers(5, 20)}\n" for name in "ABCDEFGHIJKL"]
    assert len(read("".join(rows)).numbers) == 12
    with pytest.raises(ValueError, match="--header yes"):
        read("Name,12,7\n" + "".join(rows))


@pytest.mark.parametrize("label", ["Total", ""])
def test_totals_do_not_hide_a_header_of_numbers(read, rng, label):
    text, values = table_under("subject,0,30,60,120", "S{}", rng)
    with pytest.raises(ValueError, match="Line 42 looks like a summary"):
        read(f"{text}\n{label}," + ",".join(map(str, values.sum(axis=0))))


@pytest.mark.parametrize(
    ("top", "names"),
    [
        ("Pre,Pre,Post,Post\nsbp,dbp,sbp,dbp", "sbp (1),dbp (2),sbp (3),dbp (4)"),
        ("Site,Oslo,Spring\nheight,weight,waist", "height,weight,waist"),
        ("Site,Oslo,Spring\nr,g,b", "r,g,b"),
        ("Age,Age,Age\n<18,18-65,>65", "<18,18-65,>65"),
        ("Operator,Ann\nyear,month", "year,month"),
        ("temp,press\ndegC,kPa", "temp,press"),
        ("temp,flow\ndegC,lpm", "temp,flow"),
        ("height,weight\ncentimetres,kilos", "height,weight"),
        ("height,weight\nhands,stones", "height,weight"),
        ("Q1,Q2\nOverall taste,Service", "Q1,Q2"),
    ],
)
def test_headings_stand_above_the_names_and_units_below(read, top, names):
    row = ",".join(["1.5"] * len(names.split(",")))
    table = read(f"{top}\n{row}\n{row}\n")
    assert ",".join(table.numbers) == names and "The names are on line" in repr(table)


@pytest.mark.parametrize(
    "top",
    [
        'key,a,b\nYour key,How tall?,How heavy?\n"{""Id"":0}","{""Id"":1}","{""Id"":2}"',
        "key,a,b\n,stones,furlongs",
        "made by,Ann,Bob\n\nkey,a,b\ntext,number,number",
        "Survey of schools, spring, draft\nkey,a,b",
        ",Before,Before\nkey,a,b",
    ],
)
def test_of_several_header_rows_the_names_are_found(read, top):
    numbers = read(top + "\nx,1.5,2\ny,2.5,7\nz,4,1\n").numbers
    assert numbers.to_dict("list") == {"a": [1.5, 2.5, 4], "b": [2, 7, 1]}


def test_a_row_like_a_header_is_data_under_names_and_names_over_units(read):
    body = "".join(f"{i},{i + 0.25},{i + 9.5}\n" for i in range(1, 12))
    assert len(read("t,x,y\n\n0,1,2\n" + body).numbers) == 12
    assert read("2019,2020,2021\nkg,kg,kg\n" + body, ["2020"]).numbers.shape == (11, 1)


@pytest.mark.parametrize("bands", [["20-", "30-", "50-"], ["18.5-", "25.0-", "30.0-"]])
def test_bands_are_not_negative_numbers(read, bands):
    assert list(read(CLEAN.assign(band=(bands * 2)[:5]).to_csv(index=False)).left_out) == ["band"]


@pytest.mark.parametrize(
    ("cell", "code"),
    [("-999", -999), ("−999,0", "-999"), ("-9.999", [-9999.0]), ("Refused", ["7", "refused"])],
)
def test_codes_can_be_given_as_missing(read, cell, code):
    text = f"id;a;b\n7;{cell};9,999\n8;{cell};{cell}\n9;2,5;1,5\n"
    table = read(text, missing=code)
    np.testing.assert_array_equal(table.numbers, [[np.nan, 9.999], [np.nan] * 2, [2.5, 1.5]])
    assert table.notes == ["Codes read as missing: 2 in 'a', 1 in 'b'."]
    assert table.row_name(2) == "7"


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([*range(40, 90), -999], "-999"),
        ([*range(40, 90), -99.9, 9998, 9999], "-99.9 9998 9999"),
        ([*range(0, 90_000, 2000), -9], "-9"),
        ([*range(18, 90), 99, 99, 99], "99"),
        ([*range(1, 6)] * 5 + [9], "9"),
        ([*range(9), -1, -1, -1], "-1"),
        ([*range(40, 97), 99], ""),
        ([*range(-9, 10)], ""),
        ([*range(9), 0, 0, -1], ""),
        ([*range(40, 90), -640], ""),
        ([*range(40, 90), -999, -1234], "-999"),
        ([*range(40, 90), -32768, -999.25, -666], "-32768 -999.25 -666"),
        ([*range(40, 90), -1234, -1234], "-1234"),
        ([0, 1, 2, 5, 100] * 3, ""),
    ],
)
def test_a_likely_code_is_remarked_on_and_kept(read, values, codes):
    table = read("x\n" + "\n".join(map(str, values)), ["x"])
    assert list(table.numbers["x"]) == values
    assert [note.split("--missing ")[1] for note in table.notes if "--missing" in note] == (
        [f"{codes}."] if codes else []
    )


def test_the_command_takes_codes_before_the_file(tmp_path, rng, capsys):
    values = rng.normal(50, 9, (30, 2))
    values[[0, 9], 1] = -999, -9
    np.savetxt(path := tmp_path / "data.txt", values)
    options = ["--json", "--statistic", "mardia", "--resamples", "19", "--missing", "-999", "-9"]
    assert main(["test", *options, str(path)]) == 0
    assert json.loads(capsys.readouterr().out)["rows_dropped"] == 2


def test_one_column(read):
    for text in (
        "x\n1.5\n2.25\n3\n",
        "1.5\n2.25\n3\n",
        'x\n"1,5"\n"2,25"\n3\n',
    ):
        assert read(text).numbers.to_numpy().tolist() == [[1.5], [2.25], [3]]
    assert list(read("171\n158\n178\n165\n").numbers["1"]) == [171, 158, 178, 165]
    with pytest.raises(ValueError, match="--decimal comma"):
        read("x\n1,5\n2,25\n3\n")
    assert list(read("x\n1,5\n2,25\n3\n", decimal=",").numbers["x"]) == [1.5, 2.25, 3]


@pytest.mark.parametrize(
    "spelling", ["", "NA", "N/A", "NaN", "null", "None", "#N/A", "#NULL!", "..", ".", "-", "?"]
)
@pytest.mark.parametrize(("old", "place"), [("1.5,10", (0, 0)), ("-2.25,20", (1, 0))])
def test_missing_values(read, spelling, old, place):
    numbers = read(CSV.replace(old, spelling + old[old.index(",") :])).numbers.to_numpy()
    assert numbers.shape == (5, 2)
    assert np.argwhere(np.isnan(numbers)).tolist() == [list(place)]


REFUSED = {
    "Line 3 has 'oops' in column 'mass'": CSV.replace("20.5", "oops"),
    "Line 2 has 'oops' in column 'größe'": CSV.replace("1.5,10", "oops,10"),
    "Line 6 has 'oops' in column 'größe'": CSV.replace("7.0", "oops"),
    "Line 4 has '#DIV/0!'": CSV.replace("1234.5", "#DIV/0!"),
    "Line 3 has '<0.5'": CSV.replace("20.5", "<0.5"),
    "Line 3 has '20-'": CSV.replace("20.5", "20-"),
    "Line 2 has '<1'": f"{HEAD}\n<1,<2\n{BODY}",
    "Line 2 has 'ND'": f"{HEAD}\nND,ND\n<LOD,BLQ\n{BODY}",
    "Line 2 has '<LOD'": f"{HEAD}\n<LOD,BLQ\n{BODY}",
    "Line 2 has 'spilt'": f"{HEAD}\nspilt,spilt\n{BODY}",
    "Line 2 has 'lost'": "key,a,b\nS1,lost,broken\nS2,1.5,2\nS3,2.5,7\n",
    "Line 1 has 'ND' among numbers": f"ND,ND\n{BODY}",
    "Line 3 has '20²'": CSV.replace("20.5", "20²"),
    "Line 1 has 'oops' among numbers": BODY.replace("10.0", "oops"),
    "Line 7 has 'größe'": CSV + CSV,
    "Line 3 has 3 cells.*decimal comma": CSV.replace("20.5", "20,5"),
    "Line 3 has 1 cells": CSV.replace(",20.5", ""),
    r"has 2 name\(s\), but the rows have 4": "a,b\n1,5,2,5\n3,5,4,5\n5,5,6,5\n",
    "mixes decimal marks": CSV.replace(",", ";").replace("20.5", "20,5"),
    "may be 1234 or 1.234": "a;b\n1,234;5\n2,345;6\n987;8\n",
    "Line 7 looks like a summary": LABELLED.to_csv(index=False) + "1240.875,107,Total\n",
    "quotation mark": CSV.replace("20.5", '"20.5'),
    "empty": "",
    "no numbers": "a,b\nx,y\n",
    "not a text file": b"\x89PNG\r\n\x1a\n\x00\x01\x02",
    "not a readable xlsx": b"PK\x03\x04 broken",
    "not a readable xls .*password": b"\xd0\xcf\x11\xe0 old",
    "Line 4 has a quotation mark": LABELLED.to_csv(index=False).replace("plot 7", '"plot 7'),
    "Line 2 has a quotation mark": 'x,note\n1.5,"\n2.5,b\n3.5,"\n4.5,d\n',
    "Line 7 looks like a summary of": CSV + "1240.9,107\n",
    "Line 7 looks like a summary of other": CSV + "248.175,21.4\n552,14.8\n",
    "--sep aligned reads line 1 as 5 . 1 234, and --sep space": "5  1 234\n6  2 845\n7  9 100\n",
    "--sep tab .* --sep space": "5\t1 234\n6\t2 845\n7\t9 100\n",
    "two ways.*Zone 1 . 529": "Survey results\nZone 1,529,542\nZone 2,594,557\nZone 3,449,654\n",
    "two ways.*plot 7": "plot 7  1.5\nplot 9  2.5\nplot 3  3.5\n",
    "'12,5', which may be one number or more": "12,5\n13,0\n11,7\n",
    "Line 2 has 2 cells": "Survey results\n8.5 0.5\n6 70.5 0.25\n6 1.5 0.75\n2 2.5 0.5\n",
    "one name fewer": "Survey results\n71605 166.1 173\n47117 157.7 168\n88771 173.6 171\n",
    "Line 1 has 1 cells": "73 2897\n" + BODY,
    "may be 1.234 or 1234": "a;b\n1.234;5.678\n2.345;6.789\n",
}


@pytest.mark.parametrize("message", REFUSED)
def test_is_refused_with_its_cause(read, message):
    with pytest.raises(ValueError, match=message):
        read(REFUSED[message])


def test_options_settle_what_is_ambiguous(read):
    ambiguous = REFUSED["may be 1234 or 1.234"]
    assert [read(ambiguous, decimal=mark).numbers.iloc[0, 0] for mark in ".,"] == [1234, 1.234]
    assert list(read("400,700\n" + BODY, header=True).numbers) == ["400", "700"]
    assert len(read("0,1\n" + BODY, header=False).numbers) == 6
    assert list(read(CSV.replace("größe", "рост").encode("cp1251"), encoding="cp1251").numbers) == [
        "рост",
        "mass",
    ]
    assert read(workbook(ROWS, ROWS[:4]), sheet="Sheet2").numbers.shape == (3, 2)


@pytest.mark.parametrize(
    ("text", "sep", "first"),
    [
        ("5  1 234\n6  2 845\n", "space", [5, 1, 234]),
        ("5  1 234\n6  2 845\n", "aligned", [5, 1234]),
        ("5\t1 234\n6\t2 845\n", "\\t", [5, 1234]),
        ("12,5\n13,0\n", "comma", [12, 5]),
        ("12,5\n13,0\n", "none", [12.5]),
        ("1.5:2\n3.5:4\n", ":", [1.5, 2]),
    ],
)
def test_the_separator_can_be_given(read, text, sep, first):
    assert list(read(text, sep=sep).numbers.iloc[0]) == first


@pytest.mark.parametrize("top", ["", "A title\n", "age  wt hgt\n", "age wt hgt\n"])
@pytest.mark.parametrize("form", ["{:3} {:3} {:3}", "{}\t{} {}", "{} {} {}", "{}.5  {} {}.5"])
def test_neighbouring_columns_are_not_joined_as_thousands(read, rng, top, form):
    rows = rng.integers([20, 50, 150], [70, 100, 200], (20, 3))
    numbers = read(top + "\n".join(form.format(*row) for row in rows)).numbers
    assert numbers.to_numpy().astype(int).tolist() == rows.tolist()


@pytest.mark.parametrize("place", [0, 1, 2])
@pytest.mark.parametrize(
    ("name", "values", "kept"),
    [
        ("id", [1, 3, 4, 7, 9], False),
        ("PatientID", [907, 112, 530, 48, 261], False),
        ("subject_id", [1, 1, 2, 2, 3], False),
        ("Participant no.", [11, 12, "NA", 15, 19], False),
        ("Nr", [2, 4, 5, 8, 9], False),
        ("Unnamed: 0", [0, 1, 2, 3, 4], False),
        ("visit_date", [45292, 45301, 45290, 45333, 45292], False),
        ("flowering date", [120, 131, 125, 118, 140], True),
        ("age", [20, 21, 22, 23, 24], True),
        ("dose", [1, 2, 3, 4, 5], True),
        ("NaCl (g)", [1, 2, 3, 4, 5], True),
        ("rain_mm", [0, 1, 2, 3, 4], True),
        ("salinity", [31, 32, 33, 34, 35], True),
        ("petals", [1, 2, 3, 5, 8], True),
        ("flower", [1, 2, 3, 4, 5], False),
        ("Messung", [0, 1, 2, 3, 4], False),
        ("编号", [1001, 1002, 1003, 1004, 1005], False),
        ("price index", [100, 103, 104, 109, 115], True),
        ("lipid", [51, 62, 73, 84, 95], True),
        ("ID", [1.5, 2.5, 2.25, 4, 5], True),
        ("NO", [31, 12, 31, 18, 25], True),
    ],
)
def test_identifiers_are_left_out_and_measurements_kept(read, place, name, values, kept):
    frame = CLEAN.copy()
    frame.insert(place, name, values)
    table = read(frame.to_csv(index=False))
    assert (name in table.numbers, name in table.left_out) == (kept, not kept)
    assert ("rises by 1" in repr(table)) == (kept and np.array_equal(np.diff(values), [1] * 4))
    assert name in read(frame.to_csv(index=False), [name]).numbers


def test_shuffled_row_numbers_draw_a_note_and_a_table_of_ranks_does_not(read, rng):
    frame = pd.DataFrame({"mass": rng.normal(size=20), "flower": rng.permutation(20) + 1})
    assert "'flower' has each of a run" in repr(read(frame.to_csv(index=False)))
    assert not read(frame.rank().to_csv(index=False)).notes


def test_without_names_only_a_count_from_the_start_is_left_out(read):
    frame = CLEAN.assign(age=range(20, 25), count=range(1, 6))
    assert read(frame.to_csv(index=False, header=False)).left_out == {"4": "row numbers"}


@pytest.mark.parametrize(
    ("place", "label", "summary", "each"),
    [
        (0, "", "sum", False),
        (0, "All sites", "mean", False),
        (1, "Mean (all)", "mean", False),
        (1, "North total", "sum", True),
        (1, "Mean", "mean", True),
        (0, "Subtotal", "sum", True),
    ],
)
def test_a_summary_row_stops_the_reader_wherever_it_stands(read, rng, place, label, summary, each):
    frame = pd.DataFrame(rng.normal(50, 9, (30, 2)).round(1), columns=["a", "b"]).assign(site="x")
    parts = []
    for block in (frame[:10], frame[10:20], frame[20:]) if each else [frame]:
        row = block[["a", "b"]].agg([summary]).round(1).assign(site=label)
        parts += [block, row] if place else [row, block]
    with pytest.raises(ValueError, match=f"Line {2 + place * len(parts[0])} looks like a summary"):
        read(pd.concat(parts).to_csv(index=False))
    frame.loc[[3, 9, 14], "site"] = label  # the label alone may be a category
    assert len(read(frame.to_csv(index=False)).numbers) == 30


def test_a_remark_beside_the_table_is_no_column(read):
    table = read("a,b,,\n1.5,2,,\n2.5,7,limit,3.1\n3.5,1,,\n1.5,4,,\n6.5,3,,\n")
    assert list(table.numbers) == ["a", "b"] and "beside the table" in table.left_out["4"]


def test_a_last_row_that_is_a_mean_or_a_sum_by_design_is_kept(read):
    centre_point = "a,b\n" + "1,1\n1,3\n3,1\n3,3\n" * 2 + "2,2\n"
    assert len(read(centre_point).numbers) == 9
    assert len(read("a,b\n" + "0,0\n" * 5 + "1,1\n1,1\n").numbers) == 7


def test_choosing_columns_and_what_is_left_out(read):
    text = LABELLED.to_csv()
    assert read(text).left_out == {"1": "row numbers", "site": "text, such as 'New York' on line 2"}
    table = read(text, ["MASS", "2"], "site")
    assert list(table.numbers) == ["mass", "größe"]
    assert list(table.groups) == list(LABELLED["site"])
    with pytest.raises(ValueError, match=r"no column 'weight'.*größe, mass"):
        read(text, ["weight"])


def test_a_file_past_the_limits(read, monkeypatch):
    monkeypatch.setattr(_rows, "MOST_ROWS", 10)
    with pytest.raises(ValueError, match="limit of 10 rows"):
        read(CSV + BODY * 50)
    with pytest.raises(ValueError, match="limit of 10 rows"):
        read((CSV + BODY * 50).encode("utf-16"))
    monkeypatch.setattr(_rows, "MOST_BYTES", 20)
    with pytest.raises(ValueError, match="MB"):
        read(CSV)


@given(
    st.lists(st.lists(st.floats(-1e9, 1e9), min_size=3, max_size=3), min_size=3, max_size=8),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), (" ", "."), (";", "."), (" ", ",")]),
    st.booleans(),
)
def test_any_floats_survive_any_dialect(tmp_path_factory, rows, dialect, index):
    path = tmp_path_factory.getbasetemp() / "floats.csv"
    frame = pd.DataFrame([*rows, [0.5] * 3], columns=list("abc"))
    frame.to_csv(path, sep=dialect[0], decimal=dialect[1], index=index)
    assert (read_table(path).numbers.to_numpy() == frame.to_numpy()).all()


@given(
    st.text(alphabet='0123456789,;.\t\n\n\n "#a-|N', max_size=60),
    st.sampled_from([None, True, False]),
)
def test_nothing_crashes_the_reader(tmp_path_factory, text, header):
    path = tmp_path_factory.getbasetemp() / "junk.csv"
    path.write_text(text)
    try:
        assert read_table(path, header=header).numbers.size > 0
    except ValueError as error:
        assert str(error).split(". ")[1][0] in "ILTC'\""  # one of our own sentences
