"""Where a statistic is blind, and which ones serve instead. The limits come from `make levels`."""

from ..nulls import Normal, Null
from . import as_statistic
from .base import Statistic, is_built_in
from .quadratic import AndersonDarling

_GENERAL = ("energy", "bhep", "mardia", "royston", "ks_approx", "mcassey")
_COUNTING = ("ks_approx", "cramer_von_mises", "anderson_darling")
_RADIAL = ("mcassey", "mahalanobis_ks")
_WHITENING = ("bhep", "energy", "mardia", "mshapiro", "kankainen_skewness", "kankainen_kurtosis")


def blindness(statistic: Statistic, null: Null, n: int, d: int) -> str:
    """Why the statistic has next to no power at this size, if it has not."""
    if not is_built_in(statistic):
        return ""
    name = statistic.name
    if name in _COUNTING and d >= 4 and n < 2 ** (d + 1):
        return f"Unless n is well above 2^{d}, hardly any row lies below another in every column."
    if name in _RADIAL and null.estimated and d >= 5 and n < 2 * d + 40:
        return "With so few rows for each column, the fit all but fixes their distances."
    fewest = 2 * d if name == "bhep" and 10 <= d <= 40 else d + 4
    if name in _WHITENING and isinstance(null, Normal) and null.estimated and n < fewest:
        return "With hardly more rows than columns, all samples look alike once they are whitened."
    if name == "bhep" and not null.estimated and d > 30:
        return "With so many columns, rows far from a given null add next to nothing."
    return ""


def caveat(statistic: Statistic, d: int) -> str:
    """What a reader of the p-value should know, at any number of rows."""
    if not isinstance(statistic, AndersonDarling) or d == 1:
        return ""
    missed = "low" if statistic.own_count == 0 else "high"
    return f"Beyond one dimension it is one-sided, and can miss values far too {missed}."


def recommendation(null: Null, n: int, d: int) -> str:
    """A sentence that names the general tests which run, and can see, at this size."""
    names = [repr(name) for name in _GENERAL if _serves(as_statistic(name), null, n, d)]
    if not names:
        return ""
    return f"Use {', '.join(names[:-1])}{' or ' * (len(names) > 1)}{names[-1]} instead."


def _serves(statistic: Statistic, null: Null, n: int, d: int) -> bool:
    try:
        statistic.check(null, n, d)
    except (TypeError, ValueError):
        return False
    return not blindness(statistic, null, n, d)
