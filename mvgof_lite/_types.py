"""Type names shared by the whole package."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = int | np.random.SeedSequence | np.random.Generator | None
Workers: TypeAlias = int | str | Executor | Callable[..., Iterable[Any]] | None
