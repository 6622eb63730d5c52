"""Every printed table as a tile: the paper's own method, above a strip for its rivals."""

from collections.abc import Iterator, Mapping
from html import escape

import pandas as pd

from ..reproduction.papers import PAPERS, item_title, published
from ..reproduction.records import MARKS, ROLES, worst

# Each verdict also has its own mark, so the picture does not rest on colour alone.
_FILLS = {
    "agrees": "#8fd6bb",
    "unstated": "#a9d7f5",
    "explained": "#f7cf7a",
    "differs": "#f09a93",
    "unavailable": "#dcdcdc",
}
_CORNERS = {  # each paper's first tile, as (column, row), and its short name
    "justel1994": (0, 0, "Justel et al. 1994"),
    "justel1997": (0, 1, "Justel et al. 1997"),
    "mcassey2013": (6, 0, "McAssey 2013"),
    "bakshaev2015": (6, 1, "Bakshaev/Rudzkis 2015"),
    "kesemen2021": (0, 2, "Kesemen et al. 2021"),
}
_COLUMNS, _STEP, _TILE, _HEIGHT, _ROW = 9, 60, 55, 40, 84


def picture_svg(parts: Mapping[str, pd.DataFrame], linked: bool = True) -> str:
    """`parts[paper]` has each part's item, role and verdict. Other tables were not run.

    A linked picture takes the colour of its page's text. A plain one brings its own background.
    """
    width, height = _COLUMNS * _STEP + 11, 3 * _ROW + _HEIGHT + 82
    shapes = [] if linked else [f'<rect width="{width}" height="{height}" rx="6" fill="#fff"/>']
    for paper in PAPERS:
        shapes += _paper(paper, parts.get(paper, pd.DataFrame({"item": []})), linked)
    for k, verdict in enumerate(list(_FILLS)[:4]):
        x, y = 8 + 135 * k, height - 49
        shapes.append(
            f'<rect x="{x}" y="{y}" width="22" height="20" rx="3" fill="{_FILLS[verdict]}"/>'
        )
        shapes.append(_centred(x + 11, y + 16, MARKS[verdict]))
        shapes.append(f'<text x="{x + 28}" y="{y + 16}">{verdict}</text>')
    key = "Tile: the paper's own method. Strip: the rivals that it is compared with."
    shapes.append(f'<text x="8" y="{height - 8}" font-size="13">{key}</text>')
    ink = "currentColor" if linked else "#111"
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" role="group" '
        f'font-family="system-ui, sans-serif" font-size="16" fill="{ink}" '
        'aria-label="The verdict of every printed table">\n' + "\n".join(shapes) + "\n</svg>\n"
    )


def _paper(paper: str, parts: pd.DataFrame, linked: bool) -> Iterator[str]:
    column, row, name = _CORNERS[paper]
    left, top = 8 + column * _STEP, 8 + row * _ROW
    yield f'<text x="{left}" y="{top + 14}" font-size="13" font-weight="bold">{name}</text>'
    tables = [item for item in published(paper)["item"].unique() if item != "text"]
    for k, item in enumerate(tables):
        x, y = left + k % _COLUMNS * _STEP, top + 22 + k // _COLUMNS * (_HEIGHT + 16)
        box, number = f'x="{x}" y="{y}" width="{_TILE}" height="{_HEIGHT}" rx="4"', item[6:]
        judged = parts[parts["item"] == item]
        if judged.empty:
            yield '<g aria-label="Not judged">'
            yield f'<rect {box} fill="none" stroke="#888" stroke-dasharray="3"/>'
            yield f'<text x="{x + _TILE / 2}" y="{y + 26}" text-anchor="middle">{number}</text></g>'
            continue
        own, rivals = (list(judged["verdict"][judged["role"] == role]) for role in ROLES)
        verdict = worst(own)
        label = f'aria-label="{escape(PAPERS[paper])}, {item_title(item)}: own method {verdict}"'
        yield f'<a href="#{paper}-{item}" {label}>' if linked else f"<g {label}>"
        yield f'<rect {box} fill="{_FILLS[verdict]}"/>'
        yield _centred(x + _TILE / 2, y + 26, f"{number} {MARKS[verdict]}")
        for j, part in enumerate(rivals):
            width = (_TILE + 1) / len(rivals)
            place = f'x="{x + j * width:.1f}" y="{y + _HEIGHT + 2}" width="{width - 1:.1f}"'
            yield f'<rect {place} height="7" fill="{_FILLS[part]}"/>'
        yield "</a>" if linked else "</g>"


def _centred(x: float, y: float, text: str) -> str:
    return f'<text x="{x}" y="{y}" text-anchor="middle" fill="#111">{text}</text>'
