"""The statistics, one family to a module, and the registry of their names."""

import difflib
from typing import Any

from .base import Batched, OneAtATime, Statistic
from .bickel_rosenblatt import BickelRosenblatt
from .distances import BHEP, Energy
from .kde import KDE
from .kolmogorov import KS, KSApprox
from .mcassey import McAssey
from .moments import DoornikHansen, KankainenKurtosis, KankainenSkewness, Mardia
from .projected import MVKS, MahalanobisKS
from .quadrants import FasanoFranceschini, Peacock
from .quadratic import AndersonDarling, CramerVonMises
from .shapiro import MShapiro, Royston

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


def as_statistic(statistic: Any) -> Statistic:
    """From a name, an object that carries options, or a user's function."""
    if isinstance(statistic, Statistic):
        return statistic
    if isinstance(statistic, type) and issubclass(statistic, Statistic):
        return statistic()
    if isinstance(statistic, str):
        if statistic in STATISTICS:
            return STATISTICS[statistic]()
        close = difflib.get_close_matches(statistic.lower(), STATISTICS, n=1)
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
]
