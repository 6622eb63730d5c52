"""The kit that notebooks use to set recomputed numbers beside printed ones.

Nothing here knows a particular null or statistic: a paper's designs stand in its notebook.
"""

from . import parameters as check
from .designs import Formula, Percentiles, Power, Rows, Simulated, known_law, looked_up
from .estimates import AtLeast, Exact, Misprint, Repeats, rate, rejection_rate
from .notebook import Notebook, size_axis
from .paper import Paper
from .papers import DATA, printed
from .parts import Part, candidate, explained, misprint, unstated
from .percentiles import quantiles
from .released.replication import Replication

__all__ = [
    "DATA",
    "AtLeast",
    "Exact",
    "Formula",
    "Misprint",
    "Notebook",
    "Paper",
    "Part",
    "Percentiles",
    "Power",
    "Repeats",
    "Replication",
    "Rows",
    "Simulated",
    "candidate",
    "check",
    "explained",
    "known_law",
    "looked_up",
    "misprint",
    "printed",
    "quantiles",
    "rate",
    "rejection_rate",
    "size_axis",
    "unstated",
]
