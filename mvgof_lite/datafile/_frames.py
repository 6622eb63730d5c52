"""Formats that know their own names, types and missing values."""

import io
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ._layout import Layout
from ._rows import Refusal, check_length, engine


def parquet(content: bytes) -> Layout:
    file = engine("pyarrow.parquet", "a Parquet file").ParquetFile(io.BytesIO(content))
    check_length(file.metadata.num_rows)
    return _layout(file.read().to_pandas())


def feather(content: bytes) -> Layout:
    return _layout(engine("pyarrow.ipc", "a Feather file").open_file(content).read_pandas())


def npy(content: bytes) -> Layout:
    try:
        array = np.load(io.BytesIO(content), allow_pickle=False)
    except ValueError as error:
        if "allow_pickle" in str(error):
            raise Refusal("It holds Python objects, not numbers. Save it as floats.") from None
        raise
    if array.ndim not in (1, 2):
        raise Refusal(f"Its array has shape {array.shape}, and a table has rows and columns.")
    frame = pd.DataFrame(array.astype(array.dtype.newbyteorder("=")))
    return _layout(frame, headed=array.dtype.names is not None)


def stata(content: bytes) -> Layout:
    """pandas takes . and .a to .z for missing."""
    codes = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
    try:
        with warnings.catch_warnings(action="ignore"):
            return _layout(codes, pd.read_stata(io.BytesIO(content)))
    except ValueError:  # two codes share a label
        return _layout(codes)


def spss(content: bytes) -> Layout:
    """pyreadstat takes the codes and ranges that the file declares for missing."""
    pyreadstat = engine("pyreadstat", "an SPSS file")
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "data.sav")).write_bytes(content)
        codes, about = pyreadstat.read_sav(str(path))
    return _layout(codes, pyreadstat.set_value_labels(codes, about, formats_as_category=False))


def _layout(frame: Any, labelled: Any = None, headed: bool = True) -> Layout:
    """`labelled` is the same frame, with its value labels in place of their codes."""
    check_length(len(frame))
    if frame.empty:
        raise Refusal("It is empty.")
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    columns = [_cells(column) for _, column in frame.items()]
    names = [str(name) if headed else "" for name in frame.columns]
    notes = [] if headed else ["It has no names, so the columns are numbered from 1."]
    layout = Layout(names, list(range(1, len(frame) + 1)), columns, headed, notes, unit="row")
    for j, (name, column) in enumerate(frame.items()):
        if labelled is not None and not labelled[name].equals(column):
            layout.labels[j] = _cells(labelled[name])
    return layout


def _cells(column: Any) -> list[Any]:
    cells = column.tolist()
    if column.dtype.kind not in "iuf":  # dates, and true or false, are text, as in a CSV file
        cells = [str(cell).strip() for cell in cells]
    for i in np.flatnonzero(column.isna()):
        cells[i] = ""
    return cells
