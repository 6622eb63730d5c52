"""How many points lie below each point, and the limit and the cost of counting them."""

from .._fast.sorting import slack
from .._types import Array
from ..nulls import Null
from .base import Statistic

_MOST_ROWS_ABOVE_2D = 100_000


def counts_below(null: Null, u: Array) -> tuple[Array, Array]:
    """For each row of a transformed sample u (n, d), the rows that are ≤ and < it on every axis.

    On rounded data, conditioning gives different rows the same value, but for its last bits.
    Those values are tied, or the statistic would depend on the units and on the processor.
    """
    lowered = u if null.independent else u - slack(u)
    return (lowered <= u[:, None]).all(axis=2).sum(1), (u < lowered[:, None]).all(axis=2).sum(1)


def check_counting(statistic: Statistic, n: int, d: int) -> None:
    if d > 2 and n > _MOST_ROWS_ABOVE_2D:
        statistic.refuse(f"{_MOST_ROWS_ABOVE_2D:,} rows above 2 dimensions", n, d)


def counting_seconds(n: int, d: int) -> float:
    return 4e-8 * n * d + (d > 2) * 2e-11 * n * n * d
