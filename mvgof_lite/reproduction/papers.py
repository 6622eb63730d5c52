"""The five papers, the numbers they print, and where the notebooks and data are kept."""

from collections.abc import Iterable, Mapping
from functools import cache
from itertools import groupby
from pathlib import Path
from types import MappingProxyType
from typing import Any

import pandas as pd

PAPERS = {
    "justel1994": "Justel, Peña and Zamar (1994)",
    "justel1997": "Justel, Peña and Zamar (1997)",
    "mcassey2013": "McAssey (2013)",
    "bakshaev2015": "Bakshaev and Rudzkis (2015)",
    "kesemen2021": "Kesemen, Tiryaki, Tezel and Özkul (2021)",
}
_SHOWN = {"alpha=": "α=", "eps=": "ε=", "mu=": "μ=", "rho=": "ρ=", "largest_se": "largest s.e."}

# A wheel carries notebooks/ and data/ inside the package; a checkout has them beside it.
_PACKAGE = Path(__file__).resolve().parents[1]
_ROOT = _PACKAGE / "_files" if (_PACKAGE / "_files").is_dir() else _PACKAGE.parent
NOTEBOOKS, DATA = _ROOT / "notebooks", _ROOT / "data"


def published(paper: str) -> pd.DataFrame:
    """Each printed number: item, row, column, published (as text), decimals, note and role."""
    path = DATA / "published" / f"{paper}.csv"
    return pd.read_csv(path, dtype={"published": str}, keep_default_na=False)


@cache
def printed(paper: str, table: int) -> Mapping[tuple[str, str], float]:
    """One table's numbers by (row, column), for a reading that looks a critical value up."""
    cells = published(paper).query(f"item == 'table_{table}'")
    places = zip(cells["row"], cells["column"])
    return MappingProxyType(dict(zip(places, cells["published"].astype(float))))


def greek(label: Any) -> Any:
    """A label as it is shown."""
    for name, letter in _SHOWN.items():
        label = label.replace(name, letter) if isinstance(label, str) else label
    return label


def item_title(item: str) -> str:
    return "Numbers in the text" if item == "text" else item.replace("table_", "Table ")


def items_title(items: Iterable[str]) -> str:
    """Such as "Tables 2, 5–8 and the text"."""
    names = [item.removeprefix("table_") for item in dict.fromkeys(items)]
    if len(names) == 1:
        return "Numbers in the text" if names == ["text"] else f"Table {names[0]}"
    listed = []
    for _, pairs in groupby(enumerate(names), lambda p: int(p[1]) - p[0] if p[1].isdigit() else p):
        run = [name.replace("text", "the text") for _, name in pairs]
        listed += [f"{run[0]}–{run[-1]}"] if len(run) > 2 else run
    return "Tables " + " and ".join(filter(None, [", ".join(listed[:-1]), listed[-1]]))
