"""One law's dependence with other margins."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._types import Array
from ..sample.validation import Sample
from .base import Null
from .independent import Independent


class Remapped(Null):
    """`joint`, with each of its margins `old` carried to `new`. Both are SciPy distributions."""

    def __init__(self, title: str, joint: Null, old: Sequence[Any], new: Sequence[Any]) -> None:
        self._title, self.joint, self.dim = title, joint, joint.dim
        self.old, self.new = Independent(old), Independent(new)
        if self.new.dim != self.dim:
            raise ValueError(f"The copula has dimension {self.dim}, but {len(new)} margins.")

    @property
    def title(self) -> str:  # type: ignore[override]
        return self._title

    @property
    def parameters(self) -> dict[str, Any]:
        return self.joint.parameters | self.new.parameters

    def provides(self, method: str) -> bool:
        return method != "density" and self.joint.provides(method)

    def seconds(self, n: int, d: int) -> float:
        return self.joint.seconds(n, d) + 2e-6 * n * d

    def _check_support(self, sample: Sample) -> None:
        self.new._check_support(sample)

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        return _carried(self.joint.sample(n, rng), self.old, self.new)

    def _rosenblatt(self, x: Array, order: list[int]) -> Array:
        return self.joint.rosenblatt(_carried(x, self.new, self.old), order)

    def _cdf(self, x: Array) -> Array:
        return self.joint.cdf(_carried(x, self.new, self.old))


def _carried(x: Array, source: Independent, target: Independent) -> Array:
    u = np.clip(source.rosenblatt(x), 2**-53, 1 - 2**-53)
    return np.stack([each.ppf(u[..., j]) for j, each in enumerate(target.marginals)], axis=-1)
