"""Multivariate goodness-of-fit tests: a null × a statistic × one Monte Carlo driver.

The names listed here are the public interface. Each is imported at its first use, so that
`mvgof --help` need not wait for NumPy and Numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from .discrepancy import star_discrepancy
    from .inference import goodness_of_fit
    from .nulls import (
        Copula,
        Dirichlet,
        Independent,
        Morgenstern,
        MultivariateBeta,
        Normal,
        StudentT,
        UniformBox,
    )
    from .results import BatteryResult, GoodnessOfFitResult
    from .statistics import (
        BHEP,
        KDE,
        KS,
        AndersonDarling,
        Batched,
        BickelRosenblatt,
        CramerVonMises,
        FasanoFranceschini,
        KSApprox,
        Mardia,
        McAssey,
    )
    from .studies import critical_values, evaluate, power, simulate

__all__ = [
    "BHEP",
    "KDE",
    "KS",
    "AndersonDarling",
    "Batched",
    "BatteryResult",
    "BickelRosenblatt",
    "Copula",
    "CramerVonMises",
    "Dirichlet",
    "FasanoFranceschini",
    "GoodnessOfFitResult",
    "Independent",
    "KSApprox",
    "Mardia",
    "McAssey",
    "Morgenstern",
    "MultivariateBeta",
    "Normal",
    "StudentT",
    "UniformBox",
    "critical_values",
    "evaluate",
    "goodness_of_fit",
    "power",
    "simulate",
    "star_discrepancy",
]

_HOMES = ("nulls", "discrepancy", "statistics", "studies", "results", "inference")

if not TYPE_CHECKING:  # to a type checker, a misspelt name stays an error

    def __getattr__(name: str) -> Any:
        if name in __all__:
            homes = (import_module(f"{__name__}.{home}") for home in _HOMES)
            globals()[name] = next(getattr(home, name) for home in homes if hasattr(home, name))
            return globals()[name]
        if name in _submodules():
            return import_module(f"{__name__}.{name}")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *_HOMES, *globals()} - {"TYPE_CHECKING", "Any", "import_module"})


def _submodules() -> list[str]:
    import pkgutil

    return [each.name for each in pkgutil.iter_modules(__path__) if each.name != "__main__"]
