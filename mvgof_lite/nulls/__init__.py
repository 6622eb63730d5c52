"""Null distributions, one to a module. They know nothing of the statistics."""

from .adapters import as_null, as_source
from .base import Null, digest
from .copula import Copula
from .dirichlet import Dirichlet
from .independent import Independent
from .morgenstern import Morgenstern
from .multivariate_beta import MultivariateBeta
from .names import FAMILIES, parse_null
from .normal import Normal
from .student_t import StudentT
from .uniform_box import UniformBox
from .user import UserNull
