"""Slow, plain versions of the statistics, written from their definitions."""

from itertools import product

import numpy as np


def brute_discrepancy(u):
    """Visit every corner of the grid of observed coordinates."""
    u = np.asarray(u, float)
    corners = np.array(list(product(*(np.union1d(column, [1.0]) for column in u.T))))
    volume = corners.prod(axis=1)
    closed = (u <= corners[:, None]).all(axis=2).mean(axis=1)
    opened = (u < corners[:, None]).all(axis=2).mean(axis=1)
    return max((closed - volume).max(), (volume - opened).max())


def grid_discrepancy(u):
    """The NumPy baseline: a grid of cumulative counts, built one slab at a time above 2-D."""
    n, d = u.shape
    ranks = u.argsort(axis=0).argsort(axis=0) + 1
    axes = np.vstack([np.zeros(d), np.sort(u, axis=0), np.ones(d)]).T
    if d == 2:
        counts = np.zeros((n + 1, n + 1))
        counts[ranks[:, 0], ranks[:, 1]] = 1 / n
        counts = counts.cumsum(axis=0).cumsum(axis=1)
        volume = np.outer(*axes)
        return max((counts - volume[:-1, :-1]).max(), (volume[1:, 1:] - counts).max())
    return max(grid_slabs(ranks, axes))


def grid_slabs(ranks, axes):
    """The largest gap in each slab of the grid that fixes all but the last two ranks."""
    n, d = ranks.shape
    area = np.outer(*axes[-2:])
    for corner in product(range(n + 1), repeat=d - 2):
        inside = ranks[(ranks[:, :-2] <= corner).all(axis=1)]
        counts = np.zeros((n + 1, n + 1))
        counts[inside[:, -2], inside[:, -1]] = 1 / n
        counts = counts.cumsum(axis=0).cumsum(axis=1)
        low, high = (np.prod([a[r + step] for a, r in zip(axes, corner)]) for step in (0, 1))
        yield max((counts - low * area[:-1, :-1]).max(), (high * area[1:, 1:] - counts).max())
