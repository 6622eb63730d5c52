"""Turning what a user passes as a null or an alternative into a `Null`.

Other libraries' objects are known by their names and attributes, so none of them is imported.
"""

from typing import Any

import numpy as np
import scipy  # which loads scipy.stats, a slow import, only at its first use

from .base import Null
from .copula import Copula
from .dirichlet import Dirichlet
from .independent import Independent, NewStyle, is_new_style
from .mixture import Mixture
from .normal import Normal
from .remapped import Remapped
from .student_t import StudentT
from .uniform_box import UniformBox
from .user import Function, UserNull

_ARCHIMEDEAN = {"ClaytonCopula": "clayton", "FrankCopula": "frank", "GumbelCopula": "gumbel"}


def as_null(null: Any, name: str = "null") -> Null:
    if isinstance(null, Null):
        return null
    if isinstance(null, type):
        raise TypeError(f"{name} is a class: write {null.__name__}(), with the brackets.")
    if known := _from_scipy(null, name) or _from_statsmodels(null) or _from_scikit_learn(null):
        return known
    is_data = hasattr(null, "__array__") or isinstance(null, list | tuple)
    if not is_data and any(hasattr(null, method) for method in ("sample", "rvs", "fit")):
        return UserNull([null])
    message = (
        f"{name} must be a distribution, such as Normal(), or an object with a method "
        f"sample(n, rng); this {type(null).__name__} is neither."
    )
    if isinstance(null, list | tuple) and any(hasattr(each, "cdf") for each in null):
        message += " To join a distribution for each column, pass Independent([...])."
    elif is_data and name == "null":
        message += (
            " It looks like a sample, and comparing two samples is another job: a two-sample "
            "test, such as homogeneity.energy_test in the package dcor."
        )
    raise TypeError(message)


def as_source(source: Any, name: str) -> Null:
    """Something to draw from: a distribution with its parameters, or a function (n, rng)."""
    plain_function = callable(source) and not isinstance(source, type)
    if plain_function and not any(hasattr(source, method) for method in ("sample", "rvs")):
        return Function(source)
    distribution = as_null(source, name)
    if type(distribution) is UserNull and distribution.provides("sample"):
        return UserNull(distribution.models, fitted=True)
    if distribution.is_family:
        raise ValueError(f"{name} must be one distribution with its parameters, not a family.")
    return distribution


def _from_scipy(null: Any, name: str) -> Null | None:
    stats = scipy.stats
    if isinstance(null, type(stats.multivariate_normal())):
        return Normal(null.mean, null.cov)
    if isinstance(null, type(stats.multivariate_t())):
        return StudentT(null.loc, null.shape, null.df)
    if isinstance(null, type(stats.dirichlet([1, 1]))):
        return Dirichlet(null.alpha)
    if is_new_style(null):
        shape = np.shape(null.support()[0])
        if len(shape) > 1:
            raise ValueError(f"{name} must have one parameter for each column, not {shape}.")
        return Independent([NewStyle(null, j) for j in range(shape[0] if shape else 1)])
    if isinstance(getattr(null, "dist", None), stats.rv_continuous | stats.rv_discrete):
        return Independent([null])
    unfrozen = {
        stats.rv_continuous: "the normal family, pass Normal()",
        type(stats.multivariate_normal): "the normal family, pass Normal()",
        type(stats.multivariate_t): "the family, pass StudentT()",
        type(stats.dirichlet): "the family, pass Dirichlet()",
    }
    for kind, advice in unfrozen.items():
        if isinstance(null, kind):
            raise TypeError(f"{name} needs its parameters. For {advice}.")
    return None


def _from_statsmodels(null: Any, args: tuple[Any, ...] = ()) -> Null | None:
    """A copula with its parameter is a law on the unit cube; without it, the family on ranks."""
    if not type(null).__module__.startswith("statsmodels.distributions.copula"):
        return None
    kind, stats = type(null).__name__, scipy.stats
    if kind in _ARCHIMEDEAN:
        (theta,) = args or null.args or (None,)
        return Copula(_ARCHIMEDEAN[kind], theta, dim=null.k_dim, ranks=theta is None)
    if kind == "GaussianCopula":
        return Copula("gaussian", null.corr, ranks=False)
    if kind == "IndependenceCopula":
        return UniformBox(np.zeros(null.k_dim), np.ones(null.k_dim))
    if kind == "StudentTCopula":
        d, joint = null.k_dim, StudentT(np.zeros(null.k_dim), null.corr, null.df)
        return Remapped("t copula", joint, [stats.t(null.df)] * d, [stats.uniform()] * d)
    if kind == "CopulaDistribution":
        copula = _from_statsmodels(null.copula, tuple(null.cop_args))
        if copula and not copula.is_family:
            uniform = [stats.uniform()] * len(null.marginals)
            return Remapped(f"{copula.title} with margins", copula, uniform, null.marginals)
    return None


def _from_scikit_learn(null: Any) -> Null | None:
    modules = (kind.__module__ for kind in type(null).__mro__)
    return Mixture([null]) if any(name.startswith("sklearn.mixture") for name in modules) else None
