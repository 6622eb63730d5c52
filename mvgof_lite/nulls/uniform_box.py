"""The uniform distribution on a box."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import finite_array
from .._numerics import shift
from .._types import Array
from ..sample.validation import Sample
from .base import OUTSIDE, Null, both_or_neither


class UniformBox(Null):
    """The uniform law between the corners `low` and `high`, or without them the family.

    The family is fitted by maximum likelihood: the least and greatest value of each column.

    Examples
    --------
    >>> UniformBox([0, 0], [2, 4]).rosenblatt([[1, 1]])
    array([[0.5 , 0.25]])
    """

    title = "uniform on a box"
    parameter_names = ("low", "high")
    independent = True

    def __init__(self, low: ArrayLike | None = None, high: ArrayLike | None = None) -> None:
        self.is_family = not both_or_neither("UniformBox", low=low, high=high)
        if not self.is_family:
            self.low = np.atleast_1d(finite_array(low, "low"))
            self.high = np.atleast_1d(finite_array(high, "high"))
            if self.low.ndim != 1 or self.low.shape != self.high.shape:
                raise ValueError("low and high must each have one number for every column.")
            if (self.low >= self.high).any():
                raise ValueError("low must be less than high in every column.")
            self.dim = len(self.low)

    def _check_support(self, sample: Sample) -> None:
        if not self.is_family:
            outside = (sample.values < self.low) | (sample.values > self.high)
            sample.refuse(outside, OUTSIDE.format(repr(self)))

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        draws = rng.random((n, len(self.low)))
        return shift((draws.ravel() * np.tile(self.high - self.low, n)).reshape(n, -1), self.low)

    def _estimate(self, x: Array) -> Sequence[Array]:
        columns = x.mT.copy()
        return columns.min(axis=-1), columns.max(axis=-1)

    def _scaled(self, x: Array) -> Array:
        *batch, n, d = x.shape
        rows = shift(x, -self.low).reshape(*batch, n * d)  # NumPy is slow on rows of d numbers
        return (rows / np.tile(self.high - self.low, n)).reshape(x.shape)

    def _rosenblatt(self, x: Array, order: list[int]) -> Array:
        u = np.clip(self._scaled(x), 0, 1)
        return u if order == sorted(order) else u[..., order]

    def _density(self, x: Array) -> Array:
        u = self._scaled(x)
        return ((u >= 0) & (u <= 1)).all(axis=-1) / (self.high - self.low).prod(axis=-1)[..., None]

    def _cdf(self, x: Array) -> Array:
        return self.rosenblatt(x).prod(axis=-1)
