"""Comparing a student's function with the model answer, and saying how it differs."""

import copy
import inspect
import pickle
import traceback
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np

from ..grading import own_work

STREAM = 0  # the same for every student, so that equal answers get equal marks
_ERRORS = 5  # a right answer is this many standard errors out about once in a million
_THEIRS, _OURS = 1500, 7500  # replications
_FEW, _CALLS = 10, 35  # a student's report of progress may divide by replications // 10


class Failure(AssertionError):
    """A failed check. IPython shows its message alone, and so none of the hidden test."""

    def _render_traceback_(self) -> list[str]:
        return str(self).splitlines()


class Crash(Failure):
    """The function gave no answer."""


class OutOfTime(Crash):
    """The function was interrupted."""


class Check:
    """What a hidden test is written with.

    Each method takes a function's name, and its arguments under the model answer's names for
    them. `replications` and `rng` are supplied. `hint` is added to the message of a failure.
    """

    def __init__(self, student: Mapping[str, Any], model: Mapping[str, Any]) -> None:
        self._student, self._model = student, model
        self.rng = np.random.default_rng([STREAM, 0])  # for the test to draw its inputs from
        self._their_rng = np.random.default_rng([STREAM, 1])

    def equal(self, name: str, *, hint: str = "", **given: Any) -> None:
        """The function returns the model answer's value, to six significant digits."""
        expected = np.asarray(_simulated(self._model[name], given), dtype=float)
        answer = self._ask(name, given, expected.size, watched=True)
        if not np.allclose(answer, expected, rtol=1e-6, atol=1e-9):
            raise self._failure(name, given, answer, _show(expected), hint)

    def share(self, name: str, *, hint: str = "", **given: Any) -> None:
        """The function returns a simulated share, within Monte Carlo error of the model's."""
        share = _simulated(self._model[name], given | {"replications": _OURS})
        margin = _margin(share)
        self._between(name, given, max(share - margin, 0), min(share + margin, 1), hint)

    def quantile(self, name: str, level: str, *, hint: str = "", **given: Any) -> None:
        """The same for simulated quantiles, whose probabilities are the argument named `level`.

        The model answer must accept an array for that argument.
        """
        levels = np.asarray(given[level])
        around = np.array([levels - _margin(levels), levels + _margin(levels)])
        ends = _simulated(self._model[name], given | {level: around, "replications": _OURS})
        self._between(name, given, ends.min(axis=0), ends.max(axis=0), hint)

    def _between(self, name: str, given: dict[str, Any], low: Any, high: Any, hint: str) -> None:
        many, few = given | {"replications": _THEIRS}, given | {"replications": _FEW}
        answer = self._ask(name, many, np.size(low))
        if not np.all((low - 1e-9 <= answer) & (answer <= high + 1e-9)):
            ends = zip(np.ravel(low), np.ravel(high))
            ranges = ", ".join(f"{a:.4g} to {b:.4g}" for a, b in ends)
            shown = f"[{ranges}]" if answer.size > 1 else ranges
            expected = f"{shown}, which allows for Monte Carlo error"
            raise self._failure(name, many, answer, expected, hint)
        answers = []
        for _ in range(_CALLS):
            answers.append(self._ask(name, few, np.size(low), watched=True))
            if np.any(np.ptp(answers, axis=0) > high - low):
                return
        expected = f"answers that vary widely from call to call, with only {_FEW} replications"
        hint = (
            f"It hardly changed in {_CALLS} calls. Does it use the arguments replications and rng?"
        )
        raise self._failure(name, few, answers[0], expected, hint)

    def _ask(self, name: str, given: dict[str, Any], size: int, watched: bool = False) -> Any:
        """The student's answer, as `size` numbers. Watching for the library is slow."""
        function = self._student.get(name)
        if not callable(function):
            raise Crash(f"There is no function named {name}. Does its cell run without an error?")
        arguments = _arguments(self._model[name], given, self._their_rng)
        tried = self._tried(name, given)
        try:
            answer = (own_work(function) if watched else function)(*arguments)
        except NotImplementedError:
            raise Crash(f"{name}, or a function that it calls, is not written yet.") from None
        except KeyboardInterrupt:
            problem = "It was still running when the time ran out. Is there an endless loop?"
            raise OutOfTime(f"{tried}\n{problem}") from None
        except (Exception, SystemExit) as error:
            raise Crash(f"{tried}\n{_describe(error, self._student)}") from None
        try:
            numbers = np.asarray(answer, dtype=float).ravel()
        except (TypeError, ValueError):
            numbers = np.empty(0)
        if answer is None or numbers.size != size:
            wanted = "one number" if size == 1 else f"{size} numbers"
            raise Crash(f"{tried}\nGot:      {_show(answer):.200}\nExpected: {wanted}")
        return numbers

    def _tried(self, name: str, given: dict[str, Any]) -> str:
        names = inspect.signature(self._model[name]).parameters
        shown = [f"{key}={_show(given[key])}" if key in given else key for key in names]
        return f"Tried:    {name}({', '.join(shown)})"

    def _failure(
        self, name: str, given: dict[str, Any], answer: Any, expected: str, hint: str
    ) -> Failure:
        lines = [self._tried(name, given), f"Got:      {_show(answer.squeeze())}"]
        lines += [f"Expected: {expected}", f"Hint:     {hint}" if hint else ""]
        return Failure("\n".join(lines).strip())


def _margin(share: Any) -> Any:
    """How far apart their estimate of a share and ours may be."""
    return _ERRORS * np.sqrt(share * (1 - share) * (1 / _THEIRS + 1 / _OURS)) + 1 / _THEIRS


def _arguments(model: Callable[..., Any], given: dict[str, Any], rng: Any) -> list[Any]:
    """Copies, in the model's order: a student may rename an argument, or change it in place."""
    values = copy.deepcopy(given) | {"rng": rng}
    return [values[key] for key in inspect.signature(model).parameters]


def _simulated(model: Callable[..., Any], given: dict[str, Any]) -> Any:
    """The model's answer. A simulation is done once, however often it is asked for."""
    call = _call if "replications" in given else _call.__wrapped__
    return call(model, pickle.dumps(given))


@cache
def _call(model: Callable[..., Any], given: bytes) -> Any:
    return model(*_arguments(model, pickle.loads(given), np.random.default_rng(2**40)))


def _show(value: Any) -> str:
    if not isinstance(value, np.ndarray):
        return repr(value)
    if value.size > 30:
        return f"<an array of shape {value.shape}>"
    text = np.array2string(value, separator=", ", formatter={"float_kind": "{:.7g}".format})
    return " ".join(text.split())


def _describe(error: BaseException, student: Mapping[str, Any]) -> str:
    """The error, and the student's own line that led to it."""
    frames = traceback.extract_tb(error.__traceback__)
    places = [frame.f_globals for frame, _ in traceback.walk_tb(error.__traceback__)]
    own = [frame for frame, names in zip(frames, places) if frame.line and names is student]
    place = f"\nat this line of {own[-1].name}: {own[-1].line}" if own else ""
    return f"It raised {type(error).__name__}: {error!s:.500}{place}"
