"""Numbers and labelled facts, as plain text and as HTML."""

import html
import textwrap
from typing import Any

import numpy as np


def format_pvalue(pvalue: float) -> str:
    return "< 1e-16" if pvalue < 1e-16 else f"{pvalue:.3g}"


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(noun: str, names: list[Any], most: int = 10) -> str:
    more = f" and {len(names) - most:,} more" * (len(names) > most)
    return f"{noun}{'s' * (len(names) != 1)} {', '.join(map(repr, names[:most]))}{more}"


def brief(value: Any) -> str:
    if isinstance(value, str):
        return value
    if np.ndim(value) == 0:
        return f"{value:.4g}"
    if np.size(value) > 8:
        return f"a {' × '.join(map(str, np.shape(value)))} array"
    return f"[{', '.join(map(brief, value))}]"


def paragraph(facts: dict[str, str]) -> str:
    lines = (f"{label}: {text.rstrip('.')}." for label, text in facts.items())
    return "\n".join(textwrap.fill(line, 88, subsequent_indent="  ") for line in lines)


def html_facts(facts: dict[str, str]) -> str:
    left = 'style="text-align:left"'
    rows = (
        f"<tr><th {left}>{html.escape(label)}</th><td {left}>{html.escape(text)}</td></tr>"
        for label, text in facts.items()
    )
    return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(rows)}</table>'
