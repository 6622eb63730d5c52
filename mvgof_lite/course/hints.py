"""Naming the cause of a wrong answer, only where the answer acts as that mistake does.

A mistake is an edit of the model answer. An answer matches it if it passes the whole test with
the edited model as the standard. Simulated numbers can agree by chance, so a simulation must
also draw the same kind of samples.
"""

import inspect
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache, wraps
from itertools import combinations
from typing import Any

import numpy as np
from scipy import stats

from .checks import Check, Names, OutOfTime, WrongValue, arguments
from .substitute import substituted

_REPLICATIONS, _LEVEL = 400, 1e-5


def hints(
    test: Callable[[Check], None],
    student: Names,
    model: Names,
    earlier: Sequence[str],
    failure: WrongValue,
    mistakes: Sequence[tuple[str, Sequence[str]]],
) -> tuple[str, ...]:
    """The hints of the one mistake, or the two together, that the answer matches, if any."""
    theirs = cache(lambda: _samples(student, model, earlier, failure))
    simulated = "rng" in inspect.signature(model[failure.name]).parameters
    for chosen in [*combinations(mistakes, 1), *combinations(mistakes, 2)]:
        try:
            wrong = _mistaken(model, failure.name, [edit for _, edit in chosen])
            if not simulated or _alike(theirs(), _samples(wrong, model, earlier, failure)):
                with substituted(student, model, earlier):
                    test(Check(student, wrong, mistaken=True))
                return tuple(dict(chosen))
        except (OutOfTime, KeyboardInterrupt):
            break
        except Exception:  # the test failed, or an edit does not fit the model
            continue
    return ()


def _mistaken(model: Names, name: str, edits: list[Sequence[str]]) -> Names:
    """The model answers, with these edits of the cell that defines `name`."""
    source = next(cell for cell in model["__cells__"] if f"def {name}(" in cell)
    for old, new in (pair for edit in edits for pair in zip(edit[::2], edit[1::2])):
        if old not in source:
            raise ValueError(f"The model answer has no {old!r}.")
        source = source.replace(old, new)
    exec(source, names := dict(model))
    return names


def _samples(names: Names, model: Names, earlier: Sequence[str], failure: WrongValue) -> Names:
    """A summary of each sample that the failed call returns, or hands to an earlier function."""
    rows = defaultdict(list)

    def note(name: str, *values: Any) -> None:
        arrays = [np.atleast_2d(v) for v in values if not isinstance(v, np.random.Generator)]
        rows[name].append([(a.size, a.mean(), a.std(), a.prod(axis=1).mean()) for a in arrays])

    def noting(name: str) -> Callable[..., Any]:
        @wraps(model[name])
        def call(*values: Any) -> Any:
            note(name, *values)
            return model[name](*values)

        return call

    given, rng = failure.given | {"replications": _REPLICATIONS}, np.random.default_rng(0)
    inputs = arguments(model[failure.name], given, rng)
    if "replications" in failure.given:
        with substituted(names, {name: noting(name) for name in earlier}, earlier):
            names[failure.name](*inputs)
    else:
        with substituted(names, model, earlier):
            for _ in range(_REPLICATIONS):
                note("", names[failure.name](*inputs))
    return rows


def _alike(first: Names, second: Names) -> bool:
    shared = first.keys() & second.keys()
    tests = (stats.ks_2samp(first[name], second[name], method="asymp") for name in shared)
    return bool(shared) and all(test.pvalue.min() > _LEVEL for test in tests)
