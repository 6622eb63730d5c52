"""Work that several statistics need, done once: for a batch, or for a null.

Nothing is kept by the identity of a null beyond one call, since a null can be changed in place.
"""

import math
import pickle
from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, TypeVar

from .._fast.dominance import SQUARE_ROWS, Dominance, SquareDominance
from .._fast.jit import read_only
from .._fast.sharing import current_work, shared
from .._numerics import row_products
from .._types import Array
from ..nulls import Normal, Null

R = TypeVar("R")


@shared
def whitened(null: Normal, x: Array) -> Array:
    """null.whiten(x)."""
    return _safe(null, null.whiten(x))


def whitened_by_likelihood(null: Normal, x: Array) -> Array:
    """The same, where a fitted covariance has divisor n and not n − 1."""
    n = x.shape[-2]
    return whitened(null, x) * (math.sqrt(n / (n - 1)) if null.estimated else 1)


def transformed(null: Null, x: Array, order: tuple[int, ...] | None = None) -> Array:
    """null.rosenblatt(x, order)."""
    return _transformed(null, x, order or tuple(range(x.shape[-1])))


@shared
def _transformed(null: Null, x: Array, order: tuple[int, ...]) -> Array:
    return _safe(null, null.rosenblatt(x, order))


@shared
def counts_and_volumes(null: Null, x: Array, order: tuple[int, ...]) -> tuple[Dominance, Array]:
    """The points and the volume below each point of a stack, after Rosenblatt's transformation."""
    u = _transformed(null, x, order)
    kind = SquareDominance if u.shape[2] == 2 and u.shape[1] <= SQUARE_ROWS else Dominance
    return kind(u, blurred=not null.independent), read_only(row_products(u))


def _safe(null: Null, result: Array) -> Array:
    """Read-only; and a copy from a user's subclass, which may write to that array again."""
    return read_only(result if type(null).__module__.startswith("mvgof_lite.") else result.copy())


def remembered(function: Callable[..., R]) -> Callable[..., R]:
    """Keep `function(null, *options)` for a given null: by its value, or else for one call."""
    by_value = lru_cache(8)(lambda value, *options: function(pickle.loads(value), *options))

    @wraps(function)
    def remembering(null: Null, *options: Any) -> R:
        if null.estimated:
            return function(null, *options)
        if value := null.fingerprint():
            return by_value(value, *options)
        lasting, key = current_work().lasting, (function.__name__, *options)
        if key not in lasting or lasting[key][0] is not null:
            lasting[key] = null, function(null, *options)
        return lasting[key][1]

    return remembering
