"""Formats that know their own names, types and missing values."""

import io
import re
import tempfile
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ._columns import CATEGORIES, TEXT, WEIGHTS
from ._rows import Layout, Refusal, check_length, engine

_TYPES = {"string": TEXT, "categorical": CATEGORIES}


def parquet(content: bytes) -> Layout:
    file = engine("pyarrow.parquet", "a Parquet file").ParquetFile(io.BytesIO(content))
    check_length(file.metadata.num_rows)
    return _arrow(file.read())


def feather(content: bytes) -> Layout:
    return _arrow(engine("pyarrow.ipc", "a Feather file").open_file(content).read_all())


def _arrow(table: Any) -> Layout:
    """Parquet keeps categories that are numbers only in the notes that pandas leaves there."""
    frame = _first_to_succeed(table.to_pandas, {}, {"date_as_object": False})
    noted = (table.schema.pandas_metadata or {}).get("columns", [])
    categories = [each["name"] for each in noted if each["pandas_type"] == "categorical"]
    return _layout(frame, dict.fromkeys(categories, CATEGORIES), {})


def npy(content: bytes) -> Layout:
    if b"'|O'" in content.partition(b"}")[0]:  # the header, which gives the type
        raise Refusal("It holds Python objects, not numbers. Save it as floats.")
    array = np.load(io.BytesIO(content), allow_pickle=False)
    if array.ndim not in (1, 2):
        raise Refusal(f"Its array has shape {array.shape}, and a table has rows and columns.")
    frame = pd.DataFrame(array.astype(array.dtype.newbyteorder("=")))
    return _layout(frame if array.dtype.names else frame.rename(columns=lambda _: ""), {}, {})


def stata(content: bytes) -> Layout:
    """pandas takes . and .a to .z for missing. It cannot apply labels that two codes share."""

    def read(**options: Any) -> Layout:
        with pd.read_stata(io.BytesIO(content), iterator=True) as file:
            frame, sets = file.read(convert_categoricals=False, **options), file.value_labels()
        # Only private lists tell each column's format and set of labels.
        formats = zip(frame, getattr(file, "_fmtlist", []))
        dates = {name: "dates" for name, form in formats if re.match("%-?[td]", form)}
        labels = dict(zip(frame, map(sets.get, getattr(file, "_lbllist", frame))))
        return _layout(frame, dates, labels)

    return _first_to_succeed(read, {}, {"convert_dates": False})


def spss(content: bytes) -> Layout:
    """pyreadstat takes the codes and ranges that the file declares for missing."""
    pyreadstat = engine("pyreadstat", "an SPSS file")
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "data.sav")).write_bytes(content)
        read = partial(pyreadstat.read_sav, str(path))
        undated, latin = {"disable_datetime_conversion": True}, {"encoding": "latin1"}
        frame, about = _first_to_succeed(read, {}, undated, latin, undated | latin)
    # The header gives the weights' place among the cells of 8 bytes that make up a row.
    weights = int.from_bytes(content[76:80], "little" if content[64] else "big")
    declared, place = {}, 1
    for name, form in about.original_variable_types.items():
        size = int(form[1:]) if re.fullmatch(r"A\d+", form or "") else 0
        if place == weights:
            declared[name] = WEIGHTS
        elif re.search("DATE|TIME|YR", form or ""):
            declared[name] = "dates"
        elif about.variable_measure[name] == "nominal" and frame[name].dtype.kind == "f":
            declared[name] = "" if (frame[name] % 1).any() else CATEGORIES
        # A text of over 255 bytes is kept in pieces of 252, each in 256.
        place += (size + (size - 1) // 252 * 4 * (size > 255) + 7) // 8 or 1
    return _layout(frame, declared, about.variable_value_labels)


def _first_to_succeed(read: Callable[..., Any], *attempts: dict[str, Any]) -> Any:
    """One far date or stray byte stops these readers. Later attempts convert less."""
    with warnings.catch_warnings(action="ignore"):
        for options in attempts[:-1]:
            with suppress(Exception):
                return read(**options)
        return read(**attempts[-1])


def _layout(frame: Any, declared: dict[str, str], labels: dict[str, Any]) -> Layout:
    """`declared` says why a column is no measurement, and `labels` what its codes stand for."""
    check_length(len(frame))
    if frame.empty:
        raise Refusal("It is empty.")
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    layout = Layout(list(map(_text, frame)), list(range(1, len(frame) + 1)), [], [], unit="row")
    for j, (name, column) in enumerate(frame.items()):
        layout.columns.append(["(unreadable)"] * len(frame))
        with suppress(Exception):  # a fault in one column must not stop the others
            cells = column.astype(object).mask(column.isna(), "").tolist()
            # Dates, and true or false, are text, as in a CSV file.
            layout.columns[j] = cells if column.dtype.kind in "iuf" else list(map(_text, cells))
        layout.labels[j] = {code: _text(text) for code, text in (labels.get(name) or {}).items()}
        layout.declared[j] = declared.get(name) or _TYPES.get(pd.api.types.infer_dtype(column), "")
        if layout.declared[j] == WEIGHTS:
            layout.notes.append(f"The file is weighted by {name!r}, but each row is counted once.")
    return layout


def _text(cell: Any) -> str:
    """Latin-1 keeps every byte, so sound UTF-8 that was read as Latin-1 can be restored."""
    with suppress(UnicodeError):
        return str(cell).encode("latin1").decode().strip()
    return str(cell).strip()
