"""Morgenstern's bivariate distribution, with uniform margins."""

from collections.abc import Sequence
from types import MappingProxyType

import numpy as np

from .._arguments import finite_array
from .._types import Array
from .ranks import OnUnitCube


class Morgenstern(OnUnitCube):
    """The density 1 + α(2x − 1)(2y − 1) on the unit square, for α from −1 to 1.

    Without `alpha` it is the family, fitted by maximum likelihood. Where the data are scaled
    ranks, a test retakes the ranks in every resample.

    Examples
    --------
    >>> Morgenstern(0.5).density([[1, 1], [0, 1]])
    array([1.5, 0.5])
    """

    title = "Morgenstern"
    parameter_names = ("alpha",)
    bounds = MappingProxyType({"alpha": (-1, 1)})
    dim = 2

    def __init__(self, alpha: float | None = None) -> None:
        self.is_family = alpha is None
        if alpha is not None:
            self.alpha = finite_array(alpha, "alpha")
            if self.alpha.ndim or abs(self.alpha) > 1:
                raise ValueError(f"alpha must be one number from -1 to 1, not {alpha!r}.")

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        x, v = rng.random((2, n))
        a = self.alpha * (2 * x - 1)
        return np.stack([x, 2 * v / (1 - a + np.sqrt((1 - a) ** 2 + 4 * a * v))], axis=-1)

    def _estimate(self, x: Array) -> Sequence[Array]:
        w = (2 * x[..., 0] - 1) * (2 * x[..., 1] - 1)
        alpha = np.zeros(x.shape[:-2])
        for step in 0.5 ** np.arange(1, 36):  # bisection: the score falls as α grows
            alpha = alpha + step * np.sign((w / (1 + alpha[..., None] * w)).sum(axis=-1))
        return [alpha]

    def _rosenblatt(self, x: Array, order: list[int]) -> Array:
        first, second = (np.clip(x[..., j], 0, 1) for j in order)
        a = self.alpha[..., None] * (2 * first - 1)
        return np.stack([first, second * (1 - a * (1 - second))], axis=-1)

    def _density(self, x: Array) -> Array:
        inside = ((x >= 0) & (x <= 1)).all(axis=-1)
        return np.where(inside, 1 + self.alpha[..., None] * (2 * x - 1).prod(axis=-1), 0)

    def _cdf(self, x: Array) -> Array:
        u = np.clip(x, 0, 1)
        return u.prod(axis=-1) * (1 + self.alpha[..., None] * (1 - u).prod(axis=-1))
