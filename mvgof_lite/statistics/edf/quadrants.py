"""The bivariate statistics of Peacock (1983) and of Fasano and Franceschini (1987).

Both compare the share of the sample in each of four quadrants with its probability under the
null. They work on the variables as they stand, with no Rosenblatt transformation.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ... import discrepancy
from ..._compiled import checkpoint
from ..._types import Array
from ...nulls import Null
from ...validation import one_of
from ..base import Statistic
from ._dominance import Dominance

_CDF_SECONDS = 3e-7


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
        u, best = null.rosenblatt(x), np.zeros(len(x))
        sides = [(u[..., j], 1 - u[..., j]) for j in (0, 1)]
        for reflected in product(*sides):
            best = discrepancy.discrepancies(np.stack(reflected, axis=-1), best)
        return best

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
        one_of(self.borders, ("both", "closed", "open", "others"), "borders")

    def __call__(self, null: Null, x: Array) -> Array:
        n, counts = x.shape[1], Dominance(x)
        total = n - (self.borders == "others")
        joint, in_x, in_y = (total * p for p in _joint_and_margins(null, x))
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


def _joint_and_margins(null: Null, x: Array) -> list[Array]:
    if null.independent:
        u = null.rosenblatt(x)
        return [u[..., 0] * u[..., 1], u[..., 0], u[..., 1]]
    return [null.cdf(np.where(kept, x, np.inf)) for kept in ([1, 1], [1, 0], [0, 1])]
