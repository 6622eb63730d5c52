"""Checks of the arguments that a user passes, each with a message that names the argument."""

import numbers
import os
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from ._types import Array


class LimitError(ValueError):
    """A statistic was asked for more rows, or other dimensions, than it can handle."""


def whole_number(value: Any, name: str, least: int = 1) -> int:
    """An integer argument; 1e4 counts as one."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a whole number, not {value!r}.")
    number: Any = value
    if not float(number).is_integer() or number < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(number)


def one_of(value: Any, choices: Collection[Any], name: str) -> None:
    if not any(value == choice for choice in choices):
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")


def finite_array(value: Any, name: str) -> Array:
    """A copy of a numeric argument as floats."""
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be numbers, not {value!r}.") from None
    if array.size == 0 or not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite numbers, not {value!r}.")
    return array


def levels(alpha: Any) -> Array:
    """One significance level or several."""
    array = finite_array(alpha, "alpha")
    if ((array <= 0) | (array >= 1)).any():
        raise ValueError(f"alpha must lie strictly between 0 and 1, not {alpha!r}.")
    return array


def thread_count(workers: Any) -> int:
    """The threads that a count asks for: None and -1 mean every core this process may use."""
    if workers is None or workers == -1:
        affinity = getattr(os, "sched_getaffinity", None)
        return len(affinity(0)) if affinity else os.cpu_count() or 1
    return whole_number(workers, "workers")


def positive_number(value: Any, name: str) -> None:
    array = finite_array(value, name)
    if array.ndim or array <= 0 or isinstance(value, str):
        raise ValueError(f"{name} must be one positive number, not {value!r}.")


def as_region(region: Any) -> tuple[tuple[float, float], ...]:
    """A box, as a (low, high) pair for each column."""
    box = np.atleast_2d(finite_array(region, "region"))
    if box.ndim != 2 or box.shape[1] != 2 or (box[:, 0] >= box[:, 1]).any():
        raise ValueError(f"region must be a (low, high) pair for each column, not {region!r}.")
    return tuple((low, high) for low, high in box.tolist())


def check_axes(option: Sequence[Any] | None, d: int, name: str) -> None:
    if option is not None and len(option) != d:
        raise ValueError(f"{name} covers {len(option)} columns, but the data have {d}.")
