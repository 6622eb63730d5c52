"""The kit that notebooks use to set recomputed numbers beside printed ones.

Nothing here knows a particular null or statistic: a paper's designs stand in its notebook.
Each name is imported at its first use, since the batch runner needs only the records.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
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

_HOMES = ("papers", "designs", "estimates", "parts", "percentiles", "notebook", "paper")

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "check":
            return import_module(f"{__name__}.parameters")
        if name in __all__:
            homes = (import_module(f"{__name__}.{h}") for h in (*_HOMES, "released.replication"))
            globals()[name] = next(getattr(home, name) for home in homes if hasattr(home, name))
            return globals()[name]
        if name.isidentifier() and find_spec(f"{__name__}.{name}"):
            return import_module(f"{__name__}.{name}")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *_HOMES, *(name for name in globals() if name.startswith("__"))})
