"""Null distributions, one to a module. They know nothing of the statistics."""

from .adapters import UserNull, as_null, as_source
from .base import Null, digest
from .independent import Independent
from .morgenstern import Morgenstern
from .multivariate_beta import MultivariateBeta
from .normal import Normal
from .uniform_box import UniformBox

# The families that can be named on the command line and in a notebook parameter.
FAMILIES: dict[str, type[Null]] = {
    "normal": Normal,
    "uniform": UniformBox,
    "beta": MultivariateBeta,
    "morgenstern": Morgenstern,
}

__all__ = [
    "FAMILIES",
    "Independent",
    "Morgenstern",
    "MultivariateBeta",
    "Normal",
    "Null",
    "UniformBox",
    "UserNull",
    "as_null",
    "as_source",
    "digest",
]
