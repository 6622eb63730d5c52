"""The bivariate statistics of Peacock (1983) and of Fasano and Franceschini (1987).

Both compare the share of the sample in each of four quadrants with its probability under the
null. They work on the variables as they stand, with no Rosenblatt transformation.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from .._arguments import one_of
from .._fast.discrepancy import discrepancy_seconds, from_every_corner
from .._fast.dominance import Dominance, SquareDominance
from .._fast.jit import read_only
from .._fast.quadrants import quadrant_gaps
from .._fast.sharing import shared
from .._fast.stopping import checkpoint
from .._types import Array
from ..nulls import Null
from ._reuse import counts_and_volumes, transformed
from .base import Statistic

_CDF_SECONDS = 3e-7
_BORDERS = ("both", "closed", "open", "others")
_MOST_DEPENDENT_ROWS = 1000  # for Peacock, where the cdf is needed on the whole n × n grid
_dominance_of = shared(Dominance)


def largest_gap(null: Null, x: Array, corners: Array, borders: str) -> float:
    """The largest |share − probability| over the four quadrants at each of these corners."""
    joint, in_x, in_y = _joint_and_margins(null, corners)
    probabilities = _quadrants(joint, in_x, in_y, 1)
    gaps, total = [], len(x) - (borders == "others")
    for signs, probability in zip(product((1, -1), repeat=2), probabilities):
        for closed in _sides(borders):
            below = np.less_equal if closed else np.less
            held = below(x * signs, corners[:, None] * signs).all(axis=2).sum(axis=1)
            gaps.append(np.abs(held / total - probability).max())
    return max(gaps)


@dataclass(frozen=True)
class Peacock(Statistic):
    """`peacock`: the largest gap over the quadrants at every pair of observed coordinates.

        D = max over corners (x_i1, x_k2), and over their quadrants Q, of |#{x in Q}/n − P(Q)|

    A quadrant is taken both with and without its border. Source: Peacock (1983).
    """

    name = "peacock"
    needs, dimensions, most_rows = ("cdf",), (2, 2), 10**6

    def definition(self, null: Null, x: Array) -> float:
        return largest_gap(null, x, np.array(list(product(*x.T))), "both")

    def __call__(self, null: Null, x: Array) -> Array:
        if not null.independent:
            return np.array([_on_grid(null.member(i), each) for i, each in enumerate(x)])
        return from_every_corner(transformed(null, x))

    def check(self, null: Null, n: int, d: int) -> None:
        super().check(null, n, d)
        if not null.independent and n > _MOST_DEPENDENT_ROWS:
            self.refuse(f"{_MOST_DEPENDENT_ROWS:,} rows when the variables may depend", n, d)

    def seconds(self, null: Null, n: int, d: int) -> float:
        return 4 * discrepancy_seconds(n, d) if null.independent else _CDF_SECONDS * n * n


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


def _sides(borders: str) -> tuple[bool, ...]:
    """Whether the quadrants are closed, for each form that is tried."""
    return {"both": (True, False), "closed": (True,)}.get(borders, (False,))


@dataclass(frozen=True, kw_only=True)
class FasanoFranceschini(Statistic):
    """`fasano_franceschini`: the largest gap over the quadrants at each sample point.

        D = max over points x_i, and over their quadrants Q, of |#{x in Q}/n − P(Q)|

    Source: Fasano and Franceschini (1987).

    Parameters
    ----------
    borders : "both", "closed", "open" or "others"
        Whether a quadrant holds the points on its border, its own corner among them. "both"
        takes the larger gap, as the one-dimensional statistic does. "others" is "open" with
        shares taken of the other n − 1 points.
    """

    name = "fasano_franceschini"
    needs, dimensions, fewest_rows = ("cdf",), (2, 2), 2
    borders: str = "both"

    def definition(self, null: Null, x: Array) -> float:
        return largest_gap(null, x, x, self.borders)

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
        best = np.zeros(len(x))
        for quadrant, (left, lower) in enumerate(product((True, False), repeat=2)):
            gaps = []
            for closed in _sides(self.borders):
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
    counts, _ = counts_and_volumes(null, x, (0, 1))
    if not isinstance(counts, SquareDominance):
        return np.empty((len(x), len(_BORDERS))), np.ones(len(x), bool)
    order, values, ranks, _ = counts.points
    gaps, tied = quadrant_gaps(read_only(x), order, values, ranks, counts.by_x)
    if tied.any():  # far values share a probability of 0 or 1, so they need a slower map
        far, u = read_only(x[tied]), transformed(null, x)[tied]
        counts = SquareDominance(0.5 + far / (2 + 2 * np.abs(far)))
        order, _, ranks, _ = counts.points
        values = np.ascontiguousarray(np.take_along_axis(u.mT, order, axis=-1))
        gaps[tied], tied[tied.copy()] = quadrant_gaps(far, order, values, ranks, counts.by_x)
    return gaps, tied
