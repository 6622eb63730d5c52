"""The star discrepancy of a batch, by the algorithm that suits its size.

It is the largest, over corners t, of the *excess* #{u ≤ t}/n − ∏t and the *deficit*
∏t − #{u < t}/n. Each algorithm works on ranks and may order tied coordinates in any way: the
last of a tie sees the closed count, the first sees the open one, and the rest see less.
"""

import math
from itertools import product

import numpy as np

from .._types import Array
from .boxes import branch_and_bound
from .jit import read_only
from .kinetic import kinetic_sweep
from .sweep import SWEEP_ROWS, row_sweep


def uniform_distance(u: Array) -> Array:
    """In one dimension, along the last axis."""
    n = u.shape[-1]
    deficits = n * np.sort(u) - np.arange(n)
    return np.maximum(deficits, 1 - deficits).max(axis=-1) / n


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


def discrepancy_seconds(n: int, d: int) -> float:
    """The order of magnitude of the time for one random sample."""
    if d <= 2:
        return 2e-8 * n * math.log2(n + 1) if n > SWEEP_ROWS else 3e-8 * n
    return 1e-7 * (1 + n / 2000) * n ** (d / 2) / 2.7 ** max(d - 4, 0)
