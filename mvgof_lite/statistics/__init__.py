"""The statistics, one kind to a folder, and the registry of their names."""

import difflib
from typing import Any

from ..nulls import Copula, Dirichlet, Normal, StudentT, parse_null
from .base import Batched, OneAtATime, Statistic
from .edf.kolmogorov import KS, KSApprox
from .edf.quadrants import FasanoFranceschini, Peacock
from .edf.quadratic import AndersonDarling, CramerVonMises
from .kernel.bickel_rosenblatt import BickelRosenblatt
from .kernel.kde import KDE
from .normality.distances import BHEP, Energy
from .normality.moments import DoornikHansen, KankainenKurtosis, KankainenSkewness, Mardia
from .normality.projected import MVKS, MahalanobisKS
from .normality.shapiro import MShapiro, Royston
from .radial.mcassey import McAssey

STATISTICS: dict[str, type[Statistic]] = {
    kind.name: kind
    for kind in (
        KS,
        KSApprox,
        MVKS,
        McAssey,
        KDE,
        Peacock,
        FasanoFranceschini,
        CramerVonMises,
        AndersonDarling,
        BickelRosenblatt,
        BHEP,
        Mardia,
        MahalanobisKS,
        Energy,
        Royston,
        MShapiro,
        KankainenSkewness,
        KankainenKurtosis,
        DoornikHansen,
    )
}

ALIASES = {"henze_zirkler": "bhep", "hz": "bhep"}

_NORMAL_BATTERY = ["bhep", "energy", "mardia", "royston", "doornik_hansen"]
_OTHER_BATTERY = ["energy", "ks_approx", "cramer_von_mises", "anderson_darling", "mcassey"]


def default_battery(null: str) -> list[str]:
    """The statistics that `mvgof test` runs for the null that this text names."""
    model = parse_null(null)
    if isinstance(model, Normal) and model.is_family:
        return list(_NORMAL_BATTERY)
    # Under these, `mcassey` would draw 131,072 rows from every fit, and cost more than the rest.
    costly = isinstance(model, StudentT | Dirichlet | Copula)
    return [name for name in _OTHER_BATTERY if not (costly and name == "mcassey")]


def as_statistic(statistic: Any) -> Statistic:
    """From a name, an object that carries options, or a user's function."""
    if isinstance(statistic, Statistic):
        return statistic
    if isinstance(statistic, type) and issubclass(statistic, Statistic):
        return statistic()
    if isinstance(statistic, str):
        plain = statistic.lower().replace("-", "_").replace("–", "_")  # as in Henze–Zirkler
        if kind := STATISTICS.get(ALIASES.get(plain, statistic)):
            return kind()
        close = difflib.get_close_matches(statistic.lower(), [*STATISTICS, *ALIASES], n=1)
        guess = f" Did you mean {close[0]!r}?" if close else ""
        raise ValueError(
            f"Unknown statistic {statistic!r}.{guess} The names are: {', '.join(STATISTICS)}."
        )
    if callable(statistic):
        return OneAtATime(statistic)
    raise TypeError(
        f"statistic must be one name, statistic object or function here, not {statistic!r}."
    )


__all__ = [
    "BHEP",
    "KDE",
    "KS",
    "STATISTICS",
    "AndersonDarling",
    "Batched",
    "BickelRosenblatt",
    "CramerVonMises",
    "FasanoFranceschini",
    "KSApprox",
    "Mardia",
    "McAssey",
    "Statistic",
    "as_statistic",
    "default_battery",
]
