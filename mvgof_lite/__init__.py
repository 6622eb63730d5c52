"""Multivariate goodness-of-fit tests: a null × a statistic × one Monte Carlo driver.

`__init__.pyi` lists the public names. Each is imported at its first use, so that `mvgof --help`
need not wait for NumPy and Numba.
"""

from importlib.util import find_spec

import lazy_loader

__version__ = "0.3.0"
__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if not find_spec(f"{__name__}.{name}")]  # no modules
