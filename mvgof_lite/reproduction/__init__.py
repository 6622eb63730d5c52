"""What the notebooks use to set recomputed numbers beside printed ones.

Nothing here knows a null or a statistic: a paper's designs stand in its notebook.
"""

from . import parameters as check
from .estimates import Exact, Misprint, Repeats, quantiles, rate, rejection_rate
from .notebook import Notebook
from .papers import DATA, printed
from .replication import Replication, size_axis

__all__ = [
    "DATA",
    "Exact",
    "Misprint",
    "Notebook",
    "Repeats",
    "Replication",
    "check",
    "printed",
    "quantiles",
    "rate",
    "rejection_rate",
    "size_axis",
]
