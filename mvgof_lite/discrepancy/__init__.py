"""The star discrepancy: the exact Kolmogorov–Smirnov distance from the uniform on a cube.

It is the largest, over corners t, of the *excess* #{u ≤ t}/n − ∏t and the *deficit*
∏t − #{u < t}/n. Each algorithm works on ranks and may order tied coordinates in any way: the
last of a tie sees the closed count, the first sees the open one, and the rest see less.
"""

import math
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import LimitError
from .._fast.boxes import branch_and_bound
from .._fast.jit import read_only
from .._fast.kinetic import kinetic_sweep
from .._fast.line import uniform_distance
from .._fast.sweep import SWEEP_ROWS, row_sweep
from .._types import Array

# The most rows in each dimension. At these sizes one random sample takes a few seconds.
MOST_ROWS = dict(enumerate([10**8, 10**7, 20_000, 3000, 1000, 400, 250, 170, 120, 90], start=1))
_BATCH_VALUES = 2**17  # a large stack goes in parts, to bound memory and to let Ctrl-C in


def star_discrepancy(u: ArrayLike) -> Array:
    """The exact Kolmogorov–Smirnov distance between points and the uniform law on [0, 1]^d.

    Parameters
    ----------
    u : array_like, shape (..., n, d)
        One sample of points in the unit cube, or a stack of them. Ties and points on the
        border are allowed.

    Returns
    -------
    float, or ndarray of shape (...)

    Examples
    --------
    >>> float(star_discrepancy([[0.5, 0.5]] * 4))
    0.75
    """
    points = np.asarray(u)
    if points.dtype.kind not in "biuf":
        raise TypeError(f"u must hold real numbers, not {points.dtype}.")
    if points.ndim < 2 or 0 in points.shape[-2:]:
        raise ValueError(f"u must have shape (..., n, d) with n, d ≥ 1, not {points.shape}.")
    if points.size and not (points.min() >= 0 and points.max() <= 1):
        where = tuple(np.argwhere(~((points >= 0) & (points <= 1)))[0].tolist())
        raise ValueError(
            f"u must lie in the unit cube, but has {points[where]} at row {where[-2]}, "
            f"column {where[-1]}."
        )
    n, d = points.shape[-2:]
    check_size(n, d)
    stack = points.reshape(-1, n, d)
    step = max(1, _BATCH_VALUES // (n * d))
    parts = np.split(stack, range(step, len(stack), step))
    values = np.concatenate([discrepancies(part, np.zeros(len(part))) for part in parts])
    return values.reshape(points.shape[:-2])[()]


def check_size(n: int, d: int) -> None:
    if n > MOST_ROWS.get(d, 0):
        limit = f"{MOST_ROWS[d]:,} rows in {d}" if d in MOST_ROWS else str(max(MOST_ROWS))
        advice = " or 'ks_approx' instead" if n >> d >= 20 else ": 'ks_approx' is blind here"
        raise LimitError(
            f"The exact KS distance is limited to {limit} dimensions, and this sample is "
            f"{n:,} × {d}. Use 'energy'{advice}."
        )


def discrepancies(u: Array, floor: Array, threshold: float | None = None) -> Array:
    """For each sample of a valid batch (count, n, d), the larger of its distance and `floor`.

    With a threshold, a result is only certain to lie on the right side of it.
    """
    u = read_only(u)
    _, n, d = u.shape
    if d > 2:
        return branch_and_bound(u, floor, threshold)
    if d == 1:
        return np.maximum(floor, uniform_distance(u[..., 0]))
    if n <= SWEEP_ROWS:
        return row_sweep(u, floor)
    return np.maximum(floor, list(map(kinetic_sweep, u)))


def from_every_corner(u: Array) -> Array:
    """The largest discrepancy of each sample (count, n, 2) and of its three reflections."""
    if u.shape[1] <= SWEEP_ROWS:
        return row_sweep(u, corners=4)
    best = np.zeros(len(u))
    for flipped in product((False, True), repeat=2):
        best = discrepancies(np.where(flipped, 1 - u, u), best)
    return best


def rough_seconds(n: int, d: int) -> float:
    """The order of magnitude of the time for one random sample."""
    if d <= 2:
        return 2e-8 * n * math.log2(n + 1) if n > SWEEP_ROWS else 3e-8 * n
    return 1e-7 * (1 + n / 2000) * n ** (d / 2) / 2.7 ** max(d - 4, 0)
