"""A user's own functions as statistics."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._types import Array
from ..nulls import Null
from .base import Statistic, unwrapped


@dataclass(frozen=True)
class Batched(Statistic):
    """Marks a function of your own as taking a whole stack of samples, which is much faster.

    It is called as `function(null, x)`, with x of shape (count, n, d) and the null fitted to
    each sample, and returns `count` values. Large values speak against the null. For
    `simulate` and `evaluate` it may return a row of values for each sample. It gets its own
    copy of x, which it may change.

    Examples
    --------
    >>> from mvgof_lite import Normal, evaluate
    >>> farthest = Batched(lambda null, x: abs(null.whiten(x)).max(axis=(1, 2)))
    >>> evaluate(Normal([0], [[4]]), [[1], [-6]], statistic=farthest)
    3.0
    """

    function: Callable[..., Any]

    @property
    def name(self) -> str:  # type: ignore[override]
        name = getattr(self.function, "__name__", "custom").replace("<lambda>", "custom")
        owner = getattr(self.function, "__self__", None)
        return (
            getattr(owner, "name", type(owner).__name__) if name == "definition" and owner else name
        )

    def __call__(self, null: Null, x: Array) -> Array:
        values = np.asarray(self.function(null, x.copy()), dtype=float)
        if values.shape[:1] != (len(x),):
            raise ValueError(f"{self.name} returned shape {values.shape} for {len(x)} samples.")
        return values


@dataclass(frozen=True)
class OneAtATime(Batched):
    """A user's plain function: `f(data)`, or `f(null, data)`."""

    def __call__(self, null: Null, x: Array) -> Array:
        if _required_arguments(self.function) < 2:
            values = [self.function(each.copy()) for each in x]
        else:
            values = [self.function(unwrapped(null.member(i)), x[i].copy()) for i in range(len(x))]
        if any(np.ndim(value) != 0 or value is None for value in values):
            raise ValueError(f"The statistic {self.name} must return one number for a sample.")
        return np.array(values, dtype=float)


def _required_arguments(function: Callable[..., Any]) -> int:
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return 1
    return sum(p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD for p in parameters)
