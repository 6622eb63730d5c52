"""Multivariate goodness-of-fit tests: a null × a statistic × one Monte Carlo driver.

The names listed here are the public interface.
"""

__version__ = "0.1.0"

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
