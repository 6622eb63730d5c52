"""A model answer that takes the place of a student's function, and is called as theirs is."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np


def substitute(ours: Callable[..., Any], theirs: Any) -> Callable[..., Any]:
    """Our function, which also takes their names for the arguments, their defaults, and lists."""
    signature = inspect.signature(ours)

    def call(*args: Any, **named: Any) -> Any:
        try:
            values = signature.bind(*args, **named).args
        except TypeError:
            bound = inspect.signature(theirs).bind(*args, **named)
            bound.apply_defaults()
            values = bound.args[: len(signature.parameters)]
        return ours(*(np.array(v) if isinstance(v, list | tuple) else v for v in values))

    return call
