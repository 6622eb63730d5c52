"""Random tables, written as text in every layout: the same numbers come back, or a refusal."""

import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mvgof_lite.datafile import read_table

# A way to draw a column, and its number of decimals.
COLUMNS = [
    (lambda rng, n: rng.normal(size=n), 4),
    (lambda rng, n: rng.normal(5, 1, n), 3),
    (lambda rng, n: rng.normal(70, 9, n), 0),
    (lambda rng, n: rng.normal(170, 9, n), 0),
    (lambda rng, n: rng.normal(170, 9, n), 1),
    (lambda rng, n: rng.uniform(100, 999, n), 0),
    (lambda rng, n: rng.uniform(1, 5, n), 0),
    (lambda rng, n: rng.uniform(1e3, 9e4, n), 0),
    (lambda rng, n: rng.lognormal(7, 2, n), 2),
]
MARKS = [",", ";", "\t", "|"]
BLANKS = ["single", "right", "left", "wide", "uneven", "tabs and blanks"]


def join(rows, layout, rng):
    if layout in MARKS:
        csv.writer(text := io.StringIO(), delimiter=layout).writerows(rows)
        return text.getvalue().splitlines()
    widths = [max(map(len, column)) for column in zip(*rows)]
    gaps = {"wide": ["  "], "uneven": [" ", "  ", "    "], "tabs and blanks": [" ", "\t", " \t"]}
    pad = {"right": str.rjust, "wide": str.rjust, "left": str.ljust}.get(layout, lambda x, _: x)
    return [
        "".join(rng.choice(gaps.get(layout, [" "])) + pad(*each) for each in zip(row, widths))[1:]
        for row in rows
    ]


def write(path, seed):
    """A random table in a random layout. Returns its numbers, and whether it is a plain one."""
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    n, d, layout = pick(5, 12, 40), pick(1, 2, 2, 3, 5), pick(*MARKS, *BLANKS)
    kinds = [pick(*COLUMNS) for _ in range(d)]
    values = np.column_stack([draw(rng, n).round(digits) for draw, digits in kinds])
    spaced = layout in [*MARKS, "wide"]  # whether a cell may hold a blank
    decimal = pick(".", ".", ",")
    group = pick("", "", "", ",."[decimal == ","], " " * spaced)
    if group == "." and layout != ";" and not any(digits for _, digits in kinds):
        group = ""  # with no decimal comma or semicolon beside it, 1.234 is taken for a fraction
    marks = str.maketrans({",": group, ".": decimal})
    rows = [
        [f"{value:,.{digits}f}".translate(marks) for value, (_, digits) in zip(row, kinds)]
        for row in values
    ]
    if pick(0, 0, 1):
        i, j = rng.integers(d == 1, n), rng.integers(d)
        values[i, j], rows[i][j] = np.nan, pick("NA", ".", "" if d > 1 and layout in MARKS else "?")
    names = [pick("x", "weight", "body mass" if spaced else "h") + "abcde"[j] for j in range(d)]
    if labelled := pick(0, 0, 1):
        j, words = pick(0, d), pick(["a", "b"], ["New York", "Rome"] if spaced else ["x1", "x2"])
        for row in [names, *rows]:
            row.insert(j, "site" if row is names else pick(*words))
    headed = pick(True, True, False)
    top = pick([], [], ["Survey results"], ["Survey of 2024", ""], ["# made by hand"])
    if pick(0, 0, 1) and (headed or not top):  # else a title may pass for their names
        for i, row in enumerate([names, *rows]):
            row.insert(0, str(i or "id"))
    lines = join([names] * headed + rows, layout, rng)
    text = pick("\n", "\r\n").join([*top, *lines, ""])
    path.write_bytes(text.encode(pick("utf-8", "utf-8-sig", "utf-16")))
    doubtful = decimal == "," or group or layout == ";" or (labelled and layout in BLANKS)
    return values, headed and not top and not doubtful


def check(path, seed):
    """Returns whether the file was read. A plain one must be."""
    values, plain = write(path, seed)
    try:
        numbers = read_table(path).numbers.to_numpy()
    except ValueError:
        if plain:
            raise
        return False
    np.testing.assert_allclose(numbers, values, rtol=1e-12, strict=True, err_msg=f"seed {seed}")
    return True


def test_the_same_numbers_or_a_refusal_and_mostly_the_numbers(tmp_path):
    assert np.mean([check(tmp_path / "table.txt", seed) for seed in range(400)]) > 0.85


@settings(max_examples=200)
@given(st.integers(0, 99), st.lists(st.tuples(st.floats(0, 1), st.binary(max_size=3)), max_size=4))
@pytest.mark.filterwarnings("error")
def test_a_damaged_file_is_read_or_refused_in_our_own_words(tmp_path_factory, seed, edits):
    write(path := tmp_path_factory.getbasetemp() / "damaged.txt", seed)
    content = bytearray(path.read_bytes())
    for share, new in edits:
        content[(i := int(share * len(content))) : i + 1] = new
    path.write_bytes(content)
    try:
        assert read_table(path).numbers.size > 0
    except ValueError as error:
        assert str(error).split(". ")[1][0] in "ILTC'\""
