"""Independent variables, each with one of SciPy's distributions."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .._numerics import linear_map
from .._types import Array
from ..sample.validation import Sample
from .base import OUTSIDE, Null, hand_fitted

# The shape, origin and scale of SciPy's gamma laws, from their arguments. Asking SciPy for them
# would take longer than a statistic.
_GAMMA_LAWS: dict[str, Any] = {
    "expon_gen": lambda loc=0, scale=1: (1, loc, scale),
    "chi2_gen": lambda df, loc=0, scale=1: (df / 2, loc, 2 * scale),
    "gamma_gen": lambda a, loc=0, scale=1: (a, loc, scale),
}


class Independent(Null):
    """The joint law of independent variables. It is always a simple null.

    Parameters
    ----------
    marginals : sequence of continuous `scipy.stats` distributions, one for each column
        Frozen ones such as `stats.chi2(2)`, or new-style ones such as `stats.Normal()`.

    Examples
    --------
    >>> from scipy import stats
    >>> Independent([stats.norm(), stats.uniform(0, 4)]).rosenblatt([[0, 1]])
    array([[0.5 , 0.25]])
    """

    title = "independent"
    independent = True

    def __init__(self, marginals: Iterable[Any]) -> None:
        if not isinstance(marginals, Iterable):
            raise TypeError("Independent takes a list of distributions, one for each column.")
        self.marginals = tuple(_frozen(each, j) for j, each in enumerate(marginals))
        self.dim = len(self.marginals)
        if self.dim == 0:
            raise ValueError("Independent needs at least one distribution.")

    def __repr__(self) -> str:
        return f"Independent([{', '.join(map(_call_text, self.marginals))}])"

    def fit(self, data: ArrayLike) -> Null:
        raise TypeError("Independent has no parameters to fit: write a null with a fit method.")

    @property
    def parameters(self) -> dict[str, Any]:
        return {"marginals": ", ".join(map(_call_text, self.marginals))}

    def remarks(self, sample: Sample) -> list[str]:
        """Only normal margins are looked at: the moments of others may need slow quadrature."""
        if any(isinstance(each, NewStyle) or each.dist.name != "norm" for each in self.marginals):
            return []
        mean, sd = np.transpose([(each.mean(), each.std()) for each in self.marginals])
        return hand_fitted(self, sample, mean, sd)

    def _check_support(self, sample: Sample) -> None:
        low, high = np.transpose([each.support() for each in self.marginals])
        outside = (sample.values < low) | (sample.values > high)
        sample.refuse(outside, OUTSIDE.format(repr(self)))

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        return np.stack([each.rvs(n, random_state=rng) for each in self.marginals], axis=-1)

    def _rosenblatt(self, x: Array, order: list[int]) -> Array:
        if (scales := exponential_scales(self)) and np.isfinite(x).all():  # far faster than SciPy
            exponents = linear_map(x, scales[0], np.diag(-1 / scales[1])[order])
            return 0 - np.expm1(np.minimum(exponents, 0))
        return np.stack([self.marginals[j].cdf(x[..., j]) for j in order], axis=-1)

    def _density(self, x: Array) -> Array:
        return np.prod([each.pdf(x[..., j]) for j, each in enumerate(self.marginals)], axis=0)

    def _cdf(self, x: Array) -> Array:
        return self.rosenblatt(x).prod(axis=-1)


def exponential_scales(null: Null) -> tuple[Array, Array] | None:
    """The origins and means, if the null joins exponential laws, of which χ²(2) is one."""
    if not isinstance(null, Independent):
        return None
    found = []
    for marginal in null.marginals:
        read = _GAMMA_LAWS.get(type(getattr(marginal, "dist", None)).__name__)
        shape, origin, scale = read(*marginal.args, **marginal.kwds) if read else (0, 0, 0)
        if shape != 1:
            return None
        found.append((origin, scale))
    origins, means = np.array(found, dtype=float).T
    return origins, means


def is_new_style(distribution: Any) -> bool:
    """Whether this is one of the random variables that SciPy has had since 1.15."""
    modules = (kind.__module__ for kind in type(distribution).__mro__)
    return hasattr(distribution, "icdf") and any(name.startswith("scipy.") for name in modules)


class NewStyle:
    """A new-style distribution, or one of an array of them, with the methods of a frozen one."""

    def __init__(self, variable: Any, column: int = 0) -> None:
        if any(kind.__name__ == "DiscreteDistribution" for kind in type(variable).__mro__):
            raise TypeError(f"The null must be continuous, and {variable} is discrete.")
        self.variable, self.column = variable, column

    def __str__(self) -> str:
        several = np.size(self.variable.support()[0]) > 1
        return " ".join(str(self.variable).split()) + f"[{self.column}]" * several

    def support(self) -> Array:
        return np.reshape(self.variable.support(), (2, -1))[:, self.column]

    def rvs(self, n: int, random_state: np.random.Generator) -> Array:
        return self.variable.sample(n, rng=random_state).reshape(n, -1)[:, self.column]

    def cdf(self, x: Array) -> Array:
        return self.variable.cdf(x[..., None])[..., self.column]

    def pdf(self, x: Array) -> Array:
        return self.variable.pdf(x[..., None])[..., self.column]


def _frozen(marginal: Any, j: int) -> Any:
    if is_new_style(marginal):
        if np.size(marginal.support()[0]) > 1:
            raise ValueError(f"Marginal {j}, {marginal}, must be one distribution, not several.")
        marginal = NewStyle(marginal)
    if isinstance(marginal, scipy.stats.rv_continuous) and marginal.numargs == 0:
        marginal = marginal()
    frozen = isinstance(getattr(marginal, "dist", None), scipy.stats.rv_continuous)
    if not (frozen or isinstance(marginal, NewStyle)):
        raise TypeError(
            f"Marginal {j} must be a continuous SciPy distribution with its parameters, such "
            f"as scipy.stats.chi2(2), not {type(marginal).__name__}."
        )
    support = np.asarray(marginal.support())
    if support.shape != (2,) or np.isnan(support).any():
        raise ValueError(f"Marginal {j}, {_call_text(marginal)}, has invalid parameters.")
    return marginal


def _call_text(marginal: Any) -> str:
    if isinstance(marginal, NewStyle):
        return str(marginal)
    arguments = [*map(str, marginal.args), *(f"{k}={v}" for k, v in marginal.kwds.items())]
    return f"{marginal.dist.name}({', '.join(arguments)})"
