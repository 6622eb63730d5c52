"""A table to take away: in the paper's own shape, as CSV and as LaTeX."""

import unicodedata
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import pandas as pd

from .parts import key
from .records import CORRECTED, csv_bytes
from .tables import greek, number

ERRORS = ["replications", "largest_se"]
HOW_TO_READ = (
    "Each row ends with its fewest replications, 0 where it is exact, and its largest standard "
    "error."
)
_DOCUMENT = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{booktabs,graphicx}
\begin{document}
\begin{table}
\noindent %s\par\medskip
\resizebox*{!}{\ifdim\totalheight>.8\textheight .8\textheight\else\totalheight\fi}{%%
\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%%
\begin{tabular}{l%s}
\toprule
%s
\midrule
%s
\bottomrule
\end{tabular}}}\par\medskip
\noindent{\footnotesize %s\par}
\end{table}
\end{document}
"""
_TEX = {sign: f"\\{sign}" for sign in "#$%&_{}"} | {sign: f"${sign}$" for sign in "<>|"}
_TEX |= {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", '"': "''", "\n": " ", "−": "$-$"}
_TEX |= {"²": "$^2$", "≤": r"$\le$", "≥": r"$\ge$", "×": r"$\times$", "λ": r"$\lambda$"}


def estimated(estimates: Mapping[str, Any]) -> pd.DataFrame:
    rows = {key(k): (k, e.value, e.se, e.draws_behind) for k, e in estimates.items() if e}
    return pd.DataFrame(list(rows.values()), list(rows), ["labels", *CORRECTED])


def paper_shape(cells: pd.DataFrame, printed: pd.DataFrame) -> pd.DataFrame:
    """Our values as text, in the printed rows and columns. A new label goes where its like stand.

    `cells` has the `labels` of each, and the columns of cells.csv for its corrected value.
    """
    places: dict[str, tuple[str, int]] = {}
    for axis in ("row", "column"):
        for words in printed[axis].str.split(", "):
            for position, word in enumerate(words):
                places[word] = places[word.partition("=")[0] + "="] = axis, position

    def place(word: str) -> tuple[str, int]:
        return places.get(word) or places.get(word.partition("=")[0] + "=", ("row", -1))

    def label(labels: str, axis: str) -> str:
        return ", ".join(w for w in sorted(labels.split(", "), key=place) if place(w)[0] == axis)

    def rank(label: str) -> list[tuple[int, float]]:
        """Sample sizes rise, and other words keep the order of the print."""
        known = {word: i for i, word in enumerate(places)}
        return [
            (0, int(w[2:])) if w[:2] == "n=" and w[2:].isdigit() else (1, known.get(w, len(known)))
            for w in label.split(", ")
        ]

    order = {}
    for axis in ("row", "column"):
        cells = cells.assign(**{axis: [label(each, axis) for each in cells["labels"]]})
        order[axis] = list(dict.fromkeys([*printed[axis], *cells[axis]]))
        if len(order[axis]) > printed[axis].nunique():
            order[axis].sort(key=rank)
        order[axis] = [each for each in order[axis] if each in set(cells[axis])]
    decimals = printed["decimals"].max() + (printed["decimals"].max() < 3)
    values = cells.pivot(index="row", columns="column", values="corrected")
    table, rows = as_text(values.loc[order["row"], order["column"]], decimals), cells.groupby("row")
    table[ERRORS[0]] = rows["draws_corrected"].min().astype(str)
    table[ERRORS[1]] = rows["se_corrected"].max().map(lambda se: number(se, decimals + 1))
    return table


def as_text(frame: pd.DataFrame, decimals: int) -> pd.DataFrame:
    text = frame.map(lambda x: number(x, decimals) if isinstance(x, float) else str(x))
    return text.rename(index=str, columns=str).rename_axis(index=None, columns=None)


def table_files(name: str, table: pd.DataFrame, words: Mapping[str, str]) -> dict[str, bytes]:
    """`table` holds text, and `words` its caption and its note."""
    guarded = table.rename(index=_no_formula, columns=_no_formula)
    head = _line("", list(map(greek, guarded.columns)))
    body = "\n".join(_line(greek(label), list(row)) for label, row in guarded.iterrows())
    blanks = _tex(words["caption"]), "r" * table.shape[1], head, body, _tex(words["note"])
    return {
        f"tables/{name}.csv": csv_bytes(guarded.reset_index(names="row", allow_duplicates=True)),
        f"tables/{name}.tex": (_DOCUMENT % blanks).encode(),
    }


def _no_formula(label: str) -> str:
    """A spreadsheet would compute a label that starts with one of these."""
    return "'" * label.startswith(("=", "+", "-", "@")) + label


def _line(label: Any, cells: Sequence[str]) -> str:
    """The braces keep a first [ or * from being read as part of the line before."""
    return " & ".join([f"{{{_tex(label)}}}", *map(_tex, cells)]) + r" \\"


def _tex(text: str) -> str:
    return "".join(_TEX.get(character) or _letter(character) for character in text)


@cache
def _letter(character: str) -> str:
    """What pdfLaTeX cannot set with its standard fonts is written as its code point."""
    name = unicodedata.name(character, "CONTROL")
    if "α" <= character <= "ω" and character not in "ος":
        return f"$\\{name.split()[-1].lower()}$"
    latin = character < "ſ" and unicodedata.normalize("NFD", character)[0].isascii()
    if character in "–—‘’“”" or (latin and name != "CONTROL" and "OGONEK" not in name):
        return character
    return f"[U+{ord(character):04X}]"
