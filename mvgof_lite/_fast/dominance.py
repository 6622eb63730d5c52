"""For each point of a sample, how many points lie below it on every axis."""

from functools import cached_property

import numpy as np

from .._types import Array
from .jit import kernel, popcount
from .lanes import LANES, load, store
from .sorting import ranked, slack
from .stopping import interruptible

SQUARE_ROWS = 2**13  # beyond, the tree is faster than a running count for every word


class Dominance:
    """The counts of a batch x (count, n, d): O(n log n) for d = 2, and O(d n²/64) otherwise.

    With `blurred`, the coordinates are probabilities, and those within `slack` are tied.
    """

    def __init__(self, x: Array, blurred: bool = False) -> None:
        columns = np.ascontiguousarray(x.mT)
        self._order = np.argsort(columns)
        # margins[closed][b, j, i] is the number of points below point i on axis j alone.
        self.margins = _marginal_counts(np.sort(columns), self._order, blurred)
        self._tied = bool((self.margins[1] - self.margins[0]).max() > 1)

    def below(self, *closed: bool) -> Array:
        """Counts (count, n) with ≤ on the closed axes and < on the others. One flag serves all."""
        if not self._tied:
            return self._strictly_below + all(closed)
        mask = np.array(closed)[:, None]
        return self._count(np.where(mask, self.margins[1], self.margins[0]))

    @cached_property
    def _strictly_below(self) -> Array:
        return self._count(self.margins[0])

    def _count(self, cuts: Array) -> Array:
        if cuts.shape[1] == 1:
            return cuts[:, 0]
        if cuts.shape[1] == 2 and cuts.shape[2] > 128:
            return _count_by_tree(self._order, cuts)
        return interruptible(_count_by_bits, self._order, cuts)


class SquareDominance(Dominance):
    """The same for a batch in the unit square, from the sort that other statistics share."""

    def __init__(self, u: Array, blurred: bool = False) -> None:
        self._u, self._blurred, self.points = u, blurred, ranked(u)
        # The counts with < on both axes, in the order of x. They hold where there is no tie.
        self.by_x, self._by_row = _count_untied(self.points.order, self.points.ranks)

    @cached_property
    def _with_ties(self) -> Dominance:
        return Dominance(self._u[self.points.tied], self._blurred)

    def below(self, *closed: bool) -> Array:
        counts = self._by_row + all(closed)
        if self.points.tied.any():
            counts[self.points.tied] = self._with_ties.below(*closed)
        return counts


@kernel
def gaps_at_points(closed: Array, opened: Array, volume: Array) -> Array:
    """The largest gap between share and volume (2, count): without the left limit, and with."""
    count, n = volume.shape
    gaps = np.empty((2, count))
    for b in range(count):
        plain = left = total = 0.0
        for i in range(n):
            expected = n * volume[b, i]
            plain = max(plain, abs(closed[b, i] - expected))
            left = max(left, expected - opened[b, i])
            total += expected
        gaps[0, b] = np.nan if np.isnan(total) else plain / n
        gaps[1, b] = np.nan if np.isnan(total) else max(plain, left) / n
    return gaps


@kernel
def _count_untied(order: Array, ranks: Array) -> tuple[Array, Array]:
    """Sweep in x. The ranks in y seen so far are bits, with a running count before each word."""
    count, n = ranks.shape
    words = (n + 63) // 64
    by_x, by_row = np.empty((count, n), np.int32), np.empty((count, n), np.int32)
    bits, before = np.empty(words, np.int64), np.empty(words + LANES)
    steps = np.empty(2 * words + LANES)
    for w in range(len(steps)):
        steps[w] = w > words
    for b in range(count):
        for w in range(words):
            bits[w] = 0
        for w in range(len(before)):
            before[w] = 0
        for i in range(n):
            word, bit = np.uint32(ranks[b, i] >> 6), 1 << (ranks[b, i] & 63)
            total = np.int64(before[word]) + popcount(bits[word] & (bit - 1))
            by_x[b, i] = by_row[b, np.uint32(order[b, 0, i])] = total
            bits[word] |= bit
            for block in range((words + LANES - 1) // LANES if words > 1 else 0):
                w = block * LANES
                store(before, w, load(before, w) + load(steps, words - word + w))
    return by_x, by_row


@kernel
def _marginal_counts(ordered: Array, order: Array, blurred: bool) -> tuple[Array, Array]:
    """Each run of tied values takes the count before it (open) and after it (closed)."""
    count, d, n = order.shape
    opened, closed = np.empty((count, d, n), np.int32), np.empty((count, d, n), np.int32)
    for b in range(count):
        for j in range(d):
            values, rows, start = ordered[b, j], order[b, j], 0
            for end in range(1, n + 1):
                value = values[end] if end < n else np.nan
                if not value - (slack(value) if blurred else 0) <= values[end - 1]:
                    for r in range(start, end):
                        opened[b, j, rows[r]], closed[b, j, rows[r]] = start, end
                    start = end
    return opened, closed


@kernel
def _count_by_tree(order: Array, cuts: Array) -> Array:
    """Sweep in x. The ranks in y seen so far are bits, with a Fenwick tree over their words."""
    count, _, n = order.shape
    words = n // 64 + 1
    result, rank = np.empty((count, n), np.int32), np.empty(n, np.int32)
    by_x = np.empty((n, 3), np.int32)  # gathered first, so that the sweep reads in sequence
    for b in range(count):
        bits, tree = np.zeros(words, np.int64), np.zeros(words + 1, np.int32)
        for r in range(n):
            rank[order[b, 1, r]] = r
        for r in range(n):
            i = order[b, 0, r]
            by_x[r, 0], by_x[r, 1], by_x[r, 2] = rank[i], cuts[b, 0, i], cuts[b, 1, i]
        added = 0
        for r in range(n):
            while added < by_x[r, 1]:
                k = by_x[added, 0] // 64 + 1
                bits[k - 1] |= 1 << (by_x[added, 0] % 64)
                while k <= words:
                    tree[k] += 1
                    k += k & -k
                added += 1
            k = by_x[r, 2] // 64
            total = popcount(bits[k] & ((1 << (by_x[r, 2] % 64)) - 1))
            while k > 0:
                total += tree[k]
                k &= k - 1
            by_x[r, 2] = total
        for r in range(n):
            result[b, order[b, 0, r]] = by_x[r, 2]
    return result


@kernel
def _count_by_bits(order: Array, cuts: Array, stop: Array) -> Array:
    """Count 64 points at a time, each as one bit that survives an AND on every axis."""
    count, d, n = order.shape
    result = np.zeros((count, n), np.int32)
    prefix, alive = np.zeros(n + 1, np.int64), np.empty(n, np.int64)
    for b in range(count):
        for block in range((n + 63) // 64):
            if stop[0]:
                return result
            alive[:] = -1
            for j in range(d):
                bits = 0
                for r in range(n):
                    row = order[b, j, r]
                    bits |= np.int64(row >> 6 == block) << (row & 63)
                    prefix[r + 1] = bits
                for i in range(n):
                    alive[i] &= prefix[np.uint32(cuts[b, j, i])]
            for i in range(n):
                result[b, i] += popcount(alive[i])
    return result
