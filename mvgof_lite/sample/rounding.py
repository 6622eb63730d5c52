"""Rounded data: each column's grid, applied to every resample so that the test holds its level."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arguments import positive_number
from .._text import listed
from .._types import Array
from .grids import Grid, find_grid, grid_with_step
from .ties import is_heaped
from .validation import Sample

# In standard deviations of the column.
_COARSE, _TOO_COARSE = 0.75, 2
_NEGLIGIBLE = 0.01  # divided by √n


@dataclass(frozen=True)
class Rounding:
    """A grid, or None, for each column. `given` says that the user named the steps.

    `total` is what every row adds up to, where shares were rounded so as to keep their sum.
    """

    grids: tuple[Grid | None, ...]
    given: bool = False
    total: float | None = None

    @classmethod
    def of(cls, sample: Sample, resolution: Any) -> "Rounding":
        x, given = sample.values, not (isinstance(resolution, str) and resolution == "auto")
        if given:
            steps = _as_steps(resolution, sample.columns)
            grids = tuple(grid_with_step(c, s) if s else None for c, s in zip(x.T, steps))
        else:
            grids = tuple(map(find_grid, x.T))
        rounding, sums = cls(grids, given), x.sum(axis=1)
        finest = min((grid.step for grid in grids if grid), default=0)
        if min(x.shape) > 2 and np.ptp(sums) < finest / 100:
            return cls(grids, given, float(sums[0]))
        return rounding

    @property
    def steps(self) -> Array:
        """With 0 for a column that is not rounded."""
        return np.array([grid.step if grid else 0.0 for grid in self.grids])

    def coarseness(self, x: Array) -> float:
        """The largest step, in standard deviations of its column given the others."""
        if not self.steps.any():
            return 0.0
        columns = np.ascontiguousarray(x.T)  # NumPy is slow along the long side of short rows
        if len(x) < 2 or not np.ptp(columns, axis=1).all():
            return np.inf
        sd = columns.std(axis=1)
        inflation = np.diag(np.linalg.pinv(np.atleast_2d(np.corrcoef(columns)), hermitian=True))
        return float((self.steps / sd * np.sqrt(np.maximum(inflation, 1))).max())

    def matters(self, x: Array) -> bool:
        return self.coarseness(x) * np.sqrt(len(x)) > _NEGLIGIBLE

    def apply(self, x: Array) -> Array:
        rounded = self._each_column(x)
        if self.total is None:
            return rounded
        missing, finest = self.total - rounded.sum(axis=-1), self.steps.min()
        alike = np.isclose(self.steps, finest, rtol=1e-3, atol=0)
        if not alike.all():  # then the last of the finest shares was found by subtraction
            rounded[..., np.flatnonzero(alike)[-1]] += missing
            return self._each_column(rounded)
        # The largest remainders take up the difference.
        short = np.rint(missing / finest)[..., None]
        places = np.argsort(np.argsort(np.sign(short) * (rounded - x)))
        return self._each_column(rounded + np.sign(short) * self.steps * (places < np.abs(short)))

    def _each_column(self, x: Array) -> Array:
        rounded = x.copy()
        for j, grid in enumerate(self.grids):
            if grid:
                rounded[..., j] = grid.round(x[..., j])
        return rounded

    def too_coarse(self, sample: Sample, tested: Array) -> list[Any]:
        """The columns in which rounding leaves no shape to test."""
        few = [len(np.unique(x)) <= min(3, len(x) // 4) for x in sample.values.T]
        wide = (self.steps > _TOO_COARSE * tested.std(axis=0)) & (len(tested) > 5)
        return [name for name, bad in zip(sample.columns, wide | few) if bad]

    def warnings(self, sample: Sample, tested: Array) -> list[str]:
        """`tested` is the sample, or its residuals."""
        hopeless = self.too_coarse(sample, tested)
        coarse, astray, heaped = [], [], []
        for name, x, sd, grid in zip(
            sample.columns, sample.values.T, tested.std(axis=0), self.grids
        ):
            if name in hopeless:
                continue
            if grid and np.mean(grid.miss(x) > grid.step / 4) > 0.2:
                astray.append(name)
            elif is_heaped(x, grid, 0.015 / len(self.grids)):
                heaped.append(name)
            elif grid and grid.step > _COARSE * sd and len(x) > 5:
                coarse.append(name)
        messages = {
            "Too coarsely rounded for any answer: {}. So few distinct values say next to nothing "
            "about the shape of a continuous law. Leave out what is discrete.": hopeless,
            "Coarsely rounded or discrete: {}. The resamples are rounded too, so this tests "
            "whether the data are a rounded form of the null, and with less power.": coarse,
            "The resolution does not fit {}: many values lie between its steps, so the "
            "p-value may be wrong.": astray,
            "Tied values in {}, beyond what rounding to equal steps gives: from heaping at round "
            "numbers, rounding twice, imputation, a detection limit or repeated rows. These ties "
            "alone can make a test reject. Go back to the values as measured, leave imputed ones "
            "missing, or round all to the coarsest step.": heaped,
        }
        return [text.format(listed("column", names)) for text, names in messages.items() if names]


def _as_steps(resolution: Any, columns: list[Any]) -> list[Any]:
    if hasattr(resolution, "items"):
        named = dict(resolution.items())
        if unknown := [name for name in named if name not in columns]:
            raise ValueError(f"resolution names {listed('column', unknown)}, which data lacks.")
        steps = [named.get(name) for name in columns]
    elif isinstance(resolution, str):
        raise ValueError(
            f'resolution must be "auto", a step, one for each column, or None, not {resolution!r}.'
        )
    else:
        steps = list(resolution) if np.iterable(resolution) else [resolution] * len(columns)
    if len(steps) != len(columns):
        raise ValueError(f"resolution has {len(steps)} steps, but data has {len(columns)} columns.")
    for step in steps:
        if isinstance(step, bool | np.bool_):
            raise TypeError(f"A step of resolution must be a number or None, not {step}.")
        if step is not None and not (np.ndim(step) == 0 and step == 0):
            positive_number(step, "A step of resolution")
    return [float(step or 0) for step in steps]
