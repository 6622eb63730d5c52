"""NumPy's own normal draws, which Numba compiles to run three times as fast."""

import numpy as np

from .._types import Array
from .jit import kernel


@kernel
def normal_draws(rng: np.random.Generator, size: int) -> Array:
    draws = np.empty(size)
    for i in range(size):
        draws[i] = rng.standard_normal()
    return draws
