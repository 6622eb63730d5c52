"""Finding the grid of equal steps that one column was rounded to, if it was."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from .._types import Array

_CHANCE = 1e-4  # a grid must be less likely than this to fit by accident
_MOST_DIVISIONS = 1000  # of the smallest gap; a finer grid is far too fine to matter
_MOST_TABLED = 100_000
_PROBES = np.r_[1:8, 2 ** np.arange(3, 25)]  # the gaps, by rank, that weed out most divisions


@dataclass(frozen=True, eq=False)
class Grid:
    """The points origin + k·step. `seen` holds those in the data, as they were written there."""

    step: float
    origin: float
    seen: Array

    def index(self, x: Array) -> Array:
        return np.rint((x - self.origin) / self.step)

    def miss(self, x: Array) -> Array:
        return np.abs(x - self.origin - self.step * self.index(x))

    def round(self, x: Array) -> Array:
        """The nearest points. Taking the data's own digits keeps ties with them exact."""
        index = self.index(x)
        if self._table is None:
            return self.origin + self.step * index
        first, errors = self._table
        error = errors.take(np.clip(index - first, 0, len(errors) - 1).astype(np.intp))
        return self.origin + self.step * index + error

    @cached_property
    def _table(self) -> tuple[float, Array] | None:
        index = self.index(self.seen)
        if len(index) == 0 or np.ptp(index) > _MOST_TABLED:
            return None
        first, errors = index.min() - 1, np.zeros(int(np.ptp(index)) + 3)
        errors[(index - first).astype(int)] = self.seen - (self.origin + self.step * index)
        return first, errors


def find_grid(column: Array) -> Grid | None:
    """The coarsest grid that explains the column."""
    values, counts = np.unique(column, return_counts=True)
    if len(values) < 2 or len(column) < 3:
        return None
    fine = _grid_of_all(values)
    if counts.max() == 1:
        # Rounding that fills many neighbouring cells also ties some. Ranks and designs do not.
        return None if fine and (np.diff(fine.index(values)) == 1).sum() > 25 else fine
    grid = _grid_of_most(values, counts, fine) or _converted_grid(values, counts, fine) or fine
    # Doubles lie on a grid of their own, which the resamples share.
    return grid if grid and grid.step > 1e-15 * abs(grid.origin) else None


def grid_with_step(column: Array, step: float) -> Grid:
    """The grid of this step that lies closest to the column."""
    middle = np.sort(column)[len(column) // 2]
    turn = np.angle(np.exp(2j * np.pi * (column - middle) / step).sum()) / (2 * np.pi)
    line = Grid(step, middle + turn * step, np.empty(0))
    values = np.unique(column)
    return Grid(step, line.origin, values[line.miss(values) < step / 4])


def _grid_of_all(values: Array) -> Grid | None:
    """A grid that holds every distinct value, up to the error of single or double precision."""
    quartiles = values[[len(values) // 4, -1 - len(values) // 4]]
    spread, size = quartiles[1] - quartiles[0], np.abs(quartiles).max()
    single = min(1e-6 * size + 1e-5 * spread, 2e-3 * spread)
    for error in (single, 4e-15 * size + 1e-11 * spread):
        gaps = np.diff(values)
        apart = np.sort(gaps[gaps > 2 * error])
        step = _common_divisor(apart, error) if len(apart) else None
        if step:
            grid = _line_through(values, np.r_[0, np.rint(gaps / step).cumsum()])
            if (grid.miss(values) <= 2 * error + 1e-7 * np.abs(values) * (error == single)).all():
                return grid
    return None


def _common_divisor(gaps: Array, error: float) -> float | None:
    """The largest step that divides these ascending gaps, if it does so by more than chance."""
    divisions = np.arange(1, min(_MOST_DIVISIONS, gaps[0] / (20 * error)) + 1e-9)
    for ratio in gaps[_PROBES[len(gaps) > _PROBES]] / gaps[0]:
        misses = np.abs(divisions * ratio - np.rint(divisions * ratio))
        divisions = divisions[misses <= divisions * (1 + ratio) * 2 * error / gaps[0]]
        if len(divisions) == 0:
            return None
    for k in divisions[:20]:
        step = gaps[0] / k
        for most in (3 * k, 10 * k, 100 * k):  # short gaps fix the longer ones
            short = gaps[gaps <= most * step]
            step = short.sum() / np.rint(short / step).sum()
        counts = np.rint(gaps / step)
        fits = (np.abs(gaps - counts * step) <= 2 * error * (1 + counts / counts[0])).all()
        if fits and len(gaps) == 1:
            return step
        if fits and np.log(4 * error / step) * (len(gaps) - 1) < np.log(_CHANCE / k**2):
            return step
    return None


def _line_through(values: Array, index: Array) -> Grid:
    centred = index - index.mean()
    step = centred @ (values - values[0]) / (centred @ centred)
    middle = index[len(index) // 2]
    origin = values[0] + np.mean(values - values[0] - step * (index - middle))
    return Grid(float(step), float(origin), values)


def _grid_of_most(values: Array, counts: Array, fine: Grid | None) -> Grid | None:
    """A grid that holds nine rows in ten, where the rest were imputed or measured more finely."""
    # One heap, such as a detection limit, is no evidence of a grid.
    others = np.where(np.arange(len(counts)) == counts.argmax(), 0, counts)
    # In a large sample the finer values are tied too, but far less often.
    guesses = _guesses(values, counts, 1) | _guesses(values, counts, max(1, others.max() // 4))
    for step, origin in sorted(guesses, reverse=True):
        if fine and step < 1.5 * fine.step:
            break
        guess = Grid(step, origin, np.empty(0))
        on = guess.miss(values) < 0.01 * step
        held, total = others[on].sum(), others.sum()
        if on.sum() < 4 or held < 0.9 * total:
            continue
        # Without a finer grid, repeated rows are no separate evidence.
        hits, tries = (held - 1, total - 1) if fine else (on.sum() - 2, len(values) - 2)
        share = max(0.02, fine.step / step if fine else 0)
        if special.bdtrc(hits - 1, tries, share) < _CHANCE / len(guesses):
            return _line_through(values[on], guess.index(values[on]))
    return None


def _guesses(values: Array, counts: Array, above: int) -> set[tuple[float, float]]:
    """Steps and origins, from neighbours among the values that occur more than `above` times."""
    tied, weights = values[counts > above], counts[counts > above]
    likeliest = np.argsort(-np.minimum(weights[1:], weights[:-1]), kind="stable")[:6]
    return {((tied[i + 1] - tied[i]) / k, tied[i]) for i in likeliest for k in (1, 2, 3)}


def _converted_grid(values: Array, counts: Array, fine: Grid | None) -> Grid | None:
    """A grid whose points were rounded again after a change of units, as inches in whole cm."""
    gaps = np.diff(values)
    if len(values) < 5 or (fine and gaps.min() < 1.5 * fine.step):
        return None
    step = gaps[gaps < 1.55 * gaps.min()].mean()
    for most in (2.5, 8):
        short = gaps[gaps < most * step]
        step = short.sum() / np.rint(short / step).sum()
    grid = _line_through(values, np.r_[0, np.rint(gaps / step).cumsum()])
    error = 0.7 * fine.step if fine else 0.02 * step
    tries = counts.sum() - counts.max() if fine else len(values)
    share = (fine.step if fine else 2 * error) / step
    if grid.miss(values).max() <= error and share ** (tries - 3) < _CHANCE / 10:
        return grid
    return None
