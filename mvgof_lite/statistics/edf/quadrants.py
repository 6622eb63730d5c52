"""The bivariate statistics of Peacock (1983) and of Fasano and Franceschini (1987).

Both compare the share of the sample in each of four quadrants with its probability under the
null. They work on the variables as they stand, with no Rosenblatt transformation.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ... import discrepancy
from ..._arguments import one_of
from ..._fast.jit import checkpoint, kernel, read_only
from ..._fast.lanes import LANES, filled, larger, largest, load, magnitude
from ..._fast.sharing import shared
from ..._types import Array
from ...nulls import Null
from ..base import Statistic
from ._dominance import Dominance, SquareDominance, counts_and_volumes, transformed

_CDF_SECONDS = 3e-7
_BORDERS = ("both", "closed", "open", "others")
_dominance_of = shared(Dominance)


@dataclass(frozen=True)
class _Quadrants(Statistic):
    needs = ("cdf",)
    dimensions = (2, 2)


@dataclass(frozen=True)
class Peacock(_Quadrants):
    """`peacock`: the largest gap over the quadrants at every pair of observed coordinates."""

    name = "peacock"
    most_rows = 10**6
    MOST_DEPENDENT_ROWS = 1000  # such a null needs its cdf on the whole n × n grid

    def __call__(self, null: Null, x: Array) -> Array:
        if not null.independent:
            return np.array([_on_grid(null.member(i), each) for i, each in enumerate(x)])
        return discrepancy.from_every_corner(transformed(null, x))

    def check(self, null: Null, n: int, d: int) -> None:
        super().check(null, n, d)
        if not null.independent and n > self.MOST_DEPENDENT_ROWS:
            self.refuse(f"{self.MOST_DEPENDENT_ROWS:,} rows when the variables may depend", n, d)

    def seconds(self, null: Null, n: int, d: int) -> float:
        return 4 * discrepancy.rough_seconds(n, d) if null.independent else _CDF_SECONDS * n * n


def _on_grid(null: Null, x: Array) -> float:
    checkpoint()
    n = len(x)
    axes = np.vstack([np.sort(x, axis=0), [np.inf, np.inf]]).T
    corners = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    cdf = null.cdf(corners.reshape(-1, 2)).reshape(n + 1, n + 1)
    share = np.zeros((n + 1, n + 1))
    share[tuple(x.argsort(axis=0).argsort(axis=0).T + 1)] = 1 / n
    share = share.cumsum(axis=0).cumsum(axis=1)
    gaps = []
    for i, k in product((slice(0, n), slice(1, n + 1)), repeat=2):  # open or closed on each axis
        joint = share[i, k] - cdf[:n, :n]
        in_x, in_y = share[i, n:] - cdf[:n, n:], share[n:, k] - cdf[n:, :n]
        gaps += [np.abs(gap).max() for gap in _quadrants(joint, in_x, in_y, 0)]
    return max(gaps)


def _quadrants(joint: Array, in_x: Array, in_y: Array, total: int) -> list[Array]:
    """Lower left, upper left, lower right and upper right, from one of them and the margins."""
    upper_left = in_x - joint
    return [joint, upper_left, in_y - joint, total - in_y - upper_left]


@dataclass(frozen=True, kw_only=True)
class FasanoFranceschini(_Quadrants):
    """`fasano_franceschini`: the largest gap over the quadrants at each sample point.

    Parameters
    ----------
    borders : "both", "closed", "open" or "others"
        Whether a quadrant holds the points on its border, its own corner among them. "both"
        takes the larger gap, as the one-dimensional statistic does. "others" is "open" with
        shares taken of the other n − 1 points.
    """

    name = "fasano_franceschini"
    fewest_rows = 2
    borders: str = "both"

    def __post_init__(self) -> None:
        one_of(self.borders, _BORDERS, "borders")

    def __call__(self, null: Null, x: Array) -> Array:
        if not null.independent:
            return self._with_ties(x, _joint_and_margins(null, x))
        gaps, tied = _untied_gaps(null, x)
        best = gaps[:, _BORDERS.index(self.borders)].copy()
        if tied.any():
            u, v = np.moveaxis(transformed(null, x)[tied], -1, 0)
            best[tied] = self._with_ties(x[tied], [u * v, u, v])
        return best

    def _with_ties(self, x: Array, probabilities: list[Array]) -> Array:
        n, counts = x.shape[1], _dominance_of(x)
        total = n - (self.borders == "others")
        joint, in_x, in_y = (total * p for p in probabilities)
        expected = _quadrants(joint, in_x, in_y, total)
        sides = {"both": (True, False), "closed": (True,)}.get(self.borders, (False,))
        best = np.zeros(len(x))
        for quadrant, (left, lower) in enumerate(product((True, False), repeat=2)):
            gaps = []
            for closed in sides:
                # A closed right-hand quadrant is what an open left-hand one leaves, and so on.
                at_x, at_y = left == closed, lower == closed
                margins = counts.margins[at_x][:, 0], counts.margins[at_y][:, 1]
                held = _quadrants(counts.below(at_x, at_y), *margins, n)[quadrant]
                gaps.append(held - expected[quadrant])
            best = np.maximum(best, np.maximum(gaps[0], -gaps[-1]).max(axis=1))
        return best / total

    def seconds(self, null: Null, n: int, d: int) -> float:
        return n * (1e-7 if null.independent else 3 * _CDF_SECONDS)


@shared
def _joint_and_margins(null: Null, x: Array) -> list[Array]:
    return [null.cdf(np.where(kept, x, np.inf)) for kept in ([1, 1], [1, 0], [0, 1])]


@shared
def _untied_gaps(null: Null, x: Array) -> tuple[Array, Array]:
    """The statistic for each kind of border (count, 4), and the samples for which it is not."""
    counts, _ = counts_and_volumes(null, x)
    if not isinstance(counts, SquareDominance):
        return np.empty((len(x), len(_BORDERS))), np.ones(len(x), bool)
    order, values, ranks, _ = counts.points
    gaps, tied = _gaps_at_points(read_only(x), order, values, ranks, counts.by_x)
    if tied.any():  # far values share a probability of 0 or 1, so they need a slower map
        far, u = read_only(x[tied]), transformed(null, x)[tied]
        counts = SquareDominance(0.5 + far / (2 + 2 * np.abs(far)))
        order, _, ranks, _ = counts.points
        values = np.ascontiguousarray(np.take_along_axis(u.mT, order, axis=-1))
        gaps[tied], tied[tied.copy()] = _gaps_at_points(far, order, values, ranks, counts.by_x)
    return gaps, tied


@kernel
def _gaps_at_points(
    x: Array, order: Array, values: Array, ranks: Array, below: Array
) -> tuple[Array, Array]:
    count, n = ranks.shape
    gaps, tied = np.empty((count, 4)), np.empty(count, np.bool_)
    points = np.empty((5, (n + LANES - 1) // LANES * LANES))
    for b in range(count):
        rising = True  # the order is that of the transformed sample, which may have merged values
        for j in range(2):
            last = -np.inf
            for i in range(n):
                value = x[b, np.uint32(order[b, j, i]), j]
                rising &= value > last
                last = value
        tied[b] = not rising
        for k in range(points.shape[1]):  # the last point fills the spare lanes
            i = min(k, n - 1)
            points[0, k], points[1, k] = values[b, 0, i], values[b, 1, np.uint32(ranks[b, i])]
            points[2, k], points[3, k], points[4, k] = i, ranks[b, i], below[b, i]
        over = under = filled(-np.inf)
        others = filled(0)
        for k in range(0, points.shape[1], LANES):
            u, v, inside = load(points, (0, k)), load(points, (1, k)), load(points, (4, k))
            left, lower = load(points, (2, k)), load(points, (3, k))
            for held, share in (
                (inside, u * v),
                (left - inside, u * (1 - v)),
                (lower - inside, (1 - u) * v),
                (n - 1 - left - lower + inside, (1 - u) * (1 - v)),
            ):
                gap = held - n * share
                over, under = larger(over, gap), larger(under, 0 - gap)
                others = larger(others, magnitude(gap + share))
        excess, deficit = largest(over), largest(under)  # of the open quadrants
        gaps[b, 0], gaps[b, 1] = max(excess + 1, deficit) / n, max(excess + 1, deficit - 1) / n
        gaps[b, 2], gaps[b, 3] = max(excess, deficit) / n, largest(others) / (n - 1)
    return gaps, tied
