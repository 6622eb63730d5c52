"""Checking a notebook's parameters. Papermill only warns of a wrong name, and guesses types."""

import ast
import difflib
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from .._arguments import one_of, whole_number
from .edits import left_by_a_loop

Converter = Callable[[Any, str], Any]
PRESETS = {"quick": 0.1, "paper": 1, "precise": 10}
DEFAULTS: dict[str, Any] = {"preset": "paper", "seed": 0}  # for what a notebook does not set
DEFAULTS |= dict.fromkeys(["workers", "output_dir", "tables", "sizes", "replications"])


class Parameters:
    """A notebook's checked parameters, as attributes.

    It refuses any other name that papermill injected. Reading an attribute fails once the
    notebook has given any parameter another value.
    """

    __slots__ = ("__dict__", "_converters", "_given", "_namespace")

    def __init__(self, namespace: Mapping[str, Any], **converters: Converter) -> None:
        valid = f"The parameters are: {', '.join(converters)}."
        for name in _injected(namespace):
            if name not in converters and not name.startswith("PAPERMILL_"):
                close = difflib.get_close_matches(name, converters, n=1)
                guess = f" Did you mean {close[0]!r}?" if close else ""
                raise ValueError(f"Unknown parameter {name!r}.{guess} {valid}")
        for name, convert in converters.items():
            if name not in namespace and name not in DEFAULTS:
                raise ValueError(f"The parameters cell does not set {name!r}. {valid}")
            try:
                setattr(self, name, convert(namespace.get(name, DEFAULTS.get(name)), name))
            except (TypeError, ValueError) as error:
                raise ValueError(f"{error} {valid}") from None
        self._namespace, self._converters = namespace, converters
        self._given = {name: repr(namespace[name]) for name in converters if name in namespace}

    def __getattribute__(self, name: str) -> Any:
        if not name.startswith("_"):
            unchanged(self)
        return object.__getattribute__(self, name)

    def __repr__(self) -> str:
        return ", ".join(f"{name} = {value!r}" for name, value in vars(self).items())


def unchanged(parameters: Parameters) -> None:
    """Stop if the notebook's variables no longer give these parameters."""
    for name, given in parameters._given.items():
        now = parameters._namespace.get(name)
        if repr(now) == given or left_by_a_loop(parameters._namespace, name):
            continue
        with suppress(TypeError, ValueError):  # the same value may be spelt another way
            if parameters._converters[name](now, name) == vars(parameters)[name]:
                continue
        raise ValueError(
            f"The parameter {name} was {given}, and is now {now!r:.60}. For that to take effect, "
            "run the set-up cell below the parameters again, and every cell after it "
            f"(Run > Run All Cells). If you only needed a variable, do not call it {name}."
        )


def _injected(namespace: Mapping[str, Any]) -> list[str]:
    """The names set by the last cell that papermill wrote, from IPython's input history."""
    cells = [cell for cell in namespace.get("In", []) if cell.startswith("# Parameters\n")]
    nodes = ast.walk(ast.parse(cells[-1])) if cells else []
    return [n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]


def _parsed(value: Any) -> Any:
    """Papermill passes a list, and sometimes a number, as text."""
    try:
        return ast.literal_eval(value.strip()) if isinstance(value, str) else value
    except (SyntaxError, ValueError):
        return value


def whole(least: int = 1) -> Converter:
    return lambda value, name: whole_number(_parsed(value), name, least)


def choice(*choices: Any) -> Converter:
    def convert(value: Any, name: str) -> Any:
        one_of(value, choices, name)
        return value

    return convert


def text(value: Any, name: str) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | os.PathLike) or value == "":
        raise TypeError(f"{name} must be text, not {value!r}.")
    return str(value)


def optional(convert: Converter) -> Converter:
    return lambda value, name: None if _parsed(value) is None else convert(value, name)


def several(convert: Converter) -> Converter:
    """A list, one value, or text such as "[20, 50]" or "a,b"."""

    def convert_all(value: Any, name: str) -> list[Any]:
        if isinstance(value, str):
            value = [part.strip(" '\"") for part in value.strip("[]() ").split(",") if part.strip()]
        items = value if isinstance(value, list | tuple) else [value]
        if not items:
            raise ValueError(f"{name} must list at least one value.")
        return list(dict.fromkeys(convert(item, name) for item in items))

    return convert_all


def existing_file(value: Any, name: str) -> Path:
    path = Path(text(value, name)).expanduser()
    if not path.is_file():
        raise ValueError(f"{name} must name a file, and there is none at {str(path)!r}.")
    return path


def folder(value: Any, name: str) -> Path:
    path = Path(text(value, name)).expanduser().absolute()
    nearest = next(each for each in (path, *path.parents) if each.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise ValueError(f"{name} must name a folder that can be written, not {str(path)!r}.")
    return path


def count_or_address(value: Any, name: str) -> int | str:
    if isinstance(value, str) and ":" in value:
        return value
    try:
        return -1 if _parsed(value) == -1 else whole_number(_parsed(value), name)
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} must be a count, or a Dask scheduler's address, not {value!r}."
        ) from None
