"""The statistics, and the registry of their names. Each file opens with its formula.

`justel`, `mcassey`, `bakshaev` and `kesemen` hold the papers' own statistics, and the other
public files their rivals. To add one, write its class in a new file, and list it in `STATISTICS`.
"""

import difflib
import unicodedata
from typing import Any

from ..nulls import Copula, Dirichlet, Normal, StudentT, parse_null
from .bakshaev import KDE
from .base import Statistic
from .bhep import BHEP
from .bickel_rosenblatt import BickelRosenblatt
from .energy import Energy
from .justel import KS, KSApprox
from .kesemen import MVKS
from .mahalanobis import MahalanobisKS
from .mcassey import McAssey
from .moments import DoornikHansen, KankainenKurtosis, KankainenSkewness, Mardia
from .quadrants import FasanoFranceschini, Peacock
from .quadratic import AndersonDarling, CramerVonMises
from .shapiro import MShapiro, Royston
from .user import Batched as Batched
from .user import OneAtATime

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
    """From a name, an object that carries options or a definition, or a user's function."""
    if isinstance(statistic, type) and hasattr(statistic, "definition"):
        statistic = statistic()
    if isinstance(statistic, Statistic):
        return statistic
    if isinstance(statistic, str):
        names = {_letters(name): ALIASES.get(name, name) for name in [*STATISTICS, *ALIASES]}
        if name := names.get(_letters(statistic)):
            return STATISTICS[name]()
        close = difflib.get_close_matches(statistic.lower(), [*STATISTICS, *ALIASES], n=1)
        guess = f" Did you mean {close[0]!r}?" if close else ""
        raise ValueError(
            f"Unknown statistic {statistic!r}.{guess} The names are: {', '.join(STATISTICS)}."
        )
    if callable(function := getattr(statistic, "definition", statistic)):
        return OneAtATime(function)
    raise TypeError(
        f"statistic must be one name, statistic object or function here, not {statistic!r}."
    )


def _letters(name: str) -> str:
    """A name without its case, accents and marks, so that "Cramér–von Mises" is one too."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).lower()))
