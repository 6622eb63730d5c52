"""What a usable sample is, and the message when it is not."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._arguments import one_of
from .._text import listed
from .._types import Array

TRANSPOSED = " It looks transposed: observations go in rows."
_TOO_FAR = "it lies so far out that the other rows are lost in rounding. Correct or drop the row."


@dataclass(frozen=True)
class Sample:
    """Finite numbers of shape (n, d), with the names that messages should use."""

    values: Array
    rows: Sequence[Any]
    columns: list[Any]
    dropped: int = 0
    notes: list[str] = field(default_factory=list)

    def place(self, row: int, column: int) -> str:
        return f"row {self.rows[row]}, column {self.columns[column]!r}"

    def refuse(self, bad: Array, reason: str) -> None:
        """Raise for the first value where `bad` is true, naming its row and column."""
        if bad.any():
            row, column = np.argwhere(bad)[0]
            others = f" ({bad.sum()} values in all)" if bad.sum() > 1 else ""
            value = self.values[row, column]
            raise ValueError(f"data has {value:g} at {self.place(row, column)}{others}: {reason}")


def as_sample(data: Any, nan_policy: str = "raise") -> Sample:
    """Copy any array-like or DataFrame into a Sample. One dimension means one column."""
    one_of(nan_policy, ("raise", "omit"), "nan_policy")
    data = _as_pandas(data)
    if hasattr(data, "to_frame"):
        data = data.to_frame()
    labelled = hasattr(data, "columns") and hasattr(data, "index")
    raw = _as_table(data.to_numpy() if labelled else data)
    rows = list(data.index) if labelled else range(len(raw))
    columns = list(data.columns) if labelled else list(range(raw.shape[1]))
    missing = data.isna().to_numpy() if labelled else np.ma.getmaskarray(raw)
    sample = Sample(_as_floats(Sample(np.ma.getdata(raw), rows, columns), missing), rows, columns)
    sample.refuse(np.isinf(sample.values), "every value must be finite. Correct or drop the row.")
    missing = np.isnan(sample.values)
    if nan_policy == "raise":
        sample.refuse(missing, 'fill it in, or pass nan_policy="omit" to drop rows with NaN.')
        return sample
    kept, notes = np.flatnonzero(~missing.any(axis=1)), sparse_columns(missing, columns)
    if len(kept) == 0:
        reason = "data has a missing value in every row, so no rows are left to test."
        raise ValueError(" ".join([reason, *notes]))
    return Sample(
        sample.values[kept], [rows[i] for i in kept], columns, len(raw) - len(kept), notes
    )


def sparse_columns(missing: Array, columns: Sequence[Any]) -> list[str]:
    """A note that names the columns to blame, where over a quarter of the rows are incomplete."""
    n, lacking, dropped = len(missing), missing.sum(axis=0), missing.any(axis=1).sum()
    blamed = (lacking >= lacking.max() / 2) & (lacking > n / 8)
    if dropped <= n / 4 or blamed.all() or not blamed.any():
        return []
    names = [name for name, bad in zip(columns, blamed) if bad]
    return [
        f"Only {n - dropped:,} of {n:,} rows are complete, so the test may miss a departure. "
        f"Values are missing mostly in {listed('column', names)}: leave that out (--columns), and "
        f"{n - missing[:, ~blamed].any(axis=1).sum():,} rows are complete."
    ]


def _as_pandas(data: Any) -> Any:
    """A polars or Arrow frame or column as a pandas one, with its names and types."""
    libraries = {kind.__module__.partition(".")[0] for kind in type(data).__mro__}
    if "pyarrow" in libraries and hasattr(data, "to_pandas"):
        return data.to_pandas()
    if "polars" not in libraries:
        return data
    import pandas as pd

    if hasattr(data, "collect"):
        raise TypeError("data is a lazy frame, which has no rows yet. Pass data.collect().")
    columns = data.get_columns() if hasattr(data, "get_columns") else [data]
    # The polars method to_pandas would need pyarrow.
    plain = {each.name: each.dtype.is_numeric() for each in columns}
    return pd.DataFrame(
        {each.name: each.to_numpy() if plain[each.name] else each.to_list() for each in columns}
    )


def _as_table(data: Any) -> Array:
    try:
        raw = data if np.ma.isMaskedArray(data) else np.asarray(data)
    except ValueError:
        raise ValueError("data has rows of different lengths.") from None
    if raw.ndim == 0:
        raise TypeError(f"data must be an array or a DataFrame, not {type(data).__name__}.")
    if raw.ndim > 2:
        raise ValueError(f"data must have shape (rows, columns), not {raw.shape}.")
    if raw.size == 0:
        raise ValueError(f"data is empty: its shape is {raw.shape}.")
    if raw.dtype.kind in "cmMV":
        raise TypeError(f"data must hold real numbers, not {raw.dtype}.")
    return raw.reshape(len(raw), -1)


def _as_floats(raw: Sample, missing: Array) -> Array:
    if raw.values.dtype.kind in "biuf":
        return np.ascontiguousarray(np.where(missing, np.nan, raw.values), dtype=float)
    values = np.full(raw.values.shape, np.nan)
    for (row, column), value in np.ndenumerate(raw.values):
        try:
            if value is not None and not missing[row, column]:
                values[row, column] = float(value)
        except (TypeError, ValueError):
            raise TypeError(
                f"data has {str(value)!r} at {raw.place(row, column)}, which is not a number. "
                "Correct it, or pass only the numeric columns."
            ) from None
    return values


def check_spread(sample: Sample, fitted: bool) -> None:
    """Refuse data that cannot come from a law with a density: too few rows, or too flat."""
    n, d = sample.values.shape
    if fitted and n < d + 2:
        hint = "".join(f" {note}" for note in sample.notes) or TRANSPOSED * (d >= n + 2 and n > 1)
        raise ValueError(
            f"data has too few rows: {n}, where fitting {d} columns needs at least {d + 2}.{hint}"
        )
    if n < 3:
        return
    for name, spread in zip(sample.columns, np.ptp(sample.values, axis=0)):
        if spread == 0:
            raise ValueError(f"Column {name!r} is constant. Leave it out.")
        if not 1e-140 < spread < 1e140:
            if spread > 1:
                sample.refuse(_far_values(sample.values), _TOO_FAR)
            raise ValueError(f"Column {name!r} spans {spread:g}, too far from 1. Change its unit.")
    seen: dict[bytes, Any] = {}
    for name, column in zip(sample.columns, sample.values.T):
        if column.tobytes() in seen:
            first = seen[column.tobytes()]
            raise ValueError(f"Column {name!r} repeats column {first!r}. Leave one of them out.")
        seen[column.tobytes()] = name
    if n >= d + 2:
        _check_rank(sample)


def _check_rank(sample: Sample) -> None:
    found = _collinear(sample.values)
    if found is None:
        return
    # A row that dwarfs the others in two columns makes those columns look proportional.
    far = _far_values(sample.values)
    rest = sample.values[~far.any(axis=1)]
    if far.any() and len(rest) > rest.shape[1] and np.ptp(rest, axis=0).all():
        found = _collinear(rest)
    if found is None:
        return sample.refuse(far, _TOO_FAR)
    *others, name = (repr(sample.columns[k]) for k in found)
    raise ValueError(
        f"Column {name} is collinear: it is a linear function of {', '.join(others)}. "
        "Leave one of these columns out."
    )


def _collinear(values: Array) -> list[int] | None:
    """The columns of the first linear relation, if there is one."""
    centred = values - values.mean(axis=0)
    triangle: Any = np.linalg.qr(centred / np.linalg.norm(centred, axis=0), mode="r")
    # Each diagonal entry is the share of a column that the earlier columns leave unexplained.
    for j in np.flatnonzero(np.abs(np.diag(triangle)) < 1e-6):
        weights = np.linalg.solve(triangle[:j, :j], triangle[:j, j])
        return [*np.flatnonzero(abs(weights) > 1e-6).tolist(), int(j)]
    return None


def _far_values(values: Array) -> Array:
    """Where a value lies a thousand times further from its column's median than is usual."""
    gaps = np.abs(values - np.median(values, axis=0))
    usual = [np.median(column[column > 0]) if column.any() else np.inf for column in gaps.T]
    return gaps / 1000 > usual
