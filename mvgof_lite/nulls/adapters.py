"""Turning what a user passes as a null or an alternative into a `Null`."""

import copy
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

from .._types import Array
from .base import Null
from .independent import Independent
from .normal import Normal

_FROZEN_NORMAL = type(stats.multivariate_normal())


def as_null(null: Any, name: str = "null") -> Null:
    if isinstance(null, Null):
        return null
    if isinstance(null, type):
        raise TypeError(f"{name} is a class: write {null.__name__}(), with the brackets.")
    if isinstance(null, _FROZEN_NORMAL):
        return Normal(null.mean, null.cov)
    if hasattr(null, "dist") and hasattr(null, "rvs"):
        return Independent([null])
    if isinstance(null, stats.rv_continuous | type(stats.multivariate_normal)):
        raise TypeError(f"{name} needs its parameters. For the normal family, pass Normal().")
    is_data = hasattr(null, "to_numpy")  # a DataFrame has a sample method too
    if not is_data and any(hasattr(null, method) for method in ("sample", "rvs", "fit")):
        return UserNull([null])
    raise TypeError(
        f"{name} must be a distribution, such as Normal(), or an object with a method "
        f"sample(n, rng); this {type(null).__name__} is neither."
    )


def as_source(source: Any, name: str) -> Null:
    """Something to draw from: a distribution with its parameters, or a function (n, rng)."""
    plain_function = callable(source) and not isinstance(source, type)
    if plain_function and not any(hasattr(source, method) for method in ("sample", "rvs")):
        return _Function(source)
    distribution = as_null(source, name)
    if isinstance(distribution, UserNull) and distribution.provides("sample"):
        return UserNull([source], fitted=True)
    if distribution.is_family:
        raise ValueError(f"{name} must be one distribution with its parameters, not a family.")
    return distribution


class UserNull(Null):
    """A user's own object, which handles one sample at a time; or its fits to several."""

    def __init__(self, models: list[Any], fitted: bool = False) -> None:
        self.models, self.estimated = models, fitted
        model = models[0]
        self.is_family = not fitted and getattr(model, "is_family", hasattr(model, "fit"))

    @property
    def title(self) -> str:  # type: ignore[override]
        return type(self.models[0]).__name__

    @property
    def takes_order(self) -> bool:  # type: ignore[override]
        return "order" in inspect.signature(self.models[0].rosenblatt).parameters

    def __repr__(self) -> str:
        return self.title

    def provides(self, method: str) -> bool:
        names = ("sample", "rvs") if method == "sample" else (method,)
        return any(callable(getattr(self.models[0], name, None)) for name in names)

    def fit_each(self, x: Array) -> Null:
        if not self.is_family:
            return self
        # Copies keep a fit that changes its object, or its data, from reaching other threads.
        samples = x.reshape(-1, *x.shape[-2:])
        models = [copy.deepcopy(self.models[0]).fit(each.copy()) for each in samples]
        if models[0] is None:
            raise TypeError(f"{self.title}.fit(data) must return the fitted distribution.")
        return UserNull(models, fitted=True)

    def member(self, index: int) -> Null:
        return UserNull([self.models[index]], fitted=True) if len(self.models) > 1 else self

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        model = self.models[0]
        if not self.provides("sample"):
            raise TypeError(f"The null {self.title} lacks the method sample(n, rng).")
        own = hasattr(model, "sample")
        return _rows(model.sample(n, rng) if own else model.rvs(n, random_state=rng), n)

    def _rosenblatt(self, x: Array, order: list[int]) -> Array:
        options = {"order": order} if self.takes_order else {}
        if not options and order != sorted(order):
            raise TypeError(f"For several orders, {self.title}.rosenblatt needs an order argument.")
        u = self._each("rosenblatt", x, x.shape, **options)
        if not (u.min() >= -1e-9 and u.max() <= 1 + 1e-9):
            raise ValueError(f"{self.title}.rosenblatt must return values from 0 to 1.")
        return np.clip(u, 0, 1)

    def _cdf(self, x: Array) -> Array:
        return self._each("cdf", x, x.shape[:-1])

    def _each(self, method: str, x: Array, shape: tuple[int, ...], **options: Any) -> Array:
        samples = x.reshape(-1, *x.shape[-2:])
        models = self.models if len(self.models) > 1 else self.models * len(samples)
        results = np.array(
            [
                getattr(model, method)(each.copy(), **options)
                for model, each in zip(models, samples)
            ],
            dtype=float,
        )
        if results.size != np.prod(shape):
            raise ValueError(
                f"{self.title}.{method} returned shape {results.shape[1:]} for data of shape "
                f"{samples.shape[1:]}."
            )
        return results.reshape(shape)


class _Function(Null):
    """A function called once for each sample, so its rows need not be independent."""

    def __init__(self, function: Callable[[int, np.random.Generator], Any]) -> None:
        self.function = function

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        return _rows(self.function(n, rng), n)

    def draw(self, count: int, n: int, rng: np.random.Generator) -> Array:
        return np.stack([self._sample(n, rng) for _ in range(count)])


def _rows(draws: Any, n: int) -> Array:
    x = np.asarray(draws, dtype=float)
    if n == 1 and x.ndim < 2:
        x = x.reshape(1, -1)
    if x.ndim not in (1, 2) or len(x) != n:
        raise ValueError(f"A sampler asked for {n} rows must return ({n}, d), not {x.shape}.")
    if not np.isfinite(x).all():
        raise ValueError("A sampler returned NaN or infinite values.")
    return x.reshape(n, -1)
