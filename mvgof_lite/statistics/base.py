"""What a statistic is: a definition, and whatever it adds to be fast or to state its limits."""

import math
from collections.abc import Callable
from functools import wraps
from typing import Any, ClassVar

import numpy as np

from .._arguments import LimitError
from .._fast.jit import COMPILED
from .._types import Array
from ..nulls import Normal, Null, UserNull, as_null
from ..sample.validation import as_sample

# Simulates a function (null, x) of a stack of samples under the null, so many times.
Pilot = Callable[[Callable[[Null, Array], Array], int], Array]


class Statistic:
    """A measure of misfit. A subclass needs only `definition`, and never simulates a p-value.

    Wherever a method takes a null, a family has already been fitted.

    Examples
    --------
    >>> from mvgof_lite import UniformBox, evaluate
    >>> class MeanGap(Statistic):
    ...     def definition(self, null, x):
    ...         return abs(null.rosenblatt(x).mean(axis=0) - 0.5).max()
    >>> evaluate(UniformBox([0], [1]), [0.5, 1], statistic=MeanGap())
    0.25
    """

    name: ClassVar[str]  # by default, that of the class
    needs: ClassVar[tuple[str, ...]] = ()  # the null's methods, besides sample
    lower_tail: ClassVar[bool] = False  # whether small values speak against the null
    fewest_rows: ClassVar[int] = 1
    most_rows: ClassVar[float] = math.inf
    dimensions: ClassVar[tuple[int, float]] = (1, math.inf)

    def definition(self, null: Any, x: Array) -> Any:
        """The statistic of one sample x (n, d), in plain NumPy and SciPy. It may be slow.

        It takes what `evaluate` takes, and gives the same value: a family is first fitted to x.
        """
        if type(self).__call__ is Statistic.__call__:
            raise TypeError(f"The statistic {self.name} needs a method definition(null, x).")
        return self(null, x[None])[0]

    def __call__(self, null: Any, x: Array) -> Array:
        """The definition, for each sample of x (count, n, d). Override it to be faster."""
        return np.array([self.definition(null.member(i), each) for i, each in enumerate(x)], float)

    def score(self, null: Any, x: Array) -> Array:
        """What is compared with the resamples, where the value would hide a sign or digits."""
        return self(null, x)

    def from_score(self, score: Array, n: int, d: int) -> Array:
        """The value that has this score."""
        return score

    @property
    def tail(self) -> str:
        """Which scores speak against the null: "upper", "lower" or "both"."""
        return "lower" if self.lower_tail else "upper"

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
        """The rough time for one sample. A formula, so that no choice varies by machine."""
        return 3e-8 * n * d

    def prepared(self, null: Null, n: int, d: int, pilot: Pilot) -> "Statistic":
        """This statistic, with whatever must be the same for the data and every resample."""
        return self

    def exact_law(self, null: Null, n: int, d: int) -> Any:
        """The null law as a SciPy distribution, where it is known."""
        return None

    def describe(self, null: Null, n: int, d: int) -> str:
        """The choices made for this sample, in words."""
        return ""

    def details(self, null: Any, x: Array) -> dict[str, Any]:
        """What else the statistic found in one sample, x (1, n, d)."""
        return {}

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        own = set(vars(cls))
        if "definition" not in own:
            return
        cls.definition = _of_any_sample(cls.definition)  # type: ignore[method-assign]
        if not _is_ours(cls):  # what it inherits was made for another definition
            for name in {"__call__", "score", "from_score", "exact_law", "details"} - own:
                setattr(cls, name, getattr(Statistic, name))
        elif not COMPILED:
            cls.__call__ = Statistic.__call__  # type: ignore[method-assign]
        cls.name = vars(cls).get("name", cls.__name__)


def _of_any_sample(definition: Callable[..., Any]) -> Callable[..., Any]:
    """A definition that takes any null and any array-like, and fits a family first."""

    @wraps(definition)
    def fitting(self: Statistic, null: Any, x: Any) -> Any:
        null = as_null(null)
        if np.ndim(x) == 3 and isinstance(self, ShapeStatistic):
            return definition(self, null, x)
        x = as_sample(x).values
        if not null.estimated:
            null = Normal() if isinstance(self, ShapeStatistic) else null
            null, x = null.fit_each(null.observed(x)), null.observed(x)
        own = type(null) is UserNull and not _is_ours(definition)
        return definition(self, unwrapped(null) if own else null, x)

    return fitting


def _is_ours(code: Any) -> bool:
    return code.__module__.startswith(f"{__package__}.")


def is_built_in(statistic: Statistic) -> bool:
    """Whether it runs none of a user's code."""
    return type(statistic).__module__.startswith("mvgof_lite.") and not hasattr(
        statistic, "function"
    )


def unwrapped(null: Null) -> Any:
    """A user's own object where the null stands for one."""
    return getattr(null, "models", [null])[0]


class NormalStatistic(Statistic):
    """A statistic of the whitened sample, which only a normal null can give."""

    def check(self, null: Null, n: int, d: int) -> None:
        if not isinstance(null, Normal):
            raise TypeError(
                f"{self.name!r} tests normality, so its null must be Normal, not {null.title!r}. "
                "'energy' takes any null."
            )
        super().check(null, n, d)


class ShapeStatistic(NormalStatistic):
    """One that sees only the shape of a sample, since it takes the sample's own moments.

    Its definition is NumPy that broadcasts, so it serves a whole stack (count, n, d) as it is.
    """

    def __call__(self, null: Normal, x: Array) -> Array:
        return self.definition(null, x)

    def check(self, null: Null, n: int, d: int) -> None:
        if isinstance(null, Normal) and not null.estimated:
            raise ValueError(
                f"{self.name!r} ignores a given mean and covariance. Pass Normal() to test the "
                "shape alone, or use 'energy' to test the given parameters too."
            )
        super().check(null, n, d)
