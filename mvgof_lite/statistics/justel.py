"""The Kolmogorov–Smirnov statistics of Justel, Peña and Zamar (1994, 1997).

Rosenblatt's transformation makes a sample from the null uniform on the unit cube. Each statistic
is the largest gap between the share of the transformed points below a corner and its volume.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .._arguments import LimitError
from .._fast.discrepancy import discrepancies, discrepancy_seconds
from .._fast.dominance import gaps_at_points
from .._fast.sharing import shared
from .._fast.stopping import checkpoint
from .._types import Array
from ..nulls import Null
from ._counting import check_counting, counting_seconds, counts_below
from ._orders import OverOrders
from ._reuse import counts_and_volumes, transformed

# The most rows in each dimension. At these sizes one random sample takes a few seconds.
MOST_ROWS = dict(enumerate([10**8, 10**7, 20_000, 3000, 1000, 400, 250, 170, 120, 90], start=1))
_BATCH_VALUES = 2**17  # a large stack goes in parts, to bound memory and to let Ctrl-C in


@dataclass(frozen=True, kw_only=True)
class KS(OverOrders):
    """`ks`: the exact supremum distance from the uniform, after Rosenblatt's transformation.

        D = max over orders of sup_y |G_n(y) − y_1 ⋯ y_d|

    G_n is the empirical distribution function of the transformed sample. Source: Justel, Peña
    and Zamar (1994), equation 2.3, for one order; and (1997), equation 2.4, for them all.

    Parameters
    ----------
    orders : "auto", "all", "given", or a list of orders such as [(1, 0)]
        The statistic is the largest over these orders of the variables. "given" is the order
        of the columns (the 1994 paper) and "all" is every order (1997). "auto" is "all" up to
        four dimensions, and "given" beyond.
    calibration : "simulation" or "bonferroni"
        Simulate the maximum itself; or simulate one order and multiply its tail probability
        by the number of orders, which is the conservative rule of 1997.

    Examples
    --------
    >>> from mvgof_lite import UniformBox, evaluate
    >>> evaluate(UniformBox([0, 0], [1, 1]), [[0.5, 0.5]], statistic=KS(orders="given"))
    0.75
    """

    name = "ks"
    _threshold: float | None = field(default=None, repr=False)

    def definition(self, null: Null, x: Array) -> float:
        """G_n jumps only at observed coordinates, so this tries every corner of their grid."""
        gaps = []
        for order in self.chosen_orders(null, x.shape[1]):
            u = null.rosenblatt(x, order)
            axes = [np.union1d(column, [0, 1]) for column in u.T]
            share = np.histogramdd(u, [np.append(axis, 2) for axis in axes])[0] / len(u)
            for j in range(len(axes)):
                share = share.cumsum(axis=j)  # G_n at each corner
            volume = math.prod(np.ix_(*axes))
            next_volume = math.prod(np.ix_(*(np.append(axis[1:], 1) for axis in axes)))
            gaps += [np.max(share - volume), np.max(next_volume - share)]  # G_n is flat up to there
        return max(gaps)

    def __call__(self, null: Null, x: Array) -> Array:
        best = np.zeros(len(x))
        for order in self.chosen_orders(null, x.shape[-1]):
            checkpoint()
            undecided = slice(None) if self._threshold is None else best < self._threshold
            u = transformed(null, x, order)
            u = u if self._threshold is None else u[undecided]
            # An order that cannot beat the earlier ones need not be searched to the end.
            best[undecided] = discrepancies(u, best[undecided], self._threshold)
        return best

    def only_against(self, threshold: float) -> "KS":
        """A form whose value only lies on the right side of `threshold`: cheaper above d = 2."""
        return replace(self, _threshold=threshold)

    def check(self, null: Null, n: int, d: int) -> None:
        super().check(null, n, d)
        if n > MOST_ROWS.get(d, 0):
            self.refuse(_limit(d), n, d)

    def seconds(self, null: Null, n: int, d: int) -> float:
        search = discrepancy_seconds(n, d) / (1 if self._threshold is None else 3)
        return len(self.chosen_orders(null, d)) * (search + 2e-8 * n * d)

    def exact_law(self, null: Null, n: int, d: int) -> Any:
        return scipy.stats.kstwo(n) if d == 1 and not null.estimated else None


@dataclass(frozen=True, kw_only=True)
class KSApprox(OverOrders):
    """`ks_approx`: the same distance as `KS`, sought at the sample points only.

        D̃ = max over orders of max_i |G_n(y_i) − y_i1 ⋯ y_id|

    Source: Justel, Peña and Zamar (1994, 1997), Section 2.

    Parameters
    ----------
    orders, calibration
        As for `KS`.
    left_limit : bool
        Also take the empirical distribution just below each point. The papers' tables fit
        this form, and in one dimension it is the classical statistic. Their formula omits it.
    """

    name = "ks_approx"
    left_limit: bool = True

    def definition(self, null: Null, x: Array) -> float:
        gaps = []
        for order in self.chosen_orders(null, x.shape[1]):
            u = null.rosenblatt(x, order)
            at, just_below = counts_below(null, u)
            for count in [at, just_below] if self.left_limit else [at]:
                gaps.append(np.abs(count / len(u) - u.prod(axis=1)).max())
        return max(gaps)

    def __call__(self, null: Null, x: Array) -> Array:
        orders = self.chosen_orders(null, x.shape[-1])
        return np.max([_gaps(null, x, order)[int(self.left_limit)] for order in orders], axis=0)

    def check(self, null: Null, n: int, d: int) -> None:
        super().check(null, n, d)
        check_counting(self, n, d)

    def seconds(self, null: Null, n: int, d: int) -> float:
        return len(self.chosen_orders(null, d)) * counting_seconds(n, d)

    def exact_law(self, null: Null, n: int, d: int) -> Any:
        return scipy.stats.kstwo(n) if d == 1 and self.left_limit and not null.estimated else None


@shared
def _gaps(null: Null, x: Array, order: tuple[int, ...]) -> Array:
    checkpoint()
    counts, volume = counts_and_volumes(null, x, order)
    return gaps_at_points(counts.below(True), counts.below(False), volume)


def _limit(d: int) -> str:
    return f"{MOST_ROWS[d]:,} rows in {d} dimensions" if d in MOST_ROWS else "10 dimensions"


def star_discrepancy(u: ArrayLike) -> Array:
    """The exact Kolmogorov–Smirnov distance between points and the uniform law on [0, 1]^d.

    It is `KS` with no transformation.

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
    if n > MOST_ROWS.get(d, 0):
        advice = " or 'ks_approx' instead" if n >> d >= 20 else ": 'ks_approx' is blind here"
        raise LimitError(
            f"The exact KS distance is limited to {_limit(d)}, and this sample is {n:,} × {d}. "
            f"Use 'energy'{advice}."
        )
    stack = points.reshape(-1, n, d)
    step = max(1, _BATCH_VALUES // (n * d))
    parts = np.split(stack, range(step, len(stack), step))
    values = np.concatenate([discrepancies(part, np.zeros(len(part))) for part in parts])
    return values.reshape(points.shape[:-2])[()]
