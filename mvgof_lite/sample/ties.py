"""Ties that no smooth law gives, once it is rounded to equal steps.

The resamples cannot be the yardstick, since skewed data tie more often than normal ones do. So
the counts are compared with those of neighbouring cells, which under any smooth law are alike.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from .._types import Array
from .grids import Grid


def is_heaped(x: Array, grid: Grid | None, level: float) -> bool:
    """Whether a column has ties off its grid, one cell far too full, or counts that ripple."""
    values, counts = np.unique(x, return_counts=True)
    n = len(x)
    if len(values) == n:
        return False
    off = counts[grid.miss(values) > grid.step / 100] if grid else counts
    if off @ (off - 1) / 2 > 3 + n / 8:
        return True
    if grid is None:
        return False
    cells = grid.index(values)
    return _has_heap(cells, counts, level) or _ripples(cells, counts, level)


def _has_heap(cells: Array, counts: Array, level: float) -> bool:
    """Whether a cell holds far more than the fuller of its two sides does, on average.

    A law may peak sharply within a coarse cell, so the margin grows with the step, and with the
    rise toward the cell. Limits and imputed values fill the ends and the centre, so those cells
    get most of the level.
    """
    passed, ends = np.r_[0, counts.cumsum()], cells[:, None] + [-4.5, -2.5, -0.5, 0.5, 2.5, 4.5]
    left, before, own, after, right = np.diff(passed[np.searchsorted(cells, ends)]).T
    n, side = passed[-1], np.maximum(before, after)
    rise = np.maximum((before + after + 1) / (left + right + 1), 1)
    margin = 1.1 * np.minimum(rise**0.75, 1 + 6 * np.median(own.repeat(counts)) / n)
    chances = special.bdtrc(own - 1, own + side, margin / (margin + 2))
    chances[[0, -1, np.abs(cells - cells @ counts / n).argmin()]] /= 20
    large = own - margin * side / 2 > 0.5 * np.sqrt(n)  # enough to move a test
    return bool((large & (chances < level / 10)).any())


def _ripples(cells: Array, counts: Array, level: float) -> bool:
    """Whether the counts have a period, as from heaping or from rounding twice.

    The characteristic function of a smooth law dies away, so we seek a frequency where it rises
    again. A ripple finer than SD/√n cannot move a test, and is merged away.
    """
    n, passed = counts.sum(), counts.cumsum()
    low, middle, high = cells[np.searchsorted(passed, np.array([0.16, 0.5, 0.84]) * n)]
    merged = max(1, (high - low) / 2 // (2 * np.sqrt(n)))
    sd, places = max((high - low) / 2 / merged, 1), (cells - middle) // merged
    size = 2 * int(8 * sd)
    wrapped = np.bincount((places % size).astype(int), counts, size)
    power = np.abs(np.fft.rfft(wrapped)) ** 2 / n  # where the law is smooth, exponential noise
    if len(power) < 12:
        return False
    floor = sliding_window_view(power, 6).mean(axis=1)[:-3]  # of the frequencies just below
    above = power[8:] > np.log(size / 8 / level) + 5 * np.maximum(floor - 0.5, 0)
    return bool(above[max(size // 6 - 8, 0) :].any())  # a longer period may be that of clusters


def repeated_rows(x: Array) -> list[str]:
    """A note if rows are equal far more often than they lie one distinct value apart."""
    d = x.shape[1]
    if d == 1:  # its ties are the column's
        return []
    x = x[:200_000]
    codes = [np.unique(column, return_inverse=True)[1] for column in x.T]
    weights = np.random.default_rng(0).integers(0, 2**62, (d,))  # so that a row is one number
    keys, counts = np.unique(weights @ np.array(codes, np.int64), return_counts=True)
    n, repeats, pairs = len(x), len(x) - len(keys), counts @ (counts - 1) / 2
    if repeats < max(1, n / 200):
        return []

    def shifted(shift: int) -> float:
        places = np.searchsorted(keys, keys + shift).clip(max=len(keys) - 1)
        return counts @ (counts[places] * (keys[places] == keys + shift)) / 2

    margins = [np.bincount(code) for code in codes]
    ties = np.array([each @ (each - 1) for each in margins])
    heaping = np.maximum(ties / [max(each[1:] @ each[:-1], 1) for each in margins], 1)
    # One step along the cloud, as well as along each axis.
    signs = np.sign(np.atleast_2d(np.corrcoef(codes))[0]).astype(int)
    near = max(shifted(weights @ signs), *(shifted(w) * h for w, h in zip(weights[:10], heaping)))
    impossible = near == 0 and n * n * np.prod(ties / n**2) < 1e-5
    multiplied = len(keys) >= 15 and np.gcd.reduce(counts) > 1
    return [
        f"{repeats:,} of {n:,} rows repeat another, far more than rounding explains. Every test "
        "takes the rows as independent, and can reject for this alone. Drop those that are copies, "
        "or codes for a missing row."
    ] * bool(impossible or multiplied or pairs - 1.5 * near > 3 * np.sqrt(near + 0.5))
