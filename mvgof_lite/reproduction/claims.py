"""One measure for every paper's claims. docs/verdicts.md says which words take which."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._types import Array

TIE, CLOSE, HIGH = 0.02, 0.05, 0.8  # two gaps between powers, and a power


def ahead(leads: ArrayLike) -> Array:
    """The checks of a claim that one power is the larger. A tie counts neither way."""
    leads = np.ravel(leads)
    return leads[abs(leads) > TIE] > 0


def near_level(sizes: Any, level: Any = 0.05) -> Any:
    """Whether a test's size is within a half of its level."""
    return abs(sizes - level) < level / 2
