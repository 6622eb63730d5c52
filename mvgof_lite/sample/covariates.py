"""The covariates and groups of a linear model, whose residuals are tested."""

import numbers
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._text import listed, plural
from .._types import Array
from .validation import Sample, as_sample, check_spread, sparse_columns


@dataclass(frozen=True, eq=False)
class Covariates:
    """`basis` (n, rank) is orthonormal, and spans the intercept and every term."""

    basis: Array
    terms: dict[Any, int | None]  # the number of groups, or None for a covariate
    redundant: int  # the columns that the others already span
    coded: list[Any]  # covariates that look like numbered groups

    @property
    def rank(self) -> int:
        return self.basis.shape[1]

    def residuals(self, x: Array) -> Array:
        """Of each sample of x (..., n, d)."""
        centred = x - x[..., :1, :]  # keeps the digits of offset data
        return centred - self.basis @ (self.basis.T @ centred)

    def checked_residuals(self, sample: Sample) -> Sample:
        n, d = sample.values.shape
        if n < self.rank + d + 1:
            raise ValueError(
                f"data has too few rows: {n}, where {plural(d, 'column')} and a design with "
                f"{self.rank} coefficients ({self.named()}) need at least {self.rank + d + 1}."
            )
        residuals = replace(sample, values=self.residuals(sample.values))
        for name, left in zip(sample.columns, residuals.values.std(0) / sample.values.std(0)):
            if left < 1e-9:
                raise ValueError(
                    f"The design explains column {name!r} exactly, so it has no residuals. Leave "
                    "it out of the data or of the design."
                )
        try:
            check_spread(residuals, fitted=True)
        except ValueError as error:
            raise ValueError(f"In the residuals from the design: {error}") from None
        return residuals

    def named(self) -> str:
        kinds = {name: plural(k, "group") if k else "a covariate" for name, k in self.terms.items()}
        if len(kinds) > 8:
            return plural(len(kinds), "term")
        return ", ".join(f"column {name!r} as {kind}" for name, kind in kinds.items())

    def notes(self) -> list[str]:
        if not self.coded:
            return []
        return [
            f"The design takes {listed('column', self.coded)} as a number, with one slope. If its "
            "few values stand for groups, write them as text."
        ]


def sample_and_design(data: Any, design: Any, nan_policy: str) -> tuple[Sample, Covariates]:
    """The rows that are complete in both, and the design of those rows."""
    sample, frame = as_sample(data, nan_policy), _as_frame(design)
    total = len(sample.values) + sample.dropped
    if len(frame) != total:
        raise ValueError(
            f"design has {plural(len(frame), 'row')}, but data has {total}. Pass the covariates "
            "or labels themselves, one row for each row of data."
        )
    positions = sample.rows
    if hasattr(data, "reset_index"):
        if hasattr(design, "reset_index") and not design.index.equals(data.index):
            raise ValueError(
                "design and data have different row labels. Put them in the same order, or pass "
                "design.to_numpy() to pair the rows by position."
            )
        positions = as_sample(data.reset_index(drop=True), nan_policy).rows
    frame = frame.iloc[list(positions)]
    missing = frame.isna().to_numpy()
    if missing.any() and nan_policy == "raise":
        row, column = np.argwhere(missing)[0]
        raise ValueError(
            f"design has a missing value at row {sample.rows[row]}, column "
            f'{frame.columns[column]!r}: fill it in, or pass nan_policy="omit" to drop such rows.'
        )
    kept = np.flatnonzero(~missing.any(axis=1))
    if len(kept) == 0:
        raise ValueError("Every row has a missing value in data or design, so none is left.")
    rows = [sample.rows[i] for i in kept.tolist()]
    notes = sample.notes + sparse_columns(np.c_[missing, 0 * missing[:, 0]] > 0, [*frame, None])
    sample = Sample(sample.values[kept], rows, sample.columns, total - len(kept), notes)
    return sample, _as_design(frame.iloc[kept], rows)


def _as_frame(design: Any) -> Any:
    import pandas as pd

    if hasattr(design, "get_columns"):  # a polars frame
        design = {column.name: column for column in design.get_columns()}
    if isinstance(design, dict):
        design = {k: v if hasattr(v, "reset_index") else _column(v) for k, v in design.items()}
    elif not hasattr(design, "reset_index"):
        design = _column(design)
    try:
        frame = pd.DataFrame(design)
    except (TypeError, ValueError):
        raise TypeError(
            "design must be covariates or group labels with one row for each row of data: an "
            f"array, a list or a DataFrame. This {type(design).__name__} is not."
        ) from None
    if frame.shape[1] == 0:
        raise ValueError("design has no columns.")
    return frame


def _column(values: Any) -> Any:
    """What pandas would misread: polars' categories, and the mask of a masked array."""
    if hasattr(values, "is_null"):
        return values.to_list()
    return values.tolist() if np.ma.isMaskedArray(values) else values


def _as_design(frame: Any, rows: list[Any]) -> Covariates:
    import pandas as pd

    blocks, terms, coded = [], dict[Any, int | None](), []
    for name, column in frame.items():
        covariate = _as_numbers(column)
        if covariate is None:
            codes, labels = pd.factorize(column)
            if len(labels) == len(rows):
                raise ValueError(f"Column {name!r} of the design puts every row in its own group.")
            terms[name] = len(labels)
            blocks.append(codes[:, None] == np.arange(1, len(labels)))
            continue
        if not np.isfinite(covariate).all():
            row = rows[np.isfinite(covariate).argmin()]
            raise ValueError(f"design has an infinite value at row {row}, column {name!r}.")
        levels = np.unique(covariate)
        if 3 <= len(levels) <= min(10, len(rows) // 3) and (np.diff(levels) == 1).all():
            coded.append(name)
        terms[name] = None
        blocks.append(covariate[:, None])
    matrix = np.hstack(blocks).astype(float)
    spread = np.ptp(matrix, axis=0)
    varying = spread > 1e-14 * np.abs(matrix).max(axis=0)  # a constant is the intercept again
    scaled = (matrix - matrix[0])[:, varying] / spread[varying]
    scaled = np.c_[np.ones(len(rows)), scaled - scaled.mean(axis=0)]
    left, singular, _ = np.linalg.svd(scaled / np.linalg.norm(scaled, axis=0), full_matrices=False)
    basis = np.ascontiguousarray(left[:, singular > 1e-10 * singular[0]])
    return Covariates(basis, terms, scaled.shape[1] - basis.shape[1], coded)


def _as_numbers(column: Any) -> Array | None:
    """A covariate as floats, or None for group labels: text, categories and booleans."""
    import pandas as pd

    if isinstance(column.dtype, pd.CategoricalDtype):
        return None
    kind = pd.api.types.infer_dtype(column)
    if kind in ("date", "datetime", "datetime64"):
        column, kind = pd.to_datetime(column) - pd.to_datetime(column).min(), "timedelta"
    if kind in ("timedelta", "timedelta64"):
        return pd.to_timedelta(column).dt.total_seconds().to_numpy(float)
    if kind in ("integer", "floating", "mixed-integer-float", "decimal"):
        return column.to_numpy(float)
    if kind == "complex":
        raise TypeError(f"Column {column.name!r} of the design must hold real numbers.")
    if kind.startswith("mixed") and any(isinstance(value, numbers.Real) for value in column):
        raise TypeError(
            f"Column {column.name!r} of the design mixes numbers with text. Make it all numbers "
            "for a covariate, or all text for groups."
        )
    return None
