"""A user's own object, or function, as a `Null`."""

import copy
import inspect
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from .._types import Array
from ._checks import TRIAL_ROWS, Sampler, check_cdf, check_uniform, checked_draws, real_array
from .base import Null, failed_fit


class UserNull(Null):
    """A user's own object, which handles one sample at a time; or its fits to several."""

    def __init__(self, models: list[Any], fitted: bool = False) -> None:
        self.models, self.estimated = models, fitted
        model = models[0]
        self.is_family = not fitted and getattr(model, "is_family", hasattr(model, "fit"))
        self._tried: set[Any] = set()  # what has passed its trial; a family's fits share it

    @property
    def title(self) -> str:  # type: ignore[override]
        return type(self.models[0]).__name__

    @property
    def takes_order(self) -> bool:  # type: ignore[override]
        method = self._method(self.models[0], "rosenblatt")
        # A ufunc has an argument of that name too, which is about memory.
        return not isinstance(method, np.ufunc) and "order" in inspect.signature(method).parameters

    def __repr__(self) -> str:
        return self.title

    def provides(self, method: str) -> bool:
        names = ("sample", "rvs") if method == "sample" else (method,)
        return any(callable(self._method(self.models[0], name)) for name in names)

    def fit_each(self, x: Array) -> Null:
        if not self.is_family:
            return self
        try:
            # Copies keep a fit that changes its object, or its data, from reaching other threads.
            samples = x.reshape(-1, *x.shape[-2:])
            models = [self._fit(copy.deepcopy(self.models[0]), each.copy()) for each in samples]
        except Exception as error:
            raise failed_fit(self.title, x, f"{type(error).__name__}: {error}") from error
        for model in models:
            if not (hasattr(model, "sample") or hasattr(model, "rvs")):
                raise TypeError(
                    f"{self.title}.fit(data) must return the fitted distribution, with a method "
                    f"sample(n, rng). It returned {type(model).__name__}"
                    f"{' for a resample' * (x.ndim > 2)}."
                )
        return self._fits(models)

    def member(self, index: int) -> Null:
        return self._fits([self.models[index]]) if len(self.models) > 1 else self

    def draw(self, count: int, n: int, rng: np.random.Generator) -> Array:
        if "sample" not in self._tried:
            first, second = (self.sample(n, seed) for seed in (1, 2))
            if np.array_equal(first, second) and len(np.unique(first)) > 10:
                raise ValueError(
                    f"{self.title}.sample returns the same rows every time. It must take its "
                    "random numbers from its argument rng, not from a seed of its own."
                )
            self._tried.add("sample")
        return checked_draws(self._sampler(), count, n, rng)

    def _fits(self, models: list[Any]) -> Null:
        fits = type(self)(models, fitted=True)
        fits._tried, fits.fitted_from = self._tried, getattr(self, "fitted_from", self)
        return fits

    def _fit(self, model: Any, data: Array) -> Any:
        return model.fit(data)

    def _method(self, model: Any, name: str) -> Any:
        return getattr(model, name, None)

    def _sampler(self) -> Sampler:
        if not self.provides("sample"):
            raise TypeError(f"The null {self.title} lacks the method sample(n, rng).")
        if callable(sample := self._method(self.models[0], "sample")):
            return sample
        rvs = self.models[0].rvs
        keyword = "rng" if "rng" in inspect.signature(rvs).parameters else "random_state"
        return lambda n, rng: rvs(n, **{keyword: rng})

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        return checked_draws(self._sampler(), 1, n, rng)[0]

    def _rosenblatt(self, x: Array, order: list[int]) -> Array:
        options = {"order": order} if self.takes_order else {}
        if not options and order != sorted(order):
            raise TypeError(f"For several orders, {self.title}.rosenblatt needs an order argument.")
        if tuple(order) not in self._tried:
            trial = self.sample(TRIAL_ROWS, 0)
            u = self._probabilities(self.models[0], "rosenblatt", trial, **options)
            check_uniform(self.title, trial, u)
            self._tried.add(tuple(order))
        return self._each(
            x, lambda i, y: self._probabilities(self.models[i], "rosenblatt", y, **options)
        )

    def _cdf(self, x: Array) -> Array:
        if "cdf" not in self._tried:
            trial = self.sample(TRIAL_ROWS, 0)
            check_cdf(self.title, trial, self._probabilities(self.models[0], "cdf", trial[:50]))
            self._tried.add("cdf")
        return self._each(
            x, lambda i, y: self._probabilities(self.models[i], "cdf", self._finite(i, y))
        )

    def _finite(self, index: int, x: Array) -> Array:
        """A margin is the cdf at infinity, where a formula need not hold. So the greatest of
        many draws stands in, which is inside the support and leaves out next to nothing."""
        if not np.isposinf(x).any():
            return x
        if index not in self._tops:
            draws = self.member(index).sample(2**12 if self.estimated else 2**17, 0)
            self._tops[index] = draws.T.copy().max(axis=1)
        top = np.maximum(self._tops[index], np.where(np.isposinf(x), -np.inf, x).max(axis=0))
        return np.minimum(x, top)

    @cached_property
    def _tops(self) -> dict[int, Array]:
        return {}

    def _each(self, x: Array, apply: Callable[[int, Array], Array]) -> Array:
        """`apply(index of the model, sample)` for each sample of x (..., n, d)."""
        samples, several = x.reshape(-1, *x.shape[-2:]), len(self.models) > 1
        results = np.array([apply(i * several, each) for i, each in enumerate(samples)])
        return results.reshape(*x.shape[:-2], *results.shape[1:])

    def _probabilities(self, model: Any, method: str, x: Array, **options: list[int]) -> Array:
        name, shape = f"{self.title}.{method}", x.shape if method == "rosenblatt" else x.shape[:1]
        copies = {key: list(value) for key, value in options.items()}
        p = real_array(self._method(model, method)(x.copy(), **copies), name)
        if p.squeeze().shape != tuple(size for size in shape if size > 1):
            raise ValueError(f"{name} returned shape {p.shape} for data of shape {x.shape}.")
        if not (p.min() >= -1e-9 and p.max() <= 1 + 1e-9):
            worst = p.flat[np.abs(p - 0.5).argmax()]
            raise ValueError(f"{name} must return values from 0 to 1, and returned {worst:g}.")
        return p.clip(0, 1).reshape(shape)


class Function(Null):
    """A function called once for each sample, so its rows need not be independent."""

    def __init__(self, function: Sampler) -> None:
        self.function = function

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        return self.draw(1, n, rng)[0]

    def draw(self, count: int, n: int, rng: np.random.Generator) -> Array:
        return checked_draws(self.function, count, n, rng)
