"""What the driver may ask of a statistic."""

import copy
import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .._arguments import LimitError
from .._fast.jit import read_only
from .._fast.sharing import shared
from .._types import Array
from ..nulls import Normal, Null

# Simulates a (possibly vector-valued) statistic under the null, a given number of times.
Pilot = Callable[["Statistic", int], Array]


@dataclass(frozen=True)
class Statistic:
    """A measure of misfit. Subclasses write `__call__`, and never simulate their own p-value.

    Wherever a method takes a null, a family has already been fitted.
    """

    name: ClassVar[str]
    needs: ClassVar[tuple[str, ...]] = ()  # the null's methods, besides sample
    lower_tail: ClassVar[bool] = False  # whether small values speak against the null
    fewest_rows: ClassVar[int] = 1
    most_rows: ClassVar[float] = math.inf
    dimensions: ClassVar[tuple[int, float]] = (1, math.inf)

    def __call__(self, null: Null, x: Array) -> Array:
        """One value for each sample of x (count, n, d)."""
        raise NotImplementedError

    def score(self, null: Null, x: Array) -> Array:
        """What is compared with the resamples: a value for each sample, then one for each part."""
        return self(null, x)

    def from_score(self, score: Array, n: int, d: int) -> Array:
        """The statistic that has this score."""
        return score

    @property
    def tail(self) -> str:
        """Which scores speak against the null: "upper", "lower" or "both"."""
        return "lower" if self.lower_tail else "upper"

    @property
    def parts(self) -> dict[str, str]:
        """The tail of each part that gets a p-value of its own, by name."""
        return {}

    def for_null(self, null: Null) -> "Statistic":
        """The form that this statistic takes under the null."""
        return self

    def check(self, null: Null, n: int, d: int) -> None:
        """Refuse a null that lacks something (TypeError), or a size past the limits."""
        for method in self.needs:
            if not null.provides(method):
                raise TypeError(
                    f"The statistic {self.name!r} needs a null with a {method} method, and "
                    f"{null.title!r} has none. 'energy' and 'mcassey' need only sample."
                )
        low, high = self.dimensions
        if not low <= d <= high:
            self.refuse(f"{high} dimensions" if d > high else f"{low} dimensions or more", n, d)
        if n > self.most_rows:
            self.refuse(f"{self.most_rows:,} rows", n, d)
        if n < self.fewest_rows:
            raise LimitError(
                f"Too few rows: {self.name!r} needs at least {self.fewest_rows}, and has {n}."
            )

    def refuse(self, limit: str, n: int, d: int) -> None:
        raise LimitError(f"{self.name!r} is limited to {limit}, and this sample is {n:,} × {d}.")

    def seconds(self, null: Null, n: int, d: int) -> float:
        """The rough time for one sample. A formula, so that plans do not vary by machine."""
        return 3e-8 * n * d

    def prepared(self, null: Null, n: int, d: int, pilot: Pilot) -> "Statistic":
        """This statistic with whatever depends on the null and on n settled."""
        return self

    def exact_law(self, null: Null, n: int, d: int) -> Any:
        """The null law as a SciPy distribution, where it is known."""
        return None

    def reference(self, null: Null, d: int) -> tuple["Statistic", int]:
        """The statistic to simulate, and the Bonferroni factor for its tail probability."""
        return self, 1

    def on_grid(self) -> "Statistic":
        """The form that gives the p-value when the data and the resamples are rounded."""
        return self

    def against(self, threshold: float, null: Null, d: int) -> "Statistic | None":
        """A cheaper statistic that lies on the same side of `threshold`, if there is one."""
        return None

    def describe(self, null: Null, n: int, d: int) -> str:
        """The choices made for this sample, in words."""
        return ""

    def caveat(self, n: int, d: int) -> str:
        """What a reader of the p-value should know about this statistic."""
        return ""

    def details(self, null: Null, x: Array) -> dict[str, Any]:
        """What else the statistic found in one sample, x (1, n, d)."""
        return {}


@dataclass(frozen=True)
class Scores(Statistic):
    """Has the driver compute a statistic's scores in place of its values."""

    of: Statistic

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.of.name

    def __call__(self, null: Null, x: Array) -> Array:
        scores = self.of.score(null, x)
        if scores.size != len(x) * (1 + len(self.of.parts)):
            raise ValueError(f"The statistic {self.name!r} must give one number for a sample.")
        return scores

    def seconds(self, null: Null, n: int, d: int) -> float:
        return self.of.seconds(null, n, d)


@dataclass(frozen=True)
class NormalStatistic(Statistic):
    """A statistic of the whitened sample, which only a normal null can give."""

    shape_only: ClassVar[bool] = False  # whether it is blind to a given mean and covariance

    def __call__(self, null: Null, x: Array) -> Array:
        assert isinstance(null, Normal)
        return self.compute(null, x)

    def compute(self, null: Normal, x: Array) -> Array:
        raise NotImplementedError

    def check(self, null: Null, n: int, d: int) -> None:
        if not isinstance(null, Normal):
            raise TypeError(
                f"{self.name!r} tests normality, so its null must be Normal, not {null.title!r}. "
                "'energy' takes any null."
            )
        if self.shape_only and not null.estimated:
            raise ValueError(
                f"{self.name!r} ignores a given mean and covariance. Pass Normal() to test the "
                "shape alone, or use 'energy' to test the given parameters too."
            )
        super().check(null, n, d)


@shared
def whitened(null: Normal, x: Array) -> Array:
    """null.whiten(x), read-only, and computed once for a list of statistics."""
    return lasting(null, null.whiten(x))


def lasting(null: Null, result: Array) -> Array:
    """What a null returned, safe to share: a user's subclass may write to that array again."""
    ours = type(null).__module__.startswith("mvgof_lite.")
    return read_only(result if ours else np.array(result))


def whiten_by_likelihood(null: Normal, x: Array) -> Array:
    """The whitened sample, where a fitted covariance has divisor n."""
    n = x.shape[-2]
    return whitened(null, x) * (math.sqrt(n / (n - 1)) if null.estimated else 1)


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
        return getattr(self.function, "__name__", "custom").replace("<lambda>", "custom")

    def __call__(self, null: Null, x: Array) -> Array:
        values = np.asarray(self.function(_own_fit(null), x.copy()), dtype=float)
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
            fits = _own_fit(null)
            values = [self.function(unwrapped(fits.member(i)), x[i].copy()) for i in range(len(x))]
        if any(np.ndim(value) != 0 or value is None for value in values):
            raise ValueError(f"The statistic {self.name} must return one number for a sample.")
        return np.array(values, dtype=float)


def _own_fit(null: Null) -> Null:
    """The tests of a battery share one fit, so a user's function gets a copy of its arrays."""
    if not null.stacked:
        return null
    own = copy.copy(null)
    vars(own).update({k: v.copy() for k, v in vars(null).items() if isinstance(v, np.ndarray)})
    return own


def is_built_in(statistic: Statistic) -> bool:
    inner = statistic.of if isinstance(statistic, Scores) else statistic
    return type(inner).__module__.startswith(__package__) and not isinstance(inner, Batched)


def unwrapped(null: Null) -> Any:
    """A user's own object where the null stands for one."""
    return getattr(null, "models", [null])[0]


def _required_arguments(function: Callable[..., Any]) -> int:
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return 1
    return sum(p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD for p in parameters)
