"""Write data/published/*.csv from OCR text of the papers, which the project does not hold.

Usage: python tools/extract_published.py FOLDER, where FOLDER has a <paper>.txt for each paper
with a line of tab-separated cells for each table row.
"""

import csv
import re
import sys
from collections.abc import Iterator, Sequence
from itertools import islice, product
from pathlib import Path

Cell = tuple[str, str, str, str, int, str]  # item, row, column, published, decimals, note
REPAIRS = {
    "0,2934": ("0.2934", "The OCR has a comma for the decimal point."),
    "181": ("0.181", "Uncertain: the OCR of this table is garbled, and has 181 here."),
}
RATE = re.compile(r"0[.,]\d+\*?|1\.0+|1|181")
PERCENTAGE = re.compile(r"\d\d")
RIVALS = {  # the labels of the tests that a paper only compares its own with
    *("P", "FF", "J", "Shapiro-Wilk", "energy", "skewness", "kurtosis"),
    *("KS", "CM", "AD", "BR", "BHEP", "Mardia", "Mahalanobis"),
}


def labels(*parts: Sequence[object] | str) -> list[str]:
    """Every combination of the parts. A string "n=10 20" stands for n=10 and n=20."""
    choices = []
    for part in parts:
        if isinstance(part, str):
            name, values = part.split("=")
            part = [f"{name}={value}" for value in values.split()]
        choices.append(part)
    return [", ".join(map(str, combination)) for combination in product(*choices)]


def table(
    text: str, number: int, rows: list[str], columns: list[str], decimals: int, start: str = ""
) -> Iterator[Cell]:
    """Read a table's body: the lines after its caption that end in enough numbers."""
    caption = re.search(start or rf"^Table {number}(:| [A-Z]|\. [A-Z])", text, re.MULTILINE)
    assert caption, f"No caption for table {number}"
    pattern = RATE if decimals else PERCENTAGE
    lines = (line.rstrip().split("\t") for line in text[caption.end() :].splitlines())
    body = (
        line
        for line in lines
        if len(line) >= len(columns)
        and all(pattern.fullmatch(value) for value in line[-len(columns) :])
        and line[-len(columns) :] != [column.partition("=")[2] for column in columns]
    )
    for row, line in zip(rows, islice(body, len(rows)), strict=True):
        size = re.search(r"n=(\d+)$", row)
        assert not size or size[1] in line, f"Table {number}: {row} is not the line {line}"
        for column, value in zip(columns, line[-len(columns) :]):
            published, note = REPAIRS.get(value, (value, ""))
            yield f"table_{number}", row, column, published, decimals, note


def in_text(
    text: str, pattern: str, places: list[tuple[str, str]], decimals: int = 0
) -> list[Cell]:
    found = [
        m
        for groups in re.findall(pattern, text)
        for m in ([groups] if isinstance(groups, str) else groups)
    ]
    return [
        ("text", row, column, value, decimals or len(value.partition(".")[2]), "")
        for (row, column), value in zip(places, found, strict=True)
    ]


TESTS = ["exact", "approximate"]
MIXTURES = labels("mu=(3,3) (3,-1)", "eps=0.1 0.2 0.4")
BETAS = labels(
    ["Beta(10,10)", "Beta(3,3)", "Beta(3,2)", "Beta(0.5,1)", "Beta(0.5,0.5)"], "n=10 20 50 100"
)
SIZES = labels("n=10 11 12 13 14 15 20 25 30 40 50 60 80 100 150 200 300")


def justel1994(text: str) -> Iterator[Cell]:
    sizes = labels("n=10 11 12 13 14 15 16 17 18 19 20 25 30 35 50 100")
    for number in (1, 2, 3):
        yield from table(text, number, sizes, labels("alpha=0.25 0.2 0.15 0.1 0.05 0.01"), 4)
    yield from table(text, 4, MIXTURES, labels("n=15 25 50 100", TESTS), 2)
    yield from table(text, 5, BETAS, labels("alpha=0.1 0.05 0.01", TESTS), 3)


def justel1997(text: str) -> Iterator[Cell]:
    levels = labels("alpha=0.25 0.2 0.15 0.1 0.05 0.025 0.01 0.005 0.0025 0.001")
    for number in (1, 2, 3):
        yield from table(text, number, SIZES, levels, 4)
    yield from table(text, 4, MIXTURES, labels("n=15 25 50 100", TESTS), 2)
    yield from table(text, 5, BETAS, labels("alpha=0.05 0.025 0.005", TESTS), 3)


def kesemen2021(text: str) -> Iterator[Cell]:
    methods = ["P", "FF", "J", "MVKS"]
    for number in (1, 2, 3, 4):
        yield from table(text, number, SIZES, labels("q=0.8 0.9 0.95 0.975 0.99 0.995 0.999"), 4)
    yield from table(text, 5, labels("rho=0 0.5", methods), labels("n=15 30 50 100 200 500"), 4)
    for number in (6, 7, 8):
        yield from table(text, number, labels("n=15 30 50 100", "mu=-1 -0.5 0 0.5 1"), methods, 4)
    for number in range(9, 14):
        yield from table(text, number, methods, labels("n=10 30 50 100 200 300"), 4)
    means = labels("mu=(0.5,0.5) (0.5,1) (1,1) (-1,-1)")
    yield from table(text, 14, labels("n=15 25 50 100", methods), means, 4)
    for number in (15, 16):
        yield from table(text, number, methods, labels("n=10 11 12 13 14 15"), 4)
    iris = re.findall(r"0\.\d{4}\*?", text[text.index("Species\tMVKS") :])
    parts = ["all four", "sepal_length", "sepal_width", "petal_length", "petal_width"]
    for (species, part), value in zip(product(["setosa", "versicolor", "virginica"], parts), iris):
        note = "Starred as significant at 5%." * value.endswith("*")
        yield "table_17", species, part, value.rstrip("*"), 4, note
    mapes = [(f"MAPE of Table {number}", "value") for number in (1, 2, 3, 4)]
    yield from in_text(text, r"MAPE for Table \d is found as (0\.\d+)", mapes)
    averages = [(f"average MAPE, d={d}", "value") for d in (1, 5, 10)]
    yield from in_text(text, r"100 trials is calculated as (0\.\d+)", averages)
    yield from in_text(text, r"dataset is calculated as (0\.\d+)", [("haematology MVKS", "value")])


def mcassey2013(text: str) -> Iterator[Cell]:
    tests = ["McAssey", "Shapiro-Wilk", "energy", "skewness", "kurtosis"]
    for number, start in ((1, "^Our method\t"), (2, "^True distribution\t")):
        rows = labels(["mean p-value", "detection rate"], ["normal", "uniform", "t"])
        for item, row, column, value, _, note in table(text, number, rows, tests, 3, start):
            yield item, row, column, value, len(value.partition(".")[2]), note
    examples = {
        r"p-value of ([\d.]+), so that the quality": ["box, uniform data"],
        r"p-value of (\d+)\. Hence, we properly": ["box, truncated normal data"],
        r"p-value is ([\d.]+), so that": ["beta, beta data"],
        r"of ([\d.]+) for the first sample, and (\d+)": [
            "beta, normal data, d=3",
            "beta, hybrid data, d=3",
        ],
        r"p-values are ([\d.]+) and (\d+)": ["beta, normal data, d=4", "beta, hybrid data, d=4"],
        r"p-value of ([\d.]+), so that we do not": ["EEG data"],
    }
    for pattern, rows in examples.items():
        yield from in_text(text, pattern, [(row, "p-value") for row in rows], 2)
    yield from in_text(
        text, r"A_T ?= ?([\d.]+)\$", [("beta, beta data", "A_T"), ("EEG data", "A_T")], 1
    )
    theta = [("EEG data", f"theta_{j}") for j in range(5)]
    yield from in_text(text, r"theta\} = \(" + ", ".join([r"(\d\.\d)"] * 5), theta)


def bakshaev2015(text: str) -> Iterator[Cell]:
    columns = labels("n=1000 2000", ["(a)", "(b)", "(c)"])
    for number in (1, 2, 3):
        normality = ["BHEP", "Mardia", "Mahalanobis"] * (number == 3)
        rows = ["KS", "CM", "AD", "BR", *normality, "M1", "M1*", "M2", "M2*"]
        yield from table(text, number, rows, columns, 0)


def role(cell: Cell) -> str:
    return "rival" if RIVALS & {*cell[1].split(", "), *cell[2].split(", ")} else "own"


if __name__ == "__main__":
    for paper in (justel1994, justel1997, kesemen2021, mcassey2013, bakshaev2015):
        cells = list(paper(Path(sys.argv[1], f"{paper.__name__}.txt").read_text("utf-8")))
        target = Path(__file__).parents[1] / "data" / "published" / f"{paper.__name__}.csv"
        with target.open("w", newline="", encoding="utf-8") as file:
            header = ("item", "row", "column", "published", "decimals", "note", "role")
            rows = [(*cell, role(cell)) for cell in cells]
            csv.writer(file, lineterminator="\n").writerows([header, *rows])
        print(f"{target.name}: {len(cells)} numbers")
