"""What the statistics and the driver may ask of a null."""

import copy
import hashlib
import math
import pickle
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import whole_number
from .._types import Array, Seed
from ..sample.validation import TRANSPOSED, Sample, as_sample, check_spread
from ._checks import checked_draws

Order = Sequence[int] | None


class Null:
    """A distribution or, when it is built without parameters, the family of them.

    A subclass writes `_sample`, and whichever of `_estimate`, `_rosenblatt`, `_density` and
    `_cdf` it can. A fit to a stack of samples has one set of parameters for each, along a
    leading axis, and the private methods broadcast over it.

    The rows of `_sample` must be independent, for one long draw is cut into many samples. A
    subclass that overrides `sample` instead is called once for each sample.
    """

    title: ClassVar[str]
    parameter_names: ClassVar[tuple[str, ...]] = ()
    is_family = False
    estimated = False  # whether the parameters were fitted to the sample under test
    stacked = False  # whether they have a leading axis, for a stack of samples
    independent = False  # whether the coordinates are, so that their order cannot matter
    takes_order = True  # whether `rosenblatt` can condition in any order
    dim: int | None = None
    fitted_from: "Null"  # the family, where `fit_each` made this null
    fitted_to: str | None = None  # the `digest` of the data, where `fit` made this null

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if cls.sample is not Null.sample:
            cls.sample = _guarded(cls.sample)  # type: ignore[method-assign]

    def sample(self, n: int, rng: Seed = None) -> Array:
        """Draw n rows, shape (n, d)."""
        self._require_parameters()
        return self._sample(whole_number(n, "n"), np.random.default_rng(rng))

    def fit(self, data: ArrayLike) -> "Null":
        """The member of this family that fits data of shape (n, d)."""
        sample = as_sample(data)
        family = self._family()
        family.check(sample)
        fitted = family.fit_each(family.observed(sample.values)).as_given()
        return fitted._with(fitted_to=digest(sample.values))

    def rosenblatt(self, x: ArrayLike, order: Order = None) -> Array:
        """Rosenblatt's transformation of x (..., n, d), which is uniform under this law.

        Column k of the result is the distribution function of variable `order[k]`, given the
        variables before it in `order`. The default is the order of the columns.
        """
        points = self._points(x)
        return self._rosenblatt(points, checked_order(order, points.shape[-1]))

    def density(self, x: ArrayLike) -> Array:
        """The density at each row of x (..., n, d)."""
        return self._density(self._points(x))

    def cdf(self, x: ArrayLike) -> Array:
        """The joint distribution function at each row of x (..., n, d)."""
        return self._cdf(self._points(x))

    @property
    def parameters(self) -> dict[str, Array]:
        return {} if self.is_family else {k: getattr(self, k) for k in self.parameter_names}

    def __repr__(self) -> str:
        listed = ", ".join(f"{k}={np.asarray(v).tolist()}" for k, v in self.parameters.items())
        return f"{type(self).__name__}({listed})"

    # The rest serves the statistics and the driver.

    def provides(self, method: str) -> bool:
        names = ("sample", "_sample") if method == "sample" else (f"_{method}",)
        return any(getattr(type(self), name) is not getattr(Null, name) for name in names)

    def seconds(self, n: int, d: int) -> float:
        """The rough time that one resample costs this null, beyond what it costs the normal.

        The driver adds it to the statistics' own costs when it chooses the number of resamples.
        """
        return 0.0

    def check(self, sample: Sample) -> None:
        """Refuse data that this null cannot be tested on."""
        n, d = sample.values.shape
        if self.dim not in (None, d):
            hint = TRANSPOSED if n == self.dim else ""
            raise ValueError(f"The null has dimension {self.dim}, but data has {d} columns.{hint}")
        self._check_support(sample)
        self._check_spread(sample)

    def suited_to(self, sample: Sample) -> "Null":
        """The null to test on these data, which the driver asks for once, after `check`.

        A copula takes the data's own margins here, so that its draws have their units and ties.
        """
        return self

    def remarks(self, sample: Sample) -> list[str]:
        """What the result should say about this null on these data."""
        return []

    def draw(self, count: int, n: int, rng: np.random.Generator) -> Array:
        """`count` samples of n rows."""
        if type(self).sample is not Null.sample:
            return checked_draws(self.sample, count, n, rng)
        return self.sample(count * n, rng).reshape(count, n, -1)

    def observed(self, x: Array) -> Array:
        """What the test sees of each sample of x (..., n, d), such as its ranks.

        The driver applies it to the data and to every resample, after rounding and before the fit.
        """
        return x

    def free(self, x: Array) -> Array:
        """The columns of x (..., n, d) without any that the others fix, such as a last share."""
        return x

    def fit_each(self, x: Array) -> "Null":
        """A family's fit to each sample of x (..., n, d). A simple null stays as it is."""
        if not self.is_family:
            return self
        try:
            estimates = dict(zip(self.parameter_names, self._estimate(x)))
        except ValueError as error:
            raise failed_fit(self.title, x, str(error)) from error
        flags = {"is_family": False, "estimated": True, "stacked": x.ndim > 2}
        return self._with(**estimates, **flags, dim=x.shape[-1], fitted_from=self)

    def member(self, index: int) -> "Null":
        """One of the fits that `fit_each` made to a stack."""
        if not self.stacked:
            return self
        return self._with(
            **{k: value[index] for k, value in self.parameters.items()}, stacked=False
        )

    def as_given(self) -> "Null":
        """A fit as a simple null, whose parameters no longer belong to any sample."""
        return self._with(estimated=False) if self.estimated else self

    def own_copy(self) -> Self:
        """A copy with its own arrays, so that changing one null in place leaves the other."""
        arrays = {k: v.copy() for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        return self._with(**arrays)

    def fingerprint(self) -> bytes | None:
        """All that this null is, as a value. None if it has a user's code, which may change."""
        ours = type(self).__module__.startswith(f"{__package__}.") and self.parameter_names
        return pickle.dumps(self) if ours and not any(map(callable, vars(self).values())) else None

    def _family(self) -> "Null":
        return type(self)()

    def _with(self, **changes: Any) -> Self:
        changed = copy.copy(self)
        vars(changed).update(changes)
        return changed

    def _require_parameters(self) -> None:
        if self.is_family:
            raise ValueError(f"{self!r} is a family: give its parameters, or fit it to data.")

    def _points(self, x: ArrayLike) -> Array:
        self._require_parameters()
        points = np.atleast_2d(np.asarray(x, dtype=float))
        if self.dim not in (None, points.shape[-1]):
            raise ValueError(f"x must have shape (..., n, {self.dim}), not {points.shape}.")
        return points

    def _check_support(self, sample: Sample) -> None:
        pass

    def _check_spread(self, sample: Sample) -> None:
        check_spread(sample, self.is_family)

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        raise NotImplementedError

    def _estimate(self, x: Array) -> Sequence[Array]:
        raise TypeError(f"{self.title} has no parameters to fit.")

    def _rosenblatt(self, x: Array, order: list[int]) -> Array:
        raise TypeError(f"The {self.title} null has no rosenblatt method.")

    def _density(self, x: Array) -> Array:
        raise TypeError(f"The {self.title} null has no density method.")

    def _cdf(self, x: Array) -> Array:
        raise TypeError(f"The {self.title} null has no cdf method.")


def _guarded(sample: Callable[..., Any]) -> Callable[..., Array]:
    """A subclass's own `sample`, which always gets a Generator, and whose rows are checked."""

    @wraps(sample)
    def guarded(self: Null, n: int, rng: Seed = None, *more: Any, **options: Any) -> Array:
        def draw(n: int, rng: np.random.Generator) -> Any:
            return sample(self, n, rng, *more, **options)

        return checked_draws(draw, 1, n, np.random.default_rng(rng))[0]

    return guarded


def failed_fit(title: str, x: Array, reason: str) -> ValueError:
    """The driver fits the data alone, and resamples in stacks."""
    if x.ndim == 2:
        return ValueError(f"The {title} fit failed on the data. {reason}")
    return ValueError(
        f"The {title} fit failed on a resample, and leaving that one out would bias the result. "
        f"{reason}"
    )


def hand_fitted(
    null: Null, sample: Sample, mean: Array, sd: Array, family: str = "Normal()"
) -> list[str]:
    """A warning, if a given null has the data's own means and spreads, far beyond chance."""
    x, n = sample.values, len(sample.values)
    if n < 5 or null.fitted_to:  # the driver knows the data of a null that `fit` made
        return []
    tolerance = 0.01 * sd / math.sqrt(n)  # a hundredth of a standard error
    gaps = np.minimum(abs(x.std(axis=0) - sd), abs(x.std(axis=0, ddof=1) - sd))
    if not (np.maximum(abs(x.mean(axis=0) - mean), gaps) < tolerance).all():
        return []
    return [
        "The null has the very means and variances of these data, as after fitting it to them or "
        "standardising them. It is tested as if it had been given, so the p-value is far too "
        f"large. Pass the family, {family}, which is refitted in every resample."
    ]


def transformations(d: int) -> int:
    """How many orders of Rosenblatt's transformation the default statistic takes, for costs."""
    return math.factorial(d) if d <= 4 else 1


def digest(values: Array) -> str:
    """A fingerprint of a sample (n, d), which the order of its rows does not change."""
    ordered = np.sort(np.asarray(values, dtype=float) + 0.0, axis=0)  # adding 0 turns −0 into 0
    return hashlib.sha256(repr(ordered.shape).encode() + ordered.tobytes()).hexdigest()


def checked_order(order: Any, d: int) -> list[int]:
    if order is None:
        return list(range(d))
    if np.ndim(order) != 1 or sorted(order) != list(range(d)):
        raise ValueError(f"An order must list each of 0 to {d - 1} once, not {order!r}.")
    return [int(j) for j in order]


def both_or_neither(name: str, **parameters: Any) -> bool:
    """Whether a null was given its parameters; it must be given all of them or none."""
    given = [value is not None for value in parameters.values()]
    if any(given) and not all(given):
        raise ValueError(
            f"Give {name} both {' and '.join(parameters)}, or neither to fit them to the data."
        )
    return all(given)


OUTSIDE = "that is outside the support of the null, {}, which alone rules the null out."
