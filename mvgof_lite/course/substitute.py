"""A model answer that takes the place of a student's function, and is called as theirs is."""

import inspect
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np


@contextmanager
def substituted(
    student: dict[str, Any], model: dict[str, Any], names: Sequence[str]
) -> Iterator[None]:
    """Meanwhile these functions of the student are the model's."""
    theirs = {name: student.pop(name) for name in names if name in student}
    student.update({name: substitute(model[name], theirs.get(name)) for name in names})
    try:
        yield
    finally:
        for name in names:
            student.pop(name, None)
        student.update(theirs)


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
