"""The kit that notebooks use to set recomputed numbers beside printed ones.

Nothing here knows a particular null or statistic: a paper's designs stand in its notebook.
`__init__.pyi` lists the names. Each is imported at its first use, since the batch runner needs
only the records.
"""

from importlib.util import find_spec

import lazy_loader

from . import parameters as check

__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = ["check", *(name for name in _names if not find_spec(f"{__name__}.{name}"))]
