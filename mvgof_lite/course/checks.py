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
Names = dict[str, Any]


class Failure(AssertionError):
    """A failed check. IPython shows its message alone, and so none of the hidden test."""

    def _render_traceback_(self) -> list[str]:
        return str(self).splitlines()


class WrongValue(Failure):
    """The function `name` gave a wrong answer to the arguments `given`."""

    def __init__(self, message: str, name: str, given: Names) -> None:
        super().__init__(message)
        self.name, self.given = name, given


class Crash(Failure):
    """The function gave no answer."""


class OutOfTime(Crash):
    """The function was interrupted."""


class Check:
    """What a hidden test is written with.

    Each method takes a function's name, and its arguments under the model answer's names for
    them. `replications` and `rng` are supplied. `hint` is added to any failure's message.
    """

    def __init__(self, student: Names, model: Names, mistaken: bool = False) -> None:
        self._student, self._model = student, model
        self._lenient = mistaken  # a model with a mistake may give NaN, or always 0
        self.rng = np.random.default_rng([STREAM, 0])  # for the test to draw its inputs from
        self._their_rng = np.random.default_rng([STREAM, 1])
        self.mistakes: list[tuple[str, tuple[str, ...]]] = []

    def mistake(self, hint: str, *edit: str) -> None:
        """Give this hint to an answer that acts as the model does after old, new, old, new, ...

        It must come before the checks. No mark depends on it.
        """
        self.mistakes.append((hint, edit))

    def equal(self, name: str, *, hint: str = "", **given: Any) -> None:
        """The function returns the model answer's value, to six significant digits."""
        expected = np.asarray(_simulated(self._model[name], given), dtype=float)
        answer = self._ask(name, given, expected.size, watched=True)
        if not np.allclose(answer, expected, rtol=1e-6, atol=1e-9, equal_nan=self._lenient):
            raise self._failure(name, given, _show(answer.squeeze()), _show(expected), hint)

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

    def draws(self, name: str, *summaries: str, **given: Any) -> None:
        """The function draws a sample x as the model does, by the average of each expression."""
        inputs = arguments(self._model[name], given, np.random.default_rng(2**40))
        ours = [self._model[name](*inputs) for _ in range(_OURS)]
        theirs = [self._ask(name, given, ours[0].shape, watched=i == 0) for i in range(_THEIRS)]
        for summary in summaries:
            of = eval(f"lambda x: {summary}", dict(self._model))
            values = np.reshape([of(x) for x in ours], (_OURS, -1)).mean(axis=1)
            got = np.mean([of(x) for x in theirs])
            margin = _ERRORS * values.std() * np.sqrt(1 / _THEIRS + 1 / _OURS)
            if not abs(got - values.mean()) <= margin:
                got = f"{got:.4g} as the average of {summary}, over {_THEIRS} such samples x"
                expected = _range(values.mean() - margin, values.mean() + margin)
                raise self._failure(name, given, got, expected)

    def _between(self, name: str, given: Names, low: Any, high: Any, hint: str) -> None:
        many, few = given | {"replications": _THEIRS}, given | {"replications": _FEW}
        answer = self._ask(name, many, np.size(low))
        if not np.all((low - 1e-9 <= answer) & (answer <= high + 1e-9)):
            raise self._failure(name, many, _show(answer.squeeze()), _range(low, high), hint)
        if self._lenient:
            return
        answers = []
        for _ in range(_CALLS):
            answers.append(self._ask(name, few, np.size(low), watched=True))
            if np.any(np.ptp(answers, axis=0) > high - low):
                return
        got = f"{_show(answers[0].squeeze())}, and it hardly changed in {_CALLS} calls"
        expected = f"answers that vary widely, as they rest on {_FEW} new replications from rng"
        raise self._failure(name, few, got, expected)

    def _ask(self, name: str, given: Names, size: Any, watched: bool = False) -> Any:
        """The student's answer, as `size` numbers or in that shape. To watch it is slow."""
        function = self._student.get(name)
        if not callable(function):
            raise Crash(f"There is no function named {name}. Does its cell run without an error?")
        values = arguments(self._model[name], given, self._their_rng)
        try:
            answer = (own_work(function) if watched else function)(*values)
        except NotImplementedError:
            raise Crash(f"{name}, or a function that it calls, is not written yet.") from None
        except KeyboardInterrupt:
            problem = "It was still running when the time ran out. It is too slow, or never ends."
            raise OutOfTime(f"{self._tried(name, given)}\n{problem}") from None
        except (Exception, SystemExit) as error:
            raise Crash(f"{self._tried(name, given)}\n{_describe(error, self._student)}") from None
        try:
            numbers = np.asarray(answer, dtype=float)
        except (TypeError, ValueError):
            numbers = np.empty(0)
        if answer is not None and size in (numbers.size, numbers.shape):
            return numbers.reshape(size)
        got = f"an array of shape {numbers.shape}" if numbers.ndim > 1 else f"{_show(answer):.200}"
        wanted = "one number" if size == 1 else f"{size} numbers"
        wanted = f"an array of shape {size}" if isinstance(size, tuple) else wanted
        raise Crash(f"{self._tried(name, given)}\nGot:      {got}\nExpected: {wanted}")

    def _tried(self, name: str, given: Names) -> str:
        names = inspect.signature(self._model[name]).parameters
        shown = [f"{key}={_as_code(given[key]) if key in given else key}" for key in names]
        return f"Tried:    {name}({', '.join(shown)})"

    def _failure(self, name: str, given: Names, got: str, expected: str, hint: str = "") -> Failure:
        lines = [self._tried(name, given), f"Got:      {got}"]
        lines += [f"Expected: {expected}", f"Hint:     {hint}" if hint else ""]
        return WrongValue("\n".join(lines).strip(), name, given)


def _margin(share: Any) -> Any:
    """How far apart their estimate of a share and ours may be."""
    return _ERRORS * np.sqrt(share * (1 - share) * (1 / _THEIRS + 1 / _OURS)) + 1 / _THEIRS


def _range(low: Any, high: Any) -> str:
    ranges = ", ".join(f"{a:.4g} to {b:.4g}" for a, b in zip(np.ravel(low), np.ravel(high)))
    return (f"[{ranges}]" if np.size(low) > 1 else ranges) + ", which allows for Monte Carlo error"


def arguments(model: Callable[..., Any], given: Names, rng: Any) -> list[Any]:
    """Copies, in the model's order: a student may rename an argument, or change it in place."""
    values = copy.deepcopy(given) | {"rng": rng}
    return [values[key] for key in inspect.signature(model).parameters]


def _simulated(model: Callable[..., Any], given: Names) -> Any:
    """The model's answer. A simulation is done once, however often it is asked for."""
    call = _call if "replications" in given else _call.__wrapped__
    return call(model, pickle.dumps(given))


@cache
def _call(model: Callable[..., Any], given: bytes) -> Any:
    return model(*arguments(model, pickle.loads(given), np.random.default_rng(2**40)))


def _digits(number: Any) -> str:
    return repr(float(f"{number:.7g}"))  # 2.0 keeps its point, or a pasted array would be of ints


def _show(value: Any) -> str:
    if not isinstance(value, np.ndarray):
        return repr(value)
    text = np.array2string(value, separator=", ", formatter={"float_kind": _digits})
    return " ".join(text.split())


def _as_code(value: Any) -> str:
    """An argument in a form that the student can paste."""
    return f"np.array({_show(value)})" if isinstance(value, np.ndarray) else repr(value)


def _describe(error: BaseException, student: Mapping[str, Any]) -> str:
    """The error, and the student's own line that led to it."""
    frames = traceback.extract_tb(error.__traceback__)
    places = [frame.f_globals for frame, _ in traceback.walk_tb(error.__traceback__)]
    own = [frame for frame, names in zip(frames, places) if frame.line and names is student]
    place = f"\nat this line of {own[-1].name}: {own[-1].line}" if own else ""
    return f"It raised {type(error).__name__}: {error!s:.500}{place}"
