"""Checks that the first release's courses call. Newer ones use `course`, and `own_work` too."""

import sys
from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

_LEVEL = 1e-6  # the chance, at most, that one check fails a correct answer
_SUBSTITUTE = f"{__package__}.course.substitute"  # the marker puts this in a student's path itself


def own_work(function: Callable[..., Any]) -> Callable[..., Any]:
    """The same function, which now fails if it calls into this library."""

    @wraps(function)
    def watched(*args: Any, **kwargs: Any) -> Any:
        called = []

        def watch(frame: Any, event: str, _: Any) -> None:
            module = frame.f_globals.get("__name__", "")
            ours = module.partition(".")[0] == __package__
            if event == "call" and ours and module != _SUBSTITUTE:
                called.append(frame.f_code.co_name)

        previous = sys.getprofile()
        sys.setprofile(watch)
        try:
            result = function(*args, **kwargs)
        finally:
            sys.setprofile(previous)
        if called:
            raise AssertionError(f"Write this without mvgof_lite; it calls {called[0]}.")
        return result

    return watched


def check_rate(answer: float, replications: int, outcomes: ArrayLike) -> None:
    """Fail unless a share of `replications` samples is consistent with our own outcomes."""
    ours = np.asarray(outcomes, dtype=bool)
    if not 0 <= answer <= 1:
        raise AssertionError(f"{answer} is not a share between 0 and 1.")
    hits = round(answer * replications)
    table = [[hits, replications - hits], [ours.sum(), (~ours).sum()]]
    if stats.fisher_exact(table).pvalue < _LEVEL:
        raise AssertionError(f"{answer:.3f} is too far from the expected {ours.mean():.3f}.")


def check_percentiles(answers: ArrayLike, alphas: ArrayLike, replications: int, law: Any) -> None:
    """Fail unless each answer leaves about its alpha of our own draws above it."""
    for answer, alpha in zip(np.atleast_1d(answers), np.atleast_1d(alphas), strict=True):
        check_rate(alpha, replications, law > answer)
