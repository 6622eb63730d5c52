"""A picture of a table's gaps, as SVG that is the same on every run."""

import math
from base64 import b64encode
from html import escape

import numpy as np
import pandas as pd

from .papers import greek

_WIDTH, _HALF, _LABEL = 460, 215, 17  # in pixels: the picture, half of its axis, a line of text
_DOT, _RING = 'fill="#0072B2"', 'fill="none" stroke="#D55E00"'


def gaps_html(cells: pd.DataFrame) -> str:
    """A line for each cell, by part and by column. Nothing if chance plays no role."""
    cells = cells[cells["spread"].notna() & (cells["item"] != "text")]
    if not (cells["spread"] > 0).any():
        return ""
    printed = cells["published"].astype(float)
    rounding = 0.5 * 10.0 ** -cells["published"].str.partition(".")[2].str.len().max()
    cells = cells.assign(
        gap=printed - cells["as_written"],
        other=printed - cells["under_reading"],
        band=2 * cells["spread"] + rounding,
    )
    reach = np.nanmax(cells[["gap", "other", "band"]].abs())
    step, shapes, y = min(max(240 / len(cells), 2), 6), [], 0.0

    def x(gap: float) -> str:
        return f"{_WIDTH / 2 + round(gap / reach, 8) * _HALF:.1f}"

    large = cells.groupby("part")["part"].transform("size") > 30
    names = cells["part"] + (": " + cells["column"]).where(large, "")
    for name, group in cells.groupby(
        names if cells["part"].nunique() > 1 else "column", sort=False
    ):
        shapes.append(f'<text x="6" y="{y + 13:.0f}">{escape(greek(str(name)))}</text>')
        marks, y = [], y + _LABEL
        for cell in (c for _, own in group.groupby("column", sort=False) for c in own.itertuples()):
            middle, y = f"{y + step / 2:.1f}", y + step
            band = f"M{x(-cell.band)} {middle}H{x(cell.band)}"
            shapes.append(f'<path d="{band}" stroke="#ccc" stroke-width="{step + 0.3:.1f}"/>')
            if cell.other != cell.gap:
                marks.append(f'<circle cx="{x(cell.other)}" cy="{middle}" r="2" {_RING}/>')
            marks.append(f'<circle cx="{x(cell.gap)}" cy="{middle}" r="2" {_DOT}/>')
        shapes += marks
    unit = 10.0 ** math.floor(math.log10(reach))
    for tick in np.array([-1, 0, 1]) * unit * math.floor(round(reach / unit, 8)):
        words = f"{tick:+g}".replace("-", "−") if tick else "0 (print − ours)"
        anchor = "middle" if not tick else "end" if tick > 0 else "start"
        shapes.append(f'<path d="M{x(tick)} {y * bool(tick):.0f}V{y + 6:.0f}" stroke="#555"/>')
        shapes.append(f'<text x="{x(tick)}" y="{y + 19:.0f}" text-anchor="{anchor}">{words}</text>')
    svg = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{y + 26:.0f}" '
        f'viewBox="0 0 {_WIDTH} {y + 26:.0f}" font-family="sans-serif" font-size="12">'
        f'<rect width="100%" height="100%" fill="#fff"/>{"".join(shapes)}</svg>'
    )
    outside = (cells["gap"].abs() > cells["band"]).sum()
    key = (
        "Each dot is a printed number less ours as written, down each column in turn. Chance keeps "
        f"about 19 in 20 within the grey band; here {outside} of {len(cells)} lie outside it."
    )
    if any(cells["other"] != cells["gap"]):
        key += " A ring shows the gap that is left under the other reading, which is named below."
    source = f"data:image/svg+xml;base64,{b64encode(svg.encode()).decode()}"
    return f'<p><img alt="The gap of each cell" src="{source}"><br><small>{key}</small></p>'
