"""What the columns were rounded to, as the command line or a notebook's parameter says it."""

import csv
import math
from typing import Any

_FORMS = (
    "Give auto, none, one step (0.5), one for each column (1,0.5,none), or steps by name "
    "(height=1,weight=0.5). A step is positive, and has a decimal point."
)


def parse_resolution(given: Any) -> Any:
    """The `resolution` of `goodness_of_fit`, from text or from such a value itself.

    Examples
    --------
    >>> parse_resolution("1,0.5,none"), parse_resolution("height=1")
    ([1.0, 0.5, None], {'height': 1.0})
    """
    if isinstance(given, dict):
        return {str(name): _step(step) for name, step in given.items()}
    if isinstance(given, list | tuple):
        return [_step(step) for step in given]
    if not isinstance(given, str):
        return _step(given)
    if given.strip().lower() == "auto":
        return "auto"
    text = given.strip().removeprefix("[").removesuffix("]")
    words = next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True)) or [""]
    if not any("=" in word for word in words):
        return _step(words[0]) if len(words) == 1 else [_step(word) for word in words]
    pairs = [word.rpartition("=") for word in words]
    named = {name.strip(): _step(step) for name, _, step in pairs}
    if "" in named or len(named) < len(pairs):
        raise ValueError(f"The resolution {given!r} must name each step's column once. {_FORMS}")
    return named


def _step(given: Any) -> float | None:
    text = str(given).strip()
    if text.lower() == "none":
        return None
    top, slash, bottom = text.partition("/")  # sixteenths of an inch, or minutes in hours
    try:
        step = float(top) / (float(bottom) if slash else 1)
    except (ValueError, ZeroDivisionError):
        step = math.nan
    if not 0 < step < math.inf:
        raise ValueError(f"{text!r} is not a step of resolution. {_FORMS}")
    return step
